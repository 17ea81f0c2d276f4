"""One of a model's tables from the cells of a file or sheet."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from etnam_core.input.columns import number_columns
from etnam_core.input.grid import Grid
from etnam_core.input.numbers import plain
from etnam_core.model.build import check_header
from etnam_core.model.cells import as_text, draft_of
from etnam_core.model.draft import Draft, Findings
from etnam_core.model.schema import KEYS, TABLES

_TOTALS = {"total", "totals", "grand total", "sum", "summe", "gesamt", "somme", "suma", "totale", "totaal", "итого"}


def table_draft(table: str, grid: Grid, decimal: str | None, advice: str, findings: Findings) -> Draft | None:
    """None when the header will not do; `findings` then says why."""
    usable = check_header(table, grid.header, grid.header_place, findings)
    if not check_distinct(grid, findings) or not usable:
        findings.unread.add(table)
        return None
    schema, grid = TABLES[table], _without_totals(table, grid, findings)
    numeric = [name for name in grid.header if name in schema and schema[name].kind == "number"]
    numbers, mark = number_columns(grid, numeric, decimal, advice, findings)
    cells = dict(zip(grid.header, grid.columns, strict=True))
    labels = {name: _label(column, mark) for name, column in cells.items() if name not in schema}
    if "method" in schema and "method" in cells:
        cells["method"] = _methods(cells["method"])
    return draft_of(table, {**cells, **numbers, **labels}, grid.source, grid.places.locate, findings)


def check_distinct(grid: Grid, findings: Findings) -> bool:
    repeated = {name: count for name, count in Counter(grid.header).items() if count > 1}
    for name, count in repeated.items():
        findings.error(grid.header_place, f"{count} columns are called {name!r}")
    return not repeated


def _without_totals(table: str, grid: Grid, findings: Findings) -> Grid:
    last = {name: as_text(cells[-1]) for name, cells in zip(grid.header, grid.columns, strict=True) if len(cells)}
    if next(filter(None, last.values()), "").casefold().rstrip(": ") not in _TOTALS:
        return grid
    place = grid.places.locate(len(grid.rows) - 1, "")
    if all(last[name] for name, column in TABLES[table].items() if column.required and column.kind == "text"):
        if len(KEYS[table]) == 1 and table != "links":  # it is a whole row, so Total may be a name
            findings.warn(place, "looks like a row of totals, but is read as data")
        return grid
    findings.warn(place, "is a row of totals and is left out")
    return replace(grid, columns=[cells[:-1] for cells in grid.columns], rows=grid.rows[:-1])


def _methods(cells: Sequence[Any]) -> Sequence[Any]:
    """pandas writes 1.0 for 1 in a column with blanks, and a blank method is `1`: the two would be separate methods."""
    names = [as_text(cell) for cell in cells]
    if all(re.fullmatch(r"|[1-9]\d*(?:[.,]0+)?", name) for name in set(names)):
        return [re.split("[.,]", name)[0] for name in names]
    return cells


def _label(cells: Sequence[Any], mark: str) -> Sequence[Any]:
    """A label stays as typed, unless it is a column of numbers with decimal commas: edits can compute with it."""
    if mark == "," and all(isinstance(cell, str) and (not cell.strip() or plain(cell, mark)) for cell in cells):
        return [plain(cell, mark) for cell in cells] if "," in "".join(cells) else cells
    return cells
