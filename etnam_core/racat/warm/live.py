"""A start that is still in memory, for a model in which only limits, amounts or prices differ from its own."""

from typing import Any, NamedTuple

import numpy as np

from etnam_core.racat import tolerances as tol
from etnam_core.racat.master import ColumnPool, Iterate, Simplex
from etnam_core.racat.pricing import Memory
from etnam_core.racat.problem import Problem, route_costs
from etnam_core.racat.warm.cache import are_same
from etnam_core.racat.warm.save import worth_keeping


class LiveStart(NamedTuple):
    """An optimal master and its last search. Nothing is named, saved or fitted, and neither is changed by its use."""

    master: Simplex
    memory: Memory | None

    def serves(self, problem: Problem) -> bool:
        """A large pool changes in place, so it cannot be shared."""
        ours, theirs = _entries(self.master.problem), _entries(problem)
        return not self.master.pool.is_large and len(ours) == len(theirs) and are_same(ours, theirs)

    def restore(self, pool: ColumnPool) -> Iterate:
        """`pool` must be empty."""
        master, problem, groups = self.master, pool.problem, pool.groups
        paths, columns, age = master.pool.paths, master.pool.columns, master.pool.age
        at = master.iterate.copied()._replace(penalty=None, convergence=None)
        if np.count_nonzero(~master.basic[groups:]) > tol.LIVE_SPARE + np.count_nonzero(master.basic):
            kept = np.flatnonzero(worth_keeping(master, tol.SPARE_A_TIGHT_ROW) | (np.arange(len(age)) < groups))
            paths, columns, age = paths.take(kept[groups:] - groups), columns.take(kept), age[kept]
            at = at._replace(flow=at.flow[kept], basic=at.basic[kept], key=np.searchsorted(kept, at.key))
        if not are_same(problem.objective.costs, master.problem.objective.costs):
            cost = route_costs(problem, problem.objective.costs, paths)
            columns = columns._replace(cost=np.append(np.zeros(groups), cost))
        pool.adopt(paths, columns, master.pool.row_size)
        pool.age[:] = age
        return at._replace(incumbent=np.zeros(len(pool)))


def _entries(problem: Problem) -> tuple[Any, ...]:
    """What decides the numbers of the groups and limits, and which entries a column has, and may move with a value."""
    needs, finite, time = problem.model._needs, np.isfinite(problem.limit), problem.timeline or ()
    return needs.role, needs.of, needs.period, problem.weight, problem.objective.wanted, finite, *time
