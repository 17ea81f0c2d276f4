"""The last two saved bases of each unfinished solve."""

import re
from collections.abc import Container
from typing import TYPE_CHECKING

from etnam_core.errors import InputError

from .. import Store

if TYPE_CHECKING:
    from etnam_core.racat.warm.basis import Basis

_FOLDER = "record/checkpoints/"
_NAME = re.compile(rf"{_FOLDER}(\w+)-(\d+)-(\d+)")  # the solve's id, its iteration and its milliseconds so far


class Checkpoints:
    """Listed once, so that a run with no checkpoint costs no request."""

    def __init__(self, store: Store) -> None:
        self._store = store
        self._saved: dict[str, list[tuple[int, int, str]]] = {}
        for key in store.keys(_FOLDER):
            if match := _NAME.fullmatch(key):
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
        key = f"{_FOLDER}{solve_id}-{basis.iteration}-{milliseconds}"
        self._store.put(key, basis.to_bytes())
        saved = sorted({*self._saved.get(solve_id, ()), (basis.iteration, milliseconds, key)})
        self._saved[solve_id] = saved[-2:]
        for *_, older in saved[:-2]:
            self._store.delete(older)

    def clear(self, solve_ids: Container[str]) -> None:
        for solve_id in [solve_id for solve_id in list(self._saved) if solve_id in solve_ids]:
            for *_, key in self._saved.pop(solve_id):
                self._store.delete(key)
