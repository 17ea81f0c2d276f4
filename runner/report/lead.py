"""The answer that opens a report: the base case and each change from it, or the spread of a sampled study."""

from collections.abc import Sequence

import numpy as np

from etnam_core.words.figures import DASH, listed, short_figure, signed, signed_percent

from ..results.effects import without_noise
from ..study import Factor
from .levels import level_name, level_words, row_noun
from .summary import Bar, Base, Lead, Panel, Summary

_MOST_CHANGES = 24
_MOST_LOSSES = 5  # a table further down ranks them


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
        name = level_words(outcomes, run, base.differing(run))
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
