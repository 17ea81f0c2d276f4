"""`etnam solve`: one model through Input, RACAT, Output and POP."""

import os
import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

import click

from etnam_core.errors import InputError, SolverError
from etnam_core.words.figures import number

from ._options import (
    Choices,
    Wanted,
    gap_option,
    load,
    map_format_option,
    objective_option,
    outline_option,
    report_names,
    report_options,
    strict_option,
    time_limit_option,
)
from ._printing import EXIT_STATUS, note, say_result, show, warn, width

if TYPE_CHECKING:
    from etnam_core import Model, Progress, Solution


@click.command("solve", short_help="Solve one model.")
@click.argument("path", metavar="MODEL")
@objective_option
@click.option(
    "--edit",
    "typed_edits",
    metavar="EDIT",
    multiple=True,
    help="Solve with this edit, written as in a study file, and say how the answer differs from the unedited model's. "
    """May be repeated. For example: 'change = "links.capacity", where = { id = "L1" }, set = 0'""",
)
@click.option("--out", metavar="DIR", type=click.Path(path_type=Path), help="Write the result tables here.")
@map_format_option
@click.option("--html", metavar="F.html", type=click.Path(path_type=Path), help="Write the findings as one page.")
@outline_option
@click.option("--json", "as_json", is_flag=True, help="Print the row of the runs table in place of the summary.")
@report_options
@click.option("--save-basis", metavar="FILE", type=click.Path(path_type=Path), help="Save the basis, also on Ctrl-C.")
@click.option("--restart", metavar="FILE", type=click.Path(path_type=Path), help="Start from a saved basis.")
@click.option("--max-iterations", metavar="N", type=click.IntRange(min=0), help="Stop after N more iterations.")
@time_limit_option(help="Stop after S seconds of solving.")
@gap_option(help="Stop at a plan that is proven to be within this share of the optimum, such as 0.001.")
@click.option(
    "--algorithm",
    type=click.Choice(["auto", "simplex", "lagrangian"]),
    default="auto",
    help="Overrule the solver's own choice. It changes the time taken, not the optimum.",
)
@click.option("--no-tie-break", is_flag=True, help="Take any optimal plan, and skip the search for the best of them.")
@click.option(
    "--exact-prices", is_flag=True, help="Work out what one more and one less of every limit is worth, however many."
)
@click.option(
    "--threads", metavar="N", type=click.IntRange(min=1), help="Search for routes on N threads. Default: one a core."
)
@click.option("-v", "--verbose", is_flag=True, help="Log each iteration's objective and bound on stderr.")
@strict_option
def solve(
    path: str,
    objective: str | None,
    typed_edits: tuple[str, ...],
    out: Path | None,
    format_: str | None,
    html: Path | None,
    outline: Path | None,
    as_json: bool,
    reports: tuple[str, ...],
    modes: tuple[str, ...],
    nodes: tuple[str, ...],
    ranges: tuple[str, ...],
    save_basis: Path | None,
    restart: Path | None,
    max_iterations: int | None,
    time_limit: float | None,
    gap: float | None,
    algorithm: str,
    no_tie_break: bool,
    exact_prices: bool,
    threads: int | None,
    verbose: bool,
    strict: bool,
) -> None:
    """Solve MODEL: a folder of tables, a workbook, a card deck or a TNTP net file.

    Exits with 0 if optimal, 2 on bad input, 3 if infeasible, 4 if stopped at a limit and 130 on Ctrl-C.
    """
    if as_json and (reports or modes or nodes or ranges):
        raise click.UsageError("--json cannot go with --report, --mode, --node or --range: both print to stdout")
    if format_ and not out:
        raise click.UsageError("--format needs --out DIR")
    if outline and not html:
        raise click.UsageError("--outline needs --html F.html")

    # Arrow's own allocator keeps what is freed from NumPy, which adds a fifth to the peak on a large network.
    os.environ.setdefault("ARROW_DEFAULT_MEMORY_POOL", "system")
    import etnam_core
    from etnam_core.checks.review import review as review_model
    from etnam_core.model import settled

    from ..api.solving import SolutionFiles

    choices = Choices()
    choices.objective(objective)
    choices.format(format_, for_gis=True)
    reports = report_names(choices, reports)
    choices.settle()
    if typed_edits:
        from ..api.edits import changes, changes_as_json, read_edits, what_if, with_edits

        edits = read_edits(typed_edits)
        unedited = load(path, None, settle=False)
        model = with_edits(unedited, edits, objective)
        settled(model)
    else:
        model = load(path, objective)
    warnings = [*model.warnings, *review_model(model, pairs=strict)]
    warn(warnings, strict)
    wanted = Wanted(reports, modes, nodes, ranges).checked(model)
    start = etnam_core.Basis.load(restart) if restart else None
    files = SolutionFiles(model, out, format_ or "parquet", save_basis, html, outline)

    from etnam_core.solution import plan_warnings, solved_run  # loads the solver, so only after the checks

    log = _Log(verbose)
    with _noting_ctrl_c() as interrupted:
        solve = partial(
            etnam_core.solve,
            max_iterations=max_iterations,
            time_limit=time_limit,
            gap=gap,
            algorithm=algorithm,
            stop=interrupted,
            tie_break=not no_tie_break,
            exact_prices=exact_prices,
            threads=threads,
        )
        before = _unedited(unedited, model.objective, partial(solve, start=start)) if typed_edits else None
        if before and before.status != "stopped" and not start:
            # Besides being quicker, this keeps to the same plan where several are equally good.
            start = before.basis
        solution = solve(model, start, on_round=log)
        if save_basis:
            solution.basis.save(save_basis)
    warnings = list(dict.fromkeys([*warnings, *plan_warnings(solution)]))
    warn(warnings)

    # Files come before text, so that `| head` cannot cost the user the results.
    if out or html or as_json:
        question = what_if(before, solution, typed_edits) if typed_edits and html else ""
        row = files.write(
            solution, Path(path).resolve().name, question, log.earlier_rounds(solution), warnings, warn, note
        )
    if as_json:
        say_result(row | changes_as_json(before, solution) if typed_edits else row)
    else:
        show(wanted.lines(solved_run(solution)))
        if before:
            show(changes(before, solution, edits, width()))

    if solution.status == "stopped":
        hint = f"go on with --restart {save_basis}" if save_basis else "--save-basis FILE would keep the work done"
        note(f"{solution.message}; {hint}")
    raise click.exceptions.Exit(130 if interrupted() else EXIT_STATUS[solution.status])


