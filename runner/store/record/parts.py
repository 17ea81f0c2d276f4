"""Parts of a result table: small Parquet files that are joined into one without being decoded.

The solving processes thus do the encoding, all at once, and combining is little more than a copy.
"""

from typing import BinaryIO

import pyarrow as pa
import pyarrow.parquet as pq

from etnam_core.convert.export import PARQUET_OPTIONS

from . import thrift

_MAGIC = b"PAR1"
# Field numbers in parquet.thrift: of FileMetaData, of RowGroup, of ColumnChunk and of ColumnMetaData.
_FILE_ROWS, _GROUPS = 3, 4
_COLUMNS, _GROUP_ROWS, _GROUP_OFFSETS, _ORDINAL = 1, 3, (5,), 7
_CHUNK_OFFSETS, _DETAILS = (2,), 3
_PAGE_OFFSETS = (9, 10, 11)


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
            self._groups.append(thrift.encode(group))

    def finish(self) -> None:
        own = {_FILE_ROWS: (thrift.I64, self._rows), _GROUPS: (thrift.LIST, (thrift.STRUCT, self._groups))}
        footer = thrift.encode(self._footer | own)
        self._sink.write(footer + len(footer).to_bytes(4, "little") + _MAGIC)


def _split(part: bytes) -> tuple[memoryview, thrift.Struct]:
    end = len(part) - 8 - int.from_bytes(part[-8:-4], "little")
    return memoryview(part)[len(_MAGIC) : end], thrift.decode(part[end:-8])


def _move(struct: thrift.Struct, fields: tuple[int, ...], shift: int) -> None:
    for field in fields:
        if field in struct and struct[field][1]:  # 0 stands for none
            struct[field] = thrift.I64, struct[field][1] + shift
