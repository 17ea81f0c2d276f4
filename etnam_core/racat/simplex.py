"""Solves the master to a vertex with HiGHS.

Each route is written as its difference from its group's key, whose flow is what the others leave. A group with one
route then needs nothing in the LP, one with two needs a bound, and only the rest need a row.
"""

from collections.abc import Callable

import numpy as np

from etnam_core.kernel import kernel
from etnam_core.racat.highs import TOLERANCE, Lp, solve_lp
from etnam_core.racat.master import RETIRED, Master, Phase, Row
from etnam_core.racat.routes import Columns, room


def solve_master(
    master: Master, cost: np.ndarray, cost_unit: float, most_pivots: int | None, check: Callable[[], None]
) -> float:
    """Update the master's flows, duals and basis. Return the weight below which a flow is only rounding."""
    problem, columns, key = master.problem, master.columns, master.key
    wanted = (master.basic | (master.idle < RETIRED)) & (cost < np.inf)
    wanted[key] = False
    if not problem.max_flow:
        wanted &= (problem.amount > 0)[columns.group]
    chosen = np.flatnonzero(wanted)
    group = columns.group[chosen]
    weight = problem.weight[group]
    rows = np.flatnonzero(master.state)
    row_size = master.row_size[rows]
    elastic = len(rows) if master.phase == Phase.ROUTING else 0

    # A limit that all the flow there is could not reach, such as 1e30 for "plenty", says nothing of the scale.
    most = room(columns, chosen, problem.limit) * weight if problem.max_flow else problem.amount * problem.weight
    sizes = np.concatenate([np.minimum(problem.limit[rows] / row_size, most.sum()), problem.amount[group] * weight])
    sizes = sizes[sizes > 0]
    flow_unit = float(np.sqrt(sizes.min()) * np.sqrt(sizes.max())) if len(sizes) else 1.0
    upper, rhs, start, row, value = _differences(
        columns, key, chosen, rows, elastic, problem.limit, master.row_size, problem.amount, problem.weight
    )
    if problem.max_flow:
        # Keeps the LP bounded. A route that reaches this exceeds a limit, which then gets its row or a higher price.
        upper[: len(chosen)] = 2 * most + flow_unit
    lp_cost = np.concatenate([(cost[chosen] - cost[key[group]]) / weight, master.excess_price[rows[:elastic]]])
    lp = Lp(lp_cost / cost_unit, upper / flow_unit, rhs / flow_unit, start, row, value)

    state = master.state[rows]
    basic = np.concatenate([master.basic[chosen], state[:elastic] == Row.OVER])
    slack = np.ones(len(rhs), bool)
    slack[: len(rows)] = state == Row.SLACK if elastic else state != Row.TIGHT
    corner = solve_lp(lp, basic, slack, master.is_basis, most_pivots, check)
    master.pivots += corner.pivots

    state = np.where(corner.slack[: len(rows)], np.int8(Row.SLACK), np.int8(Row.TIGHT))
    state[:elastic][corner.basic[len(chosen) :]] = Row.OVER
    master.state[rows] = state
    master.duals[:] = 0.0
    master.duals[rows] = corner.duals[: len(rows)] * cost_unit / row_size
    master.flow[:] = 0.0
    master.basic[:] = False
    x = corner.x[: len(chosen)]
    master.flow[chosen] = np.where(x > 1e-3 * TOLERANCE, x, 0.0) * flow_unit / weight
    master.basic[chosen] = corner.basic[: len(chosen)] | (x > 0)
    master.basic[key] = True
    if not problem.max_flow:
        # A key leaves the basis when the others take all: one of them is at its bound, or their row is tight.
        emptied = np.zeros(master.groups, bool)
        emptied[group[~corner.basic[: len(chosen)] & (x > 0)]] = True
        last = row[start[1 : len(chosen) + 1] - 1] if len(row) else np.zeros(len(chosen), np.int32)
        in_row = np.isinf(upper[: len(chosen)])
        emptied[group[in_row][~corner.slack[last[in_row]]]] = True
        master.basic[key[emptied]] = False
        _rekey(columns.group, master.basic, master.flow, key, problem.amount)
    master.is_basis = True
    return 10 * TOLERANCE * flow_unit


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
                    if abs(net[r]) > 1e-13 * value[at]:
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
def _rekey(group: np.ndarray, basic: np.ndarray, flow: np.ndarray, key: np.ndarray, amount: np.ndarray) -> None:
    """Give each key what the others leave, then make the largest flow the key: it is the least likely to leave."""
    rest = amount.copy()
    for c in range(len(flow)):
        rest[group[c]] -= flow[c]
    for g in range(len(key)):
        if basic[key[g]] and rest[g] > 1e-14 * amount[g]:
            flow[key[g]] = rest[g]
            rest[g] = 0.0
    for c in range(len(flow)):
        g = group[c]
        if basic[c] and (flow[c] > flow[key[g]] or not basic[key[g]]):
            key[g] = c
    for g in range(len(key)):
        basic[key[g]] = True
        flow[key[g]] += rest[g]
