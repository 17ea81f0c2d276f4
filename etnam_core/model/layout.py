"""The numbers of the linear program's rows, and which of them count the load on each place."""

from typing import NamedTuple, get_args

import numpy as np

from etnam_core.model.contents import once_per_model
from etnam_core.model.limits import AMOUNTS, BALANCES, KINDS, LIMITS, Places
from etnam_core.model.model import Model
from etnam_core.model.needs import Role
from etnam_core.model.periods import period_count


class Incidence(NamedTuple):
    """Places are the rows of the tables in `Places`, numbered in that order, period after period."""

    first: np.ndarray  # [place + 1] the rows that count place p are row[first[p]:first[p + 1]]
    row: np.ndarray
    rule: np.ndarray  # [row] a column of `counts`; 0 is the rule that counts every commodity
    counts: np.ndarray  # [commodity, rule]


class Layout:
    """The limits come first, then the balances, which count as limits, and then the amounts. It holds no numbers."""

    def __init__(self, model: Model) -> None:
        lengths = [kind.count(model) for kind in KINDS]
        self._first = np.cumsum([0, *lengths]).tolist()
        self._number = {kind.name: number for number, kind in enumerate(KINDS)}
        self.limits: int = self._first[len(LIMITS) + len(BALANCES)]  # how many rows are limits
        self.kind = np.repeat(np.arange(len(KINDS), dtype=np.int32), lengths)  # [row] position in KINDS

        sizes = [len(getattr(model, places)) for places in get_args(Places)]
        self.first_place: dict[str, int] = dict(zip(get_args(Places), np.cumsum([0, *sizes]).tolist(), strict=False))
        self.places: int = sum(sizes)  # in each period
        self.incidence = self._incidence(model, self.places)
        traits = [(kind.table == "resources", kind.is_balance, kind.sign < 0) for kind in (*LIMITS, *BALANCES)]
        self.counts_resources, self.is_balance, self.is_minimum = np.repeat(traits, lengths[: len(traits)], axis=0).T

    def rows(self, kind: str) -> slice:
        number = self._number[kind]
        return slice(self._first[number], self._first[number + 1])

    def _incidence(self, model: Model, places: int) -> Incidence:
        rules = {np.ones(len(model.commodities), bool).tobytes(): 0}
        rule, rows, counted_places = np.zeros(self.limits, np.int32), [np.zeros(0, int)], [np.zeros(0, int)]
        period = np.arange(period_count(model))[:, None]
        for kind in filter(lambda kind: kind.count(model), (*LIMITS, *BALANCES)):
            counted, own = kind.counted(model), self.rows(kind.name)
            at = kind.positions(model)[:, counted.limit]
            rows.append(own.start + at[at >= 0])
            counted_places.append((period * places + self.first_place[counted.places] + counted.place)[at >= 0])
            if counted.commodities is not None:
                whose = [rules.setdefault(each.tobytes(), len(rules)) for each in counted.commodities]
                rule[own] = np.array(whose)[kind.members(model)[1]]
        row, place = np.concatenate(rows).astype(np.uint32), np.concatenate(counted_places).astype(np.intp)
        first = np.concatenate([[0], np.cumsum(np.bincount(place, minlength=places * len(period)))]).astype(np.uint32)
        counts = np.column_stack([np.frombuffer(whose, bool) for whose in rules])
        return Incidence(first, row[np.argsort(place, kind="stable")], rule, np.ascontiguousarray(counts))


@once_per_model
def layout_of(model: Model) -> Layout:
    """Which minimums, inputs and outputs there are depends on numbers, so not every variant has the same."""
    needs, goods = model._needs, model._batches.outputs
    others = slice(needs.having(Role.DEMAND).stop, None)
    shape = (
        *(part[others] for part in (needs.role, needs.of, needs.period, needs.commodity)),
        goods.commodity,
        goods.node,
    )
    counts = others.start, model.budget < np.inf, np.isfinite(model.shared_limits["share"]).any()
    return model._index.derive(Layout, model, *counts, *(part.tobytes() for part in shape))


def limit_sizes(model: Model) -> np.ndarray:
    """[limit] inf when unlimited."""
    return np.concatenate([kind.sizes(model) for kind in (*LIMITS, *BALANCES)])


def row_sizes(model: Model) -> np.ndarray:
    """[row] each limit and then each amount; not finite where the model has no such row."""
    unseen = np.full(sum(kind.count(model) for kind in BALANCES), np.nan)
    return np.concatenate([*(kind.sizes(model) for kind in LIMITS), unseen, *(kind.sizes(model) for kind in AMOUNTS)])


def shortfall_rates(model: Model) -> tuple[np.ndarray, np.ndarray]:
    """The weight of a unit of each entry of an outcome's `shortfall`, and its penalty, or NaN."""
    needs, rates = model._needs, model._rates
    pools = np.tile(np.arange(len(model.commodities)), period_count(model))
    by_need = np.where(needs.row >= 0, rates.penalty[needs.row], np.nan)
    weight = rates.weight[np.append(needs.commodity, pools)]
    weight[needs.having(Role.MINIMUM).start : len(needs.role)] = 1.0  # each counts in its own unit
    return weight, np.append(by_need, rates.penalty[len(model.demands) + pools])
