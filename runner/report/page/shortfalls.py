"""What the map knows of who falls short: what each run leaves undelivered at each destination."""

from collections import defaultdict
from typing import Any

import numpy as np
import pyarrow as pa

from etnam_core.words.figures import clipped

from ..source import Source
from ..sums import floats
from ..totals import FULL
from .packing import rounded

_ONE_OFF = -1  # in place of a period


class Shortfalls:
    def __init__(self, source: Source) -> None:
        self._source = source
        self._rows: dict[int, list[tuple[str, str, float, int]]] = {}  # destination, commodity, amount and period

    def are_in(self, run: int) -> bool:
        return self._source.keeps("demands") and bool(self._source.rows[run].get("shortfall"))

    def add(self, run: int, demands: pa.Table) -> None:
        required = floats(demands, "required")
        lacking = required - floats(demands, "delivered") - np.nan_to_num(floats(demands, "unsold"))
        is_short = lacking > required * (1 - FULL)
        short = demands.filter(is_short)
        period = np.where(short["period"].is_valid().to_numpy(), self._source.period_of(short), _ONE_OFF)
        names = (short[name].to_pylist() for name in ("destination", "commodity"))
        self._rows[run] = list(zip(*names, lacking[is_short].tolist(), period.tolist(), strict=True))

    def of_run(self, run: int, periods: range, spots: dict[str, int]) -> dict[str, Any]:
        """For the nodes on the map: each one's place, the commodity, and the amount in those periods."""
        sums: dict[tuple[int, str], float] = defaultdict(float)
        for node, commodity, amount, period in self._rows.get(run, ()):
            if node in spots and (period == _ONE_OFF or period in periods):
                sums[spots[node], commodity] += amount
        amounts = zip(sums, rounded(np.array(list(sums.values())), 4), strict=True)
        return {"short": [[spot, clipped(what, 40), amount] for (spot, what), amount in amounts]} if sums else {}
