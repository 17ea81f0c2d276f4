"""The chance of falling short and the percentiles: for the page, for a terminal or a notebook, and as a table."""

from collections.abc import Iterable, Iterator, Sequence
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from etnam_core.errors import InputError
from etnam_core.words.blocks import Blocks, Heading, Table, note
from etnam_core.words.figures import DASH, capital, counted, percent, short_figure, signed, signed_percent

from ..results.effects import CONFIDENCE, Cases, Chance, Row, by_objective, means
from ..study import Study
from .levels import level_words
from .summary import MOST_ROWS, Bar, Finding, Lead, Panel, Summary

PERCENTILES = (5, 10, 25, 50, 75, 90, 95)
_IN_BRIEF = (10, 50, 90)
_SURE = f"{CONFIDENCE:.0%} confidence"
_MARGIN = "The margin is that of independent draws. {} is more even, so its true margin is usually narrower."
_SAMPLES = {"lhs": "A Latin hypercube", "sobol": "A Sobol sample"}
_WORST = "A run that cannot deliver everything is infeasible, and the percentiles count it as the worst."


class Group(NamedTuple):
    """Runs that are alike."""

    name: str
    runs: np.ndarray


def groups(cases: Cases, most: int | None = None) -> list[Group]:
    """The base case first, and the others; if they are too many, those that fall short most often. Then, within the
    base case, each level that has a weight, if it has samples of its own."""
    outcomes, base = cases.outcomes, cases.nearest_base(np.ones(len(cases.case), bool))
    order = np.arange(len(cases.members))
    if most is not None and len(order) > most:
        order = np.argsort(-means(cases.case, cases.is_short, outcomes.weight, len(order)), kind="stable")
    chosen = [base, *(cases.members[at] for at in order if at != cases.case[base[0]])][:most]
    found = [Group(level_words(outcomes, runs[0], cases.fixed) or "all runs", runs) for runs in chosen]
    for at in cases.weighted if cases.sampled else ():
        for level in np.unique(outcomes.levels[at][base])[:most]:
            runs = base[outcomes.levels[at][base] == level]
            found.append(Group(level_words(outcomes, runs[0], [*cases.fixed, at]), runs))
    return found


def checked_percentiles(percents: Iterable[float] | float, place: str) -> tuple[float, ...]:
    listed = list(percents) if isinstance(percents, Iterable) and not isinstance(percents, str) else [percents]
    for one in listed:
        if not (isinstance(one, Real) and 0 <= float(one) <= 100):
            raise InputError.at(place, f"takes numbers from 0 to 100, such as 90 or 99.5, not {one!r}")
    return tuple(map(float, listed))


def uncertain_cases(study: Study, rows: Sequence[Row], place: str) -> list[Cases]:
    """For each objective. Raises InputError if nothing is left to chance."""
    found = [Cases(outcomes, study.design) for outcomes in by_objective(study, rows)]
    if not any(cases.is_uncertain for cases in found):
        advice = 'sample a factor, with design = "sobol", or give the levels of a grid their weights'
        raise InputError.at(place, f"this study does not say how likely its runs are; {advice}")
    return found


def _ordinal(share: float) -> str:
    is_plain = share != int(share) or 11 <= share <= 13
    return f"{share:g}{'th' if is_plain else {1: 'st', 2: 'nd', 3: 'rd'}.get(int(share) % 10, 'th')}"


def _text(value: float) -> str:
    return "infeasible" if np.isinf(value) else short_figure(value)


def _margin(chance: Chance) -> str:
    return f"{percent(chance.low)} to {percent(chance.high)}"


def _can_fall_short(cases: Cases) -> bool:
    """Under max-flow no amount is required."""
    return cases.outcomes.objective != "max-flow" or bool(cases.is_short.any())


def _chance(cases: Cases, runs: np.ndarray) -> Finding | None:
    if not _can_fall_short(cases) or (chance := cases.chance(runs)) is None:
        return None
    weighed = bool(np.ptp(cases.outcomes.weight[runs]))
    count = f"{chance.short:,}" if chance.short else "None"
    detail = f"{count} of the {counted(chance.answered, 'run')} "
    detail += f"{'fall' if chance.short > 1 else 'falls'} short{', and each counts by its weight' * weighed}."
    if lacking := len(runs) - chance.answered:
        detail += f" That leaves out {counted(lacking, 'run')} with no answer, which may change it."
    if not cases.sampled:
        return Finding(f"The chance of falling short is {percent(chance.share)}.", detail, chance.short > 0)
    told = f"about {percent(chance.share)} ({_margin(chance)}, with {_SURE})"
    if chance.short in (0, chance.answered):
        bound = f"least {percent(chance.low)}" if chance.short else f"most {percent(chance.high)}"
        told = f"at {bound}, with {_SURE}"
    detail += " " + _MARGIN.format(_SAMPLES[cases.design])
    return Finding(f"The chance of falling short is {told}.", detail, chance.short > 0)


def weighted_chance(summary: Summary) -> Iterator[Finding]:
    """For a study that has weights and no samples."""
    cases = summary.cases
    if cases.weighted and not cases.sampled and cases.is_short.any():
        base = groups(cases, 1)[0]
        if found := _chance(cases, base.runs):
            yield found._replace(claim=_with(cases, base, found.claim))


def _with(cases: Cases, group: Group, claim: str) -> str:
    return f"With {group.name}, {claim[0].lower()}{claim[1:]}" if cases.fixed else claim


