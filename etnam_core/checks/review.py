"""The mistakes that leave a model valid and its answer wrong, after chapter 6 of the 1971 manual."""

from collections.abc import Hashable, Iterator
from itertools import islice
from typing import NamedTuple

import numpy as np

from etnam_core.checks.in_time import Arrivals, demands_out_of_time, untimely
from etnam_core.checks.reach import Reach, any_source, open_places, pieces, usable_links
from etnam_core.errors import Problem, abridged
from etnam_core.model import MOST_WARNINGS_ALIKE, TRANSFER_NAME, Model, Plan, productivity, scheduled
from etnam_core.model.contents import once_per_model

_OUT_OF_LINE = 50  # times; a mistake of two decimal places is 100


def review(model: Model, pairs: bool = True) -> list[Problem]:
    """Without `pairs`, it leaves the slowest check to `review_pairs`."""
    # Most variants of a model have the same paths, and every solve asks.
    paths = _review_paths(model, True) if pairs else model._index.derive(_review_paths, model, *_bear_on_paths(model))
    return [*paths, *_first_few({"productivities out of line": _odd_productivities(model)}), *review_objective(model)]


def _bear_on_paths(model: Model) -> list[Hashable]:
    """All that `_review_paths` reads of the model's numbers, when it leaves out the pairs."""
    (inputs, outputs, _), held = model._batches, scheduled(model, "stocks", "minimum").any(axis=0)
    goods = [part for side in (inputs, outputs) for part in (side.plant, side.item, side.commodity, side.node)]
    parts = model._rates.method_count, model.stocks["initial"] > 0, held, *goods
    return [frozenset(_transfer_modes(model)), *(part.tobytes() for part in parts)]


def _review_paths(model: Model, pairs: bool = False) -> list[Problem]:
    usable, touches = usable_links(model), model._index.derive(_modes_at_nodes, model)
    transfers, reach = _transfer_modes(model), Reach(model, usable)
    checks = {
        "pairs with no path": _pairs_with_no_path(model, usable, reach) if pairs else iter(()),
        "supplies with no path": _supplies_with_no_path(model, reach),
        "plants with no input": _plants_with_no_input(model, reach),
        "parts that nothing reaches": _parts_not_reached(model, reach),
        "modes with no transfer": _modes_apart(model, touches),
        "ports that cargo can pass": _open_ports(model, usable, touches, transfers),
    }
    return _first_few(checks)


def review_pairs(model: Model, plan: Plan) -> list[Problem]:
    """The pairs with no path. A plan that gives each pair some flow spares the search."""
    needs = model._needs
    if np.bincount(plan.demand, plan.flow, len(needs.row))[needs.row >= 0].all():
        return []
    usable = usable_links(model)
    return _first_few({"pairs with no path": _pairs_with_no_path(model, usable, Reach(model, usable))})


def pathless_demands(model: Model) -> np.ndarray:
    """The needs that no route can serve, whatever the capacities."""
    if model.periods:
        return np.flatnonzero(untimely(model, Arrivals(model, closed=False).possible()))
    return np.flatnonzero(~Reach(model, usable_links(model)).demands())


def review_objective(model: Model) -> list[Problem]:
    """The part of `review` that depends on the objective."""
    transfers = _transfer_modes(model)
    return _first_few({"modes with free transport": _free_transport(model, usable_links(model), transfers)})


def _first_few(checks: dict[str, Iterator[Problem]]) -> list[Problem]:
    problems: list[Problem] = []
    for kind, found in checks.items():
        problems += islice(found, MOST_WARNINGS_ALIKE)
        if more := sum(1 for _ in found):
            problems.append(Problem("", f"and {more:,} more {kind}"))
    return problems


class _Touches(NamedTuple):
    """Each node and mode that a link brings together, once."""

    node: np.ndarray
    mode: np.ndarray
    modes_at: np.ndarray  # [node], their number


def _modes_at_nodes(model: Model) -> _Touches:
    index, modes = model._index, len(model.modes)
    pairs = np.sort((np.array([index.link_from, index.link_to], np.int64) * modes + index.link_mode).ravel())
    node, mode = np.divmod(pairs[np.diff(pairs, prepend=-1) > 0], modes)
    return _Touches(node, mode, np.bincount(node, minlength=len(model.nodes)))


@once_per_model
def _transfer_modes(model: Model) -> set[int]:
    """Known by name, or because each link meets another mode and is short or joins two others."""
    index, distance = model._index, model.links["distance"]
    touches = index.derive(_modes_at_nodes, model)
    transfers = {mode for mode, name in enumerate(model.modes["mode"]) if TRANSFER_NAME.search(name)}
    alone = (touches.modes_at[index.link_from] == 1) & (touches.modes_at[index.link_to] == 1)
    for mode in _distinct(index.link_mode) - _distinct(index.link_mode[alone]) - transfers:
        longest = distance[index.link_mode == mode].max()
        met = _distinct(touches.mode[np.isin(touches.node, touches.node[touches.mode == mode])]) - {mode}
        if (len(met) > 1 and not longest) or longest < distance.max() / 20:
            transfers.add(mode)
    return transfers


