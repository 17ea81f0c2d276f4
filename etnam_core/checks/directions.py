"""Whether links that state no direction look as if each row were meant to be one-way."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping
from itertools import islice

import numpy as np

from etnam_core.model.contents import Contents

_SAME_LINK = ("distance", "capacity", "commodities")
_MOST_TIERS = 6  # of plants, warehouses, depots and customers
_MOST_TRIES = 50  # each is a search of the network

Neighbours = Mapping[str, Collection[str]]


def doubt_about_directions(model: Contents) -> tuple[int, str] | None:
    """A row of `links`, and what goes wrong if it can be used both ways."""
    links = model.links.columns
    if pairs := _both_directions(links, is_drawn=model._geometry is not None):
        one, other = pairs[0]
        more = f", and {len(pairs):,} links in all have a row each way" if len(pairs) > 1 else ""
        return other, f"is the way back of link {links['id'][one]}{more}. Used both ways, each would count twice"
    if not links["directed"].any() and (lane := _lane_run_backwards(model)):
        row = int(np.flatnonzero((links["from"] == lane[0]) & (links["to"] == lane[1]))[0])
        return row, f"the links look like one-way lanes, but goods could go back from {lane[1]} to {lane[0]} and on"
    return None


def _both_directions(links: Mapping[str, np.ndarray], is_drawn: bool) -> list[tuple[int, int]]:
    """The pairs of rows that look like the two directions of one link. None if they are just a few parallel links."""
    rows = np.flatnonzero(~links["directed"])
    ends = list(zip(rows.tolist(), *(links[name][rows].tolist() for name in ("from", "to", "mode")), strict=True))
    first = {(tail, head, mode): row for row, tail, head, mode in reversed(ends)}
    pairs = [(back, row) for row, tail, head, mode in ends if (back := first.get((head, tail, mode), row)) < row]
    if 4 * len(pairs) >= len(links["from"]):
        return pairs

    def counts_twice(one: int, other: int) -> bool:
        if links["toll"][one] == links["toll"][other]:
            return bool(links["capacity"][one] < np.inf)
        # A backhaul rate would serve both ways, and the dearer row never. Two drawn lines are two roads.
        is_unlimited = links["capacity"][one] == np.inf
        return is_unlimited and not is_drawn and not abs(links["hours"][one] - links["hours"][other]) > 0

    alike = (pair for pair in pairs if all(links[name][pair[0]] == links[name][pair[1]] for name in _SAME_LINK))
    return [pair for pair in alike if counts_twice(*pair)]


def _lane_run_backwards(model: Contents) -> tuple[str, str] | None:
    """Lanes start at the origins, end at the destinations, and serve every demand in a few steps as they are written.

    Roads pass through such places, or are written in no such order.
    """
    tails, heads = model.links["from"].tolist(), model.links["to"].tolist()
    sources, sinks = set(tails) - set(heads), set(heads) - set(tails)
    destinations = set(model.demands["destination"].tolist())
    supplying = [*model.supplies["node"].tolist(), *filter(sources.__contains__, model.plants["node"].tolist())]
    origins = {*model.demands["origin"].tolist(), *supplying} - {""}
    if 2 * len(destinations & sinks) <= len(destinations) or 2 * len(origins & sources) < min(
        len(origins), len(sources)
    ):
        return None
    after, before, beside = defaultdict(list), defaultdict(list), defaultdict(list)
    for tail, head in dict.fromkeys(zip(tails, heads, strict=True)):
        after[tail].append(head)
        before[head].append(tail)
        beside[tail].append(head)
        beside[head].append(tail)
    tier = {node: len(path) for node, path in _paths(sources, after, _MOST_TIERS).items()}
    if len(tier) < len(beside):
        return None
    # A customer may be served from any tier, but few lanes join two depots of one tier. Many roads do.
    sideways = [head for tail, head in zip(tails, heads, strict=True) if tier[head] <= tier[tail]]
    if 6 * sum(head not in sinks for head in sideways) > len(tails) + 1:
        return None
    wanted = defaultdict(set)  # the blank origin stands for the supplies
    for origin, destination in zip(model.demands["origin"], model.demands["destination"], strict=True):
        wanted[origin].add(destination)
    served = {
        origin: _paths([origin] if origin else supplying, after, _MOST_TIERS) for origin in islice(wanted, _MOST_TRIES)
    }
    if any(not wanted[origin] <= paths.keys() for origin, paths in served.items()):
        return None
    # Two roads may well meet at a junction. That is suspect only if every link leads from one tier to the next.
    customers = destinations | sinks  # a rate card also has those who order nothing
    tiered = len(set(map(tier.get, customers))) == 1 and len(destinations) > 1 and not sideways
    starts = origins & sources
    closed = set(model.nodes["node"][~model.nodes["through"]].tolist())

    def turns() -> Iterator[tuple[str, str, str, tuple[str, ...]]]:
        for origin in served:
            for start in [origin] if origin else islice(dict.fromkeys(supplying), _MOST_TRIES):
                for head, path in _paths([start], after, _MOST_TIERS).items():
                    for tail in before[head]:
                        suspect = tiered or (head != start and (head in destinations or tail in starts))
                        if suspect and tail not in path and closed.isdisjoint((*path[1:], tail)):
                            yield origin, tail, head, path

    for origin, tail, head, path in islice(turns(), _MOST_TRIES):
        onward = _paths([tail], beside, 2 * _MOST_TIERS, barred=path, ends=closed)
        if not wanted[origin].isdisjoint(onward):
            return tail, head
    return None


def _paths(
    starts: Iterable[str], neighbours: Neighbours, most: int, barred: Collection[str] = (), ends: Collection[str] = ()
) -> dict[str, tuple[str, ...]]:
    """A shortest path of at most `most` nodes to each node that has one. It may enter `ends`, but not leave them."""
    paths: dict[str, tuple[str, ...]] = {start: (start,) for start in starts}
    queue = list(paths)
    for node in queue:
        for other in neighbours.get(node, ()) if len(paths[node]) < most and node not in ends else ():
            if other not in paths and other not in barred:
                paths[other] = (*paths[node], other)
                queue.append(other)
    return paths
