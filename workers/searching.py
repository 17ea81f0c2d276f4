"""Sees a search for projects through, once no client is at it."""

import subprocess
from collections.abc import Callable
from contextlib import suppress
from threading import Event

from etnam_core.errors import InputError
from runner.execution.cluster import BrokerError, Job
from runner.processes import child_command
from runner.store import Store, StoreAwayError, StoreError
from runner.store.record import abandon_search, ending, has_searcher, load_study
from runner.study import Study
from workers.log import log

_LOOK_SECONDS = 0.5
_DISTANT_WAIT_SECONDS = 2.0
_MOST_DEATHS = 3


class Searcher:
    """The choices are made in a process of their own, since they may take hours or all the memory."""

    def __init__(self, job: Job, broker_url: str, over: Event) -> None:
        self._job, self._broker_url, self._over = job, broker_url, over
        self._deaths = 0

    def attend(self, store: Store, study: Study, priority: float, goes_on: Callable[[], bool]) -> None:
        """Return when the search may have ended, another process is at it, or `goes_on` says no."""
        assert study.search is not None
        if has_searcher(store, study.search["key"]):
            self._over.wait(_DISTANT_WAIT_SECONDS if store.distant else 0)
            return
        log(f"{store.url}: choosing the projects of {study.name}")
        command = child_command("investing.unattended", *self._job, str(priority))
        with subprocess.Popen(command, stdin=subprocess.PIPE, bufsize=0) as process:  # which closes stdin at the end
            assert process.stdin is not None
            process.stdin.write(f"{self._broker_url}\n".encode())
            while process.poll() is None:
                with suppress(BrokerError):  # the search outwaits that
                    if self._over.wait(_LOOK_SECONDS) or not goes_on():
                        return
        if process.returncode and not ending(store, study.id):
            self._deaths += 1
            if self._deaths >= _MOST_DEATHS:
                abandon_search(store, study, f"its process died {self._deaths} times, perhaps for lack of memory")


def sequel(store: Store, job: Job) -> Job | None:
    """If the job was a search, that of solving the study with its choice built, which has taken its place."""
    try:
        earlier, current = load_study(store, job.study), load_study(store)
    except StoreAwayError:
        raise
    except (StoreError, InputError):  # such as a round, which is deleted once it is read
        return None
    found = current.search or {}
    return Job(job.store, current.id) if "findings" in found and earlier.search == {"key": found["key"]} else None
