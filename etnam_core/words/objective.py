"""What an objective's value is called, what it is in, and which way is better. Every report asks here.

"Cost" alone is money spent. A value that also holds penalties, or the value of time, says so in its name.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

from etnam_core.model import objective_kind
from etnam_core.words.figures import number
from etnam_core.words.units import NO_UNITS, Units


class Spending(NamedTuple):
    """The two things that a penalty adds together. None is not known."""

    cost: float | None = None
    shortfall: float | None = None


@dataclass(frozen=True)
class Objective:
    name: str
    units: Units = NO_UNITS
    time: str = "time"  # what the report calls weight x hours

    @property
    def maximises(self) -> bool:
        return objective_kind(self.name).maximises

    @property
    def is_flow(self) -> bool:
        return objective_kind(self.name).is_flow

    @property
    def earns(self) -> bool:
        return objective_kind(self.name).earns

    @property
    def finishes(self) -> bool:
        return objective_kind(self.name).finishes

    @property
    def of_prices(self) -> "Objective":
        """What the plan is best at, and its prices are changes in. For a finish, that is the cost."""
        return replace(self, name="min-cost") if self.finishes else self

    @property
    def harm(self) -> int:
        """The sign of a change for the worse."""
        return -1 if self.maximises else 1

    @property
    def in_money(self) -> bool:
        return objective_kind(self.name).in_money and not self.finishes

    @property
    def in_time(self) -> bool:
        return objective_kind(self.name).in_time

    @property
    def values_time(self) -> bool:
        return objective_kind(self.name).values_time

    @property
    def is_penalised(self) -> bool:
        return (self.units.is_penalised or self.units.may_be_late) and not (self.is_flow or self.finishes)

    @property
    def is_sum(self) -> bool:
        """Whether the value adds up unlike things, which a report must then tell apart."""
        return self.is_penalised or self.values_time

    @property
    def exceeds_cost(self) -> bool:
        """Whether the value is in money, but may hold more than is spent."""
        return self.in_money and self.is_sum

    @property
    def measure(self) -> str:
        kind = objective_kind(self.name)
        words = kind.with_penalties if self.is_penalised else kind.measure
        return words.format(time=self.time, valued="valued " * self.units.is_valued)

    @property
    def aim(self) -> str:
        return f"{'largest' if self.maximises else 'earliest' if self.finishes else 'least'} {self.measure}"

    @property
    def gloss(self) -> str:
        """A sentence, where the measure is not plain from its name."""
        told = objective_kind(self.name).gloss
        if self.is_penalised:
            told = f"{told or 'is the money spent'}, {'less' if self.earns else 'plus'}"
            faults = ["not delivered"] * self.units.is_penalised + ["late"] * self.units.may_be_late
            told += f" a penalty for each unit that is {' or '.join(faults)}"
        return told and f"{self.measure.capitalize()} {told}."

    @property
    def legend(self) -> str:
        """A sentence for a table that has the value beside `cost`."""
        return f"Under {self.name}, the objective is {self.measure}. Only cost is money spent." * self.is_penalised

    @property
    def unit(self) -> str:
        """Without the period. Empty if the model does not name it."""
        units = self.units
        if self.finishes:
            return f"{units.period_noun}s"
        return {"money": units.money, "time": units.time, "flow": "" if units.is_valued else units.weight}[
            objective_kind(self.name).counts
        ]

    @property
    def rate(self) -> str:
        return self.units.per_period(self.unit)

    @property
    def gain(self) -> str:
        """The verb for a change for the better. To avoid a penalty may take more money, so that is no saving."""
        return "add" if self.maximises else "gain" if self.is_penalised else "save"

    @property
    def loss(self) -> str:
        return "lose" if self.maximises or self.is_penalised else "cost"

    @property
    def caveat(self) -> str:
        """A sentence for a table of changes in the value."""
        return f"These are changes in {self.measure}, not in money spent." if self.is_sum else ""

    def qualified(self, amount: str) -> str:
        """A change in the value, worded so that nobody takes it for money spent."""
        return f"{amount} in {self.measure}" if self.is_sum else amount

    def apart(self, before: Spending, after: Spending, digits: int = 7) -> list[str]:
        """A sentence on money and one on cargo, for a change in a value that holds more than either."""
        units, told = self.units, []
        if self.is_sum and before.cost is not None and after.cost is not None:
            told.append(f"Money spent {movement(before.cost, after.cost, units, units.money, digits)}.")
        if self.is_penalised and units.is_penalised and before.shortfall is not None and after.shortfall is not None:
            moves = movement(before.shortfall, after.shortfall, units, units.weight, digits)
            told.append(f"What is undelivered {moves}.")
        return told


def difference(before: float, after: float) -> float:
    """0 where it is only rounding."""
    return after - before if abs(after - before) > 1e-10 * max(abs(before), abs(after)) else 0.0


def movement(before: float, after: float, units: Units, unit: str, digits: int = 7) -> str:
    """As in "rises by $5 per day (10%), from $50 to $55"."""
    change, rate = difference(before, after), units.per_period(unit)
    if not change:
        return f"stays at {units.amount(after, rate, digits)}"
    share = f" ({number(100 * abs(change / before), 3)}%)" if before else ""
    moves = f"{'rises' if change > 0 else 'falls'} by {units.amount(abs(change), rate, digits)}{share}"
    ends = [units.amount(end, unit, digits) for end in (before, after)]
    if ends[0] == ends[1]:
        ends = [units.amount(end, unit, 12) for end in (before, after)]
    return f"{moves}, from {ends[0]} to {ends[1]}"
