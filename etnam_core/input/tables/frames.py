"""A model from pandas, Polars or Arrow tables, lists of dicts or dicts of columns, checked like a folder's files.

pandas and Polars are never imported here: whoever has such a table has imported them already.
"""

import json
import os
import sys
from collections.abc import Collection, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from decimal import Decimal
from itertools import islice
from typing import Any

import numpy as np
import pyarrow as pa

from etnam_core.errors import InputError, suggestion
from etnam_core.input.gis.shapes import SHAPED_TABLES, shapes_of
from etnam_core.input.grid import Grid, has_hash, headings, joined_names
from etnam_core.input.limits import MOST_ROWS, check_shape
from etnam_core.input.tables.matrix import names_an_axis
from etnam_core.input.tables.model import model_of_grids
from etnam_core.input.tables.parquet import arrow_crs, coded_cells
from etnam_core.input.tables.settings import SETTINGS, Labels, checked_settings
from etnam_core.model import (
    CALL,
    INPUT_TABLES,
    REQUIRED_TABLES,
    Findings,
    Model,
    TableSchema,
    as_text,
    different,
    is_blank,
    settled,
)

_PLACE = "from_tables"
_SETTINGS = [name for name in SETTINGS if name not in ("format", "encoding")]  # those two are about files
_KEY, _VERSION = "etnam", 1
GEOMETRY = "geometry"
Columns = list[tuple[Any, Any]]  # each heading and its values. A heading may be repeated, or blank.
_KINDS = "give a pandas, Polars or Arrow table, a list of dicts or a dict of columns"
_SO_FAR = "has at least"  # of a stream, which may be endless
_PLAIN = {str, float, bool, type(None)}
_SEVERAL = (list, tuple, set, frozenset, np.ndarray)


def read_tables(given: Mapping[str, Any]) -> Model:
    """`given` has tables and settings by name. None is the same as leaving one out."""
    findings, known = Findings(), [*INPUT_TABLES, *_SETTINGS]
    for name in given:
        if name not in known:
            hint = suggestion(name, known) or f"; there are {', '.join(known)}"
            findings.error(_PLACE, f"there is no table or setting {name!r}{hint}")
    stated = {name: given[name] for name in _SETTINGS if given.get(name) is not None}
    if isinstance(stated.get("labels"), tuple | set):
        stated["labels"] = list(stated["labels"])
    carried = _carried_settings(given, _PLACE, findings)
    settings = checked_settings(carried | stated, _PLACE, findings)
    settings["labels"] = [*settings.get("labels", ()), *carried.get("labels", ())]
    labels = Labels(settings.get("labels", ()))

    def grid(table: str) -> tuple[str, Grid | None]:
        if given.get(table) is None:
            return table if table in REQUIRED_TABLES else "", None
        columns, wkb, crs = _without_geometry(given[table], table)
        if wkb is not None and table not in SHAPED_TABLES:
            findings.warn(table, "its geometry is left out; only links and nodes have one")
            wkb = None
        if wkb is not None and not columns:
            columns = [(INPUT_TABLES[table].key[0], [None] * len(wkb))]
        drawn = {row for row, shape in enumerate(wkb or ()) if shape is not None}
        cells = frame_grid(columns, labels.schema(table), kept=drawn)
        if cells and cells.unnamed and (table != "demands" or "amount" in cells.header):  # so it is no matrix
            findings.warn(table, "an index or a column has no name, and is left out; give it a name to keep it")
        if cells and wkb is not None:
            geometries = [wkb[number - 1] for number in cells.rows]
            cells = replace(cells, shapes=shapes_of(table, geometries, crs, cells.places))
        return table, cells

    advice = 'Make the column numeric, or give decimal="." or decimal=","'
    return settled(model_of_grids(grid, settings, advice, findings, [], CALL))


def settings_metadata(settings: Mapping[str, Any]) -> dict[str, str]:
    """An Arrow table's metadata, in the form that `to_pandas` hands on as the data frame's `attrs`."""
    attributes = {_KEY: {"format": _VERSION, **settings}}
    return {"pandas": json.dumps({"index_columns": [], "column_indexes": [], "columns": [], "attributes": attributes})}


def _carried_settings(given: Mapping[str, Any], place: str, findings: Findings) -> dict[str, Any]:
    """Those that the tables bring along and the caller does not give. The labels of all the tables count."""
    settings: dict[str, Any] = {}
    homes: dict[str, str] = {}
    for table in INPUT_TABLES:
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


