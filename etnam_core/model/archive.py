"""A model as bytes, exactly, for a study's store, and the digest that names it there.

The layout is a line with the format's name and version, then zlib-compressed JSON (zlib's checksum notices damage).
Numbers are base64 of little-endian float64, which keeps every bit.

An archive has the lowest version that can hold its model. What came after version 1 is stored only if it is used: a
later table beside the others, and a later column under "additions", so that it is never taken for a label. "all"
lists the columns of productivities in which * means all. In any other it is a name, as it always is in version 1.

"geometry" has the CRS and the links' lines, "units" the units, and "actuals" today's flows. They change no answer, and
need no later version.
"""

import base64
import hashlib
import json
import zlib
from dataclasses import replace
from typing import Any

import numpy as np

from etnam_core.errors import InputError, Problem
from etnam_core.model.build import assemble
from etnam_core.model.cells import first_name, label_key
from etnam_core.model.contents import Contents, given_rules, named_units
from etnam_core.model.draft import Draft, Findings, by_row, filled, text_array
from etnam_core.model.geometry import Geometry, Lines
from etnam_core.model.methods import starred_columns, with_star_as_name
from etnam_core.model.model import Model
from etnam_core.model.objectives import OBJECTIVES
from etnam_core.model.packing import unpacked
from etnam_core.model.period_names import MOST_PERIODS, faults_in
from etnam_core.model.periods import spans
from etnam_core.model.schema import CAPACITY_UNITS, HELD_TABLES, TABLES
from etnam_core.model.table import Table, is_all_blank, once_per_column
from etnam_core.model.validate import check_choice

_NAME = b"etnam-model"
VERSION = max(column.since for table in TABLES.values() for column in table.values())
_LARGEST = 4 << 30
_TEXTS_A_PIECE = 20_000
_UNESCAPED = bytes(range(32, 127)).translate(None, b'"\\')  # what JSON writes as it is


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
    if model.periods:
        content["periods"] = model.periods
    content |= given_rules(model)
    if units := named_units(model):
        content["units"] = units
    if starred := starred_columns(model):
        content["all"] = starred
    if len(model.actuals):
        content["actuals"] = {name: _packed(values) for name, values in model.actuals.columns.items()}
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
    settings["title"] = str(settings["title"])
    settings["periods"] = tuple(_unpacked("schedule", "period", content.get("periods", [])))
    if any(faults_in(settings["periods"])) or len(settings["periods"]) > MOST_PERIODS:
        raise ValueError
    settings |= {"budget": float(content.get("budget", np.inf)), "fair_shares": content.get("fair_shares", False)}
    if not settings["budget"] >= 0 or not isinstance(settings["fair_shares"], bool):
        raise ValueError
    if "method" not in content.get("all", ()):
        uses = drafts["productivities"]
        drafts["productivities"] = replace(uses, columns=with_star_as_name(uses.columns))
    model = assemble(drafts, findings, **settings, notes=notes, edited=True, units=content.get("units"))
    if "actuals" in content:
        model = replace(model, actuals=_actuals(content["actuals"], model))
    if "geometry" in content:
        model = replace(model, _geometry=_geometry(content["geometry"], model))
    return replace(model, warnings=tuple(Problem(str(place), str(text)) for place, text in content["warnings"]))


def _actuals(stored: dict[str, Any], model: Model) -> Table:
    """Their links are not checked, since an edit may have removed some."""
    columns = filled("actuals", {name: _unpacked("actuals", name, cells) for name, cells in stored.items()})
    if len(set(map(len, columns.values()))) > 1 or not np.isfinite(columns["flow"]).all():
        raise ValueError
    spans(columns["period"], model.periods)
    return Table("actuals", columns)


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
    kind = HELD_TABLES[table][name].kind if name in HELD_TABLES[table] else "text"
    if kind == "number":
        return np.frombuffer(base64.b64decode(cells), "<f8").astype(np.float64)
    if type(cells) is not list or not set(map(type, cells)) <= {bool if kind == "flag" else str}:
        raise ValueError
    return np.array(cells, bool) if kind == "flag" else text_array(cells)


