"""A store's format version, its studies and their files. One study is current: `results/` is about that one."""

import json
import os
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from etnam_core.errors import InputError

from ... import study as planning  # whose readers load when they are first used
from ...study import Study, short_hash
from .. import ReadOnlyStore, Store, StoreAwayError, StoreError, together
from .leases import await_housekeeping
from .models import is_outdated
from .results import delete_drafts, own_results
from .searches import is_searching, search_key, without_outdated_findings

if TYPE_CHECKING:
    from etnam_core.model import Model

FORMAT = 2  # the one that is written. In format 1, a batch may hold a table in two parts
MARKER = "etnam-store.json"
CURRENT = "record/current"
ENDING = "record/ending"
_MARKER_TEXT = json.dumps({"format": FORMAT}).encode()

ORIGIN = "record/origin"
_ORIGIN_FORMAT = 1


class ReplacedError(StoreError):
    def __init__(self, store: Store) -> None:
        super().__init__(
            f"{store.url}: another study took over the store meanwhile, and the results are of that one; "
            "the finished runs are kept"
        )


class StoreAt(ReadOnlyStore):
    """A store as if this study were still its current one. Only `results/` may be of another."""

    def __init__(self, store: Store, study_id: str) -> None:
        super().__init__(store)
        self._study_id = study_id

    def get(self, key: str) -> bytes | None:
        return self._study_id.encode() if key == CURRENT else super().get(key)


def is_store(store: Store) -> bool:
    """Whether a study was ever written here. A store of a later format is refused."""
    return _format_of(store) is not None


def _format_of(store: Store) -> int | None:
    marker = store.get(MARKER)
    if marker is None:
        return None
    try:
        found = json.loads(marker)["format"]
    except (ValueError, KeyError, TypeError):
        raise StoreError(f"{store.url}: {MARKER} is damaged") from None
    if found not in range(1, FORMAT + 1):
        raise InputError.at(
            store.url, f"the store has format {found} and this version of etnam reads format {FORMAT}; upgrade etnam"
        )
    return found


def current_id(store: Store) -> str | None:
    known, current = together(store, lambda: is_store(store), lambda: pointer(store))
    return current if known else None


def pointer(store: Store) -> str | None:
    """`current_id` for a store whose format is known."""
    data = store.get(CURRENT)
    if data is None:
        return None
    name = data.strip()
    return name.decode() if name.isalnum() else "unreadable"


def load_study(store: Store, study_id: str | None = None) -> Study:
    """The study with this id, or else the current one."""
    current = current_id(store)
    if current is None:
        raise InputError.at(store.url, "no study is stored here; `etnam run STUDY` makes a store, by default out/NAME")
    study_id = study_id or current
    data = store.get(f"record/studies/{study_id}.json")
    if data is None or short_hash(data) != study_id:
        raise StoreError(f"{store.url}: the stored study is missing or damaged; `etnam run STUDY` writes it again")
    try:
        study = Study.from_json(data)
    except (TypeError, KeyError, ValueError):  # it passed its checksum, so it was written this way
        raise InputError.at(store.url, "the study was written by another version of etnam; upgrade etnam") from None
    return without_outdated_findings(store, study)


def as_stored(store: Store, study: Study) -> Study:
    """A study fresh from its file, with what the store remembers of earlier ones."""
    earlier = earlier_study(store)
    return replace(study, retries=earlier.retries) if earlier and earlier.retries else study


def make_current(store: Store, study: Study, model: "Model | None" = None) -> None:
    """Make `study` the current one. `model` may be left out when the store has it."""
    make_store(store)
    parts = {}
    if model is not None:
        from etnam_core.model import to_bytes

        parts[f"record/models/{study.model}"] = to_bytes(model)
    parts[f"record/studies/{study.id}.json"] = study.json
    together(store, *(partial(store.put, key, data) for key, data in parts.items()))
    _, current = together(store, lambda: store.delete(ENDING), lambda: pointer(store))
    if current == study.id:
        return
    from etnam_core.output.schemas import SCHEMAS

    earlier = earlier_study(store) if current else None
    # Unlike a run's own rows, effects hold only for the very runs and design that they were worked out from.
    stale = {"effects", "projects", "sources", *SCHEMAS.keys() - {"runs", *study.settings.tables}}
    if earlier is None or not set(earlier.run_ids) <= set(study.run_ids) or is_outdated(store, earlier):
        # Nobody may take them for the new study's answers. The batches that they were combined from remain.
        stale |= {*SCHEMAS, "nodes", "links_by_period", "nodes_by_period"}  # which are GIS layers
    projects = ["projects"] if is_searching(study) else []
    store.delete_many(own_results(store, stale, to_write=(*study.settings.tables, *projects, "effects", "runs")))
    store.put(CURRENT, study.id.encode())
    if current:
        _stop_combining(store, study, stale)
    if earlier is not None:
        # Pruning stops once it sees the new study. Until then it may delete what only the new study needs.
        await_housekeeping(store)
        for key, data in parts.items():
            if key not in store.keys(key):
                store.put(key, data)


def _stop_combining(store: Store, study: Study, stale: set[str]) -> None:
    """Stop whoever combines the study that `study` has replaced, and delete what they wrote at the last moment."""
    delete_drafts(store)
    if (late := own_results(store, stale)) and pointer(store) == study.id:
        store.delete_many(late)
        # They may have been the new study's already, so it must not count as combined.
        delete_drafts(store)
        store.delete(ENDING)


def earlier_study(store: Store) -> Study | None:
    """The study that a new one would replace, unless there is none or it is damaged."""
    try:
        return load_study(store) if current_id(store) else None
    except StoreAwayError:
        raise
    except StoreError:
        return None


def make_store(store: Store) -> None:
    """Make it a store of this format, unless it is one, and check that it can be written."""
    if found := _format_of(store):
        store.check()
        if found < FORMAT:  # before any batch is added, so that a release that would misread it refuses the store
            store.put(MARKER, _MARKER_TEXT)
        return
    for folder in ("results/", "record/"):
        # Asked again, because another process may be making the same store.
        if next(store.keys(folder), None) and not is_store(store):
            raise InputError.at(
                store.url, f"this is not a store, and its {folder} holds files that could be lost; choose another store"
            )
    store.create(MARKER, _MARKER_TEXT)


def save_origin(store: Store, plan: "planning.StudyPlan", file: str | os.PathLike[str]) -> None:
    """Note the file that the study was read from, so that `resume` can tell when it says something else."""
    make_store(store)
    origin = {
        "file": str(Path(file).absolute()),
        "runs": search_key(plan.study, plan.investment),
        "plan": _plan_hash(plan),
    }
    store.put(ORIGIN, json.dumps({"format": _ORIGIN_FORMAT, **origin}).encode())


def changed_origin(store: Store, study: Study) -> str | None:
    """The study's file, if this machine has it, and it or its model no longer gives the study that was stored."""
    try:
        origin = json.loads(store.get(ORIGIN) or b"")
    except ValueError:
        return None
    # Resuming and searching change a study's id, but not its runs.
    runs = study.search["key"] if study.search else search_key(study, None)
    if origin["format"] != _ORIGIN_FORMAT or origin["runs"] != runs or not os.access(origin["file"], os.R_OK):
        return None
    try:
        is_same = _plan_hash(planning.plan_study(origin["file"], invest=study.search is not None)) == origin["plan"]
    except InputError:
        is_same = False
    return None if is_same else origin["file"]


def _plan_hash(plan: "planning.StudyPlan") -> str:
    return short_hash(json.dumps([plan.study.id, plan.investment and plan.investment.as_dict()], sort_keys=True))
