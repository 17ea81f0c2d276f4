"""A later objective, minimised over the optimal face of the earlier ones.

By complementary slackness, the optimal plans are those that use only columns of zero reduced cost, and fill every limit
that has a dual. So the later LP has just those columns, and those limits as equations.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from etnam_core.racat import tolerances as tol
from etnam_core.racat.master.iterate import Row, longer
from etnam_core.racat.master.simplex import Simplex
from etnam_core.racat.pricing import Offers, Pricer
from etnam_core.racat.problem import Costs, Paths, columns_of, route_costs


class Stage(NamedTuple):
    """One objective of several that are minimised in turn."""

    costs: Costs
    shortfall: np.ndarray  # [group] the cost of a unit; inf bars it


class Optimum(NamedTuple):
    """The duals that prove a stage's optimum, or a weighted sum of several stages'."""

    costs: Costs
    duals: np.ndarray
    price: np.ndarray  # [group]
    slack: np.ndarray  # [group] a route that is dearer by no more than this is tied
    scale: float  # the most that a unit of weight pays


class Face(NamedTuple):
    optima: tuple[Optimum, ...]
    guide: Optimum | None  # their weighted sum, under which the face's routes are the cheapest
    columns: np.ndarray  # [column] whether it is on the face
    full: np.ndarray  # [limit]

    def narrowed(self, master: Simplex, costs: Costs, weight: float = 1.0) -> "Face":
        """To the optima of `master`, which has minimised `costs` over this face. `weight` is theirs in the guide."""
        problem, unit, cost = master.problem, tol.ON_FACE * master.cost_unit, master.cost()
        duals = np.where(np.abs(master.duals) * master.pool.row_size > unit, master.duals, 0.0)
        price = master.pool.prices(cost, duals)[0]
        least = np.where(price[master.key] < np.inf, price[master.key], 0.0)
        slack = unit * problem.weight + tol.ROUNDING * np.abs(least)
        scale = np.abs(least / problem.weight).max(initial=master.cost_unit if costs.factor.any() else 0.0)
        own = guide = Optimum(costs, duals, least, slack, scale)
        if self.guide is not None:
            old = self.guide
            sums = old.duals + weight * duals, old.price + weight * least
            guide = Optimum(old.costs.plus(weight, costs), *sums, slack, max(old.scale, weight * scale))
        on_face = (price <= (least + slack)[master.pool.group]) | master.basic & (cost < np.inf)
        return Face((*self.optima, own), guide, on_face, self.full | (duals != 0))


def whole_face(master: Simplex) -> Face:
    """Every feasible plan."""
    return Face((), None, np.ones(len(master.pool), bool), master.equations)


class FaceSimplex(Simplex):
    """It starts from a copy of another master's vertex, and leaves that master as it is."""

    def __init__(self, start: Simplex, face: Face, stage: Stage) -> None:
        pool, groups = start.pool, start.pool.groups
        super().__init__(pool, start.phase, start.iterate.copied()._replace(duals=0 * start.duals), False)
        self.go_on_from(start)
        self.equations, self._face, self._stage = face.full, face, stage
        self._costs = np.full(len(pool), np.inf)
        self._costs[:groups] = np.where(face.columns[:groups], stage.shortfall, np.inf)
        routes = np.flatnonzero(face.columns[groups:])
        self._costs[groups + routes] = route_costs(self.problem, stage.costs, pool.paths.take(routes))
        per_weight = (self._costs / self.problem.weight[pool.group])[self._costs < np.inf]
        self._usual_price = float(per_weight[per_weight > 0].mean()) if per_weight.any() else 1.0
        self.weight = np.inf  # of this stage beside the guide, at which its optimum is proven
        pool.activate(self.basic)

    def minimise(self, pricer: Pricer, check: Callable[[], None]) -> None:
        """Column generation, with the routes of the face alone."""
        while True:
            check()
            ceilings = self.solve(check)
            if ceilings is not None and self.add_routes(self._cheapest_on_face(pricer, ceilings, check)):
                return

    @property
    def is_vertex_of_face(self) -> bool:
        """Whether its basis also gives the earlier stages' duals."""
        return bool((self.status[self.equations] == Row.TIGHT).all())

    def cost(self) -> np.ndarray:
        return self._costs

    def _cheapest_on_face(self, pricer: Pricer, ceilings: np.ndarray, check: Callable[[], None]) -> Offers:
        """Search by the guide plus a small weight of this stage.

        A route that is found off the face shows that the weight is too large, so its pair is searched again with less.
        """
        problem, guide = self.problem, self._face.guide
        ceilings = np.where(self.problem.exists[problem.group] & (ceilings < np.inf), ceilings, -np.inf)
        if guide is None:
            self.weight = 1.0
            return pricer.cheapest(self._stage.costs, self.duals, ceilings, check)
        scale = np.abs(self._price[self.key] / problem.weight)[self._price[self.key] < np.inf].max(
            initial=self.cost_unit
        )
        falling = self.duals < 0  # no arc may cost less than nothing, but for that by which a route begins
        falling[problem.equations] = False
        weight = (guide.duals[falling] / -self.duals[falling] / 2).min(
            initial=tol.SECOND_WEIGHT * guide.scale / scale
        ) or 1.0
        price, found, wanted = ceilings.copy(), list[Paths](), ceilings > -np.inf
        for _ in range(tol.MOST_WEIGHTS):
            self.weight = weight
            below = np.where(wanted, guide.price[problem.group] + weight * ceilings, -np.inf)
            offers = pricer.cheapest(
                guide.costs.plus(weight, self._stage.costs), guide.duals + weight * self.duals, below, check
            )
            demand = offers.paths.demand
            tied, own = self._judged(offers.paths)
            gains = own < ceilings[demand]
            found.append(offers.paths.take(np.flatnonzero(tied & gains)))
            price[demand[tied & gains]] = own[tied & gains]
            off = ~tied & gains
            if not off.any():
                break
            excess = offers.price[demand] - weight * own - guide.price[problem.group[demand]]
            enough = (excess[off] / (ceilings[demand] - own)[off]).min() / 2
            weight = float(np.clip(enough, weight * tol.SECOND_WEIGHT, weight / 4))
            wanted = np.zeros(len(wanted), bool)
            wanted[demand[off]] = True
        return Offers(price, Paths.join(found))

    def _judged(self, paths: Paths) -> tuple[np.ndarray, np.ndarray]:
        """Whether each route is on the face, and its price in this stage."""
        problem, count = self.problem, len(paths.demand)
        if not count:
            return np.zeros(0, bool), np.zeros(0)
        columns = columns_of(problem, paths, np.zeros(len(self.duals)))
        route = np.repeat(np.arange(count), np.diff(columns.start))

        def price(costs: Costs, duals: np.ndarray) -> np.ndarray:
            return route_costs(problem, costs, paths) + np.bincount(route, columns.value * duals[columns.row], count)

        tied = [price(each.costs, each.duals) <= (each.price + each.slack)[columns.group] for each in self._face.optima]
        return np.all(tied, axis=0), price(self._stage.costs, self.duals)

    def _add(self, paths: Paths) -> np.ndarray:
        added = super()._add(paths)
        if len(added):
            self._costs = longer(self._costs, len(self.pool))
            self._costs[added] = route_costs(self.problem, self._stage.costs, paths)
        return added

    def _cost_unit(self, price: np.ndarray) -> float:
        paid = np.abs(price[self.key] / self.problem.weight)[self.problem.exists]
        return max(self._usual_price, float(paid[paid < np.inf].max(initial=0.0))) / tol.FINER_UNIT

    @property
    def _elastic(self) -> bool:
        return False
