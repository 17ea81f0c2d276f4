"""A table from a Parquet or GeoParquet file."""

import json
from collections.abc import Collection
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from etnam_core.errors import InputError
from etnam_core.input.gis.shapes import SHAPED_TABLES, arrow_layer
from etnam_core.input.grid import Grid, headings
from etnam_core.input.limits import check_bytes, check_shape
from etnam_core.input.text import read_bytes
from etnam_core.model import Coded


def parquet_grid(path: Path, table: str, known: Collection[str]) -> Grid:
    source, data = str(path), pa.py_buffer(read_bytes(path))
    try:
        about = pq.read_metadata(pa.BufferReader(data))
        groups = [about.row_group(number) for number in range(about.num_row_groups)]
        check_shape(sum(group.num_rows for group in groups), about.num_columns, source)
        check_bytes(sum(group.total_byte_size for group in groups), source, "unpacks to")
        fields = [field for field in about.schema.to_arrow_schema() if not field.name.startswith("__index_level_")]
        shaped = _geometry_columns(about.schema.to_arrow_schema())
        fields = [field for field in fields if field.name not in shaped]
        if shaped and table in SHAPED_TABLES:
            content = pq.ParquetFile(pa.BufferReader(data)).read(use_threads=False)
            if pa.types.is_nested(content[shaped[0]].type):
                raise InputError.at(source, 'its geometry is not WKB; save it with geometry_encoding="WKB"')
            wkb, crs = content[shaped[0]].to_pylist(), arrow_crs(content.schema, shaped[0])
            return arrow_layer(source, table, known, content.select([field.name for field in fields]), wkb, crs)
        if nested := [field.name for field in fields if pa.types.is_nested(field.type)]:
            raise InputError.at(source, f"column {nested[0]!r} holds lists or records; a cell takes one value")
        names = [field.name for field in fields]
        # As dictionaries, a long text that many rows repeat is held once.
        with pq.ParquetFile(pa.BufferReader(data), read_dictionary=names) as file:
            content = file.read(use_threads=False)
        named = [at for at, name in enumerate(content.column_names) if name in names and name.strip()]
        columns: list[Any] = [coded_cells(content.column(at)) for at in named]
        # pandas keeps the origins of a matrix in its index.
        index = [at for at, name in enumerate(content.column_names) if name in ("__index_level_0__", "")]
        plain = index and _is_plain(content.column(index[0]).type)
        unnamed = {-1: [cell for chunk in content.column(index[0]).chunks for cell in _cells(chunk)]} if plain else {}
        axes = (content.schema.pandas_metadata or {}).get("column_indexes") or [{}]
        caption = str(axes[0].get("name") or "")
    except InputError:
        raise
    except (pa.ArrowException, OSError, ValueError, LookupError, OverflowError, AttributeError) as error:
        raise InputError.at(source, f"cannot be read as Parquet: {error}") from None
    header = headings([content.column_names[at] for at in named], known)
    return Grid(source, "parquet", header, columns, range(1, len(content) + 1), unnamed=unnamed, caption=caption)


def _geometry_columns(schema: pa.Schema) -> list[str]:
    """The main one first, and the box around it last."""
    match json.loads((schema.metadata or {}).get(b"geo", "{}")):
        case {"primary_column": str(main), "columns": dict(others)} if main in schema.names:
            return [main, *others, "bbox"]
    return [one.name for one in schema if one.name == "geometry" and one.type in (pa.binary(), pa.large_binary())]


def arrow_crs(schema: pa.Schema, column: str) -> str | None:
    """Where GeoArrow puts it, or else where GeoParquet does."""
    try:
        about = json.loads((schema.field(column).metadata or {}).get(b"ARROW:extension:metadata") or "{}")
        crs = about.get("crs") or json.loads(schema.metadata[b"geo"])["columns"][column].get("crs", "OGC:CRS84")
    except (ValueError, LookupError, TypeError, AttributeError):
        return None
    return json.dumps(crs) if isinstance(crs, dict) else crs


def _is_plain(kind: pa.DataType) -> bool:
    return not pa.types.is_nested(kind) and not pa.types.is_temporal(kind)


def coded_cells(column: pa.ChunkedArray) -> Coded:
    cells: list[Any] = []
    codes = [np.zeros(0, np.int32)]
    for chunk in filter(len, column.chunks):
        values, rows = _distinct(chunk)
        codes.append(rows + np.int32(len(cells)))
        cells += _cells(values)
    return Coded(cells, np.concatenate(codes))


def _distinct(chunk: pa.Array) -> tuple[pa.Array, np.ndarray]:
    """The values that occur, and each row's position among them."""
    if pa.types.is_dictionary(chunk.type):
        used, rows = _distinct(chunk.indices)
        return chunk.dictionary.take(used), rows
    if not (pa.types.is_integer(chunk.type) or pa.types.is_float64(chunk.type) or pa.types.is_boolean(chunk.type)):
        return chunk, np.arange(len(chunk), dtype=np.int32)
    coded = chunk.dictionary_encode(null_encoding="encode")
    # Through the buffer, because to_numpy loads pandas wherever that is installed.
    return coded.dictionary, np.frombuffer(coded.indices.buffers()[1], np.int32, len(chunk))


def _cells(chunk: pa.Array) -> list[Any]:
    if pa.types.is_dictionary(chunk.type):
        values = _cells(chunk.dictionary)
        return [None if at is None else values[at] for at in chunk.indices.to_pylist()]
    if pa.types.is_float32(chunk.type) or pa.types.is_decimal(chunk.type):
        # Through text, a float32 gives the 0.1 that was typed, not 0.10000000149.
        chunk = chunk.cast(pa.string()).cast(pa.float64())
    elif pa.types.is_duration(chunk.type):
        chunk = chunk.cast(pa.duration("us"), safe=False)  # Python holds no nanoseconds
    elif pa.types.is_binary(chunk.type) or pa.types.is_large_binary(chunk.type):
        chunk = chunk.cast(pa.string())
    return chunk.to_pylist()
