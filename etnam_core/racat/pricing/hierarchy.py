"""A customisable contraction hierarchy: shortcuts with which every shortest path first rises in rank, and then falls.

Nodes are eliminated one by one, and each time an *edge* joins every two neighbours of the one that goes. The edges
depend on the network's shape alone, so only their lengths are worked out again when the duals move.
"""

from typing import NamedTuple

import numpy as np

from etnam_core.kernel import kernel
from etnam_core.model import Model
from etnam_core.racat import tolerances as tol
from etnam_core.racat.pricing.pairs import two_ended_searches
from etnam_core.racat.pricing.trees import pop, push
from etnam_core.racat.problem import Network, network_of


class Hierarchy(NamedTuple):
    """Its nodes are numbered by rank. Edge e has two *ways*: 2e goes up it, and 2e + 1 down."""

    first: np.ndarray  # [rank + 1] the edges up from a node, in the order of their upper ends
    upper: np.ndarray  # [edge]
    lower: np.ndarray
    source: np.ndarray  # [graph node] the rank at which its routes begin
    target: np.ndarray  # and end. The two differ for a node that cannot be passed
    way: np.ndarray  # [position in Network.out_arc]


class Shortcuts(NamedTuple):
    length: np.ndarray  # [way]
    halves: np.ndarray  # [way, 2] the two ways that it stands for; or -1, and an arc


def hierarchy_of(model: Model) -> Hierarchy | None:
    """None if it would be slower than a tree for each origin, as in a network with no small cuts."""
    network = model._index.derive(network_of, model)
    origins = (network.search.max(initial=-1) + 1) // max(len(np.unique(network.commodity)), 1)
    if origins < tol.HIERARCHY_ORIGINS or (network.origin >= len(network.node_mode)).any():
        return None
    if two_ended_searches(network).any() and _two_way_share(network) < tol.TWO_WAY_SHARE:
        return None
    target, barred = np.arange(len(network.through)), ~network.through
    source, nodes = np.where(barred, len(target) + barred.cumsum() - 1, target), len(target) + int(barred.sum())
    tail, head = source[network.out_tail], target[network.out_head]
    node, neighbour = np.divmod(np.unique(np.r_[tail * nodes + head, head * nodes + tail]), nodes)
    node, neighbour = node[node != neighbour], neighbour[node != neighbour]
    most = tol.HIERARCHY_EDGES * len(tail), tol.HIERARCHY_TRIANGLES * len(tail) * int(origins)
    rank, ends = _eliminate(np.searchsorted(node, np.arange(nodes + 1)), neighbour, *most)
    if rank.min() < 0:
        return None
    edges, tail, head = np.sort(rank[ends[:, 0]] * nodes + rank[ends[:, 1]]), rank[tail], rank[head]
    way = 2 * np.searchsorted(edges, np.minimum(tail, head) * nodes + np.maximum(tail, head)) + (tail > head)
    lower, upper = np.divmod(edges, nodes)
    arrays = np.searchsorted(lower, np.arange(nodes + 1)), upper, lower, rank[source], rank[target]
    return Hierarchy._make([*(each.astype(np.uint32) for each in arrays), np.where(tail == head, -1, way)])


def _two_way_share(network: Network) -> float:
    """About how many of the arcs have one back."""
    tail, head = network.out_tail.astype(np.int64), network.out_head.astype(np.int64)
    ends = np.sort(np.minimum(tail, head) * len(network.through) + np.maximum(tail, head))
    return 2 * np.count_nonzero(np.diff(ends) == 0) / max(len(ends), 1)


