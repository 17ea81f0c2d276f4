"""A model's settings, from model.toml or from a sheet of keys and values."""

from collections.abc import Mapping, Sequence
from typing import Any

from etnam_core.errors import InputError, suggestion
from etnam_core.input.gis_settings import GIS_SETTINGS, gis_setting
from etnam_core.input.labels import label_names
from etnam_core.model import (
    CAPACITY_UNITS,
    OBJECTIVES,
    UNITS,
    Findings,
    as_flag,
    as_text,
    check_choice,
    checked_units,
    column_key,
)

FORMAT = 1
_CHOICES = {"objective": OBJECTIVES, "capacity_unit": CAPACITY_UNITS, "decimal": (".", ",")}
SETTINGS = ("format", "title", *_CHOICES, "directed", "encoding", "labels", *UNITS, *GIS_SETTINGS)


def checked_settings(given: Mapping[str, Any], place: str, findings: Findings) -> dict[str, Any]:
    settings: dict[str, Any] = {}
    for typed, value in given.items():
        key = column_key(typed)
        if key in settings:
            findings.error(place, f"{key} is given twice")
        elif key == "format":
            _check_format(as_text(value), place, findings)
            findings.converted = "labels" not in map(column_key, given)
        elif key == "title":
            settings[key] = as_text(value)
        elif key in UNITS:
            settings[key] = checked_units({key: value}, findings, place).get(key, "")
        elif key in GIS_SETTINGS:
            try:
                settings[key] = gis_setting(key, value)
            except ValueError as fault:
                findings.error(f"{place}, {key}", str(fault))
        elif key == "directed":
            try:
                settings[key] = as_flag(value)
            except ValueError as fault:
                findings.error(f"{place}, {key}", str(fault))
        elif key == "labels":
            settings[key] = label_names(value, f"{place}, {key}", findings)
        elif key == "encoding":
            try:
                b"a,b;".decode(str(value))
                settings[key] = str(value)
            except (LookupError, ValueError):
                findings.error(f"{place}, {key}", f"{value!r} is not an encoding, such as cp1251 or shift_jis")
        elif key not in _CHOICES:
            hint = suggestion(key, SETTINGS) or f"; the settings are {', '.join(SETTINGS)}"
            findings.error(place, f"there is no setting {typed!r}{hint}")
        elif (choice := column_key(str(value)).replace("_", "-")) in _CHOICES[key]:
            settings[key] = choice
        else:
            check_choice(f"{place}, {key}", value, _CHOICES[key], findings)
    return settings


def _check_format(version: str, place: str, findings: Findings) -> None:
    if not (version.isdecimal() and len(version) < 9 and int(version)):
        findings.error(place, f"format must be a whole number from 1, not {version!r}")
    elif int(version) > FORMAT:
        raise InputError.at(
            place, f"the model has format {version}, and this etnam reads up to {FORMAT}; upgrade etnam"
        )


def settings_in_rows(rows: Sequence[Sequence[Any]], source: str, findings: Findings) -> dict[str, Any]:
    """A key and, in the next cell, its value. Titles, a header and remarks further right are passed over.

    The labels may go on in further cells to the right, in the cells below, and in further rows of that key.
    """
    given: dict[str, Any] = {}
    headed: list[int] = []
    labels: list[str] = []
    below = None  # the column in which the labels go on
    for number, row in enumerate(rows, 1):
        names = [column_key(as_text(cell)) for cell in row]
        if "key" in names and "value" in names:
            headed = [names.index("key"), names.index("value")]
        if (
            below is not None
            and any(names[below : below + 1])
            and not any(names[at] for at in headed[:1] or range(below))
        ):
            labels += map(as_text, row[below:])
            continue
        below = None
        if headed and names[headed[0]]:
            row = [*(row[at] for at in headed), *(cell for at, cell in enumerate(row) if at not in headed)]
        place = f"{source}, row {number}"
        start = next((at for at, cell in enumerate(row) if as_text(cell)), len(row))
        key, value, *rest = [*map(as_text, row[start:]), "", ""]
        name = column_key(key)
        if name == "labels" and column_key(value) not in _CHOICES:
            labels += [value, *rest]
            below = headed[1] if headed and names[headed[0]] else start + 1
            continue
        if column_key(value) in SETTINGS and name in SETTINGS:
            findings.error(place, "the settings go down the sheet, each with its value in the next cell")
            return {}
        if name in map(column_key, given):
            findings.error(place, f"{key} is given twice")
        elif value and column_key(value) != "value":
            given[key] = row[start + 1]
        elif name in _CHOICES and (astray := [text for text in rest if text.lower() in _CHOICES[name]]):
            findings.error(place, f"put {astray[0]!r} in the cell next to {key}")
        elif name not in SETTINGS and column_key(key.replace(":", "=").partition("=")[0]) in (
            *_CHOICES,
            "directed",
            "labels",
        ):
            findings.error(place, "a setting and its value go in two cells")
    return checked_settings(given | {"labels": labels}, source, findings)
