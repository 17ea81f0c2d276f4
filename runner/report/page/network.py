"""The map's data: the network, and the loads of as many runs as the page has room for."""

from collections.abc import Collection, Iterable, Sequence
from functools import partial, reduce
from itertools import chain, product
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from etnam_core.errors import printable
from etnam_core.input.gis.degrees import placed
from etnam_core.model import Lines, Table, rows_by_name
from etnam_core.output.arrow import integers
from etnam_core.words.figures import capital, clipped
from etnam_core.words.units import units_of

from ...results.investment import Service
from ..source import Part, Source
from ..summary import period_name
from ..sums import floats
from ..totals import FULL
from .cargo import ALL_PERIODS, Cargo
from .geography import Frame, Projection, drawn_outline, place
from .nodes import NodeLimits
from .packing import STEPS, as_json, as_steps, first_to_fit, fitted, rounded, thinned_to_fit
from .shortfalls import Shortfalls
from .sites import Sites

_MOST_LOADS = 800_000  # links times runs
_MOST_PERIOD_LOADS = 1_600_000  # links times periods times runs, of the runs that are kept period by period
_MOST_RUNS = 2000
_MOST_LINKS = 15_000
_MOST_LONE_NODES = 1000
_NETWORK_BYTES, _LINE_BYTES, _LOAD_BYTES = 1_500_000, 800_000, 3_700_000
_PERIOD_BYTES = 2_700_000  # of the loads' bytes, for single periods
_FEWEST_PLANS = 16  # that the commodities must leave room for
_NAMES = ["link", "from_node", "to_node", "mode"]


class _Sheet(NamedTuple):
    """What the map has room for."""

    drawn: np.ndarray  # the links
    position: np.ndarray  # [link] its place among those, or -1
    spots: dict[str, int]  # each node's place
    commodities: int
    is_seen: np.ndarray  # [link] whether it may set the scale of widths


