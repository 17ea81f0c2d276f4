"""A model as bytes, exactly, for a study's store.

The layout is a line with the format's name and version, then zlib-compressed JSON (zlib's checksum notices damage).
Numbers are base64 of little-endian float64, which keeps every bit.

An archive has the lowest version that can hold its model. What came after version 1 is stored only if it is used: a
later table beside the others, and a later column under "additions", so that it is never taken for a label. "all"
lists the columns of productivities in which * means all. In any other it is a name, as it always is in version 1.

"geometry" has the CRS and the links' lines, and "units" the units. They change no answer, and need no later version.
"""

import base64
import json
import zlib
from dataclasses import replace
from typing import Any

import numpy as np

from etnam_core.errors import InputError, Problem
from etnam_core.model.additions import first_name, label_key, used_additions, used_tables
from etnam_core.model.build import assemble
from etnam_core.model.draft import Draft, Findings, by_row, filled, text_array
from etnam_core.model.geometry import Geometry, Lines
from etnam_core.model.methods import starred_columns
from etnam_core.model.model import Model
from etnam_core.model.packing import unpacked
from etnam_core.model.schema import CAPACITY_UNITS, OBJECTIVES, TABLES
from etnam_core.model.units import named_units
from etnam_core.model.validate import check_choice

_NAME = b"etnam-model"
VERSION = max(column.since for table in TABLES.values() for column in table.values())
_LARGEST = 4 << 30


class NewerModelError(InputError):
    """The archive is whole, but holds what this version of etnam does not know."""


def version_of(model: Model) -> int:
    return max(used_additions(model).values(), default=1)


def to_bytes(model: Model) -> bytes:
    content: dict[str, Any] = {
        "title": model.title,
        "objective": model.objective,
        "capacity_unit": model.capacity_unit,
        "notes": model.notes,
        "warnings": [(warning.place, warning.message) for warning in model.warnings],
    }
    if units := named_units(model):
        content["units"] = units
    if starred := starred_columns(model):
        content["all"] = starred
    if model._geometry:
        lines = model._lines
        content["geometry"] = {"crs": model._crs, "counts": lines.counts.tolist(), "points": _packed(lines.points)}
    for table, columns in used_tables(model).items():
        for key, values in columns.items():
            part = "additions" if key in TABLES[table].later else "tables"
            content.setdefault(part, {}).setdefault(table, {})[first_name(table, key)] = _packed(values)
    body = json.dumps(content).encode()
    if len(body) > _LARGEST:  # it could not be opened again
        raise InputError.at("model", f"is more than the limit of {_LARGEST >> 20:,} MiB for a stored model")
    return b"%s %d\n%s" % (_NAME, version_of(model), zlib.compress(body, 1))


def from_bytes(data: bytes, place: str = "stored model") -> Model:
    """Raises InputError when the bytes are not a whole model of a version that is known."""
    head, _, body = bytes(data).partition(b"\n")
    name, _, version = head.partition(b" ")
    if name != _NAME or not version.isdigit():
        raise InputError.at(place, "is not a stored etnam model")
    if version not in [b"%d" % known for known in range(1, VERSION + 1)]:
        message = f"has format {version.decode()}, and this etnam reads {VERSION}; upgrade etnam"
        raise NewerModelError.at(place, message)
    try:
        return _model(json.loads(unpacked(body, _LARGEST)))
    except (zlib.error, ValueError, KeyError, TypeError, AttributeError, RecursionError):
        raise InputError.at(place, "is damaged or cut short") from None


def _model(content: dict[str, Any]) -> Model:
    """Checked like any other model, since compiled code trusts it."""
    findings, drafts = Findings(), {}
    additions = content.get("additions", {})
    first = [table for table, schema in TABLES.items() if schema.since == 1]
    for table in {*first, *content["tables"], *additions}:
        schema = TABLES[table]
        stored = {label_key(table, name): cells for name, cells in content["tables"][table].items()}
        stored |= {schema[name].name: cells for name, cells in additions.get(table, {}).items()}
        columns = {name: _unpacked(table, name, cells) for name, cells in stored.items()}
        if not schema.keys() <= {*columns, *schema.later} or len(set(map(len, columns.values()))) > 1:
            raise ValueError
        drafts[table] = Draft(table, filled(table, columns), table, by_row(table))
    settings: dict[str, Any] = {name: content[name] for name in ("title", "objective", "capacity_unit")}
    check_choice("objective", settings["objective"], OBJECTIVES, findings)
    check_choice("capacity_unit", settings["capacity_unit"], CAPACITY_UNITS, findings)
    notes = tuple((str(label), str(value)) for label, value in content["notes"])
    settings |= {"title": str(settings["title"]), "star_is_method": "method" not in content.get("all", ())}
    model = assemble(drafts, findings, **settings, notes=notes, edited=True, units=content.get("units"))
    if "geometry" in content:
        model = replace(model, _geometry=_geometry(content["geometry"], model))
    return replace(model, warnings=tuple(Problem(str(place), str(text)) for place, text in content["warnings"]))


def _geometry(stored: dict[str, Any], model: Model) -> Geometry:
    points = np.frombuffer(base64.b64decode(stored["points"]), "<f8").astype(np.float64).reshape(-1, 2)
    counts = np.array(stored["counts"])
    if counts.shape != (len(model.links),) or counts.sum() != len(points) or not np.isfinite(points).all():
        raise ValueError
    if ((counts != 0) & (counts < 2)).any() or not isinstance(stored["crs"], str | None):
        raise ValueError
    return Geometry.of(stored["crs"], Lines.of(points, counts), model.links.columns)


def _packed(values: np.ndarray) -> str | list[Any]:
    if values.dtype.kind == "f":
        return base64.b64encode(values.astype("<f8").tobytes()).decode()
    return values.tolist()


def _unpacked(table: str, name: str, cells: Any) -> np.ndarray:
    kind = TABLES[table][name].kind if name in TABLES[table] else "text"
    if kind == "number":
        return np.frombuffer(base64.b64decode(cells), "<f8").astype(np.float64)
    if type(cells) is not list or not set(map(type, cells)) <= {bool if kind == "flag" else str}:
        raise ValueError
    return np.array(cells, bool) if kind == "flag" else text_array(cells)
