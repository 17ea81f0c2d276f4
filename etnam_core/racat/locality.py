"""Orders of limits and groups in which neighbours in the network are neighbours in memory.

The interior-point matrix of a large model is far larger than a processor's cache. In these orders one pair after
another touches the same small part of it.
"""

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components, dijkstra

from etnam_core.model.model import Model
from etnam_core.racat.problem import Problem

_BITS = 7
_FEW_LINKS = 1000


def orders(problem: Problem) -> tuple[np.ndarray, np.ndarray]:
    """The limits, and the groups."""
    model, network = problem.model, problem.network
    if len(model.links) < _FEW_LINKS:
        return np.arange(len(problem.limit)), np.arange(len(problem.amount))
    place = model._index.derive(_places, model)
    nodes = _interleaved(place)
    limits = np.concatenate([nodes[model._index.link_from], nodes, np.full(len(model.resources), 1 << 62)])
    pairs = _interleaved(np.concatenate([place[:, network.origin], place[:, network.destination]]))
    groups = np.concatenate([pairs, np.zeros(len(model.commodities), np.int64)])
    return np.argsort(limits, kind="stable"), np.argsort(groups, kind="stable")


def _places(model: Model) -> np.ndarray:
    """[2, node] rough coordinates, from the number of links to two pairs of far-apart nodes."""
    index, nodes = model._index, len(model.nodes)
    graph = csr_array((np.ones(len(model.links)), (index.link_from, index.link_to)), (nodes, nodes))
    part = connected_components(graph, directed=False)[1]

    def steps_from_farthest(by: np.ndarray) -> np.ndarray:
        order = np.lexsort((-by, part))
        farthest = order[np.flatnonzero(np.diff(part[order], prepend=-1))]
        return dijkstra(graph, directed=False, indices=farthest, unweighted=True, min_only=True)

    west = steps_from_farthest(steps_from_farthest(np.zeros(nodes)))
    east = steps_from_farthest(west)
    south = steps_from_farthest(np.minimum(west, east))
    north = steps_from_farthest(south)
    ranks = [np.argsort(np.lexsort((along, part))) for along in (west - east, south - north)]
    return (np.array(ranks, np.int64) << _BITS) // nodes


def _interleaved(place: np.ndarray) -> np.ndarray:
    """Each point's position along a Z-shaped curve."""
    code = np.zeros(place.shape[1], np.int64)
    for bit in reversed(range(_BITS)):
        for axis in place:
            code = code << 1 | axis >> bit & 1
    return code
