"""Effects of factors that all move at once, as sampled ones do."""

from collections.abc import Iterator, Sequence

import numpy as np

from .matched import Response, unknown, without_noise

_FEWEST_RUNS = 4
_MOST_SHARED = 0.2  # of a factor's variance; above it, a correlation could as well be the other factors' doing


def correlate(
    sizes: Sequence[np.ndarray], levels: Sequence[np.ndarray], group: np.ndarray, values: np.ndarray
) -> list[Response]:
    """For each factor, a rank correlation and the rise of a least-squares plane, both within groups of runs.

    Leaving out infeasible runs ties the factors together: a narrow bridge survives only beside low demand, and so looks
    harmless. The part of a factor's ranks that follows from the others' is therefore removed before correlating.
    `sizes` is [factor][level] and `levels` is [factor][run].
    """
    used = ~np.isnan(values)
    used &= np.bincount(group, used)[group] > 1
    group, values = np.unique(group[used], return_inverse=True)[1], values[used]
    # With no run to spare the plane passes through them all, whatever the truth is.
    if len(values) < _FEWEST_RUNS or len(values) <= len(sizes) + group.max() + 1:
        return [unknown(len(size)) for size in sizes]
    shares = [(size - size.min()) / np.ptp(size) for size in sizes]
    columns = [share[level[used]] for share, level in zip(shares, levels, strict=True)]
    plane = np.column_stack([_centred(column, group) for column in columns])
    rises = np.linalg.lstsq(plane, _centred(values, group))[0]
    centre = float(values.mean())
    result = _ranks(np.round(values / (np.abs(values).max() or 1.0), 9), group)
    responses = []
    own = _own_parts(np.column_stack([_ranks(column, group) for column in columns]))
    for share, column, ranks, rise in zip(shares, columns, own, without_noise(rises, centre), strict=True):
        if ranks @ ranks < 1e-6:
            responses.append(unknown(len(share)))
            continue
        correlation = ranks @ result / np.sqrt((ranks @ ranks) * (result @ result)) if result.any() else 0.0
        change = rise * (share - column.mean()) + 0.0
        responses.append(Response(change, centre, None, len(values), float(np.clip(correlation, -1, 1))))
    return responses


def independent(columns: Sequence[np.ndarray], group: np.ndarray) -> list[bool]:
    """For each factor, whether little of its order over the runs follows from the other factors and the groups."""
    ranks = [_ranks(column, np.zeros_like(group)) for column in columns]
    own = _own_parts(np.column_stack([_centred(column, group) for column in ranks]))
    return [part @ part >= (1 - _MOST_SHARED) * (whole @ whole) for part, whole in zip(own, ranks, strict=True)]


def _own_parts(columns: np.ndarray) -> Iterator[np.ndarray]:
    """Each column, less its best fit from the others."""
    products = columns.T @ columns
    for at in range(len(products)):
        others = np.arange(len(products)) != at
        weights = np.ones(len(products))
        weights[others] = -np.linalg.lstsq(products[others][:, others], products[others, at])[0]
        yield columns @ weights


def _centred(values: np.ndarray, group: np.ndarray) -> np.ndarray:
    return values - (np.bincount(group, values) / np.bincount(group))[group]


def _ranks(values: np.ndarray, group: np.ndarray) -> np.ndarray:
    """Within each group and centred on 0; ties share a rank. scipy.stats would take a second to import."""
    order = np.unique(values, return_inverse=True)[1]
    _, tie, counts = np.unique(group * len(values) + order, return_inverse=True, return_counts=True)
    return _centred((np.cumsum(counts) - counts / 2)[tie], group)
