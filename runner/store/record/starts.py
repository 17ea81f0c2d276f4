"""The basis that all runs of one objective start from: the solution of the model before any factor changes it."""

import json
from typing import TYPE_CHECKING

from etnam_core.errors import InputError

from ...study import Study, short_hash
from .. import Store

if TYPE_CHECKING:
    from etnam_core.racat.warm.basis import Basis

_FOLDER = "record/starts/"


def start_id(study: Study, objective: str) -> str:
    """Factors have no part in it, so widening a study changes no run's start."""
    limits = [study.settings.time_limit, study.settings.max_iterations]
    manner = [] if study.settings.tie_break else ["no tie-break"]
    return short_hash(json.dumps(["start", study.model, study.edits, objective, limits, *manner], sort_keys=True))


def load_start(store: Store, name: str) -> "tuple[bool, Basis | None]":
    """Whether the start is settled, and its basis. It is settled as None when runs must start from nothing."""
    from etnam_core.racat.warm.basis import Basis

    data = store.get(_FOLDER + name)
    if data is None:
        return False, None
    try:
        return True, Basis.from_bytes(data) if data else None
    except InputError:
        store.delete(_FOLDER + name)
        return False, None


def offer_start(store: Store, name: str, basis: "Basis | None") -> None:
    """The first offer stands, so that every process uses the same one."""
    store.create(_FOLDER + name, b"" if basis is None else basis.to_bytes())


def replace_start(store: Store, name: str, basis: "Basis") -> None:
    """For a start that follows one run from solve to solve. Losing it only costs time."""
    store.put(_FOLDER + name, basis.to_bytes(), durable=False)


def settled_starts(store: Store) -> set[str]:
    return {key.removeprefix(_FOLDER) for key in store.keys(_FOLDER)}
