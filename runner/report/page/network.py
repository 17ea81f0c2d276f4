"""The map's data: the network, and the loads of as many runs as the page has room for."""

from collections.abc import Collection, Iterable, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from etnam_core.model import Lines, Table, rows_by_name
from etnam_core.words.figures import clipped
from etnam_core.words.units import units_of

from ..source import Part, Source
from ..totals import FULL, floats
from .geography import Frame, Projection, drawn_outline, place
from .packing import STEPS, as_steps, first_to_fit, fitted, rounded, thinned_to_fit

_MOST_LOADS = 800_000  # links times runs
_MOST_RUNS = 2000
_MOST_LINKS = 15_000
_MOST_LONE_NODES = 1000
_NETWORK_BYTES, _LINE_BYTES, _LOAD_BYTES = 1_500_000, 800_000, 3_700_000
_FEWEST_PLANS = 16  # that the commodities must leave room for
_NAMES = ["link", "from_node", "to_node", "mode"]
_MOST_COMMODITIES = 50
_FORWARD, _BACKWARD = 1, 2


class Network:
    """Runs may add, drop and move links, so the map holds every link of any run that it shows."""

    def __init__(self, source: Source, runs: Sequence[int]) -> None:
        """`runs` are those that could be shown, the most wanted first."""
        self._model = model = source.model
        room = min(max(_MOST_LOADS // max(len(model.links), 1), 4), _MOST_RUNS) if source.keeps("links") else 0
        self._wanted = dict.fromkeys(runs[:room])
        self._links: dict[tuple[str, ...], int] = {}
        self._own = self._numbered(zip(*(model.links[name] for name in ("id", "from", "to", "mode")), strict=True))
        self._last: tuple[pa.Table, np.ndarray] | None = None
        self._plans: dict[int, tuple[np.ndarray, np.ndarray]] = {}
        # A load in tons is the flow. One in vehicles is not: a train would look thinner than the trucks that feed it.
        self._needs_flows = model.capacity_unit == "vehicles" and source.keeps("link_flows")
        self._cargo, self._has_flows = Cargo(source), source.keeps("link_flows")
        self._outline = source.outline
        self._turns_links = "links.directed" in source.study.targets
        self._needs_supplies = source.has_supplies and source.keeps("supplies")
        self._supplies = dict.fromkeys(model.supplies["node"])
        self._taken: dict[int, list[tuple[str, str, float]]] = {}  # node, commodity and amount

    def add(self, part: Part) -> None:
        runs = [run for run in part.runs if run in self._wanted]
        if not runs or part.read is None:
            return
        table, owner = part.read("links")
        load, capacity = floats(table, "load"), floats(table, "capacity")
        flows = part.read("link_flows") if self._has_flows else None
        supplies = part.read("supplies") if self._needs_supplies else None
        for run in runs:
            if supplies:
                held = supplies[0].filter(supplies[1] == run).to_pylist()
                self._supplies |= dict.fromkeys(row["node"] for row in held)
                self._taken[run] = [(row["node"], row["commodity"], row["used"]) for row in held if row["used"]]
            rows, names = owner == run, _rows_of(run, table.select(_NAMES), owner)
            if self._last is None or not names.equals(self._last[0]):
                self._last = names, self._numbered(zip(*names.to_pydict().values(), strict=True))
            flow = self._cargo.add(run, _rows_of(run, *flows), names["link"], self._last[1]) if flows else load[rows]
            flow = flow if self._needs_flows else load[rows]
            self._plans[run] = self._last[1], np.array([load[rows], np.nan_to_num(capacity[rows], nan=np.inf), flow])

    def data(self, built_links: Collection[str] = (), built_nodes: Collection[str] = ()) -> dict[str, Any]:
        links, runs = list(self._links), [run for run in self._wanted if run in self._plans]
        # A supply that serves only its own node needs no link.
        names = list(dict.fromkeys([*(end for link in links for end in link[1:3]), *self._supplies]))
        nodes = {name: at for at, name in enumerate(names)}
        ends = np.array([[nodes[link[1]], nodes[link[2]]] for link in links], np.int64).reshape(-1, 2)
        points, frame = self._places(names, ends)
        busiest = np.zeros(len(links))
        for numbers, (_, _, flow) in self._plans.values():
            busiest[numbers] = np.maximum(busiest[numbers], flow)
        by_load = np.argsort(-busiest, kind="stable")

        def drawing(count: int) -> dict[str, Any]:
            return self._drawing(links, names, ends, points, np.sort(by_load[:count]))

        network, count = fitted(drawing, min(len(links), _MOST_LINKS), _NETWORK_BYTES)
        drawn = np.sort(by_load[:count])
        usual = self._spread(runs[0], drawn)[1] if runs else np.zeros(0)
        spots = {names[node]: at for at, node in enumerate(_shown(len(names), ends, drawn))}
        position = np.full(len(links), -1)
        position[drawn] = np.arange(len(drawn))
        shown = self._cargo.most_shown
        if shown:
            _, shown = fitted(partial(self._cargo.of_run, runs[0], position), shown, _LOAD_BYTES // _FEWEST_PLANS)
        plans = (
            self._plan(run, drawn, usual) | self._drawn_on(run, spots) | self._cargo.of_run(run, position, shown)
            for run in runs
        )
        load_unit = units_of(self._model).load or self._model.capacity_unit
        # A transfer within one town has no length on the map, and must not set the scale for what can be seen.
        is_seen = np.abs(points[ends[:, 0]] - points[ends[:, 1]]).sum(axis=1) > 0.004
        network |= self._cargo.described(shown, is_seen, load_unit)
        return network | {
            "real": frame is not None,
            "globe": frame and frame.globe(self._model.distance_unit),
            "steps": STEPS,
            "bends": self._bends([links[link] for link in drawn], points[ends[drawn]], frame) if frame else {},
            "outline": drawn_outline(self._outline, frame),
            "builtLinks": [at for at, link in enumerate(drawn) if links[link][0] in built_links],
            "builtNodes": [at for name, at in spots.items() if name in built_nodes],
            "allLinks": len(links),
            "capacity": rounded(usual, 6),
            "widest": float(busiest[is_seen].max(initial=0) or busiest.max(initial=0)),
            "loadUnit": load_unit,
            "flowUnit": (self._model.weight_unit or "units") if self._needs_flows else load_unit,
            "plans": first_to_fit(plans, _LOAD_BYTES),
        }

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
        terminals = {*self._model.demands["origin"], *self._model.demands["destination"], *self._supplies}
        own = self._model.links
        one_way = set() if self._turns_links else set(own["id"][own["directed"]])
        return {
            "nodeNames": _long_names(self._model.nodes, "node", [names[node] for node in nodes]),
            "linkNames": _long_names(own, "id", [links[link][0] for link in drawn]),
            "directed": [int(links[link][0] in one_way) for link in drawn],
            "nodes": [clipped(names[node], 40) for node in nodes],
            "terminal": [int(names[node] in terminals) for node in nodes],
            "supplies": [at for at, node in enumerate(nodes) if names[node] in self._supplies],
            "x": points[nodes, 0].round(5).tolist(),
            "y": points[nodes, 1].round(5).tolist(),
            "modes": [clipped(mode, 40) for mode in modes],
            "links": [clipped(links[link][0], 40) for link in drawn],
            "from": renumbered[0::2].tolist(),
            "to": renumbered[1::2].tolist(),
            "mode": [modes[links[link][3]] for link in drawn],
        }

    def _spread(self, run: int, drawn: np.ndarray) -> np.ndarray:
        """[load, capacity or flow; drawn link]. The load of a link that the run lacks is NaN; no limit is inf."""
        numbers, figures = self._plans[run]
        spread = np.full((3, len(self._links)), [[np.nan], [np.inf], [0.0]])
        spread[:, numbers] = figures
        return spread[:, drawn]

    def _plan(self, run: int, drawn: np.ndarray, usual: np.ndarray) -> dict[str, Any]:
        load, capacity, flow = self._spread(run, drawn)
        changed = np.flatnonzero(capacity != usual)
        return {
            "run": run,
            "load": rounded(load, 4),
            "full": np.flatnonzero((load > 0) & (load >= capacity * FULL)).tolist(),
            "changed": changed.tolist(),
            "capacity": rounded(capacity[changed], 6),
        } | ({"flow": rounded(flow, 4)} if self._needs_flows else {})

    def _drawn_on(self, run: int, spots: dict[str, int]) -> dict[str, Any]:
        """What the run takes from the supplies on the map, each as its node, commodity and amount."""
        if run not in self._taken:
            return {}
        taken = [row for row in self._taken[run] if row[0] in spots]
        amounts = rounded(np.array([row[2] for row in taken]), 4)
        return {"taken": [[spots[row[0]], clipped(row[1], 40), used] for row, used in zip(taken, amounts, strict=True)]}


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
    return {at: clipped(names[one], 40) for at, one in enumerate(ids) if names.get(one) not in (None, "", one)}


class Flows(NamedTuple):
    """A row for each link and commodity with flow, which is in the commodity's own unit."""

    link: np.ndarray
    commodity: np.ndarray
    forward: np.ndarray
    backward: np.ndarray

    def where(self, rows: np.ndarray) -> "Flows":
        return Flows(*(column[rows] for column in self))


class Cargo:
    def __init__(self, source: Source) -> None:
        self._source, demands = source, source.model.demands
        commodities = source.model.commodities
        sizes = dict(zip(commodities["commodity"], np.nan_to_num(commodities["open_amount"]).tolist(), strict=True))
        asked = dict.fromkeys(demands["commodity"], 0.0)
        for name, amount in zip(demands["commodity"], np.nan_to_num(demands["amount"]).tolist(), strict=True):
            asked[name] += amount
        largest_first = sorted(asked, key=lambda name: -asked[name] - sizes.get(name, 0))
        self._numbers = {name: at for at, name in enumerate(largest_first)}
        self._flows: dict[int, Flows] = {}
        self._ways: dict[int, np.ndarray] = {}

    @property
    def count(self) -> int:
        return len(self._numbers) if self._flows else 0

    @property
    def most_shown(self) -> int:
        return min(self.count, _MOST_COMMODITIES)

    def add(self, run: int, table: pa.Table, ids: pa.ChunkedArray, numbers: np.ndarray) -> np.ndarray:
        """`ids` and `numbers` are those of the run's links. Returns the whole flow on each of them."""
        rows = pc.index_in(table["link"], ids.combine_chunks()).to_numpy()
        names = table["commodity"].combine_chunks().dictionary_encode()
        known = [self._numbers.setdefault(name, len(self._numbers)) for name in names.dictionary.to_pylist()]
        commodity = np.array(known, np.int32)[names.indices.to_numpy()]
        flows = Flows(numbers[rows].astype(np.int32), commodity, floats(table, "forward"), floats(table, "backward"))
        self._flows[run] = flows.where(commodity < _MOST_COMMODITIES)
        self._ways[run] = ways = np.zeros(numbers.max(initial=0) + 1, np.uint8)
        ways[flows.link[flows.forward > 0]] |= _FORWARD
        ways[flows.link[flows.backward > 0]] |= _BACKWARD
        return np.bincount(rows, flows.forward + flows.backward, len(ids))

    def of_run(self, run: int, position: np.ndarray, shown: int) -> dict[str, Any]:
        """For the first `shown` commodities. `position` is each link's place among those drawn, or -1."""
        if run not in self._flows:
            return {}
        ways, flows = np.zeros(len(position) + 1, np.uint8), self._flows[run]
        ways[: len(self._ways[run])] = self._ways[run]
        flows = flows.where(position[flows.link] >= 0)
        if self.count == 1:  # then the load says it all, unless it goes both ways
            flows = flows.where((flows.forward > 0) & (flows.backward > 0))
        each = [flows.where(flows.commodity == commodity) for commodity in range(shown)]
        return {
            "ways": (ways[:-1][position >= 0] + ord("0")).tobytes().decode(),
            "cargo": [[position[one.link].tolist(), rounded(one.forward, 4), rounded(one.backward, 4)] for one in each],
        }

    def described(self, shown: int, is_seen: np.ndarray, weight_unit: str) -> dict[str, Any]:
        """`is_seen` marks the links that may set the scale of widths."""
        model, names = self._source.model, list(self._numbers)[:shown]
        widest = np.zeros((2, _MOST_COMMODITIES))
        for flows in self._flows.values():
            np.maximum.at(widest, (is_seen[flows.link].astype(int), flows.commodity), flows.forward + flows.backward)
        per_ton = dict(zip(model.commodities["commodity"], model.commodities["units_per_ton"], strict=True))
        by_weight = model.capacity_unit == "tons" and "commodities.units_per_ton" not in self._source.study.targets
        return {
            "commodities": [clipped(name, 40) for name in names],
            "allCommodities": self.count,
            "cargoUnits": [weight_unit if by_weight and per_ton.get(name, 1) == 1 else "units" for name in names],
            "cargoWidest": np.where(widest[1] > 0, widest[1], widest[0])[:shown].tolist(),
        }
