"""A report's content, as a series of blocks. `text.as_text` and `html.as_html` draw them, and escape users' text."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

Columns = Mapping[str, Sequence[Any]]  # by title; a cell is a text, a number or None


class Heading(NamedTuple):
    title: str
    underlined: bool = True


class Paragraph(NamedTuple):
    """`lead` starts the first line, and the others are indented as far."""

    text: str
    lead: str = ""
    bold: bool = False


class Facts(NamedTuple):
    """Labels, each with a text or a number."""

    pairs: Sequence[tuple[str, Any]]


class Table(NamedTuple):
    """A column of empty texts is left out, and `empty` stands in for a table of no rows."""

    columns: Columns
    empty: str = "None."
    digits: int = 7
    fitted: Callable[[int], Columns] | None = None  # the columns, cut down for lines of so many characters


class Gap:
    """An empty line."""


Block = Heading | Paragraph | Facts | Table | Gap
Blocks = Iterator[Block]


def note(text: str) -> Paragraph:
    """A remark that belongs to the table beside it."""
    return Paragraph(text, "  ")


def section(title: str, count: int, most: int) -> Heading:
    """Heads a list of the first `most` of `count` rows."""
    return Heading(f"{title} (top {most} of {count:,})" if count > most else title, underlined=False)


def filled(columns: Columns) -> Columns:
    return {title: cells for title, cells in columns.items() if any(cell != "" for cell in cells)}
