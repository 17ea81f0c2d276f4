"""The pieces of a notebook's views. Users' text reaches a view only through `_escaped`.

They have no scripts, colours or style sheets, so they suit every notebook and theme, trusted or not.
"""

from collections.abc import Iterable, Mapping, Sequence
from html import escape
from typing import Any

from etnam_core.errors import Problem
from etnam_core.output.layout import GridHeader, counted, printable
from etnam_core.output.units import figure

MOST_ROWS = 10
UNFOLDED = 100_000  # a width at which a text report folds no line
_LONGEST_CELL = 120
_LONGEST_TEXT = 1000


def _escaped(words: str, longest: int = _LONGEST_TEXT) -> str:
    if len(words) > longest:
        words = f"{words[: longest // 2]} … {words[-longest // 2 :]}"
    return escape(printable(words))


def view(*parts: str) -> str:
    """The classes keep a notebook from setting what stands between two $ as a formula."""
    return f'<div class="etnam tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'


def text(words: str, bold: bool = False) -> str:
    inner = f"<strong>{_escaped(words)}</strong>" if bold else _escaped(words)
    return f'<p style="margin:.5em 0">{inner}</p>' if words else ""


def folded(title: str, content: str, is_open: bool = False) -> str:
    summary = f'<summary style="cursor:pointer;display:list-item">{_escaped(title)}</summary>'
    return f"<details{' open' * is_open}>{summary}{content}</details>"


def table(columns: Mapping[str, Sequence[Any]], rows: int = 0, digits: int = 7) -> str:
    """`rows` is how many there are in all, if `columns` holds only the first of them."""
    sides = ["left" if all(isinstance(cell, str | bool) for cell in cells) else "right" for cells in columns.values()]

    def row(tag: str, cells: Iterable[Any]) -> str:
        aligned = zip(sides, (_cell(cell, digits) for cell in cells), strict=True)
        inner = (f'<{tag} style="text-align:{side};padding:.25em .6em">{cell}</{tag}>' for side, cell in aligned)
        return f"<tr>{''.join(inner)}</tr>"

    body = [row("td", cells) for cells in zip(*columns.values(), strict=True)]
    whole = f'<table style="margin:0"><thead>{row("th", columns)}</thead><tbody>{"".join(body)}</tbody></table>'
    more = text(f"and {counted(rows - len(body), 'more row')}") if rows > len(body) else ""
    return f'<div style="overflow-x:auto">{whole}</div>{more}'


def _cell(cell: Any, digits: int) -> str:
    if isinstance(cell, bool):
        return "true" if cell else "false"
    return _escaped(cell if isinstance(cell, str) else figure(cell, digits=digits), _LONGEST_CELL)


def warning_list(warnings: Sequence[Problem]) -> str:
    if not warnings:
        return ""
    items = [str(warning) for warning in warnings[:MOST_ROWS]]
    items += [f"and {len(warnings) - MOST_ROWS:,} more"] * (len(warnings) > MOST_ROWS)
    listed = "".join(f"<li>{_escaped(item)}</li>" for item in items)
    return folded(counted(len(warnings), "warning"), f"<ul>{listed}</ul>", is_open=True)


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
