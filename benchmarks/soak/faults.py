"""The kinds of fault, in three groups that strike side by side. A group's SHARES are its faults in every thousand."""

import math
import os
import random
import signal
import time
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from threading import Timer
from typing import Any, ClassVar

from benchmarks.soak import commands
from benchmarks.soak.checks import check_manifest, check_results
from deploy.processes import Worker
from deploy.servers import S3, Redis, wait_for
from runner.execution.cluster import BrokerError
from runner.store import RetryingStore, Store, open_store
from runner.store.record import make_current
from runner.study import plan_study
from tests.support import studies as small
from tests.support.fleet import Fleet
from workers.queue import QUEUE

WORKERS = 3
LEASE_SECONDS = 4
_RETRY_SECONDS = 120


class Machines:
    """Processes and servers. These faults are the fewest, since each costs seconds of starting again."""

    SHARES: ClassVar = {
        "kill_solver": 62,
        "kill_worker": 12,
        "stop_worker": 8,
        "freeze_worker": 15,
        "empty_redis": 10,
        "kill_s3": 3,
    }

    def __init__(self, fleet: Fleet, seed: int) -> None:
        self._fleet, self._random = fleet, random.Random(seed)
        self.outage_ended = 0.0

    def kill_solver(self) -> None:
        solvers = wait_for(lambda: [pid for worker in self._fleet.workers for pid in worker.solvers()], "a solver")
        with suppress(ProcessLookupError):
            os.kill(solvers[int(self._random.random() * len(solvers))], signal.SIGKILL)

    def kill_worker(self) -> None:
        self._victim().kill()
        self._fleet.replace_ended(WORKERS)

    def stop_worker(self) -> None:
        worker = self._victim()
        worker.signal_all(signal.SIGCONT)
        worker.process.terminate()
        worker.process.wait(60)
        self._fleet.replace_ended(WORKERS)

    def freeze_worker(self) -> None:
        worker = self._victim()
        worker.signal_all(signal.SIGSTOP)
        Timer(LEASE_SECONDS * self._random.uniform(1, 3), worker.signal_all, [signal.SIGCONT]).start()

    def empty_redis(self) -> None:
        self._victim()
        self._interrupt(self._fleet.redis, 2)

    def kill_s3(self) -> None:
        self._interrupt(self._fleet.s3, 4)

    def _interrupt(self, server: Redis | S3, longest: float) -> None:
        self.outage_ended = math.inf
        server.kill()
        time.sleep(self._random.uniform(0, longest))
        server.start()
        self.outage_ended = time.monotonic()

    def _victim(self) -> Worker:
        """Someone who knows of the studies must be left: if Redis and all workers forget, it takes `resume`."""
        fleet = self._fleet

        def informed() -> bool:
            names = fleet.replace_ended(WORKERS)
            return sum(pulse.name in names and bool(pulse.heard) for pulse in fleet.broker.workers()) >= 2

        wait_for(informed, "two workers that know of the studies")
        return fleet.workers[int(self._random.random() * len(fleet.workers))]


class Tasks:
    """Each fault waits for a queued task, and strikes that one."""

    SHARES: ClassVar = {"double_task": 365, "lose_task": 300}

    def __init__(self, fleet: Fleet, seed: int) -> None:
        self._broker, self._random = fleet.broker, random.Random(seed)

    def double_task(self) -> None:
        tag = b'"delivery_tag": "'
        self._strike(lambda client, task: client.rpush(QUEUE, task.replace(tag, tag + b"%d-" % time.time_ns())))

    def lose_task(self) -> None:
        self._strike(lambda client, task: client.lrem(QUEUE, 1, task))

    def _strike(self, harm: Callable[[Any, bytes], int]) -> None:
        def struck() -> int:
            with suppress(BrokerError), self._broker.session() as client:
                if tasks := client.lrange(QUEUE, 0, -1):
                    return harm(client, self._random.choice(tasks))
            return 0

        wait_for(struck, "a queued task")


