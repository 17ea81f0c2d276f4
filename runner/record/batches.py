"""The tables and final bases of several runs in one object: a zip of Arrow streams."""

import io
import json
import zipfile
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import accumulate
from typing import Any

import pyarrow as pa

from runner.store import Store, StoreError

_BASES = "bases"
_PACKED = pa.ipc.IpcWriteOptions(compression="zstd", use_threads=False)


@dataclass(frozen=True)
class Answer:
    """All that is kept of one run. `row` is its part of the `runs` table."""

    row: dict[str, Any]
    tables: Mapping[str, pa.Table] = field(default_factory=dict)
    basis: bytes | None = None

    @property
    def size(self) -> int:
        return sum(table.get_total_buffer_size() for table in self.tables.values()) + len(self.basis or b"")


class DamagedBatchError(StoreError):
    def __init__(self, store: Store, key: str) -> None:
        super().__init__(f"{store.url}: {key} is missing or damaged")
        self.key = key


def pack(answers: Sequence[Answer]) -> bytes:
    tables = {_BASES: pa.table({"basis": pa.array([answer.basis for answer in answers], pa.large_binary())})}
    counts = {}
    for name in dict.fromkeys(name for answer in answers for name in answer.tables):
        parts = [answer.tables.get(name) for answer in answers]
        counts[name] = [0 if part is None else part.num_rows for part in parts]
        tables[name] = pa.concat_tables([part for part in parts if part is not None]).combine_chunks()
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        archive.writestr("rows.json", json.dumps(counts))
        for name, table in tables.items():
            sink = pa.BufferOutputStream()
            with pa.ipc.new_stream(sink, table.schema, options=_PACKED) as writer:
                writer.write_table(table)
            archive.writestr(f"{name}.arrows", sink.getvalue().to_pybytes())
    return packed.getvalue()


class Batch:
    """A stored batch. A run is known by its place in the commit that names the batch."""

    def __init__(self, store: Store, key: str, data: bytes | None = None) -> None:
        """`data` is the object, if it has been fetched already."""
        data = data or store.get(key)
        try:
            with zipfile.ZipFile(io.BytesIO(data or b"")) as archive:
                self._members = {name: archive.read(name) for name in archive.namelist()}
            counts = json.loads(self._members["rows.json"])
            if any(f"{name}.arrows" not in self._members for name in (_BASES, *counts)):
                raise KeyError(key)
        except MemoryError:
            raise
        except Exception as error:  # zipfile has a different one for each place that can be damaged
            raise DamagedBatchError(store, key) from error
        self._starts = {name: [0, *accumulate(rows)] for name, rows in counts.items()}

    def table(self, name: str) -> pa.Table:
        """The rows of all its runs, one run after another."""
        return pa.ipc.open_stream(self._members[f"{name}.arrows"]).read_all()

    def span(self, name: str, first: int, last: int) -> tuple[int, int]:
        """The first row and the number of rows of the runs from place `first` up to `last`."""
        starts = self._starts[name]
        return starts[first], starts[last] - starts[first]

    def basis(self, place: int) -> bytes | None:
        return self.table(_BASES)["basis"][place].as_py()
