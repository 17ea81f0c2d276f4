"""The shortest-chain search: each pair's cheapest route at given prices of the limits, methods chosen exactly.

One search serves all pairs of a commodity and origin. It first lets every link take its own best method, which gives a
lower bound; only where that path mixes the methods of a mode does it branch, trying each of them in turn.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from etnam_core.kernel import kernel
from etnam_core.racat.problem import Costs, Network, Problem, Usage
from etnam_core.racat.routes import Paths

# A free link counts this much, so that the fewest links win among free routes. Any real cost absorbs it.
_STEP = 1e-200
FREE = 1e-150
_ROUNDING = 1e-12
_ARCS_A_CALL = 20_000_000


class Offers(NamedTuple):
    price: np.ndarray  # [demand] of its cheapest route, or its ceiling when no route is below that
    paths: Paths  # the routes that are below their ceilings


def cheapest_routes(
    problem: Problem, costs: Costs, duals: np.ndarray, ceiling: np.ndarray, check: Callable[[], None] = lambda: None
) -> Offers:
    """`check` is called between parts of a long search. A pair with a ceiling of 0 is not searched."""
    network = problem.network
    price = ceiling.copy()
    wanted = network.order[ceiling[network.order] > 0]
    size = max(len(wanted), 1)
    if size * len(network.out_arc) > _ARCS_A_CALL:
        searches = np.count_nonzero(np.diff(network.origin[wanted]) | np.diff(network.commodity[wanted])) + 1
        size = max(1, min(size, size * _ARCS_A_CALL // (searches * len(network.out_arc))))
    parts = []
    for at in range(0, max(len(wanted), 1), size):
        if at:
            check()
        parts.append(Paths(*_search(network, problem.usage, costs, duals, wanted[at : at + size], price)))
    price[price < FREE] = 0.0
    return Offers(price, Paths.join(parts))


@kernel
def _search(
    network: Network, usage: Usage, costs: Costs, duals: np.ndarray, wanted: np.ndarray, price: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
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
    distance = np.empty(nodes)
    by_arc = np.empty(nodes, np.int32)
    is_target = np.zeros(nodes, np.bool_)
    heap_key = np.empty(len(length) + 8)
    heap_node = np.empty(len(length) + 8, np.int32)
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
        _rate_methods(usage, costs, duals, k, priced, rate, worthwhile)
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
                    if floor[depth, last] < price[d] * (1 - _ROUNDING):
                        targets += not is_target[destination[d]]
                        is_target[destination[d]] = True
                        reach = max(reach, price[d])
                    last += 1
                if targets:
                    if not measured:
                        _measure(network, usage, costs, duals, k, rate, open_to, length, entry)
                        measured = True
                    distance[:] = np.inf
                    distance[source] = entry[source]
                    _dijkstra(network, length, source, is_target, targets, reach, distance, by_arc, heap_key, heap_node)
                    for at in range(first, last):
                        d = wanted[at]
                        node = destination[d]
                        is_target[node] = False
                        relaxed = distance[node]
                        if max(relaxed, floor[depth, at]) >= price[d] * (1 - _ROUNDING):
                            continue
                        size = 0
                        while node != source:
                            path[size] = network.out_arc[by_arc[node]]
                            node = network.arc_head[path[size] ^ 1]
                            size += 1
                        extra = 0.0
                        if most > 1:
                            extra = _choose(network, usage, duals, k, rate, open_to, path[:size], sums, choice)
                            if extra > relaxed * _ROUNDING:
                                floor[depth + 1, at] = relaxed
                                for m in range(modes):
                                    mixing[m] += sums[2, m]
                        if relaxed + extra < price[d] * (1 - _ROUNDING):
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


@kernel
def _rate_methods(
    usage: Usage, costs: Costs, duals: np.ndarray, k: int, priced: np.ndarray, rate: np.ndarray, worthwhile: np.ndarray
) -> None:
    """Each method's resource cost for a unit of work, and whether no other beats it on both that and load."""
    use, load = usage.use, usage.load
    resources = len(costs.price)
    for m in range(len(priced)):
        offered = usage.method_count[k, m]
        for j in range(offered):
            rate[m, j] = 0.0
            for r in range(resources):
                rate[m, j] += use[k, m, j, r] * (costs.price[r] + duals[len(duals) - resources + r])
        for j in range(rate.shape[1]):
            worthwhile[m, j] = j < offered
            for other in range(offered):
                if other == j or rate[m, other] > rate[m, j] or (priced[m] and load[k, m, other] > load[k, m, j]):
                    continue
                if (rate[m, other], load[k, m, other], other) < (rate[m, j], load[k, m, j], j):
                    worthwhile[m, j] = False


