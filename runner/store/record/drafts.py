"""Combining changes a store only by moving drafts, so whoever deletes those has stopped it, even if it is frozen."""

import re
import secrets
from collections.abc import Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from pathlib import Path

from .. import Store, StoreError

_FOLDER = "record/drafts/"
_KEY = re.compile(rf"{_FOLDER}[0-9a-f]{{16}}(-\d+)?")
# An upload holds parts of its file in memory, so only small results are sent all at once.
_FILES_AT_ONCE = 3
_SMALL_BYTES = 128 << 20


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
    marker = _FOLDER + secrets.token_hex(8)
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
        store.delete_many([key for key in store.keys(_FOLDER) if _KEY.fullmatch(key) and key != but])
