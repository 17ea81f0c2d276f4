"""What a solve is after: the least cost of given amounts, or the largest flow."""

from abc import ABC, abstractmethod
from functools import cached_property
from typing import NamedTuple

import numpy as np

from etnam_core.model import SHARES, Model, Role, layout_of, period_count, scheduled
from etnam_core.racat import tolerances as tol
from etnam_core.racat.problem.balances import batch_places
from etnam_core.racat.problem.columns import Columns


class Costs(NamedTuple):
    """A unit of commodity k pays factor[k] @ term[:, link] on a link, and each place's `price` for its load there.

    Links, places and tariffs come period after period.
    """

    term: np.ndarray  # [3, link] toll, hours and length
    factor: np.ndarray  # [commodity, 3]
    # [place] for a unit of its load. With a timeline, then [need] for a unit and period late, and [need] for any unit.
    price: np.ndarray
    tariff: np.ndarray  # [row of tariffs] in place of the toll
    handling: np.ndarray  # [node] a toll for starting or arriving there

    def with_needs(self, late: np.ndarray | float = 0.0, fixed: np.ndarray | float = 0.0) -> "Costs":
        """With these added to the prices of the needs."""
        more, price = np.concatenate(np.broadcast_arrays(late, fixed)), self.price.copy()
        price[len(price) - len(more) :] += more
        return self._replace(price=price)

    def plus(self, weight: float, other: "Costs") -> "Costs":
        """For costs of one model, which share their terms."""
        return self._replace(factor=self.factor + weight * other.factor, price=self.price + weight * other.price)


