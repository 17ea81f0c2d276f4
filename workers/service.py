"""All that a worker does besides Celery's part: hearing of studies, telling that it lives, and running tasks."""

import logging
import platform
import time
from collections import defaultdict
from contextlib import suppress
from threading import Event, Thread
from typing import Any

from etnam_core.words.figures import counted
from runner.execution.cluster import Broker, BrokerError, Heartbeat, Job, Order
from runner.execution.tasks import Part
from runner.processes import signature
from workers import metrics
from workers.coordinator import Coordinator
from workers.log import Troubles, in_words, job_of_thread, log
from workers.queue import QUEUE, JobQueue
from workers.sharing import Sharing
from workers.tasks import Tasks

_LISTEN_SECONDS = 0.1
_BEAT_SECONDS = 1.0


class Service:
    def __init__(self) -> None:
        self._over = Event()
        self._troubles = Troubles()
        self._tasks = Tasks(self._troubles, lambda job: self._sharing.is_listed(job))
        self._coordinators: dict[Job, Coordinator] = {}
        self._listener = Thread(target=self._listen, daemon=True)

    def start(self, app: Any, slots: int) -> None:
        self._app, self._slots, self._broker = app, slots, Broker(app.conf.broker_url)
        self._sharing: Sharing = Sharing(self._broker, slots, self._troubles.by_key)
        self._tasks.start(slots)
        metrics.SLOTS.set(slots)
        self._listener.start()
        log(f"listening at {self._broker.address.shown} with {counted(slots, 'solver')}", event="started")

    def work(self, job: Job, part: Part, cache_key: str) -> None:
        with self._sharing.turn(job, part) as turn:
            outcome = self._tasks.run(job, part, cache_key, lambda: turn.is_over)
            with suppress(BrokerError):  # the dispatcher will find out from the store
                JobQueue(self._app, self._broker, job).report(part, outcome)

    def wind_down(self) -> None:
        """Have solves save their checkpoints. Safe in a signal handler."""
        self._tasks.supervisor.wind_down()

    def stop(self) -> None:
        log("stopping", logging.DEBUG, event="stopping")
        self._over.set()
        self._tasks.supervisor.close()
        deadline = time.monotonic() + 2
        for thread in (self._listener, *list(self._coordinators.values())):
            if thread.is_alive():
                thread.join(max(deadline - time.monotonic(), 0))

    def _listen(self) -> None:
        said, said_at, reached = None, 0.0, True
        while not self._over.wait(_LISTEN_SECONDS):
            try:
                self._remember(orders := self._broker.orders())
                self._sharing.hear(orders)
                looked = [each for each in self._coordinators.values() if each.has_looked]
                heard = [order.ticket for each in looked for order in each.orders]
                heartbeat = Heartbeat(platform.node(), self._slots, heard, dict(self._troubles.by_key))
                if heartbeat != said or not reached or time.monotonic() - said_at >= _BEAT_SECONDS:
                    self._broker.beat(signature(), heartbeat)
                    said, said_at = heartbeat, time.monotonic()
                    self._measure()
                if not reached:
                    log("the broker is back", event="broker_back")
                reached = True
            except BrokerError as error:
                if reached:
                    log(f"{error}; solves under way go on", logging.WARNING, event="broker_lost")
                metrics.BROKER_UP.set(0)
                reached = False
            except Exception as error:  # such as no room for a thread; without this one the worker would go deaf
                log(in_words(error), logging.WARNING)
                self._over.wait(_BEAT_SECONDS)
        with suppress(BrokerError):
            self._broker.leave(signature())

    def _measure(self) -> None:
        with self._broker.session() as client:
            metrics.WAITING_TASKS.set(client.llen(QUEUE))
        metrics.STUDIES.set(len(self._coordinators))
        metrics.BROKER_UP.set(1)

    def _remember(self, orders: set[Order]) -> None:
        self._coordinators = {job: each for job, each in self._coordinators.items() if each.is_alive()}
        by_job: defaultdict[Job, set[Order]] = defaultdict(set)
        for order in orders:
            by_job[order.job].add(order)
        for job, its_orders in by_job.items():
            if job not in self._coordinators:
                queue = JobQueue(self._app, self._broker, job)
                self._coordinators[job] = Coordinator(job, self._broker, queue, self._troubles, self._over)
            self._coordinators[job].add(its_orders)
            if self._coordinators[job].ident is None:
                job_of_thread[self._coordinators[job]] = job
                self._coordinators[job].start()
