"""The graph on which each period is searched.

A minimum's dual can make an arc's length negative, but only where it lies on no cycle. So the nodes are settled level
by level, and each such arc leads to a higher level.
"""

from typing import NamedTuple

import numpy as np

from etnam_core.errors import SolverError
from etnam_core.kernel import kernel
from etnam_core.model import Incidence
from etnam_core.racat.problem import Network, Timeline


class Graph(NamedTuple):
    """The model's nodes; a *twin* with the exits of each that cannot be passed; a *gate* for each arc in transit."""

    first: np.ndarray  # [graph node + 1] its arcs are out_arc[first[node]:first[node + 1]]
    out_arc: np.ndarray
    out_tail: np.ndarray
    out_head: np.ndarray
    in_first: np.ndarray  # the same arcs by the node that they reach in the end, as positions in out_arc
    in_arc: np.ndarray
    node: np.ndarray  # [graph node] the model's
    start: np.ndarray  # [node] where goods that start there are in the graph
    level: np.ndarray  # [graph node] the most arcs that may be negative on any way to it
    level_first: np.ndarray  # [level + 1] its nodes are by_level[level_first[level]:level_first[level + 1]]
    by_level: np.ndarray
    delay: np.ndarray  # [gate]


def graph_of(network: Network, time: Timeline, incidence: Incidence) -> Graph:
    nodes, directed = len(network.node_mode), network.directed
    closed = np.flatnonzero(~network.through[:nodes])
    start = np.arange(nodes)
    start[closed] = nodes + np.arange(len(closed))
    arc = np.flatnonzero(np.column_stack([np.ones_like(directed), ~directed]).ravel())
    arc = arc[np.argsort(start[network.arc_head[arc ^ 1]], kind="stable")]
    tail, end = start[network.arc_head[arc ^ 1]], network.arc_head[arc].astype(np.int64)
    head, slow = end.copy(), np.flatnonzero(time.transit[arc >> 1])
    head[slow] = nodes + len(closed) + np.arange(len(slow))
    node, by_end = np.concatenate([np.arange(nodes), closed, end[slow]]), np.argsort(end, kind="stable")
    first, in_first = (np.searchsorted(ends, np.arange(len(node) + 1)) for ends in (tail, end[by_end]))
    level = np.zeros(len(node), np.int64)
    if (has_minimum := time.sign[incidence.row] < 0).any():
        counted = np.searchsorted(incidence.first, np.flatnonzero(has_minimum), "right") - 1
        places = counted % ((len(incidence.first) - 1) // time.periods)
        if not _rise(
            tail, head, np.isin(arc >> 1, places) | np.isin(len(directed) + head, places) & (head < nodes), level
        ):
            raise SolverError("a link or node with a minimum lies on a circuit")
    by_level = np.argsort(level, kind="stable")
    level_first = np.searchsorted(level[by_level], np.arange(level.max(initial=0) + 2))
    parts = first, arc, tail, head, in_first, by_end, node, start, level, level_first, by_level
    return Graph._make([*(part.astype(np.uint32) for part in parts), time.transit[arc[slow] >> 1]])


@kernel
def _rise(tail: np.ndarray, head: np.ndarray, step: np.ndarray, level: np.ndarray) -> bool:
    """Longest paths, by Bellman and Ford. Return whether they end."""
    for _ in range(len(level) + 1):
        has_risen = False
        for at in range(len(tail)):
            if level[head[at]] < level[tail[at]] + step[at]:
                level[head[at]], has_risen = level[tail[at]] + step[at], True
        if not has_risen:
            return True
    return False
