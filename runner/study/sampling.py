"""The `lhs` and `sobol` designs: samples spread evenly over the factors' intervals."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import product

import numpy as np

from etnam_core.errors import InputError

from .designs import Choices, check_count
from .factors import Dial
from .study import Factor


def draw(
    design: str, samples: int, seed: int, factors: Sequence[Factor], dials: Mapping[str, Dial], place: str
) -> tuple[list[Factor], list[Choices]]:
    """The factors, with a level for each sample where they have an interval, and each run's choice among them."""
    # By name, so that moving a factor in the file leaves the samples, and so the runs, as they were.
    intervals = {name: dial.interval for name, dial in sorted(dials.items()) if dial.interval}
    if not intervals:
        example = "scale = { from = 0.8, to = 1.2 }"
        raise InputError.at(place, f"{design} needs a factor with an interval and no steps, as in {example}")
    listed = [range(1 if factor.name in intervals else len(factor.levels)) for factor in factors]
    check_count(samples * math.prod(map(len, listed)), place, "samples or levels")
    levels = {
        name: [dials[name].level(value, place) for value in _spread(shares, *intervals[name])]
        for name, shares in zip(intervals, _shares(design, samples, len(intervals), seed).T, strict=True)
    }
    drawn = [factor.name in intervals for factor in factors]
    choices = [
        tuple([sample if is_drawn else level for is_drawn, level in zip(drawn, crossed, strict=True)])
        for crossed in product(*listed)
        for sample in range(samples)
    ]
    return [replace(factor, levels=levels.get(factor.name, factor.levels)) for factor in factors], choices


def imbalance(design: str, samples: int) -> str | None:
    """A warning for a number of samples that wastes the design's evenness."""
    above = 1 << (samples - 1).bit_length()
    if design != "sobol" or above == samples:
        return None
    return f"sobol covers the intervals most evenly with a power of 2, such as {above // 2} or {above}"


def _shares(design: str, samples: int, dimensions: int, seed: int) -> np.ndarray:
    from scipy.stats import qmc  # takes most of a second

    if design == "lhs":
        return qmc.LatinHypercube(dimensions, rng=seed).random(samples)
    return qmc.Sobol(dimensions, rng=seed).random_base2((samples - 1).bit_length())[:samples]


def _spread(shares: np.ndarray, first: float, last: float) -> list[float]:
    """To the 12 digits that are shown, so that a level typed back is the same level, and its run the same run."""
    low, high = sorted((first, last))
    rounded = [float(f"{value:.12g}") for value in (low * (1 - shares) + high * shares).tolist()]
    return np.clip(rounded, low, high).tolist()
