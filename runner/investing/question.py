"""An investment in the numbers that the search works with."""

from collections.abc import Sequence

import numpy as np

from etnam_core import Model
from etnam_core.output.objective import Objective

from ..execution.verdicts import Verdict
from ..study import Investment, Study, slopes
from .mip import Mip
from .state import Cut

_ROUNDING = 1e-12  # of a sum of outlays, as when 0.1 + 0.2 meets a budget of 0.3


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

    def value(self, units: Sequence[float], verdicts: Sequence[Verdict]) -> float | None:
        """None if a run is infeasible."""
        if any(verdict.status != "optimal" for verdict in verdicts):
            return None
        losses = self.sign * np.array([verdict.value for verdict in verdicts], float)
        return float(self.cost @ units + self.sign * (losses.max() if self.by_worst else losses.mean())) + 0.0

    def cut(self, run: int, units: Sequence[float], verdict: Verdict) -> Cut:
        gains = [sum(verdict.gain(limit) * slope for limit, slope in grown.items()) for grown in self.slopes[run]]
        feasible = verdict.status == "optimal"
        loss = (self.sign if feasible else 1.0) * (verdict.value or 0.0)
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
