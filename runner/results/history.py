"""The studies that a store has held, and how a user names one of them."""

import re
from collections.abc import Iterator
from contextlib import suppress
from datetime import UTC, datetime
from itertools import zip_longest
from typing import Any

from etnam_core.errors import InputError
from etnam_core.model import model_changes

from ..store import Store, StoreAwayError, StoreError, open_store
from ..store.record import Ledger, StoreAt, is_round, is_searching, is_store, load_model, load_study, read_commits
from ..study import Study, study_changes

_PREVIOUS = "previous"
_AT_STUDY = re.compile(rf"(.+)@({_PREVIOUS}|[0-9a-fA-F]{{4,16}})", re.DOTALL)


def open_study(address: str) -> Store:
    """For reading. With `STORE@STUDY`, that study is its current one."""
    whole, parts = open_store(address, read_only=True), _AT_STUDY.fullmatch(address)
    if parts is None or is_store(whole):
        return whole
    store, typed = open_store(parts[1], read_only=True), parts[2].lower()
    current, *earlier = (study for study, _ in _studies(store))
    if typed == _PREVIOUS:
        found = [study for study in earlier if set(study.run_ids) != set(current.run_ids)][:1]
        complaint = "it has no earlier study with other runs"
    else:
        found = [study for study in (current, *earlier) if study.id.startswith(typed)]
        complaint = f"{len(found) or 'no'} study ids begin with {typed!r}"
    if len(found) != 1:
        raise InputError.at(parts[1], f"{complaint}; `etnam show STORE` lists its studies")
    return StoreAt(store, found[0].id)


def holding(store: Store, run: object) -> Store:
    """With the latest study that has this run as its current one, if `run` is an id or the start of one."""
    if isinstance(run, str) and "=" not in run and (start := run.strip().lower()):
        for study, _ in _studies(store):
            if any(run_id.startswith(start) for run_id in study.run_ids):
                return StoreAt(store, study.id)
    return store


def _studies(store: Store) -> Iterator[tuple[Study, float]]:
    """The current one, and then the latest first, each with when it was last made current."""
    current = load_study(store)
    times = {
        each.key.rpartition("/")[2].removesuffix(".json"): each.modified for each in store.objects("record/studies/")
    }
    yield current, times.pop(current.id, 0.0)
    for study_id in sorted(times, key=times.__getitem__, reverse=True):
        try:
            study = load_study(store, study_id)
        except StoreAwayError:
            raise
        except (StoreError, InputError):  # damaged, or of a later release
            continue
        if not is_round(study) and not is_searching(study):
            yield study, times[study_id]


def study_list(store: Store) -> list[dict[str, Any]]:
    found, commits = list(_studies(store)), list(read_commits(store))
    studies = [study for study, _ in found]
    return [
        {
            "study_id": study.id,
            "study": study.name,
            "current": study is studies[0],
            "stored_at": datetime.fromtimestamp(when, UTC).isoformat(timespec="seconds"),
            "total": len(study.run_ids),
            "counts": Ledger(study, commits).counts(),
            "changes": differences(store, earlier, store, study) if earlier else [],
        }
        for (study, when), earlier in zip_longest(found, studies[1:])
    ]


def differences(old_store: Store, old: Study, new_store: Store, new: Study) -> list[str]:
    """Between two studies and their models, in a few words each."""
    found = []
    if old.model != new.model:
        with suppress(StoreError, InputError):
            found = model_changes(load_model(old_store, old), load_model(new_store, new))
        found = found or ["the model changed"]
    return [
        *found,
        *study_changes(old, new),
        *["other projects are built"] * (list(old.closings) != list(new.closings)),
    ]
