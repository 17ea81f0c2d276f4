"""A fingerprint of a model's values."""

import hashlib
import json

import numpy as np

from etnam_core.model.additions import first_name, used_tables
from etnam_core.model.methods import starred_columns
from etnam_core.model.model import Model
from etnam_core.model.schema import TABLES
from etnam_core.model.table import once_per_column

_TEXTS_A_PIECE = 20_000
_UNESCAPED = bytes(range(32, 127)).translate(None, b'"\\')  # what JSON writes as it is


def digest(model: Model) -> str:
    """The same everywhere for the same settings, rows and labels. Title, units, notes and warnings are left out."""
    whole = hashlib.sha256(json.dumps([model.objective, model.capacity_unit]).encode())
    for table, columns in used_tables(model).items():
        for key in sorted(columns, key=lambda key: first_name(table, key)):
            # A later column must not hash like a label with its name and cells.
            place = [table, key, "column"] if key in TABLES[table].later else [table, first_name(table, key)]
            values = columns[key]
            if (table, key) == ("links", "hours") and np.isinf(values).any():
                values = np.where(np.isinf(values), 0.0, values)  # as stores have a closed TNTP link, in their run ids
            whole.update(json.dumps(place).encode() + _column_digest(values))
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
