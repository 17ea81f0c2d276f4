"""Follows one job until it ends. Every worker does so for every job, so any one of them can see it through."""

import logging
import time
from contextlib import suppress
from threading import Event, Thread

from etnam_core.errors import InputError
from runner.execution.cluster import Broker, BrokerError, Job, Order
from runner.store import Store, StoreAwayError, StoreError
from runner.store.record import DeletedError, GuardedStore, begin, ending, is_round, load_study, together
from runner.study import Study
from workers.dispatch import Dispatch
from workers.log import Troubles, log
from workers.queue import JobQueue
from workers.stores import opened, readable

_IDLE_SECONDS = 0.5
_LONGEST_PAUSE = 60.0
_LONGEST_PAUSE_IF_AWAY = 4.0
_ABANDON_SECONDS = 24 * 3600.0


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
            checked = begin(store, store.check)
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
        if end is not None:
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
