"""What opens the page of a sampled study: a histogram of its results, and their percentiles."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from etnam_core.output.layout import counted

from ...results.effects import CORRELATION, Effect
from .chapter import Chapter
from .charts import tick_names, ticks_over
from .parts import MOST_ROWS, Bar, Lead, Panel
from .words import DASH, capital, figure, level_name, listed, signed, signed_percent

_PERCENTILES = (5, 25, 50, 75, 95)
_MARKED = {5: "5th", 50: "median", 95: "95th"}


def percentiles(values: np.ndarray, infeasible: int, harm: int) -> dict[int, float]:
    """Interpolated, as a spreadsheet does. An infeasible run counts as worse than any value, and gives infinity.

    To leave such runs out would hide the very risk that a percentile is meant to show.
    """
    ordered = np.sort(np.concatenate([values, np.full(infeasible, harm * np.inf)]))
    found = {}
    for share in _PERCENTILES:
        at, part = divmod(share * (len(ordered) - 1), 100)
        low, high = ordered[at], ordered[at + (part > 0)]
        found[share] = float(low + (high - low) * part / 100 if np.isfinite([low, high]).all() else harm * np.inf)
    return found


def spread(chapter: Chapter) -> Lead:
    outcomes, words = chapter.outcomes, chapter.words
    values, infeasible = outcomes.value[outcomes.status == "optimal"], outcomes.count("infeasible")
    if not len(values):
        return Lead("No run delivers everything." if infeasible else "No run has an answer yet.", alarm=True)
    found, runs = percentiles(values, infeasible, outcomes.harm), counted(len(values) + infeasible, "run")
    low, middle, high = found[5], found[50], found[95]
    if np.isfinite(middle):
        headline = f"The median {words.measure} is {words.amount(middle)}."
        detail = f"Half of the {runs} come to no more than that."
    else:
        headline, detail = f"{infeasible:,} of the {runs} cannot deliver everything.", "So there is no median."
    if low == high and np.isfinite(low):
        detail = f"It is the same in nearly all of the {runs}."
    elif np.isfinite([low, high]).all():
        detail += f" Nine in ten are between {words.bare(low)} and {words.bare(high)}."
    detail = f"{detail} {words.objective.gloss}".rstrip()
    if infeasible:
        detail += " A run that cannot deliver everything is infeasible, and the percentiles count it as the worst."
    if fixed := [effect.factor.name for effect in _fixed(chapter)]:
        detail += f" These figures mix all levels of {listed(fixed)}; the table has each level alone."
    panel = _by_level(chapter) if fixed else _table(chapter, found)
    return Lead(headline, detail, panel, not np.isfinite(middle), _histogram(chapter, values, found))


def _fixed(chapter: Chapter) -> list[Effect]:
    return [effect for effect in chapter.effects if effect.method != CORRELATION]


def _text(value: float) -> str:
    return "infeasible" if np.isinf(value) else figure(value)


def _table(chapter: Chapter, found: dict[int, float]) -> Panel:
    middle, most = found[50], max((value for value in found.values() if np.isfinite(value)), default=0) or 1
    bars = []
    for share, value in found.items():
        known = share != 50 and np.isfinite([value, middle]).all()
        cells = [signed(value - middle), signed_percent(value - middle, middle)] if known else [DASH, DASH]
        name, is_inf = "Median" if share == 50 else f"{share}th percentile", bool(np.isinf(value))
        width = 1 if is_inf else value / most
        bars.append(Bar(name, f"about {share}% of runs are no higher", width, _text(value), cells, is_inf))
    heads = ["Percentile", capital(chapter.words.axis), "Change from the median", "Change (%)"]
    return Panel("percentiles", "", "", heads, bars)


def _by_level(chapter: Chapter) -> Panel:
    """Each level of the factors that are not sampled, since a mix of them describes no real case."""
    outcomes, rows = chapter.outcomes, []
    fixed = _fixed(chapter)
    for effect in fixed:
        for level in range(min(len(effect.factor.levels), 2 * MOST_ROWS)):
            status = np.where(effect.level == level, outcomes.status, "")
            values, infeasible = outcomes.value[status == "optimal"], int((status == "infeasible").sum())
            if len(values) or infeasible:
                name = f"{effect.factor.name} = {level_name(effect.factor, level)}"
                rows.append((name, percentiles(values, infeasible, outcomes.harm)))
    most = max((found[50] for _, found in rows if np.isfinite(found[50])), default=0) or 1
    bars = []
    for name, found in rows[: 2 * MOST_ROWS]:
        middle, cells = found.pop(50), [_text(value) for value in found.values()]
        bars.append(Bar(name, "", min(abs(middle) / most, 1), _text(middle), cells, bool(np.isinf(middle))))
    heads = ["Level", f"Median {chapter.words.axis}", *(f"{n}th percentile" for n in _PERCENTILES if n != 50)]
    return Panel("percentiles", "", "", heads, bars, sum(len(effect.factor.levels) for effect in fixed))


def _histogram(chapter: Chapter, values: np.ndarray, found: dict[int, float]) -> dict[str, Any] | None:
    """Places are per cent of the width, so that the text keeps its size on any screen."""
    if figure(values.min()) == figure(values.max()):
        return None
    ticks = ticks_over(values.min(), values.max())
    parts = 2 if len(values) < 50 else 4 if len(values) < 500 else 5
    edges = np.linspace(ticks[0], ticks[-1], parts * (len(ticks) - 1) + 1)
    counts = np.histogram(values.clip(edges[0], edges[-1]), edges)[0].tolist()

    def placed(points: Sequence[float] | np.ndarray) -> list[float]:
        return (100 * (np.array(points) - edges[0]) / np.ptp(edges)).round(2).tolist()

    marked = [share for share in _MARKED if np.isfinite(found[share])]
    return {
        "axis": capital(chapter.words.axis),
        "bins": [
            {"count": count, "share": count / max(counts), "range": f"{figure(low, 6)} to {figure(high, 6)}"}
            for count, low, high in zip(counts, edges, edges[1:], strict=False)
        ],
        "ticks": list(zip(placed(ticks), tick_names(ticks), strict=True)),
        "marks": list(zip(placed([found[share] for share in marked]), map(_MARKED.get, marked), strict=True)),
        "infeasible": chapter.outcomes.count("infeasible"),
    }
