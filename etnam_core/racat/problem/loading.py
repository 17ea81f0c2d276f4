"""How routes load the limits, and how the limits' duals price the network. Both read the layout's incidence."""

import numpy as np

from etnam_core.kernel import kernel
from etnam_core.model import Incidence
from etnam_core.racat import tolerances as tol
from etnam_core.racat.problem.columns import Columns, loads
from etnam_core.racat.problem.network import Network, Usage
from etnam_core.racat.problem.objective import Costs
from etnam_core.racat.problem.paths import Paths
from etnam_core.racat.problem.problem import Problem
from etnam_core.racat.problem.timeline import timed_columns


def columns_of(problem: Problem, paths: Paths, row_size: np.ndarray, wanted: np.ndarray | None = None) -> Columns:
    """With entries for the `wanted` limits, or all. Also raises `row_size` to the largest for a unit of weight."""
    limit = problem.limit if wanted is None else np.where(wanted, problem.limit, np.inf)
    return Columns(problem.group[paths.demand], *_entries(problem, problem.objective.costs, limit, paths, row_size))


def route_costs(problem: Problem, costs: Costs, paths: Paths) -> np.ndarray:
    """[route] under other costs than the objective's."""
    if not (costs.factor.any() or costs.price.any()):
        return np.zeros(len(paths.demand))
    unlimited = np.full(len(problem.limit), np.inf)
    return _entries(problem, costs, unlimited, paths, unlimited)[0]


def _entries(
    problem: Problem, costs: Costs, limit: np.ndarray, paths: Paths, row_size: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """The cost, start, row and value of `Columns`. The count of entries is not known, so they are made in parts."""
    network, usage, incidence, routes = problem.network, problem.usage, problem.layout.incidence, len(paths.demand)
    if (time := problem.timeline) is not None:
        has_budget = time.budget >= 0 and limit[time.budget] < np.inf
        spent = route_costs(problem, problem.objective.money, paths) if has_budget else np.zeros(0)
        return timed_columns(network, time, usage, costs, incidence, limit, paths, problem.weight, row_size, spent)
    cost, start = np.zeros(routes), np.zeros(routes + 1, np.int64)
    room = min(2 * len(paths.arcs) + routes * (2 + usage.use.shape[3]), tol.COLUMN_ENTRIES) + len(limit)
    row, value = np.empty(room, np.int32), np.empty(room)
    done, rows, values = 0, list[np.ndarray](), list[np.ndarray]()
    while done < routes or not rows:
        out = cost, start, row, value
        done, size = _columns(network, usage, costs, incidence, limit, paths, problem.weight, row_size, done, out)
        rows.append(row[:size].copy())
        values.append(value[:size].copy())
    if len(rows) == 1:
        return cost, start, rows[0], values[0]
    return cost, start, np.concatenate(rows), np.concatenate(values)


def plan_loads(problem: Problem, paths: Paths, flow: np.ndarray) -> np.ndarray:
    """[limit] from the paths themselves rather than from their columns, which makes it a check."""
    if problem.timeline is not None:
        every = np.zeros(len(problem.limit))
        columns = Columns(paths.demand, *_entries(problem, problem.objective.costs, every, paths, every + 0))
        return loads(columns, flow, len(every))
    return _loads(problem.network, problem.usage, problem.layout.incidence, problem.limit, paths, flow)


@kernel
def charges(incidence: Incidence, price: np.ndarray, duals: np.ndarray, k: int, charge: np.ndarray) -> None:
    """Set what a unit of commodity k's load pays at each place: its price, and the duals of the rows that count it."""
    first, row, rule, counts = incidence
    for place in range(len(charge)):
        total = price[place]
        for at in range(first[place], first[place + 1]):
            if duals[row[at]] != 0 and counts[k, rule[row[at]]]:
                total += duals[row[at]]
        charge[place] = total


@kernel
def _columns(
    network: Network,
    usage: Usage,
    costs: Costs,
    incidence: Incidence,
    limit: np.ndarray,
    paths: Paths,
    weight: np.ndarray,
    row_size: np.ndarray,
    done: int,
    out: tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray],
) -> tuple[int, int]:
    """Go on after `done` routes while there is room. Return the routes then done, and the entries written."""
    cost, start, row, value = out
    demand, path_start, arcs, method, supply = paths
    link_work, method_count, load, use = usage
    first, counting, rule, counts = incidence
    link_mode, node_mode, arc_head, term = network.link_mode, network.node_mode, network.arc_head, costs.term
    links, nodes, resources, modes = len(link_mode), len(node_mode), use.shape[3], method.shape[1]
    first_resource = len(costs.price) - resources
    any_node = _any_finite(incidence, limit, links, links + nodes)
    counted = np.empty(links, np.bool_)
    for each in range(links):
        found = costs.price[each] != 0
        for at in range(first[each], first[each + 1]):
            found |= limit[counting[at]] < np.inf
        counted[each] = found
    entry_of = np.full(len(limit), -1)  # a row that counts two places of a route gets one entry
    place, taken = np.empty(2 * nodes + resources + 1, np.uint32), np.empty(2 * nodes + resources + 1)
    work, loaded, travelled = np.zeros(modes), np.zeros(modes), np.zeros(modes, np.bool_)
    size = 0
    for route in range(done, len(demand)):
        if size + len(limit) > len(row):
            return route, size
        k, steps = network.commodity[demand[route]], arcs[path_start[route] : path_start[route + 1]]
        for m in range(modes):
            work[m], travelled[m], loaded[m] = 0.0, False, load[k, m, method[route, m]]
        total, count, before = 0.0, 0, size
        by_toll, by_hours, by_length = costs.factor[k, 0], costs.factor[k, 1], costs.factor[k, 2]
        tariffs = network.tariff_link[network.tariff_first[k] : network.tariff_first[k + 1]]
        for step in range(len(steps)):
            link = np.uint32(steps[step] >> 1)
            mode, toll = np.uint32(link_mode[link]), term[0, link]
            if len(tariffs):
                own = np.searchsorted(tariffs, steps[step] >> 1)
                if own < len(tariffs) and tariffs[own] == link:
                    toll = costs.tariff[network.tariff_row[network.tariff_first[k] + own]]
            if resources:
                work[mode] += link_work[link]
            travelled[mode] = True
            total += by_toll * toll + by_hours * term[1, link] + by_length * term[2, link]
            place[np.uint32(count)], taken[np.uint32(count)] = link, loaded[mode]
            count += counted[link]
        for m in range(modes):
            if not travelled[m]:
                # Only a node can feel this method, so the largest vehicle is never worse.
                method[route, m] = 0
                for j in range(1, method_count[k, m]):
                    if load[k, m, j] < load[k, m, method[route, m]]:
                        method[route, m] = j
        origin = network.origin[demand[route]]
        if supply[route] >= 0:
            origin = network.supply_node[supply[route]]
            place[count], taken[count] = links + nodes + supply[route], 1.0
            count += 1
        for step in range(len(steps) + 1 if any_node else 0):
            node = arc_head[steps[step - 1]] if step else origin
            m = max(node_mode[node], 0)
            place[count], taken[count] = links + node, load[k, m, method[route, m]]
            count += taken[count] > 0
        for r in range(resources):
            used = 0.0
            for m in range(modes):
                used += work[m] * use[k, m, method[route, m], r]
            place[count], taken[count] = first_resource + r, used
            count += used > 0

        for i in range(count):
            total += taken[i] * costs.price[place[i]]
            for at in range(first[place[i]], first[place[i] + 1]):
                r = counting[at]
                if limit[r] < np.inf and (rule[r] == 0 or counts[k, rule[r]]):
                    if entry_of[r] >= before:
                        value[entry_of[r]] += taken[i]
                    else:
                        row[size], value[size], entry_of[r] = r, taken[i], size
                        size += 1
        for at in range(before, size):
            row_size[row[at]] = max(row_size[row[at]], value[at] / weight[demand[route]])
        cost[route], start[route + 1] = total, start[route] + size - before
    return len(demand), size


