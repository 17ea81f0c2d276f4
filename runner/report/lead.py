"""The answer that opens a report: the base case and each change from it, or the spread of a sampled study."""

from collections.abc import Sequence

import numpy as np

from etnam_core.words.figures import DASH, capital, clipped, counted, listed, short_figure, signed, signed_percent

from ..results.effects import CORRELATION, Effect, Outcomes, percentile, without_noise
from ..study import Factor
from .levels import level_name, row_noun
from .summary import MOST_ROWS, Bar, Base, Lead, Panel, Summary

_MOST_CHANGES = 24
_MOST_LOSSES = 5  # a table further down ranks them
_PERCENTILES = (5, 25, 50, 75, 95)


def base_case(summary: Summary) -> Lead:
    outcomes, words, base = summary.outcomes, summary.words, Base(summary.outcomes)
    run, status = base.run, outcomes.status[base.run]
    named = [f"{one.name} = {level_name(one, at)}" for one, at in zip(outcomes.factors, base.levels, strict=True)]
    detail = f"The base case has {listed(named, 8)}." if named else ""
    detail = f"{detail} {words.objective.gloss}".rstrip()
    if status == "optimal":
        headline = f"In the base case, {summary.outcome(outcomes.value[run])}."
        if words.objective.earns:
            headline += f" Its revenue is {words.priced(summary.source.rows[outcomes.runs[run]]['revenue'], True)}."
        if words.objective.is_penalised:
            left = words.cargo(short) if (short := outcomes.shortfall[run]) else "nothing"
            headline += f" It spends {words.priced(outcomes.cost[run], True)} and leaves {left} undelivered."
    elif status == "infeasible":
        headline = f"The base case {summary.fails}: it is {words.cargo(outcomes.shortfall[run])} short."
    else:
        return Lead(f"The base case has no answer yet: its run is {status}.", detail, alarm=True)
    return Lead(headline, detail, _changes(summary, base), status != "optimal")


def _changes(summary: Summary, base: Base) -> Panel | None:
    outcomes, words, own = summary.outcomes, summary.words, base.levels
    change, short = base.changes(outcomes.value), base.changes(outcomes.shortfall)
    shown, count, note = _compared(summary, base)
    if not len(shown):
        return None
    cost = outcomes.cost
    spent = base.changes(cost)
    has_cost = bool((np.abs(spent - change) > 1e-6 * np.fmax(cost, outcomes.value))[shown].any())
    most, before = np.nan_to_num(np.abs(change[shown])).max() or 1.0, outcomes.value[base.run]
    bars = []
    for run in shown:
        levels = zip(outcomes.factors, outcomes.levels, own, strict=True)
        moved = [(factor, int(level[run])) for factor, level, start in levels if level[run] != start]
        name = clipped(", ".join(f"{factor.name} = {level_name(factor, at)}" for factor, at in moved), 160)
        status, step = str(outcomes.status[run]), change[run]
        spelt = summary.value if words.objective.finishes and status == "optimal" else short_figure
        cells = [signed_percent(step, before), spelt(outcomes.value[run])]
        cells += [_with_percent(spent[run], cost[base.run])] if has_cost else []
        cells += [signed(short[run])] if np.nan_to_num(short[shown]).any() else []
        text = status if status != "optimal" else "feasible" if np.isnan(step) else signed(step)
        alarm = status == "infeasible"
        share = 1.0 if alarm else float(np.nan_to_num(abs(step) / most))
        where = "; ".join(filter(None, (_whereabouts(summary, *one) for one in moved)))
        bars.append(Bar(name, where, share, text, cells, alarm, int(outcomes.runs[run]), outcomes.harm * step > 0))
    heads = ["Change from the base case", f"Change in {words.axis}", "Change (%)", f"Resulting {words.measure}"]
    heads += [f"Change in money spent ({words.rate(words.money)})"] if has_cost else []
    heads += [f"Change in shortfall ({words.weights})"] if np.nan_to_num(short[shown]).any() else []
    note += " Infeasible means that no plan can deliver everything." * any(bar.alarm for bar in bars)
    return Panel("changes", "", note, heads, bars, count)


