"""One solving process, as its supervisor sees it."""

import json
import os
import signal
import subprocess
import tempfile
import time
from collections.abc import Callable
from contextlib import suppress
from queue import SimpleQueue
from threading import Event, Thread
from typing import Any

from etnam_core.compiling import announce
from etnam_core.machine import is_refusal

from ..processes import ONE_THREAD, child_command
from ..store.record import lease_seconds
from .freezes import FreezeWatch
from .tasks import GRACE_SECONDS, YIELD, ProcessOptions, Task


class SolvingProcess:
    """What it says goes to `messages`, and `ended` is always the last of that.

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
        patience = lease_seconds() / 2  # so that it is replaced before its block passes for abandoned
        self._log = tempfile.TemporaryFile()  # noqa: SIM115
        self._process = subprocess.Popen(
            child_command("execution.child", json.dumps(options)),
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=self._log,
            env={**os.environ, **ONE_THREAD},
        )
        self._watch = FreezeWatch(self._process.pid, patience)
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
