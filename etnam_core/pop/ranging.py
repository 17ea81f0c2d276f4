"""How far each limit and amount can move before the optimal basis, and so its shadow price, changes.

The basis stays feasible while its *quantities* are not negative: the flow of every basic column and the slack of every
other limit, also of those that never had a row in the master. Flows count in weight, and slack in its row's size.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np

from etnam_core.errors import SolverError
from etnam_core.kernel import kernel
from etnam_core.model import Sparse, Vertex
from etnam_core.pop.ratios import Entries, follow_amounts, note_extremes, span_bounds

_ROOM = 1e-6  # far above what the solver leaves of a full limit
_BLOCK = 256  # quantities that are followed together, at least;
_RESPONSES_A_KEY, _MOST_RESPONSES = 50, 8_000_000  # more while their responses to the tight limits are within these
_DENSE_SIZE, _SPARSE_SHARE = 1500, 0.02  # beyond this many tight limits, factors are kept if they fill less than this
_SOLVED_TOGETHER = 16
_KEYS_A_PART = 10_000


class Factors:
    """The inverse of the tight limits by the split columns, and what each split column does to the other quantities."""

    def __init__(self, vertex: Vertex) -> None:
        groups, tight = len(vertex.amount), vertex.tight
        limits, columns = len(vertex.limit), len(vertex.flow)
        if columns - groups != len(tight):
            raise SolverError("the optimal basis is incomplete, so no ranges can be given")
        self.vertex, self._last_keys = vertex, dict[int, Entries]()
        self.place = place = np.full(limits, -1)
        place[tight] = np.arange(len(tight))

        # Quantities are numbered slacks, then columns. Each split column moves flow from its group's key onto itself.
        pairs = np.column_stack([np.arange(groups, columns), vertex.group[groups:]]).ravel()
        start, row, value = self._scaled(pairs)
        quantity, mover, effect = (np.empty(len(pairs) + len(row), kind) for kind in (np.int64, np.int64, float))
        size = _effects((start, row, value), pairs, np.zeros(limits), quantity, mover, effect)
        quantity, mover, effect = quantity[:size], mover[:size], effect[:size]
        binding = (quantity < limits) & (place[np.minimum(quantity, limits - 1)] >= 0)
        try:
            self._inverse = _inverted(place[quantity[binding]], mover[binding], -effect[binding], len(tight))
        except (np.linalg.LinAlgError, RuntimeError):
            raise SolverError("the optimal basis is singular, so no ranges can be given") from None
        order = np.flatnonzero(~binding)
        order = order[np.argsort(quantity[order], kind="stable")]
        self.quantity, self.mover, self.effect = quantity[order], mover[order], effect[order]

    def responses(self, first: np.ndarray, chosen: np.ndarray) -> np.ndarray:
        """[tight limit, chosen] what a unit more of it does to a quantity, whose effects begin at `first`."""
        whose, at = Sparse(first, self.mover, self.effect, 0).entries(chosen)
        summed = np.zeros((len(chosen), len(self.vertex.tight)))
        if isinstance(self._inverse, np.ndarray):
            _add_rows(whose, self.mover[at], self.effect[at], self._inverse, summed)
            return np.ascontiguousarray(summed.T)
        summed[whose, self.mover[at]] = self.effect[at]
        for low in range(0, len(chosen), _SOLVED_TOGETHER):
            part = summed[low : low + _SOLVED_TOGETHER]
            part[:] = self._inverse.solve(part.T).T
        return np.ascontiguousarray(summed.T)

    def key_entries(self, full_suffice: bool = False) -> Iterator[tuple[slice, Entries]]:
        """Some groups at a time, with the scaled entries of their keys: all, or at least those in full limits."""
        groups = len(self.vertex.amount)
        for low in range(0, groups, _KEYS_A_PART):
            high = min(low + _KEYS_A_PART, groups)
            if low in self._last_keys:
                yield slice(low, high), self._last_keys[low]
            elif full_suffice:
                yield slice(low, high), self._scaled(np.arange(low, high), full_suffice)
            else:
                self._last_keys = {low: self._scaled(np.arange(low, high))}
                yield slice(low, high), self._last_keys[low]

    def _scaled(self, columns: np.ndarray, full_suffice: bool = False) -> Entries:
        vertex = self.vertex
        start, row, value = (vertex.full_entries if full_suffice else vertex.entries)(columns)
        scale = np.repeat(vertex.weight[vertex.group[columns]], np.diff(start))
        scale *= vertex.row_size.take(row)
        return start, row, np.divide(value, scale, out=scale)


def _inverted(row: np.ndarray, column: np.ndarray, value: np.ndarray, size: int) -> Any:
    """The inverse; or the transpose's sparse factors, if they are far smaller, as they are over many periods."""
    if size > _DENSE_SIZE and len(value) < _SPARSE_SHARE * size**2:
        from scipy.sparse import csc_array  # slow to import, and most solves never get here
        from scipy.sparse.linalg import splu

        factors = splu(csc_array((value, (column, row)), (size, size)))
        if factors.nnz < _SPARSE_SHARE * size**2:
            return factors
    matrix = np.zeros((size, size))
    matrix[row, column] = value
    return np.ascontiguousarray(np.linalg.inv(matrix))


