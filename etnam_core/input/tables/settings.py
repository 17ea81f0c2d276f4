"""A model's settings, from model.toml or from a sheet of keys and values."""

import math
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from fnmatch import fnmatchcase
from pathlib import Path, PurePath
from typing import Any

from etnam_core.errors import InputError, Problem, suggestion
from etnam_core.input.gis.crs import crs_name
from etnam_core.input.tables.files import GIS_FILES, suffix_of
from etnam_core.input.tables.periods import period_names, periods_in_rows
from etnam_core.input.units import METRES, length_unit
from etnam_core.model import (
    CAPACITY_UNITS,
    INPUT_TABLES,
    OBJECTIVES,
    UNITS,
    Findings,
    TableSchema,
    Unused,
    as_flag,
    as_number,
    as_text,
    check_choice,
    checked_units,
    column_key,
)

FORMAT = 1
GIS_SETTINGS = ("crs", "distance_from_lines", "join_within", "shapefile_zeros")
_CHOICES = {"objective": OBJECTIVES, "capacity_unit": CAPACITY_UNITS, "decimal": (".", ",")}
_FLAGS = ("directed", "fair_shares")
SETTINGS = (
    "format",
    "title",
    *_CHOICES,
    *_FLAGS,
    "periods",
    "budget",
    "encoding",
    "labels",
    *UNITS,
    *GIS_SETTINGS,
)
_GROUPS = ("columns", "files", "sheets")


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
        elif key in (*GIS_SETTINGS, *_FLAGS, "budget", "encoding"):
            try:
                settings[key] = _value(key, value)
            except ValueError as fault:
                findings.error(f"{place}, {key}", str(fault))
        elif key == "periods":
            try:
                settings[key] = period_names(value)
            except ValueError as fault:
                findings.error(f"{place}, {key}", str(fault))
                findings.raise_errors()  # no table can be read without them
        elif key == "labels":
            settings[key] = label_names(value, f"{place}, {key}", findings)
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
    """A key and, in the next cell, its value. Titles, a header and notes further right are passed over.

    Labels and periods may go on in the cells to the right, in the cells below, and in further rows of that key.
    """
    given: dict[str, Any] = {}
    headed: list[int] = []
    has_notes = False
    lists: dict[str, list[Sequence[Any]]] = {"labels": [], "periods": []}
    below, listing = None, ""  # the column in which a list goes on, and its key
    for number, row in enumerate(rows, 1):
        names = [column_key(as_text(cell)) for cell in row]
        if "key" in names and "value" in names:
            headed, has_notes = [names.index("key"), names.index("value")], sum(map(bool, names)) > 2
        if (
            below is not None
            and any(names[below : below + 1])
            and not any(names[at] for at in headed[:1] or range(below))
        ):
            lists[listing].append(row[below:])
            continue
        below = None
        if headed and names[headed[0]]:
            row = [*(row[at] for at in headed), *(cell for at, cell in enumerate(row) if at not in headed)]
        place = f"{source}, row {number}"
        start = next((at for at, cell in enumerate(row) if as_text(cell)), len(row))
        key, value, *rest = [*map(as_text, row[start:]), "", ""]
        name = column_key(key)
        if name in lists and column_key(value) not in _CHOICES:
            listing = name
            lists[name].append(row[start + 1 :])
            below = headed[1] if headed and names[headed[0]] else start + 1
            continue
        if column_key(value) in SETTINGS and name in SETTINGS:
            findings.error(place, "the settings go down the sheet, each with its value in the next cell")
            return {}
        if name in map(column_key, given):
            findings.error(place, f"{key} is given twice")
        elif value and column_key(value) != "value":
            given[key] = row[start + 1]
        elif name in _CHOICES and (misplaced := [text for text in rest if text.lower() in _CHOICES[name]]):
            findings.error(place, f"put {misplaced[0]!r} in the cell next to {key}")
        elif name not in SETTINGS and column_key(re.split("[:=]", key)[0]) in (*_CHOICES, *_FLAGS, "budget", *lists):
            findings.error(place, "a setting and its value go in two cells")
    if (periods := periods_in_rows(lists["periods"], has_notes)) is not None:
        given["periods"] = periods
    labels = [as_text(cell) for cells in lists["labels"] for cell in cells]
    return checked_settings(given | {"labels": labels}, source, findings)


