"""Why a store that holds finished runs must solve some of a study's runs all the same."""

from etnam_core.errors import InputError
from etnam_core.model import model_changes

from ..store import Store, StoreAwayError, StoreError
from ..store.record import Ledger, load_model
from ..study import Plan, Study, study_changes


def reasons_to_solve(store: Store, earlier: Study | None, plan: Plan, ledger: Ledger) -> list[str]:
    """`earlier` is the store's current study, and `ledger` is that of the planned one."""
    missing = set(plan.study.run_ids) - ledger.finished.keys()
    reasons = ledger.reasons()
    if earlier is None or ledger.is_blank or not missing - ledger.refused.keys() - set(earlier.run_ids):
        return reasons
    if earlier.search is not None:
        return ["the store's results are those of `etnam invest`, which writes them again if it is repeated", *reasons]
    changes = [*_model_changes(store, earlier, plan), *study_changes(earlier, plan.study)]
    return (changes or ["the study has combinations of levels that the last one lacked"]) + reasons


def _model_changes(store: Store, earlier: Study, plan: Plan) -> list[str]:
    if earlier.model == plan.study.model:
        return []
    try:
        found = model_changes(load_model(store, earlier), plan.model)
    except StoreAwayError:
        raise
    except (StoreError, InputError):  # the new study does not need the old model
        found = []
    return found or ["the model changed"]
