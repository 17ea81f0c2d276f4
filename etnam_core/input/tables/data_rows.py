"""Tells the rows of data from comments, totals and footnotes."""

import math
import re
from collections import Counter
from collections.abc import Collection, Sequence
from functools import cached_property
from typing import Any

from etnam_core.input.grid import Grid, has_hash, rows_holding
from etnam_core.input.numbers import is_number, plain
from etnam_core.model import INPUT_TABLES, Findings, as_text, different, is_blank

_CAPTION = re.compile(r"(?:(?:data )?sources?|notes?|nb|remarks?|quellen?|hinweis|fuente|nota)\s*:|[*†]+\s", re.I)
_PROSE = re.compile(r"[*†(\[©¹²³]|```|\d\)|.*:(?:\s|$)|\S+\s+\S+\s+\S|(?:notes?|sources?|end)$", re.I)
_MOST_FOOTNOTES = 30
_QUANTITIES = ("inventory", "open_amount", "capacity")  # a speed or a price that equals a sum is more likely chance
_ENDS = {"demands": ("origin", "destination"), "supplies": ("node",), "stocks": ("node",)}
_USERS = {"resources": "productivities", "commodities": "demands"}
_WORDS = r"(?:(?:grand|sub)[ -]?)?(?:totals?|totale|totaal|totaux)|sous-total|sum|somme|suma|(?:zwischen|gesamt)?summe"
_WORDS += r"|gesamt|insgesamt|(?:gesamt|teil)?ergebnis|итого|всего|合计|合計|小计|小計"
_TOTAL = re.compile(rf"(?:{_WORDS})(?:[\s:(](?P<after>.*))?|(?P<before>.*)\s\(?(?:{_WORDS})[:)]?", re.I | re.DOTALL)
_STEMS = ("tota", "sum", "somme", "gesamt", "ergebnis", "итого", "всего", "计", "計")  # for a quick look


def data_rows(table: str, grid: Grid, findings: Findings) -> Grid:
    if not len(grid.rows) or grid.shapes:
        return grid
    for find in (_comments, _footnotes, _totals):
        grid = grid.without(find(_Rows(table, grid, findings), findings)) if len(grid.rows) else grid
    return grid


class _Rows:
    """Questions about single rows. Few rows are ever asked about, so the counting waits for the first."""

    def __init__(self, table: str, grid: Grid, findings: Findings) -> None:
        self.table, self.grid, self._earlier = table, grid, findings.tables
        own = [INPUT_TABLES[table][name] for name in grid.header if name in INPUT_TABLES[table]]
        self.texts = [column.name for column in own if column.kind == "text"]
        self.required = [column.name for column in own if column.kind == "text" and column.required]
        if table == "demands" and findings.has_supplies:
            self.required = [name for name in self.required if name != "origin"]
        self.numeric = [column.name for column in own if column.kind == "number"]
        self.columns = [cells for _, cells in grid.all_columns()]

    @cached_property
    def elsewhere(self) -> set[str]:
        """The names in the tables that were read before."""
        drafts = self._earlier.values()
        columns = (d[name] for d in drafts for name, column in INPUT_TABLES[d.name].items() if column.kind == "text")
        names: set[str] = set().union(*(cells.tolist() for cells in columns))
        return names.union(*(name.split("|") for name in names if "|" in name)) - {""}

    @cached_property
    def uses(self) -> Counter[str]:
        """How often each name stands in a row that has all of its names."""
        columns = {name: list(map(as_text, self.grid[name])) for name in self.texts}
        whole = list(map(all, zip(*(columns[name] for name in self.required), strict=True)))
        return Counter(cell for cells in columns.values() for cell, kept in zip(cells, whole, strict=True) if kept)

    def is_name(self, text: str, row: int) -> bool:
        """Whether another row or table has it as a name."""
        own = self.names(row).count(text) if self.is_whole(row) else 0
        return bool(text) and (text in self.elsewhere or self.uses[text] > own)

    def names(self, row: int) -> list[str]:
        return [text for name in self.texts if (text := as_text(self.grid[name][row]))]

    def filled(self, row: int) -> list[Any]:
        return [cells[row] for cells in self.columns if not is_blank(cells[row])]

    def is_whole(self, row: int) -> bool:
        return all(as_text(self.grid[name][row]) for name in self.required)

    def has_number(self, row: int) -> bool:
        return any(is_number(self.grid[name][row]) for name in self.numeric)

    def strings(self, cells: Sequence[Any]) -> Sequence[str]:
        distinct = different(cells)
        return list({cell for cell in distinct if isinstance(cell, str)}) if self.grid.is_typed else distinct


