"""Numbers as people in different countries write them. One file has one decimal mark."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from contextlib import suppress

import numpy as np

from etnam_core.model import Coded

_SPACES = " \u00a0\u202f\u2009'\u2019"


def _pattern(decimal: str, group: str) -> re.Pattern[str]:
    mark, gap = re.escape(decimal), f"[{group}{_SPACES}]"
    grouped = rf"[1-9]\d{{0,2}}(?:{gap}\d{{3}})+"
    lakhs = r"|[1-9]\d?(?:,\d\d)+,\d{3}" if group == "," else ""
    return re.compile(rf"[+\-\u2212]?(?:(?:\d+|{grouped}{lakhs})(?:{mark}\d*)?|{mark}\d+)(?:[eE][+-]?\d+)?", re.ASCII)


_WRITTEN = {".": _pattern(".", ","), ",": _pattern(",", ".")}
_TO_PLAIN = {
    ".": str.maketrans("\u2212", "-", "," + _SPACES),
    ",": str.maketrans("\u2212,", "-.", "." + _SPACES),
}


def plain(cell: str, decimal: str) -> str | None:
    """The number with a decimal point and no grouping, or None when it is no number under this decimal mark."""
    cell = cell.strip()
    return cell.translate(_TO_PLAIN[decimal]) if _WRITTEN[decimal].fullmatch(cell) else None


def marks_allowing(cell: str) -> str:
    """The decimal marks under which a cell is a number: "1.5" tells, and "1.200" does not."""
    return "".join(mark for mark in ".," if _WRITTEN[mark].fullmatch(cell.strip()))


def is_number(cell: object) -> bool:
    """Under either decimal mark."""
    if isinstance(cell, str):
        return bool(marks_allowing(cell))
    return isinstance(cell, int | float) and cell == cell


def whole_id(name: str) -> str:
    """pandas writes 7.0 for 7 in a column that has blanks."""
    return re.sub(r"^(-?\d+)\.0+$", r"\1", name)


def is_ambiguous(cell: str) -> bool:
    return ("." in cell or "," in cell) and marks_allowing(cell) == ".,"


def decimal_mark(cells: Iterable[str]) -> str | None:
    """The mark that more of the cells show, or None when none of them tells."""
    marked = [cell for cell in cells if "." in cell or "," in cell]
    votes = {".": 0, ",": 0}
    unanimous = "," not in "".join(marked)
    for cell, count in Counter(marked).items():
        if (marks := marks_allowing(cell)) in votes:
            votes[marks] += count
            if unanimous and marks == ".":
                break
    return max(votes, key=votes.__getitem__) if any(votes.values()) else None


def quick_numbers(cells: Sequence[str]) -> np.ndarray | None:
    """A column that holds only blanks (NaN) and plain numbers with a decimal point, or else None."""
    if isinstance(cells, Coded):
        numbers = quick_numbers(cells.texts)
        return None if numbers is None else numbers[cells.codes]
    if not "".join(cells).encode(errors="replace").translate(None, b"0123456789.eE+- "):
        with suppress(ValueError):
            filled = cells if all(cells) else [cell or "nan" for cell in cells]
            numbers = np.fromiter(map(float, filled), np.float64, len(cells))
            if not np.isinf(numbers).any():
                return numbers
    return None
