"""Attempts that a run spoilt by its own doing. An interruption from outside is not one."""

import time

from .. import Store

_FOLDER = "record/attempts/"


def charge(store: Store, study_id: str, block: int, run_id: str, reason: str) -> None:
    key = f"{_FOLDER}{study_id}/{block}/{run_id}-{time.time_ns()}"
    store.put(key, reason.encode(errors="backslashreplace"))


def spoilt(store: Store, study_id: str, block: int) -> dict[str, list[str]]:
    """The reasons by run id, oldest first."""
    keys = sorted(store.keys(f"{_FOLDER}{study_id}/{block}/"))
    reasons: dict[str, list[str]] = {}
    for key, reason in zip(keys, store.get_many(keys), strict=True):
        run_id = key.rpartition("/")[2].partition("-")[0]
        reasons.setdefault(run_id, []).append((reason or b"").decode(errors="replace"))
    return reasons
