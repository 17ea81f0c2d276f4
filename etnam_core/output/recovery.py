"""A solve's outcome, recovered from its result tables, so that a stored run can be reported without a solve."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from etnam_core.model import LIMITS, Model, Outcome, Plan, Role, Timing, layout_of, offered, period_count, row_sizes
from etnam_core.output.arrow import floats, texts
from etnam_core.output.names import ENDS, names_of
from etnam_core.output.routes import Routes, chosen
from etnam_core.output.totals import ROUNDING, minimum_needs

# The tables that the recovery and the reports read.
REPORTED_TABLES = (
    *("routes", "route_links", "links", "link_flows", "node_flows", "mode_flows"),
    *("demands", "resources", "constraints", "bottlenecks", "supplies", "stocks", "plants", "plant_flows"),
)


def recovered_outcome(
    model: Model, row: Mapping[str, Any], tables: Mapping[str, pa.Table], no_path: np.ndarray
) -> Outcome:
    """`row` is the solve's row of `runs`. Prices and relief stay in the tables, where the reports read them.

    So does lateness: the tables do not say which of a pair's needs a route serves, and each goes to the first.
    `no_path` has rows of demands.
    """
    needs = model._needs
    plan = _plan(model, tables)
    if not model.periods:
        plan = _shared_out(model, plan, floats(tables["demands"]["delivered"]))
    sizes, layout = row_sizes(model), layout_of(model)
    used = np.zeros(len(sizes))
    used[layout.rows("shared")] = _shared_loads(model, plan)  # `constraints` lacks the unlimited ones
    used[np.isfinite(sizes)] = floats(tables["constraints"]["used"])
    used[layout.rows("link")] = floats(tables["links"]["load"])
    used[layout.rows("resource")] = floats(tables["resources"]["used"])
    used[layout.rows("supply")][offered(model).ravel()] = floats(tables["supplies"]["used"])
    if len(model.stocks):
        used[layout.rows("stock")] = floats(tables["stocks"]["held"])
    if len(model.plants):
        used[layout.rows("plant")] = floats(tables["plants"]["batches"])
    # An opening stock falls short by what finds no room.
    kept, opening = np.flatnonzero(needs.stock >= 0), layout.rows("initial").start
    rows = np.arange(layout.limits, len(sizes))
    rows[kept] = opening + needs.stock[kept]
    amount, short = sizes[rows], (sizes - used)[rows]
    least = minimum_needs(model)
    used[layout.limits - len(short[least]) : layout.limits] = short[least].clip(max=0)
    return Outcome(
        status=row["status"],
        plan=plan,
        objective_value=row["objective_value"],
        bound=row["bound"],
        shortfall=np.where((short > ROUNDING * amount) & bool(row["shortfall"] or row.get("unsold")), short, 0.0),
        used=used[: layout.limits],
        prices=None,
        relief=None,
        no_path=np.flatnonzero(np.isin(needs.row, no_path)),
        iterations=row["iterations"],
        seconds=row["seconds"],
        message=row["message"] or "",
    )


def _positions(column: pa.ChunkedArray, names: pa.Array) -> np.ndarray:
    """-1 for null."""
    return np.nan_to_num(floats(pc.index_in(column, value_set=names).cast(pa.float64())), nan=-1).astype(np.int32)


def _plan(model: Model, tables: Mapping[str, pa.Table]) -> Plan:
    """Each route is given to one row of its pair."""
    index, names, routes, steps = model._index, names_of(model), tables["routes"], tables["route_links"]
    labels = routes["route"].to_pylist()
    route, link = _positions(steps["route"], texts(labels)), _positions(steps["link"], names.link)
    start = np.append(0, np.cumsum(np.bincount(route, minlength=len(labels))))
    arcs = 2 * link + (_positions(steps["from_node"], names.node) != index.link_from[link])
    commodity = _positions(routes["commodity"], names.commodity)
    mode, taken = index.link_mode[link], _positions(steps["method"], names.method)
    by_step = (names.method_row[commodity[route], mode] == taken[:, None]).argmax(axis=1).astype(np.int32)
    method = np.zeros((len(labels), len(model.modes)), np.int32)
    method[route, mode] = by_step

    origin, destination = (_positions(routes[end], names.node).tolist() for end in ("origin", "destination"))
    ends = list(zip(commodity.tolist(), origin, destination, strict=True))
    pairs = {pair: rows[0] for pair, rows in _rows_of_pairs(model).items()}
    first_need = np.searchsorted(model._needs.row[model._needs.row >= 0], np.arange(len(model.demands)))
    from_origin = first_need[[pairs.get(pair, -1) for pair in ends]]
    from_supply = first_need[[pairs.get((k, -1, to), -1) for k, _, to in ends]]
    supply = _positions(routes["source"], names.source)
    plan = Plan(from_origin, floats(routes["flow"]), start, arcs, method, supply)
    if not model.periods and (supply < 0).all():
        plan = replace(plan, supply=_supplies_by_label(model, plan, ends, labels))
    plan = replace(plan, demand=np.where(plan.supply >= 0, from_supply, from_origin))
    begins, delivered = (_positions(routes[name], names.period) for name in ("drawn_in", "delivered_in"))
    needs, inputs = model._needs, model._batches.inputs
    items = {item: at for at, item in enumerate(zip(inputs.commodity.tolist(), inputs.node.tolist(), strict=True))}
    used = np.flatnonzero(_positions(routes["ends_at"], ENDS) == 1)
    item = np.array([items[ends[route][0], ends[route][2]] for route in used], np.intp)
    plan.demand[used] = needs.having(Role.INPUT).start + delivered[used].clip(0) * len(items) + item
    if not model.periods:
        return plan

    period, row = np.nonzero(offered(model))
    source = np.tile(np.r_[: len(names.source), -1].astype(np.int32), (len(model.periods), 1))
    source[period, names.shown_source[row]] = row  # of the supplies that share a name, the one that is on offer
    plan = replace(plan, supply=source[begins, supply])
    left = np.flatnonzero(delivered < 0)
    opening, staying, stock = needs.having(Role.OPENING), needs.having(Role.STAYING), supply[left] - len(model.supplies)
    plan.demand[left] = np.where(
        (stock >= 0) & (stock < len(model.stocks)),
        opening.start + np.searchsorted(needs.of[opening], stock),
        staying.start + np.searchsorted(needs.of[staying], commodity[left]),
    )
    delivered[left] = (begins + model.commodities["shelf_life"][commodity])[left].clip(max=len(model.periods) - 1)
    return replace(plan, timing=Timing(begins, delivered, _positions(steps["period"], names.period), by_step))


def _supplies_by_label(model: Model, plan: Plan, ends: list[tuple[int, int, int]], labels: list[str]) -> np.ndarray:
    """For tables stored with no `source`. Only the label says whether a route carries a supply's cargo."""
    index = model._index
    places = zip(index.supply_commodity.tolist(), index.supply_node.tolist(), strict=True)
    supplies = {place: row for row, place in enumerate(places)}
    supply = np.array([supplies.get((k, node), -1) for k, node, _ in ends], np.int32)
    some_pair = dict(zip(index.demand_commodity.tolist(), range(len(model.demands)), strict=True))
    plan = replace(plan, supply=supply, demand=np.array([some_pair[k] for k, _, _ in ends], np.int32))
    return np.where(np.array(Routes(model, plan).labels.to_pylist(), object) == np.array(labels, object), supply, -1)


