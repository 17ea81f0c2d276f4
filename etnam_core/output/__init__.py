"""Output: result tables and text reports."""
