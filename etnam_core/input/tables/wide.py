"""Demands or supplies with a column for each period, as spreadsheets have them."""

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from etnam_core.input.grid import DASHES, Grid, Rearranged
from etnam_core.input.numbers import is_number
from etnam_core.input.tables.data_rows import is_total
from etnam_core.model import INPUT_TABLES, TABLES, Draft, Findings, PeriodNames, as_text, is_blank, is_like_period

_LEFT_OUT = "\0"
_UNIT = re.compile(r"\s*[(\[]([^()\[\]]*)[)\]]$")


def period_headings(table: str, grid: Grid, own: Collection[str], findings: Findings) -> dict[str, str]:
    """The span of each heading that is one. `own` are the headings that the user has listed as labels."""
    if table not in ("demands", "supplies") or not findings.periods:
        return {}
    bare = {name: _bare(name, findings) for name in grid.header if name not in TABLES[table] and name not in own}
    spans, _ = PeriodNames(findings.periods).spelt(bare.values())
    return {heading: spans[name] for heading, name in bare.items() if spans.get(name)}


def _bare(heading: str, findings: Findings) -> str:
    return heading if heading in findings.periods else _UNIT.sub("", heading)


def question_dates(table: str, grid: Grid, own: Collection[str], findings: Findings) -> None:
    """For a table that has no amount, and in which no heading is a period."""
    others = [name for name in grid.header if name not in INPUT_TABLES[table] and name not in own]
    dates = [name for name in others if is_like_period(name) or (findings.periods and name.isdecimal())]
    if table in ("demands", "supplies") and "amount" not in grid.header and len(dates) > 1:
        _, faults = PeriodNames(findings.periods).spelt(dates) if findings.periods else ({}, {})
        advice = faults.get(dates[0], "list them in order in the setting periods")
        if findings.periods or table == "demands":  # supplies need no amount, so those may be any labels
            findings.error(grid.header_place, f"if {dates[0]!r}, {dates[1]!r} and so on are periods: {advice}")


def with_one_amount(
    table: str, grid: Grid, spans: Mapping[str, str], own: Collection[str], findings: Findings
) -> tuple[Grid, str]:
    """The grid with its fullest period called `amount`, so that it is checked like any other; and that heading.

    Raises InputError if a figure would be lost or count twice.
    """
    faults, first = Findings(), dict[str, str]()
    others = [name for name in grid.header if name not in TABLES[table] and name not in spans and name not in own]
    _, unknown = PeriodNames(findings.periods).spelt(_bare(name, findings) for name in (*spans, *others))
    kept = []
    for at, (name, cells) in enumerate(zip(grid.header, grid.columns, strict=True)):
        is_sum = name not in TABLES[table] and name not in spans and (is_total(name) or name == "All")
        if name in ("amount", "period"):
            if not all(map(is_blank, cells)):
                message = f"has a column {name} and also one for each period, such as {next(iter(spans))!r}"
                faults.error(grid.header_place, f"{message}; keep the one or the others")
        elif name in spans and spans[name] in first:
            faults.error(grid.header_place, f"{first[spans[name]]!r} and {name!r} both give period {spans[name]}")
        elif name in others and not is_sum and any(map(is_number, cells)):
            fault = unknown.get(_bare(name, findings), f"{name!r} is no period")
            faults.error(grid.header_place, f"{fault.rstrip('?')}. If the column is your own, list it under labels")
        elif not is_sum:
            kept.append(at)
            first |= {spans[name]: name} if name in spans else {}
    faults.raise_errors()
    fullest = max(spans, key=lambda name: sum(map(is_number, grid[name])))
    # A column that is left out keeps its place, since rows are measured against the header.
    header = [name if at in kept else f"{_LEFT_OUT}{at}" for at, name in enumerate(grid.header)]
    return replace(grid, header=["amount" if name == fullest else name for name in header]), fullest


def is_shared(heading: str, spans: Collection[str]) -> bool:
    """Whether its cell holds for all of a row's periods."""
    return heading not in spans and not heading.startswith(_LEFT_OUT)


def unit_in(headings: Collection[str], findings: Findings) -> str:
    units = {found[1] for name in headings if name not in findings.periods and (found := _UNIT.search(name))}
    return units.pop() if len(units) == 1 else " and ".join(sorted(units))


def lengthened(grid: Grid, spans: Mapping[str, str], fullest: str) -> Grid:
    """A row for each cell that has an amount, each still placed where it was typed."""
    grid = replace(grid, header=[fullest if name == "amount" else name for name in grid.header])
    heads = list(spans)
    cells = [
        (row, at, cell)
        for row, line in enumerate(zip(*(grid[name] for name in heads), strict=True))
        for at, cell in enumerate(line)
        if not is_blank(cell) and as_text(cell) not in DASHES
    ]
    rows, periods = [row for row, _, _ in cells], [at for _, at, _ in cells]
    shared = {name: list(grid[name]) for name in grid.header if is_shared(name, spans)}
    columns: dict[str, Sequence[Any]] = {name: [column[row] for row in rows] for name, column in shared.items()}
    columns |= {"period": [spans[heads[at]] for at in periods], "amount": [cell for _, _, cell in cells]}
    typed = grid.places.locate

    def locate(row: int, column: str) -> str:
        return typed(rows[row], heads[periods[row]] if column in ("amount", "period") else column)

    return Rearranged(grid.source, grid.kind, list(columns), list(columns.values()), rows, locate=locate)


def with_minimums_met(demands: Draft, rows: Sequence[int]) -> Draft:
    """In a slack period a row's minimum gives way to its amount. One above all of them stays, to be refused."""
    largest = np.zeros(max(rows) + 1)
    np.fmax.at(largest, list(rows), demands["amount"])
    fits = demands["minimum"] <= largest[list(rows)]
    least = np.where(fits, np.minimum(demands["minimum"], demands["amount"].clip(0)), demands["minimum"])
    return replace(demands, columns={**demands.columns, "minimum": least})


def without_sums(supplies: Draft, rows: Sequence[int], findings: Findings) -> Draft:
    """Beside the periods, a `total` is usually their sum. As a limit it could not be shared among the new rows."""
    sums, totals = np.bincount(rows, supplies["amount"])[list(rows)], supplies["total"]
    message = (
        "is not the sum of its row; delete it, or to keep it as a limit give one amount, and vary that in the schedule"
    )
    findings.error_rows(supplies, np.flatnonzero(np.isfinite(totals) & ~np.isclose(totals, sums)), "total", message)
    return replace(supplies, columns={**supplies.columns, "total": np.full(len(supplies), np.inf)})
