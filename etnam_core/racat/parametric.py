"""Follows an optimum from one break point to the next as limits or amounts rise, by parametric dual simplex."""

from collections.abc import Callable, Iterator

import numpy as np

from etnam_core.model import Model
from etnam_core.racat import tolerances as tol
from etnam_core.racat.master import BigM, ColumnPool, Row
from etnam_core.racat.pricing import first_plenty, pricer_of
from etnam_core.racat.problem import Paths, Problem
from etnam_core.racat.warm.live import LiveStart


class _Basis:
    """Variables are numbered slacks, then columns. Their levels and reduced costs are for a unit of weight.

    A group's basic columns are one key, which carries what the others leave, and those that *split* from it.
    """

    def __init__(self, pool: ColumnPool, cost: np.ndarray, basic: np.ndarray, tight: np.ndarray) -> None:
        self.pool, self.basic, self.tight = pool, basic, tight
        self.key = np.zeros(pool.groups, np.int64)
        self.key[pool.group[basic]] = basic
        self._split = basic[self.key[pool.group[basic]] != basic]
        self._keys = self.key[pool.group[self._split]]
        self._inverse = np.linalg.inv(self._in_tight_rows(self._split) - self._in_tight_rows(self._keys))
        self.duals, self.price = self._duals(cost, np.zeros(len(pool.row_size)))

    def _in_tight_rows(self, chosen: np.ndarray) -> np.ndarray:
        _, _, start, row, value = self.pool.columns.take(chosen)
        place, dense = np.full(len(self.pool.row_size), -1), np.zeros((len(self.tight) + 1, len(chosen)))
        place[self.tight] = np.arange(len(self.tight))
        dense[place[row], np.repeat(np.arange(len(chosen)), np.diff(start))] = value
        return dense[:-1]

    def _duals(self, cost: np.ndarray, duals: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """With those of the tight limits that make each group's basic columns equally dear; and the prices at them."""
        price = self.pool.prices(cost, duals)[0] if duals.any() else cost
        duals[self.tight] = (price[self._keys] - price[self._split]) @ self._inverse
        size = np.abs(duals) * self.pool.row_size
        duals[size < tol.PIVOT_ROUNDING * size.max(initial=0.0)] = 0.0
        return duals, self.pool.prices(cost, duals)[0]

    def reduced_costs(self, duals: np.ndarray, price: np.ndarray) -> np.ndarray:
        pool = self.pool
        by_column = (price - price[self.key][pool.group]) / pool.problem.weight[pool.group]
        return np.append(duals * pool.row_size, by_column)

    def flows(self, limit: np.ndarray, amount: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """And the level of every variable. Both are linear in these sizes."""
        pool, flow = self.pool, np.zeros(len(self.pool))
        flow[self.key] = amount
        flow[self._split] = self._inverse @ (limit - pool.loads(flow))[self.tight]
        np.subtract.at(flow, self._keys, flow[self._split])
        slack = (limit - pool.loads(flow)) / np.where(pool.row_size > 0, pool.row_size, 1.0)
        return flow, np.append(slack, flow * pool.problem.weight[pool.group])

    def without(self, leaving: int, cost: np.ndarray, margin: float) -> "_Basis":
        """The dual ratio test over the pool, in two passes so that a tie goes to the largest pivot."""
        pool, limits = self.pool, len(self.duals)
        unit = np.zeros(limits + len(pool))
        unit[leaving] = 1.0
        fall = -self.reduced_costs(*self._duals(-unit[limits:], unit[:limits]))
        fall[limits + self.basic] = fall[pool.problem.equations] = 0.0
        falling = np.flatnonzero(fall > tol.LEAST_PIVOT * np.abs(fall).max())
        price = self.price if len(self.price) == len(pool) else pool.prices(cost, self.duals)[0]
        reduced = self.reduced_costs(self.duals, price)[falling].clip(0.0)
        fall = fall[falling]
        if not len(falling):
            raise np.linalg.LinAlgError
        entering = falling[np.argmax(fall * (reduced / fall <= ((reduced + margin) / fall).min()))]
        swapped = np.zeros(len(unit), bool)
        swapped[self.tight] = swapped[limits + self.basic] = True
        swapped[[leaving, entering]] ^= True
        return _Basis(pool, cost, np.flatnonzero(swapped[limits:]), np.flatnonzero(swapped[:limits]))


class _Pivots:
    """`basis` is dual feasible for every route of the model, or None once no such basis could be found."""

    def __init__(self, start: LiveStart) -> None:
        master = start.master
        self._pool = ColumnPool(master.problem)
        self._pricer, self._searches = pricer_of(master.problem, start.memory, 1), 0
        self._searched = master.duals
        self._phase = BigM(master.problem.objective, master.phase.usual_price, master.phase.big_m)
        self._margin = tol.REDUCED_COST * master.cost_unit
        at = start.restore(self._pool)
        basic, tight = np.flatnonzero(at.basic), np.flatnonzero(at.status == Row.TIGHT)
        self.basis = self._proven(lambda cost: _Basis(self._pool, cost, basic, tight))

    def replace(self, leaving: int) -> None:
        before = self.basis
        assert before is not None
        self.basis = self._proven(lambda cost: before.without(leaving, cost, self._margin / 100))

    def _proven(self, basis_for: Callable[[np.ndarray], _Basis]) -> _Basis | None:
        """A route that the search finds should have been in the ratio test, which is then made again."""
        pool, problem = self._pool, self._pool.problem
        for _ in range(tol.IDLE_PIVOTS):
            try:
                basis = basis_for(self._phase.column_costs(pool.columns))
            except np.linalg.LinAlgError:
                return None
            reduced = basis.reduced_costs(basis.duals, basis.price)
            reduced[problem.equations] = 0.0
            if not reduced.min() >= -self._margin or reduced[len(basis.duals) + basis.basic].max() > self._margin:
                return None
            basis.duals[reduced[: len(basis.duals)] < 0] = 0.0
            ceiling = (basis.price[basis.key] - self._margin * problem.weight)[problem.group]
            if self._is_as_searched(basis) or not len(pool.add(self._cheaper_routes(basis.duals, ceiling))):
                is_short = (problem.objective.must & problem.exists)[basis.basic[basis.basic < pool.groups]].any()
                return None if is_short or not set(problem.equations) <= set(basis.tight) else basis
        return None

    def _is_as_searched(self, basis: _Basis) -> bool:
        """A pivot among tied routes leaves the duals where the last search was, whose routes are all in the pool."""
        moved = np.abs(basis.duals - self._searched) @ self._pool.row_size
        return bool(moved <= self._margin / 100)

    def _cheaper_routes(self, duals: np.ndarray, ceiling: np.ndarray) -> Paths:
        self._searches, self._searched = self._searches + 1, duals
        if self._searches % tol.SURVEY_EVERY == tol.SURVEY_EVERY // 4 and self._pricer.memory is not None:
            self._pricer.memory = self._pricer.memory.surveyed()
        return self._pricer.cheapest(self._phase.costs, duals, ceiling, lambda: None).paths


def break_points(start: LiveStart, at: float, goal: Model, end: float) -> Iterator[tuple[float, float, float]]:
    """Where each basis on the way to `end` stops being optimal, with the optimum there and its slope up to there.

    `start` is optimal at `at`, and `goal` is the model at `end`. Each stretch is proven by its own plan and search.
    This ends early wherever it cannot prove one, or makes little headway, and leaves the rest to whole solves.
    """
    master, last = start.master, Problem(goal, first_plenty(goal))
    problem, objective = master.problem, master.problem.objective
    if not (start.serves(last) and objective.has_amounts) or len(objective.unbounded) or master.phase.huge.any():
        return
    if np.count_nonzero(master.status == Row.TIGHT) > tol.MOST_PIVOTED_ROWS:
        return
    finite = np.isfinite(problem.limit)
    limit_rate = np.subtract(last.limit, problem.limit, out=np.zeros(len(finite)), where=finite) / (end - at)
    amount_rate, first = (last.amount - problem.amount) / (end - at), at
    slope, credit = np.nan, tol.IDLE_PIVOTS
    pivots = _Pivots(start)
    while credit and (basis := pivots.basis) is not None:
        amount = problem.amount + (at - first) * amount_rate
        flow, level = basis.flows(problem.limit + (at - first) * limit_rate, amount)
        flow_rate, rate = basis.flows(limit_rate, amount_rate)
        falling = np.flatnonzero(rate < -tol.LEAST_PIVOT * np.abs(rate[len(finite) :]).max())
        if not len(falling):
            return
        room = level[falling].clip(0.0) / -rate[falling]
        step, leaving = float(room.min()), int(falling[np.argmin(room)])
        ends = np.minimum(level, level + step * rate)
        if at + step >= end or ends.min() < -master.noise or np.abs(level[basis.tight]).max(initial=0) > master.noise:
            return
        credit -= 1
        if at + step > at:
            price = objective.revenue + objective.sign * basis.price[basis.key]
            before, slope = slope, float(price @ amount_rate - objective.sign * basis.duals @ limit_rate)
            credit += tol.PIVOTS_A_BREAK * (abs(slope - before) > tol.ACCURACY * abs(slope))
            at += step
            value = objective.value(basis.pool.columns, flow + step * flow_rate)
            yield at, value + (at - first) * float(objective.revenue @ amount_rate), slope
        pivots.replace(leaving)
