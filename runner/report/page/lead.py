"""What opens the page of a study: the base case's figure, and each change from it."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...results.effects import Outcomes
from ...study import Factor
from .chapter import Chapter
from .parts import Bar, Lead, Panel
from .words import DASH, clipped, figure, level_name, listed, row_noun, signed, signed_percent

_MOST_CHANGES = 24
_MOST_LOSSES = 5  # a table further down ranks them
_NOISE = 1e-9  # of a value; two solves of one model can differ by as much


@dataclass(frozen=True)
class Base:
    """The run that the others are compared with. It has every factor at its starting level, if a run does."""

    outcomes: Outcomes

    @property
    def run(self) -> int:
        outcomes = self.outcomes
        return int(self._apart(outcomes.bases).argmin())

    @property
    def levels(self) -> list[int]:
        return [int(level[self.run]) for level in self.outcomes.levels]

    @property
    def apart(self) -> np.ndarray:
        """[run] in how many factors it differs."""
        return self._apart(self.levels)

    def _apart(self, levels: Sequence[int]) -> np.ndarray:
        differs = (level != own for level, own in zip(self.outcomes.levels, levels, strict=True))
        return sum(differs, np.zeros(len(self.outcomes.runs), np.int64))

    def changes(self, values: np.ndarray) -> np.ndarray:
        """[run] NaN unless both have a value."""
        before = values[self.run]
        return np.where(np.abs(values - before) <= _NOISE * abs(before), 0.0, values - before)


def base_case(chapter: Chapter) -> Lead:
    outcomes, words, base = chapter.outcomes, chapter.words, Base(chapter.outcomes)
    run, status = base.run, outcomes.status[base.run]
    named = [f"{one.name} = {level_name(one, at)}" for one, at in zip(outcomes.factors, base.levels, strict=True)]
    detail = f"The base case has {listed(named, 8)}." if named else ""
    detail = f"{detail} {words.objective.gloss}".rstrip()
    if status == "optimal":
        headline = f"In the base case, the {words.measure} is {words.amount(outcomes.value[run])}."
        if words.objective.is_penalised:
            left = words.cargo(short) if (short := outcomes.shortfall[run]) else "nothing"
            headline += f" It spends {words.priced(outcomes.cost[run], True)} and leaves {left} undelivered."
    elif status == "infeasible":
        headline = f"The base case cannot deliver everything: it is {words.cargo(outcomes.shortfall[run])} short."
    else:
        return Lead(f"The base case has no answer yet: its run is {status}.", detail, alarm=True)
    return Lead(headline, detail, _changes(chapter, base), status != "optimal")


def _changes(chapter: Chapter, base: Base) -> Panel | None:
    outcomes, words, own = chapter.outcomes, chapter.words, base.levels
    change, short = base.changes(outcomes.value), base.changes(outcomes.shortfall)
    shown, count, note = _compared(chapter, base)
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
        cells = [signed_percent(step, before), figure(outcomes.value[run])]
        cells += [_with_percent(spent[run], cost[base.run])] if has_cost else []
        cells += [signed(short[run])] if np.nan_to_num(short[shown]).any() else []
        text = status if status != "optimal" else "feasible" if np.isnan(step) else signed(step)
        alarm = status == "infeasible"
        share = 1.0 if alarm else float(np.nan_to_num(abs(step) / most))
        where = "; ".join(filter(None, (_whereabouts(chapter, *one) for one in moved)))
        bars.append(Bar(name, where, share, text, cells, alarm, int(outcomes.runs[run]), outcomes.harm * step > 0))
    heads = ["Change from the base case", f"Change in {words.axis}", "Change (%)", f"Resulting {words.measure}"]
    heads += [f"Change in money spent ({words.rate(words.money)})"] if has_cost else []
    heads += [f"Change in shortfall ({words.weights})"] if np.nan_to_num(short[shown]).any() else []
    note += " Infeasible means that no plan can deliver everything." * any(bar.alarm for bar in bars)
    return Panel("changes", "", note, heads, bars, count)


def _whereabouts(chapter: Chapter, factor: Factor, level: int) -> str:
    return chapter.words.whereabouts(row_noun(factor), str(factor.levels[level])) if factor.kind == "each" else ""


def _compared(chapter: Chapter, base: Base) -> tuple[np.ndarray, int, str]:
    """The runs to list, how many there were before the cut, and how they were chosen."""
    outcomes, apart = chapter.outcomes, base.apart
    one_by_one = chapter.source.study.design not in ("zip", "table") and (apart == 1).any()
    runs = np.flatnonzero(apart == 1 if one_by_one else apart > 0)
    note = "Each row changes one thing, and leaves the rest as in the base case." if one_by_one else ""
    note = note if len(outcomes.factors) > 1 else ""
    differs = [level[runs] != own for level, own in zip(outcomes.levels, base.levels, strict=True)]
    if one_by_one:
        runs = runs[np.argsort(np.argmax(differs, axis=0), kind="stable")]
    most = _MOST_LOSSES if all(effect.losses for effect in chapter.effects) else _MOST_CHANGES
    if len(runs) <= most:
        return runs, len(runs), note
    infeasible = np.where(outcomes.status == "infeasible", np.nan_to_num(base.changes(outcomes.shortfall)), 0.0)
    size = np.nan_to_num(np.abs(base.changes(outcomes.value)), nan=-1.0)
    order = np.lexsort([-size[runs], -np.abs(infeasible[runs])])
    return runs[order[:most]], len(runs), f"{note} The largest changes come first.".strip()


def objectives(chapters: Sequence[Chapter]) -> Lead:
    """For a study that varies only the objective. Their values do not compare, but their plans' figures do."""
    words, rows = chapters[0].words, [chapter.source.rows[chapter.outcomes.runs[0]] for chapter in chapters]
    if rows[0]["status"] != "optimal":
        return Lead(f"The base case, {words.aim.lower()}, is {rows[0]['status']}.", alarm=True)
    keys = ("cost", "unit_hours", "delivered")
    cost, *others = (
        np.array([row.get(key) if row["status"] == "optimal" else None for row in rows], float) for key in keys
    )
    named = zip((f"Time ({words.rate(words.hours)})", f"Delivered ({words.rate(words.weights)})"), others, strict=True)
    columns = {head: values for head, values in named if len({figure(one) for one in values} - {DASH}) > 1}
    bars = []
    for at, (chapter, row) in enumerate(zip(chapters, rows, strict=True)):
        cells = [_with_percent(cost[at] - cost[0], cost[0]) if at else DASH]
        for values in columns.values():
            cells += [figure(values[at]), _with_percent(values[at] - values[0], values[0]) if at else DASH]
        text = figure(cost[at]) if row["status"] == "optimal" else str(row["status"])
        share, run = float(np.nan_to_num(cost[at] / (np.nanmax(cost) or 1))), int(chapter.outcomes.runs[0])
        bars.append(Bar(chapter.words.aim, chapter.words.objective.name, share, text, cells, run=run))
    heads = ["Aim", f"Money spent ({words.rate(words.money)})", "Change in money"]
    heads += [text for head in columns for text in (head, f"Change in {head.split()[0].lower()}")]
    left = f" and leaves {words.cargo(short)} undelivered" if (short := rows[0]["shortfall"]) else ""
    return Lead(
        f"In the base case, the plan spends {words.priced(cost[0], True)}{left}.",
        f"It aims at the {words.aim.lower()}. Each other row is the best plan for another aim.",
        Panel("changes", "", "", heads, bars),
    )


def _with_percent(change: float, before: float) -> str:
    change = 0.0 if abs(change) <= _NOISE * abs(before) else change
    return signed(change) + (f" ({signed_percent(change, before)})" if abs(change) > 0 and before > 0 else "")
