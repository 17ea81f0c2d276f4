"""Takes a stored study to its combined results on this machine, handing its blocks to a supervisor a few at a time."""

import signal
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from functools import partial
from queue import Empty, SimpleQueue

from etnam_core.errors import SolverError
from etnam_core.machine import usable_cores

from ..store import Store, StoreAwayError, StoreError
from ..store.record import Ledger, ReplacedError, ending, raise_if_over
from ..study import Study
from .supervisor import ProcessDiedError, Supervisor, TaskHooks
from .tasks import Outcome, ProcessOptions, Task

_MOST_PASSES = 3

_BUSY_SECONDS = 0.2  # before a block that another process holds is tried again
_CANCEL_SECONDS = 0.5
_DISTANT_CANCEL_SECONDS = 2.0
_RETRY_SECONDS = 120.0  # with a distant store that is away
_MOST_IDLE_DEATHS = 3  # for each process, with no block finished in between


def finish(
    store: Store,
    study: Study,
    jobs: int | None,
    on_finished: Callable[[Mapping[str, str]], None] = lambda _: None,
    processes: "LocalProcesses | None" = None,
) -> tuple[Ledger, int]:
    """Return the final ledger and the number of runs that were missing. `on_finished` may hear of a run twice."""
    from ..results.combine import combine

    ledger = Ledger.read(store, study)
    missing: set[str] = set()
    # Combining can find a batch damaged, which leaves its runs to be solved again.
    for _ in range(_MOST_PASSES):
        on_finished({run_id: entry.row["status"] for run_id, entry in ledger.finished.items()})
        missing.update(run_id for run_id in study.run_ids if run_id not in ledger.finished)
        blocks = ledger.unfinished_blocks()
        del ledger  # a large one is not worth holding while another is read
        if blocks and processes:
            processes.execute(study, blocks, on_finished)
        elif blocks:
            execute_locally(store, study, blocks, jobs or usable_cores(), on_finished)
        ledger = combine(store)
        if ledger.study.id != study.id:
            raise ReplacedError(store)
        if not ledger.unfinished_blocks():
            return ledger, len(missing)
    raise StoreError(f"{store.url}: results keep being lost or damaged after they are written; check the disk")


def execute_locally(
    store: Store, study: Study, blocks: list[int], jobs: int, on_finished: Callable[[Mapping[str, str]], None]
) -> None:
    """Return when every block is finished. Ctrl-C and SIGTERM save checkpoints, then raise KeyboardInterrupt."""
    LocalProcesses(store, study, min(jobs, len(blocks))).execute(study, blocks, on_finished, last=True)


class LocalProcesses:
    """Solving processes that stay for one study after another of a store. They read `first` as they start."""

    def __init__(self, store: Store, first: Study, jobs: int) -> None:
        self._store, self._jobs = store, jobs
        seconds = _RETRY_SECONDS if store.distant else 0.0
        self._supervisor = Supervisor(ProcessOptions(seconds, seconds, only_study=(store.url, first.id)))
        self._started = False

    def start(self) -> None:
        if not self._started:
            self._started = True
            self._supervisor.start(self._jobs)

    def execute(
        self,
        study: Study,
        blocks: list[int],
        on_finished: Callable[[Mapping[str, str]], None] = lambda statuses: None,
        stop: Callable[[], bool] = lambda: False,
        last: bool = False,
    ) -> None:
        """As `execute_locally`, but `stop` ends it early. The processes end after the `last` study, or if it raises."""
        run = _LocalRun(self._store, study, blocks, self._jobs, on_finished, self._supervisor, stop)
        with _signals_sent_to(run.interrupt):
            stays = False
            try:
                self.start()
                run.work()
                stays = not (last or run.interruptions)
            finally:
                if not stays:
                    run.close()
        if run.interruptions:
            raise KeyboardInterrupt

    def close(self) -> None:
        """Call it between studies, when the processes have no work to save."""
        self._supervisor.close(hurry=lambda: True)


class _LocalRun:
    def __init__(
        self,
        store: Store,
        study: Study,
        blocks: list[int],
        jobs: int,
        on_finished: Callable[[Mapping[str, str]], None],
        supervisor: Supervisor,
        stop: Callable[[], bool],
    ) -> None:
        self._store, self._study, self._jobs, self._on_finished = store, study, jobs, on_finished
        self._supervisor, self._stop = supervisor, stop
        self._waiting = deque((block, 0.0) for block in blocks)  # each with the time before which it is not tried
        self._under_way: dict[int, threading.Thread] = {}
        self._calls: SimpleQueue[Callable[[], None]] = SimpleQueue()  # from the blocks' threads, for the caller's
        self._idle_deaths = 0
        self._closed = False
        self.interruptions = 0

    def interrupt(self) -> None:
        self.interruptions += 1
        self._supervisor.wind_down()

    def work(self) -> None:
        looked, pause = time.monotonic(), _DISTANT_CANCEL_SECONDS if self._store.distant else _CANCEL_SECONDS
        while (self._waiting or self._under_way) and not self.interruptions:
            if time.monotonic() - looked >= pause:
                with suppress(StoreAwayError):
                    raise_if_over(self._store, ending(self._store, self._study.id))
                looked = time.monotonic()
            if self._stop():
                self._waiting.clear()
            while len(self._under_way) < self._jobs and self._waiting and self._waiting[0][1] <= time.monotonic():
                block, _ = self._waiting.popleft()
                thread = threading.Thread(target=self._solve, args=(block,), daemon=True)
                thread.start()
                self._under_way[block] = thread
            with suppress(Empty):
                self._calls.get(timeout=0.05)()

    def close(self) -> None:
        """Let the processes save their work, unless the user insists with a second signal."""
        self._closed = True
        self._supervisor.close(hurry=lambda: self.interruptions > 1)
        deadline = time.monotonic() + 1
        for thread in self._under_way.values():
            thread.join(max(deadline - time.monotonic(), 0))
        while not self._calls.empty():
            self._calls.get()()

    def _solve(self, block: int) -> None:
        hooks = TaskHooks(
            self._stop, on_finished=lambda statuses: self._calls.put(partial(self._on_finished, statuses))
        )
        outcome: Outcome | Exception
        try:
            outcome = self._supervisor.run(Task(self._store.url, self._study.id, block), self._store, hooks)
        except Exception as error:
            outcome = error
        self._calls.put(partial(self._note_outcome, block, outcome))

    def _note_outcome(self, block: int, outcome: Outcome | Exception) -> None:
        del self._under_way[block]
        if self._closed:
            return
        if isinstance(outcome, ProcessDiedError):
            self._idle_deaths += 1
            if self._idle_deaths >= _MOST_IDLE_DEATHS * self._jobs:
                raise SolverError(f"the solver cannot start: {outcome}")
        elif isinstance(outcome, Exception):
            raise outcome
        if outcome == "done":
            self._idle_deaths = 0
        elif outcome == "busy":
            self._waiting.append((block, time.monotonic() + _BUSY_SECONDS))
        else:
            self._waiting.appendleft((block, 0.0))


@contextmanager
def _signals_sent_to(handle: Callable[[], None]) -> Iterator[None]:
    """An exception at any point could lose track of a process, so signals are only noted."""
    numbers = (signal.SIGINT, signal.SIGTERM) if threading.current_thread() is threading.main_thread() else ()
    before = {number: signal.signal(number, lambda *_: handle()) for number in numbers}
    try:
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, signal.SIG_DFL if handler is None else handler)
