"""The units of a GMNS network. Its lengths should be in the long unit, but published networks use the short one."""

import math
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Literal

import numpy as np

from etnam_core.errors import InputError
from etnam_core.input.gis.crs import LONGITUDE_LATITUDE, crs_name, in_space, off_the_earth
from etnam_core.input.numbers import whole_id
from etnam_core.input.units import METRES, unit_of
from etnam_core.model import Draft

_PLURALS = {"mile": "miles", "km": "km", "foot": "feet", "metre": "metres"}
_METRES = {unit: METRES[plural] for unit, plural in _PLURALS.items()}
# A link's length over the straight line between its ends: at least 1, but for rounding, and seldom much more.
_LEAST_DETOUR, _USUAL_DETOUR, _MOST_DETOUR = 0.85, 1.5, 2.0
_OVERRIDE = "(--length-unit overrides this)"
# What the coordinates are known to be in: the config's CRS, degrees as their size suggests, or some unit of a map.
Basis = Literal["crs", "degrees", "map"]


@dataclass(frozen=True)
class Units:
    to_distance: float  # a length times this is the model's distance
    to_hours: float  # a length times this, over the speed, is hours
    assumptions: list[str]
    distance: str  # the model's distance_unit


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
    return Units(_METRES[unit] / _METRES[long], _METRES[unit] / _METRES[hourly], assumptions, _PLURALS[long])


def _unit(config: Mapping[str, str], key: str) -> str | None:
    if not (text := config.get(key, "").lower()):
        return None
    read = unit_of(text)
    is_plain = not read.unknown and len(read.above) == 1 and read.below in ({}, {"time": "hour"})
    found = [unit for unit, plural in _PLURALS.items() if is_plain and read.above.get("length") == plural]
    if not found or (key == "speed" and found[0] not in ("mile", "km")):
        choices = "mph or km/h" if key == "speed" else ", ".join(_METRES)
        raise InputError.at(f"config.csv, column {key}", f"{text!r} is not a known unit; use {choices}")
    return found[0]


def _length_unit(long: str | None, short: str | None, crs: str, links: Draft, nodes: Draft) -> tuple[str, str]:
    if not (links["length"] > 0).any():
        return long or "mile", "though no link has a length"
    ratio, basis = _length_a_span(links, nodes, crs)
    detours = {unit: ratio * metres for unit, metres in _METRES.items()}
    fitting = sorted(
        (unit for unit in _METRES if _LEAST_DETOUR < detours[unit] < _MOST_DETOUR), key=detours.__getitem__
    )
    if basis != "map":
        # Miles and kilometres are too alike for the coordinates to overrule the config.
        allowed = [unit for unit in fitting if not long or unit in (short, "foot", "metre")]
        if long and long in fitting:
            if basis == "crs" and detours[long] > _USUAL_DETOUR and fitting[0] != long:
                doubt = f"with the {long} as their unit, links are {detours[long]:.2g} times as long as a straight line"
                advice = f"give --length-unit {fitting[0]}, which fits better, or --length-unit {long}"
                raise InputError.at(links.source, f"{doubt}; {advice}")
            return long, f"which fits the nodes' coordinates {_OVERRIDE}"
        if allowed:
            told = f", although config.csv has {long} as long_length" if long else ""
            return allowed[0], f"which fits the nodes' coordinates{told} {_OVERRIDE}"

    if not long:
        raise InputError.at(links.source, "no config.csv gives the unit of length; name it with --length-unit")
    if basis == "crs" and (detours[long] <= _LEAST_DETOUR or detours[long] > 5):
        doubt = f"config.csv has {long} as long_length, which does not fit the nodes' coordinates in its crs"
    elif basis != "map" and long in ("mile", "km") and detours[long] > 200:
        doubt = f"config.csv has {long} as long_length, but the lengths are far too great for the nodes' coordinates"
    # Map coordinates are in feet or metres, and so are lengths of the same size.
    elif basis == "map" and long in ("mile", "km") and 0.25 < ratio < 5 and np.nanmedian(links["length"]) > 50:
        lacking = f"its crs {crs!r} is unknown or does not fit the coordinates" if crs else "it gives no crs"
        doubt = f"config.csv has {long} as long_length, but the lengths seem to be in feet or metres, and {lacking}"
    else:
        return long, f"as config.csv says {_OVERRIDE}"
    raise InputError.at(links.source, f"{doubt}; name the lengths' unit with --length-unit")


def _length_a_span(links: Draft, nodes: Draft, stated: str) -> tuple[float, Basis]:
    """The usual length of a link for each unit of the straight line between its ends, or NaN."""
    points = np.vstack([np.column_stack([nodes["x_coord"], nodes["y_coord"]]), [np.nan, np.nan]])
    rows = {name: row for row, name in enumerate(nodes["node_id"])}
    tail, head = ([rows.get(name, -1) for name in links[end]] for end in ("from_node_id", "to_node_id"))
    with np.errstate(all="ignore"):
        crs, basis = _crs_of(points, stated)
        space = in_space(points, crs)
        spans = np.linalg.norm(space[tail] - space[head], axis=1)
        measured = (spans > 0) & np.isfinite(spans) & (links["length"] > 0)
        return float(np.median(links["length"][measured] / spans[measured])) if measured.any() else math.nan, basis


def _crs_of(points: np.ndarray, stated: str) -> tuple[str | None, Basis]:
    """The stated one, if it is known and the coordinates can be in it."""
    with suppress(ValueError):
        if stated and (crs := crs_name(whole_id(stated))) and not off_the_earth(points, crs).any():
            return crs, "crs"
    return (None, "map") if (np.abs(points) > [180, 90]).any() else (LONGITUDE_LATITUDE, "degrees")
