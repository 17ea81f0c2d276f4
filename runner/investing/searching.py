"""Finds the best choice of projects, and proves it, by one MIP or by Benders decomposition. It knows no store."""

import math
import time
from collections.abc import Callable, Sequence

import numpy as np

from etnam_core.errors import SolverError
from etnam_core.model import Model

from ..execution.evaluation import Evaluate
from ..study import Investment, Study
from .direct import direct_mip
from .mip import Found, Mip, is_large, solve_stoppably
from .rounds import Question, Rounds, Stopped
from .state import Cut, State, Trial, gap_between

_FRACTIONAL_GAP = 1e-3  # a closer fractional optimum says little more of whole units
_FRACTIONAL_ROUNDS = 40
_MIP_SHARE = 0.5  # of the gap, which a MIP may leave open
_NOTHING = 1e-10  # of the value; a smaller difference is rounding
_SAVE_SECONDS = 2.0  # between looks at a direct MIP's best choice
_ADVICE = "Add projects, or set a shortfall_penalty, which lets demand fall short at a price"
_UNPROVEN = "the choice of projects failed its check; the numbers may be too far apart in size"
_PARTS = 100  # losses are counted in so many parts of the best value, since HiGHS's tolerances are absolute
_HIGHEST_CUT = 1e6  # in such parts. A higher cut says no more of a hopeless choice, and would drown the others


class _Infeasible(Exception):
    pass


def search(
    model: Model,
    study: Study,
    investment: Investment,
    evaluate: Evaluate,
    state: State | None = None,
    gap: float = 1e-4,
    stop: Callable[[], bool] = lambda: False,
    on_round: Callable[[State], None] = lambda state: None,
) -> State:
    """Goes on from `state`, which it changes, and which `on_round` is given whenever there is more to keep.

    It ends as stopped once `stop()` is true, or a run has no answer. What `evaluate` raises passes through.
    """
    state = state or State()
    if state.status == "infeasible":
        return state
    rounds = Rounds(Question(model, study, investment), evaluate, state, stop, on_round)
    state.status, state.message = "stopped", ""
    try:
        _solve(rounds, gap)
        trim(rounds)
        state.status = "optimal"
    except Stopped as why:
        state.message = str(why)
    except _Infeasible as why:
        state.status, state.message = "infeasible", str(why)
    on_round(state)
    return state


def with_best_sources(rounds: Rounds, units: list[int], gap: float) -> Trial:
    """A search of its own, among the sources for these units of the user's projects. Raises Stopped."""
    if rounds.stop():
        raise Stopped
    own = Rounds(rounds.question.given(units), rounds.evaluate, State(), rounds.stop, lambda state: None)
    try:
        _solve(own, gap, explain=False)
        return own.trial(own.state.best or [])
    except _Infeasible:
        return Trial(units, None, [None] * rounds.question.runs)
    finally:
        rounds.state.rounds += own.state.rounds
        rounds.state.solves += own.state.solves


def _solve(rounds: Rounds, gap: float, explain: bool = True) -> None:
    """To `explain` why no choice is feasible takes a few more rounds."""
    question, state = rounds.question, rounds.state
    if state.stage == "start" and not question.allows(question.least):
        _any_choice(rounds)
    if state.stage in ("start", "direct") and not _is_within(state, gap):
        _directly(rounds, gap, explain)
    if not _is_within(state, gap):
        _by_cuts(rounds, gap)


def _any_choice(rounds: Rounds) -> None:
    if rounds.question.choices(whole=True).solve(1.0, lambda so_far: not rounds.stop()).status == "infeasible":
        forced = ", and the minimums of links into one destination" if rounds.question.investment.ways else ""
        raise _Infeasible(f"no choice keeps to the budget, the rules and what projects need{forced}; loosen one")


def _is_within(state: State, gap: float) -> bool:
    return state.gap is not None and state.gap <= gap