def spread(summary: Summary) -> Lead:
    """The answer of a sampled study."""
    cases, words, shown = summary.cases, summary.words, groups(summary.cases, 2 * MOST_ROWS)
    base, percents = shown[0], sorted({*PERCENTILES, *summary.source.percentiles})
    if not (found := cases.percentiles(base.runs, percents)):
        return Lead(_with(cases, base, "No run has an answer yet."), alarm=True)
    middle, chance = found[50], _chance(cases, base.runs)
    if np.isfinite(middle):
        headline = f"The median {words.measure} is {summary.value(middle)}."
        details = [_bad_end(summary, found)]
    else:
        headline, details = f"At least half of the runs {summary.fails}, so there is no median.", []
    details = [chance.detail if chance else "", *details, words.objective.gloss]
    details += [_WORST] if summary.outcomes.count("infeasible") else []
    panel = _by_group(summary, shown, percents) if len(shown) > 1 else _by_percentile(summary, found)
    headline = " ".join([_with(cases, base, headline), *([chance.claim] if chance else [])])
    return Lead(headline, " ".join(filter(None, details)), panel, not np.isfinite(middle), found)


def _bad_end(summary: Summary, found: dict[float, float]) -> str:
    share = 90 if summary.outcomes.harm > 0 else 10
    if np.isinf(found[share]):
        return f"Too many runs are infeasible for there to be a {share}th percentile."
    if found[5] == found[95]:
        return "It is the same in nearly all runs."
    return f"The {share}th percentile is {summary.value(found[share])}: the chance of doing worse is about one in ten."


def _by_percentile(summary: Summary, found: dict[float, float]) -> Panel:
    middle, most = found[50], max((abs(value) for value in found.values() if np.isfinite(value)), default=0) or 1
    bars = []
    for share, value in found.items():
        known = share != 50 and np.isfinite([value, middle]).all()
        cells = [signed(value - middle), signed_percent(value - middle, middle)] if known else [DASH, DASH]
        name, is_inf = "Median" if share == 50 else f"{_ordinal(share)} percentile", bool(np.isinf(value))
        width, detail = (1, "") if is_inf else (abs(value) / most, f"about {share:g}% of runs are no higher")
        bars.append(Bar(name, detail, width, _text(value), cells, is_inf))
    heads = ["Percentile", capital(summary.words.axis), "Change from the median", "Change (%)"]
    return Panel("percentiles", "", "", heads, bars)


def _by_group(summary: Summary, shown: list[Group], percents: Sequence[float]) -> Panel:
    cases, has_chance = summary.cases, _can_fall_short(summary.cases)
    others = [share for share in percents if share not in (25, 50, 75) or share in summary.source.percentiles]
    rows = [(group, found) for group in shown if (found := cases.percentiles(group.runs, percents))]
    most = max((abs(found[50]) for _, found in rows if np.isfinite(found[50])), default=0) or 1
    bars = []
    for group, found in rows:
        middle, cells, chance = found[50], [_text(found[share]) for share in others], cases.chance(group.runs)
        cells += [f"{percent(chance.share)} ({_margin(chance)})"] if chance and has_chance else []
        bars.append(Bar(group.name, "", min(abs(middle) / most, 1), _text(middle), cells, bool(np.isinf(middle))))
    heads = ["Runs with", f"Median {summary.words.axis}", *(f"{_ordinal(share)} percentile" for share in others)]
    heads += [f"Chance of falling short ({_SURE})"] * has_chance
    return Panel("percentiles", "", "", heads, bars, len(bars) + max(len(cases.members) - 2 * MOST_ROWS, 0))


def in_brief(cases: Cases, asked: Sequence[float] = ()) -> Blocks:
    """For a terminal or a notebook."""
    if not (cases.sampled or (cases.weighted and (asked or cases.is_short.any()))):
        return
    percents = sorted({*(_IN_BRIEF if cases.sampled else ()), *asked})
    rows = [(group, chance) for group in groups(cases, MOST_ROWS) if (chance := cases.chance(group.runs))]
    if not rows:
        return
    yield Heading(f"Risk under {cases.outcomes.objective}", underlined=False)
    columns: dict[str, list[Any]] = {}
    if len(rows) > 1 or cases.fixed:
        columns["runs with"] = [group.name for group, _ in rows]
        if _can_fall_short(cases):
            columns["chance of falling short"] = [percent(chance.share) for _, chance in rows]
            columns[_SURE] = [_margin(chance) if cases.sampled else "" for _, chance in rows]
    elif found := _chance(cases, rows[0][0].runs):
        yield from map(note, (found.claim, found.detail))
    figures = [cases.percentiles(group.runs, percents) for group, _ in rows]
    for share in percents:
        title = "median" if share == 50 else f"{_ordinal(share)} percentile"
        columns[title] = ["infeasible" if np.isinf(own[share]) else own[share] for own in figures]
    if columns:
        yield Table(columns, digits=4)
    if len(cases.members) > MOST_ROWS:
        yield note(f"and {len(cases.members) - MOST_ROWS:,} more, which fall short no more often")


def risk_table(found: Sequence[Cases], percents: Sequence[float]) -> pa.Table:
    names = {share: f"p{share:g}" for share in percents}
    rows = []
    for cases in found:
        for group in groups(cases):
            chance, figures = cases.chance(group.runs), cases.percentiles(group.runs, percents)
            row: dict[str, Any] = {"objective": cases.outcomes.objective, "case": group.name, "runs": len(group.runs)}
            row |= {"answered": chance.answered if chance else 0, "short": chance.short if chance else 0}
            row |= {"chance": chance.share, "chance_low": chance.low, "chance_high": chance.high} if chance else {}
            rows.append(row | {names[share]: value for share, value in figures.items()})
    columns = dict.fromkeys(("objective", "case"), pa.string()) | dict.fromkeys(
        ("runs", "answered", "short"), pa.int64()
    )
    columns |= dict.fromkeys(("chance", "chance_low", "chance_high", *names.values()), pa.float64())
    return pa.Table.from_pylist(rows, pa.schema(columns))
