"""The sheets of an .xlsx workbook, as rows of cells and as tables.

calamine reads the values, once `_Parts` and `_Scan` have checked the sizes: it takes memory for a sheet's whole
rectangle, and ends the process when there is none. They also find what it does not tell: strikethrough, a leading
apostrophe, and a formula that was never worked out.
"""

import io
import posixpath
import re
import zipfile
import zlib
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any
from xml.parsers import expat
from xml.parsers.expat import ExpatError

from python_calamine import CalamineError, CalamineWorkbook, CellError

from etnam_core.errors import InputError
from etnam_core.input.grid import (
    ROWS_TO_SEARCH,
    Grid,
    Unreadable,
    bare_key,
    caption_of,
    check_titles,
    check_values,
    column_letters,
    grid_of,
    has_hash,
    header_score,
    is_model_table,
)
from etnam_core.input.limits import MOST_COLUMNS, MOST_ROWS, MOST_SHEET_CELLS, check_bytes, check_count
from etnam_core.input.text import read_bytes
from etnam_core.model import Findings, as_text, column_key

_NO_VALUE = "holds a formula with no stored value; open the workbook in a spreadsheet, recalculate it and save it"
_DAMAGE = (
    *(zipfile.BadZipFile, zlib.error, ExpatError, CalamineError),
    *(ValueError, LookupError, EOFError, OSError, OverflowError, RuntimeError),
)
_MOST_PARTS = 10_000
_CELL = re.compile(r"([A-Za-z]{1,3})([0-9]{1,7})")
_OFF = ("0", "false")

Position = tuple[int, int]  # row and column, from 0


class Workbook:
    def __init__(self, path: Path) -> None:
        self.path = path
        data = read_bytes(path)
        if data.startswith(b"\xd0\xcf\x11\xe0"):
            raise InputError.at(str(path), "has a password or the old .xls format; save it as a plain .xlsx workbook")
        with _reporting_damage(str(path)):
            self._parts = _Parts(data, str(path))
        self.sheets = list(self._parts.sheets)

    def place(self, sheet: str) -> str:
        return f"{self.path}, sheet {sheet}"

    def named(self, name: str) -> str | None:
        found = [sheet for sheet in self.sheets if column_key(sheet) == name]
        if len(found) > 1:
            raise InputError.at(str(self.path), f"sheets {found[0]!r} and {found[1]!r} both give {name}; keep one")
        return found[0] if found else None

    def start_of(self, sheet: str, size: int) -> bytes:
        """The first bytes of its XML."""
        with suppress(*_DAMAGE):  # reading it in full tells of any damage
            return self._parts.read(self._parts.sheets[sheet], size)
        return b""

    def rows(self, sheet: str) -> list[list[Any]]:
        """A rectangle of cells from A1."""
        return self._cells(sheet)[0]

    def _cells(self, sheet: str) -> tuple[list[list[Any]], "_Scan"]:
        with _reporting_damage(self.place(sheet)):
            packed, scan = self._parts.single(sheet, self.place(sheet))
            with CalamineWorkbook.from_filelike(packed) as book:
                cells = book.get_sheet_by_name(sheet, load_merged_cells=True)
                rows: list[list[Any]] = cells.to_python(skip_empty_area=False, preserve_errors=True)
        _mark_unreadable(rows, scan)
        _fill_merged(rows, cells.merged_cell_ranges or [])
        return rows, scan

    def grid(self, sheet: str, known: Collection[str], findings: Findings) -> Grid | None:
        """None when the sheet is empty."""
        (rows, scan), source = self._cells(sheet), self.place(sheet)
        scores = [header_score(row, known) for row in rows[:ROWS_TO_SEARCH]]
        if not any(scores):
            if any(map(any, rows[ROWS_TO_SEARCH:])):
                raise InputError.at(source, f"has no header in its first {ROWS_TO_SEARCH} rows")
            return None
        top = scores.index(max(scores))
        check_titles(rows[:top], rows[top], known, source, findings)
        grid = grid_of(source, "workbook", rows[top:], top + 1, known, findings)
        marked = (cell for at, column in scan.guarded if at < len(rows) for cell in rows[at][column : column + 1])
        grid = replace(_without_struck(grid, scan, known, findings), guarded=set(filter(has_hash, marked)))
        grid = replace(grid, caption=caption_of(rows[:top]))
        faults = Findings()
        for at, cell in enumerate(rows[top]):
            if isinstance(cell, Unreadable):
                faults.error(f"{source}, cell {column_letters(at)}{top + 1}", cell.reason)
        faults.raise_errors()
        if not is_model_table(known):
            check_values(grid, known)
        return grid


