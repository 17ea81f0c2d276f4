"""Hands a study's blocks to local processes, and replaces those that die."""

import signal
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from queue import Empty, SimpleQueue
from typing import Any

from etnam_core.errors import SolverError
from runner.execution.child import GRACE_SECONDS
from runner.execution.process import Child, Message
from runner.record import attempts
from runner.record.ending import CancelledError, ending
from runner.store import Store, StoreAwayError, StoreError
from runner.study.study import Study

_BUSY_SECONDS = 0.2
_CANCEL_SECONDS = 0.5
_MOST_IDLE_DEATHS = 3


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
        self._children: list[Child] = []
        self._inbox: SimpleQueue[Message] = SimpleQueue()
        self._idle_deaths = 0
        self.signals: list[int] = []

    def work(self, jobs: int) -> None:
        looked = time.monotonic()
        while self._left and not self.signals:
            if time.monotonic() - looked >= _CANCEL_SECONDS:
                with suppress(StoreAwayError):
                    if ending(self._store, self._study.id) == "cancelled":
                        raise CancelledError
                looked = time.monotonic()
            while len(self._children) < min(jobs, self._left):
                self._children.append(Child("runner.execution.child", [self._store.url, self._study.id], self._inbox))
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

    def _hear(self, child: Child, message: dict[str, Any]) -> None:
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

    def _bury(self, child: Child, cause: str | None) -> None:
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
