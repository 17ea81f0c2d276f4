"""A curve, an interval or a frontier as a table, as text and as a chart."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import pyarrow as pa

from etnam_core import Model
from etnam_core.curves import Compromise, Interval, Point, Solve, curve, frontier, plan_interval
from etnam_core.output.layout import Lines, grid, number, paragraph
from etnam_core.output.units import figure
from etnam_core.pop import COSTS, PENALTIES

from .plot import Chart
from .question import Question, weight_unit

_DIGITS = 10
_INFEASIBLE = "the model is infeasible; `etnam solve` shows what falls short and why"


@dataclass(frozen=True)
class Answer:
    """`table` is empty, and there is no chart, when nothing is feasible."""

    name: str
    table: pa.Table
    lines: Callable[[int], Iterable[str]]
    warnings: Sequence[str] = ()
    chart: Chart | None = None


def for_curve(question: Question, low: float, high: float, solve: Solve, with_interval: bool) -> Answer:
    moved, noun = question.moved, question.noun
    points = curve(moved, low, high, solve)
    table, warnings = _table(Point, points), question.warnings()
    if not points:
        nowhere = f"from {_figure(low)} to {_figure(high)}, {_INFEASIBLE}"
        return Answer("curve", table, lambda width: (), [*warnings, f"at every {noun} {nowhere}"])
    first, last, notes, infeasible = points[0], points[-1], [], None
    if first.infeasible_below:
        notes, infeasible = [f"Infeasible below {_figure(first.at)}."], (low, first.at)
    if last.infeasible_above:
        notes, infeasible = [f"Infeasible above {_figure(last.at)}."], (last.at, high)
    has_interval = with_interval and moved.change in COSTS and moved.counts and moved.present is not None
    if has_interval and (interval := plan_interval(moved, solve)):
        notes.append(_stays(noun, interval))
    ats, values = [point.at for point in points], [point.objective_value for point in points]
    objective = question.objective
    apart = _apart(question, points, solve) if objective.is_penalised else {}

    def lines(width: int) -> Lines:
        named = objective.name + f": {objective.measure}" * objective.is_penalised
        named += f", in {objective.rate}" if objective.rate else ""
        yield from paragraph(f"The optimum ({named}) against {question.subject}", width)
        yield ""
        slopes = [point.slope_above for point in points]
        yield from grid(
            {noun: ats, "objective_value": values, "slope from here": slopes, **apart}, width, digits=_DIGITS
        )
        for note in notes:
            yield from ("", *paragraph(note, width))

    present = moved.present if moved.present is not None and low <= moved.present <= high else None
    chart = Chart(question.model.title, question.axis, question.measure, ats, values, infeasible, present)
    return Answer("curve", table, lines, warnings, chart)


def _apart(question: Question, points: Sequence[Point], solve: Solve) -> dict[str, list[float]]:
    """What each point's plan spends and leaves undelivered. Two plans tie at a break in a price: this is the later."""
    moved, start, costs, shortfalls = question.moved, None, [], []
    is_price = moved.change in COSTS and moved.counts
    is_spent = moved.change not in (*PENALTIES, "commodities.time_value")
    for point, following in zip(points, [*points[1:], points[-1]], strict=True):
        step = (following.at - point.at) / 2 if is_price else 0.0
        solution = solve(moved.model_at(point.at + step), start)
        start, run = solution.basis, solution.summary
        costs.append(run["cost"] - is_spent * step * (point.slope_above or 0.0))
        shortfalls.append(run["shortfall"])
    # These solves break no ties, so a plan spends any amount unless the objective counts money.
    return ({"cost": costs} if question.objective.in_money else {}) | {"shortfall": shortfalls}


def for_interval(question: Question, solve: Solve) -> Answer:
    interval = plan_interval(question.moved, solve)
    if interval is None:
        return Answer("interval", _table(Interval, []), lambda width: (), [_INFEASIBLE])
    objective = question.objective
    optimum = figure(interval.objective_value, objective.rate, _DIGITS)
    optimum += f" in {objective.measure}" * objective.is_penalised
    text = (
        f"{_stays(question.noun, interval)} Within that, the optimum of "
        f"{optimum} "
        f"moves by {_figure(interval.slope)} for each unit of the {question.noun}."
    )
    return Answer("interval", _table(Interval, [interval]), lambda width: paragraph(text, width), question.warnings())


def for_frontier(model: Model, solve: Solve) -> Answer:
    plans = frontier(model, solve)
    table = _table(Compromise, plans).drop_columns("shortfall")
    if not plans:
        return Answer("frontier", table, lambda width: (), [_INFEASIBLE])
    hour, penalised = f"{weight_unit(model)}-hour", any(plan.shortfall for plan in plans)

    money = f", in {model.currency}" if model.currency else ""

    def lines(width: int) -> Lines:
        yield from paragraph(f"From the cheapest plan to the quickest, and what a {hour} is worth if it is best", width)
        yield ""
        columns: dict[str, Sequence[Any]] = {f"cost{money}": [plan.cost for plan in plans]}
        if penalised:
            columns["penalties"] = [plan.penalties for plan in plans]
            columns["shortfall"] = [plan.shortfall for plan in plans]
        columns[f"{hour}s"] = [plan.unit_hours for plan in plans]
        columns["worth from"] = [plan.hour_value_low for plan in plans]
        columns["to"] = [plan.hour_value_high or float("inf") for plan in plans]
        yield from grid(columns, width)

    hours, costs = [plan.unit_hours for plan in plans], [plan.cost + plan.penalties for plan in plans]
    chart = Chart(model.title, f"time, in {hour}s", "least cost" + " plus penalties" * penalised + money, hours, costs)
    return Answer("frontier", table, lines, chart=chart)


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
