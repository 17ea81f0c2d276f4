"""One study's share of a data set, as local files.

Its model's tables are dimensions, with null for what is blank, unlimited or unknown.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from etnam_core.convert.export import write_parquet
from etnam_core.errors import InputError, Problem
from etnam_core.model import HELD_TABLES, KEYS, TABLES, UNITS, Model, Table, first_name
from etnam_core.output.arrow import column, from_rows, integers, numbers, pick, texts
from etnam_core.output.schemas import PROJECTS, SCHEMAS, SOURCES, TODAY
from etnam_core.words.figures import counted

from ...store import Store, StoreError
from ...store.record import current_id, load_model, stored_schema
from ...study import Study, Variants, result_names
from ..combine import snapshot
from ..today import stored_today, today_tables

PREFIX = "model_"

TABLE_ORDER = (
    "studies",
    *SCHEMAS,
    "effects",
    "projects",
    "sources",
    "levels",
    *TODAY,
    *(PREFIX + table for table in HELD_TABLES),
    "columns",
)
_LEVELS = pa.schema({"run_id": pa.string(), "factor": pa.string(), "level": pa.string(), "value": pa.float64()})


def dimensions(model: Model, study: Study) -> Iterator[tuple[str, pa.Table]]:
    """The model before any factor, and then the rows that cases add, so that every name in the results is found."""
    variants = Variants(model, study)
    base = variants.base(study.objective_of(0)) or model
    parts = {name: [_dimension(getattr(base, name))] for name in HELD_TABLES}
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
    schema = HELD_TABLES[table.name]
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


@dataclass(frozen=True)
class Extract:
    """It holds little, so that memory does not grow with the number of studies."""

    name: str
    store: str
    factors: Sequence[str]
    results: Mapping[str, str]  # the heading of each result in its file of `runs`
    counts: Mapping[str, int]
    facts: Mapping[str, Any]  # for its row of `studies`
    files: Mapping[str, Path]
    warnings: Sequence[Problem]


def extract(store: Store, folder: Path) -> Extract:
    folder.mkdir()
    while True:
        ledger, files = snapshot(store, folder)
        study = ledger.study
        try:
            model = load_model(store, study)
            break
        except StoreError:
            if current_id(store) == study.id:  # or else it was replaced and pruned just now
                raise

    def add(name: str, table: pa.Table) -> None:
        files[name] = folder / name
        write_parquet(table, files[name])

    facts = {
        "study_id": study.id,
        "design": study.design,
        "tables": "|".join(files),
        "model_title": model.title or None,
        "model_digest": study.model,
        "capacity_unit": model.capacity_unit,
        "solved_at": max((round(entry.commit.at * 1e6) for entry in ledger.finished.values()), default=None),
        "title": study.title or None,
        "question": study.question or None,
        **{key: getattr(model, key) or None for key in UNITS},
        "periods": len(model.periods) or None,
    }
    # A table that the study does not keep is there all the same, since a missing file breaks a refresh.
    for name in SCHEMAS.keys() - files.keys():
        add(name, from_rows(stored_schema(name), []))
    for name, schema in (("projects", PROJECTS), ("sources", SOURCES)):
        if name not in files:
            add(name, from_rows(schema, []))
    add("levels", _levels(study))
    run, today = stored_today(store, ledger, model) or (0, None)
    for name, table in (*today_tables(study.run_ids[run], today).items(), *dimensions(model, study)):
        add(name, table)
    counts, warnings = ledger.counts(), list(model.warnings)
    if unfinished := counts["pending"] + counts["cancelled"]:
        warnings.append(Problem("", f"the data set lacks {counted(unfinished, 'unfinished run')} of {study.name}"))
        warnings += [Problem(study.name, f"to be solved again, because {reason}") for reason in ledger.reasons()]
    factors = [factor.name for factor in study.factors]
    return Extract(study.name, store.url, factors, result_names(factors), counts, facts, files, warnings)


def _levels(study: Study) -> pa.Table:
    run_ids, parts = texts(study.run_ids), [from_rows(_LEVELS, [])]
    for position, factor in enumerate(study.factors):
        chosen = np.array([choices[position] for choices in study.choices], np.int32)
        values = [level.label if factor.kind == "numbers" else None for level in factor.levels]
        columns = [
            run_ids,
            pick(texts([factor.name]), np.zeros_like(chosen)),
            pick(texts(list(map(str, factor.levels))), chosen),
            pick(column(pa.float64(), values), chosen),
        ]
        parts.append(pa.Table.from_arrays(columns, schema=_LEVELS))
    return pa.concat_tables(parts)
