"""How the page spells figures, units, levels and limits."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from etnam_core.model import LIMITS, TABLES, Model, rows_by_name
from etnam_core.output.layout import printable
from etnam_core.output.objective import Objective
from etnam_core.output.units import Units, singular, units_of, with_unit
from etnam_core.output.units import figure as plain_figure

from ...results.effects import sizes
from ...study import EditFields, Factor

MINUS, TIMES, DASH = "\N{MINUS SIGN}", "\N{MULTIPLICATION SIGN}", "\N{EN DASH}"
_ROW_NOUNS = {
    **{"links": "link", "nodes": "node", "resources": "resource", "demands": "demand", "modes": "mode"},
    **{"supplies": "supply", "tariffs": "tariff", "shared_limits": "shared limit"},
}
_VERBS = {"scale": "multiplies", "add": "adds to", "set": "sets"}


def figure(value: float | None, digits: int = 4) -> str:
    if value is None or value != value:
        return DASH
    return (MINUS if value < 0 else "") + plain_figure(abs(value), digits=digits)


def signed(value: float | None) -> str:
    return ("+" if value is not None and value > 0 else "") + figure(value)


def percent(share: float) -> str:
    """Never rounded to none or all."""
    if 0 < abs(share) < 0.001:
        return "under 0.1%"
    return "over 99%" if 0.995 <= share < 1 - 1e-7 else figure(round(100 * abs(share), 1), 2) + "%"


def signed_percent(change: float, before: float) -> str:
    """Of what there was before; a dash if that is nothing, or either is not known."""
    if not before > 0 or change != change:
        return DASH
    share = abs(change) / before
    if 0 < share < 0.001:
        return f"{'up' if change > 0 else 'down'} under 0.1%"
    return ("+" if change > 0 else MINUS if change else "") + figure(round(100 * share, 1), 3) + "%"


def clipped(text: str, room: int = 80) -> str:
    text = printable(text)
    return text if len(text) <= room else text[: room - 1] + "…"


def listed(names: Sequence[str], most: int = 4) -> str:
    parts = [*names[: most - 1], f"{len(names) - most + 1:,} more"] if len(names) > most else list(names)
    return " and ".join(filter(None, [", ".join(parts[:-1]), *parts[-1:]]))


def capital(text: str) -> str:
    return text[:1].upper() + text[1:]


def operation(factor: Factor) -> str | None:
    """The key of the edit that a numeric factor's levels fill in."""
    if factor.kind != "numbers":
        return None
    first, last = factor.levels[0].edits[0], factor.levels[-1].edits[0]
    return next((key for key in _VERBS if first.get(key) != last.get(key)), None)


def level_name(factor: Factor, level: int) -> str:
    label = factor.levels[level].label
    if not isinstance(label, float):
        return clipped(str(factor.levels[level]), 60)
    # Enough digits to tell neighbouring levels apart.
    near = {other.label for other in factor.levels[max(level - 1, 0) : level + 2] if isinstance(other.label, float)}
    digits = next((n for n in (3, 4, 6, 9) if len({figure(value, n) for value in near}) == len(near)), 12)
    if len(factor.levels) > 100 or float(f"{label:.6g}") == label:
        digits = 4 if len(factor.levels) > 100 else 6
    lead = {"scale": TIMES, "add": "+" if label >= 0 else ""}.get(operation(factor) or "", "")
    return lead + figure(label, digits)


def level_names(factor: Factor, levels: Sequence[int]) -> str:
    """Numbers at one end of the range are named by where they begin."""
    if factor.kind == "numbers" and len(levels) > 1:
        order = np.argsort(sizes(factor)).tolist()
        for end, beyond in ((order, "below"), (order[::-1], "above")):
            if set(end[: len(levels)]) == set(levels):
                return f"{level_name(factor, end[len(levels) - 1])} or {beyond}"
    return listed([level_name(factor, level) for level in levels], 3)


