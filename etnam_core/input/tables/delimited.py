"""A table from text with any usual separator."""

import csv
import re
from collections.abc import Collection, Iterable, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from etnam_core.errors import InputError
from etnam_core.input.grid import (
    ROWS_TO_SEARCH,
    Grid,
    caption_of,
    check_titles,
    grid_of,
    header_score,
    headings,
    is_model_table,
)
from etnam_core.input.limits import MOST_CELLS, MOST_COLUMNS, MOST_ROWS, check_count
from etnam_core.model import Coded, Findings, different

SEPARATORS = ",;\t|"
_SAMPLE = 1 << 18
_LINE = re.compile(r".+\n?|\n")
# The two ways in which a CSV file keeps a spreadsheet from taking a name for a formula or a number.
_GUARDED = re.compile(r"""'('*[=+\-@#].*)|="([^"]*)\"""", re.DOTALL)
_WORTH_ARROW = 200_000  # characters; below this, loading Arrow takes longer than it saves


def delimited_grid(text: str, source: str, known: Collection[str], findings: Findings) -> Grid | None:
    """None when the text is empty."""
    lines = text[:_SAMPLE].split("\n", ROWS_TO_SEARCH)[:ROWS_TO_SEARCH]
    found = _find_header(lines, known)
    if found is None:
        if text.strip(SEPARATORS + ' "\n'):
            raise InputError.at(source, f"has no header in its first {ROWS_TO_SEARCH} rows")
        return None
    separator, line, above, header = found
    check_titles(above, header, known, source, findings)
    body = text[sum(map(len, lines[:line])) + line :]
    check_count(body.count("\n") - body.endswith("\n"), MOST_ROWS, "rows", source)
    if len(header) == 1 and '"' not in body:
        separator = "\0"  # in a single column, a comma is part of the cell
    check_count(body.count(separator), MOST_CELLS, "cells", source)
    check_count(body.partition("\n")[0].count(separator) + 1, MOST_COLUMNS, "columns", source)
    kind, first = "commas" if separator == "," else "other text", len(above) + 1
    commented = not is_model_table(known) and "\n#" in body
    grid = None if commented else _regular_grid(source, kind, body, separator, first, known)
    grid = grid or grid_of(source, kind, _split(body, separator, source, first), first, known, findings)
    if "'" in body or '="' in body:
        guards = (cell for cells in grid.columns for cell in different(cells) if "'#" in cell or '="#' in cell)
        grid = replace(
            grid,
            header=_unguarded(grid.header),
            columns=list(map(_unguarded, grid.columns)),
            guarded=set(_unguarded(list(guards))) if "#" in body else (),
        )
    return replace(grid, caption=caption_of(above))


def _reader(lines: Iterable[str], separator: str, strict: bool = False) -> Any:
    return csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=strict)


def _find_header(lines: list[str], known: Collection[str]) -> tuple[str, int, list[list[str]], list[str]] | None:
    """The separator, the header's line (from 0), the rows above it, and its cells."""
    for separator in SEPARATORS:
        names = lines[0].split(separator)
        if len(names) > 1 and all(name in known for name in names):
            return separator, 0, [], names
    declared = re.fullmatch(r'"?sep=([^\w"])"?[,;\t ]*', lines[0], re.IGNORECASE)
    best, found = (0.0, 0), None
    for alone in (False, True):  # an unpaired quotation mark in a title can swallow the lines below it
        for separator in dict.fromkeys((declared[1] if declared else "") + SEPARATORS):
            rows: list[list[str]] = []
            with suppress(csv.Error):  # splitting the table reports it
                for line, row in _records(lines, separator, alone):
                    if not (declared and line == 0) and (points := (header_score(row, known), -line)) > best:
                        best, found = points, (separator, line, rows.copy(), row)
                    rows.append(row)
        if best[0] >= 1:
            break
    return found


