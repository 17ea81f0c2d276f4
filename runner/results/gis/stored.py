"""The layers of a study, from its combined tables, one run at a time."""

from collections.abc import Collection, Iterator, Mapping
from itertools import groupby
from pathlib import Path

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from etnam_core.convert.export import read_batches
from etnam_core.errors import Problem
from etnam_core.model import Model
from etnam_core.output.schemas import SCHEMAS

from ...study import Study, Variants
from .files import write_layers
from .layers import Tables

_WITH_PLAN = ("optimal", "infeasible", "stopped")


def stored_layers(
    model: Model, study: Study, files: Mapping[str, Path], folder: Path, format: str
) -> tuple[list[Path], list[Problem]]:
    """`files` are the Parquet files of the tables, whose rows are in the order of the runs."""
    runs, variants = pq.read_table(files["runs"]), Variants(model, study)

    def each_run(names: Collection[str]) -> Iterator[tuple[int, Model, Tables]]:
        streams = {name: _by_run(files[name]) for name in names}
        ahead = {name: next(stream, None) for name, stream in streams.items()}
        for run, (run_id, status) in enumerate(zip(study.run_ids, runs["status"].to_pylist(), strict=True)):
            tables = {name: SCHEMAS[name].empty_table() for name in names}
            for name in names:
                if (found := ahead[name]) and found[0] == run_id:
                    tables[name], ahead[name] = found[1], next(streams[name], None)
            if status in _WITH_PLAN:
                # Its own model, since an edit may add a link, move a node or change a weight.
                yield run, variants.model(run), tables

    return write_layers(model, runs, each_run, files.keys(), folder, format)


def _by_run(path: Path) -> Iterator[tuple[str, pa.Table]]:
    for run_id, pieces in groupby(_pieces(path), lambda piece: piece[0]):
        yield run_id, pa.Table.from_batches([rows for _, rows in pieces]).drop_columns("run_id")


def _pieces(path: Path) -> Iterator[tuple[str, pa.RecordBatch]]:
    with pq.ParquetFile(path) as file:
        for batch in read_batches(file):
            coded, start = pc.run_end_encode(batch["run_id"]), 0
            for run_id, end in zip(coded.values.to_pylist(), coded.run_ends.to_pylist(), strict=True):
                yield run_id, batch.slice(start, end - start)
                start = end
