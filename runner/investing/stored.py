"""Takes a search from what its store remembers to the results of the best choice. Each round is a stored study."""

import math
import time
from collections.abc import Callable, Sequence
from contextlib import ExitStack, closing, suppress
from dataclasses import replace

from etnam_core.errors import InputError, SolverError
from etnam_core.model import Model

from ..execution.evaluation import Evaluation
from ..results.investment import Recommendation
from ..store import Store, StoreAwayError, StoreError
from ..store.record import (
    CancelledError,
    End,
    GuardedStore,
    Ledger,
    ReplacedError,
    abandon_search,
    as_stored,
    asked_study,
    close_round,
    drop_round,
    ending,
    load_search,
    load_study,
    make_current,
    make_store,
    open_round,
    pointer,
    raise_if_over,
    rounds_of,
    save_search,
    search_key,
    searching,
    why_outdated,
)
from ..study import Investment, Study, StudyPlan, built, short_hash, with_edits_version
from .rounds import run_name
from .searching import search
from .solvers import Solvers
from .state import State
from .worth import appraise, recommendation_from

GAP = 1e-4
_LOOK_SECONDS, _DISTANT_LOOK_SECONDS = 0.5, 2.0  # between looks at whether it was cancelled
_PATIENCE_SECONDS = 120.0  # with a distant store that is away
_WORK_PER_SAVE = 5  # so that writing very many cuts takes a small share of the time


class _WaitedTooLong(Exception):
    pass


def investment_of(plan: StudyPlan, place: str) -> Investment:
    if plan.investment is None:
        example = "`etnam init DIR --example open-depots` copies a study that has one"
        raise InputError.at(place, f"there is no [invest] section, so there are no projects to choose from; {example}")
    return plan.investment


def stored_question(store: Store, current: Study) -> tuple[Study, Investment, float]:
    """The study with nothing built, the projects and the gap of the search that `current` belongs to."""
    saved = load_search(store, current.search["key"]) if current.search else None
    if saved is None:
        raise StoreError(f"{store.url}: the stored search is missing or damaged; `etnam invest STUDY` starts it again")
    asked = saved["question"]
    return asked_study(saved), Investment.from_dict(asked["investment"]), asked["gap"]


