"""What a plan adds up to: its use of each limit, and its cost. No other module works out money."""

from math import isfinite
from typing import Any

import numpy as np

from etnam_core.model import Model, Outcome, Plan, layout_of, period_count, scheduled, shortfall_rates
from etnam_core.output.routes import Routes, along, on_entry, parts, route_sums

_PRICES = {
    "link": ("links", "vehicle_toll"),
    "resource": ("resources", "price"),
    "supply": ("supplies", "price"),
    "stock": ("stocks", "holding_cost"),
}


def delivered(model: Model, outcome: Outcome) -> np.ndarray:
    """[need]"""
    return np.bincount(outcome.plan.demand, outcome.plan.flow, len(model._needs.row))


def uses(model: Model, outcome: Outcome) -> np.ndarray:
    """[row]"""
    needs, by_need, count = model._needs, delivered(model, outcome), len(model.commodities)
    is_open = np.isnan(needs.amount) & (needs.row >= 0)
    pool = needs.period.clip(0) * count + needs.commodity
    return np.concatenate([outcome.used, by_need, np.bincount(pool, by_need * is_open, period_count(model) * count)])


def use_of(kind: str, model: Model, outcome: Outcome) -> np.ndarray:
    """Of each limit of this kind."""
    return outcome.used[layout_of(model).rows(kind)]


def paid_for(kind: str, model: Model, outcome: Outcome) -> np.ndarray:
    """For the use of each limit of this kind."""
    price = scheduled(model, *_PRICES[kind])
    if kind != "resource" or not model.periods:
        return price.ravel() * use_of(kind, model, outcome)
    # A trip's use is spread over the periods in which it is away, but all of it is paid for when it sets out.
    use = np.zeros(price.shape)
    for part in Routes(model, outcome.plan).parts():
        for resource, by_step in enumerate(part.step_uses()):
            use[:, resource] += np.bincount(part.timing.entered, by_step * part.flow[part.route], len(use))
    return (price * use).ravel()


def cost_parts(model: Model, outcome: Outcome) -> dict[str, float]:
    """The money that the plan spends, by what it is spent on. Penalties, lateness and time are not spent."""
    plan = outcome.plan
    weighted = plan.flow * model._rates.weight[model._needs.commodity][plan.demand]
    return {
        "supplies": paid_for("supply", model, outcome).sum(),
        "tolls and tariffs" if len(model.tariffs) else "tolls": (weighted * _route_tolls(model, plan)).sum(),
        "vehicle tolls": paid_for("link", model, outcome).sum(),
        "resources": paid_for("resource", model, outcome).sum(),
        "holding": paid_for("stock", model, outcome).sum(),
    }


def has_other_charges(model: Model) -> bool:
    """Whether it charges for more than the links' own tolls and the resources."""
    priced = any(scheduled(model, *_PRICES[kind]).any() for kind in _PRICES if kind != "resource")
    return bool(priced or len(model.tariffs) or (model.demands["late_cost"] > 0).any())


def unit_costs(routes: Routes) -> np.ndarray:
    """[route] what one unit of flow pays of `cost_parts`, whatever the objective."""
    model, supply = routes.model, routes.plan.supply
    cost = _route_tolls(model, routes.plan) * model._rates.weight[routes.commodity]
    if model.periods:
        cost += np.concatenate([_resources_and_holding(part) for part in routes.parts()])
    else:
        cost += (routes.unit_use * model.resources["price"]).sum(axis=1)
    if (toll := scheduled(model, *_PRICES["link"])).any():
        load = model._rates.load
        by_step = ((on_entry(part.plan, toll, part.link) * part.by_step(load), part.start) for part in routes.parts())
        cost += np.concatenate([route_sums(*each) for each in by_step])
    bought = (supply >= 0) & (supply < len(model.supplies))
    cost[bought] += scheduled(model, *_PRICES["supply"])[routes.timing.begins[bought], supply[bought]]
    return cost


def _resources_and_holding(routes: Routes) -> np.ndarray:
    """[route] for one unit of flow."""
    model, waits = routes.model, routes.waits()
    so_far = np.pad(scheduled(model, *_PRICES["stock"]).cumsum(axis=0), ((1, 0), (0, 0)))
    holding = waits.load * (so_far[waits.until, waits.stock] - so_far[waits.since, waits.stock])
    cost = np.bincount(waits.route, holding, len(routes.flow)).astype(float)
    for price, use in zip(scheduled(model, *_PRICES["resource"]).T, routes.step_uses(), strict=True):
        cost += route_sums(price[routes.timing.entered] * use, routes.start)
    return cost


