"""What an arc costs a commodity by its best method, and which methods a whole route does best with.

`charge` is what a unit of load pays at each link, node, supply and resource, in that order.
"""

import numpy as np

from etnam_core.kernel import kernel
from etnam_core.model import Incidence
from etnam_core.racat import tolerances as tol
from etnam_core.racat.problem import Costs, Network, Usage, charges


def arc_lengths(
    network: Network, usage: Usage, costs: Costs, incidence: Incidence, duals: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """[commodity, position in Network.out_arc] each arc's price by its best method; and which places have a dual."""
    length, charged = np.empty((len(usage.load), len(network.out_arc))), np.zeros(len(incidence.first) - 1, bool)
    for k in range(len(length)):
        length[k], _, charge = commodity_lengths(network, usage, costs, incidence, duals, k)
        charged |= charge > costs.price
    return length, charged


def commodity_lengths(
    network: Network, usage: Usage, costs: Costs, incidence: Incidence, duals: np.ndarray, k: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """For commodity k by its best methods: each arc's price, that of entering each node, and each place's charge."""
    _, modes, most = usage.load.shape
    rate, worthwhile = np.zeros((modes, most)), np.zeros((modes, most), bool)
    length, entry = np.empty(len(network.out_arc)), np.zeros(len(network.through))
    charge = np.empty(len(incidence.first) - 1)
    charges(incidence, costs.price, duals, k, charge)
    rate_methods(usage, charge, k, np.ones(modes, bool), rate, worthwhile)
    measure(network, usage, costs, charge, k, rate, worthwhile, length, entry)
    return length, entry, charge


@kernel
def priced_modes(network: Network, charge: np.ndarray, priced: np.ndarray) -> None:
    """Mark the modes on which a vehicle's payload matters, because one of their links or nodes has a charge."""
    links = len(network.link_mode)
    priced[:] = False
    for link in range(links):
        if charge[link] > 0:
            priced[network.link_mode[link]] = True
    for node in range(len(network.node_mode)):
        if charge[links + node] > 0 and network.node_mode[node] >= 0:
            priced[network.node_mode[node]] = True


@kernel
def rate_methods(
    usage: Usage, charge: np.ndarray, k: int, priced: np.ndarray, rate: np.ndarray, worthwhile: np.ndarray
) -> None:
    """Each method's resource cost for a unit of work, and whether some route could do best with it."""
    use, load = usage.use, usage.load
    resources = use.shape[3]
    for m in range(len(priced)):
        offered = usage.method_count[k, m]
        for j in range(offered):
            rate[m, j] = 0.0
            for r in range(resources):
                rate[m, j] += use[k, m, j, r] * charge[len(charge) - resources + r]
        for j in range(rate.shape[1]):
            worthwhile[m, j] = j < offered
            for other in range(offered):
                if other == j or rate[m, other] > rate[m, j] or (priced[m] and load[k, m, other] > load[k, m, j]):
                    continue
                if (rate[m, other], load[k, m, other], other) < (rate[m, j], load[k, m, j], j):
                    worthwhile[m, j] = False
        # A route's price is linear in rate and load, so a method above the line between two others is never best.
        for j in range(offered):
            for a in range(offered if worthwhile[m, j] else 0):
                for b in range(offered if worthwhile[m, a] and rate[m, a] < rate[m, j] else 0):
                    if worthwhile[m, b] and rate[m, j] < rate[m, b]:
                        along = (rate[m, j] - rate[m, a]) / (rate[m, b] - rate[m, a])
                        line = (1 - along) * load[k, m, a] + along * load[k, m, b]
                        worthwhile[m, j] &= load[k, m, j] <= line * (1 + tol.ROUNDING)


@kernel
def measure(
    network: Network,
    usage: Usage,
    costs: Costs,
    charge: np.ndarray,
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
    by_toll, by_hours, by_length = costs.factor[k, 0], costs.factor[k, 1], costs.factor[k, 2]
    nodes = len(node_mode)
    for node in range(nodes):
        entry[node] = 0.0
        if charge[links + node] > 0:
            m = max(node_mode[node], 0)
            least = np.inf
            for j in range(most):
                if open_to[m, j]:
                    least = min(least, load[m, j])
            if least < np.inf:
                entry[node] = least * charge[links + node]
    for twin in range(len(network.twin_of)):
        entry[nodes + twin] = entry[network.twin_of[twin]]
    lowest = np.empty(len(rate))
    for m in range(len(rate)):
        lowest[m] = np.inf
        for j in range(most):
            if open_to[m, j]:
                lowest[m] = min(lowest[m], rate[m, j])
    by_link, tolls, hours, lengths = charge.copy(), term[0], term[1], term[2]  # a supply's arc costs its charge
    if network.tariff_first[k] < network.tariff_first[k + 1]:
        tolls = tolls.copy()
        for at in range(network.tariff_first[k], network.tariff_first[k + 1]):
            tolls[network.tariff_link[at]] = costs.tariff[network.tariff_row[at]]
    for link in range(links):
        m = np.uint32(link_mode[link])
        least = lowest[m] * work[link]
        if lowest[m] == np.inf or not allowed[np.uint32(link_rule[link])]:
            least = np.inf
        elif charge[link] > 0:
            least = np.inf
            for j in range(most):
                if open_to[m, j]:
                    least = min(least, rate[m, j] * work[link] + load[m, j] * charge[link])
        by_link[link] = least + by_toll * tolls[link] + by_hours * hours[link] + by_length * lengths[link]
    for at in range(len(length)):
        length[at] = by_link[np.uint32(out_arc[at] >> 1)] + entry[out_head[at]] + tol.FREE_STEP


@kernel
def choose(
    network: Network,
    usage: Usage,
    charge: np.ndarray,
    k: int,
    rate: np.ndarray,
    open_to: np.ndarray,
    origin: int,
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
            m, work, paid = network.link_mode[link], usage.work[link], charge[link]
        else:
            node = network.arc_head[path[step - len(path)]] if step < 2 * len(path) else origin
            m, work, paid = max(network.node_mode[node], 0), 0.0, charge[links + node]
            if paid == 0:
                continue
        least = np.inf
        for j in range(most):
            if open_to[m, j]:
                least = min(least, rate[m, j] * work + load[m, j] * paid)
        if least < np.inf:
            sums[0, m] += work
            sums[1, m] += paid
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
