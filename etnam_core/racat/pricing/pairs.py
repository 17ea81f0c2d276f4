"""The search for pairs that share their origin with few others, in a large network. Each is searched from both ends."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from itertools import chain
from typing import Any, NamedTuple

import numpy as np

from etnam_core.kernel import kernel
from etnam_core.racat import tolerances as tol
from etnam_core.racat.pricing.methods import choose, measure, priced_modes, rate_methods
from etnam_core.racat.pricing.pair_corridors import PairCorridors, Unloaded, between, no_corridors
from etnam_core.racat.pricing.threads import Threads
from etnam_core.racat.pricing.two_ended import Ends, TwoWay, meet, new_ends, trace, two_way
from etnam_core.racat.problem import Costs, Network, Paths, Problem, Usage, charges


class _Lengths(NamedTuple):
    """What one commodity pays, with the best method on each arc."""

    charge: np.ndarray  # as in methods.py
    rate: np.ndarray
    worthwhile: np.ndarray
    length: np.ndarray  # [arc of TwoWay]
    entry: np.ndarray  # [node]


def two_ended_searches(network: Network) -> np.ndarray:
    """[search] whether its pairs are searched one by one, and not by a tree."""
    lone = np.bincount(network.search) <= tol.FEW_DESTINATIONS
    return lone & (len(network.through) >= tol.TWO_ENDED_NODES and lone.sum() >= tol.TWO_ENDED_SHARE * len(lone))


class PairSearch:
    """One pass. It lowers the `price` of each pair to that of its cheapest route, and adds to what is `unloaded`."""

    def __init__(self, problem: Problem, price: np.ndarray, unloaded: Unloaded | None, threads: Threads) -> None:
        self._problem, self._price, self.unloaded, self._threads = problem, price, unloaded, threads
        self._graph = problem.model._index.derive(two_way, problem.model)
        self._corridors = no_corridors(len(price)) if unloaded is None else unloaded.corridors
        self._corridors = self._corridors._replace(searches=self._corridors.searches.copy())
        self._spare: list[tuple[Ends, np.ndarray]] = []
        self._a_part = min(max(tol.ARCS_A_CALL // max(len(problem.network.out_arc), 1), 1), tol.PAIRS_A_PART)
        self.mixed = np.zeros(len(price), bool)  # pairs that are left to be branched on: their path mixes methods

    def routes(self, costs: Costs, duals: np.ndarray, wanted: np.ndarray) -> list[Paths]:
        network, threads = self._problem.network, self._threads
        paths: list[Paths] = []
        for pairs in np.split(wanted, np.flatnonzero(np.diff(network.commodity[wanted])) + 1):
            if paths:
                threads.check()
            lengths, searches = (
                self._measured(self._problem.usage, costs, duals, pairs),
                self._corridors.searches[pairs],
            )
            paths += chain.from_iterable(threads.map(partial(self._routes, lengths), self._parts(pairs)))
            del lengths  # a survey measures its own
            self._survey(pairs[self._corridors.searches[pairs] > searches], duals)
        if self.unloaded is not None:
            self.unloaded = self.unloaded._replace(corridors=self._corridors)
        return paths

    def _routes(self, lengths: _Lengths, pairs: np.ndarray) -> list[Paths]:
        given = self._problem.network, self._problem.usage, self._graph, self._corridors, lengths
        found, modes = [], len(lengths.rate)
        with self._room() as (ends, store):
            while len(pairs):
                demand, supply = np.empty((2, len(pairs)), np.int32)
                start, method = np.zeros(len(pairs) + 1, np.int64), np.zeros((len(pairs), modes), np.int32)
                room = Paths(demand, start, store, method, supply)
                done, count = _routes(*given, ends, pairs, self._price, self.mixed, room, np.zeros((3, modes)))
                arcs = store[: start[count]].copy()
                found.append(Paths(demand[:count], start[: count + 1], arcs, method[:count], supply[:count]))
                pairs = pairs[done:]
        return found

    def _survey(self, pairs: np.ndarray, duals: np.ndarray) -> None:
        """Give corridors to those of these pairs that keep being searched."""
        unloaded, network, graph, price = self.unloaded, self._problem.network, self._graph, self._price
        if unloaded is None or len(self._corridors.node) >= tol.MOST_CORRIDOR_ARCS:
            return
        due = np.isin(self._corridors.searches[pairs], tol.CORRIDOR_SEARCHES)
        pairs = pairs[due & ~self.mixed[pairs] & (price[pairs] < np.inf)]
        if not len(pairs):
            return
        *_, length, entry = self._measured(unloaded.usage, unloaded.costs, np.zeros_like(duals), pairs)
        width = price[pairs] + tol.CORRIDOR_MARGIN * (price[pairs] - unloaded.floor[pairs]).clip(0.0)
        width *= 1 + tol.CORRIDOR_SLACK

        def corridors(part: np.ndarray) -> list[np.ndarray]:
            found = []
            with self._room() as (ends, store):
                for at in part:
                    source, target = int(network.origin[pairs[at]]), int(network.destination[pairs[at]])
                    reach = width[at] * (1 + tol.CORRIDOR_SLACK)
                    labels = meet(graph, graph.passable, length, ends, source, entry[source], target, reach, True)[1]
                    found.append(store[: between(graph, length, ends, labels, reach, store)].astype(np.uint32))
            return found

        nodes = chain.from_iterable(self._threads.map(corridors, self._parts(np.arange(len(pairs)))))
        self._corridors = self._corridors.with_new(pairs, width, list(nodes))

    def _parts(self, pairs: np.ndarray) -> list[np.ndarray]:
        return [pairs[at : at + self._a_part] for at in range(0, len(pairs), self._a_part)]

    @contextmanager
    def _room(self) -> Iterator[tuple[Ends, np.ndarray]]:
        """For one thread's searches."""
        try:
            room = self._spare.pop()
        except IndexError:
            room = new_ends(self._graph), np.empty(2 * len(self._graph.passable), np.int32)
        yield room
        self._spare.append(room)

    def _measured(self, usage: Usage, costs: Costs, duals: np.ndarray, pairs: np.ndarray) -> _Lengths:
        network, incidence, graph = self._problem.network, self._problem.layout.incidence, self._graph
        k = int(network.commodity[pairs[0]])
        arcs, methods = len(graph.forward), usage.load.shape[1:]
        charge, priced = np.empty(len(incidence.first) - 1), np.zeros(methods[0], bool)
        rate, worthwhile = np.zeros(methods), np.zeros(methods, bool)
        length, entry = np.empty(2 * arcs), np.zeros(len(graph.passable))
        charges(incidence, costs.price, duals, k, charge)
        priced_modes(network, charge, priced)
        rate_methods(usage, charge, k, priced, rate, worthwhile)
        measure(network, usage, costs, charge, k, rate, worthwhile, length[:arcs], entry)
        length[:arcs].take(graph.forward, out=length[arcs:], mode="clip")
        return _Lengths(charge, rate, worthwhile, length, entry)


