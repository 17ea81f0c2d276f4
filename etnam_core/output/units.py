"""Figures for people to read: with thousands separators, in the units that a model names. Nothing is converted."""

import re
from collections.abc import Collection
from dataclasses import dataclass
from unicodedata import category

import numpy as np

from etnam_core.model import Model
from etnam_core.output.layout import number


def figure(value: float | None, unit: str = "", digits: int = 7) -> str:
    """Such as 1,250.5 t, or $1,250.5 per day. It is rounded as by `number`."""
    text = number(value, digits)
    return with_unit(text, unit) if text[-1].isdigit() else text


def with_unit(text: str, unit: str) -> str:
    """A currency sign such as $ or US$ goes between a figure's sign and its digits. Any other unit follows."""
    first, space, rest = unit.partition(" ")
    is_sign = re.fullmatch(r"(?:[ACRS]|[A-Z]{2})?.", first) and category(first[-1]) == "Sc"
    if is_sign and (not rest or rest.startswith("per ")):
        digits = text.lstrip("+-\u2212")
        return f"{text.removesuffix(digits)}{first}{digits}{space}{rest}"
    return f"{text} {unit}".rstrip()


def singular(unit: str) -> str:
    return re.sub(r"(?<=[a-z][a-rt-z])s$", "", unit)


@dataclass(frozen=True)
class Units:
    """Each is empty if the model does not name what it is made of."""

    money: str
    weight: str
    distance: str
    period: str
    load: str  # what capacities count
    is_valued: bool = False  # whether max-flow counts flow values, and so is no weight
    is_penalised: bool = False  # whether anything may be left undelivered at a penalty

    def per_period(self, unit: str) -> str:
        return f"{unit} per {self.period}" if unit and self.period else unit

    def amount(self, value: float | None, unit: str, digits: int = 7) -> str:
        """As `figure`, but a sum of 100 or more in the model's currency is given to the cent."""
        if (
            value is not None
            and self.money
            and unit in (self.money, self.per_period(self.money))
            and 100 <= abs(value) < 1e12
        ):
            return with_unit(f"{value:,.2f}".removesuffix(".00"), unit)
        return figure(value, unit, digits)

    def rounded(self, value: float | None, unit: str, digits: int | None) -> str:
        """To so many digits, or else as `amount`."""
        return self.amount(value, unit) if digits is None else figure(value, unit, digits)

    @property
    def time(self) -> str:
        return self.weight and f"{singular(self.weight)}-hours"

    @property
    def haulage(self) -> str:
        return self.weight and self.distance and f"{singular(self.weight)}-{self.distance}"


NO_UNITS = Units("", "", "", "", "")


def units_of(model: Model, edited: Collection[str] = ()) -> Units:
    """`edited` has each TABLE.COLUMN that a study writes in some run."""
    period = re.sub(r"^(?:/ ?|(?:per|an?) )", "", model.period)
    load = "vehicles" if model.capacity_unit == "vehicles" else model.weight_unit
    is_valued = "commodities.flow_value" in edited or bool((model.commodities["flow_value"] != 1).any())
    is_penalised = any(
        f"{table}.shortfall_penalty" in edited or not np.isnan(getattr(model, table)["shortfall_penalty"]).all()
        for table in ("commodities", "demands")
    )
    return Units(model.currency, model.weight_unit, model.distance_unit, period, load, is_valued, is_penalised)
