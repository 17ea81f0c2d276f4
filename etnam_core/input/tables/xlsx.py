"""The guards in front of calamine, and the few things about a cell that it does not tell.

calamine takes memory for a sheet's whole rectangle, and ends the process when there is none. It reads values alone, so
it knows of no strikethrough, and gives a blank for a formula that was never worked out.
"""

import io
import posixpath
import re
import zipfile
from collections.abc import Callable
from xml.parsers import expat

from etnam_core.errors import InputError
from etnam_core.input.grid import column_letters
from etnam_core.input.limits import MOST_COLUMNS, MOST_ROWS, MOST_SHEET_CELLS, check_bytes, check_count

_MOST_PARTS = 10_000
_CELL = re.compile(r"([A-Za-z]{1,3})([0-9]{1,7})")
_OFF = ("0", "false")

Position = tuple[int, int]  # row and column, from 0


class Parts:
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

    def single(self, sheet: str, source: str) -> tuple[io.BytesIO, "Scan"]:
        """A workbook that holds nothing but what was looked at for this sheet, and what was found there."""
        cells = self.read(self.sheets[sheet])
        check_count(cells.count(b"<row") - 1, MOST_ROWS, "rows", source)
        check_count(cells.count(b"<") - cells.count(b"</"), MOST_SHEET_CELLS, "cells and their parts", source)
        scan = Scan(self, source)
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


class Scan:
    """Goes through a sheet's XML, in which a cell `c` may hold a formula `f` and a value `v` or an inline text `is`."""

    def __init__(self, parts: Parts, source: str) -> None:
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
            raise InputError.at(self._source, f"{message}; is it a stray?")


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
