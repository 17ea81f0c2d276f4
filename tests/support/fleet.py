"""Real workers whose solves can be made to misbehave, as `faults/sitecustomize.py` describes."""

import os
from contextlib import suppress
from itertools import count
from pathlib import Path

from deploy.processes import BIN, Worker
from deploy.servers import wait_for
from runner.execution.cluster.broker import Broker, BrokerError
from tests.support.cases import ROOT

PLAIN_CELERY = (str(BIN / "celery"), "-A", "workers", "worker")


class Fleet:
    """Every other worker is started by plain Celery. Their clocks are an hour ahead and an hour behind in turn."""

    def __init__(self, redis, s3, folder: Path, lease_seconds=4):
        self.redis, self.s3, self.folder = redis, s3, folder
        self.broker = Broker(redis.url)
        self.workers: list[Worker] = []
        self._everyone: list[Worker] = []
        self._numbers = count()
        self._faults = folder / "faults"
        self._faults.mkdir()
        self.env = {
            **s3.environment(),
            "ETNAM_BROKER": redis.limited_url,
            "ETNAM_LEASE_SECONDS": str(lease_seconds or ""),
            # With this checkout, in case another one is installed.
            "PYTHONPATH": os.pathsep.join(map(str, (Path(__file__).with_name("faults"), ROOT))),
            "FAULTS": str(self._faults),
        }

    def __enter__(self):
        return self

    def __exit__(self, *_):
        for worker in self._everyone:
            worker.kill()

    def add(self, concurrency=1, command=None, **variables):
        number = next(self._numbers)
        name = f"machine-{number}"
        machine = {"FAULTS_MACHINE": name, "FAULTS_SKEW": "-3600" if number % 2 else "3600"}
        env, command = {**self.env, **machine, **variables}, command or (PLAIN_CELERY if number % 2 else ())
        worker = Worker(env, self.folder / f"{name}.log", concurrency, command)
        worker.name = name
        self.workers.append(worker)
        self._everyone.append(worker)
        return worker

    def replace_ended(self, size):
        self.workers = [worker for worker in self.workers if worker.process.poll() is None]
        while len(self.workers) < size:
            self.add()
        return {worker.name for worker in self.workers}

    def top_up(self, size):
        wait_for(lambda: self.replace_ended(size) <= self.heard(), "the workers")

    def forget_the_dead(self):
        """Or each submission in the next seconds would wait for them to hear of it. The living speak up again."""
        if self.heard() - {worker.name for worker in self.workers if worker.process.poll() is None}:
            with self.broker.session() as client:
                client.delete("etnam:workers")

    def heard(self):
        with suppress(BrokerError):
            return {pulse.name for pulse in self.broker.workers()}
        return set()

    def owner(self, pid):
        return next(worker for worker in self.workers if pid in worker.solvers())

    def logs(self):
        return "\n".join(worker.log() for worker in self._everyone)

    def set(self, fault, value=""):
        draft = self.folder / "draft"
        draft.write_text(str(value))
        draft.replace(self._faults / fault)

    def lift(self, fault):
        (self._faults / fault).unlink(missing_ok=True)

    def reset(self):
        for file in self._faults.iterdir():
            file.unlink()

    def events(self, what, name):
        """The process of each such event."""
        file = self._faults / "events"
        lines = file.read_text().splitlines() if file.exists() else []
        return [int(line.split()[2]) for line in lines if line.startswith(f"{what} {name} ")]

    def await_event(self, what, name, times=1):
        return wait_for(lambda: self.events(what, name)[times - 1 :], f"the event {what} {name}")[0]
