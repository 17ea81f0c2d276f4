"""Sums over the runs of each objective, kept small however many runs there are."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pyarrow as pa

from etnam_core.output.arrow import integers, numbers
from etnam_core.output.solved_run import CAPACITIES

from ..results.effects import Outcomes
from .source import WITH_PLAN, Part, Source

FULL = 1 - 1e-7  # of a limit
_WAITING_ROWS = 100_000
_PAIR = ["commodity", "origin", "destination"]
_FOLDS = {"sum": "sum", "max": "max", "count": "sum"}
Total = dict[str, Any]


class _Sums:
    """For each objective and key: the sum, the largest and the number of the known values of each figure."""

    def __init__(self, *keys: str) -> None:
        self._keys = ["objective", *keys]
        self._tables: list[pa.Table] = []
        self._waiting = 0

    def add(self, table: pa.Table, objective: np.ndarray, chosen: np.ndarray, **figures: np.ndarray) -> None:
        rows = np.flatnonzero(chosen)
        if not len(rows):
            return
        kept = table.select(self._keys[1:]).take(integers(rows)).append_column("objective", integers(objective[rows]))
        columns = {key: kept[key] for key in self._keys}
        for name, values in figures.items():
            known = numbers(values[rows])
            counts = integers(np.isfinite(values[rows]).astype(np.int64))
            columns |= {f"{name}_sum": known, f"{name}_max": known, f"{name}_count": counts}
        self._tables.append(pa.table(columns))
        self._waiting += len(rows)
        if self._waiting > _WAITING_ROWS:
            self._fold()

    def of(self, objective: int) -> list[Total]:
        if not self._tables:
            return []
        self._fold()
        return [row for row in self._tables[0].to_pylist() if row["objective"] == objective]

    def _fold(self) -> None:
        whole = pa.concat_tables(self._tables)
        folds = [(name, _FOLDS[name.rpartition("_")[2]]) for name in whole.column_names if name not in self._keys]
        folded = whole.group_by(self._keys, use_threads=False).aggregate(folds)
        folded = folded.select([*self._keys, *(f"{name}_{fold}" for name, fold in folds)])
        self._tables, self._waiting = [folded.rename_columns(whole.column_names)], 0


class Totals:
    """Plans are averaged over an objective's optimal runs, or over the best kind of run that it has."""

    def __init__(self, source: Source, objectives: Sequence[Outcomes]) -> None:
        self._source = source
        self.basis = [next((state for state in WITH_PLAN if one.count(state)), "optimal") for one in objectives]
        self.binding, self.short, self.bottlenecks = _Sums("kind", "name"), _Sums("kind", "name"), _Sums("kind", "name")
        # Limits that only help together, in optimal and in infeasible runs.
        self.savers, self.relievers = _Sums("kind", "name", "together_with"), _Sums("kind", "name", "together_with")
        self.modes, self.fleets = _Sums("mode"), _Sums("resource")
        self.supplies, self.stock_prices = _Sums("commodity", "node"), _Sums("name")
        self.served = _Sums(*_PAIR)
        self.routes: pa.Table | None = None  # of a lone run
        self.route_links: list[pa.Table] = []  # likewise, if they were kept
        self.lost = 0
        # One place more than there are runs, for the rows of run -1.
        size = len(source.rows) + 1
        self._objective, self._value = np.zeros(size, np.int64), np.full(size, np.nan)
        self._status, self._is_basis = np.full(size, "", "U10"), np.zeros(size, bool)
        self._is_read = np.zeros(size, bool)
        for at, one in enumerate(objectives):
            self._objective[one.runs], self._value[one.runs], self._status[one.runs] = at, one.value, one.status
            self._is_basis[one.runs] = one.status == self.basis[at]

    def runs(self, objective: int, *states: str) -> int:
        """How many runs in these states the sums are over."""
        return int((self._is_read & (self._objective == objective) & np.isin(self._status, states)).sum())

    def add(self, part: Part) -> None:
        if part.read is None:
            self.lost += len(part.runs)
            return
        self._is_read[list(part.runs)] = True
        for name in ("constraints", "bottlenecks", "mode_flows", "resources"):
            if self._source.keeps(name):
                getattr(self, f"_{name}")(*part.read(name))
        if self._source.has_supplies and self._source.keeps("supplies"):
            self._use(self.supplies, "amount", *part.read("supplies"))
        if self._source.has_supplies and self._source.keeps("routes") and self._source.keeps("demands"):
            self._served(part.read("routes"), part.read("demands"))
        if len(self._source.rows) == 1 and self._source.keeps("routes"):
            kept = map(part.read, filter(self._source.keeps, ("routes", "route_links")))
            self.routes, *self.route_links = (table.take(integers(np.flatnonzero(run == 0))) for table, run in kept)

    def _constraints(self, table: pa.Table, run: np.ndarray) -> None:
        size, used, price = (floats(table, name) for name in ("rhs", "used", "shadow_price"))
        kinds = table["kind"].combine_chunks().dictionary_encode()
        is_capacity, is_supply = (
            np.isin(kinds.dictionary.to_pylist(), names)[kinds.indices.to_numpy()] for names in (CAPACITIES, ["supply"])
        )
        objective, noise = self._objective[run], 1e-10 * np.abs(self._value[run])
        gain, loss = _sides(table)
        joint = np.nan_to_num(np.abs(floats(table, "price_together")))
        fatal = np.isinf(loss) & (size > 0)
        # One less costs at least the shadow price, so this holds even where it was not worked out.
        harm = np.fmax(np.where(np.isinf(loss), 0.0, loss), np.abs(price)) * size
        # This also leaves out what is closed, whose price says little.
        binds = is_capacity & (self._status[run] == "optimal") & (fatal | (harm > noise))
        helps = (np.fmax(gain, joint) * size > noise) * 1.0
        worth = {"gain": gain, "whole": gain * size, "joint": joint, "whole_joint": joint * size, "helps": helps}
        self.binding.add(table, objective, binds, size=size, harm=harm, fatal=fatal * 1.0, **worth)
        self.savers.add(table, objective, binds & (joint > 0), worth=joint, whole=joint * size)
        self.stock_prices.add(table, objective, is_supply & (self._status[run] == "optimal"), size=size, gain=gain)
        answered = np.isin(self._status, ("optimal", "infeasible"))[run]
        self.short.add(table, objective, answered & ~is_capacity & (used < size * FULL), short=size - used, size=size)

    def _bottlenecks(self, table: pa.Table, run: np.ndarray) -> None:
        relief, alone, joint = (floats(table, name) for name in ("relief", "relief_alone", "relief_together"))
        objective, joint = self._objective[run], np.nan_to_num(joint)
        self.bottlenecks.add(table, objective, run >= 0, relief=relief, alone=alone, joint=joint)
        self.relievers.add(table, objective, (run >= 0) & (joint > 0), worth=joint, whole=joint)

    def _mode_flows(self, table: pa.Table, run: np.ndarray) -> None:
        work = floats(table, "ton_miles" if self._source.model.capacity_unit == "tons" else "unit_miles")
        self.modes.add(table, self._objective[run], self._is_basis[run] & (work > 0), work=work)

    def _resources(self, table: pa.Table, run: np.ndarray) -> None:
        self._use(self.fleets, "inventory", table, run)

    def _use(self, sums: _Sums, limit: str, table: pa.Table, run: np.ndarray) -> None:
        size, used = floats(table, limit), floats(table, "used")
        share = used / np.where(size > 0, size, np.nan)
        figures = {"used": used, limit: size, "share": share, "full": (share >= FULL) * 1.0}
        sums.add(table, self._objective[run], self._is_basis[run], **figures)

    def _served(self, routes: tuple[pa.Table, np.ndarray], demands: tuple[pa.Table, np.ndarray]) -> None:
        """A route does not say whose goods it carries, so take off what the pairs that name their origin deliver."""
        parts = [
            table.select(_PAIR)
            .cast(pa.schema(dict.fromkeys(_PAIR, pa.string())))
            .append_column("run", integers(run))
            .append_column("flow", numbers(sign * floats(table, column)))
            for (table, run), column, sign in ((routes, "flow", 1), (demands, "delivered", -1))
        ]
        pairs = pa.concat_tables(parts).group_by([*_PAIR, "run"], use_threads=False)
        net = pairs.aggregate([("flow", "sum"), ("flow", "max")])
        flow, run = floats(net, "flow_sum"), net["run"].to_numpy()
        is_drawn = flow > (1 - FULL) * np.abs(floats(net, "flow_max"))
        self.served.add(net, self._objective[run], self._is_basis[run] & is_drawn, flow=flow)


def _sides(table: pa.Table) -> tuple[np.ndarray, np.ndarray]:
    """The size of the prices above and below: NaN where not worked out, and inf where that side is infeasible."""
    size, price, low, high = (floats(table, name) for name in ("rhs", "shadow_price", "range_low", "range_high"))
    worked_out = floats(table.select(["worked_out"]).cast(pa.schema({"worked_out": pa.float64()})), "worked_out")
    sides = []
    for name, range_ends in (("price_above", high <= size * (1 + 1e-9)), ("price_below", low >= size * (1 - 1e-9))):
        # A run of release 0.1.0 has neither price, but a range that reaches past the size settles that side.
        side = np.where(np.isnan(worked_out) & ~range_ends, price, floats(table, name))
        sides.append(np.where(np.isnan(side) & (worked_out == 1), np.inf, np.abs(side)))
    return sides[0], sides[1]


def floats(table: pa.Table, column: str) -> np.ndarray:
    """With NaN for null."""
    return table[column].to_numpy()


def mean(total: Total, figure: str) -> float | None:
    return total[f"{figure}_sum"] / total[f"{figure}_count"] if total[f"{figure}_count"] else None
