"""What a curve is asked about, and the words for it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from etnam_core import Model
from etnam_core.output.layout import counted
from etnam_core.pop.costs import COSTS
from etnam_core.pop.parameter import Parameter, parameter


@dataclass(frozen=True)
class Question:
    model: Model
    change: str
    where: Mapping[str, Sequence[str]]
    scale: bool

    @cached_property
    def moved(self) -> Parameter:
        return parameter(self.model, self.change, self.where, self.scale)

    @property
    def noun(self) -> str:
        return "factor" if self.scale else self.change.partition(".")[2]

    @property
    def subject(self) -> str:
        picked = " and ".join(f"{column} is {' or '.join(values)}" for column, values in self.where.items())
        rows = int(np.count_nonzero(self.moved.step))
        many = f" ({'' if self.scale else 'each of '}{rows} rows)" if rows > 1 else ""
        return f"{'a factor on ' * self.scale}{self.change}{f' where {picked}' if picked else ''}{many}"

    @property
    def axis(self) -> str:
        unit = "" if self.scale or self.noun != "capacity" else f", in {self.model.capacity_unit}"
        return self.subject + unit

    @property
    def measure(self) -> str:
        weight = weight_unit(self.model)
        return {
            "min-cost": "least cost",
            "min-time": f"least time, in {weight}-hours",
            "mixed": "least cost with the value of time",
            "max-flow": f"largest flow, in {weight}s",
        }[self.model.objective]

    def warnings(self) -> list[str]:
        objective, found = self.model.objective, []
        if not self.moved.counts and self.change in COSTS:
            others = " or ".join(COSTS[self.change])
            found.append(
                f"{self.change} does not count under {objective}, so nothing changes; try --objective {others}"
            )
        elif not self.moved.counts:
            why = "amounts do not count under max-flow" if objective == "max-flow" else "no open pair draws on it"
            found.append(f"{self.change} changes nothing, as {why}")
        elif fixed := _open_pairs(self.model) - _open_pairs(self.moved.model):
            found.append(f"the amount makes {counted(fixed, 'open pair')} fixed; --scale leaves open pairs as they are")
        return found


def weight_unit(model: Model) -> str:
    return "ton" if model.capacity_unit == "tons" else "unit"


def _open_pairs(model: Model) -> int:
    return int(np.isnan(model.demands["amount"]).sum())
