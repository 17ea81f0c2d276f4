"""A table's cells as a file holds them, before they mean anything."""

import datetime
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import zip_longest
from typing import Any, Literal

import numpy as np

from etnam_core.errors import InputError
from etnam_core.input.limits import check_shape
from etnam_core.input.numbers import is_number, marks_allowing
from etnam_core.model import SHEET_ERROR, Coded, Draft, Findings, Lines, TableSchema, as_text, column_key

ROWS_TO_SEARCH = 100  # for the header
DASHES = {"-", "--", "\u2013", "\u2014"}  # what a sheet shows for nothing
_MOMENTS = (datetime.date, datetime.time, datetime.timedelta)


@dataclass(frozen=True, eq=False)
class Shapes:
    lines: Lines  # a node's has one point
    crs: str | None
    after_gap: np.ndarray  # for each point, whether it starts a part that does not meet the one before
    by_default: bool = False  # whether the CRS is only what the format implies
    lengths: np.ndarray | None = None  # if they are to fill blank distances
    length_unit: str = ""
    backwards: np.ndarray | bool = False  # which one-way lines were drawn against the traffic


@dataclass(frozen=True)
class Grid:
    """The columns that have a heading. A heading that is a known name, however it was typed, is given as that name."""

    source: str
    kind: Literal["commas", "other text", "workbook", "parquet"]
    header: list[str]
    columns: list[Sequence[Any]]
    rows: Sequence[int]  # the numbers that a spreadsheet shows
    header_row: int = 0
    positions: Sequence[int] = ()  # of the columns in the file, where some may have no heading
    unnamed: Mapping[int, Sequence[Any]] = field(default_factory=dict)  # the columns with no heading, by position
    widths: Sequence[int] = ()  # how many cells each row of a text file has, where they may differ
    header_width: int = 0
    guarded: Collection[str] = ()  # names that begin with # and were typed behind an apostrophe
    shapes: Shapes | None = None  # of a GIS layer, all of whose rows are data
    row_word: str = "row"
    caption: str = ""  # over the columns, as a matrix may have
    typed: Mapping[str, str] = field(default_factory=dict)  # the headings of the columns that were given another name

    def __getitem__(self, name: str) -> Sequence[Any]:
        return self.columns[self.header.index(name)]

    @property
    def is_typed(self) -> bool:
        """Whether a cell may be something other than text."""
        return self.kind in ("workbook", "parquet")

    @property
    def header_place(self) -> str:
        return f"{self.source}, row {self.header_row}" if self.header_row else self.source

    @property
    def places(self) -> Draft:
        """Says where a cell is, without keeping the cells alive."""
        source, rows, word, typed = self.source, self.rows, self.row_word, self.typed
        positions = self.positions if self.kind == "workbook" else ()
        letters = dict(zip(self.header, map(column_letters, positions), strict=False))

        def locate(row: int, column: str) -> str:
            cell = f" (cell {letters[column]}{rows[row]})" if column in letters else ""
            return f"{source}, {word} {rows[row]}" + (f", column {typed.get(column, column)}{cell}" if column else "")

        return Draft("", {}, source, locate)

    def all_columns(self) -> list[tuple[str, Sequence[Any]]]:
        """From left to right, with those that have no heading."""
        named = zip(self.positions or range(len(self.header)), self.header, self.columns, strict=True)
        placed = [*named, *((at, "", cells) for at, cells in self.unnamed.items())]
        return [(name, cells) for _, name, cells in sorted(placed, key=lambda column: column[0])]

    def without(self, rows: Collection[int]) -> "Grid":
        if not rows:
            return self
        kept = np.delete(np.arange(len(self.rows)), list(rows))
        listed = kept.tolist()

        def take(cells: Sequence[Any]) -> Sequence[Any]:
            if not isinstance(cells, Coded):
                return [cells[row] for row in listed]
            used, codes = np.unique(cells.codes[kept], return_inverse=True)
            return Coded([cells.texts[code] for code in used.tolist()], codes)

        return replace(
            self,
            columns=list(map(take, self.columns)),
            rows=take(self.rows),
            unnamed={at: take(cells) for at, cells in self.unnamed.items()},
            widths=take(self.widths) if self.widths else (),
        )


@dataclass(frozen=True)
class Rearranged(Grid):
    """A list that was made from a table of another shape. Each cell is still placed where it was typed."""

    locate: Callable[[int, str], str] = field(kw_only=True)

    @property
    def places(self) -> Draft:
        return Draft("", {}, self.source, self.locate)


def refuse_rows(places: Draft, rows: Any, message: str | Callable[[int], str]) -> None:
    """Raises InputError if there are any."""
    found = Findings()
    found.error_rows(places, rows, "", message)
    found.raise_errors()


def joined_names(names: Iterable[Any], column: str, place: str) -> str:
    """The cell for a list of names, which a data frame or a GIS layer may hold."""
    texts = list(map(as_text, names))
    if column == "commodities" and not any(texts):
        raise InputError.at(place, "is an empty list, which might mean all or none; give None or null for all")
    return "|".join(texts)


