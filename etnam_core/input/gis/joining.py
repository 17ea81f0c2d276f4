"""Makes links of lines that do not name their nodes: finds where the lines meet or almost do, and cuts them there."""

from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from itertools import count
from typing import Any

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components, dijkstra
from scipy.spatial import KDTree

from etnam_core.errors import InputError
from etnam_core.input.gis.crs import DRAWING_ERROR, could_be_degrees, extent, in_space, is_geographic, lengths
from etnam_core.input.grid import Shapes
from etnam_core.model import BY_LENGTH, Draft, Findings, Lines, piece_id, with_ids

_SAME_PLACE = 0.02  # metres; seven decimals of a degree are a centimetre
_SAME_SHARE = 1e-6  # with no CRS, of the median line
_NEAR, _NEAR_SHARE = 10.0, 0.01  # a near miss is within so many metres, or this share of the median line
_SEGMENTS_AT_ONCE, _NEIGHBOURS = 20_000, 6
_MOST_SEARCHED = 20_000_000  # nodes to start from, times pieces
_APPROACH = np.dtype([("junction", np.int64), ("gap", float), ("segment", np.int64), ("along", float)])
_SIDES = ("start", "end")


def _groups(count: int, pairs: np.ndarray) -> np.ndarray:
    return connected_components(coo_array((np.ones(len(pairs)), pairs.T), (count, count)), directed=False)[1]


