"""Routes as columns of the linear program."""

from typing import NamedTuple

import numpy as np

from etnam_core.kernel import kernel
from etnam_core.racat.problem.spans import chain, spans


class Columns(NamedTuple):
    """What a unit of flow on each route costs and takes of the finite limits. A column names no row twice.

    In a master, column g is the shortfall of group g, and the routes come after those.
    """

    group: np.ndarray
    cost: np.ndarray
    start: np.ndarray  # column c has value[start[c]:start[c + 1]] in those entries of `row`
    row: np.ndarray
    value: np.ndarray

    def take(self, columns: np.ndarray, in_place: bool = False) -> "Columns":
        start, row = spans(self.start, columns, self.row, in_place)
        value = spans(self.start, columns, self.value, in_place)[1]
        return Columns(self.group[columns], self.cost[columns], start, row, value)

    def extended(self, more: "Columns") -> "Columns":
        group, cost, start, row, value = zip(self, more, strict=True)
        return Columns(np.concatenate(group), np.concatenate(cost), chain(start), *map(np.concatenate, (row, value)))


@kernel
def loads(columns: Columns, flow: np.ndarray, limits: int) -> np.ndarray:
    _, _, start, row, value = columns
    total = np.zeros(limits)
    for c in range(len(flow)):
        if flow[c] != 0:
            carried = flow[c]
            for at in range(np.uint64(start[c]), np.uint64(start[c + 1])):
                total[np.uint32(row[at])] += value[at] * carried
    return total


@kernel
def prices(columns: Columns, cost: np.ndarray, duals: np.ndarray, groups: int) -> tuple[np.ndarray, np.ndarray]:
    """Each column's cost with the duals of its limits, and each group's cheapest column (column g is group g's)."""
    group, _, start, row, value = columns
    price = cost.copy()
    cheapest = np.arange(groups)
    priced = duals != 0
    few = 50 * priced.sum() < len(duals)  # then a test is quicker than a product
    for c in range(len(price)):
        total, entries = price[c], range(np.uint64(start[c]), np.uint64(start[c + 1]))
        if few:
            for at in entries:
                if priced[np.uint32(row[at])]:
                    total += value[at] * duals[np.uint32(row[at])]
        else:
            for at in entries:
                total += value[at] * duals[np.uint32(row[at])]
        price[c] = total
        if total < price[cheapest[group[c]]]:
            cheapest[group[c]] = c
    return price, cheapest


@kernel
def fitted(columns: Columns, flow: np.ndarray, share: np.ndarray) -> np.ndarray:
    """Each flow cut to the smallest share among the limits that it loads."""
    _, _, start, row, value = columns
    cut = flow.copy()
    for c in range(len(flow)):
        for at in range(start[c], start[c + 1]):
            if value[at] > 0:
                cut[c] = min(cut[c], flow[c] * share[row[at]])
    return cut


@kernel
def room(columns: Columns, chosen: np.ndarray, limit: np.ndarray) -> np.ndarray:
    """The most that each chosen column could carry if it had the network to itself."""
    _, _, start, row, value = columns
    most = np.full(len(chosen), np.inf)
    for i in range(len(chosen)):
        for at in range(start[chosen[i]], start[chosen[i] + 1]):
            most[i] = min(most[i], limit[row[at]] / value[at])
    return most
