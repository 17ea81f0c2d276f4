"""The store that a result stands for, its tables, and its status, cancelling, listing, pruning and copying."""

import os
import shutil
import tempfile
import time
import weakref
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, Protocol, TypeAlias, cast, runtime_checkable

import pyarrow as pa
import pyarrow.parquet as pq

from etnam_core.errors import InputError
from etnam_core.notebook.progress import progress_line

from ..results.history import open_study, study_list
from ..results.status import Follower, list_stores
from ..store import Store, StoreAwayError, StoreError, open_store, record
from ..store.record import (
    Ledger,
    StoreAt,
    copy_store,
    current_id,
    ending,
    find_surplus,
    is_searching,
    is_unfinished_search,
    load_study,
    result_key,
)
from ..study import Study, run_levels
from .arguments import Address, raise_warnings

if TYPE_CHECKING:
    from ..execution.cluster import Broker

_WATCH_SECONDS = 1.0


class StoredTables(Mapping[str, pa.Table]):
    """They stay those of their own study when the store goes on to another, as it does when a cell is run again."""

    def __init__(self, url: str, study_id: str | None, names: list[str]) -> None:
        self._url, self._study_id, self._names = url, study_id, names
        self._files: dict[str, Path] = {}

    def __getitem__(self, name: str) -> pa.Table:
        if name not in self._names:
            raise KeyError(name)
        if not self._files:
            store = open_store(self._url, read_only=True)
            # Asked on both sides of the read, since another study may take over meanwhile.
            data = store.get(result_key(name)) if self.is_current() else None
            if not self.is_current():
                self.combine()
            elif data is None:
                raise StoreError(f"{self._url}: {result_key(name)} is gone; run the study again")
            else:
                # Arrow's threads would still hold the bytes afterwards, and abort a script that ends just then.
                return pq.ParquetFile(pa.BufferReader(data)).read(use_threads=False)
        return pq.read_table(self._files[name])

    def __contains__(self, name: object) -> bool:
        return name in self._names

    def __iter__(self) -> Iterator[str]:
        return iter(self._names)

    def __len__(self) -> int:
        return len(self._names)

    def __repr__(self) -> str:
        return f"<tables {', '.join(self._names)}>"

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_files": {}}  # they go with this object

    def is_current(self) -> bool:
        return self._study_id is None or current_id(open_store(self._url, read_only=True)) == self._study_id

    def store(self) -> Store:
        """For reading only, with this study as its current one."""
        store = open_store(self._url, read_only=True)
        if self._study_id is None or self.is_current():
            return store
        try:
            load_study(store, self._study_id)
        except (StoreError, InputError) as error:
            if isinstance(error, StoreAwayError):
                raise
            raise StoreError(f"{self._url}: this study is no longer in the store; run it again") from None
        return StoreAt(store, self._study_id)

    def combine(self) -> Ledger:
        """Make the tables in a temporary folder, for when the store's own `results/` will not do."""
        from ..results.combine import snapshot

        folder = tempfile.mkdtemp(prefix="etnam-")
        weakref.finalize(self, shutil.rmtree, folder, ignore_errors=True)
        store = self.store()
        with progress_line("Combining the runs"):
            ledger, self._files = snapshot(StoreAt(store, self._study_id or load_study(store).id), Path(folder))
        return ledger


@runtime_checkable
class Result(Protocol):
    """A StudyResult or an InvestResult, whose own module takes long to import."""

    @property
    def store(self) -> str: ...

    @property
    def tables(self) -> Mapping[str, pa.Table]: ...


Results: TypeAlias = Address | Result


def store_of(results: Results) -> Store:
    """A store to read, whose current study is the one meant."""
    if isinstance(results, Result):
        return cast(StoredTables, results.tables).store()
    return open_study(os.fspath(address_of(results)))


def address_of(results: Results) -> Address:
    """Of a store whose current study is the one meant."""
    if isinstance(results, str | os.PathLike):
        return results
    if not isinstance(results, Result):
        raise TypeError(f"give a study's result or the address of its store, not a {type(results).__name__}")
    if not cast(StoredTables, results.tables).is_current():
        advice = "give each study a name or a store of its own, and run it again"
        raise InputError.at(results.store, f"another study has taken this one's place in the store; {advice}")
    return results.store


def status(store: Results, *, broker: str | None = None) -> dict[str, Any]:
    """How far the study in `store` has come, as `etnam status --json` says it. It changes nothing.

    With a `broker`, it also asks which workers are alive there.
    """
    return next(statuses(address_of(store), broker))[1]


