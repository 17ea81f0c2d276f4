"""What the plans of each objective add up to, over its runs.

The rows that one run has for a limit, a fleet or a supply, one for each period, are first made into one.
"""

from collections.abc import Iterable, Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from etnam_core.model import MINIMUMS, objective_kind, rows_by_name, unit_weights
from etnam_core.output.arrow import integers, numbers, texts
from etnam_core.output.solved_run import CAPACITIES
from etnam_core.words.limits import assets, in_percent

from ..results.effects import Cases, rounded
from .source import WITH_PLAN, Part, Source
from .sums import LIMIT, Joined, Limits, Runs, Sums, Total, floats, joined

FULL = 1 - 1e-7  # of a limit
ANY_RUN = -1
_MOST_SHORT_RUNS = 24
_PAIR = ["commodity", "origin", "destination"]


class Totals:
    """Plans are told from the optimal runs of one case, or from the best kind of run that the objective has.

    That case is the base case, or the nearest with such a run. Limits are counted over the runs of all cases.
    """

    def __init__(self, source: Source, cases: Sequence[Cases], bases: Sequence[int]) -> None:
        """`bases` has the base case of each objective."""
        self._source, objectives = source, [one.outcomes for one in cases]
        self.basis = [next((state for state in WITH_PLAN if one.count(state)), "optimal") for one in objectives]
        self.told = [
            one.nearest_base(one.outcomes.status == basis) for one, basis in zip(cases, self.basis, strict=True)
        ]
        self.shortest = list(map(_shortest, cases))  # the runs whose shortfalls are told one by one
        # One place more than there are runs, for the rows of run -1.
        size = len(source.rows) + 1
        self._runs = runs = Runs(np.zeros(size, np.int64), np.ones(size))
        self.binding, self.minimums, self.full = (Limits(runs) for _ in range(3))
        self.short = Limits(runs, "run")
        # What causes a shortfall, and what rules out an earlier finish.
        self.bottlenecks, self.delays = Limits(runs), Limits(runs)
        # Limits that only help together, in optimal and in infeasible runs.
        self.savers, self.relievers = (Sums(runs, *LIMIT, "period", "together_with") for _ in range(2))
        self.modes, self.fleets = Sums(runs, "mode"), Sums(runs, "resource")
        self.supplies, self.stock_prices = Sums(runs, "commodity", "node"), Sums(runs, "name")
        self.served, self.late = Sums(runs, *_PAIR), Sums(runs, "commodity")
        self.plants, self.made = Sums(runs, "node", "recipe"), Sums(runs, "commodity", "node")
        self.sales = Sums(runs, *_PAIR)
        self.peaks = np.full(size, np.nan)  # [run] the most weight that is in stock at once
        self.peak_stocks: dict[int, list[Total]] = {run: [] for run in bases}  # the rows of `stocks` at that time
        self.routes: pa.Table | None = None  # of a lone run
        self.route_links: list[pa.Table] = []  # likewise, if they were kept
        self.lost = 0
        self._value = np.full(size, np.nan)
        self._status, self._is_basis = np.full(size, "", "U10"), np.zeros(size, bool)
        self._is_read, self._earns = np.zeros(size, bool), np.zeros(size, bool)
        self._is_told, self._is_listed, self._is_pooled = (np.zeros(size, bool) for _ in range(3))
        for at, one in enumerate(objectives):
            runs.objective[one.runs], runs.weight[one.runs], self._status[one.runs] = at, one.weight, one.status
            self._value[one.runs] = one.cost if objective_kind(one.objective).finishes else one.value  # as prices are
            self._is_basis[one.runs] = one.status == self.basis[at]
            self._is_told[one.runs[self.told[at]]] = one.status[self.told[at]] == self.basis[at]
            self._is_listed[self.shortest[at]] = True
            self._is_pooled[one.runs] = len(one.runs) > 1 and not cases[at].scenario.any()
            self._earns[one.runs] = objective_kind(one.objective).earns

    def runs(self, objective: int, *states: str) -> int:
        """How many runs in these states the sums are over."""
        return int(self._among(objective, states).sum())

    def plan_weights(self, objective: int) -> np.ndarray:
        """Those of the runs that plans are told from."""
        return self._runs.weight[self._among(objective, WITH_PLAN) & self._is_told]

    def _among(self, objective: int, states: Sequence[str]) -> np.ndarray:
        return self._is_read & (self._runs.objective == objective) & np.isin(self._status, states)

    def add(self, part: Part) -> None:
        if part.read is None:
            self.lost += len(part.runs)
            return
        self._is_read[list(part.runs)] = True
        names = ["constraints", "bottlenecks", "mode_flows", "resources"]
        names += filter(self._source.has, ("supplies", "stocks"))
        names += ["plants", "plant_flows"] * self._source.has("plants")
        tables = {name: part.read(name) for name in filter(self._source.keeps, names)}
        for name in tables.keys() & {"constraints", "bottlenecks"}:
            tables[name] = _with_shares_in_percent(*tables[name])
        for name, rows in tables.items():
            getattr(self, f"_{name}")(*rows)
        sales = part.read("demands") if self._earns[list(part.runs)].any() and self._source.keeps("demands") else None
        if sales:
            self._sales(*sales)
        if "constraints" in tables:
            self._minimums(*tables["constraints"])
            self._short(*tables["constraints"], sales)
        if self._source.has_sources and self._source.keeps("routes") and self._source.keeps("demands"):
            self._served(part.read("routes"), part.read("demands"))
        if self._source.model.periods and self._source.keeps("demands"):
            self._late(*part.read("demands"))
        if len(self._source.rows) == 1 and self._source.keeps("routes"):
            kept = map(part.read, filter(self._source.keeps, ("routes", "route_links")))
            self.routes, *self.route_links = (table.take(integers(np.flatnonzero(run == 0))) for table, run in kept)

    def _constraints(self, table: pa.Table, run: np.ndarray) -> None:
        size, price = floats(table, "rhs"), floats(table, "shadow_price")
        is_capacity, is_supply = among(table, "kind", CAPACITIES), among(table, "kind", ["supply"])
        noise = 1e-10 * np.abs(self._value[run])
        gain, loss = _sides(table)
        joint = np.nan_to_num(np.abs(floats(table, "price_together")))
        fatal = np.isinf(loss) & (size > 0)
        # One less costs at least the shadow price, so this holds even where it was not worked out.
        harm = np.fmax(np.where(np.isinf(loss), 0.0, loss), np.abs(price)) * size
        # This also leaves out what is closed, whose price says little.
        is_priced = is_capacity & (self._status[run] == "optimal")
        binds = is_priced & (fatal | (harm > noise))
        self.savers.add(table, run, binds & (joint > 0), worth=joint, whole=joint * size)
        if self._source.model.periods:
            binds |= is_priced & (np.abs(price) > noise)
            # The losses from one less in each period alone may overlap, so only shadow prices add up to a sure harm.
            harm = np.abs(price) * size
            self._binding_assets(table, run, is_priced, binds, harm, fatal)
        else:
            helps = _where(np.fmax(gain, joint) * size > noise)
            worth = {"gain": gain, "whole": gain * size, "joint": joint, "whole_joint": joint * size, "helps": helps}
            self.binding.add(table, run, binds, size=size, harm=harm, fatal=_where(fatal), **worth)
            self.stock_prices.add(table, run, is_supply & is_priced & self._is_told[run], size=size, gain=gain)
        is_link = is_priced & self._is_told[run] & among(table, "kind", ["link"])
        links = joined(table, run, LIMIT, np.flatnonzero(is_link & (size > 0)), harm=harm * binds, fatal=1.0 * fatal)
        figures = {"harm": links.sums["harm"], "fatal": _where(links.sums["fatal"] > 0)}
        self.full.add(links.table, run[links.first], np.ones(len(links.first), bool), **figures)
        self.full.note_periods(table, run, is_link & binds)

    def _minimums(self, table: pa.Table, run: np.ndarray) -> None:
        """One less in every period saves at least the sum of each period's alone, and at most that of the prices."""
        size, most = floats(table, "rhs"), np.abs(floats(table, "shadow_price"))
        binds = among(table, "kind", (kind.name for kind in MINIMUMS)) & (
            most * size > 1e-10 * np.abs(self._value[run])
        )
        if not binds.any():
            return
        least = _sides(table)[1]
        most = most if self._source.model.periods else np.fmin(most, least)
        largest_first = np.flatnonzero(binds)[np.argsort(-size[binds], kind="stable")]
        limits = joined(table, run, LIMIT, largest_first, gain=np.nan_to_num(least, posinf=0.0), most=most)
        size, at = size[limits.first], run[limits.first]
        self.minimums.add(limits.table, at, at >= 0, size=size, whole=limits.sums["most"] * size, **limits.sums)
        self.minimums.note_periods(table, run, binds)

    def _short(self, table: pa.Table, run: np.ndarray, sales: tuple[pa.Table, np.ndarray] | None) -> None:
        size, is_demand = floats(table, "rhs"), among(table, "kind", ["demand"])
        lacking, is_amount = size - floats(table, "used"), is_demand | among(table, "kind", ["pool"])
        if sales:
            # Both tables list the demands that have an amount in the same order.
            lacking[is_demand] -= np.nan_to_num(floats(sales[0], "unsold")[~np.isnan(floats(sales[0], "required"))])
            is_amount &= is_demand | ~self._earns[run] | ~among(table, "name", self._source.open_to_sale)
        else:
            is_amount &= ~self._earns[run]
        is_short = np.isin(self._status, ("optimal", "infeasible"))[run] & is_amount & (lacking > size * (1 - FULL))
        is_short &= self._is_listed[run] | self._is_pooled[run]
        key = np.where(self._is_pooled[run], ANY_RUN, run)
        short, first, sums = joined(table, run, LIMIT, np.flatnonzero(is_short), short=lacking, size=size)
        short = short.select(LIMIT).append_column("run", integers(key[first]))
        self.short.add(short, run[first], is_short[first], short=sums["short"], share=sums["short"] / sums["size"])
        self.short.note_periods(table.append_column("run", integers(key)), run, is_short)

    def _binding_assets(
        self,
        table: pa.Table,
        run: np.ndarray,
        is_priced: np.ndarray,
        chosen: np.ndarray,
        harm: np.ndarray,
        fatal: np.ndarray,
    ) -> None:
        """In place of a joint worth, the most that a limit may be worth ranks those whose sure `gain` is the same."""
        size = floats(table, "rhs")
        parts = {"harm": harm * chosen, "fatal": 1.0 * fatal}
        largest_first = np.flatnonzero(is_priced)[np.argsort(-size[is_priced], kind="stable")]
        limits = joined(table, run, LIMIT, largest_first, **parts)
        largest = size[limits.first]
        (least, most, size), sums = _as_assets(table, run, chosen, limits), limits.sums
        # One that binds only while it is closed is told by its size when open.
        figures = {
            "size": np.where(size > 0, size, largest),
            "harm": sums["harm"],
            "fatal": _where(sums["fatal"] > 0),
            "helps": _where(most > 0),
        }
        worth = {"gain": least, "whole": least * size, "most": most, "joint": most, "whole_joint": most * size}
        binds = (largest > 0) & ~np.isnan(most)
        self.binding.add(limits.table, run[limits.first], binds, **figures, **worth)
        self.binding.note_periods(table, run, chosen)

    def _bottlenecks(self, table: pa.Table, run: np.ndarray) -> None:
        relief, alone, joint = (floats(table, name) for name in ("relief", "relief_alone", "relief_together"))
        joint, is_short = np.nan_to_num(joint), self._status[run] == "infeasible"
        self.relievers.add(table, run, is_short & (joint > 0), worth=joint, whole=joint)
        if not self._source.model.periods:
            self.bottlenecks.add(table, run, is_short, relief=relief, alone=alone, joint=joint)
            return
        for sums, chosen in ((self.bottlenecks, is_short), (self.delays, self._status[run] == "optimal")):
            limits = joined(table, run, LIMIT, np.flatnonzero(chosen), relief=relief)
            least, most, _ = _as_assets(table, run, chosen, limits)
            figures = limits.sums | {"alone": least, "most": most, "joint": most}
            sums.add(limits.table, run[limits.first], np.ones(len(most), bool), **figures)
            sums.note_periods(table, run, chosen)

    def _mode_flows(self, table: pa.Table, run: np.ndarray) -> None:
        work = floats(table, "ton_miles" if self._source.model.capacity_unit == "tons" else "unit_miles")
        self.modes.add(table, run, self._is_told[run] & (work > 0), work=work)

    def _resources(self, table: pa.Table, run: np.ndarray) -> None:
        """The same vehicles serve period after period, so a fleet is told by its fullest one."""
        size, used = floats(table, "inventory"), floats(table, "used")
        share = _share(used, size)
        fullest_first = np.lexsort([-used, -np.nan_to_num(share).round(9)])
        fleets = joined(table, run, ["resource"], fullest_first, added_up=used, periods_full=(share >= FULL) * 1.0)
        at = fleets.first
        self._use(self.fleets, fleets.table, run[at], used[at], "inventory", size[at], **fleets.sums)

    def _supplies(self, table: pa.Table, run: np.ndarray) -> None:
        """Over all periods, and all the rows of a commodity at a node."""
        figures = {name: floats(table, name) for name in ("used", "amount")}
        taken = joined(table, run, ["commodity", "node"], np.arange(len(run)), **figures)
        self._use(self.supplies, taken.table, run[taken.first], taken.sums["used"], "amount", taken.sums["amount"])

    def _plants(self, table: pa.Table, run: np.ndarray) -> None:
        figures = {name: floats(table, name) for name in ("batches", "capacity", "cost")}
        plants, first, sums = joined(table, run, ["node", "recipe"], np.arange(len(run)), **figures)
        self._use(self.plants, plants, run[first], sums["batches"], "capacity", sums["capacity"], cost=sums["cost"])

    def _plant_flows(self, table: pa.Table, run: np.ndarray) -> None:
        figures = {name: floats(table, name) for name in ("made", "surplus")}
        goods = joined(table, run, ["commodity", "node"], np.flatnonzero(figures["made"] > 0), **figures)
        self.made.add(goods.table, run[goods.first], self._is_told[run[goods.first]], **goods.sums)

    def _sales(self, table: pa.Table, run: np.ndarray) -> None:
        figures = {name: floats(table, name) for name in ("revenue", "delivered", "unsold", "required")}
        sales = joined(table, run, _PAIR, np.flatnonzero(~np.isnan(figures["revenue"])), **figures)
        self.sales.add(sales.table, run[sales.first], self._is_told[run[sales.first]], **sales.sums)

    def _stocks(self, table: pa.Table, run: np.ndarray) -> None:
        model, names = self._source.model, table["commodity"].combine_chunks().dictionary_encode()
        known, weights = rows_by_name(model.commodities["commodity"]), np.append(unit_weights(model), 1.0)
        # A stock of all commodities names none, and is by weight already.
        weights = weights[[*(known.get(name, -1) for name in names.dictionary.to_pylist()), -1]]
        held = floats(table, "held") * weights[np.nan_to_num(names.indices.to_numpy(False), nan=-1).astype(int)]
        period, (runs, place) = self._source.period_of(table), np.unique(run, return_inverse=True)
        whole = np.zeros((len(runs), self._source.periods))
        np.add.at(whole, (place, period), held)
        self.peaks[runs] = whole.max(axis=1)
        is_peak = period == np.argmax(whole >= whole.max(axis=1, keepdims=True) * FULL, axis=1)[place]
        for base in self.peak_stocks.keys() & runs.tolist():
            rows = np.flatnonzero((run == base) & is_peak & (held > 0))
            self.peak_stocks[base] = table.take(integers(rows[np.argsort(-held[rows], kind="stable")])).to_pylist()

    def _use(
        self,
        sums: Sums,
        table: pa.Table,
        run: np.ndarray,
        used: np.ndarray,
        limit: str,
        size: np.ndarray,
        **more: np.ndarray,
    ) -> None:
        share = _share(used, size)
        figures = {"used": used, limit: size, "share": share, "full": _where(share >= FULL)}
        sums.add(table, run, self._is_told[run], **figures, **more)

    def _late(self, table: pa.Table, run: np.ndarray) -> None:
        late = floats(table, "late")
        is_late = self._is_basis[run] & (late > (1 - FULL) * floats(table, "delivered"))
        goods = joined(table, run, ["commodity"], np.flatnonzero(is_late), late=late)
        self.late.add(goods.table, run[goods.first], np.ones(len(goods.first), bool), **goods.sums)

    def _served(self, routes: tuple[pa.Table, np.ndarray], demands: tuple[pa.Table, np.ndarray]) -> None:
        """A route does not say whose goods it carries, so take off what the pairs that name their origin deliver."""
        is_delivery = deliveries(routes[0])
        routes = routes[0].filter(is_delivery), routes[1][is_delivery]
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
        self.served.add(net, run, self._is_told[run] & is_drawn, flow=flow)


