"""Where each commodity can get to from its origins, supplies and plants.

Every solve asks, so this keeps to NumPy: loading SciPy's graph routines takes longer than solving a small model.
"""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from etnam_core.model import LIMITS, SETTINGS, Model, period_count, scheduled, stock_loads

BITS = np.uint64(1) << np.arange(64, dtype=np.uint64)  # so many searches run side by side, one in each bit
_ALL = ~np.uint64(0)


def usable_links(model: Model) -> np.ndarray:
    """[commodity, link]: whether the link admits the commodity."""
    index = model._index
    return index.allowed[:, index.link_rule] & (model._rates.method_count[:, index.link_mode] > 0)


def shut_places(model: Model) -> dict[str, np.ndarray]:
    """[period, commodity, place] whether a limit of 0 shuts it, for each table of places in which one does.

    An inventory of 0 shuts only some methods, and in vehicles a node's limit binds only some commodities.
    """
    shut: dict[str, np.ndarray] = {}
    for kind in LIMITS:
        zero = np.flatnonzero(kind.sizes(model) == 0)
        spares = kind.table in ("resources", SETTINGS) or (kind.table == "nodes" and model.capacity_unit != "tons")
        if not len(zero) or kind.is_balance or spares:
            continue
        (period, row), counted = (part[zero] for part in kind.members(model)), kind.counted(model)
        is_zero = np.zeros((period_count(model), len(getattr(model, kind.table))), bool)
        is_zero[period[period >= 0], row[period >= 0]] = True
        is_zero[:, row[period < 0]] = True
        shape = len(is_zero), len(model.commodities), len(getattr(model, counted.places))
        own = shut.setdefault(counted.places, np.zeros(shape, bool))
        when, entry = is_zero[:, counted.limit].nonzero()
        whose = True if counted.commodities is None else counted.commodities[counted.limit[entry]]
        np.logical_or.at(own.transpose(0, 2, 1), (when, counted.place[entry]), whose)
    return shut


def open_places(model: Model) -> tuple[np.ndarray, np.ndarray]:
    """[commodity, link] and [source]: whether no limit of 0 shuts it, in a model without periods."""
    index, shut = model._index, shut_places(model)
    links, nodes, supplies, plants = (
        ~shut[places][0] if places in shut else np.ones((len(model.commodities), len(getattr(model, places))), bool)
        for places in ("links", "nodes", "supplies", "plants")
    )
    if "nodes" in shut:
        links &= nodes[:, index.link_from] & nodes[:, index.link_to]
        supplies &= nodes[:, index.supply_node]
        plants &= nodes[:, index.plant_node]
    made = model._batches.outputs
    own = (
        supplies[index.supply_commodity, np.arange(len(model.supplies))],
        plants[made.commodity[made.item], made.plant],
    )
    return links, np.concatenate(own)


def sources(model: Model) -> tuple[np.ndarray, np.ndarray]:
    """The commodity and node of each *source*: each supply, and then each output of each plant."""
    index, made = model._index, model._batches.outputs
    return np.append(index.supply_commodity, made.commodity[made.item]), np.append(
        index.supply_node, made.node[made.item]
    )


def any_source(model: Model) -> str:
    return "any of its supplies" + " or plants" * bool(len(model.plants))


