"""Chooses the projects to build, over all the runs of a study."""
