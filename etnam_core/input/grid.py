"""A table's cells as a file holds them, before they mean anything."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from itertools import zip_longest
from typing import Any, Literal

from etnam_core.input.limits import check_shape
from etnam_core.input.numbers import marks_allowing
from etnam_core.model.cells import as_text, column_key
from etnam_core.model.draft import Draft, Findings

ROWS_TO_SEARCH = 100  # for the header


@dataclass(frozen=True)
class Grid:
    """The columns that have a heading. A heading that is a known name, however it was typed, is given as that name."""

    source: str
    kind: Literal["commas", "other text", "workbook", "parquet"]
    header: list[str]
    columns: list[Sequence[Any]]
    rows: Sequence[int]  # the numbers that a spreadsheet shows
    header_row: int = 0
    positions: Sequence[int] = ()  # of the columns in a sheet

    def __getitem__(self, name: str) -> Sequence[Any]:
        return self.columns[self.header.index(name)]

    @property
    def header_place(self) -> str:
        return f"{self.source}, row {self.header_row}" if self.header_row else self.source

    @property
    def places(self) -> Draft:
        """Says where a cell is, without keeping the cells alive."""
        source, rows = self.source, self.rows
        letters = dict(zip(self.header, map(column_letters, self.positions), strict=False))

        def locate(row: int, column: str) -> str:
            cell = f" (cell {letters[column]}{rows[row]})" if column in letters else ""
            return f"{source}, row {rows[row]}" + (f", column {column}{cell}" if column else "")

        return Draft("", {}, source, locate)


def column_letters(position: int) -> str:
    return (column_letters(position // 26 - 1) if position >= 26 else "") + chr(ord("A") + position % 26)


def headings(cells: Sequence[Any], known: Collection[str]) -> list[str]:
    return [key if (key := column_key(text)) in known else text for text in map(as_text, cells)]


def header_score(row: Sequence[Any], known: Collection[str]) -> float:
    """The header is the first row with the most known names; failing any, the first with two cells."""
    texts = [text for text in map(as_text, row) if text]
    return len(set(map(column_key, texts)).intersection(known)) + min(len(texts), 2) / 10


def check_titles(above: Sequence[Sequence[Any]], header: Sequence[Any], source: str, findings: Findings) -> None:
    """Rows above the header are titles, unless sorting the sheet has moved the header down among the data."""
    width = sum(map(bool, map(as_text, header)))
    for number, row in enumerate(above, 1):
        texts = [text for text in map(as_text, row) if text]
        if len(texts) >= max(width / 2, 2) and any(map(marks_allowing, texts)):
            findings.warn(f"{source}, row {number}", "looks like data, but stands above the header and is left out")
            return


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
        named if kind == "workbook" else (),
    )
    _check_unnamed(grid, header, columns, body, findings)
    if kind != "workbook" and named:
        short = [at for at, row in enumerate(body) if len(row) <= named[-1]]
        findings.warn_rows(grid.places, short[:1], "", "has fewer cells than the header; the last count as blank")
    return grid


def _check_unnamed(
    grid: Grid, header: list[str], columns: list[Sequence[Any]], body: list[Sequence[Any]], findings: Findings
) -> None:
    named = [at for at, name in enumerate(header) if name] or [0]
    strays: dict[int, str] = {}
    for at, column in enumerate(columns):
        if (at < len(header) and header[at]) or not any(column):
            continue
        filled = [row for row, cell in enumerate(column) if as_text(cell)]
        # An index before the table, or a note beside it, has an empty heading. Other cells have probably slipped.
        slipped = filled if findings.strict and named[0] < at < named[-1] else []
        if at > named[-1] and grid.kind != "workbook":
            commas = grid.kind == "commas"
            slipped = [row for row in filled if len(body[row]) > len(header) or (commas and column[row][:1].isdigit())]
        strays = {row: as_text(column[row]) for row in slipped} | strays
        if filled and not slipped:
            findings.warn(grid.source, f"column {column_letters(at)} has no heading and is left out")
    hint = "; a name or number with a comma in it needs quotation marks" if grid.kind == "commas" else ""
    findings.error_rows(
        grid.places, sorted(strays), "", lambda row: f"the cell {strays[row]!r} is under no column{hint}"
    )