def _records(lines: list[str], separator: str, alone: bool) -> Iterable[tuple[int, list[str]]]:
    if alone:
        yield from ((number, next(_reader([line], separator))) for number, line in enumerate(lines))
        return
    reader, start = _reader(lines, separator), 0
    for row in reader:
        yield start, row
        start = reader.line_num


def _regular_grid(source: str, kind: Any, body: str, separator: str, first: int, known: Collection[str]) -> Grid | None:
    """The quick way, with no list for each row. None unless `grid_of` would have nothing to leave out or report."""
    top, _, rest = body.partition("\n")
    header = headings(top.split(separator), known)
    if '"' in body or not all(header) or not rest.strip():
        return None
    columns = regular_columns(rest.rstrip("\n"), separator, len(header))
    if columns is None or not any(all(map(str.strip, different(cells))) for cells in columns):
        return None  # a row may be empty
    if top.split(separator)[0].strip() in map(str.strip, different(columns[0])):
        return None  # or repeat the header
    return Grid(source, kind, header, columns, range(first + 1, first + 1 + len(columns[0])), first)


def _split(body: str, separator: str, source: str, first: int) -> list[list[str]]:
    """Every row, the empty ones too, so that row numbers are those that a spreadsheet shows."""
    for mending in ("", "padding", "comments"):
        if mending == "padding":
            body = re.sub(rf'" +(?={re.escape(separator)}|$)', '"', body, flags=re.MULTILINE)
        elif mending == "comments":  # their quotation marks need not pair up
            body = re.sub(r"^#.*", lambda line: _quotes_mended(line[0], separator), body, flags=re.MULTILINE)
        rows: list[list[str]] = []
        with suppress(csv.Error):
            lines = map(re.Match.group, _LINE.finditer(body))  # StringIO would copy it, at four bytes a character
            rows.extend(_reader(lines, separator, strict=True))
            return rows
    message = "a quotation mark opens a cell and is not closed at the cell's end, or the cell is far too long"
    raise InputError.at(f"{source}, row {first + len(rows)}", message)


def _quotes_mended(line: str, separator: str) -> str:
    try:
        next(_reader([line], separator, strict=True))
    except csv.Error:
        return line.replace('"', "") if line.startswith("# ") else line
    return line


def _unguarded(cells: Sequence[str]) -> list[str]:
    return [found[1] or found[2] if (found := _GUARDED.fullmatch(cell.strip())) else cell for cell in cells]


def regular_columns(rows: str, separator: str, width: int) -> list[Sequence[str]] | None:
    """None when a row has another width."""
    count = rows.count("\n") + 1
    if rows.count(separator) != count * (width - 1):
        return None
    if len(rows) > _WORTH_ARROW and width > 1 and separator.isascii():
        return _by_arrow(rows, separator, width, count)
    # Each line end becomes a cell of its own, and they all fall in one column only if the rows are equally long.
    cells = rows.replace("\n", f"{separator}\n{separator}").split(separator)
    if cells[width :: width + 1].count("\n") != count - 1:
        return None
    return [cells[at :: width + 1] for at in range(width)]


def _by_arrow(rows: str, separator: str, width: int, count: int) -> list[Sequence[str]] | None:
    import pyarrow as pa
    from pyarrow import csv

    names, data = list(map(str, range(width))), f"{rows}\n".encode()
    try:
        table = csv.read_csv(
            pa.BufferReader(data),
            csv.ReadOptions(use_threads=False, block_size=len(data) + 1, column_names=names),
            csv.ParseOptions(delimiter=separator, quote_char=False),
            csv.ConvertOptions(column_types=dict.fromkeys(names, pa.dictionary(pa.int32(), pa.string()))),
        )
    except pa.ArrowInvalid:
        return None
    if len(table) != count:
        return None
    arrays = [column.combine_chunks() for column in table.columns]
    # Through the buffer, because to_numpy loads pandas wherever that is installed.
    return [Coded(cells.dictionary.to_pylist(), np.frombuffer(cells.buffers()[1], np.int32, count)) for cells in arrays]