class Junctions:
    """The lines, cut into pieces at each vertex that they share with a line or a node. Only `free` lines are cut."""

    def __init__(
        self,
        lines: Lines,
        after_gap: np.ndarray,
        free: np.ndarray,
        nodes: np.ndarray,
        crs: str | None,
        within: float | None,
    ) -> None:
        self.crs = crs
        usual = float(np.median(lengths(lines, crs, after_gap)))
        self.same = _SAME_PLACE if crs else _SAME_SHARE * usual
        self.within = self.same if within is None else within
        self.near = max(_NEAR if crs else 0, _NEAR_SHARE * usual) if within is None else within

        owners = lines.owners
        is_start = (np.diff(owners, prepend=-1) != 0) | (after_gap & free[owners])
        is_end = is_start | np.roll(is_start, -1)
        vertices = np.flatnonzero(is_end | free[owners])
        points = np.concatenate([lines.points[vertices], nodes])
        found = self._joined(points, np.append(is_end[vertices], np.ones(len(nodes), bool)))
        junction, self.of_node = np.full(len(owners), -1), found[len(vertices) :]
        junction[vertices] = found[: len(vertices)]
        self.count = int(found.max()) + 1

        # A point that is repeated in a row is one visit, and no junction.
        is_visit = (is_start | (junction != np.roll(junction, 1))) & (junction >= 0)
        visits = np.bincount(np.append(junction[is_visit], self.of_node), minlength=self.count)
        visit = np.cumsum(is_visit)
        is_cut = is_visit & (visits[junction] > 1) & ~np.isin(visit, visit[is_end])
        firsts, lasts = np.flatnonzero(is_start | is_cut), np.flatnonzero(np.roll(is_start, -1) | is_cut)
        counts = lasts - firsts + 1
        self.pieces = Lines.of(np.repeat(lines.points, 1 + is_cut, axis=0), counts)
        self.line = owners[firsts]  # of each piece
        self.ends = np.column_stack([junction[firsts], junction[lasts]])
        self.is_tip = np.isin(np.arange(self.count), np.append(junction[is_end], self.of_node))
        self.points = np.zeros((self.count, 2))
        self.points[found] = points
        self.lengths, self.part = lengths(self.pieces, crs), _groups(self.count, self.ends)

    def _joined(self, points: np.ndarray, is_end: np.ndarray) -> np.ndarray:
        """Only ends and nodes join within `join_within`, or a finely drawn line would shrink to a point."""
        distinct, point = np.unique(points[:, 0] + 1j * points[:, 1], return_inverse=True)
        space, ends = in_space(np.column_stack([distinct.real, distinct.imag]), self.crs), np.unique(point[is_end])
        same = min(self.same, max(self.within, self.same / 1e4))  # 180 degrees east and west differ by a rounding
        pairs = [KDTree(space).query_pairs(same, output_type="ndarray")]
        if self.within > same:
            pairs.append(ends[KDTree(space[ends]).query_pairs(self.within, output_type="ndarray")])
        return _groups(len(distinct), np.concatenate(pairs))[point]

    def approaches(self) -> np.ndarray:
        """For each end or node that looks meant to meet a piece and does not, the nearest place on such a piece."""
        low, high = np.divmod(
            np.unique(self.ends.min(axis=1) * np.int64(self.count) + self.ends.max(axis=1)), self.count
        )
        degree = np.bincount(np.append(low, high), minlength=self.count)
        # Where three roads of the main network meet, a fourth that passes is on a bridge.
        tips = np.flatnonzero(self.is_tip & ((degree <= 2) | (self.part != np.bincount(self.part).argmax())))
        cluster = _groups(self.count, self.ends[self.lengths <= 2 * self.near])
        owners, inner = self.pieces.owners, self.points.copy()
        inner[self.ends] = self.pieces.points[
            np.column_stack([self.pieces.offsets[:-1] + 1, self.pieces.offsets[1:] - 2])
        ]
        best = np.zeros(self.count, _APPROACH)
        best["gap"] = np.inf
        for junction, segment in self._beside(tips):
            ends = self.ends[owners[segment]]
            is_other = (cluster[ends] != cluster[junction, None]).all(axis=1)
            junction, segment, ends = junction[is_other], segment[is_other], ends[is_other]
            gap, along = self._gaps(self.points[junction], segment)
            # In a city, sound junctions lie close to other streets too.
            is_loose = (degree[junction] <= 1) | (self.part[junction] != self.part[ends[:, 0]])
            near = np.flatnonzero(gap < np.where(is_loose, self.near, max(self.within, min(self.near, _NEAR) / 10)))
            found = np.rec.fromarrays([one[near] for one in (junction, gap, segment, along)], _APPROACH)
            # A line that is drawn on top of another does not run into it.
            on_top = np.maximum(found.gap, self._gaps(inner[found.junction], found.segment)[0]) <= self.same
            found = found[(~on_top | (degree[found.junction] == 0)) & (found.gap < best["gap"][found.junction])]
            found = found[np.argsort(-found.gap, kind="stable")]
            best[found.junction] = found
        return best[best["gap"] < np.inf]

    def could_matter(self, misses: np.ndarray, named: list[int], weights: list[np.ndarray] | None) -> np.ndarray:
        """Which gaps might change the answer if they were closed.

        `weights` are the pieces' tolls, hours and so on, if the answer is just the best path by those.
        """
        piece = self.pieces.owners[misses["segment"]]
        parts = self.part[np.column_stack([misses["junction"], self.ends[piece, 0]])]
        # A part with no named node, which only one gap would join to the rest, can carry nothing.
        gaps = np.unique(np.column_stack([np.sort(parts), misses["gap"].round(4)]), axis=0)  # two ends see one gap
        is_idle = np.bincount(gaps[:, :2].astype(np.int64).ravel(), minlength=self.count) == 1
        is_idle &= np.bincount(parts[:, 0], minlength=self.count) <= 1
        is_idle[self.part[named]] = False
        matters = ~is_idle[parts].any(axis=1)
        if weights is None or not matters.any() or not 1 < len(named) < _MOST_SEARCHED / len(self.ends):
            return matters

        share = (misses["segment"] - self.pieces.offsets[piece] + misses["along"]) / (self.pieces.counts[piece] - 1)
        bridges = np.column_stack([np.tile(misses["junction"], 2), self.ends[piece].T.ravel()])

        def best(ends: np.ndarray, weight: np.ndarray) -> np.ndarray:
            order = np.argsort(weight)  # of parallel pieces, the least counts
            pairs, first = np.unique(ends[order], axis=0, return_index=True)
            graph = coo_array((weight[order][first] + 1e-300, pairs.T), (self.count, self.count))
            return dijkstra(graph, directed=False, indices=named)[:, named]

        for weight in weights:
            bridged = np.concatenate([weight, weight[piece] * share, weight[piece] * (1 - share)])
            closed = best(np.vstack([self.ends, bridges]), bridged)
            if not np.allclose(closed, best(self.ends, weight), rtol=DRAWING_ERROR, atol=1e-200):
                return matters
        return np.zeros(len(misses), bool)

    def _steps(self, segment: np.ndarray) -> np.ndarray:
        return self._short_way(self.pieces.points[segment + 1] - self.pieces.points[segment])

    def _short_way(self, steps: np.ndarray) -> np.ndarray:
        return steps - np.round(steps / 360) * [360, 0] if is_geographic(self.crs) else steps

    def _beside(self, tips: np.ndarray) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """Tips and the segments that may be near them. A segment is halved until few tips are around it."""
        if not len(tips) or not self.near:
            return
        tree, segment = KDTree(in_space(self.points[tips], self.crs)), self.pieces.segments()
        waiting = [(segment, self.pieces.points[segment], self._steps(segment))]
        while waiting:
            segment, start, step = waiting.pop()
            if len(segment) > _SEGMENTS_AT_ONCE:
                waiting += zip(*(np.array_split(one, 2) for one in (segment, start, step)), strict=True)
                continue
            middle = in_space(start + step / 2, self.crs)
            half = 1.2 * np.linalg.norm(middle - in_space(start, self.crs), axis=1)  # with room for a map's stretch
            gaps, nearest = tree.query(middle, _NEIGHBOURS, distance_upper_bound=np.nanmax(half) + self.near)
            is_around = gaps <= (half + self.near)[:, None]
            crowded = is_around[:, -1] & (half > self.near / 2)
            rows, columns = np.nonzero(is_around & ~crowded[:, None])
            yield tips[nearest[rows, columns]], segment[rows]
            if crowded.any():
                segment, start, step = segment[crowded], start[crowded], step[crowded] / 2
                waiting.append((np.tile(segment, 2), np.vstack([start, start + step]), np.tile(step, (2, 1))))

    def _gaps(self, points: np.ndarray, segment: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """How far each point is from its segment, and what share of the segment comes before the nearest place."""
        start, step, scale = self.pieces.points[segment], self._steps(segment), np.ones((len(points), 2))
        if is_geographic(self.crs):
            scale[:, 0] = np.cos(np.radians(points[:, 1])) ** 2
        along = (step * self._short_way(points - start) * scale).sum(axis=1)
        along = along.clip(0, squared := (step**2 * scale).sum(axis=1)) / np.maximum(squared, 1e-300)
        nearest = in_space(start + along[:, None] * step, self.crs)
        return np.linalg.norm(nearest - in_space(points, self.crs), axis=1), along


@dataclass(frozen=True)
class JoinedLines:
    links: Draft
    lines: Lines
    rows: np.ndarray  # the feature of each link
    pieces: dict[str, list[tuple[str, float]]]  # of each line that was cut: their ids and shares


def joined(
    links: Draft, shapes: Shapes, nodes: Draft, settings: Mapping[str, Any], home: str, findings: Findings
) -> JoinedLines:
    """With each blank `from` and `to` filled, where there is a line. Raises InputError."""
    free, drawn = (links["from"] == "") | (links["to"] == ""), np.flatnonzero(shapes.lines.counts)
    linked = {*links["from"], *links["to"]}
    taken = linked | set(nodes["node"])
    nodes = nodes.take(np.flatnonzero(~np.isnan(nodes["x"] + nodes["y"]) & (nodes["node"] != "")))
    points = np.column_stack([nodes["x"], nodes["y"]])
    if not linked.issuperset(nodes["node"]):
        _check_same_region(nodes, points, shapes, home)
    junctions, feature, misses = _junctions(shapes, drawn, free, points, settings.get("join_within"))

    # The features with no line keep their places among the pieces.
    rows = np.append(feature, np.flatnonzero(shapes.lines.counts == 0))
    piece = np.append(np.arange(len(feature)), np.full(len(rows) - len(feature), -1))[np.argsort(rows, kind="stable")]
    rows, has_line = np.sort(rows), piece >= 0
    cut = replace(links, columns={**links.columns, "id": with_ids(links["id"])}).take(rows)
    backwards = np.broadcast_to(shapes.backwards, len(links))[rows] & free[rows]
    ends = np.column_stack([cut["from"], cut["to"]])
    ends[backwards] = ends[backwards, ::-1]
    ends[np.column_stack([np.diff(rows, prepend=-1) == 0, np.diff(rows, append=-1) == 0])] = ""
    places = replace(links, columns={}).take(feature)
    names = _names(junctions, ends[has_line], nodes)
    columns = dict(cut.columns)
    pieces = _share_out(columns, rows, np.append(junctions.lengths, 0)[piece])
    weights = (
        _weights(columns) if has_line.all() and np.isinf(nodes["capacity"]).all() and nodes["through"].all() else None
    )
    _report(misses, junctions, names, ends[has_line] == "", weights, places, home, findings)
    ends[has_line] = _filled(ends[has_line], junctions.ends, names, taken, places, findings)
    ends[backwards] = ends[backwards, ::-1]
    columns |= {"from": ends[:, 0].copy(), "to": ends[:, 1].copy()}
    if "shared_limits" in links.columns:
        counted = np.flatnonzero((np.bincount(rows) > 1) & (links["shared_limits"] != ""))
        doubt = "other lines join this one on the way, and each of its pieces would count toward the limit"
        advice = "split the line in your GIS and list the limit on one piece, or give its from and to"
        findings.error_rows(links, counted, "shared_limits", f"{doubt}; {advice}")
    return JoinedLines(replace(cut, columns=columns), junctions.pieces.take(piece, backwards), rows, pieces)


def _junctions(
    shapes: Shapes, drawn: np.ndarray, free: np.ndarray, nodes: np.ndarray, within: float | None
) -> tuple[Junctions, np.ndarray, np.ndarray]:
    """Also the feature of each piece, and the near misses. An end that lies on a line becomes a vertex of it."""
    junctions = Junctions(shapes.lines.take(drawn), shapes.after_gap, free[drawn], nodes, shapes.crs, within)
    feature, found = drawn[junctions.line], junctions.approaches()
    pieces = junctions.pieces
    is_on = (found["gap"] < junctions.within) & free[feature[pieces.owners[found["segment"]]]]
    if not is_on.any():
        return junctions, feature, found
    on = np.sort(found[is_on], order=["segment", "along"])
    counts = pieces.counts + np.bincount(pieces.owners[on["segment"]], minlength=len(pieces))
    lines = Lines.of(np.insert(pieces.points, on["segment"] + 1, junctions.points[on["junction"]], axis=0), counts)
    junctions = Junctions(lines, np.zeros(len(lines.points), bool), free[feature], nodes, shapes.crs, within)
    return junctions, feature[junctions.line], junctions.approaches()


def _check_same_region(nodes: Draft, points: np.ndarray, shapes: Shapes, home: str) -> None:
    low, high = shapes.lines.points.min(axis=0), shapes.lines.points.max(axis=0)

    def is_around(points: np.ndarray) -> bool:
        offsets = np.abs(points - (low + high) / 2)
        if is_geographic(shapes.crs):
            offsets[:, 0] = np.minimum(offsets[:, 0], np.abs(offsets[:, 0] - 360))
        return bool((offsets <= (high - low).max()).all(axis=1).any())

    if is_around(points):
        return
    advice = f'name the CRS of the nodes in {home}, as in crs = "EPSG:32633"'
    if is_around(points[:, ::-1]):
        advice = "one of the two has latitude before longitude, or north before east, so swap its x and y"
    elif could_be_degrees(points) and not is_geographic(shapes.crs):
        advice = f'the nodes seem to be in degrees, which is another CRS, so put crs = "EPSG:4326" in {home}'
    both = f"they have {extent(points, shapes.crs)}, and the lines {extent(shapes.lines.points, shapes.crs)}"
    raise InputError.at(nodes.source, f"no node is anywhere near the lines: {both}; {advice}")


def _names(junctions: Junctions, ends: np.ndarray, nodes: Draft) -> dict[int, list[str]]:
    """Those of the nodes at each junction, and then those that links give it."""
    names: dict[int, list[str]] = {}
    for junction, name in zip(junctions.of_node.tolist(), nodes["node"], strict=True):
        names.setdefault(junction, []).append(name)
    placed = set(nodes["node"])
    for junction, name in zip(junctions.ends[ends != ""].tolist(), ends[ends != ""], strict=True):
        if name not in placed and name not in names.setdefault(junction, []):
            names[junction].append(name)
    return names


def _filled(
    ends: np.ndarray, at: np.ndarray, names: dict[int, list[str]], taken: set[str], places: Draft, findings: Findings
) -> np.ndarray:
    unused = (name for number in count(1) if (name := f"N{number}") not in taken)
    cells, messages = ends.ravel().tolist(), {}
    for end, junction in enumerate(at.ravel().tolist()):
        if not cells[end]:
            own = names[junction] = names.get(junction) or [next(unused)]
            cells[end] = own[0]
            if len(set(own)) > 1:
                which = f"{own[0]!r} and {own[1]!r} are both at the {_SIDES[end % 2]} of its line, or of a piece of it"
                messages[end // 2] = f"{which}; say which it is in the column {('from', 'to')[end % 2]}"
    findings.error_rows(places, list(messages), "", messages.__getitem__)
    return np.array(cells, object).reshape(-1, 2)


def _share_out(
    columns: dict[str, np.ndarray], rows: np.ndarray, lengths: np.ndarray
) -> dict[str, list[tuple[str, float]]]:
    """Gives the pieces their ids and their shares, in `columns`."""
    counts, totals = np.bincount(rows), np.bincount(rows, lengths)
    shares = np.divide(lengths, totals[rows], out=1 / counts[rows], where=totals[rows] > 0)
    shares = np.maximum(shares.round(12), 1e-12)  # the last digits differ between machines, and would change run ids
    columns |= {name: columns[name] * shares for name in BY_LENGTH if name in columns and columns[name].dtype == float}
    ids, times = columns["id"], Counter(columns["id"])
    pieces: dict[str, list[tuple[str, float]]] = {}
    for at in np.flatnonzero(counts[rows] > 1).tolist():
        if times[ids[at]] == counts[rows[at]]:  # an id that two features have stays, to be refused
            own = pieces.setdefault(ids[at], [])
            ids[at] = piece_id(ids[at], len(own) + 1, counts[rows[at]])
            own.append((ids[at], shares[at]))
    return pieces


def _weights(links: Mapping[str, np.ndarray]) -> list[np.ndarray] | None:
    """What makes one path better than another. None if some links are not open to everything alike."""
    limits = np.isfinite(links["capacity"]) | links["directed"] | (links["mode"] != links["mode"][0])
    if limits.any() or any(links["commodities"]) or any(links.get("shared_limits", ())):
        return None
    tolls = [links[name] for name in BY_LENGTH if name in links and links[name].dtype == float]
    return [np.nan_to_num(weight).clip(0) for weight in (*tolls, links["distance"] * links["condition"])]


def _report(
    misses: np.ndarray,
    junctions: Junctions,
    names: dict[int, list[str]],
    blank: np.ndarray,
    weights: list[np.ndarray] | None,
    places: Draft,
    home: str,
    findings: Findings,
) -> None:
    """A near miss is a slip or a dead end, and only the user knows which."""
    end_at = np.full(junctions.count, -1)
    end_at[junctions.ends[blank]] = np.flatnonzero(blank)
    piece = junctions.pieces.owners[misses["segment"]]
    is_lone = ~np.isin(misses["junction"], junctions.ends)
    # Where the user has named the nodes, it is no slip that they are apart.
    asked = (end_at[misses["junction"]] >= 0) | (is_lone & blank[piece].any(axis=1))
    order = np.flatnonzero(asked)[np.argsort(misses["gap"][asked], kind="stable")]
    misses, piece = misses[order], piece[order]

    matters = junctions.could_matter(misses, [junction for junction, own in names.items() if own], weights)

    def message(at: int) -> str:
        junction, gap = int(misses["junction"][at]), float(misses["gap"][at])
        what = f"its {_SIDES[end_at[junction] % 2]}" if end_at[junction] >= 0 else f"node {names[junction][0]!r}"
        where = "at ({:.9g}, {:.9g})".format(*junctions.points[junction])
        far = f"{float(f'{gap:.3g}'):g}{' m' * (junctions.crs is not None)} from"
        line = places.locate(int(piece[at]), "").removeprefix(f"{places.source}, ")
        power = 10 ** np.floor(np.log10(max(gap, 1e-300)))
        advice = f"put join_within = {(np.floor(gap / power + 1e-6) + 1) * power:g} in {home} to join them"
        if gap < junctions.within:
            far, advice = "on", "that line names its nodes and is not cut, so split it in your GIS"
        advice += ", or join_within = 0 if they are apart"
        return f"{what} {where} is {far} the line of {line} and is not joined to it; {advice}"

    blamed = places.take(np.where(end_at[misses["junction"]] >= 0, end_at[misses["junction"]] // 2, piece))
    findings.error_rows(blamed, np.flatnonzero(matters), "", message)
    findings.warn_rows(blamed, np.flatnonzero(~matters), "", message)
