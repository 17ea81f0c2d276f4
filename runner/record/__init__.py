"""What a store holds, one module for each kind of object. docs/store.md describes the format."""
