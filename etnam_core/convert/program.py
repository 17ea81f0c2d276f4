"""A model as a node-arc linear program, which mps.py and lp.py write out to check an answer in any solver.

A route keeps one method on each mode, so the network has a copy for each commodity, choice of methods and origin. Flow
loads a node as it arrives there, and its origin as it is delivered. No cost is negative, so cycles never pay and the
optimum is that over simple paths. A commodity's supplies together count as one origin.
"""

import math
import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import product
from typing import NamedTuple

import numpy as np

from etnam_core.errors import InputError
from etnam_core.model import KINDS, Model, Places, layout_of, row_sizes

MOST_VARIABLES = 50_000_000
OBJECTIVE = "objective"
COPY = "@"  # stands for the name of a copy, so that the copies for all origins can share their columns

Entries = list[tuple[str, float]]


class Row(NamedTuple):
    name: str
    is_limit: bool  # at most its size; any other row equals it
    size: float


class Column(NamedTuple):
    """A variable of at least 0."""

    name: str
    entries: tuple[tuple[str, str], ...]  # a row, each at most once, and its coefficient written to the last digit


def column(name: str, entries: Entries) -> Column:
    """Entries for the same row are added up, since solvers refuse a repeated one or keep only one of them."""
    sums: dict[str, float] = {}
    for row, value in entries:
        sums[row] = sums.get(row, 0.0) + float(value)
    return Column(name, tuple((row, repr(value)) for row, value in sums.items() if value))


def _plain_names(kind: str, names: Iterable[str]) -> list[str]:
    """The number makes a name unique, whatever had to be taken out of it."""
    return [f"{kind}{number}_{re.sub(r'[^A-Za-z0-9]+', '_', name)[:30]}" for number, name in enumerate(names, 1)]


