"""A GIS layer's features as the rows of a table, with a line for each link or a point for each node."""

import json
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from etnam_core.errors import InputError
from etnam_core.input.gis.crs import crs_name
from etnam_core.input.grid import Grid, Shapes, headings, joined_names, refuse_rows
from etnam_core.input.limits import check_shape
from etnam_core.model import TABLES, Draft, Lines

if TYPE_CHECKING:
    import pyarrow as pa

SHAPED_TABLES = {"links": "LineString", "nodes": "Point"}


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
    refuse_rows(
        places, damaged, "its geometry is damaged: a point is a pair of numbers, and a line has two points or more"
    )
    points, owner = shapely.get_coordinates(shapes, return_index=True)
    unusable = np.unique(owner[~(np.abs(points) < 1e15).all(axis=1)])
    refuse_rows(places, unusable, "has a coordinate that is missing or far too large")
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
    refuse_rows(places, others, lambda row: f"is a {shapes[row].geom_type}, and {what}")
    several = np.flatnonzero(shapely.get_num_geometries(shapes) > 1)
    if table == "nodes":
        refuse_rows(places, several, "has several points, and a node has one")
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


def layer_grid(source: str, table: str, known: Collection[str], cells: Mapping[str, list[Any]], count: int) -> Grid:
    check_shape(count, len(cells), source)
    header = headings(list(cells), known)
    columns: list[Any] = [_flat_cells(table, *one, source) for one in zip(header, cells.values(), strict=True)]
    return Grid(source, "parquet", header, columns, range(1, count + 1), row_word="feature")


def arrow_layer(source: str, table: str, known: Collection[str], content: "pa.Table", wkb: Any, crs: Any) -> Grid:
    cells = {name: _cells(content[name]) for name in content.column_names}
    if wkb is not None and cells and len(wkb) != len(content):
        raise InputError.at(source, f"has {len(wkb):,} geometries for {len(content):,} rows; export it again")
    grid = layer_grid(source, table, known, cells, len(content if wkb is None else wkb))
    return grid if wkb is None else replace(grid, shapes=shapes_of(table, wkb, crs, grid.places))


def _cells(column: "pa.ChunkedArray") -> list[Any]:
    import pyarrow as pa  # slow to load

    if pa.types.is_float32(column.type) or pa.types.is_decimal(column.type):
        column = column.cast(pa.string()).cast(pa.float64())  # the 0.1 that was typed, not 0.10000000149
    elif pa.types.is_temporal(column.type) and not pa.types.is_duration(column.type):
        column = column.cast(pa.string())
    return column.to_pylist()


def _flat_cells(table: str, column: str, cells: list[Any], source: str) -> list[Any]:
    """A list is joined where the column takes several names. Elsewhere a list or an object is its JSON text."""
    many = column in TABLES[table] and TABLES[table][column].many

    def flat(number: int, cell: Any) -> Any:
        if many and isinstance(cell, list):
            return joined_names(cell, column, f"{source}, feature {number}, column {column}")
        if isinstance(cell, list | dict):
            return json.dumps(cell, ensure_ascii=False, default=str)
        if isinstance(cell, bytes):
            return cell.hex()
        return str(cell) if isinstance(cell, int) and abs(cell) > 1 << 63 else cell  # too long for NumPy

    return [flat(number, cell) for number, cell in enumerate(cells, 1)]
