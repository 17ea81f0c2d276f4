"""Features as GeoJSON, one to a line.

Shapely writes the geometry. GDAL's driver would round the numbers, so that a saved model would not be the same one.
"""

import json
import math
import re
from collections.abc import Iterable, Iterator, Mapping
from itertools import pairwise
from typing import Any

import numpy as np

from etnam_core.input.gis.crs import LONGITUDE_LATITUDE
from etnam_core.model import Lines

Layer = tuple[Iterable[Mapping[str, Any]], Lines]  # the properties and the geometry of some features


def geojson_text(name: str, parts: Iterable[Layer], crs: str | None = LONGITUDE_LATITUDE) -> Iterator[bytes]:
    """In pieces. Another CRS than the standard's is named as GDAL does it, and an unknown one is null."""
    import shapely  # slow to load

    head: dict[str, Any] = {"type": "FeatureCollection", "name": name}
    if crs is None:
        head["crs"] = None
    elif crs != LONGITUDE_LATITUDE:
        head["crs"] = {"type": "name", "properties": {"name": re.sub(r"^(\w+):", r"urn:ogc:def:crs:\1::", crs)}}
    yield f'{json.dumps(head)[:-1]}, "features": ['.encode()
    encode, separator = json.JSONEncoder(ensure_ascii=False, allow_nan=False).encode, "\n"
    for rows, lines in parts:
        shapes = lines.shapes()
        if crs == LONGITUDE_LATITUDE:
            for row in across_180(lines):
                shapes[row] = shapely.MultiLineString(_cut_at_180(lines[row]))
        for properties, geometry in zip(rows, shapely.to_geojson(shapes), strict=True):
            feature = f'{{"type": "Feature", "properties": {encode(properties)}, "geometry": {geometry or "null"}}}'
            yield (separator + feature).encode()
            separator = ",\n"
    yield b"\n]}\n"


def across_180(lines: Lines) -> np.ndarray:
    """The lines in degrees that a GIS would draw the long way round the globe."""
    first = lines.segments()
    return np.unique(lines.owners[first[np.abs(np.diff(lines.points[:, 0]))[first] > 180]])


def _cut_at_180(points: np.ndarray) -> list[list[list[float]]]:
    """As the standard asks."""
    parts = [[points[0].tolist()]]
    for (x, y), (next_x, next_y) in pairwise(points.tolist()):
        if abs(next_x - x) > 180 and max(abs(x), abs(next_x)) <= 180:
            edge = math.copysign(180, x)
            crossing = y if x == edge else y + (next_y - y) * (edge - x) / (next_x + 2 * edge - x)
            parts[-1] += [[edge, crossing]] * (x != edge)
            parts.append([[-edge, crossing]] * (next_x != -edge or (x == edge and next_y != y)))
        parts[-1].append([next_x, next_y])
    return [part for part in parts if len(part) > 1] or [parts[0] * 2]
