"""A model as the arrays that RACAT works on. It never changes during a solve."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from etnam_core.model import Model, layout_of, limit_sizes
from etnam_core.racat.problem.network import Usage, network_of, without_untimed
from etnam_core.racat.problem.objective import Costs, objective_of
from etnam_core.racat.problem.timeline import of_needs, timeline_of


class Finish(NamedTuple):
    """How far the bisection of earliest-finish has come."""

    low: int  # no earlier period will do
    tried: int  # the last in which this problem lets a one-off demand arrive
    high: int  # the earliest that is known to do, or the count of periods


class Problem:
    """A *limit* is a row load <= size, numbered by the model's layout.

    A *group* is a set of routes whose flows add up to an amount: a fixed pair, numbered by its need, or a
    commodity's open pairs in a period, numbered after those. An opening stock has both: its limit is an *equation*, and
    its group has the routes by which it is left over. That group's shortfall is the stock that finds no room.

    A *balance* is a limit of size 0 with entries of both signs. Batches and minimums are groups of one empty route.
    """

    def __init__(self, model: Model, plenty: float = 0.0, finish: Finish | None = None) -> None:
        rates = model._rates
        self.model, self.finish = model, finish
        self.network = without_untimed(model._index.derive(network_of, model), model)
        self.usage = Usage(rates.work, rates.method_count, rates.load, rates.use)
        self.layout = layout_of(model)
        self.limit = limit_sizes(model)
        self.objective = objective = objective_of(model, plenty)
        self.group = objective.group  # [demand]
        self.groups = len(objective.amount)
        self.amount, self.weight = objective.amount, objective.weight  # [group]
        self.exists = np.zeros(self.groups, bool)
        self.exists[self.group] = True
        self.timeline = timeline_of(model, finish and finish.tried) if model._has_timeline else None
        self.kept = self.openings = np.zeros(0, np.int64)  # each opening stock's group, and its limit
        if self.timeline is not None:
            self.network = of_needs(self.network, model._needs)
            self.kept = np.flatnonzero(self.timeline.stock >= 0)
            self.openings = self.layout.rows("initial").start + self.timeline.stock[self.kept]
        self.equations = np.r_[self.openings, self.layout.rows("inputs")]
        self.has_balances = bool(self.layout.is_balance.any())

    @cached_property
    def method_sets(self) -> float:
        """The most ways that any commodity has to choose a method for each mode."""
        return float(np.maximum(self.usage.method_count, 1).prod(axis=1, dtype=float).max())

    def rates(self, costs: Costs) -> tuple[np.ndarray, ...]:
        """Everything but the duals that a route's price grows with."""
        return *costs, self.usage.work, self.usage.load, self.usage.use, -self.usage.method_count

    def worth(self, duals: np.ndarray) -> float:
        """What all the limits are worth at these duals."""
        priced = duals > 0
        return float(duals[priced] @ self.limit[priced])