def used_tables(model: Contents) -> dict[str, dict[str, np.ndarray]]:
    """Without later tables that are empty and later columns that are blank: what a digest or an archive holds."""
    return {
        table: {
            key: values
            for key, values in getattr(model, table).columns.items()
            if key not in schema.later or not is_all_blank(values, schema[key].blank)
        }
        for table, schema in TABLES.items()
        if schema.since == 1 or len(getattr(model, table))
    }


def used_additions(model: Contents) -> dict[str, int]:
    """The archive version of each later setting, table, `table.column` and kind of cell that the model uses."""
    used = {"periods": TABLES["schedule"].since} if model.periods else {}
    used |= dict.fromkeys([*given_rules(model), *[model.objective] * model._objective.earns], TABLES["plants"].since)
    for table, columns in used_tables(model).items():
        schema = TABLES[table]
        used |= {table: schema.since} if schema.since > 1 else {}
        used |= {f"{table}.{name}": schema[name].since for name in schema.later if name in columns}
    used |= {f"* in productivities.{column}": 2 for column in starred_columns(model)}
    if _has_repeats(model.supplies["commodity"], model.supplies["node"]):
        used["several supplies at one node"] = 3
    if "demands.shortfall_penalty" in used:
        pairs = (model.demands[name] for name in TABLES["demands"].key)
        used |= {"several demands of one pair": 3} if _has_repeats(*pairs, np.isnan(model.demands["amount"])) else {}
    return used | ({"a blank in demands.origin": 2} if len(model.supplies) and "" in model.demands["origin"] else {})


def _has_repeats(*columns: np.ndarray) -> bool:
    return len(set(zip(*(values.tolist() for values in columns), strict=True))) < len(columns[0])


def digest(model: Model) -> str:
    """The same everywhere for the same settings, rows and labels. Title, units, actuals and notes are left out."""
    whole = hashlib.sha256(json.dumps([model.objective, model.capacity_unit]).encode())
    for table, columns in used_tables(model).items():
        for key in sorted(columns, key=lambda key: first_name(table, key)):
            # A later column must not hash like a label with its name and cells.
            place = [table, key, "column"] if key in TABLES[table].later else [table, first_name(table, key)]
            values = columns[key]
            if (table, key) == ("links", "hours") and np.isinf(values).any():
                values = np.where(np.isinf(values), 0.0, values)  # as stores have a closed TNTP link, in their run ids
            whole.update(json.dumps(place).encode() + _column_digest(values))
    if model.periods:
        whole.update(json.dumps(["periods", *model.periods]).encode())
    if given_rules(model):
        whole.update(json.dumps(["budget", model.budget, "fair_shares", model.fair_shares]).encode())
    if starred := starred_columns(model):  # the first release took the same cells for names
        whole.update(json.dumps(["all", *starred]).encode())
    return whole.hexdigest()


@once_per_column
def _column_digest(values: np.ndarray) -> bytes:
    if values.dtype == object:
        return _text_digest(values)
    # NaN has many bit patterns and zero has two.
    numbers = np.where(np.isnan(values), np.nan, values + 0.0).astype("<f8")
    return hashlib.sha256(numbers.tobytes()).digest()


def _text_digest(values: np.ndarray) -> bytes:
    """Of the column as one JSON list, which is made a piece at a time."""
    whole = hashlib.sha256(b"[")
    for start in range(0, len(values), _TEXTS_A_PIECE):
        piece = values[start : start + _TEXTS_A_PIECE].tolist()
        listed = ('"' + '", "'.join(piece) + '"').encode(errors="surrogatepass")
        if len(listed.translate(None, _UNESCAPED)) > 2 * len(piece):
            listed = json.dumps(piece)[1:-1].encode()
        whole.update(b", " + listed if start else listed)
    whole.update(b"]")
    return whole.digest()