def _distinct(codes: np.ndarray) -> set[int]:
    return set(np.flatnonzero(np.bincount(codes)).tolist())


def _pairs_with_no_path(model: Model, usable: np.ndarray, reach: Reach) -> Iterator[Problem]:
    if model.periods:
        pathless = np.flatnonzero(~reach.demands())
        yield from dict.fromkeys(_no_path(model, row) for row in pathless.tolist())
        yield from demands_out_of_time(model, pathless)
        return
    demands, (is_open, stocked) = model.demands, open_places(model)
    all_open = is_open.all() and stocked.all()
    stuck = np.flatnonzero(~(reach if all_open else Reach(model, usable & is_open, stocked)).demands())
    closed_off = reach.demands() if len(stuck) and not all_open else np.zeros(len(demands), bool)
    source = "supply or plant" if len(model.plants) else "supply"
    for row in stuck.tolist():
        origin = demands["origin"][row]
        places = "link, node or shared limit" if (model.shared_limits["capacity"] == 0).any() else "link or node"
        cause = f" without a {places} of capacity 0" + f", or a {source} of 0" * (not origin and not stocked.all())
        yield _no_path(model, row, cause if closed_off[row] else "")


def _no_path(model: Model, row: int, cause: str = "") -> Problem:
    commodity, origin, destination = (model.demands[name][row] for name in ("commodity", "origin", "destination"))
    message = f"no path takes {commodity} from {origin or any_source(model)} to {destination}"
    return Problem(f"demand {commodity}:{origin}>{destination}", message + cause)


def _supplies_with_no_path(model: Model, reach: Reach) -> Iterator[Problem]:
    """Reading has warned of those whose commodity nothing draws on."""
    wanted = np.isin(model._index.supply_commodity, reach.drawn)
    taker = "demand or plant" if len(model.plants) else "demand"
    for row in np.flatnonzero(wanted & ~reach.supplies()) if wanted.any() else ():
        commodity, node = model.supplies["commodity"][row], model.supplies["node"][row]
        message = f"no {taker} can draw on this supply, as no path takes {commodity} from {node} to one"
        yield Problem(f"supply {commodity}:{node}", message)


def _plants_with_no_input(model: Model, reach: Reach) -> Iterator[Problem]:
    used = model._batches.inputs
    for entry in np.flatnonzero(~reach.inputs()[used.item]) if len(used.item) else ():
        recipe, node = (model.plants[name][used.plant[entry]] for name in ("recipe", "node"))
        commodity = model.commodities["commodity"][used.commodity[used.item[entry]]]
        message = f"it can make nothing, as no path takes {commodity} from {any_source(model)} to {node}"
        yield Problem(f"plant {recipe}:{node}", message)


def _parts_not_reached(model: Model, reach: Reach) -> Iterator[Problem]:
    linked = np.zeros(len(model.nodes), bool)
    linked[model._index.link_from] = linked[model._index.link_to] = True
    for nodes in pieces(model, linked & ~reach.nodes()):
        message = "nothing reaches this part of the network from any origin; is a link missing, misspelt or one-way?"
        yield Problem(f"node{'s' * (len(nodes) > 1)} {abridged(model.nodes['node'][nodes])}", message)


def _modes_apart(model: Model, touches: _Touches) -> Iterator[Problem]:
    used, joined = _distinct(touches.mode), _distinct(touches.mode[touches.modes_at[touches.node] > 1])
    for mode in sorted(used - joined) if len(used) > 1 else ():
        yield Problem(f"mode {model.modes['mode'][mode]}", "no transfer link or shared node joins it to another mode")


def _open_ports(model: Model, usable: np.ndarray, touches: _Touches, transfers: set[int]) -> Iterator[Problem]:
    """A port is an origin or destination that only transfer links touch, or that joins modes past the transfers."""
    index, directed, in_use = model._index, model.links["directed"], usable.any(axis=0)
    if not transfers:
        return
    hauls = np.bincount(touches.node[~np.isin(touches.mode, list(transfers))], minlength=len(model.nodes))
    is_port = model.nodes["through"] & ((hauls == 0) | ((hauls > 1) & (hauls == touches.modes_at)))
    ends = np.array([index.link_from, index.link_to])
    is_port &= np.bincount(ends[:, in_use].ravel(), minlength=len(is_port)) > 1
    is_port &= np.bincount(ends[:, in_use & ~directed].ravel(), minlength=len(is_port)) > 0
    terminals = np.concatenate(
        [index.demand_origin[index.demand_origin >= 0], index.demand_destination, index.supply_node]
    )
    for node in sorted(_distinct(terminals[is_port[terminals]])):
        links = np.flatnonzero(((index.link_from == node) | (index.link_to == node)) & in_use)
        neighbours = {*index.link_from[links], *index.link_to[links]} - {node}
        if len(neighbours) > 1:
            both_ways = abridged(model.links["id"][links[~directed[links]]])
            yield Problem(
                f"node {model.nodes['node'][node]}",
                f"cargo can pass through this port by an undirected link ({both_ways}); "
                "direct its links, or set through to false for the node",
            )


