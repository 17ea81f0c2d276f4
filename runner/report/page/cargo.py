"""Each commodity's flow on each link, and its direction, for the runs on the map."""

from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from .packing import rounded
from .source import Source
from .totals import floats
from .words import clipped

_MOST_COMMODITIES = 50
_FORWARD, _BACKWARD = 1, 2


class Flows(NamedTuple):
    """A row for each link and commodity with flow, which is in the commodity's own unit."""

    link: np.ndarray
    commodity: np.ndarray
    forward: np.ndarray
    backward: np.ndarray

    def where(self, rows: np.ndarray) -> "Flows":
        return Flows(*(column[rows] for column in self))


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
        self._ways: dict[int, np.ndarray] = {}

    @property
    def count(self) -> int:
        return len(self._numbers) if self._flows else 0

    @property
    def most_shown(self) -> int:
        return min(self.count, _MOST_COMMODITIES)

    def add(self, run: int, table: pa.Table, ids: pa.ChunkedArray, numbers: np.ndarray) -> np.ndarray:
        """`ids` and `numbers` are those of the run's links. Returns the whole flow on each of them."""
        rows = pc.index_in(table["link"], ids.combine_chunks()).to_numpy()
        names = table["commodity"].combine_chunks().dictionary_encode()
        known = [self._numbers.setdefault(name, len(self._numbers)) for name in names.dictionary.to_pylist()]
        commodity = np.array(known, np.int32)[names.indices.to_numpy()]
        flows = Flows(numbers[rows].astype(np.int32), commodity, floats(table, "forward"), floats(table, "backward"))
        self._flows[run] = flows.where(commodity < _MOST_COMMODITIES)
        self._ways[run] = ways = np.zeros(numbers.max(initial=0) + 1, np.uint8)
        ways[flows.link[flows.forward > 0]] |= _FORWARD
        ways[flows.link[flows.backward > 0]] |= _BACKWARD
        return np.bincount(rows, flows.forward + flows.backward, len(ids))

    def of_run(self, run: int, position: np.ndarray, shown: int) -> dict[str, Any]:
        """For the first `shown` commodities. `position` is each link's place among those drawn, or -1."""
        if run not in self._flows:
            return {}
        ways, flows = np.zeros(len(position) + 1, np.uint8), self._flows[run]
        ways[: len(self._ways[run])] = self._ways[run]
        flows = flows.where(position[flows.link] >= 0)
        if self.count == 1:  # then the load says it all, unless it goes both ways
            flows = flows.where((flows.forward > 0) & (flows.backward > 0))
        each = [flows.where(flows.commodity == commodity) for commodity in range(shown)]
        return {
            "ways": (ways[:-1][position >= 0] + ord("0")).tobytes().decode(),
            "cargo": [[position[one.link].tolist(), rounded(one.forward, 4), rounded(one.backward, 4)] for one in each],
        }

    def described(self, shown: int, is_seen: np.ndarray, weight_unit: str) -> dict[str, Any]:
        """`is_seen` marks the links that may set the scale of widths."""
        model, names = self._source.model, list(self._numbers)[:shown]
        widest = np.zeros((2, _MOST_COMMODITIES))
        for flows in self._flows.values():
            np.maximum.at(widest, (is_seen[flows.link].astype(int), flows.commodity), flows.forward + flows.backward)
        per_ton = dict(zip(model.commodities["commodity"], model.commodities["units_per_ton"], strict=True))
        by_weight = model.capacity_unit == "tons" and "commodities.units_per_ton" not in self._source.study.targets
        return {
            "commodities": [clipped(name, 40) for name in names],
            "allCommodities": self.count,
            "cargoUnits": [weight_unit if by_weight and per_ton.get(name, 1) == 1 else "units" for name in names],
            "cargoWidest": np.where(widest[1] > 0, widest[1], widest[0])[:shown].tolist(),
        }
