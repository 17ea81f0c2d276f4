"""A model whose tables are data frames or lists, which go through the same checks as a folder's files."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from etnam_core.errors import suggestion
from etnam_core.input.folder import model_of_grids
from etnam_core.input.frame_settings import carried_settings
from etnam_core.input.frame_shapes import columns_and_shapes
from etnam_core.input.frames import frame_grid
from etnam_core.input.gis_shapes import SHAPED_TABLES, shapes_of
from etnam_core.input.grid import Grid
from etnam_core.input.labels import Labels
from etnam_core.input.settings import SETTINGS, checked_settings
from etnam_core.model import CALL, REQUIRED_TABLES, TABLES, Findings, Model, settled

_PLACE = "from_tables"
_SETTINGS = [name for name in SETTINGS if name not in ("format", "encoding")]  # those two are about files


def read_tables(given: Mapping[str, Any]) -> Model:
    """`given` has tables and settings by name. None is the same as leaving one out."""
    findings, known = Findings(), [*TABLES, *_SETTINGS]
    for name in given:
        if name not in known:
            hint = suggestion(name, known) or f"; there are {', '.join(known)}"
            findings.error(_PLACE, f"there is no table or setting {name!r}{hint}")
    stated = {name: given[name] for name in _SETTINGS if given.get(name) is not None}
    if isinstance(stated.get("labels"), tuple | set):
        stated["labels"] = list(stated["labels"])
    carried = carried_settings(given, _PLACE, findings)
    settings = checked_settings(carried | stated, _PLACE, findings)
    settings["labels"] = [*settings.get("labels", ()), *carried.get("labels", ())]
    labels = Labels(settings.get("labels", ()))

    def grid(table: str) -> tuple[str, Grid | None]:
        if given.get(table) is None:
            return table if table in REQUIRED_TABLES else "", None
        columns, shapes = columns_and_shapes(given[table], table)
        if shapes and table not in SHAPED_TABLES:
            findings.warn(table, "its geometry is left out; only links and nodes have one")
            shapes = None
        if shapes and not columns:
            columns = [(TABLES[table].key[0], [None] * len(shapes.wkb))]
        drawn = {row for row, shape in enumerate(shapes.wkb if shapes else ()) if shape is not None}
        cells = frame_grid(columns, labels.schema(table), kept=drawn)
        if cells and cells.unnamed and (table != "demands" or "amount" in cells.header):  # so it is no matrix
            findings.warn(table, "an index or a column has no name, and is left out; give it a name to keep it")
        if cells and shapes:
            geometries = [shapes.wkb[number - 1] for number in cells.rows]
            cells = replace(cells, shapes=shapes_of(table, geometries, shapes.crs, cells.places))
        return table, cells

    advice = 'Make the column numeric, or give decimal="." or decimal=","'
    return settled(model_of_grids(grid, settings, advice, findings, [], CALL))
