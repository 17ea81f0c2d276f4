"""Shares the workers' time between studies: the one that has had least, for its priority, goes first."""

import json
import math
import time
from collections.abc import Collection, Container, Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from threading import Lock

from runner.execution.cluster import Broker, BrokerError, Job, Order, priorities
from runner.execution.tasks import Part
from runner.processes import signature
from runner.store.record import COMBINE
from workers.queue import Queued, claim, put_first, queued

HALF_LIFE_SECONDS = 30.0
_USAGE = "etnam:usage"
_FORGET_SECONDS = 10 * HALF_LIFE_SECONDS
_NEGLIGIBLE = 0.001

_LOOK_SECONDS = 0.3
_FRESH_SECONDS = 1.0  # for so long, what the broker said is believed
# A block yields only to a study that is well behind its own, so that equals do not keep interrupting each other.
_LEAD = 1.5
_LEAST_SECONDS = 1.0


class Usage:
    """How much of the workers' time each store's studies have had lately.

    Seconds fade, so a study owes nothing for last week, and a newcomer is ahead only until it has caught up.
    They are counted by store, so that a series of small studies is not a newcomer every time.
    """

    def __init__(self, broker: Broker) -> None:
        self._broker = broker
        self._own: dict[str, float] = {}
        self._counted = time.monotonic()

    def count(self, stores: Iterable[str]) -> None:
        """Each of these has had one of this worker's processes since the last call."""
        now = time.monotonic()
        passed, self._counted = now - self._counted, now
        own = {store: seconds for store, seconds in _faded(self._own, passed).items() if seconds > _NEGLIGIBLE}
        for store in stores:
            own[store] = own.get(store, 0.0) + passed
        self._own = own

    def exchange(self) -> dict[str, float]:
        """Tell the other workers this one's figures, and return the sums of all."""
        sums: dict[str, float] = {}
        with self._broker.session() as client:
            whole, micro = client.time()
            now = whole + micro / 1e6
            client.hset(_USAGE, signature(), json.dumps({"at": now, "seconds": self._own}))
            for worker, text in client.hgetall(_USAGE).items():
                with suppress(ValueError, TypeError, KeyError, AttributeError):
                    fields = json.loads(text)
                    if now - fields["at"] > _FORGET_SECONDS:
                        client.hdel(_USAGE, worker)
                    for store, seconds in _faded(fields["seconds"], max(now - fields["at"], 0)).items():
                        sums[store] = sums.get(store, 0.0) + seconds
        return sums


def _faded(seconds: dict[str, float], passed: float) -> dict[str, float]:
    factor = math.exp2(-passed / HALF_LIFE_SECONDS)
    return {store: value * factor for store, value in seconds.items()}


@dataclass(eq=False)
class Turn:
    """A task that has one of this worker's processes."""

    job: Job
    part: Part
    is_over: bool = False


class Sharing:
    """All of it is a hint. Without the broker, tasks go in the queue's order."""

    def __init__(self, broker: Broker, slots: int, troubled: Container[str]) -> None:
        """`troubled` has the keys of the jobs that this worker cannot serve."""
        self._broker, self._slots, self._troubled = broker, slots, troubled
        self._usage = Usage(broker)
        self._turns: set[Turn] = set()
        self._priorities: dict[Job, float] = {}
        self._heard = self._looked = -math.inf
        self._counting, self._looking = Lock(), Lock()

    def is_listed(self, job: Job) -> bool:
        """A study is taken off the broker's list when it ends, so nobody need ask the store about a listed one."""
        return job in self._priorities and time.monotonic() - self._heard < _FRESH_SECONDS

    def hear(self, orders: Collection[Order]) -> None:
        """Call it several times a second."""
        self._priorities, self._heard = priorities(orders), time.monotonic()
        if self._turns and self._heard - self._looked >= _LOOK_SECONDS:
            self._look()

    @contextmanager
    def turn(self, job: Job, part: Part) -> Iterator[Turn]:
        turn = Turn(job, part)
        with self._counted():
            self._turns.add(turn)
        try:
            yield turn
        finally:
            with self._counted():
                self._turns.remove(turn)
            with suppress(BrokerError):
                self._look()  # before Celery takes the next task

    @contextmanager
    def _counted(self) -> Iterator[None]:
        with self._counting:
            self._usage.count(turn.job.store for turn in self._turns)
            yield

    def _look(self) -> None:
        with self._counted():
            turns = [turn for turn in self._turns if turn.part != COMBINE and not turn.is_over]
        with self._looking:
            self._looked = time.monotonic()
            seconds, weights = self._usage.exchange(), self._priorities
            if len(weights) < 2:
                return
            had = {job.key: seconds.get(job.store, 0.0) / priority for job, priority in weights.items()}
            waiting = queued(self._broker)
            # Within a study the earliest block is first, since it may be one that yielded.
            ranked = sorted(
                waiting, key=lambda task: (had.get(task.key, 0.0), -1 if task.part == COMBINE else task.part)
            )
            if (first := ranked[: self._slots]) != waiting[: self._slots]:
                put_first(self._broker, first)
            turns = [turn for turn in turns if turn.job.key in had and seconds.get(turn.job.store, 0) >= _LEAST_SECONDS]
            self._make_way([task for task in ranked if task.key in had and task.key not in self._troubled], turns, had)

    def _make_way(self, ranked: list[Queued], turns: list[Turn], had: dict[str, float]) -> None:
        """One block yields for each task that should not wait, beginning with the study that has had most."""
        turns.sort(key=lambda turn: had[turn.job.key])
        for task in ranked:
            if not turns or had[task.key] * _LEAD >= had[turns[-1].job.key]:
                return
            if claim(self._broker, task):
                turns.pop().is_over = True