@kernel
def _eliminate(
    first: np.ndarray, neighbours: np.ndarray, most_edges: int, most_triangles: int
) -> tuple[np.ndarray, np.ndarray]:
    """The node of least degree goes first. Return the ranks, with -1 if it gave up; and each edge's two nodes."""
    nodes = len(first) - 1
    start, degree = first[:-1].copy(), first[1:] - first[:-1]
    room, store, stored = degree.copy(), neighbours.copy(), len(neighbours)
    rank, seen, ends = np.full(nodes, -1), np.full(nodes, -1), np.empty((most_edges, 2), np.int64)
    key, waiting = np.empty(nodes + most_edges + 1), np.empty(nodes + most_edges + 1, np.uint32)
    for each in range(nodes):
        push(key, waiting, each, float(degree[each]), each)
    size, ranked, edges, triangles = nodes, 0, 0, 0
    while size:
        count, node = key[0], waiting[0]
        size -= 1
        pop(key, waiting, size)
        if rank[node] >= 0 or count != degree[node]:
            continue
        triangles += degree[node] * (degree[node] - 1) // 2
        if edges + degree[node] > most_edges or triangles > most_triangles:
            break
        rank[node], ranked = ranked, ranked + 1
        for at in range(start[node], start[node] + degree[node]):
            other = store[at]
            old = new = start[other]
            if degree[other] + degree[node] > room[other]:
                room[other], new = 2 * (degree[other] + degree[node]), stored
                stored += room[other]
                if stored > len(store):
                    store = np.concatenate((store, np.empty(stored, np.int64)))
            start[other], seen[other] = new, edges
            for i in range(old, old + degree[other]):
                store[new], seen[store[i]] = store[i], edges
                new += store[i] != node
            for i in range(start[node], start[node] + degree[node]):
                store[new] = store[i]
                new += seen[store[i]] != edges
            degree[other], ends[edges, 0], ends[edges, 1] = new - start[other], node, other
            push(key, waiting, size, float(degree[other]), other)
            size, edges = size + 1, edges + 1
    return rank, ends[:edges]


@kernel
def customise(hierarchy: Hierarchy, out_arc: np.ndarray, arc_length: np.ndarray) -> Shortcuts:
    """Give each way the length of the shortest path between its ends that passes only lower nodes."""
    first, upper, _, _, _, way = hierarchy
    length, halves = np.full(2 * len(upper), np.inf), np.full((2 * len(upper), 2), -1, np.int32)
    for at in range(len(way)):
        if way[at] >= 0 and arc_length[at] < length[way[at]]:
            length[way[at]], halves[way[at], 1] = arc_length[at], out_arc[at]
    one, two = np.uint64(1), np.uint64(2)
    for node in range(len(first) - 1):
        end = np.uint64(first[node + 1])
        for near in range(np.uint64(first[node]), end):
            across = np.uint64(first[upper[near]])
            to_near, from_near = length[two * near], length[two * near + one]
            for far in range(near + one, end):
                while upper[across] != upper[far]:
                    across += one
                up, down = two * across, two * across + one
                if from_near + length[two * far] < length[up]:
                    length[up] = from_near + length[two * far]
                    halves[up, 0], halves[up, 1] = two * near + one, two * far
                if length[two * far + one] + to_near < length[down]:
                    length[down] = length[two * far + one] + to_near
                    halves[down, 0], halves[down, 1] = two * far + one, two * near
    return Shortcuts(length, halves)


