"""Where the map puts things: the projection, each node's place, and the user's outline behind the network."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph
from scipy.sparse.linalg import spsolve

from etnam_core.errors import InputError
from etnam_core.input.gis.crs import LONGITUDE_LATITUDE, extent, is_geographic, transformed
from etnam_core.input.gis.degrees import placed
from etnam_core.input.gis.outline import Outline, read_outline
from etnam_core.model import Lines, Model

from .packing import as_steps, thinned_to_fit

_POLAR = 85.0  # degrees; Mercator's poles are infinitely far away
_EARTH_KM, _KM_A_MILE = 6371.0088, 1.609344
_PIVOTS = 50
_MOST_REFINED = 600  # nodes; refining takes a square matrix
_ROUNDS = 150
_REACH = 2.0  # how far from the network's middle the outline is kept, in the network's sizes
_MOST_PARTS, _OUTLINE_BYTES = 8000, 500_000


@dataclass(frozen=True)
class Projection:
    """Mercator's, as on web maps, for longitude and latitude. Any other coordinates are flat already."""

    meridian: float | None = None  # the longitude in the middle of the map
    crs: str | None = None

    @classmethod
    def of(cls, model: Model) -> "Projection":
        points, crs = points_of(model), model._crs
        if not len(points) or not (is_geographic(crs) if crs else _look_like_degrees(points)):
            return cls()
        return cls(middle_meridian(transformed(points, crs, LONGITUDE_LATITUDE)), crs)

    @property
    def is_assumed(self) -> bool:
        """Whether coordinates with no CRS are taken for degrees."""
        return self.meridian is not None and self.crs is None

    def flat(self, points: np.ndarray, whole: bool = False) -> np.ndarray:
        """If the points are one `whole` shape, it is not torn where the map is cut."""
        if self.meridian is None:
            return points
        east, north = transformed(points, self.crs, LONGITUDE_LATITUDE).T
        turns = np.round((((east.min() + east.max()) / 2 if whole else east) - self.meridian) / 360)
        latitude = np.radians(np.clip(north, -_POLAR, _POLAR))
        return np.column_stack([np.radians(east - 360 * turns), np.arcsinh(np.tan(latitude))])


@dataclass(frozen=True)
class Frame:
    """Takes any point of the model's coordinates to where the map has it."""

    projection: Projection
    scale: float
    shift: np.ndarray

    @classmethod
    def between(cls, projection: Projection, flat: np.ndarray, placed: np.ndarray) -> "Frame":
        scale = float(np.ptp(placed, axis=0).max() / np.ptp(flat, axis=0).max())
        return cls(projection, scale, placed[0] - scale * flat[0])

    def placed(self, points: np.ndarray, whole: bool = False) -> np.ndarray:
        return self.projection.flat(points, whole) * self.scale + self.shift

    def globe(self, distance_unit: str) -> dict[str, Any] | None:
        """What a scale bar needs: the earth's radius in the bar's unit and on the map, and where the equator is."""
        if self.projection.meridian is None:
            return None
        unit, km = ("mi", _KM_A_MILE) if distance_unit.lower() in ("mi", "mile", "miles") else ("km", 1.0)
        on_map = {"radius": self.scale, "equator": float(self.shift[1])}
        return on_map | {"earth": _EARTH_KM / km, "unit": unit, "assumed": self.projection.is_assumed}


def points_of(model: Model) -> np.ndarray:
    points = np.vstack([np.column_stack([model.nodes["x"], model.nodes["y"]]), model._lines.points])
    return points[np.isfinite(points).all(axis=1)]


def middle_meridian(degrees: np.ndarray) -> float:
    """Opposite the widest gap between the points, which is where the map is cut. That need not be at 180 degrees."""
    longitudes = np.unique(degrees[:, 0] % 360)
    gaps = np.diff(longitudes, append=longitudes[0] + 360)
    return float(longitudes[gaps.argmax()] + gaps.max() / 2) % 360 - 180


def _look_like_degrees(points: np.ndarray) -> bool:
    """A sketch on squared paper has round figures, or starts near 0, 0. Places on the globe seldom do."""
    is_round = (2 * points == np.round(2 * points)).mean() > 0.5
    starts_at_zero = (np.abs(points).min(axis=0) <= np.ptp(points, axis=0) / 5).all()
    return bool((np.abs(points) <= [180, 90]).all()) and not is_round and not starts_at_zero


