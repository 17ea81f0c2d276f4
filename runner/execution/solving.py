"""Solves one run: from its checkpoint if it has one, else from its objective's start or its last basis."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, cast

from etnam_core.errors import InputError, SolverError
from etnam_core.model import Model
from etnam_core.output.tables import ResultTables
from etnam_core.racat.control import Control, Progress
from etnam_core.racat.finish import optimise
from etnam_core.racat.known import KnownOptimum
from etnam_core.racat.warm.basis import Basis
from etnam_core.racat.warm.cache import prepare_for_variants
from etnam_core.solution import Solution, solve

from ..store import Store, together
from ..store.record import (
    Answer,
    Batch,
    Checkpoints,
    DamagedBatchError,
    Entry,
    Ledger,
    load_model,
    load_start,
    load_study,
    offer_start,
    read_commits,
    replace_start,
    scenario_start_id,
    start_id,
)
from ..study import Settings, Study, Variants
from .evaluation import evaluation_of
from .freezes import ended_if_stuck

_DEFAULTS = Settings(())


class StoppedError(Exception):
    """The solve was asked to stop, and its checkpoint is saved."""


class Start:
    """A basis fresh from a solve also holds its last search, which spares the variants most of theirs.

    Every process comes to it from the stored bytes, also the one that found the start, so all get the same one.
    """

    def __init__(
        self, base: Model | None, stored: Basis | None, stop: Callable[[], bool], settings: Settings = _DEFAULTS
    ) -> None:
        self.basis = stored
        self._exact_prices = settings.exact_prices
        self._known: KnownOptimum | None = None
        if base is None or stored is None:
            return
        try:
            self._result = result = optimise(base, stored, Control(stop=stop, tie_break=settings.tie_break))
        except (InputError, SolverError):
            return
        if result.outcome.status == "stopped":
            raise StoppedError
        self.basis = result.basis()
        prepare_for_variants(self.basis)
        if result.outcome.status == "optimal":
            self._known = KnownOptimum(base, result)

    def answer_for(self, model: Model) -> tuple[Solution, bytes] | None:
        """The solution and its saved basis, if the start's own are still right for `model`."""
        result = None if self._known is None else self._known.result_for(model)
        return None if result is None else (Solution(model, result, self._exact_prices), self._saved)

    @cached_property
    def _saved(self) -> bytes:
        return self._result.basis(lean=True).to_bytes()


@dataclass
class SolveHooks:
    """How a solve saves checkpoints, reports its progress and learns that it must stop."""

    checkpoints: Checkpoints
    stop: Callable[[], bool]
    on_round: Callable[[Progress], None]


