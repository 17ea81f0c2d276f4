"""A model's tables as a person would write them, and as Arrow tables from which `Model.from_tables` makes it again."""

import json
import math
from collections.abc import Mapping
from decimal import Decimal
from typing import Any

import numpy as np
import pyarrow as pa

from etnam_core.checks.directions import doubt_about_directions
from etnam_core.errors import InputError
from etnam_core.input.tables.frames import GEOMETRY, settings_metadata
from etnam_core.input.tables.shares import DOUBTFUL_SHARE
from etnam_core.model import (
    HELD_TABLES,
    REQUIRED_TABLES,
    Column,
    Lines,
    Model,
    column_key,
    filled,
    given_rules,
    has_doubtful,
    idle_columns,
    link_ends,
    named_units,
    stacked,
    starred_columns,
    text_array,
    unused_in,
    without_fleet,
)


def check_star_method(model: Model) -> None:
    is_name = "*" in model.productivities["method"] and "method" not in starred_columns(model)
    if is_name and "*" not in model.payloads["method"]:
        raise InputError.at(
            "productivities, column method",
            "a method is called *, which in a folder or workbook would mean every method; rename it with an edit",
        )


def stated_columns(model: Model, table: str) -> Mapping[str, np.ndarray]:
    """The table, with the productivities and shares that would be in doubt put as a user would have to put them."""
    columns = getattr(model, table).columns
    if table == "productivities":
        if model.capacity_unit == "vehicles":
            loaded = set(zip(model.payloads["commodity"], model.payloads["mode"], strict=True))
            keys = zip(columns["commodity"], columns["mode"], columns["method"], strict=True)
            kept = np.array([key[:2] in loaded or "*" in key for key in keys], bool)
            columns = {name: values[kept] for name, values in columns.items()}
        if lacking := without_fleet({name: getattr(model, name).columns for name in HELD_TABLES} | {table: columns}):
            modes, resources = map(text_array, zip(*lacking.values(), strict=True))
            zeros = {"commodity": text_array(lacking), "mode": modes, "resource": resources}
            columns = stacked(table, columns, filled(table, zeros | {"productivity": np.zeros(len(lacking))}))
    if table == "shared_limits" and (np.nan_to_num(columns["share"], posinf=0) >= DOUBTFUL_SHARE).any():
        shares = (f"{Decimal(repr(one)) * 100:f}%" if one < math.inf else "" for one in columns["share"].tolist())
        columns = {**columns, "share": text_array(shares)}
    return columns


def written_columns(model: Model, table: str) -> dict[str, list[Any]]:
    """Every column, with None for a blank. A column that holds only its default is all blanks."""
    if table == "productivities":
        check_star_method(model)
    held = stated_columns(model, table)
    columns = {name: _cells(HELD_TABLES[table].get(name), values) for name, values in held.items()}
    if table == "links" and not has_values(columns["directed"]) and doubt_about_directions(model):
        columns["directed"] = model.links["directed"].tolist()  # left blank, it would be asked about
    if table == "nodes" and not any(has_values(cells) for name, cells in columns.items() if name != "node"):
        implied = columns["node"] == list(dict.fromkeys(link_ends(model.links.columns)))
        return {name: [] for name in columns} if implied and not has_doubtful(columns["node"]) else columns
    return columns


def label_names(model: Model) -> list[str]:
    """As the `labels` setting takes them, but for those that the user has neither listed nor used."""
    tables = {table: getattr(model, table).columns for table in HELD_TABLES}
    own = [
        f"{table}.{name}"
        for table, columns in tables.items()
        for name, values in columns.items()
        # An empty one was never asked about, unless its heading could be taken for a column with a unit.
        if name not in HELD_TABLES[table]
        and (any(values) or column_key(name.partition("(")[0]) in HELD_TABLES[table].later)
    ]
    own += [item.label for item in idle_columns(tables, {}, model.capacity_unit)]
    unaccepted = {item.label for item in unused_in(model)}
    return [name for name in own if name not in unaccepted]


def periods_setting(model: Model) -> int | list[str]:
    """Their count, if that names them, and else their names."""
    is_counted = all(name == str(number) for number, name in enumerate(model.periods, 1))
    return len(model.periods) if is_counted else list(model.periods)


def has_values(cells: list[Any]) -> bool:
    return any(cell is not None for cell in cells)


def _cells(column: Column | None, values: np.ndarray) -> list[Any]:
    if column and not column.required and (values == column.blank).all():
        return [None] * len(values)
    if values.dtype.kind == "f":
        endless = None if column and column.blank == math.inf else "inf"  # as the hours of a closed link may be
        return [value if math.isfinite(value) else None if math.isnan(value) else endless for value in values.tolist()]
    return [None if value == "" else value for value in values.tolist()]


def number_text(value: float) -> str:
    """The shortest text that gives the very same number."""
    return repr(value).removesuffix(".0")


def arrow_tables(model: Model) -> dict[str, pa.Table]:
    """Those that have rows, each with every column. The settings go with each, so that none is lost unnoticed."""
    check_star_method(model)
    settings = {"title": model.title, "objective": model.objective, "capacity_unit": model.capacity_unit}
    settings |= given_rules(model) | named_units(model) | ({"crs": model._crs} if model._crs else {})
    timed = {"periods": periods_setting(model)} if model.periods else {}
    metadata = settings_metadata({**settings, **timed, "labels": label_names(model)})
    tables = {}
    for name in HELD_TABLES:
        if len(getattr(model, name)) or name in REQUIRED_TABLES:
            columns = {
                key: _array(HELD_TABLES[name].get(key), values) for key, values in stated_columns(model, name).items()
            }
            tables[name] = pa.table(columns, metadata=metadata)
    if len(model._lines.points):
        tables["links"] = tables["links"].append_column(_geometry_field(model._crs), wkb_array(model._lines))
    return tables


def _array(column: Column | None, values: np.ndarray) -> pa.Array:
    """Null is what a file leaves blank: no name, an unknown number, or no limit."""
    if values.dtype == object:
        return pa.array([value or None for value in values.tolist()], pa.string())
    return pa.array(
        np.array(values), mask=~np.isfinite(values) if column and column.blank == math.inf else np.isnan(values)
    )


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
