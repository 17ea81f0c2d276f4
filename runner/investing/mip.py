"""The boundary to HiGHS for mixed-integer programs: built row by row, and solved so that it can be stopped.

A large one gets a process of its own, since HiGHS cannot be interrupted within a linear program.
"""

import json
import math
import os
import subprocess
import sys
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import suppress
from threading import Event, Thread
from typing import Any, Literal, NamedTuple

import highspy
import numpy as np

from etnam_core.errors import SolverError
from etnam_core.machine import OutOfMemoryError, is_out_of_memory

from ..processes import child_command

_POLL_SECONDS = 0.1
_OUT_OF_MEMORY = "out of memory while choosing the projects; it needs a machine with more free memory"
_STATUS = highspy.HighsModelStatus
# With few columns, a node of the search tree costs so little that these aids take longer than they save.
_PLAIN_BRANCHING = {
    **{f"mip_heuristic_run_{name}": False for name in ("rins", "rens", "root_reduced_cost", "feasibility_jump")},
    "mip_allow_restart": False,
    "mip_allow_cut_separation_at_nodes": False,
    "mip_pscost_minreliable": 0,
}
_MOST_COLUMNS_HERE = 3000  # HiGHS soon hears of a stop, and starting a process might take longer than solving


class Found(NamedTuple):
    status: Literal["optimal", "infeasible", "stopped"]
    x: np.ndarray | None = None  # the best solution
    bound: float = -math.inf  # proven


class Mip:
    """A program that is minimised, over variables of at least 0. Columns and rows are known by their numbers."""

    def __init__(self) -> None:
        self.offset = 0.0
        self.start: list[int] | None = None  # the first columns of a known solution
        self.plain_branching = False
        self._columns: list[tuple[float, float, bool]] = []
        self._rows: list[tuple[float, float]] = []
        self._entries: list[tuple[int, int, float]] = []

    @property
    def columns(self) -> int:
        return len(self._columns)

    def column(self, cost: float = 0.0, most: float = math.inf, whole: bool = False) -> int:
        self._columns.append((cost, most, whole))
        return len(self._columns) - 1

    def row(self, entries: Iterable[tuple[int, float]] = (), least: float = -math.inf, most: float = math.inf) -> int:
        row = len(self._rows)
        self._rows.append((least, most))
        self._entries += [(row, column, value) for column, value in entries if value]
        return row

    def enter(self, rows: np.ndarray | int, columns: np.ndarray, values: np.ndarray) -> None:
        self._entries += zip(
            np.broadcast_to(rows, len(columns)).tolist(), columns.tolist(), values.tolist(), strict=True
        )

    def solve(self, gap: float, go_on: Callable[[Found], bool]) -> Found:
        """`go_on` hears how things stand many times a second."""
        highs, halt, so_far = self._loaded(gap), Event(), Found("stopped")

        def improved(event: Any) -> None:
            nonlocal so_far
            so_far = so_far._replace(x=np.array(event.data_out.mip_solution))

        def interrupt(event: Any) -> None:
            nonlocal so_far
            so_far = so_far._replace(bound=event.data_out.mip_dual_bound)
            event.interrupt(halt.is_set())

        highs.cbMipImprovingSolution.subscribe(improved)
        highs.cbMipInterrupt.subscribe(interrupt)
        # In a thread of its own, HiGHS leaves this one to hear signals.
        with ThreadPoolExecutor(1) as thread:
            running = thread.submit(_run, highs)
            try:
                while wait([running], _POLL_SECONDS).not_done and go_on(so_far):
                    pass
            finally:
                halt.set()
        return self._ending(highs, running.result(), so_far)

    def _loaded(self, gap: float) -> Any:
        highs = highspy.Highs()
        # The thread count is left alone, since HiGHS fails if it is asked for two different ones.
        for option, value in {"output_flag": False, "mip_rel_gap": gap, "mip_abs_gap": 0.0}.items():
            if highs.setOptionValue(option, value) == highspy.HighsStatus.kError:
                raise SolverError(f"HiGHS refused {value} for its option {option}")
        if self.plain_branching:
            for option, value in _PLAIN_BRANCHING.items():
                highs.setOptionValue(option, value)  # an older HiGHS lacks some, and is then only slower
        cost, upper, whole = np.array(self._columns, float).reshape(-1, 3).T
        least, most = np.array(self._rows, float).reshape(-1, 2).T
        row, column, values = np.array(sorted(self._entries), float).reshape(-1, 3).T
        by_rows, minimise = 2, 1
        status = highs.passModel(
            *(len(cost), len(least), len(values), by_rows, minimise, self.offset),
            *(cost, np.zeros(len(cost)), upper, least, most),
            *(np.searchsorted(row, np.arange(len(least) + 1)).astype(np.int32), column.astype(np.int32), values),
            whole.astype(np.int32),
        )
        if status == highspy.HighsStatus.kError:
            raise SolverError("HiGHS refused the choice of projects; the numbers are too far apart in size")
        if self.start:  # if HiGHS has no use for it, it is only slower
            highs.setSolution(len(self.start), np.arange(len(self.start), dtype=np.int32), np.array(self.start, float))
        return highs

    def _ending(self, highs: Any, ran: Any, so_far: Found) -> Found:
        status, info = highs.getModelStatus(), highs.getInfo()
        if status == _STATUS.kInterrupt:
            return so_far
        if status == _STATUS.kMemoryLimit:
            raise OutOfMemoryError(_OUT_OF_MEMORY)
        if status in (_STATUS.kInfeasible, _STATUS.kUnboundedOrInfeasible):  # these programs are all bounded
            return Found("infeasible")
        if status != _STATUS.kOptimal or ran == highspy.HighsStatus.kError:
            why = highs.modelStatusToString(status)
            raise SolverError(f"HiGHS could not choose projects ({why}); the numbers may be too far apart in size")
        is_linear = not any(whole for _, _, whole in self._columns)
        bound = info.objective_function_value if is_linear else info.mip_dual_bound
        return Found("optimal", np.array(highs.getSolution().col_value), bound)


def _run(highs: Any) -> Any:
    try:
        return highs.run()
    finally:
        highspy.Highs.resetGlobalScheduler(False)  # this thread's; left to the thread's exit, it can hang on Windows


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
        child_command("investing.mip"),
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
                    raise OutOfMemoryError(_OUT_OF_MEMORY)
                so_far = Found(status, None if x is None else np.array(x), bound)

    with suppress(BrokenPipeError), child, ThreadPoolExecutor(1) as thread:
        listening = thread.submit(listen)
        try:
            while wait([listening], _POLL_SECONDS).not_done and go_on(so_far):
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
