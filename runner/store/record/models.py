"""The model that a stored study is about, and the runs that were solved for another.

In releases up to 0.2.0 nothing followed an edit, so a run of theirs may be outdated.
"""

from collections.abc import Callable
from functools import cache
from typing import TYPE_CHECKING

from etnam_core.errors import InputError

from ...study import Study
from .. import Store, StoreAwayError, StoreError

if TYPE_CHECKING:
    from etnam_core.model import Model

_REASON = "{} follows {}, which it did not when the run was solved"
_UNCHECKED = "the stored model is damaged, so the runs of an earlier release cannot be checked"
_known: dict[tuple[str, ...], Callable[[str], list[str]]] = {}  # for one store and study, as it takes a while


def load_model(store: Store, study: Study) -> "Model":
    from etnam_core.model import NewerModelError, from_bytes

    try:
        return from_bytes(store.get(f"record/models/{study.model}") or b"", f"{store.url}, stored model")
    except NewerModelError:
        raise
    except InputError:
        raise StoreError(
            f"{store.url}: the stored model is missing or damaged; `etnam run STUDY` writes it again"
        ) from None


def why_outdated(store: Store, study: Study, run_id: str) -> list[str]:
    """Why a result with no `etnam_version` does not answer this run. Nothing if it does."""
    key = store.url, study.id, study.run_ids[0]  # a study of outdated findings keeps its id, but has other runs
    if (reasons := _known.get(key)) is None:
        try:
            reasons = _reasons(store, study)
        except StoreAwayError:
            raise
        except (StoreError, InputError):
            return [_UNCHECKED]
        _known.clear()
        _known[key] = reasons
    return reasons(run_id)


def is_outdated(store: Store, study: Study) -> bool:
    """Whether a release up to 0.2.0 stored it, and took any of its runs for another model."""
    return study.edits_version == 1 and any(why_outdated(store, study, run_id) for run_id in study.run_ids)


def _reasons(store: Store, study: Study) -> Callable[[str], list[str]]:
    from etnam_core.model import FOLLOWERS

    from ...study import Variants, has_followers, same_column

    if study.targets.isdisjoint(FOLLOWERS) or not has_followers(model := load_model(store, study), study):
        return lambda run_id: []
    variants = Variants(model, study), Variants(model, study, following="off")
    position = {run_id: run for run, run_id in enumerate(study.run_ids)}

    @cache
    def reasons(run_id: str) -> list[str]:
        try:
            now, then = (each.model(position[run_id]) for each in variants)
        except InputError:
            return ["its edits no longer give the model that was solved"]
        return [
            _REASON.format(follower.change, leader)
            for leader, follower in FOLLOWERS.items()
            if not same_column(now, then, follower.table, follower.column)
        ]

    return reasons
