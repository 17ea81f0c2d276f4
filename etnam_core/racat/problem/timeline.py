"""A model with periods as arrays for compiled code, and its routes as columns.

A route's `arcs` are then *steps*: one for the period in which it begins, one for each link with the period in which it
is entered and its method, and one for the period in which it ends. Between steps it waits in stock.
"""

from typing import NamedTuple

import numpy as np

from etnam_core.kernel import kernel
from etnam_core.model import Incidence, Model, Needs, Role, Timing, layout_of, offered, period_count, stock_loads
from etnam_core.racat.problem.balances import fixed_entries
from etnam_core.racat.problem.network import Network, Usage
from etnam_core.racat.problem.objective import Costs
from etnam_core.racat.problem.paths import Paths


class Timeline(NamedTuple):
    """A route's *source* is a row of supplies, a row of stocks with an opening stock, or an item that plants make."""

    periods: int
    transit: np.ndarray  # [link]
    life: np.ndarray  # [commodity] its shelf life, or the count of periods
    source_node: np.ndarray
    source_commodity: np.ndarray
    offered: np.ndarray  # [period, source]
    source_row: np.ndarray  # [period, source] its own limit; -1 for a supply, which is a place
    stock_first: np.ndarray  # [node + 1] its rows of stocks are stock_row[stock_first[node]:stock_first[node + 1]]
    stock_row: np.ndarray
    stock_load: np.ndarray  # [commodity, row of stocks] what a unit takes of it; 0 if the row does not cover it
    holds: np.ndarray  # [commodity, node] whether it may wait there
    sign: np.ndarray  # [limit] with which it counts a place
    budget: int  # its limit, or -1
    fixed_start: np.ndarray  # [need + 1] as a Sparse: the entries that all its routes have
    fixed_row: np.ndarray
    fixed_value: np.ndarray
    travels: np.ndarray  # [need] whether it has routes that go anywhere,
    rests: np.ndarray  # whether it has an empty one,
    stays: np.ndarray  # and whether its goods end in stock
    stock: np.ndarray  # [need] and the rest as in the model's Needs
    period: np.ndarray
    ready: np.ndarray
    due: np.ndarray
    latest: np.ndarray


def timeline_of(model: Model, finish: int | None) -> Timeline:
    """`finish` is the last period in which a one-off demand may arrive."""
    index, needs, periods = model._index, model._needs, period_count(model)
    layout, made = layout_of(model), model._batches.outputs
    opening = np.zeros((periods, len(model.stocks)), bool)
    opening[0] = model.stocks["initial"] > 0
    by_node = np.argsort(index.stock_node, kind="stable")
    stock_load, holds = stock_loads(model), np.zeros((len(model.commodities), len(model.nodes)), bool)
    np.logical_or.at(holds.T, index.stock_node, stock_load.T > 0)
    latest, travels = needs.latest.copy(), (needs.role != Role.BATCH) & (needs.role < Role.MINIMUM)
    if finish is not None:
        latest[(needs.period < 0) & (needs.row[needs.whole()] >= 0)] = finish
    own_rows = np.r_[np.full(len(model.supplies), -1), layout.rows("initial").start + np.arange(len(model.stocks))]
    fixed_start, fixed_row, fixed_value, _ = fixed_entries(model)
    return Timeline(
        periods=periods,
        transit=model.links["transit"].clip(max=periods).astype(np.int32),
        life=model.commodities["shelf_life"].clip(max=periods).astype(np.int32),
        source_node=np.concatenate([index.supply_node, index.stock_node, made.node]),
        source_commodity=np.concatenate([index.supply_commodity, index.stock_commodity.clip(0), made.commodity]),
        offered=np.hstack([offered(model), opening, np.ones((periods, len(made.node)), bool)]),
        source_row=np.hstack([np.tile(own_rows, (periods, 1)), np.r_[layout.rows("outputs")].reshape(periods, -1)]),
        stock_first=np.searchsorted(index.stock_node[by_node], np.arange(len(model.nodes) + 1)),
        stock_row=by_node,
        stock_load=stock_load,
        holds=holds,
        sign=np.where(layout.is_minimum, -1.0, 1.0),
        budget=layout.rows("budget").start if model.budget < np.inf else -1,
        fixed_start=fixed_start,
        fixed_row=fixed_row,
        fixed_value=fixed_value,
        travels=travels,
        rests=~travels | (needs.role == Role.OPENING),
        stays=(needs.role == Role.OPENING) | (needs.role == Role.STAYING),
        stock=needs.stock.copy(),  # a view or a read-only array would have the kernels compiled again for its type
        period=needs.period.copy(),
        ready=needs.ready.copy(),
        due=needs.due.copy(),
        latest=latest,
    )


