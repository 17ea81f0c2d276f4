"""Chooses the method for each factor, and ranks the factors and the levels of an `each`."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import TypeVar

import numpy as np

from ...study import Factor
from . import matched
from .correlated import correlate, independent
from .matched import Response, rounded
from .outcomes import Outcomes, sizes
from .pairs import Pairs, is_pair, rank_pairs

CORRELATION, CONFOUNDED = "rank correlation", "confounded"
T = TypeVar("T")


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
    cost: Response | None = None  # only where penalties are paid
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
    together = _moving_together(outcomes, design)
    found = [_matched(outcomes, at, design) for at in range(len(outcomes.factors)) if at not in together]
    found += _unmatched(outcomes, together, design)
    found.sort(key=lambda effect: (not effect.known, -(effect.value.size or 0), -(effect.shortfall.size or 0)))
    # A correlation has no unit, so size settles only where correlated factors stand among the others.
    places = [at for at, effect in enumerate(found) if effect.value.correlation is not None]
    strongest = sorted((found[at] for at in places), key=lambda effect: -abs(effect.value.correlation or 0))
    for at, effect in zip(places, strongest, strict=True):
        found[at] = effect
    return found


def _moving_together(outcomes: Outcomes, design: str) -> list[int]:
    """The factors that the design does not change while it holds the others still."""
    if design in ("grid", "one-at-a-time"):
        return []
    together, every_run = [], np.ones(len(outcomes.runs), bool)
    for at, factor in enumerate(outcomes.factors):
        paired = matched.has_partner(outcomes.others(at), every_run)
        if 2 * len(np.unique(outcomes.levels[at][paired])) <= len(factor.levels):
            together.append(at)
    numeric = [at for at, factor in enumerate(outcomes.factors) if factor.kind == "numbers"]
    if design in ("lhs", "sobol") and numeric and not together:
        # A lone sampled factor makes a grid with the listed ones. Either method is sound there.
        return [max(numeric, key=lambda at: len(outcomes.factors[at].levels))]
    return together


def _matched(outcomes: Outcomes, at: int, design: str) -> Effect:
    factor, level, setting = outcomes.factors[at], outcomes.levels[at], outcomes.others(at)
    base = outcomes.bases[at]
    has_none = factor.kind == "each" and not factor.levels[base].edits

    def response(values: np.ndarray) -> Response:
        if factor.kind == "numbers":
            return matched.along_numbers(level, setting, values, base, sizes(factor))
        return (matched.against if has_none else matched.between_cases)(level, setting, values, base)

    method = "swing" if design == "one-at-a-time" else "main effect"
    effect = Effect(factor, level, method, *_responses(outcomes, response))
    if not has_none:
        return effect
    return replace(effect, losses=_losses(outcomes, effect, setting, base), pairs=rank_pairs(outcomes, at, setting))


def _responses(outcomes: Outcomes, response: Callable[[np.ndarray], T]) -> tuple[T, T, T | None]:
    cost = response(outcomes.cost) if outcomes.pays_penalties else None
    return response(outcomes.value), response(outcomes.shortfall), cost


def _losses(outcomes: Outcomes, effect: Effect, setting: np.ndarray, none: int) -> Losses:
    level, value, shortfall = effect.level, effect.value, effect.shortfall

    def count(runs: np.ndarray) -> np.ndarray:
        return np.bincount(level[runs], minlength=len(value.change))

    before = matched.beside(level, setting, outcomes.shortfall, none)
    was_optimal = ~np.isnan(matched.beside(level, setting, outcomes.value, none))
    further = outcomes.shortfall > before * (1 + 1e-7)
    breaks = count((outcomes.status == "infeasible") & (was_optimal | further))
    known = ~np.isnan(shortfall.change)
    short = np.where(breaks > 0, shortfall.change, 0.0)
    order = np.lexsort([-rounded(outcomes.harm * value.change), -rounded(short), breaks == 0, ~known])
    order = order[(order != none) & ~is_pair(effect.factor)[order]]
    compared = count(~np.isnan(outcomes.shortfall - before))
    optimal, added = count(was_optimal & ~np.isnan(outcomes.value)), np.nan_to_num(shortfall.change[order])
    return Losses(order, int(known[order].sum()), breaks, compared, optimal, bool(added.any()))


def _unmatched(outcomes: Outcomes, together: list[int], design: str) -> Iterator[Effect]:
    scales = {} if design == "zip" else {at: _scale(outcomes.factors[at]) for at in together}
    ordered = {at: scale for at, scale in scales.items() if scale is not None}
    found: dict[int, tuple[Response, Response, Response | None]] = {}
    if ordered:
        group = outcomes.settings(at for at in range(len(outcomes.factors)) if at not in ordered)
        steps, levels = list(ordered.values()), [outcomes.levels[at] for at in ordered]
        value, shortfall, cost = _responses(outcomes, lambda values: correlate(steps, levels, group, values))
        found = {at: (value[n], shortfall[n], cost[n] if cost else None) for n, at in enumerate(ordered)}
        if design == "table":
            apart = independent([step[level] for step, level in zip(steps, levels, strict=True)], group)
            found = {at: found[at] for at, is_apart in zip(ordered, apart, strict=True) if is_apart}
    for at in together:
        factor = outcomes.factors[at]
        nothing = matched.unknown(len(factor.levels))
        responses = found.get(at, (nothing, nothing, None))
        yield Effect(factor, outcomes.levels[at], CORRELATION if at in found else CONFOUNDED, *responses)


def _scale(factor: Factor) -> np.ndarray | None:
    """[level] numbers that put the levels in order, if there are such."""
    if factor.kind == "numbers" and np.isfinite(size := sizes(factor)).all():
        return size
    return np.arange(2.0) if len(factor.levels) == 2 else None
