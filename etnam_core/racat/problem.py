"""A model as the arrays that RACAT works on.

A *limit* is a link, node or resource, numbered in that order. A *group* is a set of routes whose flows add up to an
amount: a fixed pair, numbered by its row, or a commodity's open pairs, numbered after the rows of demands.
"""

from typing import NamedTuple

import numpy as np

from etnam_core.model.model import Model


class Network(NamedTuple):
    """What depends on names and flags alone. An arc is 2 * link, plus 1 against the link's direction."""

    first: np.ndarray  # [node + 1] the arcs that leave a node are out_arc[first[node]:first[node + 1]]
    out_arc: np.ndarray
    out_tail: np.ndarray
    out_head: np.ndarray
    arc_head: np.ndarray  # [arc]; its tail is arc_head[arc ^ 1]
    directed: np.ndarray
    link_mode: np.ndarray
    link_rule: np.ndarray
    allowed: np.ndarray
    node_mode: np.ndarray
    through: np.ndarray
    commodity: np.ndarray  # [demand]
    origin: np.ndarray
    destination: np.ndarray
    order: np.ndarray  # demands, by commodity and then origin
    search: np.ndarray  # [demand] the same number for pairs of one commodity and origin, counting from 0


class Usage(NamedTuple):
    """What a unit of flow takes of the limits."""

    limit: np.ndarray  # inf when unlimited
    work: np.ndarray
    method_count: np.ndarray
    load: np.ndarray
    use: np.ndarray


class Costs(NamedTuple):
    """A unit of commodity k pays factor[k] @ term[:, link] on a link, and `price` for each unit of resource."""

    term: np.ndarray  # [2, link]
    factor: np.ndarray  # [commodity, 2]
    price: np.ndarray  # [resource]


class Problem:
    def __init__(self, model: Model) -> None:
        rates = model._rates
        self.model = model
        self.network = network = model._index.derive(_network, model)
        self.limit = np.concatenate([model.links["capacity"], model.nodes["capacity"], model.resources["inventory"]])
        self.usage = Usage(self.limit, rates.work, rates.method_count, rates.load, rates.use)
        self.costs = _costs(model)
        self.no_costs = self.costs._replace(
            factor=np.zeros_like(self.costs.factor), price=np.zeros_like(self.costs.price)
        )
        self.max_flow = model.objective == "max-flow"

        amount = model.demands["amount"]
        pairs = len(amount)
        is_open = np.isnan(amount) & (not self.max_flow)
        commodity = np.concatenate([network.commodity, np.arange(len(model.commodities), dtype=np.int32)])
        self.group = np.where(is_open, pairs + network.commodity, np.arange(pairs)).astype(np.int32)
        self.exists = np.zeros(len(commodity), bool)
        self.exists[self.group] = True
        self.weight = rates.weight[commodity]
        if self.max_flow:
            self.amount = np.zeros(len(commodity))
            self.penalty = np.full(len(commodity), np.nan)
        else:
            self.amount = np.where(self.exists, np.concatenate([amount, model.commodities["open_amount"]]), 0.0)
            self.penalty = model.commodities["shortfall_penalty"][commodity]
        self.must = np.isnan(self.penalty)  # falling short here makes the model infeasible

    def rates(self, costs: Costs) -> tuple[np.ndarray, ...]:
        """Everything but the duals that a route's price grows with."""
        return *costs, self.usage.work, self.usage.load, self.usage.use, -self.usage.method_count


def _costs(model: Model) -> Costs:
    rates = model._rates
    zero = np.zeros(len(model.commodities))
    price = np.zeros(len(model.resources))
    toll = model.links["toll"]
    if model.objective == "min-time":
        term, factor = (toll, rates.hours), (zero, rates.weight)
    elif model.objective == "max-flow":
        # The tie-break among the largest flows. With no work anywhere all tie, and short routes are found sooner.
        term, factor = (toll, rates.work if rates.work.any() else np.ones_like(toll)), (zero, rates.weight)
    else:
        price = model.resources["price"].copy()
        if model.objective == "mixed":
            term, factor = (toll, rates.hours), (rates.weight, model.commodities["time_value"])
        else:
            term, factor = (toll, rates.work), (rates.weight, zero)
    return Costs(np.stack(term), np.column_stack(factor), price)


def _network(model: Model) -> Network:
    index = model._index
    directed = model.links["directed"].copy()
    arc_head = np.column_stack([index.link_to, index.link_from]).ravel()
    usable = np.flatnonzero(np.column_stack([np.ones_like(directed), ~directed]).ravel())
    tail = arc_head[usable ^ 1]
    out_arc = usable[np.argsort(tail, kind="stable")].astype(np.int32)
    first = np.concatenate([[0], np.cumsum(np.bincount(tail, minlength=len(model.nodes)))]).astype(np.int32)
    source = index.demand_commodity.astype(np.int64) * len(model.nodes) + index.demand_origin
    return Network(
        first,
        out_arc,
        arc_head[out_arc ^ 1].astype(np.uint32),
        arc_head[out_arc].astype(np.uint32),
        arc_head,
        directed,
        index.link_mode,
        index.link_rule,
        index.allowed,
        index.node_mode,
        model.nodes["through"].copy(),
        index.demand_commodity,
        index.demand_origin,
        index.demand_destination,
        np.lexsort((index.demand_origin, index.demand_commodity)).astype(np.int32),
        np.unique(source, return_inverse=True)[1],
    )
