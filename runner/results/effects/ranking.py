"""Chooses the method for each factor, and ranks the factors, the levels of an `each` and their pairs."""

import json
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any, TypeVar

import numpy as np

from ...study import Factor
from . import responses
from .closed import without_idle_runs
from .outcomes import Outcomes, sizes
from .responses import Response, correlate, independent, rounded, without_noise
from .weighted import means

CORRELATION, CONFOUNDED = "rank correlation", "confounded"
T = TypeVar("T")


@dataclass(frozen=True)
class Pairs:
    """The pairs of an `each` factor. A figure is the mean over the other factors' settings in which it is known."""

    order: np.ndarray  # the levels that are pairs: the largest excess first, those not known last
    ranked: int  # how many are known
    harmful: int  # how many are worse than the sum of their parts; they come first
    parts: np.ndarray  # [level, 2] the levels of its two rows; -1 for one that has no run
    together: np.ndarray  # [level] change in the objective value, where none, both rows and the pair are all optimal
    excess: np.ndarray  # [level] of that, what the two rows' own changes do not account for
    shortfall_excess: np.ndarray  # [level] the same for shortfall, where all four are answered
    compared: np.ndarray  # [level] runs in which all four are answered
    infeasible: np.ndarray  # [level] of those, infeasible though each row alone is not
    further: np.ndarray  # [level] infeasible with a row alone too, but shorter than the sum
    short: np.ndarray  # [level] optimal, and short though neither row alone is

    @property
    def breaks(self) -> np.ndarray:
        return self.infeasible + self.further

    @property
    def apart(self) -> np.ndarray:
        """[level] the sum of the changes that its two rows make alone."""
        return without_noise(self.together - self.excess, self.together)

    def outcome(self, level: int) -> str:
        kinds = {
            "infeasible only together": self.infeasible,
            "further from feasible": self.further,
            "short only together": self.short,
        }
        runs = self.compared[level]
        for words, counts in kinds.items():
            if counts[level]:
                return words + (f" in {counts[level]:,} of {runs:,} runs" if runs > 1 else "")
        return "worse together"


def is_pair(factor: Factor) -> np.ndarray:
    """[level] of an `each` factor."""
    return np.array([len(level.edits) == 2 for level in factor.levels])


def rank_pairs(outcomes: Outcomes, at: int, setting: np.ndarray) -> Pairs | None:
    factor, level = outcomes.factors[at], outcomes.levels[at]
    paired, size = is_pair(factor), len(factor.levels)
    if not paired.any():
        return None
    parts, runs = _parts(factor), np.flatnonzero(paired[level])
    own = level[runs]
    wanted = np.array([own, *parts[own].T, np.full(len(runs), outcomes.bases[at])])
    four = _runs_at(level, setting, wanted, setting[runs])
    value, shortfall = (np.where(four < 0, np.nan, figures[four]) for figures in (outcomes.value, outcomes.shortfall))
    excess, shortfall_excess = _excess(value), _excess(shortfall)
    answered, optimal = ~np.isnan(shortfall_excess), ~np.isnan(value)

    def count(among: np.ndarray) -> np.ndarray:
        return np.bincount(own[among & answered], minlength=size)

    def mean(figures: np.ndarray, like: np.ndarray) -> np.ndarray:
        known = ~np.isnan(like)
        return means(own[known], figures[known], outcomes.weight[runs[known]], size)

    fine_alone = optimal[1] & optimal[2]
    infeasible = count(~optimal[0] & fine_alone)
    further = count(~optimal[0] & ~fine_alone & (shortfall_excess > 0))
    short = count(optimal[0] & (shortfall[0] > 0) & (shortfall[1] == 0) & (shortfall[2] == 0))
    together, compared = mean(without_noise(value[0] - value[3], value[3]), excess), count(answered)
    excess, shortfall_excess = mean(excess, excess), mean(shortfall_excess, shortfall_excess)
    breaks, harm = infeasible + further > 0, rounded(outcomes.harm * excess)
    harmful = breaks | (short > 0) | (harm > 0)
    order = np.lexsort([-harm, -rounded(np.where(breaks, shortfall_excess, 0)), ~breaks, ~harmful, compared == 0])
    counts = int((compared > 0).sum()), int(harmful.sum())
    figures = together, excess, shortfall_excess, compared, infeasible, further, short
    return Pairs(order[paired[order]], *counts, parts, *figures)


