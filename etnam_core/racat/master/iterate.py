"""A primal and dual point of the master, as one method hands it to the other or to a saved basis."""

from enum import IntEnum
from typing import NamedTuple

import numpy as np

from etnam_core.racat.problem import Problem


class Row(IntEnum):
    """The status of a limit in the basis. Saved bases hold these numbers."""

    OUT = 0  # never exceeded so far, so left out of the linear program
    SLACK = 1
    TIGHT = 2
    OVER = 3  # exceeded, at its penalty


class Convergence(NamedTuple):
    """How far the augmented Lagrangian has come. Saved bases hold these names."""

    gap: float  # what the flows overpay and the limits are off by, as a share of the routes' cost
    least_gap: float
    stalls: int = 0  # iterations since `least_gap` last fell much
    rounds: int = 0
    done: bool = False
    scale: float = 0.0  # of the step sizes, over their usual ones; 0 until an amount falls short that must not


class Iterate(NamedTuple):
    flow: np.ndarray  # [column]
    basic: np.ndarray  # [column]
    incumbent: np.ndarray  # [column] the flows of the big-M phase, while phase I seeks to prove them
    key: np.ndarray  # [group] its main basic column; the others are written as differences from it
    status: np.ndarray  # [limit] a Row
    duals: np.ndarray  # [limit] never negative
    penalty: np.ndarray | None  # [limit] for a unit of weight: simplex's price of excess, or a multiplier's step size
    convergence: Convergence | None  # None until the augmented Lagrangian has begun

    def copied(self) -> "Iterate":
        return Iterate(*(part.copy() if isinstance(part, np.ndarray) else part for part in self))  # type: ignore[arg-type]

    def extended(self, columns: int) -> "Iterate":
        """With as many columns as the pool now has. The new ones carry nothing."""
        flow, basic, incumbent = (longer(values, columns) for values in (self.flow, self.basic, self.incumbent))
        return self._replace(flow=flow, basic=basic, incumbent=incumbent)


def empty_plan(problem: Problem) -> Iterate:
    """Nothing moves, and every group falls short of its whole amount."""
    groups, limits = problem.groups, len(problem.limit)
    by_column = problem.amount.copy(), np.ones(groups, bool), np.zeros(groups)
    return Iterate(*by_column, np.arange(groups), np.zeros(limits, np.int8), np.zeros(limits), None, None)


def longer(values: np.ndarray, length: int) -> np.ndarray:
    return np.concatenate([values, np.zeros(length - len(values), values.dtype)]) if length > len(values) else values
