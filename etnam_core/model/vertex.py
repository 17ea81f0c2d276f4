"""What RACAT and POP hand to each other: an optimal basis in numbers, and the ways in which its duals can move."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np


class Sparse(NamedTuple):
    """A matrix that is mostly zeros. SciPy's takes longer to import than a small solve."""

    start: np.ndarray  # row i has value[start[i]:start[i + 1]] in those entries of `column`
    column: np.ndarray
    value: np.ndarray
    width: int

    @property
    def row(self) -> np.ndarray:
        """[entry]"""
        return np.repeat(np.arange(len(self.start) - 1), np.diff(self.start))

    def times(self, vector: np.ndarray) -> np.ndarray:
        return np.bincount(self.row, self.value * vector[self.column], len(self.start) - 1)

    def entries(self, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """For each entry of these rows: its row's position in `rows`, and its own in the matrix."""
        counts = self.start[rows + 1] - self.start[rows]
        whose = np.repeat(np.arange(len(rows)), counts)
        return whose, np.arange(len(whose)) + (self.start[rows + 1] - counts.cumsum())[whose]

    def dense(self, rows: np.ndarray) -> np.ndarray:
        matrix, (whose, at) = np.zeros((len(rows), self.width)), self.entries(rows)
        matrix[whose, self.column[at]] = self.value[at]
        return matrix


@dataclass(frozen=True, eq=False)
class Vertex:
    """The basic columns: first each group's key, then one more column for each tight limit.

    Limits are numbered by the model's layout. A group is a row of demands or, after those, a commodity's open pairs.
    """

    group: np.ndarray  # [column]
    flow: np.ndarray
    # Of the given columns: (start, row, value). A unit of flow on the i-th takes value[start[i]:start[i + 1]] of those
    # entries of `row`. A large model's would fill the memory, so they are asked for in parts.
    entries: Callable[[np.ndarray], tuple[np.ndarray, np.ndarray, np.ndarray]]
    full_entries: Callable[[np.ndarray], tuple[np.ndarray, np.ndarray, np.ndarray]]  # quicker; may lack limits not full
    tight: np.ndarray  # the limits whose slack is not basic
    limit: np.ndarray  # [limit]
    load: np.ndarray
    reported_load: np.ndarray  # of the plan shown, which may be another optimum than this vertex
    row_size: np.ndarray  # a usual entry for a unit of weight, to tell rounding from a small effect
    amount: np.ndarray  # [group]
    weight: np.ndarray
    has_amounts: bool  # false under max-flow, where the keys stand for nothing
    sign: float  # 1 if the value is minimised, and -1 if it is maximised
    equations: np.ndarray  # the limits that must be full, whose duals may be negative
    boundless: np.ndarray  # the groups whose amounts are only more than they could use
    turnover: np.ndarray  # [limit] what goes into and out of a balance, whose size is 0; NaN for other limits
    unseen: np.ndarray  # the balances that no user sees
    whole: np.ndarray  # [group] itself; or for a fair share, its demand
    prices: np.ndarray | None  # [row] each limit's dual and each group's price, in what is minimised; optimal only
    revenue: np.ndarray  # [group] what a unit more of its amount adds to the value besides
