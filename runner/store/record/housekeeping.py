"""The lease that keeps pruning apart from copying, and from the first moments of a new study."""

import time
from collections.abc import Iterator
from contextlib import contextmanager

from .. import Store, StoreError
from .leases import Lease, held

_NAME = "housekeeping"
_PAUSE_SECONDS = 0.2


@contextmanager
def housekeeping(store: Store) -> Iterator[None]:
    while (lease := Lease.take(store, _NAME)) is None:
        time.sleep(_PAUSE_SECONDS)
    with lease.kept():
        yield


def can_keep_house(store: Store) -> bool:
    """Whether the lease can be written, which it cannot on a full disk."""
    await_housekeeping(store)
    try:
        if lease := Lease.take(store, _NAME):
            lease.release()
    except StoreError:
        return False
    return True


def await_housekeeping(store: Store) -> None:
    while held(store, [_NAME]):
        time.sleep(_PAUSE_SECONDS)
