"""From a request to its warnings, which come before any solve, and to its answer."""

from etnam_core import Model
from etnam_core.checks.review import review as review_model
from etnam_core.curves import Solve
from etnam_core.errors import InputError, Problem
from etnam_core.model import column_key, settled, using

from .answers import Answer, for_curve, for_frontier, for_interval
from .question import Question
from .request import Request


class Asking:
    def __init__(self, model: Model, request: Request) -> None:
        table, _, changed = (request.change or "").partition(".")
        model = settled(using(model, {(table, column_key(name)) for name in (changed, *request.where)}))
        self._model, self._ends = model, request.ends
        self._question = (
            None if request.change is None else Question(model, request.change, request.where, request.scale)
        )

    def warnings(self) -> list[Problem]:
        """Raises InputError for a mistaken question, with the model's warnings, which may explain it."""
        if self._question is None:
            return [*self._model.warnings, *review_model(self._model)]
        known = self._model.warnings
        try:
            doubts = [Problem("", text) for text in self._question.warnings()]
            return [*known, *self._question.slips(max(self._ends, default=None)), *doubts]
        except InputError as error:
            error.warnings = known
            raise

    def answer(self, solve: Solve, with_interval: bool = True) -> Answer:
        if self._question is None:
            return for_frontier(self._model, solve)
        if not self._ends:
            return for_interval(self._question, solve)
        low, high = self._ends
        return for_curve(self._question, low, high, solve, with_interval)
