"""What the map knows of the supplies, or of the plants: where they are, and what each run takes or makes there."""

from collections import defaultdict
from typing import Any

import numpy as np
import pyarrow as pa

from etnam_core.words.figures import clipped

from ..source import Source
from ..sums import floats
from .packing import rounded


class Sites:
    """`table` names a table of the model and one of the results, which has the columns `what` and `amount`."""

    def __init__(self, source: Source, table: str, key: str, what: str, amount: str) -> None:
        self.table, self.is_kept = table, source.has(table) and source.keeps(table)
        self.nodes = dict.fromkeys(getattr(source.model, table)["node"])
        self._source, self._key, self._what, self._amount = source, key, what, amount
        self._rows: dict[int, list[tuple[str, str, float, int]]] = {}  # node, what, amount and period

    def add(self, run: int, table: pa.Table) -> None:
        self.nodes |= dict.fromkeys(table["node"].to_pylist())
        table = table.filter(floats(table, self._amount) > 0)
        columns = (table[name].to_pylist() for name in ("node", self._what, self._amount))
        self._rows[run] = list(zip(*columns, self._source.period_of(table).tolist(), strict=True))

    def of_run(self, run: int, periods: range, spots: dict[str, int]) -> dict[str, Any]:
        """For the nodes on the map: each one's place, the commodity or recipe, and the amount in those periods."""
        if run not in self._rows:
            return {}
        sums: dict[tuple[int, str], float] = defaultdict(float)
        for node, what, amount, period in self._rows[run]:
            if node in spots and period in periods:
                sums[spots[node], what] += amount
        amounts = zip(sums, rounded(np.array(list(sums.values())), 4), strict=True)
        return {self._key: [[spot, clipped(what, 40), amount] for (spot, what), amount in amounts]}
