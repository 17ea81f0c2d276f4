"""The ways in which the duals of a degenerate vertex can move and stay optimal.

A basic flow or slack that is 0 may have a positive reduced cost. Giving it one moves the duals along one row of the
basis's inverse, so there is one direction for each such quantity.
"""

from typing import NamedTuple

import numpy as np

from etnam_core.kernel import kernel
from etnam_core.model import Sparse, Vertex
from etnam_core.pop.ranging import Factors
from etnam_core.pop.ratios import Entries

_EMPTY = 1e-10  # share of its limit or amount below which a slack or a flow is only rounding
_ROUNDING = 1e-10
_DIRECTIONS_A_PART = 500


class Directions(NamedTuple):
    moved: np.ndarray  # the limits whose duals can move
    change: Sparse  # [moved limit, direction]
    barred: np.ndarray  # closed limits that no basic column uses; their duals may be as high as need be
    rises: np.ndarray  # [row] whether some direction raises this limit's dual, or this amount's price
    falls: np.ndarray


def full_limits(vertex: Vertex) -> np.ndarray:
    full = (vertex.load + _EMPTY * np.nan_to_num(vertex.turnover) >= vertex.limit * (1 - _EMPTY)) & (
        vertex.limit < np.inf
    )
    full[vertex.equations] = True
    return full


def directions(factors: Factors) -> Directions:
    vertex = factors.vertex
    limits, groups, tight = len(vertex.limit), len(vertex.amount), vertex.tight
    idle = (vertex.limit == 0) & (factors.place < 0) & np.isnan(vertex.turnover)
    if idle.any():
        idle[vertex.entries(np.arange(groups, len(vertex.flow)))[1]] = False
        for _, (_, row, _) in factors.key_entries():
            idle[row] = False
    full, barred = np.flatnonzero(full_limits(vertex) & (factors.place < 0) & ~idle), np.flatnonzero(idle)
    empty = np.concatenate([full, limits + groups + np.flatnonzero(_empty_splits(vertex))])
    rises, falls = np.zeros((2, limits + groups), bool)
    if not len(empty):
        return Directions(empty, Sparse(np.zeros(1, np.int64), empty, np.zeros(0), 0), barred, rises, falls)

    quantities, first = np.unique(factors.quantity, return_index=True)
    chosen, first = np.flatnonzero(np.isin(quantities, empty)), np.append(first, len(factors.quantity))
    parts = []
    for some in np.array_split(chosen, 1 + len(chosen) // _DIRECTIONS_A_PART):
        dense = factors.responses(first, some)
        row, column = np.nonzero(np.abs(dense) >= _ROUNDING)
        parts.append((row, np.searchsorted(empty, quantities[some])[column], dense[row, column]))
    row, column, value = map(np.concatenate, zip(*parts, strict=True))
    order = np.argsort(row, kind="stable")
    # A full limit's own direction raises its dual, and often does nothing else.
    limit, value = np.append(tight[row[order]], full), np.append(value[order], np.ones(len(full)))
    column, width = np.append(column[order], np.arange(len(full))), len(empty)
    if (two_way := np.isin(full, vertex.equations)).any():  # an equation's dual may fall as well
        back = np.flatnonzero(np.isin(column, np.flatnonzero(two_way)))
        limit, value = np.append(limit, limit[back]), np.append(value, -value[back])
        column = np.append(column, width + column[back])
        order, width = np.argsort(limit, kind="stable"), width + len(full)
        limit, column, value = limit[order], column[order], value[order]
    start = np.flatnonzero(np.diff(limit, prepend=-1, append=-2)) if len(limit) else np.zeros(1, np.int64)
    moved, change = limit[start[:-1]], Sparse(start, column, value, width)

    place = np.full(limits, -1)
    place[moved] = np.arange(len(moved))
    rises[limit[value > 0]], falls[limit[value < 0]] = True, True
    for part, keys in factors.key_entries(full_suffice=True) if vertex.has_amounts and len(moved) else ():
        _signs(keys, place, change, rises[limits:][part], falls[limits:][part])
    return Directions(moved, change._replace(value=value / vertex.row_size[limit]), barred, rises, falls)


def _empty_splits(vertex: Vertex) -> np.ndarray:
    """Which basic columns, after the keys, carry nothing."""
    groups = len(vertex.amount)
    flow, (start, row, value) = vertex.flow[groups:], vertex.entries(np.arange(groups, len(vertex.flow)))
    most = vertex.amount[vertex.group[groups:]] if vertex.has_amounts else np.full(len(flow), np.inf)
    with np.errstate(divide="ignore", invalid="ignore"):
        room = np.where(np.isnan(vertex.turnover), vertex.limit, vertex.turnover)[row] / np.abs(value)
    np.fmin.at(most, np.repeat(np.arange(len(flow)), np.diff(start)), room)
    return (flow <= _EMPTY * most) | (most == 0)


@kernel
def _signs(keys: Entries, place: np.ndarray, change: Sparse, rises: np.ndarray, falls: np.ndarray) -> None:
    """A group's price moves with the duals of its key's limits."""
    start, row, value = keys
    first, direction, step, width = change
    total = np.zeros(width)
    for g in range(len(rises)):
        least = np.inf
        for at in range(start[g], start[g + 1]):
            i = place[row[at]]
            if i >= 0:
                least = min(least, abs(value[at]))
                for j in range(first[i], first[i + 1]):
                    total[direction[j]] += value[at] * step[j]
        for at in range(start[g], start[g + 1] if least < np.inf else 0):
            i = place[row[at]]
            if i >= 0:
                for j in range(first[i], first[i + 1]):
                    rises[g] |= total[direction[j]] > _ROUNDING * least
                    falls[g] |= total[direction[j]] < -_ROUNDING * least
                    total[direction[j]] = 0.0