@kernel
def _add_rows(line: np.ndarray, row: np.ndarray, share: np.ndarray, matrix: np.ndarray, total: np.ndarray) -> None:
    for at in range(len(line)):
        source, target = matrix[row[at]], total[line[at]]
        for t in range(len(source)):
            target[t] += share[at] * source[t]


def ranges(factors: Factors) -> tuple[np.ndarray, np.ndarray]:
    """The lowest and highest value of each limit, and then of each group's amount."""
    vertex = factors.vertex
    groups, tight, limits = len(vertex.amount), vertex.tight, len(vertex.limit)
    weight = vertex.weight[vertex.group]
    level = np.concatenate([(vertex.limit - vertex.load) / vertex.row_size, vertex.flow * weight])
    if not vertex.has_amounts:
        level[limits : limits + groups] = np.inf
    level[limits + vertex.boundless] = np.inf
    loose = np.setdiff1d(vertex.equations, tight)  # their slacks are basic, and may not rise either
    level[loose] = 0.0
    fall, rise = _steepest(factors, 1 / np.maximum(level, 1e-250))
    if len(loose):
        fall, rise = np.maximum((fall, rise), _steepest(factors, np.isin(np.arange(len(level)), loose) * 1e250)[::-1])

    now = np.concatenate([vertex.limit, vertex.amount])
    low = np.concatenate([np.minimum(vertex.reported_load, vertex.limit), np.zeros(groups)])
    high = np.full(len(now), np.inf)
    ranged = np.concatenate([tight, limits + np.arange(len(fall) - len(tight))])
    unit = np.concatenate([vertex.row_size, 1 / vertex.weight])[ranged]
    with np.errstate(divide="ignore"):
        down, up = (np.where(rate > 1e200, 0.0, unit / rate) for rate in (rise, fall))
    is_balance = np.append(~np.isnan(vertex.turnover), np.zeros(groups, bool))[ranged]  # which may go below 0
    low[ranged] = np.where((down >= now[ranged] * (1 - 1e-14)) & ~is_balance, 0.0, now[ranged] - down)
    high[ranged] = now[ranged] + up
    # A limit that the plan shown leaves room in has no price, whichever vertex proves the optimum.
    spare = tight[vertex.reported_load[tight] < vertex.limit[tight] * (1 - _ROOM) - _ROOM * vertex.row_size[tight]]
    low[spare], high[spare] = vertex.reported_load[spare], np.inf
    low[loose] = high[loose] = vertex.limit[loose]
    if (parts := np.bincount(vertex.whole, minlength=groups)).max(initial=0) > 1:
        # Fair shares move together, so between them they may use up the room of one (the 100% rule).
        amount, shared = np.bincount(vertex.whole, vertex.amount, groups), parts > 1
        with np.errstate(divide="ignore", invalid="ignore"):
            for side in (low[limits:], high[limits:]):
                moves = np.abs(side - vertex.amount)
                room = parts / np.bincount(vertex.whole, 1 / moves, groups)
                side[shared] = (amount + np.copysign(room, side - vertex.amount))[shared]
    return low, high


def _steepest(factors: Factors, per_level: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For a unit more of each tight limit, then each amount: the largest relative fall and rise of any quantity."""
    vertex, place = factors.vertex, factors.place
    tight, limits = len(vertex.tight), len(place)
    extremes = np.zeros((tight + len(vertex.amount) * vertex.has_amounts, 2))
    moved, first = np.unique(factors.quantity, return_index=True)
    first = np.append(first, len(factors.quantity))
    position = np.full(len(per_level), -1)
    order = np.argsort(-per_level[moved], kind="stable")  # those nearest to 0 first, as they set most extremes
    position[moved[order]] = np.arange(len(moved))
    # Each block takes a pass over the keys, so many keys are worth the memory of a large one.
    block = max(_BLOCK, min(_RESPONSES_A_KEY * len(vertex.amount), _MOST_RESPONSES) // max(tight, 1))
    for low in range(0, max(len(moved), 1), block):
        chosen = order[low : low + block]
        scale, response = per_level[moved[chosen]], factors.responses(first, chosen)
        note_extremes(response, scale, extremes)
        if vertex.has_amounts:
            bounds = span_bounds(response, scale)
            for part, keys in factors.key_entries():
                own, found = limits + part.start, extremes[tight:][part]
                follow_amounts(keys, own, place, position, per_level, low, response, scale, bounds, found)
    extremes += 0.0  # -0 becomes 0
    return extremes[:, 0], extremes[:, 1]


@kernel
def _effects(
    entries: Entries, pairs: np.ndarray, net: np.ndarray, quantity: np.ndarray, mover: np.ndarray, effect: np.ndarray
) -> int:
    """What a unit more on each split column does to each quantity. `pairs` has each such column and then its key."""
    start, row, value = entries
    size = 0
    for i in range(len(pairs) // 2):
        for c in range(2 * i, 2 * i + 2):
            sign = 1.0 if c == 2 * i else -1.0
            quantity[size], mover[size], effect[size] = len(net) + pairs[c], i, sign
            size += 1
            for at in range(start[c], start[c + 1]):
                net[row[at]] -= sign * value[at]
        for at in range(start[2 * i], start[2 * i + 2]):
            if abs(net[row[at]]) > 1e-13 * abs(value[at]):
                quantity[size], mover[size], effect[size] = row[at], i, net[row[at]]
                size += 1
            net[row[at]] = 0.0
    return size
