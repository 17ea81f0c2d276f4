"""The areas and lines of a GIS file, as a backdrop for a map. Their properties are not read."""

from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np

from etnam_core.errors import InputError
from etnam_core.input.gis.crs import LONGITUDE_LATITUDE, transformed
from etnam_core.input.gis.geojson import geojson_content, geometries, stated_crs
from etnam_core.input.gis.shapes import named_crs, parsed
from etnam_core.input.text import read_text
from etnam_core.model import Draft, Findings


@dataclass(frozen=True)
class Outline:
    crs: str | None
    shapes: np.ndarray  # shapely's polygons and lines
    points: int = 0  # how many were neither


def read_outline(path: Path) -> Outline:
    """From GeoJSON, a shapefile, or all the layers of a GeoPackage. Raises InputError."""
    import shapely  # slow to load

    source, ending = str(path), path.suffix.lower()
    if ending not in (".geojson", ".json", ".gpkg", ".shp"):
        raise InputError.at(source, "an outline must be a .geojson, .json, .gpkg or .shp file")
    if not path.is_file():
        raise InputError.at(source, "there is no such file")
    places = Draft("", {}, source, lambda row, _: f"{source}, feature {row + 1}")
    crs, shapes = (_from_gdal if ending in (".gpkg", ".shp") else _from_geojson)(path, places)
    parts = shapely.get_parts(shapely.get_parts(shapes))  # a collection may hold a MultiPolygon
    is_point = shapely.get_dimensions(parts) == 0
    if not len(drawn := parts[~is_point & ~shapely.is_empty(parts)]):
        raise InputError.at(source, "has no area or line to draw" + (", only points" if is_point.any() else ""))
    return Outline(crs, drawn, int(is_point.sum()))


def _from_geojson(path: Path, places: Draft) -> tuple[str | None, np.ndarray]:
    import shapely

    content = geojson_content(read_text(path), places.source, may_be_bare=True)
    shapes = parsed(geometries(content["features"]), places, is_geojson=True)
    # With no CRS it should be in degrees, but files in a model's own coordinates are common.
    if "crs" not in content and (np.abs(shapely.get_coordinates(shapes)) <= [360, 90.001]).all():
        return LONGITUDE_LATITUDE, shapes
    return named_crs(stated_crs(content, places.source), places.source), shapes


def _from_gdal(path: Path, places: Draft) -> tuple[str | None, np.ndarray]:
    import pyogrio
    import shapely

    from etnam_core.input.gis.gdal import opened

    with opened(path, Findings()) as name:
        layers = [pyogrio.raw.read(name, layer=layer, columns=[]) for layer, kind in pyogrio.list_layers(name) if kind]
    crs, shapes = None, [np.zeros(0, object)]
    for meta, _, wkb, _ in layers:
        own = named_crs(meta["crs"], places.source)
        crs = crs or own
        shapes.append(shapely.transform(parsed(wkb, places), partial(transformed, source=own, target=crs)))
    return crs, np.concatenate(shapes)
