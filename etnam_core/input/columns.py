"""A table's columns of numbers, read under the one decimal mark that its cells show."""

from collections.abc import Iterable, Sequence
from itertools import chain
from typing import Any

import numpy as np

from etnam_core.input.grid import Grid
from etnam_core.input.numbers import decimal_mark, is_ambiguous, marks_allowing, plain, quick_numbers
from etnam_core.model import STAND_IN, Coded, Findings, different

_MARK_NAMES = {".": "point", ",": "comma"}


def number_columns(
    grid: Grid, names: Iterable[str], decimal: str | None, advice: str, findings: Findings
) -> tuple[dict[str, Any], str]:
    """The columns with every number made plain, and the mark. `advice` says how to settle a number such as 1.200.

    What is no number under either mark is left for the caller to read or refuse.
    """
    given = {name: grid[name] for name in names}
    typed = grid.kind in ("workbook", "parquet")
    numbers = {name: read for name, cells in given.items() if typed and (read := _as_numbers(cells)) is not None}
    written = {
        name: [cell if isinstance(cell, str) else "" for cell in cells] if typed else cells
        for name, cells in given.items()
        if name not in numbers
    }
    quick = {name: quick_numbers(cells) for name, cells in written.items()}
    if grid.kind == "commas" and decimal != "," and all(values is not None for values in quick.values()):
        return quick, "."
    mark = decimal_mark(chain.from_iterable(written.values()))
    if mark is None:
        mark = decimal or "."
        for name, cells in written.items():
            _question_ambiguous(grid, name, cells, decimal, advice, findings)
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


def _question_ambiguous(
    grid: Grid, name: str, cells: Sequence[str], decimal: str | None, advice: str, findings: Findings
) -> None:
    doubtful = {cell for cell in set(cells) if is_ambiguous(cell)}
    rows = [row for row, cell in enumerate(cells) if cell in doubtful]

    def reading(row: int, mark: str) -> str:
        return f"{float(plain(cells[row], mark) or 0):.12g}"

    def question(row: int) -> str:
        either = " or ".join(sorted((reading(row, mark) for mark in ".,"), key=lambda text: abs(float(text))))
        return f"is {cells[row].strip()} meant as {either}? {advice}"

    if grid.kind in ("commas", "parquet"):
        # Commas between cells go with a decimal point, so "1,200" is evident there, but for a list of runs.
        if decimal is None and (findings.strict or grid.kind == "parquet"):
            findings.error_rows(grid.places, [row for row in rows if "," in cells[row]][:1], name, question)
    elif decimal is None:
        findings.error_rows(grid.places, rows[:1], name, question)


def _plain(grid: Grid, name: str, cells: Sequence[str], mark: str, findings: Findings) -> list[str]:
    meanings = {cell: plain(cell, mark) for cell in set(cells)}
    foreign = {cell for cell, number in meanings.items() if number is None and marks_allowing(cell)}
    rows = [row for row, cell in enumerate(cells) if cell in foreign]
    message = f"{{!r}} does not fit the decimal {_MARK_NAMES[mark]} of this table's other numbers"
    findings.error_rows(grid.places, rows, name, lambda row: message.format(cells[row].strip()))
    return [str(STAND_IN) if cell in foreign else meanings[cell] or cell for cell in cells]
