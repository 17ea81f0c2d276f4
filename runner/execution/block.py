"""The unit of work, whoever schedules it: lease a block of runs, solve those with no result, commit them."""

import time
from collections.abc import Callable, Mapping
from threading import Lock, Thread
from typing import Any

from etnam_core.errors import InputError, SolverError
from etnam_core.machine import is_out_of_memory, memory_words
from etnam_core.racat.control import Progress

from ..store import StoreError, begin
from ..store.record import Answer, BlockCommits, Checkpoints, Lease, Ledger, block_name, charge, failed_attempts, pack
from .solving import SolveHooks, StoppedError, StudySolver
from .tasks import Outcome

# The most finished work that a kill can cost a process, and the most that it holds in memory.
COMMIT_SECONDS = 1.0
DISTANT_COMMIT_SECONDS = 5.0  # there, a commit is two requests
COMMIT_BYTES = 16 << 20
# A shorter solve is finished before its block yields: going on from a checkpoint has its cost.
SHORTEST_TURN_SECONDS = 2.0
_VANISHED = "the worker that was solving it died or stopped answering"

OnFinished = Callable[[Mapping[str, str]], None]


def execute_block(
    solver: StudySolver,
    block: int,
    stop: Callable[[], bool] = lambda: False,
    on_finished: OnFinished = lambda statuses: None,
    supervisor: Callable[[str], None] | None = None,
    lapses_excused: int | None = None,
    wanted: Callable[[], bool] = lambda: False,
    on_takeover: Callable[[], None] = lambda: None,
) -> Outcome:
    """Finish a block. It is safe to call any number of times, from any number of processes.

    `busy` says that another process has the block. `stop` is asked many times a second, and stays true once it is.
    `on_finished` hears the status of runs, by id, once they are safely in the store, possibly from another thread.
    A `supervisor` is told each run's id as it begins, and must charge that run an attempt if this process dies.
    A run can take the supervisor down too. Once `lapses_excused` holders in a row have vanished without progress, each
    further one costs the run in hand an attempt.
    Once the process is `wanted` for another study, the block yields after its next run, or round of a long solve.
    """
    store, study = solver.store, solver.study
    # Should the last holder write while these are read, some work is repeated, and the commits' numbers show it.
    reads = (
        lambda: BlockCommits(store, study, block),
        lambda: Checkpoints(store),
        lambda: failed_attempts(store, study.id, block),
    )
    results = begin(store, *reads)
    lease = Lease.take(store, block_name(study.id, block))
    if lease is None:
        return "busy"
    if lease.lapsed:
        on_takeover()
    careful = lapses_excused is not None and lease.lapses >= lapses_excused
    work = _Work(solver, block, lease, stop, wanted, on_finished, supervisor, careful)
    outcome = None
    try:
        with lease.renewed(work.tick):
            outcome = work.finish(*results())
    finally:
        if outcome == "done" and store.distant:  # nobody waits for a finished block's lease
            Thread(target=lease.release).start()
        else:
            lease.release()
    return outcome


