"""Looks after stores: their status, cancelling, listing, pruning and copying."""

import os
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..results.listing import list_stores
from ..results.status import Follower
from ..store import StoreAwayError, open_store, record
from ..store.record import Ledger, copy_store, ending, find_surplus, is_searching, is_unfinished_search, load_study
from ..study import Study, run_levels
from .arguments import Address, raise_warnings
from .stored_tables import Results, address_of

if TYPE_CHECKING:
    from ..execution.cluster import Broker
_WATCH_SECONDS = 1.0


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


def ls(root: Address) -> list[dict[str, Any]]:
    """The stores in a folder or under an S3 prefix, at any depth, as `etnam ls --json` lists them."""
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


def run_names(store: str) -> dict[str, str]:
    """The levels of each run as they are typed, by its id."""
    study = load_study(open_store(store, read_only=True))
    return {run_id: run_levels(study, run) for run, run_id in enumerate(study.run_ids)}
