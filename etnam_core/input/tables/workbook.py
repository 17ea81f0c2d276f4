"""The sheets of an .xlsx workbook, as rows of cells and as tables."""

import zipfile
import zlib
from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any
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
from etnam_core.input.tables.xlsx import Parts, Position, Scan
from etnam_core.input.text import read_bytes
from etnam_core.model import Findings, as_text, column_key

_NO_VALUE = "holds a formula with no stored value; open the workbook in a spreadsheet, recalculate it and save it"
_DAMAGE = (
    *(zipfile.BadZipFile, zlib.error, ExpatError, CalamineError),
    *(ValueError, LookupError, EOFError, OSError, OverflowError, RuntimeError),
)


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

    def start_of(self, sheet: str, size: int) -> bytes:
        """The first bytes of its XML."""
        with suppress(*_DAMAGE):  # reading it in full tells of any damage
            return self._parts.read(self._parts.sheets[sheet], size)
        return b""

    def rows(self, sheet: str) -> list[list[Any]]:
        """A rectangle of cells from A1."""
        return self._cells(sheet)[0]

    def _cells(self, sheet: str) -> tuple[list[list[Any]], Scan]:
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


def _without_struck(grid: Grid, scan: Scan, known: Collection[str], findings: Findings) -> Grid:
    numbers = {at + 1 for at, _ in scan.struck}
    if not numbers:
        return grid
    columns = list(zip(grid.header, grid.positions, grid.columns, strict=True))
    whole, partly = [], {}
    for row, number in enumerate(grid.rows):
        if number in numbers:
            marks = {name: scan.struck.get((number - 1, at)) for name, at, cells in columns if as_text(cells[row])}
            own = [mark for name, mark in marks.items() if name in known]
            if marks and all(own if len(own) > 1 else marks.values()):  # a remark beside it may say why
                whole.append(row)
            elif names := [name for name, mark in marks.items() if mark is not None and bare_key(name) in known]:
                partly[row] = ", ".join(names)
    findings.warn_rows(grid.places, whole, "", "is struck through and is left out; delete the row, or clear the line")
    message = "is struck through only in part ({}); delete what no longer holds, or clear the line"
    findings.error_rows(grid.places, list(partly), "", lambda row: message.format(partly[row]))
    return grid.without(whole)


def _mark_unreadable(rows: list[list[Any]], scan: Scan) -> None:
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
