"""Finds the run that a user means: by its id, by the start of its id, or by its levels."""

import math
import re
from collections.abc import Mapping, Sequence

from etnam_core.errors import InputError, abridged, suggestion

from .study import Factor, Level, Study

_MOST_RUNS, _MOST_LEVELS = 20, 12  # in a message
_NEXT_NAME = re.compile(r",(?=[^,=]*=)")  # any other comma is part of a level


def find_run(study: Study, run: str | Mapping[str, object], place: str) -> int:
    """The position of the one run that is meant. Levels are text, as in "wagons=60,bridge=closed", or a mapping.

    Factors that make no difference to which run it is may be left out.
    """
    if isinstance(run, str) and "=" not in run:
        return _by_id(study, run, place)
    named = (
        _named_levels(study, run, place) if isinstance(run, str) else [(name, _typed(one)) for name, one in run.items()]
    )
    factors = {factor.name: at for at, factor in enumerate(study.factors)}
    wanted: dict[int, set[int]] = {}
    for typed, level in named:
        name = typed.lower()
        if name in factors:
            if factors[name] in wanted:
                raise InputError.at(place, f"the factor {name} is given twice")
            wanted[factors[name]] = _levels(study.factors[factors[name]], level, place)
        elif name == "objective":
            _levels(Factor(name, name, [Level(study.objective)]), level, place)
        else:
            known = f"; the factors are {', '.join(factors)}" if factors else "; the study has none"
            raise InputError.at(place, f"there is no factor {typed!r}{suggestion(typed, factors) or known}")
    found = [
        at for at, choices in enumerate(study.choices) if all(choices[one] in levels for one, levels in wanted.items())
    ]
    asked = ",".join(f"{name}={level}" for name, level in named)
    if not found:
        message = f"no run has {asked}: the study's design leaves that combination out; `etnam plan` lists its runs"
        raise InputError.at(place, message)
    return _only(study, found, f"runs match {asked!r}; add the levels that tell them apart, or give an id", place)


def run_levels(study: Study, run: int) -> str:
    """As `find_run` reads them."""
    return ",".join(f"{name}={level}" for name, level in study.levels(run).items())


def _by_id(study: Study, prefix: str, place: str) -> int:
    start = prefix.strip().lower()
    found = [run for run, run_id in enumerate(study.run_ids) if run_id.startswith(start)] if start else []
    if not found:
        other = f"give a run's levels, as in {run_levels(study, 0)}" if study.factors else ""
        advice = other or f"the only run is {study.run_ids[0]}"
        raise InputError.at(place, f"no run ids begin with {prefix!r}; {advice}")
    return _only(study, found, f"run ids begin with {prefix!r}", place)


def _only(study: Study, found: Sequence[int], complaint: str, place: str) -> int:
    if len({study.run_ids[run] for run in found}) == 1:
        return found[0]
    lines = [f"{study.run_ids[run]}  {run_levels(study, run)}" for run in found[:_MOST_RUNS]]
    if len(found) > _MOST_RUNS:
        lines.append(f"and {len(found) - _MOST_RUNS:,} more")
    error = InputError.at(place, f"{len(found):,} {complaint}:")
    error.listed = tuple(lines)
    raise error


def _named_levels(study: Study, text: str, place: str) -> list[tuple[str, str]]:
    factors = {factor.name: factor for factor in study.factors}
    parts, named = _NEXT_NAME.split(text.strip().removesuffix(",")), []
    while parts:
        name, equals, level = parts.pop(0).partition("=")
        if not equals or "," in name:
            raise InputError.at(place, f"{name.split(',')[0]!r} needs its factor's name before it, as in NAME=LEVEL")
        if factor := factors.get(name.strip().lower()):
            # A case may be called "a=1,b=2".
            labels = {one.label for one in factor.levels}
            longer = [",".join([level, *parts[:count]]).strip() for count in range(len(parts) + 1)]
            count = max((count for count, label in enumerate(longer) if label in labels), default=0)
            level, parts = ",".join([level, *parts[:count]]), parts[count:]
        named.append((name.strip(), level.strip()))
    return named


def _typed(level: object) -> str:
    if level is None:
        return "unlimited"
    return str(level).lower() if isinstance(level, bool) else str(level)


def _levels(factor: Factor, typed: str, place: str) -> set[int]:
    """A number may be given as it is printed, which is to fewer digits than a sample has."""
    try:
        value = math.inf if typed.lower() == "unlimited" else float(typed)
    except ValueError:
        value = math.nan
    exact = None if value == math.inf else value
    shown = [str(level) for level in factor.levels]
    found = (
        {at for at, level in enumerate(factor.levels) if level.label in (typed, exact)}
        or {at for at, text in enumerate(shown) if text.strip() == typed}
        or {at for at, text in enumerate(shown) if text.strip().casefold() == typed.casefold()}
    )
    if not found:
        names = list(dict.fromkeys(shown))
        hint = "" if factor.kind == "numbers" else suggestion(typed, names)
        listed = f"; its levels are {abridged(names, _MOST_LEVELS)}"
        raise InputError.at(place, f"{factor.name} has no level {typed!r}{hint or listed}")
    return found
