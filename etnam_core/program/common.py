"""The columns that belong to no copy of the network: shortfalls, batches and the finish."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from etnam_core.model import SHARES, Model, Role, layout_of, scheduled, shortfall_rates
from etnam_core.program.cargo import Labels
from etnam_core.program.columns import Entry, Family
from etnam_core.program.rows import OBJECTIVE, Rows


class Common(NamedTuple):
    """Shortfalls, and then the batches of each plant, period after period."""

    matrix: sparse.csc_array  # [shared row, column]
    short_of: np.ndarray  # [shortfall] the row that names it: its amount's, or under fair shares its tenth's

    def names(self, model: Model, rows: Rows) -> list[str]:
        times = [f"_t{period + 1}" for period in range(len(model.periods))] or [""]
        batches = [f"batches{plant + 1}{time}" for time in times for plant in range(len(model.plants))]
        return [f"short_{rows.names[row]}" for row in self.short_of] + batches


def common_columns(model: Model, rows: Rows) -> Common:
    shortfalls = _shortfalls(model, rows)
    stated = sparse.hstack([shortfalls.matrix(rows.first_balance), _batches(model, rows)], format="csc")
    return Common(rows.counting(0) @ stated, shortfalls.labels.number)


def _shortfalls(model: Model, rows: Rows) -> Family:
    """What is not delivered of each amount that has a penalty, or under max-profit a price.

    Under fair shares that is its last tenth, which needs no bound as it is the dearest, and each other has a column.
    """
    needs, row, (_, penalty) = model._needs, rows.of_layout[layout_of(model).limits :], shortfall_rates(model)
    if model._objective.earns:
        is_priced = ~np.isnan(model.demands["price"][needs.row[needs.having(Role.DEMAND)]])
        penalty = np.where(np.isin(row, rows.amount[is_priced]), np.nan_to_num(penalty), penalty)
    whole = needs.of[needs.having(Role.SHARE)]
    by_tenth = penalty[whole] * np.resize(np.arange(1, SHARES), len(whole))
    penalty[whole] *= SHARES
    allowed = np.flatnonzero((row >= 0) & ~np.isnan(penalty))
    named = np.append(row[allowed], rows.tenths)
    entries: list[Entry] = [
        (OBJECTIVE, np.append(penalty[allowed], by_tenth)),
        (row[np.append(allowed, whole)], 1.0),
        (named, np.arange(len(named)) >= len(allowed)),
    ]
    return Family(Labels(named, named), entries)


def _batches(model: Model, rows: Rows) -> sparse.csc_array:
    """[row or place or money, period and plant]"""
    period, plant = np.indices((rows.periods, len(model.plants))).reshape(2, -1)
    used = model._batches.resources.reshape(len(model.plants), len(model.resources))[plant]
    cost = scheduled(model, "plants", "cost").ravel() + (used * scheduled(model, "resources", "price")[period]).sum(1)
    entries: list[Entry] = [(rows.money, cost), (rows.place("plants", plant, period), 1.0)]
    entries += [(rows.place("resources", resource, period), amount) for resource, amount in enumerate(used.T)]
    matrix, periods = Family(Labels(plant, plant), entries).matrix(rows.first_balance), np.arange(rows.periods)[:, None]
    for kind, goods, sign in (("inputs", model._batches.inputs, 1.0), ("outputs", model._batches.outputs, -1.0)):
        row, column = (
            rows.of_kind(kind)[periods * len(goods.node) + goods.item],
            periods * len(model.plants) + goods.plant,
        )
        value = np.tile(sign * goods.quantity, rows.periods)
        matrix += sparse.csc_array((value, (row.ravel(), column.ravel())), shape=matrix.shape)
    return matrix


def finishing(model: Model, rows: Rows) -> sparse.csc_array:
    """[shared row, period] Under earliest-finish, a whole number that is 1 up to the finish and 0 after it."""
    periods = np.arange(len(rows.in_order))
    entries: list[Entry] = [
        (OBJECTIVE, 1.0),
        (rows.in_order, np.where(periods, 1.0, -1.0)),
        (np.roll(rows.in_order, -1), -1.0 * (periods < len(periods) - 1)),
        *((rows.by_finish(need, periods), -model._needs.amount[need]) for need in rows.one_offs.tolist()),
    ]
    return Family(Labels(periods, periods), entries).matrix(rows.shared)
