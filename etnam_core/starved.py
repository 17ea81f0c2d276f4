"""The warning that max-flow, which counts only the total, leaves a commodity with nothing."""

import numpy as np

from etnam_core.model import Model, Plan

_MOST_NAMED = 5


def starved_note(model: Model, plan: Plan, no_path: np.ndarray) -> str:
    """For an optimal plan; empty if there is nothing to say. The demands in `no_path` have their own warning."""
    if not model._objective.is_flow:
        return ""
    commodity = model._needs.commodity
    starved = np.zeros(len(model.commodities), bool)
    is_demand = model._needs.row >= 0
    starved[np.delete(commodity, no_path)[np.delete(is_demand, no_path)]] = True
    starved[commodity[plan.demand[is_demand[plan.demand]]]] = False
    starved &= model.commodities["flow_value"] > 0
    names = model.commodities["commodity"][starved].tolist()
    if not names:
        return ""
    lacking = ["capacity", *["input"] * bool(len(model.plants)), *["money"] * (model.budget < np.inf)]
    cause = f"has a path, but no {' or '.join(lacking)} is left for it"
    if len(names) == 1:
        return f"max-flow delivers no {names[0]}: it {cause}"
    if len(names) > _MOST_NAMED + 1:
        names[_MOST_NAMED:] = [f"{len(names) - _MOST_NAMED:,} other commodities"]
    listed = f"{', '.join(names[:-1])} or {names[-1]}"
    return f"max-flow delivers no {listed}: each {cause}"
