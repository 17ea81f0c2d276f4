"""Turns a store's batches into one Parquet file a table, in the study's order, a few megabytes at a time."""

import time
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from etnam_core.output.schemas import SCHEMAS
from runner.effects.table import effects_table
from runner.export import PARQUET_OPTIONS, write_parquet
from runner.processes import usable_cores
from runner.record.batches import Batch, DamagedBatchError
from runner.record.checkpoints import Checkpoints
from runner.record.commits import void
from runner.record.ending import mark_combined
from runner.record.leases import COMBINE, Lease, drop_lapsed
from runner.record.ledger import Entry, Ledger
from runner.record.starts import settled_starts
from runner.record.studies import current_id, load_study, result_key
from runner.runs_table import runs_table
from runner.store import Store, StoreError

WINDOW_BYTES = 64 << 20
WINDOW_RUNS = 4000


def combine(store: Store) -> Ledger:
    """Write `results/` for the current study from what is finished, and return the ledger that it shows."""
    with combined(store) as (ledger, _):
        return ledger


@contextmanager
def combined(store: Store) -> Iterator[tuple[Ledger, dict[str, Path]]]:
    """`combine`, with a chance to read the local files by table before they go to the store."""
    study = load_study(store)
    # One at a time, or an older view could overwrite a newer one.
    while (lease := Lease.take(store, COMBINE)) is None:
        time.sleep(0.2)
    with lease.kept(), store.scratch() as scratch:
        while True:
            if current_id(store) != study.id:
                study = load_study(store)
            ledger = Ledger.read(store, study)
            files = {name: Path(scratch, name) for name in (*study.settings.tables, "effects", "runs")}
            with _store_errors(store):
                sound = _write_tables(store, ledger, files)
            if sound and current_id(store) == study.id:
                break
        yield ledger, files
        for name in SCHEMAS.keys() - files.keys():
            store.delete(result_key(name))
        for name, path in files.items():  # `runs` last: every run that it calls finished is then in the other tables
            store.put_file(result_key(name), path)
        Checkpoints(store).clear(ledger.finished.keys() | settled_starts(store))
        if len(ledger.finished) == len(study.run_ids):
            drop_lapsed(store)
            mark_combined(store, study.id)


def _write_tables(store: Store, ledger: Ledger, files: dict[str, Path]) -> bool:
    """False says that batches were found damaged, and their runs are now unfinished again."""
    names = ledger.study.settings.tables
    schemas = {name: SCHEMAS[name].insert(0, pa.field("run_id", pa.string())) for name in names}
    sound = True
    with ExitStack() as stack:
        writers = {
            name: stack.enter_context(pq.ParquetWriter(files[name], schemas[name], **PARQUET_OPTIONS)) for name in names
        }
        threads = stack.enter_context(ThreadPoolExecutor(min(usable_cores(), 4)))

        def write(name: str, window: Sequence[Entry], batches: dict[str, Batch]) -> None:
            if (table := _gather(name, window, batches)) is not None:
                writers[name].write_table(table)

        for window, keys in _windows(ledger) if names else ():
            batches = {}
            for (key, entry), data in zip(keys.items(), store.get_many(keys), strict=True):
                try:
                    batches[key] = Batch(store, key, data)
                except DamagedBatchError:
                    void(store, entry.commit)
                    sound = False
            if sound:
                for task in [threads.submit(write, name, window, batches) for name in names]:
                    task.result()
    write_parquet(effects_table(ledger), files["effects"])
    write_parquet(runs_table(ledger), files["runs"])
    return sound


def _windows(ledger: Ledger) -> Iterator[tuple[list[Entry], dict[str, Entry]]]:
    """Stretches of neighbouring runs whose batches fit in memory together, each with those batches' keys."""
    window: list[Entry] = []
    keys: dict[str, Entry] = {}
    size = 0
    for run_id in ledger.study.run_ids:
        entry = ledger.finished.get(run_id)
        if entry is None or entry.row["status"] == "failed":
            continue
        if entry.commit.batch not in keys:
            if window and (size + entry.commit.size > WINDOW_BYTES or len(window) >= WINDOW_RUNS):
                yield window, keys
                window, keys, size = [], {}, 0
            keys[entry.commit.batch] = entry
            size += entry.commit.size
        window.append(entry)
    if window:
        yield window, keys


def _gather(name: str, window: Sequence[Entry], batches: dict[str, Batch]) -> pa.Table | None:
    # Runs that are neighbours in a batch too, as most are, are cut out in one piece.
    stretches: list[tuple[str, int, int]] = []
    for entry in window:
        if stretches and stretches[-1][::2] == (entry.commit.batch, entry.place):
            stretches[-1] = (*stretches[-1][:2], entry.place + 1)
        else:
            stretches.append((entry.commit.batch, entry.place, entry.place + 1))
    tables = {key: batch.table(name) for key, batch in batches.items()}
    parts = [tables[key].slice(*batches[key].span(name, first, last)) for key, first, last in stretches]
    counts = [batches[entry.commit.batch].span(name, entry.place, entry.place + 1)[1] for entry in window]
    if not sum(counts):
        return None
    run_ids = pa.array([entry.row["run_id"] for entry in window], pa.string())
    owners = np.repeat(np.arange(len(window)), counts)
    return pa.concat_tables(parts).add_column(0, "run_id", run_ids.take(owners))


@contextmanager
def _store_errors(store: Store) -> Iterator[None]:
    try:
        yield
    except StoreError:
        raise
    except OSError as error:
        raise StoreError(f"{store.url}: cannot write the combined results: {error.strerror or error}") from error
