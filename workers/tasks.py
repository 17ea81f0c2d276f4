"""The worker's side of a Celery task: pass it to the supervisor, and report any trouble."""

import time
from collections.abc import Callable, Mapping
from functools import lru_cache

from etnam_core.compiling import NOTICE, on_compiling
from etnam_core.errors import InputError
from runner.execution.cluster import Job
from runner.execution.supervisor import ProcessDiedError, Supervisor, TaskHooks
from runner.execution.tasks import Part, ProcessOptions, Task
from runner.store import Store, StoreAwayError
from runner.store.record import GuardedStore, ending
from workers import metrics
from workers.log import Troubles, log
from workers.progress import TaskProgress
from workers.queue import Outcome
from workers.stores import opened, readable

_LOOK_SECONDS = 1.0  # how often the store is asked whether a study that the broker does not list has ended
_REST_SECONDS = 1.0  # after trouble, so that a worker that cannot help does not take every task
_OPTIONS = ProcessOptions(
    busy_patience=3600.0,  # then the process is wanted for other studies
    lapses_excused=2,
    clears_stale_checkpoints=True,
)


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
