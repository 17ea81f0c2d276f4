"""How a result follows a factor: between runs that agree on every other factor, or by correlation where none do.

A plain mean for each level goes wrong once infeasible, excluded or unfinished runs leave holes in a grid: a harsh level
survives only beside mild settings of the others, and so looks cheap. On a whole grid the two ways agree.
Each run counts by its weight.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from .weighted import mean, means

_NOISE = 1e-9  # of a value; two solves of one model can differ by as much
_FEWEST_RUNS = 4
_MOST_SHARED = 0.2  # of a factor's variance; above it, a correlation could as well be the other factors' doing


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


def without_noise(change: float | np.ndarray, size: float | np.ndarray) -> np.ndarray:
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


def against(level: np.ndarray, setting: np.ndarray, values: np.ndarray, weight: np.ndarray, reference: int) -> Response:
    """Each level's mean difference from the reference, over the settings where both have a value."""
    levels = level.max() + 1
    difference = values - beside(level, setting, values, reference)
    used = has_partner(setting, ~np.isnan(difference))
    if not used.any():
        return unknown(levels)
    anchors = used & (level == reference)
    centre = mean(values[anchors], weight[anchors])
    change = means(level[used], difference[used], weight[used], levels)
    return Response(without_noise(change, centre), centre, reference, int(used.sum()))


def between_cases(
    level: np.ndarray, setting: np.ndarray, values: np.ndarray, weight: np.ndarray, base: int
) -> Response:
    """Against the base level, unless the level that has a value most often lets more levels be compared."""
    commonest = int(np.bincount(level, has_partner(setting, ~np.isnan(values))).argmax())
    tried = [against(level, setting, values, weight, reference) for reference in dict.fromkeys((base, commonest))]
    return min(tried, key=lambda response: np.isnan(response.change).sum())


def along_numbers(
    level: np.ndarray, setting: np.ndarray, values: np.ndarray, weight: np.ndarray, base: int, sizes: np.ndarray
) -> Response:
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
    steps = means(rung[level[lower]], values[upper] - values[lower], weight[lower], len(ladder) - 1)
    if np.isnan(steps).any():
        return between_cases(level, setting, values, weight, int(ladder.min()))
    change = np.full(len(sizes), np.nan)
    change[ladder] = np.concatenate([[0.0], np.cumsum(steps)])
    reference = base if base in ladder else int(ladder.min())
    used = np.union1d(lower, upper)
    anchors = used[level[used] == reference]
    centre = mean(values[anchors], weight[anchors])
    return Response(without_noise(change - change[reference], centre), centre, reference, len(used))


def correlate(
    sizes: Sequence[np.ndarray], levels: Sequence[np.ndarray], group: np.ndarray, values: np.ndarray, weight: np.ndarray
) -> list[Response]:
    """For each factor, a rank correlation and the rise of a least-squares plane, both within groups of runs.

    Leaving out infeasible runs ties the factors together: a narrow bridge survives only beside low demand, and so looks
    harmless. The part of a factor's ranks that follows from the others' is therefore removed before correlating.
    `sizes` is [factor][level] and `levels` is [factor][run].
    """
    used = ~np.isnan(values)
    used &= np.bincount(group, used)[group] > 1
    group, values, weight = np.unique(group[used], return_inverse=True)[1], values[used], weight[used]
    # With no run to spare the plane passes through them all, whatever the truth is.
    if len(values) < _FEWEST_RUNS or len(values) <= len(sizes) + group.max() + 1:
        return [unknown(len(size)) for size in sizes]
    shares = [(size - size.min()) / np.ptp(size) for size in sizes]
    columns = [share[level[used]] for share, level in zip(shares, levels, strict=True)]
    plane = np.column_stack([_centred(column, group, weight) for column in columns])
    rises = np.linalg.lstsq(plane, _centred(values, group, weight))[0]
    centre = mean(values, weight)
    result = _ranks(np.round(values / (np.abs(values).max() or 1.0), 9), group, weight)
    responses = []
    own = _own_parts(np.column_stack([_ranks(column, group, weight) for column in columns]))
    for share, column, ranks, rise in zip(shares, columns, own, without_noise(rises, centre), strict=True):
        if ranks @ ranks < 1e-6:
            responses.append(unknown(len(share)))
            continue
        correlation = ranks @ result / np.sqrt((ranks @ ranks) * (result @ result)) if result.any() else 0.0
        change = rise * (share - mean(column, weight)) + 0.0
        responses.append(Response(change, centre, None, len(values), float(np.clip(correlation, -1, 1))))
    return responses


def independent(columns: Sequence[np.ndarray], group: np.ndarray) -> list[bool]:
    """For each factor, whether little of its order over the runs follows from the other factors and the groups."""
    alike = np.ones(len(group))
    ranks = [_ranks(column, np.zeros_like(group), alike) for column in columns]
    own = _own_parts(np.column_stack([_centred(column, group, alike) for column in ranks]))
    return [part @ part >= (1 - _MOST_SHARED) * (whole @ whole) for part, whole in zip(own, ranks, strict=True)]


def _own_parts(columns: np.ndarray) -> Iterator[np.ndarray]:
    """Each column, less its best fit from the others."""
    products = columns.T @ columns
    for at in range(len(products)):
        others = np.arange(len(products)) != at
        weights = np.ones(len(products))
        weights[others] = -np.linalg.lstsq(products[others][:, others], products[others, at])[0]
        yield columns @ weights


def _centred(values: np.ndarray, group: np.ndarray, weight: np.ndarray) -> np.ndarray:
    """Times the root of the weight, so that a plain product of two such columns is a weighted one."""
    return np.sqrt(weight) * (values - means(group, values, weight, group.max() + 1)[group])


def _ranks(values: np.ndarray, group: np.ndarray, weight: np.ndarray) -> np.ndarray:
    """Within each group and centred on 0; ties share a rank. scipy.stats would take a second to import."""
    order = np.unique(values, return_inverse=True)[1]
    tie = np.unique(group * len(values) + order, return_inverse=True)[1]
    counts = np.bincount(tie)
    return _centred((np.cumsum(counts) - counts / 2)[tie], group, weight)
