"""Results as GIS layers: each run's links, nodes, routes, stocks and plants. A file appears whole or not at all."""

import warnings
from collections import Counter
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import partial
from itertools import groupby
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from etnam_core.convert.export import read_batches
from etnam_core.convert.geojson import across_180, geojson_text
from etnam_core.convert.tables import wkb_array
from etnam_core.errors import InputError, Problem
from etnam_core.files import drafts_for
from etnam_core.input.gis.crs import LONGITUDE_LATITUDE, is_geographic, transformed
from etnam_core.input.gis.degrees import placed
from etnam_core.model import Lines, Model, unit_weights
from etnam_core.output.schemas import SCHEMAS

from ..study import Study, Variants

Tables = Mapping[str, pa.Table]
_PRICES = ("shadow_price", "price_above", "price_below")
_FLOWS = ("sent", "received", "passed")
_FULL = 1 - 1e-7  # a utilization, to the accuracy of a solve
_ROUTES_AT_ONCE = 2000  # each has all the points of its links

# Gives each run that has a plan: its row in `runs`, its model, and those of the named tables that it has.
Runs = Callable[[Collection[str]], Iterable[tuple[int, Model, Tables]]]
_RESERVED = ("fid", "geom", "geometry")

_WITH_PLAN = ("optimal", "infeasible", "stopped")

_ROWS_AT_ONCE = 50_000
_BYTES_AT_ONCE = 16 << 20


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


def _cells(model: Model, rows: pa.Table, column: str, names: np.ndarray) -> np.ndarray:
    """Each row's place among all the `names`, period after period."""
    period = _rows_of(rows["period"], np.array(model.periods, object)).fill_null(0).to_numpy()
    return period.astype(np.int64) * len(names) + _rows_of(rows[column], names).to_numpy()


def _limits(model: Model, tables: Tables, kind: str, names: np.ndarray, cells: np.ndarray) -> pa.Table:
    """For each cell its row of `constraints`, which is all nulls if it is unlimited."""
    limits = tables["constraints"].filter(pc.field("kind") == kind)
    return limits.take(pc.index_in(cells, value_set=pa.array(_cells(model, limits, "name", names))))


def _share(load: pa.ChunkedArray, capacity: pa.ChunkedArray) -> pa.ChunkedArray:
    return pc.divide(load, pc.if_else(pc.greater(capacity, 0), capacity, None))


def _link_rows(model: Model, tables: Tables) -> pa.Table:
    rows, names = tables["links"], model.links["id"]
    if "constraints" in tables:
        limits = _limits(model, tables, "link", names, _cells(model, rows, "link", names))
        for name in _PRICES:
            rows = rows.append_column(name, limits[name])
    return rows


def _node_rows(model: Model, tables: Tables) -> pa.Table:
    names, periods = model.nodes["node"], np.array(model.periods or [None], object)
    cells = np.arange(len(periods) * len(names))
    columns = {"node": pa.array(np.tile(names, len(periods)), pa.string())}
    if "node_flows" in tables:
        flows = tables["node_flows"]
        cell = _cells(model, flows, "node", names)
        weight = unit_weights(model)[_rows_of(flows["commodity"], model.commodities["commodity"]).to_numpy()]
        for name in _FLOWS:
            columns[name] = pa.array(np.bincount(cell, weight * flows[name].to_numpy(), len(cells)), pa.float64())
    if "constraints" in tables:
        limits = _limits(model, tables, "node", names, cells)
        size, load = limits["rhs"], limits["used"]
        columns |= {"capacity": size, "load": load, "utilization": _share(load, size)}
        columns |= {name: limits[name] for name in _PRICES}
    return pa.table(columns | {"period": pa.array(np.repeat(periods, len(names)), pa.string())})


