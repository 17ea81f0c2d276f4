"""What a curve is asked about, and the words for it."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from etnam_core import Model
from etnam_core.checks.review import review as review_model
from etnam_core.errors import InputError, Problem
from etnam_core.model import as_text
from etnam_core.output.layout import counted
from etnam_core.output.objective import Objective
from etnam_core.output.units import singular, units_of
from etnam_core.pop import COSTS, Parameter, parameter


@dataclass(frozen=True)
class Question:
    model: Model
    change: str
    where: Mapping[str, Any]  # as in an edit
    scale: bool

    @cached_property
    def moved(self) -> Parameter:
        return parameter(self.model, self.change, self.where, self.scale)

    @property
    def noun(self) -> str:
        return "factor" if self.scale else self.change.partition(".")[2]

    @property
    def subject(self) -> str:
        picked = " and ".join(f"{column} is {_wanted(values)}" for column, values in self.where.items())
        rows = int(np.count_nonzero(self.moved.step))
        many = f" ({'' if self.scale else 'each of '}{rows:,} rows)" if rows > 1 else ""
        return f"{'a factor on ' * self.scale}{self.change}{f' where {picked}' if picked else ''}{many}"

    @property
    def axis(self) -> str:
        unit = (
            ""
            if self.scale or self.noun != "capacity"
            else f", in {units_of(self.model).load or self.model.capacity_unit}"
        )
        return self.subject + unit

    @cached_property
    def objective(self) -> Objective:
        return Objective(self.model.objective, units_of(self.model, [self.change]))

    @property
    def measure(self) -> str:
        objective, weight = self.objective, weight_unit(self.model)
        unit = f"{weight}-hours" if objective.in_time else objective.unit
        if objective.maximises:
            unit = (self.model.weight_unit or f"{weight}s") + " times flow_value" * objective.units.is_valued
        return objective.aim + (f", in {unit}" if unit else "")

    def slips(self, highest: float | None) -> list[Problem]:
        """But for those that the curve itself mends, as when it opens a closed link or prices a free one."""
        found = review_model(self.model)
        if found and highest is not None:
            edit = {"change": self.change, "where": self.where, "scale" if self.scale else "set": highest}
            with suppress(InputError):
                return [
                    slip for slip in review_model(self.model.edit(edit)) if slip.place in {one.place for one in found}
                ]
        return found

    def warnings(self) -> list[str]:
        objective, found = self.model.objective, []
        if not self.moved.counts and self.change in COSTS:
            others = " or ".join(COSTS[self.change])
            found.append(
                f"{self.change} does not count under {objective}, so nothing changes; try --objective {others}"
            )
        elif not self.moved.counts:
            why = "amounts do not count under max-flow" if self.objective.maximises else "no open pair draws on it"
            found.append(f"{self.change} changes nothing, as {why}")
        elif fixed := _open_pairs(self.model) - _open_pairs(self.moved.model):
            found.append(f"the amount makes {counted(fixed, 'open pair')} fixed; --scale keeps them open")
        return found


def weight_unit(model: Model) -> str:
    return singular(model.weight_unit) or ("ton" if model.capacity_unit == "tons" else "unit")


def _wanted(values: Any) -> str:
    if isinstance(values, Mapping):
        return " and ".join(f"at {'least' if end == 'min' else 'most'} {as_text(at)}" for end, at in values.items())
    return " or ".join(map(as_text, values if isinstance(values, list) else [values]))


def _open_pairs(model: Model) -> int:
    return int(np.isnan(model.demands["amount"]).sum())
