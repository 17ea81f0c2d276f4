"""One job's share of Celery's queue: sending its parts, and hearing how they ended."""

import json
import secrets
from contextlib import suppress
from typing import Any, Literal, NamedTuple

from kombu.exceptions import KombuError
from redis import RedisError

from runner.execution.cluster import Broker, BrokerError, Job
from runner.execution.tasks import Outcome as TaskOutcome
from runner.execution.tasks import Part
from runner.store.record import COMBINE, FORMAT

TASK = "etnam.work"
QUEUE = f"etnam-{FORMAT}"  # so a worker never takes a task for a format that it cannot read
_TURN_SECONDS = 5
_REPORT_SECONDS = 60
_CLAIM_SECONDS = 3

Outcome = TaskOutcome | Literal["trouble"]


class Queued(NamedTuple):
    """A task that no worker has taken yet."""

    key: str  # its job's
    part: Part
    message: bytes


def queued(broker: Broker) -> list[Queued]:
    """In the order in which they will be taken."""
    with broker.session() as client:
        messages = client.lrange(QUEUE, 0, -1)
    tasks = []
    for message in reversed(messages):
        with suppress(ValueError, TypeError, KeyError):
            key, part, _ = json.loads(message)["headers"]["id"].split(".")
            tasks.append(Queued(key, part if part == COMBINE else int(part), message))
    return tasks


def put_first(broker: Broker, tasks: list[Queued]) -> None:
    """Move those that are still queued to the head. One that is lost on the way is sent again, like any other."""
    with broker.session() as client:
        for task in reversed(tasks):
            if client.lrem(QUEUE, 1, task.message):
                client.rpush(QUEUE, task.message)


def claim(broker: Broker, task: Queued) -> bool:
    """Undertake to free a process for the task, unless another worker just has."""
    with broker.session() as client:
        return bool(client.set(f"etnam:claims:{task.key}.{task.part}", "", nx=True, ex=_CLAIM_SECONDS))


class JobQueue:
    def __init__(self, app: Any, broker: Broker, job: Job) -> None:
        self._app, self._broker, self._job = app, broker, job
        self._reports, self._turn = f"etnam:reports:{job.key}", f"etnam:dispatcher:{job.key}"
        self._me = secrets.token_hex(8)

    def send(self, part: Part, cache_key: str) -> None:
        name = f"{self._job.key}.{part}.{secrets.token_hex(4)}"
        try:
            self._app.send_task(TASK, [*self._job, part, cache_key], task_id=name, ignore_result=True)
        except (KombuError, RedisError, OSError):
            raise BrokerError(f"the broker at {self._broker.address.shown} is unreachable") from None

    def waiting(self) -> set[Part]:
        """The parts that no worker has taken yet."""
        return {task.part for task in queued(self._broker) if task.key == self._job.key}

    def report(self, part: Part, outcome: Outcome) -> None:
        with self._broker.session() as client:
            client.pipeline().rpush(self._reports, json.dumps([part, outcome])).expire(
                self._reports, _REPORT_SECONDS
            ).execute()

    def next_report(self, seconds: float) -> tuple[Part, Outcome] | None:
        with self._broker.session() as client:
            found = client.blpop([self._reports], seconds)
        return tuple(json.loads(found[1])) if found else None

    def take_turn(self) -> bool:
        """Become or stay the job's one dispatcher. Two at once would only send parts twice."""
        with self._broker.session() as client:
            if client.set(self._turn, self._me, nx=True, ex=_TURN_SECONDS):
                client.delete(self._reports)  # they may be older than what the store is about to say
                return True
        return self.keep_turn()

    def keep_turn(self) -> bool:
        with self._broker.session() as client:
            return client.get(self._turn) == self._me.encode() and bool(client.expire(self._turn, _TURN_SECONDS))

    def give_up_turn(self) -> None:
        with suppress(BrokerError), self._broker.session() as client:
            if client.get(self._turn) == self._me.encode():
                client.delete(self._turn)
