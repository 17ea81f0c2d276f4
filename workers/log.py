"""What a worker says, in its log and to waiting clients."""

import logging
import sys
from threading import Thread, current_thread
from typing import NoReturn
from weakref import WeakKeyDictionary

from etnam_core.errors import InputError
from etnam_core.output.layout import printable
from runner.execution.cluster import Job
from runner.execution.supervisor import UnreadableStudyError
from runner.store import StoreError
from workers import metrics

job_of_thread: WeakKeyDictionary[Thread, Job] = WeakKeyDictionary()  # for threads that serve only one


def log(line: str, level: int = logging.INFO, job: Job | None = None, **facts: object) -> None:
    """The job and the `facts` are fields of the JSON log, which alone has the lines of level DEBUG."""
    if job := job or job_of_thread.get(current_thread()):
        facts |= {"store": job.store, "study": job.study}
    logging.getLogger("etnam").log(level, "%s", printable(line), extra={"facts": facts})


def refuse_to_start(error: Exception) -> NoReturn:
    """Until Celery has set up its log, Python prints an error's text alone."""
    log(f"error: {error}", logging.ERROR, event="cannot_start")
    sys.exit(2 if isinstance(error, InputError) else 1)


def in_words(error: Exception) -> str:
    if isinstance(error, InputError):
        return f"{'; '.join(map(str, error.problems))} (this worker leaves the study alone)"
    if isinstance(error, UnreadableStudyError):
        return f"{'; '.join(str(error).splitlines())} (this worker leaves the study alone)"
    if isinstance(error, MemoryError):
        return "out of memory"
    return str(error) if isinstance(error, OSError) else f"a fault in etnam: {type(error).__name__}: {error}"


class Troubles:
    """What now keeps this worker from each job. A cause that lasts is logged once."""

    def __init__(self) -> None:
        self.by_key: dict[str, str] = {}

    def note(self, job: Job, trouble: Exception | str) -> None:
        if isinstance(trouble, StoreError) and not isinstance(trouble, UnreadableStudyError):
            metrics.STORE_ERRORS.inc()
        text = trouble if isinstance(trouble, str) else in_words(trouble)
        if self.by_key.get(job.key, "").rpartition(": ")[2] != text.rpartition(": ")[2]:
            self.by_key[job.key] = text
            log(text, logging.WARNING, job, event="trouble")

    def clear(self, job: Job) -> None:
        self.by_key.pop(job.key, None)
