"""The studies that a data set holds already, taken from its own tables, since their stores may be gone."""

import os
from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping
from pathlib import Path

import pyarrow.parquet as pq

from etnam_core.convert.export import PARQUET_OPTIONS
from etnam_core.model import TABLES

from ...store.record import STATES
from ...study import RUN_RESULT
from .destination import Destination
from .dimensions import PREFIX
from .extracts import TABLE_ORDER, Extract


def kept_studies(destination: Destination, stores: Iterable[str], folder: Path) -> list[Extract]:
    """All but those that came from one of `stores`."""
    folder.mkdir()
    replaced, listed = set(map(_place, stores)), destination.fetch(folder, ["studies"])
    rows = pq.read_table(listed["studies"]).to_pylist() if listed else []
    kept = {row["study"]: row for row in rows if _place(row["store"]) not in replaced}
    if not kept:
        return []
    tables = destination.fetch(folder, set(TABLE_ORDER) - {"studies", "columns"})
    factors: defaultdict[str, list[str]] = defaultdict(list)
    levels = pq.read_table(tables["levels"], columns=["study", "factor"])
    for level in levels.group_by(["study", "factor"]).aggregate([]).to_pylist():
        factors[level["study"]].append(level["factor"].casefold())
    files = {study: {table: folder / f"{table}-{at}" for table in tables} for at, study in enumerate(kept)}
    for table, path in tables.items():
        _split(table, path, {study: files[study][table] for study in kept}, factors)
    return [
        Extract(row["name"], row["store"], factors[study], {one: row[one] for one in STATES}, row, files[study], ())
        for study, row in kept.items()
    ]


def _place(store: str) -> str:
    """The same for every way to spell a store's address."""
    store = store.encode(errors="replace").decode()
    return store if "://" in store else os.path.normcase(os.path.realpath(store))


def _split(table: str, path: Path, targets: Mapping[str, Path], factors: Mapping[str, Collection[str]]) -> None:
    """Undo `stack`, which puts one study in each row group. The factors and labels of other studies are left out."""
    with pq.ParquetFile(path) as file:
        groups = defaultdict(list)
        for group in range(file.num_row_groups):
            groups[file.read_row_group(group, ["study"])["study"][0].as_py()].append(group)
        for study, target in targets.items():
            names = file.schema_arrow.names[1:]
            if table == "runs":
                fixed, own = ("run_id", *RUN_RESULT.names), set(factors[study])
                names = [n for n in names if n in fixed or own & {n.casefold(), n.casefold().removeprefix("factor_")}]
            elif table.startswith(PREFIX):
                rows, fixed = file.read_row_groups(groups[study]), tuple(TABLES[table.removeprefix(PREFIX)])
                names = [name for name in names if name in fixed or rows[name].null_count < len(rows)]
            schema = file.schema_arrow.empty_table().select(names).schema
            with pq.ParquetWriter(target, schema, **PARQUET_OPTIONS) as writer:
                for group in groups[study]:
                    writer.write_table(file.read_row_group(group).select(names))
    path.unlink()
