"""Stores that wrap another: one that waits out an outage, and one that is only read."""

import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager
from pathlib import Path
from typing import NoReturn, TypeVar

from .folder import local_scratch
from .interface import Store, StoreAwayError, StoredObject, StoreError

T = TypeVar("T")
_PAUSE_SECONDS = 0.5


class WrappedStore(Store):
    """Passes requests on to another store. A subclass steps in at `_write`, or at `_ask` for reads too."""

    def __init__(self, store: Store) -> None:
        self._store = store
        self.url, self.distant = store.url, store.distant

    def create(self, key: str, data: bytes, *, durable: bool = True) -> bool:
        return self._write(key, lambda: self._store.create(key, data, durable=durable))

    def put(self, key: str, data: bytes, *, durable: bool = True) -> None:
        self._write(key, lambda: self._store.put(key, data, durable=durable))

    def put_file(self, key: str, path: Path) -> None:
        self._write(key, lambda: self._store.put_file(key, path))

    def move(self, source: str, key: str) -> bool:
        return self._write(key, lambda: self._store.move(source, key))

    def get(self, key: str) -> bytes | None:
        return self._ask(lambda: self._store.get(key))

    def get_many(self, keys: Iterable[str]) -> Iterator[bytes | None]:
        return self._store.get_many(keys)

    def get_file(self, key: str, path: Path) -> bool:
        return self._ask(lambda: self._store.get_file(key, path))

    def keys(self, prefix: str) -> Iterator[str]:
        return iter(self._ask(lambda: list(self._store.keys(prefix))))

    def objects(self, prefix: str) -> Iterator[StoredObject]:
        return iter(self._ask(lambda: list(self._store.objects(prefix))))

    def folders(self, prefix: str) -> Iterator[str]:
        return iter(self._ask(lambda: list(self._store.folders(prefix))))

    def _write(self, key: str, request: Callable[[], T]) -> T:
        return self._ask(request)

    def _ask(self, request: Callable[[], T]) -> T:
        return request()


class RetryingStore(WrappedStore):
    """Waits out an outage, for a process that holds work which it would otherwise lose.

    It asks again for up to `seconds`, which may be changed at any time. `on_wait` hears why.
    """

    def __init__(self, store: Store, seconds: float, on_wait: Callable[[str], None] = lambda _: None) -> None:
        super().__init__(store)
        self.seconds, self._on_wait = seconds, on_wait

    def get_many(self, keys: Iterable[str]) -> Iterator[bytes | None]:
        """Together they may not fit in memory, so after an outage it goes on from the one that failed."""
        left = deque(keys)
        try:
            for data in self._store.get_many(list(left)):
                left.popleft()
                yield data
        except StoreAwayError:
            if not self.seconds:
                raise
            yield from map(self.get, left)

    def delete(self, key: str) -> None:
        self._ask(lambda: self._store.delete(key))

    def delete_many(self, keys: Iterable[str]) -> None:
        unwanted = list(keys)
        self._ask(lambda: self._store.delete_many(unwanted))

    def scratch(self) -> AbstractContextManager[str]:
        return self._store.scratch()

    def check(self) -> None:
        self._ask(self._store.check)

    def now(self) -> float:
        return self._store.now()

    def _ask(self, request: Callable[[], T]) -> T:
        began = time.monotonic()
        while True:
            try:
                return request()
            except StoreAwayError as error:
                if time.monotonic() - began >= self.seconds:
                    raise
                self._on_wait(str(error))
            time.sleep(_PAUSE_SECONDS)


class ReadOnlyStore(WrappedStore):
    """For users who have no right to write. Its clock is this machine's, because reading the store's takes a write."""

    def scratch(self) -> AbstractContextManager[str]:
        return local_scratch()

    def delete(self, key: str) -> None:
        self._refuse(f"delete {key}")

    def check(self) -> None:
        self._refuse("write")

    def _write(self, key: str, request: Callable[[], T]) -> T:
        self._refuse(f"write {key}")

    def _refuse(self, what: str) -> NoReturn:
        raise StoreError(f"{self.url}: cannot {what}: the store is open for reading only")