def of_needs(network: Network, needs: Needs) -> Network:
    """With the needs for its pairs. Those of one commodity, origin and first period share a search."""
    keys = needs.role == Role.STAYING, needs.stock, needs.ready, needs.origin, needs.commodity
    order = np.lexsort((needs.period, *keys)).astype(np.int32)
    search = np.zeros(len(order), np.int64)
    search[order[1:]] = np.any([np.diff(key[order]) != 0 for key in keys], axis=0).cumsum()
    pairs = {name: getattr(needs, name) for name in ("commodity", "origin", "destination")}
    return network._replace(**pairs, order=order, search=search)


@kernel
def step_of(period: int, arc: int, method: int, links: int, most: int) -> int:
    """The arc of a route's beginning and end is 2 * links. `most` is the most methods that a mode has."""
    return (period * (2 * links + 1) + arc) * most + method


def with_timing(paths: Paths, links: int, most: int) -> tuple[Paths, Timing]:
    """The paths with plain arcs for steps, and when each is entered."""
    rest, method = np.divmod(paths.arcs, most)
    period, arc = np.divmod(rest, 2 * links + 1)
    is_link, start = arc < 2 * links, paths.start - 2 * np.arange(len(paths.start))
    timing = Timing(period[paths.start[:-1]], period[paths.start[1:] - 1], period[is_link], method[is_link])
    return paths._replace(start=start, arcs=arc[is_link]), timing


def with_steps(paths: Paths, timing: Timing, links: int, most: int) -> Paths:
    """The reverse of `with_timing`. A lost link, which is -1, gives the step -1."""
    start, size = paths.start + 2 * np.arange(len(paths.start)), (2 * links + 1) * most
    steps, is_link = np.empty(start[-1], np.int64), np.ones(start[-1], bool)
    for at, period in ((start[:-1], timing.begins), (start[1:] - 1, timing.ends)):
        steps[at], is_link[at] = period.astype(np.int64) * size + 2 * links * most, False  # negative for a shortfall
    steps[is_link] = np.where(
        paths.arcs < 0, -1, timing.entered.astype(np.int64) * size + paths.arcs * most + timing.method
    )
    steps[steps > np.iinfo(np.int32).max] = -1
    return paths._replace(start=start, arcs=steps.astype(np.int32))