def _directly(rounds: Rounds, gap: float, explain: bool) -> None:
    """Where one MIP suits. Only a choice that the runs have confirmed counts, so cuts may have to finish the work."""
    question, state = rounds.question, rounds.state
    if (mip := direct_mip(question)) is None:
        return
    state.stage = "direct"
    if is_large(mip):  # it may take long to find any choice, and a stop should still leave one
        for units in (question.least, question.most):
            if question.allows(units):
                rounds.trial(question.whole(units))
    mip.start, looked = state.best, time.monotonic()

    def keep(found: Found) -> None:
        if found.x is not None and question.allows(units := question.whole(found.x)):
            rounds.trial(units)
        if not rounds.refutes(found.bound):
            rounds.prove(found.bound)
        rounds.on_round(state)

    def go_on(so_far: Found) -> bool:
        nonlocal looked
        if time.monotonic() - looked > _SAVE_SECONDS:
            keep(so_far)
            looked = time.monotonic()
        return not rounds.stop() and not _is_within(state, gap)

    found = solve_stoppably(mip, _MIP_SHARE * gap, go_on, len(question.most))
    if found.status == "infeasible" and not explain:
        raise _Infeasible
    if found.status == "infeasible":
        rounds.trial(question.whole(question.least))
        if state.best is None:
            _try_everything(rounds)
            raise _none_allowed(rounds)
    keep(found)
    if rounds.stop() and not _is_within(state, gap):
        raise Stopped


def _by_cuts(rounds: Rounds, gap: float) -> None:
    question, state = rounds.question, rounds.state
    if state.stage in ("start", "direct"):
        rounds.trial(question.whole(question.least))
        _try_everything(rounds)
        state.stage = "whole" if question.has_gates else "fractional"  # a row cannot be part open
        state.centre = (question.most * question.share_allowed()).tolist()
        rounds.on_round(state)
    while state.stage == "fractional" and not _is_within(state, gap):
        _fractional_round(rounds)
    barred: list[list[int]] = []
    while not _is_within(state, gap):
        found = _proposal(rounds, barred, _MIP_SHARE * gap)
        if found is not None and not _is_within(state, gap):
            units = question.whole(found)
            # Only HiGHS's tolerances bring a choice back, or let one past the budget.
            if not state.trial(units) and question.allows(units):
                rounds.trial(units)
            elif units not in barred:
                barred.append(units)
            else:
                raise SolverError(_UNPROVEN)


def _try_everything(rounds: Rounds) -> None:
    """No choice does better in any run than all the projects together."""
    evaluations = rounds.solve(np.minimum(rounds.question.investment.loosest, rounds.question.most).tolist())
    if any(evaluation.status == "infeasible" for evaluation in evaluations):
        raise _Infeasible(f"even with every project built, {rounds.shortfall(evaluations)}. {_ADVICE}")


def _fractional_round(rounds: Rounds) -> None:
    """Proposals jump between extremes, so the runs are solved halfway to the best point so far."""
    question, state = rounds.question, rounds.state
    found = _proposal(rounds, [], 0.0)
    if found is None or _fractions_are_done(state, question.sign):
        state.stage = "whole"
        return
    units = np.clip(found[: len(question.most)], 0.0, question.most)
    point = ((units + state.centre) / 2).tolist()
    value = question.value(point, rounds.solve(point))
    if state.centre_value is None or (value is not None and question.sign * (value - state.centre_value) < 0):
        state.centre, state.centre_value = point, value
    rounds.on_round(state)


def _fractions_are_done(state: State, sign: float) -> bool:
    if state.centre_value is None or state.bound is None:
        return state.rounds >= _FRACTIONAL_ROUNDS // 4  # whole units may be feasible where no midpoint has been
    passed = sign * (state.bound - state.centre_value) > 0  # cuts are tightened for whole units
    return (
        passed or gap_between(state.centre_value, state.bound) <= _FRACTIONAL_GAP or state.rounds >= _FRACTIONAL_ROUNDS
    )


def _proposal(rounds: Rounds, barred: list[list[int]], gap: float) -> np.ndarray | None:
    """Notes the master's bound. None if no choice is left but the best so far."""
    found = propose(rounds.question, rounds.state, barred, gap, rounds.stop)
    if found.status == "infeasible" and rounds.state.best is None:
        raise _none_allowed(rounds)
    bound = math.inf if found.status == "infeasible" else found.bound
    if not barred and rounds.refutes(bound):
        raise SolverError(_UNPROVEN)
    rounds.prove(bound)
    if found.status == "stopped":
        raise Stopped
    return found.x


