"""The shortest-chain search: each pair's cheapest route at given prices of the limits, methods chosen exactly.

One search serves all pairs of a commodity and origin. It first lets every link take its own best method, which gives a
lower bound; only where that path mixes the methods of a mode does it branch, trying each of them in turn.
"""

from typing import NamedTuple, cast

import numpy as np

from etnam_core.kernel import kernel
from etnam_core.racat.problem import Costs, Network, Usage

# A free link counts this much, so that the fewest links win among free routes. Any real cost absorbs it.
_STEP = 1e-200
FREE = 1e-150
ROUNDING = 1e-12
_STEEP = 0.9  # an arc that has fallen below this share of its surveyed length is an exception, and no trend


class Forest(NamedTuple):
    """The trees that the last searches grew. Mending a tree after prices have moved is much quicker than a search."""

    size: np.ndarray  # [search] the nodes in its tree; searches beyond the last entry keep none
    node: np.ndarray  # [search, position] each after its parent
    by_arc: np.ndarray  # [search, position] as a position in Network.out_arc


class Corridors(NamedTuple):
    """For each search, the arcs that were on or near a cheapest route when the network was surveyed.

    An arc's *detour* is the least by which a route over it then cost more than its pair's `price`.
    """

    length: np.ndarray  # [commodity, arc] at the survey; no rows if there was none
    price: np.ndarray  # [demand]
    priced: np.ndarray  # [arc] whether a dual was part of its length
    first: np.ndarray  # [search + 1] its corridor is arc[first[search]:first[search + 1]]
    arc: np.ndarray  # as positions in Network.out_arc
    detour: np.ndarray  # the least of this entry's arc and all later ones
    width: np.ndarray  # [search] the least detour of an arc that was left out


class _Labels(NamedTuple):
    distance: np.ndarray  # [node]
    by_arc: np.ndarray
    is_target: np.ndarray
    state: np.ndarray  # 0 as the old tree left it, 1 waiting, 2 settled
    settled: np.ndarray  # the nodes in the order in which they were
    key: np.ndarray  # the heap
    waiting: np.ndarray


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
    labels = _Labels(distance, by_arc, is_target, np.empty(nodes, np.int8), np.empty(nodes, np.uint32), *heap)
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
                    if floor[depth, last] < price[d] * (1 - ROUNDING):
                        targets += not is_target[destination[d]]
                        is_target[destination[d]] = True
                        reach = max(reach, price[d])
                    last += 1
                if targets:
                    if not measured:
                        _measure(network, usage, costs, duals, k, rate, open_to, length, entry)
                        measured = True
                        # Branching only lengthens arcs, so this holds at every depth.
                        if depth == 0 and len(corridors.length):
                            share, fallen = _compare(corridors.length[k], corridors.priced, length, fall)
                    tree, arcs = network.search[wanted[first]], corridors.arc[:0]
                    if share > 0:
                        arcs = _corridor(corridors, tree, wanted[first:last], price, share, fall, fallen)
                    for d in wanted[first:last]:
                        distance[destination[d]] = np.inf
                    if not (len(arcs) and _sweep(network, length, distance, by_arc, arcs, source, entry[source])):
                        _find(network, length, labels, forest, tree, depth == 0, source, entry[source], targets, reach)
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
                            extra = _choose(network, usage, duals, k, rate, open_to, path[:size], sums, choice)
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


def arc_lengths(network: Network, usage: Usage, costs: Costs, duals: np.ndarray) -> np.ndarray:
    """[commodity, position in Network.out_arc] the price of each arc, its head included, by its best method."""
    commodities, modes, most = usage.load.shape
    rate, worthwhile = np.zeros((modes, most)), np.zeros((modes, most), bool)
    length, entry = np.empty((commodities, len(network.out_arc))), np.empty(len(network.through))
    for k in map(_as_compiled, range(commodities)):
        _rate_methods(usage, costs, duals, k, np.ones(modes, bool), rate, worthwhile)
        _measure(network, usage, costs, duals, k, rate, worthwhile, length[k], entry)
    return length


def distances(network: Network, length: np.ndarray, starts: np.ndarray) -> np.ndarray:
    """Each node's least sum of some node's entry in `starts` and the way from there, whatever it passes through."""
    nodes, room = len(starts), len(starts) + len(length) + 1
    sources = np.flatnonzero(starts < np.inf)
    sources = sources[np.argsort(starts[sources], kind="stable")]  # which makes them a heap
    key, waiting = np.empty(room), np.empty(room, np.uint32)
    key[: len(sources)], waiting[: len(sources)] = starts[sources], sources
    by_arc, is_target, state, settled = (np.zeros(nodes, kind) for kind in (np.int32, bool, np.int8, np.uint32))
    labels = _Labels(starts.copy(), by_arc, is_target, state, settled, key, waiting)
    _dijkstra(network._replace(through=np.ones(nodes, bool)), length, labels, _as_compiled(0), len(sources), 1, np.inf)
    return labels.distance


