"""The search through periods. Time only moves forward, so one pass prices all the needs of a commodity and origin.

Each period is one run of Dijkstra's method on the model's own links, from the goods that start, arrive or were held
there. Only its *exits* need an exact price: stocks, destinations and the links that end in a later period. Each link
first takes its own best method, and the period is searched again in halves where that mixes methods on the way to one.
"""

from typing import Any, NamedTuple

import numpy as np

from etnam_core.kernel import kernel
from etnam_core.model import Incidence
from etnam_core.racat import tolerances as tol
from etnam_core.racat.pricing.period_graph import Graph
from etnam_core.racat.pricing.period_lengths import Lengths, lengths_at
from etnam_core.racat.pricing.trees import pop, push
from etnam_core.racat.problem import Costs, Network, Timeline, Usage, step_of

_HELD, _ENTERED = -1, -2  # how goods came to be where a period's path begins
_ORIGIN = -1  # a source s is _ORIGIN - 1 - s, and goods that were in transit have their gate


class _Labels(NamedTuple):
    """Of one pass."""

    price: np.ndarray  # [period, graph node] exact at an exit, and inf elsewhere
    tree: np.ndarray  # [period, graph node] the run of Dijkstra's method that gave it
    method: np.ndarray  # [period, graph node, mode]
    came: np.ndarray  # [period, graph node] from where the cheapest goods enter it
    held: np.ndarray  # [graph node] the price of goods that are there as this period begins
    entering: np.ndarray  # and of those that start or arrive there, before the node's own charge
    opening: np.ndarray  # [graph node] its opening stock, as in `came`
    is_exit: np.ndarray
    to_go: np.ndarray  # [graph node] a lower bound on the price from there to a destination
    distance: np.ndarray
    fits: np.ndarray  # [graph node, mode] a bit for each method that is best all along its path
    key: np.ndarray  # the heap
    waiting: np.ndarray


