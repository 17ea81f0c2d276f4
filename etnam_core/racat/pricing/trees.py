"""Dijkstra's method, from nothing or from the tree that the last search left."""

from typing import NamedTuple

import numpy as np

from etnam_core.kernel import kernel
from etnam_core.racat import tolerances as tol
from etnam_core.racat.problem import Network


class Forest(NamedTuple):
    """The trees that the last searches grew. Mending a tree after prices have moved is much quicker than a search."""

    size: np.ndarray  # [search] the nodes in its tree; searches beyond the last entry keep none
    node: np.ndarray  # [search, position] each after its parent
    by_arc: np.ndarray  # [search, position] as a position in Network.out_arc


class Labels(NamedTuple):
    distance: np.ndarray  # [node]
    by_arc: np.ndarray
    is_target: np.ndarray
    state: np.ndarray  # 0 as the old tree left it, 1 waiting, 2 settled
    settled: np.ndarray  # the nodes in the order in which they were
    key: np.ndarray  # the heap
    waiting: np.ndarray


@kernel
def new_labels(nodes: int, arcs: int) -> Labels:
    by_arc, is_target, state = np.zeros(nodes, np.int32), np.zeros(nodes, np.bool_), np.empty(nodes, np.int8)
    key, waiting = np.empty(2 * arcs + 8), np.empty(2 * arcs + 8, np.uint32)
    return Labels(np.empty(nodes), by_arc, is_target, state, np.empty(nodes, np.uint32), key, waiting)


def distances(network: Network, length: np.ndarray, starts: np.ndarray) -> np.ndarray:
    """Each node's least sum of some node's entry in `starts` and the way from there, whatever it passes through."""
    nodes, room = len(starts), len(starts) + len(length) + 1
    sources = np.flatnonzero(starts < np.inf)
    sources = sources[np.argsort(starts[sources], kind="stable")]  # which makes them a heap
    key, waiting = np.empty(room), np.empty(room, np.uint32)
    key[: len(sources)], waiting[: len(sources)] = starts[sources], sources
    by_arc, is_target, state, settled = (np.zeros(nodes, kind) for kind in (np.int32, bool, np.int8, np.uint32))
    labels = Labels(starts.copy(), by_arc, is_target, state, settled, key, waiting)
    _dijkstra(network._replace(through=np.ones(nodes, bool)), length, labels, 0, len(sources), 1, np.inf)
    return labels.distance


@kernel
def find(
    network: Network,
    length: np.ndarray,
    labels: Labels,
    forest: Forest,
    tree: int,
    keep: bool,
    source: int,
    entry: float,
    targets: int,
    reach: float,
) -> None:
    """Label the targets that are nearer than `reach` with their distances."""
    distance, state = labels.distance, labels.state
    for node in range(len(distance)):
        distance[node], state[node] = np.inf, 0
    distance[source], labels.by_arc[source] = entry, -1
    reach *= tol.TREE_REACH
    has_tree = tree < len(forest.size)
    if has_tree and forest.size[tree]:
        size = _regrow(network, length, labels, forest, tree, reach)
    else:
        labels.key[0], labels.waiting[0], size = entry, source, 1
    count, radius = _dijkstra(network, length, labels, source, size, targets, reach)
    if has_tree and keep:
        _keep(labels, forest, tree, count, radius)


@kernel
def _regrow(network: Network, length: np.ndarray, labels: Labels, forest: Forest, tree: int, reach: float) -> int:
    """Measure the old tree, and put on the heap each node that an arc now reaches sooner. Return the heap's size."""
    distance, by_arc, _, state, _, key, waiting = labels
    first, out_tail, out_head, through = network.first, network.out_tail, network.out_head, network.through
    nodes, arcs = forest.node[tree][: forest.size[tree]], forest.by_arc[tree]
    for position in range(1, len(nodes)):
        node, arc = np.uint32(nodes[position]), np.uint32(arcs[position])
        distance[node], by_arc[node] = distance[out_tail[arc]] + length[arc], arc
    size = 0
    # One sweep of all arcs is quicker than going node by node, unless the tree is small.
    swept = 4 * len(nodes) > len(distance)
    for position in range(1 if swept else len(nodes)):
        low, high = (0, len(length)) if swept else (first[nodes[position]], first[nodes[position] + 1])
        for at in range(np.uint64(low), np.uint64(high)):
            tail, head = out_tail[at], out_head[at]
            there = distance[tail] + length[at]
            if there < distance[head] * (1 - tol.TREE_TIE) and there < reach and (through[tail] or tail == nodes[0]):
                distance[head], by_arc[head], state[head] = there, at, 1
                push(key, waiting, size, there, head)
                size += 1
    return size


@kernel
def _dijkstra(
    network: Network, length: np.ndarray, labels: Labels, source: int, size: int, targets: int, reach: float
) -> tuple[int, float]:
    """Settle nodes until all targets are, or the next is beyond `reach`. Return their count and how far it got."""
    distance, by_arc, is_target, state, settled, key, waiting = labels
    first, out_head, through = network.first, network.out_head, network.through
    count = 0
    while size:
        here, node = key[0], waiting[0]
        size -= 1
        pop(key, waiting, size)
        if state[node] == 2:
            continue
        if here >= reach:
            break
        state[node], settled[count] = 2, node
        count += 1
        targets -= is_target[node]
        if targets == 0:
            return count, here
        if not through[node] and node != source:
            continue
        for at in range(np.uint64(first[node]), np.uint64(first[node + 1])):
            there, head = here + length[at], out_head[at]
            # A child is settled again even if rounding hides its gain, so that it stays after its parent.
            if there < distance[head] or (there == distance[head] and by_arc[head] == at and state[head] == 0):
                distance[head], by_arc[head], state[head] = there, at, 1
                push(key, waiting, size, there, head)
                size += 1
    return count, reach


@kernel
def pop(key: np.ndarray, waiting: np.ndarray, size: int) -> None:
    """Take the first off a heap, which leaves it this `size`."""
    moved, moved_node = key[size], waiting[size]
    key[size] = np.inf
    hole, child = np.uint64(0), np.uint64(1)
    while child < np.uint64(size):
        child += np.uint64(key[child + np.uint64(1)] < key[child])
        if key[child] >= moved:
            break
        key[hole], waiting[hole] = key[child], waiting[child]
        hole, child = child, child + child + np.uint64(1)
    key[hole], waiting[hole] = moved, moved_node


@kernel
def push(key: np.ndarray, waiting: np.ndarray, size: int, distance: float, node: int) -> None:
    hole = np.uint64(size)
    while hole:
        parent = (hole - np.uint64(1)) >> np.uint64(1)
        if key[parent] <= distance:
            break
        key[hole], waiting[hole] = key[parent], waiting[parent]
        hole = parent
    key[hole], waiting[hole] = distance, node


@kernel
def _keep(labels: Labels, forest: Forest, tree: int, count: int, radius: float) -> None:
    """The new tree: what is unchanged of the old one within `radius`, then the `count` nodes that were settled."""
    distance, by_arc, _, state, settled, _, _ = labels
    nodes, arcs = forest.node[tree], forest.by_arc[tree]
    size = min(forest.size[tree], 1)
    for position in range(1, forest.size[tree]):
        node = np.uint32(nodes[position])
        nodes[size], arcs[size] = node, arcs[position]
        size += (state[node] == 0) & (distance[node] < radius)
    for last in settled[:count]:
        nodes[size], arcs[size] = last, by_arc[last]
        size += 1
    forest.size[tree] = size
