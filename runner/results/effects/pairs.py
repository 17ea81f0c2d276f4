"""By how much the harm of two rows together exceeds the sum of the harm that each does alone."""

import json
from dataclasses import dataclass

import numpy as np

from ...study import Factor
from .matched import means, rounded, without_noise
from .outcomes import Outcomes


@dataclass(frozen=True)
class Pairs:
    """The pairs of an `each` factor. A figure is the mean over the other factors' settings in which it is known."""

    order: np.ndarray  # the levels that are pairs: the largest excess first, those not known last
    ranked: int  # how many are known
    harmful: int  # how many are worse than the sum of their parts; they come first
    parts: np.ndarray  # [level, 2] the levels of its two rows; -1 for one that has no run
    together: np.ndarray  # [level] change in the objective value, where none, both rows and the pair are all optimal
    excess: np.ndarray  # [level] of that, what the two rows' own changes do not account for
    shortfall_excess: np.ndarray  # [level] the same for shortfall, where all four are answered
    compared: np.ndarray  # [level] runs in which all four are answered
    infeasible: np.ndarray  # [level] of those, infeasible though each row alone is not
    further: np.ndarray  # [level] infeasible with a row alone too, but shorter than the sum
    short: np.ndarray  # [level] optimal, and short though neither row alone is

    @property
    def breaks(self) -> np.ndarray:
        return self.infeasible + self.further

    @property
    def apart(self) -> np.ndarray:
        """[level] the sum of the changes that its two rows make alone."""
        return without_noise(self.together - self.excess, self.together)

    def outcome(self, level: int) -> str:
        kinds = {
            "infeasible only together": self.infeasible,
            "further from feasible": self.further,
            "short only together": self.short,
        }
        runs = self.compared[level]
        for words, counts in kinds.items():
            if counts[level]:
                return words + (f" in {counts[level]:,} of {runs:,} runs" if runs > 1 else "")
        return "worse together"


def is_pair(factor: Factor) -> np.ndarray:
    """[level] of an `each` factor."""
    return np.array([len(level.edits) == 2 for level in factor.levels])


def rank_pairs(outcomes: Outcomes, at: int, setting: np.ndarray) -> Pairs | None:
    factor, level = outcomes.factors[at], outcomes.levels[at]
    paired, size = is_pair(factor), len(factor.levels)
    if not paired.any():
        return None
    parts, runs = _parts(factor), np.flatnonzero(paired[level])
    own = level[runs]
    wanted = np.array([own, *parts[own].T, np.full(len(runs), outcomes.bases[at])])
    four = _runs_at(level, setting, wanted, setting[runs])
    value, shortfall = (np.where(four < 0, np.nan, figures[four]) for figures in (outcomes.value, outcomes.shortfall))
    excess, shortfall_excess = _excess(value), _excess(shortfall)
    answered, optimal = ~np.isnan(shortfall_excess), ~np.isnan(value)

    def count(among: np.ndarray) -> np.ndarray:
        return np.bincount(own[among & answered], minlength=size)

    def mean(figures: np.ndarray, like: np.ndarray) -> np.ndarray:
        return means(own[~np.isnan(like)], figures[~np.isnan(like)], size)

    fine_alone = optimal[1] & optimal[2]
    infeasible = count(~optimal[0] & fine_alone)
    further = count(~optimal[0] & ~fine_alone & (shortfall_excess > 0))
    short = count(optimal[0] & (shortfall[0] > 0) & (shortfall[1] == 0) & (shortfall[2] == 0))
    together, compared = mean(without_noise(value[0] - value[3], value[3]), excess), count(answered)
    excess, shortfall_excess = mean(excess, excess), mean(shortfall_excess, shortfall_excess)
    breaks, harm = infeasible + further > 0, rounded(outcomes.harm * excess)
    harmful = breaks | (short > 0) | (harm > 0)
    order = np.lexsort([-harm, -rounded(np.where(breaks, shortfall_excess, 0)), ~breaks, ~harmful, compared == 0])
    counts = int((compared > 0).sum()), int(harmful.sum())
    figures = together, excess, shortfall_excess, compared, infeasible, further, short
    return Pairs(order[paired[order]], *counts, parts, *figures)


def _parts(factor: Factor) -> np.ndarray:
    """Found by their edits, since a row's name may itself contain +."""
    spelt = [[json.dumps(edit) for edit in level.edits] for level in factor.levels]
    singles = {edits[0]: at for at, edits in enumerate(spelt) if len(edits) == 1}
    return np.array([[singles.get(edit, -1) for edit in edits] if len(edits) == 2 else [-1, -1] for edits in spelt])


def _runs_at(level: np.ndarray, setting: np.ndarray, levels: np.ndarray, settings: np.ndarray) -> np.ndarray:
    """The run that has each of these levels with its setting, or -1."""
    room = setting.max() + 1
    keys, wanted = level * room + setting, levels * room + settings
    order = np.argsort(keys)
    found = order[np.searchsorted(keys, wanted, sorter=order) % len(keys)]
    return np.where(keys[found] == wanted, found, -1)


def _excess(figures: np.ndarray) -> np.ndarray:
    both, first, second, none = figures
    return without_noise((both - first) - (second - none), np.abs(figures).sum(axis=0))
