"""What a cell means (a name, a number or a yes or no), and what a heading is called in a model."""

import math
import re
import sys
import unicodedata
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import lru_cache
from numbers import Real
from typing import Any

import numpy as np

from etnam_core.model.draft import Draft, Findings, filled
from etnam_core.model.schema import INPUT_TABLES
from etnam_core.model.table import Column, is_all_blank

_YES = {"true", "yes", "y", "t", "1", "1.0", "x", "wahr", "ja", "j", "vrai", "oui", "verdadero", "sí", "si", "sì"}
_YES |= {"vero", "verdadeiro", "sim", "waar", "sant", "sand", "sann", "tosi", "prawda", "tak", "истина", "да"}
_NO = {"false", "no", "n", "f", "0", "0.0", "falsch", "nein", "faux", "non", "falso", "não", "nao", "onwaar", "nee"}
_NO |= {"falskt", "falsk", "usann", "nej", "nei", "epätosi", "fałsz", "nie", "ложь", "нет"}
_YES |= {"on", "igaz", "igen", "pravda", "ano", "doğru", "evet", "kyllä", "是", "はい"}
_NO |= {"off", "hamis", "nem", "nepravda", "ne", "yanliş", "yanlış", "hayır", "hayir", "ei", "否", "いいえ"}  # noqa: RUF001
_UNLIMITED = {
    "inf",
    "+inf",
    "infinity",
    "+infinity",
    "infinite",
    "unlimited",
    "no limit",
    "∞",
    "unbegrenzt",
    "illimité",
}
_UNLIMITED |= {"ilimitado", "illimitato", "onbeperkt"}
_NOTHING = {"na", "n/a", "#n/a", "nan", "null", "none", "-", "\\n"}
# What a spreadsheet shows for a formula that failed, in the commonest languages.
SHEET_ERROR = re.compile(
    r"#(?:N/[AD]|NV|NB|[¡¿]?(?:DIV/0|REF|BEZUG|RIF|VERW|VALUE|VALEUR|VALORE?|WERT|WAARDE|NAME|NAAM|NOM|NOME|NOMBRE|NUM"
    r"|ZAHL|NULL?|SPILL|CALC|ERROR)[!?])|Err:5\d\d"
)
PLAIN_NUMBER = re.compile(r"[+-]?(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][+-]?\d+)?", re.ASCII)

# Stands in for a cell that could not be read. It is valid in every column, so that one mistake is reported once.
STAND_IN = 1.0
_LABEL = " (label)"


@lru_cache(maxsize=1024)
def column_key(header: str) -> str:
    """A header or file name without its letter case and spacing."""
    return re.sub(r"[\s-]+", "_", header.strip().casefold())


def is_blank(cell: Any) -> bool:
    if isinstance(cell, str):
        return not cell.strip()
    return cell is None or (isinstance(cell, float | np.floating) and math.isnan(cell))


def as_text(cell: Any) -> str:
    """A name as text, so that the numbers 7 and 7.0 both name "7"."""
    if isinstance(cell, str):
        # Text pasted from a web page brings invisible characters with it.
        return unicodedata.normalize("NFC", cell.replace("\ufeff", "").replace("\u200b", "").strip())
    if is_blank(cell):
        return ""
    if isinstance(cell, bool | np.bool_):
        return "true" if cell else "false"
    if isinstance(cell, float | np.floating) and float(cell).is_integer():
        return str(int(cell))
    return str(cell)


def as_flag(cell: Any) -> bool:
    word = as_text(cell).casefold()
    if word not in _YES and word not in _NO:
        raise ValueError(f"{as_text(cell)!r} is neither yes nor no; write true or false")
    return word in _YES


def as_number(cell: Any) -> float:
    text = str(cell).strip()
    if isinstance(cell, Real) and not isinstance(cell, bool) and abs(cell) < 1e308:  # type: ignore[operator]
        return float(cell)
    if text.casefold() in _UNLIMITED:
        return math.inf
    if not PLAIN_NUMBER.fullmatch(text):
        hint = "; leave the cell empty if it has no value" if text.casefold() in _NOTHING else ""
        raise ValueError(f"{text!r} is not a number{hint}")
    if math.isinf(float(text)):
        raise ValueError(f"{text} is too large a number")
    return float(text)