def _in_total(model: Model, rows: pa.Table) -> pa.Table:
    """A row for each link or node. One-sided prices do not add up over periods, whereas shadow prices give a bound."""
    rows = rows.drop_columns("period")
    if not model.periods:
        return rows
    keys = [field.name for field in rows.schema if field.type == pa.string()]
    sums = [name for name in rows.column_names if name in (*_FLOWS, "capacity", "load", "shadow_price")]
    # A capacity that is unlimited in one period has no total, but a price that is null there counts as 0.
    wanted = [(name, "sum", pc.ScalarAggregateOptions(skip_nulls=name == "shadow_price")) for name in sums]
    if is_limited := "utilization" in rows.column_names:
        rows = rows.append_column("full", pc.greater(rows["utilization"], _FULL).fill_null(False).cast(pa.int64()))
        wanted += [("utilization", "max", None), ("full", "sum", None)]
    totals = rows.group_by(keys, use_threads=False).aggregate(wanted)
    columns = {name: totals[name] for name in keys} | {name: totals[f"{name}_sum"] for name in sums}
    if is_limited:
        columns["utilization"] = _share(columns["load"], columns["capacity"])
        columns |= {"peak_utilization": totals["utilization_max"], "periods_full": totals["full_sum"]}
    return pa.table(columns)


def _by_period(model: Model, rows: pa.Table) -> pa.Table:
    """With the period's number, since a GIS cannot tell the order of their names."""
    place = _rows_of(rows["period"], np.array(model.periods, object))
    return rows.append_column("period_number", pc.add(place, 1))


def _placed(rows: pa.Table, shapes: Lines) -> Features:
    return Features(rows, shapes, int(np.count_nonzero(shapes.counts == 0)))


def _links(summed: Callable[[Model, pa.Table], pa.Table], model: Model, tables: Tables) -> Iterator[Features]:
    rows, lines = summed(model, _link_rows(model, tables)), _drawn_lines(model)
    for first in range(0, max(len(rows), 1), _ROWS_AT_ONCE):
        some = rows.slice(first, _ROWS_AT_ONCE)
        yield _placed(some, lines.take(_rows_of(some["link"], model.links["id"]).to_numpy()))


def _at_nodes(model: Model, rows: pa.Table) -> Features:
    return _placed(rows, _points(model).take(_rows_of(rows["node"], model.nodes["node"]).to_numpy()))


def _nodes(summed: Callable[[Model, pa.Table], pa.Table], model: Model, tables: Tables) -> Iterator[Features]:
    yield _at_nodes(model, summed(model, _node_rows(model, tables)))


def _stocks(model: Model, tables: Tables) -> Iterator[Features]:
    yield _at_nodes(model, _by_period(model, tables["stocks"]))


def _plants(model: Model, tables: Tables) -> Iterator[Features]:
    rows = tables["plants"]
    rows = rows.add_column(rows.num_columns - 1, "utilization", _share(rows["batches"], rows["capacity"]))
    yield _at_nodes(model, _by_period(model, rows) if model.periods else rows.drop_columns("period"))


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
    only_with: str = "nodes"  # what a model must have for there to be such a layer


LAYERS = {
    "links": Layer("LineString", ("links", "constraints"), ("links",), partial(_links, _in_total)),
    "nodes": Layer("Point", ("node_flows", "constraints"), (), partial(_nodes, _in_total)),
    "routes": Layer("LineString", ("routes", "route_links"), ("routes", "route_links"), _routes),
    "links_by_period": Layer(
        "LineString", ("links", "constraints"), ("links",), partial(_links, _by_period), "periods"
    ),
    "nodes_by_period": Layer("Point", ("node_flows", "constraints"), (), partial(_nodes, _by_period), "periods"),
    "stocks": Layer("Point", ("stocks",), ("stocks",), _stocks, "periods"),
    "plants": Layer("Point", ("plants",), ("plants",), _plants, "plants"),
}


def check_mappable(model: Model, format: str) -> None:
    """Raises InputError, so that nothing is solved in vain."""
    nodes = placed(model).nodes
    if np.isnan(nodes["x"] + nodes["y"]).all():
        advice = "give the nodes x and y, or latitude and longitude, or the links as a GIS file"
        raise InputError.at(f"--format {format}", f"the model has no coordinates; {advice}")


def _layers(model: Model, added: Collection[str]) -> dict[str, Layer]:
    return {name: one for name, one in LAYERS.items() if len(getattr(model, one.only_with)) or one.only_with in added}


