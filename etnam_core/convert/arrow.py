"""A model as Arrow tables, from which `Model.from_tables` makes it again."""

import json

import numpy as np
import pyarrow as pa

from etnam_core.convert.tables import check_star_method, label_names, stated_columns
from etnam_core.input.tables.frames import GEOMETRY, settings_metadata
from etnam_core.model import REQUIRED_TABLES, TABLES, Lines, Model, named_units


def arrow_tables(model: Model) -> dict[str, pa.Table]:
    """Those that have rows, each with every column. The settings go with each, so that none is lost unnoticed."""
    check_star_method(model)
    settings = {"title": model.title, "objective": model.objective, "capacity_unit": model.capacity_unit}
    settings |= named_units(model) | ({"crs": model._crs} if model._crs else {})
    metadata = settings_metadata({**settings, "labels": label_names(model)})
    tables = {}
    for name in TABLES:
        if len(getattr(model, name)) or name in REQUIRED_TABLES:
            columns = {key: _array(values) for key, values in stated_columns(model, name).items()}
            if name == "links":  # the infinite hours of a closed link are no blank
                columns["hours"] = pa.array(np.array(model.links["hours"]), mask=np.isnan(model.links["hours"]))
            tables[name] = pa.table(columns, metadata=metadata)
    if len(model._lines.points):
        tables["links"] = tables["links"].append_column(_geometry_field(model._crs), wkb_array(model._lines))
    return tables


def _array(values: np.ndarray) -> pa.Array:
    """Null is what a file leaves blank: no name, an unknown number, or no limit."""
    if values.dtype == object:
        return pa.array([value or None for value in values.tolist()], pa.string())
    return pa.array(np.array(values), mask=~np.isfinite(values))


def wkb_array(lines: Lines) -> pa.Array:
    import shapely  # slow to load

    return pa.array(shapely.to_wkb(lines.shapes()), pa.binary())


def _geometry_field(crs: str | None) -> pa.Field:
    """As GeoArrow has it, so that GeoPandas and GDAL know the column."""
    about = {
        "ARROW:extension:name": "geoarrow.wkb",
        "ARROW:extension:metadata": json.dumps({"crs": crs} if crs else {}),
    }
    return pa.field(GEOMETRY, pa.binary(), metadata=about)
