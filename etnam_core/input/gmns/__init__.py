"""GMNS road networks."""
