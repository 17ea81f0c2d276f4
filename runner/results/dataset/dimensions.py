"""A model's tables as dimensions, with null for what is blank, unlimited or unknown."""

from collections.abc import Iterator

import numpy as np
import pyarrow as pa

from etnam_core.errors import InputError
from etnam_core.model import KEYS, TABLES, Model, Table, first_name
from etnam_core.output.arrow import column, integers, numbers

from ...study import Study, Variants

PREFIX = "model_"


def dimensions(model: Model, study: Study) -> Iterator[tuple[str, pa.Table]]:
    """The model before any factor, and then the rows that cases add, so that every name in the results is found."""
    variants = Variants(model, study)
    base = variants.base(study.objective_of(0)) or model
    parts = {name: [_dimension(getattr(base, name))] for name in TABLES}
    known: dict[str, set[tuple]] = {}
    for enlarged in _enlarged(base, study, variants):
        for name in TABLES:
            table = getattr(enlarged, name)
            if name not in known:
                known[name] = set(_keys(getattr(base, name)))
            if new := {key: row for row, key in enumerate(_keys(table)) if key not in known[name]}:
                known[name].update(new)
                rows = list(new.values())
                parts[name].append(_dimension(Table(name, {key: cells[rows] for key, cells in table.columns.items()})))
    return ((PREFIX + name, pa.concat_tables(tables, promote_options="default")) for name, tables in parts.items())


def _enlarged(base: Model, study: Study, variants: Variants) -> Iterator[Model]:
    """A model for each level that adds rows."""
    for position, factor in enumerate(study.factors):
        for choice, run in {choices[position]: run for run, choices in enumerate(study.choices)}.items():
            edits = factor.levels[choice].edits
            if any("append" in edit for edit in edits):
                try:
                    yield base.edit(*edits)
                except InputError:  # it is valid only together with other factors' levels
                    yield variants.model(run)


def _keys(table: Table) -> Iterator[tuple]:
    return zip(*(table[name] for name in KEYS[table.name]), strict=True)


def _dimension(table: Table) -> pa.Table:
    schema = TABLES[table.name]
    columns = {name: _array(table[name]) for name in schema}
    for key, values in table.columns.items():
        if key not in schema:
            name = first_name(table.name, key)
            while name.casefold() in {"study", *map(str.casefold, columns)}:
                name = f"label_{name}"
            columns[name] = _array(values)
    return pa.Table.from_arrays(list(columns.values()), names=list(columns))


def _array(values: np.ndarray) -> pa.Array:
    if values.dtype == bool:
        return integers(values.astype(np.int64)).cast(pa.bool_())
    if values.dtype.kind == "f":
        return numbers(values)
    return column(pa.string(), [value or None for value in values])
