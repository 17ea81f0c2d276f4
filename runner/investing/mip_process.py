"""Solves a large MIP in a process of its own, since HiGHS cannot be interrupted within a linear program."""

import json
import os
import subprocess
import sys
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import suppress
from threading import Thread

import numpy as np

from etnam_core.errors import SolverError
from etnam_core.machine import OutOfMemoryError, is_out_of_memory

from ..processes import child_command
from .mip import OUT_OF_MEMORY, POLL_SECONDS, Found, Mip

_MOST_COLUMNS_HERE = 3000  # HiGHS soon hears of a stop, and starting a process might take longer than solving


def is_large(mip: Mip) -> bool:
    return mip.columns > _MOST_COLUMNS_HERE


def solve_stoppably(mip: Mip, gap: float, go_on: Callable[[Found], bool], kept: int) -> Found:
    """As `Mip.solve`, but a solution may have only its first `kept` columns."""
    if not is_large(mip):
        return mip.solve(gap, go_on)
    job = json.dumps({"fields": vars(mip), "gap": gap, "kept": kept}, default=float)
    so_far = Found("stopped")
    paths = {"PYTHONPATH": os.pathsep.join(filter(None, sys.path))}
    child = subprocess.Popen(
        child_command("investing.mip_process"),
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
        env=os.environ | paths,
    )

    def listen() -> None:
        nonlocal so_far
        assert child.stdin and child.stdout
        with suppress(OSError):  # it has ended already
            child.stdin.write(f"{job}\n".encode())
            child.stdin.flush()
        for line in child.stdout:
            if line.endswith(b"\n"):
                status, x, bound = json.loads(line)
                if status == "error":
                    raise SolverError(x)
                if status == "memory":
                    raise OutOfMemoryError(OUT_OF_MEMORY)
                so_far = Found(status, None if x is None else np.array(x), bound)

    with suppress(BrokenPipeError), child, ThreadPoolExecutor(1) as thread:
        listening = thread.submit(listen)
        try:
            while wait([listening], POLL_SECONDS).not_done and go_on(so_far):
                pass
            has_ended = listening.done()
        finally:
            child.kill()
    listening.result()
    if has_ended and so_far.status == "stopped":
        raise SolverError("the process that chooses the projects died, most likely for lack of memory")
    return so_far


def main() -> None:
    try:
        _solve_job()
    except Exception as error:
        print(json.dumps(["memory" if is_out_of_memory(error) else "error", str(error), None]), flush=True)


def _solve_job() -> None:
    job, mip = json.loads(sys.stdin.buffer.readline()), Mip()
    vars(mip).update(job["fields"])

    def end_with_parent() -> None:
        os.read(sys.stdin.fileno(), 1)
        os._exit(1)

    def tell(found: Found) -> bool:
        x = None if found.x is None else found.x[: job["kept"]].tolist()
        print(json.dumps([found.status, x, found.bound]), flush=True)
        return True

    Thread(target=end_with_parent, daemon=True).start()
    tell(mip.solve(job["gap"], tell))
