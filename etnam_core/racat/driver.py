"""Column generation from a start to a proven answer, by simplex alone or by way of central duals."""

from collections.abc import Callable
from contextlib import suppress
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from etnam_core.errors import SolverError
from etnam_core.model.model import Model
from etnam_core.model.plan import Outcome
from etnam_core.model.vertex import Vertex
from etnam_core.racat import answer, restart
from etnam_core.racat.basis import Basis
from etnam_core.racat.control import Control, Progress, StopSolve
from etnam_core.racat.highs import OutOfPivots
from etnam_core.racat.master import Master, Phase
from etnam_core.racat.pricing import Pricer
from etnam_core.racat.problem import Problem
from etnam_core.racat.rationing import ration
from etnam_core.racat.rounds import RATION, Rounds
from etnam_core.racat.start import begin
from etnam_core.racat.unbounded import flow_bound
from etnam_core.racat.warmup import load_kernels

if TYPE_CHECKING:
    from etnam_core.racat.balance import Balance

_MOST_ROUNDS = 100_000
# Simplex is tried first, and given about as much time as the central phase would take. A cold start with this many
# pairs and exceeded limits is not worth the try.
_TRIAL_PIVOTS, _PIVOTS_A_ROW = 2500, 3
_MANY_PAIRS, _MANY_EXCEEDED = 100, 15


class Result(NamedTuple):
    outcome: Outcome
    basis: Callable[..., Basis]
    vertex: Callable[[], Vertex]


def optimise(model: Model, start: Basis | None, control: Control) -> Result:
    load_kernels()
    control.begin()
    try:
        return _optimise(model, start, control)
    except SolverError:
        if start is None:
            raise
    # A start may cost time but never the answer.
    return _optimise(model, None, control)


def _optimise(model: Model, start: Basis | None, control: Control) -> Result:
    master = Master(Problem(model))
    pricer = Pricer(master.problem, None if start is None else start._memory)
    driver = _Driver(master, pricer, control)
    try:
        driver.run(start)
    except StopSolve as stop:
        driver.bound_flow()
        outcome = answer.stopped(master, str(stop), control)
    else:
        outcome = answer.proven(master, driver.rounds.dual_value, driver.rounds.noise, control)

    def basis(lean: bool = False) -> Basis:
        saved = restart.save(master, finished=outcome.status != "stopped", lean=lean, start=start)
        saved._memory = pricer.memory
        return saved

    return Result(outcome, basis, lambda: answer.vertex(master, outcome))


class _Driver:
    def __init__(self, master: Master, pricer: Pricer, control: Control) -> None:
        self._master, self._pricer, self._control = master, pricer, control
        self.rounds = Rounds(master, pricer, control)
        self._balance: Balance | None = None
        self._feasible = False

    def run(self, start: Basis | None) -> None:
        master, control = self._master, self._control
        added = begin(master, self._pricer, start)
        congested = len(added) >= _MANY_PAIRS and (
            master.problem.max_flow or np.count_nonzero(master.state) >= _MANY_EXCEEDED
        )
        central = self._may_centre() and (control.algorithm == "interior" or congested)
        if central:
            master.phase = Phase.CENTRAL
        elif master.problem.max_flow and len(added):
            ration(master, added, RATION)
        for count in range(_MOST_ROUNDS):
            control.check(count)
            phase, done = self._round()
            master.iteration += 1
            if not done and (count & (count + 1) == 0 or control.gap is not None):
                self.bound_flow()
            self._report(phase, done)
            if done:
                return
        raise SolverError(f"no proof of an optimum after {_MOST_ROUNDS} rounds")

    def _may_centre(self) -> bool:
        master = self._master
        return master.phase == Phase.ROUTING and master.centring is None and self._control.algorithm != "simplex"

    def _most_pivots(self) -> int | None:
        """How far simplex may go before central rounds take over. They may do so again when shortfall gets dearer."""
        master, raised_at = self._master, self.rounds.raised_at
        if self._may_centre():
            return _TRIAL_PIVOTS
        if raised_at is None or master.phase != Phase.ROUTING or self._control.algorithm == "simplex":
            return None
        return raised_at + max(_TRIAL_PIVOTS, _PIVOTS_A_ROW * int(np.count_nonzero(master.state)))

    def _round(self) -> tuple[Phase, bool]:
        """The phase that the round was part of, and whether the answer is proven."""
        master = self._master
        if master.phase == Phase.CENTRAL and self._central_round():
            return Phase.CENTRAL, False
        phase = master.phase
        try:
            done = self.rounds.round(self._most_pivots())
        except OutOfPivots:
            master.phase, self._balance, self.rounds.raised_at = Phase.CENTRAL, None, None
            master.reopen_centring()
            return self._round()
        self._feasible = self.rounds.feasible
        return phase, done

    def _central_round(self) -> bool:
        """Return False once the central phase is over. Whatever it leaves undone, simplex does."""
        master, gap = self._master, self._control.gap
        with self._control.paused():
            from etnam_core.racat.balance import Balance
            from etnam_core.racat.blas import one_thread
            from etnam_core.racat.crossover import cross_over

            load_kernels("interior")
        balance = self._balance = self._balance or Balance(master, self._pricer, self._control)
        # What overflows is noticed, and left to simplex.
        with suppress(FloatingPointError), np.errstate(all="ignore"), one_thread():
            if not balance.state.done:
                balance.round()
                self._feasible = bool(gap and balance.keep_limits(gap))
                return True
            cross_over(master, balance.shifter)
        master.phase = Phase.ROUTING
        return False

    def bound_flow(self) -> None:
        """Under max-flow a bound takes a search of its own."""
        master = self._master
        if master.problem.max_flow:
            bound = flow_bound(master.problem, master.duals)
            master.bound = bound if master.bound is None else min(master.bound, bound)

    def _report(self, phase: Phase, done: bool) -> None:
        master, control = self._master, self._control
        if control.on_round is None and control.gap is None:
            return
        objective = master.objective(master.flow) if self._feasible else None
        progress = Progress(
            iteration=master.iteration,
            phase=phase.name.lower(),
            objective=objective,
            bound=objective if done and objective is not None else master.bound,
            routes=len(master.paths.demand),
            rows=int(np.count_nonzero(master.state)),
            seconds=control.seconds,
            basis=lambda: restart.save(master, finished=False),
        )
        if control.on_round is not None:
            control.on_round(progress)
        if not done and control.gap and progress.gap is not None and progress.gap <= control.gap:
            raise StopSolve(
                f"stopped at a proven gap of {progress.gap:.2g}: "
                f"this plan's value is {objective:.10g}, and none can be better than {master.bound:.10g}"
            )
