"""When goods can be where they are needed, in a model with periods."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from etnam_core.checks.reach import BITS, Arcs, Search, any_source, directed_arcs, shut_places, usable_links
from etnam_core.errors import Problem
from etnam_core.model import Model, offered, stock_loads


class _Departures(NamedTuple):
    """For each search, the goods that set out from `first` to `last`, and keep until `expires`."""

    source: np.ndarray  # needs of one commodity, origin and ready period have the same
    commodity: np.ndarray
    origin: np.ndarray
    first: np.ndarray
    last: np.ndarray
    expires: np.ndarray


class Arrivals:
    """A search of each period's links, seeded with what stock and transit bring in.

    With `closed`, it keeps off the places that a limit of 0 shuts in that period.
    """

    def __init__(self, model: Model, closed: bool) -> None:
        self._model, self._periods, index = model, len(model.periods), model._index
        self._exit, self._tails, self._heads, self._links = directed_arcs(model)
        self._transit = model.links["transit"].clip(max=self._periods).astype(np.intp)[self._links]
        now = self._transit == 0
        self._arcs = Arcs(self._tails[now], self._heads[now], self._links[now], 2 * len(model.nodes))
        self._usable, self._offered = usable_links(model), offered(model)
        self._shut = shut_places(model) if closed else {}
        self._covers = stock_loads(model) > 0
        self._holds = np.zeros((len(model.commodities), len(model.nodes)), bool)
        np.logical_or.at(self._holds.T, index.stock_node, self._covers.T)

    def possible(self) -> np.ndarray:
        """[period, need] whether it is a demand whose goods can be at its destination then."""
        needs = self._model._needs
        keys = np.column_stack([needs.commodity, needs.origin, needs.ready])[needs.row >= 0]
        sources, source_of = np.unique(keys, axis=0, return_inverse=True)
        departures, there = self._departures(sources), np.zeros((self._periods, len(needs.row)), bool)
        for first in range(0, len(departures.source), len(BITS)):
            batch = _Departures(*(part[first : first + len(BITS)] for part in departures))
            own = _bits_by(batch.source, len(sources))[source_of.ravel()]
            asking = np.flatnonzero(own)
            for period, found in self._search(batch):
                there[period, asking] |= found[needs.destination[asking]] & own[asking] != 0
        return there

    def _departures(self, sources: np.ndarray) -> _Departures:
        """Goods that perish need a search for each period in which they may set out."""
        final, rows = self._periods - 1, []
        lives = self._model.commodities["shelf_life"].clip(max=final).astype(int)
        for source, (commodity, origin, ready) in enumerate(sources.tolist()):
            life = lives[commodity]
            spans = [(ready, final)] if life == final else [(first, first) for first in range(ready, final + 1)]
            rows += [(source, commodity, origin, first, last, min(last + life, final)) for first, last in spans]
        rows.sort(key=lambda row: (row[-1], row[3]))  # so that a batch has few periods to search
        return _Departures(*np.array(rows, np.intp).reshape(-1, len(_Departures._fields)).T)

    def _search(self, batch: _Departures) -> Iterator[tuple[int, np.ndarray]]:
        """Each period, with the searches that are at each node."""
        model, nodes, bits = self._model, len(self._model.nodes), BITS[: len(batch.source)]
        own = _bits_by(batch.commodity, len(model.commodities))
        usable, holds = _marked(self._usable, own), _marked(self._holds, own)
        coming = np.zeros((self._periods, 2 * nodes), np.uint64)  # by a link with a transit
        held, later = np.zeros(2 * nodes, np.uint64), self._transit > 0
        for period in range(batch.first.min(), batch.expires.max() + 1):
            enters = np.tile(self._open("nodes", period, own, nodes), 2)
            admitted = usable & self._open("links", period, own, len(model.links))
            seeds = held | (coming[period] | self._setting_out(batch, period, own)) & enters
            if period == 0:
                opening, index = model.stocks["initial"] > 0, model._index
                goods = own[index.stock_commodity[opening].clip(0)] & _any(
                    bits[(batch.origin < 0) & (batch.first == 0)]
                )
                self._put(seeds, index.stock_node[opening], goods)
            seeds &= _any(bits[batch.expires >= period])
            starts = np.flatnonzero(seeds)
            found = Search(self._arcs, starts, seeds[starts], admitted, enters).finish()
            yield period, found[:nodes]

            sent = np.flatnonzero(later & (self._transit < self._periods - period))
            leaving = found[self._tails[sent]] & admitted[self._links[sent]]
            np.bitwise_or.at(coming, (period + self._transit[sent], self._heads[sent]), leaving)
            room = holds.copy()
            full = ~self._open("stocks", period, own, len(model.stocks)) & _marked(self._covers, own)
            np.bitwise_and.at(room, model._index.stock_node, ~full)
            held = found & np.tile(room, 2)

    def _setting_out(self, batch: _Departures, period: int, own: np.ndarray) -> np.ndarray:
        index, made, bits = self._model._index, self._model._batches.outputs, BITS[: len(batch.source)]
        seeds, now = np.zeros(2 * len(self._model.nodes), np.uint64), (batch.first <= period) & (period <= batch.last)
        named = now & (batch.origin >= 0)
        self._put(seeds, batch.origin[named], bits[named])
        drawn = own[index.supply_commodity] & _any(bits[now & ~named]) * self._offered[period]
        self._put(seeds, index.supply_node, drawn & self._open("supplies", period, own, len(drawn)))
        running = self._open("plants", period, own, len(self._model.plants))[made.plant]
        self._put(seeds, made.node[made.item], own[made.commodity[made.item]] & _any(bits[now & ~named]) & running)
        return seeds

    def _put(self, seeds: np.ndarray, nodes: np.ndarray, bits: np.ndarray) -> None:
        """Goods may leave the node where they begin, even if it cannot be passed."""
        np.bitwise_or.at(seeds, np.append(nodes, self._exit[nodes]), np.tile(bits, 2))

    def _open(self, places: str, period: int, own: np.ndarray, count: int) -> np.ndarray:
        """[place] the searches that no limit of 0 keeps out."""
        return ~_marked(self._shut[places][period], own) if places in self._shut else ~np.zeros(count, np.uint64)


def _any(bits: np.ndarray) -> np.uint64:
    return np.bitwise_or.reduce(bits)


def _bits_by(keys: np.ndarray, count: int) -> np.ndarray:
    """[key] the searches that have it."""
    bits = np.zeros(count, np.uint64)
    np.bitwise_or.at(bits, keys, BITS[: len(keys)])
    return bits


def _marked(marks: np.ndarray, own: np.ndarray) -> np.ndarray:
    """[place] the searches whose commodity is marked in [commodity, place]."""
    return np.bitwise_or.reduce(marks[own != 0] * own[own != 0, None], axis=0)


def untimely(model: Model, possible: np.ndarray) -> np.ndarray:
    """[need] whether it is a demand that cannot be served in any of the periods in which it may be delivered."""
    needs, period = model._needs, np.arange(len(model.periods))[:, None]
    return (needs.row >= 0) & ~(possible & (period >= needs.period) & (period <= needs.latest)).any(axis=0)


def demands_out_of_time(model: Model, pathless: np.ndarray) -> Iterator[Problem]:
    """One for each pair, but for the rows in `pathless`, which have no path at any time."""
    needs, possible = model._needs, Arrivals(model, closed=True).possible()
    stuck = untimely(model, possible)
    # An open pair need not be the one that carries the open amount in each period.
    served = np.isin(needs.row, needs.row[~stuck])
    wanted = (needs.amount > 0) & (not model._objective.is_flow)
    stuck &= np.where(np.isnan(needs.amount) | model._objective.is_flow, ~served, wanted)
    by_pair: dict[tuple[str, str, str], list[int]] = {}
    for need in np.flatnonzero(stuck & ~np.isin(needs.row, pathless)).tolist():
        commodity, origin, destination = (
            model.demands[name][needs.row[need]] for name in ("commodity", "origin", "destination")
        )
        by_pair.setdefault((commodity, origin, destination), []).append(need)
    closed_off = stuck & ~untimely(model, Arrivals(model, closed=False).possible()) if by_pair else stuck

    for (commodity, origin, destination), own in by_pair.items():
        first = min(own, key=needs.latest.__getitem__)
        others = len(set(needs.latest[own])) - 1
        last = needs.latest[first]
        when = f"{'in' if needs.period[first] == last else 'by'} period {model.periods[last]}"
        when += f" (and {others:,} more)" if others else ""
        arrives = np.flatnonzero(possible[:, first])
        if closed_off[first]:
            cause = "a limit of 0 shuts every way"
        elif not len(arrives):
            cause = "the transits take too long"
            cause += " for its shelf life" * bool(
                model.commodities["shelf_life"][needs.commodity[first]] < len(possible)
            )
        elif arrives[0] > last:
            cause = f"the earliest that it can arrive is period {model.periods[arrives[0]]}"
        else:
            cause = "it can come earlier, but no stock keeps it until then"
        message = f"{commodity} cannot get from {origin or any_source(model)} to {destination} {when}: {cause}"
        yield Problem(f"demand {commodity}:{origin}>{destination}", message)
