"""Arrow arrays made straight from buffers: `pa.array` is slower, and imports pandas wherever that is installed."""

from collections.abc import Sequence

import numpy as np
import pyarrow as pa

_STRING, _FLOAT, _INT32, _INT64 = pa.string(), pa.float64(), pa.int32(), pa.int64()


def numbers(values: np.ndarray) -> pa.Array:
    """float64, with null for what is unlimited or unknown."""
    values = np.add(values, 0.0, dtype=np.float64)  # a copy, and -0 becomes 0
    known = np.isfinite(values)
    nulls = len(values) - np.count_nonzero(known)
    validity = None
    if nulls:
        # Readers that overlook the validity bits must not find inf or NaN behind them.
        values[~known] = 0.0
        validity = pa.py_buffer(np.packbits(known, bitorder="little"))
    return pa.Array.from_buffers(_FLOAT, len(values), [validity, pa.py_buffer(values)], nulls)


def integers(values: np.ndarray) -> pa.Array:
    kind, dtype = (_INT32, np.int32) if values.dtype == np.int32 else (_INT64, np.int64)
    return pa.Array.from_buffers(kind, len(values), [None, pa.py_buffer(np.ascontiguousarray(values, dtype))], 0)


def texts(values: Sequence[str] | np.ndarray) -> pa.Array:
    encoded = [value.encode(errors="replace") for value in values]
    offsets = np.zeros(len(encoded) + 1, np.int32)
    np.cumsum(np.fromiter(map(len, encoded), np.int32, len(encoded)), out=offsets[1:])
    return packed_texts(offsets, b"".join(encoded))


def packed_texts(offsets: np.ndarray, data: bytes | np.ndarray) -> pa.Array:
    """Text i is the UTF-8 in data[offsets[i]:offsets[i + 1]]; the offsets are int32."""
    return pa.Array.from_buffers(_STRING, len(offsets) - 1, [None, pa.py_buffer(offsets), pa.py_buffer(data)], 0)


def pick(names: pa.Array, rows: np.ndarray) -> pa.Array:
    return names.take(integers(rows))


def one_row(schema: pa.Schema, row: dict) -> pa.Table:
    """A table of one row of plain values: text, numbers, counts or None."""

    def cell(field: pa.Field) -> pa.Array:
        value = row[field.name]
        if value is None:
            return pa.nulls(1, field.type)
        if field.type == _STRING:
            return texts([value])
        return integers(np.array([value], np.int64)) if field.type == _INT64 else numbers(np.array([value]))

    return pa.Table.from_arrays([cell(field) for field in schema], schema=schema)
