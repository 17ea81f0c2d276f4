"""What `etnam curve` is asked, and its answer as a table, as text and as a chart."""

import io
import math
import textwrap
import warnings
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from etnam_core.checks.review import review as review_model
from etnam_core.curves import Compromise, Interval, Point, Solve, curve, frontier, plan_interval
from etnam_core.errors import InputError, Problem, printable
from etnam_core.files import write_file
from etnam_core.model import Model, column_key, objective_kind, settled, target_of, using
from etnam_core.model import Table as ModelTable
from etnam_core.pop import COSTS, SPENT, Parameter, parameter, sign_of
from etnam_core.words.blocks import Block, Blocks, Gap, Paragraph, Table
from etnam_core.words.figures import counted, number, singular
from etnam_core.words.objective import Objective
from etnam_core.words.units import units_of

from ..results.targets import check_file
from .levels import during_clause, where_clause

_PICTURES = (".png", ".svg", ".pdf")
_BLUE, _ORANGE, _GREY = "#0072b2", "#d55e00", "#555555"  # told apart with any colour vision
_DIGITS = 10
_INFEASIBLE = "the model is infeasible; `etnam solve` shows what falls short and why"


@dataclass(frozen=True)
class Request:
    change: str | None
    where: Mapping[str, Any]
    start: float | None
    end: float | None
    scale: bool
    interval: bool
    frontier: bool
    objective: str | None
    during: Any = None  # as in an edit

    def misuse(self, plot: Path | None = None) -> str | None:
        """What is missing or does not go together. Raises InputError for an end that no curve can have."""
        ends = {"--from": self.start, "--to": self.end}
        if self.frontier:
            others = {"--change": self.change, **ends, "--where": self.where or None, "--scale": self.scale or None}
            others["--during"] = self.during
            return _clash("--frontier", others | {"--interval": self.interval or None, "--objective": self.objective})
        if self.change is None:
            return "give --change TABLE.COLUMN, such as links.capacity, or else --frontier"
        if self.interval:
            return _clash("--interval", {**ends, "--plot": plot})
        for option, value in ends.items():
            if value is None:
                return f"{option} is missing: a curve needs both --from A and --to B"
            if not math.isfinite(value) or value < 0:
                raise InputError.at(option, f"must be a finite number, 0 or more, not {value:g}")
        return None

    @property
    def ends(self) -> list[float]:
        """The lower first. An interval and a frontier have none."""
        return sorted(at + 0.0 for at in (self.start, self.end) if at is not None)


def check_picture(option: str, picture: Path) -> None:
    if picture.suffix.lower() not in _PICTURES or picture.is_dir():
        raise InputError.at(option, f"give a file whose name ends in {', '.join(_PICTURES)}, not {picture}")
    check_file(option, picture)


def _clash(option: str, others: Mapping[str, object]) -> str | None:
    given = [name for name, value in others.items() if value is not None]
    return f"{option} does not go with {' or '.join(given)}" if given else None


@dataclass(frozen=True)
class Question:
    model: Model
    change: str
    where: Mapping[str, Any]  # as in an edit
    scale: bool
    during: Any

    @cached_property
    def moved(self) -> Parameter:
        return parameter(self.model, self.change, self.where, self.scale, self.during)

    @property
    def noun(self) -> str:
        return "factor" if self.scale else target_of(self.change)[1]

    @property
    def subject(self) -> str:
        rows = int(np.count_nonzero(self.moved.step.any(axis=0)))
        many = f" ({'' if self.scale else 'each of '}{rows:,} rows)" if rows > 1 else ""
        return f"{'a factor on ' * self.scale}{self.change}{where_clause(self.where)}{many}{during_clause(self.during)}"

    @property
    def axis(self) -> str:
        if self.noun != "capacity" or self.change == "plants.capacity":
            return self.subject
        return f"{self.subject}, in {units_of(self.model).load or self.model.capacity_unit}"

    @cached_property
    def objective(self) -> Objective:
        return Objective(self.model.objective, units_of(self.model, [self.change]))

    @property
    def measure(self) -> str:
        objective, weight = self.objective, _weight(self.model)
        unit = f"{weight}-hours" if objective.in_time else objective.unit
        if self.model._objective.is_flow:
            unit = (self.model.weight_unit or f"{weight}s") + " times flow_value" * objective.units.is_valued
        return objective.aim + (f", in {unit}" if unit else "")

    def slips(self, highest: float | None) -> list[Problem]:
        """But for those that the curve itself mends, as when it opens a closed link or prices a free one."""
        found = review_model(self.model)
        if found and highest is not None:
            edit = {"change": self.change, "where": self.where, "scale" if self.scale else "set": highest}
            edit["during"] = self.during
            with suppress(InputError):
                return [
                    slip for slip in review_model(self.model.edit(edit)) if slip.place in {one.place for one in found}
                ]
        return found

    def warnings(self) -> list[str]:
        objective, found = self.model.objective, []
        if not self.moved.counts and self.change in COSTS:
            others = " or ".join(name for name in COSTS[self.change] if not objective_kind(name).finishes)
            found.append(
                f"{self.change} does not count under {objective}, so nothing changes; try --objective {others}"
            )
        elif not self.moved.counts:
            why = "amounts do not count under max-flow" if self.model._objective.is_flow else "no open pair draws on it"
            if self.change == "demands.minimum" and not self.model._objective.is_flow:
                why = "its rows may not fall short, or do not hold in those periods"
            elif self.during and self.change in ("supplies.amount", "supplies.minimum", "demands.amount"):
                why = "its rows do not hold in those periods"
            found.append(f"{self.change} changes nothing, as {why}")
        elif fixed := _open_pairs(self.model.demands) - _open_pairs(self.moved.model.demands):
            found.append(f"the amount makes {counted(fixed, 'open pair')} fixed; --scale keeps them open")
        return found


