"""What a solving process does with a task: solve a block, or combine a study's results."""

from functools import lru_cache
from threading import Thread
from weakref import WeakValueDictionary

from etnam_core.model import Model

from ..store import open_store, together
from ..store.record import BlockCommits, Checkpoints, GuardedStore, Ledger, ending, is_round, load_study, settled_starts
from .block import execute_block
from .solving import RoundSolver, StudySolver
from .tasks import Outcome, Pipes, ProcessOptions, Task

_STORES_KEPT = 32  # an S3 client is slow to make, and keeps its connections
_STUDIES_KEPT = 8


class TaskRunner:
    def __init__(self, pipes: Pipes, options: ProcessOptions) -> None:
        self._pipes, self._options = pipes, options
        self._opened = lru_cache(_STORES_KEPT)(open_store)
        self._prepared = lru_cache(_STUDIES_KEPT)(self._prepare)
        self._models: WeakValueDictionary[str, Model] = WeakValueDictionary()  # by digest

    def read_ahead(self, url: str, study_id: str) -> None:
        self._prepared(url, study_id, "")

    def run(self, task: Task) -> Outcome:
        if isinstance(task.part, int):
            solver, store = self._prepared(task.store, task.study, task.cache_key)
        else:
            store = GuardedStore(self._opened(task.store))
        outcome = None
        try:
            outcome = (
                self._solve(solver, store, task.part) if isinstance(task.part, int) else _combine(store, task.study)
            )
        finally:
            if outcome == "done" and store.distant:  # the next task need not wait for it
                Thread(target=store.settle).start()
            else:
                store.settle()
        return outcome

    def _prepare(self, url: str, study_id: str, cache_key: str) -> tuple[StudySolver, GuardedStore]:
        store = GuardedStore(
            self._opened(url), self._options.idle_retry_seconds, lambda why: self._pipes.send(waiting=why)
        )
        # The first lease needs a distant store tested and its clock read, which can be done while the study is.
        ahead = (store.check, store.now) if store.distant else ()
        solver, *_ = together(store, lambda: self._solver(store, study_id), *ahead)
        return solver, store

    def _solver(self, store: GuardedStore, study_id: str) -> StudySolver:
        study = load_study(store, study_id)
        if study.search is None:
            return StudySolver(store, study)
        # A search is many studies of one model, which is read once.
        solver = (RoundSolver if is_round(study) else StudySolver)(store, study, self._models.get(study.model))
        self._models[study.model] = solver.model
        return solver

    def _solve(self, solver: StudySolver, store: GuardedStore, block: int) -> Outcome:
        pipes, options = self._pipes, self._options
        has_begun = False

        def begin(run_id: str) -> None:
            nonlocal has_begun
            has_begun, store.seconds = True, options.busy_retry_seconds
            pipes.send(began=run_id)

        store.seconds, store.deleted = options.idle_retry_seconds, False
        outcome = execute_block(
            solver,
            block,
            stop=lambda: pipes.stopping or store.deleted,
            on_finished=lambda statuses: pipes.send(finished=statuses),
            supervisor=begin,
            lapses_excused=options.lapses_excused,
            wanted=lambda: pipes.yielding,
            on_takeover=lambda: pipes.send(took_over=True),
        )
        if outcome != "done" and has_begun and options.clears_stale_checkpoints:
            # Another process may have finished the run, and tidied up, before this one saved its last checkpoint.
            ledger = Ledger(solver.study, BlockCommits(store, solver.study, block).found)
            Checkpoints(store).clear(ledger.finished.keys() | settled_starts(store))
        return outcome


def _combine(store: GuardedStore, study_id: str) -> Outcome:
    from ..results.combine import combine

    end, _ = together(store, lambda: ending(store, study_id), store.confirm)  # now, so that no write waits for it
    if not end:
        combine(store)
    return "done"