@kernel
def search_hierarchy(
    network: Network,
    hierarchy: Hierarchy,
    shortcuts: Shortcuts,
    entry: np.ndarray,
    wanted: np.ndarray,
    price: np.ndarray,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """As `search`, for pairs of one commodity with one method. Return the routes' demands, starts and arcs.

    Several origins come down the hierarchy together, each in a *lane* of its own, which the processor does at once.
    """
    first, upper, lower, source, target, _ = hierarchy
    origin, destination, arc_head = network.origin, network.destination, network.arc_head
    (length, halves), nodes = shortcuts, len(first) - 1
    distance, by_edge = np.empty((nodes, tol.LANES)), np.empty((tol.LANES, nodes), np.uint32)
    needed, risen, lane_of = np.zeros(nodes, np.bool_), np.full(nodes, np.inf), np.empty(len(wanted), np.uint32)
    ways, place = np.empty(3 * nodes, np.uint32), np.zeros(nodes, np.uint32)
    demand, start = np.empty(len(wanted), np.int32), np.zeros(len(wanted) + 1, np.int64)
    arcs, origins = np.empty(nodes + 16 * len(wanted), np.int32), np.empty(tol.LANES, np.int64)
    low = high = routes = 0
    while high < len(wanted):
        low, lanes, needed[:] = high, 0, False
        while high < len(wanted):
            if lanes == 0 or origin[wanted[high]] != origins[lanes - 1]:
                if lanes == tol.LANES:
                    break
                origins[lanes], lanes = origin[wanted[high]], lanes + 1
            needed[target[destination[wanted[high]]]], lane_of[high] = True, lanes - 1
            high += 1
        for each in range(nodes):
            if needed[each]:
                distance[each, :] = np.inf
                if first[each] < first[each + 1]:  # all the others above it are above this one too
                    needed[upper[first[each]]] = True
        for each in range(lanes):
            _rise(first, upper, length, source[origins[each]], entry[origins[each]], each, risen, distance, by_edge)
        _fall(first, upper, length, needed, distance)
        for at in range(low, high):
            d, lane = wanted[at], lane_of[at]
            begin, end = source[origin[d]], target[destination[d]]
            if distance[end, lane] < price[d] * (1 - tol.ROUNDING):
                if start[routes] + nodes > len(arcs):
                    arcs = np.concatenate((arcs, arcs))
                count = _trace(first, upper, lower, length, distance, by_edge, lane, begin, end, ways)
                start[routes + 1] = _unpack(halves, arc_head, ways, count, origin[d], place, arcs, start[routes])
                price[d], demand[routes] = distance[end, lane], d
                routes += 1
    return demand[:routes], start[: routes + 1], arcs[: start[routes]]


@kernel
def _rise(
    first: np.ndarray,
    upper: np.ndarray,
    length: np.ndarray,
    node: int,
    entry: float,
    lane: int,
    risen: np.ndarray,
    distance: np.ndarray,
    by_edge: np.ndarray,
) -> None:
    """Label the nodes above an origin by the ways up alone. `risen` is scratch, which is left infinite."""
    risen[node] = entry
    while True:
        here = distance[node, lane] = risen[node]
        risen[node], low, high = np.inf, np.uint64(first[node]), np.uint64(first[node + 1])
        if low == high:
            return
        for edge in range(low, high):
            if here + length[edge + edge] < risen[upper[edge]]:
                risen[upper[edge]], by_edge[lane, upper[edge]] = here + length[edge + edge], edge
        node = upper[low]


@kernel
def _fall(first: np.ndarray, upper: np.ndarray, length: np.ndarray, needed: np.ndarray, distance: np.ndarray) -> None:
    """Give the `needed` nodes their distances in every lane, from the highest down."""
    least = np.empty(distance.shape[1])
    for node in range(len(needed) - 1, -1, -1):
        if needed[node]:
            for lane in range(len(least)):
                least[lane] = distance[node, lane]
            for edge in range(np.uint64(first[node]), np.uint64(first[node + 1])):
                above, down = upper[edge], length[edge + edge + np.uint64(1)]
                if down < np.inf:
                    for lane in range(len(least)):
                        there = distance[above, lane] + down
                        least[lane] = there if there < least[lane] else least[lane]
            for lane in range(len(least)):
                distance[node, lane] = least[lane]


@kernel
def _trace(
    first: np.ndarray,
    upper: np.ndarray,
    lower: np.ndarray,
    length: np.ndarray,
    distance: np.ndarray,
    by_edge: np.ndarray,
    lane: int,
    begin: int,
    node: int,
    ways: np.ndarray,
) -> int:
    """List the ways from `node` back to `begin`, and return their count."""
    count, edge = 0, np.int64(first[node])
    while node != begin and edge < first[node + 1]:
        if distance[upper[edge], lane] + length[2 * edge + 1] == distance[node, lane]:
            ways[count], node = 2 * edge + 1, upper[edge]
            count, edge = count + 1, np.int64(first[node])
        else:
            edge += 1
    while node != begin:
        ways[count], node = 2 * by_edge[lane, node], lower[by_edge[lane, node]]
        count += 1
    return count


@kernel
def _unpack(
    halves: np.ndarray,
    arc_head: np.ndarray,
    ways: np.ndarray,
    count: int,
    origin: int,
    place: np.ndarray,
    arcs: np.ndarray,
    begin: int,
) -> int:
    """Write the arcs of a stack of ways from `begin` on, and return their end. Loops of free links are cut out."""
    size = 0
    while count:
        count -= 1
        way = ways[count]
        while halves[way, 0] >= 0:
            ways[count], way = halves[way, 1], np.uint32(halves[way, 0])
            count += 1
        arc = np.uint32(halves[way, 1])
        node = np.uint32(arc_head[arc])
        if node == origin:
            size = 0
        elif place[node] < size and arc_head[arcs[begin + place[node]]] == node:
            size = place[node] + 1
        else:
            arcs[begin + size], place[node] = arc, size
            size += 1
    return begin + size