def _parts(factor: Factor) -> np.ndarray:
    """Found by their edits, since a row's name may itself contain +."""
    spelt = [[json.dumps(edit) for edit in level.edits] for level in factor.levels]
    singles = {edits[0]: at for at, edits in enumerate(spelt) if len(edits) == 1}
    return np.array([[singles.get(edit, -1) for edit in edits] if len(edits) == 2 else [-1, -1] for edits in spelt])


def _runs_at(level: np.ndarray, setting: np.ndarray, levels: np.ndarray, settings: np.ndarray) -> np.ndarray:
    """The run that has each of these levels with its setting, or -1."""
    room = setting.max() + 1
    keys, wanted = level * room + setting, levels * room + settings
    order = np.argsort(keys)
    found = order[np.searchsorted(keys, wanted, sorter=order) % len(keys)]
    return np.where(keys[found] == wanted, found, -1)


def _excess(figures: np.ndarray) -> np.ndarray:
    both, first, second, none = figures
    return without_noise((both - first) - (second - none), np.abs(figures).sum(axis=0))


@dataclass(frozen=True)
class Losses:
    """The levels of an `each` factor against its level `none`."""

    order: np.ndarray  # every single row: the most harmful first, those not known last
    ranked: int  # how many are known
    breaks: np.ndarray  # [level] runs that it makes infeasible, or further from feasible
    compared: np.ndarray  # [level] answered runs that have an answered `none` beside them
    optimal: np.ndarray  # [level] of those, where both are optimal
    moves_shortfall: bool


@dataclass(frozen=True)
class Effect:
    factor: Factor
    level: np.ndarray  # [run]
    method: str
    value: Response
    shortfall: Response
    cost: Response | None = None  # only where penalties are paid, or the value is the finish
    finish: Response | None = None  # this and the next only with periods
    late: Response | None = None
    losses: Losses | None = None
    pairs: Pairs | None = None

    @property
    def known(self) -> bool:
        return self.value.known or self.shortfall.known

    @property
    def cost_swing(self) -> float | None:
        """The change in money spent from the level of the lowest value to that of the highest. It may be a fall."""
        if not self.cost or not self.value.size:
            return None
        low, high = self.value.ends
        return float(self.cost.change[high] - self.cost.change[low])


def effects(outcomes: Outcomes, design: str) -> list[Effect]:
    """The largest effect on the objective value first, then on shortfall; those that are not known last."""
    together = moving_together(outcomes, design)
    found = [_matched(outcomes, at, design) for at in range(len(outcomes.factors)) if at not in together]
    found += _unmatched(outcomes, together, design)
    if outcomes.finishes:
        found.sort(key=lambda effect: -((effect.cost and effect.cost.size) or 0))
    found.sort(key=lambda effect: (not effect.known, -(effect.value.size or 0), -(effect.shortfall.size or 0)))
    # A correlation has no unit, so size settles only where correlated factors stand among the others.
    places = [at for at, effect in enumerate(found) if effect.value.correlation is not None]
    strongest = sorted((found[at] for at in places), key=lambda effect: -abs(effect.value.correlation or 0))
    for at, effect in zip(places, strongest, strict=True):
        found[at] = effect
    return found


def moving_together(outcomes: Outcomes, design: str) -> list[int]:
    """The factors that the design does not change while it holds the others still."""
    if design in ("grid", "one-at-a-time"):
        return []
    together, every_run = [], np.ones(len(outcomes.runs), bool)
    for at, factor in enumerate(outcomes.factors):
        paired = responses.has_partner(outcomes.others(at), every_run)
        if 2 * len(np.unique(outcomes.levels[at][paired])) <= len(factor.levels):
            together.append(at)
    numeric = [at for at, factor in enumerate(outcomes.factors) if factor.kind == "numbers"]
    if design in ("lhs", "sobol") and numeric and not together:
        # A lone sampled factor makes a grid with the listed ones. Either method is sound there.
        # It is the one that changes from each run to the next.
        return [max(numeric, key=lambda at: np.count_nonzero(np.diff(outcomes.levels[at])))]
    return together


