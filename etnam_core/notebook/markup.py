"""Turns lines of text back into HTML, for the reports that are not yet made of blocks."""

from collections.abc import Iterable

from etnam_core.words.html import MOST_ROWS  # noqa: F401  moved
from etnam_core.words.html import folded  # noqa: F401  moved
from etnam_core.words.html import table  # noqa: F401  moved
from etnam_core.words.html import text  # noqa: F401  moved
from etnam_core.words.html import view  # noqa: F401  moved
from etnam_core.words.html import warning_list  # noqa: F401  moved
from etnam_core.words.text import GridHeader

UNFOLDED = 100_000  # a width at which a text report folds no line


def report_html(lines: Iterable[str]) -> str:
    """A text report of the width UNFOLDED, with its grids as tables. So a notebook says what the terminal says."""
    parts, rest, after_gap = [], iter(lines), False
    for line in rest:
        if isinstance(line, GridHeader):
            parts.append(table(line.columns, digits=line.digits))
            for _ in next(iter(line.columns.values())):
                next(rest)
        elif set(line) != {"-"}:  # a heading is bold here, not underlined
            parts.append(text(line.strip(), bold=after_gap and not line.startswith(" ")))
        after_gap = not line
    return "".join(parts)
