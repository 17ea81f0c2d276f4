"""A store that is only read, for users who have no right to write to it."""

from collections.abc import Iterable, Iterator
from contextlib import AbstractContextManager
from pathlib import Path
from typing import NoReturn

from .folder import local_scratch
from .interface import Store, StoredObject, StoreError


class ReadOnlyStore(Store):
    """Its clock is this machine's, because reading the store's takes a write."""

    def __init__(self, store: Store) -> None:
        self._store = store
        self.url, self.distant = store.url, store.distant

    def get(self, key: str) -> bytes | None:
        return self._store.get(key)

    def get_many(self, keys: Iterable[str]) -> Iterator[bytes | None]:
        return self._store.get_many(keys)

    def get_file(self, key: str, path: Path) -> bool:
        return self._store.get_file(key, path)

    def keys(self, prefix: str) -> Iterator[str]:
        return self._store.keys(prefix)

    def objects(self, prefix: str) -> Iterator[StoredObject]:
        return self._store.objects(prefix)

    def folders(self, prefix: str) -> Iterator[str]:
        return self._store.folders(prefix)

    def scratch(self) -> AbstractContextManager[str]:
        return local_scratch()

    def create(self, key: str, data: bytes, *, durable: bool = True) -> bool:
        self._refuse(f"write {key}")

    def put(self, key: str, data: bytes, *, durable: bool = True) -> None:
        self._refuse(f"write {key}")

    def put_file(self, key: str, path: Path) -> None:
        self._refuse(f"write {key}")

    def move(self, source: str, key: str) -> bool:
        self._refuse(f"write {key}")

    def delete(self, key: str) -> None:
        self._refuse(f"delete {key}")

    def check(self) -> None:
        self._refuse("write")

    def _refuse(self, what: str) -> NoReturn:
        raise StoreError(f"{self.url}: cannot {what}: the store is open for reading only")
