"""How far a stored study has come, and the same for every store in a folder or a bucket, as plain values."""

import os
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from etnam_core.errors import InputError

from ..store import Store, StoreError, open_store
from ..store.record import (
    COMBINE,
    MARKER,
    CommitFeed,
    Ledger,
    current_id,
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

_AT_ONCE = 4
_OWN_FOLDERS = ("record", "results")
_UNKNOWN = dict.fromkeys(("study", "state", "total", "counts", "workers", "bytes", "last_activity", "problem"))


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
    if is_cancelled and "message" in standing:
        search["message"] = standing["message"]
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


def list_stores(root: str, warn: Callable[[str], None]) -> list[dict[str, Any]]:
    """In the order of their paths below `root`. `warn` hears of each folder that cannot be searched."""
    top = open_store(root, read_only=True)
    if not top.distant and not Path(top.url).is_dir():
        raise InputError.at(root, "there is no such folder")
    with ThreadPoolExecutor(_AT_ONCE) as threads:
        paths = sorted(_Search(top, warn).paths(threads))
        return list(threads.map(lambda path: _summary(top, path), paths))


class _Search:
    def __init__(self, top: Store, warn: Callable[[str], None]) -> None:
        self._top, self._warn = top, warn
        self._seen = {os.path.realpath(top.url)}

    def paths(self, threads: ThreadPoolExecutor) -> Iterator[str]:
        level = [""]
        while level:
            looks = list(zip(level, threads.map(self._look, level), strict=True))
            yield from (path for path, (is_store, _) in looks if is_store)
            level = [path for _, (_, below) in looks for path in below if self._is_new(path)]

    def _look(self, path: str) -> tuple[bool, list[str]]:
        """Whether it is a store, and the folders in it that may hold others."""
        try:
            names = sorted(self._top.folders(path))
            # An S3 client is slow to make, so one is made only where a store is likely.
            is_likely = "record" in names or not path or not self._top.distant
            is_store = is_likely and _below(self._top, path).get(MARKER) is not None
        except (StoreError, InputError) as error:
            if not path:
                raise
            self._warn(str(error))
            return False, []
        return is_store, [f"{path}{name}/" for name in names if not (is_store and name in _OWN_FOLDERS)]

    def _is_new(self, path: str) -> bool:
        """A link may lead back to a folder that was searched."""
        if self._top.distant:
            return True
        real = os.path.realpath(Path(self._top.url, path))
        is_new = real not in self._seen
        self._seen.add(real)
        return is_new


def _below(top: Store, path: str) -> Store:
    return open_store(f"{top.url}/{path}", read_only=True) if path else top


def _summary(top: Store, path: str) -> dict[str, Any]:
    store = _below(top, path)
    summary = {"store": store.url, "path": path.rstrip("/") or ".", **_UNKNOWN}
    try:
        summary |= _extent(store)
        return summary | _progress(store)
    except InputError as error:  # the store is whole, and asks for an upgrade
        return summary | {"state": "newer", "problem": str(error)}
    except StoreError as error:
        return summary | {"state": "unreadable", "problem": str(error)}


def _extent(store: Store) -> dict[str, Any]:
    size, latest = 0, 0.0
    for folder in _OWN_FOLDERS:
        for each in store.objects(f"{folder}/"):
            size, latest = size + each.size, max(latest, each.modified)
    when = datetime.fromtimestamp(latest, UTC).isoformat(timespec="seconds") if latest else None
    return {"bytes": size, "last_activity": when}


def _progress(store: Store) -> dict[str, Any]:
    if current_id(store) is None:
        return {"state": "empty"}
    status = Follower(store).status()
    return {name: status[name] for name in ("study", "total", "counts", "workers")} | {"state": _state(status)}


def _state(status: dict[str, Any]) -> str:
    search = status.get("search", {}).get("state")
    if search in ("searching", "unfinished", "cancelled"):
        return "running" if search == "searching" else search
    if search == "stopped" and status["combined"]:
        return "unfinished"
    if status["combined"] and not status["counts"]["pending"]:
        return "finished"
    if status["workers"]:
        return "running"
    if status["combining"]:
        return "combining"
    return "cancelled" if status["counts"]["cancelled"] else "unfinished"