class Objective(ABC):
    """Every objective has two levels: first the least `shortfall`, and among those plans the least of `costs`."""

    has_amounts: bool  # whether each group's flows must add up to an amount
    sign: float  # 1 if the value is minimised, and -1 if it is maximised
    costs: Costs
    money: Costs  # what a budget counts
    tie_costs: Costs | None = None  # the second objective, which chooses among the optimal plans
    group: np.ndarray  # [demand]
    amount: np.ndarray  # [group]
    penalty: np.ndarray  # [group] for a unit not delivered; NaN where falling short is not allowed

    def __init__(self, model: Model) -> None:
        pools = np.tile(np.arange(len(model.commodities)), period_count(model))
        self._commodity = np.concatenate([model._needs.commodity, pools])
        self.weight = model._rates.weight[self._commodity]  # [group]
        self.weight[model._needs.having(Role.BATCH)] = np.tile(_batch_weights(model), period_count(model))
        self.weight[model._needs.having(Role.MINIMUM).start : len(model._needs.role)] = 1.0
        self.revenue = np.zeros(len(self.weight))  # [group] what a unit more of its amount would earn
        self.unbounded = np.zeros(0, np.int64)  # the groups whose amount only stands for plenty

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
    """min-cost, min-time and mixed; and earliest-finish, once the finish is given.

    A group with no amount of its own is asked for the weight `plenty`, and may fall short of that for nothing.
    """

    has_amounts, sign = True, 1.0

    def __init__(self, model: Model, plenty: float = 0.0) -> None:
        super().__init__(model)
        needs, pairs = model._needs, len(model._needs.row)
        pool = pairs + needs.period * len(model.commodities) + needs.commodity
        self.group = np.where(np.isnan(needs.amount) & (needs.row >= 0), pool, np.arange(pairs)).astype(np.int32)
        self.amount = np.zeros(len(self.weight))
        self.amount[self.group] = np.append(needs.amount, scheduled(model, "commodities", "open_amount"))[self.group]
        by_row, by_commodity = np.split(model._rates.penalty, [len(model.demands)])
        self.penalty = np.append(np.append(by_row, np.nan)[needs.row], by_commodity[self._commodity[pairs:]])
        self._ask_of_other_needs(model, plenty)
        if len(demand := needs.of[shares := needs.having(Role.SHARE)]):
            self.amount[demand] = self.amount[shares]
            self.penalty[shares] = self.penalty[demand] * np.resize(np.arange(2, SHARES + 1), len(demand))

        weight, zero = model._rates.weight, np.zeros(len(model.commodities))
        hours = np.nan_to_num(model._rates.hours) if model._objective.needs_hours else 0.0
        self.money = money = _money(model, hours, model.links["distance"])
        time = money._replace(factor=np.column_stack([zero, weight, zero]), price=np.zeros(len(money.price)))
        distance = time._replace(factor=np.column_stack([zero, zero, weight]))
        if model._objective.in_time:
            self.costs, self.tie_costs = time, money
        else:
            time_value = model.commodities["time_value"] if model._objective.values_time else zero
            self.costs = money._replace(factor=np.column_stack([weight, time_value, zero]))
            self.tie_costs = distance
        if model.periods:
            late = np.append(np.nan_to_num(model.demands["late_cost"]), 0.0)[needs.row[needs.whole()]]
            self.costs = self.costs.with_needs(late=late)
        if model._objective.finishes:  # or cargo that may be late for nothing would be so for no reason
            longest = max(float(model.links["distance"].sum()), 1.0)
            self.tie_costs = self.tie_costs.with_needs(late=longest * self.weight[:pairs])
        self.tie_costs = self._against_waste(self.tie_costs)

    def _ask_of_other_needs(self, model: Model, plenty: float) -> None:
        needs = model._needs
        self.unbounded = np.r_[needs.having(Role.STAYING).start : needs.having(Role.BATCH).stop]
        self.amount[self.unbounded], self.penalty[self.unbounded] = plenty / self.weight[self.unbounded], 0.0
        # An opening stock's group has a route that does nothing, and so much that this always carries most.
        self.amount[needs.having(Role.OPENING)] = 4 * model.stocks["initial"][needs.stock[needs.having(Role.OPENING)]]

    def _against_waste(self, costs: Costs) -> Costs:
        """So that nothing is made, or left in stock, just because that is free."""
        if not len(self.unbounded):
            return costs
        terms, fixed = costs.factor.max(axis=0) @ costs.term, np.zeros(len(self.group))
        fixed[self.unbounded] = self.weight[self.unbounded] * (terms[terms > 0].mean() if terms.any() else 1.0)
        return costs.with_needs(fixed=tol.WASTE * fixed)

    def value(self, columns: Columns, flow: np.ndarray) -> float:
        penalty = np.where(self.must, 0.0, self.penalty)
        return self.shown(float(flow @ columns.cost + flow[: len(self.amount)] @ penalty))

    def shortfall(self, columns: Columns, flow: np.ndarray) -> float:
        return float(flow[: len(self.amount)] @ (self.weight * self.must))

    def falls_short(self, flow: np.ndarray, noise: float) -> bool:
        return bool(((flow[: len(self.amount)] > self.rounding(noise)) & self.must).any())


class MostProfit(LeastCost):
    """All that could be sold, less the least cost at which a unit that is not sold costs its price."""

    sign = -1.0

    def __init__(self, model: Model, plenty: float = 0.0) -> None:
        super().__init__(model, plenty)
        needs, best = model._needs, np.full(len(self.amount), np.nan)
        price = np.append(model.demands["price"], np.nan)[needs.row[needs.whole()]]
        np.fmax.at(best, self.group, price)
        self.revenue = np.nan_to_num(best)
        self.penalty = np.where(np.isnan(best), self.penalty, np.nan_to_num(self.penalty) + best)
        if (lower := self.revenue[self.group] - np.nan_to_num(price)).any():  # open pairs share a group
            self.costs = self.costs.with_needs(fixed=lower)

    def shown(self, minimised: float) -> float:
        return float(self.revenue @ self.amount) - minimised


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

        self.penalty[: len(self.group)][model._needs.row < 0] = 0.0

        rates = model._rates
        # With no work anywhere all the largest flows tie, and short routes are found sooner.
        self.money = money = _money(model, 0.0, rates.work if rates.work.any() else 1.0)
        factor = np.column_stack([0 * rates.weight, 0 * rates.weight, rates.weight])
        self.costs = money._replace(factor=factor, price=np.zeros(len(money.price)))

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