def _without_geometry(frame: Any, place: str) -> tuple[Columns, list[bytes | None] | None, str | None]:
    """The other columns, each row's WKB if there is a geometry, and its CRS."""
    columns = columns_of(frame, place)
    active = frame.active_geometry_name if is_a(frame, "geopandas", "GeoDataFrame") else None
    for at, (name, values) in enumerate(columns):
        if name != (active or GEOMETRY):
            continue
        cells = values.to_pylist() if isinstance(values, pa.ChunkedArray) else values
        wkb = [shape if isinstance(shape := getattr(cell, "wkb", cell), bytes) else None for cell in cells]
        others = columns[:at] + columns[at + 1 :]
        if crs := getattr(getattr(values, "array", None), "crs", None):
            return others, wkb, crs.to_string()
        if any(shape is not None for shape in wkb) or is_a(values, "geopandas", "GeoSeries"):  # or else it is a label
            return others, wkb, arrow_crs(frame.schema, GEOMETRY) if isinstance(frame, pa.Table) else None
    return columns, None, None


def is_a(value: Any, package: str, name: str) -> bool:
    return isinstance(value, getattr(sys.modules.get(package), name, ()))


def columns_of(frame: Any, place: str) -> Columns:
    if is_a(frame, "pandas", "Series") and frame.name is not None and None not in frame.index.names:
        frame = frame.to_frame()  # the sums of one column, after groupby
    if is_a(frame, "pandas", "DataFrame"):
        return _pandas_columns(frame, place)
    if is_a(frame, "polars", "LazyFrame"):
        frame = frame.head(MOST_ROWS + 1).collect()
        check_shape(frame.height, frame.width, place, _SO_FAR)
    if is_a(frame, "polars", "DataFrame"):
        return [(column.name, column) for column in frame.get_columns()]
    if hasattr(frame, "__arrow_c_stream__") and not is_a(frame, "pandas", "Series"):
        table = _streamed(frame, place)
        return list(zip(table.column_names, table.columns, strict=True))
    if isinstance(frame, Mapping):
        return _listed_columns(frame, place)
    if isinstance(frame, str | os.PathLike):
        raise InputError.at(place, f"is a path or text; {_KINDS}, or read a model's files with read_model")
    if not isinstance(frame, Iterable) or is_a(frame, "pandas", "Series"):
        raise InputError.at(place, f"is of type {type(frame).__name__}; {_KINDS}")
    rows = list(islice(frame, MOST_ROWS + 1))
    check_shape(len(rows), 1, place, _SO_FAR)
    for number, row in enumerate(rows, 1):
        if not isinstance(row, Mapping):
            raise InputError.at(f"{place}, row {number}", f"must be a dict, not {type(row).__name__}; {_KINDS}")
    names = dict.fromkeys(name for row in rows for name in row)
    check_shape(len(rows), len(names), place)
    return [(name, [row.get(name) for row in rows]) for name in names]


def _streamed(frame: Any, place: str) -> pa.Table:
    batches, rows = [], 0
    try:
        reader = pa.RecordBatchReader.from_stream(frame)
        for batch in reader:
            rows += len(batch)
            check_shape(rows, batch.num_columns, place, _SO_FAR)
            batches.append(batch)
    except (InputError, MemoryError):
        raise
    except (pa.ArrowException, TypeError, ValueError):
        raise InputError.at(place, f"is of type {type(frame).__name__}; {_KINDS}") from None
    return pa.Table.from_batches(batches, reader.schema)


def _listed_columns(given: Mapping[Any, Any], place: str) -> Columns:
    for name, values in given.items():
        if isinstance(values, str | bytes | Mapping | set) or not hasattr(values, "__len__") or _is_scalar(values):
            raise InputError.at(f"{place}, column {name}", "is not a list of values; write one row as [{...}]")
    if len({len(values) for values in given.values()}) > 1:
        lengths = ", ".join(f"{name} has {len(values)}" for name, values in given.items())
        raise InputError.at(place, f"the columns differ in length: {lengths}")
    indexes = [values.index for values in given.values() if is_a(values, "pandas", "Series")]
    if not all(index.equals(indexes[0]) for index in indexes):  # pandas would match their rows by index
        raise InputError.at(place, "the columns have different indexes; make one DataFrame of them")
    return list(given.items())


def _is_scalar(values: Any) -> bool:
    return isinstance(values, np.ndarray) and not values.ndim


def _pandas_columns(frame: Any, place: str) -> Columns:
    """A named index is a column. One with no name matters only as the origins of a matrix."""
    if frame.columns.nlevels > 1:
        raise InputError.at(place, "has several levels of headings; give each column one name")
    names, index = list(frame.columns), frame.index
    columns = [(name, frame.iloc[:, at]) for at, name in enumerate(names)]
    levels = [(name, index.get_level_values(at)) for at, name in enumerate(index.names) if name not in (None, *names)]
    if index.names == [None] and names and (index.dtype.kind == "O" or not any(map(_is_word, names))):
        levels = [("", index)]
    caption, is_list = frame.columns.name, place not in ("links", "demands") or "amount" in names or "to" in names
    if len(levels) == 1 and not is_list and isinstance(caption, str) and names_an_axis(caption):  # as after pivot
        levels = [(f"{levels[0][0]} \\ {caption}", index)]
    return levels + columns