def _comments(rows: _Rows, findings: Findings) -> list[int]:
    grid, first = rows.grid, rows.columns[0]
    if "#" not in "".join(rows.strings(first)):
        return []
    hashed = rows_holding(first, {cell for cell in rows.strings(first) if has_hash(cell)})
    others = {as_text(cell) for cell in different(first) if not has_hash(cell)}
    lines = [row for row in hashed if _is_comment(rows, row, all_alike=not others)]
    numbered = any(text[:1].isdigit() for text in others)
    # A name behind a # in two rows may be two rows put out of use, so the first column does not vouch for it.
    beside = {as_text(cell) for name in rows.texts if grid[name] is not first for cell in different(grid[name])}
    shapes = {re.sub(r"\d+", "0", text) for text in others} if findings.converted else set()
    out: list[int] = []
    doubtful: list[int] = []
    for row in sorted(set(hashed).difference(lines)):
        text = as_text(first[row])
        if text in grid.guarded or text in beside or text in rows.elsewhere:
            continue
        bare = text.lstrip("# ")
        is_id = grid.header[0] not in rows.required and grid.header[0] not in ("commodity", "mode", "origin")
        if not is_id and bare and (bare in others or bare in beside or bare in rows.elsewhere):
            out.append(row)
        elif others and not (re.match(r"#\d\d?\s+\D", text) and not numbered):  # #2 diesel is a name
            unlike = re.sub(r"\d+", "0", bare) not in shapes
            may_be_name = (findings.converted and unlike) or (text[1:2].isdigit() and not numbered)
            (doubtful if may_be_name else out).append(row)
    message = "the row of data behind {0!r} is left out; delete the row, or if that is its name, write '{0}"
    findings.warn_rows(grid.places, out, "", lambda row: message.format(as_text(first[row])))
    question = "is {0!r} a name, or a row put out of use? If it is a name write '{0}, or else delete the row"
    findings.error_rows(grid.places, doubtful, "", lambda row: question.format(as_text(first[row])))
    return lines + out


def _is_comment(rows: _Rows, row: int, all_alike: bool) -> bool:
    """Whether a row that begins with # is words and not data."""
    text = as_text(rows.columns[0][row])
    if text in rows.grid.guarded or text in rows.elsewhere:
        return False
    if rows.grid.widths and any("\n" in cell for cell in rows.filled(row)):
        return False  # a quotation mark in it may have swallowed rows
    words = re.match(r"#+(?:\s+\S+\s+\S|\s+\D+$|\W*$)|\S+\s+\S+\s+\S", text)
    if all_alike and not words:
        return False
    if not rows.is_whole(row):
        return bool(words) or not rows.has_number(row)
    named = any(rows.is_name(name.lstrip("# "), row) for name in rows.names(row))
    if rows.has_number(row):
        return not named and len(text.split()) > 3
    return not named and (bool(words) or (len(rows.filled(row)) == 1 and not text[1:2].isdigit()))


def _footnotes(rows: _Rows, findings: Findings) -> list[int]:
    """The rows at the end that hold words and no data."""
    grid, start = rows.grid, len(rows.grid.rows)
    for row in reversed(range(1, start)):
        cells = rows.filled(row)
        if not cells:
            continue
        if not isinstance(cells[0], str):
            break
        text, gap = as_text(cells[0]), grid.rows[row] > grid.rows[row - 1] + 1
        short = bool(grid.widths) and grid.widths[row] < grid.header_width
        is_data = rows.has_number(row) or (rows.is_whole(row) and len(cells) > 1 and len(text.split()) < 4)
        if is_data and not _CAPTION.match(text):
            break
        named = any(rows.is_name(name, row) for name in rows.names(row))
        if _CAPTION.match(text):
            listed = rows.has_number(row) and len(rows.required) == 1 and not gap
            is_note = not (rows.is_whole(row) and (named or listed)) and not rows.is_name(text, row)
        elif named:
            break
        elif rows.is_whole(row):
            is_note = (gap or short or is_total(rows.columns[0][row - 1])) and bool(_PROSE.match(text))
        else:
            is_note = bool(_PROSE.match(text)) or (gap and " " in text)
        if is_note:
            start = row  # and the lines below it carry it on
        elif start - row > _MOST_FOOTNOTES:
            break
    return list(range(start, len(grid.rows)))


