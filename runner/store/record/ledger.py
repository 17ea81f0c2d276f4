"""Decides, from a store's commits, which one result stands for each run of a study."""

from collections import Counter, defaultdict
from collections.abc import Iterable
from typing import Any, NamedTuple

import pyarrow as pa

from etnam_core.words.figures import counted

from ...study import Settings, Study
from .. import Store
from .batches import Batch
from .commits import Commit, read_commits
from .endings import ending
from .models import why_outdated
from .studies import is_store

STATES = ("optimal", "infeasible", "stopped", "failed", "cancelled", "pending")
_LIMITS = ("time_limit", "max_iterations")


class Entry(NamedTuple):
    commit: Commit
    place: int

    @property
    def row(self) -> dict[str, Any]:
        return self.commit.rows[self.place]

    @property
    def rank(self) -> tuple[int, int, float, str]:
        """The lowest wins: an answer, else the furthest stop, else a failure; then the first, so it never changes."""
        status = self.row["status"]
        order = {"stopped": 1, "failed": 2}.get(status, 0)
        return order, -self.row["iterations"] if status == "stopped" else 0, self.commit.at, self.commit.key


class Ledger:
    """`finished` has the runs that need no more solving; `paused` those that stopped at a limit since raised.

    `refused` says of a run why a stored result does not finish it.
    """

    def __init__(self, study: Study, commits: Iterable[Commit], run_ids: Iterable[str] | None = None) -> None:
        self.study = study
        self.finished: dict[str, Entry] = {}
        self.paused: dict[str, Entry] = {}
        self.refused: dict[str, list[str]] = {}
        self.outdated: dict[str, list[str]] = {}  # those of them whose stored result is for another model
        self.is_blank = True  # whether there is no commit at all, of any study
        self._wanted = frozenset(study.run_ids if run_ids is None else run_ids)
        self.unfinished = "pending"  # the status of every other run
        self.add(commits)

    @classmethod
    def read(cls, store: Store, study: Study) -> "Ledger":
        ledger = cls(study, read_commits(store) if is_store(store) else ())
        if ending(store, study.id) == "cancelled":
            ledger.unfinished = "cancelled"
        return ledger

    def add(self, commits: Iterable[Commit]) -> None:
        for commit in commits:
            self._add(commit)

    def status(self, run_id: str) -> str:
        entry = self.finished.get(run_id)
        return entry.row["status"] if entry else self.unfinished

    def counts(self) -> dict[str, int]:
        found = Counter(entry.row["status"] for entry in self.finished.values())
        found[self.unfinished] = len(self._wanted) - len(self.finished)
        return {state: found[state] for state in STATES}

    def reasons(self) -> list[str]:
        """Why runs that the store has a result for are unfinished all the same."""
        found = Counter(reason for run_id in self.refused.keys() - self.finished for reason in self.refused[run_id])
        return [f"{reason} ({counted(count, 'run')})" for reason, count in sorted(found.items())]

    def unfinished_blocks(self) -> list[int]:
        runs = (run for run, run_id in enumerate(self.study.run_ids) if run_id not in self.finished)
        return list(dict.fromkeys(run // self.study.block_size for run in runs))

    def _add(self, commit: Commit) -> None:
        self.is_blank = False
        raised, unmet = _raised(self.study.settings, commit), _unmet(self.study, commit)
        for place, row in enumerate(commit.rows):
            if row["run_id"] not in self._wanted:
                continue
            if commit.etnam_version is None and (reasons := why_outdated(commit.store, self.study, row["run_id"])):
                self.refused[row["run_id"]] = self.outdated[row["run_id"]] = reasons
                continue
            book = self.finished
            if row["status"] == "stopped" and raised:
                book, self.refused[row["run_id"]] = self.paused, raised
            elif reasons := _retried(self.study, commit, row) if row["status"] == "failed" else unmet[row["status"]]:
                self.refused[row["run_id"]] = reasons
                continue
            entry = Entry(commit, place)
            if entry.rank < book.setdefault(row["run_id"], entry).rank:
                book[row["run_id"]] = entry


def _unmet(study: Study, commit: Commit) -> dict[str, list[str]]:
    """By a run's status, what the study asks for that the commit's runs were solved without."""
    settings = study.settings
    lacking = [table for table in settings.tables if study.can_fill(table) and not commit.has(table)]
    tables = [f"tables are asked for that were not kept: {', '.join(lacking)}"] if lacking else []
    unmet: dict[str, list[str]] = defaultdict(tables.copy)
    if settings.tie_break and not commit.tie_break:
        unmet["optimal"].append("tie_break was turned on")
    if settings.exact_prices and not commit.exact_prices:
        for table, status in (("constraints", "optimal"), ("bottlenecks", "infeasible")):
            if table in settings.tables:
                unmet[status].append("exact prices are asked for")
    return unmet


def _raised(settings: Settings, commit: Commit) -> list[str]:
    limits = (name for name in _LIMITS if _higher(getattr(settings, name), getattr(commit, name)))
    return [f"{name} was raised, so stopped runs go on" for name in limits]


def _retried(study: Study, commit: Commit, row: dict[str, Any]) -> list[str]:
    if commit.retries < study.retries:
        return ["failed runs were given new attempts"]
    return ["max_attempts was raised"] if row["attempts"] < study.settings.max_attempts else []


def _higher(now: float | None, then: float | None) -> bool:
    return then is not None and (now is None or now > then)


def read_tables(store: Store, entry: Entry, names: Iterable[str]) -> dict[str, pa.Table]:
    """Those of the named tables that were kept of this run. Only its own batch is read."""
    kept = [name for name in names if entry.commit.has(name)]
    if not kept:
        return {}
    batch = Batch(store, entry.commit.batch)
    return {name: batch.table(name).slice(*batch.span(name, entry.place, entry.place + 1)) for name in kept}
