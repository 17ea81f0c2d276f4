"""Arrow arrays made straight from buffers: `pa.array` is slower, and imports pandas wherever that is installed."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pyarrow as pa

_STRING, _FLOAT, _INT32, _INT64 = pa.string(), pa.float64(), pa.int32(), pa.int64()
_CODED = pa.dictionary(_INT32, _STRING)
_FEW_TEXTS = 100  # are quicker one by one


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


def floats(values: pa.ChunkedArray) -> np.ndarray:
    """A column of numbers or counts, with NaN for null."""
    pieces: list[np.ndarray] = [np.zeros(0)]
    for chunk in filter(len, values.chunks):
        (validity, data), end = chunk.buffers(), chunk.offset + len(chunk)
        piece = np.frombuffer(data, np.float64 if chunk.type == _FLOAT else np.int64, end)
        if chunk.null_count:
            piece = np.where(
                np.unpackbits(np.frombuffer(validity, np.uint8), count=end, bitorder="little"), piece, np.nan
            )
        pieces.append(piece[chunk.offset :])
    return np.concatenate(pieces)


def integers(values: np.ndarray) -> pa.Array:
    kind, dtype = (_INT32, np.int32) if values.dtype == np.int32 else (_INT64, np.int64)
    return pa.Array.from_buffers(kind, len(values), [None, pa.py_buffer(np.ascontiguousarray(values, dtype))], 0)


def texts(values: Sequence[str] | np.ndarray) -> pa.Array:
    if len(values) > _FEW_TEXTS:
        # One call encodes them all, unless a text holds the character that parts them.
        listed = values.tolist() if isinstance(values, np.ndarray) else values
        data = "\0".join(listed).encode(errors="replace")
        ends = np.flatnonzero(np.frombuffer(data, np.uint8) == 0)
        if len(ends) == len(values) - 1:
            offsets = np.concatenate([[0], ends - np.arange(len(ends)), [len(data) - len(ends)]])
            return packed_texts(offsets.astype(np.int32), data.replace(b"\0", b""))
    encoded = [value.encode(errors="replace") for value in values]
    offsets = np.zeros(len(encoded) + 1, np.int32)
    np.cumsum(np.fromiter(map(len, encoded), np.int32, len(encoded)), out=offsets[1:])
    return packed_texts(offsets, b"".join(encoded))


def packed_texts(offsets: np.ndarray, data: bytes | np.ndarray) -> pa.Array:
    """Text i is the UTF-8 in data[offsets[i]:offsets[i + 1]]; the offsets are int32."""
    return pa.Array.from_buffers(_STRING, len(offsets) - 1, [None, pa.py_buffer(offsets), pa.py_buffer(data)], 0)


def pick(names: pa.Array, rows: np.ndarray) -> pa.Array:
    return names.take(integers(rows))


def coded(names: pa.Array, rows: np.ndarray) -> pa.Array:
    """`pick` as a dictionary array, which copies no text."""
    codes = pa.py_buffer(np.ascontiguousarray(rows, np.int32))
    return pa.DictionaryArray.from_buffers(_CODED, len(rows), [None, codes], names, 0)


def coded_or_null(names: pa.Array, rows: np.ndarray) -> pa.Array:
    """`coded`, with null for the row -1."""
    named = rows >= 0
    if named.all():
        return coded(names, rows)
    validity, codes = np.packbits(named, bitorder="little"), np.maximum(rows, 0, dtype=np.int32)
    return pa.DictionaryArray.from_buffers(_CODED, len(rows), [pa.py_buffer(validity), pa.py_buffer(codes)], names)


def plain(values: pa.Array) -> pa.Array:
    return values.dictionary_decode() if values.type == _CODED else values


def column(kind: pa.DataType, values: Sequence[Any]) -> pa.Array:
    """Plain values of one kind: text, numbers or counts, with None for null."""
    if kind == _FLOAT:
        return numbers(np.array(values, np.float64))
    if kind == _STRING:
        filled = texts([value or "" for value in values])
    else:
        filled = integers(np.array([value or 0 for value in values], np.int64))
    known = np.array([value is not None for value in values], bool)
    validity = None if known.all() else pa.py_buffer(np.packbits(known, bitorder="little"))
    return pa.Array.from_buffers(kind, len(values), [validity, *filled.buffers()[1:]])


def from_rows(schema: pa.Schema, rows: Sequence[Mapping[str, Any]]) -> pa.Table:
    """What a row lacks is null."""
    columns = [column(field.type, [row.get(field.name) for row in rows]) for field in schema]
    return pa.Table.from_arrays(columns, schema=schema)
