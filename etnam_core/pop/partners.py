"""Limits that help only together: more of all of them is worth more than its parts."""

from collections.abc import Callable
from typing import Protocol

import numpy as np

_MOST_OTHERS = 40
_SAME = 1e-9  # share within which two prices are equal

Lowest = Callable[[list[int]], np.ndarray | None]


class Extremes(Protocol):
    """Of the optimal duals, as RACAT finds them."""

    def prepare(self, lowest: list[int], highest: list[int]) -> None: ...

    def of_limits(self, limits: list[int], sign: int) -> np.ndarray | None: ...

    def guess_lowest(self, limits: list[int]) -> np.ndarray | None: ...

    def of_amount(self, groups: np.ndarray, sign: int) -> float: ...


def partners(
    extremes: Extremes, row: int, low: np.ndarray, high: np.ndarray, row_size: np.ndarray
) -> tuple[list[int], float] | None:
    """Other limits beside which `row` is worth more than alone, and the worth of one more unit of each and of it.

    Its dual is least in `low` and higher in `high`. Guesses only choose the set: its worth is always proven.
    """
    alone = low[row]
    if alone >= high[row] * (1 - _SAME):
        return None

    def proven(limits: list[int]) -> np.ndarray | None:
        return extremes.of_limits(limits, -1)

    def joint(others: list[int], lowest: Lowest) -> float:
        """0 if the limit adds no more to the others than it is worth alone."""
        both = _worth(lowest, [row, *others])
        bar = both * (1 - _SAME) - alone
        if bar <= 0 or _worth(lowest, others) >= bar:
            return 0.0
        return both if lowest is proven else joint(others, proven)

    for lowest in (extremes.guess_lowest, proven):
        others: list[int] = []
        duals: np.ndarray | None = low
        while duals is not None and len(others) < _MOST_OTHERS:
            taken = np.where(duals > high * (1 + _SAME), (duals - high) * row_size, 0.0)  # over from this limit
            taken[[row, *others]] = 0.0
            if not taken.any():
                break
            others.append(int(np.argmax(taken >= taken.max() * (1 - _SAME))))
            if worth := joint(others, lowest):
                for other in others[:-1]:
                    fewer = [each for each in others if each != other]
                    if less := joint(fewer, lowest):
                        others, worth = fewer, less
                return sorted(others), worth
            duals = lowest([row, *others])
    return None


def _worth(lowest: Lowest, limits: list[int]) -> float:
    duals = lowest(limits)
    assert duals is not None  # no dual is negative
    return float(duals[limits].sum())
