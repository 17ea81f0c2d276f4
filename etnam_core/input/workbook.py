"""The sheets of an .xlsx workbook, as rows of cells and as tables."""

import datetime
import zipfile
import zlib
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any
from xml.parsers.expat import ExpatError

from python_calamine import CalamineError, CalamineWorkbook

from etnam_core.errors import InputError
from etnam_core.input.grid import (
    ROWS_TO_SEARCH,
    Grid,
    bare_key,
    caption_of,
    check_titles,
    column_letters,
    has_hash,
    header_score,
    is_model_table,
)
from etnam_core.input.rows import grid_of
from etnam_core.input.text import read_bytes
from etnam_core.input.xlsx_parts import Parts
from etnam_core.input.xlsx_survey import Survey
from etnam_core.model import Findings, as_text, column_key

_DAMAGE = (
    *(zipfile.BadZipFile, zlib.error, ExpatError, CalamineError),
    *(ValueError, LookupError, EOFError, OSError, OverflowError, RuntimeError),
)
_MOMENTS = (datetime.date, datetime.time, datetime.timedelta)


@dataclass(frozen=True)
class Unreadable:
    """A cell with no value to give. It is an error in a table, and does no harm in a title."""

    reason: str

    def __str__(self) -> str:
        return "#"


def fault_in(cell: Any) -> str | None:
    if isinstance(cell, _MOMENTS):
        return f"Excel holds this as a date or time ({cell}); format the cell as text or as a number and type it again"
    return cell.reason if isinstance(cell, Unreadable) else None


class Workbook:
    def __init__(self, path: Path) -> None:
        self.path = path
        data = read_bytes(path)
        if data.startswith(b"\xd0\xcf\x11\xe0"):
            raise InputError.at(str(path), "has a password or the old .xls format; save it as a plain .xlsx workbook")
        with _reporting_damage(str(path)):
            self._parts = Parts(data, str(path))
        self.sheets = list(self._parts.sheets)

    def place(self, sheet: str) -> str:
        return f"{self.path}, sheet {sheet}"

    def named(self, name: str) -> str | None:
        found = [sheet for sheet in self.sheets if column_key(sheet) == name]
        if len(found) > 1:
            raise InputError.at(str(self.path), f"sheets {found[0]!r} and {found[1]!r} both give {name}; keep one")
        return found[0] if found else None

    def rows(self, sheet: str) -> list[list[Any]]:
        """A rectangle of cells from A1."""
        return self._cells(sheet)[0]

    def _cells(self, sheet: str) -> tuple[list[list[Any]], Survey]:
        with _reporting_damage(self.place(sheet)):
            packed, survey = self._parts.single(sheet, self.place(sheet))
            with CalamineWorkbook.from_filelike(packed) as book:
                rows: list[list[Any]] = book.get_sheet_by_name(sheet).to_python(skip_empty_area=False)
        _mark(rows, survey)
        return rows, survey

    def grid(self, sheet: str, known: Collection[str], findings: Findings) -> Grid | None:
        """None when the sheet is empty."""
        (rows, survey), source = self._cells(sheet), self.place(sheet)
        scores = [header_score(row, known) for row in rows[:ROWS_TO_SEARCH]]
        if not any(scores):
            if any(map(any, rows[ROWS_TO_SEARCH:])):
                raise InputError.at(source, f"has no header in its first {ROWS_TO_SEARCH} rows")
            return None
        top = scores.index(max(scores))
        check_titles(rows[:top], rows[top], known, source, findings)
        grid = grid_of(source, "workbook", rows[top:], top + 1, known, findings)
        marked = (cell for at, column in survey.guarded if at < len(rows) for cell in rows[at][column : column + 1])
        grid = replace(_without_struck(grid, survey, known, findings), guarded=set(filter(has_hash, marked)))
        grid = replace(grid, caption=caption_of(rows[:top]))
        faults = Findings()
        for at, cell in enumerate(rows[top]):
            if isinstance(cell, Unreadable):
                faults.error(f"{source}, cell {column_letters(at)}{top + 1}", cell.reason)
        faults.raise_errors()
        if not is_model_table(known):
            check_values(grid, known)
        return grid


def check_values(grid: Grid, known: Collection[str]) -> None:
    """Raises InputError for the cells with no value, and for dates and times in the known columns."""
    faults = Findings()
    for name, column in zip(grid.header, grid.columns, strict=True):
        _check_column(grid, name, column, (Unreadable, *_MOMENTS) if name in known else (Unreadable,), faults)
    faults.raise_errors()


def _without_struck(grid: Grid, survey: Survey, known: Collection[str], findings: Findings) -> Grid:
    numbers = {at + 1 for at, _ in survey.struck}
    if not numbers:
        return grid
    columns = list(zip(grid.header, grid.positions, grid.columns, strict=True))
    whole, partly = [], {}
    for row, number in enumerate(grid.rows):
        if number in numbers:
            marks = {name: survey.struck.get((number - 1, at)) for name, at, cells in columns if as_text(cells[row])}
            own = [mark for name, mark in marks.items() if name in known]
            if marks and all(own if len(own) > 1 else marks.values()):  # a remark beside it may say why
                whole.append(row)
            elif names := [name for name, mark in marks.items() if mark is not None and bare_key(name) in known]:
                partly[row] = ", ".join(names)
    findings.warn_rows(grid.places, whole, "", "is struck through and is left out; delete the row, or clear the line")
    message = "is struck through only in part ({}); delete what no longer holds, or clear the line"
    findings.error_rows(grid.places, list(partly), "", lambda row: message.format(partly[row]))
    return grid.without(whole)


def _check_column(grid: Grid, name: str, cells: Any, refused: tuple[type, ...], findings: Findings) -> None:
    rows = [row for row, cell in enumerate(cells) if isinstance(cell, refused)]
    findings.error_rows(grid.places, rows, name, lambda row: str(fault_in(cells[row])))


def _mark(rows: list[list[Any]], survey: Survey) -> None:
    if survey.faults:
        height, width = (max(places) + 1 for places in zip(*survey.faults, strict=True))
        rows += [[] for _ in range(height - len(rows))]
        width = max(width, len(rows[0]))
        for row in rows:
            row += [""] * (width - len(row))
    for (at, column), reason in survey.faults.items():
        rows[at][column] = Unreadable(reason)
    for (top, column), (bottom, _) in survey.merged:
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
