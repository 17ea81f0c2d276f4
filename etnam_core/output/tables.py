"""The result tables of one solve."""

from collections.abc import Callable, Iterator, Mapping
from functools import cached_property

import numpy as np
import pyarrow as pa

from etnam_core.machine import naming_size
from etnam_core.model import (
    KINDS,
    FixedAmount,
    Model,
    Outcome,
    Role,
    layout_of,
    offered,
    period_count,
    row_sizes,
    scheduled,
)
from etnam_core.output.arrow import coded, coded_or_null, column, integers, numbers, plain, texts
from etnam_core.output.names import ENDS, Names, key_columns, names_of, row_names
from etnam_core.output.plants import plant_flow_columns, surplus_weights
from etnam_core.output.routes import ArcFlows, Routes, along, arc_flows, distinct_routes, sums_by_cell
from etnam_core.output.schemas import SCHEMAS
from etnam_core.output.shares import Shares, shares_of
from etnam_core.output.totals import (
    delivered,
    lateness,
    minimum_needs,
    paid_for,
    revenues,
    summary,
    unit_costs,
    unserved,
    use_of,
    uses,
    written_off,
)
from etnam_core.words.limits import dated

Arrays = dict[str, pa.Array]  # columns by name
Ranges = Callable[[], tuple[np.ndarray, np.ndarray]]
# Each row's slope above and below, NaN if not worked out; and for some limits, the others and their joint slope.
Slopes = tuple[np.ndarray, np.ndarray, dict[int, tuple[list[int], float]]]

# The result tables that are empty if this part of the model is.
_ROWS_OF = {name: name for name in ("supplies", "stocks", "plants", "periods")} | {"plant_flows": "plants"}
_DUST = 1e-14  # of the largest price
_TYPES = {name: dict(zip(schema.names, schema.types, strict=True)) for name, schema in SCHEMAS.items()}


def _table(name: str, given: Arrays, with_codes: bool = False) -> pa.Table:
    """A declared column that is not given is null."""
    rows = len(next(iter(given.values())))
    columns = [given[title] if title in given else pa.nulls(rows, kind) for title, kind in _TYPES[name].items()]
    if with_codes:
        return pa.Table.from_arrays(columns, names=list(_TYPES[name]))
    return pa.Table.from_arrays(list(map(plain, columns)), schema=SCHEMAS[name])


def _numbers(**columns: np.ndarray) -> Arrays:
    return {name: numbers(values) for name, values in columns.items()}


def _worked_out(above: np.ndarray, below: np.ndarray) -> Arrays:
    return {"worked_out": integers((~(np.isnan(above) | np.isnan(below))).astype(np.int64))}


def _route_columns(routes: Routes) -> Arrays:
    model, names = routes.model, routes.names
    paths = [part.paths() for part in routes.parts()]
    return {
        "route": routes.labels,
        "commodity": coded(names.commodity, routes.commodity),
        "origin": coded(names.node, routes.origin),
        "destination": coded(names.node, routes.destination),
        "flow": numbers(routes.flow),
        "hours": numbers(along(routes.plan, model._rates.hours)),
        "distance": numbers(along(routes.plan, model.links["distance"])),
        "unit_cost": numbers(unit_costs(routes)),
        "path": paths[0] if len(paths) == 1 else pa.concat_arrays(paths),
        "source": coded_or_null(names.source, names.shown_source[routes.plan.supply]),
        "ends_at": coded(ENDS, routes.to_plant + 2 * routes.left_over),
    } | (_route_dates(routes) if model.periods else {})


def _route_dates(routes: Routes) -> Arrays:
    timing = routes.timing
    dates = {"drawn_in": timing.begins, "leaves": routes.leaves, "arrives": routes.arrives}
    dates["delivered_in"] = np.where(routes.left_over, -1, timing.ends)
    return {title: routes.names.periods(period) for title, period in dates.items()}


def _step_columns(routes: Routes) -> Arrays:
    names, arcs = routes.names, routes.plan.arcs
    step = np.arange(1, len(arcs) + 1, dtype=np.int64)
    step -= np.repeat(routes.start[:-1], np.diff(routes.start))
    return {
        "route": coded(routes.labels, routes.route),
        "step": integers(step),
        "link": coded(names.link, routes.link),
        "from_node": coded(names.node, names.arc_head.take(arcs ^ 1)),
        "to_node": coded(names.node, routes.head),
        "mode": coded(names.mode, routes.mode),
        "method": coded(names.method, routes.method),
        "period": names.periods(routes.timing.entered),
    }


