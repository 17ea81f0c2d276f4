"""A solving process's link to its supervisor: tasks come on stdin and messages go to stdout, as lines of JSON.

The end of stdin is the order to stop, so a supervisor that is killed leaves no orphan.
"""

import json
import os
import time
from queue import SimpleQueue
from threading import Lock
from typing import Any

from .tasks import GRACE_SECONDS, YIELD, Task

BEAT_SECONDS = 0.5


class Pipes:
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
