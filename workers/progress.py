"""Tells the log and the metrics what happens in one task."""

import logging
import time
from collections.abc import Mapping

from runner.execution.cluster import Job
from runner.execution.tasks import Part
from workers import metrics
from workers.log import log


class TaskProgress:
    def __init__(self, job: Job, part: Part) -> None:
        self._job, self._part = job, part
        self._counted_at: float | None = None
        self._has_opened = False

    def began(self, run_id: str) -> None:
        self._counted_at = self._counted_at or time.monotonic()
        self._log("run_began", f"run {run_id} began", run=run_id)

    def count_seconds(self) -> None:
        """Call it often, so that a run of hours is not counted all at its end."""
        if self._counted_at is not None:
            before, self._counted_at = self._counted_at, time.monotonic()
            metrics.SOLVE_SECONDS.inc(self._counted_at - before)

    def finished(self, statuses: Mapping[str, str]) -> None:
        """A block opens by reporting the runs that it had already, which are not this task's work."""
        if self._has_opened:
            for run_id, status in statuses.items():
                metrics.RUNS.labels(status).inc()
                self._log("run_finished", f"run {run_id}: {status}", run=run_id, status=status)
        self._has_opened = True

    def took_over(self) -> None:
        metrics.TAKEOVERS.inc()
        self._log("takeover", f"taking over block {self._part}, whose holder vanished", logging.INFO)

    def charged(self, run_id: str, cause: str) -> None:
        metrics.DEATHS.inc()
        self._log("solver_died", f"run {run_id}: {cause}", logging.WARNING, run=run_id)

    def ended(self, outcome: str) -> None:
        self.count_seconds()
        self._log("task_ended", f"task {self._part}: {outcome}", outcome=outcome)

    def _log(self, event: str, line: str, level: int = logging.DEBUG, **facts: str) -> None:
        log(f"{self._job.store}: {line}", level, self._job, event=event, task=self._part, **facts)