def _odd_productivities(model: Model) -> Iterator[Problem]:
    """Its fellows are the closest circle with two: the same mode and resource, either, or also its commodity."""
    uses, (commodity, mode, method, resource) = model.productivities, model._index.productivity_at
    given = productivity(uses)
    rows = np.flatnonzero((given > 0) & np.isfinite(given))
    commodity, mode, resource, starred = commodity[rows], mode[rows], resource[rows], method[rows] < 0
    size = np.log(given[rows]) - np.log(np.where(commodity < 0, 1.0, model._rates.weight[commodity]))
    # A row with a near one of the same mode and resource is in line, whichever its circle.
    order = np.lexsort((size, resource, mode))
    near = (np.diff(mode[order]) == 0) & (np.diff(resource[order]) == 0) & (np.diff(size[order]) < np.log(_OUT_OF_LINE))
    for at in np.sort(order[~(np.append(near, False) | np.append(False, near))]) if len(rows) > 2 else ():
        row = rows[at]
        same = mode == mode[at], resource == resource[at]
        either = same[0] | same[1]
        groups = (same[0] & same[1], either, either | (commodity == commodity[at]), np.ones(len(rows), bool))
        # A rate with *, as of emissions, may have any unit, so it is compared only within its resource.
        comparable = same[1] | ~(starred | starred[at])
        fellows = next((group & comparable for group in groups if np.count_nonzero(group & comparable) > 2), None)
        if fellows is None:
            continue
        fellows[at] = False
        gaps = size[at] - size[fellows]
        if (gaps > np.log(_OUT_OF_LINE)).all() or (gaps < -np.log(_OUT_OF_LINE)).all():
            times = np.exp(min(np.abs(gaps).min(), 700))
            name = "{} on {}, method {}, resource {}".format(*(uses[key][row] for key in _USE_KEY))
            side = "above" if gaps[0] > 0 else "below"
            message = f"{given[row]:.4g} is far out of line, {times:,.0f} times {side} the nearest of its fellows"
            yield Problem(f"productivity of {name}", message + "; is the decimal point or exponent wrong?")


def _free_transport(model: Model, usable: np.ndarray, transfers: set[int]) -> Iterator[Problem]:
    """A transfer may well be free, so it is passed over. So is a link that costs something in any period."""
    if model._objective.is_flow or model._objective.finishes:
        return

    def highest(table: str, column: str) -> np.ndarray:
        return scheduled(model, table, column).max(axis=0)

    index, rates = model._index, model._rates
    offered = np.arange(rates.use.shape[2]) < rates.method_count[:, :, None]
    unpriced = (offered & (rates.use @ highest("resources", "price") == 0)).any(axis=2)
    untolled = np.tile(highest("links", "toll") == 0, (len(usable), 1))
    untolled[index.tariff_commodity, index.tariff_link] = highest("tariffs", "toll") == 0
    free = untolled & (highest("links", "vehicle_toll") == 0) & (unpriced[:, index.link_mode] | (rates.work == 0))
    handled = highest("nodes", "handling_cost") > 0
    free &= highest("links", "rate") * model.links["distance"] == 0
    free &= ~(handled[index.link_to] & (model.links["directed"] | handled[index.link_from]))
    cause = "no toll, and no distance or no priced resource"
    if model._objective.in_time:
        free, cause = np.broadcast_to(rates.hours == 0, usable.shape), "0 hours"
    elif model._objective.values_time:
        free &= (model.commodities["time_value"] == 0)[:, None] | (rates.hours == 0)
    moved = np.isin(np.arange(len(usable)), np.append(index.demand_commodity, model._batches.inputs.commodity))
    free = free & usable & moved[:, None] & (highest("links", "capacity") > 0)
    for mode in sorted(_distinct(index.link_mode[free.any(axis=0)])):
        here = free & (index.link_mode == mode)
        if mode not in transfers or len(transfers) == len(model.modes):
            who, where = model.commodities["commodity"][here.any(axis=1)], model.links["id"][here.any(axis=0)]
            message = f"transport costs nothing for {abridged(who)} on {abridged(where)}: {cause}"
            yield Problem(f"mode {model.modes['mode'][mode]}", message)


_USE_KEY = ("commodity", "mode", "method", "resource")
