"""Deletes what a store does not need, in an order that leaves it whole after every step.

An object that is not recognised here is always needed.
"""

import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass

from ...study import Study
from .. import Store, StoreAwayError, StoredObject, StoreError
from .bases import start_id
from .commits import Commit, read_commits
from .leases import COMBINE, can_keep_house, held, housekeeping, live_notes
from .ledger import Ledger
from .results import delete_drafts
from .searches import rounds_of, scenario_start_id
from .studies import CURRENT, load_study, pointer

# For so long, an object that nothing names yet is taken for the first half of someone's write.
GRACE_SECONDS = 3600.0

_ID = "[0-9a-f]{16}"
_PLACE = rf"(?P<block>(?P<owner>{_ID})/\d+)-(?P<number>\d+)"
# By folder of `record/`. An object's `owner` is the study, model, solve or search that it serves.
_KINDS = {
    "studies": rf"(?P<owner>{_ID})\.json",
    "models": "(?P<owner>[0-9a-f]{64})",
    "commits": _PLACE,
    "batches": rf"{_PLACE}-[0-9a-f]{{8}}\.zip",
    "starts": f"(?P<owner>{_ID})",
    "checkpoints": rf"(?P<owner>{_ID})-\d+-\d+",
    "invest": f"(?P<owner>{_ID})",
    "rounds": f"(?P<owner>{_ID})",
    "attempts": rf"(?P<owner>{_ID})/\d+/{_ID}-\d+",
}
_PATTERNS = {kind: re.compile(f"record/{kind}/{name}", re.ASCII) for kind, name in _KINDS.items()}

Found = list[tuple[StoredObject, re.Match[str]]]

_STEP = 64  # objects between two looks at which study is current
_AT_ONCE = 8


@dataclass(frozen=True)
class Surplus:
    """What a store can do without, for as long as `study` is its current one."""

    study: Study
    unneeded: dict[str, list[StoredObject]]  # by kind
    # Commits to empty but not to delete, since a higher number of their block is in use.
    emptied: list[StoredObject]
    kept_bytes: int

    @property
    def by_kind(self) -> dict[str, list[StoredObject]]:
        everything = {**self.unneeded, "commits": [*self.unneeded["commits"], *self.emptied]}
        return {kind: found for kind, found in everything.items() if found}


def find_surplus(store: Store) -> Surplus:
    study = load_study(store)
    # Listed before the commits are read, so that a batch which is committed meanwhile is seen to be.
    objects = list(store.objects("record/"))
    found = {
        kind: [(each, name) for each in objects if (name := pattern.fullmatch(each.key))]
        for kind, pattern in _PATTERNS.items()
    }
    lately = store.now() - GRACE_SECONDS
    # A study that is being submitted is written before it is made current.
    since = max([lately, *(each.modified for each in objects if each.key == CURRENT)])
    arriving = {name["owner"] for each, name in found["studies"] + found["models"] if each.modified > since}
    stored = {name["owner"] for _, name in found["studies"]}
    # The workers of a study that was replaced take a moment to stop.
    being_solved = {study_id for study_id in stored - {study.id} if live_notes(store, study_id)}
    others = (stored & arriving).union(being_solved, rounds_of(store, pointer(store))) - {study.id}
    studies = [study, *_readable(store, others)]
    owners = arriving.union(others, *map(_owners, studies))

    commits = list(read_commits(store))
    used = {key for each in studies for key in _standing(each, commits)}
    spent = {each.key for each, name in found["commits"] if name["owner"] not in owners and each.key not in used}
    named = {commit.batch: False for commit in commits} | {c.batch: True for c in commits if c.key not in spent}
    taken = {(name["block"], name["number"]) for _, name in found["commits"]}

    def awaits_commit(batch: StoredObject, name: re.Match[str]) -> bool:
        is_open = batch.key not in named and (name["block"], name["number"]) not in taken
        return is_open and (name["owner"] in owners or batch.modified > lately)

    awaited = [(each, name) for each, name in found["batches"] if awaits_commit(each, name)]
    staying = {each.key for each, _ in awaited} | {key for key, stays in named.items() if stays}
    highest = _highest([*awaited, *(pair for pair in found["commits"] if pair[0].key not in spent)])
    below = {each.key for each, name in found["commits"] if int(name["number"]) < highest[name["block"]]}

    unneeded = {kind: [each for each, name in found[kind] if name["owner"] not in owners] for kind in found}
    unneeded["batches"] = [each for each, _ in found["batches"] if each.key not in staying]
    unneeded["commits"] = [each for each, _ in found["commits"] if each.key in spent and each.key not in below]
    emptied = [each for each, _ in found["commits"] if each.key in spent and each.key in below and each.size]
    freed = sum(each.size for some in (*unneeded.values(), emptied) for each in some)
    return Surplus(study, unneeded, emptied, sum(each.size for each in (*objects, *store.objects("results/"))) - freed)


def _readable(store: Store, study_ids: Iterable[str]) -> Iterator[Study]:
    for study_id in study_ids:
        try:
            yield load_study(store, study_id)
        except StoreAwayError:
            raise
        except StoreError:  # nobody can solve a damaged study
            continue


def _owners(study: Study) -> set[str]:
    objectives = {study.objective_of(run) for run in range(len(study.run_ids))}
    owners = {study.id, study.model, *study.run_ids, *(start_id(study, objective) for objective in objectives)}
    if study.search is not None:
        key = study.search["key"]
        owners |= {key, *(scenario_start_id(key, run) for run in range(len(study.run_ids)))}
    return owners


def _standing(study: Study, commits: Sequence[Commit]) -> set[str]:
    """The commits, of whichever study, that hold its results and the stopped runs that it takes further."""
    ledger = Ledger(study, commits)
    return {entry.commit.key for entry in (ledger.paused | ledger.finished).values()}


def _highest(found: Found) -> defaultdict[str, int]:
    highest: defaultdict[str, int] = defaultdict(int)
    for _, name in found:
        highest[name["block"]] = max(highest[name["block"]], int(name["number"]))
    return highest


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
