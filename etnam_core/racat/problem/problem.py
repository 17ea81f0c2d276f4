"""A model as the arrays that RACAT works on. It never changes during a solve."""

from functools import cached_property

import numpy as np

from etnam_core.model import Model, layout_of, limit_sizes
from etnam_core.racat.problem.network import Usage, network_of, without_untimed
from etnam_core.racat.problem.objective import Costs, objective_of


class Problem:
    """A *limit* is a row load <= size, numbered by the model's layout.

    A *group* is a set of routes whose flows add up to an amount: a fixed pair, numbered by its row of demands, or a
    commodity's open pairs, numbered after those.
    """

    def __init__(self, model: Model) -> None:
        rates = model._rates
        self.model = model
        self.network = without_untimed(model._index.derive(network_of, model), model)
        self.usage = Usage(rates.work, rates.method_count, rates.load, rates.use)
        self.layout = layout_of(model)
        self.limit = limit_sizes(model)
        self.objective = objective = objective_of(model)
        self.group = objective.group  # [demand]
        self.groups = len(objective.amount)
        self.amount, self.weight = objective.amount, objective.weight  # [group]
        self.exists = np.zeros(self.groups, bool)
        self.exists[self.group] = True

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
