"""The interior-point method's Newton step.

Eliminating the groups' rows block by block leaves one dense system, with a row for each limit.
"""

from typing import NamedTuple

import numpy as np
from scipy.linalg.blas import dtrsv
from scipy.linalg.lapack import dpotrf

from etnam_core.kernel import loose_kernel
from etnam_core.racat.blocks import Blocks


class Step(NamedTuple):
    dx: np.ndarray
    dz: np.ndarray
    primal: float  # the share of dx that takes the first entry of x to 0
    dual: float


class Newton:
    def __init__(self, blocks: Blocks) -> None:
        self._blocks = blocks
        self._matrix = np.empty((len(blocks.rhs), len(blocks.rhs)))

    def factorise(self, x: np.ndarray, z: np.ndarray) -> bool:
        """Near the optimum rounding can spoil the matrix; a little more on the diagonal only shortens the step."""
        self._x, self._z, self._weight = x, z, x / z
        for lift in (1e-14, 1e-11, 1e-8):
            _assemble(self._blocks, self._weight, lift, self._matrix)
            self._factor, failed = dpotrf(self._matrix.T, lower=False, clean=False, overwrite_a=True)
            if not failed:
                return True
        return False

    def step(self, wish: np.ndarray, residual: np.ndarray) -> Step:
        """The step that, to first order, changes x * z by `wish` and takes up `residual`."""
        gain = _pull(self._blocks, self._weight, wish, self._z) - residual
        change = dtrsv(self._factor, dtrsv(self._factor, gain, trans=1)) if len(gain) else gain
        return Step(*_push(self._blocks, self._weight, wish, self._x, self._z, change))


@loose_kernel
def _assemble(blocks: Blocks, weight: np.ndarray, lift: float, matrix: np.ndarray) -> None:
    """The lower triangle: each block adds its columns' weighted spread about their mean."""
    first, row_start, row, value_start, value, cost, amount, rhs = blocks
    rows = len(rhs)
    for r in range(rows):
        line = matrix[r]
        for i in range(r + 1):
            line[i] = 0.0
    mean, spread = np.empty(rows), np.zeros((4, rows))
    s0, s1, s2, s3 = spread[0], spread[1], spread[2], spread[3]
    for b in range(len(amount)):
        own = row[row_start[b] : row_start[b + 1]]
        width, total, held = len(own), weight[first[b]], 0
        for i in range(width):
            mean[i] = 0.0
        for j in range(first[b] + 1, first[b + 1]):
            # Welford's update: one term fewer than there are columns, and no difference of large sums.
            values, into = value[value_start[b] + (j - first[b] - 1) * width :], spread[held]
            share = weight[j] / (total + weight[j])
            size = np.sqrt(total * share)
            total += weight[j]
            for i in range(width):
                away = values[i] - mean[i]
                into[i] = size * away
                mean[i] += share * away
            held += 1
            # Four terms at a time, since reaching an entry of the matrix costs more than computing it.
            if held == 4 or j + 1 == first[b + 1]:
                for i in range(width):
                    line = matrix[own[i]]
                    f0 = s0[i]
                    if held == 1:
                        for k in range(i + 1):
                            line[own[k]] += f0 * s0[k]
                        continue
                    f1, f2, f3 = s1[i], s2[i] if held > 2 else 0.0, s3[i] if held > 3 else 0.0
                    if f0 != 0 or f1 != 0 or f2 != 0 or f3 != 0:
                        for k in range(i + 1):
                            line[own[k]] += f0 * s0[k] + f1 * s1[k] + f2 * s2[k] + f3 * s3[k]
                held = 0
    for r in range(rows):
        matrix[r, r] = matrix[r, r] * (1 + lift) + weight[len(cost) + r] + weight[len(cost) + rows + r]


@loose_kernel
def residual_of(blocks: Blocks, x: np.ndarray) -> np.ndarray:
    """What the flows, slack and excess leave of each limit."""
    first, row_start, row, value_start, value, cost, amount, rhs = blocks
    left = np.empty(len(rhs))
    for r in range(len(rhs)):
        left[r] = rhs[r] - x[len(cost) + r] + x[len(cost) + len(rhs) + r]
    for b in range(len(amount)):
        own = row[row_start[b] : row_start[b + 1]]
        for j in range(first[b] + 1, first[b + 1]):
            values, share = value[value_start[b] + (j - first[b] - 1) * len(own) :], x[j]
            for i in range(len(own)):
                left[own[i]] -= share * values[i]
    return left


@loose_kernel
def _pull(blocks: Blocks, weight: np.ndarray, wish: np.ndarray, z: np.ndarray) -> np.ndarray:
    """The load that each limit would gain if x * z changed by `wish` and the duals stayed."""
    first, row_start, row, value_start, value, cost, amount, rhs = blocks
    columns, rows = len(cost), len(rhs)
    gain = np.empty(rows)
    for r in range(rows):
        gain[r] = wish[columns + r] / z[columns + r] - wish[columns + rows + r] / z[columns + rows + r]
    for b in range(len(amount)):
        own = row[row_start[b] : row_start[b + 1]]
        total, surplus = 0.0, 0.0
        for j in range(first[b], first[b + 1]):
            total, surplus = total + weight[j], surplus + wish[j] / z[j]
        for j in range(first[b] + 1, first[b + 1]):
            values = value[value_start[b] + (j - first[b] - 1) * len(own) :]
            share = wish[j] / z[j] - weight[j] * surplus / total
            for i in range(len(own)):
                gain[own[i]] += share * values[i]
    return gain


@loose_kernel
def _push(
    blocks: Blocks, weight: np.ndarray, wish: np.ndarray, x: np.ndarray, z: np.ndarray, change: np.ndarray
) -> tuple[np.ndarray, np.ndarray, float, float]:
    """The step in x and z that goes with a `change` of the duals, and how far along it each stays positive."""
    first, row_start, row, value_start, value, cost, amount, rhs = blocks
    columns, rows = len(cost), len(rhs)
    dx, dz = np.empty(len(x)), np.empty(len(x))
    for b in range(len(amount)):
        own = row[row_start[b] : row_start[b + 1]]
        main = first[b]
        total, shift = weight[main], -wish[main] / z[main]
        dz[main] = 0.0
        for j in range(first[b] + 1, first[b + 1]):
            values, rise = value[value_start[b] + (j - first[b] - 1) * len(own) :], 0.0
            for i in range(len(own)):
                rise += values[i] * change[own[i]]
            dz[j] = rise
            total, shift = total + weight[j], shift + weight[j] * rise - wish[j] / z[j]
            if weight[j] > weight[main]:
                main = j
        moved = 0.0
        for j in range(first[b], first[b + 1]):
            dz[j] -= shift / total
            dx[j] = wish[j] / z[j] - weight[j] * dz[j] if j != main else 0.0
            moved += dx[j]
        dx[main] = -moved  # its own formula would magnify rounding the most
    for r in range(rows):
        dz[columns + r], dz[columns + rows + r] = change[r], -change[r]
    for j in range(columns, len(x)):
        dx[j] = wish[j] / z[j] - weight[j] * dz[j]
    primal, dual = 0.1, 0.1
    for j in range(len(x)):
        primal, dual = max(primal, -dx[j] / x[j]), max(dual, -dz[j] / z[j])
    return dx, dz, 1 / primal, 1 / dual
