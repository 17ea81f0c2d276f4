"""Runs `etnam` commands in processes that can be killed, without the second that each would take to start."""

import multiprocessing
import os
import signal
import sys
from collections.abc import Callable, Sequence
from contextlib import suppress
from itertools import count
from pathlib import Path
from typing import Any

import psutil

from deploy.servers import wait_for
from runner.cli import main
from runner.store import open_store

_WRITES = ("create", "put", "put_file", "move", "delete", "delete_many")
_CONTEXT = multiprocessing.get_context("forkserver")
_CONTEXT.set_forkserver_preload(
    [__name__, "benchmarks.soak.__main__", "pandas", "pyarrow.compute", "runner.store.bucket"]
    + ["runner.execution.cluster.client", "runner.execution.finish"]
    + [f"runner.api.{name}" for name in ("results", "stores", "work")]
)


def run(
    words: Sequence[object], log: Path, seconds: float, last_write: int = 0, meanwhile: Callable[[], None] | None = None
) -> int | None:
    """The exit status, or None if it was killed for taking `seconds`. It is also killed after `last_write` writes.

    With `meanwhile`, it is only frozen then until that returns, and only the writes of its tables count.
    """
    process = _CONTEXT.Process(target=_child, args=(list(map(str, words)), log, last_write, bool(meanwhile)))
    process.start()
    if meanwhile:
        with suppress(psutil.NoSuchProcess):
            child = psutil.Process(process.pid)
            wait_for(lambda: child.status() == psutil.STATUS_STOPPED, "the command to freeze")
            try:
                meanwhile()
            finally:
                child.resume()
    process.join(seconds)
    status = process.exitcode
    if status is None:
        process.kill()
        process.join()
    return status


def _child(words: list[str], log: Path, last_write: int, freezes: bool) -> None:
    sys.stdout = sys.stderr = log.open("w")
    writes = count(1)

    def mortal(write: Callable[..., Any]) -> Callable[..., Any]:
        def call(*arguments: Any, **options: Any) -> Any:
            outcome = write(*arguments, **options)
            if next(writes) == last_write:
                os.kill(os.getpid(), signal.SIGSTOP if freezes else signal.SIGKILL)
            return outcome

        return call

    kind = type(open_store(words[-1]))  # each command ends with the address that it writes to
    for name in ("put_file", "move") if freezes else _WRITES:
        setattr(kind, name, mortal(getattr(kind, name)))
    main(words)
