"""Routes as paths through the network, and as columns of the master."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from etnam_core.kernel import kernel
from etnam_core.racat.problem import Costs, Network, Problem, Usage


class Paths(NamedTuple):
    demand: np.ndarray
    start: np.ndarray  # route r is arcs[start[r]:start[r + 1]]
    arcs: np.ndarray
    method: np.ndarray  # [route, mode]

    def take(self, routes: np.ndarray) -> "Paths":
        return Paths(self.demand[routes], *_spans(self.start, routes, self.arcs), self.method[routes])

    @staticmethod
    def join(parts: Sequence["Paths"]) -> "Paths":
        if len(parts) == 1:
            return parts[0]
        demand, start, arcs, method = zip(*parts, strict=True)
        return Paths(np.concatenate(demand), _chain(start), np.concatenate(arcs), np.concatenate(method))


class Columns(NamedTuple):
    """What a unit of flow on each route costs and takes of the finite limits."""

    group: np.ndarray
    cost: np.ndarray
    start: np.ndarray  # column c has value[start[c]:start[c + 1]] in those entries of `row`
    row: np.ndarray
    value: np.ndarray

    def take(self, columns: np.ndarray) -> "Columns":
        start, row = _spans(self.start, columns, self.row)
        return Columns(self.group[columns], self.cost[columns], start, row, _spans(self.start, columns, self.value)[1])

    def extended(self, more: "Columns") -> "Columns":
        group, cost, start, row, value = zip(self, more, strict=True)
        return Columns(np.concatenate(group), np.concatenate(cost), _chain(start), *map(np.concatenate, (row, value)))


def _chain(starts: Sequence[np.ndarray]) -> np.ndarray:
    pieces, offset = [starts[0]], starts[0][-1]
    for start in starts[1:]:
        pieces.append(start[1:] + offset)
        offset += start[-1]
    return np.concatenate(pieces)


def columns_of(problem: Problem, paths: Paths, row_size: np.ndarray) -> Columns:
    """Also raises `row_size` to each limit's largest entry for a unit of weight."""
    group = problem.group[paths.demand]
    return Columns(group, *_evaluate(problem.network, problem.usage, problem.costs, paths, problem.weight, row_size))


