"""What it would cost to lose each full link: from a run that closes it, or else as a bound from its prices."""

from contextlib import suppress
from math import inf

import numpy as np

from etnam_core.errors import InputError
from etnam_core.model import matching_rows, parse_edit
from etnam_core.words.figures import clipped, short_figure

from ..study import Level
from .levels import level_words
from .summary import MOST_ROWS, Bar, Base, Panel, Summary
from .sums import mean

_TITLE = "Full links, by what their capacity is worth"
_CLOSE_EACH = (
    "This does not show which links are critical: one with room to spare and no detour may matter more. To find those, "
    "run a study that closes each link in turn. `etnam init DIR --example critical-link` gives you one to copy."
)


def full_links_panel(summary: Summary) -> Panel:
    words, outcomes, closing = summary.words, summary.outcomes, _closing_runs(summary)
    rows = {row["name"]: row for row in summary.totals.full.of(summary.at) if row["harm_sum"] or row["fatal_count"]}
    if not rows:
        none = f"No {'open ' * summary.has_periods}link's capacity holds the plan back{summary.in_case}."
        return Panel("critical", _TITLE, f"{none} {_CLOSE_EACH}")
    harm = {name: inf if row["fatal_count"] else mean(row, "harm") or 0.0 for name, row in rows.items()}
    closing = {name: run for name, run in closing.items() if name in rows}
    change = np.where(outcomes.status == "infeasible", inf, outcomes.harm * Base(outcomes).changes(outcomes.value))
    harm |= {name: float(change[run]) for name, run in closing.items()}
    names = sorted(rows, key=lambda name: (-rows[name]["fatal_count"], -harm[name], name))
    most, bars = max((one for one in harm.values() if one < inf), default=0) or 1, []
    for name in names[:MOST_ROWS]:
        row, run, is_fatal = rows[name], closing.get(name), harm[name] == inf
        often = "" if summary.is_one_plan else f" in {row['fatal_count']:,} of {row['harm_count']:,}"
        figure = f"infeasible{often}" if is_fatal else short_figure(harm[name])
        where = (words.whereabouts("link", name) + summary.when(row)).lstrip(", ")
        known = "at least" if run is None else f"solved, as {level_words(outcomes, run, Base(outcomes).differing(run))}"
        cells, mapped = [known] * bool(closing), None if run is None else int(outcomes.runs[run])
        bars.append(Bar(clipped(name), where, min(harm[name] / most, 1), figure, cells, is_fatal, mapped))
    note = f"The worth of a link's last unit of capacity, times its capacity{summary.averaged}. "
    note += "A run in which the link is closed does not count. " * (not summary.is_one_plan)
    note += "It is added up over the periods. " * summary.has_periods
    note += "Losing the link would do at least this much harm. "
    note += "Where a run of this study closes just that link, the figure is its true harm. " * bool(closing)
    heads = ["Link", f"{'Harm' if closing else 'Least harm'} to {words.axis} if it is lost"]
    return Panel("critical", _TITLE, note + _CLOSE_EACH, heads + ["How it is known"] * bool(closing), bars, len(rows))


def _closing_runs(summary: Summary) -> dict[str, int]:
    """By link, an answered run that is the base case with just that link closed."""
    outcomes, base, found = summary.outcomes, Base(summary.outcomes), {}
    if not summary.is_one_plan or outcomes.status[base.run] != "optimal":
        return {}
    for factor, level, own in zip(outcomes.factors, outcomes.levels, base.levels, strict=True):
        if factor.kind == "numbers" or not factor.levels[own].edits:  # else the run undoes something too
            for run in np.flatnonzero((base.apart == 1) & (level != own) & ~np.isnan(outcomes.shortfall)).tolist():
                if link := _closed_link(summary, factor.levels[level[run]]):
                    found[link] = run
    return found


def _closed_link(summary: Summary, level: Level) -> str | None:
    if len(level.edits) != 1 or (edit := level.edits[0]).get("during"):
        return None
    empties = edit.get("change") == "links.capacity" and 0 in (edit.get("set"), edit.get("scale"))
    if edit.get("remove") == "links" or (empties and not edit.get("add")):
        with suppress(InputError):  # its `where` needs a column that another factor adds
            links = summary.source.model.links["id"][matching_rows(summary.source.model, parse_edit(edit))]
            return str(links[0]) if len(links) == 1 else None
    return None
