"""Files in, a valid model out: a reader for each format, and a review of what is valid but probably a slip."""
