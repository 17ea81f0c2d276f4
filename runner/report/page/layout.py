"""Where the map puts each node."""

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph
from scipy.sparse.linalg import spsolve

_PIVOTS = 50
_MOST_REFINED = 600  # nodes; refining takes a square matrix
_ROUNDS = 150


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