class StoredSearch:
    """While it searches, the store's current study only stands for it. It ends with the chosen projects built."""

    def __init__(
        self,
        store: Store,
        model: Model,
        study: Study,
        investment: Investment,
        gap: float = GAP,
        time_limit: float | None = None,
        on_progress: Callable[[State], None] = lambda state: None,
        is_current: bool = False,
    ) -> None:
        """A search that `is_current` already never takes the store back, once it is cancelled or replaced."""
        self._plain, self._is_current = store, is_current
        self._store = GuardedStore(store, _PATIENCE_SECONDS if store.distant else 0.0)
        self._model, self._investment, self._gap, self._on_progress = model, investment, gap, on_progress
        self._study = with_edits_version(model, as_stored(store, study))
        self._key = search_key(study, investment)
        self._parent = replace(self._study, search={"key": self._key})
        self._began = self._looked = self._next_save = time.monotonic()
        self._deadline = self._began + (math.inf if time_limit is None else time_limit)
        self._is_open = self._is_entrusted = False
        self._end: End | None = None
        self._left_over: list[str] = []
        self.state = State()
        self._earlier_seconds = self._seconds = 0.0
        self.earlier_rounds = self.earlier_solves = 0

    def run(
        self, solvers: Solvers, on_waiting: Callable[[], None] = lambda: None
    ) -> tuple[Recommendation, Ledger | None]:
        """The findings, and the runs with the chosen projects built unless it stopped before it had a choice.

        `on_waiting` hears that another process is at the same search.
        """
        self._solvers = solvers
        make_store(self._plain)
        self._seen = self._current()
        with ExitStack() as stack:
            try:
                stack.enter_context(searching(self._store, self._key, on_waiting, self._look_while_waiting))
            except (_WaitedTooLong, CancelledError, KeyboardInterrupt) as why:
                self._load()  # so as to report how far the other process has come
                if isinstance(why, _WaitedTooLong):
                    return self.so_far("stopped at the time limit, while another process was at this search"), None
                raise
            stack.enter_context(closing(solvers))
            self._load()
            if self._is_current:
                self._open()
            try:
                found = self._search()
            except SolverError as error:
                self._abandon(str(error))
                raise
            if found.status == "stopped" and found.value is None:
                self._abandon(found.message or "it found no choice")
                return found, None
            study = built(self._study, self._investment, self.state.best or [0] * len(self._investment.projects))
            study = replace(study, search={"key": self._key, "findings": found.fields()})
            make_current(self._plain, study, self._model)
            return found, solvers.finish(study)

    def submit(self, solvers: Solvers) -> Study:
        """Store the question for the workers, and give the study that stands for it."""
        self._solvers = solvers
        self._load()
        make_current(self._plain, self._parent, self._model)
        self._save()
        return self._parent

    def so_far(self, why: str) -> Recommendation:
        """After an interruption. It solves nothing."""
        state = State.from_fields(self.state.fields())
        appraisal = appraise(self._model, self._study, self._investment, lambda _: (), state, lambda: True)
        state.status, state.message = "stopped", why
        return recommendation_from(self._model, self._study, self._investment, state, appraisal, self._seconds)

    def own_work(self, found: Recommendation) -> Recommendation:
        """With the rounds, solves and seconds of this call alone."""
        rounds, solves = found.rounds - self.earlier_rounds, found.solves - self.earlier_solves
        return replace(found, rounds=rounds, solves=solves, seconds=time.monotonic() - self._began)

    def _current(self) -> tuple[str | None, End | None]:
        current = pointer(self._store)
        return current, ending(self._store, current) if current else None

    def _look_while_waiting(self) -> None:
        """Only what happens during the wait counts. To go on with a search that was cancelled before is in order."""
        before, self._seen = self._seen, self._current()
        current, end = self._seen
        if current and self._seen != before:
            if (load_study(self._store, current).search or {}).get("key") != self._key:
                if current != before[0]:
                    raise ReplacedError(self._store)
            elif end == "cancelled":
                raise CancelledError
        if time.monotonic() >= self._deadline:
            raise _WaitedTooLong

    def _load(self) -> None:
        saved = load_search(self._store, self._key)
        if saved and "state" not in saved:
            reasons = {
                reason for run_id in self._study.run_ids for reason in why_outdated(self._store, self._study, run_id)
            }
            self._solvers.warn(f"the stored search starts again, because {'; '.join(sorted(reasons))}")
        elif saved:
            self.state = State.from_fields(saved["state"])
            self._earlier_seconds = self._seconds = saved["standing"]["seconds"]
            self.earlier_rounds, self.earlier_solves = self.state.rounds, self.state.solves

    def _search(self) -> Recommendation:
        state = self.state
        is_close = state.status == "optimal" and (state.gap or 0.0) <= self._gap
        if not is_close and state.status != "infeasible":
            state.status = "stopped"
            self._open()
        question = (self._model, self._study, self._investment, self._evaluate, state)
        if not is_close:
            search(*question, self._gap, self._stop, self._on_round)
        appraisal = appraise(*question, self._stop, self._on_round)
        if self._is_open:
            self._save()
            self._end = self._end or ending(self._store, self._parent.id)
            raise_if_over(self._store, self._end)
        found = recommendation_from(self._model, self._study, self._investment, state, appraisal, self._seconds)
        if found.status == "infeasible" or (found.status == "optimal" and found.appraised):
            return found
        why = state.message or ("stopped at the time limit" if self._stop() else "a run stopped at a limit")
        if state.gap is None or state.gap > self._gap:
            return replace(found, status="stopped", message=why)
        why = f"the choice is proven, but not each project's worth is known: {why}"
        return replace(found, status="optimal", appraised=False, message=why)

    def _open(self) -> None:
        """Only when there is work to do, since it takes the place of the store's results."""
        if not self._is_open:
            if self._is_current:
                raise_if_over(self._store, ending(self._store, self._parent.id))
            else:
                make_current(self._plain, self._parent, self._model)
            self._is_open = True
            self._solvers.prepare(self._parent)
            self._left_over = rounds_of(self._store, self._parent.id)
            self._save()
            if self._deadline == math.inf and not self._is_current:  # the workers would not keep to a time limit
                self._is_entrusted = self._solvers.entrust(self._parent)
            self._on_progress(self.state)

    def _abandon(self, why: str) -> None:
        """Or the workers would try again, and meet the same end."""
        if self._is_entrusted or self._is_current:
            abandon_search(self._store, self._parent, why)

    def _evaluate(self, units: Sequence[float]) -> list[Evaluation]:
        self._open()
        store, study = self._store, round_study(self._parent, self._investment, units, self.state.rounds)
        open_round(store, study)  # if this very round was cut short, its finished runs count
        while self._left_over:
            if (other := self._left_over.pop()) != study.id:
                drop_round(store, other)
        ledger = self._solvers.solve_round(study, self._stop)
        if ledger.unfinished_blocks() and self._stop():
            close_round(store, study)
        else:
            drop_round(store, study.id)
        return evaluations(ledger)

    def _stop(self) -> bool:
        """It never raises, since HiGHS and other threads ask it too."""
        now, pause = time.monotonic(), _DISTANT_LOOK_SECONDS if self._store.distant else _LOOK_SECONDS
        if self._is_open and not self._end and now - self._looked >= pause:
            self._looked = now
            with suppress(StoreAwayError):
                self._end = ending(self._plain, self._parent.id)
        return bool(self._end) or now >= self._deadline

    def _on_round(self, state: State) -> None:
        if self._is_open:
            if time.monotonic() >= self._next_save:
                self._save()
            self._on_progress(state)

    def _save(self) -> None:
        began, state = time.monotonic(), self.state
        self._seconds = self._earlier_seconds + began - self._began
        standing = {name: getattr(state, name) for name in ("value", "bound", "gap", "rounds", "solves")}
        question = {"study": self._study.json.decode(), "investment": self._investment.as_dict(), "gap": self._gap}
        parts = {"standing": {**standing, "seconds": self._seconds}, "question": question, "state": state.fields()}
        save_search(self._store, self._key, parts)
        self._next_save = began + (1 + _WORK_PER_SAVE) * (time.monotonic() - began)


