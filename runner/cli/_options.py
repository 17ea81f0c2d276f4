"""The arguments and options that several commands take, and the checks on them."""

import os
from collections.abc import Collection, Iterable
from pathlib import Path
from typing import TYPE_CHECKING

import click

from etnam_core.errors import InputError, Problem, suggestion

if TYPE_CHECKING:
    from etnam_core import Model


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
    "--objective", metavar="O", help="min-cost, min-time, mixed or max-flow, in place of the model's own."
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


def load(path: str, objective: str | None, settle: bool = True) -> "Model":
    """Without `settle`, the caller calls `settled` once it knows which columns its edits use."""
    from etnam_core.input.read import read_model, read_unsettled
    from etnam_core.machine import naming_size

    model = read_model(path) if settle else read_unsettled(path)
    click.get_current_context().with_resource(naming_size(model))
    return model if objective in (None, model.objective) else model.edit(objective=objective)


class Choices:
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

    def objective(self, name: str | None) -> None:
        from etnam_core.model import OBJECTIVES

        self.one("--objective", "objective", name, OBJECTIVES)

    def format(self, name: str | None, for_gis: bool = False) -> None:
        if name is not None:
            from etnam_core.convert.export import FORMATS, GIS_FORMATS

            self.one("--format", "format", name, FORMATS + GIS_FORMATS * for_gis)
