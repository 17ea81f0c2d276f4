"""Results as GIS layers: the links, nodes and routes of each run, with their geometry, as GeoJSON or GeoPackage."""

from .files import check_mappable, layers_from, stored_layers, write_layers
