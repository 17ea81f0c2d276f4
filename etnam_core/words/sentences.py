"""What a sentence about one model calls its amounts, limits and pairs, also where the model names no units."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from etnam_core.model import TABLES, Model, rows_by_name
from etnam_core.words.figures import DASH, MINUS, capital, clipped, counted, listed, short_figure, singular, with_unit
from etnam_core.words.objective import Objective
from etnam_core.words.units import Units, units_of


@dataclass(frozen=True)
class Words:
    """The words of one model under one objective."""

    model: Model
    objective_name: str
    edited: Collection[str] = ()  # the study's targets

    @cached_property
    def units(self) -> Units:
        return units_of(self.model, self.edited)

    @cached_property
    def objective(self) -> Objective:
        """On the page it is the unit, not the measure, that says when flow is valued."""
        return Objective(self.objective_name, replace(self.units, is_valued=False), "travel time")

    @cached_property
    def of_prices(self) -> "Words":
        """For what limits and amounts are worth."""
        return replace(self, objective_name=self.objective.of_prices.name)

    @property
    def weights(self) -> str:
        return self.units.cargo

    @property
    def weight(self) -> str:
        return singular(self.weights)

    @property
    def money(self) -> str:
        return self.units.money or "money units"

    @property
    def hours(self) -> str:
        return f"{self.weight}-hours"

    @property
    def haulage(self) -> str:
        """Beside a user's own unit of weight or money, miles would be taken for a fact."""
        units = self.units
        return f"{self.weight}-{units.distance or ('distance' if units.weight or units.money else 'miles')}"

    @property
    def terms(self) -> str:
        """What the figures are in."""
        units = self.units
        money = f"money is in {units.money}" if units.money else "money is in the model's own unit"
        called = ", here called miles" if self.haulage.endswith("-miles") else ""
        distance = units.distance or f"the model's own unit{called}"
        span = f"one {units.period or 'period of the model'}"
        if units.periods:
            span = f"the {counted(len(units.periods), units.period_noun)} together"
        return f"Figures are for {span}; {money}, and distance in {distance}."

    def rate(self, unit: str) -> str:
        return self.units.per_period(unit)

    def cargo(self, value: float) -> str:
        text = short_figure(value)
        return f"{text} {self.weight if text == '1' else self.weights}"

    def priced(self, value: float, per_period: bool = False) -> str:
        return with_unit(self._in(self.money, value), self.rate(self.money) if per_period else self.money)

    @property
    def measure(self) -> str:
        return self.objective.measure

    @property
    def unit(self) -> str:
        if self.objective.is_flow:
            return f"{'valued ' if self.units.is_valued else ''}{self.weights}"
        if self.objective.finishes:
            return self.objective.unit
        return self.hours if self.objective.in_time else self.money

    @property
    def axis(self) -> str:
        return f"{self.measure} ({self.rate(self.unit)})"

    @property
    def aim(self) -> str:
        return capital(self.objective.aim)

    @property
    def gains(self) -> str:
        return f"{self.objective.gain}s"

    def worth(self, value: float) -> str:
        """A change in the objective's value, for a sentence that does not name the measure."""
        return self.objective.qualified(self.amount(value))

    def apart(self, cost: float, shortfall: float) -> str:
        """A further sentence on the changes in money and in cargo that are behind a change in the value."""
        if np.isnan([cost, shortfall]).any():
            return ""
        spent, left = (
            f"{'rises' if change > 0 else 'falls'} by {size}" if change else "stays the same"
            for change, size in ((cost, self.priced(abs(cost), True)), (shortfall, self.cargo(abs(shortfall))))
        )
        return f" Money spent {spent}, and what is undelivered {left}."

    def uses(self, target: str) -> bool:
        """Whether the column of numbers TABLE.COLUMN may be filled in for some run."""
        table, _, column = target.partition(".")
        values = getattr(self.model, table)[column]
        return target in self.edited or bool((~np.isnan(values) & (values != TABLES[table][column].blank)).any())

    def amount(self, value: float) -> str:
        text = self._in(self.unit, value)
        return with_unit(text, self.rate(singular(self.unit) if text == "1" else self.unit))

    def bare(self, value: float) -> str:
        """For a sentence that names the unit elsewhere. Only a currency sign is repeated."""
        return with_unit(self._in(self.unit, value), self.unit).removesuffix(f" {self.unit}")

    def _in(self, unit: str, value: float | None) -> str:
        if value is None or value != value:
            return DASH
        return (MINUS if value < 0 else "") + self.units.digits(abs(value), unit, 4)

    def size_units(self, kind: str) -> str:
        if kind == "budget":
            return self.money
        if kind == "share":
            return "percentage points"
        if kind.startswith("plant"):
            return "batches"
        is_own = kind.startswith(("resource", "supply", "stock", "initial", "demand"))
        return "units" if is_own else self.units.load or "tons"

    def size_unit(self, kind: str) -> str:
        return "batch" if kind.startswith("plant") else singular(self.size_units(kind))

    def for_each(self, kind: str) -> str:
        unit = self.size_unit(kind)
        return f"a {unit}" if unit in ("ton", "unit", "vehicle", "batch") else f"per {unit}"

    def whereabouts(self, kind: str, name: str) -> str:
        if kind in ("shared", "shared limit", "share", "shared_minimum"):
            return listed([clipped(link, 30) for link in self.shared_links.get(name, ())], 3)
        links, at = self.model.links, self._link_rows.get(name)
        if kind not in ("link", "link_minimum") or at is None:
            return ""
        mode = f"{clipped(links['mode'][at], 20)}, " if len(self.model.modes) > 1 else ""
        join = "→" if links["directed"][at] else DASH
        return f"{mode}{clipped(links['from'][at], 30)} {join} {clipped(links['to'][at], 30)}"

    def named(self, kind: str, name: str) -> str:
        where = self.whereabouts(kind, name)
        return clipped(name) + (f" ({where})" if where else "")

    def pair(self, name: str) -> str:
        return self._pairs.get(name, name)

    @cached_property
    def _pairs(self) -> dict[str, str]:
        pairs = zip(*(self.model.demands[name] for name in ("commodity", "origin", "destination")), strict=True)
        return {f"{what}:{start}>{end}": f"{what}: {start or 'any supply'} → {end}" for what, start, end in pairs}

    @cached_property
    def shared_links(self) -> dict[str, list[str]]:
        found: dict[str, list[str]] = {}
        for link, cell in zip(self.model.links["id"], self.model.links["shared_limits"], strict=True):
            for name in filter(None, cell.split("|")):
                found.setdefault(name, []).append(link)
        return found

    @cached_property
    def _link_rows(self) -> dict[str, int]:
        return rows_by_name(self.model.links["id"])
