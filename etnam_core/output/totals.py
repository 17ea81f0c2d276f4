"""What a plan adds up to: its use of each limit, and its cost. No other module works out money."""

from math import isfinite
from typing import Any

import numpy as np

from etnam_core.model import Model, Outcome, Plan, layout_of
from etnam_core.output.routes import Routes, along, parts, route_sums


def delivered(model: Model, outcome: Outcome) -> np.ndarray:
    """[demand]"""
    return np.bincount(outcome.plan.demand, outcome.plan.flow, len(model.demands))


def uses(model: Model, outcome: Outcome) -> np.ndarray:
    """[row]"""
    by_pair = delivered(model, outcome)
    is_open = np.isnan(model.demands["amount"])
    by_pool = np.bincount(model._index.demand_commodity, by_pair * is_open, len(model.commodities))
    return np.concatenate([outcome.used, by_pair, by_pool])


def use_of(kind: str, model: Model, outcome: Outcome) -> np.ndarray:
    """Of each limit of this kind."""
    return outcome.used[layout_of(model).rows(kind)]


def paid_for(kind: str, model: Model, outcome: Outcome) -> np.ndarray:
    """For the use of each limit of this kind."""
    price = {
        "link": model.links["vehicle_toll"],
        "resource": model.resources["price"],
        "supply": model.supplies["price"],
    }
    return price[kind] * use_of(kind, model, outcome)


def cost_parts(model: Model, outcome: Outcome) -> dict[str, float]:
    """The money that the plan spends, by what it is spent on. Penalties and the value of time are not spent."""
    plan = outcome.plan
    weighted = plan.flow * model._rates.weight[model._index.demand_commodity][plan.demand]
    return {
        "supplies": paid_for("supply", model, outcome).sum(),
        "tolls and tariffs" if len(model.tariffs) else "tolls": (weighted * _route_tolls(model, plan)).sum(),
        "vehicle tolls": paid_for("link", model, outcome).sum(),
        "resources": paid_for("resource", model, outcome).sum(),
    }


def has_other_charges(model: Model) -> bool:
    """Whether it charges for more than the links' own tolls and the resources."""
    return bool(model.supplies["price"].any() or len(model.tariffs) or model.links["vehicle_toll"].any())


def unit_costs(routes: Routes) -> np.ndarray:
    """[route] what one unit of flow pays of `cost_parts`, whatever the objective."""
    model, supply = routes.model, routes.plan.supply
    cost = _route_tolls(model, routes.plan) * model._rates.weight[routes.commodity]
    cost += (routes.unit_use * model.resources["price"]).sum(axis=1)
    if (toll := model.links["vehicle_toll"]).any():
        load = model._rates.load
        cost += np.concatenate(
            [route_sums(toll.take(part.link) * part.by_step(load), part.start) for part in routes.parts()]
        )
    cost[supply >= 0] += model.supplies["price"][supply[supply >= 0]]
    return cost


def penalties(model: Model, outcome: Outcome) -> float:
    """Paid for what falls short; NaN if some of it may not."""
    return float((model._rates.penalty * outcome.shortfall)[outcome.shortfall > 0].sum())


def time_cost(routes: Routes) -> float:
    """What `mixed` charges for the hours."""
    value = routes.flow * routes.model.commodities["time_value"][routes.commodity]
    return float(np.nansum(value * along(routes.plan, routes.model._rates.hours)))


def _route_tolls(model: Model, plan: Plan) -> np.ndarray:
    """[route] for a unit of weight: each link's toll, or its tariff for the route's commodity."""
    if not len(model.tariffs):
        return along(plan, model.links["toll"])
    index, count = model._index, np.int64(len(model.commodities))
    listed = index.tariff_link * count + index.tariff_commodity
    order = np.argsort(listed)

    def tolls(part: Plan) -> np.ndarray:
        link = (part.arcs >> 1).astype(np.intp)
        asked = link * count + np.repeat(index.demand_commodity[part.demand], np.diff(part.start))
        row = order.take(np.searchsorted(listed[order], asked), mode="clip")
        toll = np.where(listed[row] == asked, model.tariffs["toll"][row], model.links["toll"].take(link))
        return route_sums(toll, part.start)

    return np.concatenate([tolls(part) for _, part in parts(plan)])


def summary(model: Model, outcome: Outcome) -> dict[str, Any]:
    """The solve's columns of `runs`, as plain values."""
    plan, rates, commodity = outcome.plan, model._rates, model._index.demand_commodity
    pair_weight = rates.weight[commodity]
    weighted = plan.flow * pair_weight[plan.demand]
    shortfall = (outcome.shortfall * np.concatenate([pair_weight, rates.weight])).sum()
    return {
        "objective": model.objective,
        "status": outcome.status,
        "objective_value": _known(outcome.objective_value) if outcome.status == "optimal" else None,
        "bound": _known(outcome.bound),
        "cost": _known(sum(cost_parts(model, outcome).values())),
        "unit_hours": _known((weighted * along(plan, rates.hours)).sum()),
        "delivered": _known(weighted.sum()),
        "shortfall": _known(shortfall),
        "iterations": int(outcome.iterations),
        "seconds": float(outcome.seconds),
        "message": outcome.message or None,
    }


def _known(value: float | None) -> float | None:
    return float(value) + 0.0 if value is not None and isfinite(value) else None
