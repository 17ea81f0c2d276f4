"""Column generation, from a start to a proven answer. docs/method.md has the same loop as pseudocode."""

from typing import cast

import numpy as np

from etnam_core.errors import SolverError
from etnam_core.racat import answer
from etnam_core.racat import tolerances as tol
from etnam_core.racat.control import Control, Progress, StopSolve
from etnam_core.racat.lexicographic import with_ties_broken, with_true_penalties
from etnam_core.racat.master import (
    Face,
    FlowLagrangian,
    FlowSimplex,
    HandOver,
    Iterate,
    Lagrangian,
    Master,
    PhaseOne,
    Simplex,
    load_blas,
)
from etnam_core.racat.optimal_duals import OptimalDuals
from etnam_core.racat.phases import Phases
from etnam_core.racat.pricing import Bound, FlowBound, QuickPricer, pricer_of
from etnam_core.racat.problem import FlowWithAmounts, LargestFlow, LeastCost, MostProfit, Objective, Problem
from etnam_core.racat.result import Result
from etnam_core.racat.sample import from_sample, has_many_pairs
from etnam_core.racat.warm.basis import Basis
from etnam_core.racat.warm.cache import remember_search, search_memory
from etnam_core.racat.warm.live import LiveStart
from etnam_core.racat.warm.save import saved_basis
from etnam_core.racat.warm.start import Start, unrouted

_METHODS: dict[type[Objective], tuple[type[Simplex], type[Lagrangian], type[Bound]]] = {
    LeastCost: (Simplex, Lagrangian, Bound),
    MostProfit: (Simplex, Lagrangian, Bound),
    FlowWithAmounts: (Simplex, Lagrangian, Bound),
    LargestFlow: (FlowSimplex, FlowLagrangian, FlowBound),
}


class NoPlenty(Exception):
    """A group came near the amount that stood for plenty, so the answer may be that of another problem."""


