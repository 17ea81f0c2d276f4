"""The rows that all copies of the network share: the objective, and the model's limits, minimums and amounts."""

import re
from collections.abc import Iterable
from functools import cached_property
from itertools import cycle

import numpy as np
from scipy import sparse

from etnam_core.model import KINDS, MINIMUMS, SHARES, Model, Places, Role, layout_of, period_count, row_sizes

OBJECTIVE = 0  # its row


def plain_names(kind: str, names: Iterable[str]) -> list[str]:
    """The number makes a name unique, whatever had to be taken out of it."""
    return [f"{kind}{number}_{re.sub(r'[^A-Za-z0-9]+', '_', name)[:30]}" for number, name in enumerate(names, 1)]


class Rows:
    """A column is stated by its entries in these rows, its loads on places, the money that it costs and its entries
    in its copy's balances. They are numbered in that order. Under max-profit, it states a loss for the objective.
    """

    def __init__(self, model: Model) -> None:
        self._model, self._layout, self.periods = model, layout_of(model), period_count(model)
        self.size = np.zeros(OBJECTIVE + 1)  # [row] its right-hand side
        self.is_limit = np.zeros(OBJECTIVE + 1, bool)  # [row] at most its size
        self._add_limits_and_amounts()
        self._add_finish()
        needs = model._needs
        self.tenths = self._add(needs.amount[needs.having(Role.SHARE)], True)  # [fair share] each bounds a shortfall
        self.shared = len(self.size)
        self.is_minimum = np.zeros(self.shared, bool)  # [row] at least its size; a row that is neither equals it
        self.is_minimum[np.concatenate([self.of_kind(kind.name) for kind in MINIMUMS])] = True
        self.money = self.shared + self.periods * self._layout.places
        self.first_balance = self.money + 1

    def _add(self, sizes: np.ndarray, is_limit: np.ndarray | bool) -> np.ndarray:
        self.size = np.append(self.size, sizes)
        self.is_limit = np.append(self.is_limit, np.broadcast_to(is_limit, len(sizes)))
        return np.arange(len(self.size) - len(sizes), len(self.size))

    def _add_limits_and_amounts(self) -> None:
        """One for each row of the model's layout that has a size, so a new kind of limit needs nothing here."""
        sizes, rows = row_sizes(self._model), self._layout.rows
        sizes[rows("inputs")] = sizes[rows("outputs")] = 0.0
        stated, is_limit = np.isfinite(sizes), np.arange(len(sizes)) < self._layout.limits
        is_limit[rows("initial")] = is_limit[rows("inputs")] = False
        self.of_layout = np.full(len(sizes), -1)  # [row of the layout] -1 where the model has no such row
        self.of_layout[stated] = self._add(sizes[stated], is_limit[stated])

    def _add_finish(self) -> None:
        """Under earliest-finish, the periods in use run on from the first, and one-off needs arrive only in those."""
        needs, periods = self._model._needs, self.periods * self._model._objective.finishes
        self.one_offs = np.flatnonzero((needs.period < 0) & (needs.row >= 0) & (periods > 0))
        self.in_order = self._add(np.where(np.arange(periods), 0.0, -1.0), True)  # [period]
        self._first_by_finish = len(self.size)
        self._add(np.zeros(len(self.one_offs) * periods), True)

    def by_finish(self, need: np.ndarray | int, period: np.ndarray) -> np.ndarray:
        return self._first_by_finish + np.searchsorted(self.one_offs, need) * self.periods + period

    def of_kind(self, kind: str) -> np.ndarray:
        return self.of_layout[self._layout.rows(kind)]

    @cached_property
    def names(self) -> list[str]:
        model, names = self._model, ["objective"]
        for kind in KINDS:
            plain, members = plain_names(kind.name, kind.names(model)), np.column_stack(kind.members(model))
            for period, row in members[self.of_kind(kind.name) >= 0].tolist():
                names.append(plain[row] if period < 0 else f"{plain[row]}_t{period + 1}")
        periods = range(1, len(self.in_order) + 1)
        names += [f"order_t{period}" for period in periods]
        names += [f"finish{row + 1}_t{period}" for row in model._needs.row[self.one_offs] for period in periods]
        whole = self.of_kind("demand")[model._needs.of[model._needs.having(Role.SHARE)]]
        return names + [f"tenth{step}_{names[row]}" for step, row in zip(cycle(range(1, SHARES)), whole.tolist())]

    @property
    def senses(self) -> list[str]:
        """[row] as MPS has them."""
        return np.select([self.is_limit, self.is_minimum], ["L", "G"], "E").tolist()

    @cached_property
    def amount(self) -> np.ndarray:
        """[demand's need] the row that counts it: its own, or its commodity's open amount. -1 under max-flow."""
        needs, pools = self._model._needs, self.of_kind("pool").reshape(self.periods, -1)
        own = needs.having(Role.DEMAND)
        pool = pools[needs.period[own], needs.commodity[own]]
        return np.where(np.isnan(needs.amount[own]), pool, self.of_kind("demand")[own])

    @cached_property
    def least(self) -> np.ndarray:
        """[need] the row of a demand's minimum, or -1."""
        needs, kind = self._model._needs, MINIMUMS[-1]
        least = np.full(len(needs.role), -1)
        least[needs.of[needs.having(kind.role)]] = self.of_kind(kind.name)
        return least

    def shares(self, commodity: int) -> list[tuple[int, float]]:
        """The row and the share of each limit that counts what is delivered of this commodity."""
        _, _, rule, counts = self._layout.incidence
        rows = self.of_kind("share")
        counted = np.flatnonzero(counts[commodity, rule[self._layout.rows("share")]] & (rows >= 0))
        return list(zip(rows[counted].tolist(), self._model.shared_limits["share"][counted].tolist(), strict=True))

    def place(self, places: Places, numbers: np.ndarray | int, period: np.ndarray) -> np.ndarray:
        return self.shared + period * self._layout.places + self._layout.first_place[places] + numbers

    def counting(self, commodity: int) -> sparse.csc_array:
        """[row, row or place or money] It adds each load to the limits and minimums that count it, and money to the
        budget and the objective. Under earliest-finish it drops the costs, which only choose among the first plans.
        """
        objective, counting = self._model._objective, self.of_layout.copy()
        for kind in MINIMUMS:
            counting[self._layout.rows(f"{kind.name}_load")] = self.of_kind(kind.name)
        first, limit, rule, counts = self._layout.incidence
        place = np.repeat(np.arange(len(first) - 1), np.diff(first))
        counted = counts[commodity, rule[limit]] & (counting[limit] >= 0)
        own = np.arange(self.shared)
        paying = np.append(self.of_kind("budget"), np.full(int(objective.in_money), OBJECTIVE))
        row = np.concatenate([own, counting[limit[counted]], paying])
        column = np.concatenate([own, self.shared + place[counted], np.full(len(paying), self.money)])
        value = np.where(row == OBJECTIVE, 0.0 if objective.finishes else -1.0 if objective.earns else 1.0, 1.0)
        return sparse.csc_array((value, (row, column)), shape=(self.shared, self.first_balance))
