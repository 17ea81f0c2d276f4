"""What a plan adds up to: its use of each limit, and its cost. No other module works out money."""

from collections.abc import Mapping
from math import isfinite
from typing import Any, NamedTuple

import numpy as np

from etnam_core.model import (
    MINIMUMS,
    SHARES,
    Model,
    Outcome,
    Plan,
    Role,
    layout_of,
    period_count,
    scheduled,
    shortfall_rates,
)
from etnam_core.output.routes import Routes, along, on_entry, parts, route_sums
from etnam_core.output.schemas import SPENDING

ROUNDING = 1e-9  # of an amount, as its routes are added up
_PRICES = {
    "link": ("links", "vehicle_toll"),
    "resource": ("resources", "price"),
    "supply": ("supplies", "price"),
    "stock": ("stocks", "holding_cost"),
    "plant": ("plants", "cost"),
}
PAID_FOR = _PRICES | {"handling": ("nodes", "handling_cost")}  # and so all but tolls


def delivered(model: Model, outcome: Outcome) -> np.ndarray:
    """[need]"""
    return np.bincount(outcome.plan.demand, outcome.plan.flow, len(model._needs.row)).astype(float, copy=False)


def uses(model: Model, outcome: Outcome) -> np.ndarray:
    """[row]"""
    needs, by_need, count = model._needs, delivered(model, outcome), len(model.commodities)
    least = minimum_needs(model)
    # The last limits are the minimums' balances: the part that is met, less the load.
    by_need[least] = (
        needs.amount[least] - outcome.shortfall[least] - outcome.used[len(outcome.used) - len(by_need[least]) :]
    )
    is_open, pool = _pools(model)
    return np.concatenate([outcome.used, by_need, np.bincount(pool, by_need * is_open, period_count(model) * count)])


def minimum_needs(model: Model) -> slice:
    return slice(model._needs.having(Role.MINIMUM).start, len(model._needs.role))


def _pools(model: Model) -> tuple[np.ndarray, np.ndarray]:
    """[need] whether it is an open pair's, and which of the open amounts that would share."""
    needs = model._needs
    return np.isnan(needs.amount) & (needs.row >= 0), needs.period.clip(0) * len(model.commodities) + needs.commodity


def share_bases(model: Model, outcome: Outcome) -> np.ndarray:
    """[row of shared_limits] the weight that is delivered of its commodities."""
    needs = model._needs
    arrived = np.bincount(needs.commodity, delivered(model, outcome) * (needs.row >= 0), len(model.commodities))
    return (arrived * model._rates.weight) @ shared_commodities(model)


def shared_commodities(model: Model) -> np.ndarray:
    """[commodity, row of shared_limits] whether its load counts."""
    layout = layout_of(model)
    return layout.incidence.counts[:, layout.incidence.rule[layout.rows("shared")][: len(model.shared_limits)]]


def use_of(kind: str, model: Model, outcome: Outcome) -> np.ndarray:
    """Of each limit of this kind."""
    return outcome.used[layout_of(model).rows(kind)]


def prices_of(kind: str, model: Model) -> np.ndarray:
    """[period, row] for a kind of PAID_FOR."""
    return scheduled(model, *PAID_FOR[kind])


def paid_for(kind: str, model: Model, outcome: Outcome) -> np.ndarray:
    """For the use of each limit of this kind."""
    price = scheduled(model, *_PRICES[kind])
    if kind != "resource" or not model.periods:
        return price.ravel() * use_of(kind, model, outcome)
    # A trip's use is spread over the periods in which it is away, but all of it is paid for when it sets out.
    use = _used_in_making(model, batches(model, outcome))
    for part in Routes(model, outcome.plan).parts():
        for resource, by_step in enumerate(part.step_uses()):
            use[:, resource] += np.bincount(part.timing.entered, by_step * part.flow[part.route], len(use))
    return (price * use).ravel()


def batches(model: Model, outcome: Outcome) -> np.ndarray:
    """[period, plant]"""
    return use_of("plant", model, outcome).reshape(period_count(model), -1)


def _used_in_making(model: Model, made: np.ndarray) -> np.ndarray:
    """[period, resource] from the batches."""
    return made @ model._batches.resources.reshape(len(model.plants), len(model.resources))


def made_and_surplus(model: Model, outcome: Outcome) -> tuple[np.ndarray, np.ndarray]:
    """[period, entry of the plants' outputs] Plants at one node share a surplus in proportion to what they make."""
    goods = model._batches.outputs
    made = batches(model, outcome)[:, goods.plant] * goods.quantity
    spare = -use_of("outputs", model, outcome).reshape(len(made), -1)
    whole = np.zeros(spare.shape)
    np.add.at(whole.T, goods.item, made.T)
    share = np.divide(spare, whole, out=np.zeros(spare.shape), where=(spare > ROUNDING * whole) & (whole > 0))
    return made, made * share[:, goods.item]


