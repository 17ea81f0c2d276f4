"""What OpenStreetMap, OSMnx and ArcGIS mean by the columns that they write."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from etnam_core.errors import InputError
from etnam_core.input.grid import Grid
from etnam_core.model import as_text, column_key

# 1 is one-way as drawn, -1 the other way, and 0 both ways.
_ONEWAY = dict.fromkeys(("", "no", "false", "0", "0.0", "alternating", "reversible"), 0)
_ONEWAY |= dict.fromkeys(("yes", "true", "1", "1.0"), 1) | dict.fromkeys(("-1", "-1.0", "reverse"), -1)
_GEOFABRIK = {"b": 0, "f": 1, "t": -1}


def with_osm_columns(table: str, grid: Grid, labels: Collection[str]) -> Grid:
    """With `u`, `v`, `oneway` and a node's `osmid` as the model's columns, where it does not have those."""
    own = {column_key(label).removeprefix(f"{table}.") for label in labels}
    at = {key: at for at, name in enumerate(grid.header) if (key := column_key(name)) not in own}
    header, columns = list(grid.header), list(grid.columns)
    if table == "nodes" and "osmid" in at and "node" not in header:
        header[at["osmid"]] = "node"
    has_uv = table == "links" and "u" in at and "v" in at
    if has_uv and "from" not in header and "to" not in header:
        header[at["u"]], header[at["v"]] = "from", "to"
    elif has_uv and at.keys() & {"key", "osmid", "oneway"}:
        header[at["u"]], header[at["v"]] = "u_id", "v_id"  # the same nodes in any order, and no numbers to ask about
    if table != "links" or "oneway" not in at or "directed" in header or not (has_uv or grid.shapes):
        return replace(grid, header=header)

    ways, shapes = _ways(grid, at["oneway"]), grid.shapes
    directed = ways != 0
    if "from" in header and "to" in header:
        tail, head = header.index("from"), header.index("to")
        ends = np.array([list(columns[tail]), list(columns[head])], object)
        if (ways < 0).any():
            columns[tail], columns[head] = np.where(ways < 0, ends[::-1], ends).tolist()
        # OSMnx's undirected graph has `from` and `to` beside `u` and `v`. Its directed one has a row each way.
        pairs = [(as_text(one), as_text(other)) for one, other in ends.T[~directed]]
        listed = {pair for pair in pairs if pair[0] != pair[1]}
        if not (has_uv and "from" in grid.header) and 2 * sum(pair[::-1] in listed for pair in pairs) > len(pairs):
            directed[:] = True
    header[at["oneway"]], columns[at["oneway"]] = "directed", ["true" if one else "false" for one in directed]
    return replace(grid, header=header, columns=columns, shapes=shapes and replace(shapes, backwards=ways < 0))


def _ways(grid: Grid, column: int) -> np.ndarray:
    cells = [as_text(cell).lower() for cell in grid.columns[column]]
    meanings = _ONEWAY | (_GEOFABRIK if "b" in cells else {})  # without a B, F might be "false"
    for row, cell in enumerate(cells):
        if cell not in meanings:
            message = f"{cell!r} is not yes, no or -1; change it, or add a column directed, with true or false"
            raise InputError.at(grid.places.locate(row, grid.header[column]), message)
    return np.array([meanings[cell] for cell in cells])


def without_false_zeros(table: str, grid: Grid, settings: Mapping[str, Any], home: str) -> Grid:
    """ArcGIS saves a blank number in a shapefile as 0, which would close a link that has no limit."""
    meaning = settings.get("shapefile_zeros")
    if not grid.source.strip().lower().endswith(".shp") or meaning == "zero":
        return grid
    numbers = [cells for cells in grid.columns if any(type(cell) in (int, float) for cell in cells)]
    if meaning is None and any(None in cells for cells in numbers):
        return grid
    names = ["capacity", "hours", "condition"] if table == "links" else ["capacity"]  # in which a blank is not 0
    if table == "links" and "distance_from_lines" in settings:
        names.append("distance")
    columns = list(grid.columns)
    for at, name in enumerate(grid.header):
        if name in names and 0 in columns[at]:
            if meaning is None:
                raise InputError.at(
                    grid.places.locate(columns[at].index(0), name),
                    f"this 0 may be a blank {name}, which ArcGIS saves as 0 in a shapefile. In {home}, put "
                    'shapefile_zeros = "blank" if it is, or shapefile_zeros = "zero" if 0 is meant',
                )
            columns[at] = [None if cell == 0 else cell for cell in columns[at]]
    return replace(grid, columns=columns)
