"""The restricted master: the routes found so far, the limits that have mattered, and the present plan and prices.

Two devices keep it solvable whatever the routes. Column g is group g's shortfall, at its penalty or else at a large
price. And a limit may be exceeded at a price that rises for as long as that is done, which also keeps the duals from
swinging. Neither is left in an answer.
"""

from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from etnam_core.racat.problem import Costs, Problem
from etnam_core.racat.routes import Columns, Paths, columns_of, loads, prices

_FEW_COLUMNS = 10_000


class Phase(IntEnum):
    ROUTING = 0  # the objective, with both devices
    PROOF = 1  # least shortfall (or largest flow) alone: only this proves a model infeasible
    EXACT = 2  # the objective, with neither device
    CENTRAL = 3  # as ROUTING, but balanced roughly, with duals that keep away from a vertex's extremes


class Row(IntEnum):
    """The state of a limit in the basis."""

    OUT = 0  # never exceeded so far, so left out
    SLACK = 1
    TIGHT = 2
    OVER = 3


@dataclass
class Centring:
    """How far the central phase has come."""

    gap: float  # what the flows overpay and the limits are off by, as a share of the routes' cost
    least_gap: float
    stalls: int = 0  # rounds since `least_gap` last fell much
    rounds: int = 0
    done: bool = False


class Master:
    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.groups = groups = len(problem.amount)
        limits = len(problem.limit)
        none = np.zeros(0, np.int32)
        start = np.zeros(groups + 1, np.int64)
        self.paths = Paths(none, start[:1], none, np.zeros((0, len(problem.model.modes)), np.int32))
        self.columns = Columns(np.arange(groups, dtype=np.int32), np.zeros(groups), start, none, np.zeros(0))

        # By column. Route r of `paths` is column groups + r.
        self.flow = problem.amount.copy()
        self.basic = np.ones(groups, bool)
        self.idle = np.full(groups, RETIRED, np.int32)  # improving rounds since it was last of use
        self.kept = np.zeros(groups)  # the routing phase's plan, while the proof is sought

        self.key = np.arange(groups)  # each group's main basic column; the others are differences from it

        # By limit.
        self.state = np.zeros(limits, np.int8)
        self.duals = np.zeros(limits)
        self.excess_price = np.zeros(limits)
        self.row_size = np.zeros(limits)

        self.phase = Phase.ROUTING
        self.usual_price = 1.0  # of moving a unit of weight
        self.shortfall_price = np.inf  # for a unit of weight with no penalty of its own
        self.is_basis = False  # whether `basic` and `state` are known to form one
        self.iteration = 0
        self.pivots = 0
        self.bound: float | None = None
        self.centring: Centring | None = None  # until the central phase first begins

    def add(self, paths: Paths) -> np.ndarray:
        """Add routes with no flow, and return their columns."""
        count = len(paths.demand)
        if count:
            more = columns_of(self.problem, paths, self.row_size)
            self.hold(Paths.join([self.paths, paths]), self.columns.extended(more))
        return np.arange(len(self.flow) - count, len(self.flow))

    def hold(self, paths: Paths, columns: Columns) -> None:
        """Take over routes and columns that begin with the present ones. They are never changed in place."""
        count = len(columns.cost) - len(self.flow)
        self.paths, self.columns = paths, columns
        self.flow, self.kept = _longer(self.flow, count), _longer(self.kept, count)
        self.basic, self.idle = _longer(self.basic, count), _longer(self.idle, count)

    def forget(self, columns: np.ndarray) -> None:
        """Drop these retired routes if that frees much memory. The other columns then change their numbers."""
        if len(columns) < max(_FEW_COLUMNS, len(self.flow) / 5):
            return
        keep = np.ones(len(self.flow), bool)
        keep[columns] = False
        keep |= self.basic | (self.flow > 0) | (self.kept > 0)
        keep[: self.groups] = True
        left = np.flatnonzero(keep)
        self.columns = self.columns.take(left)
        self.paths = self.paths.take(left[self.groups :] - self.groups)
        self.flow, self.kept, self.basic, self.idle = (
            self.flow[left],
            self.kept[left],
            self.basic[left],
            self.idle[left],
        )
        self.key = (np.cumsum(keep) - 1)[self.key]

    def make_key(self, columns: np.ndarray) -> None:
        """Let each column take over from its group's key, flow and all."""
        group = self.columns.group[columns]
        old = self.key[group]
        flow = self.flow[old]
        self.basic[old], self.flow[old] = False, 0.0
        self.basic[columns], self.flow[columns], self.key[group] = True, flow, columns

    def reopen_centring(self) -> None:
        """If the central phase has been through, let it go on from the present vertex with every route."""
        if self.centring is not None:
            self.centring = Centring(1.0, 1.0, rounds=10)  # as if the first, hasty rounds were behind it
            self.excess_price[:] = 0.1 * self.duals * self.row_size
            self.idle[:] = 0

    @property
    def link_costs(self) -> Costs:
        return self.problem.no_costs if self.phase == Phase.PROOF else self.problem.costs

    def cost(self) -> np.ndarray:
        """Each column's cost in this phase; inf bars it."""
        problem = self.problem
        if self.phase == Phase.PROOF:
            cost = np.zeros(len(self.flow))
            cost[: self.groups] = problem.weight * problem.must
        else:
            price = self.shortfall_price if self.phase != Phase.EXACT else np.inf
            cost = self.columns.cost.copy()
            cost[: self.groups] = np.where(problem.must, price * problem.weight, problem.penalty)
        return cost

    def loads(self) -> np.ndarray:
        return loads(self.columns, self.flow, len(self.duals))

    def prices(self, cost: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Each column's `cost` with the duals of its limits, and each group's cheapest column."""
        return prices(self.columns, cost, self.duals, self.groups)

    @property
    def first_price(self) -> float:
        """Of exceeding a limit that has just been given a row."""
        return 3 * self.shortfall_price if self.problem.max_flow else self.usual_price

    def admit_exceeded(self) -> np.ndarray | None:
        """Give a row to each limit that the plan exceeds. If there is none, return the loads."""
        load = self.loads()
        exceeded = np.flatnonzero((load > self.problem.limit * (1 + 1e-11)) & (self.state == Row.OUT))
        self.state[exceeded] = Row.OVER
        # Once the duals are about right, an excess that is far cheaper than they are would only draw the plan astray.
        level = (self.duals * self.row_size).max(initial=0.0) if self.centring else 0.0
        self.excess_price[exceeded] = max(self.first_price, level)
        return None if len(exceeded) else load

    def shortfall(self, flow: np.ndarray) -> float:
        """The weight that must be delivered and is not; under max-flow, minus the weight that is."""
        problem = self.problem
        if problem.max_flow:
            return -float(flow[self.groups :] @ problem.weight[self.columns.group[self.groups :]])
        return float(flow[: self.groups] @ (problem.weight * problem.must))

    def objective(self, flow: np.ndarray) -> float:
        if self.problem.max_flow:
            return 0.0 - self.shortfall(flow)
        penalty = np.where(self.problem.must, 0.0, self.problem.penalty)
        return float(flow @ self.columns.cost + flow[: self.groups] @ penalty)


def _longer(values: np.ndarray, count: int) -> np.ndarray:
    return np.concatenate([values, np.zeros(count, values.dtype)])


RETIRED = 4  # a column idle for this long leaves the LP, until its price brings it back
