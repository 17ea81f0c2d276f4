"""A table's columns of numbers: their one decimal mark, durations such as 1:30, and numbers that a comma has split."""

import datetime
import re
from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import chain, islice
from typing import Any

import numpy as np

from etnam_core.input.grid import Grid, rows_holding
from etnam_core.input.numbers import decimal_mark, is_ambiguous, is_number, marks_allowing, plain, quick_numbers
from etnam_core.model import STAND_IN, Coded, Findings, different

_MARK_NAMES = {".": "point", ",": "comma"}
# As spreadsheets and pandas write them: 1:30, 26:15:00, 1:30:00 AM, 1 days 02:15:00.
_CLOCK = re.compile(r"(?:(\d{1,6}) days?,? )?(\d{1,6}):([0-5]\d)(?::([0-5]\d(?:[.,]\d+)?))?\s*(?:([AP])M)?", re.I)
_EXCEL_ZERO = datetime.datetime(1899, 12, 31)
_HEAD = re.compile(r"-?[1-9]\d{0,2}")
_TAIL = re.compile(r"\d{3}(?:\.\d+)?")
_DECIMALS = re.compile(r"\d\d?")
_PADDED = re.compile(r"\n(0\d\d(?:\.\d+)?)(?=\n)")
_NUMBER = re.compile(r"\n( *\d[\d.]* *)(?=\n)")
_NOTES = re.compile(r"note|comment|remark|descr|memo|bemerkung|kommentar", re.I)
_SAMPLE = 200


def number_columns(
    grid: Grid, names: Iterable[str], decimal: str | None, advice: str, findings: Findings
) -> tuple[dict[str, Any], str]:
    """The columns with every number made plain, and the mark. `advice` says how to settle a number such as 1.200.

    What is no number under either mark is left for the caller to read or refuse.
    """
    given = {name: grid[name] for name in names}
    typed = grid.is_typed
    numbers = {name: read for name, cells in given.items() if typed and (read := _as_numbers(cells)) is not None}
    written = {
        name: [cell if isinstance(cell, str) else "" for cell in cells] if typed else cells
        for name, cells in given.items()
        if name not in numbers
    }
    quick = {name: quick_numbers(cells) for name, cells in written.items()}
    if grid.kind == "commas" and decimal != "," and all(values is not None for values in quick.values()):
        return quick, "."
    mark = decimal_mark(chain.from_iterable(written.values())) or decimal
    if mark is None:
        mark = "."
        for name, cells in written.items():
            _question_ambiguous(grid, name, cells, advice, findings)
    columns: dict[str, Any] = dict(numbers)
    for name, cells in written.items():
        values = quick[name] if mark == "." and quick[name] is not None else _plain(grid, name, cells, mark, findings)
        columns[name] = _merged(given[name], values) if typed else values
    return {name: columns[name] for name in given}, mark


def _merged(cells: Sequence[Any], read: Any) -> Sequence[Any] | np.ndarray:
    """The cells that were numbers already, and those that were text as they were read."""
    values = [value if isinstance(cell, str) else cell for cell, value in zip(cells, read, strict=True)]
    numbers = _as_numbers(values)
    return values if numbers is None else numbers


def _as_numbers(cells: Sequence[Any]) -> np.ndarray | None:
    """None unless all are numbers or empty."""
    if not set(map(type, different(cells))) <= {float, int, np.float64, type(None)}:
        return None
    numbers = np.array(different(cells), np.float64)
    return numbers[cells.codes] if isinstance(cells, Coded) else numbers


def _question_ambiguous(grid: Grid, name: str, cells: Sequence[str], advice: str, findings: Findings) -> None:
    if grid.kind == "commas" and not findings.strict:
        return  # commas between cells go with a decimal point, so "1,200" is evident, but for a list of runs
    doubtful = set(filter(is_ambiguous, set(cells)))
    if grid.kind in ("commas", "parquet"):
        doubtful = {cell for cell in doubtful if "," in cell}

    def reading(row: int, mark: str) -> str:
        return f"{float(plain(cells[row], mark) or 0):.12g}"

    def question(row: int) -> str:
        either = " or ".join(sorted((reading(row, mark) for mark in ".,"), key=lambda text: abs(float(text))))
        return f"is {cells[row].strip()} meant as {either}? {advice}"

    findings.error_rows(grid.places, [row for row, cell in enumerate(cells) if cell in doubtful][:1], name, question)


def _plain(grid: Grid, name: str, cells: Sequence[str], mark: str, findings: Findings) -> list[str]:
    meanings = {cell: plain(cell, mark) for cell in set(cells)}
    foreign = {cell for cell, number in meanings.items() if number is None and marks_allowing(cell)}
    rows = [row for row, cell in enumerate(cells) if cell in foreign]
    message = f"{{!r}} does not fit the decimal {_MARK_NAMES[mark]} of this table's other numbers"
    findings.error_rows(grid.places, rows, name, lambda row: message.format(cells[row].strip()))
    return [str(STAND_IN) if cell in foreign else meanings[cell] or cell for cell in cells]