@kernel
def _spans(start: np.ndarray, chosen: np.ndarray, entries: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The starts and the entries of the chosen spans when put end to end."""
    new = np.zeros(len(chosen) + 1, np.int64)
    for i in range(len(chosen)):
        new[i + 1] = new[i] + start[chosen[i] + 1] - start[chosen[i]]
    taken = np.empty(new[-1], entries.dtype)
    for i in range(len(chosen)):
        source, target = entries[start[chosen[i]] :], taken[new[i] : new[i + 1]]
        for step in range(len(target)):
            target[step] = source[step]
    return new, taken


@kernel
def _evaluate(
    network: Network, usage: Usage, costs: Costs, paths: Paths, weight: np.ndarray, row_size: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    demand, path_start, arcs, method = paths
    limit, link_work, method_count, load, use = usage
    link_mode, node_mode, arc_head, term = network.link_mode, network.node_mode, network.arc_head, costs.term
    links, nodes, resources, modes = len(link_mode), len(node_mode), len(costs.price), method.shape[1]
    cost = np.zeros(len(demand))
    start = np.zeros(len(demand) + 1, np.int64)
    row = np.empty(2 * len(arcs) + len(demand) * (1 + resources), np.int32)
    value = np.empty(len(row))
    work = np.zeros(modes)
    travelled = np.zeros(modes, np.bool_)
    size = 0
    for route in range(len(demand)):
        k = network.commodity[demand[route]]
        first, second = costs.factor[k, 0], costs.factor[k, 1]
        work[:] = 0.0
        travelled[:] = False
        total = 0.0
        for at in range(path_start[route], path_start[route + 1]):
            link = arcs[at] >> 1
            m = link_mode[link]
            work[m] += link_work[link]
            travelled[m] = True
            total += first * term[0, link] + second * term[1, link]
            if limit[link] < np.inf:
                row[size], value[size] = link, load[k, m, method[route, m]]
                size += 1
        for m in range(modes):
            if not travelled[m]:
                # Only a node can feel this method, so the largest vehicle is never worse.
                method[route, m] = 0
                for j in range(1, method_count[k, m]):
                    if load[k, m, j] < load[k, m, method[route, m]]:
                        method[route, m] = j
        for at in range(path_start[route] - 1, path_start[route + 1]):
            node = arc_head[arcs[at]] if at >= path_start[route] else arc_head[arcs[at + 1] ^ 1]
            if limit[links + node] < np.inf:
                m = max(node_mode[node], 0)
                row[size], value[size] = links + node, load[k, m, method[route, m]]
                size += value[size] > 0
        for r in range(resources):
            used = 0.0
            for m in range(modes):
                used += work[m] * use[k, m, method[route, m], r]
            total += used * costs.price[r]
            if used > 0 and limit[links + nodes + r] < np.inf:
                row[size], value[size] = links + nodes + r, used
                size += 1
        for at in range(start[route], size):
            row_size[row[at]] = max(row_size[row[at]], value[at] / weight[demand[route]])
        cost[route], start[route + 1] = total, size
    return cost, start, row[:size].copy(), value[:size].copy()


@kernel
def travellable(network: Network, method_count: np.ndarray, paths: Paths) -> np.ndarray:
    """Which paths are still routes of their pairs. A lost pair or link is -1."""
    demand, start, arcs, _ = paths
    valid = np.zeros(len(demand), np.bool_)
    seen = np.full(len(network.through), -1)
    for route in range(len(demand)):
        d = demand[route]
        if d < 0:
            continue
        k, node = network.commodity[d], network.origin[d]
        whole = True
        for at in range(start[route], start[route + 1]):
            arc = arcs[at]
            seen[node] = route
            whole = (
                arc >= 0
                and network.arc_head[arc ^ 1] == node
                and seen[network.arc_head[arc]] != route
                and (at == start[route] or network.through[node])
                and not (arc & 1 and network.directed[arc >> 1])
                and network.allowed[k, network.link_rule[arc >> 1]]
                and method_count[k, network.link_mode[arc >> 1]] > 0
            )
            if not whole:
                break
            node = network.arc_head[arc]
        valid[route] = whole and node == network.destination[d]
    return valid


@kernel
def loads(columns: Columns, flow: np.ndarray, limits: int) -> np.ndarray:
    _, _, start, row, value = columns
    total = np.zeros(limits)
    for c in range(len(flow)):
        if flow[c] != 0:
            carried = flow[c]
            for at in range(np.uint64(start[c]), np.uint64(start[c + 1])):
                total[np.uint32(row[at])] += value[at] * carried
    return total


@kernel
def prices(columns: Columns, cost: np.ndarray, duals: np.ndarray, groups: int) -> tuple[np.ndarray, np.ndarray]:
    """Each column's cost with the duals of its limits, and each group's cheapest column (column g is group g's)."""
    group, _, start, row, value = columns
    price = cost.copy()
    cheapest = np.arange(groups)
    priced = duals != 0
    few = 50 * priced.sum() < len(duals)
    for c in range(groups, len(price)):
        total, entries = price[c], range(np.uint64(start[c]), np.uint64(start[c + 1]))
        if few:
            for at in entries:
                if priced[np.uint32(row[at])]:
                    total += value[at] * duals[np.uint32(row[at])]
        else:
            for at in entries:
                total += value[at] * duals[np.uint32(row[at])]
        price[c] = total
        if total < price[cheapest[group[c]]]:
            cheapest[group[c]] = c
    return price, cheapest


@kernel
def fitted(columns: Columns, flow: np.ndarray, share: np.ndarray) -> np.ndarray:
    """Each flow cut to the smallest share among its limits."""
    _, _, start, row, _ = columns
    cut = flow.copy()
    for c in range(len(flow)):
        for at in range(start[c], start[c + 1]):
            cut[c] = min(cut[c], flow[c] * share[row[at]])
    return cut


@kernel
def room(columns: Columns, chosen: np.ndarray, limit: np.ndarray) -> np.ndarray:
    """The most that each chosen column could carry if it had the network to itself."""
    _, _, start, row, value = columns
    most = np.full(len(chosen), np.inf)
    for i in range(len(chosen)):
        for at in range(start[chosen[i]], start[chosen[i] + 1]):
            most[i] = min(most[i], limit[row[at]] / value[at])
    return most
