"""The result tables of one solve."""

from collections.abc import Callable, Iterator, Mapping
from functools import cached_property
from math import isfinite
from typing import Any

import numpy as np
import pyarrow as pa

from etnam_core.machine import naming_size
from etnam_core.model import Model, Outcome, layout_of, row_sizes
from etnam_core.output import limits
from etnam_core.output.arrow import coded, numbers, one_row, plain, texts
from etnam_core.output.flows import ArcFlows, arc_flows, totals
from etnam_core.output.names import Names, names_of, row_names
from etnam_core.output.route_tables import route_columns, step_columns
from etnam_core.output.routes import Routes, distinct_routes
from etnam_core.output.schemas import SCHEMAS
from etnam_core.output.sides import Sides, price_columns
from etnam_core.output.steps import along, route_tolls

Ranges = Callable[[], tuple[np.ndarray, np.ndarray]]
_COLUMNS = {name: schema.names for name, schema in SCHEMAS.items()}
_BY_STEP = {"routes": route_columns, "route_links": step_columns}


def cost_parts(model: Model, outcome: Outcome) -> dict[str, float]:
    """The money that the plan spends, by what it is spent on. Penalties and the value of time are not spent."""
    plan = outcome.plan
    weighted = plan.flow * model._rates.weight[model._index.demand_commodity][plan.demand]
    return {
        "supplies": (model.supplies["price"] * limits.supplies_used(model, outcome)).sum(),
        "tolls and tariffs" if len(model.tariffs) else "tolls": (weighted * route_tolls(model, plan)).sum(),
        "vehicle tolls": (model.links["vehicle_toll"] * limits.link_loads(model, outcome)).sum(),
        "resources": (model.resources["price"] * limits.resources_used(model, outcome)).sum(),
    }


def summary(model: Model, outcome: Outcome) -> dict[str, Any]:
    """The solve's columns of `runs`, as plain values."""
    plan, rates, commodity = outcome.plan, model._rates, model._index.demand_commodity
    pair_weight = rates.weight[commodity]
    weighted = plan.flow * pair_weight[plan.demand]
    shortfall = (outcome.shortfall * np.concatenate([pair_weight, rates.weight])).sum()
    return {
        "objective": model.objective,
        "status": outcome.status,
        "objective_value": _known(outcome.objective_value) if outcome.status == "optimal" else None,
        "bound": _known(outcome.bound),
        "cost": _known(sum(cost_parts(model, outcome).values())),
        "unit_hours": _known((weighted * along(plan, rates.hours)).sum()),
        "delivered": _known(weighted.sum()),
        "shortfall": _known(shortfall),
        "iterations": int(outcome.iterations),
        "seconds": float(outcome.seconds),
        "message": outcome.message or None,
    }


def _known(value: float | None) -> float | None:
    return float(value) + 0.0 if value is not None and isfinite(value) else None


def _table(name: str, columns: list[pa.Array], with_codes: bool) -> pa.Table:
    if with_codes:
        return pa.Table.from_arrays(columns, names=_COLUMNS[name])
    return pa.Table.from_arrays(list(map(plain, columns)), schema=SCHEMAS[name])


def route_table(name: str, routes: Routes) -> pa.Table:
    """`routes` or `route_links`, of just these routes."""
    return _table(name, _BY_STEP[name](routes), False)


