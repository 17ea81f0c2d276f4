"""The `table` design: a file with a column for each factor and a row for each run."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from etnam_core.errors import InputError, Problem
from etnam_core.input.numbers import decimal_mark, is_ambiguous, marks_allowing, plain
from etnam_core.input.text import find_header, read_text, split_rows
from runner.study.designs import Choices, levels_named, not_a_level
from runner.study.factors import MOST_RUNS, Dial
from runner.study.file import not_one_of
from runner.study.study import Factor, Level

_MOST_PROBLEMS = 20

Rows = dict[int, list[str]]  # by the number that a spreadsheet shows


def read_runs(path: Path, factors: Sequence[Factor], dials: Mapping[str, Dial]) -> tuple[list[Factor], list[Choices]]:
    """The factors with the levels that the file uses, and each row's choice among them."""
    rows, separator = _read_rows(path)
    cells = _columns(path, rows, [factor.name for factor in factors])
    mark = decimal_mark(cell for name, dial in dials.items() if dial.numeric for cell in cells[name].values())
    problems: list[Problem] = []
    filled, columns = [], []
    for factor in factors:
        meanings: dict[str, Level] = {}
        for number, cell in cells[factor.name].items():
            if cell not in meanings and len(problems) < _MOST_PROBLEMS:
                place = f"{path}, row {number}, column {factor.name}"
                try:
                    meanings[cell] = _level(factor, dials.get(factor.name), cell, mark, separator, place)
                except InputError as error:
                    problems.extend(error.problems)
        if problems:
            continue
        # Two spellings of a number are one level. The study file's order comes first.
        used = {level.label: level for level in meanings.values()}
        labels = dict.fromkeys([*(level.label for level in factor.levels if level.label in used), *used])
        position = {label: at for at, label in enumerate(labels)}
        filled.append(replace(factor, levels=[used[label] for label in labels]))
        columns.append([position[meanings[cell].label] for cell in cells[factor.name].values()])
    if problems:
        raise InputError(problems)
    return filled, list(zip(*columns, strict=True))


def _read_rows(path: Path) -> tuple[Rows, str]:
    """The rows that are not empty, and the separator."""
    text = read_text(path)
    declared = re.match(r'"?sep=(.)"?\n', text)
    header = text.lstrip().partition("\n")[0]
    separator = declared[1] if declared else find_header(header, len)[0]
    if not declared and separator not in header:
        separator = "\t"  # a single column, in which a comma is a decimal comma
    rows = enumerate(split_rows(text, separator, str(path))[bool(declared) :], 1)
    return {number: cells for number, row in rows if any(cells := [cell.strip() for cell in row])}, separator


def _columns(path: Path, rows: Rows, names: Sequence[str]) -> dict[str, dict[int, str]]:
    """Each factor's cells by row number."""
    if len(rows) < 2:
        raise InputError.at(str(path), "lists no run; it needs a row of factor names, then a row for each run")
    if len(rows) > MOST_RUNS + 1:
        raise InputError.at(str(path), f"lists {len(rows) - 1:,} runs, and a study can have {MOST_RUNS:,}")
    top, *numbers = rows
    header, place = [name.lower() for name in rows[top]], f"{path}, row {top}"
    problems = [Problem(place, not_one_of(name, names, "a factor")) for name in header if name and name not in names]
    problems += [Problem(place, f"needs one column {name!r}") for name in names if header.count(name) != 1]
    for number in numbers:
        surplus = [cell for at, cell in enumerate(rows[number]) if cell and not (at < len(header) and header[at])]
        if surplus and len(problems) < _MOST_PROBLEMS:
            message = f"the cell {surplus[0]!r} is under no column; does a number or name hold the separator?"
            problems.append(Problem(f"{path}, row {number}", message))
    if problems:
        raise InputError(problems)
    return {
        name: {number: rows[number][at] if at < len(rows[number]) else "" for number in numbers}
        for at, name in enumerate(header)
        if name
    }


def _level(factor: Factor, dial: Dial | None, cell: str, mark: str | None, separator: str, place: str) -> Level:
    if not cell:
        raise InputError.at(place, "is blank, and every run needs a level of each factor")
    if dial is not None:
        return dial.level(_number(cell, mark, separator, place) if dial.numeric else cell, place)
    if found := levels_named(factor, cell):
        return factor.levels[found[0]]
    raise InputError.at(place, not_a_level(factor, cell))


def _number(cell: str, mark: str | None, separator: str, place: str) -> float | str:
    """`mark` is the decimal mark that the file's numbers show, if any. What is no number stays text."""
    # As in a model's tables, commas between cells go with a decimal point.
    if mark is None and is_ambiguous(cell) and not (separator == "," and "." in cell):
        low, high = sorted((float(plain(cell, either) or 0) for either in ".,"), key=abs)
        raise InputError.at(place, f"is {cell} meant as {low:.12g} or {high:.12g}? Write {cell}0 or {high:.12g}")
    written = plain(cell, mark or ".")
    if written is None and marks_allowing(cell):
        raise InputError.at(place, f"{cell!r} does not fit the decimal mark of this file's other numbers")
    return cell if written is None else float(written)
