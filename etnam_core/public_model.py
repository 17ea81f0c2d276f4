"""The model as a program holds it, with the methods that read, write and show it.

Those need packages that themselves import `etnam_core.model`, so they are added here. Each is slow to load.
"""

import os
from typing import TYPE_CHECKING, Any

from etnam_core.errors import raises_warnings
from etnam_core.model import Model as PlainModel

if TYPE_CHECKING:
    import pyarrow as pa


class Model(PlainModel):
    """A valid transport problem, which never changes. `edit` gives a changed copy."""

    @classmethod
    @raises_warnings
    def from_tables(cls, links: Any = None, demands: Any = None, **others: Any) -> "Model":
        """A model from pandas, Polars or Arrow tables, GeoDataFrames, lists of dicts or dicts of columns.

        `others` are more tables, such as `nodes=...`, and the settings of model.toml, such as `objective="min-time"`.
        `links` may be left out if there are `lanes`.
        Raises InputError with everything that is wrong. What is only doubtful is in the model's `warnings`.
        """
        from etnam_core.input.tables.frames import read_tables

        return public(read_tables({"links": links, "demands": demands, **others}))

    def to_tables(self) -> dict[str, "pa.Table"]:
        """The tables that have rows, by name. `Model.from_tables(**model.to_tables())` gives the same model."""
        from etnam_core.convert.tables import arrow_tables

        return arrow_tables(self)

    def save(self, path: str | os.PathLike[str], *, force: bool = False) -> None:
        """Write the model as `etnam convert` does: as a folder of tables, or as NAME.xlsx, .deck, .lp or .mps.

        Raises InputError if a model is there already, unless `force` is true.
        """
        from etnam_core.convert.target import save_model

        save_model(self, path, force)

    def _repr_html_(self) -> str:
        from etnam_core.notebook.views import model_html

        return model_html(self)


@raises_warnings
def read_model(path: str | os.PathLike[str]) -> Model:
    """Read a model folder, an .xlsx workbook, a 1971 card deck or a TNTP network.

    Raises InputError with everything that is wrong. What is only doubtful is in the model's `warnings`.
    """
    from etnam_core.input.read import read_model as read

    return public(read(path))


def public(model: PlainModel) -> Model:
    """The same model for a program to hold. It shares the tables, and all that was worked out from them."""
    if isinstance(model, Model):
        return model
    twin = object.__new__(Model)
    vars(twin).update(vars(model))
    return twin
