"""Frozen tables, their validation and edits, and the plan that the stages hand to each other."""