def _without_struck(grid: Grid, scan: "_Scan", known: Collection[str], findings: Findings) -> Grid:
    numbers = {at + 1 for at, _ in scan.struck}
    if not numbers:
        return grid
    columns = list(zip(grid.header, grid.positions, grid.columns, strict=True))
    whole, partly = [], {}
    for row, number in enumerate(grid.rows):
        if number in numbers:
            marks = {name: scan.struck.get((number - 1, at)) for name, at, cells in columns if as_text(cells[row])}
            own = [mark for name, mark in marks.items() if name in known]
            if marks and all(own if len(own) > 1 else marks.values()):  # a note beside it may say why
                whole.append(row)
            elif names := [name for name, mark in marks.items() if mark is not None and bare_key(name) in known]:
                partly[row] = ", ".join(names)
    findings.warn_rows(grid.places, whole, "", "is struck through and is left out; delete the row, or clear the line")
    message = "is struck through only in part ({}); delete what no longer holds, or clear the line"
    findings.error_rows(grid.places, list(partly), "", lambda row: message.format(partly[row]))
    return grid.without(whole)


def _mark_unreadable(rows: list[list[Any]], scan: "_Scan") -> None:
    for row in rows:
        if CellError in map(type, row):
            row[:] = [Unreadable(f"holds the error {one.value}") if type(one) is CellError else one for one in row]
    if scan.uncalculated:
        height, width = (max(places) + 1 for places in zip(*scan.uncalculated, strict=True))
        rows += [[] for _ in range(height - len(rows))]
        width = max(width, len(rows[0]))
        for row in rows:
            row += [""] * (width - len(row))
    for at, column in scan.uncalculated:
        rows[at][column] = Unreadable(_NO_VALUE)


def _fill_merged(rows: list[list[Any]], ranges: list[tuple[Position, Position]]) -> None:
    for (top, column), (bottom, _) in ranges:
        if top < len(rows) and column < len(rows[top]) and (value := rows[top][column]) != "":
            # A name merged down a column holds for each row. A number may be each row's, or their total.
            shared = Unreadable(f"is merged with {column_letters(column)}{top + 1}; give each row its own number")
            for row in rows[top + 1 : bottom + 1]:
                if row[column] != "":
                    break
                row[column] = value if isinstance(value, str) else shared


@contextmanager
def _reporting_damage(place: str) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except BaseException as error:
        # A panic in calamine's Rust arrives as an exception that cannot be imported.
        if not isinstance(error, _DAMAGE) and type(error).__name__ != "PanicException":
            raise
        raise InputError.at(place, f"is damaged, cut short or not an .xlsx workbook ({error})") from None