def _whereabouts(summary: Summary, factor: Factor, level: int) -> str:
    return summary.words.whereabouts(row_noun(factor), str(factor.levels[level])) if factor.kind == "each" else ""


def _compared(summary: Summary, base: Base) -> tuple[np.ndarray, int, str]:
    """The runs to list, how many there were before the cut, and how they were chosen."""
    outcomes, apart = summary.outcomes, base.apart
    one_by_one = summary.source.study.design not in ("zip", "table") and (apart == 1).any()
    runs = np.flatnonzero(apart == 1 if one_by_one else apart > 0)
    note = "Each row changes one thing, and leaves the rest as in the base case." if one_by_one else ""
    note = note if len(outcomes.factors) > 1 else ""
    differs = [level[runs] != own for level, own in zip(outcomes.levels, base.levels, strict=True)]
    if one_by_one:
        runs = runs[np.argsort(np.argmax(differs, axis=0), kind="stable")]
    most = _MOST_LOSSES if all(effect.losses for effect in summary.effects) else _MOST_CHANGES
    if len(runs) <= most:
        return runs, len(runs), note
    infeasible = np.where(outcomes.status == "infeasible", np.nan_to_num(base.changes(outcomes.shortfall)), 0.0)
    size = np.nan_to_num(np.abs(base.changes(outcomes.value)), nan=-1.0)
    order = np.lexsort([-size[runs], -np.abs(infeasible[runs])])
    return runs[order[:most]], len(runs), f"{note} The largest changes come first.".strip()


def objectives_lead(summaries: Sequence[Summary]) -> Lead:
    """For a study that varies only the objective. Their values do not compare, but their plans' figures do."""
    words, rows = summaries[0].words, [summary.source.rows[summary.outcomes.runs[0]] for summary in summaries]
    if rows[0]["status"] != "optimal":
        return Lead(f"The base case, {words.aim.lower()}, is {rows[0]['status']}.", alarm=True)
    keys = ("cost", "unit_hours", "delivered")
    cost, *others = (
        np.array([row.get(key) if row["status"] == "optimal" else None for row in rows], float) for key in keys
    )
    named = zip((f"Time ({words.rate(words.hours)})", f"Delivered ({words.rate(words.weights)})"), others, strict=True)
    columns = {head: values for head, values in named if len({short_figure(one) for one in values} - {DASH}) > 1}
    bars = []
    for at, (summary, row) in enumerate(zip(summaries, rows, strict=True)):
        cells = [_with_percent(cost[at] - cost[0], cost[0]) if at else DASH]
        for values in columns.values():
            cells += [short_figure(values[at]), _with_percent(values[at] - values[0], values[0]) if at else DASH]
        text = short_figure(cost[at]) if row["status"] == "optimal" else str(row["status"])
        share, run = float(np.nan_to_num(cost[at] / (np.nanmax(cost) or 1))), int(summary.outcomes.runs[0])
        bars.append(Bar(summary.words.aim, summary.words.objective.name, share, text, cells, run=run))
    heads = ["Aim", f"Money spent ({words.rate(words.money)})", "Change in money"]
    heads += [text for head in columns for text in (head, f"Change in {head.split()[0].lower()}")]
    left = f" and leaves {words.cargo(short)} undelivered" if (short := rows[0]["shortfall"]) else ""
    return Lead(
        f"In the base case, the plan spends {words.priced(cost[0], True)}{left}.",
        f"It aims at the {words.aim.lower()}. Each other row is the best plan for another aim.",
        Panel("changes", "", "", heads, bars),
    )


def _with_percent(change: float, before: float) -> str:
    change = float(without_noise(change, before))
    return signed(change) + (f" ({signed_percent(change, before)})" if abs(change) > 0 and before > 0 else "")


