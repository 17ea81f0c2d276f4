"""Saved bases: starts and checkpoints.

All runs of one objective begin from its start, which is the solution of the model before any factor changes it.
"""

import json
import re
from collections.abc import Container
from typing import TYPE_CHECKING

from etnam_core.errors import InputError

from ...study import Study, short_hash
from .. import Store

if TYPE_CHECKING:
    from etnam_core.racat.warm.basis import Basis

_STARTS = "record/starts/"

_CHECKPOINTS = "record/checkpoints/"
# The solve's id, its iteration and its milliseconds so far.
_CHECKPOINT_KEY = re.compile(rf"{_CHECKPOINTS}(\w+)-(\d+)-(\d+)")


def start_id(study: Study, objective: str) -> str:
    """Factors have no part in it, so widening a study changes no run's start."""
    edits = [*study.edits, *study.closings]
    limits = [study.settings.time_limit, study.settings.max_iterations]
    manner = [] if study.settings.tie_break else ["no tie-break"]
    return short_hash(json.dumps(["start", study.model, edits, objective, limits, *manner], sort_keys=True))


def load_start(store: Store, name: str) -> "tuple[bool, Basis | None]":
    """Whether the start is settled, and its basis. It is settled as None when runs must start from nothing."""
    from etnam_core.racat.warm.basis import Basis

    data = store.get(_STARTS + name)
    if data is None:
        return False, None
    try:
        return True, Basis.from_bytes(data) if data else None
    except InputError:
        store.delete(_STARTS + name)
        return False, None


def offer_start(store: Store, name: str, basis: "Basis | None") -> None:
    """The first offer stands, so that every process uses the same one."""
    store.create(_STARTS + name, b"" if basis is None else basis.to_bytes())


def replace_start(store: Store, name: str, basis: "Basis") -> None:
    """For a start that follows one run from solve to solve. Losing it only costs time."""
    store.put(_STARTS + name, basis.to_bytes(), durable=False)


def settled_starts(store: Store) -> set[str]:
    return {key.removeprefix(_STARTS) for key in store.keys(_STARTS)}


class Checkpoints:
    """The last two saved bases of each unfinished solve. Listed once, so that a run with none costs no request."""

    def __init__(self, store: Store) -> None:
        self._store = store
        self._saved: dict[str, list[tuple[int, int, str]]] = {}
        for key in store.keys(_CHECKPOINTS):
            if match := _CHECKPOINT_KEY.fullmatch(key):
                self._saved.setdefault(match[1], []).append((int(match[2]), int(match[3]), key))

    def latest(self, solve_id: str) -> "tuple[Basis, float] | None":
        """The newest basis that can be read, and the seconds that it took to get there."""
        from etnam_core.racat.warm.basis import Basis

        saved = self._saved.get(solve_id, [])
        for entry in sorted(saved, reverse=True):
            _, milliseconds, key = entry
            try:
                return Basis.from_bytes(self._store.get(key) or b""), milliseconds / 1000
            except InputError:
                # Left there, it would push out a sound one.
                self._store.delete(key)
                saved.remove(entry)
        return None

    def save(self, solve_id: str, basis: "Basis", seconds: float) -> None:
        milliseconds = int(seconds * 1000)
        key = f"{_CHECKPOINTS}{solve_id}-{basis.iteration}-{milliseconds}"
        self._store.put(key, basis.to_bytes())
        saved = sorted({*self._saved.get(solve_id, ()), (basis.iteration, milliseconds, key)})
        self._saved[solve_id] = saved[-2:]
        for *_, older in saved[:-2]:
            self._store.delete(older)

    def clear(self, solve_ids: Container[str]) -> None:
        for solve_id in [solve_id for solve_id in list(self._saved) if solve_id in solve_ids]:
            for *_, key in self._saved.pop(solve_id):
                self._store.delete(key)
