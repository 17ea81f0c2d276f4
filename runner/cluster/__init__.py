"""What clients and workers tell each other through Redis. All of it is a hint: the store is the record."""