def cost_parts(model: Model, outcome: Outcome) -> dict[str, float]:
    """The money that the plan spends, by what it is spent on. Penalties, lateness and time are not spent.

    A model that only moves goods has its transport in more detail.
    """
    plan = outcome.plan
    weighted = plan.flow * model._rates.weight[model._needs.commodity][plan.demand]
    paid = {kind: paid_for(kind, model, outcome).sum() for kind in _PRICES}
    paid["tolls"] = (weighted * _route_tolls(model, plan, model._needs.commodity)).sum()
    paid["handling"] = weighted @ _handling(model, plan)
    return _by_kind(model, paid, batches(model, outcome))


def cost_parts_of_steps(model: Model, steps: Plan, amounts: Mapping[str, np.ndarray]) -> dict[str, float]:
    """As `cost_parts`, for flows that are known link by link. `amounts` has [period, row] for each kind of PAID_FOR.

    Each route of `steps` is one link, and has its commodity in place of a need.
    """
    paid = {kind: (prices_of(kind, model) * amounts[kind]).sum() for kind in PAID_FOR}
    weighted = steps.flow * model._rates.weight[steps.demand]
    paid["tolls"] = (weighted * _route_tolls(model, steps, np.arange(len(model.commodities)))).sum()
    return _by_kind(model, paid, amounts["plant"])


def _by_kind(model: Model, paid: Mapping[str, float], made: np.ndarray) -> dict[str, float]:
    transport = {
        "tolls and tariffs" if len(model.tariffs) else "tolls": paid["tolls"],
        "vehicle tolls": paid["link"],
        "resources": paid["resource"],
    }
    if not _is_chain(model):
        return {"supplies": paid["supply"], **transport, "holding": paid["stock"]}
    in_making = (scheduled(model, *_PRICES["resource"]) * _used_in_making(model, made)).sum()
    moving = sum(transport.values()) - in_making
    return {
        "purchase": paid["supply"],
        "making": paid["plant"] + in_making,
        "transport": moving if moving > ROUNDING * in_making else 0.0,
        "handling": paid["handling"],
        "holding": paid["stock"],
    }


def _is_chain(model: Model) -> bool:
    charges = scheduled(model, "links", "rate").any() or scheduled(model, "nodes", "handling_cost").any()
    return bool(len(model.plants) or charges or model._objective.earns or model.budget < np.inf)


def has_other_charges(model: Model) -> bool:
    """Whether it charges for more than the links' own tolls and the resources."""
    priced = any(scheduled(model, *_PRICES[kind]).any() for kind in _PRICES if kind != "resource")
    return bool(priced or len(model.tariffs) or (model.demands["late_cost"] > 0).any() or _is_chain(model))


def unit_costs(routes: Routes) -> np.ndarray:
    """[route] what one unit of flow pays of `cost_parts`, whatever the objective."""
    model, supply = routes.model, routes.plan.supply
    cost = (
        _route_tolls(model, routes.plan, model._needs.commodity) + _handling(model, routes.plan)
    ) * model._rates.weight[routes.commodity]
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
    """[period, row of stocks] what is held at the end of its shelf life."""
    model = routes.model
    lost = np.zeros((period_count(model), len(model.stocks)))
    life = model.commodities["shelf_life"][routes.commodity]
    if len(spoilt := np.flatnonzero(routes.left_over & (routes.timing.ends >= routes.timing.begins + life))):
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


def _prices(model: Model) -> np.ndarray:
    """[need] what a unit earns; NaN if it is not sold."""
    return np.append(model.demands["price"], np.nan)[model._needs.row]


def revenues(model: Model, outcome: Outcome) -> np.ndarray:
    """[need] under max-profit; NaN if it is not sold."""
    return _prices(model) * delivered(model, outcome)


def is_optional(model: Model) -> np.ndarray:
    """[row of amounts] whether it has a price and no penalty, so that it is served only if that pays."""
    penalty = shortfall_rates(model)[1]
    optional = np.zeros(len(penalty), bool)
    if model._objective.earns:
        (is_open, pool), priced = _pools(model), ~np.isnan(_prices(model))
        optional[: len(priced)] = priced & ~is_open
        optional[len(priced) + pool[priced & is_open]] = True
    return optional & np.isnan(penalty)


class Unserved(NamedTuple):
    """[row of amounts] What a demand lacks of its minimum is short in the demand's own row, and only there."""

    short: np.ndarray
    unsold: np.ndarray