def _unedited(model: "Model", objective: str, solve: Callable[["Model"], "Solution"]) -> "Solution | None":
    """None if it has no answer, which may be just what the edits mend."""
    try:
        return solve(model if objective == model.objective else model.edit(objective=objective))
    except (InputError, SolverError) as error:
        warn([f"there is nothing to compare with, as the unedited model has no answer: {str(error).splitlines()[0]}"])
        return None


@contextmanager
def _noting_ctrl_c() -> Iterator[Callable[[], bool]]:
    """The first Ctrl-C only asks the solver to stop, which leaves a whole basis; a second one ends the command."""
    pressed = False

    def on_press(*_: object) -> None:
        nonlocal pressed
        pressed = True
        # Not through sys.stderr, which the interrupted code may be holding.
        with suppress(OSError):
            os.write(2, b"\nstopping; Ctrl-C again quits at once, saving nothing\n")
        signal.signal(signal.SIGINT, signal.default_int_handler)

    if threading.current_thread() is not threading.main_thread():
        yield lambda: False
        return
    before = signal.signal(signal.SIGINT, on_press)
    try:
        yield lambda: pressed
    finally:
        signal.signal(signal.SIGINT, before)


class _Log:
    """Counts this command's rounds, and prints them if asked to."""

    _LINE = "{:>9}  {:<12} {:>15} {:>15} {:>8} {:>8} {:>6} {:>8}"

    def __init__(self, verbose: bool) -> None:
        self._verbose = verbose
        self._first: int | None = None

    def __call__(self, state: "Progress") -> None:
        if self._first is None:
            self._first = state.iteration
            self._print("iteration", "phase", "objective", "bound", "gap", "routes", "rows", "seconds")
        gap = "-" if state.gap is None else f"{state.gap:.1e}"
        figures = number(state.objective, 10), number(state.bound, 10), gap
        self._print(state.iteration, state.phase, *figures, state.routes, state.rows, f"{state.seconds:.2f}")

    def _print(self, *cells: object) -> None:
        if self._verbose:
            click.echo(self._LINE.format(*cells), err=True)

    def earlier_rounds(self, solution: "Solution") -> int:
        """How many of the solution's iterations were done before this command."""
        return solution.iterations if self._first is None else max(self._first - 1, 0)