def _is_word(heading: Any) -> bool:
    return isinstance(heading, str) and any(map(str.isalpha, heading))


def frame_grid(columns: Columns, schema: TableSchema, kept: Collection[int] = ()) -> Grid | None:
    """The cells have types, so they are read like those of a Parquet file. None if there are no columns.

    Empty rows are left out, but for those in `kept`.
    """
    if not columns:
        return None
    place, length = schema.name, len(columns[0][1])
    check_shape(length, len(columns), place)
    header = headings([name for name, _ in columns], schema)
    cells = [_cells(values, name, schema) for name, (_, values) in zip(header, columns, strict=True)]
    named = [at for at, name in enumerate(header) if name]
    grid = Grid(
        place,
        "parquet",
        [header[at] for at in named],
        [cells[at] for at in named],
        range(1, length + 1),
        unnamed={-1: cells[header.index("")]} if "" in header else {},
    )
    # A data frame has no comments, so that #7 is a name.
    hashed = {as_text(cell) for cell in different(grid.all_columns()[0][1]) if has_hash(cell)}
    return replace(grid, guarded=hashed).without([row for row in _empty_rows(grid.columns, length) if row not in kept])


def _empty_rows(columns: list[Sequence[Any]], length: int) -> Collection[int]:
    rows: Collection[int] = range(length)
    for cells in columns:
        if not any(map(is_blank, different(cells))):
            return ()
        rows = [row for row in rows if is_blank(cells[row])]
    return rows


def _cells(values: Any, name: str, schema: TableSchema) -> Sequence[Any]:
    try:
        typed = _as_arrow(values)
        if typed is not None and not pa.types.is_nested(typed.type):
            return coded_cells(typed)
    except (pa.ArrowException, ValueError, OverflowError) as error:
        raise InputError.at(f"{schema.name}, column {name}", f"cannot be read as names or numbers: {error}") from None
    cells = list(values) if typed is None else typed.to_pylist()
    _check_texts(cells, name, schema)
    if set(map(type, cells)) <= _PLAIN:
        return cells
    for row, cell in enumerate(cells):
        if isinstance(cell, (*_SEVERAL, Mapping)):
            place = f"{schema.name}, row {row + 1}, column {name}"
            if name not in schema:
                cells[row] = str(cell)
            elif schema[name].many and not isinstance(cell, Mapping):
                names = [as_text(_cell(one)) for one in cell]
                cells[row] = joined_names(sorted(names) if isinstance(cell, set | frozenset) else names, name, place)
            else:
                raise InputError.at(place, "holds a list or a record; a cell takes one value")
        else:
            cells[row] = _cell(cell)
    return cells


def _check_texts(cells: list[Any], name: str, schema: TableSchema) -> None:
    """Bytes become text. What was decoded with the wrong encoding could be neither stored nor shown."""
    for row, cell in enumerate(cells):
        if isinstance(cell, str | bytes) and not (isinstance(cell, str) and cell.isascii()):
            try:
                cells[row] = (cell if isinstance(cell, bytes) else cell.encode()).decode()
            except UnicodeError:
                place = f"{schema.name}, row {row + 1}, column {name}"
                raise InputError.at(place, f"{cell[:40]!r} is not Unicode text; check how it was decoded") from None


def _as_arrow(values: Any) -> pa.ChunkedArray | None:
    """None for Python's own objects, which may be of mixed kinds, such as 60 and "unlimited"."""
    if is_a(values, "polars", "Series"):
        values = None if values.dtype.is_object() or "Int128" in str(values.dtype) else values.to_arrow()
    elif hasattr(values, "dtype"):
        try:
            is_python = values.dtype == object or str(values.dtype).startswith("period")  # Arrow would number those
            values = None if is_python else pa.array(values, from_pandas=True)
        except (pa.ArrowException, TypeError):  # such as a sparse column, or categories of mixed kinds
            return None
    if isinstance(values, pa.Array):
        return pa.chunked_array([values])
    return values if isinstance(values, pa.ChunkedArray) else None


def _cell(cell: Any) -> Any:
    if is_a(cell, "pandas.api.typing", "NAType") or is_a(cell, "pandas.api.typing", "NaTType"):
        return None
    if isinstance(cell, np.floating | Decimal):
        return float(str(cell))  # a float32 gives the 0.1 that was typed
    if isinstance(cell, np.timedelta64):
        return cell.astype("m8[us]").item()
    if isinstance(cell, np.generic) and not isinstance(cell, np.datetime64):
        return cell.item()
    if isinstance(cell, int) and abs(cell) > 1e300:
        return str(cell)  # which no float may hold
    return cell if getattr(cell, "__hash__", None) else str(cell)
