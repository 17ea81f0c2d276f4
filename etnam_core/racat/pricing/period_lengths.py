"""The lengths for the search through periods: what each link, node, stock and source costs in each period."""

from typing import NamedTuple

import numpy as np

from etnam_core.kernel import kernel
from etnam_core.model import Incidence
from etnam_core.racat import tolerances as tol
from etnam_core.racat.problem import Costs, Network, Timeline, Usage, charges


class Lengths(NamedTuple):
    """What a unit of one commodity pays, at the present duals."""

    link: np.ndarray  # [period, link, method]
    least: np.ndarray  # [period, link] by its best method
    node: np.ndarray  # [period, node] for a unit of load
    handling: np.ndarray  # [period, node] for a unit
    hold: np.ndarray  # [period, node] inf where it cannot wait
    source: np.ndarray  # [period, source] inf where it is not on offer
    floor: np.ndarray  # [link] the least in any period, or 0 if that is more
    rebate: float  # the most that all the negative lengths could take off a route's price


@kernel
def lengths_at(
    network: Network, time: Timeline, usage: Usage, costs: Costs, incidence: Incidence, duals: np.ndarray, k: int
) -> Lengths:
    links, nodes, supplies = len(network.link_mode), len(network.node_mode), len(network.supply_node)
    (_, modes, most, resources), periods = usage.use.shape, time.periods
    places, first_resource = (len(incidence.first) - 1) // periods, links + nodes + supplies
    dual = np.empty(periods * places)
    charges(incidence, np.zeros(len(dual)), duals * time.sign, k, dual)
    length, least = np.full((periods, links, most), np.inf), np.full((periods, links), np.inf)
    node, hold = np.empty((periods, nodes)), np.full((periods, nodes), np.inf)
    source, floor = np.full(time.offered.shape, np.inf), np.full(links, np.inf)
    handling, rebate = costs.factor[k, 0] * costs.handling.reshape(periods, nodes), 0.0
    paid, scarce = np.zeros((periods, modes, most)), np.zeros((periods, modes, most))  # for a unit of work
    for t in range(periods):
        for m in range(modes):
            for j in range(most):
                for r in range(resources):
                    paid[t, m, j] += usage.use[k, m, j, r] * costs.price[t * places + first_resource + r]
                    scarce[t, m, j] += usage.use[k, m, j, r] * dual[t * places + first_resource + r]
    tariff = np.full(links, -1)
    for at in range(network.tariff_first[k], network.tariff_first[k + 1]):
        tariff[network.tariff_link[at]] = network.tariff_row[at]
    for t in range(periods):
        price, charge = costs.price[t * places :], dual[t * places :]
        for link in range(links):
            m, transit, timed = network.link_mode[link], time.transit[link], t * links + link
            if t + transit >= periods or not network.allowed[k, network.link_rule[link]]:
                continue
            toll = costs.term[0, timed]
            if tariff[link] >= 0:
                toll = costs.tariff[t * len(network.tariff_row) + tariff[link]]
            fixed = costs.factor[k, 0] * toll + costs.factor[k, 1] * costs.term[1, timed]
            fixed += costs.factor[k, 2] * costs.term[2, timed] + tol.FREE_STEP
            for j in range(usage.method_count[k, m]):
                rate = scarce[t, m, j]
                if transit:
                    for away in range(t + 1, min(t + 2 * transit, periods)):
                        rate += scarce[away, m, j]
                    rate /= 2 * transit
                own = usage.work[link] * (paid[t, m, j] + rate) + usage.load[k, m, j] * (price[link] + charge[link])
                length[t, link, j] = fixed + own
                least[t, link] = min(least[t, link], fixed + own)
            floor[link], rebate = min(floor[link], max(least[t, link], 0.0)), rebate - min(least[t, link], 0.0)
        for v in range(nodes):
            node[t, v] = price[links + v] + charge[links + v]
            if time.holds[k, v]:
                hold[t, v] = tol.FREE_STEP
                for each in time.stock_row[time.stock_first[v] : time.stock_first[v + 1]]:
                    place = first_resource + resources + each
                    hold[t, v] += time.stock_load[k, each] * (price[place] + charge[place])
            rebate -= min(hold[t, v], 0.0) + (node[t, v] * usage.load[k].max() if node[t, v] < 0 else 0.0)
        for s in range(len(time.source_node)):
            if time.offered[t, s] and time.source_commodity[s] == k:
                place = links + nodes + s
                source[t, s] = price[place] + charge[place] if s < supplies else duals[time.source_row[t, s]]
    return Lengths(length, least, node, handling, hold, source, floor, rebate)
