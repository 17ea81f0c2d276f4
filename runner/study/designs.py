"""Which levels go together in a run, and how many runs that may make."""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import combinations, product
from typing import Any

import numpy as np

from etnam_core.errors import InputError, Problem, suggestion
from etnam_core.model import as_text

from .factors import MOST_RUNS, Dial, is_number
from .file import not_one_of
from .keys import StudyFile
from .study import Factor, Level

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
    check_size(design, sizes, place, "use fewer levels")
    if design == "grid":
        return product(*map(range, sizes))
    base = (0,) * len(sizes)
    moved = ((*base[:at], level, *base[at + 1 :]) for at, size in enumerate(sizes) for level in range(1, size))
    return [base, *moved]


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
        dropped = _excluded(set(parts), alike)
        kept = [run for run, part in zip(kept, parts, strict=True) if part not in dropped]
    if not kept:
        raise InputError.at(place, "leaves no run")
    return kept


def _excluded(parts: Collection[Choices], rules: Iterable[Sequence[set[int]]]) -> set[Choices]:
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


def draw(
    design: str, samples: int, seed: int, factors: Sequence[Factor], dials: Mapping[str, Dial], place: str
) -> tuple[list[Factor], list[Choices]]:
    """The factors, with a level for each sample where they have an interval, and each run's choice among them."""
    # By name, so that moving a factor in the file leaves the samples, and so the runs, as they were.
    intervals = {name: dial.interval for name, dial in sorted(dials.items()) if dial.interval}
    if not intervals:
        example = "scale = { from = 0.8, to = 1.2 }"
        raise InputError.at(place, f"{design} needs a factor with an interval and no steps, as in {example}")
    listed = [range(1 if factor.name in intervals else len(factor.levels)) for factor in factors]
    check_size(design, list(map(len, listed)), place, "use fewer samples or levels", samples)
    levels = {
        name: [dials[name].level(value, place) for value in _spread(shares, *intervals[name])]
        for name, shares in zip(intervals, _shares(design, samples, len(intervals), seed).T, strict=True)
    }
    drawn = [factor.name in intervals for factor in factors]
    choices = [
        tuple([sample if is_drawn else level for is_drawn, level in zip(drawn, crossed, strict=True)])
        for crossed in product(*listed)
        for sample in range(samples)
    ]
    return [replace(factor, levels=levels.get(factor.name, factor.levels)) for factor in factors], choices


def imbalance(design: str, samples: int) -> str | None:
    """A warning for a number of samples that wastes the design's evenness."""
    above = 1 << (samples - 1).bit_length()
    if design != "sobol" or above == samples:
        return None
    return f"sobol covers the intervals most evenly with a power of 2, such as {above // 2} or {above}"


def _shares(design: str, samples: int, dimensions: int, seed: int) -> np.ndarray:
    from scipy.stats import qmc  # takes most of a second

    if design == "lhs":
        return qmc.LatinHypercube(dimensions, rng=seed).random(samples)
    return qmc.Sobol(dimensions, rng=seed).random_base2((samples - 1).bit_length())[:samples]


def _spread(shares: np.ndarray, first: float, last: float) -> list[float]:
    """To the 12 digits that are shown, so that a level typed back is the same level, and its run the same run."""
    low, high = sorted((first, last))
    rounded = [float(f"{value:.12g}") for value in (low * (1 - shares) + high * shares).tolist()]
    return np.clip(rounded, low, high).tolist()


def with_combinations(file: StudyFile, factors: Sequence[Factor], place: str) -> list[Factor]:
    """`combinations = 2` adds a level for each pair of rows. The runs are counted first, as they may be millions."""
    paired = {one.name for one in factors if one.kind == "each" and file.factors[one.name].get("combinations") == 2}
    if paired:
        sizes = [len(one.levels) + (math.comb(len(one.levels) - 1, 2) if one.name in paired else 0) for one in factors]
        advice = f"the pairs of {' and '.join(sorted(paired))} are too many, so match fewer rows with where"
        check_size(file.design, [max(size, 1) for size in sizes], place, advice, file.samples or 1)
    return [
        replace(one, levels=[*one.levels, *_pair_levels(one.levels)]) if one.name in paired else one for one in factors
    ]


def _pair_levels(levels: Sequence[Level]) -> Iterator[Level]:
    """A pair holds the edits of both its rows. Brackets keep its name apart from others where an id contains +."""
    taken = {str(level) for level in levels}
    for first, second in combinations(levels[1:], 2):
        names = [f"({name})" if "+" in name else name for name in (str(first), str(second))]
        while (label := "+".join(names)) in taken:
            names = [f"({name})" for name in names]
        taken.add(label)
        yield Level(label, [*first.edits, *second.edits])


def check_declared_size(file: StudyFile, place: str) -> None:
    check_size(file.design, [_fewest_levels(typed) for typed in file.factors.values()], place, "use fewer levels")


def check_size(design: str, sizes: Sequence[int], place: str, advice: str, samples: int = 1) -> None:
    """`sizes` are the factors' numbers of levels."""
    counts = {"zip": max(sizes, default=1), "one-at-a-time": 1 + sum(sizes) - len(sizes), "table": 1}
    count = counts.get(design, samples * math.prod(sizes))
    if count > MOST_RUNS:
        runs = f"{count:,}" if count < 10**30 else "more than 10^30"
        raise InputError.at(place, f"this makes {runs} runs, and a study can have {MOST_RUNS:,}; {advice}")
    if sum(sizes) > 2 * MOST_RUNS:
        levels = f"the factors have {sum(sizes):,} levels, and the limit is {2 * MOST_RUNS:,}"
        raise InputError.at(place, f"{levels}; {advice}")


def _fewest_levels(typed: Any) -> int:
    """1 where only the model can tell, or where the factor is faulty, which reading it will report."""
    if not isinstance(typed, dict):
        return max(len(typed), 1) if isinstance(typed, list) else 1
    for key in ("set", "scale", "add", "during", "cases"):
        given = typed.get(key)
        if isinstance(given, list) or (key == "cases" and isinstance(given, dict)):
            return max(len(given), 1)
        if isinstance(given, dict) and isinstance(given.get("steps"), int):
            return max(given["steps"], 1)
    return 1
