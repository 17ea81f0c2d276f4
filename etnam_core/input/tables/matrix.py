"""Demands or links as a matrix, with the origins along one axis and the destinations along the other."""

import re
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from etnam_core.input.grid import DASHES, Grid, Rearranged, bare_key, check_values, has_hash
from etnam_core.input.numbers import is_number, whole_id
from etnam_core.input.tables.columns import number_columns
from etnam_core.input.tables.data_rows import adds_up, is_total
from etnam_core.input.tables.headings import note_units
from etnam_core.input.units import unit_of
from etnam_core.model import (
    TABLES,
    Draft,
    Findings,
    as_text,
    column_key,
    draft_of,
    text_array,
    typed_column,
)

_NO_LINK = {"x", "X", "M", "inf", "Inf", "∞"}
# What an axis may be called. Those below 0 are destinations, and a role such as `plant` yields to a plain `to`.
_AXES = {
    word: side
    for side, words in {
        2: "origin orig o from source src von quelle start origen origine",
        1: "plant factory supplier shipper sender mill mine",
        -1: "customer client consignee receiver store shop market kunde",
        -2: "destination dest dst d to sink nach ziel destino",
    }.items()
    for word in words.split()
}
_FILLER = re.compile(r"ship|(?:node|name|id|code|zone|zip|city|town|site|place|port|location|row|col|column)s?")
_NOTES = re.compile(r"(?:note|comment|remark)s?", re.I)
_TABLEAU = re.compile(r"(?:total )?(?:suppl(?:y|ies)|demands?|capacity|availab\w+|require\w+|stock)\b.*", re.I)
_FIGURE = re.compile(r"[$€£~]?\s*\d[\d.,]*\s*\D{0,6}")  # such as 3 t, which makes a row data with a slip in it
_Column = tuple[str, Sequence[Any]]


def matrix_draft(table: str, grid: Grid, decimal: str | None, advice: str, findings: Findings) -> Draft | None:
    """None unless the headings and the first column are nodes."""
    if table == "links":
        nodes = _link_ends(grid)
    elif table == "demands" and "amount" not in grid.header and not {"origin", "destination"} <= set(grid.header):
        links = findings.tables.get("links")
        nodes = set(map(whole_id, {*links["from"].tolist(), *links["to"].tolist()})) if links else set()
    else:
        return None

    def is_node(name: str) -> bool:
        return whole_id(name) in nodes

    group = "mode" if table == "links" else "commodity"  # which lets one table hold several matrices
    columns = _keys_first(grid, group, is_node) if nodes else []
    if len(columns) < 2:
        return None
    (corner, names), *rest = columns
    origins = list(map(as_text, names))
    heads = [name for name, _ in rest if name and (is_node(name) or not _is_margin(name))]
    # Without its header, a list of numbered pairs begins with a node.
    if is_node(corner) or not any(map(is_node, origins)) or 2 * sum(map(is_node, heads)) < max(len(heads), 1):
        return None

    amounts = []
    for name, cells in rest:
        if is_node(name) or (name and not _is_margin(name) and any(map(is_number, cells))):
            amounts.append((name, cells))
        elif not name and any(map(is_number, cells)) and max(grid.widths, default=0) <= grid.header_width:
            findings.error(grid.header_place, "a column of numbers has no heading; name its node, or delete it")
        elif not _is_margin(name) and any(map(as_text, cells)):
            what = f"column {name!r} is no node" if name else "a column has no heading"
            findings.warn(grid.header_place, f"{what} and is left out")
    left_out = _other_rows(grid, origins, amounts, is_node, findings)
    # pandas puts the caption of the columns in the corner, and that of the rows under it.
    captioned = 0 in left_out and names_an_axis(origins[0])
    down, along = (origins[0], corner) if captioned else _captions(corner)
    sides = _side(down), _side(along or grid.caption)
    if sides[0] == sides[1] != 0:
        findings.error(grid.header_place, "both axes name the same end; write origin \\ destination in the corner")
    column, unit = _figure(corner) if table == "links" else ("amount", _unit(corner, "weight"))
    draft = _pairs(table, column, grid, origins, amounts, left_out, sides[0] < sides[1], decimal, advice, findings)
    note_units(draft, {column: unit}, findings)
    if table == "links":
        for name in filter(_TABLEAU.fullmatch, (*heads, *origins)):
            message = f"{name!r} is no node; a matrix of links holds only costs, so move it to supplies or demands"
            findings.error(grid.source, message)
    return draft


