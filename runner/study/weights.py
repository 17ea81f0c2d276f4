"""Reads a factor's `weights`, which say how likely each of its levels is."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from etnam_core.errors import InputError
from etnam_core.words.figures import counted

from .file import not_one_of, some_names
from .study import Factor

_WIDEST_RATIO = 1e15


def with_weights(factor: Factor, typed: Mapping[str, Any], place: str) -> Factor:
    """`typed` is the factor's section."""
    given, names = typed["weights"], list(map(str, factor.levels))
    if typed.get("combinations") == 2:
        raise InputError.at(place, "the pairs of combinations = 2 have no weights; list the levels as cases")
    if not names:
        raise InputError.at(place, "needs listed levels to weigh; list them, or give the range its steps")
    if isinstance(given, dict):
        if unknown := [name for name in given if name not in names]:
            raise InputError.at(place, not_one_of(unknown[0], names, f"a level of {factor.name}"))
        if missing := [name for name in names if name not in given]:
            raise InputError.at(place, f"has no weight for {some_names(missing)}; give one for each level")
        given = [given[name] for name in names]
    if not isinstance(given, list):
        raise InputError.at(place, f"must list a number for each level, as in weights = [3, 1], not {given!r}")
    if len(given) != len(names):
        counts = f"{counted(len(given), 'weight')} for {counted(len(names), 'level')}"
        raise InputError.at(place, f"has {counts} ({some_names(names)}); give one for each, in that order")
    for name, weight in zip(names, given, strict=True):
        if type(weight) not in (int, float) or not 0 < weight < math.inf:
            advice = "; leave out a level that is not to count" if weight == 0 else ""
            raise InputError.at(place, f"the weight of {name!r} must be a number above 0, not {weight!r}{advice}")
    if min(given) < max(given) / _WIDEST_RATIO:
        raise InputError.at(place, f"{min(given)!r} is too small to count beside {max(given)!r}; leave that level out")
    levels = [replace(level, weight=weight / max(given)) for level, weight in zip(factor.levels, given, strict=True)]
    return replace(factor, levels=levels)
