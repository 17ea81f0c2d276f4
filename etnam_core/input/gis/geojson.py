"""A table from a GeoJSON file.

Shapely reads the geometry. GDAL's driver would pass over a damaged feature, take an unknown CRS for degrees, and fetch
one that is given by its address.
"""

import json
import re
from collections.abc import Collection
from dataclasses import replace
from pathlib import Path
from typing import Any

from etnam_core.errors import InputError
from etnam_core.input.gis.crs import LONGITUDE_LATITUDE
from etnam_core.input.gis.shapes import layer_grid, shapes_of
from etnam_core.input.grid import Grid
from etnam_core.input.limits import check_shape
from etnam_core.input.text import read_text
from etnam_core.model import TABLES, Findings, as_text

_HEIGHT = re.compile(r"(\[[^][,]+,[^][,]+),[^][]*")  # and any measure, which shapely would refuse


def geojson_grid(path: Path, table: str, known: Collection[str], findings: Findings, code_page: str | None) -> Grid:
    source = str(path)
    content = geojson_content(read_text(path, findings, code_page), source)
    features = content["features"]
    for number, feature in enumerate(features, 1):
        is_feature = isinstance(feature, dict) and not {"properties", "geometry"}.isdisjoint(feature)
        if not is_feature or not isinstance(feature.get("properties") or {}, dict):
            raise InputError.at(f"{source}, feature {number}", "is not a GeoJSON Feature, with geometry and properties")
    rows = [feature.get("properties") or {} for feature in features]
    names = [name for name in dict.fromkeys(name for row in rows for name in row) if as_text(name)]
    check_shape(len(rows), len(names), source)
    grid = layer_grid(source, table, known, {name: [row.get(name) for row in rows] for name in names}, len(rows))
    if (key := TABLES[table].key[0]) not in grid.header and (ids := _own_ids(features)):
        grid = replace(grid, header=[key, *grid.header], columns=[ids, *grid.columns])
    shapes = shapes_of(table, geometries(features), stated_crs(content, source), grid.places, is_geojson=True)
    return replace(
        grid, shapes=shapes if "crs" in content else replace(shapes, crs=LONGITUDE_LATITUDE, by_default=True)
    )


def geojson_content(text: str, source: str, may_be_bare: bool = False) -> dict[str, Any]:
    """As a FeatureCollection. A bare geometry has no properties, so it cannot be a table."""

    def once_each(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        if len(members := dict(pairs)) < len(pairs):
            names = [name for name, _ in pairs]
            twice = next(name for name, kept in zip(names, [*members, None], strict=False) if name != kept)
            raise InputError.at(source, f"{twice!r} is given twice in one object")
        if members.get("type") == "Feature" and isinstance(members.get("geometry"), dict):
            members["geometry"] = json.dumps(members["geometry"])  # far smaller than its lists
        return members

    try:
        content = json.loads(text, object_pairs_hook=once_each)
        if "\\ud" in text or "\\uD" in text:
            json.dumps(content, ensure_ascii=False).encode()  # half a character could not be written anywhere
    except InputError:
        raise
    except json.JSONDecodeError as error:
        hint = "; save it as GeoJSON, not as one feature a line" if error.msg == "Extra data" else ""
        place = f"{source}, line {error.lineno}, character {error.colno}"
        raise InputError.at(place, f"is not valid JSON: {error.msg.removesuffix(' at')}{hint}") from None
    except (ValueError, RecursionError):
        raise InputError.at(source, "is not valid JSON: it holds a broken character, number or list") from None
    if isinstance(content, dict) and content.get("type") == "Feature":
        return content | {"features": [content]}
    if may_be_bare and isinstance(content, dict) and not {"coordinates", "geometries"}.isdisjoint(content):
        return content | {"features": [{"geometry": content}]}
    if not isinstance(content, dict) or not isinstance(content.get("features"), list):
        raise InputError.at(source, "is not a GeoJSON FeatureCollection")
    if "spatialReference" in content:
        raise InputError.at(source, "is Esri JSON; export the layer as GeoJSON")
    return content


def geometries(features: list[Any]) -> list[str | None]:
    """The text of each, in two dimensions."""
    given = (feature.get("geometry") if isinstance(feature, dict) else "" for feature in features)
    texts = (one if one is None or isinstance(one, str) else json.dumps(one) for one in given)
    return [text and _HEIGHT.sub(r"\1", text) for text in texts]


def stated_crs(content: dict[str, Any], source: str) -> str | None:
    """The standard has dropped this member, but GDAL and QGIS still write it."""
    match content.get("crs"):
        case None:
            return None
        case {"properties": {"name": str(name)}} | str(name):
            return name
        case {"properties": {"code": int(code) | str(code)}}:
            return f"EPSG:{code}"
    raise InputError.at(source, "its crs has no name; save the layer again, with a CRS that has an EPSG code")


def _own_ids(features: list[dict[str, Any]]) -> list[str]:
    """The ids beside the properties, unless they only count the features."""
    ids = [as_text(feature.get("id")) for feature in features]
    counts = any(ids == list(map(str, range(first, first + len(ids)))) for first in (0, 1))
    return ids if any(ids) and not counts else []
