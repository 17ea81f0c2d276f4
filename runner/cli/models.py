"""The commands that check, solve, convert and trace one model."""

import os
import re
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from etnam_core.errors import InputError
from etnam_core.words.figures import counted, number
from etnam_core.words.text import as_text

from .. import api
from ._options import (
    Wanted,
    check_names,
    format_option,
    gap_option,
    map_format_option,
    name_size,
    objective_option,
    outline_option,
    refuse_reports,
    report_options,
    strict_option,
    time_limit_option,
    use_system_allocator,
)
from ._printing import EXIT_STATUS, note, say, say_json, say_result, show, warn, width

if TYPE_CHECKING:
    from etnam_core import Progress


@click.command("check", short_help="List a model's errors, or else describe it.")
@click.argument("path", metavar="MODEL")
@objective_option
@click.option(
    "--report",
    "reports",
    metavar="NAME",
    multiple=True,
    help="Print only this report: parameters, speeds, commodities, network, nodes, node-limits, inventories, "
    "productivities, payloads, demands, supplies, tariffs, shared-limits, stocks or schedule. May be repeated.",
)
@strict_option
def check(path: str, objective: str | None, reports: tuple[str, ...], strict: bool) -> None:
    """List every error in MODEL, or else describe it in the input reports.

    MODEL is a folder of tables, a workbook, a card deck or a TNTP net file. Exits with 2 if it has errors, and warns of
    what is valid but probably a slip.
    """
    reports = check_names(objective, reports=reports, of_input=True)
    checked = api.check(name_size(api.arguments.model_of(path, objective)))
    try:
        show(api.models.report_lines(checked.model, reports, width()))
    finally:
        # Last, where a long listing does not push them off the screen.
        warn(checked.warnings)
    warn(checked.warnings, strict)


@click.command("convert", short_help="Write a model as a folder, a workbook, a card deck, LP or MPS.")
@click.argument("source", type=click.Path(path_type=Path))
@click.argument("target", metavar="DEST", type=click.Path(path_type=Path))
@objective_option
@click.option("--force", is_flag=True, help="Replace the file, or the model in the folder, that is at DEST.")
@click.option("--hours-per-period", "--hours", "hours", metavar="H", type=float, help="GMNS: the hours in a period.")
@click.option(
    "--length-unit", type=click.Choice(["mile", "km", "foot", "metre"]), help="GMNS: the unit of the links' lengths."
)
def convert(
    source: Path, target: Path, objective: str | None, force: bool, hours: float | None, length_unit: str | None
) -> None:
    """Write the model SOURCE as DEST: a folder of CSV tables, NAME.xlsx, NAME.deck, NAME.lp or NAME.mps.

    SOURCE is a folder of tables, a workbook, a card deck, a TNTP net file or a GMNS folder. LP and MPS hold the
    node-arc linear program, to check in any solver. For max-flow choose LP: not every solver reads a maximum from MPS.
    """
    check_names(objective)
    model, assumptions = api.models.convert(source, target, objective, hours, length_unit, force, warn)
    say(*(f"Assumed: {line}" for line in assumptions))
    say(f"Wrote {target}: {counted(len(model.links), 'link')}, {counted(len(model.demands), 'demand')}")
    if not len(model.demands):
        say("This is a network only. Give its demands (origin, destination, amount) before you solve it.")


@click.command("curve", short_help="Trace the exact optimum as one limit, amount or price moves.")
@click.argument("path", metavar="MODEL")
@click.option(
    "--change",
    metavar="T.C",
    help="The column to move: a limit such as links.capacity or budget, an amount such as demands.amount, a minimum, "
    "or a price such as links.toll or resources.price.",
)
@click.option(
    "--where",
    metavar="K=V",
    multiple=True,
    help="Only the rows whose column K is V, or with 'K~port-*' fits a pattern. Repeat it for another column, or for "
    "another value of the same.",
)
@click.option("--during", metavar="SPAN", help="Only in these periods, such as 3 or Mar..May.")
@click.option("--from", "start", metavar="A", type=float, help="One end of the curve.")
@click.option("--to", "end", metavar="B", type=float, help="The other end.")
@click.option("--scale", is_flag=True, help="A and B multiply each row's own value, and do not replace it.")
@click.option("--interval", is_flag=True, help="Give only the prices at which the present plan stays optimal.")
@click.option("--frontier", is_flag=True, help="Give the plans from the cheapest to the quickest; needs no --change.")
@objective_option
@click.option("--json", "as_json", is_flag=True, help="Print the rows as JSON.")
@click.option("--out", metavar="DIR", type=click.Path(path_type=Path), help="Write the rows to a file here.")
@format_option
@click.option("--plot", metavar="FILE", type=click.Path(path_type=Path), help="Draw it to a .png, .svg or .pdf file.")
@strict_option
def curve(
    path: str,
    change: str | None,
    where: tuple[str, ...],
    during: str | None,
    start: float | None,
    end: float | None,
    scale: bool,
    interval: bool,
    frontier: bool,
    objective: str | None,
    as_json: bool,
    out: Path | None,
    format_: str | None,
    plot: Path | None,
    strict: bool,
) -> None:
    """Find the exact optimum of MODEL as one limit, amount, price or toll moves from A to B.

    Exits with 0 if some of it is feasible, 2 on bad input and 3 if none is.
    """
    request = api.tracing.Request(change, _conditions(where), start, end, scale, interval, frontier, objective, during)
    if misuse := request.misuse(plot):
        raise click.UsageError(misuse)
    if format_ and not out:
        raise click.UsageError("--format needs --out DIR")
    check_names(objective, format_)
    files = api.tracing.CurveFiles(request, out, format_ or "parquet", plot)
    model = name_size(api.arguments.model_of(path, objective, settle=False))
    with _counting_solves() as on_solve:
        answer = api.tracing.trace(model, request, partial(warn, strict=strict), on_solve, not as_json)
    warn(answer.warnings)
    for file in files.write(answer):
        note(f"wrote {file}")
    if as_json:
        say_json(answer.table.to_pylist())
    else:
        show(as_text(answer.blocks, width()))
    raise click.exceptions.Exit(0 if len(answer.table) else 3)


