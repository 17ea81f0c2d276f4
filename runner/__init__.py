"""Studies: from a study file to combined results."""