def _weight(model: Model) -> str:
    return singular(model.weight_unit) or ("ton" if model.capacity_unit == "tons" else "unit")


def _open_pairs(demands: ModelTable) -> int:
    return int(np.isnan(demands["amount"]).sum())


@dataclass(frozen=True)
class Chart:
    title: str
    across: str
    up: str
    xs: Sequence[float]
    ys: Sequence[float]
    infeasible: Sequence[tuple[float, float]] = ()
    present: float | None = None


def save(chart: Chart, path: Path) -> None:
    write_file(path, drawn(chart, path.suffix[1:].lower()))


def drawn(chart: Chart, format: str) -> bytes:
    from matplotlib import rc_context
    from matplotlib.figure import Figure

    # A name with dollar signs is text, not a formula; and a letter that the font lacks is no cause for alarm.
    with (
        rc_context({"text.parse_math": False, "text.usetex": False, "svg.fonttype": "none"}),
        warnings.catch_warnings(),
    ):
        warnings.filterwarnings("ignore", "Glyph")
        figure = Figure(figsize=(8, 5), dpi=150, layout="constrained")
        axes = figure.subplots()
        axes.plot(chart.xs, chart.ys, "o-", color=_BLUE, markersize=4, label="exact, straight between the dots")
        for side, ends in enumerate(chart.infeasible):
            axes.axvspan(*ends, color=_ORANGE, alpha=0.2, linewidth=0, label=None if side else "infeasible")
        if chart.present is not None:
            axes.axvline(chart.present, color=_GREY, linestyle="--", linewidth=1, label="as in the model")
        axes.set_title(_folded(chart.title, 80), loc="left")
        axes.set(xlabel=_folded(chart.across, 100), ylabel=chart.up)
        for axis in (axes.xaxis, axes.yaxis):
            axis.set_major_formatter("{x:,.10g}")
        axes.locator_params(axis="x", nbins=7)
        axes.spines[["top", "right"]].set_visible(False)
        axes.grid(alpha=0.25)
        figure.legend(frameon=False, loc="outside lower center", ncols=3)
        figure.savefig(picture := io.BytesIO(), format=format)
    return picture.getvalue()


def _folded(text: str, width: int) -> str:
    return textwrap.fill(printable(text), width, max_lines=3, placeholder=" …")


@dataclass(frozen=True)
class Answer:
    """`table` is empty, and there is no chart, when nothing is feasible."""

    name: str
    table: pa.Table
    blocks: Sequence[Block]
    warnings: Sequence[str] = ()
    chart: Chart | None = None


def _curve(
    question: Question, low: float, high: float, solve: Solve, on_pivot: Callable[[], None], with_interval: bool
) -> Answer:
    moved, noun = question.moved, question.noun
    points = curve(moved, low, high, solve, on_pivot)
    table, warnings = _table(Point, points), question.warnings()
    if not points:
        nowhere = f"from {_figure(low)} to {_figure(high)}, {_INFEASIBLE}"
        return Answer("curve", table, [], [*warnings, f"at every {noun} {nowhere}"])
    first, last, notes, infeasible = points[0], points[-1], [], []
    if first.infeasible_below:
        notes.append(f"Infeasible below {_figure(first.at)}.")
        infeasible.append((low, first.at))
    if last.infeasible_above:
        notes.append(f"Infeasible above {_figure(last.at)}.")
        infeasible.append((last.at, high))
    has_interval = with_interval and moved.change in COSTS and moved.counts and moved.present is not None
    if has_interval and moved.model.budget == math.inf and (interval := plan_interval(moved, solve)):
        notes.append(_stays(noun, interval))
    ats, values = [point.at for point in points], [point.objective_value for point in points]
    objective = question.objective
    apart = _apart(question, points, solve) if objective.is_penalised else {}

    def blocks() -> Blocks:
        named = objective.name + f": {objective.measure}" * objective.is_penalised
        named += f", in {objective.rate}" if objective.rate else ""
        yield Paragraph(f"The optimum ({named}) against {question.subject}")
        yield Gap()
        slopes = [point.slope_above for point in points]
        yield Table({noun: ats, "objective_value": values, "slope from here": slopes, **apart}, digits=_DIGITS)
        for note in notes:
            yield from (Gap(), Paragraph(note))

    present = moved.present if moved.present is not None and low <= moved.present <= high else None
    chart = Chart(question.model.title, question.axis, question.measure, ats, values, infeasible, present)
    return Answer("curve", table, list(blocks()), warnings, chart)


