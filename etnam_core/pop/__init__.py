"""POP, the post-optimal package: how far each answer holds."""