class _Parts:
    """The files in a workbook's zip. Raises InputError at a limit; on damage, whatever zipfile and expat raise."""

    def __init__(self, data: bytes, source: str) -> None:
        self._zip = zipfile.ZipFile(io.BytesIO(data))
        entries = self._zip.infolist()
        check_count(len(entries), _MOST_PARTS, "parts", source)
        check_bytes(sum(entry.file_size for entry in entries), source, "unpacks to")
        self._entries = {entry.filename.replace("\\", "/").lower(): entry for entry in entries}
        if "xl/workbook.xml" not in self._entries:
            raise InputError.at(source, "is not an .xlsx workbook; open it in a spreadsheet and save it as one")
        links = _elements(self.read("xl/_rels/workbook.xml.rels"), "Relationship")
        targets = {link["Id"]: posixpath.normpath(posixpath.join("/xl", link["Target"]))[1:].lower() for link in links}
        book = self.read("xl/workbook.xml")
        self.sheets = {sheet["name"]: targets[sheet["id"]] for sheet in _elements(book, "sheet")}
        # Programs that write formulas without working them out store a 0 and ask for a calculation on opening.
        self.uncalculated = any(about.get("fullCalcOnLoad") in ("1", "true") for about in _elements(book, "calcPr"))
        self._strings = re.sub(rb"uniqueCount(?=\s*=\s*[\"'])", b"_", self.read("xl/sharedstrings.xml"), count=1)
        check_count(self._strings.count(b"<") - self._strings.count(b"</"), MOST_SHEET_CELLS, "shared texts", source)
        self.text_lengths = [len(text) for text in re.split(rb"<(?:\w+:)?si[\s/>]", self._strings)[1:]]
        self.styles, self.runs = _Styles(), _Runs()
        if b"strike" in (styles := self.read("xl/styles.xml")) or b"quotePrefix" in styles:
            _parse(styles, self.styles.start, self.styles.end)
        if re.search(rb"<(?:\w+:)?strike", self._strings):
            _parse(self._strings, self.runs.start, self.runs.end, self.runs.text)

    def read(self, name: str, most: int | None = None) -> bytes:
        if name not in self._entries:
            return b""
        entry = self._entries[name]
        if entry.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise ValueError("a part is packed in a way that spreadsheets do not use")
        with self._zip.open(entry) as part:
            return part.read(most or entry.file_size)  # without a size, zipfile inflates it all before it cuts it short

    def single(self, sheet: str, source: str) -> tuple[io.BytesIO, "_Scan"]:
        """A workbook that holds nothing but what was looked at for this sheet, and what was found there."""
        cells = self.read(self.sheets[sheet])
        check_count(cells.count(b"<row") - 1, MOST_ROWS, "rows", source)
        check_count(cells.count(b"<") - cells.count(b"</"), MOST_SHEET_CELLS, "cells and their parts", source)
        scan = _Scan(self, source)
        _parse(cells, scan.start, scan.end, scan.text)
        packed = io.BytesIO()
        with zipfile.ZipFile(packed, "w") as archive:
            for name in ("_rels/.rels", "xl/workbook.xml", "xl/_rels/workbook.xml.rels", "xl/styles.xml"):
                if part := self.read(name):
                    archive.writestr(name, part)
            if self._strings:
                archive.writestr("xl/sharedStrings.xml", self._strings)
            archive.writestr(self._entries[self.sheets[sheet]].filename, cells)
        packed.seek(0)
        return packed, scan


class _Scan:
    """Goes through a sheet's XML, in which a cell `c` may hold a formula `f` and a value `v` or an inline text `is`."""

    def __init__(self, parts: _Parts, source: str) -> None:
        self.uncalculated: list[Position] = []
        self.struck: dict[Position, bool] = {}  # whether all of the cell is struck through, or a part
        self.guarded: list[Position] = []  # typed behind an apostrophe
        self._parts, self._source = parts, source
        self._row = self._column = -1
        self._height = self._width = self._size = 0
        self._type, self._style, self._formula, self._in_value = "", "", False, False
        self._value: str | None = None
        self._inline: _Runs | None = None

    def start(self, tag: str, about: dict[str, str]) -> None:
        tag = tag.rpartition(":")[2]
        if tag == "c":
            self._row, self._column = _position(about["r"]) if "r" in about else (self._row, self._column + 1)
            self._type, self._style = about.get("t", "n"), about.get("s", "0")
            self._formula, self._value, self._inline = False, None, None
        elif tag in ("v", "is"):
            self._value, self._in_value = "", tag == "v"
        elif tag == "f":
            self._formula = True
        elif tag == "row":
            self._row, self._column = int(about.get("r", self._row + 2)) - 1, -1
        elif tag in ("r", "rPr", "strike"):
            self._inline = self._inline or _Runs()
            self._inline.start(tag, about)

    def text(self, text: str) -> None:
        if self._in_value:
            self._value = f"{self._value}{text}"
        elif self._inline:
            self._inline.text(text)

    def end(self, tag: str) -> None:
        self._in_value = False
        if self._inline:
            self._inline.end(tag)
        if tag.rpartition(":")[2] != "c" or (self._value is None and not self._formula):
            return
        parts, place, value = self._parts, (self._row, self._column), self._value
        runs = self._inline.texts.get(-1) if self._inline else None
        if self._formula and (
            value is None
            or (not value and self._type not in ("str", "inlineStr"))
            or (parts.uncalculated and value in ("", "0"))
        ):
            self.uncalculated.append(place)
        elif self._type == "s" and value:
            runs = parts.runs.texts.get(int(value))
            self._size += parts.text_lengths[int(value)]  # calamine copies a shared text into each cell
            check_bytes(self._size, self._source, "unpacks to")
        if runs or self._style in parts.styles.struck:
            struck = [self._style in parts.styles.struck if own is None else own for own in runs or [None]]
            if any(struck):
                self.struck[place] = all(struck)
        if self._style in parts.styles.guarded:
            self.guarded.append(place)
        self._height, self._width = max(self._height, self._row + 1), max(self._width, self._column + 1)
        if self._row < 0 or self._height * self._width > MOST_SHEET_CELLS or self._width > MOST_COLUMNS:
            cell = f"{column_letters(self._column)}{self._row + 1}"
            message = f"with cell {cell} the sheet spans more than the limit of {MOST_SHEET_CELLS:,} cells"
            raise InputError.at(self._source, f"{message}; was it typed there by mistake?")