def layers_from(kept: Collection[str], model: Model, added: Collection[str] = ()) -> list[str]:
    """`added` names the tables that gain rows in some run."""
    return [name for name, layer in _layers(model, added).items() if all(table in kept for table in layer.needs)]


def write_layers(
    model: Model,
    runs: pa.Table,
    each_run: Runs,
    kept: Collection[str],
    folder: Path,
    format: str,
    added: Collection[str] = (),
) -> tuple[list[Path], list[Problem]]:
    """Returns the files and warnings. `kept` names the result tables that the runs have."""
    model, columns = placed(model), runs.column_names
    factors = columns[columns.index("study") + 1 : columns.index("objective")]
    factors += ["objective"] * (len(set(runs["objective"].to_pylist())) > 1)
    unplaced, warnings = Counter[str](), list[Problem]()

    def parts(name: str) -> Iterator[Features]:
        layer, is_empty = LAYERS[name], True
        for run, variant, tables in each_run([table for table in layer.tables if table in kept]):
            is_empty = False
            for part in layer.features(placed(variant), tables):
                unplaced[name] += part.unplaced
                yield _of_run(part, runs.select(["run_id", *factors]), run)
        if is_empty:  # the columns, at least
            empty = {table: SCHEMAS[table].empty_table() for table in layer.tables if table in kept}
            part = next(layer.features(model, empty))
            yield _of_run(Features(part.rows[:0], Lines.empty(0)), runs.select(["run_id", *factors]), 0)

    names, write = layers_from(kept, model, added), {"geojson": _write_geojson, "gpkg": _write_gpkg}[format]
    for name, layer in _layers(model, added).items():
        if lacking := next((table for table in layer.needs if table not in kept), None):
            warnings.append(Problem(f"{name}.{format}", f"is not written, as the study keeps no {lacking} table"))
    # A layer of earlier results must not pass for one of these.
    with drafts_for(folder, [f"{name}.{format}" for name in LAYERS]) as drafts:
        for name in names:
            write(drafts / f"{name}.{format}", name, LAYERS[name].geometry, parts(name), model._crs)
        listed = runs.rename_columns(_distinct(columns))
        write(drafts / f"runs.{format}", "runs", None, [Features(listed, Lines.empty(len(runs)))], model._crs)
    files = [folder / f"{name}.{format}" for name in (*names, "runs")]
    return files, warnings + _warnings(model, unplaced, str(folder), format)


def _of_run(part: Features, runs: pa.Table, run: int) -> Features:
    """With `run_id` first and the run's levels last, by which a GIS can filter."""
    run_id, *levels = runs.take(np.full(len(part.rows), run)).columns
    names = _distinct(["run_id", *part.rows.column_names, *runs.column_names[1:]])
    return replace(part, rows=pa.table([run_id, *part.rows.columns, *levels], names))


def _distinct(names: list[str]) -> list[str]:
    """A factor may be called `capacity`, and a GeoPackage ignores letter case."""
    taken, distinct = set(_RESERVED), []
    for name in names:
        while name.casefold() in taken:
            name = f"factor_{name}"
        taken.add(name.casefold())
        distinct.append(name)
    return distinct


def _warnings(model: Model, unplaced: Mapping[str, int], place: str, format: str) -> list[Problem]:
    found = []
    if model._crs is None:
        advice = 'name it in the model\'s settings, as in crs = "EPSG:4326" for longitude and latitude'
        found.append(Problem(place, f"the model has no CRS, so a GIS cannot tell where on earth it lies; {advice}"))
    if counts := [f"{count:,} in {name}.{format}" for name, count in unplaced.items() if count]:
        found.append(Problem(place, f"features with no geometry, as nodes lack coordinates: {', '.join(counts)}"))
    return found


