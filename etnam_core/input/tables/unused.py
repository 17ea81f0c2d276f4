"""The files and sheets that hold a table and are none of the model's."""

import csv
import re
from collections.abc import Collection, Iterable, Iterator
from contextlib import suppress
from difflib import get_close_matches
from itertools import pairwise
from pathlib import Path
from typing import Any

from etnam_core.errors import InputError
from etnam_core.input.tables.files import OTHER_SPREADSHEETS, TABLE_FILES, WORKBOOKS, suffix_of
from etnam_core.input.tables.settings import SETTINGS
from etnam_core.input.tables.workbook import Workbook
from etnam_core.input.text import decode, read_toml
from etnam_core.model import HELD_TABLES, Unused, as_text, column_key, meant_table, remark_on

_ALWAYS_DATA = (*OTHER_SPREADSHEETS, ".feather", ".arrow", ".orc", ".dbf", ".sqlite", ".db", ".mdb", ".accdb", ".gpkg")
_NEVER_DATA = {".md", ".rst", ".html", ".htm", ".svg", ".pdf", ".rtf", ".tex", ".log", ".ini"}
_NEVER_DATA |= {".basis", ".mps", ".lp", ".deck"}  # which etnam writes
_NEVER_DATA |= {".py", ".ipynb", ".r", ".sql", ".sh", ".bat", ".ps1", ".js", ".css", ".yml", ".yaml", ".prj"}
_NEVER_DATA |= {".qgs", ".qgz", ".qml", ".qmd"}  # QGIS's projects, styles and metadata
_PROSE = re.compile(r"read_?me|licen[cs]e|copying|changelog|makefile")
_NOTE_SHEETS = ("help", "notes", "about", "instructions", "contents", "legend")
HELP_HEADER = ("sheet", "column", "meaning", "a blank means")  # of the sheet that explains a converted workbook
_CURVES = ("curve", "interval", "frontier")
_NUMBER = re.compile(r"[+-]?[\d.,]*\d")
# The settings that can change an answer.
_DECISIVE = ("objective", "capacity_unit", "directed", "decimal", "fair_shares")
_CHOICE = re.compile(r"m(in|ax)_\w+|mixed|vehicles|true|yes|,")
_SAMPLE = 1 << 16  # bytes of a file or sheet that tell what it is
_MANY_CELLS = 500
_SETTINGS_HOME = "settings are read from a folder's model.toml, or a workbook's sheet model"
Rows = list[list[str]]


def nearest_name(table: str, names: Collection[str]) -> str | None:
    """A name that was probably meant as the table's: a slip, "nodes (1)", "Network - nodes" or "node limits"."""
    singular = table.replace("ies", "y").removesuffix("s")
    for name in names:
        key = column_key(name)
        slip = get_close_matches(key, HELD_TABLES, n=1, cutoff=0.8) == [table]
        about = key.startswith((table, f"{singular}_")) and key != f"{singular}_flows"  # which is a result table
        if key not in (*HELD_TABLES, "model") and (slip or about or key.endswith(f"_{table}")):
            return name
    return None


def _unused(kind: Any, name: str, source: Path, stem: str, absent: Collection[str]) -> Unused:
    tables = [table for table in absent if table in HELD_TABLES]
    named = (table for table in tables if column_key(stem) == table or nearest_name(table, [stem]))
    meant = next(named, None) or meant_table(stem, tables)
    guess = f"is not a table of the model and is left out; did you mean {meant}{name[len(stem) :]}?" if meant else ""
    if meant == column_key(stem):
        guess = f"is not read in this form or place; make it a table {meant} like the model's others."
    return Unused(kind, name, str(source), guess=guess, remark=remark_on(stem), stops=bool(meant))


def unused_sheets(book: Workbook, sheets: Iterable[str], absent: Collection[str] = ()) -> Iterator[Unused]:
    """Those of `sheets` that hold data. `absent` are the tables that the model lacks, and `model` for its settings."""
    for sheet in sheets:
        if not _sheet_has_data(book, sheet):
            continue
        may_be_settings = "model" in absent and book.start_of(sheet, _SAMPLE).count(b"</c>") < _MANY_CELLS
        if may_be_settings and _has_settings(book, sheet):
            yield Unused("sheet", sheet, str(book.path), remark=_SETTINGS_HOME, stops=True)
        else:
            yield _unused("sheet", sheet, book.path, sheet, absent)


def _has_settings(book: Workbook, sheet: str) -> bool:
    with suppress(InputError):
        pairs = (pair for row in book.rows(sheet) for pair in pairwise(map(column_key, map(as_text, row))))
        return any(key in _DECISIVE and _CHOICE.fullmatch(value) for key, value in pairs)
    return False


