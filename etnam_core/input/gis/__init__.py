"""GIS layers as tables, and what their geometry adds to a model."""