def stored_layers(
    model: Model, study: Study, files: Mapping[str, Path], folder: Path, format: str
) -> tuple[list[Path], list[Problem]]:
    """The layers of a study, one run at a time. `files` are its combined tables, in the order of the runs."""
    runs, variants = pq.read_table(files["runs"]), Variants(model, study)

    def each_run(names: Collection[str]) -> Iterator[tuple[int, Model, Tables]]:
        streams = {name: _by_run(files[name]) for name in names}
        ahead = {name: next(stream, None) for name, stream in streams.items()}
        for run, (run_id, status) in enumerate(zip(study.run_ids, runs["status"].to_pylist(), strict=True)):
            tables = {name: SCHEMAS[name].empty_table() for name in names}
            for name in names:
                if (found := ahead[name]) and found[0] == run_id:
                    tables[name], ahead[name] = found[1], next(streams[name], None)
            if status in _WITH_PLAN:
                # Its own model, since an edit may add a link, move a node or change a weight.
                yield run, variants.model(run), tables

    return write_layers(model, runs, each_run, files.keys(), folder, format, study.targets)


def _by_run(path: Path) -> Iterator[tuple[str, pa.Table]]:
    for run_id, pieces in groupby(_pieces(path), lambda piece: piece[0]):
        yield run_id, pa.Table.from_batches([rows for _, rows in pieces]).drop_columns("run_id")


def _pieces(path: Path) -> Iterator[tuple[str, pa.RecordBatch]]:
    with pq.ParquetFile(path) as file:
        for batch in read_batches(file):
            coded, start = pc.run_end_encode(batch["run_id"]), 0
            for run_id, end in zip(coded.values.to_pylist(), coded.run_ends.to_pylist(), strict=True):
                yield run_id, batch.slice(start, end - start)
                start = end


def _write_geojson(path: Path, name: str, geometry: str | None, parts: Iterable[Features], crs: str | None) -> None:
    """In longitude and latitude, which the standard demands and web maps expect."""

    def features() -> Iterator[tuple[Iterable[dict], Lines]]:
        for part in parts:
            points = transformed(part.shapes.points, crs, LONGITUDE_LATITUDE)
            if not np.isfinite(points).all():
                raise InputError.at(name, "some coordinates have no longitude and latitude in the model's CRS")
            if crs:  # maps of the Pacific count longitude up to 360
                points = points - np.round(points / 360) * [360, 0]
            rows = (row for batch in part.rows.to_batches(_ROWS_AT_ONCE) for row in batch.to_pylist())
            yield rows, Lines(points, part.shapes.offsets)

    with path.open("xb") as file:
        file.writelines(geojson_text(name, features(), crs and LONGITUDE_LATITUDE))


def _write_gpkg(path: Path, name: str, geometry: str | None, parts: Iterable[Features], crs: str | None) -> None:
    import pyogrio  # slow to load

    shaped = {"geometry_name": "geom", "geometry_type": geometry, "crs": crs} if geometry else {}
    for number, table in enumerate(_gathered(parts, geometry, crs)):
        try:
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", "'crs' was not provided")  # which is said in the model's terms
                # The GDAL of long-term releases of QGIS warns of any later version.
                options = {"append": True} if number else {"dataset_options": {"VERSION": "1.2"}}
                pyogrio.write_arrow(table, path.absolute(), layer=name, driver="GPKG", **shaped, **options)
        except RuntimeError as error:
            raise OSError(None, f"cannot be written: {error}", path.name) from None


def _gathered(parts: Iterable[Features], geometry: str | None, crs: str | None) -> Iterator[pa.Table]:
    """Small parts together, since each costs an opening of the file."""
    waiting: list[pa.Table] = []
    size = 0
    for part in parts:
        waiting.append(
            part.rows.append_column("geom", wkb_array(_unbroken(part.shapes, crs))) if geometry else part.rows
        )
        size += waiting[-1].nbytes
        if size > _BYTES_AT_ONCE:
            yield pa.concat_tables(waiting)
            waiting, size = [], 0
    if waiting:
        yield pa.concat_tables(waiting)


def _unbroken(lines: Lines, crs: str | None) -> Lines:
    """A line that crosses 180 degrees goes on to 181, since the layer's type allows only one part."""
    lines = Lines(lines.points.copy(), lines.offsets)
    for row in across_180(lines) if is_geographic(crs) else ():
        lines[row][:, 0] = np.unwrap(lines[row][:, 0], period=360)
    return lines
