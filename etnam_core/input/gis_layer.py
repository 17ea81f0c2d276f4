"""A layer's features as the rows of a table, whichever format they come from."""

import json
from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import Any

import pyarrow as pa

from etnam_core.errors import InputError
from etnam_core.input.gis_shapes import shapes_of
from etnam_core.input.grid import Grid, headings
from etnam_core.input.limits import check_shape
from etnam_core.model import TABLES, as_text


def layer_grid(source: str, table: str, known: Collection[str], cells: Mapping[str, list[Any]], count: int) -> Grid:
    check_shape(count, len(cells), source)
    header = headings(list(cells), known)
    columns: list[Any] = [_flat_cells(table, *one, source) for one in zip(header, cells.values(), strict=True)]
    return Grid(source, "parquet", header, columns, range(1, count + 1), row_word="feature")


def arrow_layer(source: str, table: str, known: Collection[str], content: pa.Table, wkb: Any, crs: Any) -> Grid:
    cells = {name: _cells(content[name]) for name in content.column_names}
    if wkb is not None and cells and len(wkb) != len(content):
        raise InputError.at(source, f"has {len(wkb):,} geometries for {len(content):,} rows; export it again")
    grid = layer_grid(source, table, known, cells, len(content if wkb is None else wkb))
    return grid if wkb is None else replace(grid, shapes=shapes_of(table, wkb, crs, grid.places))


def _cells(column: pa.ChunkedArray) -> list[Any]:
    if pa.types.is_float32(column.type) or pa.types.is_decimal(column.type):
        column = column.cast(pa.string()).cast(pa.float64())  # the 0.1 that was typed, not 0.10000000149
    elif pa.types.is_temporal(column.type) and not pa.types.is_duration(column.type):
        column = column.cast(pa.string())
    return column.to_pylist()


def _flat_cells(table: str, column: str, cells: list[Any], source: str) -> list[Any]:
    """A list is joined where the column takes several names. Elsewhere a list or an object is its JSON text."""
    many = column in TABLES[table] and TABLES[table][column].many
    if column == "commodities" and many and [] in cells:
        place = f"{source}, feature {cells.index([]) + 1}, column {column}"
        raise InputError.at(place, "is an empty list, which might mean all or none; give null for all")

    def flat(cell: Any) -> Any:
        if many and isinstance(cell, list):
            return "|".join(map(as_text, cell))
        if isinstance(cell, list | dict):
            return json.dumps(cell, ensure_ascii=False, default=str)
        if isinstance(cell, bytes):
            return cell.hex()
        return str(cell) if isinstance(cell, int) and abs(cell) > 1 << 63 else cell  # too long for NumPy

    return list(map(flat, cells))
