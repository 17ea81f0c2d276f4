"""The goods that share a copy of the network, and the balances of such a copy."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from etnam_core.model import Model, Role, period_count, stock_loads


class Copy(NamedTuple):
    """Needs that any of the same goods can serve. A commodity's supplies, stocks and plants count as one origin, -1."""

    origin: int
    needs: np.ndarray
    has_leftovers: bool  # whether it holds goods that no demand takes: of an opening stock, or drawn for a minimum


class Lot(NamedTuple):
    """The goods of a commodity that set out in the periods `begins`, and can be on their way during `periods`."""

    commodity: int
    begins: range
    periods: range
    copies: Sequence[Copy]


class Labels(NamedTuple):
    """A name is a letter and a number, mostly a row of the model's table, then any period and choice of methods."""

    letter: np.ndarray
    number: np.ndarray
    period: np.ndarray | None = None
    choice: np.ndarray | None = None  # -1 for a balance that all choices share


def lots(model: Model, by_need: bool) -> Iterator[Lot]:
    """Goods are told apart only by what limits their use: their origin, when they are ready and when they expire."""
    needs, alike = model._needs, dict[tuple[int, int], dict[int, list[int]]]()
    is_opening, latest = needs.role == Role.OPENING, np.maximum(needs.latest, needs.ready)
    is_leftover, origin = is_opening | (needs.role == Role.STAYING), np.where(is_opening, -1, needs.origin)
    moving = np.column_stack([needs.commodity, needs.ready, origin])[: needs.having(Role.INPUT).stop]
    for need, (k, ready, start) in enumerate(moving.tolist()):
        alike.setdefault((k, ready), {}).setdefault(need if by_need else start, []).append(need)
    for (k, ready), groups in alike.items():
        served = list(map(np.array, groups.values()))
        end = int(latest[np.concatenate(served)].max()) + 1
        life = int(min(model.commodities["shelf_life"][k], period_count(model)))
        for first in range(ready, max(end - life, ready + 1)):
            stop = min(first + life + 1, end)
            in_time = np.where(is_opening, first == 0, (needs.period < stop) & (latest >= first))
            timely = filter(len, (group[in_time[group]] for group in served))
            if copies := [Copy(int(origin[own[0]]), own, bool(is_leftover[own].any())) for own in timely]:
                yield Lot(k, range(first, end if stop == end else first + 1), range(first, stop), copies)


class Cargo:
    """A lot with its choices of one method on each mode. Its balances are numbered from `first_row`.

    Goods have a balance for each period, choice and *position*. A position is a node; and where goods start at a node
    that cannot be passed, those that may leave it have another. They may change their choice as a period begins, so
    where there are several, goods that come out of transit or stock first meet in a balance that all choices share.
    """

    def __init__(self, model: Model, lot: Lot, methods: np.ndarray, first_row: int) -> None:
        self.commodity, self.begins, self.periods, self.copies = lot
        self.methods = methods  # [choice, mode]
        self._model, self._first_row = model, first_row
        index, nodes = model._index, np.arange(len(model.nodes))

        stocked = index.stock_node[model.stocks["initial"] > 0]
        sources = np.concatenate([index.supply_node, stocked, model._batches.outputs.node])
        split = np.unique(sources[~model.nodes["through"][sources]])
        self.node = np.append(nodes, split)  # [position]
        self.leaving = nodes.copy()  # [node] the position from which its links are entered
        self.leaving[split] = len(nodes) + np.arange(len(split))

        self.stock_load = stock_loads(model)[self.commodity]  # [row of stocks]
        self.holding = np.flatnonzero(np.isin(self.node, index.stock_node[self.stock_load > 0]))  # positions
        slow = model.links["transit"] > 0
        self.landing = np.union1d(index.link_to[slow], index.link_from[slow & ~model.links["directed"]])  # nodes

        # In place of a choice, these two name the shared balances.
        self.has_choices = len(methods) > 1
        self.landed, self.held = (len(methods), len(methods) + 1) if self.has_choices else (0, 0)
        self.is_instant = len(self.periods) == 1 and not self.has_choices

    @cached_property
    def _exists(self) -> np.ndarray:
        """[period, choice, position]"""
        exists = np.zeros((len(self.periods), self.held + 1, len(self.node)), bool)
        exists[:, : len(self.methods)] = True
        exists[1:, self.landed, self.landing] = exists[1:, self.held, self.holding] = True
        return exists

    @cached_property
    def _rows(self) -> np.ndarray:
        return self._first_row - 1 + np.cumsum(self._exists).reshape(self._exists.shape)

    @property
    def balance_count(self) -> int:
        return int(self._exists.sum())

    def balance(self, period: np.ndarray, choice: np.ndarray | int, position: np.ndarray) -> np.ndarray:
        return self._rows[period - self.periods.start, choice, position]

    def balance_labels(self) -> Labels:
        period, choice, position = np.nonzero(self._exists)
        letters = np.array([["n", "x"]] * len(self.methods) + [["a", "ax"], ["w", "wx"]])
        letter = letters[choice, (position >= len(self.leaving)).astype(int)]
        own_choice = np.where(choice < len(self.methods), choice, -1)
        return self.labels(letter, self.node[position], period + self.periods.start, own_choice)

    def labels(self, letter: np.ndarray | str, number: np.ndarray, period: np.ndarray, choice: np.ndarray) -> Labels:
        letters = np.broadcast_to(letter, len(number))
        return Labels(letters, number, period if self._model.periods else None, choice if self.has_choices else None)

    def each(self, count: int, periods: range, given: np.ndarray | bool = True) -> tuple[np.ndarray, ...]:
        """So many things, each in the periods for which `given` [thing, period] holds, and with every choice."""
        shape = count, len(periods), len(self.methods)
        thing, period, choice = np.nonzero(np.broadcast_to(np.asarray(given)[..., None], shape))
        return thing, period + periods.start, choice
