"""Follows one job until it ends. Every worker does so for every job, so any one of them can see it through."""

import logging
import secrets
import time
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from threading import Event, Thread

from etnam_core.errors import InputError
from runner.execution.cluster import Broker, BrokerError, Job, Order
from runner.execution.cluster.broker import priorities
from runner.execution.supervisor import lease_name
from runner.execution.tasks import Part
from runner.store import Store, StoreAwayError, StoreError, begin, together
from runner.store.record import (
    COMBINE,
    DeletedError,
    GuardedStore,
    Ledger,
    close_round,
    commits_for,
    ending,
    held,
    is_round,
    is_searching,
    lease_seconds,
    load_study,
    make_store,
)
from runner.study import Study
from workers.log import Troubles, log
from workers.queue import JobQueue, Outcome
from workers.searching import Searcher, sequel
from workers.tasks import opened, readable

_IDLE_SECONDS = 0.5
_LONGEST_PAUSE = 60.0
_LONGEST_PAUSE_IF_AWAY = 4.0
_ABANDON_SECONDS = 24 * 3600.0

_SWEEP_SECONDS = 1.0
_TRUST_SECONDS = 2.0  # a part that was just sent or seen is not looked for again sooner
_ENDING_SECONDS = 2.0  # how often a distant store is asked whether the study was cancelled
_FIRST_COMBINE_PAUSE, _LONGEST_COMBINE_PAUSE = 2.0, 300.0  # before combining is tried again
_SPARE = 2  # parts queued beyond one a process


class Coordinator(Thread):
    """A thread of its own, so that a store that hangs holds up no other study. It ends with the job."""

    def __init__(self, job: Job, broker: Broker, queue: JobQueue, troubles: Troubles, over: Event) -> None:
        super().__init__(daemon=True)
        self._job, self._broker, self._queue, self._troubles, self._over = job, broker, queue, troubles, over
        self.orders: frozenset[Order] = frozenset()  # only grows
        self.has_looked = False  # so any trouble with the store is known
        self._store: Store | None = None
        self._has_served = self._is_round = False
        self._news = Event()
        self._searcher = Searcher(job, broker.address.url, over)
        self._pause = _IDLE_SECONDS
        self._failing_since: float | None = None

    def add(self, orders: set[Order]) -> None:
        if not orders <= self.orders:
            self.orders |= orders
            self._news.set()  # whoever ordered again may have mended what was wrong

    def run(self) -> None:
        while True:
            try:
                if self._serve():
                    break
                self._note_sound()
            except BrokerError:
                self._pause = _IDLE_SECONDS
            except Exception as error:
                self._store = None
                away = isinstance(error, StoreAwayError)
                if not away and self._drops_deleted():
                    break
                self._troubles.note(self._job, error)
                self._queue.give_up_turn()
                self._pause = min(self._pause * 2, _LONGEST_PAUSE_IF_AWAY if away else _LONGEST_PAUSE)
                self._failing_since = self._failing_since or time.monotonic()
                if self._lets_go(error, time.monotonic() - self._failing_since):
                    break
            self.has_looked = True
            self._news.wait(self._pause)
            self._news.clear()
            if self._over.is_set():
                break
        self._queue.give_up_turn()
        self._troubles.clear(self._job)

    def _serve(self) -> bool:
        """Whether the job has ended. Only the dispatcher asks the store, unless Redis no longer lists the job."""
        just_asked = self._store is None
        if self._store is None:
            store = GuardedStore(readable(self._job.store))
            checked = begin(store, lambda: make_store(store))
            study, ended = together(store, lambda: self._load(store), lambda: self._has_ended(store))
            if study is None or ended:
                return True
            checked()
            self._study: Study = study
            self._troubles.clear(self._job)
            self._store, self._has_served, self.has_looked = store, True, True
            log(f"{store.url}: serving {'a round of ' if self._is_round else ''}{study.name}")
        if not self._is_listed():
            if self._has_ended(self._store):
                return True
            self._broker.announce(self.orders)
            log(f"{self._job.store}: the broker had lost the study, and has it again")
        if not self._queue.take_turn():
            return False
        if not just_asked and self._has_ended(self._store):
            return True
        if is_searching(self._study):
            self._searcher.attend(self._store, self._study, priorities(self.orders)[self._job], self._queue.take_turn)
            return self._has_ended(self._store)
        dispatch, orders = Dispatch(self._store, self._study, self._job, self._broker, self._queue), self.orders
        # Whoever orders again may have mended what made combining fail, and should not wait out its pause.
        dispatch.run(self._over, lambda: self._goes_on() and (orders == self.orders or not dispatch.is_backing_off))
        return self._has_ended(self._store)

    def _load(self, store: Store) -> Study | None:
        """None if it has ended and is gone, as a search's round soon is."""
        try:
            study = load_study(store, self._job.study)
        except StoreError as error:
            if isinstance(error, StoreAwayError) or not self._has_ended(store):
                raise
            return None
        self._is_round = is_round(study)
        return study

    def _goes_on(self) -> bool:
        """Dispatching may last for days, in which a worker that cannot use the store may take the job off the list."""
        self._note_sound()
        return self._queue.keep_turn() and self._is_listed()

    def _note_sound(self) -> None:
        self._pause, self._failing_since = _IDLE_SECONDS, None

    def _has_ended(self, store: Store) -> bool:
        orders = self.orders  # before the store is asked: a later order may have reopened the study
        end = ending(store, self._job.study)
        if end == "deleted":
            raise DeletedError(store)
        if end == "replaced" and not self._is_round and (job := sequel(store, self._job)):
            # Whoever made the choice may not have lived to hand it over.
            self._broker.announce([Order.new(job, priorities(orders).get(self._job))])
            self._broker.withdraw(orders)
            log(f"{store.url}: the projects are chosen")
        elif end is not None:
            self._broker.withdraw(orders)
            log(f"{store.url}: {'the round is over' if self._is_round else f'the study is {end}'}")
        return end is not None

    def _drops_deleted(self) -> bool:
        """Only a worker that has seen the store can tell that it was deleted, and is not just out of its reach."""
        orders = self.orders
        with suppress(OSError, InputError):
            if self._has_served and ending(store := opened(self._job.store), self._job.study) == "deleted":
                self._broker.withdraw(orders)
                log(str(DeletedError(store)), logging.WARNING, event="deleted")
                return True
        return False

    def _is_listed(self) -> bool:
        return all(self._broker.has(order) for order in self.orders)

    def _lets_go(self, error: Exception, seconds: float) -> bool:
        """A store that is gone for good must not be asked for ever. Workers that can use it list the job again."""
        with suppress(BrokerError):
            if seconds > _ABANDON_SECONDS:
                self._broker.withdraw(self.orders)
                log(f"{self._job.store}: giving up on the study; `etnam resume` hands it over again")
                return True
            if not self._is_listed():
                if isinstance(error, InputError) and not self._has_served:
                    return True
                self._broker.announce(self.orders)
        return False


