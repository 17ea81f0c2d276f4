"""Stacks the studies' files of one table into one, a few megabytes at a time, and takes such a file apart again."""

import os
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping
from itertools import chain
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq

from etnam_core.convert.export import PARQUET_OPTIONS, read_batches
from etnam_core.model import HELD_TABLES

from ...store.record import STATES
from ...study import result_names
from .destination import Destination
from .extracts import PREFIX, TABLE_ORDER, Extract
from .meanings import displaced

GROUP_BYTES = 16 << 20


def stack(table: str, studies: Mapping[str, Extract], results: Mapping[str, str], target: Path) -> None:
    """The studies' files are used up. A column that one lacks is null for it. `results` are the headings in `runs`."""
    files = {study: one.files[table] for study, one in studies.items() if table in one.files}
    schemas = {study: pq.read_schema(path) for study, path in files.items()}
    if table == "runs":
        for study, own in schemas.items():
            headings = {heading: results[name] for name, heading in studies[study].results.items()}
            schemas[study] = pa.schema(field.with_name(headings.get(field.name, field.name)) for field in own)
    schema = _joint_schema(schemas.values())
    if table == "runs":  # every study's factors come before the results
        schema = pa.schema(sorted(schema, key=lambda field: field.name in results.values()))
    with pq.ParquetWriter(target, schema, store_schema=False, **PARQUET_OPTIONS) as writer:
        for study, path in files.items():
            with pq.ParquetFile(path) as file:
                batches = (batch.rename_columns(schemas[study].names) for batch in read_batches(file))
                for group in _groups(_fitted(batch, study, schema) for batch in batches):
                    writer.write_table(group)
            path.unlink()


def _joint_schema(schemas: Iterable[pa.Schema]) -> pa.Schema:
    """Names that differ only in case are one column, as in SQL. A factor that is text in any study is text."""
    fields = {"study": pa.field("study", pa.string())}
    for schema in schemas:
        for field in schema:
            first = fields.setdefault(field.name.casefold(), field)
            if first.type != field.type:
                fields[field.name.casefold()] = first.with_type(pa.string())
    return pa.schema(fields.values())


def _fitted(batch: pa.RecordBatch, study: str, schema: pa.Schema) -> pa.RecordBatch:
    own = dict(zip(map(str.casefold, batch.schema.names), batch.columns, strict=True))
    own["study"] = pa.repeat(study, len(batch))
    columns = []
    for field in schema:
        values = own.get(field.name.casefold())
        if values is None:
            values = pa.nulls(len(batch), field.type)
        elif values.type != field.type:
            values = values.cast(field.type).fill_null("unlimited")
        columns.append(values)
    return pa.RecordBatch.from_arrays(columns, schema=schema)


def _groups(batches: Iterable[pa.RecordBatch]) -> Iterator[pa.Table]:
    """Readers are slowed by many small row groups."""
    group: list[pa.RecordBatch] = []
    size = 0
    for batch in batches:
        group.append(batch)
        size += batch.nbytes
        if size >= GROUP_BYTES:
            yield pa.Table.from_batches(group)
            group, size = [], 0
    if group:
        yield pa.Table.from_batches(group)


def kept_studies(destination: Destination, stores: Iterable[str], folder: Path) -> list[Extract]:
    """The studies that the data set holds already, but for those that came from one of `stores`.

    They are taken from its own tables, since their stores may be gone.
    """
    folder.mkdir()
    replaced, listed = set(map(_place, stores)), destination.fetch(folder, ["studies"])
    rows = pq.read_table(listed["studies"]).to_pylist() if listed else []
    kept = {row["study"]: row for row in rows if _place(row["store"]) not in replaced}
    if not kept:
        return []
    tables = destination.fetch(folder, set(TABLE_ORDER) - {"studies"})
    renamed = displaced(pq.read_table(tables.pop("columns")))
    factors: defaultdict[str, list[str]] = defaultdict(list)
    levels = pq.read_table(tables["levels"], columns=["study", "factor"])
    for level in levels.group_by(["study", "factor"]).aggregate([]).to_pylist():
        factors[level["study"]].append(level["factor"].casefold())
    files = {study: {table: folder / f"{table}-{at}" for table in tables} for at, study in enumerate(kept)}
    results = result_names(chain.from_iterable(factors.values()))
    in_runs = {study: {"run_id", *factors[study], *results.values()} for study in kept}
    for table, path in tables.items():
        _split(table, path, {study: files[study][table] for study in kept}, in_runs, renamed)
    counts = {study: {state: row[state] for state in STATES} for study, row in kept.items()}
    return [
        Extract(row["name"], row["store"], factors[study], results, counts[study], row, files[study], ())
        for study, row in kept.items()
    ]


def _place(store: str) -> str:
    """The same for every way to spell a store's address."""
    store = store.encode(errors="replace").decode()
    return store if "://" in store else os.path.normcase(os.path.realpath(store))


def _split(
    table: str,
    path: Path,
    targets: Mapping[str, Path],
    in_runs: Mapping[str, Collection[str]],
    renamed: Mapping[tuple[str, str], str],
) -> None:
    """Undo `stack`, which puts one study in each row group. The factors and labels of other studies are left out."""
    with pq.ParquetFile(path) as file:
        columns = [renamed.get((table, name), name) for name in file.schema_arrow.names]
        groups = defaultdict(list)
        for group in range(file.num_row_groups):
            groups[file.read_row_group(group, ["study"])["study"][0].as_py()].append(group)
        for study, target in targets.items():
            names = columns[1:]
            if table == "runs":
                names = [name for name in names if name.casefold() in in_runs[study]]
            elif table.startswith(PREFIX):
                rows = file.read_row_groups(groups[study]).rename_columns(columns)
                fixed = tuple(HELD_TABLES[table.removeprefix(PREFIX)])
                names = [name for name in names if name in fixed or rows[name].null_count < len(rows)]
            schema = file.schema_arrow.empty_table().rename_columns(columns).select(names).schema
            with pq.ParquetWriter(target, schema, **PARQUET_OPTIONS) as writer:
                for group in groups[study]:
                    writer.write_table(file.read_row_group(group).rename_columns(columns).select(names))
    path.unlink()
