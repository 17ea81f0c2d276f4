"""A model as bytes, exactly, for a study's store.

The layout is a line with the format's name and version, then zlib-compressed JSON (zlib's checksum notices damage).
Numbers are base64 of little-endian float64, which keeps every bit.
"""

import base64
import json
import zlib
from typing import Any

import numpy as np

from etnam_core.errors import InputError, Problem
from etnam_core.model.draft import text_array
from etnam_core.model.model import Model
from etnam_core.model.schema import TABLES
from etnam_core.model.table import Table

_NAME = b"etnam-model"
VERSION = 1


def to_bytes(model: Model) -> bytes:
    content = {
        "title": model.title,
        "objective": model.objective,
        "capacity_unit": model.capacity_unit,
        "notes": model.notes,
        "warnings": [(warning.place, warning.message) for warning in model.warnings],
        "tables": {
            table: {name: _packed(values) for name, values in getattr(model, table).columns.items()} for table in TABLES
        },
    }
    return b"%s %d\n%s" % (_NAME, VERSION, zlib.compress(json.dumps(content).encode(), 1))


def from_bytes(data: bytes, place: str = "stored model") -> Model:
    """Raises InputError when the bytes are not a whole model of a version that is known."""
    head, _, body = bytes(data).partition(b"\n")
    name, _, version = head.partition(b" ")
    if name != _NAME or not version.isdigit():
        raise InputError.at(place, "is not a stored etnam model")
    if version != b"%d" % VERSION:
        raise InputError.at(place, f"has format {version.decode()}, and this etnam reads {VERSION}; upgrade etnam")
    try:
        content = json.loads(zlib.decompress(body))
        tables: dict[str, Any] = {
            table: Table(
                table, {name: _unpacked(table, name, cells) for name, cells in content["tables"][table].items()}
            )
            for table in TABLES
        }
        return Model(
            **tables,
            title=content["title"],
            objective=content["objective"],
            capacity_unit=content["capacity_unit"],
            notes=tuple((label, value) for label, value in content["notes"]),
            warnings=tuple(Problem(*warning) for warning in content["warnings"]),
        )
    except (zlib.error, ValueError, KeyError, TypeError, AttributeError):
        raise InputError.at(place, "is damaged or cut short") from None


def _packed(values: np.ndarray) -> str | list[Any]:
    if values.dtype.kind == "f":
        return base64.b64encode(values.astype("<f8").tobytes()).decode()
    return values.tolist()


def _unpacked(table: str, name: str, cells: Any) -> np.ndarray:
    kind = TABLES[table][name].kind if name in TABLES[table] else "text"
    if kind == "number":
        return np.frombuffer(base64.b64decode(cells), "<f8").astype(np.float64)
    return np.array(cells, bool) if kind == "flag" else text_array(cells)
