"""The columns of a copy of the network, with one function for each family. Every variable is at least 0.

Goods load a node, and pay for its handling, as they start there and as they arrive there.
"""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse

from etnam_core.model import Model, Role, offered, scheduled
from etnam_core.program.cargo import Cargo, Copy, Labels
from etnam_core.program.rows import OBJECTIVE, Rows

Entry = tuple[np.ndarray | int, np.ndarray | float]  # a row or place and a value, for each column or the same for all


class Family(NamedTuple):
    labels: Labels
    entries: Sequence[Entry]
    belongs: Callable[[Copy], np.ndarray | bool] = lambda copy: True  # whether a copy has each column

    @property
    def width(self) -> int:
        return len(self.labels.number)

    def matrix(self, height: int) -> sparse.csc_array:
        """[row or place, column]"""
        shape = self.width, len(self.entries)
        rows, values = np.empty(shape, np.int32), np.empty(shape)
        for at, (row, value) in enumerate(self.entries):
            rows[:, at], values[:, at] = row, value
        given = values != 0
        starts = np.append(0, np.cumsum(given.sum(axis=1)))
        return sparse.csc_array((values[given], rows[given], starts), shape=(height, shape[0]))


def families(model: Model, rows: Rows, cargo: Cargo) -> Iterator[Family]:
    transit = model.links["transit"]
    for periods in np.unique(transit[transit < len(cargo.periods)]):
        yield _flows(model, rows, cargo, int(periods))
    yield _draws(model, rows, cargo)
    yield _deliveries(model, rows, cargo)
    if len(model.plants):
        yield _outputs(model, rows, cargo)
        yield _inputs(model, rows, cargo)
    if not cargo.is_instant:
        yield _departures(model, rows, cargo)
    if len(cargo.holding):
        yield _holdings(model, rows, cargo)
    if len(cargo.holding) and 0 in cargo.periods:
        yield _opening_stocks(model, rows, cargo)
    if cargo.has_choices:
        yield from _new_choices(model, rows, cargo)


def _flows(model: Model, rows: Rows, cargo: Cargo, transit: int) -> Family:
    """What enters each link of this transit that the cargo may use, forwards (f) or backwards (b)."""
    index, rates, k = model._index, model._rates, cargo.commodity
    usable = index.allowed[k, index.link_rule] & (rates.method_count[k, index.link_mode] > 0)
    usable &= (model.links["transit"] == transit) & ((index.link_from != index.link_to) | (transit > 0))
    if model._objective.needs_hours:
        usable &= ~np.isnan(rates.hours)  # as a closed link's may be
    link, backwards = np.nonzero(np.column_stack([usable, usable & ~model.links["directed"]]))
    arc, period, choice = cargo.each(len(link), cargo.periods[: len(cargo.periods) - transit])
    link, backwards, ends = link[arc], backwards[arc], np.stack([index.link_from, index.link_to])
    tail, head = ends[backwards, link], ends[1 - backwards, link]

    mode = index.link_mode[link]
    method = cargo.methods[choice, mode]
    load, resources = rates.load[k, mode, method], np.flatnonzero(rates.use[k].any(axis=(0, 1)))
    used = rates.use[k][..., resources][mode, method] * rates.work[link, None]
    resource_cost = (used * scheduled(model, "resources", "price")[:, resources][period]).sum(axis=1)
    entries: list[Entry] = [
        (rows.money, _tolls(model, k, link, period, load) + resource_cost),
        (rows.place("links", link, period), load),
    ]
    if model._objective.needs_hours:
        hourly = rates.weight[k] if model._objective.in_time else model.commodities["time_value"][k]
        entries.append((OBJECTIVE, hourly * rates.hours[link]))
    away = max(2 * transit, 1)  # a fleet goes out and back, and what falls after the last period limits nothing
    for later in range(min(away, rows.periods - cargo.periods.start)):
        share = (period + later < rows.periods) / away
        for resource, amount in zip(resources.tolist(), used.T, strict=True):
            entries.append((rows.place("resources", resource, period + later), amount * share))
    if not (transit and cargo.has_choices):  # else the load is that of the next choice
        entries += _visits(model, rows, cargo, head, period + transit, choice)
    entries.append((cargo.balance(period, choice, cargo.leaving[tail]), -1.0))
    entries.append((cargo.balance(period + transit, cargo.landed if transit else choice, head), 1.0))

    passable = model.nodes["through"][tail]
    from_source = np.isin(tail, index.supply_node[index.supply_commodity == k])
    from_source |= np.isin(tail, index.stock_node[_has_opening_stock(model, k)])
    from_source |= np.isin(tail, model._batches.outputs.node[model._batches.outputs.commodity == k])
    may_return = model.nodes["through"][head] & rows.is_minimum.any()

    def belongs(copy: Copy) -> np.ndarray:
        """No arc leaves a node that cannot be passed unless goods start there. None enters the origin, where goods
        can as well start later, unless the way round may meet a minimum."""
        may_leave = passable | (tail == copy.origin if copy.origin >= 0 else from_source)
        return may_leave & ((head != copy.origin) | may_return)

    return Family(cargo.labels(np.where(backwards, "b", "f"), link, period, choice), entries, belongs)


