"""The `table` design: a file with a column for each factor and a row for each run."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from etnam_core.errors import InputError, Problem
from etnam_core.input.numbers import decimal_mark, plain
from etnam_core.input.text import read_rows
from runner.study.designs import Choices, levels_named, not_a_level
from runner.study.factors import Dial
from runner.study.file import not_one_of
from runner.study.study import Factor


def read_runs(path: Path, factors: Sequence[Factor], dials: Mapping[str, Dial]) -> tuple[list[Factor], list[Choices]]:
    """The factors with the levels that the file uses, and each row's choice among them."""
    header, *rows = read_rows(path) or [[]]
    header = [name.lower() for name in header]
    names = [factor.name for factor in factors]
    problems = [Problem(str(path), not_one_of(name, names, "a factor")) for name in header if name not in names]
    problems += [Problem(str(path), f"needs one column {name!r}") for name in names if header.count(name) != 1]
    if not rows:
        problems.append(Problem(str(path), "lists no run"))
    if problems:
        raise InputError(problems)
    cells = {name: [row[at] if at < len(row) else "" for row in rows] for at, name in enumerate(header)}
    mark = decimal_mark(cell for name, dial in dials.items() if dial.numeric for cell in cells[name]) or "."
    filled, columns = [], []
    for factor in factors:
        dial, levels, chosen = dials.get(factor.name), list(factor.levels), {}
        for number, cell in enumerate(cells[factor.name], 1):
            if cell in chosen:
                continue
            place = f"{path}, run {number}, column {factor.name}"
            try:
                if dial is not None:
                    written = plain(cell, mark) if dial.numeric else None
                    chosen[cell] = len(levels)
                    levels.append(dial.level(cell if written is None else float(written), place))
                elif found := levels_named(factor, cell):
                    chosen[cell] = found[0]
                else:
                    raise InputError.at(place, not_a_level(factor, cell))
            except InputError as error:
                problems.extend(error.problems)
        filled.append(replace(factor, levels=levels))
        columns.append([chosen.get(cell, 0) for cell in cells[factor.name]])
    if problems:
        raise InputError(problems)
    return filled, list(zip(*columns, strict=True))
