"""A predictor-corrector interior-point method for the master.

The variables `x` are the columns' flows, then each limit's slack, then each limit's excess. `z` holds their reduced
costs, so the slacks' part of it is the duals. The duals are always feasible and the flows always add up to the amounts;
only the limits' rows may be off. Once they are not, x @ z is the gap.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from etnam_core.kernel import loose_kernel
from etnam_core.racat.blocks import Blocks
from etnam_core.racat.newton import Newton, Step, residual_of

_MOST_STEPS = 80


class Point(NamedTuple):
    x: np.ndarray
    z: np.ndarray


def centre(
    blocks: Blocks,
    excess_price: np.ndarray,
    flow: np.ndarray,
    duals: np.ndarray,
    gap: float,
    goal: float,
    keep_limits: bool,
    check: Callable[[], None],
) -> Point:
    """From flows and duals that are about `gap` from the optimum, seek a central point within `goal` of it.

    It will also `keep_limits` if asked to, where a few more steps can do that. When the steps or the precision
    run out, the last sound point is returned.
    """
    size, slacks = len(flow) + 2 * len(duals), slice(len(flow), len(flow) + len(duals))
    least = 0.5 * gap / max(size, 1)
    x, z = _start(blocks, excess_price, flow, duals, least)
    slack = residual_of(blocks, x)
    x[slacks] = np.maximum(slack, least / duals)
    # A limit that is exceeded at a low dual will be kept, so its excess is left to the steps and not paid for.
    x[slacks.stop :] = least / (excess_price - duals) + np.maximum(-slack, 0.0) * (duals > excess_price / 4)
    newton, goal_met, boldness, last_distance = Newton(blocks), 0, 1.0, np.inf
    for steps in range(_MOST_STEPS if size else 0):
        check()
        residual, products = residual_of(blocks, x), x * z
        total = products.sum()
        goal_met += total <= goal  # what is left in the rows may be rounding, which no step removes
        distance = total + np.abs(residual) @ z[slacks]
        boldness = min(1.0, boldness * (1.5 if distance < last_distance else 0.3))
        within, last_distance = distance <= goal, distance
        within &= not keep_limits or (residual > -x[slacks] / 2).all()
        if steps and (within or goal_met > 10):
            break
        if not newton.factorise(x, z):
            break
        dx, dz, primal, dual = newton.step(-products, residual)
        primal, dual = min(1.0, 2 * primal), min(1.0, 2 * dual)
        left = np.maximum(x + primal * dx, 0.0) @ np.maximum(z + dual * dz, 0.0)
        target = max(total * min(left / total, 1.0) ** 3, goal / 2) / size
        step = newton.step(target - products - dx * dz * (primal * dual) ** 0.5, residual)
        if not np.isfinite(step.dx @ step.dz):
            break
        _advance(blocks, x, z, step.dx, step.dz, *_lengths(step, boldness))
    return Point(x, z)


def _lengths(step: Step, boldness: float) -> tuple[float, float, float]:
    """How far to go in x and in z, and the least share of itself that any entry keeps.

    Among many thousands of variables a few always block the step. Holding those back, and mending the rows in the next
    step, saves many steps.
    """
    if min(step.primal, step.dual) > 0.6:
        return min(1.0, 0.95 * step.primal), min(1.0, 0.95 * step.dual), 0.0
    primal, dual = (min(1.0, 0.8 * safe + boldness * (0.07 + 3.2 * safe)) for safe in (step.primal, step.dual))
    return primal, dual, 0.2


@loose_kernel
def _start(
    blocks: Blocks, excess_price: np.ndarray, flow: np.ndarray, duals: np.ndarray, least_product: float
) -> tuple[np.ndarray, np.ndarray]:
    """Keep the duals and, as far as every column can still have its `least_product`, the flows."""
    first, row_start, row, value_start, value, cost, amount, _ = blocks
    columns, rows = len(flow), len(duals)
    x, z = np.zeros(columns + 2 * rows), np.empty(columns + 2 * rows)
    for r in range(rows):
        z[columns + r], z[columns + rows + r] = duals[r], excess_price[r] - duals[r]
    for b in range(len(amount)):
        at, least = value_start[b], 0.0
        z[first[b]] = 0.0
        for j in range(first[b] + 1, first[b + 1]):
            price = cost[j]
            for r in row[row_start[b] : row_start[b + 1]]:
                price += value[at] * duals[r]
                at += 1
            z[j], least = price, min(least, price)
        for j in range(first[b], first[b + 1]):
            z[j] = max(z[j] - least, 0.0)
        # Newton's method finds the group's dual at which the flows of the central path would add up to the amount.
        unit = 2 * least_product / amount[b]
        margin = unit
        for _ in range(4):
            total, slope = 0.0, 0.0
            for j in range(first[b], first[b + 1]):
                share = unit / (z[j] + margin)
                total, slope = total + share, slope + share * share
            margin += unit * (total - 1) * total / slope
        total = 0.0
        for j in range(first[b], first[b + 1]):
            z[j] += margin
            x[j] = max(flow[j], least_product / z[j])
            total += x[j]
        for j in range(first[b], first[b + 1]):
            x[j] *= amount[b] / total
    return x, z


@loose_kernel
def _advance(
    blocks: Blocks,
    x: np.ndarray,
    z: np.ndarray,
    dx: np.ndarray,
    dz: np.ndarray,
    primal: float,
    dual: float,
    kept: float,
) -> None:
    """Take the step, but leave each entry a share `kept` of itself. A group's dual can always fall to allow it."""
    first, row_start, row, value_start, value, cost, amount, rhs = blocks
    columns, rows = len(cost), len(rhs)
    held, any_held = np.zeros(rows), False
    for r in range(rows):
        low, high = columns + r, columns + rows + r
        change = min(max(dual * dz[low], (kept - 1) * z[low]), (1 - kept) * z[high])
        held[r] = change - dual * dz[low]
        any_held |= held[r] != 0
        z[low], z[high] = z[low] + change, z[high] - change
    for j in range(len(x)):
        x[j] = max(x[j] + primal * dx[j], kept * x[j])
    for b in range(len(amount)):
        own = row[row_start[b] : row_start[b + 1]]
        total, lift = 0.0, 0.0
        for j in range(first[b], first[b + 1]):
            rise = dual * dz[j]
            if any_held and j > first[b]:
                values = value[value_start[b] + (j - first[b] - 1) * len(own) :]
                for i in range(len(own)):
                    rise += values[i] * held[own[i]]
            total, lift = total + x[j], max(lift, (kept - 1) * z[j] - rise)
            dz[j] = rise
        for j in range(first[b], first[b + 1]):
            x[j] *= amount[b] / total
            z[j] = max(z[j] + (dz[j] + lift), z[j] / 100)  # rounding must not take it to 0
