"""The exact optimum as one limit, amount or price moves."""

import base64
from collections.abc import Callable, Iterator, Mapping
from itertools import count
from numbers import Real
from pathlib import Path
from typing import Any

import pyarrow as pa

from etnam_core import Solution
from etnam_core.convert.export import write_tables
from etnam_core.curves import any_optimum
from etnam_core.errors import InputError, Problem, printable, raises_warnings
from etnam_core.model import Model
from etnam_core.notebook.progress import progress_line
from etnam_core.words.figures import counted
from etnam_core.words.html import as_html, view, warning_list
from etnam_core.words.text import as_text

from ..report.curves import Answer, Request, Tracer, check_picture, drawn, save
from ..results.targets import check_file
from ..study import plain_values
from .arguments import WIDTH, Address, as_arguments, model_of, naming_arguments


class CurveResult:
    """`table` has the rows of `etnam curve --json`, and none if nothing is feasible. `str` gives the command's text."""

    def __init__(self, answer: Answer, warnings: tuple[Problem, ...]) -> None:
        self.table: pa.Table = answer.table
        self.warnings = warnings
        self._chart = answer.chart
        self._text, self._html = "\n".join(as_text(answer.blocks, WIDTH)), as_html(answer.blocks)

    def plot(self, path: Address) -> None:
        """Draw it to a .png, .svg or .pdf file."""
        check_picture("path", picture := Path(path).expanduser())
        if self._chart is None:
            why = "an interval has no chart" if len(self.table) else "nothing is feasible"
            raise InputError.at("plot", f"there is nothing to draw: {why}")
        save(self._chart, picture)

    def __repr__(self) -> str:
        return "\n".join([*(printable(f"warning: {one}") for one in self.warnings), self._text])

    def _repr_html_(self) -> str:
        picture = ""
        if self._chart is not None:
            data = base64.b64encode(drawn(self._chart, "png")).decode()
            picture = f'<img alt="The curve" width="640" style="max-width:100%" src="data:image/png;base64,{data}">'
        return view(warning_list(self.warnings), self._html, picture)


@raises_warnings
def curve(
    model: Model | Address,
    change: str | None = None,
    *,
    where: Mapping[str, Any] | None = None,
    during: str | int | None = None,
    from_: float | None = None,
    to: float | None = None,
    scale: bool = False,
    interval: bool = False,
    frontier: bool = False,
    objective: str | None = None,
) -> CurveResult:
    """The optimum as the column `change` moves from `from_` to `to`, in the rows that `where` picks as in an edit.

    `during` is the span of periods in which it moves. `interval` gives the prices at which the present plan stays
    optimal, and `frontier` the plans from the cheapest to the quickest.
    """
    if where is not None and not isinstance(where, Mapping):
        raise InputError.at("where", f'takes columns and values, as in {{"id": "L7"}}, not {where!r}')
    picked = plain_values(where or {}, "where")
    ends = _end("from_", from_), _end("to", to)
    request = Request(change, picked, *ends, scale, interval, frontier, objective, during)
    with naming_arguments(), progress_line("Tracing") as line:
        if misuse := request.misuse():
            raise InputError.at("curve", as_arguments(misuse))
        warnings: list[Problem] = []
        read = model_of(model, objective, settle=False)
        answer = trace(read, request, warnings.extend, lambda number: line.say(counted(number - 1, "solve")))
    warnings += [Problem("", text) for text in answer.warnings]
    # Those with no place are about the question, and quote nothing of the model.
    reworded = (one if one.place else Problem("", as_arguments(one.message)) for one in warnings)
    return CurveResult(answer, tuple(dict.fromkeys(reworded)))


def trace(
    model: Model,
    request: Request,
    on_warnings: Callable[[list[Problem]], None],
    on_solve: Callable[[int], None],
    with_text: bool = True,
) -> Answer:
    """`on_warnings` hears of those that are known before the first solve. `on_solve` counts the solves and pivots."""
    tracer, solves = Tracer(model, request), count(1)
    on_warnings(tracer.warnings())

    def solve(moved: Model, start: Solution | None, **settings: Any) -> Solution:
        on_solve(next(solves))
        return any_optimum(moved, start, **settings)

    return tracer.answer(solve, lambda: on_solve(next(solves)), with_text)


class CurveFiles:
    """Made before the solves, which may be many, so that a place that cannot be written costs none."""

    def __init__(self, request: Request, out: Path | None, format_: str, plot: Path | None) -> None:
        self._out, self._format, self._plot = out, format_, plot
        if out:
            name = "frontier" if request.frontier else "interval" if request.interval else "curve"
            check_file("--out", out / f"{name}.{format_}")
        if plot:
            check_picture("--plot", plot)

    def write(self, answer: Answer) -> Iterator[Path]:
        if self._out:
            yield from write_tables({answer.name: answer.table}, self._out, self._format)
        if self._plot and answer.chart:
            save(answer.chart, self._plot)
            yield self._plot


def _end(name: str, value: object) -> float | None:
    if value is not None and not isinstance(value, Real):
        raise InputError.at(name, f"must be a number, not {value!r}")
    return None if value is None else float(value)