@kernel
def search_periods(
    network: Network,
    time: Timeline,
    graph: Graph,
    usage: Usage,
    costs: Costs,
    incidence: Incidence,
    duals: np.ndarray,
    wanted: np.ndarray,
    price: np.ndarray,
    halt: np.ndarray,
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """Lower the `price` of each `wanted` need to that of its cheapest route. Return the need, start, steps and source
    of the routes that did so. The needs are of one commodity, in the order of their searches and then of their periods.
    """
    k, periods, size = network.commodity[wanted[0]] if len(wanted) else 0, time.periods, len(graph.node)
    (_, modes, most), room = usage.load.shape, 2 * (len(graph.out_arc) + size) + 8
    lengths = lengths_at(network, time, usage, costs, incidence, duals, k)
    late = costs.price[len(incidence.first) - 1 :]
    labels = _Labels(
        np.empty((periods, size)),
        np.empty((periods, size), np.int32),
        np.zeros((periods, size, modes), np.int8),
        np.empty((periods, size), np.int32),
        np.empty(size),
        np.empty(size),
        np.empty(size, np.int32),
        np.empty(size, np.bool_),
        np.empty(size),
        np.empty(size),
        np.empty((size, modes), np.uint64),
        np.empty(room),
        np.empty(room, np.uint32),
    )
    trees = np.empty((periods + 1, size), np.int32)  # [run, graph node] the position of the arc that reached it
    found_at, found_size = np.zeros(len(wanted), np.int64), np.zeros(len(wanted), np.int64)
    found_source, end = np.full(len(wanted), -1, np.int32), np.full((len(wanted), 2), -1)
    store, stored = np.empty(periods * (size + 1) + 16 * len(wanted), np.int32), 0
    active, later = np.empty(len(wanted), np.int64), np.empty(len(wanted) + 1)

    high = 0
    while high < len(wanted) and not halt[0]:
        low, lead = high, wanted[high]
        high += 1
        while high < len(wanted) and network.search[wanted[high]] == network.search[lead]:
            high += 1
        least = _aim(network, time, graph, lengths, labels, wanted[low:high]) - lengths.rebate
        later[high] = -np.inf
        for at in range(high - 1, low - 1, -1):
            later[at] = max(later[at + 1], price[wanted[at]])

        # Goods that begin in different periods keep for different times, so they need passes of their own.
        for first in range(time.ready[lead], periods if time.stock[lead] < 0 else 1):
            last = min(first + time.life[k], periods - 1)
            runs, count, coming = 0, 0, low
            for t in range(first, last + 1):
                while coming < high and time.period[wanted[coming]] <= t:
                    active[count], count, coming = coming, count + 1, coming + 1
                reach, kept = later[coming], 0
                for at in active[:count]:
                    d = wanted[at]
                    lateness = max(t - time.due[d], 0) * late[d]
                    if t <= time.latest[d] and least + lateness < price[d]:
                        active[kept], kept, reach = at, kept + 1, max(reach, price[d] - lateness)
                count = kept
                if reach <= least or halt[0]:
                    break
                _seed(network, time, graph, lengths, labels, lead, first, t, t == first or last == periods - 1)
                reach += lengths.rebate
                trees, runs = _period(network, graph, usage, lengths, labels, trees, runs, k, t, reach, halt)
                for at in active[:count]:
                    d = wanted[at]
                    for node in range(size - len(graph.delay) - 1 if time.stays[d] and t == last else -1, -1, -1):
                        cost = labels.price[t, node] + lengths.hold[t, graph.node[node]]
                        if _is_below(cost, price[d]):
                            price[d], end[at, 0], end[at, 1] = cost, t, node
                    for side in range(0 if time.stays[d] else 2):
                        goal = np.int64(graph.start[network.destination[d]]) if side == 0 else network.destination[d]
                        cost = labels.price[t, goal] + max(t - time.due[d], 0) * late[d]
                        if _is_below(cost, price[d]):
                            price[d], end[at, 0], end[at, 1] = cost, t, goal
            for at in range(low, coming):
                if end[at, 0] >= 0:
                    if stored + periods * (size + 1) + 2 > len(store):
                        store = np.concatenate((store, store))
                    steps, source = _trace(
                        network, graph, labels, trees, most, first, end[at, 0], end[at, 1], store[stored:]
                    )
                    found_at[at], found_size[at], found_source[at], end[at, 0] = stored, steps, source, -1
                    stored += steps
            if last == periods - 1:
                break

    routes = np.flatnonzero(found_size)
    start, steps_found = np.zeros(len(routes) + 1, np.int64), np.empty(found_size.sum(), np.int32)
    for route, which in enumerate(routes):
        start[route + 1] = start[route] + found_size[which]
        for step in range(found_size[which]):
            steps_found[start[route + 1] - 1 - step] = store[found_at[which] + step]
    return wanted[routes], start, steps_found, found_source[routes]


@kernel
def _is_below(cost: float, price: float) -> bool:
    """A price may be negative."""
    return cost < price * (1 - tol.ROUNDING if price > 0 else 1 + tol.ROUNDING)


@kernel
def _aim(network: Network, time: Timeline, graph: Graph, lengths: Lengths, labels: _Labels, needs: np.ndarray) -> float:
    """Mark the exits, and bound the way from each node to the destinations. Return a bound on any route's price."""
    to_go, key, waiting, lead = labels.to_go, labels.key, labels.waiting, needs[0]
    first_gate, size = len(graph.node) - len(graph.delay), 0
    for node in range(len(graph.node)):
        labels.is_exit[node] = node >= first_gate or lengths.hold[0, graph.node[node]] < np.inf
    if time.stays[lead]:
        to_go[:] = 0.0
        return lengths.source.min() if len(time.source_node) else np.inf
    to_go[:] = np.inf
    for d in needs:
        node = network.destination[d]
        if to_go[node] > 0:
            push(key, waiting, size, 0.0, node)
            size += 1
        to_go[node] = to_go[graph.start[node]] = 0.0
        labels.is_exit[node] = labels.is_exit[graph.start[node]] = True
    while size:
        here, node = key[0], waiting[0]
        size -= 1
        pop(key, waiting, size)
        for at in graph.in_arc[graph.in_first[node] : graph.in_first[node + 1] if here <= to_go[node] else 0]:
            there, tail = here + lengths.floor[graph.out_arc[at] >> 1], graph.out_tail[at]
            if there < to_go[tail]:
                to_go[tail] = there
                push(key, waiting, size, there, tail)
                size += 1
    for gate in range(first_gate, len(graph.node)):
        to_go[gate] = to_go[graph.node[gate]]
    if network.origin[lead] >= 0:
        return to_go[graph.start[network.origin[lead]]]
    least = np.inf
    for s in range(len(time.source_node)):
        least = min(least, lengths.source[:, s].min() + to_go[graph.start[time.source_node[s]]])
    return least


@kernel
def _seed(
    network: Network,
    time: Timeline,
    graph: Graph,
    lengths: Lengths,
    labels: _Labels,
    lead: int,
    first: int,
    t: int,
    may_begin: bool,
) -> None:
    """The goods that are held, arrive or begin in period t, in the pass that began in period `first`."""
    held, entering, came = labels.held, labels.entering, labels.came[t]
    first_gate, supplies = len(graph.node) - len(graph.delay), len(network.supply_node)
    held[:], entering[:] = np.inf, np.inf
    for node in range(first_gate if t > first else 0):
        held[node] = labels.price[t - 1, node] + lengths.hold[t - 1, graph.node[node]]
    for gate in range(first_gate, len(graph.node)):
        entered, node = t - graph.delay[gate - first_gate], graph.node[gate]
        if entered >= first and labels.price[entered, gate] < entering[node]:
            entering[node], came[node] = labels.price[entered, gate], gate
    is_named = network.origin[lead] >= 0 and time.stock[lead] < 0
    if may_begin and is_named and entering[graph.start[network.origin[lead]]] > 0:
        entering[graph.start[network.origin[lead]]], came[graph.start[network.origin[lead]]] = 0.0, _ORIGIN
    for s in range(len(time.source_node) if may_begin and not is_named else 0):
        node, cost = graph.start[time.source_node[s]], lengths.source[t, s]
        if time.stock[lead] >= 0 and s != supplies + time.stock[lead]:
            continue
        if supplies <= s < supplies + len(time.stock_row):
            if cost < held[node]:
                held[node], labels.opening[node] = cost, _ORIGIN - 1 - s
        elif cost < entering[node]:
            entering[node], came[node] = cost, _ORIGIN - 1 - s


@kernel
def _period(
    network: Network,
    graph: Graph,
    usage: Usage,
    lengths: Lengths,
    labels: _Labels,
    trees: np.ndarray,
    runs: int,
    k: int,
    t: int,
    reach: float,
    halt: np.ndarray,
) -> tuple[np.ndarray, int]:
    """Price the exits of period t by branch and bound over the methods. Return the trees and their count."""
    _, modes, most = usage.load.shape
    labels.price[t] = np.inf
    branches, mixing = np.empty((modes * most + 1, modes), np.uint64), np.empty(modes, np.int64)
    for m in range(modes):
        branches[0, m] = (np.uint64(1) << np.uint64(max(usage.method_count[k, m], 1))) - np.uint64(1)
    depth, is_whole = 1, True
    while depth and not halt[0]:
        depth -= 1
        if runs == len(trees):
            trees = np.concatenate((trees, trees))
        mixing[:] = 0
        is_used = _run(
            network,
            graph,
            usage.load[k],
            lengths,
            labels,
            trees[runs],
            runs,
            t,
            reach,
            branches[depth],
            is_whole,
            mixing,
        )
        runs, is_whole, worst = runs + is_used, False, mixing.argmax()
        if mixing[worst]:
            both, half, rest = branches[depth, worst], np.uint64(0), branches[depth, worst]
            while rest:  # the lowest bit goes to the half for every two that there are
                half |= (both & ~half) & ~((both & ~half) - np.uint64(1))
                for _ in range(2):
                    rest &= rest - np.uint64(1) if rest else rest
            for m in range(modes):
                branches[depth + 1, m] = branches[depth, m]
            branches[depth, worst], branches[depth + 1, worst] = both & ~half, half
            depth += 2
    return trees, runs


@kernel
def _run(
    network: Network,
    graph: Graph,
    load: np.ndarray,
    lengths: Lengths,
    labels: _Labels,
    tree: np.ndarray,
    run: int,
    t: int,
    reach: float,
    open_to: np.ndarray,
    is_whole: bool,
    mixing: np.ndarray,
) -> bool:
    """Dijkstra's method with the best open method on each link. Return whether it gave an exit its price.

    `mixing` counts, by mode, the exits whose path is cheaper still but has no one method.
    """
    _, _, _, _, held, entering, _, is_exit, to_go, distance, fits, key, waiting = labels
    first, out_arc, out_head, link_mode = graph.first, graph.out_arc, graph.out_head, network.link_mode
    length, least, charge, price = lengths.link[t], lengths.least[t], lengths.node[t], labels.price[t]
    (modes, most), first_gate = load.shape, len(graph.node) - len(graph.delay)
    lightest, entry = np.empty(modes), np.zeros(len(graph.node))
    for m in range(modes):
        lightest[m] = _least(load[m], open_to[m])
    size, is_used, level, levels = 0, False, -1, graph.level
    distance[:] = np.inf
    for node in range(first_gate):
        entry[node] = lengths.handling[t, graph.node[node]]
        if charge[graph.node[node]] != 0:
            entry[node] += charge[graph.node[node]] * lightest[max(network.node_mode[graph.node[node]], 0)]
        here = min(held[node], entering[node] + entry[node])
        if here + to_go[node] < reach:
            distance[node], tree[node] = here, _HELD if held[node] < entering[node] + entry[node] else _ENTERED
    while size or level + 2 < len(graph.level_first):
        if not size:
            level += 1
            for node in graph.by_level[graph.level_first[level] : graph.level_first[level + 1]]:
                if distance[node] < np.inf:
                    push(key, waiting, size, distance[node], node)
                    size += 1
            continue
        here, node = key[0], waiting[0]
        size -= 1
        pop(key, waiting, size)
        if here > distance[node]:
            continue
        if most > 1:
            if tree[node] < 0:
                for m in range(modes):
                    fits[node, m] = open_to[m]
            else:
                tail, link = graph.out_tail[tree[node]], out_arc[tree[node]] >> 1
                for m in range(modes):
                    fits[node, m] = fits[tail, m]
                fits[node, link_mode[link]] &= _best(length[link], open_to[link_mode[link]])
            if charge[graph.node[node]] > 0 and node < first_gate and tree[node] != _HELD:
                m = max(network.node_mode[graph.node[node]], 0)
                fits[node, m] &= _best(load[m], open_to[m])
        if is_exit[node] and _is_below(here, price[node]):
            is_exact = True
            for m in range(modes if most > 1 else 0):
                mixing[m] += fits[node, m] == 0
                is_exact &= fits[node, m] != 0
            if is_exact:
                price[node], labels.tree[t, node], is_used = here, run, True
                for m in range(modes if most > 1 else 0):
                    j = 0
                    while not fits[node, m] >> np.uint64(j) & np.uint64(1):
                        j += 1
                    labels.method[t, node, m] = j
        for at in range(np.uint64(first[node]), np.uint64(first[node + 1])):
            head, link = out_head[at], out_arc[at] >> np.uint32(1)
            there = here + least[link] + entry[head]
            if there < distance[head] and not is_whole:
                there = here + _least(length[link], open_to[link_mode[link]]) + entry[head]
            if there < distance[head] and there + to_go[head] < reach:
                distance[head], tree[head] = there, at
                if levels[head] == level:
                    push(key, waiting, size, there, head)
                    size += 1
    return is_used


@kernel
def _least(by_method: np.ndarray, open_to: np.uint64) -> float:
    least = np.inf
    for j in range(len(by_method)):
        if open_to >> np.uint64(j) & np.uint64(1):
            least = min(least, by_method[j])
    return least


@kernel
def _best(by_method: np.ndarray, open_to: np.uint64) -> np.uint64:
    least, best = _least(by_method, open_to), np.uint64(0)
    least += abs(least) * tol.TREE_TIE
    for j in range(len(by_method)):
        best |= np.uint64(by_method[j] <= least) << np.uint64(j)
    return best & open_to


@kernel
def _trace(
    network: Network,
    graph: Graph,
    labels: _Labels,
    trees: np.ndarray,
    most: int,
    first: int,
    t: int,
    node: int | np.int64,
    steps: np.ndarray,
) -> tuple[int, int]:
    """Write the steps from an exit back to the beginning. Return their count, and the source."""
    links, first_gate = len(network.link_mode), len(graph.node) - len(graph.delay)
    steps[0], count = step_of(t, 2 * links, 0, links, most), 1
    while True:
        tree, method = trees[labels.tree[t, node]], labels.method[t, node]
        while tree[node] >= 0:
            arc: Any = np.int64(graph.out_arc[tree[node]])
            steps[count] = step_of(t, arc, method[network.link_mode[arc >> 1]], links, most)
            count, node = count + 1, np.int64(graph.out_tail[tree[node]])
        if tree[node] == _HELD and t > first:
            t -= 1
        elif tree[node] == _ENTERED and labels.came[t, node] >= 0:
            node = np.int64(labels.came[t, node])
            t -= graph.delay[node - first_gate]
        else:
            steps[count] = step_of(t, 2 * links, 0, links, most)
            return count + 1, _ORIGIN - 1 - (labels.opening[node] if tree[node] == _HELD else labels.came[t, node])
