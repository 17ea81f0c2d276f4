"""Units in headings, as in `toll ($/t)`, or in a row under them. Nothing is converted, so they must agree."""

import re
from collections import Counter
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import combinations, islice
from typing import Any

import numpy as np

from etnam_core.input.grid import Grid
from etnam_core.input.numbers import is_number
from etnam_core.input.tables.columns import hours_in
from etnam_core.input.units import Unit, unit_of
from etnam_core.model import (
    INPUT_TABLES,
    Column,
    Draft,
    Findings,
    Measure,
    PeriodNames,
    as_text,
    column_key,
    is_blank,
)

_BRACKETED = re.compile(r"([^(\[{]+)[(\[{](.*)[)\]}]", re.DOTALL)
_LONGEST = 80
# These make it another column than the model's own, whatever unit stands beside them.
_OTHER_FIGURE = re.compile(r"%|\b(?:old|new|was|previous|proposed|planned|used|minimum|fixed|(?:19|20)\d\d)\b", re.I)
_NO_NAME = re.compile(r"|[-\u2013\u2014]+|[(\[].*[)\]]|(?:#\s*)?units?:?|#|name|text|id|node|code|n/a", re.I)
_FLOWS = ("capacity", "amount", "open_amount")
_MONEY = (
    "toll",
    "vehicle_toll",
    "price",
    "time_value",
    "shortfall_penalty",
    "holding_cost",
    "late_cost",
    "rate",
    "handling_cost",
    "cost",
)
# Columns that count as another does. A stock holds goods, and never vehicles, and a plant's batches have no weight.
_ROLES = {
    **{(table, "minimum"): "capacity" for table in ("links", "lanes", "nodes", "shared_limits")},
    **{(table, "minimum"): "amount" for table in ("supplies", "demands")},
    **{("stocks", name): "initial" for name in ("capacity", "minimum")},
    **{("plants", name): "inventory" for name in ("capacity", "minimum")},
}
_DURATIONS = ("transit", "shelf_life")  # in periods
_BY_WEIGHT = ("capacity", "toll", "rate", "handling_cost")  # the other columns count in the commodity's own unit
_SETTINGS = {
    "currency": ("money", "money"),
    "weight_unit": ("weight", "weight"),
    "distance_unit": ("length", "length"),
    "period": ("time", "period"),
}
_SIGNS = {"$": ("USD", "CAD", "AUD", "NZD", "SGD", "HKD", "MXN"), "¥": ("JPY", "CNY")}


def without_units(
    table: str, grid: Grid, labels: Collection[str] = (), timed: bool = False
) -> tuple[Grid, dict[str, str]]:
    """The grid under the model's own names and without a row of units, and the unit of each column that has one."""
    schema, header, units = INPUT_TABLES[table], list(grid.header), {}
    if "rate" in schema:
        header = [heading if heading in labels else _as_rate(heading) for heading in header]
    absent = [column for name, column in schema.items() if name not in header and (timed or not column.timed)]
    found = {
        at: (column.name, unit)
        for at, heading in enumerate(header)
        if heading not in schema and len(heading) <= _LONGEST
        for column in absent
        if not (column.name in schema.later and heading in labels)
        if (unit := _unit_in(heading, column, at == 0)) is not None and _may_fill(column, grid.columns[at])
    }
    counts = Counter(name for name, _ in found.values())
    for at, (name, unit) in found.items():
        if counts[name] == 1:  # of two, neither is more likely
            header[at], units[name] = name, unit
    grid = replace(
        grid, header=[name if name in schema else typed for name, typed in zip(header, grid.header, strict=True)]
    )
    if (below := _row_of_units(table, grid)) is not None:
        grid, units = grid.without([0]), units | below
    if "rate" in schema and "rate" not in header and "length" in unit_of(units.get("toll", "")).below:
        units["rate"] = units.pop("toll")
        grid = replace(grid, header=["rate" if name == "toll" else name for name in grid.header])
    return grid, units


def _as_rate(heading: str) -> str:
    """A toll for each unit of distance, such as `toll ($/km)`, is a rate."""
    is_toll = len(heading) <= _LONGEST and re.match(r"toll[ _]*[(\[{]", heading, re.I)
    return f"rate{heading[4:]}" if is_toll and "length" in unit_of(heading[4:]).below else heading


def _unit_in(heading: str, column: Column, is_first: bool) -> str | None:
    """None unless the heading is the column's name with a unit."""
    if is_first and heading.startswith("#") and column_key(heading[1:]) == column.name:
        return "" if column.required or column.name == "id" else None  # NumPy writes its header as a comment
    if (parts := _BRACKETED.fullmatch(heading)) and column_key(parts[1].strip("_ ")) == column.name:
        text, unit = parts[2].strip(), unit_of(parts[2])
        if column.required or (column.name, text) == ("share", "%"):
            return text
        if _OTHER_FIGURE.search(text) or (text.casefold() == "min" and column.name != "hours"):
            return None
        if column.periods:
            return text
        counted = column.kind == "number" and (unit.is_known or re.fullmatch(r"[^\W\d]+[^\W\dsu]s|-|", text))
        return text if counted or "/" in text else None
    # With no brackets to mark it, only what is beyond doubt a unit of this column: distance_km, toll in $/t.
    name = column.name.replace("_", "[ _-]")
    if column.kind == "number" and (parts := re.fullmatch(rf"{name}[\s_,:/-]+(.+)", heading, re.I | re.DOTALL)):
        unit = unit_of(parts[1])
        timed = "time" in unit.above and column.name not in ("hours", *_DURATIONS)
        if unit.is_known and not unit.unknown and not timed and not misfit(column.name, unit):
            return parts[1]
    return None


