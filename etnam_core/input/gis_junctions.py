"""Where lines meet, and where they almost do."""

from collections.abc import Iterator

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components, dijkstra
from scipy.spatial import KDTree

from etnam_core.input.gis_crs import DRAWING_ERROR, in_space, is_geographic, lengths
from etnam_core.model import Lines

_SAME_PLACE = 0.02  # metres; seven decimals of a degree are a centimetre
_SAME_SHARE = 1e-6  # with no CRS, of the median line
_NEAR, _NEAR_SHARE = 10.0, 0.01  # a near miss is within so many metres, or this share of the median line
_SEGMENTS_AT_ONCE, _NEIGHBOURS = 20_000, 6
_MOST_SEARCHED = 20_000_000  # nodes to start from, times pieces
_APPROACH = np.dtype([("junction", np.int64), ("gap", float), ("segment", np.int64), ("along", float)])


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
