"""A worker's solving processes. Each is minded by the task that uses it, which sees what kills it."""

import logging
import subprocess
import time
from contextlib import suppress
from queue import Empty, SimpleQueue

from etnam_core.compiling import NOTICE, on_compiling
from etnam_core.errors import InputError
from runner.cluster.broker import Job
from runner.execution.child import GRACE_SECONDS
from runner.execution.process import Child, Message
from runner.record import attempts, leases
from runner.record.ending import ending
from runner.store import StoreError
from workers.log import Troubles, log
from workers.queue import Outcome, Part, lease_name
from workers.stores import opened

_LOOK_SECONDS = 1.0  # how often the store is asked whether the study was cancelled
_REST_SECONDS = 1.0  # after trouble, so that a worker that cannot help does not take every task


class _Solver(Child):
    def __init__(self) -> None:
        self.inbox: SimpleQueue[Message] = SimpleQueue()
        self.kill_at: float | None = None
        super().__init__("workers.child", [], self.inbox)

    def dismiss(self) -> None:
        super().dismiss()
        self.kill_at = self.kill_at or time.monotonic() + GRACE_SECONDS + 1

    def await_end(self) -> None:
        self.dismiss()
        try:
            self.process.wait(max((self.kill_at or 0) - time.monotonic(), 0))
        except subprocess.TimeoutExpired:
            self.process.kill()
            self.process.wait()


class Solvers:
    def __init__(self, troubles: Troubles) -> None:
        self.closing = False
        self._troubles = troubles
        self._idle: SimpleQueue[_Solver | None] = SimpleQueue()  # None is a place whose process could not be started
        self._all: set[_Solver] = set()
        self._seen_open: dict[Job, float] = {}

    def start(self, count: int) -> None:
        on_compiling(lambda: log(NOTICE))
        for _ in range(count):
            with suppress(OSError):  # the first task tries again, and reports it
                self._add()

    def close(self) -> None:
        self.closing = True
        solvers = list(self._all)
        for solver in solvers:
            solver.dismiss()
        for solver in solvers:
            solver.await_end()

    def do(self, job: Job, part: Part, reading: str) -> Outcome:
        try:
            if self.closing or self._has_ended(job) or (solver := self._take()) is None:
                return "stopped"
            try:
                solver.give(None, {**job._asdict(), "part": part, "reading": reading})
                return self._mind(solver, job, part)
            finally:
                self._put_back(solver)
        except (OSError, InputError) as error:
            self._troubles.note(job, error)
            time.sleep(_REST_SECONDS)
            return "trouble"

    def _mind(self, solver: _Solver, job: Job, part: Part) -> Outcome:
        while True:
            try:
                message = solver.inbox.get(timeout=0.1)[1]
            except Empty:
                self._look(solver, job)
                continue
            if "ready" in message:
                solver.ready = True
            elif "waiting" in message:
                self._troubles.note(job, message["waiting"])
            elif "finished" in message:
                self._troubles.clear(job)
            elif "error" in message:
                raise OSError(message["error"])
            elif "ending" in message:
                self._troubles.clear(job)
                if message["ending"] == "stopped":  # by a signal of its own, perhaps, and then it is leaving
                    solver.dismiss()
                return message["ending"]
            elif "ended" in message:
                return self._bury(solver, job, part, message["ended"])

    def _look(self, solver: _Solver, job: Job) -> None:
        if solver.kill_at is not None:
            if time.monotonic() > solver.kill_at:
                solver.process.kill()
            return
        with suppress(StoreError):
            if self.closing or self._has_ended(job):
                solver.dismiss()

    def _has_ended(self, job: Job) -> bool:
        now = time.monotonic()
        self._seen_open = {each: at for each, at in list(self._seen_open.items()) if now - at < _LOOK_SECONDS}
        if job in self._seen_open:
            return False
        if ending(opened(job.store), job.study):
            return True
        self._seen_open[job] = now
        return False

    def _bury(self, solver: _Solver, job: Job, part: Part, cause: str | None) -> Outcome:
        dismissed = solver.kill_at is not None
        solver.dismiss()
        store = opened(job.store)
        if cause is not None and not dismissed:
            # Whoever kills the whole worker may reach a child first, and that is no fault of its run.
            time.sleep(0.25)
            if isinstance(part, int) and solver.run_id is not None and not self.closing:
                log(f"{job.store}: run {solver.run_id}: {cause}", logging.WARNING)
                attempts.charge(store, job.study, part, solver.run_id, cause)
        leases.release_if_dead(store, lease_name(job, part))
        if cause is None or dismissed:
            return "stopped"
        if solver.run_id is None:
            doing = "combine" if part == leases.COMBINE else "start solving"
            raise OSError(f"{job.store}: cannot {doing}: {cause}")
        return "died"

    def _take(self) -> _Solver | None:
        while not self.closing:
            with suppress(Empty):
                solver = self._idle.get(timeout=0.1)
                if solver is None:
                    self._add()
                elif solver.process.poll() is None:
                    return solver
                else:
                    self._put_back(solver)
        return None

    def _put_back(self, solver: _Solver) -> None:
        if solver.kill_at is None and solver.process.poll() is None:
            self._idle.put(solver)
            return
        solver.await_end()
        self._all.discard(solver)
        if not self.closing:
            with suppress(OSError):  # the next task tries again, and reports it
                self._add()

    def _add(self) -> None:
        try:
            solver = _Solver()
        except OSError as error:  # likeliest just after a death, when memory or disk space has run out
            self._idle.put(None)
            raise OSError(f"cannot start a solving process: {error.strerror or error}") from None
        self._all.add(solver)
        self._idle.put(solver)
