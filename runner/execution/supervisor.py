"""Starts solving processes, gives them tasks, sees what kills them and replaces them: locally and on a worker."""

import json
import os
import signal
import subprocess
import tempfile
import time
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from queue import Empty, SimpleQueue
from threading import Event, Lock, Thread
from typing import Any

from etnam_core.compiling import announce
from etnam_core.machine import is_refusal

from ..processes import ONE_THREAD, child_command
from ..store import Store, StoreError
from ..store.record import COMBINE, block_name, charge, lease_seconds, release_if_dead
from .freezes import FreezeWatch
from .tasks import GRACE_SECONDS, YIELD, Outcome, Part, ProcessOptions, Task

_POLL_SECONDS = 0.1
# Whoever kills a whole command or worker may reach a solving process first, and that is no fault of its run.
_BLAME_DELAY_SECONDS = 0.25


class SolvingProcess:
    """One process, as its supervisor sees it. What it says goes to `messages`, and `ended` is always the last of that.

    `on_started` is called once, from another thread: when the process is ready for tasks, or has ended before that.
    """

    def __init__(self, options: ProcessOptions, on_started: Callable[["SolvingProcess"], None]) -> None:
        self.messages: SimpleQueue[dict[str, Any]] = SimpleQueue()
        self.ready = False
        self.run_id: str | None = None  # the run that it last began in its present task
        self.cause_of_death: str | None = None
        self._kill_at: float | None = None
        self._ended = Event()
        self._froze = False
        seconds = lease_seconds() / 2  # so that it is replaced before its block passes for abandoned
        self._log = tempfile.TemporaryFile()  # noqa: SIM115
        self._process = subprocess.Popen(
            child_command("execution.child", json.dumps(options)),
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=self._log,
            env={**os.environ, **ONE_THREAD},
        )
        self._watch = FreezeWatch(self._process.pid, seconds)
        Thread(target=self._kill_if_frozen, daemon=True).start()
        Thread(target=self._listen, args=(on_started,), daemon=True).start()

    @property
    def told_to_stop(self) -> bool:
        return self._kill_at is not None

    @property
    def usable(self) -> bool:
        return not self.told_to_stop and self._process.poll() is None

    def give(self, task: Task) -> None:
        self.run_id = None
        self._send(task)

    def ask_to_yield(self) -> None:
        """Tell it to leave its block at the next run or checkpoint, and stay for the next task."""
        self._send(YIELD)

    def _send(self, order: Task | str) -> None:
        assert self._process.stdin
        with suppress(OSError, ValueError):  # it has died or was just told to stop, and the listener reports its end
            self._process.stdin.write(json.dumps(order).encode() + b"\n")
            self._process.stdin.flush()

    def stop(self) -> None:
        """Tell it to save a checkpoint and exit."""
        assert self._process.stdin
        self._kill_at = self._kill_at or time.monotonic() + GRACE_SECONDS + 1
        with suppress(OSError):
            self._process.stdin.close()

    def kill_if_overdue(self) -> None:
        if self._kill_at is not None and time.monotonic() > self._kill_at:
            self._process.kill()

    def end(self, hurry: Callable[[], bool] = lambda: False) -> None:
        """Stop it and wait. It is killed if it takes too long, or once `hurry` says so."""
        self.stop()
        while not self._ended.wait(0.05) and self._process.poll() is None:
            self.kill_if_overdue()
            if hurry():
                self._process.kill()

    def _kill_if_frozen(self) -> None:
        if self._watch.freezes_before(self._ended):
            self._froze = True
            self._process.kill()

    def _listen(self, on_started: Callable[["SolvingProcess"], None]) -> None:
        assert self._process.stdout
        with self._process.stdout as lines, self._log:
            for line in lines:
                self._watch.hear()
                with suppress(ValueError):  # a start-up hook may print, and a kill may cut a line
                    message = json.loads(line)
                    if not isinstance(message, dict) or "alive" in message:
                        continue
                    if "began" in message:
                        self.run_id = message["began"]
                        self.messages.put(message)
                    elif "compiling" in message:
                        announce()
                    elif "ready" in message:
                        self.ready = True
                        on_started(self)
                    else:
                        self.messages.put(message)
            self.cause_of_death = self._explain(self._process.wait())
        self._ended.set()
        self.messages.put({"ended": True})
        if not self.ready:
            on_started(self)

    def _explain(self, code: int) -> str | None:
        if code == 0:
            return None
        if self._froze:
            return "its process froze, and was ended"
        if code == -getattr(signal, "SIGKILL", 9):
            return "its process was killed (SIGKILL), which is what the system does when memory runs out"
        if code == -getattr(signal, "SIGPROF", 27):
            return "its process was stuck far past the time limit, and was ended"
        how = f"exit status {code}" if code > 0 else signal.strsignal(-code) or f"signal {-code}"
        self._log.seek(max(self._log.seek(0, os.SEEK_END) - 500, 0))
        last_words = self._log.read().decode(errors="replace").strip().splitlines()[-1:]
        if any(line.startswith("out of memory") or is_refusal(line) for line in last_words):
            return "its process ran out of memory"
        return ": ".join([f"its process crashed ({how})", *last_words])


class ProcessDiedError(OSError):
    """A solving process died with no run in hand to charge. The message is the cause."""


class UnreadableStudyError(StoreError):
    """The store holds something that this version cannot read, so trying again is of no use."""


