"""What a study needs from the place that keeps it."""

import json
import re
import time
import zlib
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import AbstractContextManager, suppress
from pathlib import Path
from typing import Any, NamedTuple

_KEY = re.compile(r"\w[\w.-]*(/\w[\w.-]*)*", re.ASCII)
_CLOCK_SECONDS = 60.0  # how long a reading of the store's clock is relied on
_CLOCK_ERROR = 2.0


class StoreError(OSError):
    """The store could not do what was asked, or holds something that cannot be read."""


class StoreAwayError(StoreError):
    """The store is unreachable, failing or full, which may pass."""


class StoredObject(NamedTuple):
    key: str
    size: int  # in bytes
    modified: float  # in seconds since 1970, by the store's clock


def is_key(text: str) -> bool:
    return _KEY.fullmatch(text) is not None


def check_key(key: str) -> str:
    if not is_key(key):
        raise ValueError(f"{key!r} is not a store key")
    return key


class Store(ABC):
    """Objects under keys such as `a/b`. A reader sees an object whole or not at all. Safe to share between threads."""

    url: str  # opens the same store from any process
    distant = False  # whether it is a service, with no folder behind its URL
    _clock_read = _clock_ahead = 0.0

    @abstractmethod
    def create(self, key: str, data: bytes, *, durable: bool = True) -> bool:
        """Write unless the key is taken. Of any number of callers, one gets True."""

    @abstractmethod
    def put(self, key: str, data: bytes, *, durable: bool = True) -> None:
        """Write or replace. An object that is not `durable` may be lost or empty after a power cut."""

    @abstractmethod
    def get(self, key: str) -> bytes | None:
        """The object, or None when there is none."""

    @abstractmethod
    def keys(self, prefix: str) -> Iterator[str]:
        """Every key that begins with `prefix`, in no fixed order, fetched as it is needed."""

    @abstractmethod
    def objects(self, prefix: str) -> Iterator[StoredObject]:
        """`keys`, with sizes and times."""

    @abstractmethod
    def folders(self, prefix: str) -> Iterator[str]:
        """The names of the folders directly in the folder `prefix`, or at the top for "". They need not be keys."""

    @abstractmethod
    def get_file(self, key: str, path: Path) -> bool:
        """`get` for what may not fit in memory. False, with `path` untouched, when there is no such object."""

    @abstractmethod
    def delete(self, key: str) -> None:
        """Remove the object if it is there."""

    @abstractmethod
    def put_file(self, key: str, path: Path) -> None:
        """`put` for what may not fit in memory. The file comes from `scratch` and is used up."""

    @abstractmethod
    def move(self, source: str, key: str) -> bool:
        """Give the object `source` another key, replacing what is there. False, with no change, when it is gone."""

    def get_many(self, keys: Iterable[str]) -> Iterator[bytes | None]:
        """`get` for each key in turn. A distant store overlaps the requests."""
        return map(self.get, keys)

    def delete_many(self, keys: Iterable[str]) -> None:
        """`delete` for each key, in no fixed order."""
        for key in keys:
            self.delete(key)

    @abstractmethod
    def scratch(self) -> AbstractContextManager[str]:
        """A temporary local folder."""

    @abstractmethod
    def check(self) -> None:
        """Raise StoreError unless objects can be written, and `create` can be trusted."""

    def now(self) -> float:
        """The time by the store's clock, on which all machines agree to a few seconds whatever their own say."""
        began = time.time()
        if abs(began - self._clock_read) > _CLOCK_SECONDS:
            with suppress(StoreError):  # a reader may have no right to write
                ahead = self._read_clock() - began
                if abs(time.time() - began) < _CLOCK_ERROR:
                    self._clock_ahead = ahead if abs(ahead) > _CLOCK_ERROR else 0.0
            self._clock_read = began
        return time.time() + self._clock_ahead

    def _read_clock(self) -> float:
        return time.time()


def together(store: Store, *calls: Callable[[], Any]) -> list[Any]:
    """What each call returns. They run at once if the store is distant, and else in their order."""
    return begin(store, *calls)()


def begin(store: Store, *calls: Callable[[], Any]) -> Callable[[], list[Any]]:
    """`together`, to be waited for later. If the store is not distant, the calls are only made then."""
    if not store.distant:
        return lambda: [call() for call in calls]
    threads = ThreadPoolExecutor(len(calls))
    futures = [threads.submit(call) for call in calls]
    threads.shutdown(wait=False)

    def results() -> list[Any]:
        wait(futures)
        return [future.result() for future in futures]

    return results


def checksummed(fields: dict[str, Any]) -> bytes:
    """A line with the CRC-32, and then JSON: the form of saved searches and of commits."""
    body = json.dumps(fields, separators=(",", ":")).encode()
    return b"%08x\n%s" % (zlib.crc32(body), body)


def if_undamaged(data: bytes | None) -> dict[str, Any] | None:
    checksum, _, body = (data or b"").partition(b"\n")
    return json.loads(body) if body and checksum == b"%08x" % zlib.crc32(body) else None
