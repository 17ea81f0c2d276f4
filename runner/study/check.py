"""Finds, before anything is solved, the runs whose model is invalid and the edits that touch nothing."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import product

import numpy as np

from etnam_core.errors import InputError, Problem
from etnam_core.model import (
    KEYS,
    Model,
    check_penalties,
    explain_no_match,
    has_penalties,
    matching_rows,
    objective_kind,
    parse_edit,
    scheduled,
)

from .keys import SAMPLED
from .study import EditFields, Factor, Study
from .variants import Variants

_MOST_PROBLEMS = 20
_MOST_EXTREMES = 4096
_MOST_SEARCHED = 2_000_000  # links, over all the runs whose penalties take a search
_LEAST_SEARCH = 2000  # links that take as long as starting a search

_COUNTS_OF_PERIODS = ("links.transit", "commodities.shelf_life")
_OPEN_OR_SHUT = (
    *("links.capacity", "supplies.amount", "stocks.initial", "demands.amount", "commodities.open_amount"),
    *("plants.capacity", "recipes.makes"),
)


@dataclass
class Reach:
    """How many rows an edit touches. Earlier edits can make that differ from run to run."""

    place: str
    edit: EditFields
    fewest: int
    most: int


def check_runs(study: Study, model: Model, source: str) -> tuple[list[Reach], list[Problem]]:
    """Each edit's reach, and warnings.

    A large study is judged by its factors' extremes: a value in range at both ends is in range between them.
    """
    variants = Variants(model, study, source)
    base = variants.base(study.objective_of(0)) or model
    # Whether a penalty outweighs a trip's hours depends on which link is gone.
    is_retimed = not model._objective.in_time and any(
        objective_kind(study.objective_of(run)).in_time for run in range(len(study.choices))
    )
    is_searched = is_retimed and has_penalties(base)
    stand_ins = [range(len(one.levels)) if is_searched else _stand_ins(study, one, base) for one in study.factors]
    extremes = [
        sorted(set(levels)) if factor.kind == "each" else _extremes(study, factor)
        for factor, levels in zip(study.factors, stand_ins, strict=True)
    ]
    combinations, trial = math.prod(map(len, extremes)), None
    if study.design in SAMPLED and combinations > _MOST_EXTREMES:
        trial = _Trial(study, variants, model, _outermost(study, extremes))
    elif combinations < len(study.choices):
        trial = _Trial(study, variants, model, product(*extremes))
        runs = set(map(tuple, study.choices))
        # A bad combination need not be a run, and an edit that misses every extreme may match between them.
        if real := [choices for choices in trial.invalid if choices in runs]:
            trial = _Trial(study, variants, model, real)
        elif trial.invalid or not all(reach.most for reach in trial.reaches.values()):
            trial = None
    trial = trial or _Trial(study, variants, model, _unlike_runs(study, stand_ins))
    if trial.problems:
        raise InputError(trial.problems.values())
    unmatched = [
        explain_no_match(
            model if reach.place.startswith("edits") else base, parse_edit(reach.edit, f"{source}, {reach.place}")
        )
        for reach in trial.reaches.values()
        if not reach.most
    ]
    if unmatched:
        raise InputError(unmatched)
    sections = ["edits", *(f"factors.{factor.name}" for factor in study.factors)]
    reaches = sorted(trial.reaches.values(), key=lambda reach: sections.index(_section(reach.place)))
    fresh = [told for warning, told in trial.warnings.items() if warning not in model.warnings]
    return reaches, fresh[:_MOST_PROBLEMS]


class _Trial:
    def __init__(self, study: Study, variants: Variants, written: Model, runs: Iterable[Sequence[int]]) -> None:
        self.reaches: dict[str, Reach] = {}
        self.invalid: list[tuple[int, ...]] = []
        self.problems: dict[Problem, Problem] = {}
        self.warnings: dict[Problem, Problem] = {}
        searched, passed = 0, None
        for choices in runs:
            try:
                model, touched = variants.build(choices)
                is_retimed = model._objective.in_time and not written._objective.in_time
                if is_retimed and has_penalties(model) and searched < _MOST_SEARCHED and not _same_trips(model, passed):
                    searched += check_penalties(model) * max(len(model.links), _LEAST_SEARCH)
                    passed = model
                if model._objective.is_flow:
                    from etnam_core.racat.pricing import check_bounded

                    check_bounded(model)
            except InputError as error:
                self.invalid.append(tuple(choices))
                _note(self.problems, error.problems, study, choices)
                if len(self.problems) >= _MOST_PROBLEMS:
                    return
                continue
            _note(self.warnings, model.warnings, study, choices)
            for place, edit, rows in touched:
                reach = self.reaches.setdefault(place, Reach(place, edit, rows, rows))
                reach.fewest, reach.most = min(reach.fewest, rows), max(reach.most, rows)


def _same_trips(one: Model, other: Model | None) -> bool:
    """Whether they have the same hours, penalties and zeros, as in most sweeps of limits, amounts and prices."""

    def facts(model: Model) -> list[np.ndarray]:
        signs = [np.sign(scheduled(model, *change.split("."))) for change in _OPEN_OR_SHUT]
        return [model._rates.hours, model._rates.weight, model._rates.penalty, *signs]

    if other is None or one._index is not other._index:
        return False
    return all(map(partial(np.array_equal, equal_nan=True), facts(one), facts(other)))


def _note(book: dict[Problem, Problem], problems: Iterable[Problem], study: Study, choices: Sequence[int]) -> None:
    """Keep each problem once, with the first run that has it."""
    for problem in problems:
        if problem not in book:
            chosen = zip(study.factors, choices, strict=True)
            levels = ", ".join(f"{factor.name} = {factor.levels[choice]}" for factor, choice in chosen)
            book[problem] = Problem(problem.place, problem.message + (f" (in the run with {levels})" if levels else ""))


def _outermost(study: Study, extremes: Sequence[Sequence[int]]) -> list[Sequence[int]]:
    """For many sampled factors, whose extremes have too many combinations: a run at each extreme of each factor."""
    chosen: set[int] = set()
    for position, levels in enumerate(extremes):
        run_with = {choices[position]: run for run, choices in enumerate(study.choices)}
        chosen.update(run_with[level] for level in levels if level in run_with)
    return [study.choices[run] for run in sorted(chosen)]


def _unlike_runs(study: Study, stand_ins: Sequence[Sequence[int]]) -> Iterable[Sequence[int]]:
    """The runs, less those that differ from an earlier one only by levels with the same stand-in."""
    unlike: dict[tuple[int, ...], Sequence[int]] = {}
    for run in study.choices:
        unlike.setdefault(tuple(levels[level] for levels, level in zip(stand_ins, run, strict=True)), run)
    return unlike.values()


def _stand_ins(study: Study, factor: Factor, base: Model) -> Sequence[int]:
    """For each level, the first that must pass or fail the checks with it.

    Trying each row's removal would take time by the square of the rows. But a link or a demand is as good to remove
    as another of its mode or commodity, if the other factors' edits pick both or neither.
    """
    everything = range(len(factor.levels))
    table = factor.levels[-1].edits[0].get("remove") if factor.kind == "each" and factor.levels[-1].edits else None
    if table not in ("links", "demands") or factor.column:
        return everything
    rows = getattr(base, table)
    groups = (
        (rows["mode"],) if table == "links" else (rows["commodity"], np.isnan(rows["amount"]), rows["origin"] == "")
    )
    traits = [list(group) for group in zip(*groups, strict=True)]
    others = (edit for other in study.factors if other is not factor for edit in _unlike_edits(other))
    for number, edit in enumerate(edit for edit in others if _table(edit) == table and "append" not in edit):
        try:
            picked = np.flatnonzero(matching_rows(base, parse_edit(edit, "")))
        except InputError:  # it picks by what another factor brings
            return everything
        for row in picked if len(picked) < len(rows) else ():
            traits[row].append(number)
    by_key: dict[tuple[str, ...], tuple[object, ...]] = {}  # a pair may be both fixed and open
    for key, trait in zip(zip(*(rows[column] for column in KEYS[table]), strict=True), traits, strict=True):
        by_key[key] = (*by_key.get(key, ()), *trait)
    first: dict[tuple[object, ...], int] = {}
    keys = ([tuple(edit["where"][column] for column in KEYS[table]) for edit in one.edits] for one in factor.levels)
    return [first.setdefault(tuple(by_key.get(key, key) for key in removed), at) for at, removed in enumerate(keys)]


def _unlike_edits(factor: Factor) -> Iterable[EditFields]:
    """The levels of numbers all pick the same rows."""
    return (edit for level in factor.levels[: 1 if factor.kind == "numbers" else None] for edit in level.edits)


def _extremes(study: Study, factor: Factor) -> Sequence[int]:
    everything = range(len(factor.levels))
    if factor.kind != "numbers" or _is_matched_on(study, factor):
        return everything
    numbers = sorted((level.label, at) for at, level in enumerate(factor.levels) if isinstance(level.label, float))
    # Zero and no limit are not just more of the same.
    special = [at for at in everything if not factor.levels[at].label]
    if factor.levels[0].edits[0]["change"] in _COUNTS_OF_PERIODS:  # a fraction may lie between two whole numbers
        return everything
    return sorted({*special, *(at for _, at in numbers[:1] + numbers[-1:])})


def _is_matched_on(study: Study, factor: Factor) -> bool:
    """Whether a later factor picks its rows by a number in the table that this one changes."""
    table = _table(factor.levels[0].edits[0])
    later = study.factors[[other.name for other in study.factors].index(factor.name) + 1 :]
    column = factor.levels[0].edits[0]["change"].partition(".")[2].lower()
    moved = {column, "productivity"} if table == "productivities" else {column}
    return any(
        _table(edit) == table and not moved.isdisjoint({edit.get("from"), *map(str.lower, edit.get("where", {}))})
        for other in later
        for edit in _unlike_edits(other)
    )


def _table(edit: EditFields) -> str:
    return str(edit.get("change") or edit.get("remove") or edit.get("append")).partition(".")[0].lower()


def _section(place: str) -> str:
    return "edits" if place.startswith("edits") else ".".join(place.split(".")[:2])