def _apart(question: Question, points: Sequence[Point], solve: Solve) -> dict[str, list[float]]:
    """What each point's plan spends and leaves undelivered. Two plans tie at a break in a price: this is the later."""
    moved, start, costs, shortfalls = question.moved, None, [], []
    is_price = moved.change in COSTS and moved.counts
    is_spent = moved.change in SPENT
    for point, following in zip(points, [*points[1:], points[-1]], strict=True):
        step = (following.at - point.at) / 2 if is_price else 0.0
        solution = solve(moved.model_at(point.at + step), start)
        start, run = solution, solution.summary
        costs.append(run["cost"] - is_spent * sign_of(moved.model, moved.change) * step * (point.slope_above or 0.0))
        shortfalls.append(run["shortfall"])
    # These solves break no ties, so a plan spends any amount unless the objective counts money.
    return ({"cost": costs} if question.objective.in_money else {}) | {"shortfall": shortfalls}


def _interval(question: Question, solve: Solve) -> Answer:
    interval = plan_interval(question.moved, solve)
    if interval is None:
        return Answer("interval", _table(Interval, []), [], [_INFEASIBLE])
    objective = question.objective
    optimum = objective.units.amount(interval.objective_value, objective.rate, _DIGITS)
    optimum += f" in {objective.measure}" * objective.is_penalised
    text = (
        f"{_stays(question.noun, interval)} Within that, the optimum of {optimum} "
        f"moves by {_figure(interval.slope)} for each unit of the {question.noun}."
    )
    return Answer("interval", _table(Interval, [interval]), [Paragraph(text)], question.warnings())


def _frontier(model: Model, solve: Solve) -> Answer:
    plans = frontier(model, solve)
    table = _table(Compromise, plans).drop_columns("shortfall")
    if not plans:
        return Answer("frontier", table, [], [_INFEASIBLE])
    hour, penalised = f"{_weight(model)}-hour", any(plan.shortfall for plan in plans)

    money = f", in {model.currency}" if model.currency else ""

    def blocks() -> Blocks:
        yield Paragraph(f"From the cheapest plan to the quickest, and what a {hour} is worth if it is best")
        yield Gap()
        columns: dict[str, Sequence[Any]] = {f"cost{money}": [plan.cost for plan in plans]}
        if penalised:
            columns["penalties"] = [plan.penalties for plan in plans]
            columns["shortfall"] = [plan.shortfall for plan in plans]
        columns[f"{hour}s"] = [plan.unit_hours for plan in plans]
        columns["worth from"] = [plan.hour_value_low for plan in plans]
        columns["to"] = [plan.hour_value_high or float("inf") for plan in plans]
        yield Table(columns)

    hours, costs = [plan.unit_hours for plan in plans], [plan.cost + plan.penalties for plan in plans]
    chart = Chart(model.title, f"time, in {hour}s", "least cost" + " plus penalties" * penalised + money, hours, costs)
    return Answer("frontier", table, list(blocks()), chart=chart)


def _stays(noun: str, interval: Interval) -> str:
    reach = "upwards" if interval.high is None else f"to {_figure(interval.high)}"
    now, low = _figure(interval.present), _figure(interval.low)
    return f"The present plan, at a {noun} of {now}, stays optimal from {low} {reach}."


def _figure(value: float) -> str:
    return number(value, _DIGITS)


def _table(kind: type[NamedTuple], rows: Sequence[NamedTuple]) -> pa.Table:
    schema = pa.schema(
        (name, pa.bool_() if hint is bool else pa.float64()) for name, hint in kind.__annotations__.items()
    )
    return pa.Table.from_pylist([row._asdict() for row in rows], schema)


class Tracer:
    """A request, put to a model. Its warnings are known before any solve."""

    def __init__(self, model: Model, request: Request) -> None:
        table, _, changed = (request.change or "").partition(".")
        model = settled(using(model, {(table, column_key(name)) for name in (changed, *request.where)}))
        self._model, self._ends = model, request.ends
        self._question = None
        if request.change is not None:
            during = "" if request.during is None else request.during
            self._question = Question(model, request.change, request.where, request.scale, during)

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

    def answer(self, solve: Solve, on_pivot: Callable[[], None], with_interval: bool = True) -> Answer:
        if self._question is None:
            return _frontier(self._model, solve)
        if not self._ends:
            return _interval(self._question, solve)
        low, high = self._ends
        return _curve(self._question, low, high, solve, on_pivot, with_interval)
