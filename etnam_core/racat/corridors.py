"""Surveys a solved network for the arcs near its cheapest routes, which are all that a slightly changed one needs."""

import numpy as np

from etnam_core.racat.problem import Costs, Network, Usage
from etnam_core.racat.search import Corridors, arc_lengths, distances

_MOST_ENTRIES = 5_000_000
_LEAST_ARCS = 50  # so that a small network is searched the same way as a large one
_BANDS = 2.0 ** np.arange(-12, 1)  # of detours, as shares of the dearest price

NO_CORRIDORS = Corridors(
    length=np.zeros((0, 0)),
    price=np.zeros(0),
    priced=np.zeros(0, bool),
    first=np.zeros(1, np.int64),
    arc=np.zeros(0, np.uint32),
    detour=np.zeros(0),
    width=np.zeros(0),
)


def survey(network: Network, usage: Usage, costs: Costs, duals: np.ndarray, price: np.ndarray) -> Corridors:
    """Any `price` gives right answers. The corridors serve best if it is what each pair pays."""
    arcs, nodes, searches = len(network.out_arc), len(network.through), int(network.search.max(initial=-1)) + 1
    if not arcs or not searches or len(usage.load) * arcs > _MOST_ENTRIES:
        return NO_CORRIDORS
    most = min(max(arcs // 3, _LEAST_ARCS), _MOST_ENTRIES // searches)
    lengths, price = arc_lengths(network, usage, costs, duals), np.where(price < np.inf, price, 0.0)
    tail, head = network.out_tail, network.out_head
    by_head = np.argsort(head, kind="stable")
    first = np.searchsorted(head[by_head], np.arange(nodes + 1)).astype(np.int32)
    backward = network._replace(first=first, out_head=tail[by_head])
    passable = network.through[tail]

    kept, detours, width = [], [], np.full(searches, np.inf)
    for search, pairs in enumerate(np.split(network.order, np.flatnonzero(np.diff(network.search[network.order])) + 1)):
        origin = network.origin[pairs[0]]
        length = np.where(passable | (tail == origin), lengths[network.commodity[pairs[0]]], np.inf)
        starts, ends = np.full((2, nodes), np.inf)
        starts[origin] = 0.0
        np.minimum.at(ends, network.destination[pairs], -price[pairs])
        before = distances(network, length, starts)[tail]
        detour = before + length + distances(backward, length[by_head], ends)[head]
        if most < arcs:
            width[search] = np.partition(detour, most)[most]
        near = np.flatnonzero(detour < width[search])
        # Within a band the arcs run outward from the origin, so that a few sweeps settle them.
        near = near[np.lexsort((before[near], np.searchsorted(_BANDS * price[pairs].max(), detour[near])))]
        kept.append(near.astype(np.uint32))
        detours.append(np.minimum.accumulate(detour[near][::-1])[::-1])
    priced = (duals[network.out_arc >> 1] > 0) | (duals[len(network.link_mode) + head] > 0)
    first = np.cumsum([0, *map(len, kept)], dtype=np.int64)
    return Corridors(lengths, price, priced, first, np.concatenate(kept), np.concatenate(detours), width)