class Program:
    """`rows` span the copies. Each copy also has its own `balances`, which equal 0.

    With `by_pair`, each demand has copies of its own. Raises InputError when the program would be too large.
    """

    def __init__(self, model: Model, by_pair: bool = False) -> None:
        self._model, self._index, self._rates = model, model._index, model._rates
        self._layout = layout = layout_of(model)
        self.name = _plain_names("etnam", [model.title])[0]
        self.maximises = model.objective == "max-flow"
        self.balances = [f"{COPY}n{node + 1}" for node in range(len(model.nodes))]
        # Where a supply's node cannot be passed, what leaves it has a balance apart from what arrives.
        self._exits = self.balances.copy()
        for node in np.unique(self._index.supply_node[~model.nodes["through"][self._index.supply_node]]).tolist():
            self._exits[node] = f"{COPY}x{node + 1}"
            self.balances.append(self._exits[node])
        tariffs = zip(self._index.tariff_commodity.tolist(), self._index.tariff_link.tolist(), strict=True)
        self._tariffs = dict(zip(tariffs, model.tariffs["toll"].tolist(), strict=True))

        names = [name for kind in KINDS for name in _plain_names(kind.name, kind.names(model))]
        self.rows = {  # by their number in the layout
            row: Row(names[row], row < layout.limits, size)
            for row, size in enumerate(row_sizes(model).tolist())
            if math.isfinite(size)
        }
        commodity = self._index.demand_commodity
        own, pooled = layout.rows("demand").start + np.arange(len(commodity)), layout.rows("pool").start + commodity
        self._amount_row: list[int] = np.where(np.isnan(model.demands["amount"]), pooled, own).tolist()  # [demand]

        self._served: dict[int, dict[int, list[int]]] = {}  # by commodity, the demands that share their copies
        for demand, k in enumerate(commodity.tolist()):
            sharing = demand if by_pair else int(self._index.demand_origin[demand])
            self._served.setdefault(k, {}).setdefault(sharing, []).append(demand)
        self._choices = {k: [range(max(count, 1)) for count in self._rates.method_count[k]] for k in self._served}
        self._copies = sum(math.prod(map(len, self._choices[k])) * len(self._served[k]) for k in self._served)
        self.size = self._copies * max(2 * len(model.links) - int(model.links["directed"].sum()), len(model.nodes))
        if self.size > MOST_VARIABLES:
            message = f"it would have about {self.size:,} variables, and the limit is {MOST_VARIABLES:,}"
            raise InputError.at("the node-arc program", message)

    def copy_names(self) -> Iterator[str]:
        return (f"c{number + 1}" for number in range(self._copies))

    def copies(self) -> Iterator[tuple[str, list[Column]]]:
        """The name and the columns of each copy, built as they are asked for. Every copy has a column."""
        names, through = self.copy_names(), self._model.nodes["through"].tolist()
        for k, served in self._served.items():
            for methods in product(*self._choices[k]):
                arcs = list(self._arcs(k, methods))
                for demands in served.values():
                    origin = int(self._index.demand_origin[demands[0]])
                    supplies = np.flatnonzero((self._index.supply_commodity == k) & (origin < 0)).tolist()
                    starts = {origin, *self._index.supply_node[supplies].tolist()}
                    kept = [arc for tail, head, arc in arcs if head != origin and (tail in starts or through[tail])]
                    kept += [drawn for supply in supplies for drawn in self._drawing(k, methods, supply)]
                    yield next(names), kept + [self._delivery(k, methods, origin, demand) for demand in demands]

    def shortfalls(self) -> Iterator[Column]:
        """The columns that belong to no copy."""
        penalties = self._rates.penalty[np.array(self._amount_row, np.intp) - self._layout.limits]
        for row, penalty in dict(zip(self._amount_row, penalties.tolist(), strict=True)).items():
            if row in self.rows and not math.isnan(penalty):
                name = self.rows[row].name
                yield column(f"short_{name}", [(OBJECTIVE, penalty), (name, 1)])

    def _arcs(self, k: int, methods: Sequence[int]) -> Iterator[tuple[int, int, Column]]:
        """Tail, head and column of each arc that the commodity may use."""
        index, rates = self._index, self._rates
        usable = index.allowed[k, index.link_rule] & (rates.method_count[k, index.link_mode] > 0)
        if self._model.objective in ("min-time", "mixed"):
            usable &= ~np.isnan(rates.hours)  # as a closed link's may be
        for link in np.flatnonzero(usable & (index.link_from != index.link_to)).tolist():
            at = k, index.link_mode[link], methods[index.link_mode[link]]
            used = rates.use[at] * rates.work[link]
            entries = [
                (OBJECTIVE, self._value(k, link, rates.load[at], used)),
                *self._loading("links", link, k, rates.load[at]),
            ]
            for resource in np.flatnonzero(used).tolist():
                entries += self._loading("resources", resource, k, used[resource])
            ends = int(index.link_from[link]), int(index.link_to[link])
            ways = {"f": ends} if self._model.links["directed"][link] else {"f": ends, "b": ends[::-1]}
            for way, (tail, head) in ways.items():
                balance: Entries = [(self._exits[tail], -1), (self.balances[head], 1)]
                yield tail, head, column(f"{COPY}{way}{link + 1}", entries + self._visit(k, methods, head) + balance)

    def _delivery(self, k: int, methods: Sequence[int], origin: int, demand: int) -> Column:
        """It takes flow out at the destination and puts it in at the origin, if it has one."""
        worth = self._rates.weight[k] * self._model.commodities["flow_value"][k]
        counted = (OBJECTIVE, worth) if self.maximises else (self.rows[self._amount_row[demand]].name, 1)
        start = [*self._visit(k, methods, origin), (self._exits[origin], 1)] if origin >= 0 else []
        return column(
            f"{COPY}d{demand + 1}", [counted, *start, (self.balances[self._index.demand_destination[demand]], -1)]
        )

    def _drawing(self, k: int, methods: Sequence[int], supply: int) -> Iterator[Column]:
        """What is taken from a supply: to be sent on, and apart from that to be used where it is, if those differ."""
        node, in_money = self._index.supply_node[supply], self._model.objective in ("min-cost", "mixed")
        entries = [(OBJECTIVE, self._model.supplies["price"][supply] * in_money), *self._visit(k, methods, node)]
        entries += self._loading("supplies", supply, k, 1.0)
        yield column(f"{COPY}s{supply + 1}", [*entries, (self._exits[node], 1)])
        if self._exits[node] != self.balances[node]:
            yield column(f"{COPY}u{supply + 1}", [*entries, (self.balances[node], 1)])

    def _value(self, k: int, link: int, load: float, used: np.ndarray) -> float:
        model, weight, hours = self._model, self._rates.weight[k], self._rates.hours[link]
        if self.maximises:
            return 0.0
        if model.objective == "min-time":
            return weight * hours
        toll = self._tariffs.get((k, link), model.links["toll"][link])
        cost = toll * weight + model.links["vehicle_toll"][link] * load + model.resources["price"] @ used
        return cost + model.commodities["time_value"][k] * hours if model.objective == "mixed" else cost

    def _visit(self, k: int, methods: Sequence[int], node: int) -> Entries:
        mode = max(self._index.node_mode[node], 0)  # in tons, any mode gives the weight
        return self._loading("nodes", node, k, self._rates.load[k, mode, methods[mode]])

    def _loading(self, places: Places, place: int, k: int, load: float) -> Entries:
        return [(self.rows[row].name, load) for row in self._layout.rows_counting(places, place, k) if row in self.rows]
