"""How much a plan takes of each thing that has a price."""

from typing import NamedTuple

import numpy as np

from etnam_core.model import (
    OBJECTIVE_KINDS,
    SCHEDULED,
    SHARES,
    Model,
    Outcome,
    Plan,
    layout_of,
    period_count,
    scheduled,
    target_of,
)

_IN_MONEY = tuple(kind.name for kind in OBJECTIVE_KINDS if kind.in_money)
_WITH_AMOUNTS = tuple(kind.name for kind in OBJECTIVE_KINDS if not kind.is_flow)
# The columns that are prices, and the objectives under which each bears on the plan.
COSTS = {
    "links.toll": _IN_MONEY,
    "resources.price": _IN_MONEY,
    "commodities.time_value": tuple(kind.name for kind in OBJECTIVE_KINDS if kind.values_time),
    "commodities.shortfall_penalty": _WITH_AMOUNTS,
    "links.vehicle_toll": _IN_MONEY,
    "tariffs.toll": _IN_MONEY,
    "supplies.price": _IN_MONEY,
    "demands.shortfall_penalty": _WITH_AMOUNTS,
    "commodities.flow_value": tuple(kind.name for kind in OBJECTIVE_KINDS if kind.is_flow),
    "stocks.holding_cost": _IN_MONEY,
    "demands.late_cost": _WITH_AMOUNTS,
    "plants.cost": _IN_MONEY,
    "links.rate": _IN_MONEY,
    "nodes.handling_cost": _IN_MONEY,
    "demands.price": tuple(kind.name for kind in OBJECTIVE_KINDS if kind.earns),
}
SPENT = tuple(change for change, objectives in COSTS.items() if objectives == _IN_MONEY)  # what a budget counts
PENALTIES = ("commodities.shortfall_penalty", "demands.shortfall_penalty", "demands.late_cost")


def column_of(model: Model, change: str) -> np.ndarray:
    """[period, row], with one period for a column that is the same in all."""
    return scheduled(model, *target_of(change))[: None if change in SCHEDULED else 1]


def sign_of(model: Model, change: str) -> float:
    """With which the objective counts a price."""
    return -1.0 if model._objective.earns and change != "demands.price" else 1.0


def taken(model: Model, outcome: Outcome, change: str) -> np.ndarray:
    """For each number of `column_of(model, change)`, how much of what it prices the plan takes."""
    totals = np.zeros(column_of(model, change).shape)
    period, row, amount = np.broadcast_arrays(*_payments(model, outcome, change))
    np.add.at(totals, (period[row >= 0], row[row >= 0]), amount[row >= 0])
    if change == "resources.price" and len(model.plants):
        totals += taken(model, outcome, "plants.cost") @ model._batches.resources
    return totals


