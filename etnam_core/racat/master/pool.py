"""The column pool: every route found so far, and which of them are in the linear program at present."""

from collections.abc import Callable

import numpy as np

from etnam_core.model import Role
from etnam_core.racat import tolerances as tol
from etnam_core.racat.master.iterate import longer
from etnam_core.racat.problem import Columns, Paths, Problem, appended, chain, columns_of, loads, plan_loads, prices

Chosen = np.ndarray | slice  # column numbers, or a mask over the columns


class ColumnPool:
    """Column g is the shortfall of group g, and route r of `paths` is column groups + r.

    `paths` and `columns` are replaced and never written to, so warm starts can share them. A *large* pool differs in
    two ways. It grows and shrinks in place. And its columns have entries only for the *watched* limits: those that
    `loads` has found nearly full, that `prices` was given a dual for, or that were passed to `watch`.
    """

    def __init__(self, problem: Problem) -> None:
        self.problem, self.groups = problem, problem.groups
        none, start = np.zeros(0, np.int32), np.zeros(self.groups + 1, np.int64)
        modes = len(problem.model.modes) if problem.timeline is None else 0
        self.paths = Paths(none, start[:1], none, np.zeros((0, modes), np.int32), none)
        start[1:][problem.kept] = 1  # opening stock that finds no room makes up its equation
        entries = start.cumsum(), problem.openings.astype(np.int32), np.ones(len(problem.kept))
        self.columns = Columns(np.arange(self.groups, dtype=np.int32), np.zeros(self.groups), *entries)
        self.age = np.full(self.groups, tol.RETIRED, np.int32)  # [column] improving iterations since it was of use
        self.row_size = np.zeros(len(problem.limit))  # [limit] its largest entry for a unit of weight
        self.row_size[problem.equations] = (
            1 / problem.weight[np.r_[problem.kept, problem.model._needs.having(Role.INPUT)]]
        )
        self._watched: np.ndarray | None = None  # [limit] in a large pool
        self._last_flow, self._last_load = np.zeros(0), np.zeros(len(problem.limit))

    def __len__(self) -> int:
        return len(self.age)

    @property
    def group(self) -> np.ndarray:
        return self.columns.group

    @property
    def active(self) -> np.ndarray:
        """[column] the others are retired: out of the linear program until their price brings them back."""
        return self.age < tol.RETIRED

    @property
    def is_large(self) -> bool:
        return self._watched is not None

    def add(self, paths: Paths, check: Callable[[], None] = lambda: None) -> np.ndarray:
        """Return the new columns, which are active. If `check` raises, the pool is of no more use."""
        before = len(self)
        if before == self.groups and self._watched is None and self.are_many(paths, tol.MANY_IDLE_STEPS):
            load = plan_loads(self.problem, paths, self.problem.amount[self.problem.group[paths.demand]])
            self.expect(paths, load, np.zeros(len(load)))
        if self._watched is not None:
            columns = self._with_columns_of(paths, check)  # first, as it settles the methods of modes not travelled
            self.adopt(self.paths.extended(paths, True), columns, self.row_size)
        elif len(paths.demand):
            more = columns_of(self.problem, paths, self.row_size)
            self.adopt(self.paths.extended(paths), self.columns.extended(more), self.row_size)
        return np.arange(before, len(self))

    def least_gain(self, gain: np.ndarray, is_last: bool) -> float:
        """What a route must gain to be among the few that a large pool takes at a time."""
        most = max(int((tol.LAST_ADDED_SHARE if is_last else tol.ADDED_SHARE) * self.groups), tol.ENTERING)
        return (
            float(np.partition(gain, -most - 1)[-most - 1]) * tol.CLEAR_GAIN
            if self.is_large and len(gain) > most
            else 0.0
        )

    def expect(self, paths: Paths, load: np.ndarray, duals: np.ndarray) -> None:
        """Tell an empty pool of its first routes, and of about what they will load."""
        watched = (load >= tol.WATCHED_EARLY * self.problem.limit) | (duals != 0)
        if self.are_many(paths) or (self.are_many(paths, tol.MANY_IDLE_STEPS) and self._are_idle(paths, watched)):
            self._watched = watched

    def _are_idle(self, paths: Paths, watched: np.ndarray) -> bool:
        """Whether most of the links on these routes have a limit that is not watched."""
        links = self.problem.layout.rows("link")
        use = plan_loads(self.problem, paths, np.ones(len(paths.demand)))[links]
        return bool(use @ (~watched & np.isfinite(self.problem.limit))[links] > tol.IDLE_SHARE * use.sum())

    def _with_columns_of(self, paths: Paths, check: Callable[[], None] = lambda: None) -> Columns:
        """In parts, so that the entries are never held twice."""
        group, cost, start, row, value = self.columns
        costs, starts = [cost], [start]
        for part in paths.parts(tol.STEPS_A_CALL):
            check()
            more = columns_of(self.problem, part, self.row_size, self._watched)
            row, value = appended(row, more.row), appended(value, more.value)
            costs.append(more.cost)
            starts.append(more.start)
        group = np.append(group, self.problem.group[paths.demand])
        return Columns(group, np.concatenate(costs), chain(starts), row, value)

    def are_many(self, paths: Paths, steps: float = np.inf) -> bool:
        """Whether these first routes make a large pool. Under max-flow every limit counts, as it bounds its routes."""
        problem, steps = self.problem, min(steps, tol.MANY_STEPS)
        return len(paths.arcs) >= steps and problem.objective.has_amounts and problem.timeline is None

    def watch(self, limits: np.ndarray) -> None:
        """See that the columns have their entries for these limits, given as numbers or as a mask."""
        if self._watched is None or self._watched[limits].all():
            return
        self._watched[limits] = True
        self.columns = self.columns.take(np.arange(self.groups), in_place=True)
        self.columns = self._with_columns_of(self.paths)

    def whole(self, chosen: np.ndarray) -> Columns:
        """These columns with their entries for every limit."""
        if self._watched is None:
            return self.columns.take(chosen)
        is_route, start = chosen >= self.groups, np.zeros(len(chosen) + 1, np.int64)
        routes = columns_of(self.problem, self.paths.take(chosen[is_route] - self.groups), self.row_size.copy())
        start[1:][is_route] = np.diff(routes.start)
        return Columns(self.group[chosen], self.columns.cost[chosen], start.cumsum(), routes.row, routes.value)

    def adopt(self, paths: Paths, columns: Columns, row_size: np.ndarray) -> None:
        """Take over routes whose columns are known already. They must begin with the present ones."""
        self.age = np.concatenate([self.age, np.zeros(len(columns.cost) - len(self), np.int32)])
        self.paths, self.columns, self.row_size[:] = paths, columns, np.maximum(self.row_size, row_size)

    def purge(self, unwanted: np.ndarray, needed: np.ndarray) -> np.ndarray | None:
        """Drop the `unwanted` routes that are not `needed`, if that frees much memory. Return the columns left."""
        if len(unwanted) < max(tol.FEW_COLUMNS, tol.PURGED_SHARE * len(self)):
            return None
        keep = np.ones(len(self), bool)
        keep[unwanted] = False
        keep[: self.groups] = True
        left, large = np.flatnonzero(keep | needed), self.is_large
        if large:
            flow = longer(self._last_flow, len(self.paths.demand)) * (keep | needed)[self.groups :]
            self._follow(flow)
            self._last_flow = flow[left[self.groups :] - self.groups]
        self.columns, self.age = self.columns.take(left, large), self.age[left]
        self.paths = self.paths.take(left[self.groups :] - self.groups, large)
        return left

    def activate(self, chosen: Chosen) -> None:
        self.age[chosen] = 0

    def retire(self, chosen: Chosen) -> None:
        self.age[chosen] = tol.RETIRED

    def grow_older(self, which: np.ndarray | bool = True) -> None:
        self.age += which

    def set_ages(self, columns: np.ndarray, ages: np.ndarray) -> None:
        self.age[columns] = ages

    def size_bare_rows(self, rows: np.ndarray) -> None:
        """Give a usual size to those of these rows that no route in the pool loads."""
        self.watch(rows)
        links = self.row_size[self.problem.layout.rows("link")]
        usual = np.median(links[links > 0]) if links.any() else self.row_size.max(initial=0.0)
        self.row_size[rows[self.row_size[rows] == 0]] = usual

    def loads(self, flow: np.ndarray) -> np.ndarray:
        if self._watched is None:
            return loads(self.columns, flow, len(self.row_size))
        load, limit = self._follow(flow[self.groups :]), self.problem.limit
        if not self._watched[load > tol.NEARLY_FULL * limit].all():
            self.watch(load >= tol.WATCHED_EARLY * limit)
        # A sum of changes gathers rounding, which only a limit far from full can bear.
        return np.where(self._watched | (limit == np.inf), loads(self.columns, flow, len(limit)), load.clip(0.0))

    def turnover(self, flow: np.ndarray) -> np.ndarray:
        """[limit] the mean of what goes into a balance and out of it, which stands for its size; and else 0."""
        if not self.problem.has_balances:
            return np.zeros(len(self.row_size))
        gross = loads(self.columns._replace(value=np.abs(self.columns.value)), flow, len(self.row_size))
        return gross * self.problem.layout.is_balance / 2

    def fuller_than(self, share: float, flow: np.ndarray, load: np.ndarray) -> np.ndarray:
        """[limit] whether more than this share of it is in use. `load` is that of `flow`."""
        return load + (1 - share) * self.turnover(flow) > share * self.problem.limit

    def _follow(self, flow: np.ndarray) -> np.ndarray:
        """The loads of these routes' flows, from the few that differ from the last."""
        change = flow.copy()
        change[: len(self._last_flow)] -= self._last_flow
        self._last_flow, self._last_load = flow.copy(), self._last_load + plan_loads(self.problem, self.paths, change)
        return self._last_load

    def prices(self, cost: np.ndarray, duals: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Each column's `cost` plus the duals of its limits, and each group's cheapest column."""
        if self._watched is not None:
            self.watch(duals != 0)
        return prices(self.columns, cost, duals, self.groups)
