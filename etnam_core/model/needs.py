"""What a plan must or may do: each demand in each of its periods, and what stocks, plants and minimums add."""

from enum import IntEnum
from typing import NamedTuple

import numpy as np

from etnam_core.model.contents import Contents
from etnam_core.model.index import Index
from etnam_core.model.periods import offered, period_count, scheduled, spans, stock_loads
from etnam_core.model.rates import Rates
from etnam_core.model.recipes import Batches
from etnam_core.model.table import Columns

SHARES = 10  # under fair shares, the steps in which a demand's penalty rises
WITH_MINIMUM = ("links", "nodes", "shared_limits", "supplies", "stocks", "plants", "demands")


class Role(IntEnum):
    """What a need stands for, and what its `of` is then."""

    DEMAND = 0  # a row of demands in one of its periods, or the whole of a one-off row
    OPENING = 1  # a row of stocks: what no demand takes of its opening stock must find a stock to stay in
    STAYING = 2  # a commodity: goods that are drawn for a minimum, and stay in stock
    INPUT = 3  # an item of the plants' inputs, in one period
    BATCH = 4  # a row of plants, in one period
    SHARE = 5  # a demand's need: one of its tenths but the first, under fair shares
    MINIMUM = 6  # plus its table's position in WITH_MINIMUM. A row of that table in one period, or a demand's need


class Needs(NamedTuple):
    """Each *need* is one choice among routes. They come in the order of their roles, and periods count from 0.

    In a model with no periods, the demands' needs are its rows. Batches and minimums move nothing themselves.
    """

    role: np.ndarray
    of: np.ndarray
    row: np.ndarray  # of demands; -1 in any other role
    stock: np.ndarray  # of an opening stock; -1 in any other role
    commodity: np.ndarray
    origin: np.ndarray  # -1 if it is served from supplies, opening stocks and plants
    destination: np.ndarray  # an opening stock has its own node for both ends
    amount: np.ndarray  # NaN for an open pair, and for what has no amount
    period: np.ndarray  # it may not be delivered earlier; -1 for a one-off
    ready: np.ndarray  # the first period in which its cargo may leave
    due: np.ndarray  # the last in which it is not late
    latest: np.ndarray  # the last in which it may be delivered

    def having(self, role: int) -> slice:
        count = len(self.role)
        if not count or not self.role[-1]:  # all are demands
            return slice(count if role else 0, count)
        return slice(*self.role.searchsorted(np.array([role, role + 1], self.role.dtype)).tolist())

    def whole(self) -> np.ndarray:
        """[need] itself; or for a fair share, its demand's need."""
        return np.where(self.role == Role.SHARE, self.of, np.arange(len(self.role), dtype=np.int32))


def needs_of(model: Contents, index: Index, rates: Rates, batches: Batches) -> Needs:
    demands, periods = _demands(model, index), period_count(model)
    parts, last = [demands], periods - 1

    def add(role: int, of: np.ndarray, period: np.ndarray | int = -1, **given: np.ndarray | int) -> None:
        due = np.where(np.less(period, 0), last, period)
        blank = {"row": -1, "stock": -1, "commodity": 0, "origin": -1, "destination": 0, "amount": np.nan, "ready": 0}
        values = {**blank, "role": role, "of": of, "period": period, "due": due, "latest": due, **given}
        if len(of):
            parts.append(Needs(**{name: np.broadcast_to(value, len(of)) for name, value in values.items()}))

    if len(model.stocks):
        stock = np.flatnonzero(model.stocks["initial"] > 0)
        node, commodity = index.stock_node[stock], index.stock_commodity[stock].clip(0)
        add(Role.OPENING, stock, stock=stock, commodity=commodity, origin=node, destination=node)
    minimums = [_minimums(model, table, demands, rates) for table in WITH_MINIMUM]
    if len(model.stocks) and any(len(of) for of, _, _ in minimums[:-1]):
        held = np.flatnonzero(stock_loads(model).any(axis=1))
        add(Role.STAYING, held, commodity=held)
    if len(model.plants):
        inputs = batches.inputs
        period, item = np.indices((periods, len(inputs.node))).reshape(2, -1)
        add(Role.INPUT, item, period, commodity=inputs.commodity[item], destination=inputs.node[item])
        period, plant = np.indices((periods, len(model.plants))).reshape(2, -1)
        add(Role.BATCH, plant, period, origin=index.plant_node[plant], destination=index.plant_node[plant])
    if model.fair_shares and not model._objective.is_flow:
        need = np.flatnonzero((rates.penalty[demands.row] > 0) & ~np.isnan(demands.amount)).repeat(SHARES - 1)
        same = {name: values[need] for name, values in demands._asdict().items() if name not in ("role", "of", "row")}
        add(Role.SHARE, need, **same | {"amount": same["amount"] / SHARES})
    for role, (of, period, amount) in enumerate(minimums, Role.MINIMUM):
        if len(of):
            add(role, of, period, origin=0, amount=amount)
    if len(parts) == 1:
        return demands
    return Needs(*(np.concatenate(field).astype(field[0].dtype) for field in zip(*parts, strict=True)))


