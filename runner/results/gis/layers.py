"""One run's result tables as layers: rows that have a line or a point each."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from etnam_core.model import Lines, Model, unit_weights

Tables = Mapping[str, pa.Table]
_PRICES = ("shadow_price", "price_above", "price_below")
_ROUTES_AT_ONCE = 2000  # each has all the points of its links


@dataclass(frozen=True)
class Features:
    rows: pa.Table
    shapes: Lines  # a node's has one point
    unplaced: int = 0  # how many have no geometry for want of coordinates


def _rows_of(names: pa.ChunkedArray, among: pa.ChunkedArray | np.ndarray) -> pa.ChunkedArray:
    """Null for a name that is not there."""
    return pc.index_in(names, value_set=pa.array(among, pa.string()) if isinstance(among, np.ndarray) else among)


def _points(model: Model) -> Lines:
    points = np.column_stack([model.nodes["x"], model.nodes["y"]])
    known = ~np.isnan(points).any(axis=1)
    return Lines.of(points[known], known)


def _drawn_lines(model: Model) -> Lines:
    """A link with no line of its own goes straight from node to node, if both have coordinates."""
    own, points = model._lines, np.column_stack([model.nodes["x"], model.nodes["y"]])
    ends = [_rows_of(pa.array(model.links[end], pa.string()), model.nodes["node"]).to_numpy() for end in ("from", "to")]
    straight = points[np.column_stack(ends)]
    known = ~np.isnan(straight).any(axis=(1, 2))
    both = Lines.of(
        np.concatenate([own.points, straight[known].reshape(-1, 2)]), np.concatenate([own.counts, 2 * known])
    )
    return both.take(np.arange(len(own)) + np.where(own.counts, 0, len(own)))


def _limits(tables: Tables, kind: str, names: pa.ChunkedArray) -> pa.Table:
    """For each name its row of `constraints`, which is all nulls if it is unlimited."""
    limits = tables["constraints"].filter(pc.field("kind") == kind)
    return limits.take(_rows_of(names, limits["name"]))


def _placed(rows: pa.Table, shapes: Lines) -> Features:
    return Features(rows, shapes, int(np.count_nonzero(shapes.counts == 0)))


def _links(model: Model, tables: Tables) -> Iterator[Features]:
    rows = tables["links"]
    if "constraints" in tables:
        limits = _limits(tables, "link", rows["link"])
        for name in _PRICES:
            rows = rows.append_column(name, limits[name])
    yield _placed(rows, _drawn_lines(model).take(_rows_of(rows["link"], model.links["id"]).to_numpy()))


def _nodes(model: Model, tables: Tables) -> Iterator[Features]:
    columns = {"node": pa.array(model.nodes["node"], pa.string())}
    if "node_flows" in tables:
        flows = tables["node_flows"]
        node = _rows_of(flows["node"], model.nodes["node"]).to_numpy()
        weight = unit_weights(model)[_rows_of(flows["commodity"], model.commodities["commodity"]).to_numpy()]
        for name in ("sent", "received", "passed"):
            columns[name] = pa.array(np.bincount(node, weight * flows[name].to_numpy(), len(model.nodes)), pa.float64())
    if "constraints" in tables:
        limits = _limits(tables, "node", columns["node"])
        size, load = limits["rhs"], limits["used"]
        share = pc.divide(load, pc.if_else(pc.greater(size, 0), size, None))
        columns |= {"capacity": size, "load": load, "utilization": share, **{name: limits[name] for name in _PRICES}}
    yield _placed(pa.table(columns), _points(model))


def _routes(model: Model, tables: Tables) -> Iterator[Features]:
    routes, steps, lines = tables["routes"], tables["route_links"], _drawn_lines(model)
    route, link = (
        _rows_of(steps[name], among).to_numpy()
        for name, among in (("route", routes["route"]), ("link", model.links["id"]))
    )
    backwards = pc.not_equal(steps["from_node"], pa.array(model.links["from"], pa.string()).take(link)).to_numpy()
    order = np.lexsort((steps["step"].to_numpy(), route))
    route, link, backwards = route[order], link[order], backwards[order]
    is_whole = np.bincount(route, lines.counts[link] == 0, len(routes)) == 0
    for first in range(0, max(len(routes), 1), _ROUTES_AT_ONCE):
        rows = routes.slice(first, _ROUTES_AT_ONCE)
        part = np.arange(*np.searchsorted(route, [first, first + _ROUTES_AT_ONCE]).tolist())
        part = part[is_whole[route[part]]]
        shapes = _end_to_end(lines.take(link[part], backwards[part]), route[part] - first, len(rows))
        yield Features(rows, shapes, int(np.count_nonzero(~is_whole[first : first + len(rows)])))


def _end_to_end(steps: Lines, route: np.ndarray, count: int) -> Lines:
    """One line for each route, without the points that two of its steps share."""
    joints = steps.offsets[1:-1][route[1:] == route[:-1]]
    repeated = joints[(steps.points[joints] == steps.points[joints - 1]).all(axis=1)]
    owner = np.delete(np.repeat(route, steps.counts), repeated)
    return Lines.of(np.delete(steps.points, repeated, axis=0), np.bincount(owner, minlength=count))


@dataclass(frozen=True)
class Layer:
    geometry: str
    tables: tuple[str, ...]  # the result tables that it draws on
    needs: tuple[str, ...]  # those without which there is no such layer
    features: Callable[[Model, Tables], Iterator[Features]]


LAYERS = {
    "links": Layer("LineString", ("links", "constraints"), ("links",), _links),
    "nodes": Layer("Point", ("node_flows", "constraints"), (), _nodes),
    "routes": Layer("LineString", ("routes", "route_links"), ("routes", "route_links"), _routes),
}
