"""The solves that answer a model: one, or under earliest-finish a bisection on the period."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from etnam_core.errors import InputError, SolverError
from etnam_core.model import MINIMUMS, Model
from etnam_core.racat import tolerances as tol
from etnam_core.racat.control import Control
from etnam_core.racat.pricing import first_plenty
from etnam_core.racat.problem import Finish, Problem
from etnam_core.racat.result import Result
from etnam_core.racat.solve import ColumnGeneration, NoPlenty
from etnam_core.racat.warm.basis import Basis
from etnam_core.racat.warm.restore import saved_finish


def optimise(model: Model, start: Basis | None, control: Control) -> Result:
    control.begin()
    if start is not None and start._has_timeline == model._has_timeline:
        try:
            return _solved(model, start, control)
        except SolverError:
            pass  # a start may cost time but never the answer
    return _solved(model, None, control)


def optimise_moved(model: Model, earlier: Result, control: Control) -> Result:
    """For a model that is the `earlier` one but for limits, amounts or prices."""
    control.begin()
    if earlier.live is not None and earlier.live.serves(problem := Problem(model, first_plenty(model))):
        with suppress(SolverError, NoPlenty):
            return ColumnGeneration(problem, None, control, earlier.live).run()
    return optimise(model, earlier.basis(), control)


def _solved(model: Model, start: Basis | None, control: Control) -> Result:
    plenty = first = first_plenty(model)
    while plenty <= tol.MOST_PLENTY * first:
        try:
            if model._objective.finishes:
                return _earliest_finish(model, plenty, start, control)
            return ColumnGeneration(Problem(model, plenty), start, control).run()
        except NoPlenty:
            plenty, start = plenty * tol.MORE_PLENTY, None
    if model._objective.is_flow:
        raise InputError.at("demands", "max-flow is unlimited; give a link, a supply or a plant on the way a limit")
    raise InputError.at("recipes", "the plan would need over a hundred million times the weight that is asked for")


def _earliest_finish(model: Model, plenty: float, start: Basis | None, control: Control) -> Result:
    """Each trial ends as soon as it has a plan or a proof that there is none, and the next starts from its routes."""
    needs, periods = model._needs, len(model.periods)
    counts = (needs.row >= 0) & (needs.amount > 0) & np.isnan(model._rates.penalty[needs.row])
    counts[needs.of[needs.having(MINIMUMS[-1].role)]] = True
    counts &= needs.period < 0
    low, tried, high = saved_finish(start, model) or Finish(0, -1, periods)
    low = max(low, int(needs.ready[counts].max(initial=0)))
    step = 1 if 0 <= tried < periods else periods  # a changed model usually finishes near its start's finish
    tried = max(tried, low) if step == 1 else (low + high) // 2
    while low < min(high, periods - 1):
        finish = Finish(low, min(tried, high - 1, periods - 2), high)
        trial = ColumnGeneration(Problem(model, plenty, finish), start, control)
        result = trial.run(until_decided=True)
        if trial.has_plan is None:
            return _in_periods(result, low)
        if trial.has_plan:
            plan = result.outcome.plan
            assert plan.timing is not None
            high = max(low, int(plan.timing.ends[counts[plan.demand]].max(initial=0)))
            tried = max(high - step, (low + high) // 2)
        else:
            low = finish.tried + 1
            tried = min(low + step - 1, (low + high) // 2)
        start, step = result.basis(), 2 * step
    result = ColumnGeneration(Problem(model, plenty, Finish(low, low, high)), start, control).run()

    def sooner() -> Result:
        problem = Problem(model, plenty * tol.MORE_PLENTY, Finish(0, low - 1, periods))
        return ColumnGeneration(problem, result.basis(), Control(threads=control.threads)).run()

    return _in_periods(result, low)._replace(sooner=sooner if low and result.outcome.status == "optimal" else None)


def _in_periods(result: Result, low: int) -> Result:
    """The value and the bound are a count of periods, though the plan and its prices are those of least cost."""
    status, finish = result.outcome.status, low + 1.0
    value, bound = finish if status == "optimal" else None, None if status == "infeasible" else finish
    return result._replace(outcome=replace(result.outcome, objective_value=value, bound=bound))