@kernel
def _measure(
    network: Network,
    usage: Usage,
    costs: Costs,
    duals: np.ndarray,
    k: int,
    rate: np.ndarray,
    open_to: np.ndarray,
    length: np.ndarray,
    entry: np.ndarray,
) -> None:
    """The price of entering each node and of each arc, its head included, with the best open method for each."""
    links, most = len(network.link_mode), rate.shape[1]
    load, work, term = usage.load[k], usage.work, costs.term
    out_arc, out_head, link_mode, link_rule = network.out_arc, network.out_head, network.link_mode, network.link_rule
    allowed, node_mode = network.allowed[k], network.node_mode
    first, second = costs.factor[k, 0], costs.factor[k, 1]
    for node in range(len(entry)):
        entry[node] = 0.0
        if duals[links + node] > 0:
            m = max(node_mode[node], 0)
            least = np.inf
            for j in range(most):
                if open_to[m, j]:
                    least = min(least, load[m, j])
            if least < np.inf:
                entry[node] = least * duals[links + node]
    for at in range(len(length)):
        link = out_arc[at] >> 1
        m = link_mode[link]
        least = np.inf
        if allowed[link_rule[link]]:
            for j in range(most):
                if open_to[m, j]:
                    least = min(least, rate[m, j] * work[link] + load[m, j] * duals[link])
        length[at] = least + first * term[0, link] + second * term[1, link] + entry[out_head[at]] + _STEP


@kernel
def _choose(
    network: Network,
    usage: Usage,
    duals: np.ndarray,
    k: int,
    rate: np.ndarray,
    open_to: np.ndarray,
    path: np.ndarray,
    sums: np.ndarray,
    choice: np.ndarray,
) -> float:
    """Pick one method a mode for `path`. Return what that costs above a free choice; sums[2] has it by mode."""
    links, (modes, most) = len(network.link_mode), rate.shape
    load = usage.load[k]
    sums[:] = 0.0
    for step in range(2 * len(path) + 1):
        if step < len(path):
            link = path[step] >> 1
            m, work, dual = network.link_mode[link], usage.work[link], duals[link]
        else:
            node = network.arc_head[path[step - len(path)] if step < 2 * len(path) else path[-1] ^ 1]
            m, work, dual = max(network.node_mode[node], 0), 0.0, duals[links + node]
            if dual == 0:
                continue
        least = np.inf
        for j in range(most):
            if open_to[m, j]:
                least = min(least, rate[m, j] * work + load[m, j] * dual)
        if least < np.inf:
            sums[0, m] += work
            sums[1, m] += dual
            sums[2, m] += least
    extra = 0.0
    for m in range(modes):
        least, options, choice[m] = np.inf, 0, 0
        for j in range(most):
            if open_to[m, j]:
                options += 1
                total = rate[m, j] * sums[0, m] + load[m, j] * sums[1, m]
                if total < least:
                    least, choice[m] = total, j
        sums[2, m] = max(least - sums[2, m], 0.0) if options > 1 else 0.0
        extra += sums[2, m]
    return extra


@kernel
def _dijkstra(
    network: Network,
    length: np.ndarray,
    source: int,
    is_target: np.ndarray,
    targets: int,
    reach: float,
    distance: np.ndarray,
    by_arc: np.ndarray,
    key: np.ndarray,
    waiting: np.ndarray,
) -> None:
    """Settle nodes until all targets are, or the next is beyond `reach`."""
    first, out_head, through = network.first, network.out_head, network.through
    key[0], waiting[0] = distance[source], source
    size = 1
    while size:
        here, node = key[0], waiting[0]
        size -= 1
        moved, moved_node = key[size], waiting[size]
        key[size] = np.inf
        hole = 0
        while 2 * hole + 1 < size:
            child = 2 * hole + 1
            child += key[child + 1] < key[child]
            if key[child] >= moved:
                break
            key[hole], waiting[hole] = key[child], waiting[child]
            hole = child
        key[hole], waiting[hole] = moved, moved_node
        if here > distance[node]:
            continue
        targets -= is_target[node]
        if targets == 0 or here >= reach:
            return
        if not through[node] and node != source:
            continue
        for at in range(first[node], first[node + 1]):
            there, head = here + length[at], out_head[at]
            if there < distance[head]:
                distance[head], by_arc[head] = there, at
                hole = size
                size += 1
                while hole and key[(hole - 1) >> 1] > there:
                    parent = (hole - 1) >> 1
                    key[hole], waiting[hole] = key[parent], waiting[parent]
                    hole = parent
                key[hole], waiting[hole] = there, head
