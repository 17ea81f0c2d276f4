"""Compares a factor's levels only between runs that agree on every other factor.

A plain mean for each level goes wrong once infeasible, excluded or unfinished runs leave holes in a grid: a harsh level
survives only beside mild settings of the others, and so looks cheap. On a whole grid the two ways agree.
"""

from dataclasses import dataclass

import numpy as np

_NOISE = 1e-9  # of a value; two solves of one model can differ by as much


@dataclass(frozen=True)
class Response:
    """How a result follows one factor."""

    change: np.ndarray  # [level] from `centre`; NaN where it is not known
    centre: float
    reference: int | None  # the level whose mean is `centre`, if one is
    runs: int  # that the changes rest on
    correlation: float | None = None

    @property
    def known(self) -> bool:
        return self.runs > 0

    @property
    def ends(self) -> tuple[int, int]:
        """The levels with the lowest and the highest result."""
        return int(np.nanargmin(self.change)), int(np.nanargmax(self.change))

    @property
    def size(self) -> float | None:
        return float(np.nanmax(self.change) - np.nanmin(self.change)) if self.known else None


def unknown(levels: int) -> Response:
    return Response(np.full(levels, np.nan), np.nan, None, 0)


def without_noise(change: np.ndarray, size: float | np.ndarray) -> np.ndarray:
    return np.where(np.abs(change) <= _NOISE * np.abs(size), 0.0, change)


def rounded(values: np.ndarray) -> np.ndarray:
    """To about seven digits, so that equal harms keep the model's order. What is not known counts as no harm."""
    fraction, exponent = np.frexp(np.nan_to_num(values))
    return np.ldexp(np.round(fraction, 7), exponent)


def has_partner(setting: np.ndarray, among: np.ndarray) -> np.ndarray:
    """[run] whether it is one of `among`, and another of them has its setting."""
    return among & (np.bincount(setting, among)[setting] > 1)


def beside(level: np.ndarray, setting: np.ndarray, values: np.ndarray, reference: int) -> np.ndarray:
    """[run] the value of the run that has the same setting and the reference level; NaN if there is none."""
    anchors = np.full(setting.max() + 1, np.nan)
    anchors[setting[level == reference]] = values[level == reference]
    return anchors[setting]


def against(level: np.ndarray, setting: np.ndarray, values: np.ndarray, reference: int) -> Response:
    """Each level's mean difference from the reference, over the settings where both have a value."""
    levels = level.max() + 1
    difference = values - beside(level, setting, values, reference)
    used = has_partner(setting, ~np.isnan(difference))
    if not used.any():
        return unknown(levels)
    centre = float(values[used & (level == reference)].mean())
    change = means(level[used], difference[used], levels)
    return Response(without_noise(change, centre), centre, reference, int(used.sum()))


def between_cases(level: np.ndarray, setting: np.ndarray, values: np.ndarray, base: int) -> Response:
    """Against the base level, unless the level that has a value most often lets more levels be compared."""
    commonest = int(np.bincount(level, has_partner(setting, ~np.isnan(values))).argmax())
    tried = [against(level, setting, values, reference) for reference in dict.fromkeys((base, commonest))]
    return min(tried, key=lambda response: np.isnan(response.change).sum())


def along_numbers(level: np.ndarray, setting: np.ndarray, values: np.ndarray, base: int, sizes: np.ndarray) -> Response:
    """Adds up the mean steps between neighbouring levels, so a result that always rises is never shown to fall."""
    usable = np.flatnonzero(has_partner(setting, ~np.isnan(values)))
    if not len(usable):
        return unknown(len(sizes))
    ladder = np.unique(level[usable])
    ladder = ladder[np.argsort(sizes[ladder])]
    rung = np.zeros(len(sizes), np.int64)
    rung[ladder] = np.arange(len(ladder))
    ordered = usable[np.lexsort([rung[level[usable]], setting[usable]])]
    is_step = (np.diff(setting[ordered]) == 0) & (np.diff(rung[level[ordered]]) == 1)
    lower, upper = ordered[:-1][is_step], ordered[1:][is_step]
    steps = means(rung[level[lower]], values[upper] - values[lower], len(ladder) - 1)
    if np.isnan(steps).any():
        return between_cases(level, setting, values, int(ladder.min()))
    change = np.full(len(sizes), np.nan)
    change[ladder] = np.concatenate([[0.0], np.cumsum(steps)])
    reference = base if base in ladder else int(ladder.min())
    used = np.union1d(lower, upper)
    centre = float(values[used[level[used] == reference]].mean())
    return Response(without_noise(change - change[reference], centre), centre, reference, len(used))


def means(group: np.ndarray, values: np.ndarray, groups: int) -> np.ndarray:
    counts = np.bincount(group, minlength=groups)
    return np.bincount(group, values, groups) / np.where(counts, counts, np.nan)