_BY_STEP = {"routes": _route_columns, "route_links": _step_columns}


def route_table(name: str, routes: Routes) -> pa.Table:
    """`routes` or `route_links`, of just these routes."""
    return _table(name, _BY_STEP[name](routes))


class ResultTables(Mapping[str, pa.Table]):
    """Builds each table when it is first read, from the columns that the method of its name gives.

    `ranges` and `slopes` are called for `constraints` of an optimal run, and `slopes` for `bottlenecks` of an
    infeasible one. `sooner` gives the tables of the solve that rules out an earlier finish, for its `bottlenecks`.
    """

    def __init__(
        self,
        model: Model,
        outcome: Outcome,
        ranges: Ranges,
        slopes: Callable[[], Slopes] | None = None,
        sooner: "Callable[[], ResultTables] | None" = None,
    ) -> None:
        self._model = model
        self._outcome = outcome
        self._ranges, self._find_slopes = ranges, slopes
        self._find_sooner = sooner
        self._built: dict[str, pa.Table] = {}

    def __getitem__(self, name: str) -> pa.Table:
        if name not in SCHEMAS:
            raise KeyError(name)
        if name not in self._built:
            with naming_size(self._model):
                self._built[name] = _table(name, getattr(self, f"_{name}")())
        return self._built[name]

    def coded(self, name: str) -> pa.Table:
        """The same table with its names as dictionary columns, which is quicker to build and to write."""
        with naming_size(self._model):
            return _table(name, getattr(self, f"_{name}")(), True)

    def may_have_rows(self, name: str) -> bool:
        """A quick test, since even an empty table takes time to build."""
        if name == "bottlenecks":
            return self._outcome.status == "infeasible" or self._find_sooner is not None
        return name not in _ROWS_OF or len(getattr(self._model, _ROWS_OF[name])) > 0

    def in_parts(self, name: str, with_codes: bool = False) -> Iterator[pa.Table]:
        """The table in one part or more. Those that list every step of a large plan would not fit whole."""
        if name not in _BY_STEP:
            yield self.coded(name) if with_codes else self[name]
            return
        with naming_size(self._model):
            for part in self.routes.parts():
                yield _table(name, _BY_STEP[name](part), with_codes)

    def __contains__(self, name: object) -> bool:
        return name in SCHEMAS

    def __iter__(self) -> Iterator[str]:
        return iter(SCHEMAS)

    def __len__(self) -> int:
        return len(SCHEMAS)

    def __repr__(self) -> str:
        return f"<ResultTables {', '.join(SCHEMAS)}>"

    @cached_property
    def _names(self) -> Names:
        return names_of(self._model)

    @cached_property
    def routes(self) -> Routes:
        return distinct_routes(self._model, self._outcome.plan)

    @cached_property
    def sooner(self) -> "ResultTables | None":
        return self._find_sooner() if self._find_sooner else None

    @cached_property
    def _arc_flows(self) -> ArcFlows:
        return arc_flows(self.routes)

    @cached_property
    def _sizes(self) -> np.ndarray:
        return row_sizes(self._model)

    def _runs(self) -> Arrays:
        row = summary(self._model, self._outcome)
        return {name: column(kind, [row[name]]) for name, kind in _TYPES["runs"].items()}

    def _routes(self) -> Arrays:
        return _route_columns(self.routes)

    def _route_links(self) -> Arrays:
        return _step_columns(self.routes)

    def _route_resources(self) -> Arrays:
        routes = self.routes
        route, resource = np.nonzero(routes.unit_use)
        return {
            "route": coded(routes.labels if len(route) else texts([]), route),
            "resource": coded(self._names.resource, resource),
            "used": numbers(routes.unit_use[route, resource] * routes.flow[route]),
        }

    def _links(self) -> Arrays:
        capacity, load = self._stated("links", "capacity"), use_of("link", self._model, self._outcome)
        utilization = load / np.where((capacity > 0) & (capacity < np.inf), capacity, np.nan)
        return key_columns(self._model)["links"] | _numbers(capacity=capacity, load=load, utilization=utilization)

    def _link_flows(self) -> Arrays:
        arc, commodity, _, flow, period = self._arc_flows
        backward = flow * (arc & 1)
        return self._by_commodity("link", arc >> 1, commodity, period, forward=flow - backward, backward=backward)

    def _node_flows(self) -> Arrays:
        routes, (arc, commodity, ends, flow, period) = self.routes, self._arc_flows
        stays = np.diff(routes.start) == 0
        own = np.flatnonzero(~(stays & routes.left_over & routes.from_stock))
        # An entry for each arc's arrivals, then one for each route's departure, where a route of no links also ends.
        sent = np.append(np.zeros(len(arc)), routes.flow[own])
        received = np.append(flow * ends, (routes.flow * stays)[own])
        passed = np.append(flow * ~ends, np.zeros(len(own)))
        node = np.concatenate([self._names.arc_head[arc], routes.origin[own]], dtype=np.intp)
        commodity = np.append(commodity, routes.commodity[own])
        period = np.append(period + self._model.links["transit"][arc >> 1].astype(np.intp), routes.timing.begins[own])
        return self._by_commodity("node", node, commodity, period, sent=sent, received=received, passed=passed)

    def _mode_flows(self) -> Arrays:
        model, (arc, commodity, _, flow, period) = self._model, self._arc_flows
        miles = flow * model.links["distance"][arc >> 1]
        weight = model._rates.weight[commodity] if model.capacity_unit == "tons" else np.nan
        mode = model._index.link_mode[arc >> 1].astype(np.intp)
        return self._by_commodity("mode", mode, commodity, period, unit_miles=miles, ton_miles=miles * weight)

    def _by_commodity(
        self, title: str, place: np.ndarray, commodity: np.ndarray, period: np.ndarray, **values: np.ndarray
    ) -> Arrays:
        """A row for each period, each link, node or mode, and each commodity that occur together."""
        names, count = getattr(self._names, title), len(self._names.commodity)
        cells = period_count(self._model) * len(names) * count
        cell, sums = sums_by_cell((period * len(names) + place) * count + commodity, cells, *values.values())
        place, commodity = np.divmod(cell, max(count, 1))
        period, place = np.divmod(place, max(len(names), 1))
        keys = {title: coded(names, place), "commodity": coded(self._names.commodity, commodity)}
        return keys | dict(zip(values, map(numbers, sums), strict=True)) | {"period": self._names.periods(period)}

    def _demands(self) -> Arrays:
        model, outcome = self._model, self._outcome
        figures = {"required": FixedAmount().sizes(model), "delivered": delivered(model, outcome)}
        figures["late"], figures["late_cost"] = lateness(model, outcome.plan)
        if model._objective.earns:
            figures["revenue"], figures["unsold"] = revenues(model, outcome), unserved(model, outcome).unsold
        wanted = model._needs.having(Role.DEMAND)
        return key_columns(model)["demands"] | {title: numbers(values[wanted]) for title, values in figures.items()}

    def _resources(self) -> Arrays:
        return self._bought("resource", "resources", "inventory", "used")

    def _supplies(self) -> Arrays:
        columns, on_offer = self._bought("supply", "supplies", "amount", "used"), offered(self._model)
        if on_offer.all():
            return columns
        rows = integers(np.flatnonzero(on_offer))
        return {title: values.take(rows) for title, values in columns.items()}

    def _stocks(self) -> Arrays:
        lost = written_off(self.routes).ravel() if len(self._model.stocks) else np.zeros(0)
        return self._bought("stock", "stocks", "capacity", "held") | _numbers(written_off=lost)

    def _plants(self) -> Arrays:
        surplus = surplus_weights(self._model, self._outcome).ravel()
        return self._bought("plant", "plants", "capacity", "batches") | _numbers(surplus=surplus)

    def _plant_flows(self) -> Arrays:
        return plant_flow_columns(self._model, self._outcome)

    def _periods(self) -> Arrays:
        return {"period": self._names.period, "position": integers(1 + np.arange(len(self._model.periods)))}

    def _stated(self, table: str, title: str) -> np.ndarray:
        return scheduled(self._model, table, title).ravel()

    def _bought(self, kind: str, table: str, size: str, use: str) -> Arrays:
        """`size` and `use` are the titles of the limit and of what is taken of it."""
        model, outcome = self._model, self._outcome
        figures = {size: self._stated(table, size), use: use_of(kind, model, outcome)}
        return key_columns(model)[table] | _numbers(**figures, cost=paid_for(kind, model, outcome))

    @cached_property
    def _range_ends(self) -> tuple[np.ndarray, np.ndarray]:
        return self._ranges()

    @cached_property
    def _slopes(self) -> Slopes:
        if self._find_slopes is None:
            return np.full(len(self._sizes), np.nan), np.full(len(self._sizes), np.nan), {}
        above, below, partners = self._find_slopes()
        shares = self._shares
        # A set grows by one unit of each of its limits, and a unit of a share is no small step.
        sets = {row: each for row, each in partners.items() if not shares.is_among([row, *each[0]])}
        return self._as_shown(above), self._as_shown(below), sets

    def _as_shown(self, prices: np.ndarray) -> np.ndarray:
        """Balances subtract one dual from another, which leaves dust where the price is 0."""
        if layout_of(self._model).is_balance.any():
            size = np.abs(prices)
            prices = np.where(size < _DUST * size.max(where=np.isfinite(size), initial=0), 0.0, prices)
        return self._shares.prices(prices)

    @cached_property
    def _shares(self) -> Shares:
        return shares_of(self._model, self._outcome)

    def _constraints(self) -> Arrays:
        outcome, shares, prices = self._outcome, self._shares, {}
        rows = np.flatnonzero(np.isfinite(self._sizes))
        if outcome.status == "optimal" and outcome.prices is not None:
            low, high = shares.ranges(self._range_ends, outcome.used, outcome.prices)
            price, (above, below, _) = self._as_shown(outcome.prices), self._slopes
            prices = _numbers(shadow_price=price[rows], range_low=low[rows], range_high=high[rows])
            prices |= _numbers(price_above=above[rows], price_below=below[rows]) | self._joint("price_together", rows)
            prices |= _worked_out(above[rows], below[rows])
        size, used = shares.stated(self._sizes), shares.used(uses(self._model, outcome))
        return self._limits(rows) | _numbers(rhs=size[rows], used=used[rows]) | prices

    def _bottlenecks(self) -> Arrays:
        if self.sooner is not None:
            return self.sooner._bottlenecks()
        relief = self._outcome.relief
        if self._outcome.status != "infeasible" or relief is None:
            return self._limits(np.zeros(0, np.intp))
        limits, least = len(relief), minimum_needs(self._model)
        unmet = self._outcome.shortfall[least] > 0
        # A minimum is eased by lowering it. That loosens its balance, and those are the last of the limits.
        balances, row = slice(limits - len(unmet), limits), np.arange(limits)
        row[balances] = limits + np.arange(least.start, least.stop)
        most, alone, below = (np.array(each[:limits]) for each in (self._as_shown(relief), *self._slopes[:2]))
        for figure in (most, alone, below):
            figure[balances][unmet] = 1.0
        size = self._shares.stated(self._sizes)[row]
        # A closed limit cannot be tightened, so it is listed only for its relief.
        is_cause = (relief > 0) | (below != 0) & (size > 0)
        is_cause[balances] = most[balances] > 0
        at = np.flatnonzero(is_cause & np.isfinite(size))
        reliefs = _numbers(relief=most[at], relief_alone=alone[at]) | self._joint("relief_together", at)
        return self._limits(row[at]) | reliefs | _worked_out(alone[at], below[at])

    def _limits(self, rows: np.ndarray) -> Arrays:
        names, codes, period = row_names(self._model)
        return {
            "kind": coded(self._names.kind, layout_of(self._model).kind[rows]),
            "name": coded(names, codes[rows]),
            "period": self._names.periods(period[rows]),
        }

    def _limit_words(self, row: int) -> str:
        model, (names, codes, period) = self._model, row_names(self._model)
        name = dated(names[int(codes[row])].as_py(), model.periods[period[row]] if period[row] >= 0 else None)
        return f"{KINDS[layout_of(model).kind[row]].name} {name}"

    def _joint(self, title: str, rows: np.ndarray) -> Arrays:
        """Any limits that must grow too, with their joint slope as `title`."""
        if not (partners := self._slopes[2]):
            return {}
        listed = np.flatnonzero(np.isin(rows, list(partners)))
        sets = [partners[row] for row in rows[listed].tolist()]
        words = [" | ".join(map(self._limit_words, others)) for others, _ in sets]
        place, joint = np.zeros(len(rows), np.int64), np.full(len(rows), np.nan)
        place[listed], joint[listed] = 1 + np.arange(len(listed)), [slope for _, slope in sets]
        others = column(pa.string(), [None, *words]).take(integers(place))
        return {"together_with": others, title: numbers(joint)}
