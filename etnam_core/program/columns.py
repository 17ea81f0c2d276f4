"""The columns of the node-arc program, with one function for each family. Every variable is at least 0.

Flow loads a node as it arrives there, and its origin as it is delivered.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse

from etnam_core.model import Model, layout_of
from etnam_core.program.rows import OBJECTIVE, Rows

Entry = tuple[np.ndarray | int, np.ndarray | float]  # a row or place and a value, for each column or the same for all


class Cargo(NamedTuple):
    """A commodity that keeps one method on each mode."""

    commodity: int
    methods: np.ndarray  # [mode]


class Family(NamedTuple):
    """A column is named by a letter and by the row of the model's table that it stands for."""

    letter: np.ndarray
    number: np.ndarray
    entries: Sequence[Entry]

    def matrix(self, height: int) -> sparse.csc_array:
        """[row or place, column]"""
        shape = len(self.number), len(self.entries)
        rows, values = np.empty(shape, np.int32), np.empty(shape)
        for at, (row, value) in enumerate(self.entries):
            rows[:, at], values[:, at] = row, value
        given = values != 0
        starts = np.append(0, np.cumsum(given.sum(axis=1)))
        return sparse.csc_array((values[given], rows[given], starts), shape=(height, shape[0]))


def flows(model: Model, rows: Rows, cargo: Cargo) -> tuple[Family, np.ndarray, np.ndarray]:
    """What goes along each arc that the cargo may use, forwards (f) or backwards (b), with the tails and heads."""
    index, rates, k = model._index, model._rates, cargo.commodity
    usable = index.allowed[k, index.link_rule] & (rates.method_count[k, index.link_mode] > 0)
    usable &= index.link_from != index.link_to
    if model._objective.needs_hours:
        usable &= ~np.isnan(rates.hours)  # as a closed link's may be
    link, backwards = np.nonzero(np.column_stack([usable, usable & ~model.links["directed"]]))
    ends = np.stack([index.link_from, index.link_to])
    tail, head = ends[backwards, link], ends[1 - backwards, link]

    modes, mode = np.arange(len(cargo.methods)), index.link_mode[link]
    load, use = rates.load[k, modes, cargo.methods][mode], rates.use[k, modes, cargo.methods]
    resources = np.flatnonzero(use.any(axis=0))
    used = use[:, resources][mode] * rates.work[link, None]
    entries: list[Entry] = [
        (OBJECTIVE, _flow_values(model, k, link, load, used @ model.resources["price"][resources])),
        (rows.place("links", link), load),
        *zip(rows.place("resources", resources), used.T, strict=True),
        _visits(model, rows, cargo, head),
        (rows.leaving[tail], -1.0),
        (rows.arriving[head], 1.0),
    ]
    return Family(np.where(backwards, "b", "f"), link, entries), tail, head


def draws(model: Model, rows: Rows, cargo: Cargo) -> Family:
    """What is taken from each supply: to be sent on (s), and to be used where it is (u) if that balance is another."""
    node, own = model._index.supply_node, model._index.supply_commodity == cargo.commodity
    supply, stays = np.nonzero(np.column_stack([own, own & (rows.leaving[node] != rows.arriving[node])]))
    node = node[supply]
    entries: list[Entry] = [
        (OBJECTIVE, model.supplies["price"][supply] * model._objective.in_money),
        (rows.place("supplies", supply), 1.0),
        _visits(model, rows, cargo, node),
        (np.where(stays, rows.arriving[node], rows.leaving[node]), 1.0),
    ]
    return Family(np.where(stays, "u", "s"), supply, entries)


def deliveries(model: Model, rows: Rows, cargo: Cargo) -> Family:
    """What each demand gets (d). It takes flow out at the destination and puts it in at the origin, if there is one."""
    index, k = model._index, cargo.commodity
    demand = np.flatnonzero(index.demand_commodity == k)
    origin = index.demand_origin[demand]
    place, load = _visits(model, rows, cargo, origin)
    worth = model._rates.weight[k] * model.commodities["flow_value"][k]
    entries: list[Entry] = [
        (OBJECTIVE, worth) if model._objective.maximises else (rows.amount[demand], 1.0),
        (place, load * (origin >= 0)),
        (rows.leaving[origin], origin >= 0),
        (rows.arriving[index.demand_destination[demand]], -1.0),
    ]
    return Family(np.full(len(demand), "d"), demand, entries)


def shortfalls(model: Model, rows: Rows) -> Family:
    """What is not delivered of each amount that has a penalty. Their numbers are the rows of those amounts."""
    row, penalty = rows.of_layout[layout_of(model).limits :], model._rates.penalty
    allowed = (row >= 0) & ~np.isnan(penalty)
    row = row[allowed]
    return Family(np.full(len(row), "short_"), row, [(OBJECTIVE, penalty[allowed]), (row, 1.0)])


def _flow_values(model: Model, k: int, link: np.ndarray, load: np.ndarray, resource_cost: np.ndarray) -> np.ndarray:
    index, weight, hours = model._index, model._rates.weight[k], model._rates.hours[link]
    if model._objective.maximises:
        return np.zeros(len(link))
    if model._objective.in_time:
        return weight * hours
    toll, own = np.array(model.links["toll"]), index.tariff_commodity == k
    toll[index.tariff_link[own]] = model.tariffs["toll"][own]
    cost = toll[link] * weight + model.links["vehicle_toll"][link] * load + resource_cost
    return cost + model.commodities["time_value"][k] * hours if model._objective.values_time else cost


def _visits(model: Model, rows: Rows, cargo: Cargo, node: np.ndarray) -> Entry:
    mode = np.maximum(model._index.node_mode[node], 0)  # in tons, any mode gives the weight
    return rows.place("nodes", node), model._rates.load[cargo.commodity, mode, cargo.methods[mode]]
