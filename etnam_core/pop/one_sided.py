"""What one more unit, and one less, of each limit and amount is really worth. docs/method.md has the mathematics."""

from collections.abc import Callable
from contextlib import suppress
from functools import cached_property
from typing import NamedTuple

import numpy as np

from etnam_core.errors import SolverError
from etnam_core.model import Model, Outcome, Sparse, Vertex
from etnam_core.pop.degeneracy import Directions, directions, full_limits
from etnam_core.pop.partners import Extremes, partners
from etnam_core.pop.ranging import Factors, ranges

_SMALL_LINKS, _SMALL_PAIRS = 500, 2000  # a model within both is always worked out in full
_LIMIT_LINES, _AMOUNT_LINES = 5, 3  # that a summary prints
_PAGE_LINES = 12  # of limits, for which the page needs only the price above
_MOST_LIMITS = 60  # worked on in search of those lines


class Slopes(NamedTuple):
    """[row] with the sign of `shadow_price`, or of `relief`. NaN is not worked out, and infinite is infeasible."""

    above: np.ndarray
    below: np.ndarray
    together: dict[int, tuple[list[int], float]]  # by limit: the others, and the slope when all of them grow


class Sensitivity:
    """The ranges and slopes of one optimal or infeasible answer, which share the factors of its basis."""

    def __init__(
        self,
        model: Model,
        outcome: Outcome,
        vertex: Callable[[], Vertex],
        extremes: Callable[[np.ndarray, Sparse, np.ndarray], Extremes],
        exact: bool,
    ) -> None:
        self._outcome, self._vertex, self._extremes = outcome, vertex, extremes
        self._everything = exact or (len(model.links) <= _SMALL_LINKS and len(model.demands) <= _SMALL_PAIRS)

    @cached_property
    def _factors(self) -> Factors:
        return Factors(self._vertex())

    def ranges(self) -> tuple[np.ndarray, np.ndarray]:
        return ranges(self._factors)

    def slopes(self) -> Slopes:
        outcome = self._outcome
        try:
            vertex, ways = self._factors.vertex, directions(self._factors)
        except SolverError:
            vertex = self._vertex()
            unknown = np.concatenate([full_limits(vertex), np.ones(len(vertex.amount), bool)])
            return Slopes(np.where(unknown, np.nan, 0.0), np.where(unknown, np.nan, 0.0), {})
        finally:
            self.__dict__.pop("_factors", None)  # the inverse is large
        worth = outcome.relief if vertex.prices is None else vertex.prices
        assert worth is not None
        work = _Work(vertex, worth, ways, self._extremes)
        if self._everything:
            work.everything()
        else:
            work.within_budget(by_size=outcome.prices is not None)
        return work.slopes(1.0 if vertex.prices is None else -vertex.sign)