class ResultTables(Mapping[str, pa.Table]):
    """Builds each table when it is first read.

    `ranges` and `slopes` are called for `constraints` of an optimal run, and `slopes` for `bottlenecks` of an
    infeasible one.
    """

    def __init__(
        self, model: Model, outcome: Outcome, ranges: Ranges, slopes: Callable[[], Sides] | None = None
    ) -> None:
        self._model = model
        self._outcome = outcome
        self._ranges, self._slopes = ranges, slopes
        self._built: dict[str, pa.Table] = {}

    def __getitem__(self, name: str) -> pa.Table:
        if name not in SCHEMAS:
            raise KeyError(name)
        if name not in self._built:
            with naming_size(self._model):
                self._built[name] = _table(name, getattr(self, f"_{name}")(), False)
        return self._built[name]

    def coded(self, name: str) -> pa.Table:
        """The same table with its names as dictionary columns, which is quicker to build and to write."""
        with naming_size(self._model):
            return _table(name, getattr(self, f"_{name}")(), True)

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
    def _arc_flows(self) -> ArcFlows:
        return arc_flows(self.routes)

    @cached_property
    def _sizes(self) -> np.ndarray:
        return row_sizes(self._model)

    def _runs(self) -> list[pa.Array]:
        return one_row(SCHEMAS["runs"], summary(self._model, self._outcome)).columns

    def _routes(self) -> list[pa.Array]:
        return route_columns(self.routes)

    def _route_links(self) -> list[pa.Array]:
        return step_columns(self.routes)

    def _route_resources(self) -> list[pa.Array]:
        plan = self.routes
        route, resource = np.nonzero(plan.unit_use)
        used = plan.unit_use[route, resource] * plan.flow[route]
        labels = plan.labels if len(route) else texts([])
        return [coded(labels, route), coded(self._names.resource, resource), numbers(used)]

    def _links(self) -> list[pa.Array]:
        names, capacity = self._names, self._model.links["capacity"]
        load = limits.link_loads(self._model, self._outcome)
        utilization = load / np.where((capacity > 0) & (capacity < np.inf), capacity, np.nan)
        return [*names.link_columns, numbers(capacity), numbers(load), numbers(utilization)]

    def _link_flows(self) -> list[pa.Array]:
        arc, commodity, _, flow = self._arc_flows
        backward = flow * (arc & 1)
        return self._by_commodity(self._names.link, arc >> 1, commodity, flow - backward, backward)

    def _node_flows(self) -> list[pa.Array]:
        routes, (arc, commodity, ends, flow) = self.routes, self._arc_flows
        # An entry for each arc's arrivals, then one for each route's departure, where a route of no links also ends.
        sent = np.append(np.zeros(len(arc)), routes.flow)
        received = np.append(flow * ends, routes.flow * (np.diff(routes.start) == 0))
        passed = np.append(flow * ~ends, np.zeros(len(routes.flow)))
        node = np.concatenate([self._names.arc_head[arc], routes.origin], dtype=np.intp)
        commodity = np.append(commodity, routes.commodity)
        return self._by_commodity(self._names.node, node, commodity, sent, received, passed)

    def _mode_flows(self) -> list[pa.Array]:
        model, (arc, commodity, _, flow) = self._model, self._arc_flows
        unit_miles = flow * model.links["distance"][arc >> 1]
        weight = model._rates.weight[commodity] if model.capacity_unit == "tons" else np.nan
        mode = model._index.link_mode[arc >> 1].astype(np.intp)
        return self._by_commodity(self._names.mode, mode, commodity, unit_miles, unit_miles * weight)

    def _by_commodity(
        self, names: pa.Array, place: np.ndarray, commodity: np.ndarray, *values: np.ndarray
    ) -> list[pa.Array]:
        """A row for each place and commodity that occur together."""
        count = len(self._names.commodity)
        cell, sums = totals(place * count + commodity, len(names) * count, *values)
        place, commodity = np.divmod(cell, max(count, 1))
        return [coded(names, place), coded(self._names.commodity, commodity), *map(numbers, sums)]

    def _demands(self) -> list[pa.Array]:
        model = self._model
        return [*self._names.pair, numbers(limits.required(model)), numbers(limits.delivered(model, self._outcome))]

    def _resources(self) -> list[pa.Array]:
        resources, used = self._model.resources, limits.resources_used(self._model, self._outcome)
        return [
            self._names.resource,
            numbers(resources["inventory"]),
            numbers(used),
            numbers(used * resources["price"]),
        ]

    def _supplies(self) -> list[pa.Array]:
        supplies, used = self._model.supplies, limits.supplies_used(self._model, self._outcome)
        return [*self._names.supply, numbers(supplies["amount"]), numbers(used), numbers(used * supplies["price"])]

    @cached_property
    def _range_ends(self) -> tuple[np.ndarray, np.ndarray]:
        return self._ranges()

    @cached_property
    def _sides(self) -> Sides:
        if self._slopes is None or self._outcome.status == "stopped":
            return np.full(len(self._sizes), np.nan), np.full(len(self._sizes), np.nan), {}
        return self._slopes()

    def _constraints(self) -> list[pa.Array]:
        outcome = self._outcome
        rows = np.flatnonzero(np.isfinite(self._sizes))
        if outcome.status == "optimal" and outcome.prices is not None:
            ends, sides = self._range_ends, self._sides
            ranged = [numbers(values[rows]) for values in (outcome.prices, *ends)]
            worth = [*ranged, *price_columns(self._model, sides, rows)]
        else:
            worth = [pa.nulls(len(rows), kind) for kind in SCHEMAS["constraints"].types[4:]]
        used = limits.uses(self._model, outcome)
        return [*self._limits(rows), numbers(self._sizes[rows]), numbers(used[rows]), *worth]

    def _bottlenecks(self) -> list[pa.Array]:
        relief, none = self._outcome.relief, np.zeros(0)
        if self._outcome.status != "infeasible" or relief is None:
            relief, sides = none, (none, none, dict[int, tuple[list[int], float]]())
        else:
            sides = self._sides
        size, tightened = self._sizes[: len(relief)], sides[1][: len(relief)]
        # A closed limit cannot be tightened, so it is listed only for its relief.
        rows = np.flatnonzero(((relief > 0) | (tightened != 0) & (size > 0)) & np.isfinite(size))
        alone, _, *rest = price_columns(self._model, sides, rows)
        return [*self._limits(rows), numbers(relief[rows]), alone, *rest]

    def _limits(self, rows: np.ndarray) -> list[pa.Array]:
        different, codes = row_names(self._model)
        return [coded(self._names.kind, layout_of(self._model).kind[rows]), coded(different, codes[rows])]
