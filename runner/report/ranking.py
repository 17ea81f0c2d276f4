"""What matters most in a study: its factors, the rows of an `each` and their pairs, ranked.

`ranking` is the short form, for a terminal or a notebook. The page has room for `critical_panels`.
"""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np

from etnam_core.words.blocks import Blocks, Gap, Heading, Table, note
from etnam_core.words.figures import DASH, capital, clipped, counted, listed, plural, signed, signed_percent
from etnam_core.words.objective import Objective
from etnam_core.words.units import Units

from ..results.effects import CONFOUNDED, Cases, Effect, Losses, Outcomes, Pairs, by_objective, effects, rows_of
from ..store.record import STATES, Ledger
from .findings import harmless_pairs, tangled
from .levels import meaning, row_noun
from .risk import in_brief
from .summary import MOST_ROWS, Bar, Base, Panel, Summary, ranks_factors

_MOST = 5
_DIGITS = 4


def objective_notes(units: Units, objectives: Iterable[str]) -> Blocks:
    """For a table of objective values: their unit if it is known, and any penalties in them."""
    each = [Objective(name, units) for name in dict.fromkeys(objectives)]
    rates = {objective.rate for objective in each}
    if len(rates) > 1:
        named = [f"in {objective.rate} under {objective.name}" for objective in each if objective.rate]
    else:
        named = [f"in {rate}" for rate in rates if rate]
    if named:
        yield note(f"The objective is {', '.join(named)}.")
    yield from (note(objective.legend) for objective in each if objective.legend)


def ranking(ledger: Ledger) -> Blocks:
    """It needs only each run's figures, and so reads neither the model nor any table."""
    for outcomes in by_objective(ledger.study, rows_of(ledger)):
        found = effects(outcomes, ledger.study.design)
        if not found:
            continue
        yield from in_brief(Cases(outcomes, ledger.study.design))
        yield Heading(f"What matters most under {outcomes.objective} ({basis(outcomes)})", underlined=False)
        known = [effect for effect in found if effect.known]
        if known and ranks_factors(found):
            yield from _factors(known)
        yield from (note(finding.claim) for finding in tangled(found))
        yield from map(note, unranked(found))
        for effect in known:
            if effect.losses:
                yield from [Gap()] if ranks_factors(found) else []
                yield from _losses(outcomes, effect, effect.losses)
            if effect.pairs and effect.pairs.ranked:
                yield Gap()
                yield from _pairs(effect, effect.pairs)


def basis(outcomes: Outcomes) -> str:
    """The runs that effects on the objective value rest on."""
    counts = {state: outcomes.count(state) for state in STATES if state != "optimal"}
    left_out = ", ".join(f"{count:,} {state}" for state, count in counts.items() if count)
    return counted(outcomes.count("optimal"), "optimal run") + (f"; left out: {left_out}" if left_out else "")


def unranked(found: Sequence[Effect]) -> list[str]:
    names = [effect.factor.name for effect in found if not effect.known and effect.method != CONFOUNDED]
    names += [f"the pairs of {one.factor.name}" for one in found if one.known and one.pairs and not one.pairs.ranked]
    return [f"Not ranked, for too few runs to compare: {listed(names, len(names))}."] if names else []


def _factors(known: list[Effect]) -> Blocks:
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
    yield Table(columns, digits=_DIGITS)
    if len(known) > len(shown):
        yield note(f"and {len(known) - len(shown):,} more in effects.parquet")


def _ends(effect: Effect) -> str:
    if not effect.value.size:
        return ""
    labels = (effect.factor.levels[at] for at in effect.value.ends)
    return " to ".join(f"{level.label:.4g}" if isinstance(level.label, float) else str(level) for level in labels)


def _losses(outcomes: Outcomes, effect: Effect, losses: Losses) -> Blocks:
    shown = losses.order[: min(losses.ranked, _MOST)]
    columns: dict[str, list[Any]] = {effect.factor.name: [str(effect.factor.levels[at]) for at in shown]}
    columns["objective change"] = effect.value.change[shown].tolist()
    if effect.cost:
        columns["cost change"] = effect.cost.change[shown].tolist()
    if losses.moves_shortfall:
        columns["shortfall change"] = effect.shortfall.change[shown].tolist()
    columns["outcome"] = [_outcome(losses, at, outcomes.harm * effect.value.change[at]) for at in shown]
    yield Table(columns, digits=_DIGITS)
    yield from _rest(losses.breaks[losses.order[len(shown) :]])


def _pairs(effect: Effect, pairs: Pairs) -> Blocks:
    if not pairs.harmful:
        yield from (note(finding.claim) for finding in harmless_pairs(effect, pairs))
        return
    compared = f"{pairs.harmful:,} of {counted(pairs.ranked, 'pair')} compared"
    yield note(f"Pairs that do more harm than the sum of their parts ({compared})")
    shown = pairs.order[: min(pairs.harmful, _MOST)]
    columns: dict[str, list[Any]] = {effect.factor.name: [str(effect.factor.levels[at]) for at in shown]}
    if not np.isnan(pairs.excess[shown]).all():
        columns |= {"together": pairs.together[shown].tolist(), "excess": pairs.excess[shown].tolist()}
    if pairs.shortfall_excess[shown].any():
        columns["excess shortfall"] = pairs.shortfall_excess[shown].tolist()
    columns["outcome"] = [pairs.outcome(at) for at in shown]
    yield Table(columns, digits=_DIGITS)
    yield from _rest(pairs.breaks[pairs.order[len(shown) : pairs.harmful]])


