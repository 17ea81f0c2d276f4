"""What the map knows of the nodes' capacities: how much of each a run uses."""

from collections import defaultdict
from typing import Any

import numpy as np
import pyarrow as pa

from ..source import Source
from ..sums import floats
from ..totals import FULL, among
from .packing import rounded


class NodeLimits:
    def __init__(self, source: Source) -> None:
        self._source = source
        self._rows: dict[int, list[tuple[str, int, float, float]]] = {}  # node, period, load and capacity

    def add(self, run: int, constraints: pa.Table) -> None:
        table = constraints.filter(among(constraints, "kind", ["node"]))
        figures = (self._source.period_of(table), floats(table, "used"), floats(table, "rhs"))
        self._rows[run] = list(zip(table["name"].to_pylist(), *(one.tolist() for one in figures), strict=True))

    def of_run(self, run: int, periods: range, spots: dict[str, int]) -> dict[str, Any]:
        """For each node with a limit: its place, load and capacity, and in how many periods it is full and limited."""
        if run not in self._rows:
            return {}
        sums: dict[int, np.ndarray] = defaultdict(lambda: np.zeros(4))
        for node, period, load, capacity in self._rows[run]:
            if node in spots and period in periods:
                sums[spots[node]] += load, capacity, load > 0 and load >= capacity * FULL, 1
        return {"nodeLimits": [[spot, *rounded(figures, 4)] for spot, figures in sums.items()]}
