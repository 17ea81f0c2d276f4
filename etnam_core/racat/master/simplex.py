"""The master solved to a vertex by the simplex method. Every answer, price and range comes from here."""

from collections.abc import Callable

import numpy as np

from etnam_core.racat import tolerances as tol
from etnam_core.racat.master.highs import OutOfPivots, solve_lp
from etnam_core.racat.master.iterate import Iterate, Row
from etnam_core.racat.master.lp import KeyedLp, rekey
from etnam_core.racat.master.master import HandOver, Master
from etnam_core.racat.master.phase import Phase
from etnam_core.racat.master.pool import ColumnPool
from etnam_core.racat.pricing import Offers
from etnam_core.racat.problem import Paths


class Simplex(Master):
    """A limit gets a row only once a plan has exceeded it (row generation).

    In an elastic phase it may still be exceeded, at a penalty that rises for as long as that is done. The penalty
    bounds its dual, which keeps the duals from swinging (dual stabilisation).
    """

    def __init__(self, pool: ColumnPool, phase: Phase, start: Iterate, may_hand_over: bool) -> None:
        super().__init__(pool, phase, start)
        if start.penalty is None:
            self.penalty = np.maximum(self._first_penalty, tol.PENALTY_OVER_DUAL * self.duals * pool.row_size)
        self.limit, self.amount = pool.problem.limit, pool.problem.amount  # but for rounding: see `begin`
        self.equations = np.zeros(len(self.duals), bool)  # [limit] whether it must be full
        self.equations[pool.problem.equations] = True
        for row in pool.problem.equations[self.status[pool.problem.equations] == Row.OUT]:
            self.status[row], self.penalty[row] = Row.SLACK, max(self.penalty[row], self._first_penalty)
        self.cost_unit = phase.usual_price  # of the last LP, for a unit of weight
        self.noise = 0.0  # a weight that is only rounding in the last LP
        self._may_hand_over = may_hand_over
        self._is_basis = False  # whether `basic` and `status` are known to form one
        self._feasible = False
        self._pivots = 0
        self._raised_at: int | None = None  # the count of pivots when big M last rose
        self._last_value = np.inf

    @property
    def name(self) -> str:
        return self.phase.name

    def solve(self, check: Callable[[], None]) -> np.ndarray | None:
        pool, problem = self.pool, self.problem
        self._cost = cost = self.cost()
        self.cost_unit = unit = self._cost_unit(self.prices(cost)[0])
        margin = tol.REDUCED_COST * unit * problem.weight
        long_iteration = self._pivots + tol.LONG_ITERATION
        while True:
            self._solve_lp(cost, unit, check)
            if (load := self.add_violated_rows()) is None:
                continue
            self._price, self._cheapest = price, cheapest = self.prices(cost)
            self._better = price < (price[self.key] - margin)[pool.group]
            self._returning = np.flatnonzero(self._better & ~self.basic & ~pool.active)
            if not len(self._returning) or not self._pool_before_search:
                break
            self._recall(self._returning)
            if self._pivots > long_iteration:
                self._raise_penalties(load)
                return None
        exceeded = self._raise_penalties(load)
        self._settled = not (exceeded or len(self._returning) or self._cost_unit(price) < unit / tol.FINER_UNIT)
        return (price[cheapest] - margin)[problem.group]

    def add_routes(self, offers: Offers) -> bool:
        problem, demand = self.problem, offers.paths.demand
        least = self._price[self._cheapest]
        np.minimum.at(least, problem.group[demand], offers.price[demand])
        self.dual_value = -np.inf
        if offers.exact:
            self.prove(least)

        value = self._phase_value(np.flatnonzero(self.flow))
        if value < self._last_value - tol.IMPROVED * abs(value):
            self.pool.grow_older()
        self._last_value = value
        self.pool.activate(self.basic | self._better)
        self._enter(offers.paths)
        return self._settled and not len(demand)

    def prove(self, least: np.ndarray) -> None:
        """Take the bound from each group's `least` price of any route at the present duals."""
        asked, priced, unbounded = self.amount > 0, self.duals != 0, self.problem.objective.unbounded
        least = least.copy()
        least[unbounded] = (
            self.cost()[unbounded] if len(unbounded) else 0.0
        )  # rounding times plenty would be no rounding
        self.dual_value = float(least[asked] @ self.amount[asked] - self.duals[priced] @ self.limit[priced])

    def has_plan(self, gap: float | None, bound: float) -> bool:
        return self._feasible

    def begin(self, phase: Phase) -> None:
        """Go on from this vertex with other costs."""
        if phase.big_m != self.phase.big_m:
            self.penalty *= phase.big_m / self.phase.big_m
            self._raised_at = self._pivots
        if phase.shortfall_price == np.inf:
            groups = self.pool.groups
            # What is still short or in excess is rounding, but removing it could leave the LP with no solution.
            self.limit = np.maximum(self.limit, self.loads())
            self.amount = self.amount - self.flow[:groups] * self._basic_shortfalls
            self.basic[:groups] &= ~self._basic_shortfalls | (self.key < groups)
            self._is_basis = False
        self.phase, self._last_value = phase, np.inf
        self.status[self.status == Row.OVER] = Row.SLACK
        self._forget_duals()

    def go_on_from(self, other: "Simplex") -> None:
        """For a master that was made from a copy of the other's iterate."""
        self.limit, self.amount, self.noise = other.limit, other.amount, other.noise
        self._is_basis = self._feasible = True

    def keep_incumbent(self) -> None:
        self.incumbent = self.flow.copy()

    @property
    def has_artificials(self) -> bool:
        """Whether a shortfall that is not allowed, or an excess, is basic. Even at 0 it would spoil the prices."""
        return bool(self._basic_shortfalls.any() or (self.status == Row.OVER).any())

    def start_on(self, columns: np.ndarray) -> None:
        """Put the groups of `columns` on them, and any group whose amount has changed on its key."""
        problem, group = self.problem, self.pool.group
        self._make_key(columns)
        changed = np.abs(np.bincount(group, self.flow, problem.groups) - self.amount) > tol.SAME_AMOUNT * self.amount
        self.flow[changed[group]] = 0.0
        self.flow[self.key[changed]] = self.amount[changed]

    def admit(self, offered: np.ndarray) -> None:
        """Let the first routes into the LP. They are active already, which is all that it takes here."""

    def is_congested(self) -> bool:
        return self.rows >= tol.MANY_VIOLATED

    def add_violated_rows(self) -> np.ndarray | None:
        """Give a row to each limit that the plan exceeds. If there is none, return the loads."""
        load = self.loads()
        violated = np.flatnonzero((load > self.limit * (1 + tol.VIOLATED)) & (self.status == Row.OUT))
        self.status[violated] = Row.OVER
        # Once the duals are about right, an excess that is far cheaper than they are would only draw the plan astray.
        level = (self.duals * self.pool.row_size).max(initial=0.0) if self.convergence else 0.0
        self.penalty[violated] = max(self._first_penalty, level)
        return None if len(violated) else load

    def add_detours(self, paths: Paths) -> None:
        self._add(paths)

    @property
    def _elastic(self) -> bool:
        return self.phase.elastic

    @property
    def _basic_shortfalls(self) -> np.ndarray:
        return self.basic[: self.pool.groups] & self.problem.objective.must & self.problem.exists

    def _cost_unit(self, price: np.ndarray) -> float:
        return self.phase.cost_unit((price[self.key] / self.problem.weight)[self.problem.exists])

    def _solve_lp(self, cost: np.ndarray, cost_unit: float, check: Callable[[], None]) -> None:
        self.pool.activate(
            np.append(self.problem.kept, self.problem.objective.unbounded)
        )  # or an equation might have no solution
        wanted = (self.basic | self.pool.active) & (cost < np.inf)
        wanted[self.key] = False
        chosen, bound = self._lp_columns(wanted)
        form = KeyedLp(
            self.pool,
            self.iterate,
            chosen,
            bound,
            cost,
            cost_unit,
            self._elastic,
            self.limit,
            self.amount,
            self.equations,
        )
        try:
            solution = solve_lp(form.lp, form.basic, form.slack, self._is_basis, self._pivots_left(), check)
        except OutOfPivots:
            raise HandOver(self.iterate._replace(penalty=None)) from None
        self._pivots += solution.pivots
        self.status[form.rows] = form.row_status(solution)
        self.duals[:], self.flow[:], self.basic[:] = 0.0, 0.0, False
        self.duals[form.rows] = form.duals(solution)
        self.flow[chosen], self.basic[chosen] = form.flows(solution)
        self.basic[self.key] = True
        self._settle_keys(form.emptied(solution))
        self._is_basis, self.noise = True, tol.LP_NOISE * form.flow_unit

    def _pivots_left(self) -> int | None:
        """Before the augmented Lagrangian takes over. It may do so again when big M has risen."""
        if not (self._may_hand_over and self.phase.elastic):
            return None
        if self.rows <= tol.SPREAD_ROWS and np.count_nonzero(self.flow) >= tol.SPREAD_ROUTES * len(self.problem.group):
            return None
        if self.convergence is None:
            return max(tol.TRIAL_PIVOTS - self._pivots, 1)
        if self._raised_at is None:
            return None
        return max(self._raised_at + max(tol.TRIAL_PIVOTS, tol.PIVOTS_A_ROW * self.rows) - self._pivots, 1)

    def _raise_penalties(self, load: np.ndarray) -> bool:
        """On every limit that the plan exceeds. Return whether there is one."""
        rows = np.flatnonzero(self.status == Row.OVER)
        excess = load[rows] - self.problem.limit[rows]
        size = (load + self.pool.turnover(self.flow))[rows]
        over = rows[excess > np.minimum(self.noise * self.pool.row_size[rows], tol.EXCESS * size)]
        self.penalty[over] *= tol.PENALTY_RISE
        self._feasible = not len(over) and not self.problem.objective.falls_short(self.flow, self.noise)
        return len(over) > 0

    def _recall(self, columns: np.ndarray) -> np.ndarray:
        """Activate the best of these columns. Where many pairs share a detour, a few settle its price."""
        most = tol.ENTERING + self.rows
        if len(columns) > most:
            group = self.pool.group[columns]
            gain = (self._price[self.key[group]] - self._price[columns]) * self._volume(group)
            columns = columns[np.lexsort((-gain, self._cheapest[group] != columns))[:most]]
        self.pool.activate(columns)
        return columns

    def _make_key(self, columns: np.ndarray) -> None:
        """Let each column take over from its group's key, flow and all."""
        group = self.pool.group[columns]
        old = self.key[group]
        flow = self.flow[old]
        self.basic[old], self.flow[old] = False, 0.0
        self.basic[columns], self.flow[columns], self.key[group] = True, flow, columns

    # The rest is what differs when the groups have no amounts: see FlowSimplex.

    @property
    def _first_penalty(self) -> float:
        return self.phase.usual_price

    @property
    def _pool_before_search(self) -> bool:
        """Whether retired routes that would pay are tried before the network is searched."""
        return True

    def _volume(self, group: np.ndarray) -> np.ndarray | float:
        return self.amount[group]

    def _phase_value(self, used: np.ndarray) -> float:
        return float(self.flow[used] @ self._cost[used])

    def _lp_columns(self, wanted: np.ndarray) -> tuple[np.ndarray, np.ndarray | None]:
        """The columns of the LP; and the most that each could carry, where no amount bounds it."""
        return np.flatnonzero(wanted & (self.amount > 0)[self.pool.group]), None

    def _settle_keys(self, emptied: np.ndarray) -> None:
        self.basic[self.key[emptied]] = False
        rekey(self.pool.group, self.basic, self.flow, self.key, self.amount)

    def _enter(self, paths: Paths) -> None:
        # An amount of 0 has no place in the LP, but its price is that of its cheapest route.
        empty = self.problem.exists & (self.amount == 0)
        self._make_key(self._cheapest[empty & self._better[self._cheapest]])
        added = self._add(paths)
        if self.convergence and len(added) > tol.ENTERING + tol.ENTERING_A_ROW * self.rows:
            self.pool.retire(added)  # until `_recall` picks from them

    def _forget_duals(self) -> None:
        self.duals[:] = 0.0
