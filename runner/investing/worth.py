"""What a search found, and what each chosen project is worth: how much worse the value is without it."""

from collections.abc import Callable
from contextlib import suppress
from statistics import fmean
from typing import NamedTuple

from etnam_core.model import Model
from etnam_core.words.objective import Objective, Spending

from ..execution.evaluation import Evaluate
from ..results.investment import Decision, Recommendation, Scenario
from ..study import Investment, Study
from .rounds import Question, Rounds, Stopped
from .state import State, Trial

_NOTHING = 1e-10  # of the value; a smaller difference is rounding


class Appraisal(NamedTuple):
    value_without: float | None  # of building nothing; None if that is infeasible
    worth: list[float | None]  # [project] None if it is not chosen, or if dropping it is infeasible
    complete: bool  # if not, it was stopped first, and a None may also mean unknown


def appraise(
    model: Model,
    study: Study,
    investment: Investment,
    evaluate: Evaluate,
    state: State,
    stop: Callable[[], bool] = lambda: False,
    on_round: Callable[[State], None] = lambda state: None,
) -> Appraisal:
    """Of `state.best`. A search that ended as optimal has solved most of what this takes.

    If dropping a project turns out to be better, that becomes `state.best`.
    """
    rounds = Rounds(Question(model, study, investment), evaluate, state, stop, on_round)
    nothing = [0] * len(investment.projects)
    with suppress(Stopped):
        rounds.trial(nothing)
        while untried := [units for units in _each_dropped(state).values() if not state.trial(units)]:
            rounds.trial(untried[0])
    worth: list[float | None] = [None] * len(nothing)
    dropped = {project: state.trial(units) for project, units in _each_dropped(state).items()}
    for project, trial in dropped.items():
        if trial and trial.value is not None and state.value is not None:
            worth[project] = rounds.question.sign * (trial.value - state.value) + 0.0
    without = state.trial(nothing)
    return Appraisal(without.value if without else None, worth, all([without, *dropped.values()]))


def trim(rounds: Rounds) -> None:
    """Drops the units that gain nothing, which a MIP is free to buy with what is left of the budget."""
    state = rounds.state
    for project, cost in enumerate(rounds.question.cost):
        if not state.best or not state.best[project] or _does_as_well(rounds, project, 0) or cost:
            continue
        too_few, enough = 0, state.best[project]
        count = enough - 1  # usually every unit is needed, and one round shows it
        while count > too_few:
            too_few, enough = (too_few, count) if _does_as_well(rounds, project, count) else (count, enough)
            count = (too_few + enough) // 2


def _does_as_well(rounds: Rounds, project: int, count: int) -> bool:
    """Whether the best choice does as well with so many units of this project. If so, that becomes the best."""
    best, value = rounds.state.best or [], rounds.state.value or 0.0
    trial = rounds.trial(_with(best, project, count))
    if trial.value is None or rounds.question.sign * (trial.value - value) > _NOTHING * abs(value):
        return False
    rounds.prefer(trial)
    return True


def _each_dropped(state: State) -> dict[int, list[int]]:
    best = state.best or []
    return {project: _with(best, project, 0) for project, count in enumerate(best) if count}


def _with(units: list[int], project: int, count: int) -> list[int]:
    return [*units[:project], count, *units[project + 1 :]]


def recommendation_from(
    study: Study, investment: Investment, state: State, appraisal: Appraisal, seconds: float
) -> Recommendation:
    nothing, unknown = [0] * len(investment.projects), [None] * len(study.run_ids)
    best, without = state.trial(state.best) if state.best else None, state.trial(nothing)
    objective = Objective(study.objective_of(0))
    projects = enumerate(zip(investment.projects, state.best or nothing, appraisal.worth, strict=True))
    dropped = {project: state.trial(units) for project, units in _each_dropped(state).items()}

    def by_run(trial: Trial | None) -> list[Spending]:
        costs, shortfalls = trial and trial.costs, trial and trial.shortfalls
        # A round breaks no ties, so it spends any amount unless the objective counts money.
        return list(map(Spending, (objective.in_money and costs) or unknown, shortfalls or unknown))

    def judged(trial: Trial | None) -> Spending:
        if trial is None or trial.value is None:
            return Spending()
        runs = by_run(trial)
        if investment.judge == "worst":
            runs = [runs[max(range(len(runs)), key=lambda run: objective.harm * (trial.values[run] or 0.0))]]
        cost, shortfall = (None if None in column else fmean(column) for column in zip(*runs, strict=True))
        own = sum(count * one.cost for count, one in zip(trial.units, investment.projects, strict=True))
        return Spending(None if cost is None else cost + own, shortfall)

    values = best.values if best else unknown, without.values if without else unknown
    scenarios = zip(*values, by_run(best), by_run(without), strict=True)
    return Recommendation(
        status=state.status,
        message=state.message,
        objective=objective.name,
        judge=investment.judge,
        budget=investment.budget,
        value=state.value,
        bound=None if state.status == "infeasible" else state.bound,
        gap=state.gap,
        value_without=appraisal.value_without,
        appraised=appraisal.complete,
        projects=[
            Decision(one.name, n, float(n * one.outlay), float(n * one.cost), worth, judged(dropped.get(at)))
            for at, (one, n, worth) in projects
        ],
        scenarios=[Scenario(study.describe(run), *figures) for run, figures in enumerate(scenarios)],
        rounds=state.rounds,
        solves=state.solves,
        seconds=seconds,
        spending=judged(best),
        spending_without=judged(without),
    )
