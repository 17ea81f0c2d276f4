"""Dijkstra's method from both ends of a pair at once, which settles far fewer nodes than a tree from its origin."""

from typing import Any, NamedTuple

import numpy as np

from etnam_core.kernel import kernel
from etnam_core.model import Model
from etnam_core.racat.problem import network_of


class TwoWay(NamedTuple):
    """The graph and its reverse as one. A *label* is 2 * node in the graph, and 2 * node + 1 in the reverse."""

    first: np.ndarray  # [direction, node + 1] the arcs that leave a label are first[., node]:first[., node + 1]
    head: np.ndarray  # [2 * arcs] labels; the graph's arcs as in Network.out_arc, and then those of the reverse
    forward: np.ndarray  # [arcs] where each arc of the reverse is in Network.out_arc
    passable: np.ndarray  # [node]


class Ends(NamedTuple):
    """Room for one search at a time. Between searches no label has a distance or is settled."""

    distance: np.ndarray  # [label]
    by_arc: np.ndarray
    settled: np.ndarray
    reached: np.ndarray  # the labels that have a distance
    tied: np.ndarray  # labels that are as near as the last from the heap, and so need not go through it
    key: np.ndarray  # [direction, position] the heaps
    waiting: np.ndarray
    size: np.ndarray  # [direction]
    inside: np.ndarray  # [node] of the corridor that is searched


def two_way(model: Model) -> TwoWay:
    network = model._index.derive(network_of, model)
    tail, head, nodes = network.out_tail, network.out_head, len(network.through)
    forward = np.argsort(head, kind="stable").astype(np.uint32)
    entries = np.bincount(head, minlength=nodes)
    first = np.stack([network.first, len(head) + np.cumsum(np.append(0, entries))]).astype(np.uint32)
    passable = network.through & (entries > 0) & (np.diff(network.first) > 0)
    return TwoWay(first, np.concatenate([2 * head, 2 * tail[forward] + 1]), forward, passable)


def new_ends(graph: TwoWay) -> Ends:
    labels, heaps = 2 * len(graph.passable), (2, len(graph.forward) + 2)
    by_arc, reached, tied = (np.empty(labels, np.uint32) for _ in range(3))
    key, waiting, size = np.empty(heaps), np.empty(heaps, np.uint32), np.zeros(2, int)
    distance, settled = np.full(labels, np.inf), np.zeros(labels, bool)
    inside = np.zeros(len(graph.passable), bool)
    return Ends(distance, by_arc, settled, reached, tied, key, waiting, size, inside)


@kernel
def meet(
    graph: TwoWay,
    passable: np.ndarray,
    length: np.ndarray,
    ends: Ends,
    source: int,
    entry: float,
    target: int,
    best: float,
    surveying: bool,
) -> tuple[float, int]:
    """The shortest distance if it is below `best`, and a node at which the two trees join for it; or else -1.

    When `surveying`, it goes on until `best` itself is ruled out, leaves its labels, and returns their count instead.
    """
    first, head = graph.first, graph.head
    distance, by_arc, settled, reached, tied, key, waiting, size, _ = ends
    one = np.uint64(1)
    for side in range(2):
        label = 2 * target + 1 if side else 2 * source
        distance[label], reached[side] = 0.0 if side else entry, label
        key[side, 0], waiting[side, 0], size[side] = distance[label], label, 1
    labels, middle = 2, -1
    while size[0] and size[1] and key[0, 0] + key[1, 0] < best:
        back = np.uint64(size[1] < size[0])
        level, beyond, tied[0], ties = key[back, 0], key[one - back, 0], waiting[back, 0], 1
        left = np.uint64(size[back] - 1)
        moved, moved_label = key[back, left], waiting[back, left]
        key[back, left] = np.inf
        hole, child = np.uint64(0), one
        while child < left:
            child += np.uint64(key[back, child + one] < key[back, child])
            if key[back, child] >= moved:
                break
            key[back, hole], waiting[back, hole] = key[back, child], waiting[back, child]
            hole, child = child, child + child + one
        key[back, hole], waiting[back, hole] = moved, moved_label
        done = 0
        while done < ties and level + beyond < best:
            tail = np.uint64(tied[done])
            done += 1
            if settled[tail]:
                continue
            settled[tail], here = True, distance[tail]
            for at in range(np.uint64(first[back, tail >> one]), np.uint64(first[back, (tail >> one) + one])):
                there, to = here + length[at], np.uint64(head[at])
                if there >= distance[to]:
                    continue
                node: Any = np.int64(to >> one)
                if not passable[to >> one] and node != source and node != target:
                    continue
                if distance[to] == np.inf:
                    reached[labels] = to
                    labels += 1
                distance[to], by_arc[to] = there, at
                if there + distance[to ^ one] < best and not surveying:
                    best, middle = there + distance[to ^ one], node
                if there <= level and ties < len(tied):
                    tied[ties] = to
                    ties += 1
                elif there + beyond < best:
                    hole = left
                    left += one
                    while hole:
                        parent = (hole - one) >> one
                        if key[back, parent] <= there:
                            break
                        key[back, hole], waiting[back, hole] = key[back, parent], waiting[back, parent]
                        hole = parent
                    key[back, hole], waiting[back, hole] = there, to
        size[back] = left
    if surveying:
        return best, labels
    for position in range(labels):
        distance[reached[position]], settled[reached[position]] = np.inf, False
    return best, middle


@kernel
def trace(graph: TwoWay, tail: np.ndarray, ends: Ends, source: int, middle: int, target: int, path: np.ndarray) -> int:
    """Write the way that `meet` found into `path`, as positions in Network.out_arc, and return their count."""
    by_arc, on_way, arcs = ends.by_arc, ends.settled, len(tail)
    node: Any = middle
    while node != source:
        on_way[node], node = True, np.int64(tail[by_arc[2 * node]])
    # Rounding can let the halves cross on a loop that costs nothing, so they are joined at their last common node.
    node = join = middle
    while node != target:
        node = np.int64(graph.head[graph.forward[by_arc[2 * node + 1] - arcs]] >> 1)
        if on_way[node] or node == source:
            join = node
    size, node = 0, middle
    while node != source:
        size += size > 0 or node == join
        on_way[node], node = False, np.int64(tail[by_arc[2 * node]])
    node = join
    for step in range(size):
        path[size - 1 - step], node = by_arc[2 * node], np.int64(tail[by_arc[2 * node]])
    node = join
    while node != target:
        path[size] = graph.forward[by_arc[2 * node + 1] - arcs]
        node = np.int64(graph.head[path[size]] >> 1)
        size += 1
    return size
