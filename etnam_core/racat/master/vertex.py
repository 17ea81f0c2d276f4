"""From nearly optimal flows to one vertex of the optimal face, by an interior point method.

Where thousands of limits bind, most pairs have several routes that tie exactly. Simplex, started from flows that are
only nearly right, takes over ten pivots for each limit to find a vertex among them. With the costs and the limits moved
by tiny random amounts there is just one optimum, and a few dozen of Newton's steps lead to it.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from etnam_core.racat import tolerances as tol
from etnam_core.racat.master.blocks import by_group
from etnam_core.racat.master.iterate import Iterate, longer
from etnam_core.racat.master.newton import Newton
from etnam_core.racat.master.pool import ColumnPool


def rows_to_keep(pool: ColumnPool, at: Iterate) -> np.ndarray:
    full = pool.loads(at.flow) > tol.KEPT_ROW * pool.problem.limit
    return np.flatnonzero((full | (at.duals > 0)) & (pool.row_size > 0))


def first_gap(at: Iterate) -> float:
    """At which the steps take over."""
    return tol.SHORT_VERTEX_GAP if at.convergence and at.convergence.scale else tol.VERTEX_FIRST_GAP


class PathToVertex:
    """It holds the columns in use, a sample of those that tie with them, and any whose reduced cost turns negative.

    Each limit may be exceeded a little at a penalty, so that there is always a solution. That takes a group of two
    columns: the excess, and what is left of it. The pool may grow meanwhile, but its columns must keep their numbers.
    """

    def __init__(self, pool: ColumnPool, at: Iterate, cost: np.ndarray, usual_price: float) -> None:
        problem, group = pool.problem, pool.group
        self._pool, self._key, self._usual_price = pool, at.key.copy(), usual_price
        self._rows = rows = rows_to_keep(pool, at)
        self._draw, self._steps = np.random.default_rng(0), 0
        self._bias, self._gaps = np.zeros(0), [gap for gap in tol.VERTEX_GAPS if gap < first_gap(at)]
        self._matrix: Any = None
        self.first_duals = at.duals.copy()
        weight = float(np.median((problem.amount * problem.weight)[problem.amount > 0]))
        self._scale = usual_price * weight
        self._limit = problem.limit[rows] + tol.VERTEX_ROOM * weight * pool.row_size[rows] * self._random(len(rows))
        self._mu = mu = first_gap(at) * self._scale  # the mean of flow times reduced cost

        price, cheapest = pool.prices(cost, at.duals)
        held = at.flow > 0
        held[self._sample(at, price)] = held[at.key] = True
        held &= problem.amount[group] > 0
        self._reduced, self._flow = np.zeros(len(pool)), np.zeros(len(pool))
        near = at.flow + tol.VERTEX_SPREAD * problem.amount[group]
        self._reduced[held] = (price - price[cheapest][group])[held] + mu / near[held]
        self._flow[held] = np.maximum(at.flow[held], mu / self._reduced[held])

        load = pool.loads(at.flow)[rows]
        self._most = most = tol.VERTEX_EXCESS * np.maximum(self._limit, load)
        slack, margin = np.maximum(self._limit - load, 0.0), usual_price / pool.row_size[rows]
        duals = at.duals[rows] + mu / (slack + tol.VERTEX_SPREAD * most)
        self._penalty = 2 * duals + margin
        # Each row's two columns, and then the slacks, as Newton takes them after the pool's columns.
        self._x = np.append(np.column_stack([most, mu / (duals + margin)]), np.maximum(slack, mu / duals))
        self._z = np.append(np.column_stack([mu / most, duals + margin]), duals)

    @property
    def duals(self) -> np.ndarray:
        duals = np.zeros(len(self._pool.row_size))
        duals[self._rows] = self._z[-len(self._rows) :]
        return duals

    @property
    def least_gain(self) -> np.ndarray:
        """[group] a route that gains less may only seem to, by what is still to converge or by the random costs."""
        problem = self._pool.problem
        return tol.VERTEX_GAIN * (self._mu / problem.amount + tol.VERTEX_BIAS * self._usual_price * problem.weight)

    def follow(self, cost: np.ndarray, check: Callable[[], None]) -> bool:
        """Take steps to the next gap, and return whether it was the last. Raises FloatingPointError if they fail."""
        gap, taken = self._gaps.pop(0), self._steps
        while self._mu > gap * self._scale or self._steps == taken:
            if self._steps >= tol.MOST_VERTEX_STEPS:
                raise FloatingPointError
            check()
            if self._steps:
                self._enter(cost)
            self._step(cost)
            self._steps += 1
        return not self._gaps

    def vertex(self) -> tuple[np.ndarray, np.ndarray]:
        """The flows and duals, with 0 for whichever of a flow and its reduced cost is the nearer to it."""
        pool, rows, weight = self._pool, self._rows, self._pool.problem.weight[self._pool.group]
        ratio = tol.VERTEX_ROOM * self._scale / self._usual_price / (tol.VERTEX_BIAS * self._usual_price)
        flow, reduced, duals = longer(self._flow, len(pool)), longer(self._reduced, len(pool)), self.duals
        duals[rows] *= self._x[-len(rows) :] < ratio * duals[rows] * pool.row_size[rows] ** 2
        carries = (flow * weight**2 > ratio * reduced) | (flow > tol.VERTEX_SPREAD * pool.problem.amount[pool.group])
        return flow * carries, duals

    def _random(self, count: int) -> np.ndarray:
        return 1 + self._draw.random(count)

    def _sample(self, at: Iterate, price: np.ndarray) -> np.ndarray:
        """Of the routes with no flow: some that tie as far as these duals can tell, and the nearest of the others."""
        pool, rows = self._pool, len(self._rows)
        reduced = (price - price[at.key][pool.group]) / pool.problem.weight[pool.group]
        noise = tol.VERTEX_NOISE * np.quantile(np.abs(reduced[at.flow > 0]), 0.99)
        spare = pool.groups + np.flatnonzero(at.flow[pool.groups :] == 0)
        tied, others = spare[reduced[spare] <= noise], spare[reduced[spare] > noise]
        others = others[np.argsort(reduced[others], kind="stable")[:rows]]
        return np.append(self._draw.permutation(tied)[: tol.VERTEX_SPARE * rows], others)

    def _enter(self, cost: np.ndarray) -> None:
        """Take in the columns whose reduced cost is clearly negative, the best first."""
        pool = self._pool
        self._flow, self._reduced = longer(self._flow, len(pool)), longer(self._reduced, len(pool))
        price, cheapest = pool.prices(cost, self.duals)
        held, paid = np.flatnonzero(self._flow), np.full(pool.groups, np.inf)
        np.minimum.at(paid, pool.group[held], price[held])
        gain = paid - price[cheapest]
        groups = np.flatnonzero(gain > self.least_gain)
        groups = groups[np.argsort(-gain[groups], kind="stable")[: len(self._rows)]]
        # The group's dual falls below the new price, so the point stays dual feasible and the next step can be long.
        fall = np.zeros(pool.groups)
        fall[groups] = 2 * gain[groups]
        self._reduced[held] += fall[pool.group[held]]
        self._reduced[cheapest[groups]] = gain[groups]
        self._flow[cheapest[groups]] = np.maximum(
            tol.VERTEX_ENTRY * pool.problem.amount[groups], self._mu / gain[groups]
        )

    def _step(self, cost: np.ndarray) -> None:
        pool, problem, rows, count = self._pool, self._pool.problem, self._rows, len(self._rows)
        group, flow = pool.group, self._flow
        flow *= np.nan_to_num(problem.amount / np.bincount(group, flow, pool.groups))[group]
        self._bias = np.append(self._bias, self._random(len(pool) - len(self._bias)))
        others, on_keys = flow > 0, np.zeros(len(pool))
        others[self._key], on_keys[self._key] = False, problem.amount
        first, used = by_group(group, self._key, np.flatnonzero(others))
        keys = np.repeat(first[:-1], np.diff(first))
        extra = cost[used] - cost[used[keys]]
        bias = tol.VERTEX_BIAS * self._usual_price * self._bias[used] * problem.weight[group[used]]
        extra += np.where(others[used], bias, 0.0)

        if self._matrix is None or self._matrix.shape[1] != len(used) + 2 * count:  # columns enter, and none leaves
            self._matrix = self._differences(used, keys)
        x, z = np.append(flow[used], self._x), np.append(self._reduced[used], self._z)
        overruns = count // tol.ROWS_AN_OVERRUN if self._mu > tol.LEAST_OVERRUN_GAP * self._scale else 0
        newton = Newton(self._matrix, np.append(first, len(used) + 2 * np.arange(1, count + 1)), overruns)
        extra = np.append(extra, np.column_stack([np.zeros(count), self._penalty]))
        newton.step(x, z, self._limit - pool.loads(on_keys)[rows], extra)
        self._mu = float(x @ z) / len(x)
        if not 0 < self._mu < np.inf:
            raise FloatingPointError
        flow[used], self._x = np.split(x, [len(used)])
        self._reduced[used], self._z = np.split(z, [len(used)])
        # A group with no choice is not in the step, and must be on the path when it gets one.
        alone = np.ones(pool.groups, bool)
        alone[group[used]] = False
        self._reduced[self._key[alone]] = self._mu / problem.amount[alone]

    def _differences(self, used: np.ndarray, keys: np.ndarray) -> Any:
        """A sparse matrix of the `used` columns less those at the places `keys`, and then each row's two columns."""
        from scipy.sparse import csc_array, hstack  # slow to import, and most solves never get here

        part, count = self._pool.columns.take(used), len(self._rows)
        place = np.full(len(self._pool.row_size), -1, np.int32)
        place[self._rows] = np.arange(count)
        row = place[part.row]
        kept = np.flatnonzero(row >= 0)
        matrix = csc_array((part.value[kept], row[kept], np.searchsorted(kept, part.start)), (count, len(used)))
        excess = csc_array((-np.ones(count), np.arange(count), np.arange(2 * count + 1) // 2), (count, 2 * count))
        matrix = hstack([matrix - matrix[:, keys], excess], "csc")
        matrix.sort_indices()
        return matrix
