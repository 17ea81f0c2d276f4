"""The first plan and prices, from a saved basis or from nothing."""

import numpy as np

from etnam_core.racat import restart
from etnam_core.racat.basis import Basis
from etnam_core.racat.master import Master, Row
from etnam_core.racat.pricing import Pricer
from etnam_core.racat.routes import prices
from etnam_core.racat.unbounded import first_flow_bound

_SHORTFALL_FACTOR = 1e3
_FEW_EXCEEDED = 8
_MOST_SPARE = 1000


def begin(master: Master, pricer: Pricer, start: Basis | None) -> np.ndarray:
    """Return the columns that were added to those of `start`."""
    problem = master.problem
    if start is not None and restart.restore(master, start):
        return np.zeros(0, np.int64)
    master.bound = first_flow_bound(problem) if problem.max_flow else 0.0
    # Every group starts on one route: its saved one, or else the cheapest in an empty network.
    unrouted = np.ones(master.groups, bool)
    unrouted[master.columns.group[master.groups :]] = False
    ceiling = np.where(unrouted[problem.group], np.inf, 0.0)
    free = np.zeros_like(master.duals)
    added = np.zeros(0, np.int64)
    if ceiling.any():
        added = master.add(pricer.cheapest(problem.costs, free, ceiling, lambda: None).paths)
    cost = master.columns.cost.copy()
    cost[: master.groups] = np.inf
    _, cheapest = master.prices(cost)
    routed = cheapest[cheapest >= master.groups]
    _set_prices(master, routed)
    if not problem.max_flow:
        master.make_key(routed[unrouted[master.columns.group[routed]]])
        carried = np.bincount(master.columns.group, master.flow, master.groups)
        changed = np.abs(carried - problem.amount) > 1e-12 * problem.amount
        master.flow[changed[master.columns.group]] = 0.0
        master.flow[master.key[changed]] = problem.amount[changed]
    rows = np.flatnonzero(master.state)
    master.excess_price[rows] = np.maximum(master.first_price, 4 * master.duals[rows] * master.row_size[rows])
    master.admit_exceeded()
    if start is not None and not problem.max_flow:
        _look_for_ways_round(master, pricer)
    return added


def _look_for_ways_round(master: Master, pricer: Pricer) -> None:
    """With a few limits newly exceeded, the first round would only learn that they are dear, and the next few that
    the spare routes are wanted. So the search is made at once, and the spare routes begin in the LP.
    """
    over = np.flatnonzero(master.state == Row.OVER)
    if not 0 < len(over) <= _FEW_EXCEEDED:
        return
    duals = master.duals.copy()
    duals[over] = master.excess_price[over] / master.row_size[over]
    price, cheapest = prices(master.columns, master.cost(), duals, master.groups)
    master.idle[restart.nearest_spare(master, price, _MOST_SPARE)] = 0
    # Only a clear gain counts, so that no route is found a second time.
    ceiling = price[cheapest][master.problem.group] * (1 - 1e-6)
    master.add(pricer.cheapest(master.link_costs, duals, ceiling, lambda: None).paths)


def _set_prices(master: Master, routed: np.ndarray) -> None:
    problem = master.problem
    group = master.columns.group[routed]
    cost = master.columns.cost[routed] / problem.weight[group]
    if cost.any():
        master.usual_price = float(cost[cost > 0].mean())
    else:
        costs = problem.costs
        terms = (costs.factor.max(axis=0, initial=0) @ costs.term).ravel()
        terms += problem.usage.work * (problem.usage.use @ costs.price).max(initial=0)
        master.usual_price = float(np.median(terms[terms > 0])) if terms.any() else 1.0
    penalty = (problem.penalty / problem.weight)[~problem.must & problem.exists]
    dearest = max(master.usual_price, cost.max(initial=0), penalty.max(initial=0))
    master.shortfall_price = float(_SHORTFALL_FACTOR * dearest)
