"""Whether anyone should still work on a study. Redis forgets; the store does not."""

import math
import time
from collections.abc import Callable
from contextlib import AbstractContextManager, suppress
from typing import Literal, TypeVar

from ...study import Study
from .. import RetryingStore, Store, StoreError, together
from .searches import note_on_search, round_marker
from .studies import ENDING, MARKER, ReplacedError, is_store, make_store, pointer

T = TypeVar("T")
End = Literal["cancelled", "combined", "replaced", "deleted"]

_TRUST_SECONDS = 2.0  # for so long, a distant store that was there is not looked for again


class CancelledError(InterruptedError):
    def __init__(self) -> None:
        super().__init__("the study was cancelled; its finished runs and checkpoints are kept")


def ending(store: Store, study_id: str) -> End | None:
    """`replaced` says that the store has gone on to another study, and `deleted` that there is no store.

    A round is cancelled or replaced with its parent. It has nothing to combine, and counts as `combined` once closed.
    """
    marker, current = together(store, lambda: store.get(ENDING), lambda: pointer(store))
    if marker == f"cancelled {study_id}".encode():
        return "cancelled"
    if marker == f"combined {study_id}".encode():
        return "combined"
    if current is None:
        return None if is_store(store) else "deleted"
    if current == study_id:
        return None
    parent, is_open = round_marker(store, study_id)
    if parent != current:
        return "replaced"
    if marker == f"cancelled {parent}".encode():
        return "cancelled"
    return None if is_open else "combined"


def raise_if_over(store: Store, end: End | None) -> None:
    """For whoever still works on a study, or waits for it."""
    if end == "cancelled":
        raise CancelledError
    if end == "replaced":
        raise ReplacedError(store)
    if end == "deleted":
        raise DeletedError(store)


def cancel(store: Store, study_id: str) -> None:
    store.put(ENDING, f"cancelled {study_id}".encode())


def abandon_search(store: Store, study: Study, why: str) -> None:
    """For a search on workers that cannot go on. As after `cancel`, no worker tries until it is resumed."""
    if study.search and not ending(store, study.id):
        note_on_search(store, study.search["key"], why)
        cancel(store, study.id)


def reopen(store: Store) -> None:
    make_store(store)
    store.delete(ENDING)


class DeletedError(StoreError):
    def __init__(self, store: Store) -> None:
        super().__init__(f"{store.url}: the store was deleted, so its study is dropped")


class GuardedStore(RetryingStore):
    """Looks for the store before it writes, so that those who still work on a deleted one do not make it again.

    What it wrote just as the store was deleted, the next look takes back.
    """

    def __init__(self, store: Store, seconds: float = 0.0, on_wait: Callable[[str], None] = lambda _: None) -> None:
        super().__init__(store, seconds, on_wait)
        self.deleted = False
        self._marker: bytes | None = None
        self._seen = -math.inf
        self._unconfirmed: set[str] = set()  # written since the last look

    def confirm(self) -> None:
        """Raise DeletedError unless the store is still there."""
        written, asked = self._unconfirmed.copy(), time.monotonic()
        self._marker = marker = super().get(MARKER)
        self.deleted = deleted = marker is None
        self._seen = -math.inf if deleted else asked
        self._unconfirmed -= written
        if deleted:
            self.delete_many(written)
            raise DeletedError(self)

    def settle(self) -> None:
        """Call it after the last write."""
        if self._unconfirmed:
            with suppress(StoreError):
                self.confirm()

    def get(self, key: str) -> bytes | None:
        return self._marker if key == MARKER and self._is_trusted() else super().get(key)

    def scratch(self) -> AbstractContextManager[str]:
        self._guard()
        return super().scratch()

    def check(self) -> None:
        self._guard()
        super().check()

    def now(self) -> float:
        if not self.distant:  # a folder's clock is read from a file that is written there
            self._guard()
        return super().now()

    def _write(self, key: str, request: Callable[[], T]) -> T:
        self._guard()
        written = super()._write(key, request)
        if written is not False:  # by which `create` and `move` say that they changed nothing
            self._unconfirmed.add(key)
        return written

    def _guard(self) -> None:
        if not self._is_trusted():
            self.confirm()

    def _is_trusted(self) -> bool:
        return self.distant and time.monotonic() - self._seen < _TRUST_SECONDS