def _may_fill(column: Column, cells: Sequence[Any]) -> bool:
    """`condition (good/poor)` is a label, as its cells show."""
    sample = list(islice((cell for cell in cells if not is_blank(cell)), 100))
    if column.required or column.kind != "number" or not sample:
        return True
    return any(is_number(cell) or hours_in(cell) is not None for cell in sample)


def _row_of_units(table: str, grid: Grid) -> dict[str, str] | None:
    if not len(grid.rows) or grid.shapes:
        return None
    schema = INPUT_TABLES[table]
    row = {name: cells[0] for name, cells in zip(grid.header, grid.columns, strict=True) if name in schema}
    if not all(isinstance(cell, str) or is_blank(cell) for cell in row.values()):
        return None
    texts = {name: as_text(cell) for name, cell in row.items()}
    units = {name: text.strip("()[]") for name, text in texts.items() if text and schema[name].kind == "number"}
    names = [text for name, text in texts.items() if schema[name].required and schema[name].kind == "text"]
    if not units or not all(map(_NO_NAME.fullmatch, names)) or any(len(text) > _LONGEST for text in units.values()):
        return None
    # With a digit it is a figure such as `5 t`, in a row whose names were forgotten.
    figures = any(is_number(text) or re.search(r"\d", "".join(unit_of(text).unknown)) for text in units.values())
    return None if figures or (any(names) and not any(unit_of(text).is_known for text in units.values())) else units


def misfit(column: str, unit: Unit) -> str:
    """How the column is read and what to do, if that is plainly not what the unit says."""
    if column == "hours" and (unit.above.get("time", "hour") != "hour" or "time" in unit.below):
        return "as hours; give it in hours"
    if column in ("speed", "time_value") and unit.below.get("time", "hour") != "hour":
        return "as for one hour; give it by the hour"
    if column in ("toll", "vehicle_toll") and "length" in unit.below:
        return "as the toll of the whole link, whatever its distance; multiply it by the distance"
    if column == "rate" and unit.below.keys() & {"vehicles", "time"}:
        return "as money for each unit of weight and of distance; give it so"
    if column == "rate" and "weight" in unit.below and "length" not in unit.below:
        return "as money for each unit of weight and of distance; if it is for the whole link, call it toll"
    if column == "handling_cost" and unit.below.keys() & {"vehicles", "time"}:
        return "as money for each unit of weight; give it so"
    if column == "cost" and "time" in unit.below:
        return "as the cost of each batch; a fixed cost is that of a project with open, in a study's [invest]"
    if column == "toll" and "time" in unit.below:
        return "as the toll for each unit of weight; give it so"
    if column == "capacity" and "lane" in unit.unknown:
        return "as the capacity of the whole link; multiply it by the lanes"
    if column in ("distance", "speed") and {"time", "weight", "money"} & unit.above.keys():
        return f"as a {column}; give it as one"
    if column in _DURATIONS and {"length", "weight", "money"} & unit.above.keys():
        return "as a number of periods; give it as one"
    if column == "vehicle_toll" and "weight" in unit.below:
        return "as the toll for each vehicle; call it toll"
    return ""


def note_units(draft: Draft, units: Mapping[str, str], findings: Findings) -> None:
    """They are compared once all tables are read, since a later table can reconcile two."""
    for name, column in INPUT_TABLES[draft.name].items():
        text = units.get(name, "")
        is_flow = name in _FLOWS or (name == "minimum" and draft[name].any())
        if column.kind != "number" or not (text or is_flow) or not np.isfinite(draft[name]).any():
            continue
        unit, heading = unit_of(text), f"{name} in {text}" if text else f"{name} with no unit"
        if reading := misfit(name, unit):
            findings.error(draft.source, f"nothing is converted, so {heading} would be read {reading}")
        if name in _DURATIONS and "time" in unit.above:
            length = PeriodNames(findings.periods).length()
            if length not in ("", unit.above["time"]):
                findings.error(
                    draft.source, f"nothing is converted, so {heading} would be read in {length}s, as periods"
                )
        role = _ROLES.get((draft.name, name), name)
        findings.measures += [Measure(*said, role, draft.source, heading) for said in _measures(draft.name, role, unit)]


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
    if "length" in both and (column.endswith("distance") or column in ("speed", "round_trip", "productivity")):
        yield "length", unit.above.get("scale", "") + both["length"]
    if column == "rate" and "length" in unit.below:
        yield "length", unit.below.get("scale", "") + unit.below["length"]
    cargo = unit.below if column in _MONEY else unit.above
    if column in ("toll", "amount") and "vehicles" in cargo:
        yield "count", "vehicles"
    if column in (*_FLOWS, *_BY_WEIGHT, "payload", "time_value", "shortfall_penalty", "late_cost") or table in (
        "demands",
        "supplies",
        "stocks",
    ):
        if "weight" in cargo or (column == "capacity" and "vehicles" in cargo):
            yield "weight", cargo.get("weight", "vehicles")
        if column in _FLOWS or "weight" in cargo:
            yield "scale", cargo.get("scale", "")
    if column in (*_FLOWS, "round_trip", "inventory", "holding_cost", "late_cost") and "time" in unit.below:
        yield "period", unit.below["time"]
    if column in _DURATIONS and "time" in unit.above:
        yield "period", unit.above["time"]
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
