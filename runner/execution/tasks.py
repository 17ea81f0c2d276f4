"""What a supervisor and its solving processes agree on: tasks come on stdin and messages go to stdout, as JSON lines.

The end of stdin is the order to stop, so a supervisor that is killed leaves no orphan.
"""

import json
import os
import time
from queue import SimpleQueue
from threading import Lock
from typing import Any, Literal, NamedTuple

GRACE_SECONDS = 10.0  # for a process that is told to stop to save a checkpoint
YIELD = "yield"  # sent in place of a task: the one in hand is to make way for another study

Part = int | str  # a block's number, or COMBINE
# `busy`: another process holds the block. `died`: the process died, and the run in hand was charged an attempt.
# `yielded`: it made way for another study, with its work saved.
Outcome = Literal["done", "busy", "stopped", "yielded", "died"]

BEAT_SECONDS = 0.5


class Task(NamedTuple):
    """One part of the study with this id, in the store at this URL."""

    store: str
    study: str
    part: Part
    cache_key: str = ""  # a process reuses what it has read of the study for as long as this stays the same


class ProcessOptions(NamedTuple):
    """All that differs between the solving processes of a local run and those of a worker."""

    # How long to wait for a store that is away: before a block's first run, and once there is work to lose.
    idle_retry_seconds: float = 0.0
    busy_retry_seconds: float = 0.0
    lapses_excused: int | None = None  # see `execute_block`
    clears_stale_checkpoints: bool = False  # after a block that it leaves unfinished
    only_study: tuple[str, str] | None = None  # a store's URL and a study's id, to be read as the process starts


class Pipes:
    """A solving process's link to its supervisor."""

    def __init__(self) -> None:
        self.stopping = False
        self.yielding = False
        self.tasks: SimpleQueue[Task | None] = SimpleQueue()  # None ends them
        self._ready = False
        self._lock = Lock()
        self._out = os.fdopen(os.dup(1), "wb")
        os.dup2(2, 1)  # what a library prints must not be taken for a message
        # On Windows, loading NumPy or SciPy inspects stdin, and hangs while another thread waits to read from it.
        self._in = os.fdopen(os.dup(0), "rb")
        with open(os.devnull, "rb") as nothing:  # noqa: PTH123
            os.dup2(nothing.fileno(), 0)

    def send(self, **message: Any) -> None:
        with self._lock:
            try:
                self._out.write(json.dumps(message).encode() + b"\n")
                self._out.flush()
            except OSError:
                self.stop()

    def ready(self) -> None:
        self._ready = True
        self.send(ready=True)

    def stop(self, *_: object) -> None:
        self.stopping = True
        self.tasks.put(None)

    def beat(self) -> None:
        """Show the supervisor that this process is not frozen, even while it waits for a task or a store."""
        while True:
            self.send(alive=True)
            time.sleep(BEAT_SECONDS)

    def listen(self) -> None:
        for line in self._in:
            order = json.loads(line)
            self.yielding = order == YIELD
            if not self.yielding:
                self.tasks.put(Task(*order))
        self.stop()
        if self._ready:
            time.sleep(GRACE_SECONDS)
        os._exit(0)