def hours_in(cell: Any) -> float | None:
    """None unless the cell is a time or a duration."""
    if isinstance(cell, str):
        if not (found := _CLOCK.fullmatch(cell.strip())):
            return None
        days, hours, minutes, seconds = (float((part or "0").replace(",", ".")) for part in found.groups()[:4])
        if found[5]:
            hours = hours % 12 + 12 * (found[5] in "Pp")
        return (((days * 24 + hours) * 60 + minutes) * 60 + seconds) / 3600
    if isinstance(cell, datetime.time):
        return hours_in(cell.replace(tzinfo=None).isoformat())
    if isinstance(cell, datetime.date) and cell.year == 1900 and cell.month < 3:
        # Excel holds 26:15 as a quarter past two on the first day of its calendar.
        clock = cell.time() if isinstance(cell, datetime.datetime) else datetime.time()
        cell = datetime.datetime.combine(cell, clock) - _EXCEL_ZERO
    return cell.total_seconds() / 3600 if isinstance(cell, datetime.timedelta) else None


def without_durations(grid: Grid) -> tuple[Grid, dict[int, float]]:
    """The grid with blanks for them, so that they have no say in the decimal mark, and their hours by row."""
    if "hours" not in grid.header:
        return grid, {}
    cells = grid["hours"]
    if not grid.is_typed and ":" not in "".join(different(cells)):
        return grid, {}
    meanings = {cell: hours for cell in set(different(cells)) if (hours := hours_in(cell)) is not None}
    if not meanings:
        return grid, {}
    rest = ["" if cell in meanings else cell for cell in cells]
    columns = [rest if name == "hours" else column for name, column in zip(grid.header, grid.columns, strict=True)]
    return replace(grid, columns=columns), {row: meanings[cell] for row, cell in enumerate(cells) if cell in meanings}


def may_be_split(head: str, tail: str, at_decimal_comma: bool) -> bool:
    if at_decimal_comma and head.isdecimal() and _DECIMALS.fullmatch(tail):
        return True
    return bool(_HEAD.fullmatch(head) and _TAIL.fullmatch(tail))


def check_split_numbers(grid: Grid, numeric: Collection[str], findings: Findings) -> None:
    """The cells are not joined: where the row still fits the header, they may be meant as two."""
    starts = [at for at, name in enumerate(grid.header[:-1]) if name in numeric]
    if grid.kind != "commas" or not starts:
        return
    messages: dict[int, str] = {}
    for row, suspects in _odd_rows(grid, numeric, starts):
        for at in suspects:
            head, tail = grid.columns[at][row].strip(), grid.columns[at + 1][row]
            if may_be_split(head, tail, bool(_NOTES.search(grid.header[at + 1]))):
                whole = head + tail if _TAIL.fullmatch(tail) else f"{head}.{tail}"
                messages[row] = (
                    f"{head},{tail} is read as two cells, {grid.header[at]} {head} and {grid.header[at + 1]} {tail}; "
                    f"if it is one number write {whole}, and if it is two write {head}.0,{tail}"
                )
    findings.error_rows(grid.places, sorted(messages), "", messages.__getitem__)


def _odd_rows(grid: Grid, numeric: Collection[str], starts: list[int]) -> Iterator[tuple[int, list[int]]]:
    """Rows that look shifted, each with the columns in which the shift may begin."""
    if len(counts := Counter(grid.widths)) > 1:
        usual = max(sorted(counts), key=counts.__getitem__)
        # Rows that leave off their last blanks say nothing against one that fills the header.
        yield from ((row, starts) for row, width in enumerate(grid.widths) if width > max(usual, grid.header_width))
    for at in range(starts[0] + 1, len(grid.header)):
        name, cells = grid.header[at], grid.columns[at]
        if name in numeric:
            pattern, suspects = _PADDED, [at - 1] if at - 1 in starts else []
        else:
            sample = [cell for cell in islice(cells, _SAMPLE) if cell.strip()]
            words = sum(not re.search(r"\d", cell) for cell in sample)
            only_tails = 2 * len(sample) <= min(len(cells), _SAMPLE) and all(map(_TAIL.fullmatch, sample))
            wordy = _NOTES.search(name) or only_tails or (words and words >= sum(map(is_number, sample)))
            pattern, suspects = _NUMBER, [start for start in starts if start < at and wordy]
        if suspects and (odd := set(pattern.findall("\n" + "\n".join(different(cells)) + "\n"))):
            rows = rows_holding(cells, odd)
            if name not in numeric:
                suspects = [start for start in suspects if start + 1 == at or not _has_hundreds(grid, start + 1, rows)]
            yield from ((row, suspects) for row in rows)


def _has_hundreds(grid: Grid, at: int, doubted: Collection[int]) -> bool:
    """Whether other rows show a number of three digits to be usual in this column."""
    sample = enumerate(islice(grid.columns[at], _SAMPLE))
    return any(_TAIL.fullmatch(cell) and row not in doubted for row, cell in sample)
