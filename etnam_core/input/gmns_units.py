"""The units of a GMNS network. Its lengths should be in the long unit, but published networks use the short one."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from etnam_core.errors import InputError
from etnam_core.model.draft import Draft

METRES = {"mile": 1609.344, "km": 1000.0, "foot": 0.3048, "metre": 1.0}
_SPELLINGS = {
    "mile": ("mi", "miles", "mph", "mi/h"),
    "km": ("kilometer", "kilometers", "kilometre", "kilometres", "kph", "kmh", "km/h", "kmph", "km/hr"),
    "foot": ("ft", "feet"),
    "metre": ("m", "meter", "meters", "metres"),
}
_METRES_A_DEGREE = 111_195.0


@dataclass(frozen=True)
class Units:
    to_distance: float  # a length times this is the model's distance
    to_hours: float  # a length times this, over the speed, is hours
    assumptions: list[str]


def units_of(config: Mapping[str, str], links: Draft, nodes: Draft, length_unit: str | None) -> Units:
    long, short, speed = (_unit(config, key) for key in ("long_length", "short_length", "speed"))
    unit, reason = length_unit, "as --length-unit says"
    if unit is None:
        unit, reason = _length_unit(long, short, config.get("crs", ""), links, nodes)
    long = long or ("mile" if unit in ("mile", "foot") else "km")
    hourly = speed or ("mile" if long in ("mile", "foot") else "km")
    assumptions = [
        f"the unit of length is the {unit}, {reason}; distance is written with the {long} as its unit",
        f"hours = length / free_speed, in {'mph' if hourly == 'mile' else 'km/h'}"
        + (" as config.csv says" if speed else ", which goes with that unit; config.csv names no speed"),
    ]
    return Units(METRES[unit] / METRES[long], METRES[unit] / METRES[hourly], assumptions)


def _unit(config: Mapping[str, str], key: str) -> str | None:
    if not (text := config.get(key, "").lower()):
        return None
    found = [unit for unit, others in _SPELLINGS.items() if text in (unit, *others)]
    if not found or (key == "speed" and found[0] not in ("mile", "km")):
        choices = "mph or km/h" if key == "speed" else ", ".join(METRES)
        raise InputError.at(f"config.csv, column {key}", f"{text!r} is not a known unit; use {choices}")
    return found[0]


def _length_unit(long: str | None, short: str | None, crs: str, links: Draft, nodes: Draft) -> tuple[str, str]:
    spans, in_degrees = _straight_lines(links, nodes)
    measured = (spans > 0) & (links["length"] > 0)
    if measured.any():
        ratio = float(np.median(links["length"][measured] / spans[measured]))
        if in_degrees and (not crs or "4326" in crs) and 0 < ratio < math.inf:
            misses = {unit: abs(math.log(ratio * METRES[unit])) for unit in METRES if not long or unit in (long, short)}
            best = min(misses, key=misses.__getitem__)
            if misses[best] < math.log(2):
                told = f", although config.csv has {long} as long_length" if long and best != long else ""
                return best, f"which fits the nodes' coordinates{told} (--length-unit overrides this)"
        # Map coordinates are in feet or metres, and so are lengths of the same size.
        elif long and short and short != long and 0.25 < ratio < 5 and np.median(links["length"][measured]) > 50:
            told = f"although config.csv has {long} as long_length"
            return short, f"which fits the nodes' coordinates, {told} (--length-unit overrides this)"
    if long:
        return long, "as config.csv says (--length-unit overrides this)"
    if np.isnan(links["length"]).all():
        return "mile", "though no link has a length"
    raise InputError.at(links.source, "no config.csv gives the unit of length; name it with --length-unit")


def _straight_lines(links: Draft, nodes: Draft) -> tuple[np.ndarray, bool]:
    """Between each link's ends: in metres if the coordinates can be degrees, else in their own unit."""
    rows = {name: row for row, name in enumerate(nodes["node_id"])}
    x, y = (np.append(nodes[name], np.nan) for name in ("x_coord", "y_coord"))
    tail, head = (np.array([rows.get(name, -1) for name in links[end]]) for end in ("from_node_id", "to_node_id"))
    with np.errstate(all="ignore"):
        if (np.abs(x) > 180).any() or (np.abs(y) > 90).any():
            return np.hypot(x[tail] - x[head], y[tail] - y[head]), False
        east = (x[tail] - x[head]) * np.cos(np.radians(y[tail]))
        return np.hypot(east, y[tail] - y[head]) * _METRES_A_DEGREE, True
