"""A shortfall penalty is in the objective's unit, so a change to min-time turns money into hours."""

import numpy as np

from etnam_core.errors import InputError
from etnam_core.model.contents import Contents
from etnam_core.model.index import Index, index_of
from etnam_core.model.needs import SHARES
from etnam_core.model.periods import scheduled
from etnam_core.model.rates import rates_of
from etnam_core.model.recipes import batches_of

_MOST_DISTANCES = 4_000_000  # held at once


def has_penalties(model: Contents) -> bool:
    return any((table["shortfall_penalty"] > 0).any() for table in (model.demands, model.commodities))


def check_penalties(model: Contents) -> bool:
    """For a model that was written for another objective than min-time. Returns whether it took a search.

    Raises InputError if a penalty is below its pair's quickest trip, which would leave the pair with nothing.
    """
    if not has_penalties(model):
        return False
    index, amount = index_of(model), model.demands["amount"]
    rates, commodity, pairs = rates_of(model, index), index.demand_commodity, len(amount)
    # A commodity's open pairs share one amount and one penalty, so the quickest of them counts.
    group = np.where(np.isnan(amount), pairs + commodity, np.arange(pairs))
    wanted = np.append(_ever(model, "demands", "amount"), _ever(model, "commodities", "open_amount"))[group]
    penalty, weight, is_open = rates.penalty[group], rates.weight[commodity], _ever(model, "links", "capacity")
    # A penalty of 0 means the same in any unit, and no trip takes longer than all the links together.
    doubtful = wanted & (penalty > 0) & (penalty < weight * rates.hours[is_open].sum())
    kinds: dict[bytes, list[int]] = {}
    for k in np.unique(commodity[doubtful]):
        usable = index.allowed[k, index.link_rule] & (rates.method_count[k, index.link_mode] > 0) & is_open
        kinds.setdefault(usable.tobytes(), []).append(k)
    for links, alike in kinds.items():
        rows = np.flatnonzero(doubtful & np.isin(commodity, alike))
        hours = np.where(np.frombuffer(links, bool), rates.hours, np.inf)
        highest = np.where(model.fair_shares & ~np.isnan(amount[rows]), SHARES, 1) * penalty[rows]
        enough = highest / weight[rows] * (1 + 1e-9)
        trips = _trips(model, index, hours, rows, enough)
        slow = np.flatnonzero(np.isfinite(trips) & ~np.isin(group[rows], group[rows[trips <= enough]]))
        if len(slow):
            at = slow[trips[slow].argmin()]
            raise _refusal(model, rows[at], penalty[rows[at]], trips[at], weight[rows[at]])
    return bool(kinds)


def _ever(model: Contents, table: str, column: str) -> np.ndarray:
    """[row] whether the number is above 0 in some period."""
    return scheduled(model, table, column).max(axis=0) > 0


def _trips(model: Contents, index: Index, hours: np.ndarray, rows: np.ndarray, enough: np.ndarray) -> np.ndarray:
    """The hours of these demands' quickest trips, or of some trip if that takes no more than `enough`.

    The search ends early, with the others left at infinity, once a fixed pair is found to take more.
    """
    from scipy.sparse import csr_array  # slow to load
    from scipy.sparse.csgraph import dijkstra

    # Arcs leave a node that cannot be passed from a copy of it, and each commodity has a node before its supplies.
    count, size = len(model.nodes), 2 * len(model.nodes) + len(model.commodities)
    exits, back = np.where(model.nodes["through"], 0, count) + np.arange(count), ~model.links["directed"]
    stocked, opening = _ever(model, "supplies", "amount"), model.stocks["initial"] > 0
    made = batches_of(model, index).outputs  # the hours of their inputs could only add to a trip
    running = np.unique(made.item[_ever(model, "plants", "capacity")[made.plant]])
    whose = index.supply_commodity[stocked], index.stock_commodity[opening].clip(0), made.commodity[running]
    roots = 2 * count + np.concatenate(whose)
    stocks = np.concatenate([index.supply_node[stocked], index.stock_node[opening], made.node[running]])
    tails = np.concatenate([exits[index.link_from], exits[index.link_to[back]], roots, roots])
    heads = np.concatenate([index.link_to, index.link_from[back], stocks, exits[stocks]])
    lengths = np.concatenate([hours, hours[back], np.zeros(2 * len(stocks))])
    arcs = np.argsort(lengths)[: np.isfinite(lengths).sum()]
    arcs = arcs[np.unique(tails[arcs] * size + heads[arcs], return_index=True)[1]]  # parallel arcs would be added up
    graph = csr_array((lengths[arcs], (tails[arcs], heads[arcs])), shape=(size, size))
    origin, ends = index.demand_origin[rows], index.demand_destination[rows]
    starts = np.where(origin < 0, 2 * count + index.demand_commodity[rows], exits[origin])

    # Two searches give each pair a trip by way of the busiest node, which mostly is quick enough.
    hub = np.minimum(*(np.bincount(side[arcs], minlength=size) for side in (tails, heads))).argmax()
    trips = dijkstra(graph.T, indices=hub)[starts] + dijkstra(graph, indices=hub)[ends]
    sources, step = np.unique(starts[trips > enough]), max(_MOST_DISTANCES // size, 1)
    is_fixed = ~np.isnan(model.demands["amount"][rows])
    for first in range(0, len(sources), step):
        batch = sources[first : first + step]
        own = np.isin(starts, batch)
        trips[own] = dijkstra(graph, indices=batch)[np.searchsorted(batch, starts[own]), ends[own]]
        if (slow := own & is_fixed & (trips > enough) & (trips < np.inf)).any():
            return np.where(slow, trips, np.inf)
    return trips


def _refusal(model: Contents, row: int, penalty: float, hours: float, weight: float) -> InputError:
    commodity, origin, destination = (model.demands[name][row] for name in ("commodity", "origin", "destination"))
    own = not np.isnan(model.demands["shortfall_penalty"][row])
    place = f"demands '{commodity}:{origin}>{destination}'" if own else f"commodities {commodity!r}"
    trip = f"{hours:.12g} hours" + f" at a weight of {weight:.12g}" * bool(weight != 1)
    beyond = " beyond the minimum" * bool(_ever(model, "demands", "minimum")[row])
    return InputError.at(
        f"{place}, column shortfall_penalty",
        f"min-time reads {penalty:.12g} as hours, not money, and the quickest trip from {origin or 'a supply'} to "
        f"{destination} takes {trip}, so nothing would be delivered there{beyond}. Raise the penalty above "
        f'{hours * weight:.12g} or leave it blank; if it is meant as hours, put objective = "min-time" in model.toml',
    )
