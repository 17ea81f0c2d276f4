"""The commands that make, check, convert and trace one model."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path

import click

from etnam_core.errors import InputError
from etnam_core.words.figures import counted
from etnam_core.words.text import as_text

from ._options import Choices, format_option, load, objective_option, strict_option
from ._printing import note, quoted, say, say_json, show, warn, width


class _ExampleOption(click.Option):
    """Its help names the examples, which are looked for only then."""

    def get_help_record(self, ctx: click.Context) -> tuple[str, str] | None:
        from ..api.models import example_names

        self.help = f"One of {', '.join(example_names())}."
        return super().get_help_record(ctx)


@click.command("init", short_help="Copy a working example study and its model.")
@click.argument("folder", metavar="DIR", type=click.Path(path_type=Path))
@click.option("--example", default="sample", show_default=True, metavar="NAME", cls=_ExampleOption)
@click.option("--format", type=click.Choice(["xlsx"]), help="Give the model as a workbook that explains its columns.")
def init(folder: Path, example: str, format: str | None) -> None:
    """Copy a working example study and its model into DIR."""
    from ..api.models import start_from_example

    command = start_from_example(example, folder, as_workbook=format == "xlsx")
    say(f"Copied the {example} example to {folder}. Next: etnam {command} {quoted(str(folder / 'study.toml'))}")


@click.command("check", short_help="List a model's errors, or else describe it.")
@click.argument("path", metavar="MODEL")
@objective_option
@click.option(
    "--report",
    "reports",
    metavar="NAME",
    multiple=True,
    help="Print only this report: parameters, speeds, commodities, network, nodes, node-limits, inventories, "
    "productivities, payloads, demands, supplies, tariffs or shared-limits. May be repeated.",
)
@strict_option
def check(path: str, objective: str | None, reports: tuple[str, ...], strict: bool) -> None:
    """List every error in MODEL, or else describe it in the input reports.

    MODEL is a folder of tables, a workbook, a card deck or a TNTP net file. Exits with 2 if it has errors, and warns of
    what is valid but probably a slip.
    """
    from etnam_core.output.input_reports import INPUT_REPORTS, input_reports

    from .. import api

    choices = Choices()
    choices.objective(objective)
    reports = choices.several("--report", "report", reports, [*INPUT_REPORTS, "all"])
    choices.settle()

    checked = api.check(load(path, objective))
    try:
        show(as_text(input_reports(checked.model, reports or ["all"]), width()))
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
    from etnam_core.convert.target import write_model
    from etnam_core.machine import naming_size

    from ..api.models import read_to_convert

    choices = Choices()
    choices.objective(objective)
    choices.settle()
    model, assumptions = read_to_convert(source, target, objective, hours, length_unit)
    warn(model.warnings)
    with naming_size(model):
        warn(write_model(model, target, force))
    say(*(f"Assumed: {line}" for line in assumptions))
    say(f"Wrote {target}: {counted(len(model.links), 'link')}, {counted(len(model.demands), 'demand')}")
    if not len(model.demands):
        say("This is a network only. Give its demands (origin, destination, amount) before you solve it.")


@click.command("curve", short_help="Trace the exact optimum as one limit, amount or price moves.")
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
def curve(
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
    from etnam_core.convert.export import write_tables

    from ..api.tracing import check_curve_files, trace
    from ..report.curves import Request, save

    request = Request(change, _conditions(where), start, end, scale, interval, frontier, objective)
    if misuse := request.misuse(plot):
        raise click.UsageError(misuse)
    if format_ and not out:
        raise click.UsageError("--format needs --out DIR")
    choices = Choices()
    choices.objective(objective)
    choices.format(format_)
    choices.settle()
    check_curve_files(request, out, format_ or "parquet", plot)

    with _counting_solves() as on_solve:
        answer = trace(
            load(path, objective, settle=False), request, partial(warn, strict=strict), on_solve, not as_json
        )
    warn(answer.warnings)
    if out:
        for file in write_tables({answer.name: answer.table}, out, format_ or "parquet"):
            note(f"wrote {file}")
    if plot and answer.chart:
        save(answer.chart, plot)
        note(f"wrote {plot}")
    if as_json:
        say_json(answer.table.to_pylist())
    else:
        show(answer.lines(width()))
    raise click.exceptions.Exit(0 if len(answer.table) else 3)


def _conditions(where: tuple[str, ...]) -> dict[str, list[str]]:
    picked: dict[str, list[str]] = {}
    for condition in where:
        column, equals, value = condition.partition("=")
        if not (equals and column.strip()):
            raise InputError.at("--where", f"takes a column and a value, as in id=L7, not {condition!r}")
        picked.setdefault(column.strip(), []).append(value.strip())
    return picked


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


@click.command("schema", short_help="Write the JSON Schema by which editors complete study files.")
@click.option("--out", type=click.Path(path_type=Path), metavar="F.json", help="Write it here, and not to stdout.")
def schema(out: Path | None) -> None:
    """Print the JSON Schema of study files, by which an editor completes and checks their keys.

    Save it as study.schema.json, and begin the study file with the line: #:schema ./study.schema.json
    """
    from ..api.models import schema_text

    text = schema_text(out)
    if out is None:
        show([text])
    else:
        note(f"wrote {out}")