def round_study(parent: Study, investment: Investment, units: Sequence[float], number: int) -> Study:
    """Its runs keep no tables, so their ids must be those of no ordinary run."""
    assert parent.search is not None
    study, key = built(parent, investment, units), parent.search["key"]
    limits = sorted({limit for project in investment.projects for limit in project.limits})
    return replace(
        study,
        run_ids=[short_hash(f"round {key} {run_id}") for run_id in study.run_ids],
        settings=replace(study.settings, tables=(), tie_break=False, exact_prices=False),
        search={"key": key, "parent": parent.id, "number": number, "limits": limits},
    )


def evaluations(ledger: Ledger) -> list[Evaluation]:
    """Raises SolverError if a run failed, since nothing may be concluded from that."""
    study, found = ledger.study, []
    for run, run_id in enumerate(study.run_ids):
        entry = ledger.finished.get(run_id)
        if entry and entry.row["status"] == "failed":
            raise SolverError(f"{run_name(study, run)} failed: {entry.row['message']}. The search so far is kept")
        evaluation = (
            Evaluation(**entry.row["verdict"]) if entry else Evaluation("stopped", message="its result was lost")
        )
        if entry and not evaluation.is_answer:
            evaluation = replace(evaluation, message=f"{evaluation.message}; raise that limit under [run]")
        found.append(evaluation)
    return found
