"""What has to be known of a workbook before calamine reads it.

calamine gives a blank for an error cell and for a formula with no stored value. It also takes memory for a sheet's
whole rectangle, and ends the process when there is none. So the parts are unpacked and looked through here first.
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
from etnam_core.input.xlsx_styles import Marks, Runs, Styles
from etnam_core.input.xlsx_survey import Survey, position

_MOST_PARTS = 10_000
_NO_VALUE = "holds a formula with no stored value; open the workbook in a spreadsheet, recalculate it and save it"


class Parts:
    """Raises InputError at a limit; on damage, whatever zipfile and expat raise."""

    def __init__(self, data: bytes, source: str) -> None:
        self._zip = zipfile.ZipFile(io.BytesIO(data))
        entries = self._zip.infolist()
        check_count(len(entries), _MOST_PARTS, "parts", source)
        check_bytes(sum(entry.file_size for entry in entries), source, "unpacks to")
        self._entries = {entry.filename.replace("\\", "/").lower(): entry for entry in entries}
        if "xl/workbook.xml" not in self._entries:
            raise InputError.at(source, "is not an .xlsx workbook; open it in a spreadsheet and save it as one")
        links = _elements(self._read("xl/_rels/workbook.xml.rels"))
        targets = {link["Id"]: link["Target"] for tag, link in links if tag == "Relationship"}
        book = _elements(self._read("xl/workbook.xml"))
        self.sheets = {
            sheet["name"]: posixpath.normpath(posixpath.join("/xl", targets[sheet["id"]]))[1:].lower()
            for tag, sheet in book
            if tag == "sheet"
        }
        # Programs that write formulas without working them out store a 0 and ask for a calculation on opening.
        self._uncalculated = any(about.get("fullCalcOnLoad") in ("1", "true") for _, about in book)
        self._strings = re.sub(rb"uniqueCount(?=\s*=\s*[\"'])", b"_", self._read("xl/sharedstrings.xml"), count=1)
        check_count(self._strings.count(b"<") - self._strings.count(b"</"), MOST_SHEET_CELLS, "shared texts", source)
        self._lengths = [len(text) for text in re.split(rb"<(?:\w+:)?si[\s/>]", self._strings)[1:]]
        self._styles = Styles()
        if b"strike" in (styles := self._read("xl/styles.xml")) or b"quotePrefix" in styles:
            _parse(styles, self._styles.start, self._styles.end)
        self._runs = Runs()
        if re.search(rb"<(?:\w+:)?strike", self._strings):
            _parse(self._strings, self._runs.start, self._runs.end, self._runs.text)

    def _read(self, name: str) -> bytes:
        if name not in self._entries:
            return b""
        entry = self._entries[name]
        if entry.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise ValueError("a part is packed in a way that spreadsheets do not use")
        with self._zip.open(entry) as part:
            return part.read(entry.file_size)  # without a size, zipfile inflates it all before it cuts it short

    def single(self, sheet: str, source: str) -> tuple[io.BytesIO, Survey]:
        """A workbook that holds nothing but what was looked at for this sheet, and what was found there."""
        cells = self._read(self.sheets[sheet])
        check_count(cells.count(b"<row") - 1, MOST_ROWS, "rows", source)
        check_count(cells.count(b"<") - cells.count(b"</"), MOST_SHEET_CELLS, "cells and their parts", source)
        scan = _Scan(source, self._uncalculated, self._lengths)
        _parse(cells, scan.start, scan.end, scan.text)
        if self._styles.struck or self._styles.guarded or self._runs.texts or b"strike" in cells:
            marks = Marks(scan.survey, self._styles, self._runs)
            _parse(cells, marks.start, marks.end, marks.text)
        packed = io.BytesIO()
        with zipfile.ZipFile(packed, "w") as archive:
            for name in ("_rels/.rels", "xl/workbook.xml", "xl/_rels/workbook.xml.rels", "xl/styles.xml"):
                if part := self._read(name):
                    archive.writestr(name, part)
            if self._strings:
                archive.writestr("xl/sharedStrings.xml", self._strings)
            archive.writestr(self._entries[self.sheets[sheet]].filename, cells)
        packed.seek(0)
        return packed, scan.survey


def _parse(xml: bytes, start: Callable, end: Callable | None = None, text: Callable | None = None) -> None:
    def refuse(*_: object) -> None:
        raise ValueError("a part declares a document type")

    parser = expat.ParserCreate()
    parser.buffer_text = True
    parser.StartDoctypeDeclHandler = refuse
    parser.StartElementHandler, parser.EndElementHandler, parser.CharacterDataHandler = start, end, text
    parser.Parse(xml, True)


def _elements(xml: bytes) -> list[tuple[str, dict[str, str]]]:
    """The elements that say where the sheets are and how they were calculated, without namespace prefixes."""
    found = []

    def start(tag: str, about: dict[str, str]) -> None:
        if (tag := tag.rpartition(":")[2]) in ("Relationship", "sheet", "calcPr"):
            found.append((tag, {key.rpartition(":")[2]: value for key, value in about.items()}))

    _parse(xml, start)
    return found


class _Scan:
    """Goes through a sheet's XML, in which a cell `c` may hold a formula `f` and a value `v` or an inline text `is`."""

    def __init__(self, source: str, uncalculated: bool, lengths: list[int]) -> None:
        self.survey = Survey()
        self._source, self._uncalculated, self._lengths = source, uncalculated, lengths
        self._row = self._column = -1
        self._height = self._width = self._size = 0
        self._type, self._formula, self._in_value = "", False, False
        self._value: str | None = None

    def start(self, tag: str, about: dict[str, str]) -> None:
        tag = tag.rpartition(":")[2]
        if tag == "c":
            self._row, self._column = position(about["r"]) if "r" in about else (self._row, self._column + 1)
            self._type, self._formula, self._value = about.get("t", "n"), False, None
        elif tag in ("v", "is"):
            self._value, self._in_value = "", tag == "v"
        elif tag == "f":
            self._formula = True
        elif tag == "row":
            self._row, self._column = int(about.get("r", self._row + 2)) - 1, -1
        elif tag == "mergeCell":
            first, _, last = about["ref"].partition(":")
            self.survey.merged.append((position(first), position(last or first)))

    def text(self, text: str) -> None:
        if self._in_value:
            self._value = f"{self._value}{text}"

    def end(self, tag: str) -> None:
        self._in_value = False
        if tag.rpartition(":")[2] != "c" or (self._value is None and not self._formula):
            return
        place, value = (self._row, self._column), self._value
        if self._type == "e":
            self.survey.faults[place] = f"holds the error {value}"
        elif self._formula and (
            value is None
            or (not value and self._type not in ("str", "inlineStr"))
            or (self._uncalculated and value in ("", "0"))
        ):
            self.survey.faults[place] = _NO_VALUE
        elif self._type == "s" and value:
            self._size += self._lengths[int(value)]  # calamine copies a shared text into each cell
            check_bytes(self._size, self._source, "unpacks to")
        self._height, self._width = max(self._height, self._row + 1), max(self._width, self._column + 1)
        if self._row < 0 or self._height * self._width > MOST_SHEET_CELLS or self._width > MOST_COLUMNS:
            cell = f"{column_letters(self._column)}{self._row + 1}"
            message = (
                f"with cell {cell} the sheet spans more than the limit of {MOST_SHEET_CELLS:,} cells; is it a stray?"
            )
            raise InputError.at(self._source, message)
