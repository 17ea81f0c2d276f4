"""The immutable model that every reader builds and every stage reads."""

from dataclasses import dataclass, field
from functools import cached_property

from etnam_core.errors import Problem
from etnam_core.model.index import Index, index_of
from etnam_core.model.rates import Rates, rates_of
from etnam_core.model.table import Table


@dataclass(frozen=True, eq=False, repr=False)
class Model:
    """A valid transport problem.

    The tables are complete: `nodes`, `modes`, `commodities` and `resources` have a row for every name in use, every
    link has its id, and a pair has at most one fixed and one open row in `demands`.
    """

    links: Table
    demands: Table
    commodities: Table
    modes: Table
    resources: Table
    productivities: Table
    payloads: Table
    nodes: Table
    title: str = ""
    objective: str = "min-cost"
    capacity_unit: str = "tons"
    warnings: tuple[Problem, ...] = field(default=())

    @cached_property
    def _index(self) -> Index:
        return index_of(self)

    @cached_property
    def _rates(self) -> Rates:
        return rates_of(self, self._index)