def is_model_table(known: Collection[str]) -> bool:
    """Such a table may hold notes and totals, so `table_draft` checks its cells, once it has taken those out."""
    return isinstance(known, TableSchema)


def rows_holding(cells: Sequence[Any], wanted: Collection[Any]) -> list[int]:
    if isinstance(cells, Coded):
        return np.flatnonzero(np.array([text in wanted for text in cells.texts])[cells.codes]).tolist()
    return [row for row, cell in enumerate(cells) if cell in wanted]


def has_hash(cell: Any) -> bool:
    return isinstance(cell, str) and cell.lstrip().startswith("#") and not SHEET_ERROR.fullmatch(cell.strip())


def column_letters(position: int) -> str:
    return (column_letters(position // 26 - 1) if position >= 26 else "") + chr(ord("A") + position % 26)


def headings(cells: Sequence[Any], known: Collection[str]) -> list[str]:
    return [key if (key := column_key(text)) in known else text for text in map(as_text, cells)]


def bare_key(heading: str) -> str:
    """Without a unit in brackets."""
    return column_key(heading.partition("(")[0].partition("[")[0])


def header_score(row: Sequence[Any], known: Collection[str]) -> float:
    """The header is the first row with the most known names; failing any, the first with two cells."""
    texts = [text for text in map(as_text, row) if text]
    names = len({*map(column_key, texts)}.union(map(bare_key, texts)).intersection(known))
    if texts and has_hash(texts[0]) and not has_hash(texts[-1]) and names != 1:
        return 1.5 + names / 100 if names else 0.005  # a comment may list the columns, and the header follow it
    if isinstance(known, TableSchema) and known.name in ("links", "demands") and texts and names < 2:
        # A matrix may have an empty corner, and a caption above its destinations.
        return names * (len(texts) > 1) + min(sum(map(bool, map(as_text, row[1:]))), 2) / 10 + 0.01
    return names + min(len(texts), 2) / 10


def check_titles(
    above: Sequence[Sequence[Any]], header: Sequence[Any], known: Collection[str], source: str, findings: Findings
) -> None:
    """Rows above the header are titles, unless sorting the sheet has moved the header down among the data."""
    width = sum(map(bool, map(as_text, header)))
    keys = [bare_key(as_text(cell)) for cell in header]
    own = {at: known[key] for at, key in enumerate(keys) if key in known} if isinstance(known, TableSchema) else {}
    for number, row in enumerate(above, 1):
        cells = [*map(as_text, row), *[""] * len(header)]
        texts = list(filter(None, cells))
        named = all(cells[at] for at, column in own.items() if column.required and column.kind == "text")
        figures = [cells[at] for at, column in own.items() if column.kind == "number" and cells[at]]
        if len(texts) > 1 and named and figures and all(map(marks_allowing, figures)) and not has_hash(texts[0]):
            message = "looks like data, but stands above the header; move it below, or begin it with # if it is a title"
            findings.error(f"{source}, row {number}", message)
            return
        if len(texts) >= max(width / 2, 2) and any(map(marks_allowing, texts)):
            findings.warn(f"{source}, row {number}", "looks like data, but stands above the header and is left out")
            return


def caption_of(above: Sequence[Sequence[Any]]) -> str:
    """The one text in the row above the header that is not over its first column."""
    texts = [text for row in above[-1:] for text in map(as_text, row[1:]) if text]
    return texts[0] if len(texts) == 1 else ""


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
    outside: dict[int, str] = {}
    for at, column in grid.unnamed.items():
        filled = [row for row, cell in enumerate(column) if as_text(cell)]
        # An index before the table, or a note beside it, has an empty heading. Other cells have probably slipped.
        slipped = filled if findings.strict and first < at < last else []
        if at > last and grid.kind != "workbook":
            commas = grid.kind == "commas"
            slipped = [
                row for row in filled if grid.widths[row] > grid.header_width or (commas and column[row][:1].isdigit())
            ]
        outside = {row: as_text(column[row]) for row in slipped} | outside
        # Sums and scratch work stand apart from the table, or in few of its rows.
        figures = sum(is_number(column[row]) for row in filled) if is_model and first < at <= last + 1 else 0
        if not slipped and figures and 2 * figures >= len(column):
            message = f"column {column_letters(at)} holds numbers but has no heading; give it one, or delete it"
            findings.error(grid.header_place, message)
        elif filled and not slipped:
            findings.warn(grid.source, f"column {column_letters(at)} has no heading and is left out")
    hint = "; a name or number with a comma in it needs quotation marks" if grid.kind == "commas" else ""
    findings.error_rows(
        grid.places, sorted(outside), "", lambda row: f"the cell {outside[row]!r} is under no column{hint}"
    )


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


def check_values(grid: Grid, known: Collection[str]) -> None:
    """Raises InputError for the cells with no value, and for dates and times in the known columns."""
    faults = Findings()
    for name, cells in zip(grid.header, grid.columns, strict=True):
        refused = (Unreadable, *_MOMENTS) if name in known else (Unreadable,)
        reasons = {row: str(fault_in(cell)) for row, cell in enumerate(cells) if isinstance(cell, refused)}
        faults.error_rows(grid.places, list(reasons), name, reasons.__getitem__)
    faults.raise_errors()