def written_off(routes: Routes) -> np.ndarray:
    """[period, row of stocks] what is held at the end of its shelf life. Only opening stock is ever left to spoil."""
    model = routes.model
    lost = np.zeros((period_count(model), len(model.stocks)))
    life = model.commodities["shelf_life"][routes.commodity]
    if len(spoilt := np.flatnonzero(routes.left_over & (routes.timing.ends >= life))):
        routes = routes.only(spoilt)
        route, stock, _, until, load = routes.waits()
        ends = routes.timing.ends[route]
        np.add.at(lost, (ends, stock), routes.flow[route] * load * (until > ends))
    return lost


def lateness(model: Model, plan: Plan) -> tuple[np.ndarray, np.ndarray]:
    """[need] how much arrives after it is due, and what that adds to the objective. NaN without periods."""
    needs = model._needs
    if plan.timing is None:
        return np.full(len(needs.row), np.nan), np.full(len(needs.row), np.nan)
    behind = (plan.timing.ends - needs.due[plan.demand]).clip(0)
    amount, waited = (np.bincount(plan.demand, plan.flow * each, len(needs.row)) for each in (behind > 0, behind))
    return amount, waited * np.append(np.nan_to_num(model.demands["late_cost"]), 0.0)[needs.row]


def penalties(model: Model, outcome: Outcome) -> float:
    """Paid for what falls short; NaN if some of it may not."""
    return float((shortfall_rates(model)[1] * outcome.shortfall)[outcome.shortfall > 0].sum())


def time_cost(routes: Routes) -> float:
    """What `mixed` charges for the hours."""
    value = routes.flow * routes.model.commodities["time_value"][routes.commodity]
    return float(np.nansum(value * along(routes.plan, routes.model._rates.hours)))


def _route_tolls(model: Model, plan: Plan) -> np.ndarray:
    """[route] for a unit of weight: each link's toll, or its tariff for the route's commodity."""
    if not len(model.tariffs) and not model.periods:
        return along(plan, model.links["toll"])
    own, tariff = scheduled(model, "links", "toll"), scheduled(model, "tariffs", "toll")
    index, count = model._index, np.int64(len(model.commodities))
    listed = index.tariff_link * count + index.tariff_commodity
    order = np.argsort(listed)

    def tolls(part: Plan) -> np.ndarray:
        link = (part.arcs >> 1).astype(np.intp)
        toll = on_entry(part, own, link)
        if len(listed):
            asked = link * count + np.repeat(model._needs.commodity[part.demand], np.diff(part.start))
            row = order.take(np.searchsorted(listed[order], asked), mode="clip")
            toll = np.where(listed[row] == asked, on_entry(part, tariff, row), toll)
        return route_sums(toll, part.start)

    return np.concatenate([tolls(part) for _, part in parts(plan)])


def summary(model: Model, outcome: Outcome) -> dict[str, Any]:
    """The solve's columns of `runs`, as plain values."""
    plan, rates, weight = outcome.plan, model._rates, shortfall_rates(model)[0]
    weighted = plan.flow * weight[plan.demand]
    shortfall, finish = (outcome.shortfall * weight).sum(), _finish(model, outcome)
    return {
        "objective": model.objective,
        "status": outcome.status,
        "objective_value": _known(outcome.objective_value) if outcome.status == "optimal" else None,
        "bound": _known(outcome.bound),
        "cost": _known(sum(cost_parts(model, outcome).values())),
        "unit_hours": _known((weighted * along(plan, rates.hours)).sum()),
        "delivered": _known(weighted[model._needs.row[plan.demand] >= 0].sum()),
        "shortfall": _known(shortfall),
        "iterations": int(outcome.iterations),
        "seconds": float(outcome.seconds),
        "message": outcome.message or None,
        "finish": finish,
        "finish_position": None if finish is None else model.periods.index(finish) + 1,
        "late": _known(lateness(model, plan)[0] @ weight[: len(model._needs.row)]) if model.periods else None,
    }


def _finish(model: Model, outcome: Outcome) -> str | None:
    plan, needs = outcome.plan, model._needs
    if model._objective.finishes and outcome.objective_value is not None:
        return model.periods[round(outcome.objective_value) - 1]
    if plan.timing is None or outcome.status != "optimal":
        return None
    ends = plan.timing.ends[((needs.period < 0) & (needs.row >= 0))[plan.demand]]
    return model.periods[ends.max()] if len(ends) else None


def _known(value: float | None) -> float | None:
    return float(value) + 0.0 if value is not None and isfinite(value) else None