class StudySolver:
    """What one process needs to solve a study. Keep it between blocks: the solver caches on its models and bases."""

    def __init__(self, store: Store, study: Study | str, model: Model | None = None) -> None:
        """The study, given by its id, and its model are read from the store unless they are at hand."""
        self.store = store
        self.study = load_study(store, study) if isinstance(study, str) else study
        reads = (lambda: model or load_model(store, self.study), lambda: store.distant and self.inherited)
        self.model: Model = together(store, *reads)[0]
        self._variants = Variants(self.model, self.study)
        self._starts: dict[str, Start] = {}

    @cached_property
    def inherited(self) -> Ledger:
        """What the store's earlier studies have already solved of this one."""
        return Ledger(self.study, read_commits(self.store, but_of=self.study))

    def answer(self, run: int, attempt: int, paused: Entry | None, hooks: SolveHooks) -> Answer:
        run_id, objective = self.study.run_ids[run], self.study.objective_of(run)
        model = self._variants.model(run)
        # A run that changes nothing is itself the solve that gives the start.
        is_base = self._variants.is_base(run, model)
        start, spent = hooks.checkpoints.latest(run_id) or self._where_it_paused(paused) or (None, None)
        resumed_from = None if start is None else start.iteration
        earlier_rounds, known = 0, None
        # The start may be what spoilt the other attempts, so the last one does without.
        if start is None and not is_base and not 1 < attempt == self.study.settings.max_attempts:
            shared, resumed_from, earlier_rounds = self._start(objective, hooks)
            start, known = shared.basis, shared.answer_for(model)
        solution, saved = known or (self._solve(run_id, model, start, spent, hooks), None)
        if is_base:
            self._offer(objective, solution)
        row = {
            "run_id": run_id,
            **{name: _plain(value) for name, value in solution.summary.items()},
            "iterations": solution.iterations + earlier_rounds,
            "seconds": solution.seconds + (spent or 0.0),
            "attempts": attempt,
            "resumed_from": resumed_from,
        }
        results = cast(ResultTables, solution.tables)
        tables = {name: results.coded(name) for name in self.study.settings.tables if results.may_have_rows(name)}
        return Answer(row, tables, saved or solution._lean_basis().to_bytes())

    def failure(self, run: int, reasons: list[str]) -> Answer:
        objective = self.study.objective_of(run)
        if not self._variants.is_base(run):
            # If it was the search for a start that failed, the next run must not go the same way.
            offer_start(self.store, start_id(self.study, objective), None)
        row = {"run_id": self.study.run_ids[run], "objective": objective, "status": "failed"}
        return Answer({**row, "attempts": len(reasons), "message": reasons[-1]})

    def _start(self, objective: str, hooks: SolveHooks) -> tuple[Start, int | None, int]:
        """The objective's start; and if finding it went on from a checkpoint, from which round and to which.

        Processes that need it at the same moment all solve for it, which takes no longer than waiting for one.
        """
        if objective in self._starts:
            return self._starts[objective], None, 0
        name, base = start_id(self.study, objective), self._variants.base(objective)
        settled, start = load_start(self.store, name)
        resumed_from, rounds = None, 0
        if not settled and base is not None:
            saved, spent = hooks.checkpoints.latest(name) or (None, None)
            try:
                solution = self._solve(name, base, saved, spent, hooks)
            except (InputError, SolverError):
                offer_start(self.store, name, None)
            else:
                self._offer(objective, solution)
                if saved is not None and solution.status != "stopped":
                    resumed_from, rounds = saved.iteration, solution.iterations
            hooks.checkpoints.clear({name})
            _, start = load_start(self.store, name)
        self._starts[objective] = Start(base, start, hooks.stop, self.study.settings)
        return self._starts[objective], resumed_from, rounds

    def _offer(self, objective: str, solution: Solution) -> None:
        if objective not in self._starts:
            basis = None if solution.status == "stopped" else solution.basis
            offer_start(self.store, start_id(self.study, objective), basis)

    def _solve(
        self, solve_id: str, model: Model, start: Basis | None, spent: float | None, hooks: SolveHooks
    ) -> Solution:
        """`spent` is given when `start` is a checkpoint: limits count a run's earlier rounds and seconds too."""
        settings = self.study.settings
        rounds = start.iteration if start is not None and spent is not None else 0
        seconds = spent or 0.0
        saved_at = time.monotonic()

        def on_round(progress: Progress) -> None:
            nonlocal saved_at
            hooks.on_round(progress)
            if time.monotonic() - saved_at >= settings.checkpoint_seconds:
                hooks.checkpoints.save(solve_id, progress.basis(), seconds + progress.seconds)
                saved_at = time.monotonic()

        time_limit = None if settings.time_limit is None else max(settings.time_limit - seconds, 0.0)
        with ended_if_stuck(time_limit):
            solution = solve(
                model,
                start,
                max_iterations=None if settings.max_iterations is None else max(settings.max_iterations - rounds, 0),
                time_limit=time_limit,
                on_round=on_round,
                stop=hooks.stop,
                tie_break=settings.tie_break,
                exact_prices=settings.exact_prices,
                threads=1,  # the other cores have runs of their own
            )
        if solution.status == "stopped" and hooks.stop():
            if solution.iterations > rounds:
                hooks.checkpoints.save(solve_id, solution.basis, seconds + solution.seconds)
            raise StoppedError
        if solution.status == "stopped" and spent is not None:
            # The solver's own words would name only what was left of the limit.
            at_count = settings.max_iterations is not None and solution.iterations >= settings.max_iterations
            limit = f"limit of {settings.max_iterations} iterations" if at_count else "time limit"
            solution.summary = {**solution.summary, "message": f"stopped at the {limit}"}
        return solution

    def _where_it_paused(self, paused: Entry | None) -> tuple[Basis, float] | None:
        if paused is None or not paused.row["iterations"]:
            return None
        try:
            data = Batch(self.store, paused.commit.batch).basis(paused.place)
            return Basis.from_bytes(data or b""), paused.row["seconds"]
        except (DamagedBatchError, InputError):
            return None


def _plain(value: Any) -> Any:
    return None if isinstance(value, float) and not math.isfinite(value) else value


class RoundSolver(StudySolver):
    """For a search's round: a run starts from its own last basis, and keeps an evaluation in place of tables."""

    @cached_property
    def inherited(self) -> Ledger:
        """No other study has a round's runs."""
        return Ledger(self.study, ())

    def answer(self, run: int, attempt: int, paused: Entry | None, hooks: SolveHooks) -> Answer:
        study, search = self.study, self.study.search
        assert search is not None
        run_id, own = study.run_ids[run], scenario_start_id(search["key"], run)
        start, spent = hooks.checkpoints.latest(run_id) or (None, None)
        # The start may be what spoilt the other attempts, so the last one does without.
        if start is None and not 1 < attempt == study.settings.max_attempts:
            _, start = load_start(self.store, own)
            if start is None and not self._variants.is_base(run):
                start = self._start(study.objective_of(run), hooks)[0].basis
        solution = self._solve(run_id, self._variants.model(run), start, spent, hooks)
        evaluation = evaluation_of(solution, map(tuple, search["limits"]))
        replace_start(self.store, own, solution.basis)
        row = {"run_id": run_id, "status": solution.status, "iterations": solution.iterations, "attempts": attempt}
        return Answer({**row, "verdict": vars(evaluation)})  # its key in stored rounds
