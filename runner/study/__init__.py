"""From a study file to a checked list of runs."""
