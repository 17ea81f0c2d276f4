"""A result's tables, read from its store when they are asked for, and the store that a result stands for."""

import os
import shutil
import tempfile
import weakref
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, Protocol, TypeAlias, cast, runtime_checkable

import pyarrow as pa
import pyarrow.parquet as pq

from etnam_core.errors import InputError
from etnam_core.notebook.progress import progress_line

from ..store import Store, StoreAwayError, StoreError, open_store
from ..store.record import Ledger, StoreAt, current_id, load_study, result_key
from .arguments import Address


class StoredTables(Mapping[str, pa.Table]):
    """They stay those of their own study when the store goes on to another, as it does when a cell is run again."""

    def __init__(self, url: str, study_id: str | None, names: list[str]) -> None:
        self._url, self._study_id, self._names = url, study_id, names
        self._files: dict[str, Path] = {}

    def __getitem__(self, name: str) -> pa.Table:
        if name not in self._names:
            raise KeyError(name)
        if not self._files:
            store = open_store(self._url, read_only=True)
            # Asked on both sides of the read, since another study may take over meanwhile.
            data = store.get(result_key(name)) if self.is_current() else None
            if not self.is_current():
                self.combine()
            elif data is None:
                raise StoreError(f"{self._url}: {result_key(name)} is gone; run the study again")
            else:
                # Arrow's threads would still hold the bytes afterwards, and abort a script that ends just then.
                return pq.ParquetFile(pa.BufferReader(data)).read(use_threads=False)
        return pq.read_table(self._files[name])

    def __contains__(self, name: object) -> bool:
        return name in self._names

    def __iter__(self) -> Iterator[str]:
        return iter(self._names)

    def __len__(self) -> int:
        return len(self._names)

    def __repr__(self) -> str:
        return f"<tables {', '.join(self._names)}>"

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_files": {}}  # they go with this object

    def is_current(self) -> bool:
        return self._study_id is None or current_id(open_store(self._url, read_only=True)) == self._study_id

    def store(self) -> Store:
        """For reading only, with this study as its current one."""
        store = open_store(self._url, read_only=True)
        if self._study_id is None or self.is_current():
            return store
        try:
            load_study(store, self._study_id)
        except (StoreError, InputError) as error:
            if isinstance(error, StoreAwayError):
                raise
            raise StoreError(f"{self._url}: this study is no longer in the store; run it again") from None
        return StoreAt(store, self._study_id)

    def combine(self) -> Ledger:
        """Make the tables in a temporary folder, for when the store's own `results/` will not do."""
        from ..results.combine import snapshot

        folder = tempfile.mkdtemp(prefix="etnam-")
        weakref.finalize(self, shutil.rmtree, folder, ignore_errors=True)
        store = self.store()
        with progress_line("Combining the runs"):
            ledger, self._files = snapshot(StoreAt(store, self._study_id or load_study(store).id), Path(folder))
        return ledger


@runtime_checkable
class Result(Protocol):
    """A StudyResult or an InvestResult, whose own module takes long to import."""

    @property
    def store(self) -> str: ...

    @property
    def tables(self) -> Mapping[str, pa.Table]: ...


Results: TypeAlias = Address | Result


def store_of(results: Results) -> Store:
    """A store to read, whose current study is the one meant."""
    if isinstance(results, Result):
        return cast(StoredTables, results.tables).store()
    return open_store(address_of(results), read_only=True)


def address_of(results: Results) -> Address:
    """Of a store whose current study is the one meant."""
    if isinstance(results, str | os.PathLike):
        return results
    if not isinstance(results, Result):
        raise TypeError(f"give a study's result or the address of its store, not a {type(results).__name__}")
    if not cast(StoredTables, results.tables).is_current():
        advice = "give each study a name or a store of its own, and run it again"
        raise InputError.at(results.store, f"another study has taken this one's place in the store; {advice}")
    return results.store
