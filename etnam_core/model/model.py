"""The immutable model that every reader builds and every stage reads."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np

from etnam_core.model.contents import Contents
from etnam_core.model.edit_syntax import parse_edit
from etnam_core.model.edits import edited
from etnam_core.model.geometry import Lines
from etnam_core.model.index import Index, index_of
from etnam_core.model.needs import Needs, needs_of
from etnam_core.model.rates import Rates, rates_of
from etnam_core.model.recipes import NO_BATCHES, Batches, batches_of


@dataclass(frozen=True, eq=False, repr=False)
class Model(Contents):
    """A valid transport problem.

    The tables are complete: `nodes`, `modes`, `commodities` and `resources` have a row for every name in use, every
    link has its id, and the rows of one pair in `demands` differ in their dates, their penalties or in being open.
    """

    def edit(
        self, *edits: Mapping[str, Any] | Sequence[Mapping[str, Any]], objective: str | None = None, **one_edit: Any
    ) -> Self:
        """A changed copy. Each edit is a mapping as in a study file; a single one can be given as keywords.

        `model.edit(change="links.capacity", where={"id": "L7"}, set=0)` closes a link. The keyword for `from` is
        `from_`. Raises InputError when an edit matches no row or the outcome is not a valid model.
        """
        given: list[Any] = []
        for edit in edits:
            given += edit if isinstance(edit, list | tuple) else [edit]
        if one_edit:
            given.append({key.removesuffix("_"): value for key, value in one_edit.items()})
        return edited(self, [parse_edit(edit, f"edit {number}") for number, edit in enumerate(given, 1)], objective)

    def __repr__(self) -> str:
        title = f" {self.title!r}" if self.title else ""
        return f"<Model{title}: {self.objective}, {len(self.links)} links, {len(self.demands)} demands>"

    @property
    def _crs(self) -> str | None:
        """Of the lines and of the nodes' x and y, as text that pyproj reads. None if it is not known."""
        return self._geometry.crs if self._geometry else None

    @cached_property
    def _lines(self) -> Lines:
        """One for each link, from its `from` to its `to`. That of a link with no line has no points."""
        return self._geometry.lines_of(self.links.columns) if self._geometry else Lines.empty(len(self.links))

    @cached_property
    def _index(self) -> Index:
        return index_of(self)

    @cached_property
    def _needs(self) -> Needs:
        return needs_of(self, self._index, self._rates, self._batches)

    @cached_property
    def _has_timeline(self) -> bool:
        """Whether it takes the search through periods, which knows every rule. The other search is quicker."""
        open_prices = self.demands["price"][np.isnan(self.demands["amount"])] if self._objective.earns else 0
        return bool(
            self.periods
            or len(self._needs.role) > len(self.demands)
            or self.budget < np.inf
            or self.nodes["handling_cost"].any()
            or np.isfinite(self.shared_limits["share"]).any()
            or np.nan_to_num(open_prices).any()
        )

    @cached_property
    def _batches(self) -> Batches:
        return batches_of(self, self._index) if len(self.plants) else NO_BATCHES

    @cached_property
    def _rates(self) -> Rates:
        return rates_of(self, self._index)
