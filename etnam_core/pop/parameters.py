"""One number that moves some rows of a column, and the slope of the optimum in it."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from etnam_core.errors import InputError
from etnam_core.model import AMOUNTS as AMOUNT_KINDS
from etnam_core.model import (
    FOLLOWERS,
    Edit,
    Model,
    Table,
    apply_edits,
    edited,
    explain_no_match,
    layout_of,
    matching_rows,
    parse_edit,
    with_tables,
)
from etnam_core.model import LIMITS as LIMIT_KINDS
from etnam_core.pop.costs import COSTS, Tables, column_of, pooled, taken

# Each column that is a right-hand side, with its kind of row.
LIMITS = {f"{kind.table}.{kind.column}": kind.name for kind in LIMIT_KINDS}
AMOUNTS = {f"{kind.table}.{kind.column}": kind.name for kind in AMOUNT_KINDS}
COLUMNS = (*LIMITS, *AMOUNTS, *COSTS)


@dataclass(frozen=True, eq=False)
class Parameter:
    """At x, the column `change` of `model` is `rest` + x * `step`."""

    model: Model
    change: str
    step: np.ndarray
    rest: np.ndarray
    present: float | None = None  # the x at which the model is as it was given, if there is one
    followers: tuple["Parameter", ...] = ()  # what moves with it in other columns, as tariffs do with a toll

    def model_at(self, at: float) -> Model:
        return with_columns(self.model, {one.change: one.rest + at * one.step for one in (self, *self.followers)})

    @cached_property
    def counts(self) -> bool:
        """Whether the objective looks at it at all."""
        if self.change in COSTS:
            return self.model.objective in COSTS[self.change]
        return any(one._constrained.any() for one in (self, *self.followers))

    @property
    def convex(self) -> bool:
        return (self.change in COSTS) == self.model._objective.maximises

    def slope(self, model: Model, tables: Tables, prices: np.ndarray) -> float:
        """From an optimum's flows or shadow prices. NaN where an amount of 0 has no path, and so cannot grow."""
        if not self.counts:
            return 0.0
        return sum(one._own_slope(model, tables, prices) for one in (self, *self.followers))

    def _own_slope(self, model: Model, tables: Tables, prices: np.ndarray) -> float:
        if self.change in COSTS:
            return float(taken(model, tables, self.change) @ self.step)
        # Not from the constraints table, whose ranges take as long as a warm solve.
        own = prices[layout_of(model).rows((LIMITS | AMOUNTS)[self.change])]
        return float(own[self._constrained] @ self.step[self._constrained]) + 0.0

    @cached_property
    def _listed(self) -> np.ndarray:
        """The rows that are limits of the model."""
        if self.change in AMOUNTS and self.model._objective.maximises:
            return np.zeros(len(self.step), bool)
        return pooled(self.model) if self.change == "commodities.open_amount" else np.isfinite(self.rest)

    @property
    def _constrained(self) -> np.ndarray:
        return self._listed & (self.step > 0)


def parameter(model: Model, change: str, where: Mapping[str, Any], scale: bool = False) -> Parameter:
    """The value of the matching rows, as an edit's `set` gives it, or with `scale` a factor on each of them."""
    parse_edit({"change": change, "set": 1}, "--change")
    if change not in COLUMNS:
        raise InputError.at(
            "--change",
            f"there is no exact curve for {change}; sweep it in a study. A curve needs a limit, amount or price, in "
            f"which the optimum is piecewise linear: {', '.join(COLUMNS)}",
        )
    edit = parse_edit({"change": change, "where": where, "set": 1}, "--where")
    for test in edit.where:
        for value in test.values or ():
            single = replace(edit, where=(replace(test, values=(value,)),))
            if not matching_rows(model, single).any():  # beside another value that matches, it would pass unnoticed
                raise InputError([explain_no_match(model, single)])
    if scale:
        return _scaled(model, change, edit)
    # By way of the edit itself, since an amount makes an open pair fixed, which may merge it with another row.
    at_one, at_zero = edited(model, [edit]), edited(model, [replace(edit, value=0.0)])
    rest = column_of(at_zero, change)
    with np.errstate(invalid="ignore"):
        step = np.nan_to_num(column_of(at_one, change) - rest)
    values = np.unique(column_of(model, change)[matching_rows(model, edit)])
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
        edited(model, [edit])  # says why, if `where` is to blame
        raise InputError.at("--scale", f"{change} is blank, unlimited or 0 in every matching row, so nothing moves")
    return replace(moved[0], followers=tuple(one for one in moved[1:] if one.step.any()))


def with_columns(model: Model, columns: Mapping[str, np.ndarray]) -> Model:
    """A copy with these numbers, which the caller knows to be valid."""
    tables: dict[str, Any] = {}
    for change, values in columns.items():
        table, _, column = change.partition(".")
        tables[table] = Table(table, {**tables.get(table, getattr(model, table)).columns, column: values})
    return with_tables(model, tables)


def least_shortfall(moved: Parameter) -> Parameter:
    """The same limit or amount in a model whose optimum is the least shortfall that no penalty excuses.

    An infeasible run has that figure too, but only this model prices the amounts.
    """
    excused = ~np.isnan(moved.model.commodities["shortfall_penalty"])
    penalty = np.where(excused, 0.0, moved.model._rates.weight)
    return replace(moved, model=with_columns(_free(moved.model), {"commodities.shortfall_penalty": penalty}))


def alone(price: Parameter) -> Parameter:
    """The same price in a model where nothing else costs anything, which is how it looks when it is very high."""
    return replace(price, model=_free(price.model), rest=price.rest * 0, followers=tuple(map(alone, price.followers)))


def _free(model: Model) -> Model:
    free = with_columns(model, {change: column_of(model, change) * 0 for change in COSTS})  # a blank stays blank
    return replace(free, objective="min-cost" if model._objective.in_time else model.objective)
