"""The network as arrays for compiled code, and what a unit of flow takes on it."""

from typing import NamedTuple

import numpy as np

from etnam_core.model import Model, layout_of


class Network(NamedTuple):
    """What depends on names and flags alone. An arc is 2 * link, plus 1 against the link's direction.

    The graph that is searched has more nodes than the model. Each commodity with supplies has a *root*, with an arc to
    each of them, which is numbered as twice the supply's place. A supply at a node that cannot be passed also has an
    arc to a *twin* of that node, which has its exits and can be passed. No route that leaves the search names these.
    """

    first: np.ndarray  # [graph node + 1] the arcs that leave a node are out_arc[first[node]:first[node + 1]]
    out_arc: np.ndarray
    out_tail: np.ndarray
    out_head: np.ndarray
    through: np.ndarray  # [graph node]
    twin_of: np.ndarray  # the twins follow the model's nodes, and the roots follow the twins
    arc_head: np.ndarray  # [arc]; its tail is arc_head[arc ^ 1]
    directed: np.ndarray
    link_mode: np.ndarray
    link_rule: np.ndarray
    allowed: np.ndarray
    node_mode: np.ndarray
    supply_node: np.ndarray
    tariff_first: np.ndarray  # [commodity + 1] its tariffs, in the order of their links
    tariff_link: np.ndarray
    tariff_row: np.ndarray
    commodity: np.ndarray  # [demand]
    origin: np.ndarray  # a root, if it is served from supplies
    destination: np.ndarray
    order: np.ndarray  # demands, by commodity and then origin
    search: np.ndarray  # [demand] the same number for pairs of one commodity and origin, counting from 0


class Usage(NamedTuple):
    """As in the model's `Rates`."""

    work: np.ndarray  # [link]
    method_count: np.ndarray  # [commodity, mode]
    load: np.ndarray  # [commodity, mode, method]
    use: np.ndarray  # [commodity, mode, method, resource]


def network_of(model: Model) -> Network:
    index, nodes = model._index, len(model.nodes)
    directed, through = model.links["directed"].copy(), model.nodes["through"]
    arc_head = np.column_stack([index.link_to, index.link_from]).ravel()
    arc = np.flatnonzero(np.column_stack([np.ones_like(directed), ~directed]).ravel())
    tail, head = arc_head[arc ^ 1], arc_head[arc]

    twin_of = np.unique(index.supply_node[~through[index.supply_node]])
    twin = np.full(nodes, -1)
    twin[twin_of] = nodes + np.arange(len(twin_of))
    supplied = np.union1d(index.supply_commodity, index.demand_commodity[index.demand_origin < 0])
    root = np.full(len(model.commodities), -1, np.int32)
    root[supplied] = nodes + len(twin_of) + np.arange(len(supplied))
    supply_arc = 2 * (layout_of(model).first_place["supplies"] + np.arange(len(model.supplies)))
    roots, exits, twinned = root[index.supply_commodity], twin[tail] >= 0, twin[index.supply_node] >= 0
    arc = np.concatenate([arc, arc[exits], supply_arc, supply_arc[twinned]])
    head = np.concatenate([head, head[exits], index.supply_node, twin[index.supply_node[twinned]]])
    tail = np.concatenate([tail, twin[tail[exits]], roots, roots[twinned]])
    through = np.concatenate([through, np.ones(len(twin_of) + len(supplied), bool)])

    by_tail, tariffs = np.argsort(tail, kind="stable"), np.lexsort((index.tariff_link, index.tariff_commodity))
    origin = np.where(index.demand_origin < 0, root[index.demand_commodity], index.demand_origin)
    return Network(
        first=_starts(tail, len(through)),
        out_arc=arc[by_tail].astype(np.int32),
        out_tail=tail[by_tail].astype(np.uint32),
        out_head=head[by_tail].astype(np.uint32),
        through=through,
        twin_of=twin_of,
        arc_head=arc_head,
        directed=directed,
        link_mode=index.link_mode,
        link_rule=index.link_rule,
        allowed=index.allowed,
        node_mode=index.node_mode,
        supply_node=index.supply_node,
        tariff_first=_starts(index.tariff_commodity, len(model.commodities)),
        tariff_link=index.tariff_link[tariffs],
        tariff_row=tariffs,
        commodity=index.demand_commodity,
        origin=origin,
        destination=index.demand_destination,
        order=np.lexsort((origin, index.demand_commodity)).astype(np.int32),
        search=np.unique(index.demand_commodity.astype(np.int64) * len(through) + origin, return_inverse=True)[1],
    )


def without_untimed(network: Network, model: Model) -> Network:
    """Where hours count, a closed link that has none admits no commodity, or its price would be an instant link's."""
    if not model._objective.needs_hours or not (untimed := np.isnan(model._rates.hours)).any():
        return network
    link_rule = network.link_rule.copy()
    link_rule[untimed] = network.allowed.shape[1]
    return network._replace(link_rule=link_rule, allowed=np.pad(network.allowed, ((0, 0), (0, 1))))


def _starts(owner: np.ndarray, owners: int) -> np.ndarray:
    return np.concatenate([[0], np.cumsum(np.bincount(owner, minlength=owners))]).astype(np.int32)