def _payments(model: Model, outcome: Outcome, change: str) -> tuple[np.ndarray | int, np.ndarray, np.ndarray]:
    """In which period, at the price of which row (-1 for none), and for how much."""
    plan, needs, rates = outcome.plan, model._needs, model._rates
    begins, ends = (plan.timing.begins, plan.timing.ends) if plan.timing else (0, 0)
    row = needs.row[plan.demand]
    match change:
        case "supplies.price":
            return begins, np.where(plan.supply < len(model.supplies), plan.supply, -1), plan.flow
        case "stocks.holding_cost" | "plants.cost":
            rows = layout_of(model).rows("plant" if change == "plants.cost" else "stock")
            used = outcome.used[rows].reshape(period_count(model), -1)
            period, row = np.indices(used.shape)
            return period, row, used
        case "demands.price":
            return 0, row, plan.flow
        case "nodes.handling_cost":
            return _handled(model, plan)
        case "demands.late_cost":
            return 0, row, plan.flow * np.maximum(ends - needs.due[plan.demand], 0)
        case "commodities.flow_value":
            commodity = needs.commodity[plan.demand]
            return 0, np.where(row >= 0, commodity, -1), plan.flow * rates.weight[commodity]
        case "demands.shortfall_penalty" | "commodities.shortfall_penalty":
            amount, commodity, row = _amounts(model)
            short = np.where(outcome.shortfall > 1e-12 * amount, outcome.shortfall, 0.0) * (amount > 0)
            if model.fair_shares:  # each tenth that is begun adds the penalty once more to all beyond it
                beyond = (short - amount * np.arange(1, SHARES)[:, None] / SHARES).clip(0)
                short += beyond.sum(axis=0) * (row >= 0)
            own = ~np.isnan(np.append(model.demands["shortfall_penalty"], np.nan)[row])
            return 0, np.where(own, row, -1) if change.startswith("demands") else np.where(own, -1, commodity), short

    period, link, commodity, mode, method, flow = _steps(model, plan)
    match change:
        case "links.vehicle_toll":
            return period, link, flow * rates.load[commodity, mode, method]
        case "links.rate":
            return period, link, flow * rates.weight[commodity] * model.links["distance"][link]
        case "commodities.time_value":
            return 0, commodity, flow * rates.hours[link]
        case "resources.price":
            used = (flow * rates.work[link])[:, None] * rates.use[commodity, mode, method]
            return period[:, None], np.arange(len(model.resources)), used
    index = model._index
    tariffs = {key: row for row, key in enumerate(zip(index.tariff_link, index.tariff_commodity, strict=True))}
    tariff = np.array([tariffs.get(key, -1) for key in zip(link, commodity, strict=True)] if tariffs else -1, np.intp)
    return (
        period,
        tariff if change == "tariffs.toll" else np.where(tariff < 0, link, -1),
        flow * rates.weight[commodity],
    )


class _Steps(NamedTuple):
    """Each link of each route."""

    period: np.ndarray
    link: np.ndarray
    commodity: np.ndarray
    mode: np.ndarray
    method: np.ndarray
    flow: np.ndarray


def _steps(model: Model, plan: Plan) -> _Steps:
    route, link = np.repeat(np.arange(len(plan.flow)), np.diff(plan.start)), plan.arcs >> 1
    mode, timing = model._index.link_mode[link], plan.timing
    period, method = (timing.entered, timing.method) if timing else (np.zeros_like(link), plan.method[route, mode])
    return _Steps(period, link, model._needs.commodity[plan.demand[route]], mode, method, plan.flow[route])


def _handled(model: Model, plan: Plan) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The period, node and weight of each route's start and of each arrival. An opening stock is there already."""
    index, needs, weight, steps = model._index, model._needs, model._rates.weight, _steps(model, plan)
    sources = np.concatenate([index.supply_node, np.full(len(model.stocks), -1), model._batches.outputs.node, [-1]])
    start = np.where(plan.supply < 0, needs.origin[plan.demand], sources[plan.supply])
    begins = plan.timing.begins if plan.timing else np.zeros_like(start)
    return (
        np.append(begins, steps.period + model.links["transit"][steps.link].astype(int)),
        np.append(start, np.where(plan.arcs & 1, index.link_from[steps.link], index.link_to[steps.link])),
        np.append(plan.flow * weight[needs.commodity[plan.demand]], steps.flow * weight[steps.commodity]),
    )


def _amounts(model: Model) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """What each need and then each open amount asks for, with its commodity and its row of demands, or -1."""
    needs, commodities = model._needs, np.arange(len(model.commodities))
    has_open_pair = np.isin(commodities, model._index.demand_commodity[np.isnan(model.demands["amount"])])
    pools = np.where(has_open_pair, scheduled(model, "commodities", "open_amount"), 0.0)
    commodity = np.append(needs.commodity, np.tile(commodities, len(pools)))
    amount = np.append(np.where(needs.row >= 0, needs.amount, 0.0), pools)
    return np.nan_to_num(amount), commodity, np.append(needs.row, np.full(pools.size, -1))


def required(model: Model) -> float:
    """The weight of all that must be delivered or find room."""
    (amount, commodity, _), weight = _amounts(model), model._rates.weight
    return float(amount @ weight[commodity] + model.stocks["initial"] @ weight[model._index.stock_commodity])
