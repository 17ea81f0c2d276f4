"""Crossover: from nearly optimal flows and duals to a basis that simplex has little to add to."""

import numpy as np

from etnam_core.racat import tolerances as tol
from etnam_core.racat.master.iterate import Iterate, Row
from etnam_core.racat.master.pool import ColumnPool


def cross_over(pool: ColumnPool, at: Iterate, cost: np.ndarray, amount: np.ndarray, usual_dual: float) -> Iterate:
    """Also retires the columns that are unlikely to be wanted."""
    limit, group = pool.problem.limit, pool.group
    load, worth, weight = pool.loads(at.flow), at.duals * pool.row_size, pool.problem.weight[group]
    rows = np.flatnonzero(pool.fuller_than(tol.FULL_ROW, at.flow, load) & (pool.row_size > 0) | (worth > 0))
    # A column or slack belongs in the basis if it carries much and its reduced cost is near 0.
    price = pool.prices(cost, at.duals)[0]
    small = tol.SMALL_FLOW * (np.minimum(at.flow, amount[group]) @ weight) / max(np.count_nonzero(at.flow), 1)
    slight = tol.SMALL_PRICE * usual_dual
    merit = np.sqrt((at.flow * weight + small) / (np.abs(price - price[at.key][group]) / weight + slight))
    merit[at.key] = 0.0
    merit[amount[group] == 0] = 0.0
    candidates = np.argsort(-merit, kind="stable")[: min(2 * len(rows), np.count_nonzero(merit))]
    slack = np.maximum(limit - load, 0.0)[rows] / pool.row_size[rows]
    merit = np.concatenate([merit[candidates], np.sqrt((slack + small) / (worth[rows] + slight))])
    if 0 < len(rows) <= (tol.MOST_DENSE_TIMED_ROWS if pool.problem.model.periods else tol.MOST_DENSE_ROWS):
        chosen = _independent(pool, at.key, candidates, rows, merit)
    else:
        chosen = np.argsort(-merit, kind="stable")[: len(rows)]

    pool.retire(slice(None))
    pool.activate(at.flow > 0)
    pool.activate(candidates)
    basic = at.basic.copy()
    basic[candidates[chosen[chosen < len(candidates)]]] = True
    is_kept = pool.fuller_than(tol.KEPT_ROW, at.flow, load) & (pool.row_size > 0)
    status = np.where(is_kept, np.int8(Row.SLACK), np.int8(Row.OUT))
    status[rows] = Row.TIGHT
    status[rows[chosen[chosen >= len(candidates)] - len(candidates)]] = Row.SLACK
    return at._replace(basic=basic, status=status, penalty=None)


def _independent(
    pool: ColumnPool, key: np.ndarray, columns: np.ndarray, rows: np.ndarray, merit: np.ndarray
) -> np.ndarray:
    """One of `columns`, or after those of the slacks, for each row: independent, and of as much merit as may be.

    The best by merit alone often repeat each other, as many pairs share one detour. Partial pivoting avoids that.
    """
    from scipy.linalg.lapack import dgetrf  # slow to import, and most solves never get here

    count, order, group = len(rows), np.arange(len(merit)), pool.group[columns]
    place = np.full(len(pool.row_size), count)
    place[rows] = np.arange(count)
    dense = np.zeros((len(merit), count + 1), order="F")
    for sign, which in ((1, columns), (-1, key[group])):
        part = pool.columns.take(which)
        dense[np.repeat(order[: len(columns)], np.diff(part.start)), place[part.row]] += sign * part.value
    dense[order[len(columns) :], order[:count]] = pool.row_size[rows]
    dense *= (merit / np.concatenate([pool.problem.weight[group], np.ones(count)]))[:, None]
    for step, swapped in enumerate(dgetrf(dense[:, :count], overwrite_a=True)[1]):
        order[step], order[swapped] = order[swapped], order[step]
    return order[:count]
