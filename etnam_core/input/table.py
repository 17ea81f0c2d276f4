"""One of a model's tables from the cells of a file or sheet."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from etnam_core.input.columns import number_columns
from etnam_core.input.durations import with_durations, without_durations
from etnam_core.input.gis import with_line_columns
from etnam_core.input.grid import Grid
from etnam_core.input.labels import Labels
from etnam_core.input.matrix import matrix_draft
from etnam_core.input.numbers import plain
from etnam_core.input.remarks import without_remarks
from etnam_core.input.rows import check_fit
from etnam_core.input.split_numbers import check_split_numbers
from etnam_core.input.unit_checks import note_units
from etnam_core.input.unit_headings import without_units
from etnam_core.model import TABLES, Draft, Findings, as_text, check_header, draft_of, label_key, question_blanks


def table_draft(
    table: str, grid: Grid, decimal: str | None, advice: str, findings: Findings, labels: Labels
) -> Draft | None:
    """None when the header will not do; `findings` then says why."""
    draft = matrix_draft(table, grid, decimal, advice, findings)
    if draft is None:
        draft = _listed_draft(table, grid, decimal, advice, findings, labels)
    if draft is not None:
        findings.tables[table] = draft
    return draft


def _listed_draft(
    table: str, grid: Grid, decimal: str | None, advice: str, findings: Findings, labels: Labels
) -> Draft | None:
    schema = TABLES[table]
    own = {label_key(table, heading) for heading in grid.header if labels.has_column(table, heading)}
    grid = replace(
        grid, header=[label_key(table, name) if labels.has_column(table, name) else name for name in grid.header]
    )
    grid, units = without_units(table, grid, own)
    grid = with_line_columns(grid, units) if table == "links" else grid
    usable = check_header(table, grid.header, grid.header_place, findings, own)
    if not check_distinct(grid, findings) or not usable:
        findings.unread.add(table)
        return None
    grid = without_remarks(table, grid, findings)
    check_fit(grid, findings, schema)
    grid, durations = without_durations(grid) if "hours" in schema else (grid, {})
    if grid.kind == "workbook":
        from etnam_core.input.workbook import check_values  # slow to load, and most tables are text

        check_values(grid, schema)
    numeric = [name for name in grid.header if name in schema and schema[name].kind == "number"]
    check_split_numbers(grid, numeric, findings)
    numbers, mark = number_columns(grid, numeric, decimal, advice, findings)
    if durations:
        numbers["hours"] = with_durations(numbers["hours"], durations)
    cells = dict(zip(grid.header, grid.columns, strict=True))
    texts = {name: _label(column, mark) for name, column in cells.items() if name not in schema}
    if "method" in schema and "method" in cells:
        cells["method"] = _methods(cells["method"])
    draft = draft_of(table, {**cells, **numbers, **texts}, grid.source, grid.places.locate, findings)
    note_units(draft, units, findings)
    question_blanks(draft, cells, findings)
    return draft


def check_distinct(grid: Grid, findings: Findings) -> bool:
    repeated = {name: count for name, count in Counter(grid.header).items() if count > 1}
    for name, count in repeated.items():
        findings.error(grid.header_place, f"{count} columns are called {name!r}")
    return not repeated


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
