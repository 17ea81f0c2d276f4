"""What a solve is after: the least cost of given amounts, or the largest flow."""

from abc import ABC, abstractmethod
from functools import cached_property
from typing import NamedTuple

import numpy as np

from etnam_core.model import Model, layout_of
from etnam_core.racat import tolerances as tol
from etnam_core.racat.problem.columns import Columns


class Costs(NamedTuple):
    """A unit of commodity k pays factor[k] @ term[:, link] on a link, and each place's `price` for its load there."""

    term: np.ndarray  # [3, link] toll, hours and length
    factor: np.ndarray  # [commodity, 3]
    price: np.ndarray  # [place] for a vehicle on a link, a unit of a supply and a unit of a resource
    tariff: np.ndarray  # [row of tariffs] in place of the toll

    def plus(self, weight: float, other: "Costs") -> "Costs":
        """For costs of one model, which share their terms."""
        return self._replace(factor=self.factor + weight * other.factor, price=self.price + weight * other.price)


class Objective(ABC):
    """Every objective has two levels: first the least `shortfall`, and among those plans the least of `costs`."""

    has_amounts: bool  # whether each group's flows must add up to an amount
    sign: float  # 1 if the value is minimised, and -1 if it is maximised
    costs: Costs
    tie_costs: Costs | None = None  # the second objective, which chooses among the optimal plans
    group: np.ndarray  # [demand]
    amount: np.ndarray  # [group]
    penalty: np.ndarray  # [group] for a unit not delivered; NaN where falling short is not allowed

    def __init__(self, model: Model) -> None:
        self._commodity = np.concatenate([model._index.demand_commodity, np.arange(len(model.commodities))])
        self.weight = model._rates.weight[self._commodity]  # [group]

    @cached_property
    def must(self) -> np.ndarray:
        """[group] whether falling short makes the model infeasible."""
        return np.isnan(self.penalty)

    @cached_property
    def no_costs(self) -> Costs:
        return self.costs._replace(factor=np.zeros_like(self.costs.factor), price=np.zeros_like(self.costs.price))

    @property
    def wanted(self) -> np.ndarray:
        """[demand] whether it is to have routes."""
        return np.ones(len(self.group), bool)

    @abstractmethod
    def value(self, columns: Columns, flow: np.ndarray) -> float:
        """The objective value that the user sees."""

    @abstractmethod
    def shortfall(self, columns: Columns, flow: np.ndarray) -> float:
        """The first level, which phase I minimises alone."""

    @abstractmethod
    def falls_short(self, flow: np.ndarray, noise: float) -> bool:
        """Whether the plan lacks more of an amount that must be delivered than the weight `noise` explains."""

    def rounding(self, noise: float) -> np.ndarray:
        """[group] the shortfall that is only rounding."""
        return np.minimum(noise / self.weight, tol.ACCURACY * self.amount)


class LeastCost(Objective):
    """min-cost, min-time and mixed."""

    has_amounts, sign = True, 1.0

    def __init__(self, model: Model) -> None:
        super().__init__(model)
        amount, pairs = model.demands["amount"], len(model.demands)
        self.group = np.where(np.isnan(amount), pairs + self._commodity[:pairs], np.arange(pairs)).astype(np.int32)
        self.amount = np.zeros(len(self.weight))
        self.amount[self.group] = np.concatenate([amount, model.commodities["open_amount"]])[self.group]
        self.penalty = model._rates.penalty

        weight, price, zero = model._rates.weight, _prices(model), np.zeros(len(model.commodities))
        hours = np.nan_to_num(model._rates.hours) if model._objective.needs_hours else np.zeros(len(model.links))
        term = np.stack([model.links["toll"], hours, model.links["distance"]])
        money = Costs(term, np.column_stack([weight, zero, zero]), price, model.tariffs["toll"].copy())
        time = money._replace(factor=np.column_stack([zero, weight, zero]), price=np.zeros(len(price)))
        distance = time._replace(factor=np.column_stack([zero, zero, weight]))
        if model._objective.in_time:
            self.costs, self.tie_costs = time, money
        else:
            time_value = model.commodities["time_value"] if model._objective.values_time else zero
            self.costs = money._replace(factor=np.column_stack([weight, time_value, zero]))
            self.tie_costs = distance

    def value(self, columns: Columns, flow: np.ndarray) -> float:
        return float(flow @ columns.cost + flow[: len(self.amount)] @ np.where(self.must, 0.0, self.penalty))

    def shortfall(self, columns: Columns, flow: np.ndarray) -> float:
        return float(flow[: len(self.amount)] @ (self.weight * self.must))

    def falls_short(self, flow: np.ndarray, noise: float) -> bool:
        return bool(((flow[: len(self.amount)] > self.rounding(noise)) & self.must).any())


class LargestFlow(Objective):
    """Each pair is a group with no amount. Its routes earn what its shortfall column costs, which carries nothing."""

    has_amounts, sign = False, -1.0

    def __init__(self, model: Model) -> None:
        super().__init__(model)
        self.group = np.arange(len(model.demands), dtype=np.int32)
        self.amount = np.zeros(len(self.weight))
        # The solver's weights are what units count for. A commodity that counts for nothing may fall short for free.
        value = model.commodities["flow_value"][self._commodity]
        self.weight, self.penalty = self.weight * np.where(value > 0, value, 1.0), np.where(value > 0, np.nan, 0.0)

        rates, toll = model._rates, model.links["toll"]
        # With no work anywhere all the largest flows tie, and short routes are found sooner.
        work = rates.work if rates.work.any() else np.ones_like(toll)
        factor = np.column_stack([0 * rates.weight, 0 * rates.weight, rates.weight])
        self.costs = Costs(
            np.stack([toll, 0 * toll, work]), factor, np.zeros(layout_of(model).places), np.zeros(len(model.tariffs))
        )

    @property
    def wanted(self) -> np.ndarray:
        return self.must[self.group]

    def value(self, columns: Columns, flow: np.ndarray) -> float:
        groups = len(self.amount)
        return float(flow[groups:] @ self.weight[columns.group[groups:]])

    def shortfall(self, columns: Columns, flow: np.ndarray) -> float:
        return -self.value(columns, flow)

    def falls_short(self, flow: np.ndarray, noise: float) -> bool:
        return False


def objective_of(model: Model) -> Objective:
    return LargestFlow(model) if model._objective.maximises else LeastCost(model)


def _prices(model: Model) -> np.ndarray:
    nodes = np.zeros(len(model.nodes))
    return np.concatenate([model.links["vehicle_toll"], nodes, model.supplies["price"], model.resources["price"]])
