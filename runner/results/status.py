"""How far a stored study has come, as plain values."""

from typing import Any

from ..store import Store
from ..store.record import (
    COMBINE,
    CommitFeed,
    Ledger,
    ending,
    has_searcher,
    held,
    is_searching,
    live_notes,
    load_search,
    load_study,
    pointer,
    rounds_of,
)
from ..study import Study

_PROGRESS = ("iteration", "objective_value", "bound", "gap", "seconds")
_STANDING = ("value", "bound", "gap", "rounds", "solves")


class Follower:
    """Tells a store's status again and again, reading only what is new."""

    def __init__(self, store: Store) -> None:
        self._store = store
        self._begin()

    def status(self) -> dict[str, Any]:
        store = self._store
        if pointer(store) != self.ledger.study.id:
            self._begin()
        end = ending(store, self.ledger.study.id)
        notes = live_notes(store, self.ledger.study.id)
        self.ledger.add(self._feed.news())
        self.ledger.unfinished = "cancelled" if end == "cancelled" else "pending"
        status = _status(store, self.ledger, notes)
        if self.ledger.study.search is not None:
            status |= _search(store, self.ledger.study, end == "cancelled")
        combined = end == "combined" and self.ledger.outdated.keys() <= self.ledger.finished.keys()
        return {**status, "combining": bool(held(store, [COMBINE])), "combined": combined}

    def _begin(self) -> None:
        self.ledger, self._feed = Ledger(load_study(self._store), ()), CommitFeed(self._store)


def _status(store: Store, ledger: Ledger, notes: list[dict[str, Any]]) -> dict[str, Any]:
    study = ledger.study
    position = {run_id: run for run, run_id in enumerate(study.run_ids)}
    busy = {note["run"]: note for note in notes if note.get("run") in position and note["run"] not in ledger.finished}
    counts = ledger.counts()
    left = counts[ledger.unfinished]
    counts = {**counts, ledger.unfinished: left - len(busy), "running": len(busy)}
    workers = len({note["holder"] for note in notes})
    return {
        "study": study.name,
        "store": store.url,
        "total": len(study.run_ids),
        "counts": counts,
        "running": [
            {**about(ledger, position[run_id]), **{name: note.get(name) for name in _PROGRESS}}
            for run_id, note in busy.items()
        ],
        "failures": with_status(ledger, "failed"),
        "workers": workers,
        "seconds_left": _seconds_left(ledger, left, workers),
    }


def _search(store: Store, study: Study, is_cancelled: bool) -> dict[str, Any]:
    """What a search for projects adds to the status, and changes in it."""
    assert study.search is not None
    key, findings = study.search["key"], study.search.get("findings", {})
    if not is_searching(study):
        return {"search": {"state": findings["status"], **{name: findings[name] for name in _STANDING}}}
    standing = (load_search(store, key) or {}).get("standing", {"rounds": 0, "solves": 0})
    state = "cancelled" if is_cancelled else "searching" if has_searcher(store, key) else "unfinished"
    holders = {note["holder"] for round_id in rounds_of(store, study.id) for note in live_notes(store, round_id)}
    search = {"state": state, **{name: standing.get(name) for name in _STANDING}}
    return {"search": search, "workers": len(holders), "seconds_left": None}


def about(ledger: Ledger, run: int) -> dict[str, Any]:
    levels = ledger.study.levels(run)
    return {"run_id": ledger.study.run_ids[run], "levels": {name: level.label for name, level in levels.items()}}


def with_status(ledger: Ledger, status: str) -> list[dict[str, Any]]:
    return [
        {**about(ledger, run), "attempts": entry.row["attempts"], "message": entry.row["message"]}
        for run, run_id in enumerate(ledger.study.run_ids)
        if (entry := ledger.finished.get(run_id)) and entry.row["status"] == status
    ]


def _seconds_left(ledger: Ledger, left: int, workers: int) -> float | None:
    if not left:
        return 0.0
    if not workers or not ledger.finished:
        return None
    taken = sum(entry.commit.elapsed / len(entry.commit.rows) for entry in ledger.finished.values())
    return taken / len(ledger.finished) * left / min(workers, left)
