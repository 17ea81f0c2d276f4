"""The rows of the node-arc program: the objective, the model's limits and amounts, and the balances of one copy."""

import re
from collections.abc import Iterable
from functools import cached_property

import numpy as np
from scipy import sparse

from etnam_core.model import KINDS, Model, Places, layout_of, row_sizes

OBJECTIVE = 0  # its row


def plain_names(kind: str, names: Iterable[str]) -> list[str]:
    """The number makes a name unique, whatever had to be taken out of it."""
    return [f"{kind}{number}_{re.sub(r'[^A-Za-z0-9]+', '_', name)[:30]}" for number, name in enumerate(names, 1)]


class Rows:
    """The first `shared` rows span all copies of the network. The rest are balances, of which each copy has its own.

    A column is stated by its entries in these rows and by its load on places, which are numbered after the rows.
    """

    def __init__(self, model: Model) -> None:
        self._model, self._layout = model, layout_of(model)
        self.count = OBJECTIVE + 1
        self._add_limits_and_amounts()
        self.shared = self.count
        self._add_balances()

    def _add(self, count: int) -> np.ndarray:
        self.count += count
        return np.arange(self.count - count, self.count)

    def _add_limits_and_amounts(self) -> None:
        """One for each row of the model's layout that has a size, so a new kind of limit needs nothing here."""
        sizes = row_sizes(self._model)
        self._stated = np.flatnonzero(np.isfinite(sizes))
        self.size = np.append(0.0, sizes[self._stated])  # [shared row] its right-hand side
        self.is_limit = np.append(False, self._stated < self._layout.limits)  # at most its size; an amount equals it
        self.of_layout = np.full(len(sizes), -1)  # [row of the layout] -1 where the model has no such row
        self.of_layout[self._stated] = self._add(len(self._stated))

    def _add_balances(self) -> None:
        """One for each node. Where a supply's node cannot be passed, what leaves it has another."""
        nodes, supplied = self._model.nodes, self._model._index.supply_node
        self._split = np.unique(supplied[~nodes["through"][supplied]])
        self.arriving = self._add(len(nodes))  # [node]
        self.leaving = self.arriving.copy()
        self.leaving[self._split] = self._add(len(self._split))

    @cached_property
    def names(self) -> list[str]:
        """Of the shared rows."""
        names = [name for kind in KINDS for name in plain_names(kind.name, kind.names(self._model))]
        return ["objective", *(names[row] for row in self._stated)]

    @cached_property
    def balance_names(self) -> list[str]:
        return [*(f"n{node + 1}" for node in range(len(self.arriving))), *(f"x{node + 1}" for node in self._split)]

    @cached_property
    def amount(self) -> np.ndarray:
        """[demand] the row that counts its deliveries: its own, or its commodity's open amount. -1 under max-flow."""
        commodity = self._model._index.demand_commodity
        own, pooled = (self.of_layout[self._layout.rows(kind)] for kind in ("demand", "pool"))
        return np.where(np.isnan(self._model.demands["amount"]), pooled[commodity], own)

    def place(self, places: Places, numbers: np.ndarray | int) -> np.ndarray:
        return self.count + self._layout.first_place[places] + np.asarray(numbers)

    def counting(self, commodity: int) -> sparse.csc_array:
        """[row, row or place] It leaves entries in rows as they are, and adds each load to the limits that count it."""
        first, limit, rule, counts = self._layout.incidence
        place = np.repeat(np.arange(self._layout.places), np.diff(first))
        counted = counts[commodity, rule[limit]] & (self.of_layout[limit] >= 0)
        own = np.arange(self.count)
        at = np.append(own, self.of_layout[limit[counted]]), np.append(own, self.count + place[counted])
        return sparse.csc_array((np.ones(len(at[0])), at), shape=(self.count, self.count + self._layout.places))
