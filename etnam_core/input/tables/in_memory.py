"""A model whose tables are data frames or lists, which go through the same checks as a folder's files."""

import json
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import pyarrow as pa

from etnam_core.errors import suggestion
from etnam_core.input.gis.shapes import SHAPED_TABLES, shapes_of
from etnam_core.input.grid import Grid
from etnam_core.input.tables.frames import Columns, columns_of, frame_grid, is_a
from etnam_core.input.tables.model import model_of_grids
from etnam_core.input.tables.parquet import arrow_crs
from etnam_core.input.tables.settings import SETTINGS, Labels, checked_settings
from etnam_core.model import CALL, REQUIRED_TABLES, TABLES, Findings, Model, settled

_PLACE = "from_tables"
_SETTINGS = [name for name in SETTINGS if name not in ("format", "encoding")]  # those two are about files
_KEY, _VERSION = "etnam", 1
GEOMETRY = "geometry"


def read_tables(given: Mapping[str, Any]) -> Model:
    """`given` has tables and settings by name. None is the same as leaving one out."""
    findings, known = Findings(), [*TABLES, *_SETTINGS]
    for name in given:
        if name not in known:
            hint = suggestion(name, known) or f"; there are {', '.join(known)}"
            findings.error(_PLACE, f"there is no table or setting {name!r}{hint}")
    stated = {name: given[name] for name in _SETTINGS if given.get(name) is not None}
    if isinstance(stated.get("labels"), tuple | set):
        stated["labels"] = list(stated["labels"])
    carried = carried_settings(given, _PLACE, findings)
    settings = checked_settings(carried | stated, _PLACE, findings)
    settings["labels"] = [*settings.get("labels", ()), *carried.get("labels", ())]
    labels = Labels(settings.get("labels", ()))

    def grid(table: str) -> tuple[str, Grid | None]:
        if given.get(table) is None:
            return table if table in REQUIRED_TABLES else "", None
        columns, shapes = columns_and_shapes(given[table], table)
        if shapes and table not in SHAPED_TABLES:
            findings.warn(table, "its geometry is left out; only links and nodes have one")
            shapes = None
        if shapes and not columns:
            columns = [(TABLES[table].key[0], [None] * len(shapes.wkb))]
        drawn = {row for row, shape in enumerate(shapes.wkb if shapes else ()) if shape is not None}
        cells = frame_grid(columns, labels.schema(table), kept=drawn)
        if cells and cells.unnamed and (table != "demands" or "amount" in cells.header):  # so it is no matrix
            findings.warn(table, "an index or a column has no name, and is left out; give it a name to keep it")
        if cells and shapes:
            geometries = [shapes.wkb[number - 1] for number in cells.rows]
            cells = replace(cells, shapes=shapes_of(table, geometries, shapes.crs, cells.places))
        return table, cells

    advice = 'Make the column numeric, or give decimal="." or decimal=","'
    return settled(model_of_grids(grid, settings, advice, findings, [], CALL))


def settings_metadata(settings: Mapping[str, Any]) -> dict[str, str]:
    """An Arrow table's metadata, in the form that `to_pandas` hands on as the data frame's `attrs`."""
    attributes = {_KEY: {"format": _VERSION, **settings}}
    return {"pandas": json.dumps({"index_columns": [], "column_indexes": [], "columns": [], "attributes": attributes})}


def carried_settings(given: Mapping[str, Any], place: str, findings: Findings) -> dict[str, Any]:
    """Those that the tables bring along and the caller does not give. The labels of all the tables count."""
    settings: dict[str, Any] = {}
    homes: dict[str, str] = {}
    for table in TABLES:
        for key, value in _settings_of(given.get(table)).items():
            if key == "format":
                if value != _VERSION:
                    findings.error(table, "was made by a later version of etnam; upgrade etnam")
            elif key == "labels":
                settings[key] = list(dict.fromkeys([*settings.get(key, ()), *value]))
            elif given.get(key) is None and settings.setdefault(key, value) != value and key != "title":
                first = f"{homes[key]} is from a model whose {key} is {settings[key]!r}"
                findings.error(place, f"{first}, and {table} from one with {value!r}; give {key}=... to choose")
            homes.setdefault(key, table)
    return settings


def _settings_of(frame: Any) -> Mapping[str, Any]:
    found = None
    if is_a(frame, "pandas", "DataFrame"):
        found = frame.attrs.get(_KEY)
    elif isinstance(frame, pa.Table):
        with suppress(ValueError, LookupError, TypeError):
            found = frame.schema.pandas_metadata["attributes"][_KEY]
    return found if isinstance(found, Mapping) else {}


@dataclass(frozen=True)
class FrameShapes:
    wkb: list[bytes | None]  # for each row as it was given: row number n of the grid is wkb[n - 1]
    crs: str | None  # as pyproj reads it


def columns_and_shapes(frame: Any, place: str) -> tuple[Columns, FrameShapes | None]:
    """The geometry is not among the columns."""
    columns = columns_of(frame, place)
    active = frame.active_geometry_name if is_a(frame, "geopandas", "GeoDataFrame") else None
    for at, (name, values) in enumerate(columns):
        if name == (active or GEOMETRY) and (shapes := _shapes(frame, values)):
            return columns[:at] + columns[at + 1 :], shapes
    return columns, None


def _shapes(frame: Any, values: Any) -> FrameShapes | None:
    """None for a column of something else, which is a label."""
    if crs := getattr(getattr(values, "array", None), "crs", None):
        return FrameShapes([None if shape is None else shape.wkb for shape in values.array], crs.to_string())
    cells = values.to_pylist() if isinstance(values, pa.ChunkedArray) else list(values)
    cells = [getattr(cell, "wkb", cell) for cell in cells]
    if not any(isinstance(cell, bytes) for cell in cells) and not is_a(values, "geopandas", "GeoSeries"):
        return None
    return FrameShapes(
        [cell if isinstance(cell, bytes) else None for cell in cells],
        arrow_crs(frame.schema, GEOMETRY) if isinstance(frame, pa.Table) else None,
    )
