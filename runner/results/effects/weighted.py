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


def percentile(values: np.ndarray, weights: np.ndarray, percent: float) -> float:
    """As a spreadsheet interpolates it, were each value listed in proportion to its weight, and the lightest once.

    It is infinite if it rests on an infinite value.
    """
    order = np.argsort(values)
    ordered, ends = values[order], np.cumsum(np.round(weights[order] / weights.min(), 9))
    place = percent * (ends[-1] - 1) / 100
    at = int(np.searchsorted(ends[:-1], place, side="right"))
    part = place + 1 - ends[at]
    if part <= 0 or np.isinf(ordered[at]) or at == len(ordered) - 1:
        return float(ordered[at])
    return float(ordered[at] + (ordered[at + 1] - ordered[at]) * part)
