"""A round solves every run with one choice of units, and notes in the state what that shows."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from ..execution.verdicts import Evaluate, Verdict
from .question import Question
from .state import State, Trial, gap_between

_SAME = 1e-7  # values that differ by a smaller share are the same, as far as a solve proves them
_WRONG = 1e-5  # no rounding explains a bound that passes a value by this share


class Stopped(Exception):
    """There will be no more rounds. Its text says why, unless the caller asked for that."""


@dataclass(frozen=True)
class Rounds:
    question: Question
    evaluate: Evaluate
    state: State
    stop: Callable[[], bool]
    on_round: Callable[[State], None]

    def solve(self, units: Sequence[float]) -> Sequence[Verdict]:
        """Adds a cut for each run. A round in which a run has no answer adds none."""
        if self.stop():
            raise Stopped
        verdicts = self.evaluate(units)
        for run, verdict in enumerate(verdicts):
            if not verdict.is_answer:
                why = f"{self._name(run)} has no answer: {verdict.message or verdict.status}"
                raise Stopped("" if self.stop() else why)
        self.state.cuts += [self.question.cut(run, units, verdicts[run]) for run in range(self.question.runs)]
        self.state.rounds += 1
        self.state.solves += len(verdicts)
        return verdicts

    def trial(self, units: list[int]) -> Trial:
        """Of a choice within the budget and the rules. It becomes the best if it is better."""
        state = self.state
        if trial := state.trial(units):
            return trial
        verdicts = self.solve(units)
        values = [verdict.value if verdict.status == "optimal" else None for verdict in verdicts]
        costs, shortfalls = [one.cost for one in verdicts], [one.shortfall for one in verdicts]
        trial = Trial(units, self.question.value(units, verdicts), values, costs, shortfalls)
        state.trials.append(trial)
        if trial.value is None:
            state.shortfall = self.shortfall(verdicts)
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

    def shortfall(self, verdicts: Sequence[Verdict]) -> str:
        """Of the run that lacks the most."""
        short = {run: verdict.value or 0.0 for run, verdict in enumerate(verdicts) if verdict.status == "infeasible"}
        run = max(short, key=short.__getitem__)
        return f"{self._name(run)} falls short of {verdicts[run].message}"

    def _name(self, run: int) -> str:
        study = self.question.study
        return f"the run with {study.describe(run)}" if study.factors else "the only run"