@kernel
def _loads(
    network: Network, usage: Usage, incidence: Incidence, limit: np.ndarray, paths: Paths, flow: np.ndarray
) -> np.ndarray:
    """Nodes are passed over if nothing limits any of them."""
    demand, start, arcs, method, supply = paths
    link_work, _, load, use = usage
    first, counting, rule, counts = incidence
    link_mode, node_mode, arc_head = network.link_mode, network.node_mode, network.arc_head
    links, nodes, resources, modes = len(link_mode), len(node_mode), use.shape[3], method.shape[1]
    any_node = _any_finite(incidence, limit, links, links + nodes)
    used, on_place = np.zeros(len(limit)), np.zeros(len(first) - 1)
    work, carried = np.zeros(modes), np.zeros(modes)
    for each in range(counts.shape[1]):
        on_place[:] = 0.0
        for route in range(len(flow)):
            k, steps = network.commodity[demand[route]], arcs[start[route] : start[route + 1]]
            if flow[route] == 0 or not counts[k, each]:
                continue
            for m in range(modes):
                work[m], carried[m] = 0.0, flow[route] * load[k, m, method[route, m]]
            # Unsigned positions spare the compiled code its test for negative ones.
            for step in range(len(steps)):
                link = np.uint32(steps[step] >> 1)
                mode = np.uint32(link_mode[link])
                on_place[link] += carried[mode]
                if resources:
                    work[mode] += link_work[link]
            origin = network.origin[demand[route]]
            if supply[route] >= 0:
                origin = network.supply_node[supply[route]]
                on_place[links + nodes + supply[route]] += flow[route]
            for step in range(len(steps) + 1 if any_node else 0):
                node = arc_head[np.uint32(steps[step - 1])] if step else origin
                on_place[np.uint32(links + node)] += carried[max(node_mode[node], 0)]
            for m in range(modes):
                if work[m]:
                    rates = use[k, m, method[route, m]]
                    for r in range(len(rates)):
                        on_place[np.uint32(len(on_place) - len(rates) + r)] += flow[route] * work[m] * rates[r]
        for place in range(len(on_place)):
            for at in range(first[place], first[place + 1]):
                if rule[counting[at]] == each:
                    used[counting[at]] += on_place[place]
    return used


@kernel
def _any_finite(incidence: Incidence, limit: np.ndarray, low: int, high: int) -> bool:
    """Whether a finite limit counts any of the places from `low` to `high`."""
    found = False
    for at in range(incidence.first[low], incidence.first[high]):
        found |= limit[incidence.row[at]] < np.inf
    return found
