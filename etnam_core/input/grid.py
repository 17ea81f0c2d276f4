"""A table's cells as a file holds them, before they mean anything."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Literal

import numpy as np

from etnam_core.input.gis_shapes import Shapes
from etnam_core.input.numbers import marks_allowing
from etnam_core.model import SHEET_ERROR, Coded, Draft, Findings, TableSchema, as_text, column_key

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
    positions: Sequence[int] = ()  # of the columns in the file, where some may have no heading
    unnamed: Mapping[int, Sequence[Any]] = field(default_factory=dict)  # the columns with no heading, by position
    widths: Sequence[int] = ()  # how many cells each row of a text file has, where they may differ
    header_width: int = 0
    guarded: Collection[str] = ()  # names that begin with # and were typed behind an apostrophe
    shapes: Shapes | None = None  # of a GIS layer, all of whose rows are data
    row_word: str = "row"
    caption: str = ""  # over the columns, as a matrix may have

    def __getitem__(self, name: str) -> Sequence[Any]:
        return self.columns[self.header.index(name)]

    @property
    def header_place(self) -> str:
        return f"{self.source}, row {self.header_row}" if self.header_row else self.source

    @property
    def places(self) -> Draft:
        """Says where a cell is, without keeping the cells alive."""
        source, rows, word = self.source, self.rows, self.row_word
        positions = self.positions if self.kind == "workbook" else ()
        letters = dict(zip(self.header, map(column_letters, positions), strict=False))

        def locate(row: int, column: str) -> str:
            cell = f" (cell {letters[column]}{rows[row]})" if column in letters else ""
            return f"{source}, {word} {rows[row]}" + (f", column {column}{cell}" if column else "")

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
