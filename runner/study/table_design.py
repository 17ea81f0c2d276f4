"""The `table` design: a file with a column for each factor and a row for each run."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from etnam_core.errors import InputError, Problem
from etnam_core.input.grid import Grid
from etnam_core.input.limits import check_count
from etnam_core.input.tables.columns import number_columns
from etnam_core.input.tables.files import read_grid
from etnam_core.model import PLAIN_NUMBER, TABLES, Findings, as_flag, as_number, as_text

from .designs import Choices, LevelFinder, not_a_level
from .factors import MOST_RUNS, Dial
from .file import IN_MEMORY, grid_of, not_one_of
from .study import Factor, Level

_MOST_PROBLEMS = 20
_ADVICE = "Write thousands with no separator, and decimals with other than three digits"
_LABEL = re.compile(
    r"^(note|comment|remark|label|unnamed)|^(run|case|scenario|row|index|no|nr|#)?[ _]?(id|no)?\W*$", re.I
)


def read_runs(
    listing: Path | Any, factors: Sequence[Factor], dials: Mapping[str, Dial], warnings: list[Problem]
) -> tuple[list[Factor], list[Choices], str]:
    """The factors with the levels that the file uses, each row's choice among them, and the place of the rows.

    `listing` is the file, or a data frame or the like.
    """
    findings = Findings(strict=True)
    grid = _grid(listing, [factor.name for factor in factors], findings)
    numbers, _ = number_columns(grid, [name for name, dial in dials.items() if dial.numeric], None, _ADVICE, findings)
    filled, columns, places = [], [], grid.places
    for factor in factors:
        cells = list(map(as_text, numbers[factor.name] if factor.name in numbers else grid[factor.name]))
        meanings: dict[str, Level] = {}
        faults: dict[str, tuple[int, str]] = {}
        finder = LevelFinder(factor)
        for row, cell in enumerate(cells):
            if cell not in meanings and cell not in faults and len(faults) < _MOST_PROBLEMS:
                try:
                    meanings[cell] = _weighted(factor, finder, _level(factor, finder, dials.get(factor.name), cell))
                except ValueError as fault:
                    faults[cell] = row, str(fault)
        for row, message in faults.values():
            findings.error(places.locate(row, factor.name), message)
        if faults:
            continue
        # Two spellings of a number are one level. The study file's order comes first.
        used = {level.label: level for level in meanings.values()}
        labels = dict.fromkeys([*(level.label for level in factor.levels if level.label in used), *used])
        position = {label: at for at, label in enumerate(labels)}
        filled.append(replace(factor, levels=[used[label] for label in labels]))
        columns.append([position[meanings[cell].label] for cell in cells])
    findings.raise_errors()
    warnings += findings.warnings
    return filled, list(zip(*columns, strict=True)), grid.source


def _grid(listing: Path | Any, names: list[str], findings: Findings) -> Grid:
    if isinstance(listing, Path):
        place, grid = str(listing), read_grid(listing, "runs", names, findings)
    else:
        grid = grid_of(listing, place := f"{IN_MEMORY}, runs", names)
    if grid is None or not grid.rows:
        raise InputError.at(place, "lists no run; it needs a row of factor names, then a row for each run")
    check_count(len(grid.rows), MOST_RUNS, "runs", place)
    for name, cells in zip(grid.header, grid.columns, strict=True):
        if name in names:
            continue
        message = not_one_of(name, names, "a factor")
        if not set(names) <= set(grid.header):
            findings.error(grid.header_place, message)
        elif _may_be_factor(name, list(map(as_text, cells))):
            advice = f"Add [factors.{name}] to the study, or call the column 'note {name}' to leave it out"
            findings.error(grid.header_place, f"{message}. {advice}")
        else:
            findings.warn(grid.header_place, message)
    for name in names:
        if grid.header.count(name) != 1:
            findings.error(grid.header_place, f"needs one column {name!r}")
    findings.raise_errors()
    return grid


def _may_be_factor(name: str, cells: list[str]) -> bool:
    """Words are remarks, and so are numbers that count the rows or are headed as a label."""
    if name.casefold() == "objective":
        return True
    filled = list(filter(None, cells))
    counts_rows = any(cells == list(map(str, range(first, first + len(cells)))) for first in (0, 1))
    is_label = _LABEL.search(name) or (counts_rows and len(cells) > 3)
    return bool(filled) and all(map(PLAIN_NUMBER.fullmatch, filled)) and not is_label


def _weighted(factor: Factor, finder: LevelFinder, level: Level) -> Level:
    """Raises ValueError."""
    if not factor.is_weighted:
        return level
    if not (listed := finder.named(level.label if isinstance(level.label, float) else str(level))):
        raise ValueError(f"the level {level} has no weight; add it to the levels and weights of factors.{factor.name}")
    return replace(level, weight=factor.levels[listed[0]].weight)


def _level(factor: Factor, finder: LevelFinder, dial: Dial | None, cell: str) -> Level:
    """Spelt one way, so that a run keeps its id when the table is saved in another. Raises ValueError."""
    if not cell:
        raise ValueError("is blank, and every run needs a level of each factor")
    if dial is not None:
        table, _, name = str(dial.edit.get("change")).partition(".")
        if dial.operation == "during":
            return dial.level(cell, f"factors.{factor.name}")
        if not dial.numeric:
            return dial.level(as_flag(cell) if TABLES[table][name].kind == "flag" else cell, "")
        try:
            return dial.level(as_number(cell), "")
        except ValueError:
            raise ValueError(f"the level {cell!r} is not a number") from None
    if found := finder.named(cell):
        return factor.levels[found[0]]
    # A spreadsheet turns true into TRUE, and may capitalise a word.
    alike = finder.in_any_case(cell)
    if len(alike) != 1:
        raise ValueError(not_a_level(factor, cell))
    return factor.levels[alike[0]]