class Users:
    """Commands beside the workers. One may fail only if a server was down while it ran."""

    SHARES: ClassVar = {
        "submit_again": 25,
        "replace_study": 10,
        "slow_collect": 15,
        "kill_client": 20,
        "prune": 30,
        "kill_prune": 70,
        "publish": 15,
        "kill_publish": 40,
    }

    def __init__(
        self, studies: Mapping[str, Path], data_set: str, earlier: Store, machines: Machines, seed: int
    ) -> None:
        """`studies` are by store. `earlier` holds another study, whose objects give `prune` something to delete."""
        self._studies, self._data_set, self._earlier, self._machines = studies, data_set, earlier, machines
        self._random, self._log = random.Random(seed), Path(earlier.url).with_name("command.log")
        self._other = small.write_study(self._log.with_name("other"), links=small.LINKS.replace("20", "21"))
        self.published = False
        self.overtaken = 0  # collects
        self.killed: Counter[str] = Counter()

    def submit_again(self) -> None:
        store = self._store()
        self._run(["submit", self._studies[store], "--store", store])

    def replace_study(self) -> None:
        store = self._store()
        self._run(["submit", self._other, "--store", store])
        time.sleep(self._random.uniform(0, 2))
        self._restore(store)

    def slow_collect(self) -> None:
        """It is frozen among its writes, past its lease, while another study is run to its end."""
        url, plan = self._store(), plan_study(self._other)
        store = RetryingStore(open_store(url), _RETRY_SECONDS)

        def replace() -> None:
            make_current(store, plan.study, plan.model)
            small.solve_here(store, plan.study)
            self.overtaken += 1

        before = self.overtaken
        status = commands.run(["collect", url], self._log, _RETRY_SECONDS, self._random.randint(1, 28), replace)
        if self.overtaken > before and (status != 1 or "Traceback" in self._log.read_text()):
            raise RuntimeError(f"etnam collect of a replaced study ended with {status}:\n{self._log.read_text()}")
        check_results(store)
        self._restore(url)

    def kill_client(self) -> None:
        store = self._store()
        commands.run(["run", self._studies[store], "--store", store], self._log, self._random.uniform(0.3, 1.5))

    def prune(self, last_write: int = 0) -> None:
        url = self._store()
        store = RetryingStore(open_store(url), _RETRY_SECONDS)
        kinds = ("models", "studies", "batches", "commits")
        unneeded = [key for kind in kinds for key in sorted(self._earlier.keys(f"record/{kind}/"))]
        for key in unneeded:
            store.put(key, self._earlier.get(key) or b"")
        # Written again, or the other study would be newer, and be taken for one that is just being submitted.
        store.put("record/current", store.get("record/current") or b"")
        if self._run(["prune", "--yes", url], last_write) and any(store.get_many(unneeded)):
            raise RuntimeError(f"prune left objects of an earlier study in {url}")

    def kill_prune(self) -> None:
        self.prune(self._random.randint(5, 20))

    def publish(self, last_write: int = 0) -> None:
        stores = dict.fromkeys([self._store(), self._store()])
        self.published |= self._run(["publish", *stores, "--keep", 2, "--to", self._data_set], last_write)
        if self.published:
            check_manifest(RetryingStore(open_store(self._data_set), _RETRY_SECONDS))

    def kill_publish(self) -> None:
        self.publish(self._random.randint(4, 66))

    def _restore(self, store: str) -> None:
        wait_for(lambda: self._run(["submit", self._studies[store], "--store", store]), "the study to be submitted")

    def _store(self) -> str:
        return self._random.choice(list(self._studies))

    def _run(self, words: Sequence[object], last_write: int = 0) -> bool:
        began = time.monotonic()
        status = commands.run(words, self._log, _RETRY_SECONDS, last_write)
        output, excused = self._log.read_text(), self._machines.outage_ended > began - LEASE_SECONDS
        if status == -signal.SIGKILL and last_write:
            self.killed[str(words[0])] += 1
        elif status != 0 and not (status == 1 and excused and "Traceback" not in output):
            raise RuntimeError(f"etnam {words[0]} ended with {status}:\n{output}")
        return status == 0