def _totals(rows: _Rows, findings: Findings) -> list[int]:
    grid, last = rows.grid, len(rows.grid.rows) - 1
    marked: dict[int, str] = {}
    for cells in (rows.columns[0], *(grid[name] for name in rows.texts if grid[name] is not rows.columns[0])):
        joined = "\n".join(strings := rows.strings(cells)).lower()
        if any(stem in joined for stem in _STEMS):
            marked |= {row: as_text(cells[row]) for row in rows_holding(cells, set(filter(is_total, strings)))}
    found = []
    for row, text in marked.items():
        if rows.table == "productivities" and _sums_resources(rows, row, marked):
            message = "looks like a row of totals; delete it, or give the resource another name"
            findings.error(grid.places.locate(row, ""), message)
        if text in rows.elsewhere or (rows.table != "demands" and len(rows.required) > 1 and rows.is_whole(row)):
            continue
        # Total Depot may be a place, in a row with a slip in it.
        of = total_of(text)
        plainly = not of or not rows.has_number(row) or (rows.is_name(of, row) and not text.endswith(f"otal {of}"))
        if not plainly and not any(adds_up(grid[name], row, marked) for name in rows.numeric):
            continue
        listed = rows.table in ("commodities", "modes", "resources")
        sums = {name for name in rows.numeric if listed and adds_up(grid[name], row, marked, 2)}
        if not rows.is_whole(row):
            found += [] if rows.is_name(text, row) else [row]
        elif rows.table in _ENDS:
            ends = [as_text(grid[name][row]) for name in _ENDS[rows.table] if name in grid.header]
            amount = {"amount"}.intersection(grid.header)
            # Total Garage may be a place that the links lack, and one amount above it may be the same by chance.
            certain = not of or rows.is_name(of, row) or any(adds_up(grid[name], row, marked, 2) for name in amount)
            found += [row] if "links" in findings.tables and text in ends and certain else []
        elif (name := _unexplained(rows, row, marked)) and not total_of(text):
            message = (
                f"is not the sum of the other rows, and nothing uses {text!r}, so it would limit nothing; delete the "
                f"row, or use that name in {_USERS.get(rows.table, 'links')}"
            )
            findings.error(grid.places.locate(row, name), message)
        elif rows.table == "nodes" or not sums.isdisjoint(_QUANTITIES):
            found.append(row)
        elif sums or (row == last and rows.has_number(row)):
            findings.warn(
                grid.places.locate(row, ""), "looks like a row of totals; nothing uses it, so it has no effect"
            )
    if last and not rows.names(last) and any(adds_up(grid[name], last, marked) for name in rows.numeric):
        found.append(last)
    return found


def _unexplained(rows: _Rows, row: int, marked: Collection[int]) -> str | None:
    """The column in which a Total has a quantity that is no sum, and so may be meant as a limit on all the rows."""
    for name in set(_QUANTITIES).intersection(rows.numeric):
        cells = rows.grid[name]
        at_end = adds_up([*cells, cells[row]], len(cells), marked)  # a total may head its rows
        if is_number(cells[row]) and not at_end and not adds_up(cells, row, marked):
            return name
    return None


def _sums_resources(rows: _Rows, row: int, marked: Collection[int]) -> bool:
    """Whether a resource such as Total has the sum of the productivities above it, for its commodity and mode."""
    grid = rows.grid
    if row < 2 or "productivity" not in grid.header or not (rows.is_whole(row) and is_total(grid["resource"][row])):
        return False
    alike = all(grid[name][row] == grid[name][row - 1] for name in ("commodity", "mode"))
    return alike and adds_up(grid["productivity"], row, marked, 2)


def is_total(cell: Any) -> bool:
    """Total, Subtotal, Port Total or Total for Port. It may still be a name."""
    return isinstance(cell, str) and bool(_TOTAL.fullmatch(cell.strip()))


def total_of(text: str) -> str:
    """What stands beside the word: Port, in Port Total."""
    found = _TOTAL.fullmatch(text)
    return (
        re.sub(r"^(?:for|of|from)\s+", "", (found["after"] or found["before"] or "").strip(" :()-")) if found else text
    )


def adds_up(cells: Sequence[Any], row: int, skipped: Collection[int] = (), least: int = 1) -> bool:
    """Whether the cell is the sum of `least` or more of those right above it, under either decimal mark."""
    for mark in ".,":
        total, so_far = float(plain(as_text(cells[row]), mark) or 0), 0.0
        for count, at in enumerate((at for at in reversed(range(row)) if at not in skipped), 1):
            so_far += float(plain(as_text(cells[at]), mark) or 0)
            if total and count >= least and math.isclose(so_far, total, rel_tol=1e-6):
                return True
            if so_far > total:
                break
    return False
