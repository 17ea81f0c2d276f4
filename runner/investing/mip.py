"""The boundary to HiGHS for mixed-integer programs: built row by row, and solved so that it can be stopped."""

import math
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor, wait
from threading import Event
from typing import Any, Literal, NamedTuple

import highspy
import numpy as np

from etnam_core.errors import SolverError
from etnam_core.machine import OutOfMemoryError

POLL_SECONDS = 0.1
OUT_OF_MEMORY = "out of memory while choosing the projects; it needs a machine with more free memory"
_STATUS = highspy.HighsModelStatus
# With few columns, a node of the search tree costs so little that these aids take longer than they save.
_PLAIN_BRANCHING = {
    **{f"mip_heuristic_run_{name}": False for name in ("rins", "rens", "root_reduced_cost", "feasibility_jump")},
    "mip_allow_restart": False,
    "mip_allow_cut_separation_at_nodes": False,
    "mip_pscost_minreliable": 0,
}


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
                while wait([running], POLL_SECONDS).not_done and go_on(so_far):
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
            raise OutOfMemoryError(OUT_OF_MEMORY)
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
