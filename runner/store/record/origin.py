"""The file that a store's study was read from, so that `resume` can tell when it says something else."""

import json
import os
from dataclasses import asdict
from pathlib import Path

from etnam_core.errors import InputError

from ...study import Plan, Study, plan_study, short_hash
from .. import Store
from .searches import search_key
from .studies import claim

ORIGIN = "record/origin"
_FORMAT = 1


def save_origin(store: Store, plan: Plan, file: str | os.PathLike[str]) -> None:
    claim(store)
    origin = {"file": str(Path(file).absolute()), "runs": search_key(plan.study, plan.investment), "plan": _hash(plan)}
    store.put(ORIGIN, json.dumps({"format": _FORMAT, **origin}).encode())


def changed_origin(store: Store, study: Study) -> str | None:
    """The study's file, if this machine has it, and it or its model no longer gives the study that was stored."""
    try:
        origin = json.loads(store.get(ORIGIN) or b"")
    except ValueError:
        return None
    # Resuming and searching change a study's id, but not its runs.
    runs = study.search["key"] if study.search else search_key(study, None)
    if origin["format"] != _FORMAT or origin["runs"] != runs or not os.access(origin["file"], os.R_OK):
        return None
    try:
        is_same = _hash(plan_study(origin["file"], invest=study.search is not None)) == origin["plan"]
    except InputError:
        is_same = False
    return None if is_same else origin["file"]


def _hash(plan: Plan) -> str:
    return short_hash(json.dumps([plan.study.id, plan.investment and asdict(plan.investment)], sort_keys=True))
