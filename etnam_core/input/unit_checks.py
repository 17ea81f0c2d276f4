"""Nothing is converted, so units that plainly disagree are errors."""

from collections.abc import Iterator, Mapping
from itertools import combinations
from typing import Any

import numpy as np

from etnam_core.input.units import Unit, unit_of
from etnam_core.model import TABLES, Draft, Findings, Measure

_FLOWS = ("capacity", "amount", "open_amount")
_MONEY = ("toll", "vehicle_toll", "price", "time_value", "shortfall_penalty")
_BY_WEIGHT = ("capacity", "toll")  # the other columns count in the commodity's own unit
_SETTINGS = {
    "currency": ("money", "money"),
    "weight_unit": ("weight", "weight"),
    "distance_unit": ("length", "length"),
    "period": ("time", "period"),
}
_SIGNS = {"$": ("USD", "CAD", "AUD", "NZD", "SGD", "HKD", "MXN"), "¥": ("JPY", "CNY")}


def misfit(column: str, unit: Unit) -> str:
    """How the column is read and what to do, if that is plainly not what the unit says."""
    if column == "hours" and (unit.above.get("time", "hour") != "hour" or "time" in unit.below):
        return "as hours; give it in hours"
    if column in ("speed", "time_value") and unit.below.get("time", "hour") != "hour":
        return "as for one hour; give it by the hour"
    if column in ("toll", "vehicle_toll") and "length" in unit.below:
        return "as the toll of the whole link, whatever its distance; multiply it by the distance"
    if column == "toll" and "time" in unit.below:
        return "as the toll for each unit of weight; give it so"
    if column == "capacity" and "lane" in unit.unknown:
        return "as the capacity of the whole link; multiply it by the lanes"
    if column in ("distance", "speed") and {"time", "weight", "money"} & unit.above.keys():
        return f"as a {column}; give it as one"
    if column == "vehicle_toll" and "weight" in unit.below:
        return "as the toll for each vehicle; call it toll"
    return ""


def note_units(draft: Draft, units: Mapping[str, str], findings: Findings) -> None:
    """They are compared once all tables are read, since a later table can reconcile two."""
    for name, column in TABLES[draft.name].items():
        text = units.get(name, "")
        if column.kind != "number" or not (text or name in _FLOWS) or not np.isfinite(draft[name]).any():
            continue
        unit, heading = unit_of(text), f"{name} in {text}" if text else f"{name} with no unit"
        if reading := misfit(name, unit):
            findings.error(draft.source, f"nothing is converted, so {heading} would be read {reading}")
        findings.measures += [Measure(*said, name, draft.source, heading) for said in _measures(draft.name, name, unit)]


def compare_with_settings(settings: Mapping[str, Any], home: str, findings: Findings) -> None:
    """The headings' units with each other, and with those that reports would put on their figures."""
    tables = findings.tables
    weighed = "commodities" in tables and bool((tables["commodities"]["units_per_ton"] != 1).any())
    clashes: dict[str, tuple[Measure, Measure]] = {}
    for one, other in combinations(findings.measures, 2):
        if _disagree(one, other, weighed, "payloads" in tables):
            clashes.setdefault(one.quantity, (one, other))
    for one, other in clashes.values():
        where = "" if one.place == other.place else f" ({one.place})"
        message = f"{other.heading} does not agree with {one.heading}{where}"
        findings.error(other.place, f"{message}; nothing is converted, so give both in one unit and head them so")
    counted = {one.column: one for one in findings.measures if one.quantity == "count"}
    if (toll := counted.get("toll")) and "amount" not in counted:
        message = "would be read as the toll for each unit of weight; divide it by the payload, or call it vehicle_toll"
        findings.error(toll.place, f"nothing is converted, so {toll.heading} {message}")
    for key, (kind, quantity) in _SETTINGS.items():
        unit = unit_of(settings.get(key, ""))
        if not (name := (unit.below | unit.above).get(kind)):
            continue
        named = Measure(quantity, unit.above.get("scale", "") * (kind == "length") + name, "capacity", home, key)
        others = (one for one in findings.measures if one.unit != "vehicles")
        if clash := next((one for one in others if _disagree(named, one, weighed, False)), None):
            message = f"{clash.heading} does not agree with {key} = {settings[key]} in {home}"
            findings.error(clash.place, f"{message}; nothing is converted, so change the one or the other")


def _measures(table: str, column: str, unit: Unit) -> Iterator[tuple[str, str]]:
    both = unit.below | unit.above
    if "length" in both and column in ("distance", "speed", "round_trip", "productivity"):
        yield "length", unit.above.get("scale", "") + both["length"]
    cargo = unit.below if column in _MONEY else unit.above
    if column in ("toll", "amount") and "vehicles" in cargo:
        yield "count", "vehicles"
    if column in (*_FLOWS, "payload", "toll", "time_value", "shortfall_penalty") or table == "supplies":
        if "weight" in cargo or (column == "capacity" and "vehicles" in cargo):
            yield "weight", cargo.get("weight", "vehicles")
        if column in _FLOWS or "weight" in cargo:
            yield "scale", cargo.get("scale", "")
    if column in (*_FLOWS, "round_trip", "inventory") and "time" in unit.below:
        yield "period", unit.below["time"]
    if column in _MONEY and "money" in unit.above:
        yield "money", unit.above["money"]
        yield "scale of money", unit.above.get("scale", "")


def _disagree(one: Measure, other: Measure, weighed: bool, has_payloads: bool) -> bool:
    if one.quantity != other.quantity or one.unit == other.unit:
        return False
    if "vehicles" in (one.unit, other.unit):
        return not has_payloads or one.column == other.column
    if one.quantity in ("weight", "scale") and weighed:
        return one.column in _BY_WEIGHT and other.column in _BY_WEIGHT
    return other.unit not in _SIGNS.get(one.unit, ()) and one.unit not in _SIGNS.get(other.unit, ())
