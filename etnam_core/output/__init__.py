"""A solve's result tables and text reports, and the helpers that lay out Arrow columns and lines of text."""
