"""`etnam curve`."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

import click

from etnam_core.errors import InputError

from ..report.curves import Request, check_picture
from ..results.targets import check_file
from ._options import Choices, format_option, load, objective_option, strict_option
from ._printing import note, say_json, show, warn, width

if TYPE_CHECKING:
    from etnam_core import Basis, Model, Solution
    from etnam_core.curves import Solve


@click.command("curve")
@click.argument("path", metavar="MODEL")
@click.option(
    "--change",
    metavar="T.C",
    help="The column to move: a limit such as links.capacity or supplies.amount, an amount such as demands.amount, "
    "or a price such as links.toll or resources.price.",
)
@click.option(
    "--where",
    metavar="K=V",
    multiple=True,
    help="Only the rows whose column K is V. Repeat it for another column, or for another value of the same.",
)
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
def command(
    path: str,
    change: str | None,
    where: tuple[str, ...],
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
    request = Request(change, _conditions(where), start, end, scale, interval, frontier, objective)
    if misuse := request.misuse(plot):
        raise click.UsageError(misuse)
    _check_outputs(request, out, format_, plot)

    from ..report.curves import Asking

    asking = Asking(load(path, objective, settle=False), request)
    warn(asking.warnings(), strict)
    with _counting() as solve:
        answer = asking.answer(solve, not as_json)
    warn(answer.warnings)

    if out:
        from etnam_core.convert.export import write_tables

        _wrote(*write_tables({answer.name: answer.table}, out, format_ or "parquet"))
    if plot and answer.chart:
        from ..report.curves import save

        save(answer.chart, plot)
        _wrote(plot)
    if as_json:
        say_json(answer.table.to_pylist())
    else:
        show(answer.lines(width()))
    raise click.exceptions.Exit(0 if len(answer.table) else 3)


def _check_outputs(request: Request, out: Path | None, format_: str | None, plot: Path | None) -> None:
    """Before the solves, which may be many."""
    if format_ and not out:
        raise click.UsageError("--format needs --out DIR")
    choices = Choices()
    choices.objective(request.objective)
    choices.format(format_)
    choices.settle()
    if out:
        name = "frontier" if request.frontier else "interval" if request.interval else "curve"
        check_file("--out", out / f"{name}.{format_ or 'parquet'}")
    if plot:
        check_picture("--plot", plot)


def _conditions(where: tuple[str, ...]) -> dict[str, list[str]]:
    picked: dict[str, list[str]] = {}
    for condition in where:
        column, equals, value = condition.partition("=")
        if not (equals and column.strip()):
            raise InputError.at("--where", f"takes a column and a value, as in id=L7, not {condition!r}")
        picked.setdefault(column.strip(), []).append(value.strip())
    return picked


@contextmanager
def _counting() -> Iterator["Solve"]:
    """A `solve` that shows on a terminal how many there have been."""
    from etnam_core.curves import any_optimum

    count, shown = 0, sys.stderr.isatty()

    def counted(model: "Model", start: "Basis | None") -> "Solution":
        nonlocal count
        count += 1
        if shown:
            click.echo(f"\rsolve {count}", nl=False, err=True)
        return any_optimum(model, start)

    try:
        yield counted
    finally:
        if shown and count:
            click.echo("\r\x1b[K", nl=False, err=True)


def _wrote(*paths: Path) -> None:
    for path in paths:
        note(f"wrote {path}")