def meaning(factor: Factor) -> str:
    """What the factor does to the model."""
    edits = factor.levels[-1].edits
    if factor.kind not in ("numbers", "values", "each") or not edits:
        return "one of " + listed([clipped(str(level), 30) for level in factor.levels], 6)
    edit = edits[0]
    if factor.kind == "each":
        done = "removed" if "remove" in edit else f"with its {edit['change'].partition('.')[2]} {_changed(edit)}"
        return f"one {row_noun(factor)} at a time, {done}"
    where = " and ".join(f"{key} is {_matched(value)}" for key, value in edit.get("where", {}).items())
    table, _, column = edit["change"].replace("_", " ").partition(".")
    what = column if table in ("productivities", "payloads") else f"the {column} of {table}"
    return clipped(f"{_VERBS[operation(factor) or 'set']} {what}{' where ' if where else ''}{where}", 160)


def row_noun(factor: Factor) -> str:
    """What the levels of an `each` factor are."""
    edit = factor.levels[-1].edits[0]
    return _ROW_NOUNS.get(str(edit.get("remove") or edit["change"]).partition(".")[0].lower(), "row")


def plural(noun: str) -> str:
    return "supplies" if noun == "supply" else f"{noun}s"


def kind_noun(kind: str) -> str:
    """What a kind of limit is called in a sentence."""
    return "shared limit" if kind == "shared" else kind


def is_loss(factor: Factor) -> bool:
    edit = factor.levels[-1].edits[0]
    limit = str(edit.get("change")).lower() in ("nodes.through", *(f"{kind.table}.{kind.column}" for kind in LIMITS))
    return "remove" in edit or (limit and 0 in (edit.get("set"), edit.get("scale")) and not edit.get("add"))


def _changed(edit: EditFields) -> str:
    words = {"set": "set to", "scale": "multiplied by", "add": "changed by"}
    return " and ".join(f"{words[key]} {clipped(str(edit[key]), 30)}" for key in words if key in edit)


def _matched(value: Any) -> str:
    if isinstance(value, dict):
        return " and ".join(f"at {'least' if key == 'min' else 'most'} {end}" for key, end in value.items())
    return " or ".join(str(one) or "blank" for one in (value if isinstance(value, list) else [value]))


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

    @property
    def weights(self) -> str:
        """What flows of different commodities are added up in."""
        return self.units.weight or ("tons" if self.model.capacity_unit == "tons" else "units")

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
        return f"Figures are for one {units.period or 'period of the model'}; {money}, and distance in {distance}."

    def rate(self, unit: str) -> str:
        return self.units.per_period(unit)

    def cargo(self, value: float) -> str:
        text = figure(value)
        return f"{text} {self.weight if text == '1' else self.weights}"

    def priced(self, value: float, per_period: bool = False) -> str:
        return with_unit(self._in(self.money, value), self.rate(self.money) if per_period else self.money)

    @property
    def measure(self) -> str:
        return self.objective.measure

    @property
    def unit(self) -> str:
        if self.objective.maximises:
            return f"{'valued ' if self.units.is_valued else ''}{self.weights}"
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

    def _in(self, unit: str, value: float) -> str:
        """A named currency has cents or none: $998.6 reads like a slip."""
        if unit != self.units.money or not abs(value) >= 1:
            return figure(value)
        return figure(round(value)) if abs(value) >= 100 else f"{value:.2f}".removesuffix(".00").replace("-", MINUS)

    def size_units(self, kind: str) -> str:
        return "units" if kind in ("resource", "supply") else self.units.load or "tons"

    def size_unit(self, kind: str) -> str:
        return singular(self.size_units(kind))

    def for_each(self, kind: str) -> str:
        unit = self.size_unit(kind)
        return f"a {unit}" if unit in ("ton", "unit", "vehicle") else f"per {unit}"

    def whereabouts(self, kind: str, name: str) -> str:
        if kind in ("shared", "shared limit"):
            return listed([clipped(link, 30) for link in self.shared_links.get(name, ())], 3)
        links, at = self.model.links, self._link_rows.get(name)
        if kind != "link" or at is None:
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
