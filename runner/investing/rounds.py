"""An investment in the numbers that the search works with, and its rounds.

A round solves every run with one choice of units, and notes in the state what that shows.
"""

import copy
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np

from etnam_core.model import Model
from etnam_core.words.objective import Objective

from ..execution.evaluation import Evaluate, Evaluation
from ..study import Investment, Study, Variants, built, slopes
from .gates import Gate, gate_gains, gates_of
from .mip import Mip
from .state import Cut, State, Trial, gap_between

_ROUNDING = 1e-12  # of a sum of outlays, as when 0.1 + 0.2 meets a budget of 0.3
_SAME = 1e-7  # values that differ by a smaller share are the same, as far as a solve proves them
_WRONG = 1e-5  # no rounding explains a bound that passes a value by this share


class _Rule(NamedTuple):
    """`least <= takes @ units[projects] <= most`"""

    projects: np.ndarray
    takes: np.ndarray
    least: float
    most: float


def _rules(investment: Investment) -> list[_Rule]:
    """With the budget, and what each project needs."""
    projects, rules = investment.projects, []
    for rule in investment.rules:
        ends = rule.least or -math.inf, math.inf if rule.most is None else rule.most
        rules.append(_Rule(np.array(rule.projects, int), np.ones(len(rule.projects)), *ends))
    if investment.budget is not None:
        outlays = np.array([project.outlay for project in investment.offered], float)
        rules.append(_Rule(np.arange(len(outlays)), outlays, -math.inf, investment.budget))
    for at, project in enumerate(projects):
        for other in project.needs:
            rules.append(_Rule(np.array([other, at]), np.array([project.most, -1.0]), 0.0, math.inf))
    return rules


class Question:
    """A *loss* is always minimised: it is `sign` times a value, so a flow counts against it."""

    def __init__(self, model: Model, study: Study, investment: Investment) -> None:
        self.model, self.study, self.investment = model, study, investment
        self.runs, self.weights = len(study.run_ids), study.weights
        self.sign = float(Objective(study.objective_of(0)).harm)
        self.by_worst = investment.judge == "worst"
        self.slopes = slopes(model, study, investment)  # [run][project] {limit: its growth for a unit}
        projects = investment.projects
        self.cost = np.array([project.cost for project in projects], float)
        self.most = np.array([project.most for project in projects], float)
        self.least = np.zeros(len(projects))
        self.has_gates = any(project.opens for project in projects)
        self._rules = _rules(investment)
        # Each gives a run's model: with nothing closed or added, and with all that may be added.
        self.plain = cache(Variants(model, study).model)
        self.fullest = cache(Variants(model, built(study, investment, self.most.tolist())).model)
        self.gates = cache(self._gates)

    def _gates(self, run: int) -> list[Gate]:
        return list(gates_of(self.investment, self.plain(run), self.fullest(run))) if self.has_gates else []

    def given(self, units: Sequence[int]) -> "Question":
        """The question of the sources alone, with these units of the user's projects, whatever the rules say."""
        fixed, count = copy.copy(self), len(units)
        fixed.least, fixed.most = np.append(units, self.least[count:]), np.append(units, self.most[count:])
        fixed._rules = [rule for rule in self._rules if (rule.projects >= count).any()]
        return fixed

    def value(self, units: Sequence[float], evaluations: Sequence[Evaluation]) -> float | None:
        """None if a run is infeasible."""
        if any(evaluation.status != "optimal" for evaluation in evaluations):
            return None
        losses = self.sign * np.array([evaluation.value for evaluation in evaluations], float)
        judged = losses.max() if self.by_worst else self.mean(losses)
        return float(self.sign * (self.cost @ units + judged)) + 0.0

    def mean(self, by_run: np.ndarray) -> float:
        return float(self.weights @ by_run if self.study.is_weighted else by_run.mean())

    def cut(self, run: int, units: Sequence[float], evaluation: Evaluation) -> Cut:
        is_open = [count > 0 for count in units]
        gains, closed = gate_gains(self.investment, self.gates(run), is_open, evaluation)
        for at, grown in enumerate(self.slopes[run]):
            gains[at] += sum(evaluation.gain(limit) * slope for limit, slope in grown.items() if limit not in closed)
        units = [is_open[at] if one.opens else units[at] for at, one in enumerate(self.investment.projects)]
        feasible = evaluation.status == "optimal"
        loss = (self.sign if feasible else 1.0) * (evaluation.value or 0.0)
        return Cut(run if feasible else None, float(loss + np.dot(gains, units)), [float(gain) for gain in gains])

    def allows(self, units: Sequence[float] | np.ndarray) -> bool:
        """Whether they keep to the budget and the rules."""
        units = np.asarray(units)
        totals = ((float(rule.takes @ units[rule.projects]), rule) for rule in self._rules)
        is_kept = all(rule.least <= total <= rule.most * (1 + _ROUNDING) for total, rule in totals)
        return is_kept and bool(((self.least <= units) & (units <= self.most)).all())

    def share_allowed(self) -> float:
        """How much of all the units the budget and the rules have room for; 1 if all."""
        taken = [(float(rule.takes @ self.most[rule.projects]), rule.most) for rule in self._rules]
        return min((allowed / used for used, allowed in taken if used > allowed * (1 + _ROUNDING)), default=1.0)

    def choices(self, whole: bool, unit: float = 1.0) -> Mip:
        """A program whose first columns are the projects, within the budget and the rules. Costs are in `unit`s."""
        mip = Mip()
        for cost, least, most in zip(self.cost / unit, self.least.tolist(), self.most.tolist(), strict=True):
            column = mip.column(cost, most, whole)
            if least:
                mip.row([(column, 1.0)], least=least)
        for projects, takes, least, most in self._rules:
            # HiGHS's tolerances are absolute.
            size = most if 0 < most < math.inf else takes[takes > 0].min(initial=1.0)
            mip.row(zip(projects.tolist(), (takes / size).tolist(), strict=True), least / size, most / size)
        return mip

    def whole(self, x: np.ndarray) -> list[int]:
        """The units in a solution of such a program."""
        return np.rint(x[: len(self.most)]).astype(int).tolist()


