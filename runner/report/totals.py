"""Sums over the runs of each objective, kept small however many runs there are.

The rows that one run has for a limit, a fleet or a supply, one for each period, are first made into one.
"""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from etnam_core.model import objective_kind
from etnam_core.output.arrow import integers, numbers
from etnam_core.output.solved_run import CAPACITIES
from etnam_core.words.limits import assets

from ..results.effects import Outcomes
from .source import WITH_PLAN, Part, Source

FULL = 1 - 1e-7  # of a limit
_WAITING_ROWS = 100_000
_PAIR = ["commodity", "origin", "destination"]
_LIMIT = ["kind", "name"]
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


class _Limits(_Sums):
    """Each total also has `periods`: the names of those in which the limit counted, in any run."""

    def __init__(self) -> None:
        super().__init__(*_LIMIT)
        self._periods = _Sums(*_LIMIT, "period")

    def note_periods(self, table: pa.Table, objective: np.ndarray, chosen: np.ndarray) -> None:
        self._periods.add(table, objective, chosen & table["period"].is_valid().to_numpy())

    def of(self, objective: int) -> list[Total]:
        periods = defaultdict(list)
        for row in self._periods.of(objective):
            periods[row["kind"], row["name"]].append(row["period"])
        return [row | {"periods": periods[row["kind"], row["name"]]} for row in super().of(objective)]


class _Joined(NamedTuple):
    """A row for each run and key."""

    table: pa.Table  # with the keys
    first: np.ndarray  # of the rows that each stands for
    sums: dict[str, np.ndarray]  # NaN if any part is


def _joined(table: pa.Table, run: np.ndarray, keys: list[str], rows: np.ndarray, **figures: np.ndarray) -> _Joined:
    parts = table.select(keys).take(integers(rows))
    more = {"run": integers(run[rows]), "place": integers(np.arange(len(rows)))}
    for name, values in (more | {name: numbers(values[rows]) for name, values in figures.items()}).items():
        parts = parts.append_column(name, values)
    sums = [(name, "sum", pc.ScalarAggregateOptions(skip_nulls=False)) for name in figures]
    found = parts.group_by([*keys, "run"], use_threads=False).aggregate([("place", "min"), *sums])
    return _Joined(found, rows[found["place_min"].to_numpy()], {name: floats(found, f"{name}_sum") for name in figures})


