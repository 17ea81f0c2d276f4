"""Deletes what a store does not need, in an order that leaves it whole after every step."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

from .. import Store, StoredObject, StoreError
from .drafts import delete_drafts
from .housekeeping import can_keep_house, housekeeping
from .leases import COMBINE, held
from .needs import Surplus, find_surplus
from .studies import load_study, pointer

_STEP = 64  # objects between two looks at which study is current
_AT_ONCE = 8


def prune(store: Store) -> Surplus:
    """Return what was deleted."""
    load_study(store)  # nothing may be written to what is not a store
    with suppress(OSError), store.scratch():  # making one first clears away the drafts of dead processes
        pass
    if not held(store, [COMBINE]):
        delete_drafts(store)
    begun = None
    if not can_keep_house(store):
        begun = find_surplus(store)
        with suppress(_HasRoom):
            _Pruning(store, begun, is_full=True).finish()
            return begun
    with housekeeping(store):
        surplus = find_surplus(store)
        _Pruning(store, surplus).finish()
    return begun or surplus


class _HasRoom(Exception):
    pass


class _Pruning:
    def __init__(self, store: Store, surplus: Surplus, is_full: bool = False) -> None:
        """While the store `is_full` it needs no lease, since nobody can submit or copy to it either."""
        self._store, self._surplus, self._is_full = store, surplus, is_full
        self._step = 1 if is_full else _STEP

    def finish(self) -> None:
        unneeded, delete = self._surplus.unneeded, self._store.delete_many
        # No commit may outlive its batch. And while a commit's number stays taken, its batch is known to be spent.
        self._in_steps(self._empty, [each for each in (*unneeded["commits"], *self._surplus.emptied) if each.size])
        for kind in ("batches", "attempts", "checkpoints", "starts", "rounds", "invest"):
            self._in_steps(delete, unneeded[kind])
        for commits in _highest_first(unneeded["commits"]):
            self._in_steps(delete, commits)
        for each in (*unneeded["studies"], *unneeded["models"]):
            self._delete_unless_wanted(each.key)

    def _in_steps(self, act: Callable[[list[str]], None], objects: Sequence[StoredObject]) -> None:
        for first in range(0, len(objects), self._step):
            self._check()
            act([each.key for each in objects[first : first + self._step]])

    def _empty(self, keys: list[str]) -> None:
        with ThreadPoolExecutor(_AT_ONCE) as threads:
            list(threads.map(lambda key: self._store.put(key, b""), keys))

    def _delete_unless_wanted(self, key: str) -> None:
        """Runs can be solved again, but a study that was submitted at this very moment needs its file and model."""
        data = self._store.get(key)
        self._check()
        self._store.delete(key)
        if data is not None and self._is_replaced():
            self._store.put(key, data)
            self._check()

    def _is_replaced(self) -> bool:
        return pointer(self._store) != self._surplus.study.id

    def _check(self) -> None:
        if self._is_replaced():
            raise StoreError(
                f"{self._store.url}: another study took over the store meanwhile, so pruning stopped; "
                "prune again to see what that study does not need"
            )
        if self._is_full and can_keep_house(self._store):
            raise _HasRoom


def _highest_first(commits: Iterable[StoredObject]) -> list[list[StoredObject]]:
    """Grouped by number, because a block's commits must never have a gap."""
    by_number = defaultdict(list)
    for commit in commits:
        by_number[int(commit.key.rpartition("-")[2])].append(commit)
    return [by_number[number] for number in sorted(by_number, reverse=True)]
