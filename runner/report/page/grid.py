"""The result at each combination of two factors."""

from dataclasses import dataclass

import numpy as np

from ...results.effects import sizes
from .chapter import Chapter
from .lead import Base
from .words import DASH, capital, figure, level_name, signed, signed_percent

_MOST_ROWS, _MOST_COLUMNS = 24, 10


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


def grid_of(chapter: Chapter) -> Grid | None:
    """None unless just two factors vary, and the runs fill most of their combinations."""
    outcomes, words = chapter.outcomes, chapter.words
    counts = [len(factor.levels) for factor in outcomes.factors]
    if len(counts) != 2 or chapter.is_sampled or chapter.source.study.design == "one-at-a-time":
        return None
    if chapter.source.study.design != "grid" and 2 * len(outcomes.runs) <= counts[0] * counts[1]:
        return None
    base, (down, across) = Base(outcomes), (0, 1) if counts[0] >= counts[1] else (1, 0)
    rows, columns = _shown(base, down, _MOST_ROWS), _shown(base, across, _MOST_COLUMNS)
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
        return Cell(figure(outcomes.value[run]), detail, kind, float(np.nan_to_num(abs(step) / most)))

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
