"""Results as GIS layers: the links, nodes and routes of each run, with their geometry, as GeoJSON or GeoPackage."""

from typing import TYPE_CHECKING

from etnam_core.doors import door

if TYPE_CHECKING:
    from runner.gis.files import check_mappable, layers_from, write_layers
    from runner.gis.stored import stored_layers
else:
    __all__, __getattr__, __dir__ = door(__name__)