class Stopped(Exception):
    """There will be no more rounds. Its text says why, unless the caller asked for that."""


@dataclass(frozen=True)
class Rounds:
    question: Question
    evaluate: Evaluate
    state: State
    stop: Callable[[], bool]
    on_round: Callable[[State], None]

    def solve(self, units: Sequence[float]) -> Sequence[Evaluation]:
        """Adds a cut for each run. A round in which a run has no answer adds none."""
        if self.stop():
            raise Stopped
        evaluations = self.evaluate(units)
        for run, evaluation in enumerate(evaluations):
            if not evaluation.is_answer:
                why = f"{run_name(self.question.study, run)} has no answer: {evaluation.message or evaluation.status}"
                raise Stopped("" if self.stop() else why)
        self.state.cuts += [self.question.cut(run, units, evaluations[run]) for run in range(self.question.runs)]
        self.state.rounds += 1
        self.state.solves += len(evaluations)
        return evaluations

    def trial(self, units: list[int]) -> Trial:
        """It becomes the best if it is better, and keeps to the budget and the rules."""
        state = self.state
        if trial := state.trial(units):
            return trial
        evaluations = self.solve(units)
        values = [evaluation.value if evaluation.status == "optimal" else None for evaluation in evaluations]
        costs, shortfalls = [one.cost for one in evaluations], [one.shortfall for one in evaluations]
        carrying = {link for one in evaluations for link in one.carrying}
        idle = [at for at, (link, _) in self.question.investment.ways.items() if units[at] and link not in carrying]
        trial = Trial(units, self.question.value(units, evaluations), values, costs, shortfalls, idle)
        state.trials.append(trial)
        if trial.value is None:
            state.shortfall = self.shortfall(evaluations)
        self.consider(trial)
        self.on_round(state)
        return trial

    def consider(self, trial: Trial) -> None:
        sign, best = self.question.sign, self.state.value
        is_better = trial.value is not None and (best is None or sign * trial.value < sign * best)
        if is_better and self.question.allows(trial.units):
            self.prefer(trial)

    def prefer(self, trial: Trial) -> None:
        self.state.best, self.state.value = trial.units, trial.value
        if self.state.bound is not None:
            self.prove(self.question.sign * self.state.bound)

    def prove(self, least_loss: float) -> None:
        """Notes that no choice loses less, or else none but the best so far."""
        state, sign = self.state, self.question.sign
        if state.bound is not None:
            least_loss = max(least_loss, sign * state.bound)
        if state.value is not None and least_loss >= sign * state.value - _SAME * abs(state.value):
            least_loss = sign * state.value
        if math.isfinite(least_loss):
            state.bound = sign * least_loss + 0.0

    def refutes(self, least_loss: float) -> bool:
        """Whether the best choice so far shows that this is no bound."""
        if self.state.value is None:
            return False
        loss = self.question.sign * self.state.value
        return loss < least_loss and (math.isinf(least_loss) or gap_between(loss, least_loss) > _WRONG)

    def shortfall(self, evaluations: Sequence[Evaluation]) -> str:
        """Of the run that lacks the most."""
        short = {
            run: evaluation.value or 0.0
            for run, evaluation in enumerate(evaluations)
            if evaluation.status == "infeasible"
        }
        run = max(short, key=short.__getitem__)
        return f"{run_name(self.question.study, run)} falls short of {evaluations[run].message}"


def run_name(study: Study, run: int) -> str:
    return f"the run with {study.describe(run)}" if study.factors else "the only run"