def place(given: np.ndarray, ends: np.ndarray, distance: np.ndarray) -> tuple[np.ndarray, bool]:
    """[node, 2] within the unit square, and whether these are the model's coordinates, which `given` has or is NaN."""
    known, is_real = np.isfinite(given).all(axis=1), has_places(given)
    graph = _graph(len(given), ends, distance)
    points = _filled(given, known, graph) if is_real else _computed(graph)
    points = points - points.min(axis=0)
    if not is_real:  # a screen is wider than it is high
        width, height = points.max(axis=0)
        points[:, 0] *= np.clip(1.5 * height / (width or 1.0), 1, 1.6)
    return points / (points.max() or 1.0), is_real


def has_places(given: np.ndarray) -> bool:
    known = given[np.isfinite(given).all(axis=1)]
    return bool(0 < len(given) <= 2 * len(known) and np.ptp(known, axis=0).any())


def _graph(nodes: int, ends: np.ndarray, distance: np.ndarray) -> sparse.csr_array:
    """Lengths are evened out, so that transfers can be seen and one sea lane does not take the whole map."""
    typical = np.median(distance[distance > 0]) if (distance > 0).any() else 1.0
    pairs, first = np.unique(np.sort(ends, axis=1), axis=0, return_index=True)
    length = np.sqrt(np.clip(distance[first] / typical, 0.25, 4))
    graph = sparse.csr_array((length, pairs.T.astype(np.int32)), shape=(nodes, nodes))
    return graph + graph.T


def _filled(given: np.ndarray, known: np.ndarray, graph: sparse.csr_array) -> np.ndarray:
    """A node with no coordinates goes amid its neighbours, a little to one side."""
    points, free = given.copy(), np.flatnonzero(~known)
    if len(free):
        joins = csgraph.laplacian((graph > 0).astype(float)).tocsr()[free]
        # The slight pull to the middle settles the nodes that no known one is joined to.
        pulls = 1e-6 * given[known].mean(axis=0) - joins[:, np.flatnonzero(known)] @ given[known]
        points[free] = spsolve((joins[:, free] + 1e-6 * sparse.eye_array(len(free))).tocsc(), pulls).reshape(-1, 2)
        points[free] += _nudges(len(free)) * np.ptp(given[known], axis=0).max() / 40
    return points


def _computed(graph: sparse.csr_array) -> np.ndarray:
    """Distances on the page follow those through the network: scaling from a few pivots, then stress majorisation."""
    nodes = graph.shape[0]
    pivots, nearest = [], np.full(nodes, np.inf)
    for _ in range(min(nodes, _PIVOTS)):
        pivots.append(csgraph.dijkstra(graph, indices=int(nearest.argmax())))
        nearest = np.minimum(nearest, pivots[-1])
    squares = _bridged(np.array(pivots).T) ** 2
    centred = squares - squares.mean(axis=0) - squares.mean(axis=1, keepdims=True) + squares.mean()
    axes, spreads, _ = np.linalg.svd(centred, full_matrices=False)
    points = np.zeros((nodes, 2))
    points[:, : len(spreads)] = axes[:, :2] * np.sqrt(spreads[:2])
    points *= np.sqrt(squares.max()) / (np.ptp(points, axis=0).max() or 1.0)
    points += _nudges(nodes) / 5
    if not 1 < nodes <= _MOST_REFINED:
        return points
    wanted = _bridged(csgraph.dijkstra(graph))
    np.fill_diagonal(wanted, np.inf)
    weight, reach = wanted**-2.0, 1 / wanted
    solver = np.linalg.pinv(np.diag(weight.sum(axis=1)) - weight, hermitian=True)
    for _ in range(_ROUNDS):
        spots = points[:, 0] + 1j * points[:, 1]
        push = reach / np.maximum(np.abs(spots[:, None] - spots), 1e-9)
        np.fill_diagonal(push, 0)
        points = solver @ (push.sum(axis=1, keepdims=True) * points - push @ points)
    return points