def _shortest(cases: Cases) -> list[int]:
    """The worst run of each scenario that falls short, the shortest first. None if all runs are samples of one."""
    outcomes = cases.outcomes
    if len(outcomes.runs) > 1 and not cases.scenario.any():
        return []
    order = np.flatnonzero(cases.is_short)
    order = order[np.argsort(-rounded(outcomes.shortfall[order]), kind="stable")]
    first = np.sort(np.unique(cases.scenario[order], return_index=True)[1])
    return outcomes.runs[order[first[:_MOST_SHORT_RUNS]]].tolist()


def deliveries(routes: pa.Table) -> np.ndarray:
    """[route] whether it ends at a demand. A run of an earlier release has no `ends_at`, and only such routes."""
    return ~among(routes, "ends_at", ["plant", "stock"])


def among(table: pa.Table, column: str, names: Iterable[str]) -> np.ndarray:
    return pc.is_in(table[column], texts(list(names))).to_numpy()


def _with_shares_in_percent(table: pa.Table, run: np.ndarray) -> tuple[pa.Table, np.ndarray]:
    if not (is_share := among(table, "kind", ["share"])).any():
        return table, run
    shares = pa.Table.from_pylist(list(map(in_percent, table.filter(is_share).to_pylist())), table.schema)
    return pa.concat_tables([table.filter(~is_share), shares]), np.append(run[~is_share], run[is_share])


def _where(holds: np.ndarray) -> np.ndarray:
    """A figure that is known only where this holds, so that its count is that of such runs."""
    return np.where(holds, 1.0, np.nan)


def _share(used: np.ndarray, size: np.ndarray) -> np.ndarray:
    return used / np.where(size > 0, size, np.nan)


def _as_assets(table: pa.Table, run: np.ndarray, chosen: np.ndarray, limits: Joined) -> np.ndarray:
    """[figure, limit] the least and the most that one more unit in every period is worth, and the largest size that
    binds. They are NaN for a limit that does not bind."""
    rows, found = np.flatnonzero(chosen), {}
    for one in np.unique(run[rows]).tolist():
        own = table.take(integers(rows[run[rows] == one])).to_pylist()
        for asset in assets(own):
            size = max(row.get("rhs", 0) for row in asset.rows)
            found[asset.kind, asset.name, one] = asset.least, asset.most, size
    keys = zip(*(limits.table[name].to_pylist() for name in (*LIMIT, "run")), strict=True)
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
