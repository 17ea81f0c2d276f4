"""Text as editors and spreadsheets save it: any usual encoding, line end and separator."""

import codecs
import csv
import gzip
import io
import re
import unicodedata
import zlib
from collections.abc import Callable, Sequence
from pathlib import Path

from etnam_core.errors import InputError
from etnam_core.model.draft import Findings

SEPARATORS = ",;\t|"
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),  # begins like the UTF-16 mark, so it is tried first
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_NOT_TEXT = {b"PK\x03\x04": "a workbook or zip archive", b"\xd0\xcf\x11\xe0": "an Excel workbook", b"PAR1": "Parquet"}
_LINES_TO_SAMPLE = 100


def read_text(path: str | Path, findings: Findings | None = None) -> str:
    """A file's text, unpacked if it is gzipped. Raises InputError."""
    try:
        data = Path(path).read_bytes()
        if data.startswith(b"\x1f\x8b"):
            data = gzip.decompress(data)
    except (gzip.BadGzipFile, EOFError, zlib.error):
        raise InputError.at(str(path), "the gzip file is damaged or cut short") from None
    except OSError as error:
        raise InputError.at(str(path), f"cannot be read: {error.strerror}") from None
    return decode(data, str(path), findings)


def decode(data: bytes, place: str = "", findings: Findings | None = None) -> str:
    """Text with "\\n" for every line end and no byte-order mark. Raises InputError when the bytes are not text."""
    for start, kind in _NOT_TEXT.items():
        if data.startswith(start) and b"\0" in data:
            raise InputError.at(place, f"is {kind}, not text")
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), None) or _unmarked_utf16(data)
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        if encoding:
            raise InputError.at(place, f"is not valid {encoding.upper()} at byte {error.start:,}") from None
        # Code pages agree on digits and separators, so a wrong guess can garble a name but not a number.
        text = data.decode("latin-1").translate(_WINDOWS_1252)
        if findings:
            findings.warn(place, "is not UTF-8 and was read as Windows-1252; save it as UTF-8 if names look wrong")
    text = text.rstrip("\x1a\0")  # DOS ends a file with Ctrl-Z
    if "\0" in text:
        raise InputError.at(place, "is not a text file")
    if not text.isascii():
        text = unicodedata.normalize("NFC", text.replace("\ufeff", "").replace("\u200b", ""))
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


_WINDOWS_1252 = {byte: bytes([byte]).decode("cp1252", "ignore") or chr(byte) for byte in range(0x80, 0xA0)}


def _unmarked_utf16(data: bytes) -> str | None:
    """Separators and digits leave a zero in every other byte."""
    even, odd = data[0:400:2].count(0), data[1:400:2].count(0)
    if max(even, odd) <= len(data[:400]) // 8:
        return None
    return "utf-16-be" if even > odd else "utf-16-le"


def split_rows(text: str, separator: str, place: str) -> list[list[str]]:
    """Every row, the empty ones too, so that row numbers are those that a spreadsheet shows."""
    if '"' in text:
        text = re.sub(rf'" +(?={re.escape(separator)}|$)', '"', text, flags=re.MULTILINE)
    rows: list[list[str]] = []
    try:
        rows.extend(csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True, strict=True))
    except csv.Error:
        message = "a quotation mark opens a cell and is not closed at the cell's end, or the cell is far too long"
        raise InputError.at(f"{place}, row {len(rows) + 1}", message) from None
    return rows


def find_header(text: str, score: Callable[[Sequence[str]], float]) -> tuple[str, int]:
    """The separator and the row (from 0) that make the best header by `score`; of equals, the first."""
    sample = text.split("\n", _LINES_TO_SAMPLE)[:_LINES_TO_SAMPLE]
    best, choice = 0.0, (",", 0)
    for separator in SEPARATORS:
        try:
            for number, row in enumerate(csv.reader(sample, delimiter=separator, skipinitialspace=True)):
                if (points := score(row)) > best:
                    best, choice = points, (separator, number)
        except csv.Error:
            continue  # split_rows reports it
    return choice


def read_rows(path: str | Path) -> list[list[str]]:
    """A table's trimmed cells, without its empty rows. The first row decides the separator. Raises InputError."""
    text = read_text(path)
    declared = re.match(r'"?sep=(.)"?\n', text)
    header = text.lstrip().partition("\n")[0]
    separator = declared[1] if declared else find_header(header, len)[0]
    if not declared and separator not in header:
        separator = "\t"  # a single column, in which a comma is a decimal comma
    rows = split_rows(text, separator, str(path))[bool(declared) :]
    return [cells for row in rows if any(cells := [cell.strip() for cell in row])]
