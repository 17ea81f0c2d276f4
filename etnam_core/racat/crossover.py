"""From balanced flows to a basis that simplex has little to add to."""

import numpy as np
from scipy.linalg.lapack import dgetrf

from etnam_core.racat.balance import final_gap
from etnam_core.racat.master import RETIRED, Master, Row
from etnam_core.racat.shifter import Shifter

_MOST_DENSE_ROWS = 5000  # the matrix then takes 600 MB


def cross_over(master: Master, shifter: Shifter) -> None:
    problem, cost, group = master.problem, master.cost(), master.columns.group
    # Gentle shifts that favour the keys leave few more flows than a vertex has.
    for _ in range(3):
        price = master.prices(cost)[0]
        shifter.shift(cost, price < price[master.key][group], final_gap(master), firmness=0.2, passes=50)

    load, worth, weight = master.loads(), master.duals * master.row_size, problem.weight[group]
    rows = np.flatnonzero((load > 0.997 * problem.limit) & (master.row_size > 0) | (worth > 0))
    # A column or slack belongs in the basis if it carries much and its price is right.
    price = master.prices(cost)[0]
    small = 1e-6 * (master.flow @ weight) / max(np.count_nonzero(master.flow), 1)
    slight = 1e-5 * (master.shortfall_price if problem.max_flow else master.usual_price)
    merit = np.sqrt((master.flow * weight + small) / (np.abs(price - price[master.key][group]) / weight + slight))
    merit[master.key] = 0.0
    merit[shifter.amount[group] == 0] = 0.0
    candidates = np.argsort(-merit, kind="stable")[: min(2 * len(rows), np.count_nonzero(merit))]
    slack = np.maximum(problem.limit - load, 0.0)[rows] / master.row_size[rows]
    merit = np.concatenate([merit[candidates], np.sqrt((slack + small) / (worth[rows] + slight))])
    if 0 < len(rows) <= _MOST_DENSE_ROWS:
        chosen = _independent(master, candidates, rows, merit)
    else:
        chosen = np.argsort(-merit, kind="stable")[: len(rows)]

    master.idle[:] = np.where(master.flow > 0, 0, RETIRED)
    master.idle[candidates] = 0
    master.basic[candidates[chosen[chosen < len(candidates)]]] = True
    master.state[:] = np.where((load > 0.9 * problem.limit) & (master.row_size > 0), Row.SLACK, Row.OUT)
    master.state[rows] = Row.TIGHT
    master.state[rows[chosen[chosen >= len(candidates)] - len(candidates)]] = Row.SLACK
    master.excess_price[:] = np.maximum(master.first_price, 4 * worth)


def _independent(master: Master, columns: np.ndarray, rows: np.ndarray, merit: np.ndarray) -> np.ndarray:
    """One of `columns`, or after those of the slacks, for each row: independent, and of as much merit as may be.

    The best by merit alone often repeat each other, as many pairs share one detour. Partial pivoting avoids that.
    """
    count, order, group = len(rows), np.arange(len(merit)), master.columns.group[columns]
    place = np.full(len(master.duals), count)
    place[rows] = np.arange(count)
    dense = np.zeros((len(merit), count + 1), order="F")
    for sign, which in ((1, columns), (-1, master.key[group])):
        part = master.columns.take(which)
        dense[np.repeat(order[: len(columns)], np.diff(part.start)), place[part.row]] += sign * part.value
    dense[order[len(columns) :], order[:count]] = master.row_size[rows]
    dense *= (merit / np.concatenate([master.problem.weight[group], np.ones(count)]))[:, None]
    for step, swapped in enumerate(dgetrf(dense[:, :count], overwrite_a=True)[1]):
        order[step], order[swapped] = order[swapped], order[step]
    return order[:count]
