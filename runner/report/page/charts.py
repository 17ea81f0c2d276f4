"""The tornado charts, the response to each factor, the histogram and the grid, as shapes for the template to draw."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from math import floor, log10
from typing import Any

import numpy as np

from etnam_core.words.figures import DASH, capital, clipped, counted, short_figure, signed, signed_percent, with_unit

from ...results.effects import Effect, Response, sizes
from ..levels import level_name, level_names, meaning
from ..risk import groups
from ..summary import MOST_ROWS, Base, Summary, ranks_factors
from .packing import rounded

MOST_FACTORS = 12
_MOST_LEVELS = 12  # that get a label of their own
_MOST_DOTS = 1200
FRAME = {"width": 360, "height": 250, "left": 66, "right": 348, "top": 34, "bottom": 204}
_MARKED = {10: "10th", 50: "median", 90: "90th"}
_MOST_GRID_ROWS, _MOST_COLUMNS = 24, 10


@dataclass(frozen=True)
class Tornado:
    axis: str
    rise_is_worse: bool
    rows: list[dict[str, Any]]


def tornadoes(summary: Summary) -> Iterator[Tornado]:
    if not ranks_factors(summary.effects):
        return
    words = summary.words
    if known := [(effect, effect.value) for effect in summary.effects if effect.value.known]:
        yield Tornado(f"Change in {words.axis}", summary.outcomes.harm > 0, _rows(summary, known, True))
    if short := [(effect, _from_least(effect.shortfall)) for effect in summary.effects if effect.shortfall.size]:
        short.sort(key=lambda pair: -(pair[1].size or 0))
        yield Tornado(f"Change in shortfall ({words.weights} not delivered)", True, _rows(summary, short, False))


def _from_least(shortfall: Response) -> Response:
    """Most runs lack nothing, so a straight line through the average would end below no shortfall at all."""
    if shortfall.reference is not None:
        return shortfall
    return replace(shortfall, change=shortfall.change - shortfall.change.min())


def _rows(summary: Summary, pairs: list[tuple[Effect, Response]], mark_infeasible: bool) -> list[dict[str, Any]]:
    pairs = pairs[:MOST_FACTORS]
    room = max(np.nanmax(np.abs(response.change)) for _, response in pairs) or 1.0
    rows = []
    for effect, response in pairs:
        factor = effect.factor
        fall, rise = (
            {"share": abs(change) / room, "level": level_name(factor, level), "figure": signed(change)}
            if (change := response.change[level])
            else None
            for level in response.ends
        )
        if response.reference is None:
            basis = f"rank correlation {signed(round(response.correlation or 0, 2))}"
            # Two standard errors.
            basis += ", which may be chance" if abs(response.correlation or 0) < 2 / response.runs**0.5 else ""
        else:
            basis = f"from {level_name(factor, response.reference)}"
        hopeless = level_names(factor, summary.hopeless(effect)) if mark_infeasible else ""
        rows.append({"name": factor.name, "basis": basis, "fall": fall, "rise": rise, "hopeless": hopeless})
    return rows


def responses(summary: Summary) -> Iterator[dict[str, Any]]:
    """All on one scale, so that a steeper line is a larger effect. With no optimal run they show shortfall."""
    outcomes, words = summary.outcomes, summary.words
    by_value = outcomes.count("optimal") > 0
    values = outcomes.value if by_value else outcomes.shortfall
    shown = [effect for effect in summary.effects if not effect.losses][:MOST_FACTORS]
    if np.isnan(values).all() or not shown:
        return
    axis = capital(words.axis if by_value else f"shortfall ({words.weights})")
    fits = [effect.value if by_value else effect.shortfall for effect in shown]
    heights = np.concatenate([values, *(fit.centre + fit.change for fit in fits if fit.reference is not None)])
    ticks = ticks_over(np.nanmin(heights), np.nanmax(heights))
    y = partial(height_of, ticks)

    for effect, fit in zip(shown, fits, strict=True):
        x, labels, is_scale = _across(effect)
        runs = ~np.isnan(x[effect.level])
        if summary.source.study.design == "one-at-a-time":
            runs &= np.all([other.level == 0 for other in summary.effects if other is not effect] or [runs], axis=0)
        plotted = runs & ~np.isnan(values)
        dots = np.unique(np.round([x[effect.level[plotted]], y(values[plotted])]), axis=1).T
        line = np.column_stack([x, y(fit.centre + fit.change)])
        line = line[
            ~np.isnan(line).any(axis=1) & (line[:, 1] >= FRAME["top"] - 1) & (line[:, 1] <= FRAME["bottom"] + 1)
        ]
        infeasible = x[effect.level[runs & (outcomes.status == "infeasible")]]
        few = np.isfinite(x).sum() <= _MOST_LEVELS
        places, counts = np.unique(infeasible if few else np.round(infeasible / 3) * 3, return_counts=True)
        yield {
            "name": effect.factor.name,
            "meaning": meaning(effect.factor),
            "axis": axis,
            "across": effect.factor.name,
            "described": f"{axis} against {effect.factor.name}",
            **axes(ticks, labels),
            "dots": _spaced(dots, _MOST_DOTS).astype(int).tolist(),
            "line": _spaced(line[np.argsort(line[:, 0])], 200).round(1).tolist(),
            "joined": is_scale,
            "marked": few and fit.reference is not None,
            "crosses": [
                (round(at, 1), f"{n:,}" if few and n > 1 else "") for at, n in zip(places, counts, strict=True)
            ],
            "remark": f"{counted(left_out, 'more level')} not drawn." if (left_out := int(np.isnan(x).sum())) else "",
        }


def height_of(ticks: np.ndarray, value: np.ndarray) -> np.ndarray:
    return FRAME["bottom"] - (value - ticks[0]) / np.ptp(ticks) * (FRAME["bottom"] - FRAME["top"])


def axes(ticks: np.ndarray, labels: list[tuple[float, str]]) -> dict[str, Any]:
    return {
        "ticks": list(zip(height_of(ticks, ticks).round(1), tick_names(ticks), strict=True)),
        "labels": labels,
        "slanted": sum(len(text) + 2 for _, text in labels) > 44,
    }


def _across(effect: Effect) -> tuple[np.ndarray, list[tuple[float, str]], bool]:
    """[level] where it stands, NaN if there is no room for it; the labels; and whether the levels are a scale."""
    factor, left, room = effect.factor, FRAME["left"], FRAME["right"] - FRAME["left"]
    count, order = len(factor.levels), np.arange(len(factor.levels))
    if factor.kind == "numbers":
        size = sizes(factor)
        order, finite = np.argsort(size), np.isfinite(size)
        if count > _MOST_LEVELS or finite.all():
            low, span = size[finite].min(), np.ptp(size[finite])
            x = np.where(finite, left + 20 + (size - low) / span * (room - 40), np.nan)
            order = order[finite[order]]
            if count > _MOST_LEVELS:
                ticks = ticks_over(low, low + span)
                named = zip(left + 20 + (ticks - low) / span * (room - 40), tick_names(ticks), strict=True)
                return x, [(round(at, 1), text) for at, text in named if left <= at <= left + room], True
            labels = [(x[order[0]], level_name(factor, order[0]))]
            for level in order[1:]:
                name = level_name(factor, level)
                if x[level] - labels[-1][0] > 3.4 * (len(name) + len(labels[-1][1])) + 6:
                    labels.append((x[level], name))
            return x, [(round(at, 1), text) for at, text in labels], True
    order, x = order[:_MOST_LEVELS], np.full(count, np.nan)
    x[order] = left + (np.arange(len(order)) + 0.5) * room / len(order)
    return x, [(round(x[level], 1), clipped(level_name(factor, level), 16)) for level in order.tolist()], False


def ticks_over(low: float, high: float) -> np.ndarray:
    """Round numbers from at or below `low` to at or above `high`."""
    if high - low <= 1e-7 * abs(high):
        low, high = low - (abs(low) / 10), high + (abs(high) / 10 or 1)
    power = 10.0 ** floor(log10((high - low) / 5))
    step = next(power * times for times in (1, 2, 5, 10, 20) if power * times * 5 >= high - low)
    return np.arange(floor(low / step + 1e-9), -floor(-high / step + 1e-9) + 1) * step


def tick_names(ticks: np.ndarray) -> list[str]:
    top = np.abs(ticks).max()
    size, suffix = (1e9, " bn") if top >= 1e9 else (1e6, " m") if top >= 1e6 else (1, "")
    return [short_figure(tick / size, 9) + (suffix if tick else "") for tick in ticks]


def _spaced(rows: np.ndarray, most: int) -> np.ndarray:
    return rows if len(rows) <= most else rows[np.linspace(0, len(rows) - 1, most).astype(int)]


def histogram(summary: Summary, found: dict[float, float]) -> dict[str, Any] | None:
    """Places are per cent of the width, so that the text keeps its size on any screen."""
    outcomes, (base, *_) = summary.outcomes, groups(summary.cases, 1)
    optimal = base.runs[outcomes.status[base.runs] == "optimal"]
    values, weights = outcomes.value[optimal], outcomes.weight[optimal]
    if not len(values) or short_figure(values.min()) == short_figure(values.max()):
        return None
    ticks = ticks_over(values.min(), values.max())
    parts = 2 if len(values) < 50 else 4 if len(values) < 500 else 5
    edges = np.linspace(ticks[0], ticks[-1], parts * (len(ticks) - 1) + 1)
    inside = values.clip(edges[0], edges[-1])
    counts, heights = (np.histogram(inside, edges, weights=each)[0].tolist() for each in (None, weights))

    def placed(points: Sequence[float] | np.ndarray) -> list[float]:
        return (100 * (np.array(points) - edges[0]) / np.ptp(edges)).round(2).tolist()

    marked = [share for share in _MARKED if np.isfinite(found[share])]
    return {
        "axis": capital(summary.words.axis) + f", with {base.name}" * bool(summary.cases.fixed),
        "bins": [
            {
                "count": count,
                "share": height / max(heights),
                "range": f"{short_figure(low, 6)} to {short_figure(high, 6)}",
            }
            for count, height, low, high in zip(counts, heights, edges, edges[1:], strict=False)
        ],
        "ticks": list(zip(placed(ticks), tick_names(ticks), strict=True)),
        "marks": list(zip(placed([found[share] for share in marked]), map(_MARKED.get, marked), strict=True)),
        "weighted": summary.is_weighted,
        "infeasible": int((outcomes.status[base.runs] == "infeasible").sum()),
    }


def every_percentile(summary: Summary) -> dict[str, Any]:
    """Each tenth of a per cent, for the reader to choose from."""
    percents, unit = (np.arange(1001) / 10).tolist(), summary.words.unit
    found = ((one.name, summary.cases.percentiles(one.runs, percents)) for one in groups(summary.cases, MOST_ROWS))
    return {
        "unit": unit,
        "unitFirst": with_unit("1", unit)[0] != "1",
        "groups": [(name, rounded(np.array(list(values.values())), 7)) for name, values in found if values],
    }


@dataclass(frozen=True)
class Cell:
    figure: str
    detail: str = ""
    kind: str = ""  # base, worse, better or infeasible
    share: float = 0.0  # of the largest change


@dataclass(frozen=True)
class Grid:
    down: str
    across: str
    note: str
    heads: list[str]
    rows: list[tuple[str, list[Cell]]]


def grid_of(summary: Summary) -> Grid | None:
    """None unless just two factors vary, and the runs fill most of their combinations."""
    outcomes, words = summary.outcomes, summary.words
    counts = [len(factor.levels) for factor in outcomes.factors]
    if len(counts) != 2 or summary.is_sampled or summary.source.study.design == "one-at-a-time":
        return None
    if summary.source.study.design != "grid" and 2 * len(outcomes.runs) <= counts[0] * counts[1]:
        return None
    base, (down, across) = Base(outcomes), (0, 1) if counts[0] >= counts[1] else (1, 0)
    rows, columns = _shown(base, down, _MOST_GRID_ROWS), _shown(base, across, _MOST_COLUMNS)
    runs = np.flatnonzero(np.isin(outcomes.levels[down], rows) & np.isin(outcomes.levels[across], columns))
    change, own = base.changes(outcomes.value), base.run
    most = np.nan_to_num(np.abs(change[runs])).max() or 1.0

    def cell(run: int) -> Cell:
        status, step = str(outcomes.status[run]), change[run]
        short = f"{words.cargo(outcomes.shortfall[run])} short" if outcomes.shortfall[run] > 0 else ""
        if status != "optimal":
            return Cell(status, short, "infeasible" if status == "infeasible" else "")
        if run == own:
            told, kind = "base case", "base"
        elif not abs(step) > 0:
            told, kind = "no change" if step == 0 else "", ""
        else:
            share = f" ({signed_percent(step, outcomes.value[own])})" if outcomes.value[own] > 0 else ""
            told, kind = signed(step) + share, "worse" if outcomes.harm * step > 0 else "better"
        spent = f"{words.priced(outcomes.cost[run])} spent" if short else ""
        detail = ", ".join(filter(None, [told, spent, short]))
        return Cell(short_figure(outcomes.value[run]), detail, kind, float(np.nan_to_num(abs(step) / most)))

    cells = {(outcomes.levels[down][run], outcomes.levels[across][run]): cell(int(run)) for run in runs}
    note = f"{capital(words.axis)}, and under it the change from the base case. Orange is worse, and blue is better."
    for at, shown in ((down, rows), (across, columns)):
        if len(shown) < counts[at]:
            which = "evenly spread" if outcomes.factors[at].kind == "numbers" else "the base and the worst"
            note += f" Of the {counts[at]:,} levels of {outcomes.factors[at].name}, {len(shown)} are shown: {which}."
    side, top = outcomes.factors[down], outcomes.factors[across]
    table = [(level_name(side, row), [cells.get((row, at), Cell(DASH, "not run")) for at in columns]) for row in rows]
    return Grid(side.name, top.name, note, [level_name(top, at) for at in columns], table)


def _shown(base: Base, at: int, most: int) -> list[int]:
    """Numbers rise. Where there are too many levels, the base case's is always kept."""
    outcomes, own = base.outcomes, base.levels[at]
    factor = outcomes.factors[at]
    if factor.kind == "numbers":
        order = np.argsort(sizes(factor), kind="stable")
        if len(order) > most:
            kept = order[np.linspace(0, len(order) - 1, most - 1).round().astype(int)]
            order = order[np.isin(order, [own, *kept])]
        return order.tolist()
    if len(factor.levels) <= most:
        return list(range(len(factor.levels)))
    return list(dict.fromkeys([own, *outcomes.levels[at][outcomes.worst_first()].tolist()]))[:most]