class _Work:
    """The least and the most of each dual over all the optimal ones. Only equations and balances make any negative."""

    def __init__(
        self,
        vertex: Vertex,
        worth: np.ndarray,
        ways: Directions,
        extremes: Callable[[np.ndarray, Sparse, np.ndarray], Extremes],
    ) -> None:
        self._limits, self._row_size, self._ways, self._make = len(vertex.limit), vertex.row_size.copy(), ways, extremes
        self._equations, self._whole, self._revenue = vertex.equations, vertex.whole, vertex.revenue
        self._unranked = np.append(vertex.equations, vertex.unseen)
        self._row_size[self._unranked] = 0.0  # so that none is a partner
        rows, is_balance = len(worth) if vertex.has_amounts else self._limits, ~np.isnan(vertex.turnover)
        for moves in (ways.falls, ways.rises):
            moves[self._limits :] = np.bincount(vertex.whole, moves[self._limits :], len(vertex.whole)) > 0
        self._size = np.concatenate([vertex.limit, vertex.amount])[: len(worth)]
        self._worth = worth = np.where(np.isnan(worth), np.inf, worth)  # an amount with no path cannot grow
        self._size[: self._limits][is_balance] = np.maximum(vertex.turnover, vertex.row_size)[is_balance]
        may_fall = worth > 0
        if len(vertex.equations) or is_balance.any():
            may_fall[vertex.equations] = may_fall[self._limits :] = True
        self._least = np.where(ways.falls[: len(worth)] & may_fall, np.nan, worth)
        self._most = np.where(ways.rises[: len(worth)], np.nan, worth)
        zero = np.flatnonzero(self._size == 0)
        self._most[zero[zero < self._limits]] = np.inf
        self._least[zero[zero >= self._limits]] = np.inf
        self._open = np.isnan(self._least + self._most)
        self._open[rows:] = False
        self._open[vertex.unseen] = False
        if len(worth) > self._limits:
            self._open[self._limits + vertex.boundless] = False
            self._open[self._limits :] &= vertex.whole == np.arange(len(vertex.whole))
        self._together: dict[int, tuple[list[int], float]] = {}

    @cached_property
    def _extremes(self) -> Extremes:
        return self._make(self._ways.moved, self._ways.change, self._ways.barred)

    def everything(self) -> None:
        self._work_out(self._by_price(np.flatnonzero(self._open)))

    def within_budget(self, by_size: bool) -> None:
        """A summary ranks limits by what one more percent is worth, and bottlenecks by their relief."""
        if not self._open.any():
            return
        limits, worth, size = self._limits, self._worth, self._size
        priced = np.setdiff1d(np.flatnonzero(worth[:limits] > 0), self._unranked)
        scale = size[priced] if by_size else np.ones(len(priced))
        order = np.lexsort([-worth[priced], -worth[priced] * scale])
        order = order[np.cumsum(self._open[priced[order]]) <= _MOST_LIMITS]
        first = priced[order[:_PAGE_LINES]]
        if self._open[first].any():
            with suppress(SolverError):
                self._extremes.prepare(first.tolist(), first[:_LIMIT_LINES].tolist())
        lines: list[float] = []
        for row, weight in zip(priced[order].tolist(), scale[order].tolist(), strict=True):
            # One more unit is never worth more than the shadow price, so this limit cannot overtake these.
            ahead = sum(line >= worth[row] * weight for line in lines)
            if ahead < _LIMIT_LINES:
                self._work_out(np.array([row]))
            elif ahead >= _PAGE_LINES:
                break
            elif np.isnan(self._least[row]):
                with suppress(SolverError):
                    self._least[row] = self._lowest([row])[row]
                if self._least[row] < self._most[row]:  # worked out by now, so it must have its partners
                    self._work_out(np.array([row]))
            lines.append(self._least[row] * weight)
        self._work_out(self._by_price(limits + np.flatnonzero(size[limits:] > 0))[:_AMOUNT_LINES])

    def slopes(self, sign: float) -> Slopes:
        limits = self._limits
        revenue = self._revenue[: len(self._worth) - limits]
        above = np.concatenate([sign * self._least[:limits], revenue - sign * self._most[limits:]])
        below = np.concatenate([sign * self._most[:limits], revenue - sign * self._least[limits:]])
        return Slopes(above, below, {row: (others, sign * worth) for row, (others, worth) in self._together.items()})

    def _by_price(self, rows: np.ndarray) -> np.ndarray:
        return rows[np.argsort(-self._worth[rows], kind="stable")]

    def _work_out(self, rows: np.ndarray) -> None:
        for row in rows[self._open[rows]].tolist():
            self._open[row] = False
            with suppress(SolverError):  # the row is then flagged as not worked out
                if row < self._limits:
                    self._limit(row)
                    continue
                for sign, side in ((1, self._most), (-1, self._least)):
                    if np.isnan(side[row]):
                        side[row] = self._extremes.of_amount(np.flatnonzero(self._whole == row - self._limits), sign)

    def _limit(self, row: int) -> None:
        low = high = self._worth[: self._limits]
        if self._least[row] != self._worth[row]:
            found = self._extremes.of_limits([row], -1)
            low, self._least[row] = (low, -np.inf) if found is None else (found, found[row])
        if np.isnan(self._most[row]):
            found = self._extremes.of_limits([row], 1)
            high, self._most[row] = (high, np.inf) if found is None else (found, found[row])
        if row not in self._equations and (found_set := partners(self._extremes, row, low, high, self._row_size)):
            self._together[row] = found_set

    def _lowest(self, limits: list[int]) -> np.ndarray:
        duals = self._extremes.of_limits(limits, -1)
        assert duals is not None  # no dual is negative
        return duals
