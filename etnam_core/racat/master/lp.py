"""The master as a small, well-scaled LP, by generalised upper bounding.

Each route is written as its difference from its group's key, whose flow is what the others leave. A group with one
route then needs nothing in the LP, one with two needs a bound, and only the rest need a row.
"""

import numpy as np

from etnam_core.kernel import kernel
from etnam_core.racat import tolerances as tol
from etnam_core.racat.master.highs import BasicSolution, Lp
from etnam_core.racat.master.iterate import Iterate, Row
from etnam_core.racat.master.pool import ColumnPool
from etnam_core.racat.problem import Columns


class KeyedLp:
    """Its columns are the `chosen` ones and then, if it is elastic, each row's excess.

    Flows are scaled to weight and rows by their largest entry. `most` bounds the flows where no amount does.
    `equations` marks the limits that must be full.
    """

    def __init__(
        self,
        pool: ColumnPool,
        at: Iterate,
        chosen: np.ndarray,
        most: np.ndarray | None,
        cost: np.ndarray,
        cost_unit: float,
        elastic: bool,
        limit: np.ndarray,
        amount: np.ndarray,
        equations: np.ndarray,
    ) -> None:
        problem, self._groups, self._count = pool.problem, pool.groups, len(chosen)
        self._group = group = pool.group[chosen]
        self._weight = weight = problem.weight[group]
        self.rows = rows = np.flatnonzero(at.status)
        self._excesses = excesses = len(rows) if elastic else 0
        self._cost_unit, self._row_size = cost_unit, pool.row_size[rows]

        # A limit that all the flow there is could not reach, such as 1e30 for "plenty", says nothing of the scale.
        weights = amount * problem.weight if most is None else most * weight
        reached = np.minimum(limit[rows] / self._row_size, weights.sum())
        asked = amount * problem.weight
        asked[problem.objective.unbounded] -= (at.flow[: pool.groups] * problem.weight)[problem.objective.unbounded]
        asked[problem.objective.unbounded] *= (asked > tol.ACCURACY * amount * problem.weight)[
            problem.objective.unbounded
        ]
        sizes = np.concatenate([reached, asked[group]])
        sizes = sizes[sizes > 0]
        self.flow_unit = unit = float(np.sqrt(sizes.min()) * np.sqrt(sizes.max())) if len(sizes) else 1.0

        upper, rhs, start, row, value = _differences(
            pool.columns, at.key, chosen, rows, excesses, limit, pool.row_size, amount, problem.weight
        )
        if most is not None:
            # A route that reaches this exceeds a limit, which then gets its row or a higher penalty.
            upper[: len(chosen)] = 2 * weights + unit
        assert at.penalty is not None
        costs = np.concatenate([(cost[chosen] - cost[at.key[group]]) / weight, at.penalty[rows[:excesses]]])
        equal = np.zeros(len(rhs), bool)
        equal[: len(rows)] = equations[rows]
        self.lp = Lp(costs / cost_unit, upper / unit, rhs / unit, start, row, value, equal)

        status = at.status[rows]
        self.basic = np.concatenate([at.basic[chosen], status[:excesses] == Row.OVER])
        self.slack = np.ones(len(rhs), bool)
        self.slack[: len(rows)] = status == Row.SLACK if elastic else status != Row.TIGHT

    def row_status(self, solution: BasicSolution) -> np.ndarray:
        status = np.where(solution.slack[: len(self.rows)], np.int8(Row.SLACK), np.int8(Row.TIGHT))
        status[: self._excesses][solution.basic[self._count :]] = Row.OVER
        return status

    def duals(self, solution: BasicSolution) -> np.ndarray:
        return solution.duals[: len(self.rows)] * self._cost_unit / self._row_size

    def flows(self, solution: BasicSolution) -> tuple[np.ndarray, np.ndarray]:
        """Of the chosen columns, and whether each is basic in the master."""
        x = solution.x[: self._count]
        return np.where(x > tol.LP_ZERO, x, 0.0) * self.flow_unit / self._weight, solution.basic[: self._count] | (
            x > 0
        )

    def emptied(self, solution: BasicSolution) -> np.ndarray:
        """[group] whether its key leaves the basis: another column is at its bound, or their row is tight."""
        lp, count = self.lp, self._count
        emptied = np.zeros(self._groups, bool)
        emptied[self._group[~solution.basic[:count] & (solution.x[:count] > 0)]] = True
        in_row = np.flatnonzero(np.isinf(lp.upper[:count]))
        emptied[self._group[in_row[~solution.slack[lp.row[lp.start[in_row + 1] - 1]]]]] = True
        return emptied