class FlowWithAmounts(LeastCost):
    """max-flow where stock must find room, or there are balances to keep, which takes groups with amounts.

    Each pair is asked for `plenty`, and a unit that it lacks costs its value.
    """

    sign = -1.0

    def __init__(self, model: Model, plenty: float) -> None:
        Objective.__init__(self, model)
        largest, needs = LargestFlow(model), model._needs
        self.group, self.money, self.costs = largest.group, largest.money, largest.no_costs
        self.amount = np.append(needs.amount, np.zeros(len(self.weight) - len(self.group)))
        self.penalty = np.full(len(self.weight), np.nan)
        self._ask_of_other_needs(model, plenty)
        self.tie_costs = self._against_waste(largest.costs)
        # A commodity that counts for nothing may still have to be delivered, to make room.
        demands = np.flatnonzero(needs.row >= 0)
        self.amount[demands], self.penalty[demands] = (
            plenty / self.weight[demands],
            (largest.weight * largest.must)[demands],
        )
        self.unbounded = np.append(demands, self.unbounded)

    def shown(self, minimised: float) -> float:
        return float(np.nansum(self.penalty * self.amount)) - minimised

    def value(self, columns: Columns, flow: np.ndarray) -> float:
        groups = len(self.amount)
        return float(flow[groups:] @ np.nan_to_num(self.penalty)[columns.group[groups:]])


def objective_of(model: Model, plenty: float = 0.0) -> Objective:
    if model._objective.is_flow:
        return FlowWithAmounts(model, plenty) if plenty else LargestFlow(model)
    return MostProfit(model, plenty) if model._objective.earns else LeastCost(model, plenty)


def _money(model: Model, hours: np.ndarray | float, length: np.ndarray | float) -> Costs:
    """What is spent. These are its other two terms, for costs that count them."""
    priced = {
        "links": "vehicle_toll",
        "supplies": "price",
        "resources": "price",
        "stocks": "holding_cost",
        "plants": "cost",
    }
    layout, weight, needs = layout_of(model), model._rates.weight, len(model._needs.row) * model._has_timeline
    price = np.zeros((period_count(model), layout.places))
    for table, column in priced.items():
        price[:, layout.first_place[table] :][:, : len(getattr(model, table))] = scheduled(model, table, column)
    by_distance = scheduled(model, "links", "rate") * model.links["distance"]
    costs = Costs(
        term=_terms(model, scheduled(model, "links", "toll") + by_distance, hours, length),
        factor=np.column_stack([weight, 0 * weight, 0 * weight]),
        price=np.append(price, np.zeros(2 * needs)),
        tariff=(scheduled(model, "tariffs", "toll") + by_distance[:, model._index.tariff_link]).ravel(),
        handling=scheduled(model, "nodes", "handling_cost").flatten(),
    )
    if not len(model.plants):
        return costs
    need, place, load = batch_places(model)
    return costs.with_needs(fixed=np.bincount(need, load * costs.price[place], needs))


def _batch_weights(model: Model) -> np.ndarray:
    """[plant] of what a batch uses or makes, whichever is more. It serves only to scale the LP."""
    sides = [
        np.bincount(goods.plant, goods.quantity * model._rates.weight[goods.commodity[goods.item]], len(model.plants))
        for goods in (model._batches.inputs, model._batches.outputs)
    ]
    return np.where(np.any(sides, axis=0), np.max(sides, axis=0), 1.0)


def _terms(model: Model, *by_link: np.ndarray | float) -> np.ndarray:
    terms = np.empty((len(by_link), period_count(model), len(model.links)))
    for term, values in zip(terms, by_link, strict=True):
        term[:] = values
    return terms.reshape(len(by_link), -1)
