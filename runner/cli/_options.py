"""The arguments and options that several commands take, and the checks on them."""

import os
from collections.abc import Callable, Collection, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

import click

from etnam_core.errors import InputError, Problem, suggestion
from etnam_core.words.text import as_text

from ._printing import width

if TYPE_CHECKING:
    from etnam_core.model import Model
    from etnam_core.output.solved_run import SolvedRun


def _one_store(context: click.Context, _: click.Parameter, given: tuple[str, ...]) -> str:
    stores = given or tuple(filter(None, [os.environ.get("ETNAM_STORE")]))
    if len(stores) != 1 and not context.resilient_parsing:
        context.fail(
            "too many arguments" if stores else "too few arguments; STORE may be left out if ETNAM_STORE is set"
        )
    return "".join(stores)


# It takes what the arguments after it leave over, so that ETNAM_STORE can stand in for it before those too.
store_argument = click.argument("store", nargs=-1, metavar="STORE", callback=_one_store)
store_option = click.option(
    "--store", metavar="URL", envvar="ETNAM_STORE", help="Where runs and results are kept.  [default: out/NAME]"
)
jobs_option = click.option(
    "-j", "--jobs", type=click.IntRange(1), metavar="N", help="Processes to solve with.  [default: one a core]"
)
broker_option = click.option(
    "--broker",
    metavar="URL",
    envvar="ETNAM_BROKER",
    help="Use the workers that listen at this redis:// or rediss:// URL.",
)


def _priority(_: click.Context, __: click.Parameter, given: float | None) -> float | None:
    if given is not None and not 0.01 <= given <= 100:  # unlike click's range, this refuses nan
        raise click.BadParameter("give a number from 0.01 to 100")
    return given


priority_option = click.option(
    "--priority",
    type=float,
    callback=_priority,
    metavar="W",
    help="The study's weight when studies share workers: 2 gets twice the time of 1.  [default: 1]",
)
outline_option = click.option(
    "--outline", metavar="FILE", type=click.Path(path_type=Path), help="Draw this GIS file behind the page's map."
)
json_option = click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")
strict_option = click.option("--strict", is_flag=True, help="Exit with 2, and solve nothing, if there is a warning.")
objective_option = click.option(
    "--objective",
    metavar="O",
    help="min-cost, min-time, mixed, max-flow, earliest-finish or max-profit, in place of the model's own.",
)
format_option = click.option(
    "--format", "format_", metavar="F", help="The format for --out: parquet (the default), csv or xlsx."
)
map_format_option = click.option(
    "--format",
    "format_",
    metavar="F",
    help="The format for --out: parquet (the default), csv or xlsx; or geojson or gpkg, for a GIS.",
)


def _not_nan(wanted: str, _: click.Context, option: click.Parameter, given: float | None) -> float | None:
    if given != given:  # which click's range lets through
        raise click.UsageError(f"{option.opts[0]} needs {wanted}")
    return given


gap_option = partial(
    click.option,
    "--gap",
    metavar="G",
    type=click.FloatRange(0, 1, max_open=True),
    callback=partial(_not_nan, "a number, such as 0.001"),
)
time_limit_option = partial(
    click.option,
    "--time-limit",
    metavar="S",
    type=click.FloatRange(0),
    callback=partial(_not_nan, "a number of seconds"),
)


def name_size(model: "Model") -> "Model":
    """Until the command ends, running out of memory names this model's size."""
    from etnam_core.machine import naming_size

    click.get_current_context().with_resource(naming_size(model))
    return model


class _Choices:
    """Checks the names given to options, and reports all the unknown ones together."""

    def __init__(self) -> None:
        self._problems: list[Problem] = []

    def several(self, option: str, noun: str, given: Iterable[str], known: Collection[str]) -> tuple[str, ...]:
        """A value may list names with commas, unless it is itself a name."""
        names: list[str] = []
        for value in given:
            names += [value] if value in known else [part.strip() for part in value.split(",")]
        for name in dict.fromkeys(names):
            self.one(option, noun, name, known)
        return tuple(dict.fromkeys(names))

    def one(self, option: str, noun: str, name: str | None, known: Collection[str]) -> None:
        if name is not None and name not in known:
            hint = suggestion(name, known) or (f"; choose from {', '.join(known)}" if 0 < len(known) <= 15 else "")
            self._problems.append(Problem(option, f"there is no {noun} {name!r}{hint}"))

    def refuse(self, option: str, message: str) -> None:
        self._problems.append(Problem(option, message))

    def settle(self) -> None:
        if self._problems:
            raise InputError(self._problems)


