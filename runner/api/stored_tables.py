"""One study's combined tables, read from its store when they are asked for."""

import shutil
import tempfile
import weakref
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from etnam_core.errors import InputError
from etnam_core.notebook.progress import progress_line

from ..store import Store, StoreAwayError, StoreError, open_store
from ..store.record import Ledger, StoreAt, current_id, load_study, result_key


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
