"""Which runs are alike, and the chance of falling short and the percentiles among them.

Runs are alike if chance alone tells them apart: they differ only in factors that are sampled or have weights. Nobody
has said how likely the levels of any other factor are, so a mix of those would describe nothing real.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from .outcomes import Outcomes
from .ranking import moving_together
from .weighted import percentile

CONFIDENCE = 0.95


class Chance(NamedTuple):
    share: float
    low: float
    high: float
    short: int  # runs that fall short
    answered: int


@dataclass(frozen=True)
class Cases:
    """Each case is a set of runs that are alike. Factors and runs are positions in `outcomes`."""

    outcomes: Outcomes
    design: str

    @cached_property
    def sampled(self) -> list[int]:
        drawn = moving_together(self.outcomes, self.design) if self.design in ("lhs", "sobol") else []
        return [at for at in drawn if self.outcomes.factors[at].kind == "numbers"]

    @cached_property
    def weighted(self) -> list[int]:
        """A design that changes one factor at a time lacks most of what may happen."""
        factors = enumerate(self.outcomes.factors)
        return [at for at, factor in factors if factor.is_weighted and self.design != "one-at-a-time"]

    @cached_property
    def fixed(self) -> list[int]:
        """The factors that tell the cases apart."""
        return [at for at in range(len(self.outcomes.factors)) if at not in (*self.sampled, *self.weighted)]

    @property
    def is_uncertain(self) -> bool:
        return bool(self.sampled or self.weighted)

    @cached_property
    def case(self) -> np.ndarray:
        """[run]"""
        return self.outcomes.settings(self.fixed)

    @cached_property
    def scenario(self) -> np.ndarray:
        """[run] a number that the runs share which differ only in their sample."""
        return self.outcomes.settings([*self.fixed, *self.weighted])

    @cached_property
    def members(self) -> list[np.ndarray]:
        """[case] its runs."""
        return np.split(np.argsort(self.case, kind="stable"), np.cumsum(np.bincount(self.case))[:-1])

    def nearest_base(self, among: np.ndarray) -> np.ndarray:
        """The runs of the base case or, if none of `among` is in it, of the nearest case that has one."""
        outcomes = self.outcomes
        apart = sum((outcomes.levels[at] != outcomes.bases[at] for at in self.fixed), np.zeros(len(among)))
        return self.members[self.case[np.lexsort([apart, ~among])[0]]]

    @cached_property
    def is_short(self) -> np.ndarray:
        """[run] whether it is infeasible, or leaves cargo behind at a penalty."""
        return (self.outcomes.status == "infeasible") | (self.outcomes.shortfall > 0)

    @cached_property
    def _values(self) -> np.ndarray:
        """To leave out the infeasible runs would hide the very risk that a percentile is meant to show."""
        outcomes = self.outcomes
        return np.where(outcomes.status == "infeasible", outcomes.harm * np.inf, outcomes.value)

    def percentiles(self, runs: np.ndarray, percents: Sequence[float]) -> dict[float, float]:
        """Empty if none of the runs has an answer. An infeasible run counts as worse than any value: as infinite."""
        runs = runs[~np.isnan(self._values[runs])]
        if not len(runs):
            return {}
        found = percentile(self._values[runs], self.outcomes.weight[runs], np.array(percents))
        return dict(zip(percents, found.tolist(), strict=True))

    def chance(self, runs: np.ndarray) -> Chance | None:
        """Of falling short, among runs that are alike. None if none has an answer.

        Every level that has a weight is run with the same samples, so more levels are not more evidence. Each level
        gets its own interval, and their ends are averaged, which allows for any correlation between them.
        """
        first, scenario = np.unique(self.scenario[runs], return_index=True, return_inverse=True)[1:]
        answered = np.bincount(scenario, ~np.isnan(self._values[runs]))
        if not answered.any():
            return None
        short, weight = np.bincount(scenario, self.is_short[runs]), self.outcomes.weight[runs[first]]
        share, known = short / np.maximum(answered, 1), answered > 0
        low, high = _clopper_pearson(short, answered) if self.sampled else (share, np.where(known, share, 1.0))
        least, most = (float(np.average(end, weights=weight)) for end in (low, high))
        chance = float(np.average(share, weights=weight * known))
        return Chance(chance, least, most, int(short.sum()), int(answered.sum()))


def _clopper_pearson(hits: np.ndarray, draws: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The exact interval for independent draws. A single even sample cannot show how much better it does."""
    from scipy.special import betaincinv  # slow to import

    tail = (1 - CONFIDENCE) / 2
    low = np.where(hits > 0, betaincinv(np.maximum(hits, 1), draws - hits + 1, tail), 0.0)
    return low, np.where(hits < draws, betaincinv(hits + 1, np.maximum(draws - hits, 1), 1 - tail), 1.0)
