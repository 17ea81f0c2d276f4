"""Rounds at central duals, for congested models.

A vertex's duals swing from round to round, and simplex needs thousands of pivots to follow them. Here the master is
solved only to a fraction of the present gap, by an interior-point method, whose duals lie well inside their range.
"""

from typing import NamedTuple

import numpy as np

from etnam_core.racat.blocks import blocks_of
from etnam_core.racat.control import Control
from etnam_core.racat.interior import Point, centre
from etnam_core.racat.locality import orders
from etnam_core.racat.master import RETIRED, Centring, Master, Row
from etnam_core.racat.pricing import Pricer
from etnam_core.racat.rationing import ration
from etnam_core.racat.routes import loads, room

FINAL_GAP = 1e-5
_MOST_ROUNDS = 300
_MOST_STALLS = 12
_MANY_STEPS = 30_000_000  # routes with so many links in all take half a gigabyte
_FOR_GOOD = -(1 << 20)  # an idle count that never reaches RETIRED


class Centre(NamedTuple):
    point: Point
    columns: np.ndarray  # those that the point's first entries stand for
    rows: np.ndarray


def _first_prices(master: Master) -> np.ndarray:
    """A price that is too high sends every pair on a long detour, and those routes burden many rounds to come.

    So a link or node starts at about the cost of a few links, and only a resource at that of a route.
    """
    price = np.full(len(master.duals), master.first_price / 2)
    steps = np.diff(master.paths.start)[master.key[master.key >= master.groups] - master.groups]
    if len(steps):
        price[: len(price) - len(master.problem.costs.price)] *= min(1.0, 2 / steps.mean())
    return price