def _as_compiled(number: int) -> int:
    """In the type that `search` passes, so that its kernels are not compiled a second time."""
    return cast(int, np.int32(number))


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
    lowest = np.empty(len(rate))
    for m in range(len(rate)):
        lowest[m] = np.inf
        for j in range(most):
            if open_to[m, j]:
                lowest[m] = min(lowest[m], rate[m, j])
    by_link, tolls, times = np.empty(links), term[0], term[1]
    for link in range(links):
        m = np.uint32(link_mode[link])
        least = lowest[m] * work[link]
        if lowest[m] == np.inf or not allowed[np.uint32(link_rule[link])]:
            least = np.inf
        elif duals[link] > 0:
            least = np.inf
            for j in range(most):
                if open_to[m, j]:
                    least = min(least, rate[m, j] * work[link] + load[m, j] * duals[link])
        by_link[link] = least + first * tolls[link] + second * times[link]
    for at in range(len(length)):
        length[at] = by_link[np.uint32(out_arc[at] >> 1)] + entry[out_head[at]] + _STEP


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
def _compare(surveyed: np.ndarray, priced: np.ndarray, length: np.ndarray, fall: np.ndarray) -> tuple[float, float]:
    """A share and the sum of `fall`, which is set so that no arc is shorter than share * (surveyed - fall)."""
    share, fallen = 1.0, 0.0
    fall[:] = 0.0
    for at in range(len(length)):
        if length[at] < share * surveyed[at]:
            if priced[at] or length[at] < _STEEP * surveyed[at]:
                fall[at] = surveyed[at] - length[at]
                fallen += fall[at]
            else:
                share = length[at] / surveyed[at]
    return share, fallen


@kernel
def _corridor(
    corridors: Corridors, tree: int, pairs: np.ndarray, price: np.ndarray, share: float, fall: np.ndarray, fallen: float
) -> np.ndarray:
    """Arcs that hold every route of these pairs that is below its `price`; none if the corridor may be too narrow.

    At the survey such a route cost less than price / share plus its arcs' falls, which bounds the detour of each.
    """
    low, high = corridors.first[tree], corridors.first[tree + 1]
    arcs, detour = corridors.arc[low:high], corridors.detour[low:high]
    most = -np.inf
    for d in pairs:
        most = max(most, (price[d] / share + fallen) * (1 + 1e-9) - corridors.price[d] * (1 - 1e-9))
    if not most < corridors.width[tree]:
        return arcs[:0]
    size, elsewhere = 0, fallen
    while size < len(arcs) and detour[size] <= most:
        elsewhere -= fall[arcs[size]]
        size += 1
    while size > 1 and detour[size - 1] > most - elsewhere:
        size -= 1
    return arcs[: max(size, 1)]


@kernel
def _sweep(
    network: Network,
    length: np.ndarray,
    distance: np.ndarray,
    by_arc: np.ndarray,
    arcs: np.ndarray,
    source: int,
    entry: float,
) -> bool:
    """Label nodes with their distances over `arcs`, which are nearly in order. Give up if a search would be quicker."""
    out_tail, out_head = network.out_tail, network.out_head
    for at in arcs:
        distance[out_tail[at]] = distance[out_head[at]] = np.inf
    distance[source] = entry
    for _ in range(4 + 4 * len(length) // len(arcs)):
        settled = True
        for at in arcs:
            there, head = distance[out_tail[at]] + length[at], out_head[at]
            if there < distance[head]:
                distance[head], by_arc[head], settled = there, at, False
        if settled:
            return True
    return False


@kernel
def _find(
    network: Network,
    length: np.ndarray,
    labels: _Labels,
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
    reach *= 1.02  # so that the farthest target stays in the tree
    has_tree = tree < len(forest.size)
    if has_tree and forest.size[tree]:
        size = _regrow(network, length, labels, forest, tree, reach)
    else:
        labels.key[0], labels.waiting[0], size = entry, source, 1
    count, radius = _dijkstra(network, length, labels, source, size, targets, reach)
    if has_tree and keep:
        _keep(labels, forest, tree, count, radius)


@kernel
def _regrow(network: Network, length: np.ndarray, labels: _Labels, forest: Forest, tree: int, reach: float) -> int:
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
            # Routes that tie must not take turns by rounding.
            if there < distance[head] * (1 - 1e-14) and there < reach and (through[tail] or tail == nodes[0]):
                distance[head], by_arc[head], state[head] = there, at, 1
                _push(key, waiting, size, there, head)
                size += 1
    return size


@kernel
def _dijkstra(
    network: Network, length: np.ndarray, labels: _Labels, source: int, size: int, targets: int, reach: float
) -> tuple[int, float]:
    """Settle nodes until all targets are, or the next is beyond `reach`. Return their count and how far it got."""
    distance, by_arc, is_target, state, settled, key, waiting = labels
    first, out_head, through = network.first, network.out_head, network.through
    count = 0
    while size:
        here, node = key[0], waiting[0]
        size -= 1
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
                _push(key, waiting, size, there, head)
                size += 1
    return count, reach


@kernel
def _push(key: np.ndarray, waiting: np.ndarray, size: int, distance: float, node: int) -> None:
    hole = np.uint64(size)
    while hole:
        parent = (hole - np.uint64(1)) >> np.uint64(1)
        if key[parent] <= distance:
            break
        key[hole], waiting[hole] = key[parent], waiting[parent]
        hole = parent
    key[hole], waiting[hole] = distance, node


@kernel
def _keep(labels: _Labels, forest: Forest, tree: int, count: int, radius: float) -> None:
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
