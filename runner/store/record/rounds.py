"""Rounds: the short-lived studies that a search solves. None is ever current; a marker ties it to the one that is."""

from ...study import Study
from .. import Store

_FOLDER = "record/rounds/"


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
    parent, _, state = (store.get(_FOLDER + study_id) or b"").decode(errors="replace").partition(" ")
    return parent, state == "open"


def rounds_of(store: Store, parent_id: str | None) -> list[str]:
    stored = [key.removeprefix(_FOLDER) for key in store.keys(_FOLDER)]
    return [study_id for study_id in stored if round_marker(store, study_id)[0] == parent_id]


def drop_round(store: Store, study_id: str) -> None:
    """The marker goes last, so that what a kill leaves is found again."""
    folders = [f"record/{kind}/{study_id}/" for kind in ("commits", "batches", "attempts")]
    store.delete_many([*(key for folder in folders for key in store.keys(folder)), f"record/studies/{study_id}.json"])
    store.delete(_FOLDER + study_id)


def _mark(store: Store, study: Study, state: str) -> None:
    assert study.search is not None
    store.put(_FOLDER + study.id, f"{study.search['parent']} {state}".encode(), durable=False)
