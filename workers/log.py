"""What a worker says, in its log and to waiting clients."""

import json
import logging
import os
import re
import sys
import threading
from datetime import UTC, datetime
from threading import Thread, current_thread
from typing import NoReturn
from urllib.parse import unquote
from weakref import WeakKeyDictionary

from celery import signals

from etnam_core.errors import InputError, printable
from runner.execution.cluster import Job
from runner.execution.supervisor import UnreadableStudyError
from runner.store import StoreError
from workers import metrics

job_of_thread: WeakKeyDictionary[Thread, Job] = WeakKeyDictionary()  # for threads that serve only one

_SECRETS = re.compile(r"(AWS|AZURE|GOOGLE)_\w*(KEY|KEY_ID|TOKEN|SECRET|CONNECTION_STRING)")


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


class JsonLines(logging.Formatter):
    """The log as lines of JSON, Celery's messages and Python's warnings included."""

    def __init__(self, broker: str) -> None:
        super().__init__()
        password = broker.rpartition("@")[0].partition("://")[2].partition(":")[2]
        keys = [value for name, value in os.environ.items() if _SECRETS.fullmatch(name)]
        self._secrets = list(filter(None, (password, unquote(password), *keys)))

    def format(self, record: logging.LogRecord) -> str:
        message = super().format(record)
        if record.name != "etnam":  # a library may quote what it was given
            for secret in self._secrets:
                message = message.replace(secret, "***")
        line = {
            "time": datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds"),
            "level": record.levelname.lower(),
            "event": "message",
            "message": message,
            **dict.fromkeys(("store", "study", "run")),
        }
        return json.dumps(line | getattr(record, "facts", {}))


def log_as_json(broker: str) -> None:
    handler = logging.StreamHandler()
    handler.setFormatter(JsonLines(broker))
    logging.basicConfig(handlers=[handler], force=True)
    logging.getLogger("etnam").setLevel(logging.DEBUG)
    logging.captureWarnings(True)
    threading.excepthook = lambda crash: logging.error("a thread crashed", exc_info=crash.exc_value)
    signals.setup_logging.connect(lambda **_: None, weak=False)  # with a receiver, Celery leaves logging alone
    # Celery writes its word on a signal straight there.
    sys.__stdout__ = open(os.devnull, "w")  # type: ignore[misc]  # noqa: PTH123, SIM115
