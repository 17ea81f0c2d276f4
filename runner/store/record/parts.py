"""Parts of a result table: small Parquet files that are joined into one without being decoded.

The solving processes thus do the encoding, all at once, and combining is little more than a copy.
Arrow can read a file's footer but not move its offsets, so the footer's encoding (compact Thrift) is done here.
"""

from typing import Any, BinaryIO

import pyarrow as pa
import pyarrow.parquet as pq

from etnam_core.convert.export import PARQUET_OPTIONS

_MAGIC = b"PAR1"
# Field numbers in parquet.thrift: of FileMetaData, of RowGroup, of ColumnChunk and of ColumnMetaData.
_FILE_ROWS, _GROUPS = 3, 4
_COLUMNS, _GROUP_ROWS, _GROUP_OFFSETS, _ORDINAL = 1, 3, (5,), 7
_CHUNK_OFFSETS, _DETAILS = (2,), 3
_PAGE_OFFSETS = (9, 10, 11)

# The types of values in a footer.
TRUE, FALSE, BYTE, I16, I32, I64, DOUBLE, BINARY, LIST, SET, _, STRUCT = range(1, 13)

# By field number, the type and the value. A list's value is the type of its items and the items.
Struct = dict[int, tuple[int, Any]]


def encode_part(table: pa.Table) -> bytes:
    """Dictionary columns are written with no hashing, and are read back as plain text."""
    sink = pa.BufferOutputStream()
    pq.write_table(
        table,
        sink,
        store_schema=False,
        # They would point into the part from places that joining does not mend.
        write_page_index=False,
        # Every run spans the same names and much the same numbers, so no other column's range rules out a group.
        write_statistics=["run_id"],
        write_batch_size=1 << 14,
        **PARQUET_OPTIONS,
    )
    return sink.getvalue().to_pybytes()


def decode_part(part: bytes) -> pa.Table:
    return pq.ParquetFile(pa.BufferReader(part)).read(use_threads=False)


def columns_of(part: bytes) -> list[str]:
    return pq.read_schema(pa.BufferReader(part)).names


class Joiner:
    """Writes one Parquet file from parts that all have the columns of `schema`. It is whole once `finish` returns."""

    def __init__(self, sink: BinaryIO, schema: pa.Schema) -> None:
        self._sink = sink
        self._footer = _split(encode_part(pa.Table.from_batches([], schema)))[1]
        self._groups: list[bytes] = []
        self._rows = 0
        sink.write(_MAGIC)

    def add(self, part: bytes) -> None:
        pages, footer = _split(part)
        shift = self._sink.tell() - len(_MAGIC)
        self._sink.write(pages)
        for group in footer[_GROUPS][1][1]:
            _move(group, _GROUP_OFFSETS, shift)
            for chunk in group[_COLUMNS][1][1]:
                _move(chunk, _CHUNK_OFFSETS, shift)
                _move(chunk[_DETAILS][1], _PAGE_OFFSETS, shift)
            group.pop(_ORDINAL, None)  # optional, and only encryption needs it
            self._rows += group[_GROUP_ROWS][1]
            self._groups.append(encode_footer(group))

    def finish(self) -> None:
        own = {_FILE_ROWS: (I64, self._rows), _GROUPS: (LIST, (STRUCT, self._groups))}
        footer = encode_footer(self._footer | own)
        self._sink.write(footer + len(footer).to_bytes(4, "little") + _MAGIC)


def _split(part: bytes) -> tuple[memoryview, Struct]:
    end = len(part) - 8 - int.from_bytes(part[-8:-4], "little")
    return memoryview(part)[len(_MAGIC) : end], decode_footer(part[end:-8])


def _move(struct: Struct, fields: tuple[int, ...], shift: int) -> None:
    for field in fields:
        if field in struct and struct[field][1]:  # 0 stands for none
            struct[field] = I64, struct[field][1] + shift


def decode_footer(data: bytes) -> Struct:
    at = 0

    def unsigned() -> int:
        nonlocal at
        number = shift = 0
        while True:
            byte = data[at]
            at += 1
            number |= (byte & 127) << shift
            if byte < 128:
                return number
            shift += 7

    def value(kind: int) -> Any:
        nonlocal at
        if I16 <= kind <= I64:
            number = unsigned()
            return (number >> 1) ^ -(number & 1)
        if kind == STRUCT:
            fields: Struct = {}
            field = 0
            while head := data[at]:
                at += 1
                field = field + (head >> 4) if head >> 4 else value(I16)
                fields[field] = head & 15, None if head & 15 <= FALSE else value(head & 15)
            at += 1
            return fields
        if kind in (LIST, SET):
            head = data[at]
            at += 1
            return head & 15, [value(head & 15) for _ in range(head >> 4 if head < 0xF0 else unsigned())]
        if kind > BINARY:
            raise ValueError(f"no Parquet footer has Thrift type {kind}")
        size = unsigned() if kind == BINARY else 8 if kind == DOUBLE else 1
        at += size
        return data[at - size : at]

    return value(STRUCT)


def encode_footer(struct: Struct) -> bytes:
    """Or any struct of one. A struct within it may be given as bytes, encoded already."""
    out = bytearray()

    def unsigned(number: int) -> None:
        while number > 127:
            out.append(number & 127 | 128)
            number >>= 7
        out.append(number)

    def value(kind: int, item: Any) -> None:
        if I16 <= kind <= I64:
            unsigned((item << 1) ^ (item >> 63))
        elif isinstance(item, dict):
            last = 0
            for field, (inner, content) in sorted(item.items()):
                if field - last <= 15:
                    out.append((field - last) << 4 | inner)
                else:
                    out.append(inner)
                    value(I16, field)
                if inner > FALSE:
                    value(inner, content)
                last = field
            out.append(0)
        elif kind in (LIST, SET):
            inner, items = item
            out.append(min(len(items), 15) << 4 | inner)
            if len(items) >= 15:
                unsigned(len(items))
            for each in items:
                value(inner, each)
        else:
            if kind == BINARY:
                unsigned(len(item))
            out.extend(item)

    value(STRUCT, struct)
    return bytes(out)