@kernel
def _differences(
    columns: Columns,
    key: np.ndarray,
    chosen: np.ndarray,
    rows: np.ndarray,
    elastic: int,
    limit: np.ndarray,
    row_size: np.ndarray,
    amount: np.ndarray,
    weight: np.ndarray,
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """The LP's bounds and matrix, in units of weight. A column's last entry is in its group's row, if it has one."""
    group, _, start, row, value = columns
    place = np.full(len(limit), -1, np.int32)
    rhs = np.empty(len(rows) + len(chosen))
    for i in range(len(rows)):
        place[rows[i]] = i
        rhs[i] = limit[rows[i]]
    for g in range(len(key)):
        if amount[g] > 0:
            for at in range(start[key[g]], start[key[g] + 1]):
                if place[row[at]] >= 0:
                    rhs[place[row[at]]] -= amount[g] * value[at]
    for i in range(len(rows)):
        rhs[i] /= row_size[rows[i]]

    members = np.zeros(len(key), np.int32)
    entries = elastic
    for c in chosen:
        members[group[c]] += 1
        entries += start[c + 1] - start[c] + start[key[group[c]] + 1] - start[key[group[c]]] + 1
    group_row = np.full(len(key), -1, np.int32)
    upper = np.full(len(chosen) + elastic, np.inf)
    new_start = np.zeros(len(upper) + 1, np.int32)
    new_row, new_value = np.empty(entries, np.int32), np.empty(entries)
    net = np.zeros(len(rows))
    size, row_count = 0, len(rows)
    for i in range(len(chosen)):
        c = chosen[i]
        g = group[c]
        for column, sign in ((c, 1.0), (key[g], -1.0)):
            for at in range(start[column], start[column + 1]):
                if place[row[at]] >= 0:
                    net[place[row[at]]] += sign * value[at]
        for column in (c, key[g]):
            for at in range(start[column], start[column + 1]):
                r = place[row[at]]
                if r >= 0:
                    if abs(net[r]) > tol.CANCELLED * abs(value[at]):
                        new_row[size], new_value[size] = r, net[r] / (weight[g] * row_size[row[at]])
                        size += 1
                    net[r] = 0.0
        if members[g] == 1:
            upper[i] = amount[g] * weight[g]
        elif amount[g] > 0:
            if group_row[g] < 0:
                group_row[g], rhs[row_count] = row_count, amount[g] * weight[g]
                row_count += 1
            new_row[size], new_value[size] = group_row[g], 1.0
            size += 1
        new_start[i + 1] = size
    for i in range(elastic):
        new_row[size], new_value[size] = i, -1.0
        size += 1
        new_start[len(chosen) + i + 1] = size
    return upper, rhs[:row_count], new_start, new_row[:size], new_value[:size]


@kernel
def rekey(group: np.ndarray, basic: np.ndarray, flow: np.ndarray, key: np.ndarray, amount: np.ndarray) -> None:
    """Give each key what the others leave, then make the largest flow the key: it is the least likely to leave."""
    rest = amount.copy()
    for c in range(len(flow)):
        rest[group[c]] -= flow[c]
    for g in range(len(key)):
        if basic[key[g]] and rest[g] > tol.KEY_REMAINDER * amount[g]:
            flow[key[g]] = rest[g]
            rest[g] = 0.0
    for c in range(len(flow)):
        g = group[c]
        if basic[c] and (flow[c] > flow[key[g]] or not basic[key[g]]):
            key[g] = c
    for g in range(len(key)):
        basic[key[g]] = True
        flow[key[g]] += rest[g]
