"""The rounds of column generation, from a start to a proven answer."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from etnam_core.errors import SolverError
from etnam_core.model.model import Model
from etnam_core.model.plan import Outcome
from etnam_core.model.vertex import Vertex
from etnam_core.racat import answer, restart
from etnam_core.racat.basis import Basis
from etnam_core.racat.control import Control, Progress, StopSolve
from etnam_core.racat.highs import TOLERANCE
from etnam_core.racat.master import RETIRED, Master, Phase, Row
from etnam_core.racat.pricing import cheapest_routes
from etnam_core.racat.problem import Problem
from etnam_core.racat.routes import prices
from etnam_core.racat.simplex import solve_master
from etnam_core.racat.unbounded import first_flow_bound, flow_bound
from etnam_core.racat.warmup import load_kernels

_SHORTFALL_FACTOR = 1e3
_LARGEST_SHORTFALL_FACTOR = 1e10
_MOST_ROUNDS = 100_000


class Result(NamedTuple):
    outcome: Outcome
    basis: Callable[[], Basis]
    vertex: Callable[[], Vertex]


def optimise(model: Model, start: Basis | None, control: Control) -> Result:
    load_kernels()
    control.begin()
    master = Master(Problem(model))
    search = _Search(master, control)
    try:
        search.begin(start)
        search.run()
    except StopSolve as stop:
        if master.problem.max_flow:
            search.bound_flow()
        outcome = answer.stopped(master, str(stop), control)
    else:
        outcome = answer.proven(master, search.dual_value, search.noise, control)
    return Result(
        outcome,
        lambda: restart.save(master, finished=outcome.status != "stopped"),
        lambda: answer.vertex(master, outcome),
    )


class _Search:
    def __init__(self, master: Master, control: Control) -> None:
        self.master, self.problem, self.control = master, master.problem, control
        self.rounds = 0
        self.noise = 0.0  # a weight that is only rounding
        self.dual_value = -np.inf  # the last round's bound on its phase's own objective
        self.last_value = np.inf
        self.feasible = False

    def begin(self, start: Basis | None) -> None:
        master, problem = self.master, self.problem
        if start is not None and restart.restore(master, start):
            return
        master.bound = first_flow_bound(problem) if problem.max_flow else 0.0
        # Every group starts on one route: its saved one, or else the cheapest in an empty network.
        unrouted = np.ones(master.groups, bool)
        unrouted[master.columns.group[master.groups :]] = False
        ceiling = np.where(unrouted[problem.group], np.inf, 0.0)
        if ceiling.any():
            master.add(cheapest_routes(problem, problem.costs, np.zeros_like(master.duals), ceiling).paths)
        cost = master.columns.cost.copy()
        cost[: master.groups] = np.inf
        _, cheapest = prices(master.columns, cost, master.duals, master.groups)
        routed = cheapest[cheapest >= master.groups]
        self._set_prices(routed)
        if not problem.max_flow:
            master.make_key(routed[unrouted[master.columns.group[routed]]])
            carried = np.bincount(master.columns.group, master.flow, master.groups)
            changed = np.abs(carried - problem.amount) > 1e-12 * problem.amount
            master.flow[changed[master.columns.group]] = 0.0
            master.flow[master.key[changed]] = problem.amount[changed]
        rows = np.flatnonzero(master.state)
        master.excess_price[rows] = np.maximum(self._first_price(), 4 * master.duals[rows] * master.row_size[rows])
        self._admit_rows(master.loads())

    def _set_prices(self, routed: np.ndarray) -> None:
        master, problem = self.master, self.problem
        group = master.columns.group[routed]
        cost = master.columns.cost[routed] / problem.weight[group]
        if cost.any():
            master.usual_price = float(cost[cost > 0].mean())
        else:
            costs = problem.costs
            terms = (costs.factor.max(axis=0, initial=0) @ costs.term).ravel()
            terms += problem.usage.work * (problem.usage.use @ costs.price).max(initial=0)
            master.usual_price = float(np.median(terms[terms > 0])) if terms.any() else 1.0
        penalty = (problem.penalty / problem.weight)[~problem.must & problem.exists]
        dearest = max(master.usual_price, cost.max(initial=0), penalty.max(initial=0))
        master.shortfall_price = float(_SHORTFALL_FACTOR * dearest)

    def _first_price(self) -> float:
        master = self.master
        return 2 * master.shortfall_price if self.problem.max_flow else master.usual_price

    def _admit_rows(self, load: np.ndarray) -> bool:
        """Give a row to each limit that the plan exceeds."""
        master = self.master
        exceeded = np.flatnonzero((load > self.problem.limit * (1 + 1e-11)) & (master.state == Row.OUT))
        master.state[exceeded] = Row.OVER
        master.excess_price[exceeded] = self._first_price()
        return len(exceeded) > 0

    def run(self) -> None:
        while self.rounds < _MOST_ROUNDS:
            self.control.check(self.rounds)
            done = self._round() and self._next_phase()
            self.rounds += 1
            self.master.iteration += 1
            self._report(done)
            if done:
                return
        raise SolverError(f"no proof of an optimum after {_MOST_ROUNDS} rounds")

    def _round(self) -> bool:
        """Solve the master and look for better routes. Return whether this phase is over."""
        master, problem = self.master, self.problem
        cost = master.cost()
        unit = self._cost_unit(prices(master.columns, cost, master.duals, master.groups)[0])
        while True:
            self.noise = solve_master(master, cost, unit, self.control.check)
            load = master.loads()
            if not self._admit_rows(load):
                break
        rows = np.flatnonzero(master.state == Row.OVER)
        excess = load[rows] - problem.limit[rows]
        over = rows[excess > np.minimum(self.noise * master.row_size[rows], 1e-9 * load[rows])]
        master.excess_price[over] *= 8
        self.feasible = not len(over) and not self._falls_short()

        price, cheapest = prices(master.columns, cost, master.duals, master.groups)
        group = master.columns.group
        finer = self._cost_unit(price) < unit / 10
        margin = 2 * TOLERANCE * unit * problem.weight
        offers = cheapest_routes(
            problem,
            master.link_costs,
            master.duals,
            np.maximum(price[cheapest] - margin, 0.0)[problem.group],
            self.control.check,
        )
        least = price[cheapest]
        np.minimum.at(least, problem.group[offers.paths.demand], offers.price[offers.paths.demand])
        self._bound(least)

        retired = master.idle >= RETIRED
        used = np.flatnonzero(master.flow)
        value = float(master.flow[used] @ (cost[used] - cost[group[used]] if problem.max_flow else cost[used]))
        if value < self.last_value - 1e-9 * abs(value):
            master.idle += 1
        self.last_value = value
        better = price < (price[master.key] - margin)[group]
        returning = better & ~master.basic & retired
        master.idle[master.basic | better] = 0
        # An amount of 0 has no place in the LP, but its price is that of its cheapest route.
        empty = problem.exists & (problem.amount == 0) & (not problem.max_flow)
        master.make_key(cheapest[empty & better[cheapest]])
        master.add(offers.paths)
        return not (len(over) or finer or returning.any() or len(offers.paths.demand))

    def _cost_unit(self, price: np.ndarray) -> float:
        """A price between the smallest and largest in use, so that HiGHS's absolute tolerance serves both."""
        master = self.master
        paid = (price[master.key] / self.problem.weight)[self.problem.exists]
        paid = paid[(paid > 0) & (paid < np.inf)]
        if master.phase == Phase.PROOF:
            return 1.0
        if not len(paid):
            return master.usual_price
        return float(max(min(np.sqrt(paid.min()) * np.sqrt(paid.max()), master.usual_price), paid.max() * 1e-4))

    def _bound(self, least: np.ndarray) -> None:
        """At any duals, no plan costs less than every group at its least price, less what the limits are worth."""
        master, problem = self.master, self.problem
        priced, asked = master.duals > 0, problem.amount > 0
        worth = float(master.duals[priced] @ problem.limit[priced])
        self.dual_value = float(least[asked] @ problem.amount[asked]) - worth
        if problem.max_flow:
            if self.rounds & (self.rounds + 1) == 0:
                self.bound_flow()
        elif master.phase != Phase.PROOF:
            master.bound = max(master.bound or 0.0, self.dual_value)

    def bound_flow(self) -> None:
        master = self.master
        master.bound = min(np.inf if master.bound is None else master.bound, flow_bound(self.problem, master.duals))

    def _falls_short(self) -> bool:
        return answer.falls_short(self.master, self.master.flow, self.noise)

    def _next_phase(self) -> bool:
        """Return whether the answer is proven."""
        master, problem = self.master, self.problem
        short = problem.max_flow or self._falls_short()
        if master.phase == Phase.EXACT:
            return True
        if master.phase == Phase.ROUTING and short:
            master.kept = master.flow.copy()
            self._enter(Phase.PROOF)
        elif master.phase == Phase.PROOF and short:
            least, routed = master.shortfall(master.flow), master.shortfall(master.kept)
            if routed - least <= 1e-10 * abs(least) + self.noise / 10:
                return True
            master.shortfall_price *= 100
            if master.shortfall_price > _LARGEST_SHORTFALL_FACTOR * master.usual_price:
                master.kept = master.flow.copy()
                return True
            master.excess_price *= 100
            self._enter(Phase.ROUTING)
        else:
            artificial = master.basic[: master.groups] & problem.must & problem.exists
            if master.phase == Phase.ROUTING and not artificial.any() and not (master.state == Row.OVER).any():
                return True
            self._enter(Phase.EXACT)
            master.basic[: master.groups] &= ~artificial | (master.key < master.groups)
            master.is_basis = False
        return False

    def _enter(self, phase: Phase) -> None:
        master = self.master
        master.phase = phase
        master.state[master.state == Row.OVER] = Row.SLACK
        master.duals[:] = 0.0
        self.last_value = np.inf

    def _report(self, done: bool) -> None:
        master = self.master
        if self.control.on_round is None:
            return
        objective = master.objective(master.flow) if self.feasible else None
        self.control.on_round(
            Progress(
                iteration=master.iteration,
                phase=master.phase.name.lower(),
                objective=objective,
                bound=objective if done and objective is not None else master.bound,
                routes=len(master.paths.demand),
                rows=int(np.count_nonzero(master.state)),
                seconds=self.control.seconds,
                basis=lambda: restart.save(master, finished=False),
            )
        )
