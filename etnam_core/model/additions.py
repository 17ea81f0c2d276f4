"""Columns and tables that came after the first release, and the labels that had their names first.

Such a label is renamed as it is read or loaded: `vehicle_toll` becomes `vehicle_toll (label)`. It is stored and
digested under its first name, which keeps run ids, and edits may use that name too.
"""

from collections.abc import Mapping

import numpy as np

from etnam_core.model.cells import column_key
from etnam_core.model.contents import Contents
from etnam_core.model.methods import starred_columns
from etnam_core.model.schema import TABLES

_SUFFIX = " (label)"


def label_key(table: str, label: str) -> str:
    """The label's name in a model."""
    return label + _SUFFIX if column_key(label) in TABLES[table].later else label


def first_name(table: str, key: str) -> str:
    """The name of a column or label before `label_key`."""
    name = key.removesuffix(_SUFFIX)
    return name if column_key(name) in TABLES[table].later else key


def label_called(table: str, name: str, columns: Mapping[str, np.ndarray]) -> str | None:
    """The renamed label that an edit means by this name, in any spelling. A column that is filled in comes first."""
    name, schema = column_key(name), TABLES[table]
    if name not in schema.later:
        return None
    label = next((key for key in columns if key not in schema and column_key(first_name(table, key)) == name), None)
    return label if label and is_all_blank(columns[name], schema[name].blank) else None


def is_all_blank(values: np.ndarray, blank: str | float | bool) -> bool:
    return bool(((values == blank) | (values != values)).all())


def used_tables(model: Contents) -> dict[str, dict[str, np.ndarray]]:
    """Without later tables that are empty and later columns that are blank: what a digest or an archive holds."""
    return {
        table: {
            key: values
            for key, values in getattr(model, table).columns.items()
            if key not in schema.later or not is_all_blank(values, schema[key].blank)
        }
        for table, schema in TABLES.items()
        if schema.since == 1 or len(getattr(model, table))
    }


def used_additions(model: Contents) -> dict[str, int]:
    """The archive version of each later table, `table.column` and kind of cell that the model uses."""
    used: dict[str, int] = {}
    for table, columns in used_tables(model).items():
        schema = TABLES[table]
        used |= {table: schema.since} if schema.since > 1 else {}
        used |= {f"{table}.{name}": schema[name].since for name in schema.later if name in columns}
    used |= {f"* in productivities.{column}": 2 for column in starred_columns(model)}
    return used | ({"a blank in demands.origin": 2} if len(model.supplies) and "" in model.demands["origin"] else {})