def unserved(model: Model, outcome: Outcome) -> Unserved:
    needs, short = model._needs, outcome.shortfall.copy()
    least, (is_open, pool) = needs.having(MINIMUMS[-1].role), _pools(model)
    need = needs.of[least]
    owed = np.bincount(np.where(is_open[need], len(pool) + pool[need], need), short[least], len(short))
    short[least] = 0.0
    unsold = np.where(is_optional(model) & (short - owed > ROUNDING * short), short - owed, 0.0)
    return Unserved(np.maximum(short - unsold, owed), unsold)


def penalties(model: Model, outcome: Outcome) -> float:
    """Paid for what falls short; NaN if some of it may not."""
    needs, short = model._needs, unserved(model, outcome).short
    if outcome.shortfall[minimum_needs(model)].any():
        return np.nan
    # Under fair shares, what is short past each further tenth pays the penalty once more.
    shares = needs.having(Role.SHARE)
    need, tenths = needs.of[shares], np.resize(np.arange(1, SHARES), shares.stop - shares.start)
    short += np.bincount(need, (short[need] - tenths * needs.amount[shares]).clip(0), len(short))
    return float((shortfall_rates(model)[1] * short)[short > 0].sum())


def time_cost(routes: Routes) -> float:
    """What `mixed` charges for the hours."""
    value = routes.flow * routes.model.commodities["time_value"][routes.commodity]
    return float(np.nansum(value * along(routes.plan, routes.model._rates.hours)))


def _route_tolls(model: Model, plan: Plan, commodity: np.ndarray) -> np.ndarray:
    """[route] for a unit of weight: each link's toll, or its tariff for the route's commodity, and its rate."""
    by_distance = scheduled(model, "links", "rate") * model.links["distance"]
    own = scheduled(model, "links", "toll") + by_distance
    if not len(model.tariffs) and not model.periods:
        return along(plan, own[0])
    index, count = model._index, np.int64(len(model.commodities))
    tariff = scheduled(model, "tariffs", "toll") + by_distance[:, index.tariff_link]
    listed = index.tariff_link * count + index.tariff_commodity
    order = np.argsort(listed)

    def tolls(part: Plan) -> np.ndarray:
        link = (part.arcs >> 1).astype(np.intp)
        toll = on_entry(part, own, link)
        if len(listed):
            asked = link * count + np.repeat(commodity[part.demand], np.diff(part.start))
            row = order.take(np.searchsorted(listed[order], asked), mode="clip")
            toll = np.where(listed[row] == asked, on_entry(part, tariff, row), toll)
        return route_sums(toll, part.start)

    return np.concatenate([tolls(part) for _, part in parts(plan)])


def _handling(model: Model, plan: Plan) -> np.ndarray:
    """[route] for a unit of weight, where it starts and at each node that it reaches."""
    price = scheduled(model, "nodes", "handling_cost")
    if not price.any():
        return np.zeros(len(plan.flow))

    def paid(routes: Routes) -> np.ndarray:
        by_visit, start = price[routes.reached, routes.visited()], routes.start + np.arange(len(routes.start))
        by_visit[start[:-1][routes.from_stock]] = 0.0  # an opening stock is there already
        return route_sums(by_visit, start)

    return np.concatenate([paid(part) for part in Routes(model, plan).parts()])


def summary(model: Model, outcome: Outcome) -> dict[str, Any]:
    """The solve's columns of `runs`, as plain values."""
    plan, rates, weight = outcome.plan, model._rates, shortfall_rates(model)[0]
    weighted = plan.flow * weight[plan.demand]
    (short, unsold), finish, earns = unserved(model, outcome), _finish(model, outcome), model._objective.earns
    costs = cost_parts(model, outcome)
    return {
        "objective": model.objective,
        "status": outcome.status,
        "objective_value": _known(outcome.objective_value) if outcome.status == "optimal" else None,
        "bound": _known(outcome.bound),
        "cost": _known(sum(costs.values())),
        "unit_hours": _known((weighted * along(plan, rates.hours)).sum()),
        "delivered": _known(weighted[model._needs.row[plan.demand] >= 0].sum()),
        "shortfall": _known((short * weight).sum()),
        "iterations": int(outcome.iterations),
        "seconds": float(outcome.seconds),
        "message": outcome.message or None,
        "finish": finish,
        "finish_position": None if finish is None else model.periods.index(finish) + 1,
        "late": _known(lateness(model, plan)[0] @ weight[: len(model._needs.row)]) if model.periods else None,
        "revenue": _known(np.nansum(revenues(model, outcome))) if earns else None,
        "unsold": _known(unsold @ weight) if earns else None,
        **{name: _known(costs[part]) if costs.keys() == SPENDING.keys() else None for part, name in SPENDING.items()},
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
