"""Means and percentiles over runs, for effects, investments and the page alike.

`weights` has one number above 0 for each value, on any scale: some of `Study.weights`, or of `Outcomes.weight`.
"""

import numpy as np


def mean(values: np.ndarray, weights: np.ndarray) -> float:
    """With equal weights it is the plain mean, to the last digit."""
    return float(np.average(values, weights=weights / weights.max()))


def means(group: np.ndarray, values: np.ndarray, weights: np.ndarray, groups: int) -> np.ndarray:
    """[group] NaN for one that has no value."""
    totals = np.bincount(group, weights, groups)
    return np.bincount(group, weights * values, groups) / np.where(totals, totals, np.nan)


def percentile(values: np.ndarray, weights: np.ndarray, percent: float | np.ndarray) -> np.ndarray:
    """As a spreadsheet interpolates it, were each value listed in proportion to its weight, and the lightest once.

    It is infinite if it rests on an infinite value.
    """
    order = np.argsort(values)
    ordered, ends = values[order], np.cumsum(np.round(weights[order] / weights.min(), 9))
    place = percent * (ends[-1] - 1) / 100
    at = np.searchsorted(ends[:-1], place, side="right")
    below, above, part = ordered[at], ordered[np.minimum(at + 1, len(ordered) - 1)], place + 1 - ends[at]
    with np.errstate(invalid="ignore"):
        return np.where((part <= 0) | np.isinf(below), below, below + (above - below) * part)
