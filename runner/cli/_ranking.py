"""The short ranking that ends `etnam run`."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from etnam_core.words.figures import counted
from etnam_core.words.text import grid, paragraph

from ..results.effects import CONFOUNDED, Effect, Losses, Outcomes, Pairs, by_objective, effects, rows_of
from ..store.record import STATES, Ledger
from ._printing import tally

_MOST = 5
_DIGITS = 4


def ranking(ledger: Ledger, width: int) -> Iterator[str]:
    for outcomes in by_objective(ledger.study, rows_of(ledger)):
        found = effects(outcomes, ledger.study.design)
        if not found:
            continue
        left_out = tally({state: outcomes.count(state) for state in STATES if state != "optimal"})
        basis = counted(outcomes.count("optimal"), "optimal run") + (f"; left out: {left_out}" if left_out else "")
        yield from ("", f"What matters most under {outcomes.objective} ({basis})")
        known = [effect for effect in found if effect.known]
        if known and not (len(found) == 1 and found[0].losses):
            yield from _factors(known, width)
        if tangled := [effect.factor.name for effect in found if effect.method == CONFOUNDED]:
            yield from paragraph(f"Not ranked, as other factors move in step: {', '.join(tangled)}", width, "  ")
        if bare := [effect.factor.name for effect in found if not effect.known and effect.method != CONFOUNDED]:
            yield from paragraph(f"Not ranked, for too few runs to compare: {', '.join(bare)}", width, "  ")
        for effect in known:
            if effect.losses:
                yield from [""] if len(found) > 1 else []
                yield from _losses(outcomes, effect, effect.losses, width)
            if effect.pairs:
                yield from ("", *_pairs(effect, effect.pairs, width))


def _factors(known: list[Effect], width: int) -> Iterator[str]:
    # A factor that only decides whether there is a plan at all must not drop off the end.
    shortest = max(known, key=lambda effect: effect.shortfall.size or 0)
    shown = [effect for at, effect in enumerate(known) if at < _MOST or effect is shortest]
    columns: dict[str, list[Any]] = {"factor": [effect.factor.name for effect in shown]}
    columns["on objective"] = [effect.value.size for effect in shown]
    if any(effect.cost for effect in shown):
        columns["on cost"] = [effect.cost_swing for effect in shown]
    if shortest.shortfall.size:
        columns["on shortfall"] = [effect.shortfall.size for effect in shown]
    if any(effect.value.correlation is not None for effect in shown):
        rounded = (effect.value.correlation for effect in shown)
        columns["correlation"] = [None if value is None else round(value, 2) for value in rounded]
    else:
        columns["method"] = [effect.method for effect in shown]
    columns["lowest to highest"] = [_ends(effect) for effect in shown]
    yield from grid(columns, width, digits=_DIGITS)
    if len(known) > len(shown):
        yield f"  and {len(known) - len(shown):,} more in effects.parquet"


def _ends(effect: Effect) -> str:
    if not effect.value.size:
        return ""
    labels = (effect.factor.levels[at] for at in effect.value.ends)
    return " to ".join(f"{level.label:.4g}" if isinstance(level.label, float) else str(level) for level in labels)


def _losses(outcomes: Outcomes, effect: Effect, losses: Losses, width: int) -> Iterator[str]:
    shown = losses.order[: min(losses.ranked, _MOST)]
    columns: dict[str, list[Any]] = {effect.factor.name: [str(effect.factor.levels[at]) for at in shown]}
    columns["objective change"] = effect.value.change[shown].tolist()
    if effect.cost:
        columns["cost change"] = effect.cost.change[shown].tolist()
    if losses.moves_shortfall:
        columns["shortfall change"] = effect.shortfall.change[shown].tolist()
    columns["outcome"] = [_outcome(losses, at, outcomes.harm * effect.value.change[at]) for at in shown]
    yield from grid(columns, width, digits=_DIGITS)
    yield from _rest(losses.breaks[losses.order[len(shown) :]])


def _pairs(effect: Effect, pairs: Pairs, width: int) -> Iterator[str]:
    compared = f"{counted(pairs.ranked, 'pair')} compared"
    if not pairs.ranked:
        yield f"  The pairs of {effect.factor.name} are not ranked, for too few runs to compare"
        return
    if not pairs.harmful:
        yield f"  No pair does more harm than the sum of its parts ({compared})"
        return
    yield f"  Pairs that do more harm than the sum of their parts ({pairs.harmful:,} of {compared})"
    shown = pairs.order[: min(pairs.harmful, _MOST)]
    columns: dict[str, list[Any]] = {effect.factor.name: [str(effect.factor.levels[at]) for at in shown]}
    if not np.isnan(pairs.excess[shown]).all():
        columns |= {"together": pairs.together[shown].tolist(), "excess": pairs.excess[shown].tolist()}
    if pairs.shortfall_excess[shown].any():
        columns["excess shortfall"] = pairs.shortfall_excess[shown].tolist()
    columns["outcome"] = [pairs.outcome(at) for at in shown]
    yield from grid(columns, width, digits=_DIGITS)
    yield from _rest(pairs.breaks[pairs.order[len(shown) : pairs.harmful]])


def _rest(breaks: np.ndarray) -> Iterator[str]:
    """Counts the levels that were not shown, given how many runs each of them breaks."""
    if len(breaks):
        among = f" ({np.count_nonzero(breaks):,} of them infeasible)" if breaks.any() else ""
        yield f"  and {len(breaks):,} more in effects.parquet{among}"


def _outcome(losses: Losses, level: int, harm: float) -> str:
    if not losses.breaks[level]:
        return "worse" if harm > 0 else "better" if harm < 0 else "no change"
    if losses.compared[level] == 1:
        return "infeasible"
    return f"infeasible in {losses.breaks[level]:,} of {losses.compared[level]:,} runs"
