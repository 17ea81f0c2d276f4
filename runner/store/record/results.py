"""Writing to a store's `results/`, where users keep their own work too.

Combining changes a store only by moving drafts, so whoever deletes those has stopped it, even if it is frozen.
"""

import re
import secrets
from collections.abc import Collection, Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, nullcontext, suppress
from pathlib import Path

from etnam_core.files import STORE_RECORD, is_own, record_line, refuse_to_replace

from .. import Store, StoreError

_DRAFTS = "record/drafts/"
_DRAFT_KEY = re.compile(rf"{_DRAFTS}[0-9a-f]{{16}}(-\d+)?")
# An upload holds parts of its file in memory, so only small results are sent all at once.
_FILES_AT_ONCE = 3
_SMALL_BYTES = 128 << 20


def result_key(table: str) -> str:
    return f"results/{table}.parquet"


def own_results(store: Store, tables: Collection[str], to_write: Collection[str] = ()) -> list[str]:
    """The keys of etnam's files of these tables, in any format, which may be deleted.

    Raises InputError if a file of the user's has the key of one of the tables `to_write`.
    """
    needed = set(map(result_key, to_write))
    stems = {f"results/{table}" for table in tables}
    found = [key for key in store.keys("results/") if key in needed or key.rpartition(".")[0] in stems]
    if not found:
        return []
    from etnam_core.convert.export import is_earlier_table

    record, own, others = store.get(STORE_RECORD) or b"", [], []
    with store.scratch() if store.distant else nullcontext(store.url) as folder:
        for key in found:
            path = Path(folder, Path(key).name if store.distant else key)
            if store.distant:
                store.get_file(key, path)
            # A store of format 1 has tables that are not in the record.
            if is_own(path, record) or (not path.is_symlink() and is_earlier_table(path)):
                own.append(key)
            elif key in needed and path.exists():
                others.append(f"{store.url}/{key}")
    refuse_to_replace(others)
    return [key for key in own if key.rpartition(".")[0] in stems]


def record_with(store: Store, files: Mapping[str, Path]) -> bytes:
    """What the record must be before these files, by key, are put in `results/`."""
    record = store.get(STORE_RECORD) or b""
    lines = (record_line(key.removeprefix("results/"), path) for key, path in files.items())
    return record + b"".join(line for line in lines if line not in record)


class Drafts:
    """One attempt at combining. Its marker is written before it reads anything, and stands until it is overtaken."""

    def __init__(self, store: Store, marker: str) -> None:
        self._store, self._marker = store, marker
        self.by_key: dict[str, str] = {}

    def write(self, files: Mapping[str, Path]) -> bool:
        """Store the files, by the keys that they are to get. False if the attempt was overtaken."""
        self.by_key = {key: f"{self._marker}-{number}" for number, key in enumerate(files)}
        small = sum(file.stat().st_size for file in files.values()) < _SMALL_BYTES
        with ThreadPoolExecutor(len(files) if small else _FILES_AT_ONCE) as threads:  # they only wait
            list(threads.map(self._store.put_file, self.by_key.values(), files.values()))
        # If the marker is still there, whoever deletes it will find every draft afterwards.
        return self._store.get(self._marker) is not None

    def move(self, *keys: str) -> bool:
        """False if the attempt was overtaken."""
        with ThreadPoolExecutor(len(keys)) as threads:
            return all(list(threads.map(lambda key: self._store.move(self.by_key.pop(key), key), keys)))


@contextmanager
def drafting(store: Store) -> Iterator[Drafts]:
    """Overtakes every earlier attempt."""
    marker = _DRAFTS + secrets.token_hex(8)
    store.put(marker, b"", durable=False)
    drafts = Drafts(store, marker)
    try:
        delete_drafts(store, but=marker)
        yield drafts
    finally:
        with suppress(StoreError):  # the next attempt deletes them
            store.delete_many([marker, *drafts.by_key.values()])


def delete_drafts(store: Store, but: str = "") -> None:
    """Once this returns, no combining that began before it can change the store."""
    for _ in range(2):  # the second time for drafts that were written just before their marker went
        store.delete_many([key for key in store.keys(_DRAFTS) if _DRAFT_KEY.fullmatch(key) and key != but])
