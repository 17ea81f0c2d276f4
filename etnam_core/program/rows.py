"""The rows that all copies of the network share: the objective, and the model's limits and amounts."""

import re
from collections.abc import Iterable
from functools import cached_property

import numpy as np
from scipy import sparse

from etnam_core.model import KINDS, Model, Places, layout_of, period_count, row_sizes

OBJECTIVE = 0  # its row


def plain_names(kind: str, names: Iterable[str]) -> list[str]:
    """The number makes a name unique, whatever had to be taken out of it."""
    return [f"{kind}{number}_{re.sub(r'[^A-Za-z0-9]+', '_', name)[:30]}" for number, name in enumerate(names, 1)]


class Rows:
    """A column is stated by its entries in these rows, its loads on places and its entries in its copy's balances.

    They are numbered in that order.
    """

    def __init__(self, model: Model) -> None:
        self._model, self._layout, self.periods = model, layout_of(model), period_count(model)
        self.size = np.zeros(OBJECTIVE + 1)  # [row] its right-hand side
        self.is_limit = np.zeros(OBJECTIVE + 1, bool)  # [row] at most its size; the others equal it
        self._add_limits_and_amounts()
        self._add_finish()
        self.shared = len(self.size)
        self.first_balance = self.shared + self.periods * self._layout.places

    def _add(self, sizes: np.ndarray, is_limit: np.ndarray | bool) -> np.ndarray:
        self.size = np.append(self.size, sizes)
        self.is_limit = np.append(self.is_limit, np.broadcast_to(is_limit, len(sizes)))
        return np.arange(len(self.size) - len(sizes), len(self.size))

    def _add_limits_and_amounts(self) -> None:
        """One for each row of the model's layout that has a size, so a new kind of limit needs nothing here."""
        sizes = row_sizes(self._model)
        stated, is_limit = np.isfinite(sizes), np.arange(len(sizes)) < self._layout.limits
        is_limit[self._layout.rows("initial")] = False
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
        return names + [f"finish{row + 1}_t{period}" for row in model._needs.row[self.one_offs] for period in periods]

    @cached_property
    def amount(self) -> np.ndarray:
        """[need] the row that counts its deliveries: its own, or its commodity's open amount. -1 under max-flow."""
        needs, pools = self._model._needs, self.of_kind("pool").reshape(self.periods, -1)
        return np.where(np.isnan(needs.amount), pools[needs.period, needs.commodity], self.of_kind("demand"))

    def place(self, places: Places, numbers: np.ndarray | int, period: np.ndarray) -> np.ndarray:
        return self.shared + period * self._layout.places + self._layout.first_place[places] + numbers

    def counting(self, commodity: int) -> sparse.csc_array:
        """[row, row or place] It leaves entries in rows as they are, and adds each load to the limits that count it.

        Under earliest-finish it drops the costs, which only choose among the plans that finish first.
        """
        first, limit, rule, counts = self._layout.incidence
        place = np.repeat(np.arange(len(first) - 1), np.diff(first))
        counted = counts[commodity, rule[limit]] & (self.of_layout[limit] >= 0)
        own = np.arange(OBJECTIVE + self._model._objective.finishes, self.shared)
        at = np.append(own, self.of_layout[limit[counted]]), np.append(own, self.shared + place[counted])
        return sparse.csc_array((np.ones(len(at[0])), at), shape=(self.shared, self.first_balance))
