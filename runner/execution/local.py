"""Hands a study's blocks to local processes, and replaces those that die."""

import json
import os
import signal
import subprocess
import sys
import tempfile
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from queue import Empty, SimpleQueue
from typing import Any

from etnam_core.errors import SolverError
from runner.execution.child import GRACE_SECONDS
from runner.processes import ONE_THREAD
from runner.record import attempts
from runner.store import Store, StoreError
from runner.study.study import Study

# Not multiprocessing, which runs the user's script again and pickles. With -P the working folder, which may hold the
# user's own runner.py, is not searched. Ctrl-C is for the parent to act on.
_BOOT = (
    "import signal, sys; signal.signal(signal.SIGINT, signal.SIG_IGN); "
    "sys.argv[1] in sys.path or sys.path.insert(0, sys.argv[1]); "
    "from runner.execution.child import main; main(*sys.argv[2:])"
)
_BUSY_SECONDS = 0.2
_MOST_IDLE_DEATHS = 3

_Message = tuple["_Child", dict[str, Any]]


class _Child:
    def __init__(self, store: Store, study: Study, inbox: SimpleQueue[_Message]) -> None:
        self.ready = False
        self.block: int | None = None
        self.run_id: str | None = None
        self._log = tempfile.TemporaryFile()  # noqa: SIM115
        self.process = subprocess.Popen(
            [sys.executable, "-P", "-c", _BOOT, str(Path(__file__).parents[2]), store.url, study.id],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=self._log,
            env={**os.environ, **ONE_THREAD},
        )
        threading.Thread(target=self._listen, args=(inbox,), daemon=True).start()

    def give(self, block: int) -> None:
        assert self.process.stdin
        self.block, self.run_id = block, None
        with suppress(OSError):  # the listener reports its death
            self.process.stdin.write(b"%d\n" % block)
            self.process.stdin.flush()

    def dismiss(self) -> None:
        assert self.process.stdin
        with suppress(OSError):
            self.process.stdin.close()

    def _listen(self, inbox: SimpleQueue[_Message]) -> None:
        assert self.process.stdout
        with self.process.stdout as lines, self._log:
            for line in lines:
                with suppress(ValueError):  # a start-up hook may print, and a kill may cut a line
                    message = json.loads(line)
                    if "began" in message:
                        self.run_id = message["began"]
                    else:
                        inbox.put((self, message))
            inbox.put((self, {"ended": self._cause_of_death()}))

    def _cause_of_death(self) -> str | None:
        code = self.process.wait()
        if code == 0:
            return None
        if code == -getattr(signal, "SIGKILL", 9):
            return "its process was killed (SIGKILL), which is what the system does when memory runs out"
        how = f"exit status {code}" if code > 0 else signal.strsignal(-code) or f"signal {-code}"
        self._log.seek(max(self._log.seek(0, os.SEEK_END) - 500, 0))
        last_words = self._log.read().decode(errors="replace").strip().splitlines()[-1:]
        return ": ".join([f"its process crashed ({how})", *last_words])


def execute_locally(
    store: Store, study: Study, blocks: list[int], jobs: int, on_finished: Callable[[Mapping[str, str]], None]
) -> None:
    """Return when every block is finished. Ctrl-C and SIGTERM save checkpoints, then raise KeyboardInterrupt."""
    pool = _Pool(store, study, blocks, on_finished)
    with _signals_counted(pool.signals):
        try:
            pool.work(jobs)
        finally:
            pool.close()
    if pool.signals:
        raise KeyboardInterrupt


class _Pool:
    def __init__(
        self, store: Store, study: Study, blocks: list[int], on_finished: Callable[[Mapping[str, str]], None]
    ) -> None:
        self._store, self._study, self._on_finished = store, study, on_finished
        self._waiting = deque((block, 0.0) for block in blocks)  # each with the time before which it is not tried
        self._left = len(blocks)
        self._children: list[_Child] = []
        self._inbox: SimpleQueue[_Message] = SimpleQueue()
        self._idle_deaths = 0
        self.signals: list[int] = []

    def work(self, jobs: int) -> None:
        while self._left and not self.signals:
            while len(self._children) < min(jobs, self._left):
                self._children.append(_Child(self._store, self._study, self._inbox))
            for child in self._children:
                if child.ready and child.block is None and self._waiting and self._waiting[0][1] <= time.monotonic():
                    child.give(self._waiting.popleft()[0])
            with suppress(Empty):
                self._hear(*self._inbox.get(timeout=0.05))

    def close(self) -> None:
        """Let the children save their work, unless the user insists with a second signal."""
        for child in self._children:
            child.dismiss()
        deadline = time.monotonic() + GRACE_SECONDS + 1
        try:
            while self._children and len(self.signals) < 2 and time.monotonic() < deadline:
                with suppress(Empty):
                    child, message = self._inbox.get(timeout=0.05)
                    if "ended" in message:
                        self._children.remove(child)
                    elif "finished" in message:
                        self._on_finished(message["finished"])
        finally:
            for child in self._children:
                child.process.kill()
                child.process.wait()

    def _hear(self, child: _Child, message: dict[str, Any]) -> None:
        if "error" in message:
            raise StoreError(message["error"])
        if "finished" in message:
            self._on_finished(message["finished"])
        elif "ready" in message:
            child.ready = True
        elif "ending" in message and child.block is not None:
            if message["ending"] == "done":
                self._left -= 1
                self._idle_deaths = 0
            else:
                self._waiting.append((child.block, time.monotonic() + _BUSY_SECONDS))
            child.block = child.run_id = None
        elif "ended" in message:
            self._bury(child, message["ended"])

    def _bury(self, child: _Child, cause: str | None) -> None:
        child.dismiss()
        self._children.remove(child)
        if child.block is not None:
            self._waiting.appendleft((child.block, 0.0))
        if cause is None:
            return
        # Whoever kills the whole command may reach a child first, and that is no fault of its run.
        time.sleep(0.25)
        if self.signals:
            return
        if child.block is not None and child.run_id is not None:
            attempts.charge(self._store, self._study.id, child.block, child.run_id, cause)
            return
        self._idle_deaths += 1
        if self._idle_deaths >= _MOST_IDLE_DEATHS * (len(self._children) + 1):
            raise SolverError(f"the solver cannot start: {cause}")


@contextmanager
def _signals_counted(received: list[int]) -> Iterator[None]:
    """An exception at any point could lose track of a child, so signals are only noted."""
    numbers = (signal.SIGINT, signal.SIGTERM) if threading.current_thread() is threading.main_thread() else ()
    before = {number: signal.signal(number, lambda number, _: received.append(number)) for number in numbers}
    try:
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, signal.SIG_DFL if handler is None else handler)
