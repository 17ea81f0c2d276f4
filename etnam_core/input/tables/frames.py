"""A table's cells from a pandas, Polars or Arrow table, a list of dicts or a dict of columns.

pandas and Polars are never imported here: whoever has such a table has imported them already.
"""

import os
import sys
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import replace
from decimal import Decimal
from itertools import islice
from typing import Any

import numpy as np
import pyarrow as pa

from etnam_core.errors import InputError
from etnam_core.input.grid import Grid, has_hash, headings
from etnam_core.input.limits import MOST_ROWS, check_shape
from etnam_core.input.tables.matrix import names_an_axis
from etnam_core.input.tables.parquet import coded_cells
from etnam_core.model import TableSchema, as_text, different, is_blank

Columns = list[tuple[Any, Any]]  # each heading and its values. A heading may be repeated, or blank.
_KINDS = "give a pandas, Polars or Arrow table, a list of dicts or a dict of columns"
_SO_FAR = "has at least"  # of a stream, which may be endless
_PLAIN = {str, float, bool, type(None)}
_SEVERAL = (list, tuple, set, frozenset, np.ndarray)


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
                cells[row] = _joined(cell, place, blank_is_all=name == "commodities")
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


def _joined(listed: Any, place: str, blank_is_all: bool) -> str:
    names = [as_text(_cell(one)) for one in listed]
    if not any(names) and blank_is_all:
        raise InputError.at(place, "is an empty list, which might mean all or none; give None for all")
    return "|".join(sorted(names) if isinstance(listed, set | frozenset) else names)


def _as_arrow(values: Any) -> pa.ChunkedArray | None:
    """None for Python's own objects, which may be of mixed kinds, such as 60 and "unlimited"."""
    if is_a(values, "polars", "Series"):
        values = None if values.dtype.is_object() or "Int128" in str(values.dtype) else values.to_arrow()
    elif hasattr(values, "dtype"):
        try:
            values = None if values.dtype == object else pa.array(values, from_pandas=True)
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