def _conditions(where: tuple[str, ...]) -> dict[str, Any]:
    values: dict[str, list[str]] = {}
    patterns: dict[str, list[str]] = {}
    for condition in where:
        column, *rest = (part.strip() for part in re.split("([=~])", condition, maxsplit=1))
        if not (column and rest):
            message = "takes a column and a value, as in id=L7, or a pattern, as in 'id~port-*'"
            raise InputError.at("--where", f"{message}, not {condition!r}")
        (values if rest[0] == "=" else patterns).setdefault(column, []).append(rest[1])
    if both := values.keys() & patterns.keys():
        raise InputError.at("--where", f"{min(both)} has both = and ~; write ~ for all, as a pattern needs no *")
    return values | {column: {"like": like} for column, like in patterns.items()}


@contextmanager
def _counting_solves() -> Iterator[Callable[[int], None]]:
    """Shows on a terminal how many there have been."""
    if not sys.stderr.isatty():
        yield lambda _: None
        return
    try:
        yield lambda count: click.echo(f"\rsolve {count}", nl=False, err=True)
    finally:
        click.echo("\r\x1b[K", nl=False, err=True)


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
    no_tie_break: bool,
    verbose: bool,
    strict: bool,
    **options: Any,  # those that `etnam.solve` takes under the same names
) -> None:
    """Solve MODEL: a folder of tables, a workbook, a card deck or a TNTP net file.

    Exits with 0 if optimal, 2 on bad input, 3 if infeasible, 4 if stopped at a limit and 130 on Ctrl-C.
    """
    refuse_reports(as_json, reports, modes, nodes, ranges)
    if format_ and not out:
        raise click.UsageError("--format needs --out DIR")
    if outline and not html:
        raise click.UsageError("--outline needs --html F.html")

    use_system_allocator()
    reports = check_names(objective, format_, reports, for_gis=True)
    solving = api.solving.Solving(path, objective, typed_edits, review_pairs=strict)
    name_size(solving.model)
    warn(solving.warnings, strict)
    wanted = Wanted(reports, modes, nodes, ranges).checked(solving.model)
    solving.prepare(restart, save_basis, out, format_ or "parquet", html, outline)
    with _noting_ctrl_c() as interrupted:
        solution = solving.solve(_log(verbose), warn, stop=interrupted, tie_break=not no_tie_break, **options)
    warn(solving.warnings)

    # Files come before text, so that `| head` cannot cost the user the results.
    solving.write(warn, note)
    if as_json:
        say_result(solving.as_json())
    else:
        show(wanted.lines(solving.for_reports()))
        show(solving.changes(width()))
    if solution.status == "stopped":
        hint = f"go on with --restart {save_basis}" if save_basis else "--save-basis FILE would keep the work done"
        note(f"{solution.message}; {hint}")
    raise click.exceptions.Exit(130 if interrupted() else EXIT_STATUS[solution.status])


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


def _log(verbose: bool) -> Callable[["Progress"], None]:
    """Gives what prints each round under a heading, if asked to."""
    line = "{:>9}  {:<12} {:>15} {:>15} {:>8} {:>8} {:>6} {:>8}"
    heading = [line.format("iteration", "phase", "objective", "bound", "gap", "routes", "rows", "seconds")]

    def log(state: "Progress") -> None:
        if heading:
            note(heading.pop())
        gap = "-" if state.gap is None else f"{state.gap:.1e}"
        figures = number(state.objective, 10), number(state.bound, 10), gap
        note(line.format(state.iteration, state.phase, *figures, state.routes, state.rows, f"{state.seconds:.2f}"))

    return log if verbose else lambda _: None
