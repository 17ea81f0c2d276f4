"""The tables and final bases of several runs in one object: a zip with a part of each table."""

import io
import json
import zipfile
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import accumulate
from typing import Any

import numpy as np
import pyarrow as pa

from etnam_core.output.arrow import coded, texts
from etnam_core.output.schemas import SCHEMAS

from .. import Store, StoreError
from .parts import columns_of, decode_part, encode_part

_BASES = "bases"
_CELL_BYTES = 12


@dataclass(frozen=True)
class Answer:
    """All that is kept of one run. `row` is its part of the `runs` table."""

    row: dict[str, Any]
    tables: Mapping[str, pa.Table] = field(default_factory=dict)
    basis: bytes | None = None

    @cached_property
    def size(self) -> int:
        """Roughly the bytes that it takes in memory. Arrow's exact count is slow, and counts shared names each time."""
        cells = sum(table.num_rows * table.num_columns for table in self.tables.values())
        return cells * _CELL_BYTES + len(self.basis or b"")


class DamagedBatchError(StoreError):
    def __init__(self, store: Store, key: str) -> None:
        super().__init__(f"{store.url}: {key} is missing or damaged")
        self.key = key


def pack(answers: Sequence[Answer]) -> bytes:
    run_ids = texts([answer.row["run_id"] for answer in answers])
    counts = {_BASES: [len(answer.basis or b"") for answer in answers]}
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        archive.writestr(_BASES, b"".join(answer.basis or b"" for answer in answers))
        for name in dict.fromkeys(name for answer in answers for name, rows in answer.tables.items() if len(rows)):
            parts = [answer.tables.get(name) for answer in answers]
            counts[name] = [0 if part is None else part.num_rows for part in parts]
            table = pa.concat_tables([part for part in parts if part is not None]).combine_chunks()
            owners = np.repeat(np.arange(len(answers), dtype=np.int32), counts[name])
            archive.writestr(_member(name), encode_part(table.add_column(0, "run_id", coded(run_ids, owners))))
        archive.writestr("rows.json", json.dumps(counts))
    return packed.getvalue()


def stored_schema(name: str) -> pa.Schema:
    return SCHEMAS[name].insert(0, pa.field("run_id", pa.string()))


def _member(name: str) -> str:
    return name if name == _BASES else f"{name}.parquet"


class Batch:
    """A stored batch. A run is known by its place in the commit that names the batch."""

    def __init__(self, store: Store, key: str, data: bytes | None = None) -> None:
        """`data` is the object, if it has been fetched already."""
        data = data or store.get(key)
        try:
            with zipfile.ZipFile(io.BytesIO(data or b"")) as archive:
                self._members = {name: archive.read(name) for name in archive.namelist()}
            counts = json.loads(self._members["rows.json"])
            if any(_member(name) not in self._members for name in (_BASES, *counts)):
                raise KeyError(key)
        except MemoryError:
            raise
        except Exception as error:  # zipfile has a different one for each place that can be damaged
            raise DamagedBatchError(store, key) from error
        self._starts = {name: [0, *accumulate(rows)] for name, rows in counts.items()}

    def part(self, name: str) -> bytes:
        """The rows of all its runs, one run after another, as Parquet with `run_id` and this release's columns."""
        stored = self._members.get(_member(name))
        return stored if stored and columns_of(stored) == stored_schema(name).names else encode_part(self.rows(name))

    def rows(self, name: str) -> pa.Table:
        """The same rows, decoded. A column that came after the batch is null, and a table that it lacks is empty."""
        schema = stored_schema(name)
        if name not in self._starts:
            return pa.Table.from_batches([], schema)
        members = _member(name), f"{name}.later.parquet"  # in format 1, the second may hold the last columns
        tables = [decode_part(self._members[member]) for member in members if member in self._members]
        found = {column: table[column] for table in tables for column in table.column_names}
        columns = [found[each.name] if each.name in found else pa.nulls(len(tables[0]), each.type) for each in schema]
        return pa.Table.from_arrays(columns, schema=schema)

    def table(self, name: str) -> pa.Table:
        """The same rows without `run_id`."""
        return self.rows(name).remove_column(0)

    def span(self, name: str, first: int, last: int) -> tuple[int, int]:
        """The first row and the number of rows of the runs from place `first` up to `last`."""
        starts = self._starts.get(name)
        return (starts[first], starts[last] - starts[first]) if starts else (0, 0)

    def basis(self, place: int) -> bytes | None:
        first, size = self.span(_BASES, place, place + 1)
        return self._members[_BASES][first : first + size] or None
