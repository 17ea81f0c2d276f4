"""How runs ended: their commits and their failed attempts.

A commit is a small create-only object that says which runs are finished, how, and which batch holds their tables.
"""

import secrets
import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial
from itertools import count
from typing import Any

from etnam_core.output.schemas import SCHEMAS

from ...release import release
from ...study import Study
from .. import Store, together
from ..interface import checksummed, if_undamaged
from .searches import is_round

COMMITS = "record/commits/"
_AT_ONCE = 32  # they are small, so more than `get_many` dares
_FIRST_TABLES = (
    *("routes", "route_links", "route_resources", "links", "link_flows", "node_flows", "mode_flows"),
    *("demands", "resources", "constraints", "bottlenecks"),
)

_ATTEMPTS = "record/attempts/"


@dataclass(frozen=True)
class Commit:
    store: Store = field(compare=False, repr=False)
    key: str
    at: float
    batch: str
    size: int  # of the batch once unpacked
    elapsed: float  # what its runs took, all stages included
    tables: Sequence[str]
    time_limit: float | None
    max_iterations: int | None
    retries: int
    rows: Sequence[dict[str, Any]]
    # A commit of format 1 may lack these.
    known_tables: Sequence[str] = _FIRST_TABLES
    tie_break: bool = True  # so that such runs are not solved again
    exact_prices: bool = False
    etnam_version: str | None = None

    def has(self, table: str) -> bool:
        """A table that came after the release that solved these runs has no rows for them."""
        return table in self.tables or table not in self.known_tables


def read_commits(store: Store, but_of: Study | None = None) -> Iterator[Commit]:
    """Those of every study that the store has held, or of all but one."""
    own = f"{COMMITS}{but_of.id}/" if but_of else ()
    return _read(store, [key for key in store.keys(COMMITS) if not key.startswith(own)])


def commits_for(store: Store, study: Study) -> Iterator[Commit]:
    """Those that may hold its runs."""
    return _read(store, list(store.keys(_folder_for(study))))


def _folder_for(study: Study | None) -> str:
    """A round shares no run with another study, and must not pay for a store that has held large ones."""
    return f"{COMMITS}{study.id}/" if study and is_round(study) else COMMITS


class CommitFeed:
    """Reads each commit once, for whoever follows a study."""

    def __init__(self, store: Store, study: Study | None = None) -> None:
        self._store, self._folder = store, _folder_for(study)
        self._seen: set[str] = set()

    def news(self) -> list[Commit]:
        keys = [key for key in self._store.keys(self._folder) if key not in self._seen]
        found = list(_read(self._store, keys))
        self._seen.update(keys)
        return found


def _read(store: Store, keys: list[str]) -> Iterator[Commit]:
    for first in range(0, len(keys), _AT_ONCE):
        some = keys[first : first + _AT_ONCE]
        for key, data in zip(some, together(store, *(partial(store.get, key) for key in some)), strict=True):
            if commit := _parse(store, key, data):
                yield commit


def void(store: Store, commit: Commit) -> None:
    """Forget a commit whose batch is lost. Its key stays taken, since a block's commits are numbered without gaps."""
    store.put(commit.key, b"")


class BlockCommits:
    """The commits of one block. They are numbered, so of two writers that think they hold the block one finds out."""

    def __init__(self, store: Store, study: Study, block: int) -> None:
        self._store, self._study = store, study
        self._name = f"{study.id}/{block}"
        self.found: list[Commit] = []
        for self._next in count():
            data = store.get(self._key())
            if data is None:
                break
            if commit := _parse(store, self._key(), data):
                self.found.append(commit)

    def add(self, rows: Sequence[dict[str, Any]], packed: bytes, size: int, elapsed: float) -> bool:
        """Commit finished runs. False says that someone else has committed to the block, and nothing was kept."""
        settings = self._study.settings
        batch = f"record/batches/{self._name}-{self._next}-{secrets.token_hex(4)}.zip"
        fields = {
            "at": time.time(),
            "batch": batch,
            "size": size,
            "elapsed": elapsed,
            "tables": settings.tables,
            "time_limit": settings.time_limit,
            "max_iterations": settings.max_iterations,
            "retries": self._study.retries,
            "rows": rows,
            "known_tables": list(SCHEMAS),
            "tie_break": settings.tie_break,
            "exact_prices": settings.exact_prices,
            "etnam_version": release(),
        }
        data = checksummed(fields)
        self._store.put(batch, packed)
        # A request that was sent again can be refused because its first copy arrived.
        if not self._store.create(self._key(), data) and self._store.get(self._key()) != data:
            self._store.delete(batch)
            return False
        self._next += 1
        return True

    def _key(self) -> str:
        return f"{COMMITS}{self._name}-{self._next}"


def _parse(store: Store, key: str, data: bytes | None) -> Commit | None:
    """A damaged commit counts as none, so its runs are solved again."""
    if (fields := if_undamaged(data)) is None:
        return None
    fields |= {"store": store, "key": key}
    return Commit(**{name: fields[name] for name in Commit.__dataclass_fields__ if name in fields})


def charge(store: Store, study_id: str, block: int, run_id: str, reason: str) -> None:
    """Count an attempt that the run spoilt by its own doing. An interruption from outside is not one."""
    key = f"{_ATTEMPTS}{study_id}/{block}/{run_id}-{time.time_ns()}"
    store.put(key, reason.encode(errors="backslashreplace"))


def failed_attempts(store: Store, study_id: str, block: int) -> dict[str, list[str]]:
    """The reasons by run id, oldest first."""
    keys = sorted(store.keys(f"{_ATTEMPTS}{study_id}/{block}/"))
    reasons: dict[str, list[str]] = {}
    for key, reason in zip(keys, store.get_many(keys), strict=True):
        run_id = key.rpartition("/")[2].partition("-")[0]
        reasons.setdefault(run_id, []).append((reason or b"").decode(errors="replace"))
    return reasons
