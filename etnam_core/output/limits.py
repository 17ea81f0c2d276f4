"""The size and use of a model's limits, in Outcome's numbering."""

import numpy as np

from etnam_core.model.model import Model
from etnam_core.model.plan import Outcome


def required(model: Model) -> np.ndarray:
    """[demand] NaN for an open pair, and for every pair under max-flow, where amounts do not count."""
    amount = model.demands["amount"]
    return np.full(len(amount), np.nan) if model.objective == "max-flow" else amount


def delivered(model: Model, outcome: Outcome) -> np.ndarray:
    """[demand]"""
    return np.bincount(outcome.plan.demand, outcome.plan.flow, len(model.demands))


def sizes(model: Model) -> np.ndarray:
    """[limit] not finite where the model has no such limit."""
    pool = np.full(len(model.commodities), np.nan)
    if model.objective != "max-flow":
        pooled = model._index.demand_commodity[np.isnan(model.demands["amount"])]
        pool[pooled] = model.commodities["open_amount"][pooled]
    capacities = model.links["capacity"], model.nodes["capacity"], model.resources["inventory"]
    return np.concatenate([*capacities, required(model), pool])


def uses(model: Model, outcome: Outcome) -> np.ndarray:
    """[limit]"""
    by_pair = delivered(model, outcome)
    is_open = np.isnan(model.demands["amount"])
    by_pool = np.bincount(model._index.demand_commodity, by_pair * is_open, len(model.commodities))
    return np.concatenate([outcome.used, by_pair, by_pool])


def resources_used(model: Model, outcome: Outcome) -> np.ndarray:
    return outcome.used[len(model.links) + len(model.nodes) :]
