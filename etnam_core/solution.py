"""Runs a model through RACAT, and through Output and POP as its tables are asked for."""

from collections.abc import Callable, Mapping
from functools import cached_property, partial
from numbers import Integral
from typing import TYPE_CHECKING, Any

from etnam_core.errors import Problem, raises_warnings
from etnam_core.machine import naming_size, usable_cores
from etnam_core.model import Model
from etnam_core.notebook.progress import ProgressLine, progress_line
from etnam_core.public_model import public
from etnam_core.racat.control import ALGORITHMS, Control, Progress
from etnam_core.racat.finish import optimise
from etnam_core.racat.result import Result
from etnam_core.racat.warm.basis import Basis
from etnam_core.starved import starved_note

if TYPE_CHECKING:
    import pyarrow as pa

    from etnam_core.output.solved_run import SolvedRun
    from etnam_core.output.tables import ResultTables


class Solution:
    """The answer to one model. `status` is optimal, infeasible or stopped."""

    def __init__(self, model: Model, result: Result, exact_prices: bool = False) -> None:
        outcome = result.outcome
        self._result, self._exact_prices = result, exact_prices
        self._outcome = outcome  # for the text reports
        self.model = public(model)
        self.status: str = outcome.status
        self.objective_value = outcome.objective_value
        self.bound = outcome.bound
        self.iterations = outcome.iterations
        self.seconds = outcome.seconds
        self.message = outcome.message

    def __repr__(self) -> str:
        return f"<Solution {self.status}, objective_value={self.objective_value}>"

    def _repr_html_(self) -> str:
        from etnam_core.notebook.views import solution_html

        return solution_html(solved_run(self), self.warnings)

    @cached_property
    def warnings(self) -> tuple[Problem, ...]:
        """All that `etnam solve` would give: the model's, and then the plan's."""
        from etnam_core.checks.review import review as review_model

        return (*self.model.warnings, *review_model(self.model, pairs=False), *plan_warnings(self))

    @cached_property
    def basis(self) -> Basis:
        """A start for this or a changed model."""
        return self._result.basis()

    def _lean_basis(self) -> Basis:
        """With few spare routes, for a sweep that keeps thousands of bases and starts from almost none of them."""
        return self._result.basis(lean=True)

    @cached_property
    def summary(self) -> Mapping[str, Any]:
        """This solve's part of a `runs` row, as plain values."""
        from etnam_core.output.tables import summary

        return summary(self.model, self._result.outcome)

    @cached_property
    def tables(self) -> Mapping[str, "pa.Table"]:
        """The result tables, each built when it is first read."""
        return _tables(self.model, self._result, self._exact_prices)


def _tables(model: Model, result: Result, exact_prices: bool) -> "ResultTables":
    from etnam_core.output.tables import ResultTables
    from etnam_core.pop import Sensitivity

    worth, solve_sooner = Sensitivity(model, result.outcome, result.vertex, result.duals, exact_prices), result.sooner
    sooner = None if solve_sooner is None else lambda: _tables(model, solve_sooner(), exact_prices)
    return ResultTables(model, result.outcome, worth.ranges, worth.slopes, sooner)


@raises_warnings
def solve(
    model: Model,
    start: Basis | None = None,
    *,
    max_iterations: int | None = None,
    time_limit: float | None = None,
    gap: float | None = None,
    algorithm: str = "auto",
    on_round: Callable[[Progress], None] | None = None,
    stop: Callable[[], bool] | None = None,
    tie_break: bool = True,
    exact_prices: bool = False,
    threads: int | None = None,
) -> Solution:
    """Find the best plan for `model`, from the basis of the same or another model if one is given.

    The solve ends as `stopped`, with a basis to go on from, after `max_iterations` rounds or `time_limit` seconds of
    this call, once its plan is proven to be within a share `gap` of the optimum, or once `stop()` is true; that is
    asked many times a second. `on_round` hears of each round. `algorithm` may be "simplex" or "lagrangian"
    to overrule the solver's own choice, which changes the time taken but not the optimum.

    Of several optimal plans, min-time gives the cheapest, and min-cost and mixed the one of least weight x distance,
    unless `tie_break` is false. `exact_prices` works out every one-sided price, however much work that takes.

    The searches for routes run on `threads` threads, by default one for each core. Any count gives the same tables.
    """
    if not isinstance(model, Model):
        raise TypeError(f"solve takes a Model, from read_model or Model.from_tables, not a {type(model).__name__}")
    if not isinstance(start, Basis | None):
        raise TypeError(f"start takes a Basis, such as a solution's basis, not a {type(start).__name__}")
    if algorithm not in ALGORITHMS:
        raise ValueError(f"algorithm must be one of {', '.join(ALGORITHMS)}, not {algorithm!r}")
    if gap is not None and not 0 <= gap < 1:
        raise ValueError(f"gap must be at least 0 and below 1, not {gap}")
    if threads is not None and (not isinstance(threads, Integral) or threads < 1):
        raise ValueError(f"threads must be a whole number of at least 1, not {threads!r}")
    control = Control(max_iterations, time_limit, on_round, stop, algorithm, gap, tie_break, threads or usable_cores())
    with naming_size(model), progress_line("Solving") as line:
        control.on_step = partial(_show_step, line) if line.is_shown else None
        return Solution(model, optimise(model, start, control), exact_prices)


def _show_step(line: ProgressLine, iteration: int, phase: str, value: float | None) -> None:
    from etnam_core.words.figures import number

    line.say(f"iteration {iteration:,} ({phase})" + ("" if value is None else f", objective {number(value)}"))


def plan_warnings(solution: Solution) -> list[Problem]:
    """What only the solve could tell."""
    from etnam_core.checks.review import review_pairs
    from etnam_core.output.period_reports import slow_route_warnings
    from etnam_core.output.solved_run import no_path_warnings

    model, outcome = solution.model, solution._outcome
    found = list(review_pairs(model, outcome.plan))
    if outcome.status == "optimal" and (note := starved_note(model, outcome.plan, outcome.no_path)):
        found.append(Problem("objective", note))
    named = {warning.place for warning in found}
    found += [warning for warning in no_path_warnings(model, outcome) if warning.place not in named]
    found += slow_route_warnings(model, outcome.plan)
    parts = (solution.message or "").split("; ")
    return found + [Problem("", part) for part in parts if part.startswith("ties between optimal plans")]


def solved_run(solution: Solution) -> "SolvedRun":
    """The solution as the reports take it."""
    from etnam_core.output.solved_run import SolvedRun

    return SolvedRun(solution.model, solution._outcome, solution.tables)
