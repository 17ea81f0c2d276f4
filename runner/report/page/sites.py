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
    """`table` names a table of the model and one of the results, which has the columns named last."""

    def __init__(self, source: Source, table: str, key: str, what: str, amount: str, limit: str) -> None:
        self.table, self.is_kept = table, source.has(table) and source.keeps(table)
        self.nodes = dict.fromkeys(getattr(source.model, table)["node"])
        self._source, self._key, self._what, self._amount, self._limit = source, key, what, amount, limit
        self._rows: dict[int, list[tuple[str, str, float, float, int]]] = {}  # node, what, amount, limit and period

    def add(self, run: int, table: pa.Table) -> None:
        self.nodes |= dict.fromkeys(table["node"].to_pylist())
        names = (table[name].to_pylist() for name in ("node", self._what))
        figures = (floats(table, self._amount), floats(table, self._limit), self._source.period_of(table))
        self._rows[run] = list(zip(*names, *(one.tolist() for one in figures), strict=True))

    def of_run(self, run: int, periods: range, spots: dict[str, int]) -> dict[str, Any]:
        """For the nodes on the map: each one's place, the commodity or recipe, and its amount or limit then."""
        if run not in self._rows:
            return {}
        amounts: dict[tuple[int, str], float] = defaultdict(float)
        limits: dict[tuple[int, str], float] = defaultdict(float)
        for node, what, amount, limit, period in self._rows[run]:
            if node in spots and period in periods:
                limits[spots[node], what] += limit
                if amount > 0:
                    amounts[spots[node], what] += amount
        return {self._key: _listed(amounts), f"{self._key}Limits": _listed(limits)}


def _listed(sums: dict[tuple[int, str], float]) -> list[list[Any]]:
    figures = zip(sums, rounded(np.array(list(sums.values())), 4), strict=True)
    return [[spot, clipped(what, 40), figure] for (spot, what), figure in figures]
