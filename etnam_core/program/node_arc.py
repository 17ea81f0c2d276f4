"""The node-arc program, in parts.

A route keeps one method on each mode, so the network has a copy for each commodity, choice of methods and origin. No
cost is negative, so cycles never pay and the optimum is that over simple paths. A commodity's supplies together count
as one origin.
"""

import math
from collections.abc import Iterator, Sequence
from itertools import product
from typing import NamedTuple

import numpy as np
from scipy import sparse

from etnam_core.errors import InputError
from etnam_core.model import Model
from etnam_core.program.columns import Cargo, Family, deliveries, draws, flows, shortfalls
from etnam_core.program.rows import Rows, plain_names

MOST_VARIABLES = 50_000_000


class Part(NamedTuple):
    """The columns of one cargo. Each copy has some of them, and balances of its own."""

    families: Sequence[Family]
    matrix: sparse.csc_array  # [row, column] with no entry twice, since solvers refuse that or keep only one
    copies: Iterator[np.ndarray]  # each [column] whether the copy has it; every copy has some


class Program:
    """With `by_pair`, each demand has copies of its own. Raises InputError when the program would be too large."""

    def __init__(self, model: Model, by_pair: bool = False) -> None:
        self._model, index = model, model._index
        self.name = plain_names("etnam", [model.title])[0]
        self.maximises = model._objective.maximises
        self.rows = Rows(model)
        self.shortfalls = shortfalls(model, self.rows)  # the columns that belong to no copy

        self._served: dict[int, dict[int, list[int]]] = {}  # by commodity, the demands that share their copies
        for demand, k in enumerate(index.demand_commodity.tolist()):
            sharing = demand if by_pair else int(index.demand_origin[demand])
            self._served.setdefault(k, {}).setdefault(sharing, []).append(demand)
        self._methods = {k: [range(max(count, 1)) for count in model._rates.method_count[k]] for k in self._served}
        self.copies = sum(math.prod(map(len, self._methods[k])) * len(self._served[k]) for k in self._served)
        self.size = self.copies * max(2 * len(model.links) - int(model.links["directed"].sum()), len(model.nodes))
        if self.size > MOST_VARIABLES:
            message = f"it would have about {self.size:,} variables, and the limit is {MOST_VARIABLES:,}"
            raise InputError.at("the node-arc program", message)

    def parts(self) -> Iterator[Part]:
        """Each is built as it is asked for."""
        model, rows = self._model, self.rows
        for k in self._served:
            counting = rows.counting(k)
            for methods in product(*self._methods[k]):
                cargo = Cargo(k, np.array(methods))
                arcs, tail, head = flows(model, rows, cargo)
                drawn, delivered = draws(model, rows, cargo), deliveries(model, rows, cargo)
                families = arcs, drawn, delivered
                loads = sparse.hstack([family.matrix(counting.shape[1]) for family in families], format="csc")
                yield Part(families, counting @ loads, self._copies(k, tail, head, drawn.number, delivered.number))

    def _copies(
        self, k: int, tail: np.ndarray, head: np.ndarray, supply: np.ndarray, demand: np.ndarray
    ) -> Iterator[np.ndarray]:
        """No arc enters the origin, or leaves a node that cannot be passed unless flow starts there."""
        index, passable = self._model._index, self._model.nodes["through"][tail]
        for served in self._served[k].values():
            origin = index.demand_origin[served[0]]
            starts = tail == origin if origin >= 0 else np.isin(tail, index.supply_node[supply])
            arcs = (head != origin) & (starts | passable)
            yield np.concatenate([arcs, np.full(len(supply), origin < 0), np.isin(demand, served)])
