"""The node-arc program, in parts.

The network has a copy for each commodity and origin, with a layer for each period. A route keeps one method on each
mode within a period, so each layer comes once for each choice of methods. No cost is negative and no minimum lies on a
cycle, so cycles never pay and the optimum is that over simple paths.
"""

import math
from collections.abc import Iterator, Sequence
from functools import lru_cache
from itertools import product
from typing import NamedTuple

import numpy as np
from scipy import sparse

from etnam_core.errors import InputError
from etnam_core.model import Model
from etnam_core.program.cargo import Cargo, Copy, lots
from etnam_core.program.columns import Family, families
from etnam_core.program.common import common_columns, finishing
from etnam_core.program.rows import Rows, plain_names

MOST_VARIABLES = 50_000_000


class Part(NamedTuple):
    """The columns of one cargo. Each copy has some of them, and balances of its own."""

    cargo: Cargo
    families: Sequence[Family]
    matrix: sparse.csc_array  # [shared row or balance, column] with no entry twice, since solvers refuse that

    def kept(self, copy: Copy) -> np.ndarray:
        """[column] whether the copy has it."""
        return np.concatenate([np.broadcast_to(family.belongs(copy), family.width) for family in self.families])


class Program:
    """With `by_need`, each need has copies of its own. Raises InputError when the program would be too large."""

    def __init__(self, model: Model, by_need: bool = False) -> None:
        self.model = model
        self.name = plain_names("etnam", [model.title])[0]
        self.maximises = model._objective.maximises

        self._methods = [[range(max(count, 1)) for count in by_mode] for by_mode in model._rates.method_count]
        self._lots = list(lots(model, by_need))
        layers = sum(
            math.prod(map(len, self._methods[lot.commodity])) * len(lot.periods) * len(lot.copies) for lot in self._lots
        )
        self.size = layers * max(2 * len(model.links) - int(model.links["directed"].sum()), len(model.nodes))
        if self.size > MOST_VARIABLES:
            message = f"it would have about {self.size:,} variables, and the limit is {MOST_VARIABLES:,}"
            raise InputError.at("the node-arc program", message)

        self.rows = Rows(model)
        self.common, self.finishing = common_columns(model, self.rows), finishing(model, self.rows)

    def cargoes(self) -> Iterator[Cargo]:
        """Within one period no goods change their methods, so there each choice is a cargo of its own."""
        for lot in self._lots:
            choices = np.array(list(product(*self._methods[lot.commodity])), int)
            for methods in [choices] if len(lot.periods) > 1 else choices[:, None]:
                yield Cargo(self.model, lot, methods, self.rows.first_balance)

    def parts(self) -> Iterator[Part]:
        """Each is built as it is asked for."""
        rows, counting = self.rows, lru_cache(1)(self.rows.counting)
        for cargo in self.cargoes():
            own, balances = list(families(self.model, rows, cargo)), cargo.balance_count
            loads = sparse.hstack([family.matrix(rows.first_balance + balances) for family in own], format="csc")
            summing = sparse.block_diag([counting(cargo.commodity), sparse.identity(balances)], format="csc")
            yield Part(cargo, own, summing @ loads)
