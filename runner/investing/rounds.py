"""An investment in the numbers that the search works with, and its rounds.

A round solves every run with one choice of units, and notes in the state what that shows.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from etnam_core.model import Model
from etnam_core.words.objective import Objective

from ..execution.evaluation import Evaluate, Evaluation
from ..study import Investment, Study, slopes
from .mip import Mip
from .state import Cut, State, Trial, gap_between

_ROUNDING = 1e-12  # of a sum of outlays, as when 0.1 + 0.2 meets a budget of 0.3
_SAME = 1e-7  # values that differ by a smaller share are the same, as far as a solve proves them
_WRONG = 1e-5  # no rounding explains a bound that passes a value by this share


class Question:
    """A *loss* is always minimised: it is `sign` times a value, so a flow counts against it."""

    def __init__(self, model: Model, study: Study, investment: Investment) -> None:
        self.model, self.study = model, study
        self.runs = len(study.run_ids)
        self.sign = float(Objective(study.objective_of(0)).harm)
        self.by_worst = investment.judge == "worst"
        self.slopes = slopes(model, study, investment)  # [run][project] {limit: its growth for a unit}
        projects = investment.projects
        self.cost = np.array([project.cost for project in projects], float)
        self.most = np.array([project.most for project in projects], float)
        # The budget and the rules, each as `takes @ units <= allowed`.
        self._rules = [
            (np.isin(np.arange(len(projects)), rule.projects).astype(float), float(rule.most))
            for rule in investment.rules
        ]
        if investment.budget is not None:
            self._rules.append((np.array([project.outlay for project in projects], float), investment.budget))

    def value(self, units: Sequence[float], evaluations: Sequence[Evaluation]) -> float | None:
        """None if a run is infeasible."""
        if any(evaluation.status != "optimal" for evaluation in evaluations):
            return None
        losses = self.sign * np.array([evaluation.value for evaluation in evaluations], float)
        return float(self.cost @ units + self.sign * (losses.max() if self.by_worst else losses.mean())) + 0.0

    def cut(self, run: int, units: Sequence[float], evaluation: Evaluation) -> Cut:
        gains = [sum(evaluation.gain(limit) * slope for limit, slope in grown.items()) for grown in self.slopes[run]]
        feasible = evaluation.status == "optimal"
        loss = (self.sign if feasible else 1.0) * (evaluation.value or 0.0)
        return Cut(run if feasible else None, float(loss + np.dot(gains, units)), [float(gain) for gain in gains])

    def share_allowed(self, units: Sequence[float] | np.ndarray) -> float:
        """How much of these units the budget and the rules have room for; 1 if all."""
        taken = [(float(takes @ units), allowed) for takes, allowed in self._rules]
        return min((allowed / used for used, allowed in taken if used > allowed * (1 + _ROUNDING)), default=1.0)

    def choices(self, whole: bool, unit: float = 1.0) -> Mip:
        """A program whose first columns are the projects, within the budget and the rules. Costs are in `unit`s."""
        mip = Mip()
        for cost, most in zip(self.cost / unit, self.most, strict=True):
            mip.column(cost, most, whole)
        for takes, allowed in self._rules:
            size = allowed or takes[takes > 0].min(initial=1.0)  # HiGHS's tolerances are absolute
            mip.row(enumerate(takes / size), most=allowed / size)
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
        """Of a choice within the budget and the rules. It becomes the best if it is better."""
        state = self.state
        if trial := state.trial(units):
            return trial
        evaluations = self.solve(units)
        values = [evaluation.value if evaluation.status == "optimal" else None for evaluation in evaluations]
        costs, shortfalls = [one.cost for one in evaluations], [one.shortfall for one in evaluations]
        trial = Trial(units, self.question.value(units, evaluations), values, costs, shortfalls)
        state.trials.append(trial)
        if trial.value is None:
            state.shortfall = self.shortfall(evaluations)
        elif state.value is None or self.question.sign * trial.value < self.question.sign * state.value:
            self.prefer(trial)
        self.on_round(state)
        return trial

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
