"""Draws a report as lines of plain text. Users' text reaches a terminal only through here."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import repeat
from typing import Any
from unicodedata import category, east_asian_width

from etnam_core.errors import printable
from etnam_core.words.blocks import Block, Columns, Facts, Gap, Heading, Paragraph, Table, filled
from etnam_core.words.figures import number

Lines = Iterator[str]

_NARROWEST = 20  # the least room that text is folded into


def as_text(blocks: Iterable[Block], width: int) -> Lines:
    for block in blocks:
        match block:
            case Heading(title, underlined):
                yield from _heading(title) if underlined else ("", printable(title))
            case Paragraph(text, lead):
                yield from paragraph(text, width, lead)
            case Facts(pairs):
                yield from _facts(pairs, width)
            case Table(columns, empty, digits, fitted):
                yield from grid(fitted(width) if fitted else columns, width, empty, digits)
            case Gap():
                yield ""


def _heading(title: str) -> Lines:
    title = printable(title)
    yield from ("", title, "-" * _width(title))


def paragraph(text: str, width: int, lead: str = "") -> Lines:
    for part in _fold(printable(text), max(width - len(lead), _NARROWEST)):
        yield lead + part
        lead = " " * len(lead)


def _facts(pairs: Iterable[tuple[str, Any]], width: int) -> Lines:
    rows = [(printable(label), value if isinstance(value, str) else number(value, 10)) for label, value in pairs]
    room = max((len(label) for label, _ in rows), default=0)
    for label, value in rows:
        yield from paragraph(value, width, f"  {label:<{room}}  ")


def grid(columns: Columns, width: int, empty: str = "None.", digits: int = 7) -> Lines:
    """Text is set left and numbers by their point. None shows as a dash, and a column of empty texts is left out.

    A last column of text folds to fit `width`, and goes below its row if the others leave it too little room.
    """
    if not len(next(iter(columns.values()))):
        yield from paragraph(empty, width, "  ")
        return
    shown = [(printable(title), cells) for title, cells in filled(columns).items()]
    folded = shown.pop() if _is_text(shown[-1][1]) else None
    for by_point in (True, False):  # lining up the points takes room
        laid = [_column(title, cells, digits, by_point) for title, cells in shown]
        indent = 2 + sum(_width(column[0]) + 2 for column in laid)
        if indent - 2 <= width:
            break
    rows = map("  ".join, zip(repeat(""), *laid))
    if folded is None:
        yield from map(str.rstrip, rows)
        return
    last_title, last = folded
    below = width - indent < min(max(len(last_title), *map(len, last)), _NARROWEST)
    if below:
        indent = 6
    room = max(width - indent, _NARROWEST)
    for row, text in zip(rows, [last_title, *last], strict=False):  # with no other column, `rows` has no end
        parts = _fold(printable(text), room)
        yield (row if below else f"{row}  {parts.pop(0)}").rstrip()
        for part in filter(None, parts):
            yield " " * indent + part


def table_width(columns: Columns, width: int, digits: int) -> int:
    """Of its longest line, which is over `width` if it cannot be made to fit."""
    return max(map(len, grid(columns, width, "", digits)))


def _is_text(cells: Sequence[Any]) -> bool:
    return all(map(isinstance, cells, repeat(str)))


def _column(title: str, cells: Sequence[Any], digits: int, by_point: bool) -> list[str]:
    if _is_text(cells):
        return _set_left([title, *cells])
    cells = list(cells)  # an array makes a new NaN each time it is read, which no key would match
    distinct = dict.fromkeys(cells)  # a long column has few
    texts = [cell if isinstance(cell, str) else number(cell, digits) for cell in distinct]
    decimals = [len(text) - text.find(".") if by_point and "." in text else 0 for text in texts]
    most = max(decimals)
    texts = [
        text + " " * (most - used) if text[-1:].isdigit() else text for text, used in zip(texts, decimals, strict=True)
    ]
    room = max(len(title), *map(len, texts))
    laid = {cell: text.rjust(room) for cell, text in zip(distinct, texts, strict=True)}
    return [title.rjust(room), *map(laid.__getitem__, cells)]


def _set_left(texts: list[str]) -> list[str]:
    whole = "".join(texts)
    if whole.isascii() and whole.isprintable():
        return list(map(str.ljust, texts, repeat(max(map(len, texts)))))
    texts = list(map(printable, texts))
    widths = list(map(_width, texts))
    room = max(widths)
    return [text + " " * (room - used) for text, used in zip(texts, widths, strict=True)]


def _width(text: str) -> int:
    if text.isascii():
        return len(text)
    return sum(0 if category(c) in ("Mn", "Me") else 2 if east_asian_width(c) in "WF" else 1 for c in text)


def _fold(text: str, room: int) -> list[str]:
    """Break at spaces only, after a comma where there is one, so that a name or a figure stays whole."""
    parts = []
    while len(text) > room:
        comma = text.rfind(", ", room // 2, room + 1)
        cut = comma + 1 if comma > 0 else text.rfind(" ", 1, room + 1)
        if cut < 0:
            cut = text.find(" ", room)
        if cut < 0:
            break
        parts.append(text[:cut])
        text = text[cut + 1 :]
    return [*parts, text]
