"""Draws a report as HTML. Users' text reaches it only through `_escaped`.

It has no scripts, colours or style sheets, so it suits every notebook and theme, trusted or not.
"""

from collections.abc import Iterable, Sequence
from html import escape
from typing import Any

from etnam_core.errors import Problem, printable
from etnam_core.words.blocks import Block, Columns, Facts, Heading, Paragraph, Table, filled
from etnam_core.words.figures import counted, number

MOST_ROWS = 10
_LONGEST_CELL = 120
_LONGEST_TEXT = 1000


def as_html(blocks: Iterable[Block]) -> str:
    return "".join(map(_drawn, blocks))


def _drawn(block: Block) -> str:
    match block:
        case Heading(title):
            return text(title, bold=True)
        case Paragraph(words, lead, bold):
            return text((lead + words).strip(), bold)
        case Facts(pairs):
            return "".join(text(f"{label}: {_shown(value, 10)}") for label, value in pairs)
        case Table(columns, empty, digits):
            return table(filled(columns), digits=digits) if any(map(len, columns.values())) else text(empty)
    return ""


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


def table(columns: Columns, rows: int = 0, digits: int = 7) -> str:
    """`rows` is how many there are in all, if `columns` holds only the first of them."""
    sides = ["left" if all(isinstance(cell, str | bool) for cell in cells) else "right" for cells in columns.values()]

    def row(tag: str, cells: Iterable[Any]) -> str:
        aligned = zip(sides, (_escaped(_shown(cell, digits), _LONGEST_CELL) for cell in cells), strict=True)
        inner = (f'<{tag} style="text-align:{side};padding:.25em .6em">{cell}</{tag}>' for side, cell in aligned)
        return f"<tr>{''.join(inner)}</tr>"

    body = [row("td", cells) for cells in zip(*columns.values(), strict=True)]
    whole = f'<table style="margin:0"><thead>{row("th", columns)}</thead><tbody>{"".join(body)}</tbody></table>'
    more = text(f"and {counted(rows - len(body), 'more row')}") if rows > len(body) else ""
    return f'<div style="overflow-x:auto">{whole}</div>{more}'


def _shown(cell: Any, digits: int) -> str:
    if isinstance(cell, bool):
        return "true" if cell else "false"
    return cell if isinstance(cell, str) else number(cell, digits)


def warning_list(warnings: Sequence[Problem]) -> str:
    if not warnings:
        return ""
    items = [str(warning) for warning in warnings[:MOST_ROWS]]
    items += [f"and {len(warnings) - MOST_ROWS:,} more"] * (len(warnings) > MOST_ROWS)
    listed = "".join(f"<li>{_escaped(item)}</li>" for item in items)
    return folded(counted(len(warnings), "warning"), f"<ul>{listed}</ul>", is_open=True)
