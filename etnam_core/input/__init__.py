"""Input: a reader for each model format."""