class ColumnGeneration:
    def __init__(self, problem: Problem, basis: Basis | None, control: Control, live: LiveStart | None = None) -> None:
        self._basis, self._control, self._phases = basis, control, Phases()
        self._simplex, self._lagrangian, bound = _METHODS[type(problem.objective)]
        self._pricer = pricer_of(problem, live.memory if live else search_memory(basis), control.threads)
        self._quick = QuickPricer(problem, self._pricer)
        self._until_decided, self.has_plan = False, cast(bool | None, None)
        self._face: Face | None = None  # of the optimal plans, if finding one has shown it
        if basis is not None and not basis._has_routes and (has_many_pairs(problem) or not basis.iteration):
            self._basis = basis = None  # it was stopped before it had anything to go on from
        start = Start(problem, basis, live)
        self._iteration, self._bound = start.iteration, bound(problem, start.bound, control.threads)
        self._master: Master
        is_cold = basis is None and live is None
        if is_cold and control.algorithm != "simplex" and has_many_pairs(problem) and self._by_sample(problem):
            return
        try:
            master, by_lagrangian = start.master(self._simplex, self._pricer, control.algorithm, self._check_start)
        except StopSolve:  # the loop will find that too
            master, by_lagrangian = unrouted(problem), False
        self._master = master
        if by_lagrangian:
            self._hand_over(master.iterate)

    def _check_start(self) -> None:
        """A stop waits for the first routes if they come soon, and for a saved basis, whose work would be lost."""
        if self._basis is None and self._control.seconds >= tol.FIRST_ROUTES_SECONDS:
            self._control.check()

    def _by_sample(self, problem: Problem) -> bool:
        with self._control.paused():
            load_blas()
        try:
            master: Master | None = from_sample(problem, self._pricer, self._control.check)
        except StopSolve:  # the loop will find that too
            master = unrouted(problem)
        if master is not None:
            self._master = master
        return master is not None

    def run(self, until_decided: bool = False) -> Result:
        """`until_decided` stops it once `has_plan` says whether the model is feasible."""
        optimum, self._until_decided = self._master, until_decided
        try:
            self._loop()
            assert isinstance(self._master, Simplex)
            self._check_plenty()
            if until_decided:
                self._decide(not isinstance(self._master.phase, PhaseOne))
            optimum, note = self._master, self._break_ties(self._master)
            self._check_plenty()
        except StopSolve as stop:
            self._master.follow_pool()
            self._bound.search(self._master.duals)
            outcome = answer.stopped(self._master, self._bound.value, str(stop), self._iteration, self._control.seconds)
        else:
            outcome = answer.proven(optimum, self._master, note, self._iteration, self._control)
        finished, keeps_trees = outcome.status != "stopped", not optimum.pool.are_many(optimum.pool.paths)
        return Result(
            outcome,
            lambda lean=False: self._final_basis(finished, lean),
            lambda: answer.vertex(optimum, outcome),
            lambda *directions: OptimalDuals(
                cast(Simplex, optimum), self._pricer.afresh(self._basis is None, keeps_trees), *directions
            ),
            live=LiveStart(cast(Simplex, self._master), self._pricer.memory) if outcome.status == "optimal" else None,
        )

    def _loop(self) -> None:
        for count in range(tol.MOST_ITERATIONS):
            self._control.check(between_rounds=True)
            optimal, has_plan = self._iterate()
            master, name = self._master, self._master.name
            if self._until_decided and (has_plan or self._is_infeasible()):
                self._report(name, has_plan, done=False)
                self._decide(has_plan)
            if optimal:
                assert isinstance(master, Simplex)
                if (phase := self._phases.after(master)) is None:
                    self._master, self._face = with_true_penalties(master, self._pricer, self._control.check)
                    return self._report(name, has_plan, done=True)
                master.begin(phase)
            due = count & (count + 1) == 0  # in iterations 1, 2, 4, 8 and so on
            if (due and self._control.wants_bounds) or self._control.gap is not None:
                self._bound.search(master.duals)
            self._report(name, has_plan, done=False)
        raise SolverError(f"no proof of an optimum after {tol.MOST_ITERATIONS} rounds")

    def _check_plenty(self) -> None:
        master, unbounded = self._master, self._master.problem.objective.unbounded
        for flow in (master.flow, master.incumbent) if isinstance(master.phase, PhaseOne) else (master.flow,):
            if (flow[unbounded] <= master.problem.amount[unbounded] / 2).any():
                raise NoPlenty

    def _decide(self, has_plan: bool) -> None:
        self.has_plan = has_plan
        raise StopSolve

    def _is_infeasible(self) -> bool:
        """Whether the duals prove it: with no costs, what must be delivered pays more than the limits are worth."""
        master, problem, objective = self._master, self._master.problem, self._master.problem.objective
        if problem.has_balances:  # a route that may fall short could then earn
            return False
        must = objective.must & (problem.amount > 0)
        worth = master.duals[master.duals != 0] @ problem.limit[master.duals != 0]
        worth += tol.PROVEN_SHORTFALL * problem.worth(np.abs(master.duals))
        price, cheapest = master.prices(np.where(np.arange(len(master.pool)) < problem.groups, np.inf, 0.0))
        least = np.where(must, price[cheapest], -np.inf)
        if least[must] @ problem.amount[must] <= worth:  # and no search can raise a price
            return False
        offers = self._pricer.cheapest(objective.no_costs, master.duals, least[problem.group], self._control.check)
        np.minimum.at(least, problem.group, offers.price)
        return bool(least[must] @ problem.amount[must] > worth)

    def _iterate(self) -> tuple[bool, bool]:
        """Return whether the phase is at its optimum, and whether the flows are a feasible plan."""
        master, control, optimal = self._master, self._control, False
        try:
            with master.arithmetic():
                ceilings = master.solve(control.check)
                if control.on_plan and ceilings is not None and master.has_plan(None, self._bound.value):
                    control.on_plan(master.value)
                if ceilings is not None:
                    asked = master.phase.costs, master.duals, ceilings, control.check
                    offers = self._quick.some(master.pool.paths, master.flow[master.pool.groups :], *asked)
                    optimal = master.add_routes(offers or self._pricer.cheapest(*asked))
                    if master.phase.bounds_optimum:
                        self._bound.note(master.dual_value)
                return optimal, master.has_plan(
                    tol.DECIDING_GAP if self._until_decided else control.gap, self._bound.value
                )
        except HandOver as hand_over:
            self._hand_over(hand_over.iterate)
        return self._iterate()

    def _break_ties(self, master: Simplex) -> str:
        """Return a note if that is left undone: the optimum is proven, and no time limit takes that back."""
        control = self._control
        try:
            if control.tie_break:
                self._master = with_ties_broken(master, self._face, self._pricer, control.check)
        except (StopSolve, SolverError) as reason:
            if isinstance(reason, StopSolve) and control.stop is not None and control.stop():
                raise
            return f"ties between optimal plans were not broken: {reason}"
        return ""

    def _hand_over(self, iterate: Iterate) -> None:
        pool, phase = self._master.pool, self._master.phase
        if isinstance(self._master, Lagrangian):
            self._master = self._simplex(pool, phase, iterate, self._control.algorithm != "simplex")
        else:
            with self._control.paused():
                load_blas()
            self._master = self._lagrangian(pool, phase, iterate)

    def _report(self, phase: str, has_plan: bool, done: bool) -> None:
        self._iteration += 1
        self._control.rounds += 1
        if self._control.on_step is not None:
            self._control.on_step(self._iteration, phase, self._master.value if has_plan else None)
        if self._control.wants_progress:
            master, value = self._master, self._master.value if has_plan else None
            bound = value if done and value is not None else self._bound.value
            if (finish := master.problem.finish) is not None:  # the plan's cost is not what was asked for
                value, bound = finish.tried + 1.0 if has_plan else None, finish.low + 1.0
            routes, seconds = len(master.pool.paths.demand), self._control.seconds
            progress = Progress(self._iteration, phase, value, bound, routes, master.rows, seconds, self._checkpoint)
            self._control.report(progress, done or self._until_decided)

    def _checkpoint(self) -> Basis:
        return saved_basis(self._master, self._iteration, self._bound.value, finished=False)

    def _final_basis(self, finished: bool, lean: bool) -> Basis:
        master = self._phases.to_save(self._master) if finished else self._master
        basis = saved_basis(master, self._iteration, self._bound.value, finished, lean, self._basis)
        remember_search(basis, self._pricer.memory)
        return basis
