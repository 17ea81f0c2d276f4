"""Stacks the studies' files of one table into one file, a few megabytes at a time."""

from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq

from etnam_core.convert.export import PARQUET_OPTIONS, read_batches

from ...study import RUN_RESULT

GROUP_BYTES = 16 << 20


def stack(table: str, files: Mapping[str, Path], target: Path) -> None:
    """`files` are by study, and are used up. A column that a study lacks is null for it."""
    schema = _joint_schema(map(pq.read_schema, files.values()))
    if table == "runs":  # every study's factors come before the results
        schema = pa.schema(sorted(schema, key=lambda field: field.name in RUN_RESULT.names))
    with pq.ParquetWriter(target, schema, store_schema=False, **PARQUET_OPTIONS) as writer:
        for study, path in files.items():
            with pq.ParquetFile(path) as file:
                for group in _groups(_fitted(batch, study, schema) for batch in read_batches(file)):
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
