"""The units that a model names, and amounts in them. Nothing is converted."""

import re
from collections.abc import Collection
from dataclasses import dataclass, replace
from itertools import groupby
from typing import TYPE_CHECKING, Any

from etnam_core.words.figures import listed, number, singular, with_unit

if TYPE_CHECKING:
    from etnam_core.model import Model

_MOST_SPANS = 6


@dataclass(frozen=True)
class Units:
    """Each is empty if the model does not name what it is made of."""

    money: str
    weight: str
    distance: str
    period: str  # what totals are for; empty in a model with periods, whose totals are for all of them
    load: str  # what capacities count
    is_valued: bool = False  # whether max-flow counts flow values, and so is no weight
    is_penalised: bool = False  # whether anything may be left undelivered at a penalty
    periods: tuple[str, ...] = ()  # their names
    period_noun: str = "period"  # what one of those is called
    may_be_late: bool = False  # whether anything may be delivered late at a cost

    def per_period(self, unit: str) -> str:
        return f"{unit} per {self.period}" if unit and self.period else unit

    def digits(self, value: float | None, unit: str, digits: int = 7) -> str:
        """The number alone. The model's currency is given to the cent from 100 up, and never as 12.5."""
        text = number(value, digits)
        if value is None or not self.money or unit not in (self.money, self.per_period(self.money)):
            return text
        if 100 <= abs(value) < 1e12:
            return f"{value:,.2f}".removesuffix(".00")
        return f"{text}0" if text[-2:-1] == "." else text

    def amount(self, value: float | None, unit: str, digits: int = 7) -> str:
        """Such as $998.60 or 1,250.5 t."""
        text = self.digits(value, unit, digits)
        return with_unit(text, unit) if text[-1].isdigit() else text

    @property
    def time(self) -> str:
        return self.weight and f"{singular(self.weight)}-hours"

    @property
    def haulage(self) -> str:
        return self.weight and self.distance and f"{singular(self.weight)}-{self.distance}"

    @property
    def cargo(self) -> str:
        """What flows of different commodities are added up in. It is never empty."""
        return self.weight or ("units" if self.load == "vehicles" else "tons")

    def spans(self, periods: Collection[str | None]) -> str:
        """As in "3, 4 and 19 to 31". Periods that follow each other are told by their ends."""
        chosen, parts = set(periods), []
        for is_chosen, run in groupby(self.periods, chosen.__contains__):
            names = list(run) if is_chosen else []
            parts += [f"{names[0]} to {names[-1]}"] if len(names) > 2 else names
        return listed(parts, _MOST_SPANS)

    def when(self, periods: Collection[str | None]) -> str:
        """As in "on days 19 to 31", "in Mar" or "in every week". Empty if none is a period."""
        spans, count, noun = self.spans(periods), len(set(periods) - {None}), self.period_noun
        word = "on" if noun == "day" else "in"
        if count == len(self.periods) > 1:
            return f"{word} every {noun}"
        if spans and self.periods[0].isdigit():
            return f"{word} {noun}{'s' * (count > 1)} {spans}"
        return spans and f"{word} {spans}"


NO_UNITS = Units("", "", "", "", "")


def units_of(model: "Model", edited: Collection[str] = ()) -> Units:
    """`edited` has each TABLE.COLUMN that a study writes in some run."""
    period = re.sub(r"^(?:/ ?|(?:per|an?) )", "", model.period)
    load = "vehicles" if model.capacity_unit == "vehicles" else model.weight_unit
    is_valued = "commodities.flow_value" in edited or bool((model.commodities["flow_value"] != 1).any())
    is_penalised = any(
        f"{table}.shortfall_penalty" in edited or _any_filled(getattr(model, table)["shortfall_penalty"])
        for table in ("commodities", "demands")
    )
    units = Units(model.currency, model.weight_unit, model.distance_unit, period, load, is_valued, is_penalised)
    if not model.periods:
        return units
    late = "demands.late_cost" in edited or _any_filled(model.demands["late_cost"])
    noun = period if period.isalpha() else "period"  # "2 weeks" cannot be counted
    return replace(units, period="", periods=tuple(model.periods), period_noun=singular(noun), may_be_late=late)


def _any_filled(column: Any) -> bool:
    return bool((column == column).any())  # a blank is NaN