@dataclass
class _Sent:
    seen: float
    leased: bool = False
    missed: bool = False


class Dispatch:
    """Feeds a study's unfinished blocks to the queue, sends again those that were lost, and at last has it combined.

    It keeps only a few parts queued, so that studies take turns and a lost queue is little to lose.
    """

    def __init__(self, store: Store, study: Study, job: Job, broker: Broker, queue: JobQueue) -> None:
        self._store, self._study, self._job, self._broker, self._queue = store, study, job, broker, queue
        # Tells solving processes that what they remember of the store may be out of date.
        self._cache_key = secrets.token_hex(4)
        self._unsent: deque[Part] = deque(Ledger(study, commits_for(store, study)).unfinished_blocks())
        self._sent: dict[Part, _Sent] = {}
        self._combining = self._combined = False
        self._room = _SPARE
        self._pause = self._paused_until = 0.0

    @property
    def is_backing_off(self) -> bool:
        return time.monotonic() < self._paused_until

    def run(self, over: Event, goes_on: Callable[[], bool]) -> None:
        """Return when the study may have ended, or `goes_on`, asked each time the store has answered, says no."""
        self._adopt()
        swept, asked = -_SWEEP_SECONDS, time.monotonic()
        while not over.is_set() and not self._combined:
            if time.monotonic() - swept >= _SWEEP_SECONDS:
                if not self._store.distant or time.monotonic() - asked >= _ENDING_SECONDS:
                    asked = time.monotonic()
                    if ending(self._store, self._job.study):
                        return
                if not goes_on():
                    return
                self._sweep()
                swept = time.monotonic()
            if not self._unsent and not self._sent and not self._combining and not self.is_backing_off:
                if is_round(self._study):  # its client reads the commits
                    close_round(self._store, self._study)
                    return
                self._combining = True
                self._unsent.append(COMBINE)
                self._adopt()
            for _ in range(min(self._room - sum(not sent.leased for sent in self._sent.values()), len(self._unsent))):
                part = self._unsent.popleft()
                self._queue.send(part, self._cache_key)
                self._sent[part] = _Sent(time.monotonic())
            if report := self._queue.next_report(_SWEEP_SECONDS / 2):
                self._hear(*report)

    def _adopt(self) -> None:
        """An earlier dispatcher may have sent some already."""
        waiting, leased = self._whereabouts(list(self._unsent))
        self._sent.update({part: _Sent(time.monotonic(), part in leased) for part in waiting | leased})
        self._unsent = deque(part for part in self._unsent if part not in self._sent)

    def _hear(self, part: Part, outcome: Outcome) -> None:
        if part not in self._sent or outcome == "busy":
            return
        del self._sent[part]
        if outcome == "trouble":
            self._store.check()  # if the store fails this worker too, sending more would only hold up other studies
        if part == COMBINE and outcome in ("trouble", "died"):
            self._pause = min(2 * self._pause or _FIRST_COMBINE_PAUSE, _LONGEST_COMBINE_PAUSE)
            self._combining, self._paused_until = False, time.monotonic() + self._pause
        elif part == COMBINE:
            self._combined = True
        elif outcome != "done":
            self._unsent.appendleft(part)

    def _sweep(self) -> None:
        """A part is lost when two looks in a row find it neither queued nor leased."""
        self._room = _SPARE + sum(worker.slots for worker in self._broker.workers())
        trust = {False: _TRUST_SECONDS, True: max(lease_seconds() / 3, _TRUST_SECONDS)}  # a lease is slow to lapse
        due = [part for part, sent in self._sent.items() if time.monotonic() - sent.seen >= trust[sent.leased]]
        waiting, leased = self._whereabouts(due)
        for part in due:
            if part in waiting or part in leased:
                self._sent[part] = _Sent(time.monotonic(), part in leased)
            elif self._sent[part].missed:
                del self._sent[part]
                self._unsent.appendleft(part)
            else:
                self._sent[part].missed = True

    def _whereabouts(self, parts: list[Part]) -> tuple[set[Part], set[Part]]:
        """Those that are queued, and those that are leased."""
        if not parts:
            return set(), set()
        waiting = self._queue.waiting().intersection(parts)
        names = {lease_name(self._job.study, part): part for part in parts if part not in waiting}
        return waiting, {names[name] for name in held(self._store, names)} if names else set()