def use_system_allocator() -> None:
    """Before Arrow is loaded. Its own allocator keeps what is freed, which adds a fifth to a large job's peak."""
    os.environ.setdefault("ARROW_DEFAULT_MEMORY_POOL", "system")


def check_names(
    objective: str | None = None,
    format_: str | None = None,
    reports: Iterable[str] = (),
    for_gis: bool = False,
    of_input: bool = False,
) -> tuple[str, ...]:
    """Raises InputError for all the unknown ones. Gives the reports, with lists taken apart."""
    from etnam_core.model import OBJECTIVES

    choices = _Choices()
    choices.one("--objective", "objective", objective, OBJECTIVES)
    if format_ is not None:
        from etnam_core.convert.export import FORMATS, GIS_FORMATS

        choices.one("--format", "format", format_, FORMATS + GIS_FORMATS * for_gis)
    chosen = choices.several("--report", "report", reports, report_names(of_input)) if reports else ()
    choices.settle()
    return chosen


def report_names(of_input: bool) -> list[str]:
    from etnam_core.output import input_reports, reports

    return [*(input_reports.INPUT_REPORTS if of_input else reports.REPORTS), "all"]


_REPORT_OPTIONS = (
    click.option(
        "--report",
        "reports",
        metavar="NAME",
        multiple=True,
        help="Print a report in place of the summary: parameters, network, mode, constraints, routes, origins, "
        "destinations, nodes, commodities, resources, supplies, shared-limits, costs, deliveries, stocks, "
        "rows, ranges, or all. "
        "May be repeated, as may the next three.",
    ),
    click.option("--mode", "modes", metavar="MODE", multiple=True, help="Print the mode report for this mode."),
    click.option("--node", "nodes", metavar="NODE", multiple=True, help="Print the node report for this node."),
    click.option(
        "--range",
        "ranges",
        metavar="NAME",
        multiple=True,
        help="Print the range of the limit of this name, such as a link's id, or those of all links, nodes, "
        "resources, supplies, shared_limits or demands.",
    ),
)


def report_options(command: Callable[..., None]) -> Callable[..., None]:
    for option in reversed(_REPORT_OPTIONS):
        command = option(command)
    return command


def refuse_reports(as_json: bool, *asked: tuple[str, ...]) -> None:
    if as_json and any(asked):
        raise click.UsageError("--json cannot go with --report, --mode, --node or --range: both print to stdout")


@dataclass(frozen=True)
class Wanted:
    """The reports that were asked for. With none, it is the summary."""

    reports: tuple[str, ...]
    modes: tuple[str, ...]
    nodes: tuple[str, ...]
    ranges: tuple[str, ...]

    def checked(self, model: "Model") -> "Wanted":
        """With lists taken apart. Raises InputError for every name that the model lacks."""
        choices = _Choices()
        modes = choices.several("--mode", "mode", self.modes, dict.fromkeys(model.modes["mode"]))
        nodes = choices.several("--node", "node", self.nodes, dict.fromkeys(model.nodes["node"]))
        ranges = _ranges(choices, self.ranges, model)
        choices.settle()
        return Wanted(self.reports, modes, nodes, ranges)

    def lines(self, solved: "SolvedRun") -> Iterator[str]:
        from etnam_core.output.overview import overview
        from etnam_core.output.reports import reports

        solved = replace(solved, modes=self.modes, nodes=self.nodes, ranges=self.ranges)
        implied = {"mode": self.modes, "nodes": self.nodes, "ranges": self.ranges}
        chosen = {*self.reports, *(name for name, asked in implied.items() if asked)}
        return as_text(reports(solved, chosen) if chosen else overview(solved), width())


def _ranges(choices: _Choices, given: tuple[str, ...], model: "Model") -> tuple[str, ...]:
    from etnam_core.output.limit_reports import RANGE_KINDS, range_names

    has_size = dict.fromkeys(RANGE_KINDS, True)
    if any(value not in has_size for value in given):  # a model may have a million names
        has_size = range_names(model) | has_size
    names = choices.several("--range", "limit or kind of limit", given, has_size)
    for name in names:
        if not has_size.get(name, True):
            choices.refuse("--range", f"{name!r} has no range, since it is unlimited or its amount does not count")
    return names