@kernel
def _routes(
    network: Network,
    usage: Usage,
    graph: TwoWay,
    corridors: PairCorridors,
    lengths: _Lengths,
    ends: Ends,
    pairs: np.ndarray,
    price: np.ndarray,
    mixed: np.ndarray,
    found: Paths,
    sums: np.ndarray,
) -> tuple[int, int]:
    """Search pairs while `found` has room for any route. Return how many that were, and how many got a route."""
    charge, rate, worthwhile, length, entry = lengths
    done, count = 0, 0
    while done < len(pairs) and found.start[count] + len(entry) <= len(found.arcs):
        d = pairs[done]
        done += 1
        source: Any = np.int64(network.origin[d])
        target: Any = np.int64(network.destination[d])
        ceiling = price[d] * (1 - tol.ROUNDING)
        relaxed, middle, narrow = ceiling, -1, corridors.width[d] > 0
        nodes = corridors.node[corridors.first[d] : corridors.last[d]]
        for node in nodes:
            ends.inside[node] = True
        for whole in range(int(not narrow), 2):
            within, below = (graph.passable, ceiling) if whole else (ends.inside, min(ceiling, corridors.width[d]))
            relaxed, middle = meet(graph, within, length, ends, source, entry[source], target, below, False)
            corridors.searches[d] += whole
            if middle >= 0 or below == ceiling:
                break
        for node in nodes:
            ends.inside[node] = False
        if middle < 0:
            continue
        path = found.arcs[found.start[count] :]
        size = trace(graph, network.out_tail, ends, source, middle, target, path)
        start, supply, skipped = network.origin[d], -1, 0
        if source >= len(network.node_mode):  # a root, whose arc names the supply
            supply, skipped = (network.out_arc[path[0]] >> 1) - len(network.link_mode) - len(network.node_mode), 1
            start = network.supply_node[supply]
            size = 0 if start == target else size - 1  # a way out of its twin and back can tie with staying
        for step in range(size):
            path[step] = network.out_arc[path[step + skipped]]
        if rate.shape[1] > 1:
            k, choice = network.commodity[d], found.method[count]
            extra = choose(network, usage, charge, k, rate, worthwhile, start, path[:size], sums, choice)
            if extra > relaxed * tol.ROUNDING:
                mixed[d] = True
                continue
        price[d], found.demand[count], found.supply[count] = relaxed, d, supply
        found.start[count + 1] = found.start[count] + size
        count += 1
    return done, count