def percentiles(outcomes: Outcomes, among: np.ndarray | bool = True) -> dict[int, float]:
    """Empty if none of those runs has an answer. An infeasible run counts as worse than any value, and gives infinity.

    To leave such runs out would hide the very risk that a percentile is meant to show.
    """
    values = np.where(outcomes.status == "infeasible", outcomes.harm * np.inf, outcomes.value)
    known = among & ~np.isnan(values)
    return {share: percentile(values[known], outcomes.weight[known], share) for share in _PERCENTILES if known.any()}


def spread(summary: Summary) -> Lead:
    outcomes, words = summary.outcomes, summary.words
    values, infeasible = outcomes.value[outcomes.status == "optimal"], outcomes.count("infeasible")
    if not len(values):
        return Lead("No run delivers everything." if infeasible else "No run has an answer yet.", alarm=True)
    found, runs = percentiles(outcomes), counted(len(values) + infeasible, "run")
    low, middle, high = found[5], found[50], found[95]
    if np.isfinite(middle):
        headline = f"The median {words.measure} is {summary.value(middle)}."
        detail = f"Half of the {runs} come to no more than that."
    else:
        headline, detail = f"{infeasible:,} of the {runs} {summary.fails}.", "So there is no median."
    if low == high and np.isfinite(low):
        detail = f"It is the same in nearly all of the {runs}."
    elif np.isfinite([low, high]).all():
        detail += f" Nine in ten are between {words.bare(low)} and {words.bare(high)}."
    detail += " Each run counts by its weight." * summary.is_weighted
    detail = f"{detail} {words.objective.gloss}".rstrip()
    if infeasible:
        detail += " A run that cannot deliver everything is infeasible, and the percentiles count it as the worst."
    if fixed := [effect.factor.name for effect in _fixed(summary)]:
        detail += f" These figures mix all levels of {listed(fixed)}; the table has each level alone."
    panel = _by_level(summary) if fixed else _table(summary, found)
    return Lead(headline, detail, panel, not np.isfinite(middle), found)


def _fixed(summary: Summary) -> list[Effect]:
    return [effect for effect in summary.effects if effect.method != CORRELATION]


def _text(value: float) -> str:
    return "infeasible" if np.isinf(value) else short_figure(value)


def _table(summary: Summary, found: dict[int, float]) -> Panel:
    middle, most = found[50], max((abs(value) for value in found.values() if np.isfinite(value)), default=0) or 1
    bars = []
    for share, value in found.items():
        known = share != 50 and np.isfinite([value, middle]).all()
        cells = [signed(value - middle), signed_percent(value - middle, middle)] if known else [DASH, DASH]
        name, is_inf = "Median" if share == 50 else f"{share}th percentile", bool(np.isinf(value))
        width = 1 if is_inf else abs(value) / most
        bars.append(Bar(name, f"about {share}% of runs are no higher", width, _text(value), cells, is_inf))
    heads = ["Percentile", capital(summary.words.axis), "Change from the median", "Change (%)"]
    return Panel("percentiles", "", "", heads, bars)


def _by_level(summary: Summary) -> Panel:
    """Each level of the factors that are not sampled, since a mix of them describes no real case."""
    outcomes, rows = summary.outcomes, []
    fixed = _fixed(summary)
    for effect in fixed:
        for level in range(min(len(effect.factor.levels), 2 * MOST_ROWS)):
            if found := percentiles(outcomes, effect.level == level):
                rows.append((f"{effect.factor.name} = {level_name(effect.factor, level)}", found))
    most = max((abs(found[50]) for _, found in rows if np.isfinite(found[50])), default=0) or 1
    bars = []
    for name, found in rows[: 2 * MOST_ROWS]:
        middle, cells = found.pop(50), [_text(value) for value in found.values()]
        bars.append(Bar(name, "", min(abs(middle) / most, 1), _text(middle), cells, bool(np.isinf(middle))))
    heads = ["Level", f"Median {summary.words.axis}", *(f"{n}th percentile" for n in _PERCENTILES if n != 50)]
    return Panel("percentiles", "", "", heads, bars, sum(len(effect.factor.levels) for effect in fixed))