def unused_files(paths: Collection[Path], absent: Collection[str] = ()) -> Iterator[Unused]:
    """Those of `paths` that hold data, and are neither part of a study nor written by etnam."""
    tomls = {path: _toml(path) for path in paths if suffix_of(path) == ".toml"}
    runs = {path.parent / str(keys["runs"]).replace("\\", "/") for path, keys in tomls.items() if "runs" in keys}
    for path in paths:
        if path in tomls:
            if "model" not in tomls[path] and not set(SETTINGS).isdisjoint(map(column_key, tomls[path])):
                stops = "model" in absent and not set(_DECISIVE).isdisjoint(map(column_key, tomls[path]))
                yield Unused("file", path.name, str(path), remark=_SETTINGS_HOME, stops=stops)
        elif path not in runs and _file_has_data(path):
            yield _unused("file", path.name, path, path.stem, absent)


def _toml(path: Path) -> dict[str, Any]:
    with suppress(InputError):
        return read_toml(path) if path.is_file() else {}
    return {}


def _file_has_data(path: Path) -> bool:
    suffix = suffix_of(path)
    if suffix in _NEVER_DATA or _PROSE.match(column_key(path.name)):
        return False
    try:
        if not path.is_file():
            return path.is_dir()
        if suffix in WORKBOOKS:
            book = Workbook(path)
            return any(_sheet_has_data(book, sheet) for sheet in book.sheets)
        with path.open("rb") as file:
            head = file.read(_SAMPLE)
        if head.startswith(b"PAR1"):
            return _parquet_has_data(path)
        if suffix in _ALWAYS_DATA or head.startswith(b"\x1f\x8b"):
            return bool(head) and not path.name.lower().endswith((".tar.gz", ".tgz", ".mps.gz", ".lp.gz", ".log.gz"))
        # A character that the sample cuts in two must not pass for another encoding.
        return _text_has_data(decode(head, code_page="latin-1"), path)
    except (InputError, OSError, ValueError, csv.Error):
        # What cannot be looked into is judged by its name.
        return not {suffix, suffix_of(Path(path.stem))}.isdisjoint((*TABLE_FILES, *WORKBOOKS))


def _text_has_data(text: str, path: Path) -> bool:
    if suffix_of(path) in (".json", ".jsonl", ".geojson"):
        is_own = re.match(r'\s*\{"(run_id|study)"', text) or column_key(path.stem) in _CURVES
        return not is_own and bool(re.search(r"\[\s*[\[{\d]|\}\s*,?\s*(\{|\"\w+\":\s*\{)", text))
    lines = [line for line in text.split("\n")[:200] if line.strip(' ,;\t|"')]
    words = [re.split(r"[\s,;|]+", line.replace('"', "").strip()) for line in lines]
    if not lines or _is_result(path.stem, words[0]):
        return False
    if suffix_of(path) in TABLE_FILES:
        return len(lines) > 1 or _has_number(words)
    tables = [list(csv.reader(lines, delimiter=separator)) for separator in ",;\t|"]
    return any(map(_is_regular, tables)) or (
        _is_regular(spaced := list(map(str.split, lines))) and _has_number(spaced[1:])
    )


def _is_regular(rows: Rows) -> bool:
    """Whether most rows have the same number of cells, and these are too short to be sentences."""
    rows = [row for row in rows if row and not row[0].startswith("#")]
    widths = list(map(len, rows))
    width = max(set(widths), key=widths.count, default=0)
    cells = [cell for row in rows if len(row) == width for cell in row]
    is_terse = sum(len(cell.split()) for cell in cells) <= 2.5 * len(cells)
    return width > 1 and widths.count(width) > max(1, 0.6 * len(rows)) and is_terse


def _has_number(rows: Rows) -> bool:
    return any(_NUMBER.fullmatch(cell) for row in rows for cell in row)


def _is_result(name: str, header: Collection[str]) -> bool:
    return "run_id" in header or (column_key(name) in _CURVES and not {"objective_value", "cost"}.isdisjoint(header))


def _parquet_has_data(path: Path) -> bool:
    import pyarrow.parquet as pq  # slow to load

    about = pq.read_metadata(path)
    return about.num_rows > 0 and not _is_result(path.stem, about.schema.names)


def _sheet_has_data(book: Workbook, sheet: str) -> bool:
    """A heading alone is no data, and nor are lines of text."""
    key = column_key(sheet)
    if _PROSE.match(key):
        return False
    head = book.start_of(sheet, _SAMPLE)
    if head.count(b"</v>") + head.count(b"</is>") > _MANY_CELLS:  # and too many to read for nothing
        return b"<t>run_id</t>" not in head
    try:
        rows = [cells for row in book.rows(sheet) if (cells := list(filter(None, map(as_text, row))))]
    except InputError:
        return b"<chartsheet" not in head
    if not rows or _is_result(sheet, rows[0]) or rows[0] == list(HELP_HEADER):
        return False
    wide = [row for row in rows if len(row) > 1]
    if key in _NOTE_SHEETS:
        return sum(_has_number([row]) for row in wide) > 1
    return (
        len(wide) > 1
        or (len(rows) > 1 and len(rows[0]) > 1)
        or _has_number(rows)
        or any(column_key(cell) in SETTINGS for row in wide for cell in row[:-1])
    )
