"""One table from one CSV, TSV or Parquet file."""

from collections import Counter
from collections.abc import Mapping, Sequence
from itertools import chain, zip_longest
from pathlib import Path
from typing import Any

import numpy as np

from etnam_core.errors import InputError
from etnam_core.input.numbers import decimal_mark, is_ambiguous, marks_allowing, plain, quick_numbers
from etnam_core.input.text import find_header, read_text, split_rows
from etnam_core.model.build import check_header
from etnam_core.model.cells import STAND_IN, column_key, draft_of
from etnam_core.model.draft import Draft, Findings, by_row
from etnam_core.model.schema import TABLES

_MARK_NAMES = {".": "point", ",": "comma"}


def read_delimited(table: str, path: Path, decimal: str | None, findings: Findings) -> Draft | None:
    """None when the file gives no table; `findings` then says why, unless it is merely empty."""
    source, text = str(path), read_text(path, findings)
    separator, top = find_header(text, lambda row: _header_score(table, row))
    rows = split_rows(text, separator, source)
    numbers = [number for number, row in enumerate(rows[top:], top + 1) if "".join(row).strip()]
    if not numbers:
        return None
    header = _names(table, rows[numbers[0] - 1], f"{source}, row {numbers[0]}", findings)
    if header is None:
        return None
    numbers = numbers[1:]
    columns = list(zip_longest(*(rows[number - 1] for number in numbers), fillvalue=""))
    columns += [("",) * len(numbers)] * (len(header) - len(columns))
    places = Draft(table, {}, source, by_row(source, numbers))
    _check_unnamed(header, columns, separator, places, findings)
    cells = {name: column for name, column in zip(header, columns, strict=False) if name}
    return _draft(cells, decimal, separator == ",", places, findings)


def read_parquet(table: str, path: Path, decimal: str | None, findings: Findings) -> Draft | None:
    import pyarrow as pa  # slow to load, and most models are CSV
    import pyarrow.parquet as pq

    source = str(path)
    try:
        with pq.ParquetFile(path) as file:
            content = file.read(use_threads=False)
        # Through text, a float32 gives the 0.1 that was typed, not 0.10000000149.
        columns = [
            (column.cast(pa.string()).cast(pa.float64()) if column.type == pa.float32() else column).to_pylist()
            for column in content.columns
        ]
    except (pa.ArrowException, OSError, ValueError) as error:
        raise InputError.at(source, f"cannot be read as Parquet: {error}") from None
    header = _names(table, content.column_names, source, findings)
    if header is None:
        return None
    cells = {name: column for name, column in zip(header, columns, strict=True) if name}
    return _draft(cells, decimal, True, Draft(table, {}, source, by_row(source)), findings)


def _header_score(table: str, row: Sequence[str]) -> float:
    known = len({column_key(cell) for cell in row} & TABLES[table].keys())
    return known + min(sum(1 for cell in row if cell.strip()), 2) / 10


def _names(table: str, header: Sequence[str], place: str, findings: Findings) -> list[str] | None:
    names = [column_key(cell) if column_key(cell) in TABLES[table] else cell.strip() for cell in header]
    usable = check_header(table, list(filter(None, names)), place, findings)
    for name, count in Counter(filter(None, names)).items():
        if count > 1:
            findings.error(place, f"{count} columns are called {name!r}")
            findings.unread.add(table)
            usable = False
    return names if usable else None


def _check_unnamed(
    header: list[str], columns: Sequence[Sequence[str]], separator: str, places: Draft, findings: Findings
) -> None:
    width = max(position for position, name in enumerate(header) if name) + 1
    # Cells past the last heading usually mean that the ones before them have slipped.
    rows = sorted({row for column in columns[width:] for row, cell in enumerate(column) if cell.strip()})
    hint = "; a name or number with a comma in it needs quotation marks" if separator == "," else ""
    findings.error_rows(places, rows, "", f"has more cells than the header has names{hint}")
    for position, name in enumerate(header[:width]):
        if not name and "".join(columns[position]).strip():
            findings.warn(places.source, f"column {position + 1} has no heading and is left out")


def _draft(
    cells: Mapping[str, Sequence[Any]], decimal: str | None, point_is_usual: bool, places: Draft, findings: Findings
) -> Draft:
    schema = TABLES[places.name]
    written = {
        name: [cell or "" for cell in column]
        for name, column in cells.items()
        if name in schema and schema[name].kind == "number" and set(map(type, column)) <= {str, type(None)}
    }
    mark = decimal_mark(chain.from_iterable(written.values()))
    if mark is None:
        mark = decimal or "."
        for name, column in written.items():
            _question_ambiguous(name, column, decimal, point_is_usual, places, findings)
    numbers = {name: _numbers(name, column, mark, places, findings) for name, column in written.items()}
    labels = {name: _label(column, mark) for name, column in cells.items() if name not in schema}
    return draft_of(places.name, {**cells, **numbers, **labels}, places.source, places.locate, findings)


def _label(cells: Sequence[Any], mark: str) -> Sequence[Any]:
    """A label stays as typed, unless it is a column of numbers with decimal commas: edits can compute with it."""
    if mark == "," and all(isinstance(cell, str) and (not cell.strip() or plain(cell, mark)) for cell in cells):
        return [plain(cell, mark) for cell in cells] if "," in "".join(cells) else cells
    return cells


def _question_ambiguous(
    name: str, cells: Sequence[str], decimal: str | None, point_is_usual: bool, places: Draft, findings: Findings
) -> None:
    rows = [row for row, cell in enumerate(cells) if is_ambiguous(cell)]

    def reading(row: int, mark: str) -> str:
        return f"{float(plain(cells[row], mark) or 0):.12g}"

    def question(row: int) -> str:
        either = " or ".join(sorted((reading(row, mark) for mark in ".,"), key=lambda text: abs(float(text))))
        return f'is {cells[row].strip()} meant as {either}? Put decimal = "." or decimal = "," in model.toml'

    if point_is_usual:
        # Commas between cells go with a decimal point. Say so wherever that, or the setting, makes thousands.
        mark = decimal or "."
        grouped = [row for row in rows if mark not in cells[row]] if decimal != "." else []
        findings.warn_rows(
            places, grouped[:1], name, lambda row: f"{cells[row].strip()} is read as {reading(row, mark)}"
        )
    elif decimal is None:
        findings.error_rows(places, rows[:1], name, question)


def _numbers(
    name: str, cells: Sequence[str], mark: str, places: Draft, findings: Findings
) -> Sequence[Any] | np.ndarray:
    """Plain numbers. What is no number under either mark is left for the cell rules to read or refuse."""
    if mark == "." and (quick := quick_numbers(cells)) is not None:
        return quick
    meanings = {cell: plain(cell, mark) for cell in set(cells)}
    foreign = {cell for cell, number in meanings.items() if number is None and marks_allowing(cell)}
    rows = [row for row, cell in enumerate(cells) if cell in foreign]
    message = f"{{!r}} does not fit the decimal {_MARK_NAMES[mark]} of this file's other numbers"
    findings.error_rows(places, rows, name, lambda row: message.format(cells[row].strip()))
    return [str(STAND_IN) if cell in foreign else meanings[cell] or cell for cell in cells]
