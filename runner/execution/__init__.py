"""Solving the runs that a store lacks."""
