"""The exact optimum as one number moves: drives RACAT to where POP's tangents cross."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from itertools import count
from math import inf, isnan
from typing import Any, NamedTuple

import numpy as np

from etnam_core.errors import InputError
from etnam_core.machine import naming_size, usable_cores
from etnam_core.model import Model
from etnam_core.pop import (
    AMOUNTS,
    COSTS,
    LIMITS,
    MOST_STEPS,
    OPENING,
    PENALTIES,
    Parameter,
    Tangent,
    alone,
    column_of,
    departure,
    hours_alone,
    imprecise,
    required,
    sign_of,
    taken,
    tidy,
    trace,
)
from etnam_core.racat.control import Control
from etnam_core.racat.finish import optimise, optimise_moved
from etnam_core.racat.parametric import break_points
from etnam_core.solution import Solution, solve

Solve = Callable[..., Solution]  # as `any_optimum`
_MOST_STARTS = 8  # a curve can have thousands of points
_MOST_SHRINKS = 9  # to a hundred-millionth of all the goods, below which a solve sees only rounding


def any_optimum(model: Model, start: Solution | None, **settings: Any) -> Solution:
    """Every optimal plan gives a tangent, so ties need no breaking. `start` is of another point of the same curve."""
    control = Control(tie_break=False, threads=usable_cores(), **settings)
    with naming_size(model):
        if start is None:
            return Solution(model, optimise(model, None, control))
        return Solution(model, optimise_moved(model, start._result, control))


class _Touched(Exception):
    """Ends a solve whose plan is known to be optimal. Its argument is the tangent there."""


class Point(NamedTuple):
    at: float
    objective_value: float
    slope_below: float | None  # None at an end
    slope_above: float | None
    infeasible_below: bool  # true only at an end that falls short of the one asked for
    infeasible_above: bool


class Interval(NamedTuple):
    """The present plan is optimal from `low` to `high`, which is None if no price is too high."""

    present: float
    low: float
    high: float | None
    objective_value: float
    slope: float


class Compromise(NamedTuple):
    """A corner of the frontier: the best plan while an hour of one unit of weight is worth between the two values."""

    cost: float
    penalties: float
    unit_hours: float
    hour_value_low: float
    hour_value_high: float | None
    shortfall: float


def curve(
    moved: Parameter, low: float, high: float, solve: Solve = any_optimum, on_pivot: Callable[[], None] = lambda: None
) -> list[Point]:
    """The ends and break points of the optimum where it is feasible from `low` to `high`; none if it is nowhere."""
    moved.check_ends(low, high)
    optimum = _Optimum(moved, solve)
    # More room never hurts, so for a limit one end decides whether any value is feasible.
    easy, hard = (high, low) if moved.change in LIMITS else (low, high)
    inside = optimum.tangent(easy)
    # But an opening stock may be too large as well as too small, and a demand may be what makes room for it,
    # or what meets a minimum.
    if inside is None and moved.change in (OPENING, *AMOUNTS):
        inside = _first_feasible(optimum, easy, hard)
    if inside is None:
        return []
    edge = inside if hard == inside.at else optimum.tangent(hard) or _first_feasible(optimum, hard, inside.at)
    if edge is None:
        raise imprecise(inside.at)
    first, last = sorted((inside, edge))
    pieces = trace(optimum, first, last, moved.convex, partial(optimum.onward, on_pivot))
    slopes = [None, *(piece.along.slope for piece in pieces), None]
    return [
        Point(at, value, below, above, below is None and at > low, above is None and at < high)
        for (at, value, _), below, above in zip([first, *(p.right for p in pieces)], slopes, slopes[1:], strict=False)
    ]


def plan_interval(price: Parameter, solve: Solve = any_optimum, present: Solve = solve) -> Interval | None:
    """Where the plan that `present` finds for the model as it is stays optimal. None if it is infeasible."""
    if price.change not in COSTS:
        hint = "`etnam solve --report ranges` has the range of each limit and amount"
        raise InputError.at("--change", f"a plan has an interval in {', '.join(COSTS)}; {hint}")
    if price.model.budget < inf:
        raise InputError.at("--interval", "is not worked out for a model with a budget; give --from and --to instead")
    if price.present is None:
        raise InputError.at("--where", f"the matching rows have no one {price.change} now; pick one, or use --scale")
    optimum = _Optimum(price, solve)
    if (now := optimum.tangent(price.present, present)) is None:
        return None
    low = departure(optimum, now, optimum(0.0)) if now.at and price.counts else 0.0
    best = _at_any_price(optimum, now)
    high = departure(optimum, now, _outgrow(optimum, now, best)) if _gains(price, now, best) else None
    return Interval(now.at, low, high, now.value, now.slope)


def frontier(model: Model, solve: Solve = any_optimum) -> list[Compromise]:
    """From the cheapest plan to the quickest; none if the model is infeasible. Penalties count as money."""
    try:
        mixed = model.edit(objective="mixed")
    except InputError as error:
        raise InputError(
            replace(problem, message=problem.message.replace("mixed needs", "the frontier needs", 1))
            for problem in error.problems
        ) from None
    weight = mixed._rates.weight[None]
    hour_value = Parameter(mixed, "commodities.time_value", weight, np.zeros_like(weight))
    optimum = _Optimum(hour_value, solve)
    if (cheapest := optimum.tangent(0.0)) is None:
        return []
    quickest, last = _at_any_price(optimum, cheapest, hours_alone(mixed)), cheapest
    while _gains(hour_value, last, quickest, cheapest.slope):
        last = _outgrow(optimum, last, quickest)
    # Further still, as `last` may be the very break at which the quickest plan takes over.
    pieces = trace(optimum, cheapest, optimum(2 * last.at), convex=False) if last.at else []
    plans = [(piece.along, piece.left.at, piece.right.at) for piece in pieces] or [(cheapest, 0.0, inf)]
    return [
        Compromise(cost, penalties, plan.slope, low, None if plan is plans[-1][0] else high, shortfall)
        for plan, low, high in plans
        for cost, penalties, shortfall in [optimum.spent[plan.at]]
    ]


@dataclass
class _Optimum:
    """The optimum as a function of the parameter. Each solve starts from the nearest one before it."""

    moved: Parameter
    solve: Solve

    def __post_init__(self) -> None:
        self.starts: dict[float, Solution] = {}
        self.chances = count(1)
        self.spent: dict[float, tuple[float, float, float]] = {}  # cost, penalties and shortfall
        self.shortfalls: dict[float, Tangent] = {}  # of the least shortfall, at each value that was infeasible

    def __call__(self, at: float, *crossing: Tangent) -> Tangent:
        """For a value that is known to be feasible.

        In a limit or amount no plan can beat a tangent, so one that reaches it is optimal without a search.
        """

        def on_plan(value: float) -> None:
            point = Tangent(at, value, crossing[0].slope)
            if all(tangent.reaches(point) for tangent in crossing):
                raise _Touched(point)

        is_bounded = crossing and self.moved.change not in COSTS
        try:
            found = self.tangent(at, partial(self.solve, on_plan=on_plan) if is_bounded else None)
        except _Touched as touched:
            found = touched.args[0]
        if found is None:
            raise imprecise(at)
        return found

    def start(self, at: float) -> Solution | None:
        return self.starts[min(self.starts, key=lambda known: abs(known - at))] if self.starts else None

    def onward(self, on_pivot: Callable[[], None], left: Tangent, last: Tangent) -> Iterator[Tangent]:
        """By pivots from the solve at `left`. Where they do not get far, they are tried ever more rarely."""
        live = self.starts[left.at]._result.live if left.at in self.starts else None
        if self.moved.change in COSTS or live is None or next(self.chances).bit_count() > 1:
            return
        for at, value, slope in break_points(live, left.at, self.moved.model_at(last.at), last.at):
            on_pivot()
            if left.at < (at := tidy(at)) < last.at:
                yield (left := Tangent(at, value, slope + 0.0))

    def tangent(self, at: float, solve: Solve | None = None) -> Tangent | None:
        model = self.moved.model_at(at)
        solution = (solve or self.solve)(model, self.start(at))
        self.starts[at] = solution
        if len(self.starts) > _MOST_STARTS:
            del self.starts[next(iter(self.starts))]
        if least := solution._outcome.least_shortfall:
            self.shortfalls[at] = Tangent(at, least[0], self.moved.slope(model, solution._outcome))
        if solution.objective_value is None:
            return None
        if self.moved.change == OPENING and not at:
            return self._from_no_stock(solution.objective_value, self.tangent)
        if self.moved.change == "commodities.time_value":
            run = solution.summary
            self.spent[at] = run["cost"], _paid(model, solution, *PENALTIES), run["shortfall"]
        slope = self.moved.slope(model, solution._outcome)
        if isnan(slope) and (self.moved.change not in AMOUNTS or at):
            raise imprecise(at)
        # With no path for an amount, 0 is the only feasible value, and any line through a lone point is a tangent.
        return Tangent(at, solution.objective_value, 0.0 if isnan(slope) else slope)

    def shortfall(self, at: float) -> Tangent:
        """For a value that was found infeasible."""
        if at not in self.shortfalls:
            raise imprecise(at)
        if self.moved.change != OPENING or at:
            return self.shortfalls[at]
        return self._from_no_stock(
            self.shortfalls[at].value, lambda at: None if self.tangent(at) else self.shortfall(at)
        )

    def _from_no_stock(self, value: float, probe: Callable[[float], Tangent | None]) -> Tangent:
        """An opening stock of 0 has no row, and so no price. The piece that begins there has the same slope."""
        lone, at = Tangent(0.0, value, 0.0), required(self.moved.model_at(1.0)) / float(self.moved.step.max())
        for _ in range(_MOST_SHRINKS):
            at /= 8
            if (near := probe(at)) and near.reaches(lone):
                return lone._replace(slope=near.slope)
        if near:
            raise imprecise(0.0)
        return lone


def _first_feasible(optimum: _Optimum, at: float, goal: float) -> Tangent | None:
    """On the way from `at`, which is infeasible, to `goal`.

    It follows the tangents of the least shortfall down to 0. That is convex, so they never lead past the edge.
    """
    inward, nudge = (1 if goal > at else -1), 1e-14
    for _ in range(MOST_STEPS):
        short = optimum.shortfall(at)
        step = short.value / abs(short.slope) if short.slope * inward < 0 else 0.0
        if short.value <= 1e-9 * required(optimum.moved.model_at(at)):  # which may be only rounding
            step, nudge = max(step, nudge * at), nudge * 10
        elif not step:
            return None
        if step >= abs(goal - at) - 1e-14 * max(at, goal):
            return optimum.tangent(goal)
        if inward * step < -0.99 * at:  # after so long a step, its rounding could lie past the edge
            step *= 1 - 1e-9
        at = tidy(at + inward * step)
        if edge := optimum.tangent(at):
            return edge
    raise imprecise(at)


def _paid(model: Model, solution: Solution, *changes: str) -> float:
    """What the solution's plan adds to the objective of `model` through these columns."""
    prices = {change: sign_of(model, change) * np.nan_to_num(column_of(model, change)) for change in changes}
    paid = (
        np.vdot(taken(solution.model, solution._outcome, change), price)
        for change, price in prices.items()
        if price.any() and model.objective in COSTS[change]
    )
    return float(sum(paid))