def _draws(model: Model, rows: Rows, cargo: Cargo) -> Family:
    """What is taken from each supply: to be sent on (s), and to be used where it is (u) if that balance is another."""
    node = model._index.supply_node
    supply, stays, position = _sources(cargo, node, model._index.supply_commodity == cargo.commodity)
    at, period, choice = cargo.each(len(supply), cargo.begins, offered(model)[cargo.begins][:, supply].T)
    supply = supply[at]
    entries: list[Entry] = [
        (rows.money, scheduled(model, "supplies", "price")[period, supply]),
        (rows.place("supplies", supply, period), 1.0),
        *_visits(model, rows, cargo, node[supply], period, choice),
        (cargo.balance(period, choice, position[at]), 1.0),
    ]
    labels = cargo.labels(np.where(stays[at], "u", "s"), supply, period, choice)
    return Family(labels, entries, lambda copy: copy.origin < 0)


def _opening_stocks(model: Model, rows: Rows, cargo: Cargo) -> Family:
    """As the draws, with the letters i and j. The goods are there already, so they load no node."""
    stock, stays, position = _sources(cargo, model._index.stock_node, _has_opening_stock(model, cargo.commodity))
    at, period, choice = cargo.each(len(stock), range(1))
    entries: list[Entry] = [
        (rows.of_kind("initial")[stock[at]], 1.0),
        (cargo.balance(period, choice, position[at]), 1.0),
    ]
    labels = cargo.labels(np.where(stays[at], "j", "i"), stock[at], period, choice)
    return Family(labels, entries, lambda copy: copy.origin < 0)


def _outputs(model: Model, rows: Rows, cargo: Cargo) -> Family:
    """As the draws, for what plants make, with the letters p and q."""
    made = model._batches.outputs
    item, stays, position = _sources(cargo, made.node, made.commodity == cargo.commodity)
    at, period, choice = cargo.each(len(item), cargo.begins)
    item = item[at]
    entries: list[Entry] = [
        (rows.of_kind("outputs")[period * len(made.node) + item], 1.0),
        *_visits(model, rows, cargo, made.node[item], period, choice),
        (cargo.balance(period, choice, position[at]), 1.0),
    ]
    labels = cargo.labels(np.where(stays[at], "q", "p"), item, period, choice)
    return Family(labels, entries, lambda copy: copy.origin < 0)


def _inputs(model: Model, rows: Rows, cargo: Cargo) -> Family:
    """What plants take in (g)."""
    needs = model._needs
    need, period, choice = _served(model, cargo, Role.INPUT)
    entries: list[Entry] = [
        (rows.of_kind("inputs")[need - needs.having(Role.INPUT).start], -1.0),
        (cargo.balance(period, choice, needs.destination[need]), -1.0),
    ]
    return Family(cargo.labels("g", needs.of[need], period, choice), entries, lambda copy: np.isin(need, copy.needs))


def _departures(model: Model, rows: Rows, cargo: Cargo) -> Family:
    """What sets out from each named origin (o)."""
    origins = np.unique(np.array([copy.origin for copy in cargo.copies if copy.origin >= 0], int))
    at, period, choice = cargo.each(len(origins), cargo.begins)
    origin = origins[at]
    entries = _setting_out(model, rows, cargo, origin, period, choice)
    return Family(cargo.labels("o", origin, period, choice), entries, lambda copy: origin == copy.origin)


def _deliveries(model: Model, rows: Rows, cargo: Cargo) -> Family:
    """What each need gets (d). Where goods have only one way to set out, the same column does that too."""
    needs, k = model._needs, cargo.commodity
    need, period, choice = _served(model, cargo, Role.DEMAND)
    entries: list[Entry] = [(rows.least[need], rows.least[need] >= 0)]
    entries += [(row, -share * model._rates.weight[k]) for row, share in rows.shares(k)]
    if model._objective.earns:
        entries.append((OBJECTIVE, -np.nan_to_num(model.demands["price"][needs.row[need]])))
    if model._objective.is_flow:
        entries.append((OBJECTIVE, model._rates.weight[k] * model.commodities["flow_value"][k]))
    else:
        late_cost = np.nan_to_num(model.demands["late_cost"][needs.row[need]])
        entries += [(rows.amount[need], 1.0), (OBJECTIVE, late_cost * (period - needs.due[need]).clip(0))]
    if model._objective.finishes:
        entries.append((rows.by_finish(need, period), needs.period[need] < 0))
    if cargo.is_instant:
        entries += _setting_out(model, rows, cargo, needs.origin[need], period, choice)
    entries.append((cargo.balance(period, choice, needs.destination[need]), -1.0))
    return Family(cargo.labels("d", need, period, choice), entries, lambda copy: np.isin(need, copy.needs))


