"""The extremes of a price over all the optimal dual solutions, which are the optimum's one-sided slopes.

The optimal duals are the vertex's own plus `change @ t`, for every t >= 0 that leaves no dual and no reduced cost
negative. That is a small LP in t. Its rows are found as cutting planes: in the pool first, and then by the search.
"""

import numpy as np

from etnam_core.errors import SolverError
from etnam_core.model import Sparse
from etnam_core.racat import tolerances as tol
from etnam_core.racat.master import Lp, PhaseOne, Simplex, solve_lp
from etnam_core.racat.pricing import Pricer
from etnam_core.racat.problem import Columns, columns_of


class OptimalDuals:
    """A unit of t[j] adds change[i, j] to the dual of limit `moved[i]`. The master is left as it is.

    An amount of 0 restricts no dual, so its routes count only while its own price is sought. The last entry of t is
    then how far its cheapest route undercuts its key.
    """

    def __init__(self, master: Simplex, pricer: Pricer, moved: np.ndarray, change: Sparse, barred: np.ndarray) -> None:
        self._barred = barred  # limits that no route may use
        self._pool, self._key, self._duals = master.pool, master.key, master.duals
        self._pool.watch(moved)
        self._problem = problem = master.problem
        objective, self._phase_one = problem.objective, isinstance(master.phase, PhaseOne)
        self._costs, self._cost = master.phase.costs, master.cost()
        if not self._phase_one:
            self._cost[: problem.groups] = np.where(objective.must, np.inf, objective.penalty)
        self._unit = 1.0 if self._phase_one else min(master.cost_unit, master.phase.usual_price)
        self._price = self._pool.prices(self._cost, self._duals)[0][self._key]
        self._asked = problem.exists & ((problem.amount > 0) | (not objective.has_amounts))
        self._moved, self._change = moved, change._replace(width=change.width + 1)
        self._size = np.where(self._pool.row_size > 0, self._pool.row_size, 1.0)[moved]
        self._place = np.full(len(self._duals), -1, np.int32)
        self._place[moved] = np.arange(len(moved))
        self._pricer = pricer
        self._search_size = len(problem.network.out_arc) * int(problem.network.search.max(initial=0))

        self._is_free = np.isin(moved, problem.equations)  # its dual may be negative
        falls = np.unique(change.row[(change.value < 0) & ~self._is_free[change.row]])
        self._rows = -self._change.dense(falls) * self._size[falls, None]  # the cuts, rows @ t <= rhs
        self._rhs = (self._duals[moved] * self._size)[falls]
        self._proven = np.zeros((1, self._change.width))  # points that the search has passed
        self._found: dict[bytes, np.ndarray | None] = {}

    def prepare(self, lowest: list[int], highest: list[int]) -> None:
        """Where a search is dear, let one prove the extremes of several limits that move in different directions."""
        if self._search_size < tol.SHARED_SEARCH * tol.DEAR_SEARCH:
            return
        sides = [(limit, -1) for limit in lowest] + [(limit, 1) for limit in highest]
        sums: list[np.ndarray] = []
        for gain in (sign * self._gain([limit]) for limit, sign in sides):
            if (gain > 0).any():
                apart = next((total for total in sums if not total[gain != 0].any()), None)
                if apart is None:
                    sums.append(apart := np.zeros(len(gain)))
                apart += gain / np.abs(gain).max()
        for total in sums:
            self._furthest(total)

    def of_limits(self, limits: list[int], sign: int) -> np.ndarray | None:
        """Duals at which those of `limits` add up to the most (sign 1) or the least (-1). None if that has no end."""
        t = self._furthest(sign * self._gain(limits), bounded=sign < 0 and limits[0] not in self._problem.equations)
        return None if t is None else self._duals_at(t)

    def guess_lowest(self, limits: list[int]) -> np.ndarray | None:
        """As `of_limits`, but by the cuts so far where a search is dear. The sum may then be too low."""
        gain = -self._gain(limits)
        if self._search_size >= tol.DEAR_SEARCH and (gain > 0).any():
            return self._duals_at(self._best_point(gain / np.abs(gain).max()))
        return self.of_limits(limits, -1)

    def of_amount(self, groups: np.ndarray, sign: int) -> float:
        """The highest price (sign 1) or the lowest (-1) of an amount that they share; infinite if that has no end."""
        group, own = groups[0], self._price[groups].mean()
        if len(groups) > 1 and not self._asked[group]:
            return float(np.mean([self.of_amount(each, sign) for each in groups[:, None]]))
        weight = self._problem.weight[group]
        gain = _summed(self._effects(self._pool.columns.take(self._key[groups]))) / len(groups)
        if self._asked[group]:
            t = self._furthest(sign * gain)
        else:
            gain[-1] = -1.0
            try:
                t = self._maximise(gain / np.abs(gain).max(), False, group)
            finally:
                shared = self._rows[:, -1] == 0
                self._rows, self._rhs = self._rows[shared], self._rhs[shared]
        if t is None:
            return sign * np.inf
        price = own + weight * float(gain @ t)
        return float(price) if abs(price) > tol.LP * self._unit * weight + tol.CANCELLED * abs(own) else 0.0

    def _gain(self, limits: list[int]) -> np.ndarray:
        """[t] on the sum of their duals."""
        place = self._place[limits]
        return _summed(self._change.dense(place[place >= 0]))

    def _furthest(self, gain: np.ndarray, bounded: bool = False) -> np.ndarray | None:
        """Many prices move in proportion, and so share their answer."""
        if not (gain > 0).any():
            return np.zeros(len(gain))
        gain = gain / np.abs(gain).max()
        name = (gain.round(12) + 0.0).tobytes()
        if name not in self._found:
            self._found[name] = self._maximise(gain, bounded)
        return self._found[name]

    def _maximise(self, gain: np.ndarray, bounded: bool, own: int | None = None) -> np.ndarray | None:
        for _ in range(tol.MOST_CUT_ROUNDS):
            if not bounded:
                ray = self._solve(gain, np.zeros(len(self._rhs)), 1.0)
                if gain @ ray > tol.LEAST_RAY:
                    if not self._cut_off(ray, own, is_ray=True):
                        return None
                    continue
                bounded = True
            t = self._best_point(gain)
            # The cuts so far give an upper bound, so a proven point that is as good needs no search.
            if own is None and gain @ t <= (self._proven @ gain).max() + tol.LP_ZERO * self._unit:
                return t
            if not self._cut_off(t, own, is_ray=False):
                self._proven = np.vstack([self._proven, t])
                return t
        raise SolverError(f"no one-sided price after {tol.MOST_CUT_ROUNDS} rounds")

    def _best_point(self, gain: np.ndarray) -> np.ndarray:
        """A huge penalty sets the LP's unit only if the answer is of its size."""
        unit = max(self._unit, self._rhs.max(initial=0.0) / tol.HUGE_PENALTY)
        while True:
            t = unit * self._solve(gain, self._rhs / unit, np.inf)
            finer = max(self._unit, t.max() / tol.HUGE_PENALTY)
            if finer > unit / tol.FINER_UNIT:
                return t
            unit = finer

    def _solve(self, gain: np.ndarray, rhs: np.ndarray, most: float) -> np.ndarray:
        useful = np.flatnonzero((gain > 0) | (self._rows < 0).any(axis=0))
        matrix, t = self._rows[:, useful].T, np.zeros(len(gain))
        if most < np.inf and (self._rows[(self._rows >= 0).all(axis=1)][:, gain > 0] > 0).any(axis=0).all():
            return t  # no ray gains, as each direction that would has a cut that no other direction eases
        column, row = np.nonzero(matrix)
        start = np.searchsorted(column, np.arange(len(useful) + 1)).astype(np.int32)
        entries = start, row.astype(np.int32), matrix[column, row]
        lp = Lp(-gain[useful], np.full(len(useful), most), rhs, *entries, np.zeros(len(rhs), bool))
        t[useful] = solve_lp(lp, np.zeros(len(useful), bool), np.ones(len(rhs), bool), True, None, lambda: None).x
        if not np.isfinite(t).all():
            raise SolverError("a one-sided price has lost its bound")
        return t.clip(0.0)

    def _duals_at(self, t: np.ndarray, is_ray: bool = False) -> np.ndarray:
        duals = np.zeros(len(self._duals)) if is_ray else self._duals.copy()
        old = duals[self._moved]
        new = old + self._change.times(t)
        rounding = tol.LP * (1.0 if is_ray else self._unit) / self._size
        rounding += tol.CANCELLED * (np.abs(old) + self._change._replace(value=np.abs(self._change.value)).times(t))
        duals[self._moved] = np.where((np.where(self._is_free, np.abs(new), new) > rounding) | (new == old), new, 0.0)
        return duals

    def _cut_off(self, t: np.ndarray, own: int | None, is_ray: bool) -> bool:
        """Add the columns whose reduced cost is negative at t, or falls along it. Return whether there are any."""
        problem, pool, duals = self._problem, self._pool, self._duals_at(t, is_ray)
        duals[self._barred] = tol.BARRING_DUAL
        cost = np.where(self._cost < np.inf, 0.0, np.inf) if is_ray else self._cost
        price, cheapest = pool.prices(cost, duals)
        asked, paid = self._asked.copy(), price[self._key]
        if own is not None:
            asked[own] = True
            paid[own] -= t[-1] * problem.weight[own]
        asked &= paid < np.inf
        margin = tol.REDUCED_COST * (1.0 if is_ray else self._unit) * problem.weight
        ceiling = np.where(asked, paid * (1 - tol.ROUNDING * np.sign(paid)) - margin, -np.inf)

        groups = np.flatnonzero(price[cheapest] < ceiling)
        chosen = cheapest[groups[_deepest((price[cheapest[groups]] - ceiling[groups]) / problem.weight[groups])]]
        if len(chosen) and self._add(pool.columns.take(chosen)._replace(cost=self._cost[chosen])):
            return True
        if not is_ray and not problem.has_balances and (duals >= self._duals).all():
            ceiling[ceiling <= self._price] = -np.inf  # no route has become cheaper
        ceiling = ceiling[problem.group]
        offers = self._pricer.cheapest(
            problem.objective.no_costs if is_ray else self._costs, duals, ceiling, lambda: None
        )
        demand = offers.paths.demand
        if not len(demand):
            return False
        depth = (offers.price[demand] - ceiling[demand]) / problem.weight[problem.group[demand]]
        found = columns_of(problem, offers.paths.take(_deepest(depth)), np.zeros(len(duals)))
        return self._add(found._replace(cost=0 * found.cost) if self._phase_one else found)

    def _add(self, columns: Columns) -> bool:
        """Return whether any of their cuts is new. One that is not was broken by rounding alone."""
        group, count = columns.group, len(columns.group)
        ours, keys = self._effects(columns), self._effects(self._pool.columns.take(self._key[group]))
        rows = np.where(np.abs(keys - ours) > tol.SAME_EFFECT * np.abs(keys), keys - ours, 0.0)
        rows[:, -1] -= ~self._asked[group]
        column = np.repeat(np.arange(count), np.diff(columns.start))
        price = columns.cost + np.bincount(column, columns.value * self._duals[columns.row], count)
        reduced = ((price - self._price[group]) / self._problem.weight[group]).clip(0.0)
        before, order = len(self._rhs), np.argsort(reduced, kind="stable")
        # Many routes give the same row, and only the least right-hand side counts.
        for at in {rows[at].tobytes(): at for at in order[(rows[order] > 0).any(axis=1)][::-1]}.values():
            row, rhs = rows[at], reduced[at]
            if not ((self._rhs <= rhs) & (self._rows >= row).all(axis=1)).any():
                self._rows, self._rhs = np.vstack([self._rows, row]), np.append(self._rhs, rhs)
        return len(self._rhs) > before

    def _effects(self, columns: Columns) -> np.ndarray:
        """[column, t] on its price, for a unit of weight."""
        count = len(columns.group)
        at = np.flatnonzero(self._place[columns.row] >= 0)
        column = np.repeat(np.arange(count), np.diff(columns.start))[at]
        share = columns.value[at] / self._problem.weight[columns.group[column]]
        change = self._change
        whose, entry = change.entries(self._place[columns.row[at]])
        cell, terms = column[whose] * change.width + change.column[entry], share[whose] * change.value[entry]
        total, size = (
            np.bincount(cell, each, count * change.width).reshape(count, change.width) for each in (terms, abs(terms))
        )
        return np.where(np.abs(total) > tol.SAME_EFFECT * size, total, 0.0)


def _summed(terms: np.ndarray) -> np.ndarray:
    total = terms.sum(axis=0)
    return np.where(np.abs(total) > tol.SAME_EFFECT * np.abs(terms).sum(axis=0), total, 0.0)


def _deepest(reduced_cost: np.ndarray) -> np.ndarray:
    return np.argsort(reduced_cost, kind="stable")[: tol.CUTS_A_ROUND]