class _Styles:
    """Goes through styles.xml, in which a cell's style `xf` refers to a font by its position."""

    def __init__(self) -> None:
        self.struck: set[str] = set()
        self.guarded: set[str] = set()  # of cells typed behind an apostrophe
        self._fonts: list[bool] = []
        self._within, self._count = "", 0

    def start(self, tag: str, about: dict[str, str]) -> None:
        tag = tag.rpartition(":")[2]
        if tag in ("fonts", "cellXfs"):
            self._within = tag
        elif (self._within, tag) == ("fonts", "font"):
            self._fonts.append(False)
        elif (self._within, tag) == ("fonts", "strike"):
            self._fonts[-1] = about.get("val") not in _OFF
        elif (self._within, tag) == ("cellXfs", "xf"):
            font = int(about.get("fontId", 0))
            if any(self._fonts[font : font + 1]):
                self.struck.add(str(self._count))
            if about.get("quotePrefix", "0") not in _OFF:
                self.guarded.add(str(self._count))
            self._count += 1

    def end(self, tag: str) -> None:
        if tag.rpartition(":")[2] == self._within:
            self._within = ""


class _Runs:
    """Goes through texts, shared `si` or inline `is`, in which each run `r` may have a font `rPr` of its own."""

    def __init__(self) -> None:
        # For each text that has runs, whether each is struck through; None where the cell's style decides.
        self.texts: dict[int, list[bool | None]] = {}
        self._number, self._in_run = -1, False  # an inline text keeps the number -1
        self._struck: bool | None = None

    def start(self, tag: str, about: dict[str, str]) -> None:
        tag = tag.rpartition(":")[2]
        if tag == "si":
            self._number += 1
        elif tag == "r":
            self._in_run, self._struck = True, None
        elif tag in ("rPr", "strike"):
            self._struck = tag == "strike" and about.get("val") not in _OFF

    def text(self, text: str) -> None:
        if self._in_run and text.strip():
            self.texts.setdefault(self._number, []).append(self._struck)

    def end(self, tag: str) -> None:
        if tag.rpartition(":")[2] == "r":
            self._in_run = False


def _parse(xml: bytes, start: Callable, end: Callable | None = None, text: Callable | None = None) -> None:
    def refuse(*_: object) -> None:
        raise ValueError("a part declares a document type")

    parser = expat.ParserCreate()
    parser.buffer_text = True
    parser.StartDoctypeDeclHandler = refuse
    parser.StartElementHandler, parser.EndElementHandler, parser.CharacterDataHandler = start, end, text
    parser.Parse(xml, True)


def _elements(xml: bytes, name: str) -> list[dict[str, str]]:
    """The attributes of each, without namespace prefixes."""
    found = []

    def start(tag: str, about: dict[str, str]) -> None:
        if tag.rpartition(":")[2] == name:
            found.append({key.rpartition(":")[2]: value for key, value in about.items()})

    _parse(xml, start)
    return found


def _position(reference: str) -> Position:
    parts = _CELL.fullmatch(reference)
    if not parts or not int(parts[2]):
        raise ValueError(f"{reference[:20]!r} is not a cell")
    column = 0
    for letter in parts[1].upper():
        column = column * 26 + ord(letter) - ord("A") + 1
    return int(parts[2]) - 1, column - 1