def _holdings(model: Model, rows: Rows, cargo: Cargo) -> Family:
    """What is in stock at the end of a period (h). After the cargo's last period, that is left over."""
    at, period, choice = cargo.each(len(cargo.holding), cargo.periods)
    position, goes_on = cargo.holding[at], period < cargo.periods[-1]
    node, costs = cargo.node[position], scheduled(model, "stocks", "holding_cost")
    entries: list[Entry] = [
        (cargo.balance(period, choice, position), -1.0),
        (cargo.balance(period + goes_on, cargo.held, position), goes_on),
    ]
    # A node may have a row for the commodity, and one for all of them.
    for owner in (cargo.commodity, -1):
        stocks, row_at = np.flatnonzero(model._index.stock_commodity == owner), np.full(len(model.nodes), -1)
        row_at[model._index.stock_node[stocks]] = stocks
        stock = row_at[node]
        load = cargo.stock_load[stock] * (stock >= 0)
        entries += [(rows.money, load * costs[period, stock]), (rows.place("stocks", stock, period), load)]
    labels = cargo.labels(np.where(position == node, "h", "hx"), node, period, choice)
    return Family(labels, entries, lambda copy: goes_on | copy.has_leftovers)


def _new_choices(model: Model, rows: Rows, cargo: Cargo) -> Iterator[Family]:
    """What takes each choice of methods as it comes out of transit (e), which loads the node, or out of stock (r)."""
    for letter, shared, positions in (("e", cargo.landed, cargo.landing), ("r", cargo.held, cargo.holding)):
        at, period, choice = cargo.each(len(positions), cargo.periods[1:])
        position, node = positions[at], cargo.node[positions[at]]
        entries: list[Entry] = [
            (cargo.balance(period, shared, position), -1.0),
            (cargo.balance(period, choice, position), 1.0),
        ]
        if shared == cargo.landed:
            entries += _visits(model, rows, cargo, node, period, choice)
        yield Family(cargo.labels(np.where(position == node, letter, f"{letter}x"), node, period, choice), entries)


def _served(model: Model, cargo: Cargo, role: Role) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each of the cargo's needs in this role, with each period in which it may be delivered and each choice."""
    needs, periods = model._needs, np.array(cargo.periods)
    need = np.sort(np.concatenate([copy.needs for copy in cargo.copies]))
    need = need[needs.role[need] == role]
    in_time = (needs.period[need, None] <= periods) & (periods <= needs.latest[need, None])
    at, period, choice = cargo.each(len(need), cargo.periods, in_time)
    return need[at], period, choice


def _tolls(model: Model, k: int, link: np.ndarray, period: np.ndarray, load: np.ndarray) -> np.ndarray:
    index = model._index
    toll, own = np.array(scheduled(model, "links", "toll")), index.tariff_commodity == k
    toll[:, index.tariff_link[own]] = scheduled(model, "tariffs", "toll")[:, own]
    toll += scheduled(model, "links", "rate") * model.links["distance"]
    return toll[period, link] * model._rates.weight[k] + scheduled(model, "links", "vehicle_toll")[period, link] * load


def _has_opening_stock(model: Model, k: int) -> np.ndarray:
    """[row of stocks] It may leave out its commodity only in a model that has one."""
    return (model.stocks["initial"] > 0) & (model._index.stock_commodity.clip(0) == k)


def _sources(cargo: Cargo, node: np.ndarray, own: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each of the `own` rows, and again for goods that stay if they have another balance; and the positions."""
    row, stays = np.nonzero(np.column_stack([own, own & (cargo.leaving[node] != node)]))
    return row, stays, np.where(stays, node[row], cargo.leaving[node[row]])


def _setting_out(
    model: Model, rows: Rows, cargo: Cargo, origin: np.ndarray, period: np.ndarray, choice: np.ndarray
) -> list[Entry]:
    entries = [
        *_visits(model, rows, cargo, origin, period, choice),
        (cargo.balance(period, choice, cargo.leaving[origin]), 1.0),
    ]
    return [(row, value * (origin >= 0)) for row, value in entries]


def _visits(
    model: Model, rows: Rows, cargo: Cargo, node: np.ndarray, period: np.ndarray, choice: np.ndarray
) -> list[Entry]:
    mode = np.maximum(model._index.node_mode[node], 0)  # in tons, any mode gives the weight
    load, weight = (
        model._rates.load[cargo.commodity, mode, cargo.methods[choice, mode]],
        model._rates.weight[cargo.commodity],
    )
    handling = scheduled(model, "nodes", "handling_cost")[period, node]
    return [(rows.place("nodes", node, period), load), (rows.money, weight * handling)]
