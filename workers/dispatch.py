"""Feeds a study's unfinished blocks to the queue, sends again those that were lost, and at last has it combined."""

import secrets
import time
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from threading import Event

from runner.execution.cluster import Broker, Job
from runner.execution.supervisor import lease_name
from runner.execution.tasks import Part
from runner.store import Store
from runner.store.record import COMBINE, FORMAT, Ledger, close_round, commits_for, ending, held, is_round, lease_seconds
from runner.study import Study
from workers.queue import JobQueue, Outcome

_SWEEP_SECONDS = 1.0
_TRUST_SECONDS = 2.0  # a part that was just sent or seen is not looked for again sooner
_ENDING_SECONDS = 2.0  # how often a distant store is asked whether the study was cancelled
_FIRST_PAUSE, _LONGEST_PAUSE = 2.0, 300.0  # before combining is tried again
_SPARE = 2  # parts queued beyond one a process


@dataclass
class _Sent:
    seen: float
    leased: bool = False
    missed: bool = False


class Dispatch:
    """Keeps only a few parts of a study queued, so that studies take turns and a lost queue is little to lose."""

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
            self._pause = min(2 * self._pause or _FIRST_PAUSE, _LONGEST_PAUSE)
            self._combining, self._paused_until = False, time.monotonic() + self._pause
        elif part == COMBINE:
            self._combined = True
        elif outcome != "done":
            self._unsent.appendleft(part)

    def _sweep(self) -> None:
        """A part is lost when two looks in a row find it neither queued nor leased."""
        self._room = _SPARE + sum(worker.slots for worker in self._broker.workers() if worker.format == FORMAT)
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
