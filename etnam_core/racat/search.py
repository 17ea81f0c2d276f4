"""The shortest-chain search: each pair's cheapest route at given prices of the limits, methods chosen exactly.

One search serves all pairs of a commodity and origin. It first lets every link take its own best method, which gives a
lower bound; only where that path mixes the methods of a mode does it branch, trying each of them in turn.
"""

import numpy as np

from etnam_core.kernel import kernel
from etnam_core.racat.corridors import Corridors, compare, corridor, sweep
from etnam_core.racat.methods import choose, measure, rate_methods
from etnam_core.racat.problem import Costs, Network, Usage
from etnam_core.racat.trees import Forest, Labels, find

ROUNDING = 1e-12


@kernel
def search(
    network: Network,
    usage: Usage,
    costs: Costs,
    duals: np.ndarray,
    forest: Forest,
    corridors: Corridors,
    wanted: np.ndarray,
    price: np.ndarray,
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """Lower the `price` of each `wanted` pair to that of its cheapest route, and return the routes that did so."""
    commodity, origin, destination = network.commodity, network.origin, network.destination
    nodes, links, count = len(network.through), len(network.link_mode), len(wanted)
    modes, most = usage.load.shape[1], usage.load.shape[2]

    priced = np.zeros(modes, np.bool_)
    for link in range(links):
        if duals[link] > 0:
            priced[network.link_mode[link]] = True
    for node in range(nodes):
        if duals[links + node] > 0 and network.node_mode[node] >= 0:
            priced[network.node_mode[node]] = True

    rate = np.zeros((modes, most))
    worthwhile = np.zeros((modes, most), np.bool_)
    open_to = np.zeros((modes, most), np.bool_)
    length = np.empty(len(network.out_arc))
    entry = np.zeros(nodes)
    fall = np.empty(len(length))
    share, fallen = 0.0, 0.0
    distance = np.empty(nodes)
    by_arc = np.zeros(nodes, np.int32)
    is_target = np.zeros(nodes, np.bool_)
    heap = np.empty(2 * len(length) + 8), np.empty(2 * len(length) + 8, np.uint32)
    labels = Labels(distance, by_arc, is_target, np.empty(nodes, np.int8), np.empty(nodes, np.uint32), *heap)
    path = np.empty(nodes, np.int32)
    choice = np.zeros(modes, np.int32)
    sums = np.zeros((3, modes))
    mixing = np.zeros(modes)
    floor = np.zeros((modes + 2, count))  # by depth; inf once a pair is settled at that depth
    branch_mode = np.zeros(modes + 1, np.int64)
    branch_method = np.zeros(modes + 1, np.int64)

    found_at = np.zeros(count, np.int64)
    found_size = np.zeros(count, np.int64)
    found_method = np.zeros((count, modes), np.int32)
    store = np.empty(nodes + 16 * count, np.int32)
    stored = 0

    low = 0
    while low < count:
        k = commodity[wanted[low]]
        high = low
        while high < count and commodity[wanted[high]] == k:
            high += 1
        rate_methods(usage, costs, duals, k, priced, rate, worthwhile)
        depth = 0
        while True:
            for m in range(modes):
                for j in range(most):
                    open_to[m, j] = worthwhile[m, j]
            for level in range(depth):
                for j in range(most):
                    open_to[branch_mode[level], j] = j == branch_method[level]
            measured = False
            mixing[:] = 0.0
            first = low
            while first < high:
                source = origin[wanted[first]]
                last, targets, reach = first, 0, 0.0
                while last < high and origin[wanted[last]] == source:
                    d = wanted[last]
                    floor[depth + 1, last] = np.inf
                    if floor[depth, last] < price[d] * (1 - ROUNDING):
                        targets += not is_target[destination[d]]
                        is_target[destination[d]] = True
                        reach = max(reach, price[d])
                    last += 1
                if targets:
                    if not measured:
                        measure(network, usage, costs, duals, k, rate, open_to, length, entry)
                        measured = True
                        # Branching only lengthens arcs, so this holds at every depth.
                        if depth == 0 and len(corridors.length):
                            share, fallen = compare(corridors.length[k], corridors.priced, length, fall)
                    tree, arcs = network.search[wanted[first]], corridors.arc[:0]
                    if share > 0:
                        arcs = corridor(corridors, tree, wanted[first:last], price, share, fall, fallen)
                    for d in wanted[first:last]:
                        distance[destination[d]] = np.inf
                    if not (len(arcs) and sweep(network, length, distance, by_arc, arcs, source, entry[source])):
                        find(network, length, labels, forest, tree, depth == 0, source, entry[source], targets, reach)
                    for at in range(first, last):
                        d = wanted[at]
                        node = destination[d]
                        is_target[node] = False
                        relaxed = distance[node]
                        if max(relaxed, floor[depth, at]) >= price[d] * (1 - ROUNDING):
                            continue
                        size = 0
                        while node != source:
                            path[size] = network.out_arc[by_arc[node]]
                            node = network.arc_head[path[size] ^ 1]
                            size += 1
                        extra = 0.0
                        if most > 1:
                            extra = choose(network, usage, duals, k, rate, open_to, path[:size], sums, choice)
                            if extra > relaxed * ROUNDING:
                                floor[depth + 1, at] = relaxed
                                for m in range(modes):
                                    mixing[m] += sums[2, m]
                        if relaxed + extra < price[d] * (1 - ROUNDING):
                            price[d] = relaxed + extra
                            if stored + size > len(store):
                                store = np.concatenate((store, store))
                            for step in range(size):
                                store[stored + step] = path[size - 1 - step]
                            found_at[at], found_size[at] = stored, size
                            for m in range(modes):
                                found_method[at, m] = choice[m]
                            stored += size
                first = last

            worst = np.argmax(mixing)
            if mixing[worst] > 0:
                branch_mode[depth], branch_method[depth] = worst, -1
                depth += 1
            while depth > 0:
                m, j = branch_mode[depth - 1], branch_method[depth - 1] + 1
                while j < most and not worthwhile[m, j]:
                    j += 1
                if j < most:
                    branch_method[depth - 1] = j
                    break
                depth -= 1
            if depth == 0:
                break
        low = high
    return _collect(wanted, found_at, found_size, found_method, store)


@kernel
def _collect(
    wanted: np.ndarray, found_at: np.ndarray, found_size: np.ndarray, found_method: np.ndarray, store: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    count, total = 0, 0
    for size in found_size:
        count += size > 0
        total += size
    demand = np.empty(count, np.int32)
    start = np.zeros(count + 1, np.int64)
    arcs = np.empty(total, np.int32)
    method = np.empty((count, found_method.shape[1]), np.int32)
    route = 0
    for at in range(len(wanted)):
        if found_size[at]:
            demand[route] = wanted[at]
            start[route + 1] = start[route] + found_size[at]
            for step in range(found_size[at]):
                arcs[start[route] + step] = store[found_at[at] + step]
            for m in range(method.shape[1]):
                method[route, m] = found_method[at, m]
            route += 1
    return demand, start, arcs, method
