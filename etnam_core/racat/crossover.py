"""From the last central point to a basis that simplex has little or nothing to add to."""

import numpy as np
from scipy.linalg.lapack import dgetrf

from etnam_core.racat.central import FINAL_GAP, Central
from etnam_core.racat.master import RETIRED, Master, Row


def cross_over(central: Central) -> None:
    """Many routes tie at the optimum, and a central point spreads flow over them all. Slightly shaken costs break the
    ties, so that the point closes in on one vertex.
    """
    master, weight = central.master, central.problem.weight
    cost, group, size = master.cost(), master.columns.group, central.size
    shake = np.random.default_rng(0).random(len(cost)) * (master.columns.cost + master.usual_price * weight[group] / 10)
    gap = max(central.state.gap, FINAL_GAP * size / 3)
    if not central.problem.max_flow:
        price, cheapest = master.prices(cost)
        behind = (price - price[cheapest][group]) * central.amount[group]
        master.idle[behind < 100 * gap / (1 + np.count_nonzero(master.idle < RETIRED))] = 0
    (x, z), columns, rows = central.centre(cost + FINAL_GAP * shake, gap, 1e-12 * size)

    # x / z grows without end for a basic variable and falls to 0 for any other.
    merit = np.sqrt(x / z)
    of_column, of_slack = merit[: len(columns)], merit[len(columns) : len(columns) + len(rows)]
    rank = np.where(columns == master.key[group[columns]], 0.0, of_column * weight[group[columns]])
    best = np.argsort(-rank, kind="stable")[: min(2 * len(rows), np.count_nonzero(rank))]
    candidates = columns[best]
    chosen = _independent(master, candidates, rows, np.concatenate([of_column[best], of_slack]))
    master.idle[:] = RETIRED
    master.idle[candidates] = 0
    master.basic[candidates[chosen[chosen < len(best)]]] = True
    master.state[rows] = Row.TIGHT
    master.state[rows[chosen[chosen >= len(best)] - len(best)]] = Row.SLACK


def _independent(master: Master, columns: np.ndarray, rows: np.ndarray, merit: np.ndarray) -> np.ndarray:
    """One of `columns`, or after those of the slacks, for each row: independent, and of as much merit as may be.

    The best by merit alone often repeat each other, as many pairs share one detour. Partial pivoting avoids that.
    """
    count = len(rows)
    order = np.arange(len(merit))
    if not count:
        return order[:0]
    place = np.full(len(master.duals), count)
    place[rows] = np.arange(count)
    dense = np.zeros((len(merit), count + 1), order="F")
    for sign, which in ((1, columns), (-1, master.key[master.columns.group[columns]])):
        part = master.columns.take(which)
        dense[np.repeat(order[: len(columns)], np.diff(part.start)), place[part.row]] += sign * part.value
    dense[order[len(columns) :], order[:count]] = 1.0
    dense *= merit[:, None]
    for step, swapped in enumerate(dgetrf(dense[:, :count], overwrite_a=True)[1]):
        order[step], order[swapped] = order[swapped], order[step]
    return order[:count]