def as_cell(column: Column, cell: Any) -> str | float | bool:
    """One value in the column's own type. Raises ValueError with the reason when it has none."""
    if is_blank(cell):
        return column.blank
    if column.kind == "text":
        return as_text(cell)
    return as_flag(cell) if column.kind == "flag" else as_number(cell)


def draft_of(
    table: str,
    cells: Mapping[str, Sequence[Any] | np.ndarray],
    source: str,
    locate: Callable[[int, str], str],
    findings: Findings,
) -> Draft:
    """Give each column its type, reporting the cells that do not fit it."""
    places = Draft(table, {}, source, locate)
    columns = {
        name: typed_column(INPUT_TABLES[table].get(name) or Column(name, ""), given, places, findings)
        for name, given in cells.items()
    }
    return Draft(table, filled(table, columns), source, locate)


def typed_column(column: Column, given: Sequence[Any] | np.ndarray, places: Draft, findings: Findings) -> np.ndarray:
    if isinstance(given, np.ndarray) and given.dtype.kind in "fiu" and column.kind == "number":
        numbers = given.astype(np.float64)
        return np.where(np.isnan(numbers), column.blank, numbers) + 0.0
    if isinstance(given, Coded):
        trial = Findings()
        once_each = typed_column(column, given.texts, places, trial)
        if not trial.errors:  # else they are found again below, in their own rows
            return once_each[given.codes]
    cells = given.tolist() if isinstance(given, np.ndarray) else given
    # Cells repeat a great deal, so each different one is read once. But True cannot be told from 1 as a key.
    types = set(map(type, cells))
    by_value = types <= {str, int, float, type(None)} or types <= {str, bool, type(None)}
    if types == {int} and column.kind == "text":
        return np.fromiter(map(sys.intern, map(str, cells)), object, len(cells))  # one for all the cells that have it
    keys: Sequence[Any] = cells if by_value else range(len(cells))
    meanings: dict[Any, Any] = {}
    faults: dict[Any, str] = {}
    is_text = column.kind == "text"
    for key in dict.fromkeys(keys):
        cell = key if by_value else cells[key]
        if is_text and type(cell) is str and cell.isascii():
            meanings[key] = cell.strip() or column.blank
            continue
        try:
            meanings[key] = as_cell(column, cell)
        except ValueError as fault:
            meanings[key], faults[key] = STAND_IN, str(fault)
    if faults:
        rows = [row for row, key in enumerate(keys) if key in faults]
        findings.error_rows(places, rows, column.name, lambda row: faults[keys[row]])
    values = map(meanings.__getitem__, keys)
    if column.kind == "text":
        return np.fromiter(values, object, len(keys))
    if column.kind == "flag":
        return np.fromiter(values, bool, len(keys))
    return np.fromiter(values, np.float64, len(keys)) + 0.0  # -0.0 becomes 0.0, so that equal models hash alike


class Coded(Sequence[Any]):
    """A long column in which each different cell is held once, and so needs reading only once."""

    def __init__(self, texts: list[Any], codes: np.ndarray) -> None:
        self.texts, self.codes = texts, codes

    def __len__(self) -> int:
        return len(self.codes)

    def __getitem__(self, row: Any) -> Any:
        return list(self)[row] if isinstance(row, slice) else self.texts[self.codes[row]]

    def __iter__(self) -> Iterator[Any]:
        return map(self.texts.__getitem__, self.codes.tolist())


def different(cells: Sequence[Any]) -> Sequence[Any]:
    """At least one of each of the cells."""
    return cells.texts if isinstance(cells, Coded) else cells


def label_key(table: str, label: str) -> str:
    """A label's name in a model. One that is called like a later column becomes `vehicle_toll (label)`, say.

    It is stored and digested under its first name, which keeps run ids, and edits may use that name too.
    """
    return label + _LABEL if column_key(label) in INPUT_TABLES[table].later else label


def first_name(table: str, key: str) -> str:
    """The name of a column or label before `label_key`."""
    name = key.removesuffix(_LABEL)
    return name if column_key(name) in INPUT_TABLES[table].later else key


def label_called(table: str, name: str, columns: Mapping[str, np.ndarray]) -> str | None:
    """The renamed label that an edit means by this name, in any spelling. A column that is filled in comes first."""
    name, schema = column_key(name), INPUT_TABLES[table]
    if name not in schema.later:
        return None
    label = next((key for key in columns if key not in schema and column_key(first_name(table, key)) == name), None)
    return label if label and is_all_blank(columns[name], schema[name].blank) else None
