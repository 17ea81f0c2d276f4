"""RACAT: column generation over routes."""