def _matched(outcomes: Outcomes, at: int, design: str) -> Effect:
    factor, level, setting = outcomes.factors[at], outcomes.levels[at], outcomes.others(at)
    base, telling = outcomes.bases[at], without_idle_runs(outcomes, at, setting)
    has_none = factor.kind == "each" and not factor.levels[base].edits

    def response(values: np.ndarray) -> Response:
        if factor.kind == "numbers":
            return responses.along_numbers(level, setting, values, outcomes.weight, base, sizes(factor))
        return (responses.against if has_none else responses.between_cases)(
            level, setting, values, outcomes.weight, base
        )

    method = "swing" if design == "one-at-a-time" else "main effect"
    effect = Effect(factor, level, method, *_responses(telling, response))
    if not has_none:
        return effect
    return replace(effect, losses=_losses(telling, effect, setting, base), pairs=rank_pairs(outcomes, at, setting))


def _responses(outcomes: Outcomes, response: Callable[[np.ndarray], T]) -> tuple[T, T, T | None, T | None, T | None]:
    cost = response(outcomes.cost) if outcomes.pays_penalties or outcomes.finishes else None
    finish, late = (None if np.isnan(each).all() else response(each) for each in (outcomes.finish, outcomes.late))
    return response(outcomes.value), response(outcomes.shortfall), cost, finish, late


def _losses(outcomes: Outcomes, effect: Effect, setting: np.ndarray, none: int) -> Losses:
    level, value, shortfall = effect.level, effect.value, effect.shortfall

    def count(runs: np.ndarray) -> np.ndarray:
        return np.bincount(level[runs], minlength=len(value.change))

    before = responses.beside(level, setting, outcomes.shortfall, none)
    was_optimal = ~np.isnan(responses.beside(level, setting, outcomes.value, none))
    further = outcomes.shortfall > before * (1 + 1e-7)
    breaks = count((outcomes.status == "infeasible") & (was_optimal | further))
    known = ~np.isnan(shortfall.change)
    short = np.where(breaks > 0, shortfall.change, 0.0)
    cost = [-rounded(effect.cost.change)] if outcomes.finishes and effect.cost else []
    order = np.lexsort([*cost, -rounded(outcomes.harm * value.change), -rounded(short), breaks == 0, ~known])
    order = order[(order != none) & ~is_pair(effect.factor)[order]]
    compared = count(~np.isnan(outcomes.shortfall - before))
    optimal, added = count(was_optimal & ~np.isnan(outcomes.value)), np.nan_to_num(shortfall.change[order])
    return Losses(order, int(known[order].sum()), breaks, compared, optimal, bool(added.any()))


def _unmatched(outcomes: Outcomes, together: list[int], design: str) -> Iterator[Effect]:
    scales = {} if design == "zip" else {at: _scale(outcomes.factors[at]) for at in together}
    ordered = {at: scale for at, scale in scales.items() if scale is not None}
    found: dict[int, tuple[Any, ...]] = {}
    if ordered:
        group = outcomes.settings(at for at in range(len(outcomes.factors)) if at not in ordered)
        steps, levels = list(ordered.values()), [outcomes.levels[at] for at in ordered]
        figures = _responses(outcomes, lambda values: correlate(steps, levels, group, values, outcomes.weight))
        found = {at: tuple(figure[n] if figure else None for figure in figures) for n, at in enumerate(ordered)}
        if design == "table":
            apart = independent([step[level] for step, level in zip(steps, levels, strict=True)], group)
            found = {at: found[at] for at, is_apart in zip(ordered, apart, strict=True) if is_apart}
    for at in together:
        factor = outcomes.factors[at]
        nothing = responses.unknown(len(factor.levels))
        results = found.get(at, (nothing, nothing))
        yield Effect(factor, outcomes.levels[at], CORRELATION if at in found else CONFOUNDED, *results)


def _scale(factor: Factor) -> np.ndarray | None:
    """[level] numbers that put the levels in order, if there are such."""
    if factor.kind == "numbers" and np.isfinite(size := sizes(factor)).all():
        return size
    return np.arange(2.0) if len(factor.levels) == 2 else None