def _rest(breaks: np.ndarray) -> Blocks:
    """Counts the levels that were not shown, given how many runs each of them breaks."""
    if len(breaks):
        among = f" ({np.count_nonzero(breaks):,} of them infeasible)" if breaks.any() else ""
        yield note(f"and {len(breaks):,} more in effects.parquet{among}")


def _outcome(losses: Losses, level: int, harm: float) -> str:
    if not losses.breaks[level]:
        return "worse" if harm > 0 else "better" if harm < 0 else "no change"
    if losses.compared[level] == 1:
        return "infeasible"
    return f"infeasible in {losses.breaks[level]:,} of {losses.compared[level]:,} runs"


def critical_panels(summary: Summary) -> Iterator[Panel]:
    each = [effect for effect in summary.effects if effect.losses and effect.losses.ranked]
    yield from (_loss_panel(summary, effect, effect.losses) for effect in each if effect.losses)
    yield from (_pair_panel(summary, effect, effect.pairs) for effect in each if effect.pairs and effect.pairs.harmful)


def _loss_panel(summary: Summary, effect: Effect, losses: Losses) -> Panel:
    words, outcomes, noun = summary.words, summary.outcomes, row_noun(effect.factor)
    shown = losses.order[: min(losses.ranked, MOST_ROWS)]
    change, short, centre = effect.value.change, effect.shortfall.change, effect.value.centre
    harm = np.nan_to_num(outcomes.harm * change)
    runs, is_averaged = outcomes.worst_at(effect.level), losses.compared.max() > 1
    alone = _in_base_case(outcomes, effect) if is_averaged and not summary.is_sampled else {}
    bars = []
    for level in shown:
        name, broken = str(effect.factor.levels[level]), int(losses.breaks[level])
        often = f" in {broken:,} of {losses.compared[level]:,}" if losses.compared[level] > 1 else ""
        share = 1.0 if broken else max(harm[level], 0) / (harm[shown].max() or 1)
        text = f"infeasible{often}" if broken else signed(change[level])
        is_measured = centre > 0 and not broken and losses.optimal[level]
        cells = [signed_percent(change[level], centre) if is_measured else DASH]
        cells += [signed(effect.cost.change[level])] if effect.cost else []
        cells += [signed(short[level])] if losses.moves_shortfall else []
        cells += [alone.get(level, DASH)] if alone else []
        bars.append(Bar(clipped(name), words.whereabouts(noun, name), share, text, cells, broken > 0, int(runs[level])))
    heads = [capital(noun), f"Change in {words.axis}", "Change (%)"]
    heads += [f"Change in money spent ({words.rate(words.money)})"] if effect.cost else []
    heads += [f"Shortfall ({words.weights})"] if losses.moves_shortfall else []
    heads += ["Change from the base case"] if alone else []
    told = (
        f"The factor {effect.factor.name} takes {meaning(effect.factor)}. Each is compared with the run in which none "
        "is touched. Those that leave cargo behind come first."
    )
    told += " Changes are averages over the other factors' levels, and so may be true of no run." * bool(is_averaged)
    told += " The last column is true of one: that with the other factors as in the base case." * bool(alone)
    return Panel("critical", f"Most critical {plural(noun)}", told, heads, bars, losses.ranked)


def _in_base_case(outcomes: Outcomes, effect: Effect) -> dict[int, str]:
    """For each level, what it does while the other factors stay as they are."""
    base = Base(outcomes)
    change, runs = (
        base.changes(outcomes.value),
        np.flatnonzero((base.apart == 1) & (effect.level != effect.level[base.run])),
    )
    return {
        effect.level[run]: "infeasible" if outcomes.status[run] == "infeasible" else signed(change[run]) for run in runs
    }


def _pair_panel(summary: Summary, effect: Effect, pairs: Pairs) -> Panel:
    words, noun = summary.words, row_noun(effect.factor)
    shown = pairs.order[: min(pairs.harmful, MOST_ROWS)]
    harm = np.nan_to_num(summary.outcomes.harm * pairs.excess).clip(0)
    runs, is_short = summary.outcomes.worst_at(effect.level), pairs.shortfall_excess[shown].any()
    bars = []
    for level in shown:
        broken = bool(pairs.breaks[level])
        places = (words.whereabouts(noun, str(effect.factor.levels[part])) for part in pairs.parts[level])
        cells = [signed(pairs.together[level]), signed(pairs.apart[level])]
        cells += [signed(pairs.shortfall_excess[level])] if is_short else []
        share = 1.0 if broken else harm[level] / (harm[shown].max() or 1)
        name, text = clipped(str(effect.factor.levels[level])), "infeasible" if broken else signed(pairs.excess[level])
        detail = "; ".join(filter(None, places))
        bars.append(Bar(name, detail, share, text, [*cells, capital(pairs.outcome(level))], broken, int(runs[level])))
    heads = ["Pair", f"Excess change in {words.axis}", "Change with both", "Sum of each alone"]
    heads += [f"Excess shortfall ({words.weights})"] if is_short else []
    told = (
        f"Two {plural(noun)} that back each other up look harmless alone. The excess is the change with both, less the "
        "sum of the changes with each alone. Pairs that make a run infeasible come first."
    )
    told += " Figures are averages over the other factors' levels." if pairs.compared.max() > 1 else ""
    return Panel(
        "pairs", f"Pairs of {plural(noun)} that are worse together", told, [*heads, "Outcome"], bars, pairs.harmful
    )
