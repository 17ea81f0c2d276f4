"""Refuses a study that is too large from what its file says, before a single level is made."""

import math
from collections.abc import Sequence
from typing import Any

from etnam_core.errors import InputError

from .factors import MOST_RUNS
from .file import StudyFile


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
    for key in ("set", "scale", "add", "cases"):
        given = typed.get(key)
        if isinstance(given, list) or (key == "cases" and isinstance(given, dict)):
            return max(len(given), 1)
        if isinstance(given, dict) and isinstance(given.get("steps"), int):
            return max(given["steps"], 1)
    return 1