class Totals:
    """Plans are averaged over an objective's optimal runs, or over the best kind of run that it has."""

    def __init__(self, source: Source, objectives: Sequence[Outcomes]) -> None:
        self._source = source
        self.basis = [next((state for state in WITH_PLAN if one.count(state)), "optimal") for one in objectives]
        self.binding, self.short = _Limits(), _Limits()
        self.bottlenecks, self.delays = _Limits(), _Limits()  # what causes a shortfall, and rules out an earlier finish
        # Limits that only help together, in optimal and in infeasible runs.
        self.savers, self.relievers = (_Sums(*_LIMIT, "period", "together_with") for _ in range(2))
        self.modes, self.fleets = _Sums("mode"), _Sums("resource")
        self.supplies, self.stock_prices = _Sums("commodity", "node"), _Sums("name")
        self.served, self.late = _Sums(*_PAIR), _Sums("commodity")
        self.routes: pa.Table | None = None  # of a lone run
        self.route_links: list[pa.Table] = []  # likewise, if they were kept
        self.lost = 0
        # One place more than there are runs, for the rows of run -1.
        size = len(source.rows) + 1
        self._objective, self._value = np.zeros(size, np.int64), np.full(size, np.nan)
        self._status, self._is_basis = np.full(size, "", "U10"), np.zeros(size, bool)
        self._is_read = np.zeros(size, bool)
        for at, one in enumerate(objectives):
            self._objective[one.runs], self._status[one.runs] = at, one.status
            self._value[one.runs] = one.cost if objective_kind(one.objective).finishes else one.value  # as prices are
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
            self._supplies(*part.read("supplies"))
        if self._source.has_supplies and self._source.keeps("routes") and self._source.keeps("demands"):
            self._served(part.read("routes"), part.read("demands"))
        if self._source.model.periods and self._source.keeps("demands"):
            self._late(*part.read("demands"))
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
        is_priced = is_capacity & (self._status[run] == "optimal")
        binds = is_priced & (fatal | (harm > noise))
        self.savers.add(table, objective, binds & (joint > 0), worth=joint, whole=joint * size)
        if self._source.model.periods:
            self._binding_assets(table, run, is_priced, binds | is_priced & (np.abs(price) > noise), fatal)
        else:
            helps = (np.fmax(gain, joint) * size > noise) * 1.0
            worth = {"gain": gain, "whole": gain * size, "joint": joint, "whole_joint": joint * size, "helps": helps}
            self.binding.add(table, objective, binds, size=size, harm=harm, fatal=fatal * 1.0, **worth)
            self.stock_prices.add(table, objective, is_supply & is_priced, size=size, gain=gain)
        is_short = np.isin(self._status, ("optimal", "infeasible"))[run] & ~is_capacity & (used < size * FULL)
        short = _joined(table, run, _LIMIT, np.flatnonzero(is_short), short=size - used, size=size)
        self.short.add(short.table, objective[short.first], np.ones(len(short.first), bool), **short.sums)
        self.short.note_periods(table, objective, is_short)

    def _binding_assets(
        self, table: pa.Table, run: np.ndarray, is_priced: np.ndarray, chosen: np.ndarray, fatal: np.ndarray
    ) -> None:
        """In place of a joint worth, the most that a limit may be worth ranks those whose sure `gain` is the same."""
        size, objective = floats(table, "rhs"), self._objective[run]
        # The losses from one less in each period alone may overlap, so only the shadow prices add up to a sure harm.
        harm = np.abs(floats(table, "shadow_price")) * size
        parts = {"harm": harm * chosen, "fatal": 1.0 * fatal}
        limits = _joined(table, run, _LIMIT, np.flatnonzero(is_priced), ever_open=size, **parts)
        (least, most, size), sums = _as_assets(table, run, chosen, limits), limits.sums
        figures = {"size": size, "harm": sums["harm"], "fatal": np.sign(sums["fatal"]), "helps": np.sign(most)}
        worth = {"gain": least, "whole": least * size, "most": most, "joint": most, "whole_joint": most * size}
        binds = (sums["ever_open"] > 0) & ~np.isnan(most)
        self.binding.add(limits.table, objective[limits.first], binds, **figures, **worth)
        self.binding.note_periods(table, objective, chosen)

    def _bottlenecks(self, table: pa.Table, run: np.ndarray) -> None:
        relief, alone, joint = (floats(table, name) for name in ("relief", "relief_alone", "relief_together"))
        objective, joint, is_short = self._objective[run], np.nan_to_num(joint), self._status[run] == "infeasible"
        self.relievers.add(table, objective, is_short & (joint > 0), worth=joint, whole=joint)
        if not self._source.model.periods:
            self.bottlenecks.add(table, objective, is_short, relief=relief, alone=alone, joint=joint)
            return
        for sums, chosen in ((self.bottlenecks, is_short), (self.delays, self._status[run] == "optimal")):
            limits = _joined(table, run, _LIMIT, np.flatnonzero(chosen), relief=relief)
            least, most, _ = _as_assets(table, run, chosen, limits)
            figures = limits.sums | {"alone": least, "most": most, "joint": most}
            sums.add(limits.table, objective[limits.first], np.ones(len(most), bool), **figures)
            sums.note_periods(table, objective, chosen)

    def _mode_flows(self, table: pa.Table, run: np.ndarray) -> None:
        work = floats(table, "ton_miles" if self._source.model.capacity_unit == "tons" else "unit_miles")
        self.modes.add(table, self._objective[run], self._is_basis[run] & (work > 0), work=work)

    def _resources(self, table: pa.Table, run: np.ndarray) -> None:
        """The same vehicles serve period after period, so a fleet is told by its fullest one."""
        size, used = floats(table, "inventory"), floats(table, "used")
        share = _share(used, size)
        fullest_first = np.lexsort([-used, -np.nan_to_num(share).round(9)])
        fleets = _joined(table, run, ["resource"], fullest_first, added_up=used, periods_full=(share >= FULL) * 1.0)
        at = fleets.first
        self._use(self.fleets, fleets.table, run[at], used[at], "inventory", size[at], **fleets.sums)

    def _supplies(self, table: pa.Table, run: np.ndarray) -> None:
        """Over all periods, and all the rows of a commodity at a node."""
        figures = {name: floats(table, name) for name in ("used", "amount")}
        taken = _joined(table, run, ["commodity", "node"], np.arange(len(run)), **figures)
        self._use(self.supplies, taken.table, run[taken.first], taken.sums["used"], "amount", taken.sums["amount"])

    def _use(
        self,
        sums: _Sums,
        table: pa.Table,
        run: np.ndarray,
        used: np.ndarray,
        limit: str,
        size: np.ndarray,
        **more: np.ndarray,
    ) -> None:
        share = _share(used, size)
        figures = {"used": used, limit: size, "share": share, "full": (share >= FULL) * 1.0}
        sums.add(table, self._objective[run], self._is_basis[run], **figures, **more)

    def _late(self, table: pa.Table, run: np.ndarray) -> None:
        late = floats(table, "late")
        is_late = self._is_basis[run] & (late > (1 - FULL) * floats(table, "delivered"))
        goods = _joined(table, run, ["commodity"], np.flatnonzero(is_late), late=late)
        self.late.add(goods.table, self._objective[run[goods.first]], np.ones(len(goods.first), bool), **goods.sums)

    def _served(self, routes: tuple[pa.Table, np.ndarray], demands: tuple[pa.Table, np.ndarray]) -> None:
        """A route does not say whose goods it carries, so take off what the pairs that name their origin deliver."""
        if self._source.model.periods:
            is_delivered = routes[0]["delivered_in"].is_valid().to_numpy()
            routes = routes[0].filter(is_delivered), routes[1][is_delivered]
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


def _share(used: np.ndarray, size: np.ndarray) -> np.ndarray:
    return used / np.where(size > 0, size, np.nan)


def _as_assets(table: pa.Table, run: np.ndarray, chosen: np.ndarray, limits: _Joined) -> np.ndarray:
    """[figure, limit] the least and the most that one more unit in every period is worth, and the largest size that
    binds. They are NaN for a limit that does not bind."""
    rows, found = np.flatnonzero(chosen), {}
    for one in np.unique(run[rows]).tolist():
        own = table.take(integers(rows[run[rows] == one])).to_pylist()
        for asset in assets(own):
            size = max(row.get("rhs", 0) for row in asset.rows)
            found[asset.kind, asset.name, one] = asset.least, asset.most, size
    keys = zip(*(limits.table[name].to_pylist() for name in (*_LIMIT, "run")), strict=True)
    return np.array([found.get(key, (np.nan,) * 3) for key in keys]).reshape(-1, 3).T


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
