"""What a solve is after: the least cost of given amounts, or the largest flow."""

from abc import ABC, abstractmethod
from functools import cached_property
from typing import NamedTuple

import numpy as np

from etnam_core.model import Model, layout_of, period_count, scheduled
from etnam_core.racat import tolerances as tol
from etnam_core.racat.problem.columns import Columns


class Costs(NamedTuple):
    """A unit of commodity k pays factor[k] @ term[:, link] on a link, and each place's `price` for its load there.

    Links, places and tariffs come period after period.
    """

    term: np.ndarray  # [3, link] toll, hours and length
    factor: np.ndarray  # [commodity, 3]
    price: np.ndarray  # [place] for a unit of its load; with periods, then [row of demands] for a unit and period late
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
        pools = np.tile(np.arange(len(model.commodities)), period_count(model))
        self._commodity = np.concatenate([model._needs.commodity, pools])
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

    def shown(self, minimised: float) -> float:
        """The objective value that the user sees, from that of the linear program."""
        return minimised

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
    """min-cost, min-time and mixed; and earliest-finish, once the finish is given."""

    has_amounts, sign = True, 1.0

    def __init__(self, model: Model) -> None:
        super().__init__(model)
        needs, self.penalty = model._needs, model._rates.penalty
        amount, pairs = _amounts(model, needs.amount), len(needs.row)
        pool = pairs + needs.period * len(model.commodities) + needs.commodity
        self.group = np.where(np.isnan(amount), pool, np.arange(pairs)).astype(np.int32)
        self.amount = np.zeros(len(self.weight))
        self.amount[self.group] = np.append(amount, scheduled(model, "commodities", "open_amount"))[self.group]
        if model.periods:
            by_row, by_commodity = np.split(self.penalty, [len(model.demands)])
            self.penalty = np.append(np.append(by_row, np.nan)[needs.row], by_commodity[self._commodity[pairs:]])

        weight, price, zero = model._rates.weight, _prices(model), np.zeros(len(model.commodities))
        hours = np.nan_to_num(model._rates.hours) if model._objective.needs_hours else 0.0
        term = _terms(model, scheduled(model, "links", "toll"), hours, model.links["distance"])
        money = Costs(term, np.column_stack([weight, zero, zero]), price, scheduled(model, "tariffs", "toll").flatten())
        time = money._replace(factor=np.column_stack([zero, weight, zero]), price=np.zeros(len(price)))
        distance = time._replace(factor=np.column_stack([zero, zero, weight]))
        if model._objective.in_time:
            self.costs, self.tie_costs = time, money
        else:
            time_value = model.commodities["time_value"] if model._objective.values_time else zero
            self.costs = money._replace(factor=np.column_stack([weight, time_value, zero]))
            self.tie_costs = distance
        if model.periods:
            late = np.append(np.zeros(len(price) - len(model.demands)), np.nan_to_num(model.demands["late_cost"]))
            self.costs = self.costs._replace(price=self.costs.price + late)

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
        self.group = np.arange(len(model._needs.row), dtype=np.int32)
        self.amount = np.zeros(len(self.weight))
        # The solver's weights are what units count for. A commodity that counts for nothing may fall short for free.
        value = model.commodities["flow_value"][self._commodity]
        self.weight, self.penalty = self.weight * np.where(value > 0, value, 1.0), np.where(value > 0, np.nan, 0.0)

        rates, price = model._rates, np.zeros_like(_prices(model))
        # With no work anywhere all the largest flows tie, and short routes are found sooner.
        work = rates.work if rates.work.any() else 1.0
        factor = np.column_stack([0 * rates.weight, 0 * rates.weight, rates.weight])
        self.costs = Costs(
            _terms(model, 0.0, 0.0, work), factor, price, np.zeros(period_count(model) * len(model.tariffs))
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


class FlowWithStock(LeastCost):
    """max-flow where opening stock must find room, which takes groups with amounts.

    Each pair is asked for more than `most`, a bound on the largest flow, and a unit that it lacks costs its value.
    """

    sign = -1.0

    def __init__(self, model: Model, largest: LargestFlow, most: float) -> None:
        Objective.__init__(self, model)
        pairs, kept = len(largest.group), np.flatnonzero(model._needs.stock >= 0)
        self.group, self.costs, self.tie_costs = largest.group, largest.no_costs, largest.costs
        self.penalty = largest.weight * largest.must
        self.penalty[kept] = np.nan
        self.amount = np.zeros(len(self.weight))
        # A commodity that counts for nothing may still have to be delivered, to make room.
        self.amount[:pairs] = _amounts(model, 2 * (most / largest.weight[:pairs] + model.stocks["initial"].sum()))
        self._total = float(np.nansum(self.penalty * self.amount))

    def shown(self, minimised: float) -> float:
        return self._total - minimised

    def value(self, columns: Columns, flow: np.ndarray) -> float:
        groups = len(self.amount)
        return float(flow[groups:] @ np.nan_to_num(self.penalty)[columns.group[groups:]])


def objective_of(model: Model) -> Objective:
    return LargestFlow(model) if model._objective.maximises else LeastCost(model)


def _amounts(model: Model, wanted: np.ndarray) -> np.ndarray:
    """[need] an opening stock's group has a route that does nothing, and so much that this always carries most."""
    stock = model._needs.stock
    return np.where(stock < 0, wanted, 4 * model.stocks["initial"][stock]) if len(model.stocks) else wanted


def _terms(model: Model, *by_link: np.ndarray | float) -> np.ndarray:
    terms = np.empty((len(by_link), period_count(model), len(model.links)))
    for term, values in zip(terms, by_link, strict=True):
        term[:] = values
    return terms.reshape(len(by_link), -1)


def _prices(model: Model) -> np.ndarray:
    """With 0 for being late, which is no money spent."""
    priced = {"links": "vehicle_toll", "supplies": "price", "resources": "price", "stocks": "holding_cost"}
    layout = layout_of(model)
    price = np.zeros((period_count(model), layout.places))
    for table, column in priced.items():
        price[:, layout.first_place[table] :][:, : len(getattr(model, table))] = scheduled(model, table, column)
    return np.append(price, np.zeros(len(model.demands) if model.periods else 0))
