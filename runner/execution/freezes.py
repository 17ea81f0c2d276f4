"""Tells a frozen solving process from a busy one."""

import signal
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from threading import Event

import psutil

from .tasks import BEAT_SECONDS

_LOOK_SECONDS = 2 * BEAT_SECONDS
_FEWEST_LOOKS = 3
_BUSY_SHARE = 0.05  # of a core; threads that only wait for the interpreter's lock use less
OVERRUN_SECONDS = 60.0  # a solve looks at its time limit many times a second
_COMPILING_SECONDS = 600.0


@contextmanager
def ended_if_stuck(time_limit: float | None) -> Iterator[None]:
    """Have the system end this process by SIGPROF if the block computes for far longer than its limit.

    That needs no help from the interpreter, which a library may be holding, and time asleep does not count.
    """
    if time_limit is None or sys.platform == "win32":
        yield
        return
    signal.setitimer(signal.ITIMER_PROF, min(time_limit, 1e8) + OVERRUN_SECONDS)  # the timer takes no infinity
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_PROF, 0)


def allow_for_compiling() -> None:
    """Put off the end that `ended_if_stuck` has set, since no time limit counts compiling."""
    if sys.platform != "win32" and (left := signal.getitimer(signal.ITIMER_PROF)[0]):
        signal.setitimer(signal.ITIMER_PROF, left + _COMPILING_SECONDS)


class FreezeWatch:
    """A process is frozen once it has neither spoken nor computed for `seconds`.

    Silence alone proves nothing, since a long call into a library can keep every other thread from speaking.
    """

    def __init__(self, pid: int, seconds: float) -> None:
        self._pid = pid
        self._most_looks = max(round(seconds / _LOOK_SECONDS), _FEWEST_LOOKS)
        self._heard = False
        self._computed = 0.0

    def hear(self) -> None:
        self._heard = True

    def freezes_before(self, ended: Event) -> bool:
        # Looks are counted, not seconds, so that time in which this process slept as well is not held against it.
        idle_looks = 0
        while idle_looks < self._most_looks:
            if ended.wait(_LOOK_SECONDS):
                return False
            heard, self._heard = self._heard, False
            idle_looks = 0 if heard or self._is_busy() else idle_looks + 1
        return True

    def _is_busy(self) -> bool:
        """Waiting for a core or a disk counts too."""
        with suppress(psutil.Error):
            process = psutil.Process(self._pid)
            before, self._computed = self._computed, sum(process.cpu_times()[:2])
            queueing = process.status() in (psutil.STATUS_RUNNING, psutil.STATUS_DISK_SLEEP)
            return queueing or self._computed - before >= _BUSY_SHARE * _LOOK_SECONDS
        return True  # it has ended, or cannot be seen
