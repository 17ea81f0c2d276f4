"""The 1971 card deck."""
