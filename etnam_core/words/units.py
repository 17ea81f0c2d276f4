"""The units that a model names, and amounts in them. Nothing is converted."""

import re
from collections.abc import Collection
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from etnam_core.words.figures import number, singular, with_unit

if TYPE_CHECKING:
    from etnam_core.model import Model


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
    return Units(model.currency, model.weight_unit, model.distance_unit, period, load, is_valued, is_penalised)


def _any_filled(column: Any) -> bool:
    return bool((column == column).any())  # a blank is NaN
