"""One number that moves some rows of a column, and the slope of the optimum in it."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from etnam_core.errors import InputError
from etnam_core.model import AMOUNTS as AMOUNT_KINDS
from etnam_core.model import (
    BUDGET,
    FOLLOWERS,
    MINIMUMS,
    SCHEDULED,
    Edit,
    FixedAmount,
    Model,
    Outcome,
    apply_edits,
    change_of,
    edited,
    explain_no_match,
    layout_of,
    matching_rows,
    parse_edit,
    periods_of,
    with_values,
)
from etnam_core.model import LIMITS as LIMIT_KINDS
from etnam_core.pop.costs import COSTS, PENALTIES, SPENT, column_of, sign_of, taken

# Each column that is a right-hand side, with its kind of row. A minimum counts as an amount.
LIMITS = {change_of(kind.table, kind.column): kind.name for kind in LIMIT_KINDS if not kind.is_balance}
AMOUNTS = {f"{kind.table}.{kind.column}": kind.name for kind in AMOUNT_KINDS}
_KINDS = {change_of(kind.table, kind.column): kind for kind in (*LIMIT_KINDS, *AMOUNT_KINDS)}
OPENING = "stocks.initial"
COLUMNS = (*LIMITS, *AMOUNTS, *COSTS)


@dataclass(frozen=True, eq=False)
class Parameter:
    """At x, the column `change` of `model` is `rest` + x * `step`. Both are shaped as `column_of` gives it."""

    model: Model
    change: str
    step: np.ndarray
    rest: np.ndarray
    present: float | None = None  # the x at which the model is as it was given, if there is one
    followers: tuple["Parameter", ...] = ()  # what moves with it in other columns, as tariffs do with a toll

    def model_at(self, at: float) -> Model:
        return with_values(self.model, {one.change: one.rest + at * one.step for one in (self, *self.followers)})

    def check_ends(self, low: float, high: float) -> None:
        """A demand's minimum stops at its amount, and there a curve would bend the other way. Raises InputError."""
        if self.change not in ("demands.amount", "demands.minimum"):
            return
        model = self.model_at(high)
        needs = model._needs
        need = needs.of[needs.having(MINIMUMS[-1].role)]
        cells = needs.due[need], needs.row[need]
        moves, is_amount = self.step[cells] > 0, self.change == "demands.amount"
        other = column_of(model, "demands.minimum" if is_amount else "demands.amount")[cells]
        meets = ((other - self.rest[cells])[moves & ~np.isnan(other)]) / self.step[cells][moves & ~np.isnan(other)]
        if is_amount and (at := meets.max(initial=low)) > low:
            message = f"below {at:.10g} a demand's amount is less than its minimum; start there, or sweep it in a study"
            raise InputError.at("--from", message)
        if not is_amount and (at := meets.min(initial=high)) < high:
            raise InputError.at("--to", f"above {at:.10g} a demand's minimum is more than its amount; end there")

    @cached_property
    def counts(self) -> bool:
        """Whether the objective looks at it at all."""
        if self.change in COSTS:
            return self.model.objective in COSTS[self.change]
        return any(one._rates(self.model_at(1.0)).any() for one in (self, *self.followers))

    @property
    def convex(self) -> bool:
        return (self.change in COSTS) == self.model._objective.maximises

    def slope(self, model: Model, outcome: Outcome) -> float:
        """From an optimum's flows or shadow prices. NaN where an amount of 0 has no path, and so cannot grow.

        For an infeasible outcome, it is the slope of the least shortfall.
        """
        if not self.counts:
            return 0.0
        return sum(one._own_slope(model, outcome) for one in (self, *self.followers))

    def _own_slope(self, model: Model, outcome: Outcome) -> float:
        if self.change in COSTS:
            return 0.0 + sign_of(model, self.change) * float(np.vdot(taken(model, outcome, self.change), self.step))
        # Not from the constraints table, whose ranges take as long as a warm solve.
        prices = outcome.least_shortfall[1] if outcome.least_shortfall else outcome.prices
        assert prices is not None
        own, rates = prices[layout_of(model).rows(_KINDS[self.change].name)], self._rates(model)
        return float(own[rates > 0] @ rates[rates > 0]) + 0.0

    def _rates(self, model: Model) -> np.ndarray:
        """How fast each row of this kind in the linear program grows."""
        kind = _KINDS[self.change]
        needs, (period, row) = model._needs, kind.members(model)
        if isinstance(kind, FixedAmount):  # a one-off has the numbers of the period in which it is due
            period = needs.due[: len(row)]
        elif kind is MINIMUMS[-1]:
            period = needs.due[needs.of[needs.having(MINIMUMS[-1].role)]]
        return np.where(np.isfinite(kind.sizes(model)), self.step[period.clip(0), row], 0.0)


