"""The ratio tests of ranging. Each row's `extremes` are the largest relative fall and rise of any quantity."""

import numpy as np

from etnam_core.kernel import kernel

_ROUNDING = 1e-11
_SPAN = 32  # quantities that share a bound
_MARGIN = 1 + 1e-9  # widens a bound against rounding

Entries = tuple[np.ndarray, np.ndarray, np.ndarray]  # the start, row and value of some columns


def span_bounds(response: np.ndarray, scale: np.ndarray) -> np.ndarray:
    """[tight limit, 2 * span] the largest relative rise and fall in each span, for a unit more of the limit."""
    rate, starts = response * scale, np.arange(0, len(scale), _SPAN)
    bounds = np.zeros((len(response), len(starts), 2))
    if bounds.size:
        bounds[..., 0], bounds[..., 1] = np.maximum.reduceat(rate, starts, 1), -np.minimum.reduceat(rate, starts, 1)
    return bounds.clip(0.0).reshape(len(response), 2 * len(starts))


@kernel
def note_extremes(response: np.ndarray, scale: np.ndarray, extremes: np.ndarray) -> None:
    """Of each tight limit, over a block of quantities."""
    for t in range(len(response)):
        fall, rise = extremes[t, 0], extremes[t, 1]
        for i in range(len(scale)):
            rate = response[t, i] * scale[i] if abs(response[t, i]) > _ROUNDING else 0.0
            fall, rise = max(fall, -rate), max(rise, rate)
        extremes[t, 0], extremes[t, 1] = fall, rise


@kernel
def follow_amounts(
    keys: Entries,
    own: int,
    place: np.ndarray,
    position: np.ndarray,
    per_level: np.ndarray,
    low: int,
    response: np.ndarray,
    scale: np.ndarray,
    bounds: np.ndarray,
    extremes: np.ndarray,
) -> None:
    """An amount moves its key's flow and slacks directly, and a block of quantities through its key's tight limits.

    The block begins at position `low`, and the first key's flow is quantity `own`. A span of the block is passed over
    if its bounds cannot beat the extremes so far.
    """
    start, row, value = keys
    width, sides = len(scale), bounds.shape[1]
    through, shares = np.zeros(len(response), np.int64), np.zeros(len(response))
    direct, touched, bound, change = np.zeros(width), np.zeros(width, np.int64), np.zeros(sides), np.zeros(_SPAN)
    for g in range(len(extremes)):
        fall, rise, count, size = extremes[g, 0], extremes[g, 1], 0, 0
        for at in range(start[g], start[g + 1]):
            t = place[np.uint32(row[at])]
            if t >= 0:
                through[count], shares[count] = t, value[at]
                count += 1
        for side in range(sides if count else 0):
            bound[side] = 0.0
        for at in range(start[g], start[g + 1] + 1):
            is_flow = at == start[g + 1]
            quantity, effect = (own + g, 1.0) if is_flow else (np.int64(row[at]), -value[at])
            i, rate = position[quantity] - low, effect * per_level[quantity]
            if count and 0 <= i < width:
                direct[i], touched[size] = effect, i
                bound[i // _SPAN * 2 + (effect > 0)] += abs(rate)
                size += 1
            elif (count == 0 or position[quantity] < 0) and (is_flow or place[quantity] < 0):
                fall, rise = max(fall, -rate), max(rise, rate)
        for j in range(count):
            share, source = shares[j], bounds[through[j]]
            for side in range(sides if share > 0 else 0):
                bound[side] += share * source[side]
            for side in range(0 if share > 0 else sides):  # then a rise is a fall
                bound[side] -= share * source[side ^ 1]
        for span in range(sides // 2 if count else 0):
            if bound[2 * span] * _MARGIN <= fall and bound[2 * span + 1] * _MARGIN <= rise:
                continue
            first, length = np.uint64(span * _SPAN), np.uint64(min(_SPAN, width - span * _SPAN))
            for k in range(length):
                change[k] = 0.0
            for j in range(count):
                share, t = shares[j], np.uint64(through[j])
                for k in range(length):
                    change[k] -= share * response[t, first + k]
            for k in range(length):
                total = change[k] + direct[first + k]
                rate = total * scale[first + k] if abs(total) > _ROUNDING else 0.0
                fall, rise = max(fall, -rate), max(rise, rate)
        for j in range(size):
            direct[touched[j]] = 0.0
        extremes[g, 0], extremes[g, 1] = fall, rise
