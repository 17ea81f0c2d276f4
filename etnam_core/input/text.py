"""Text as editors and spreadsheets save it: any usual encoding and line end, gzipped or not."""

import codecs
import gzip
import io
import math
import re
import tomllib
import unicodedata
import zlib
from pathlib import Path
from typing import Any

from charset_normalizer import from_bytes

from etnam_core.errors import InputError
from etnam_core.input.limits import MOST_BYTES, MOST_KEY_PARTS, MOST_TOML_BYTES, check_bytes
from etnam_core.model import Findings

_WIDE = ["utf_32", "utf_16", "utf_16_le", "utf_16_be"]  # the only encodings that have zero bytes
_NOT_TEXT = {b"PK\x03\x04": "a workbook or zip archive", b"\xd0\xcf\x11\xe0": "an Excel workbook", b"PAR1": "Parquet"}
_UTF8_ACCENT = re.compile(rb"\xc3[\x80-\xbf]|^\xef\xbb\xbf")  # or its byte-order mark
_CHUNK = 4 << 20
_KEY_PART = r"""\.[ \t]*+(?:[\w-]++|"(?:[^"\\\n]|\\.)*+"|'[^'\n]*+')[ \t]*+"""
_LONG_KEY = re.compile(f"{_KEY_PART}(?:{_KEY_PART}){{{MOST_KEY_PARTS - 1}}}")


def read_bytes(path: str | Path, most: int = MOST_BYTES) -> bytes:
    try:
        check_bytes(Path(path).stat().st_size, str(path), most=most)
        with Path(path).open("rb") as file:
            return _up_to(most, file, str(path), "is")  # a pipe or a device has no size
    except OSError as error:
        raise InputError.at(str(path), f"cannot be read: {error.strerror}") from None


def _up_to(most: int, file: io.BufferedIOBase, place: str, verb: str) -> bytes:
    with io.BytesIO() as held:  # closed, so that an error does not keep what was read
        while chunk := file.read(_CHUNK):
            check_bytes(held.tell() + len(chunk), place, verb, most)
            held.write(chunk)
        return held.getvalue()


def read_text(path: str | Path, findings: Findings | None = None, code_page: str | None = None) -> str:
    """A file's text, unpacked if it is gzipped. Raises InputError."""
    data = read_bytes(path)
    if data.startswith(b"\x1f\x8b"):
        try:
            data = _up_to(MOST_BYTES, gzip.GzipFile(fileobj=io.BytesIO(data)), str(path), "unpacks to")
        except (gzip.BadGzipFile, EOFError, zlib.error):
            raise InputError.at(str(path), "the gzip file is damaged or cut short") from None
    return decode(data, str(path), findings, code_page)


def decode(data: bytes, place: str = "", findings: Findings | None = None, code_page: str | None = None) -> str:
    """Text with "\\n" for every line end and no byte-order mark. `code_page` is for bytes that are not Unicode."""
    for start, kind in _NOT_TEXT.items():
        if data.startswith(start) and b"\0" in data:
            raise InputError.at(place, f"is {kind}, not text")
    encodings = _WIDE if b"\0" in data.rstrip(b"\0") else ["utf_8", codecs.lookup(code_page or "cp1252").name]
    # The library's scores are made for prose. By them, a short table in UTF-8 can lose to a code page, or be refused.
    readings = from_bytes(data, cp_isolation=encodings, threshold=math.inf, preemptive_behaviour=False)
    best = min(readings, key=lambda one: (one.encoding != "utf_8", not one.bom, "\n" not in str(one)), default=None)
    if best is None and encodings is not _WIDE:
        raise InputError.at(place, f"is neither UTF-8 nor {code_page or 'Windows-1252'}; save it as UTF-8")
    if best is None or "\0" in (text := str(best).rstrip("\x1a\0")):  # DOS ends a file with Ctrl-Z
        raise InputError.at(place, "is not a text file")
    if best.encoding == "cp1252" and not code_page:
        if _UTF8_ACCENT.search(data):  # one name could be read as two
            raise InputError.at(place, "is only partly UTF-8; mend the names that look wrong, and save it as UTF-8")
        if findings:
            findings.warn(place, "is not UTF-8 and was read as Windows-1252; save it as UTF-8 if names look wrong")
    if not text.isascii():
        text = unicodedata.normalize("NFC", text.replace("\ufeff", "").replace("\u200b", ""))
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n") if "\r" in text else text


def read_toml(path: Path, findings: Findings | None = None) -> dict[str, Any]:
    """Raises InputError, with the likely cause where an editor or a keyboard is to blame."""
    text = decode(read_bytes(path, MOST_TOML_BYTES), str(path), findings)
    try:
        return parse_toml(text)
    except (ValueError, RecursionError) as error:
        raise InputError.at(str(path), f"is not valid TOML: {error}{toml_hint(text, str(error))}") from None


def parse_toml(text: str) -> dict[str, Any]:
    """Raises ValueError or RecursionError."""
    if found := _LONG_KEY.search(text):
        line = text.count("\n", 0, found.start()) + 1
        raise ValueError(f"a dotted key has more than the limit of {MOST_KEY_PARTS} parts (at line {line})")
    return tomllib.loads(text)


def toml_hint(text: str, error: str) -> str:
    number = error.rpartition("at line ")[2].partition(",")[0]
    line = text.split("\n")[int(number) - 1].partition("#")[0] if number.isdecimal() else ""
    if "\\" in error or "hex value" in error:
        return "; write a Windows path with / or in single quotes"
    if set(line) & set("\u201c\u201d\u201e\u2018\u2019\u00ab\u00bb"):
        return '; an editor has made the quotation marks curly, and they must be straight (")'
    if "\u00a0" in line:
        return "; the line holds a no-break space, so type its spaces again"
    is_whole_value = line.partition("=")[2].strip().replace(",", "", 1).isdecimal() and "," in line
    if is_whole_value or re.search(r"=\s*-?\d+,\d+\s*(?:[,}]|$)", line):
        return "; numbers take a decimal point here, and no separator of thousands"
    if found := re.search(r"=\s*(0\d+)\s*(?:[,}]|$)", line):
        return f'; a name that begins with 0 needs quotation marks, as in "{found[1]}"'
    return ""
