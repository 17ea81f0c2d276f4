"""What each chosen project is worth: how much worse the value is without it."""

from collections.abc import Callable
from contextlib import suppress
from typing import NamedTuple

from etnam_core import Model

from ..execution.verdicts import Evaluate
from ..study import Investment, Study
from .question import Question
from .rounds import Rounds, Stopped
from .state import State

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
        while untried := [units for units in each_dropped(state).values() if not state.trial(units)]:
            rounds.trial(untried[0])
    worth: list[float | None] = [None] * len(nothing)
    dropped = {project: state.trial(units) for project, units in each_dropped(state).items()}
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


def each_dropped(state: State) -> dict[int, list[int]]:
    best = state.best or []
    return {project: _with(best, project, 0) for project, count in enumerate(best) if count}


def _with(units: list[int], project: int, count: int) -> list[int]:
    return [*units[:project], count, *units[project + 1 :]]
