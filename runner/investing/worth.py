"""What a search found, and what each chosen project is worth: how much worse the value is without it."""

from collections.abc import Callable
from contextlib import suppress
from statistics import fmean
from typing import NamedTuple

import numpy as np

from etnam_core.model import Model
from etnam_core.words.objective import Objective, Spending

from ..execution.evaluation import Evaluate
from ..results.investment import Decision, Recommendation, Scenario, Service
from ..study import Investment, Study
from .actions import actions
from .rounds import Question, Rounds, Stopped
from .searching import with_best_sources
from .state import State, Trial

_SOURCES_GAP = 1e-4  # of the search for the sources that go with other projects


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
    nothing = [0] * len(investment.offered)
    with suppress(Stopped):
        while untried := [
            units for units in (nothing, *_each_dropped(investment, state).values()) if not _trial(state, units)
        ]:
            _try(rounds, untried[0])
    worth: list[float | None] = [None] * len(nothing)
    dropped = {project: _trial(state, units) for project, units in _each_dropped(investment, state).items()}
    for project, trial in dropped.items():
        if trial and trial.value is not None and state.value is not None:
            worth[project] = rounds.question.sign * (trial.value - state.value) + 0.0
    without = _trial(state, nothing)
    return Appraisal(without.value if without else None, worth, all([without, *dropped.values()]))


def _try(rounds: Rounds, units: list[int]) -> None:
    if not rounds.question.investment.ways:
        rounds.trial(units)
        return
    trial = with_best_sources(rounds, units, _SOURCES_GAP)
    rounds.state.sourced.append(trial)
    if trial.value is not None:
        rounds.state.trials.append(trial)
        rounds.consider(trial)
    rounds.on_round(rounds.state)


def _trial(state: State, units: list[int]) -> Trial | None:
    """With these units of the user's projects, and the sources that are best for them."""
    if state.best and state.best[: len(units)] == units:
        return state.trial(state.best)
    return next((trial for trial in state.sourced if trial.units[: len(units)] == units), state.trial(units))


def _each_dropped(investment: Investment, state: State) -> dict[int, list[int]]:
    """The units of the user's projects without each chosen one, and without those that need it."""
    projects = investment.offered
    best, found = (state.best or [])[: len(projects)], {}
    for project in np.flatnonzero(best).tolist():
        gone = more = {project}
        while more := {at for at, other in enumerate(projects) if more.intersection(other.needs)} - gone:
            gone = gone | more
        found[project] = [0 if at in gone else count for at, count in enumerate(best)]
    return found


def recommendation_from(
    model: Model, study: Study, investment: Investment, state: State, appraisal: Appraisal, seconds: float
) -> Recommendation:
    nothing, unknown = [0] * len(investment.offered), [None] * len(study.run_ids)
    best, without = state.trial(state.best) if state.best else None, _trial(state, nothing)
    objective, units = Objective(study.objective_of(0)), (state.best or nothing)[: len(nothing)]
    said = actions(model, study, investment.offered, units)
    projects = enumerate(zip(investment.offered, units, appraisal.worth, strict=True))
    dropped = {project: _trial(state, units) for project, units in _each_dropped(investment, state).items()}

    def by_run(trial: Trial | None) -> list[Spending]:
        costs, shortfalls = trial and trial.costs, trial and trial.shortfalls
        # A round breaks no ties, so it spends any amount unless the objective counts money.
        return list(map(Spending, (objective.in_money and costs) or unknown, shortfalls or unknown))

    def judged(trial: Trial | None) -> Spending:
        if trial is None or trial.value is None:
            return Spending()
        runs, weights = by_run(trial), study.weights.tolist() if study.is_weighted else None
        if investment.judge == "worst":
            runs = [runs[max(range(len(runs)), key=lambda run: objective.harm * (trial.values[run] or 0.0))]]
            weights = None
        cost, shortfall = (None if None in column else fmean(column, weights) for column in zip(*runs, strict=True))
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
            Decision(one.name, n, float(n * one.outlay), float(n * one.cost), worth, judged(dropped.get(at)), *said[at])
            for at, (one, n, worth) in projects
        ],
        scenarios=[Scenario(study.describe(run), *figures) for run, figures in enumerate(scenarios)],
        rounds=state.rounds,
        solves=state.solves,
        seconds=seconds,
        spending=judged(best),
        spending_without=judged(without),
        sources=[
            Service(way.destination, *((None, None) if at in best.idle else (way.source, link)))
            for at, (link, way) in investment.ways.items()
            if best and best.units[at]
        ],
        is_weighted=study.is_weighted,
    )