@kernel
def timed_columns(
    network: Network,
    time: Timeline,
    usage: Usage,
    costs: Costs,
    incidence: Incidence,
    limit: np.ndarray,
    paths: Paths,
    weight: np.ndarray,
    row_size: np.ndarray,
    spent: np.ndarray,
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """The cost, start, row and value of `Columns`. `spent` has each route's entry in the budget, or is empty."""
    demand, path_start, steps, _, source = paths
    first, counting, rule, counts = incidence
    links, nodes, supplies = len(network.link_mode), len(network.node_mode), len(network.supply_node)
    (_, modes, most, resources), periods = usage.use.shape, time.periods
    places, needs = (len(first) - 1) // periods, len(time.due)  # places in each period
    late, fixed = costs.price[periods * places :], costs.price[periods * places + needs :]
    first_resource, first_stock = links + nodes + supplies, links + nodes + supplies + resources
    cost, start = np.zeros(len(demand)), np.zeros(len(demand) + 1, np.int64)
    row, value = np.empty(len(steps) + 16, np.int32), np.empty(len(steps) + 16)
    entry_of, size = np.full(len(limit), -1), 0
    lightest, away = np.empty((periods, modes)), np.zeros((periods, resources))
    room = (periods + 1) * (2 * nodes + 2 + resources + len(time.stock_row))
    place, taken = np.empty(room, np.int64), np.empty(room)
    for route in range(len(demand)):
        d, low, high = demand[route], path_start[route], path_start[route + 1] - 1
        k, start[route + 1] = network.commodity[d], size
        is_empty, is_opening = time.rests[d] and source[route] < 0, 0 <= source[route] - supplies < len(time.stock_row)
        begins, ends = steps[low] // most // (2 * links + 1), steps[high] // most // (2 * links + 1)
        # A node counts the vehicles of its mode's method in that period, or the largest if the route has none.
        for m in range(modes):
            least = usage.load[k, m, 0]
            for j in range(1, usage.method_count[k, m]):
                least = min(least, usage.load[k, m, j])
            for t in range(begins, ends + 1):
                lightest[t, m] = least
        for at in range(low + 1, high):
            t, arc = divmod(steps[at] // most, 2 * links + 1)
            m = network.link_mode[arc >> 1]
            lightest[t, m] = usage.load[k, m, steps[at] % most]

        total, count, now, node = fixed[d], 0, begins, network.origin[d]
        if source[route] >= 0:
            node = time.source_node[source[route]]
        if 0 <= source[route] < supplies:
            place[count], taken[count] = now * places + links + nodes + source[route], 1.0
            count += 1
        if not is_empty and not is_opening:  # an opening stock is there already
            total += costs.factor[k, 0] * costs.handling[now * nodes + node]
            place[count], taken[count] = now * places + links + node, lightest[now, max(network.node_mode[node], 0)]
            count += 1
        tariffs = network.tariff_link[network.tariff_first[k] : network.tariff_first[k + 1]]
        for at in range(low + 1, 0 if is_empty else high + 1):
            t, arc = divmod(steps[at] // most, 2 * links + 1)
            stays = at == high and time.stays[d]  # so it is counted at the end of its last period too
            for waiting in range(now, t + stays):
                for each in time.stock_row[time.stock_first[node] : time.stock_first[node + 1]]:
                    place[count], taken[count] = waiting * places + first_stock + each, time.stock_load[k, each]
                    count += 1
            if at == high:
                break
            link, j = arc >> 1, steps[at] % most
            m, transit, timed = network.link_mode[link], time.transit[link], t * links + link
            toll, own = costs.term[0, timed], np.searchsorted(tariffs, link)
            if own < len(tariffs) and tariffs[own] == link:
                toll = costs.tariff[t * len(network.tariff_row) + network.tariff_row[network.tariff_first[k] + own]]
            total += costs.factor[k, 0] * toll + costs.factor[k, 1] * costs.term[1, timed]
            total += costs.factor[k, 2] * costs.term[2, timed]
            for r in range(resources):
                used = usage.work[link] * usage.use[k, m, j, r]
                if used > 0:
                    total += used * costs.price[t * places + first_resource + r]
                    for later in range(t, min(t + max(2 * transit, 1), periods)):
                        away[later, r] += used / max(2 * transit, 1)
            now, node = t + transit, network.arc_head[arc]
            total += costs.factor[k, 0] * costs.handling[now * nodes + node]
            place[count], taken[count] = t * places + link, usage.load[k, m, j]
            place[count + 1] = now * places + links + node
            taken[count + 1] = lightest[now, max(network.node_mode[node], 0)]
            count += 2
        for i in range(count):
            total += taken[i] * costs.price[place[i]]
        total += max(ends - time.due[d], 0) * late[d]
        for t in range(begins, min(2 * ends - begins + 1, periods)):
            for r in range(resources):
                if away[t, r] > 0:
                    place[count], taken[count], away[t, r] = t * places + first_resource + r, away[t, r], 0.0
                    count += 1

        entries = 2 + time.fixed_start[d + 1] - time.fixed_start[d]
        for i in range(count):
            entries += first[place[i] + 1] - first[place[i]]
        while size + entries > len(row):
            row, value = np.concatenate((row, row)), np.concatenate((value, value))
        for i in range(count):
            for at in range(first[place[i]], first[place[i] + 1]):
                r = counting[at]
                if limit[r] < np.inf and counts[k, rule[r]]:
                    size = _enter(r, time.sign[r] * taken[i], start[route], size, entry_of, row, value)
        for at in range(time.fixed_start[d], time.fixed_start[d + 1]):
            if limit[time.fixed_row[at]] < np.inf:
                size = _enter(time.fixed_row[at], time.fixed_value[at], start[route], size, entry_of, row, value)
        if source[route] >= supplies and limit[time.source_row[begins, source[route]]] < np.inf:
            size = _enter(time.source_row[begins, source[route]], 1.0, start[route], size, entry_of, row, value)
        if len(spent):
            size = _enter(time.budget, spent[route], start[route], size, entry_of, row, value)
        for at in range(start[route], size):
            row_size[row[at]] = max(row_size[row[at]], abs(value[at]) / weight[d])
        cost[route], start[route + 1] = total, size
    return cost, start, row[:size].copy(), value[:size].copy()


@kernel
def _enter(
    limit: int, entry: float, start: int, size: int, entry_of: np.ndarray, row: np.ndarray, value: np.ndarray
) -> int:
    """Add to the column that begins at `start`, which names no row twice. Return the new count of all entries."""
    if entry_of[limit] >= start:
        value[entry_of[limit]] += entry
    elif entry != 0:
        row[size], value[size], entry_of[limit] = limit, entry, size
        return size + 1
    return size


@kernel
def timed_travellable(network: Network, time: Timeline, usage: Usage, paths: Paths) -> np.ndarray:
    """Which paths are still routes of their needs. A lost need, source or step is -1."""
    demand, start, steps, _, source = paths
    links, nodes, (_, modes, most) = len(network.link_mode), len(network.node_mode), usage.load.shape
    valid, method = np.zeros(len(demand), np.bool_), np.empty(modes, np.int64)
    seen = np.full(nodes, -1)  # the step with which the period began in which a node was last visited
    for route in range(len(demand)):
        d, s, low, high = demand[route], source[route], start[route], start[route + 1] - 1
        if d < 0 or steps[low : high + 1].min() < 0:
            continue
        k, node, stock = network.commodity[d], network.origin[d], time.stock[d]
        begins, ends = steps[low] // most // (2 * links + 1), steps[high] // most // (2 * links + 1)
        if (time.rests[d] and s < 0) or not time.travels[d]:
            valid[route] = high == low + 1 and s < 0 and ends == 0
            continue
        whole = time.ready[d] <= begins <= ends <= min(time.latest[d], begins + time.life[k])
        whole &= s == len(network.supply_node) + stock if stock >= 0 else (s >= 0) == (node < 0)
        whole &= ends == min(begins + time.life[k], time.periods - 1) if time.stays[d] else ends >= time.period[d]
        if whole and s >= 0:
            whole, node = time.offered[begins, s] and time.source_commodity[s] == k, time.source_node[s]
        now, since = begins, low
        method[:] = -1
        for at in range(low + 1, high + 1 if whole else 0):
            t, arc = divmod(steps[at] // most, 2 * links + 1)
            whole = now <= t <= ends and (time.holds[k, node] or (t == now and (at < high or not time.stays[d])))
            if not whole or at == high:
                break
            if t > now:
                method[:], since = -1, at
            seen[node], link, j = since, arc >> 1, steps[at] % most
            m = network.link_mode[link]
            whole = (
                network.arc_head[arc ^ 1] == node
                and (at == low + 1 or network.through[node])
                and not (arc & 1 and network.directed[link])
                and network.allowed[k, network.link_rule[link]]
                and j < usage.method_count[k, m]
                and (method[m] == j or method[m] < 0)
                and (time.transit[link] > 0 or seen[network.arc_head[arc]] != since)
            )
            if not whole:
                break
            method[m], now, node = j, t + time.transit[link], network.arc_head[arc]
            if now > t:
                method[:], since = -1, at + 1
        valid[route] = whole and (time.stays[d] or node == network.destination[d])
    return valid
