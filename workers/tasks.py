"""The worker's side of a Celery task: pass it to the supervisor, and report any trouble."""

import logging
import time
from collections.abc import Callable, Mapping
from functools import lru_cache

from etnam_core.compiling import NOTICE, on_compiling
from etnam_core.errors import InputError
from runner.execution.cluster import Job
from runner.execution.supervisor import ProcessDiedError, Supervisor, TaskHooks
from runner.execution.tasks import Part, ProcessOptions, Task
from runner.store import Store, StoreAwayError, open_store
from runner.store.record import GuardedStore, ending, is_store
from workers import metrics
from workers.log import Troubles, log
from workers.queue import Outcome

opened = lru_cache(maxsize=32)(open_store)  # an S3 client is slow to make, and keeps its connections

_LOOK_SECONDS = 1.0  # how often the store is asked whether a study that the broker does not list has ended
_REST_SECONDS = 1.0  # after trouble, so that a worker that cannot help does not take every task
_OPTIONS = ProcessOptions(
    busy_retry_seconds=3600.0,  # then the process is wanted for other studies
    lapses_excused=2,
    clears_stale_checkpoints=True,
)


def readable(url: str) -> Store:
    """Raises InputError unless this worker finds a store there, in a format that it reads."""
    store = opened(url)
    if not is_store(store):
        setting = {"az": "the AZURE_* variables", "gs": "the GOOGLE_* variables"}.get(url[:2], "AWS_ENDPOINT_URL")
        advice = f"check {setting}" if store.distant else "every worker must have the folder at this same path"
        raise InputError.at(url, f"there is no store here; {advice}")
    return store


class TaskProgress:
    """Tells the log and the metrics what happens in one task."""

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


class Tasks:
    def __init__(self, troubles: Troubles, is_listed: Callable[[Job], bool] = lambda job: False) -> None:
        self.supervisor = Supervisor(_OPTIONS)
        self._troubles, self._is_listed = troubles, is_listed
        self._seen_open: dict[Job, float] = {}

    def start(self, processes: int) -> None:
        on_compiling(lambda: log(NOTICE))
        self.supervisor.start(processes)

    def run(self, job: Job, part: Part, cache_key: str, should_yield: Callable[[], bool] = lambda: False) -> Outcome:
        progress = TaskProgress(job, part)
        with metrics.BUSY_SLOTS.track_inprogress():
            outcome = self._run(job, part, cache_key, progress, should_yield)
        progress.ended(outcome)
        return outcome

    def _run(
        self, job: Job, part: Part, cache_key: str, progress: TaskProgress, should_yield: Callable[[], bool]
    ) -> Outcome:
        def should_stop() -> bool:
            progress.count_seconds()
            return self._has_ended(job)

        def on_finished(statuses: Mapping[str, str]) -> None:
            self._troubles.clear(job)
            progress.finished(statuses)

        hooks = TaskHooks(
            stop=should_stop,
            should_yield=should_yield,
            on_finished=on_finished,
            on_waiting=lambda why: self._troubles.note(job, StoreAwayError(why)),
            on_began=progress.began,
            on_takeover=progress.took_over,
            on_charged=progress.charged,
        )
        try:
            if self.supervisor.closing or self._has_ended(job):
                return "stopped"
            store = _readable_once(job.store, cache_key) if isinstance(part, int) else readable(job.store)
            outcome = self.supervisor.run(Task(job.store, job.study, part, cache_key), GuardedStore(store), hooks)
        except ProcessDiedError as cause:
            doing = "start solving" if isinstance(part, int) else "combine"
            self._troubles.note(job, f"{job.store}: cannot {doing}: {cause}")
        except (OSError, InputError) as error:
            self._troubles.note(job, error)
        else:
            if outcome != "died":
                self._troubles.clear(job)
            return outcome
        time.sleep(_REST_SECONDS)
        return "trouble"

    def _has_ended(self, job: Job) -> bool:
        now = time.monotonic()
        self._seen_open = {each: at for each, at in list(self._seen_open.items()) if now - at < _LOOK_SECONDS}
        if job in self._seen_open or self._is_listed(job):
            return False
        if ending(opened(job.store), job.study):
            return True
        self._seen_open[job] = now
        return False


@lru_cache(maxsize=32)
def _readable_once(url: str, cache_key: str) -> Store:
    """Spares each block a request."""
    return readable(url)