def _demands(model: Contents, index: Index) -> Needs:
    demands, last = model.demands, period_count(model) - 1
    pairs = index.demand_commodity, index.demand_origin, index.demand_destination
    if not model.periods:
        none, first = (np.broadcast_to(np.int32(value), len(demands)) for value in (-1, 0))
        row = np.arange(len(demands), dtype=np.int32)
        return Needs(first, row, row, none, *pairs, demands["amount"], *[first] * 4)

    row, period, ready, due = index.derive(_whole_rows if model._objective.is_flow else _dates, model)
    may_be_late = ~np.isnan(demands["late_cost"][row]) | ((period < 0) & (model._objective.finishes))
    amount, latest = scheduled(model, "demands", "amount")[due, row], np.where(may_be_late, np.int32(last), due)
    ends = (part[row] for part in pairs)
    return Needs._make((np.zeros_like(row), row, row, np.full_like(row, -1), *ends, amount, period, ready, due, latest))


def _minimums(model: Contents, table: str, demands: Needs, rates: Rates) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The `of`, period and amount of each that is above 0."""
    least = scheduled(model, table, "minimum")
    if not least.any() or (table == "demands" and model._objective.is_flow):
        return np.zeros(0, int), np.zeros(0, int), np.zeros(0)
    if table == "demands":
        least = np.fmin(least[demands.due, demands.row], demands.amount)
        is_sold = ~np.isnan(model.demands["price"]) & (model._objective.earns)
        may_lack = is_sold | np.isnan(model.demands["amount"]) | ~np.isnan(rates.penalty[: len(is_sold)])
        need = np.flatnonzero(least * may_lack[demands.row])
        return need, demands.period[need], least[need]
    period, row = np.nonzero(least * offered(model) if table == "supplies" else least)
    return row, period, least[period, row]


def is_one_off(demands: Columns) -> np.ndarray:
    """[demand] whether it is one amount between its `ready` and `due`, and not an amount in each period."""
    return (demands["period"] == "") & ((demands["due"] != "") | (demands["ready"] != ""))


def _dates(model: Contents) -> tuple[np.ndarray, ...]:
    """The row, period, ready and due of each need."""
    demands, number = model.demands, {name: period for period, name in enumerate(model.periods)}
    one_off = is_one_off(demands.columns)
    row, period = spans(np.where(one_off, model.periods[0], demands["period"]), model.periods)
    ready = np.array([number.get(name, 0) for name in demands["ready"]], np.int32)
    due = np.array([number.get(name, len(number) - 1) for name in demands["due"]], np.int32)
    return row, np.where(one_off[row], np.int32(-1), period), ready[row], np.where(one_off[row], due[row], period)


def _whole_rows(model: Contents) -> tuple[np.ndarray, ...]:
    """As `_dates`, for max-flow, which knows no date but `ready`."""
    row, _, ready, _ = _dates(model)
    row, first = np.unique(row, return_index=True)
    return row, np.full_like(row, -1), ready[first], np.full_like(row, len(model.periods) - 1)
