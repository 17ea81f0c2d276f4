"""What a search for projects has learnt, so that another can go on from it, and its rounds.

A round is a short-lived study that a search solves. None is ever current; a marker ties it to the one that is.
"""

import json
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

from etnam_core.errors import InputError

from ...study import Investment, Study, short_hash
from .. import Store
from ..interface import checksummed, if_undamaged
from .leases import Lease, held
from .models import is_outdated

_FORMAT = 2  # adds each trial's costs and shortfalls, weights, and whole decisions
_PAUSE_SECONDS = 0.2
_SEARCHES = "record/invest/"

_ROUNDS = "record/rounds/"


def search_key(study: Study, investment: Investment | None) -> str:
    """All that a cut or a bound rests on. Projects come between the edits and the factors, so the edits count too."""
    parts = [study.run_ids, study.edits, investment and investment.as_dict()]
    return short_hash(json.dumps([*parts, study.weights.tolist()] if study.is_weighted else parts, sort_keys=True))


def is_searching(study: Study) -> bool:
    """Whether it only stands for a search that has not ended, so that nobody is to solve its own runs."""
    return study.search is not None and study.search.keys() == {"key"}


def is_unfinished_search(study: Study) -> bool:
    """Whether it stands for a search, or has the best choice of one that stopped at a limit."""
    found = (study.search or {}).get("findings", {})
    lacks_worths = found.get("status") == "optimal" and not found["appraised"]
    return is_searching(study) or found.get("status") == "stopped" or lacks_worths


@contextmanager
def searching(store: Store, key: str, on_waiting: Callable[[], None], look: Callable[[], None]) -> Iterator[None]:
    """One process at a time, or each would overwrite the other's cuts. `look` ends a wait by raising."""
    lease = Lease.take(store, f"search-{key}")
    if waits := lease is None:
        on_waiting()
    while lease is None:
        look()
        time.sleep(_PAUSE_SECONDS)
        lease = Lease.take(store, f"search-{key}")
    with lease.kept():
        if waits:  # the holder may have let go because the search was cancelled
            look()
        yield


def has_searcher(store: Store, key: str) -> bool:
    return bool(held(store, [f"search-{key}"]))


def save_search(store: Store, key: str, parts: dict[str, Any]) -> None:
    """Its `standing` is for whoever follows the search, and its `question` and `state` for whoever goes on with it."""
    store.put(_SEARCHES + key, checksummed({"format": _FORMAT, **parts}))


def note_on_search(store: Store, key: str, message: str) -> None:
    """Tell whoever follows the search, until it is next saved."""
    if saved := if_undamaged(store.get(_SEARCHES + key)):
        save_search(store, key, {**saved, "standing": {**saved["standing"], "message": message}})


def load_search(store: Store, key: str) -> dict[str, Any] | None:
    """A damaged one counts as none, so the search starts again. Of an outdated one, only the question is left."""
    saved = if_undamaged(store.get(_SEARCHES + key))
    if saved is None:
        return None
    if saved["format"] > _FORMAT:
        raise InputError.at(store.url, "the search for projects was saved by a later version of etnam; upgrade etnam")
    if is_outdated(store, asked_study(saved)):
        return {"question": saved["question"], "standing": {"rounds": 0, "solves": 0}}
    return saved


def asked_study(saved: dict[str, Any]) -> Study:
    """The study of a saved search, with nothing built."""
    return Study.from_json(saved["question"]["study"].encode())


def without_outdated_findings(store: Store, study: Study) -> Study:
    """Projects that were chosen for other models are no answer, so their study stands for a search not yet begun."""
    if study.search is None or "findings" not in study.search or not is_outdated(store, study):
        return study
    key = study.search["key"]
    saved = load_search(store, key)
    unbuilt = replace(asked_study(saved) if saved else study, search={"key": key})
    vars(unbuilt)["json"] = study.json  # so that it keeps its id
    return unbuilt


def copy_searches(source: Store, target: Store) -> None:
    """Both stores may have worked on a search, and the one that got further stands."""
    for key in [key.removeprefix(_SEARCHES) for key in source.keys(_SEARCHES)]:
        new, old = load_search(source, key), load_search(target, key)
        if new and (old is None or old["standing"]["rounds"] <= new["standing"]["rounds"]):
            save_search(target, key, new)


def scenario_start_id(key: str, run: int) -> str:
    """Names the start that is this run's last basis in the search."""
    return short_hash(f"start {key} {run}")


def is_round(study: Study) -> bool:
    return study.search is not None and "parent" in study.search


def open_round(store: Store, study: Study) -> None:
    # In this order, or pruning would take the marker for that of a round that is gone.
    store.put(f"record/studies/{study.id}.json", study.json, durable=False)
    _mark(store, study, "open")


def close_round(store: Store, study: Study) -> None:
    """Say that nobody should work on it any more."""
    _mark(store, study, "closed")


def round_marker(store: Store, study_id: str) -> tuple[str, bool]:
    """The id of its parent, which is empty unless it is a round, and whether it is open."""
    parent, _, state = (store.get(_ROUNDS + study_id) or b"").decode(errors="replace").partition(" ")
    return parent, state == "open"


def rounds_of(store: Store, parent_id: str | None) -> list[str]:
    stored = [key.removeprefix(_ROUNDS) for key in store.keys(_ROUNDS)]
    return [study_id for study_id in stored if round_marker(store, study_id)[0] == parent_id]


def drop_round(store: Store, study_id: str) -> None:
    """The marker goes last, so that what a kill leaves is found again."""
    folders = [f"record/{kind}/{study_id}/" for kind in ("commits", "batches", "attempts")]
    store.delete_many([*(key for folder in folders for key in store.keys(folder)), f"record/studies/{study_id}.json"])
    store.delete(_ROUNDS + study_id)


def _mark(store: Store, study: Study, state: str) -> None:
    assert study.search is not None
    store.put(_ROUNDS + study.id, f"{study.search['parent']} {state}".encode(), durable=False)