def parameter(model: Model, change: str, where: Mapping[str, Any], scale: bool = False, during: Any = "") -> Parameter:
    """The value of the matching rows, as an edit's `set` gives it, or with `scale` a factor on each of them."""
    parse_edit({"change": change, "set": 1}, "--change")
    if change not in COLUMNS:
        raise InputError.at(
            "--change",
            f"there is no exact curve for {change}; sweep it in a study. A curve needs a limit, amount or price, in "
            f"which the optimum is piecewise linear: {', '.join(COLUMNS)}",
        )
    if change in SPENT and model.budget < np.inf:
        raise InputError.at(
            "--change",
            f"there is no exact curve for {change} in a model with a {BUDGET}, since the price also decides how far "
            "the money goes; sweep it in a study, or take the budget out of the model",
        )
    if model._objective.finishes:
        raise InputError.at(
            "--objective",
            f"there is no curve under {model.objective}, whose value moves in whole periods; "
            "sweep it in a study, or trace the cost with --objective min-cost",
        )
    timed = parse_edit({"change": change, "set": 1, "during": during}, "--during")
    periods = periods_of(timed, model.periods)
    if timed.during and change not in SCHEDULED:
        raise InputError.at("--during", f"{change} is one figure for all periods together; leave it out")
    edit = parse_edit({"change": change, "where": where, "set": 1, "during": during}, "--where")
    for test in edit.where:
        for one in test.alternatives():
            single = replace(edit, where=(one,))
            if not matching_rows(model, single).any():  # beside another value that matches, it would pass unnoticed
                raise InputError([explain_no_match(model, single)])
    if scale:
        return _scaled(model, change, edit)
    # By way of the edit itself, since an amount makes an open pair fixed, which may merge it with another row.
    at_one, at_zero = edited(model, [edit]), edited(model, [replace(edit, value=0.0)])
    rest = column_of(at_zero, change)
    with np.errstate(invalid="ignore"):
        step = np.nan_to_num(column_of(at_one, change) - rest)
    values = np.unique(column_of(model, change)[periods if edit.during else slice(None)][:, matching_rows(model, edit)])
    present = float(values[0]) if len(values) == 1 and np.isfinite(values[0]) else None
    return Parameter(at_zero, change, step, rest, present)


def _scaled(model: Model, change: str, edit: Edit) -> Parameter:
    """By way of the edit itself, so that a curve moves all that a study would."""
    doubled = apply_edits(model, [replace(edit, value=None, source=edit.column, scale=2.0)])[0]
    moved = []
    for column in (change, *([FOLLOWERS[change].change] if change in FOLLOWERS else [])):
        given = column_of(model, column)
        rows = column_of(doubled, column) > given
        moved.append(Parameter(model, column, np.where(rows, given, 0.0), np.where(rows, 0.0, given), 1.0))
    if not any(one.step.any() for one in moved):
        if not matching_rows(model, edit).any():
            raise InputError([explain_no_match(model, edit)])
        raise InputError.at("--scale", f"{change} is blank, unlimited or 0 in every matching row, so nothing moves")
    return replace(moved[0], followers=tuple(one for one in moved[1:] if one.step.any()))


def alone(price: Parameter) -> Parameter:
    """The same price in a model where nothing else costs anything, which is how it looks when it is very high."""
    free = _free(price.model, COSTS)
    free = replace(free, objective="min-cost" if free._objective.in_time else free.objective)
    return replace(price, model=free, rest=price.rest * 0, followers=tuple(map(alone, price.followers)))


def hours_alone(model: Model) -> Model:
    """The same for the goods' hours. Money keeps its prices, which a budget counts."""
    return replace(_free(model, PENALTIES), objective="min-time")


def _free(model: Model, changes: Iterable[str]) -> Model:
    return with_values(model, {change: column_of(model, change) * 0 for change in changes})  # a blank stays blank
