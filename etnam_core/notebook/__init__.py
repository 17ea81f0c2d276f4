"""What a notebook shows: a model, a solution, and the progress of long work."""
