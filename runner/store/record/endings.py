"""Whether anyone should still work on a study. Redis forgets; this marker does not."""

from typing import Literal

from .. import Store
from .guarded import DeletedError
from .overlap import together
from .rounds import round_marker
from .studies import ENDING, ReplacedError, is_store, pointer

End = Literal["cancelled", "combined", "replaced", "deleted"]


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


def reopen(store: Store) -> None:
    store.delete(ENDING)
