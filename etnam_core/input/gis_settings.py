"""The settings that say how to read coordinates and lines."""

import math
from typing import Any

from etnam_core.input.gis_crs import crs_name
from etnam_core.input.units import unit_of
from etnam_core.model import as_number, as_text

GIS_SETTINGS = ("crs", "distance_from_lines", "join_within", "shapefile_zeros")
METRES = {"km": 1000.0, "miles": 1609.344, "metres": 1.0, "feet": 0.3048, "nautical miles": 1852.0}


def gis_setting(key: str, value: Any) -> Any:
    """Raises ValueError with the reason."""
    text = as_text(value)
    if key == "crs":
        if (name := crs_name(text)) is None:
            raise ValueError(f"{text[:80]!r} is not the CRS of a map; give a code such as EPSG:32633")
        return name
    if key == "distance_from_lines":
        unit = unit_of(text)
        if unit.above.keys() != {"length"} or unit.below or unit.unknown:
            raise ValueError(f"{text!r} is not a unit of length; give one of {', '.join(METRES)}")
        return unit.above["length"]
    if key == "shapefile_zeros":
        if text.lower() not in ("blank", "zero"):
            raise ValueError(f'takes "blank" or "zero", and not {text!r}')
        return text.lower()
    try:
        if 0 <= (metres := as_number(text.removesuffix("m"))) < math.inf:
            return metres
    except ValueError:
        pass
    raise ValueError(f"takes a number of metres, such as 5, and not {text!r}")