def _link_ends(grid: Grid) -> set[str]:
    """The nodes of a matrix of links. None if the table is rather a list of links, perhaps under wrong headings."""
    if grid.shapes or {"from", "to"} <= set(grid.header):
        return set()
    columns = _keys_first(grid, "mode", lambda name: name not in TABLES["links"])
    if len(columns) < 2:
        return set()
    (corner, names), *rest = columns
    heads = [(name, cells) for name, cells in rest if name and not _is_margin(name) and not _NOTES.fullmatch(name)]
    keys = [bare_key(name) for name, _ in heads if not _TABLEAU.fullmatch(name)]
    if any(key in TABLES["links"] or (len(key) > 1 and abs(_AXES.get(key, 0)) > 1) for key in keys):
        return set()
    rows = [row for row in range(len(names)) if any(_is_figure(cells[row]) for _, cells in heads)]
    # In a list the other end is a column of names, or else of numbers like the first, under a word.
    numbered = all(is_number(names[row]) for row in rows) and not any(map(is_number, keys))
    if corner and not names_an_axis(corner, both=True) and numbered:
        return set()
    texts = ({as_text(cells[row]) for row in rows} - DASHES - _NO_LINK - {""} for _, cells in heads)
    if any(some and not any(map(_is_figure, some)) for some in texts) or is_number(corner):
        return set()
    ends = {as_text(names[row]) for row in rows if not has_hash(names[row])} | {name for name, _ in heads}
    return {whole_id(name) for name in ends if name and not _is_margin(name)}


def _is_figure(cell: Any) -> bool:
    return is_number(cell) or bool(_FIGURE.fullmatch(as_text(cell)))


def _side(caption: str) -> int:
    """0 unless the caption names an axis and no more: `Tons to ship` does not."""
    words = re.findall(r"[^\W\d_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", caption).casefold())
    sides = [_AXES.get(word) or _AXES.get(word.removesuffix("s"), 0) for word in words if not _FILLER.fullmatch(word)]
    if sides and (all(sides) or words[0].startswith(("origin", "destination"))):
        return max(sides, key=abs)
    return 0


def names_an_axis(caption: str, both: bool = False) -> bool:
    return all(map(_side, _captions(caption))) if both else bool(_side(caption))


def _captions(corner: str) -> tuple[str, str]:
    """Those of the rows and of the columns. They come in that order, unless arrows or words say otherwise."""
    bare = re.sub(r"[(\[](?!rows?\b|col).*?[)\]]", "", corner, flags=re.I)
    parts = [part.strip() for part in re.split(r"[\\/|,\n]|(?<=[↓→>])|\s(?:x|-)\s", bare) if part.strip()]
    first, second = [*([part for part in parts if _side(part)] if len(parts) > 2 else parts), "", ""][:2]
    if not _side(first) and "\\" not in corner:  # as in `tons, origin`
        first, second = second, ""
    points_along = corner.startswith("\\") or (first.endswith(("→", ">")) and (not second or "↓" in second))
    return (second, first) if points_along or re.search(r"\bcol(?:umn)?s?\b", first, re.I) else (first, second)


def _unit(corner: str, *quantities: str) -> str:
    text = re.sub(r".*[(\[]|[)\]]", "", corner)
    return text if len(text) < 80 and unit_of(text).above.keys() & quantities else ""


def _figure(corner: str) -> tuple[str, str]:
    """The column that a matrix of links gives, and its unit. It is the toll unless the corner says otherwise."""
    unit = _unit(corner, "money", "length", "time", "weight", "vehicles") if not _side(corner) or "(" in corner else ""
    words = re.findall(r"[a-z]+", bare_key(corner))
    kinds = {"money": "toll", "length": "distance", "time": "hours", "weight": "capacity", "vehicles": "capacity"}
    named = {"cost": "toll", "time": "hours", "duration": "hours"} | {name: name for name in kinds.values()}
    found = [named[word] for word in words if word in named]
    found += [name for kind, name in kinds.items() if kind in unit_of(unit).above]
    return next(iter(found), "toll"), unit


def _is_margin(name: str) -> bool:
    return is_total(name) or name == "All"  # which is pandas's word


def _keys_first(grid: Grid, group: str, is_node: Callable[[str], bool]) -> list[_Column]:
    """The column of the rows' nodes, and then the others but for `group`."""
    columns = [column for column in grid.all_columns() if column[0] != group]
    if grid.widths and max(grid.widths) == len(grid.header) + 1 == len(columns) and all(map(is_node, grid.header)):
        return list(zip(["", *grid.header], (cells for _, cells in columns), strict=True))  # R writes no corner
    named = [at for at, (name, _) in enumerate(columns) if column_key(name) in ("origin", "from", "destination", "to")]
    if not named and columns and not _are_names(columns[0][1]) and (grid.kind == "parquet" or not columns[0][0]):
        named = [at for at, (name, cells) in enumerate(columns) if _side(name) and _are_names(cells)]
    if not named:
        return columns
    # An index before them only counts the rows.
    return [columns[named[0]], *(one for at, one in enumerate(columns) if at > named[0] or (at < named[0] and one[0]))]