def _bridged(distances: np.ndarray) -> np.ndarray:
    """Parts that no path joins stand side by side."""
    joined = np.isfinite(distances)
    return np.where(joined, distances, distances[joined].max() * 0.7 + 1)


def _nudges(count: int) -> np.ndarray:
    """Unit steps in ever new directions, to part nodes that would fall on one spot."""
    angle = np.arange(count) * np.pi * (3 - np.sqrt(5))
    return np.column_stack([np.cos(angle), np.sin(angle)])


def outline_for(model: Model, path: Path) -> Outline:
    """What lies around the network, in the model's coordinates. Raises InputError if that is nothing."""
    import shapely  # slow to load

    outline, model = read_outline(path), placed(model)
    if not has_places(np.column_stack([model.nodes["x"], model.nodes["y"]])):
        raise InputError.at(str(path), "an outline needs a map to scale; give at least half the nodes their x and y")
    network = points_of(model)
    crs = model._crs or (LONGITUDE_LATITUDE if Projection.of(model).is_assumed else None)
    # It is cut in its own CRS: the far side of the world has no place in a national grid.
    around = transformed(network, crs, outline.crs)
    around = around[np.isfinite(around).all(axis=1)]
    meridian = middle_meridian(around) if len(around) and is_geographic(outline.crs or crs) and crs else None
    if meridian is not None:
        around = around - np.outer(np.round((around[:, 0] - meridian) / 360), [360, 0])

    shapes = outline.shapes[:0]
    if len(around):
        middle, reach = (around.min(axis=0) + around.max(axis=0)) / 2, _REACH * np.ptp(around, axis=0).max()
        box = shapely.box(*(middle - reach), *(middle + reach))
        shapes = shapely.make_valid(_beside(outline.shapes, meridian))
        shapes = shapely.get_parts(shapely.get_parts(shapely.intersection(shapes, box)))
        shapes = shapely.transform(shapes, lambda points: transformed(points, outline.crs, crs))
        shapes = shapes[(shapely.get_dimensions(shapes) > 0) & np.isfinite(shapely.bounds(shapes)).all(axis=1)]
    if not len(shapes):
        own, other = extent(shapely.get_coordinates(outline.shapes), outline.crs), extent(network, crs)
        advice = "" if crs and outline.crs else "; both need a CRS, or else the same coordinates"
        raise InputError.at(str(path), f"lies nowhere near the network: it has {own}, and the network {other}{advice}")
    return Outline(crs, shapes, outline.points)


def drawn_outline(outline: Outline | None, frame: Frame | None) -> dict[str, Any]:
    if not outline or not frame:
        return {"areas": [], "lines": [], "lacks": 0, "points": 0}
    import shapely

    rings, area_of = shapely.get_rings(outline.shapes, return_index=True)
    strokes = (*rings, *outline.shapes[shapely.get_dimensions(outline.shapes) == 1])
    parts = [frame.placed(shapely.get_coordinates(stroke), whole=True) for stroke in strokes]
    largest = np.sort(np.argsort([-np.ptp(part, axis=0).max() for part in parts], kind="stable")[:_MOST_PARTS]).tolist()

    def packed(thin: Lines) -> dict[str, Any]:
        areas: dict[int, list[list[int]]] = {}
        lines = []
        for row, part in enumerate(largest):
            if part >= len(area_of):
                lines.append(as_steps(thin[row]))
            elif len(thin[row]) > 3:
                areas.setdefault(area_of[part], []).append(as_steps(thin[row][:-1]))
        return {"areas": list(areas.values()), "lines": lines}

    shown = [parts[part] for part in largest]
    lines = Lines.of(np.concatenate(shown), np.array(list(map(len, shown))))
    return thinned_to_fit(lines, packed, _OUTLINE_BYTES) | {"lacks": len(parts) - len(shown), "points": outline.points}


def _beside(shapes: np.ndarray, meridian: float | None) -> np.ndarray:
    """On the same turn around the globe as the network."""
    import shapely

    if meridian is None:
        return shapes
    turns = np.round((shapely.bounds(shapes)[:, ::2].mean(axis=1) - meridian) / 360)
    shifts = np.outer(np.repeat(turns, shapely.get_num_coordinates(shapes)), [360, 0])
    return shapely.transform(shapes, lambda points: points - shifts)