@dataclass
class TaskHooks:
    """How a caller follows its task. All are called in the caller's own thread."""

    stop: Callable[[], bool] = lambda: False  # asked ten times a second
    should_yield: Callable[[], bool] = lambda: False  # to another study; asked at least as often
    on_finished: Callable[[Mapping[str, str]], None] = lambda statuses: None  # by run id, once they are in the store
    on_waiting: Callable[[str], None] = lambda why: None  # for a store that is away
    on_began: Callable[[str], None] = lambda run_id: None
    on_takeover: Callable[[], None] = lambda: None  # of a block whose last holder never gave it back
    on_charged: Callable[[str, str], None] = lambda run_id, cause: None


def lease_name(study_id: str, part: Part) -> str:
    return block_name(study_id, part) if isinstance(part, int) else COMBINE


class Supervisor:
    """Call `run` from one thread for each task under way, so that a store that hangs holds up no other task."""

    def __init__(self, options: ProcessOptions) -> None:
        self._options = options
        self.closing = False
        self._lock = Lock()  # so that no process is started behind the back of `close`
        self._all: set[SolvingProcess] = set()
        self._idle: SimpleQueue[SolvingProcess | None] = SimpleQueue()  # None stands for one that could not be started

    def start(self, count: int) -> None:
        for _ in range(count):
            with suppress(OSError):  # the first task tries again, and reports it
                self._add()

    def wind_down(self) -> None:
        """Have solves save their checkpoints, and begin no more. Safe in a signal handler."""
        self.closing = True

    def close(self, hurry: Callable[[], bool] = lambda: False) -> None:
        """Return when every process has ended. Once `hurry` says so, they get no more time to save their work."""
        with self._lock:
            self.closing = True
            processes = list(self._all)
        for process in processes:
            process.stop()
        for process in processes:
            process.end(hurry)

    def run(self, task: Task, store: Store, hooks: TaskHooks) -> Outcome:
        """Have the next free process do the task, whose store is `store`. Trouble raises OSError."""
        process = self._take(hooks)
        if process is None:
            return "stopped"
        try:
            process.give(task)
            return self._follow(process, hooks) or self._account_for_end(process, task, store, hooks)
        finally:
            if process.usable:
                self._idle.put(process)
            else:
                with suppress(OSError):  # the next task tries again, and reports it
                    self._replace(process)

    def _take(self, hooks: TaskHooks) -> SolvingProcess | None:
        while not self.closing:
            try:
                process = self._idle.get(timeout=_POLL_SECONDS)
            except Empty:
                if self._should_stop(hooks):
                    break
                continue
            if process is None:
                self._add()
            elif process.usable:
                return process
            else:
                cause = None if process.ready else self._cause_to_blame(process)
                self._replace(process)
                if cause is not None:
                    raise ProcessDiedError(cause)
        return None

    def _follow(self, process: SolvingProcess, hooks: TaskHooks) -> Outcome | None:
        """The task's outcome, or None if the process ended first."""
        looked = time.monotonic()
        yielding = False
        while True:
            if not yielding and (yielding := hooks.should_yield()):
                process.ask_to_yield()
            try:
                message = process.messages.get(timeout=_POLL_SECONDS)
            except Empty:
                message = {}
            if time.monotonic() - looked >= _POLL_SECONDS:  # however quickly the messages come
                looked = time.monotonic()
                if process.told_to_stop:
                    process.kill_if_overdue()
                elif self._should_stop(hooks):
                    process.stop()
            if "finished" in message:
                hooks.on_finished(message["finished"])
            elif "began" in message:
                hooks.on_began(message["began"])
            elif "took_over" in message:
                hooks.on_takeover()
            elif "waiting" in message:
                hooks.on_waiting(message["waiting"])
            elif "error" in message:
                raise (UnreadableStudyError if message["unreadable"] else StoreError)(message["error"])
            elif "outcome" in message:
                if message["outcome"] == "stopped":  # by a signal of its own, perhaps, and then it is leaving
                    process.stop()
                return message["outcome"]
            elif "ended" in message:
                return None

    def _account_for_end(self, process: SolvingProcess, task: Task, store: Store, hooks: TaskHooks) -> Outcome:
        cause = self._cause_to_blame(process)
        if cause is not None and isinstance(task.part, int) and process.run_id is not None:
            hooks.on_charged(process.run_id, cause)
            charge(store, task.study, task.part, process.run_id, cause)
        with suppress(StoreError):  # it expires by itself
            release_if_dead(store, lease_name(task.study, task.part))
        if cause is None:
            return "stopped"
        if process.run_id is None:
            raise ProcessDiedError(cause)
        return "died"

    def _cause_to_blame(self, process: SolvingProcess) -> str | None:
        """Why it died, unless it was meant to end."""
        if process.cause_of_death is None or process.told_to_stop:
            return None
        time.sleep(_BLAME_DELAY_SECONDS)
        return None if self.closing else process.cause_of_death

    def _should_stop(self, hooks: TaskHooks) -> bool:
        with suppress(StoreError):
            return self.closing or hooks.stop()
        return False

    def _replace(self, process: SolvingProcess) -> None:
        process.end()
        with self._lock:
            self._all.discard(process)
        self._add()

    def _add(self) -> None:
        with self._lock:
            if self.closing:
                return
            try:
                self._all.add(SolvingProcess(self._options, self._idle.put))
            except OSError as error:  # likeliest just after a death, when memory or disk space has run out
                self._idle.put(None)
                raise OSError(f"cannot start a solving process: {error.strerror or error}") from None
