"""The immutable model that every reader builds and every stage reads.

Its methods that read, write or show it belong to packages that import this one, so they load those by name when called.
"""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from importlib import import_module
from typing import TYPE_CHECKING, Any

from etnam_core.errors import raises_warnings
from etnam_core.model.contents import Contents
from etnam_core.model.edit_syntax import parse_edit
from etnam_core.model.edits import edited
from etnam_core.model.geometry import Lines
from etnam_core.model.index import Index, index_of
from etnam_core.model.rates import Rates, rates_of

if TYPE_CHECKING:
    import pyarrow as pa


@dataclass(frozen=True, eq=False, repr=False)
class Model(Contents):
    """A valid transport problem.

    The tables are complete: `nodes`, `modes`, `commodities` and `resources` have a row for every name in use, every
    link has its id, and a pair has at most one fixed and one open row in `demands`.
    """

    @classmethod
    @raises_warnings
    def from_tables(cls, links: Any, demands: Any, **others: Any) -> "Model":
        """A model from pandas, Polars or Arrow tables, GeoDataFrames, lists of dicts or dicts of columns.

        `others` are more tables, such as `nodes=...`, and the settings of model.toml, such as `objective="min-time"`.
        Raises InputError with everything that is wrong. What is only doubtful is in the model's `warnings`.
        """
        return import_module("etnam_core.input").read_tables({"links": links, "demands": demands, **others})

    def edit(
        self, *edits: Mapping[str, Any] | Sequence[Mapping[str, Any]], objective: str | None = None, **one_edit: Any
    ) -> "Model":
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

    def to_tables(self) -> dict[str, "pa.Table"]:
        """The tables that have rows, by name. `Model.from_tables(**model.to_tables())` gives the same model."""
        return import_module("etnam_core.convert").arrow_tables(self)

    def save(self, path: str | os.PathLike[str], *, force: bool = False) -> None:
        """Write the model as `etnam convert` does: as a folder of tables, or as NAME.xlsx, .deck, .lp or .mps.

        Raises InputError if a model is there already, unless `force` is true.
        """
        import_module("etnam_core.convert").save_model(self, path, force)

    def _repr_html_(self) -> str:
        return import_module("etnam_core.notebook").model_html(self)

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
    def _rates(self) -> Rates:
        return rates_of(self, self._index)