def _pairs(model: Model) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The commodity, origin and destination of each demand, each item that plants use, and each stock to be filled."""
    index, used = model._index, model._batches.inputs
    held, stock = np.nonzero(stock_loads(model) * scheduled(model, "stocks", "minimum").any(axis=0))
    return (
        np.concatenate([index.demand_commodity, used.commodity, held]),
        np.append(index.demand_origin, np.full(len(used.node) + len(held), -1)),
        np.concatenate([index.demand_destination, used.node, index.stock_node[stock]]),
    )


def directed_arcs(model: Model) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """Each node's exit, and each arc's tail, head and link.

    Arcs leave a node that cannot be passed from a copy of it, which nothing enters.
    """
    index, count = model._index, len(model.nodes)
    exit_of = np.where(model.nodes["through"], 0, count) + np.arange(count)
    back = np.flatnonzero(~model.links["directed"])
    tails = exit_of[np.concatenate([index.link_from, index.link_to[back]])]
    heads = np.concatenate([index.link_to, index.link_from[back]]).astype(np.intp)
    return exit_of, tails, heads, np.concatenate([np.arange(len(model.links)), back])


class Arcs:
    """Arcs in the order of their tails."""

    def __init__(self, tails: np.ndarray, heads: np.ndarray, links: np.ndarray, nodes: int) -> None:
        order = np.argsort(tails, kind="stable")
        self.tails, self.heads, self.links = tails[order], heads[order], links[order]
        self.degree = np.bincount(tails, minlength=nodes)
        self.ends = np.cumsum(self.degree)


class Search:
    """Breadth first. A node's bits say which searches have got there, and a link's which may use it."""

    def __init__(
        self, arcs: Arcs, starts: np.ndarray, bits: np.ndarray, admitted: np.ndarray, enters: np.ndarray | None = None
    ) -> None:
        """`enters` says which may arrive at each node, if not all."""
        self._enters = enters
        self._arcs, self._admitted, self._last = arcs, admitted, np.empty(len(arcs.degree), np.intp)
        self.found = np.zeros(len(arcs.degree), np.uint64)
        self._arrive(starts, bits)

    def _arrive(self, nodes: np.ndarray, bits: np.ndarray) -> None:
        np.bitwise_or.at(self.found, nodes, bits)
        self._last[nodes] = places = np.arange(len(nodes))
        self.front = nodes[self._last[nodes] == places]  # each once

    def step(self, wanted: np.uint64 = _ALL) -> None:
        degree = self._arcs.degree.take(self.front)
        out = (self._arcs.ends.take(self.front) - degree.cumsum()).repeat(degree)
        out += np.arange(len(out))
        heads, bits = self._arcs.heads.take(out), (self.found.take(self.front) & wanted).repeat(degree)
        bits &= self._admitted.take(self._arcs.links.take(out)) & ~self.found.take(heads)
        if self._enters is not None:
            bits &= self._enters[heads]
        new = bits.nonzero()[0]
        self._arrive(heads[new], bits[new])

    def finish(self) -> np.ndarray:
        while len(self.front):
            self.step()
        return self.found


def _meeting(forward: Search, backward: Search) -> np.uint64:
    """The searches whose two halves meet. Each half goes about half the way, which takes in far fewer nodes."""
    met, last = np.uint64(0), forward
    while len(last.front):
        met |= np.bitwise_or.reduce(forward.found[last.front] & backward.found[last.front])
        last = min(forward, backward, key=lambda search: len(search.front))
        last.step(~met)
    return met


class Reach:
    """Searches over the usable links. Commodities that may use the same links are one kind, and share a search."""

    def __init__(self, model: Model, usable: np.ndarray, stocked: np.ndarray | None = None) -> None:
        """`stocked` says which sources can be drawn on, if not all."""
        self._index, self._count = index, count = model._index, len(model.nodes)
        exit_of, tails, heads, links = directed_arcs(model)
        # Each commodity has one more node, with arcs to its sources. They count as a last link, which admits all.
        roots, self._supply_exit = 2 * count + np.arange(len(usable)), exit_of[index.supply_node]
        whose, starts = (part if stocked is None else part[stocked] for part in sources(model))
        opening = model.stocks["initial"] > 0  # which serves the same demands as a supply
        whose = np.append(whose, index.stock_commodity[opening].clip(0))
        starts = np.append(starts, index.stock_node[opening])
        tails = np.concatenate([tails, np.tile(roots[whose], 2)])
        heads = np.concatenate([heads, starts, exit_of[starts]])
        links = np.concatenate([links, np.full(2 * len(starts), len(model.links))])
        usable = np.column_stack([usable, np.ones(len(usable), bool)])
        self._arcs = Arcs(tails, heads, links, 2 * count + len(roots))
        first: dict[bytes, int] = {}
        alike = [first.setdefault(links.tobytes(), commodity) for commodity, links in enumerate(usable)]
        self._usable = usable[list(first.values())]
        self._kind_of = np.searchsorted(list(first.values()), alike)  # [commodity]
        self._commodity, origin, self._destination = _pairs(model)
        self._kind, self._drawing = self._kind_of[self._commodity], np.flatnonzero(origin < 0)
        self._origin = np.where(origin < 0, roots[self._commodity], exit_of[origin])

    @cached_property
    def _backward(self) -> Arcs:
        return Arcs(self._arcs.heads, self._arcs.tails, self._arcs.links, len(self._arcs.degree))

    def nodes(self) -> np.ndarray:
        """Whether any commodity gets to each node."""
        found = np.zeros(len(self._arcs.degree), bool)
        for kinds, rows, bits in _batches(np.arange(len(self._usable)), self._kind):
            found |= Search(self._arcs, self._origin[rows], bits, self._admitted(kinds)).finish() != 0
        return np.logical_or(*np.split(found[: 2 * self._count], 2))

    @property
    def drawn(self) -> np.ndarray:
        """The commodities that something takes from their sources."""
        return self._commodity[self._drawing]

    def supplies(self) -> np.ndarray:
        """Whether each supply has a path to something that may draw on it."""
        index = self._index
        useful, drawing = np.zeros(len(index.supply_node), bool), self._drawing
        for commodities, rows, bits in _batches(np.arange(len(self._kind_of)), self.drawn):
            admitted = self._admitted(self._kind_of[commodities])
            found = Search(self._backward, self._destination[drawing[rows]], bits, admitted).finish()
            own = np.flatnonzero(np.isin(index.supply_commodity, commodities))
            arrived = found[index.supply_node[own]] | found[self._supply_exit[own]]
            useful[own] = arrived & BITS[index.supply_commodity[own] - commodities[0]] != 0
        return useful

    def demands(self) -> np.ndarray:
        """Whether each demand has a path."""
        return self._served[: len(self._index.demand_origin)]

    def inputs(self) -> np.ndarray:
        """Whether each item that plants use has one. Any further entries are for stocks."""
        return self._served[len(self._index.demand_origin) :]

    @cached_property
    def _served(self) -> np.ndarray:
        arcs, size = self._arcs, len(self._arcs.degree)
        served = self._by_hubs() if len(self._kind) > len(BITS) else np.zeros(len(self._kind), bool)
        left = np.flatnonzero(~served)
        origins, origin_of = np.unique(self._kind[left] * size + self._origin[left], return_inverse=True)
        if len(BITS) < len(left) <= 2 * len(origins):  # about one pair for each origin, as in a timetable
            for batch, _, bits in _batches(left, np.arange(len(left))):
                admitted = self._admitted(self._kind[batch])
                forward = Search(arcs, self._origin[batch], bits, admitted)
                served[batch] = (
                    _meeting(forward, Search(self._backward, self._destination[batch], bits, admitted)) & bits != 0
                )
            return served
        for batch, rows, bits in _batches(origins, origin_of):
            found = Search(arcs, batch % size, BITS[: len(batch)], self._admitted(batch // size)).finish()
            served[left[rows]] = found[self._destination[left[rows]]] & bits != 0
        return served

    def _by_hubs(self) -> np.ndarray:
        """The demands with a path by way of their kind's busiest node. Two searches thus settle nearly all."""
        arcs, size = self._arcs, len(self._arcs.degree)
        served = np.zeros(len(self._kind), bool)

        def hub(kind: int) -> np.intp:
            usable = self._usable[kind, arcs.links]
            return np.minimum(
                *(np.bincount(ends[usable], minlength=size) for ends in (arcs.tails, arcs.heads))
            ).argmax()

        for kinds, rows, bits in _batches(np.arange(len(self._usable)), self._kind):
            start = np.array(list(map(hub, kinds))), BITS[: len(kinds)], self._admitted(kinds)
            to_hub, from_hub = Search(self._backward, *start).finish(), Search(arcs, *start).finish()
            served[rows] = to_hub[self._origin[rows]] & from_hub[self._destination[rows]] & bits != 0
        return served

    def _admitted(self, kinds: np.ndarray) -> np.ndarray:
        admitted = np.zeros(self._usable.shape[1], np.uint64)
        for kind in set(kinds.tolist()):
            admitted |= self._usable[kind] * np.bitwise_or.reduce(BITS[: len(kinds)][kinds == kind])
        return admitted


def _batches(searches: np.ndarray, search_of: np.ndarray) -> Iterator[tuple[np.ndarray, np.ndarray, np.ndarray]]:
    """As many searches as run together, the rows that ask for one of them, and the bit of each such row."""
    for first in range(0, len(searches), len(BITS)):
        rows = np.flatnonzero((search_of >= first) & (search_of < first + len(BITS)))
        yield searches[first : first + len(BITS)], rows, BITS[search_of[rows] - first]


def pieces(model: Model, nodes: np.ndarray) -> list[np.ndarray]:
    """The marked nodes, in groups that links join, the largest first."""
    index = model._index
    inner = nodes[index.link_from] & nodes[index.link_to]
    parent = {node: node for node in np.flatnonzero(nodes).tolist()}

    def root(node: int) -> int:
        while parent[node] != node:
            parent[node] = parent[parent[node]]
            node = parent[node]
        return node

    for tail, head in zip(index.link_from[inner].tolist(), index.link_to[inner].tolist(), strict=True):
        parent[root(tail)] = root(head)
    groups: dict[int, list[int]] = {}
    for node in parent:
        groups.setdefault(root(node), []).append(node)
    return sorted(map(np.array, groups.values()), key=len, reverse=True)
