"""What a study needs from the place that keeps it."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator
from contextlib import AbstractContextManager
from pathlib import Path
from tempfile import TemporaryDirectory


class StoreError(OSError):
    """The store could not do what was asked, or holds something that cannot be read."""


class Store(ABC):
    """Objects under keys such as `a/b`. A reader sees an object whole or not at all. Safe to share between threads."""

    url: str  # opens the same store from any process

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
    def delete(self, key: str) -> None:
        """Remove the object if it is there."""

    @abstractmethod
    def put_file(self, key: str, path: Path) -> None:
        """`put` for what may not fit in memory. The file comes from `scratch` and is used up."""

    def get_many(self, keys: Iterable[str]) -> Iterator[bytes | None]:
        """`get` for each key in turn. A distant store overlaps the requests."""
        return map(self.get, keys)

    def scratch(self) -> AbstractContextManager[str]:
        """A temporary local folder."""
        return TemporaryDirectory(prefix="etnam-")