def _rows_of_pairs(model: Model) -> dict[tuple[int, int, int], list[int]]:
    index, rows = model._index, defaultdict(list)
    columns = (index.demand_commodity, index.demand_origin, index.demand_destination)
    for row, pair in enumerate(zip(*(column.tolist() for column in columns), strict=True)):
        rows[pair].append(row)
    return rows


def _shared_out(model: Model, plan: Plan, delivered: np.ndarray) -> Plan:
    """The tables add up the rows of a pair. Each row gets its share of every route of the pair."""
    several = {rows[0]: rows for rows in _rows_of_pairs(model).values() if len(rows) > 1}
    if not several or not len(plan.flow):
        return plan
    delivered = np.pad(delivered, (0, len(model._needs.row) - len(delivered)), constant_values=1)  # plants' inputs
    parts = [
        (route, row, delivered[row] / delivered[rows].sum())
        for route, first in enumerate(plan.demand.tolist())
        for rows in [several.get(first, [first])]
        for row in rows
        if delivered[row]
    ]
    route, demand, share = map(np.array, zip(*parts, strict=True))
    steps = np.diff(plan.start)[route]
    start = np.append(0, np.cumsum(steps))
    plan = chosen(plan, route, np.repeat(plan.start[route] - start[:-1], steps) + np.arange(start[-1]), start)
    return replace(plan, demand=demand, flow=plan.flow * share)


def _shared_loads(model: Model, plan: Plan) -> np.ndarray:
    loads = np.zeros((len(model.shared_limits), period_count(model)))
    if len(loads):
        routes = Routes(model, plan)
        counted = next(kind for kind in LIMITS if kind.name == "shared").counted(model)
        assert counted.commodities is not None
        by_link = np.zeros((len(model.links), len(model.commodities), period_count(model)))
        np.add.at(by_link, (routes.link, routes.commodity[routes.route], routes.timing.entered), routes.step_loads())
        whose = counted.commodities[counted.limit, :, None]
        np.add.at(loads, counted.limit, (by_link[counted.place] * whose).sum(axis=1))
    return loads.T.ravel()
