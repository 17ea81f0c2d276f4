"""Which levels go together in a run."""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Collection, Iterable, Mapping, Sequence
from itertools import product
from typing import Any

from etnam_core.errors import InputError, Problem, suggestion
from etnam_core.model import as_text

from .factors import MOST_RUNS, is_number
from .file import not_one_of
from .study import Factor

Choices = tuple[int, ...]
_MOST_PROBLEMS = 50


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
    finders = {factor.name: LevelFinder(factor) for factor in factors} if exclude else {}
    rules: dict[tuple[int, ...], list[list[set[int]]]] = {}  # by the positions of the factors that they name
    problems: list[Problem] = []
    for number, entry in enumerate(exclude, 1):
        here, rule = f"{place} {number}", dict[int, set[int]]()
        if not entry:
            problems.append(Problem(here, "names no factor"))
        for name, typed in entry.items():
            if name not in positions:
                problems.append(Problem(here, not_one_of(name, positions, "a factor")))
                continue
            levels = rule[positions[name]] = set()
            for value in typed if isinstance(typed, list) else [typed]:
                if not (found := finders[name].named(value)) and len(problems) < _MOST_PROBLEMS:
                    problems.append(Problem(here, not_a_level(factors[positions[name]], value)))
                levels.update(found)
        rules.setdefault(tuple(rule), []).append(list(rule.values()))
    if problems:
        raise InputError(problems)
    kept = list(choices)
    for named, alike in rules.items():
        parts = [tuple(run[position] for position in named) for run in kept]
        dropped = _matched(set(parts), alike)
        kept = [run for run, part in zip(kept, parts, strict=True) if part not in dropped]
    if not kept:
        raise InputError.at(place, "leaves no run")
    return kept


def _matched(parts: Collection[Choices], rules: Iterable[Sequence[set[int]]]) -> set[Choices]:
    """Each rule's combinations are listed, unless there are more of them than of `parts` to test."""
    matched: set[Choices] = set()
    for rule in rules:
        if math.prod(map(len, rule)) <= len(parts):
            matched.update(product(*rule))
        else:
            matched.update(part for part in parts if all(map(set.__contains__, rule, part)))
    return matched


def not_a_level(factor: Factor, value: Any) -> str:
    hint = suggestion(str(value), map(str, factor.levels))
    numbers = [level.label for level in factor.levels if isinstance(level.label, float)]
    if numbers and is_number(value):
        hint = f"; did you mean {min(numbers, key=lambda number: abs(number - value)):.12g}?"
    return f"{value!r} is not a level of {factor.name}{hint}"


class LevelFinder:
    """Finds a factor's levels by what a user types, without going through them all."""

    def __init__(self, factor: Factor) -> None:
        self._is_numeric = factor.kind == "numbers"
        self._numbers = sorted((one.label, at) for at, one in enumerate(factor.levels) if isinstance(one.label, float))
        self._texts: dict[str, list[int]] = {}
        self._folded: dict[str, list[int]] = {}
        for at, text in enumerate(map(str, factor.levels)):
            self._texts.setdefault(text, []).append(at)
            self._folded.setdefault(as_text(text).casefold(), []).append(at)

    def named(self, value: Any) -> list[int]:
        if self._is_numeric and is_number(value):
            slack = abs(value) * 1e-11
            first = bisect_left(self._numbers, (value - slack, 0))
            last = bisect_right(self._numbers, (value + slack, math.inf))
            return sorted(at for _, at in self._numbers[first:last])
        text = str(value).lower() if isinstance(value, bool) else str(value)
        return self._texts.get("unlimited" if self._is_numeric and text == "inf" else text, [])

    def in_any_case(self, text: str) -> list[int]:
        return self._folded.get(text.casefold(), [])
