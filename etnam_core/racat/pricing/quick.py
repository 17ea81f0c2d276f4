"""Heuristic pricing, for a few pairs that spread over many routes with many methods.

There the exact search is slow, and its one route a pair is too little for an iteration. This one does not branch: for
each set of methods in use it finds the shortest path, and then the best methods for that path.
"""

from collections.abc import Callable

import numpy as np

from etnam_core.racat import tolerances as tol
from etnam_core.racat.pricing.pricer import Offers, Pricer, routes_by_methods
from etnam_core.racat.problem import Costs, Paths, Problem, columns_of, route_costs


class QuickPricer:
    def __init__(self, problem: Problem, pricer: Pricer) -> None:
        self._problem, self._pricer = problem, pricer
        self._iterations = self._in_a_row = self._known = 0
        self._busy = np.zeros(0, bool)  # [demand] whether the last exact search found a route from its origin
        self._costs: Costs | None = None
        self._mean = np.zeros(0)  # of the duals, since the costs last changed

    def some(
        self,
        known: Paths,
        flow: np.ndarray,
        costs: Costs,
        duals: np.ndarray,
        ceiling: np.ndarray,
        check: Callable[[], None],
    ) -> Offers | None:
        """Routes below their ceilings, near the `known` ones that have a `flow`. None calls for the exact search."""
        self._iterations += 1
        if self._problem.timeline is not None:
            return self._where_last_found(known, costs, duals, ceiling, check)
        if self._iterations <= tol.QUICK_AFTER or self._problem.usage.load.shape[2] < 2:
            return None
        used, pairs = np.flatnonzero(flow), np.count_nonzero(ceiling > 0)
        # In phase I most pairs have routes but need no search.
        pairs = max(pairs, np.count_nonzero(np.bincount(known.demand[used])))
        if not len(used) or pairs >= tol.MANY_PAIRS or len(used) < tol.QUICK_ROUTES_A_PAIR * pairs:
            return None
        # A vertex's duals swing. Routes that are short at steadier ones stay useful for longer.
        mean = self._mean if costs is self._costs else duals
        self._costs, self._mean = costs, tol.MEAN_KEPT * mean + (1 - tol.MEAN_KEPT) * duals
        offers = None
        if self._in_a_row < tol.QUICK_IN_A_ROW:
            starts = np.unique(np.column_stack([known.demand[used], known.method[used]]), axis=0)
            points = [share * self._mean + (1 - share) * duals for share in tol.SMOOTHING]
            offers = self._below(self._routes(starts, costs, points, check), costs, duals, ceiling)
            if offers is None:
                offers = self._below(self._routes(self._varied(starts), costs, [duals], check), costs, duals, ceiling)
        self._in_a_row = 0 if offers is None else self._in_a_row + 1
        return offers

    def _where_last_found(
        self, known: Paths, costs: Costs, duals: np.ndarray, ceiling: np.ndarray, check: Callable[[], None]
    ) -> Offers | None:
        """Partial pricing. Near the optimum a few origins keep finding routes, and a search through periods is dear."""
        search, new, self._known = self._problem.network.search, known.demand[self._known :], len(known.demand)
        if not self._in_a_row:
            self._busy = np.isin(search, search[new])
        if len(new) and self._busy.mean() <= tol.BUSY_SHARE and self._in_a_row < tol.QUICK_IN_A_ROW:
            offers = self._pricer.cheapest(costs, duals, np.where(self._busy, ceiling, -np.inf), check)
            if len(offers.paths.demand):
                self._in_a_row += 1
                return offers._replace(exact=False)
        self._in_a_row = 0
        return None

    def _routes(self, starts: np.ndarray, costs: Costs, points: list[np.ndarray], check: Callable[[], None]) -> Paths:
        """A start is a pair, followed by a method for each mode."""
        pairs, methods = starts[:, 0], starts[:, 1:].astype(np.int32, order="C")
        return Paths.join([routes_by_methods(self._problem, costs, duals, pairs, methods, check) for duals in points])

    def _varied(self, starts: np.ndarray) -> np.ndarray:
        """Those that differ from one of the `starts` in the method of one mode, and the starts themselves."""
        count = self._problem.usage.method_count[self._problem.network.commodity[starts[:, 0]]]
        start, mode, method = np.nonzero(np.arange(count.max()) < count[:, :, None])
        varied = starts[start]
        varied[np.arange(len(start)), 1 + mode] = method
        return np.unique(np.concatenate([starts, varied]), axis=0)

    def _below(self, paths: Paths, costs: Costs, duals: np.ndarray, ceiling: np.ndarray) -> Offers | None:
        columns = columns_of(self._problem, paths, np.zeros(len(duals)))
        route = np.repeat(np.arange(len(paths.demand)), np.diff(columns.start))
        price = route_costs(self._problem, costs, paths)
        price += np.bincount(route, columns.value * duals[columns.row], len(price))
        below = np.flatnonzero(price < ceiling[paths.demand] * (1 - tol.ROUNDING))
        if not len(below):
            return None
        # Several starts may lead to one route, which its price gives away.
        below = below[np.unique(np.column_stack([paths.demand[below], price[below]]), axis=0, return_index=True)[1]]
        least = ceiling.copy()
        np.minimum.at(least, paths.demand[below], price[below])
        return Offers(least, paths.take(below), exact=False)
