"""What column generation asks of a restricted master, whichever method solves it."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext

import numpy as np

from etnam_core.model import Role
from etnam_core.racat import tolerances as tol
from etnam_core.racat.master.iterate import Iterate
from etnam_core.racat.master.phase import Phase
from etnam_core.racat.master.pool import ColumnPool
from etnam_core.racat.pricing import Offers
from etnam_core.racat.problem import Paths, fitted


class HandOver(Exception):
    """The other method is to go on from this iterate."""

    def __init__(self, iterate: Iterate) -> None:
        self.iterate = iterate


class Master(ABC):
    """Owns the arrays of the `Iterate` that it starts from. Others may read them, and only it changes them."""

    def __init__(self, pool: ColumnPool, phase: Phase, start: Iterate) -> None:
        self.pool, self.problem, self.phase = pool, pool.problem, phase
        self.flow, self.basic, self.incumbent, self.key, self.status, self.duals, penalty, self.convergence = start
        self.penalty = np.zeros(len(self.duals)) if penalty is None else penalty
        self.dual_value = -np.inf  # the last pricing pass's bound on the value of this phase

    @property
    @abstractmethod
    def name(self) -> str:
        """Of its phase, in `Progress` and in saved bases."""

    @abstractmethod
    def solve(self, check: Callable[[], None]) -> np.ndarray | None:
        """Improve the flows and duals. Return the price below which a route of each demand has negative reduced cost.

        None says that there is more to do before routes are worth seeking. May raise HandOver.
        """

    @abstractmethod
    def add_routes(self, offers: Offers) -> bool:
        """Take the answer to the last `solve`, and return whether this phase is at its optimum."""

    @abstractmethod
    def has_plan(self, gap: float | None, bound: float) -> bool:
        """Whether the flows keep every limit and deliver every amount that they must."""

    def arithmetic(self) -> AbstractContextManager[None]:
        """The settings under which an iteration runs."""
        return nullcontext()

    @property
    def iterate(self) -> Iterate:
        by_column = self.flow, self.basic, self.incumbent
        return Iterate(*by_column, self.key, self.status, self.duals, self.penalty, self.convergence)

    @property
    def rows(self) -> int:
        return int(np.count_nonzero(self.status))

    @property
    def value(self) -> float:
        return self.problem.objective.value(self.pool.columns, self.flow)

    @property
    def gross(self) -> float:
        """The size of the sums that make up the value: a profit may be a small difference of large ones."""
        return abs(self.value) + float(self.problem.objective.revenue @ self.problem.amount)

    def cost(self) -> np.ndarray:
        """[column] in this phase; inf bars it."""
        return self.phase.column_costs(self.pool.columns)

    def loads(self) -> np.ndarray:
        return self.pool.loads(self.flow)

    def prices(self, cost: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return self.pool.prices(cost, self.duals)

    def flows_within_limits(self, overload: float = 0.0) -> np.ndarray:
        """The flows, each cut back as far as the most exceeded of its limits demands."""
        flow, limit = self.flow, self.problem.limit
        inputs, supplying = self.problem.layout.rows("inputs"), self.problem.model._needs.having(Role.INPUT)
        for _ in range(tol.MOST_CUTS):  # fewer inputs allow fewer batches, and so on down the chain
            load, turnover = self.pool.loads(flow), self.pool.turnover(flow)
            allowed, taken = (
                limit + (turnover - load / 2) * (turnover > 0),
                np.where(turnover > 0, turnover + load / 2, load),
            )
            if not (over := taken > allowed * (1 + overload)).any():
                if not (spare := allowed[inputs] > taken[inputs] * (1 + overload)).any():
                    return flow
                share = np.ones(self.pool.groups)  # a plant takes no more than its batches use
                share[supplying][spare] = taken[inputs][spare].clip(0.0) / allowed[inputs][spare]
                flow = flow * share[self.pool.group]
                continue
            flow = fitted(
                self.pool.columns, flow, np.divide(allowed.clip(0.0), taken, out=np.ones(len(load)), where=over)
            )
            if not self.problem.has_balances:
                return flow
        return np.zeros(len(flow))

    def follow_pool(self) -> None:
        """Take in the columns that have been added, with no flow."""
        at = self.iterate.extended(len(self.pool))
        self.flow, self.basic, self.incumbent = at.flow, at.basic, at.incumbent

    def _add(self, paths: Paths) -> np.ndarray:
        added = self.pool.add(paths)
        self.follow_pool()
        return added

    def _purge(self, unwanted: np.ndarray) -> None:
        """The columns may change their numbers."""
        left = self.pool.purge(unwanted, self.basic | (self.flow > 0) | (self.incumbent > 0))
        if left is not None:
            number = np.zeros(len(self.flow), np.int64)
            number[left] = np.arange(len(left))
            self.flow, self.basic, self.incumbent = self.flow[left], self.basic[left], self.incumbent[left]
            self.key = number[self.key]
