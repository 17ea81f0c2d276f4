"""Deliveries, stock and the tightest limits of one run, period by period, as shapes for the template to draw."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from etnam_core.output.solved_run import CAPACITIES
from etnam_core.words.figures import capital, clipped, listed, short_figure
from etnam_core.words.limits import limit_name

from ..levels import level_name
from ..source import Part
from ..summary import Base, Summary, period_name
from ..sums import floats
from ..totals import FULL, deliveries
from .charts import FRAME, axes, height_of, ticks_over

_MOST_PLOTS = 6
_MOST_READINGS = 120  # periods that tell their figures to a pointer
_LABEL_ROOM = 42  # characters along the axis


@dataclass(frozen=True)
class Timeline:
    key: str
    title: str
    note: str
    area: str  # what the filled shape is, for the legend
    line: str
    plots: list[dict[str, Any]]


class Timelines:
    """They follow the base case, since an average of plans that differ in their timing is like none of them."""

    def __init__(self, summary: Summary) -> None:
        self._summary, self._source, self._model = summary, summary.source, summary.source.model
        self._base, self._units = Base(summary.outcomes), summary.words.units
        self._run = int(summary.outcomes.runs[self._base.run])
        self._tables: dict[str, pa.Table] = {}

    def add(self, part: Part) -> None:
        if self._source.periods > 1 and part.read and self._run in part.runs:
            for name in filter(self._source.keeps, ("routes", "demands", "stocks", "constraints")):
                table, run = part.read(name)
                self._tables[name] = table.filter(run == self._run)

    def __iter__(self) -> Iterator[Timeline]:
        if {"routes", "demands"} <= self._tables.keys():
            yield from self._deliveries()
        if "stocks" in self._tables:
            yield from self._stock()
        if "constraints" in self._tables:
            yield from self._limits()

    def _deliveries(self) -> Iterator[Timeline]:
        routes, demands = self._tables["routes"], self._tables["demands"]
        delivered = self._by_commodity(routes.filter(deliveries(routes)), "commodity", "flow", "delivered_in")
        needed = self._by_commodity(demands, "commodity", "required", "due")
        if (limits := self._tables.get("constraints")) is not None:
            pools = limits.filter(pc.equal(limits["kind"].cast(pa.string()), "pool"))
            for name, amounts in self._by_commodity(pools, "name", "rhs", "period").items():
                needed[name] += amounts
        # A one-off demand may come at any time up to its date, so only running totals compare with it.
        is_running = demands["period"].null_count > 0
        names = sorted({*needed, *delivered}, key=lambda name: (-max(needed[name].sum(), delivered[name].sum()), name))
        plots, wanted = [], "asked for" if self._summary.words.objective.earns else "needed"
        for name in names[:_MOST_PLOTS]:
            came, need = delivered[name], needed[name]
            told = f"{short_figure(came.sum())} delivered" + f" of {short_figure(need.sum())} {wanted}" * bool(
                need.any()
            )
            came, need = (came.cumsum(), need.cumsum()) if is_running else (came, need)
            title = "All cargo" if name == "default" and len(names) == 1 else name
            axis = f"{'Delivered so far' if is_running else 'Delivered'} ({self._unit(name)})"
            line = need if need.any() else np.full(len(need), np.nan)
            plots.append(self._plot(title, f"{told} in all", axis, came, line, wanted))
        what = "Running totals, up to the end of each" if is_running else "What is delivered in each"
        note = f"{what} {self._units.period_noun}, at all destinations together."
        area, need_words = ("delivered so far", "due so far") if is_running else ("delivered", wanted)
        if plots:
            yield Timeline("deliveries", "Deliveries against need", self._note(note, names), area, need_words, plots)

    def _stock(self) -> Iterator[Timeline]:
        table = self._tables["stocks"]
        # Each period has a row for every stock, in the same order.
        order = np.argsort(self._source.period_of(table), kind="stable").reshape(self._source.periods, -1).T
        held, capacity, lost = (floats(table, name)[order] for name in ("held", "capacity", "written_off"))
        used = [at for at in np.argsort(-held.sum(axis=1), kind="stable") if held[at].any()]
        plots = []
        for at in used[:_MOST_PLOTS]:
            node, commodity = (table[name][order[at, 0]].as_py() for name in ("node", "commodity"))
            peak = int(np.argmax(held[at] >= held[at].max() * FULL))
            told = f"most at the end of {self._name(peak)}: {short_figure(held[at, peak])}"
            told += f"; {short_figure(lost[at].sum())} written off" if lost[at].any() else ""
            title = node if commodity in (None, "default") else f"{commodity} at {node}"
            unit = self._unit(commodity) if commodity else self._summary.words.weights
            plots.append(self._plot(title, told, f"Held ({unit})", held[at], capacity[at], "capacity"))
        if plots:
            note = self._note(f"What is held at the end of each {self._units.period_noun}.", used)
            yield Timeline("stock", "Stock over time", note, "held", "capacity", plots)

    def _limits(self) -> Iterator[Timeline]:
        summary, table = self._summary, self._tables["constraints"]
        table = table.filter(pc.is_valid(table["period"]))
        size, used, period = floats(table, "rhs"), floats(table, "used"), self._source.period_of(table)
        rows_of: dict[tuple[str, str], list[int]] = defaultdict(list)
        for row, limit in enumerate(zip(table["kind"].to_pylist(), table["name"].to_pylist(), strict=True)):
            rows_of[limit].append(row)
        share = used / np.where(size > 0, size, np.inf)
        limits = [limit for limit, rows in rows_of.items() if limit[0] in CAPACITIES and share[rows].any()]
        limits.sort(key=lambda limit: (-round(share[rows_of[limit]].max(), 6), -share[rows_of[limit]].sum()))
        ranked = ((row["kind"], row["name"]) for row in (*summary.bottlenecks, *summary.delays, *summary.binding))
        full = {limit for limit in limits if share[rows_of[limit]].max() >= FULL}
        plots = []
        for kind, name in list(dict.fromkeys([*filter(full.__contains__, ranked), *limits]))[:_MOST_PLOTS]:
            rows = np.array(rows_of[kind, name])
            # A period in which there is no limit has no row, so its use is not known here.
            use, limit = np.full((2, self._source.periods), np.nan)
            use[period[rows]], limit[period[rows]] = used[rows], size[rows]
            filled = [self._model.periods[at] for at in period[rows][share[rows] >= FULL]]
            told = f"full {self._units.when(filled)}" if filled else "never full"
            told = "; ".join(filter(None, [summary.words.whereabouts(kind, name), told]))
            axis = f"Used ({summary.words.size_units(kind)})"
            plots.append(self._plot(capital(limit_name(kind, name)), told, axis, use, limit, "limit"))
        if plots:
            note = "Those that hold the plan back come first, and then the fullest. A gap is a period with no limit."
            yield Timeline("tightest", "The tightest limits over time", self._note(note), "used", "limit", plots)

    def _by_commodity(self, table: pa.Table, name: str, amount: str, period: str) -> dict[str, np.ndarray]:
        """[period] sums of the column `amount`, of the rows that have one and a period."""
        table = table.filter(pc.and_(pc.is_valid(table[amount]), pc.is_valid(table[period])))
        sums: dict[str, np.ndarray] = defaultdict(lambda: np.zeros(self._source.periods))
        rows = table[name].to_pylist(), self._source.period_of(table, period), floats(table, amount)
        for commodity, at, value in zip(*rows, strict=True):
            sums[commodity][at] += value
        return sums

    def _name(self, period: int) -> str:
        return period_name(self._units, [self._model.periods[period]])

    def _unit(self, commodity: str) -> str:
        return self._summary.words.weights if self._source.is_by_weight(commodity) else "units"

    def _note(self, note: str, items: list[Any] | None = None) -> str:
        outcomes = self._summary.outcomes
        if items and len(items) > _MOST_PLOTS:
            note += f" These are the largest {_MOST_PLOTS} of {len(items):,}."
        if outcomes.factors:
            levels = zip(outcomes.factors, self._base.levels, strict=True)
            note += f" This is the run with {listed([f'{one.name} = {level_name(one, at)}' for one, at in levels], 8)}."
        status = outcomes.status[self._base.run]
        return note if status == "optimal" else f"{note} The run is {status}."

    def _plot(self, name: str, told: str, axis: str, area: np.ndarray, line: np.ndarray, noun: str) -> dict[str, Any]:
        """`area` and `line` are [period], with NaN where there is nothing to draw. `noun` says what the line is."""
        count, across = len(area), capital(self._units.period_noun)
        ticks = ticks_over(0, np.nanmax([*area, *line]))
        edges = np.linspace(FRAME["left"], FRAME["right"], count + 1).round(1)
        names = [clipped(period, 16) for period in self._model.periods]
        fit = max(_LABEL_ROOM // (max(map(len, names)) + 2), 1)
        labels = [(round(edges[at : at + 2].mean(), 1), names[at]) for at in range(0, count, -(-count // fit))]

        def reading(at: int) -> str:
            beside = "" if np.isnan(line[at]) else f" ({noun}: {short_figure(line[at])})"
            return f"{capital(self._name(at))}: {short_figure(area[at])}{beside}"

        read = np.flatnonzero(~np.isnan(area)).tolist() if count <= _MOST_READINGS else []
        floor = FRAME["bottom"]
        return {
            "name": clipped(name),
            "meaning": told,
            "axis": axis,
            "across": across,
            "described": f"{axis} in each {across.lower()}: {clipped(name)}, {told}",
            "remark": "",
            **axes(ticks, labels),
            "area": f"M{edges[0]} {floor}{_steps(edges, height_of(ticks, np.nan_to_num(area)), True)}V{floor}z",
            "line": _steps(edges, height_of(ticks, line)),
            "readings": [(edges[at], round(edges[at + 1] - edges[at], 1), reading(at)) for at in read],
        }


def _steps(edges: np.ndarray, heights: np.ndarray, is_joined: bool = False) -> str:
    """A path that is level across each period, and breaks off where the height is NaN."""
    path = []
    for left, right, height in zip(edges, edges[1:], heights.round(1), strict=False):
        if not np.isnan(height):
            path.append(f"V{height}H{right}" if is_joined else f"M{left} {height}H{right}")
        is_joined = not np.isnan(height)
    return "".join(path)