def _at_any_price(optimum: _Optimum, known: Tangent, extreme: Model | None = None) -> Tangent:
    """The line of a plan that takes least of what the price is for, or most if it is earned.

    It need not touch the optimum anywhere. `extreme` is a model whose optimum is that line's slope.
    """
    price = optimum.moved
    is_earned = price.convex and sign_of(price.model, price.change) > 0
    if not price.counts or not (known.slope or is_earned):
        return known
    solution = optimum.solve(extreme or alone(price).model_at(1.0), optimum.start(known.at))
    if solution.objective_value is None:
        raise imprecise(inf)
    model = price.model_at(0.0)
    if model._objective.in_time:
        rest = solution.summary["unit_hours"] + _paid(model, solution, *PENALTIES)
    else:
        rest = _paid(model, solution, *COSTS)
    return Tangent(0.0, rest, solution.objective_value)


def _gains(price: Parameter, plan: Tangent, other: Tangent, usual: float = 0.0) -> bool:
    """Whether `other` overtakes `plan` as the price rises."""
    gain = other.slope - plan.slope if price.convex else plan.slope - other.slope
    return gain > 1e-9 * max(abs(plan.slope), abs(other.slope), usual)


def _outgrow(optimum: _Optimum, plan: Tangent, better: Tangent) -> Tangent:
    """A point at which the price is too high for `plan`."""
    at = max(plan.crossing(better), plan.at) or 0.5
    for _ in range(MOST_STEPS):
        at *= 2
        if _gains(optimum.moved, plan, found := optimum(at)):
            return found
    raise imprecise(at)
