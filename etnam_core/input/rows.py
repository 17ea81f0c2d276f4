"""A grid from rows that may be empty, short or too long."""

from collections.abc import Collection, Sequence
from itertools import zip_longest
from typing import Any

from etnam_core.input.grid import Grid, column_letters, has_hash, headings, is_model_table
from etnam_core.input.limits import check_shape
from etnam_core.input.numbers import is_number
from etnam_core.model import Findings, as_text


def grid_of(
    source: str, kind: Any, rows: Sequence[Sequence[Any]], first: int, known: Collection[str], findings: Findings
) -> Grid:
    """`rows` begin with the header, which is row `first`. Empty rows and repeats of the header are left out."""
    typed, header = rows[0], headings(rows[0], known)
    if kind == "workbook":
        kept = [at for at, row in enumerate(rows) if any(map(as_text, row)) and row != typed]
    else:
        kept = [at for at, row in enumerate(rows) if "".join(row).strip() and row != typed]
    if sum(map(bool, header)) == 1:  # a lone name may well be the same as its heading
        kept = sorted({*kept, *(at for at, row in enumerate(rows) if at and row == typed)})
    elif not is_model_table(known):
        kept = [at for at in kept if not has_hash(rows[at][0]) or any(map(as_text, rows[at][1:]))]
    body = [rows[at] for at in kept]
    check_shape(len(body), max(map(len, (typed, *body))), source)
    columns: list[Sequence[Any]] = list(zip_longest(*body, fillvalue=""))
    columns += [("",) * len(body)] * (len(header) - len(columns))
    named = [at for at, name in enumerate(header) if name]
    grid = Grid(
        source,
        kind,
        [header[at] for at in named],
        [columns[at] for at in named],
        [first + at for at in kept],
        first,
        named,
        {at: cells for at, cells in enumerate(columns) if not (at < len(header) and header[at]) and any(cells)},
        () if kind == "workbook" else list(map(len, body)),
        len(header),
    )
    if not is_model_table(known):
        check_fit(grid, findings)
    return grid


def check_fit(grid: Grid, findings: Findings, known: Collection[str] = ()) -> None:
    """Reports the cells that are under no heading, and the rows that stop short. `known` are a model's columns."""
    if grid.kind == "parquet" or not grid.positions:
        return
    _check_unnamed(grid, bool(known), findings)
    short = [row for row, width in enumerate(grid.widths) if width <= grid.positions[-1]]
    last = max((at for at, name in zip(grid.positions, grid.header, strict=True) if name in known), default=-1)
    lacking = [row for row in short if grid.widths[row] <= last]
    # Leaving off the last blanks is a habit. Where other rows show none, a cell may be missing in the middle.
    full = (row for row, width in enumerate(grid.widths) if width > grid.positions[-1])
    rare = 2 * len(short) < len(grid.widths)
    if lacking and rare and (len(short) == 1 or not all(grid.columns[-1][r] for r in full)):
        message = "has fewer cells than the header and the other rows; add a separator for each blank cell"
        findings.error_rows(grid.places, lacking, "", message)
    else:
        findings.warn_rows(grid.places, short[:1], "", "has fewer cells than the header; the last count as blank")


def _check_unnamed(grid: Grid, is_model: bool, findings: Findings) -> None:
    first, last = grid.positions[0], grid.positions[-1]
    strays: dict[int, str] = {}
    for at, column in grid.unnamed.items():
        filled = [row for row, cell in enumerate(column) if as_text(cell)]
        # An index before the table, or a note beside it, has an empty heading. Other cells have probably slipped.
        slipped = filled if findings.strict and first < at < last else []
        if at > last and grid.kind != "workbook":
            commas = grid.kind == "commas"
            slipped = [
                row for row in filled if grid.widths[row] > grid.header_width or (commas and column[row][:1].isdigit())
            ]
        strays = {row: as_text(column[row]) for row in slipped} | strays
        # Sums and scratch work stand apart from the table, or in few of its rows.
        figures = sum(is_number(column[row]) for row in filled) if is_model and first < at <= last + 1 else 0
        if not slipped and figures and 2 * figures >= len(column):
            message = f"column {column_letters(at)} holds numbers but has no heading; give it one, or delete it"
            findings.error(grid.header_place, message)
        elif filled and not slipped:
            findings.warn(grid.source, f"column {column_letters(at)} has no heading and is left out")
    hint = "; a name or number with a comma in it needs quotation marks" if grid.kind == "commas" else ""
    findings.error_rows(
        grid.places, sorted(strays), "", lambda row: f"the cell {strays[row]!r} is under no column{hint}"
    )
