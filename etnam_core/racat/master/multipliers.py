"""How far each limit's multiplier (its dual) moves at a time."""

import numpy as np

from etnam_core.racat import tolerances as tol
from etnam_core.racat.master.iterate import Convergence
from etnam_core.racat.master.pool import ColumnPool


class StepSizes:
    """A step size is how much a dual moves when its limit is exceeded by its own size.

    A small one lets the flows settle in few passes, and a large one takes the dual far. So it doubles while the dual
    keeps going one way, and falls back when it stops. `learnt` is updated in place, and is for a unit of weight.
    """

    def __init__(
        self, pool: ColumnPool, learnt: np.ndarray, usual_dual: float, usual_price: float, least: float, fresh: bool
    ) -> None:
        self._pool, self._learnt, self._usual_price = pool, learnt, usual_price
        first = np.full(len(learnt), usual_dual / 2)
        if len(lengths := np.diff(pool.paths.start)):
            # A link or node starts at about the cost of a few links, and only a resource at that of a route.
            first[~pool.problem.layout.counts_resources] *= min(1.0, tol.FIRST_STEP_LINKS / (lengths.mean() or 1.0))
        self._least = least * first
        self.last = np.zeros(len(learnt))  # [limit] as `of` last gave them
        self._move: np.ndarray | None = None  # of each dual in the last descent; a saved basis does not hold it
        if fresh:
            self._move = np.zeros(len(learnt))
            learnt[:] = first

    def of(self, rows: np.ndarray, duals: np.ndarray, at: Convergence) -> np.ndarray:
        row_size, learnt = self._pool.row_size[rows], self._learnt[rows]
        worth = duals[rows] * row_size
        scale = max(at.scale, 1.0)
        least = np.minimum(worth, scale * self._usual_price) + scale * self._least[rows]
        if at.rounds:
            learnt = np.minimum(learnt, tol.LARGEST_STEP * (worth + least))
        self.last[:] = 0.0
        self.last[rows] = np.maximum(least, learnt) / row_size
        return self.last[rows]

    def learn(self, rows: np.ndarray, before: np.ndarray, after: np.ndarray) -> None:
        """From how the duals of these rows moved with the `last` step sizes."""
        row_size = self._pool.row_size[rows]
        move, step = (after - before) * row_size, self.last[rows] * row_size
        last = move if self._move is None else self._move[rows]
        same_way = np.sign(move) * np.sign(last) > 0
        steady = same_way & (np.abs(move) > np.maximum(np.abs(last) / 2, tol.STEADY_MOVE * step))
        going, slowing, turning = tol.STEP_FACTORS
        factor = np.where(steady, going, np.where(same_way, slowing, turning))
        self._learnt[rows] = np.maximum(factor * step, np.minimum(after * row_size, np.abs(move)))
        self._move = np.zeros(len(self.last))
        self._move[rows] = move
