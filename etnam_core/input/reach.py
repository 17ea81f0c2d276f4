"""Where each commodity can get to from its origins."""

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import breadth_first_order, connected_components

from etnam_core.model.model import Model


def usable_links(model: Model) -> np.ndarray:
    """[commodity, link]: whether the link admits the commodity."""
    index = model._index
    return index.allowed[:, index.link_rule] & (model._rates.method_count[:, index.link_mode] > 0)


def reach(model: Model, usable: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Whether each demand has a path over the usable links, and whether any commodity gets to each node."""
    index, count = model._index, len(model.nodes)
    # Arcs leave a node that cannot be passed from a copy of it, which nothing enters.
    exit_of = np.where(model.nodes["through"], 0, count) + np.arange(count)
    alike: dict[bytes, list[int]] = {}
    for commodity, links in enumerate(usable):
        alike.setdefault(links.tobytes(), []).append(commodity)
    served, reached = np.zeros(len(model.demands), bool), np.zeros(2 * count, bool)
    for commodities in alike.values():
        forward = usable[commodities[0]]
        back = forward & ~model.links["directed"]
        tails = np.concatenate([index.link_from[forward], index.link_to[back]])
        heads = np.concatenate([index.link_to[forward], index.link_from[back]])
        graph = csr_array((np.ones(len(tails)), (exit_of[tails], heads)), (2 * count, 2 * count))
        rows = np.flatnonzero(np.isin(index.demand_commodity, commodities))
        # The origins of one strongly connected part all reach the same nodes.
        parts = connected_components(graph, connection="strong")[1][exit_of[index.demand_origin[rows]]]
        order = np.argsort(parts, kind="stable")
        for group in np.split(rows[order], np.flatnonzero(np.diff(parts[order])) + 1) if len(rows) else ():
            found = np.zeros(2 * count, bool)
            found[breadth_first_order(graph, exit_of[index.demand_origin[group[0]]], return_predecessors=False)] = True
            served[group] = found[index.demand_destination[group]]
            reached |= found
    return served, reached[:count] | reached[count:]


def pieces(model: Model, nodes: np.ndarray) -> list[np.ndarray]:
    """The marked nodes, in groups that links join, the largest first."""
    index = model._index
    inner = nodes[index.link_from] & nodes[index.link_to]
    graph = csr_array((np.ones(inner.sum()), (index.link_from[inner], index.link_to[inner])), (len(nodes),) * 2)
    labels, groups = connected_components(graph, directed=False)[1], dict[int, list[int]]()
    for node in np.flatnonzero(nodes).tolist():
        groups.setdefault(labels[node], []).append(node)
    return sorted(map(np.array, groups.values()), key=len, reverse=True)