class Network:
    """Runs may add, drop and move links, so the map holds every link of any run that it shows."""

    def __init__(self, source: Source, runs: Sequence[int]) -> None:
        """`runs` are those that could be shown, the most wanted first."""
        self._source, self._model, model = source, placed(source.model), source.model
        room = min(max(_MOST_LOADS // max(len(model.links), 1), 4), _MOST_RUNS) if source.keeps("links") else 0
        self._wanted = dict.fromkeys(runs[:room])
        room = max(_MOST_PERIOD_LOADS // max(len(model.links) * source.periods, 1), 2) if source.periods > 1 else 0
        self._by_period = set(runs[:room])
        self._links: dict[tuple[str, ...], int] = {}
        self._own = self._numbered(zip(*(model.links[name] for name in ("id", "from", "to", "mode")), strict=True))
        self._last: tuple[pa.Table, np.ndarray] | None = None
        self._plans: dict[int, tuple[np.ndarray, np.ndarray]] = {}  # the links' numbers, and `_figures`
        # A load in tons is the flow. One in vehicles is not: a train would look thinner than the trucks that feed it.
        self._needs_flows = model.capacity_unit == "vehicles" and source.keeps("link_flows")
        self._cargo, self._has_flows = Cargo(source), source.keeps("link_flows")
        self._outline = source.outline
        self._turns_links = "links.directed" in source.study.targets
        self._shortfalls = Shortfalls(source)
        self._sites = (
            Sites(source, "supplies", "taken", "commodity", "used", "amount"),
            Sites(source, "plants", "made", "recipe", "batches", "capacity"),
        )
        self._node_limits = NodeLimits(source)

    def add(self, part: Part) -> None:
        runs = [run for run in part.runs if run in self._wanted]
        if not runs or part.read is None:
            return
        table, owner = part.read("links")
        flows = part.read("link_flows") if self._has_flows else None
        sites = [(own, part.read(own.table)) for own in self._sites if own.is_kept]
        limits = part.read("constraints") if self._source.keeps("constraints") else None
        demands = part.read("demands") if any(map(self._shortfalls.are_in, runs)) else None
        for run in runs:
            if demands and self._shortfalls.are_in(run):
                self._shortfalls.add(run, _rows_of(run, *demands))
            for own, rows in sites:
                own.add(run, _rows_of(run, *rows))
            if limits:
                self._node_limits.add(run, _rows_of(run, *limits))
            links = _rows_of(run, table, owner)
            # Each period has a row for every link, in the same order.
            order = np.argsort(self._source.period_of(links), kind="stable").reshape(self._source.periods, -1)
            names = links.select(_NAMES).take(integers(order[0]))
            if self._last is None or not names.equals(self._last[0]):
                self._last = names, self._numbered(zip(*names.to_pydict().values(), strict=True))
            load, capacity = (floats(links, name)[order] for name in ("load", "capacity"))
            flow = self._cargo.add(run, _rows_of(run, *flows), names["link"], self._last[1]) if flows else load
            figures = _figures(load, capacity, flow if self._needs_flows else load)
            if run not in self._by_period:
                figures = figures.sum(axis=1, keepdims=True)
                self._cargo.forget_periods(run)
            self._plans[run] = self._last[1], figures

    def _site_nodes(self) -> list[str]:
        return [node for sites in self._sites for node in sites.nodes]

    def data(
        self, built_links: Collection[str] = (), built_nodes: Collection[str] = (), sources: Sequence[Service] = ()
    ) -> dict[str, Any]:
        serving = {service.destination: service.link for service in sources}
        is_passed_over = [serving.get(end, name) != name for name, _, end, _ in self._links]
        links, runs = list(self._links), [run for run in self._wanted if run in self._plans]
        # A supply that serves only its own node needs no link.
        names = list(dict.fromkeys([*(end for link in links for end in link[1:3]), *self._site_nodes()]))
        nodes = {name: at for at, name in enumerate(names)}
        ends = np.array([[nodes[link[1]], nodes[link[2]]] for link in links], np.int64).reshape(-1, 2)
        points, frame = self._places(names, ends)
        whole = [(run, ALL_PERIODS) for run in runs]
        busiest = self._busiest(whole)
        by_load = np.argsort(-busiest, kind="stable")

        def drawing(count: int) -> dict[str, Any]:
            return self._drawing(links, names, ends, points, np.sort(by_load[:count]))

        network, count = fitted(drawing, min(len(links), _MOST_LINKS), _NETWORK_BYTES)
        drawn = np.sort(by_load[:count])
        spots = {names[node]: at for at, node in enumerate(_shown(len(names), ends, drawn))}
        position = np.full(len(links), -1)
        position[drawn] = np.arange(len(drawn))
        shown = self._cargo.most_shown
        if shown:
            first = partial(self._cargo.of_run, *whole[0], position)
            _, shown = fitted(first, shown, _LOAD_BYTES // _FEWEST_PLANS)
        # A transfer within one town has no length on the map, and must not set the scale for what can be seen.
        is_seen = np.abs(points[ends[:, 0]] - points[ends[:, 1]]).sum(axis=1) > 0.004
        sheet = _Sheet(drawn, position, spots, shown, is_seen)
        periods, stepped = self._periods([run for run in runs if run in self._by_period], sheet)
        usual = self._spread(*whole[0], drawn)[1] if runs else np.zeros(0)
        plans = first_to_fit(
            ({"run": run} | self._plan(run, ALL_PERIODS, sheet, usual) for run in runs),
            _LOAD_BYTES - len(as_json(stepped)),
        )
        for plan in plans:
            plan |= {"periods": stepped[plan["run"]]} if plan["run"] in stepped else {}
        load_unit = units_of(self._model).load or self._model.capacity_unit
        network |= self._cargo.described(shown, load_unit) | self._shared(whole, sheet, usual)
        return network | {
            "real": frame is not None,
            "globe": frame and frame.globe(self._model.distance_unit),
            "steps": STEPS,
            "bends": self._bends([links[link] for link in drawn], points[ends[drawn]], frame) if frame else {},
            "outline": drawn_outline(self._outline, frame),
            "builtLinks": [at for at, link in enumerate(drawn) if links[link][0] in built_links],
            "builtNodes": [at for name, at in spots.items() if name in built_nodes],
            "passedOver": [at for at, link in enumerate(drawn) if is_passed_over[link]],
            "allLinks": len(links),
            "loadUnit": load_unit,
            "flowUnit": (self._model.weight_unit or "units") if self._needs_flows else load_unit,
            "periods": periods,
            "plans": plans,
        }

    def _periods(self, runs: list[int], sheet: _Sheet) -> tuple[dict[str, Any] | None, dict[int, list[dict[str, Any]]]]:
        """The steps of the map, and each step's plan for the runs that fit. If none would, steps join periods."""
        if not runs:
            return None, {}
        count = self._source.periods

        def steps_of(most: int) -> list[range]:
            length = -(-count // most)
            return [range(first, min(first + length, count)) for first in range(0, count, length)]

        def usual_in(steps: list[range]) -> np.ndarray:
            return self._spread(runs[0], steps[0], sheet.drawn)[1]

        def plans(run: int, steps: list[range]) -> list[dict[str, Any]]:
            usual = usual_in(steps)
            return [self._plan(run, step, sheet, usual) for step in steps]

        first, most = fitted(lambda most: plans(runs[0], steps_of(most)), count, _PERIOD_BYTES)
        steps = steps_of(most)
        kept = first_to_fit(chain([first], (plans(run, steps) for run in runs[1:])), _PERIOD_BYTES)
        stepped = dict(zip(runs, kept, strict=False))
        units, names = units_of(self._model), [self._model.periods[step.start : step.stop] for step in steps]
        return self._shared(list(product(stepped, steps)), sheet, usual_in(steps)) | {
            "count": count,
            "lengths": list(map(len, steps)),
            "names": [capital(period_name(units, step)) for step in names],
            "phrases": list(map(units.when, names)),
        }, stepped

    def _shared(self, views: list[tuple[int, range]], sheet: _Sheet, usual: np.ndarray) -> dict[str, Any]:
        """The capacities that the plans of these runs and periods start from, and their scale of widths."""
        busiest = self._busiest(views)
        return {
            "capacity": rounded(usual, 6),
            "widest": float(busiest[sheet.is_seen].max(initial=0) or busiest.max(initial=0)),
            "cargoWidest": self._cargo.widest(views, sheet.commodities, sheet.is_seen),
        }

    def _busiest(self, views: list[tuple[int, range]]) -> np.ndarray:
        """[link] its largest flow in any of these runs and periods."""
        links = np.arange(len(self._links))
        return reduce(np.maximum, (self._spread(*view, links)[2] for view in views), np.zeros(len(links)))

    def _numbered(self, links: Iterable[tuple[str, ...]]) -> np.ndarray:
        return np.array([self._links.setdefault(link, len(self._links)) for link in links], np.int64)

    def _places(self, names: list[str], ends: np.ndarray) -> tuple[np.ndarray, Frame | None]:
        """There is no frame if the layout is computed."""
        if not names:
            return np.zeros((0, 2)), None
        nodes = self._model.nodes
        rows = rows_by_name(nodes["node"])
        given = np.vstack([np.column_stack([nodes["x"], nodes["y"]]), [np.nan, np.nan]])
        distance = np.zeros(len(ends))
        distance[self._own] = self._model.links["distance"]
        given = given[[rows.get(name, -1) for name in names]]
        known = np.isfinite(given).all(axis=1)
        projection = Projection.of(self._model)
        flat = projection.flat(given)
        points, is_real = place(flat, ends, distance)
        return points, Frame.between(projection, flat[known], points[known]) if is_real else None

    def _bends(self, links: list[tuple[str, ...]], ends: np.ndarray, frame: Frame) -> dict[int, list[int]]:
        """The points between the `ends` of each link that is not straight."""
        geometry = self._model._geometry
        if not geometry or not links:
            return {}
        ids, starts, stops, _ = np.array(links, object).T
        lines = geometry.lines_of({"id": ids, "from": starts, "to": stops})
        # A line need not reach its nodes, but the drawing must.
        points = np.insert(frame.placed(lines.points), np.repeat(lines.offsets, 2)[1:-1], ends.reshape(-1, 2), axis=0)

        def packed(thin: Lines) -> dict[int, list[int]]:
            return {link: as_steps(thin[link][1:-1]) for link in np.flatnonzero(thin.counts > 2).tolist()}

        return thinned_to_fit(Lines.of(points, lines.counts + 2), packed, _LINE_BYTES)

    def _drawing(
        self, links: list[tuple[str, ...]], names: list[str], ends: np.ndarray, points: np.ndarray, drawn: np.ndarray
    ) -> dict[str, Any]:
        nodes = _shown(len(names), ends, drawn)
        renumbered = np.searchsorted(nodes, ends[drawn].ravel())
        modes = {mode: at for at, mode in enumerate(dict.fromkeys(links[link][3] for link in drawn))}
        terminals = {*self._model.demands["origin"], *self._model.demands["destination"], *self._site_nodes()}
        own = self._model.links
        one_way = set() if self._turns_links else set(own["id"][own["directed"]])
        return {
            "nodeNames": _long_names(self._model.nodes, "node", [names[node] for node in nodes]),
            "linkNames": _long_names(own, "id", [links[link][0] for link in drawn]),
            "directed": [int(links[link][0] in one_way) for link in drawn],
            "nodes": [printable(names[node]) for node in nodes],
            "terminal": [int(names[node] in terminals) for node in nodes],
            **{own.table: [at for at, node in enumerate(nodes) if names[node] in own.nodes] for own in self._sites},
            "x": points[nodes, 0].round(5).tolist(),
            "y": points[nodes, 1].round(5).tolist(),
            "modes": [clipped(mode, 40) for mode in modes],
            "links": [printable(links[link][0]) for link in drawn],
            "from": renumbered[0::2].tolist(),
            "to": renumbered[1::2].tolist(),
            "mode": [modes[links[link][3]] for link in drawn],
        }

    def _spread(self, run: int, periods: range, drawn: np.ndarray) -> np.ndarray:
        """[figure, drawn link] summed over the periods. The load of a link that the run lacks is NaN."""
        numbers, figures = self._plans[run]
        spread = np.full((4, len(self._links)), [[np.nan], [np.inf], [0.0], [0.0]])
        spread[:, numbers] = figures[:, periods.start : periods.stop].sum(axis=1)
        return spread[:, drawn]

    def _plan(self, run: int, periods: range, sheet: _Sheet, usual: np.ndarray) -> dict[str, Any]:
        load, capacity, flow, full = self._spread(run, periods, sheet.drawn)
        changed = np.flatnonzero(capacity != usual)
        plan = {
            "load": rounded(load, 4),
            "full": np.flatnonzero(full).tolist(),
            "changed": changed.tolist(),
            "capacity": rounded(capacity[changed], 6),
        }
        plan |= {"flow": rounded(flow, 4)} if self._needs_flows else {}
        plan |= {"fullFor": rounded(full[full > 0], 9)} if min(len(periods), self._source.periods) > 1 else {}
        for at_nodes in (*self._sites, self._node_limits):
            plan |= at_nodes.of_run(run, periods, sheet.spots)
        plan |= self._shortfalls.of_run(run, periods, sheet.spots)
        return plan | self._cargo.of_run(run, periods, sheet.position, sheet.commodities)


def _figures(load: np.ndarray, capacity: np.ndarray, flow: np.ndarray) -> np.ndarray:
    """[figure, period, link] the load, the capacity (inf for no limit), the flow, and 1 if it is full."""
    capacity = np.nan_to_num(capacity, nan=np.inf)
    return np.array([load, capacity, flow, (load > 0) & (load >= capacity * FULL)])


def _shown(nodes: int, ends: np.ndarray, drawn: np.ndarray) -> np.ndarray:
    """The nodes of the drawn links, and those that no link joins."""
    return np.union1d(ends[drawn], np.setdiff1d(np.arange(nodes), ends)[:_MOST_LONE_NODES])


def _rows_of(run: int, table: pa.Table, owner: np.ndarray) -> pa.Table:
    rows = np.flatnonzero(owner == run)
    return table.slice(rows[0] if len(rows) else 0, len(rows))


def _long_names(table: Table, key: str, ids: list[str]) -> dict[int, str]:
    """From the user's own column `name`, such as a street's beside a link's number."""
    column = next((column for column in table.columns if column.lower() == "name"), None)
    names = dict(zip(table[key], table[column], strict=True)) if column else {}
    return {at: printable(names[one]) for at, one in enumerate(ids) if names.get(one) not in (None, "", one)}