def _value(key: str, value: Any) -> Any:
    """Raises ValueError with the reason."""
    text = as_text(value)
    if key in _FLAGS:
        return as_flag(value)
    if key == "budget":
        with suppress(ValueError):
            if (money := math.inf if value in (None, math.inf) else as_number(value)) >= 0:
                return money + 0.0
        raise ValueError(f"takes an amount of money from 0, in plain figures such as 250000, and not {text[:80]!r}")
    if key == "encoding":
        with suppress(LookupError, ValueError):
            b"a,b;".decode(str(value))
            return str(value)
        raise ValueError(f"{value!r} is not an encoding, such as cp1251 or shift_jis")
    if key == "crs":
        if (name := crs_name(text)) is None:
            raise ValueError(f"{text[:80]!r} is not the CRS of a map; give a code such as EPSG:32633")
        return name
    if key == "distance_from_lines":
        if not (unit := length_unit(text)):
            raise ValueError(f"{text!r} is not a unit of length; give one of {', '.join(METRES)}")
        return unit
    if key == "shapefile_zeros":
        if text.lower() not in ("blank", "zero"):
            raise ValueError(f'takes "blank" or "zero", and not {text!r}')
        return text.lower()
    with suppress(ValueError):
        if 0 <= (metres := as_number(text.removesuffix("m"))) < math.inf:
            return metres
    raise ValueError(f"takes a number of metres, such as 5, and not {text!r}")


def label_names(given: Any, place: str, findings: Findings) -> list[str]:
    """From a name, a list of names, or a table with such a list for each of the model's tables."""
    if not isinstance(given, Mapping):
        return _names(given, place, findings)
    names = []
    for typed, listed in given.items():
        key = column_key(typed.partition(".")[0])
        if key in (*INPUT_TABLES, *_GROUPS):
            names += [name if key in _GROUPS else f"{key}.{name}" for name in _names(listed, place, findings)]
        else:
            hint = suggestion(key, (*INPUT_TABLES, *_GROUPS)) or "; give a table of the model, files or sheets"
            findings.error(place, f"there is no table {typed!r}{hint}")
    return names


def _names(given: Any, place: str, findings: Findings) -> list[str]:
    names = []
    for entry in given if isinstance(given, list) else [given]:
        if isinstance(entry, bool | list | Mapping):
            findings.error(place, f'takes names, as in ["region", "stock.csv"], not {entry!r}')
        else:
            # One cell or string may hold a whole list, and yet a name may hold a comma.
            text = as_text(entry)
            names += [text, *(part.strip(" []\"'") for part in re.split(r"[,;|\n]", text))]
    return [name for name in names if name]


@contextmanager
def suggesting_labels(sources: Mapping[str, str], settings_home: str, timed: bool) -> Iterator[None]:
    """A later table or column that does not fit may be the user's own. Its first error says how to keep it so."""
    try:
        yield
    except InputError as error:
        problems = list(error.problems)
        for table, source in sources.items():
            schema = INPUT_TABLES[table]
            places = {f"{table}.{name}": rf", .*\bcolumn {name}\b" for name in schema.later}
            if timed:  # whoever gives periods means the tables and columns about time
                places = {name: at for name, at in places.items() if name.split(".")[1] not in schema.timed_columns}
            # The first release passed over a GIS file of nodes.
            is_layer = table == "nodes" and suffix_of(Path(source)) in GIS_FILES
            whole = {Path(source).name if is_layer else table: "(,|$)"}
            for name, within in (whole if (schema.since > 1 and not timed) or is_layer else places).items():
                for at, problem in enumerate(problems):
                    if re.match(re.escape(source) + within, problem.place) and "did you mean" not in problem.message:
                        stop = "" if problem.message.endswith(("?", ".")) else "."
                        what = "table" if name in whole else "column"
                        advice = f"If this {what} is only for your own use, list {name} under labels in {settings_home}"
                        problems[at] = Problem(problem.place, f"{problem.message}{stop} {advice}")
                        break
        raise InputError(problems) from None


class Labels:
    """Letter case and spacing do not count, and * stands for any text."""

    def __init__(self, names: Iterable[str] = ()) -> None:
        self._keys = set(map(column_key, names))
        self._patterns = [re.sub(r"[\[?]", r"[\g<0>]", key) for key in self._keys if "*" in key]

    def __contains__(self, item: Unused) -> bool:
        keys = self._spellings(item)
        return self.names(item) or any(fnmatchcase(key, one) for key in keys for one in self._patterns)

    def names(self, item: Unused) -> bool:
        """Whether it is listed by its own name. Only that keeps a later column or table from being read."""
        return not self._keys.isdisjoint(self._spellings(item))

    def schema(self, table: str) -> TableSchema:
        """The table without the later columns whose names are listed as the user's own."""
        return INPUT_TABLES[table].without([name for name in INPUT_TABLES[table].later if self.has_column(table, name)])

    def has_column(self, table: str, heading: str) -> bool:
        return self.names(Unused("column", heading, "", table))

    def _spellings(self, item: Unused) -> set[str]:
        if item.kind == "column":
            bare = [item.name, re.split(r"[(\[]", item.name)[0]]
            spellings = [*bare, *(f"{item.table}.{name}" for name in bare)]
        elif item.kind == "file":
            spellings = [item.name, PurePath(item.name).stem]
        else:
            book = PurePath(item.source)
            spellings = [item.name, f"{book.stem}.{item.name}", f"{book.name}.{item.name}"]
        return set(map(column_key, map(as_text, spellings)))
