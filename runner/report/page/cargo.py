"""What the map knows of each commodity's flows and directions."""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from etnam_core.words.figures import clipped

from ..source import Source
from ..sums import floats
from .packing import rounded

_MOST_COMMODITIES = 50
_FORWARD, _BACKWARD = 1, 2
ALL_PERIODS = range(2**31)


class Flows(NamedTuple):
    """A row for each link, commodity and period with flow, which is in the commodity's own unit."""

    link: np.ndarray
    commodity: np.ndarray
    period: np.ndarray
    forward: np.ndarray
    backward: np.ndarray

    def where(self, rows: np.ndarray) -> "Flows":
        return Flows(*(column[rows] for column in self))

    def over(self, periods: range) -> "Flows":
        """Added up over those periods, as if it all moved in the first."""
        flows = self.where((self.period >= periods.start) & (self.period < periods.stop))
        if not flows.period.any():
            return flows
        keys = flows.link.astype(np.int64) << 32 | flows.commodity
        _, first, group = np.unique(keys, return_index=True, return_inverse=True)
        ways = (np.bincount(group, way) for way in (flows.forward, flows.backward))
        return Flows(flows.link[first], flows.commodity[first], np.zeros_like(first, np.int32), *ways)


class Cargo:
    def __init__(self, source: Source) -> None:
        self._source, demands = source, source.model.demands
        commodities = source.model.commodities
        sizes = dict(zip(commodities["commodity"], np.nan_to_num(commodities["open_amount"]).tolist(), strict=True))
        asked = dict.fromkeys(demands["commodity"], 0.0)
        for name, amount in zip(demands["commodity"], np.nan_to_num(demands["amount"]).tolist(), strict=True):
            asked[name] += amount
        largest_first = sorted(asked, key=lambda name: -asked[name] - sizes.get(name, 0))
        self._numbers = {name: at for at, name in enumerate(largest_first)}
        self._flows: dict[int, Flows] = {}
        self._ways: dict[int, np.ndarray] = {}  # [period, link]

    @property
    def count(self) -> int:
        return len(self._numbers) if self._flows else 0

    @property
    def most_shown(self) -> int:
        return min(self.count, _MOST_COMMODITIES)

    def add(self, run: int, table: pa.Table, ids: pa.ChunkedArray, numbers: np.ndarray) -> np.ndarray:
        """`ids` and `numbers` are those of the run's links. Returns the whole flow as [period, link]."""
        rows, period = pc.index_in(table["link"], ids.combine_chunks()).to_numpy(), self._source.period_of(table)
        names = table["commodity"].combine_chunks().dictionary_encode()
        known = [self._numbers.setdefault(name, len(self._numbers)) for name in names.dictionary.to_pylist()]
        commodity = np.array(known, np.int32)[names.indices.to_numpy()]
        both = floats(table, "forward"), floats(table, "backward")
        flows = Flows(numbers[rows].astype(np.int32), commodity, period, *both)
        self._flows[run] = flows.where(commodity < _MOST_COMMODITIES)
        self._ways[run] = ways = np.zeros((self._source.periods, numbers.max(initial=0) + 1), np.uint8)
        for way, is_taken in ((_FORWARD, flows.forward > 0), (_BACKWARD, flows.backward > 0)):
            ways[period[is_taken], flows.link[is_taken]] |= way
        cell = period.astype(np.int64) * len(ids) + rows
        return np.bincount(cell, sum(both), len(ways) * len(ids)).reshape(len(ways), len(ids))

    def forget_periods(self, run: int) -> None:
        if run in self._flows:
            self._flows[run] = self._flows[run].over(ALL_PERIODS)
            self._ways[run] = np.bitwise_or.reduce(self._ways[run], keepdims=True)

    def of_run(self, run: int, periods: range, position: np.ndarray, shown: int) -> dict[str, Any]:
        """For the first `shown` commodities. `position` is each link's place among those drawn, or -1."""
        if run not in self._flows:
            return {}
        ways, flows = np.zeros(len(position) + 1, np.uint8), self._flows[run].over(periods)
        own = np.bitwise_or.reduce(self._ways[run][periods.start : periods.stop])
        ways[: len(own)] = own
        flows = flows.where(position[flows.link] >= 0)
        if self.count == 1:  # then the load says it all, unless it goes both ways
            flows = flows.where((flows.forward > 0) & (flows.backward > 0))
        each = [flows.where(flows.commodity == commodity) for commodity in range(shown)]
        return {
            "ways": (ways[:-1][position >= 0] + ord("0")).tobytes().decode(),
            "cargo": [[position[one.link].tolist(), rounded(one.forward, 4), rounded(one.backward, 4)] for one in each],
        }

    def widest(self, views: Iterable[tuple[int, range]], shown: int, is_seen: np.ndarray) -> list[float]:
        """Of each commodity, in these runs and periods. `is_seen` marks the links that may set the scale of widths."""
        widest = np.zeros((2, _MOST_COMMODITIES))
        for flows in (self._flows[run].over(periods) for run, periods in views if run in self._flows):
            np.maximum.at(widest, (is_seen[flows.link].astype(int), flows.commodity), flows.forward + flows.backward)
        return np.where(widest[1] > 0, widest[1], widest[0])[:shown].tolist()

    def described(self, shown: int, weight_unit: str) -> dict[str, Any]:
        names = list(self._numbers)[:shown]
        return {
            "commodities": [clipped(name, 40) for name in names],
            "allCommodities": self.count,
            "cargoUnits": [weight_unit if self._source.is_by_weight(name) else "units" for name in names],
        }
