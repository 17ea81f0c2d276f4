"""Turns a store's batches into one Parquet file a table, in the study's order, a few megabytes at a time."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import NamedTuple

import pyarrow as pa
import pyarrow.parquet as pq

from etnam_core.convert.export import write_parquet
from etnam_core.files import STORE_RECORD

from ..store import Store, on_disk, together
from ..store.record import (
    COMBINE,
    ENDING,
    Batch,
    Checkpoints,
    Commit,
    DamagedBatchError,
    Drafts,
    Entry,
    Joiner,
    Lease,
    Ledger,
    current_id,
    drafting,
    drop_lapsed,
    encode_part,
    ending,
    is_searching,
    load_study,
    own_results,
    pointer,
    read_commits,
    record_with,
    result_key,
    settled_starts,
    stored_schema,
    void,
)
from ..study import Study, result_names
from .effects import effects_table
from .investment import choice_tables, recommendation_of
from .runs_table import runs_table

WINDOW_BYTES = 32 << 20
WINDOW_RUNS = 4000
# A part that is copied becomes a row group, and readers are slowed by very small or very many of those.
FEWEST_COPIED_ROWS = 2000
MOST_COPIED_PARTS = 4000
_CANNOT_WRITE = "cannot write the combined results"

# Is given the tables' local files, and a folder in which to write any copies for `results/`, which it returns.
Copies = Callable[[Ledger, dict[str, Path], Path], Iterable[Path]]


class RunRange(NamedTuple):
    """Runs that are neighbours in the study and in a batch too, as most are: from place `first` up to `last`."""

    commit: Commit
    first: int
    last: int


def combine(store: Store, copies: Copies = lambda ledger, files, folder: ()) -> Ledger:
    """Write `results/` for the current study from what is finished, and return the ledger that it shows.

    If it is overtaken by another study or another process, it starts again with what is current then.
    """
    while True:
        study = load_study(store)
        with Lease.wait_for(store, COMBINE).kept(), store.scratch() as scratch, drafting(store) as drafts:
            if current_id(store) != study.id:
                continue
            ledger = Ledger.read(store, study)
            files = _files(study, Path(scratch))
            with on_disk(f"{store.url}: {_CANNOT_WRITE}"):
                damaged = _write_tables(store, ledger, files)
            for commit in damaged:
                void(store, commit)
            if damaged or current_id(store) != study.id:
                continue
            own_results(store, (), to_write=files)
            results = {f"results/{copy.name}": copy for copy in copies(ledger, files, Path(scratch, "copies"))}
            results |= {result_key(name): file for name, file in files.items()}
            if _replace_results(store, ledger, drafts, results, Path(scratch)):
                return ledger


def _replace_results(store: Store, ledger: Ledger, drafts: Drafts, results: dict[str, Path], scratch: Path) -> bool:
    """False if it was overtaken. docs/store.md says why it has then spoilt nothing."""
    study, runs = ledger.study, result_key("runs")
    whole = len(ledger.finished) == len(study.run_ids)
    notes = {STORE_RECORD: record_with(store, results)}
    if whole and not is_searching(study):
        notes[ENDING] = f"combined {study.id}".encode()
    elif ending(store, study.id) == "combined":  # by an earlier release, whose runs are outdated
        notes[ENDING] = b""
    files = {key: scratch / Path(key).name for key in notes}
    with on_disk(f"{store.url}: {_CANNOT_WRITE}"):
        for key, data in notes.items():
            files[key].write_bytes(data)
    if not drafts.write(results | files) or pointer(store) != study.id:
        return False
    # `runs` comes last, so that every run that it calls finished is in the other tables.
    if not (drafts.move(STORE_RECORD) and drafts.move(*results.keys() - {runs}) and drafts.move(runs)):
        return False
    together(
        store,
        lambda: Checkpoints(store).clear(ledger.finished.keys() | settled_starts(store)),
        lambda: drop_lapsed(store) if whole else None,
    )
    return (ENDING not in notes or drafts.move(ENDING)) and pointer(store) == study.id


def is_combined(store: Store, study: Study) -> bool:
    """Whether `results/` holds every run, as this release would write it."""
    if ending(store, study.id) != "combined":
        return False
    try:
        columns = pq.read_schema(pa.BufferReader(store.get(result_key("runs")) or b"")).names
        results = list(result_names(factor.name for factor in study.factors).values())
        return columns[-len(results) :] == results
    except pa.ArrowInvalid:
        return False


def snapshot(store: Store, folder: Path) -> tuple[Ledger, dict[str, Path]]:
    """The tables that `combine` would write, as files in `folder`. The store is only read.

    They are made from batches, which never change, so they agree with each other whatever happens to `results/`.
    """
    lost: set[str] = set()
    while True:
        study = load_study(store)
        ledger = Ledger(study, (commit for commit in read_commits(store) if commit.batch not in lost))
        if ending(store, study.id) == "cancelled":
            ledger.unfinished = "cancelled"
        files = _files(study, folder)
        with on_disk(f"{folder.parent}: {_CANNOT_WRITE}"):
            damaged = _write_tables(store, ledger, files)
        if not damaged and current_id(store) == study.id:
            return ledger, files
        lost.update(commit.batch for commit in damaged)


def _files(study: Study, folder: Path) -> dict[str, Path]:
    projects = choice_tables(study)
    return {name: folder / name for name in (*study.settings.tables, *projects, "effects", "runs")}


def _write_tables(store: Store, ledger: Ledger, files: dict[str, Path]) -> list[Commit]:
    """Return the commits whose batches are damaged. If there are any, the files are of no use."""
    names = ledger.study.settings.tables
    damaged: list[Commit] = []
    copying = len({entry.commit.batch for entry in ledger.finished.values()}) <= MOST_COPIED_PARTS
    with ExitStack() as stack:
        joiners = {name: Joiner(stack.enter_context(files[name].open("wb")), stored_schema(name)) for name in names}
        windows = list(_windows(ledger)) if names else []
        # One stream for all windows, so that the next one's batches arrive while this one is written.
        fetched = store.get_many(key for _, keys in windows for key in keys)
        for window, keys in windows:
            batches = {}
            for key, entry in keys.items():
                try:
                    batches[key] = Batch(store, key, next(fetched))
                except DamagedBatchError:
                    damaged.append(entry.commit)
            if not damaged:
                ranges = _ranges(window)
                for name, joiner in joiners.items():
                    for part in _parts(name, ranges, batches, copying):
                        joiner.add(part)
        for joiner in joiners.values():
            joiner.finish()
    if found := recommendation_of(ledger.study):
        for name, table in found.tables().items():
            write_parquet(table, files[name])
    write_parquet(effects_table(ledger), files["effects"])
    write_parquet(runs_table(ledger), files["runs"])
    return damaged


def _windows(ledger: Ledger) -> Iterator[tuple[list[Entry], dict[str, Entry]]]:
    """Groups of neighbouring runs whose batches fit in memory together, each with those batches' keys."""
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


def _ranges(window: Sequence[Entry]) -> list[RunRange]:
    ranges: list[RunRange] = []
    for commit, place in window:
        if ranges and ranges[-1].commit is commit and ranges[-1].last == place:
            ranges[-1] = ranges[-1]._replace(last=place + 1)
        else:
            ranges.append(RunRange(commit, place, place + 1))
    return ranges


def _parts(name: str, ranges: Sequence[RunRange], batches: dict[str, Batch], copying: bool) -> Iterator[bytes]:
    """A batch's own part where all of it is wanted. What lies between such parts is encoded anew."""
    decoded: dict[str, pa.Table] = {}
    pieces: list[pa.Table] = []
    for commit, first, last in ranges:
        batch = batches[commit.batch]
        start, rows = batch.span(name, first, last)
        if copying and rows >= FEWEST_COPIED_ROWS and last - first == len(commit.rows):
            if pieces:
                yield encode_part(pa.concat_tables(pieces))
                pieces = []
            yield batch.part(name)
        elif rows:
            if commit.batch not in decoded:
                decoded[commit.batch] = batch.rows(name)
            pieces.append(decoded[commit.batch].slice(start, rows))
    if pieces:
        yield encode_part(pa.concat_tables(pieces))