class _Work:
    def __init__(
        self,
        solver: StudySolver,
        block: int,
        lease: Lease,
        stop: Callable[[], bool],
        wanted: Callable[[], bool],
        on_finished: OnFinished,
        supervisor: Callable[[str], None] | None,
        careful: bool,
    ) -> None:
        self._solver, self._block, self._lease = solver, block, lease
        self._store, self._study = solver.store, solver.study
        self._asked_to_stop, self._on_finished, self._supervisor = stop, on_finished, supervisor
        self._wanted, self._yielding = wanted, False
        self._commit_seconds = DISTANT_COMMIT_SECONDS if self._store.distant else COMMIT_SECONDS
        self._lock, self._committing = Lock(), Lock()
        self._answers: list[Answer] = []
        self._size = 0
        self._elapsed = 0.0
        self._oldest = 0.0  # when the first uncommitted run began
        self._outrun = False
        self._error: Exception | None = None
        # Nobody saw what killed the last holders. So the lease now names each run before it begins, and another death
        # can be charged to the right one.
        self._careful = careful

    def finish(self, commits: BlockCommits, checkpoints: Checkpoints, charged: dict[str, list[str]]) -> Outcome:
        study, self._commits = self._study, commits
        runs = {study.run_ids[run]: run for run in study.runs_in(self._block)}
        own = Ledger(study, self._commits.found, runs)
        self._on_finished({run_id: own.status(run_id) for run_id in own.finished})
        inherited = self._solver.inherited.finished
        missing = [run_id for run_id in runs if run_id not in own.finished and run_id not in inherited]
        if not missing:
            return "done"
        lapsed = self._lease.lapsed
        if lapsed and self._careful and lapsed.get("careful") and lapsed.get("run") in missing:
            self._charge(lapsed["run"], _VANISHED)
            charged.setdefault(lapsed["run"], []).append(_VANISHED)
        self._hooks = SolveHooks(checkpoints, self._stop, self._on_round)
        outcome: Outcome = "done"
        try:
            for run_id in missing:
                began = time.monotonic()
                self._keep(self._answer(runs[run_id], charged.get(run_id, [])), began)
                self._yielding = self._yielding or self._wanted()
        except StoppedError:
            outcome = "stopped" if self._asked_to_stop() else "yielded"
        finally:
            self._commit()
        if self._error is not None:
            raise self._error
        return "busy" if self._outrun else outcome

    def tick(self) -> None:
        """Short runs must not wait uncommitted for a long one to end."""
        if self._answers and time.monotonic() - self._oldest >= self._commit_seconds:
            self._commit()

    def _answer(self, run: int, reasons: list[str]) -> Answer:
        run_id = self._study.run_ids[run]
        while len(reasons) < self._study.settings.max_attempts:
            if self._stop():
                raise StoppedError
            if reasons or self._careful:
                self._commit()
            self._begin(run_id)
            try:
                return self._solver.answer(
                    run, len(reasons) + 1, self._solver.inherited.paused.get(run_id), self._hooks
                )
            except (StoppedError, StoreError):
                raise
            except Exception as error:
                reasons.append(_reason(error))
            self._charge(run_id, reasons[-1])
        return self._solver.failure(run, reasons)

    def _begin(self, run_id: str) -> None:
        self._note = {"careful": self._careful, "run": run_id}
        self._lease.note = self._note
        self._first_round: int | None = None
        if self._careful:
            self._lease.renew()
        if self._supervisor is not None:
            self._supervisor(run_id)

    def _on_round(self, progress: Progress) -> None:
        state: dict[str, Any] = {
            "iteration": progress.iteration,
            "objective_value": progress.objective,
            "bound": progress.bound,
            "gap": progress.gap,
            "seconds": progress.seconds,
        }
        self._lease.note = {**self._note, **state}
        if progress.seconds >= self._study.settings.checkpoint_seconds:
            self._lease.lapses = 0
        # Every turn must get further than the last. With no gap only the tie-break is left, which has no checkpoint.
        self._first_round = min(self._first_round or progress.iteration, progress.iteration)
        if progress.iteration > self._first_round and progress.seconds >= SHORTEST_TURN_SECONDS and progress.gap != 0:
            self._yielding = self._yielding or self._wanted()

    def _stop(self) -> bool:
        return self._yielding or self._outrun or self._error is not None or self._asked_to_stop()

    def _charge(self, run_id: str, reason: str) -> None:
        charge(self._store, self._study.id, self._block, run_id, reason)

    def _keep(self, answer: Answer, began: float) -> None:
        with self._lock:
            if not self._answers:
                self._oldest = began
            self._answers.append(answer)
            self._size += answer.size
            self._elapsed += time.monotonic() - began
        if self._size >= COMMIT_BYTES:
            self._commit()
        elif not self._store.distant:  # the lease's thread waits for a distant one, while the next run is solved
            self.tick()

    def _commit(self) -> None:
        """Never raises, since the lease's thread calls it too: trouble stops the block instead."""
        with self._committing:
            with self._lock:
                answers, size, elapsed, now = list(self._answers), self._size, self._elapsed, time.monotonic()
            if not answers or self._outrun:
                return
            rows = [answer.row for answer in answers]
            try:
                self._outrun = not self._commits.add(rows, pack(answers), size, elapsed)
                with self._lock:
                    del self._answers[: len(answers)]
                    self._size, self._elapsed, self._oldest = self._size - size, self._elapsed - elapsed, now
                if not self._outrun:
                    self._lease.lapses = 0
                    self._on_finished({row["run_id"]: row["status"] for row in rows})
                    self._hooks.checkpoints.clear({row["run_id"] for row in rows})
            except Exception as error:
                self._error = error


def _reason(error: Exception) -> str:
    if is_out_of_memory(error):
        return memory_words(error)
    if isinstance(error, InputError | SolverError):
        return "; ".join(str(error).splitlines())
    return f"a fault in etnam: {type(error).__name__}: {error}"
