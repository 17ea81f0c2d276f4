"""The tables of a model, their columns, and what a blank means in each."""

from dataclasses import dataclass
from math import inf, nan
from typing import Literal

OBJECTIVES = ("min-cost", "min-time", "mixed", "max-flow")
CAPACITY_UNITS = ("tons", "vehicles")


@dataclass(frozen=True)
class Column:
    """A column's type follows from `blank`, the value that stands for an empty cell.

    Text is an object array of str, a flag is bool, and a number is float64: inf if unlimited, NaN if not given.
    """

    name: str
    blank: str | float | bool
    required: bool = False
    sign: Literal["any", "not negative", "positive"] = "not negative"

    @property
    def kind(self) -> Literal["text", "flag", "number"]:
        if isinstance(self.blank, str):
            return "text"
        return "flag" if isinstance(self.blank, bool) else "number"


def _name(name: str) -> Column:
    return Column(name, "", required=True)


def _table(*columns: Column) -> dict[str, Column]:
    return {column.name: column for column in columns}


TABLES: dict[str, dict[str, Column]] = {
    "links": _table(
        Column("id", ""),
        _name("from"),
        _name("to"),
        Column("mode", "default"),
        Column("distance", 0.0),
        Column("capacity", inf),
        Column("condition", 1.0),
        Column("toll", 0.0),
        Column("hours", nan),
        Column("directed", False),
        Column("commodities", ""),
    ),
    "demands": _table(
        Column("commodity", "default"), _name("origin"), _name("destination"), Column("amount", nan, required=True)
    ),
    "commodities": _table(
        _name("commodity"),
        Column("units_per_ton", 1.0, sign="positive"),
        Column("open_amount", nan),
        Column("time_value", 0.0),
        Column("shortfall_penalty", nan),
    ),
    "modes": _table(_name("mode"), Column("speed", nan, sign="positive")),
    "resources": _table(_name("resource"), Column("inventory", inf), Column("price", 0.0)),
    "productivities": _table(
        _name("commodity"),
        _name("mode"),
        Column("method", "1"),
        _name("resource"),
        Column("productivity", nan),
        Column("payload", nan, sign="positive"),
        Column("round_trip", nan, sign="positive"),
    ),
    "payloads": _table(
        _name("commodity"), _name("mode"), Column("method", ""), Column("payload", nan, required=True, sign="positive")
    ),
    "nodes": _table(
        _name("node"),
        Column("mode", ""),
        Column("capacity", inf),
        Column("through", True),
        Column("x", nan, sign="any"),
        Column("y", nan, sign="any"),
    ),
}

# The columns that tell a table's rows apart.
KEYS: dict[str, tuple[str, ...]] = {
    "links": ("id",),
    "demands": ("commodity", "origin", "destination"),
    "commodities": ("commodity",),
    "modes": ("mode",),
    "resources": ("resource",),
    "productivities": ("commodity", "mode", "method", "resource"),
    "payloads": ("commodity", "mode", "method"),
    "nodes": ("node",),
}