class Central:
    """Works on `master` in place, and leaves it after every step in a state that can be saved."""

    def __init__(self, master: Master, pricer: Pricer, control: Control) -> None:
        self.master, self.problem, self._pricer, self._control = master, master.problem, pricer, control
        self.key = master.key.copy()
        self.amount: np.ndarray = self.problem.amount
        self.feasible = False
        self._limit_order, self._group_order = orders(self.problem)
        self._first_price = _first_prices(master)
        if master.centring is None:
            self._begin()
        assert master.centring
        self.state = master.centring
        if self.problem.max_flow:
            self._invent_amounts()

    def _begin(self) -> None:
        master = self.master
        master.state[master.state != Row.OUT] = Row.SLACK
        if self.problem.max_flow:
            rows = np.flatnonzero(master.state)
            gap = max(master.shortfall_price * (self.problem.limit[rows] / master.row_size[rows]).sum(), self.size)
        else:
            fresh = master.duals == 0
            master.excess_price[fresh] = self._first_price[fresh]
            gap = max(self._value(master.cost(), master.loads()) - (master.bound or 0.0), FINAL_GAP * self.size)
        master.centring = Centring(float(gap), float(gap))

    @property
    def size(self) -> float:
        """What a gap is small against: the routes' own cost, which a large price for shortfall must not drown."""
        master = self.master
        carried = master.flow @ self.problem.weight[master.columns.group]
        large = abs(master.shortfall(master.flow)) * master.shortfall_price
        least = 1e-6 * master.usual_price * (carried or 1.0)
        return float(max(master.flow @ master.columns.cost, 1e-4 * large, least))

    def round(self) -> None:
        """Solve the master roughly and look for better routes."""
        master, problem, state = self.master, self.problem, self.state
        cost = master.cost()
        point, _, rows = self.centre(cost, state.gap, state.gap / 8)
        mean = float(point.x @ point.z) / max(len(point.x), 1)

        # A route that gains less than the master's own inexactness is not worth a column.
        price, cheapest = master.prices(cost)
        slight = np.divide(0.5 * mean, self.amount, out=np.zeros(master.groups), where=self.amount > 0)
        least = np.maximum(price[cheapest] * (1 - 1e-9) - slight, 0.0)
        offers = self._pricer.cheapest(problem.costs, master.duals, least[problem.group], self._control.check)
        np.minimum.at(least, problem.group[offers.paths.demand], offers.price[offers.paths.demand])
        bound = float(least @ self.amount - master.duals[rows] @ problem.limit[rows])
        if not problem.max_flow:
            master.bound = bound = max(master.bound or 0.0, bound)

        load = master.loads()
        self.feasible = bool((load <= problem.limit).all())
        strained = self._revise_rows(rows, load, mean)
        size = self.size
        state.gap = max(self._value(cost, load) - bound, 1e-9 * size)
        mean = max(state.gap / max(len(point.x), 1), mean)
        behind = (price - least[master.columns.group]) * self.amount[master.columns.group]
        returning = self._retire(price, behind, mean)
        offered = np.concatenate([returning, master.add(offers.paths)])
        if problem.max_flow:
            strained |= bool((self.amount[master.columns.group[offered]] == 0).any())
            ration(master, offered, 0.3)
            self._invent_amounts()
        else:
            far = (behind > 100 * mean) | (len(master.paths.arcs) > _MANY_STEPS)
            master.forget(np.flatnonzero((master.idle[: len(behind)] >= RETIRED) & far))
            self.key = master.key.copy()

        state.rounds += 1
        state.stalls = 0 if strained or state.gap < 0.9 * state.least_gap else state.stalls + 1
        state.least_gap = state.gap if strained else min(state.least_gap, state.gap)
        given_up = state.stalls >= _MOST_STALLS or state.rounds >= _MOST_ROUNDS or not np.isfinite(state.gap)
        state.done = (state.gap < FINAL_GAP * size and not strained) or given_up

    def _value(self, cost: np.ndarray, load: np.ndarray) -> float:
        """The plan's cost, with what it may take to remove its excess."""
        master, limit = self.master, self.problem.limit
        over, used = np.flatnonzero(load > limit), np.flatnonzero(master.flow)
        most, duals = master.excess_price[over] / master.row_size[over], master.duals[over]
        price = np.where(duals > 0, np.minimum(2 * duals, most), most)
        return float(master.flow[used] @ cost[used] + (load - limit)[over] @ price)

    def _revise_rows(self, rows: np.ndarray, load: np.ndarray, mean: float) -> bool:
        """Raise the price of excess where it holds a dual down, and keep rows for just the limits that are near.

        Return whether the plan still leans on an excess.
        """
        master, limit = self.master, self.problem.limit
        price, excess = master.excess_price[rows], (load - limit)[rows] / master.row_size[rows]
        pressed = master.duals[rows] * master.row_size[rows] > price / 2
        strained = pressed & (excess * price > 10 * mean)
        # A limit that leaves no room at all, such as a closed link, stays pressed at any price.
        raised = rows[strained | (pressed & (price < master.shortfall_price))]
        master.excess_price[raised] *= np.where(load[raised] > 1.02 * limit[raised], 4, 2)

        loose = (load[rows] < 0.7 * limit[rows]) & (master.duals[rows] * limit[rows] < 10 * mean)
        master.state[rows[loose]] = Row.OUT
        self._admit(load > 0.9 * limit)
        return bool(strained.any())

    def _admit(self, near: np.ndarray) -> None:
        master = self.master
        near = near & (master.state == Row.OUT)
        master.state[near] = Row.SLACK
        master.excess_price[near] = np.maximum(master.excess_price[near], self._first_price[near])

    def _retire(self, price: np.ndarray, behind: np.ndarray, mean: float) -> np.ndarray:
        """Age the columns that are far from paying, and return the retired ones that pay again."""
        master, group = self.master, self.master.columns.group
        amount = self.amount[group]
        if self.problem.max_flow:
            useful = (price < 1.1 * price[group]) | (master.flow * price > 10 * mean)
        else:
            # Near the optimum, a column that carries little may still be what holds a dual in place.
            keep = 4 if self.state.gap > 0.01 * self.size else 30
            useful = (behind < keep * mean) | (master.flow > 0.6 / keep * amount)
        retired = master.idle >= RETIRED
        master.idle[~useful & ~retired] += 2
        master.idle[useful & ~retired & (master.idle > 0)] = 0
        # Retiring a column twice can go round in circles.
        returning = np.flatnonzero(retired & (price < price[self.key][group]))
        master.idle[returning] = _FOR_GOOD
        return returning

    def _invent_amounts(self) -> None:
        """Max-flow has no amounts, so each pair is given more than its routes could carry, and falls short of it."""
        master, groups = self.master, self.master.groups
        master.idle[:groups] = 0
        master.flow[master.idle >= RETIRED] = 0.0
        routes = groups + np.flatnonzero(master.idle[groups:] < RETIRED)
        group, limit = master.columns.group[routes], self.problem.limit
        most = np.maximum(room(master.columns, routes, limit), master.flow[routes])
        self.amount = 4 * np.bincount(group, most, groups)
        master.flow[:groups] = self.amount - np.bincount(group, master.flow[routes], groups)
        self.key = np.arange(groups)
        self._admit(loads(master.columns, (master.idle < RETIRED).astype(float), len(limit)) > 0)

    def centre(self, cost: np.ndarray, gap: float, goal: float) -> Centre:
        """Move the master's flows and duals to a central point of its active columns and rows."""
        master, problem = self.master, self.problem
        columns, key, rows = master.columns, self.key, self._limit_order[master.state[self._limit_order] != Row.OUT]
        wanted = (master.idle < RETIRED) & (self.amount > 0)[columns.group]
        wanted[key] = False
        flow = np.zeros(len(cost))
        flow[key] = self.amount
        left = problem.limit - loads(columns, flow, len(problem.limit))
        blocks, member = blocks_of(
            columns, key, np.flatnonzero(wanted), self._group_order, cost, self.amount, rows, left
        )

        most, duals = master.excess_price[rows] / master.row_size[rows], master.duals[rows]
        worth_reporting = gap < max(1e-3, 10 * (self._control.gap or 0)) * self.size
        with np.errstate(all="ignore"):  # the method notices what is not finite
            central = gap / (len(member) + 2 * len(rows) or 1) / problem.limit[rows]
            duals = np.minimum(np.maximum(duals, np.minimum(central, most / 4)), 0.9 * most)
            point = centre(blocks, most, master.flow[member], duals, gap, goal, worth_reporting, self._control.check)
        if not np.isfinite(point.x @ point.z):
            raise FloatingPointError
        flow[member] = point.x[: len(member)]
        master.flow = flow
        master.duals[:] = 0.0
        master.duals[rows] = point.z[len(member) : len(member) + len(rows)]

        # Differences from the largest flow have the least rounding.
        largest = np.zeros(master.groups)
        np.maximum.at(largest, columns.group[member], flow[member])
        main = member[flow[member] == largest[columns.group[member]]]
        master.idle[key] = np.minimum(master.idle[key], 0)
        key[columns.group[main]] = main
        if not problem.max_flow:
            master.key[:] = key
        master.basic[:] = False
        master.basic[master.key] = True
        master.is_basis = False
        return Centre(point, member, rows)
