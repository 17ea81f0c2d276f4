"""Hands a stored study to the workers, and waits for them if asked to."""

import time
from collections.abc import Callable, Mapping, Sequence

from ...store import Store, StoreAwayError
from ...store.record import CommitFeed, Ledger, commits_for, ending, raise_if_over
from ...study import Study
from .broker import Broker, BrokerError, Heartbeat, Job, Order

_HEARING_SECONDS = 3.0
_POLL_SECONDS = 1.0
_DISTANT_POLL_SECONDS = 2.0
Warn = Callable[[str], None]


def hand_over(broker: Broker, store: Store, study: Study, warn: Warn, priority: float | None = None) -> Order:
    """Return once every live worker has heard of the study, since from then on it outlives the broker's memory."""
    order = Order.new(Job(store.url, study.id), priority)
    broker.announce([order])
    deadline = time.monotonic() + _HEARING_SECONDS
    while True:
        workers = broker.workers()
        if all(order.ticket in worker.heard for worker in workers) or not broker.has(order):
            break
        if time.monotonic() > deadline:
            break
        time.sleep(0.03)
    for trouble in troubles(broker, workers, order.job):
        warn(trouble)
    return order


def troubles(broker: Broker, workers: Sequence[Heartbeat], job: Job) -> list[str]:
    """What keeps workers from the job."""
    if not workers:
        return [f"no live worker at {broker.address.shown}; the study waits until `etnam-worker` is started"]
    names: dict[str, list[str]] = {}
    for worker in workers:
        if job.key in worker.troubles:
            names.setdefault(worker.troubles[job.key], []).append(worker.name)
    return [
        f"{f'worker {found[0]}' if len(found) == 1 else f'{len(found)} workers'}: {trouble}"
        for trouble, found in names.items()
    ]


def finish_on_workers(
    broker: Broker,
    store: Store,
    study: Study,
    on_finished: Callable[[Mapping[str, str]], None],
    warn: Warn,
    priority: float | None = None,
    stop: Callable[[], bool] = lambda: False,
) -> tuple[Ledger, int]:
    """As `finish`. It outwaits outages, and warns once of each. `stop` ends the waiting, and not the work."""
    feed = CommitFeed(store, study)
    ledger = Ledger(study, feed.news())
    missing = len(study.run_ids) - len(ledger.finished)
    order = Order.new(Job(store.url, study.id), priority)
    broker.announce([order])
    told: list[str] = []
    shown = -1
    while True:
        found, end = [], None
        try:
            end = ending(store, study.id)
            if end == "combined":  # afresh, since combining may have voided a commit that was read earlier
                ledger = Ledger(study, commits_for(store, study))
            else:
                ledger.add(feed.news())
            if shown < len(ledger.finished):
                shown = len(ledger.finished)
                on_finished({run_id: entry.row["status"] for run_id, entry in ledger.finished.items()})
            if end == "combined" or stop():
                return ledger, missing
        except StoreAwayError as error:
            found.append(f"{error}; waiting for it")
        raise_if_over(store, end)
        try:
            if not broker.has(order):  # Redis lost it, perhaps with no worker alive to remember
                broker.announce([order])
            found += troubles(broker, broker.workers(), order.job)
        except BrokerError as error:
            found.append(f"{error}; waiting for it")
        for trouble in found:
            if _gist(trouble) not in told:
                warn(trouble)
        told = list(map(_gist, found))
        _pause(broker, order, _DISTANT_POLL_SECONDS if store.distant else _POLL_SECONDS)


def _gist(trouble: str) -> str:
    """The cause, without the request that happened to meet it."""
    return trouble.rpartition(": ")[2]


def _pause(broker: Broker, order: Order, seconds: float) -> None:
    """Asking Redis is cheap, and the workers withdraw the order the moment that they are done."""
    deadline = time.monotonic() + seconds
    try:
        while time.monotonic() < deadline:
            time.sleep(0.02)
            if not broker.has(order):
                return
    except BrokerError:
        time.sleep(_POLL_SECONDS)