def _none_allowed(rounds: Rounds) -> _Infeasible:
    why = "no choice within the budget and the rules makes every run feasible"
    if rounds.question.investment.ways:
        return _Infeasible(f"{why} with one link for each destination. Let single_source pick fewer. {_ADVICE}")
    last = f"; with the last one tried, {rounds.state.shortfall}" if rounds.state.shortfall else ""
    return _Infeasible(f"{why}{last}. {_ADVICE}")


def propose(
    question: Question, state: State, barred: Sequence[Sequence[int]], gap: float, stop: Callable[[], bool]
) -> Found:
    """The bound is on the loss of every whole choice but the `barred`, even while the units may be fractions."""
    floors = _floors(question, state.cuts)
    unit = (abs(state.value or state.centre_value or 0.0) or np.abs(floors).max() or 1.0) / _PARTS
    mip = question.choices(state.stage == "whole", unit)
    mip.plain_branching = True
    # Each further column is a loss above its floor.
    if question.by_worst:
        floors[:], above = floors.max(), [mip.column(1.0)] * question.runs
    else:
        above = [mip.column(weight) for weight in question.weights]
    mip.offset = question.mean(floors) / unit

    for cut in state.cuts:
        # A project that brings a minimum may lose. Then it is leaving that project out that gains.
        gains = np.array(cut.gains)
        left_out = np.where(gains < 0, question.most, 0.0)
        height = cut.constant - gains @ left_out - (0.0 if cut.run is None else floors[cut.run])
        if height <= 0:
            continue
        # One whole unit can gain no more than all there is. This also tames a closed link's price, which may be huge.
        shares = np.clip(gains / height, -1.0, 1.0)
        least = 1.0 + shares @ left_out
        if cut.run is None:
            mip.row(enumerate(shares), least=least)
        else:
            height = min(height / unit, _HIGHEST_CUT)
            mip.row([*enumerate(height * shares), (above[cut.run], 1.0)], least=height * least)
    for units in barred:
        _bar(mip, units, question.most)
    found = mip.solve(gap, lambda so_far: not stop())
    return found._replace(bound=float(found.bound * unit))


def _floors(question: Question, cuts: Sequence[Cut]) -> np.ndarray:
    """[run] a loss that no choice can get below. Under an objective that is maximised, each run must have a cut."""
    floors = np.full(question.runs, 0.0 if question.sign > 0 else -np.inf)
    for cut in cuts:
        if cut.run is not None:
            floors[cut.run] = max(floors[cut.run], cut.constant - question.most @ np.maximum(cut.gains, 0.0))
    return floors


def trim(rounds: Rounds) -> None:
    """Drops the units that gain nothing, which a MIP is free to buy with what is left of the budget."""
    state, investment = rounds.state, rounds.question.investment
    # A project is tried after those that need it, if they are listed after it.
    order = list(enumerate(investment.offered))
    for at, project in order[::-1] if any(project.needs for _, project in order) else order:
        if not state.best or not state.best[at] or (project.cost and investment.ways):
            continue
        if _does_as_well(rounds, at, 0) or project.cost:
            continue
        too_few, enough = 0, state.best[at]
        count = enough - 1  # usually every unit is needed, and one round shows it
        while count > too_few:
            too_few, enough = (too_few, count) if _does_as_well(rounds, at, count) else (count, enough)
            count = (too_few + enough) // 2


def _does_as_well(rounds: Rounds, project: int, count: int) -> bool:
    """Whether the best choice does as well with so many units of this project. If so, that becomes the best."""
    best, value = rounds.state.best or [], rounds.state.value or 0.0
    if not rounds.question.allows(units := [*best[:project], count, *best[project + 1 :]]):
        return False
    trial = rounds.trial(units)
    if trial.value is None or rounds.question.sign * (trial.value - value) > _NOTHING * abs(value):
        return False
    rounds.prefer(trial)
    return True


def _bar(mip: Mip, units: Sequence[int], most: np.ndarray) -> None:
    """Some project must have more units than these, or fewer."""
    differs = []
    for project, (count, top) in enumerate(zip(units, most, strict=True)):
        more, fewer = mip.column(most=1, whole=True), mip.column(most=1, whole=True)
        mip.row([(project, 1.0), (more, -count - 1.0)], least=0.0)
        mip.row([(project, 1.0), (fewer, top - count + 1.0)], most=top)
        differs += [(more, 1.0), (fewer, 1.0)]
    mip.row(differs, least=1.0)
