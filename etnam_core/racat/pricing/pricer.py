"""Pricing: each pair's cheapest route at given duals, with what the last search learnt put to use."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from etnam_core.model import Incidence, Sparse
from etnam_core.racat import tolerances as tol
from etnam_core.racat.pricing.corridors import NO_CORRIDORS, Corridors, survey
from etnam_core.racat.pricing.hierarchy import Hierarchy, customise, hierarchy_of, search_hierarchy
from etnam_core.racat.pricing.methods import commodity_lengths
from etnam_core.racat.pricing.pair_corridors import Unloaded, no_corridors
from etnam_core.racat.pricing.pairs import PairSearch, two_ended_searches
from etnam_core.racat.pricing.period_graph import graph_of
from etnam_core.racat.pricing.periods import search_periods
from etnam_core.racat.pricing.search import ANY_METHODS, search
from etnam_core.racat.pricing.threads import Threads
from etnam_core.racat.pricing.trees import Forest
from etnam_core.racat.problem import Costs, Network, Paths, Problem, Usage


class Offers(NamedTuple):
    price: np.ndarray  # [demand] of its cheapest route, or its ceiling when no route is below that
    paths: Paths  # the routes that are below their ceilings
    exact: bool = True  # if not, a pair may have several routes here, and a cheaper one that is not: no bound follows


class Memory(NamedTuple):
    """What the last search leaves to the next, also to one in another variant of the same network."""

    network: Network
    incidence: Incidence
    forest: Forest
    rates: tuple[np.ndarray, ...]  # everything but the duals that a route's price grows with
    duals: np.ndarray
    floor: np.ndarray  # [demand] no route was cheaper
    costs: Costs
    usage: Usage
    corridors: Corridors
    unloaded: Unloaded | None

    def surveyed(self) -> "Memory":
        """With corridors around its cheapest routes. That takes a dozen searches, and spares small changes theirs."""
        if not len(self.forest.size):  # only a search by trees can use them
            return self
        corridors = survey(self.network, self.usage, self.costs, self.incidence, self.duals, self.floor)
        return self._replace(corridors=corridors)


class Pricer:
    def __init__(self, problem: Problem, memory: Memory | None, threads: int = 1) -> None:
        self._problem, self.threads = problem, threads
        self._hierarchy: Hierarchy | None = None
        if problem.usage.load.shape[2] == 1:
            self._hierarchy = problem.model._index.derive(hierarchy_of, problem.model)
        self._two_ended = two_ended_searches(problem.network) & (self._hierarchy is None)
        # By content, or a tie could be broken by whether this process still had the network cached.
        fits = memory is not None and all(
            ours is theirs or np.array_equal(ours, theirs)
            for ours, theirs in zip(
                (*problem.network, *problem.layout.incidence), (*memory.network, *memory.incidence), strict=True
            )
        )
        self.memory = memory if fits else None
        self._forest: Forest | None = None
        self._has_floors = False
        self._unloaded = None if self.memory is None else self.memory.unloaded

    def afresh(self, cold: bool, keeps_trees: bool = True) -> "Pricer":
        """One whose ties cannot depend on what this process had cached. Only a `cold` solve's floors are that free."""
        fresh = Pricer(self._problem, None, self.threads)
        fresh._unloaded = self._unloaded if cold else None
        fresh._forest = None if keeps_trees else _bare(0, 0)
        return fresh

    def cheapest(self, costs: Costs, duals: np.ndarray, ceiling: np.ndarray, check: Callable[[], None]) -> Offers:
        """As `cheapest_routes`."""
        problem = self._problem
        rates = problem.rates(costs)
        if self._two_ended.any() and duals.any():
            self._search_unloaded(rates, ceiling, check)
        unloaded = self._unloaded if self._unloaded and _none_fell(rates, self._unloaded.rates) else None
        base = np.zeros(len(ceiling)) if unloaded is None else unloaded.floor
        floor = self._floor(rates, duals, base)
        known = floor >= ceiling * (1 - tol.ROUNDING)
        if self.memory is not None and known.all():
            forest = self.memory.forest
        else:
            forest = self._forest = self._forest or self._own_forest()
        corridors = NO_CORRIDORS if self.memory is None else self.memory.corridors
        wanted = np.where(known, 0.0, ceiling)
        price, paths, _ = self._searched(costs, duals, forest, corridors, unloaded, wanted, check)
        floor = np.where(known, floor, price)
        if costs is problem.objective.costs and not duals.any() and (floor > base).any():
            self._unloaded = Unloaded(rates, costs, problem.usage, floor, no_corridors(len(floor)))
        network, incidence, usage = problem.network, problem.layout.incidence, problem.usage
        self.memory = Memory(
            network, incidence, forest, rates, duals.copy(), floor, costs, usage, corridors, self._unloaded
        )
        return Offers(np.where(known, ceiling, price), paths)

    def _search_unloaded(self, rates: tuple[np.ndarray, ...], ceiling: np.ndarray, check: Callable[[], None]) -> None:
        """A start that was saved has no floors. One pass with no duals finds them, and shortens the later ones."""
        problem = self._problem
        costs, unloaded = problem.objective.costs, self._unloaded
        own = problem.rates(costs)
        usable = unloaded is not None and _none_fell(own, unloaded.rates)
        if self._has_floors or not _none_fell(rates, own):
            return
        alone = self._two_ended[problem.network.search] & (ceiling > 0)
        floor = unloaded.floor if unloaded and usable else np.zeros(len(ceiling))
        if (alone := alone & (floor == 0)).any():
            no_duals, wanted = np.zeros(len(problem.limit)), np.where(alone, ceiling, 0.0)
            floor = np.maximum(floor, cheapest_routes(problem, costs, no_duals, wanted, self.threads, check).price)
            self._unloaded = Unloaded(own, costs, problem.usage, floor, no_corridors(len(floor)))
        self._has_floors = True

    def _floor(self, rates: tuple[np.ndarray, ...], duals: np.ndarray, base: np.ndarray) -> np.ndarray:
        """A pair's least price is concave in the duals. So if no rate has fallen, and each dual keeps some share of
        its last value, the price keeps that share of what the last duals added to `base`.
        """
        last = self.memory
        if last is None or not _none_fell(rates, last.rates):
            return base
        priced = last.duals > 0
        share = (duals[priced] / last.duals[priced]).min(initial=1.0)
        if share <= 0:
            return base
        return np.maximum(base, last.floor if share == 1 else share * last.floor + (1 - share) * base)

    def _own_forest(self) -> Forest:
        """A start's trees are copied, so that every solve from it breaks ties in the same way."""
        if self._hierarchy is not None:
            return _bare(0, 0)
        if self.memory is not None:
            return Forest(*(part.copy() for part in self.memory.forest))
        nodes = len(self._problem.network.through)
        may_branch = self._problem.usage.load.shape[2] > 1
        trees = int(np.flatnonzero(~self._two_ended | may_branch).max(initial=-1)) + 1
        return _bare(min(trees, tol.MOST_TREE_NODES // max(nodes, 1)), nodes)

    def _searched(
        self,
        costs: Costs,
        duals: np.ndarray,
        forest: Forest,
        corridors: Corridors,
        unloaded: Unloaded | None,
        ceiling: np.ndarray,
        check: Callable[[], None],
    ) -> Offers:
        """The parts do not depend on the count of threads, so neither do the routes."""
        problem, threads = self._problem, Threads(self.threads, check)
        network, usage, incidence = problem.network, problem.usage, problem.layout.incidence
        price, wanted = ceiling.copy(), network.order[ceiling[network.order] > 0]
        found: list[Paths] = []
        if self._two_ended.any() and (alone := self._two_ended[network.search[wanted]]).any():
            pairs = PairSearch(problem, price, unloaded, threads)
            found = pairs.routes(costs, duals, wanted[alone])
            wanted, self._unloaded = wanted[~alone | pairs.mixed[wanted]], pairs.unloaded or self._unloaded
        if self._hierarchy is not None and len(wanted):
            for part in _by_commodity(network, wanted):
                check()
                found += _by_hierarchy(problem, self._hierarchy, costs, duals, part, price, threads)
        elif len(wanted) or not found:
            asked = network, usage, costs, incidence, duals, forest, corridors
            parts, halt = _parts(network, wanted), np.zeros(1, bool)

            def work(part: np.ndarray) -> Paths:
                return Paths(*search(*asked, part, price, ANY_METHODS, halt))

            is_long = _may_branch_long(problem, parts[0])
            found += threads.watch(work, parts, halt) if is_long else threads.map(work, parts)
        price[price < tol.FREE] = 0.0
        return Offers(price, Paths.join(found))


class PeriodPricer(Pricer):
    """For a model with a timeline. It keeps nothing from one search to the next, and each commodity is a part."""

    def __init__(self, problem: Problem, threads: int = 1) -> None:
        assert problem.timeline is not None
        self._problem, self._time, self.threads, self.memory = problem, problem.timeline, threads, None
        self._graph = graph_of(problem.network, self._time, problem.layout.incidence)

    def afresh(self, cold: bool, keeps_trees: bool = True) -> "Pricer":
        return self

    def cheapest(self, costs: Costs, duals: np.ndarray, ceiling: np.ndarray, check: Callable[[], None]) -> Offers:
        problem, network, time = self._problem, self._problem.network, self._time
        if time.budget >= 0:
            costs = costs.plus(duals[time.budget], problem.objective.money)
        fixed = Sparse(time.fixed_start, time.fixed_row, time.fixed_value, len(duals)).times(duals)
        fixed = fixed + costs.price[len(costs.price) - len(fixed) :]
        price, halt = ceiling - fixed, np.zeros(1, bool)
        is_offered = time.rests & (price > 0)
        price[is_offered] = 0.0
        may_be_negative = (duals * time.sign < 0).any()
        wanted = network.order[(time.travels & (price > (-np.inf if may_be_negative else 0.0)))[network.order]]
        asked = network, time, self._graph, problem.usage, costs, problem.layout.incidence, duals

        def work(part: np.ndarray) -> Paths:
            need, start, steps, source = search_periods(*asked, part, price, halt)
            return Paths(need, start, steps, np.zeros((len(need), 0), np.int32), source)

        parts = _by_commodity(network, wanted)
        threads = Threads(self.threads, check)
        is_long = len(costs.price) * network.search.max(initial=0) > tol.WATCHED_ARCS
        found = Paths.join(threads.watch(work, parts, halt) if is_long else threads.map(work, parts))
        is_offered[found.demand] = False
        found = found.extended(self._empty_routes(np.flatnonzero(is_offered))) if is_offered.any() else found
        least = ceiling.copy()
        least[found.demand] = (np.where(np.abs(price) < tol.FREE, 0.0, price) + fixed)[found.demand]
        return Offers(least, found)

    def _empty_routes(self, needs: np.ndarray) -> Paths:
        count, step = len(needs), 2 * len(self._problem.model.links) * self._problem.usage.load.shape[2]
        steps, no_source = np.full(2 * count, step, np.int32), np.full(count, -1, np.int32)
        return Paths(needs.astype(np.int32), 2 * np.arange(count + 1), steps, np.zeros((count, 0), np.int32), no_source)


def pricer_of(problem: Problem, memory: Memory | None, threads: int) -> Pricer:
    return Pricer(problem, memory, threads) if problem.timeline is None else PeriodPricer(problem, threads)


def cheapest_routes(
    problem: Problem,
    costs: Costs,
    duals: np.ndarray,
    ceiling: np.ndarray,
    threads: int = 1,
    check: Callable[[], None] = lambda: None,
) -> Offers:
    """A pair with a ceiling of 0 is not searched. `check` is called between the parts of a long search."""
    if problem.timeline is not None:
        return PeriodPricer(problem, threads).cheapest(costs, duals, ceiling, check)
    return Pricer(problem, None, threads)._searched(costs, duals, _bare(0, 0), NO_CORRIDORS, None, ceiling, check)


def _none_fell(rates: tuple[np.ndarray, ...], earlier: tuple[np.ndarray, ...]) -> bool:
    return all(
        new is old or (new.shape == old.shape and (new >= old).all()) for new, old in zip(rates, earlier, strict=True)
    )


def routes_by_methods(
    problem: Problem, costs: Costs, duals: np.ndarray, pairs: np.ndarray, methods: np.ndarray, check: Callable[[], None]
) -> Paths:
    """The shortest path of each of the `pairs` by its row of `methods`, with the methods that then suit it best."""
    whole, price = problem.network, np.full(len(pairs), np.inf)
    by_pair = {name: getattr(whole, name)[pairs] for name in ("commodity", "origin", "destination", "search")}
    asked = whole._replace(**by_pair), problem.usage, costs, problem.layout.incidence, duals, _bare(0, 0), NO_CORRIDORS
    calls = 1 + len(pairs) * len(whole.out_arc) * tol.UNSHARED_SEARCH // tol.ARCS_A_CALL
    parts = []
    for part in np.array_split(np.arange(len(pairs), dtype=np.int32), calls):
        check()
        parts.append(Paths(*search(*asked, part, price, methods, np.zeros(1, bool))))
    found = Paths.join(parts)
    return found._replace(demand=pairs[found.demand].astype(found.demand.dtype))


def _by_hierarchy(
    problem: Problem,
    hierarchy: Hierarchy,
    costs: Costs,
    duals: np.ndarray,
    wanted: np.ndarray,
    price: np.ndarray,
    threads: Threads,
) -> list[Paths]:
    """For pairs of one commodity."""
    network, k = problem.network, int(problem.network.commodity[wanted[0]])
    length, entry, _ = commodity_lengths(network, problem.usage, costs, problem.layout.incidence, duals, k)
    shortcuts = customise(hierarchy, network.out_arc, length)

    def work(part: np.ndarray) -> Paths:
        demand, start, arcs = search_hierarchy(network, hierarchy, shortcuts, entry, part, price)
        methods = np.zeros((len(demand), len(problem.model.modes)), np.int32)
        return Paths(demand, start, arcs, methods, np.full(len(demand), -1, np.int32))

    starts = np.flatnonzero(np.diff(network.search[wanted], prepend=-1))
    origins = tol.LANES * (1 + tol.EDGES_A_PART // len(hierarchy.upper))
    return threads.map(work, np.split(wanted, starts[origins::origins]))


def _by_commodity(network: Network, wanted: np.ndarray) -> list[np.ndarray]:
    return np.split(wanted, 1 + np.flatnonzero(np.diff(network.commodity[wanted])))


def _bare(trees: int, nodes: int) -> Forest:
    return Forest(np.zeros(trees, np.int64), np.empty((trees, nodes), np.int32), np.empty((trees, nodes), np.int32))


def _may_branch_long(problem: Problem, pairs: np.ndarray) -> bool:
    """Whether a search for every set of methods would keep the clock out of sight for too long."""
    if problem.usage.load.shape[2] < 2:
        return False
    arcs = problem.method_sets * len(problem.network.out_arc)
    if arcs * len(pairs) <= tol.WATCHED_ARCS:
        return False
    return bool(arcs * (1 + np.count_nonzero(np.diff(problem.network.search[pairs]))) > tol.WATCHED_ARCS)


def _parts(network: Network, wanted: np.ndarray) -> list[np.ndarray]:
    """Of about equal counts of whole searches."""
    arcs = max(len(network.out_arc), 1)
    most = max(min(max(tol.ARCS_A_PART // arcs, tol.TREES_A_PART), tol.ARCS_A_CALL // arcs), 1)
    if len(wanted) <= most:
        return [wanted]
    starts = np.flatnonzero(np.diff(network.search[wanted], prepend=-1))
    count = -(-len(starts) // most)
    return np.split(wanted, starts[np.arange(1, count) * len(starts) // count])
