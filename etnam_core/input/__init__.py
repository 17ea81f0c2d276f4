"""Files in, a valid model out: a reader for each format."""
