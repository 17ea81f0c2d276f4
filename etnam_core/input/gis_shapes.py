"""The geometry of a GIS layer's features: a line for each link, or a point for each node."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from etnam_core.errors import InputError
from etnam_core.input.gis_crs import crs_name
from etnam_core.model import Draft, Findings, Lines

SHAPED_TABLES = {"links": "LineString", "nodes": "Point"}


@dataclass(frozen=True, eq=False)
class Shapes:
    lines: Lines  # a node's has one point
    crs: str | None
    after_gap: np.ndarray  # for each point, whether it starts a part that does not meet the one before
    by_default: bool = False  # whether the CRS is only what the format implies
    lengths: np.ndarray | None = None  # if they are to fill blank distances
    length_unit: str = ""
    backwards: np.ndarray | bool = False  # which one-way lines were drawn against the traffic


def parsed(given: Sequence[Any], places: Draft, is_geojson: bool = False) -> np.ndarray:
    """Shapely's geometries from WKB or from GeoJSON's text. None is a feature with no geometry."""
    import shapely  # slow to load

    cells = np.array(given, object)
    with np.errstate(invalid="ignore"):
        try:
            shapes = (shapely.from_geojson if is_geojson else shapely.from_wkb)(cells, on_invalid="ignore")
        except NotImplementedError:
            raise InputError.at(places.source, "has curves, which are read only from a GeoPackage") from None
    damaged = np.flatnonzero(shapely.is_missing(shapes) & np.not_equal(cells, np.array(None)))
    _refuse(places, damaged, "its geometry is damaged: a point is a pair of numbers, and a line has two points or more")
    points, owner = shapely.get_coordinates(shapes, return_index=True)
    unusable = np.unique(owner[~(np.abs(points) < 1e15).all(axis=1)])
    _refuse(places, unusable, "has a coordinate that is missing or far too large")
    return shapes


def named_crs(crs: Any, source: str) -> str | None:
    try:
        return None if crs is None else crs_name(str(crs))
    except ValueError as fault:
        raise InputError.at(source, str(fault)) from None


def shapes_of(table: str, given: Sequence[Any], crs: Any, places: Draft, is_geojson: bool = False) -> Shapes:
    import shapely

    shapes, wanted = parsed(given, places, is_geojson), SHAPED_TABLES[table]
    shapes[shapely.is_empty(shapes)] = None
    kinds = [shapely.GeometryType[kind.upper()] for kind in ("missing", wanted, f"multi{wanted}")]
    what = "a node must be a point, such as its centroid" if table == "nodes" else "a link must be a line"
    others = np.flatnonzero(~np.isin(shapely.get_type_id(shapes), kinds))
    _refuse(places, others, lambda row: f"is a {shapes[row].geom_type}, and {what}")
    several = np.flatnonzero(shapely.get_num_geometries(shapes) > 1)
    if table == "nodes":
        _refuse(places, several, "has several points, and a node has one")
    for row in several:
        shapes[row] = _merged(shapes[row])
    lines = Lines.of_shapes(shapes)
    after_gap = np.zeros(len(lines.points), bool)
    for row in several:
        counts = shapely.get_num_coordinates(shapely.get_parts(shapes[row]))
        after_gap[lines.offsets[row] + np.cumsum(counts[counts > 0])[:-1]] = True
    return Shapes(lines, named_crs(crs, places.source), after_gap)


def _merged(parts: Any) -> Any:
    """One line in the direction of the first part, if the parts meet end to end."""
    import shapely

    west, _, east, _ = parts.bounds
    whole = parts
    if (west, east) == (-180, 180):  # GeoJSON's standard has a line cut there
        whole = shapely.transform(parts, lambda points: np.where(points == [-180, np.inf], 180, points))
    line = shapely.line_merge(whole)
    if line.geom_type != "LineString":
        return parts
    drawn = next(part for part in whole.geoms if part.length)
    first, points = shapely.get_coordinates(shapely.remove_repeated_points(drawn)), shapely.get_coordinates(line)
    is_onward = ((points[:-1] == first[0]) & (points[1:] == first[1])).all(axis=1).any()
    return line if is_onward else line.reverse()


def _refuse(places: Draft, rows: np.ndarray, message: Any) -> None:
    found = Findings()
    found.error_rows(places, rows, "", message)
    found.raise_errors()
