"""What a study or a curve found, in words and pictures."""