def _are_names(cells: Sequence[Any]) -> bool:
    return not any(map(is_number, cells)) and any(as_text(cell) not in {"", *DASHES, *_NO_LINK} for cell in cells)


def _other_rows(
    grid: Grid, origins: list[str], amounts: list[_Column], is_node: Callable[[str], bool], findings: Findings
) -> list[int]:
    """Those of totals, comments and footnotes."""
    found = []
    hashed: dict[int, str] = {}
    first = grid.all_columns()[0][1]
    for row, name in enumerate(origins):
        lead = as_text(first[row])
        behind_hash = has_hash(first[row]) and not (is_node(lead) or lead in grid.guarded or lead[1:2].isdigit())
        if is_node(name) and not behind_hash:
            continue
        numbered = any(is_number(cells[row]) for _, cells in amounts)
        if behind_hash or (has_hash(name) and is_node(name.lstrip("# "))):
            found.append(row)
            hashed |= {row: lead} if numbered else {}
            continue
        words = not numbered and all(isinstance(cells[row], str | None) for _, cells in amounts)
        words = words and not any(_FIGURE.fullmatch(as_text(cells[row])) for _, cells in amounts)
        sums = not name and row == len(origins) - 1 and any(adds_up(cells, row) for _, cells in amounts)
        if words or sums or _is_margin(name or lead):
            found.append(row)
    message = "the row of data behind {!r} is left out; delete the row, or the #"
    findings.warn_rows(grid.places, list(hashed), "", lambda row: message.format(hashed[row]))
    return found


def _pairs(
    table: str,
    column: str,
    grid: Grid,
    origins: list[str],
    amounts: list[_Column],
    left_out: list[int],
    across: bool,
    decimal: str | None,
    advice: str,
    findings: Findings,
) -> Draft:
    """A pair for each cell that is not blank, row by row. A 0 is no demand, but it is a link that costs nothing."""
    nothing = {"", *DASHES, *(_NO_LINK if table == "links" else ["0"])}
    heads, skipped = [name for name, _ in amounts], set(left_out)
    cells = [
        (row, at, cell)
        for row, line in enumerate(zip(*(column for _, column in amounts), strict=True))
        if row not in skipped
        for at, cell in enumerate(line)
        if as_text(cell) not in nothing
        if heads[at] != origins[row] or (table == "demands" and is_number(cell))  # a diagonal may be crossed out
    ]
    rows, columns = [row for row, _, _ in cells], [at for _, at, _ in cells]
    in_matrix = grid.places.locate

    def locate(pair: int, _: str) -> str:
        return in_matrix(rows[pair], heads[columns[pair]])

    listed = Rearranged(
        grid.source, grid.kind, [column], [[cell for _, _, cell in cells]], range(len(cells)), locate=locate
    )
    if grid.kind == "workbook":
        check_values(listed, [column])
    numbers, _ = number_columns(listed, [column], decimal, advice, findings)
    ends = text_array(origins)[rows], text_array(heads)[columns]
    tail, head, group = ("from", "to", "mode") if table == "links" else ("origin", "destination", "commodity")
    pairs: dict[str, Any] = {
        tail: ends[across],
        head: ends[not across],
        column: typed_column(TABLES[table][column], numbers[column], listed.places, findings),
    }
    if group in grid.header:
        pairs[group] = text_array(map(as_text, grid[group]))[rows]
    if grid.kind == "commas":
        longer = [row for row, width in enumerate(grid.widths) if width > max(grid.header_width, len(heads) + 1)]
        message = "has more cells than the header; a number with a comma in it needs quotation marks"
        findings.error_rows(grid.places, [row for row in longer if row not in skipped], "", message)
    if table == "links":
        return draft_of(table, pairs | {"directed": [True] * len(rows)}, grid.source, locate, findings)
    draft = draft_of(table, pairs, grid.source, locate, findings)
    draft = draft.take(np.flatnonzero(draft["amount"] != 0))
    if findings.has_supplies:  # a row with no name may as well hold totals
        message = "has no origin; to be served from supplies, demands must be listed a row each"
        findings.error_rows(draft, np.flatnonzero(draft["origin"] == ""), "", message)
    return draft