def statuses(
    store: Address, broker_url: str | None, on_away: Callable[[str], None] | None = None
) -> Iterator[tuple[Study, dict[str, Any]]]:
    """One each second, until the study ends. With `on_away`, which hears of it, it waits for a store that is away."""
    follower, broker, away = Follower(open_store(store)), _broker(broker_url), False
    while True:
        try:
            found = follower.status()
        except StoreAwayError as error:
            if on_away is None:
                raise
            if not away:
                on_away(f"{error}; waiting for it")
            away = True
        else:
            away, study = False, follower.ledger.study
            ended = found["combined"] or (follower.ledger.unfinished == "cancelled" and not found["workers"])
            yield study, {**found, **_fleet(broker, found["store"], study.id, ended)}
            if ended:
                return
        time.sleep(_WATCH_SECONDS)


def _broker(url: str | None) -> "Broker | None":
    if not url:
        return None
    from ..execution.cluster import Broker

    return Broker(url)


def _fleet(broker: "Broker | None", store: str, study_id: str, ended: bool) -> dict[str, Any]:
    """The store has the truth, so a broker that fails costs only this part of the answer."""
    unknown: dict[str, Any] = {"live_workers": None, "submitted": None, "troubles": []}
    if broker is None:
        return unknown
    from ..execution.cluster import BrokerError, Job, troubles

    job = Job(store, study_id)
    try:
        workers, submitted = broker.workers(), not ended and any(order.job == job for order in broker.orders())
    except BrokerError as error:
        return {**unknown, "troubles": [str(error)]}
    found = troubles(broker, workers, job) if submitted else []
    return {"live_workers": len(workers), "submitted": submitted, "troubles": found}


def cancel(store: Results) -> dict[str, Any]:
    """Stop the study in `store`, wherever it is running, and give its status. Solves under way save a checkpoint."""
    cancel_study(address := address_of(store))
    return status(address)


def cancel_study(store: Address) -> tuple[str, dict[str, int] | None, bool]:
    """The study's name, its counts unless it is a search for projects, and whether anything was left to cancel."""
    opened = open_store(store)
    study = load_study(opened)
    # Workers go on until it is combined, also when only that is left and it keeps failing.
    unfinished = ending(opened, study.id) != "combined"
    if unfinished:
        record.cancel(opened, study.id)
    return study.name, None if is_searching(study) else Ledger.read(opened, study).counts(), unfinished


def copy_study(source: str, target: str) -> tuple[str, dict[str, int] | None, bool]:
    """The study's name, its counts unless it is a search for projects, and whether anything is left to solve."""
    from ..results.combine import combine

    origin, opened = open_store(source), open_store(target)
    study = copy_store(origin, opened)
    counts = combine(opened).counts()
    return study.name, None if is_searching(study) else counts, bool(counts["pending"]) or is_unfinished_search(study)


def ls(root: Address, *, studies: bool = False) -> list[dict[str, Any]]:
    """The stores in a folder or under a bucket's prefix, at any depth, as `etnam ls --json` lists them.

    With `studies`, `root` is one store, and the list is of the studies that it has held, the latest first.
    """
    if studies:
        return study_list(open_store(root, read_only=True))
    stores, troubles = find_stores(root)
    raise_warnings(troubles)
    return stores


def find_stores(root: Address) -> tuple[list[dict[str, Any]], list[str]]:
    """The stores, and what kept any folder from being searched."""
    troubles: list[str] = []
    return list_stores(os.fspath(root), troubles.append), troubles


def prune(store: Results, *, yes: bool = False) -> dict[str, Any]:
    """What the current study in `store` does not need, such as earlier studies' runs. Only `yes=True` deletes it."""
    if not isinstance(yes, bool):  # "no" is true
        raise TypeError(f"yes must be True or False, not {yes!r}")
    opened = open_store(address_of(store), read_only=not yes)
    surplus = record.prune(opened) if yes else find_surplus(opened)
    kinds = {
        kind: {"objects": len(objects), "bytes": sum(each.size for each in objects)}
        for kind, objects in surplus.by_kind.items()
    }
    totals = {key: sum(kind[key] for kind in kinds.values()) for key in ("objects", "bytes")}
    return {"study": surplus.study.name, "deleted": yes, **totals, "kept_bytes": surplus.kept_bytes, "kinds": kinds}


def is_store_folder(path: str) -> bool:
    return Path(path, record.MARKER).is_file()


def looks_like_store(word: str) -> bool:
    """And so not like a run."""
    return "://" in word or any(Path(path).is_dir() for path in (word, word.rpartition("@")[0]) if path)


def run_names(store: str) -> dict[str, str]:
    """The levels of each run as they are typed, by its id."""
    study = load_study(open_store(store, read_only=True))
    return {run_id: run_levels(study, run) for run, run_id in enumerate(study.run_ids)}
