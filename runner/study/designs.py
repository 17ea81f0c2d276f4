"""Which levels go together in a run."""

import math
from collections.abc import Iterable, Mapping, Sequence
from itertools import product
from typing import Any

from etnam_core.errors import InputError, Problem, suggestion
from runner.study.factors import MOST_RUNS, is_number
from runner.study.file import not_one_of
from runner.study.study import Factor

Choices = tuple[int, ...]


def choose(design: str, factors: Sequence[Factor], place: str) -> Iterable[Choices]:
    sizes = [len(factor.levels) for factor in factors]
    if not factors:
        return [()]
    if design == "zip":
        if len(set(sizes)) > 1:
            listed = ", ".join(f"{factor.name} has {len(factor.levels)}" for factor in factors)
            raise InputError.at(place, f"zip needs the same number of levels in every factor, but {listed}")
        return [(level,) * len(sizes) for level in range(sizes[0])]
    check_count(math.prod(sizes) if design == "grid" else 1 + sum(sizes) - len(sizes), place, "levels")
    if design == "grid":
        return product(*map(range, sizes))
    base = (0,) * len(sizes)
    moved = ((*base[:at], level, *base[at + 1 :]) for at, size in enumerate(sizes) for level in range(1, size))
    return [base, *moved]


def check_count(runs: int, place: str, cause: str) -> None:
    if runs > MOST_RUNS:
        raise InputError.at(place, f"this makes {runs:,} runs, and a study can have {MOST_RUNS:,}; use fewer {cause}")


def without(
    choices: Iterable[Choices], exclude: Sequence[Mapping[str, Any]], factors: Sequence[Factor], place: str
) -> list[Choices]:
    """Drop each run that has all the levels of one `exclude` entry."""
    positions = {factor.name: position for position, factor in enumerate(factors)}
    kept, problems = list(choices), []
    for number, entry in enumerate(exclude, 1):
        here, rule = f"{place} {number}", []
        if not entry:
            problems.append(Problem(here, "names no factor"))
        for name, typed in entry.items():
            if name not in positions:
                problems.append(Problem(here, not_one_of(name, positions, "a factor")))
                continue
            factor, levels = factors[positions[name]], set()
            for value in typed if isinstance(typed, list) else [typed]:
                if not (found := levels_named(factor, value)):
                    problems.append(Problem(here, not_a_level(factor, value)))
                levels.update(found)
            rule.append((positions[name], levels))
        kept = [run for run in kept if not all(run[position] in levels for position, levels in rule)]
    if problems:
        raise InputError(problems)
    if not kept:
        raise InputError.at(place, "leaves no run")
    return kept


def not_a_level(factor: Factor, value: Any) -> str:
    hint = suggestion(str(value), map(str, factor.levels))
    numbers = [level.label for level in factor.levels if isinstance(level.label, float)]
    if numbers and is_number(value):
        hint = f"; did you mean {min(numbers, key=lambda number: abs(number - value)):.12g}?"
    return f"{value!r} is not a level of {factor.name}{hint}"


def levels_named(factor: Factor, value: Any) -> list[int]:
    if factor.kind == "numbers" and is_number(value):
        labels = enumerate(level.label for level in factor.levels)
        return [at for at, label in labels if isinstance(label, float) and math.isclose(label, value, rel_tol=1e-11)]
    text = str(value).lower() if isinstance(value, bool) else str(value)
    text = "unlimited" if factor.kind == "numbers" and text == "inf" else text
    return [at for at, level in enumerate(factor.levels) if str(level) == text]
