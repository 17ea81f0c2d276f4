"""A share's row of the linear program is in tons. The tables give it as the fraction that the user typed."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from etnam_core.model import Model, Outcome, layout_of, shortfall_rates
from etnam_core.output.totals import is_optional, share_bases, shared_commodities


class Shares(NamedTuple):
    """Each method takes a figure for every row, and restates those of the shares."""

    rows: np.ndarray
    share: np.ndarray
    base: np.ndarray  # the weight that it is a share of
    is_steady: np.ndarray  # whether every plan delivers that weight

    def is_among(self, rows: Iterable[int]) -> bool:
        return not set(self.rows.tolist()).isdisjoint(rows)

    def stated(self, sizes: np.ndarray) -> np.ndarray:
        return self._with(sizes, self.share)

    def prices(self, by_ton: np.ndarray) -> np.ndarray:
        return self._with(by_ton, by_ton[self.rows] * self.base)

    def used(self, excess: np.ndarray) -> np.ndarray:
        return self._with(excess, np.where(self.base > 0, self._fractions(excess), 0.0))

    def ranges(self, ends: tuple[np.ndarray, np.ndarray], excess: np.ndarray, prices: np.ndarray) -> list[np.ndarray]:
        """Where the weight can change with the share, so can the price. One of 0 holds while the plan fits."""
        sure = (np.where(prices[self.rows] == 0, end, self.share) for end in (self._fractions(excess), np.inf))
        return [
            self._with(tons, np.where(self.is_steady, self._fractions(tons), end))
            for tons, end in zip(ends, sure, strict=True)
        ]

    def _fractions(self, tons: np.ndarray) -> np.ndarray:
        return (self.share + tons[self.rows] / np.where(self.base > 0, self.base, 1.0)).clip(0)

    def _with(self, values: np.ndarray, own: np.ndarray) -> np.ndarray:
        if len(self.rows):
            values = values.copy()
            values[self.rows] = own
        return values


def shares_of(model: Model, outcome: Outcome) -> Shares:
    share = model.shared_limits["share"]
    own = np.flatnonzero(np.isfinite(share))
    if not len(own):
        return Shares(own, own, own, own)
    needs, count = model._needs, len(model.commodities)
    may_lack = is_optional(model) | ~np.isnan(shortfall_rates(model)[1]) | model._objective.is_flow
    is_open = np.isnan(needs.amount)
    may_lack = np.where(is_open, may_lack[len(is_open) + needs.commodity], may_lack[: len(is_open)]) & (needs.row >= 0)
    varies = (np.bincount(needs.commodity, may_lack, count) > 0) @ shared_commodities(model)
    rows = layout_of(model).rows("share").start + own
    return Shares(rows, share[own], share_bases(model, outcome)[own], ~varies[own])
