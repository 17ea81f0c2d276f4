"""Takes a study, or a search for projects, from its file or its store to its results, and says what it will solve."""

import os
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, suppress
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, Protocol, TypeAlias

from etnam_core.errors import InputError, Problem, quietly
from etnam_core.model import Model, model_changes
from etnam_core.words.blocks import Blocks
from etnam_core.words.figures import counted
from etnam_core.words.units import Units

from ..results.status import about, with_status
from ..results.stored_run import study_units
from ..results.today import stored_today
from ..store import Store, StoreAwayError, StoreError, open_store
from ..store.record import (
    Commit,
    CommitFeed,
    Ledger,
    as_stored,
    changed_origin,
    earlier_study,
    ending,
    is_outdated,
    is_searching,
    is_unfinished_search,
    live_notes,
    load_model,
    load_study,
    make_current,
    read_commits,
    reopen,
    save_origin,
)
from ..study import IN_MEMORY, Investment, Reach, Study, StudyPlan, plan_study, study_changes, with_edits_version
from .arguments import Address, raise_warnings

if TYPE_CHECKING:
    from ..execution.cluster import Broker
    from ..investing.state import State
    from ..results.investment import Recommendation

StudySource: TypeAlias = Address | Mapping[str, Any]  # a study file, or a dict with the same keys


def plan(study: StudySource, store: Address | None = None) -> dict[str, Any]:
    """The runs and projects of a study, and which are done, as `etnam plan --json` lists them. It changes nothing."""
    warnings: list[Problem] = []
    with quietly():
        found = preview(study, store, warnings.extend)[1]
    raise_warnings(warnings)
    return {**found, "warnings": list(dict.fromkeys(map(str, warnings)))}


def preview(
    source: StudySource, store: Address | None, on_warnings: Callable[[Sequence[Problem]], None]
) -> tuple[StudyPlan, dict[str, Any]]:
    """`on_warnings` hears of the study's before the store is read."""
    planned = plan_study(source)
    on_warnings(planned.warnings)
    opened = open_store(planned.default_store if store is None else store, read_only=True)
    ledger = Ledger.read(opened, as_stored(opened, planned.study))
    reasons = _reasons_to_solve(opened, earlier_study(opened), planned, ledger)
    return planned, {
        **_as_json(planned, ledger, opened.url),
        "reasons": reasons,
        **_investment_as_json(planned.investment),
    }


def _as_json(plan: StudyPlan, ledger: Ledger, url: str) -> dict:
    study = plan.study
    return {
        "study": study.name,
        "design": study.design,
        "store": url,
        "total": len(study.run_ids),
        "done": len(ledger.finished),
        "counts": ledger.counts(),
        "factors": {factor.name: [level.label for level in factor.levels] for factor in study.factors},
        "edits": [
            {"place": reach.place, "edit": _target(reach), "rows": reach.most, "fewest_rows": reach.fewest}
            for reach in plan.reaches
        ],
        "runs": [{**about(ledger, run), "status": ledger.status(run_id)} for run, run_id in enumerate(study.run_ids)],
    }


def _investment_as_json(investment: Investment | None) -> dict:
    if investment is None:
        return {}
    projects = investment.offered
    return {
        "budget": investment.budget,
        "judge": investment.judge,
        "projects": [
            {**project.as_dict(), "rows": [name for _, name in project.limits]}
            | ({"needs": [investment.projects[at].name for at in project.needs]} if project.needs else {})
            for project in projects
        ],
        "rules": [
            {"of": [projects[at].name for at in rule.projects], "most": rule.most}
            | ({"least": rule.least} if rule.least else {})
            for rule in investment.stated_rules
        ],
    } | ({"single_source": investment.destinations} if investment.ways else {})


def _target(reach: Reach) -> str:
    return next(f"{verb} {reach.edit[verb]}" for verb in ("change", "append", "remove") if verb in reach.edit)


def replacement_notes(store: Store, plan: StudyPlan, study: Study) -> Iterator[str]:
    """What to know before the plan's `study`, as it will be stored, takes the place of the store's current one."""
    earlier = earlier_study(store)
    if earlier is None or earlier.id == study.id:
        return
    commits = CommitFeed(store).news()
    if is_searching(earlier):
        yield f"This replaces the search for projects in {earlier.name}. `etnam invest` can still go on with it."
    else:
        yield from _unfinished_note(store, earlier, commits)
    ledger = Ledger(study, commits)
    yield from reason_lines(_reasons_to_solve(store, earlier, plan, ledger), len(study.run_ids) - len(ledger.finished))


def search_replacement_notes(store: Store) -> Iterator[str]:
    """One search takes nothing from another, and most follow on from the last."""
    if (earlier := earlier_study(store)) and earlier.search is None:
        yield from _unfinished_note(store, earlier, read_commits(store))


def _unfinished_note(store: Store, earlier: Study, commits: Iterable[Commit]) -> Iterator[str]:
    if ending(store, earlier.id) is None:
        done = f"{len(Ledger(earlier, commits).finished):,} of {counted(len(earlier.run_ids), 'run')} finished"
        workers = len({held["holder"] for held in live_notes(store, earlier.id)})
        busy = f" and {counted(workers, 'worker')} solving" if workers else ""
        yield (f"This replaces the study {earlier.name}, which has {done}{busy}. Its finished runs are kept.")


def reason_lines(reasons: list[str], missing: int) -> list[str]:
    return [f"{counted(missing, 'run')} to solve, because:", *(f"  {reason}" for reason in reasons)] if reasons else []


def _reasons_to_solve(store: Store, earlier: Study | None, plan: StudyPlan, ledger: Ledger) -> list[str]:
    """`earlier` is the store's current study, and `ledger` is that of the planned one."""
    missing = set(plan.study.run_ids) - ledger.finished.keys()
    reasons = ledger.reasons()
    if earlier is None or ledger.is_blank or not missing - ledger.refused.keys() - set(earlier.run_ids):
        return reasons
    if earlier.search is not None:
        return ["the store's results are those of `etnam invest`, which writes them again if it is repeated", *reasons]
    changes = [*_model_changes(store, earlier, plan), *study_changes(earlier, plan.study)]
    return (changes or ["the study has combinations of levels that the last one lacked"]) + reasons


def _model_changes(store: Store, earlier: Study, plan: StudyPlan) -> list[str]:
    if earlier.model == plan.study.model:
        return []
    try:
        found = model_changes(load_model(store, earlier), plan.model)
    except StoreAwayError:
        raise
    except (StoreError, InputError):  # the new study does not need the old model
        found = []
    return found or ["the model changed"]


class Listener(Protocol):
    """Hears how the work goes. It is all that differs between a command and its function."""

    def planned(self, warnings: Sequence[Problem]) -> None:
        """The study's warnings, before the store is touched."""

    def note(self, line: str) -> None: ...

    def trouble(self, text: str) -> None:
        """Something that holds the work up, such as there being no worker."""

    def outdated(self, reason: str) -> None:
        """Why runs that the store has must be solved again."""

    def files_changed(self, file: str, is_search: bool) -> None:
        """The study's file no longer gives the study that is resumed."""

    def runs(self, study: Study) -> AbstractContextManager[Callable[[Mapping[str, str]], None]]:
        """Gives what hears of the statuses of finished runs."""

    def rounds(self, study: Study) -> AbstractContextManager[Callable[["State"], None]]:
        """Gives what hears of a search's rounds."""


@dataclass
class Work:
    """A study that is ready to be solved. With an `investment`, it is that of a search, with nothing built."""

    listener: Listener
    address: Address  # the store, as the user named it
    store: Store
    broker: "Broker | None"
    study: Study
    model: Model | None = None  # if it is at hand
    investment: Investment | None = None
    gap: float = 0.0
    ledger: Ledger | None = None  # once there are results

    def hand_over(self, priority: float | None) -> None:
        from ..execution.cluster import hand_over

        assert self.broker is not None
        study = self.study
        if self.investment is not None:
            from ..investing.solvers import Solvers
            from ..investing.stored import StoredSearch

            assert self.model is not None
            search = StoredSearch(self.store, self.model, study, self.investment, self.gap)
            study = search.submit(Solvers(self.store, warn=self.listener.trouble))
        hand_over(self.broker, self.store, study, self.listener.trouble, priority)

    def finish(self, jobs: int | None, priority: float | None) -> tuple[Ledger, int]:
        """Solve the missing runs and combine the results. Also gives how many it solved."""
        from ..execution.local import finish

        with self.listener.runs(self.study) as on_finished:
            if self.broker is None:
                ledger, solved = finish(self.store, self.study, jobs, on_finished)
            else:
                from ..execution.cluster import finish_on_workers

                ledger, solved = finish_on_workers(
                    self.broker, self.store, self.study, on_finished, self.listener.trouble, priority
                )
            on_finished({run_id: entry.row["status"] for run_id, entry in ledger.finished.items()})
        self.ledger = ledger
        return ledger, solved

    def search(self, jobs: int | None, priority: float | None, time_limit: float | None) -> "Recommendation":
        """The choice of projects, with the rounds, solves and seconds of this call alone."""
        from ..investing.solvers import Solvers
        from ..investing.stored import StoredSearch

        assert self.model is not None and self.investment is not None
        solvers = Solvers(self.store, jobs, self.broker, self.listener.trouble, priority)
        with self.listener.rounds(self.study) as on_progress:
            self._search = StoredSearch(
                self.store, self.model, self.study, self.investment, self.gap, time_limit, on_progress
            )
            found, self.ledger = self._search.run(
                solvers, lambda: self.listener.note("Another process is at this search; waiting for it.")
            )
        return self._search.own_work(found)

    def found_so_far(self, why: str) -> "Recommendation":
        """After `search` was cancelled or interrupted."""
        if not hasattr(self, "_search"):  # interrupted before it began
            raise KeyboardInterrupt
        return self._search.own_work(self._search.so_far(why))

    def earlier_work(self) -> dict[str, int]:
        """What the store already held of the search."""
        return {"earlier_rounds": self._search.earlier_rounds, "earlier_solves": self._search.earlier_solves}

    def counts(self) -> dict[str, int]:
        return (self.ledger or Ledger.read(self.store, self.study)).counts()

    def lacking(self) -> dict[str, str]:
        """A warning for each status that keeps runs out of a search's results."""
        counts = self.ledger.counts() if self.ledger else {}
        return {
            one: f"the results lack {counted(counts[one], f'{one} run')}"
            for one in ("stopped", "failed")
            if counts.get(one)
        }

    def failures(self) -> list[dict[str, Any]]:
        return with_status(self.ledger, "failed") if self.ledger else []

    def against_today(self) -> Blocks:
        """Nothing unless the model has actuals, and there are results."""
        with suppress(StoreError):  # finished runs can be shown without their model
            model = self.model or load_model(self.store, self.study)
            if found := self.ledger and stored_today(self.store, self.ledger, model):
                yield from found[1].blocks()

    def units(self) -> Units:
        return study_units(self.store, self.study, self.model)


def begin_study(source: StudySource, store: Address | None, broker: str | None, listener: Listener) -> Work:
    """Make it the store's current study."""
    plan = plan_study(source, invest=False)
    listener.planned(plan.warnings)
    address = plan.default_store if store is None else store
    opened, reached = open_store(address), _reach(broker)
    study = as_stored(opened, plan.study)
    for line in replacement_notes(opened, plan, study):
        listener.note(line)
    if study.edits_version > 1 and (before := Ledger.read(opened, study)).outdated:
        for reason in before.reasons():
            listener.outdated(reason)
    make_current(opened, study, plan.model)
    if not isinstance(source, Mapping):
        save_origin(opened, plan, source)
    return Work(listener, address, opened, reached, study, plan.model)


def begin_search(
    source: StudySource, store: Address | None, broker: str | None, gap: float | None, listener: Listener
) -> Work:
    from ..investing.stored import GAP, investment_of

    plan = plan_study(source)
    investment = investment_of(plan, IN_MEMORY if isinstance(source, Mapping) else os.fspath(source))
    listener.planned(plan.warnings)
    address = plan.default_store if store is None else store
    opened, reached = open_store(address), _reach(broker)
    for line in search_replacement_notes(opened):
        listener.note(line)
    if not isinstance(source, Mapping):
        save_origin(opened, plan, source)
    return Work(listener, address, opened, reached, plan.study, plan.model, investment, GAP if gap is None else gap)


def take_up(
    store: Address,
    broker: str | None,
    retry_failed: bool,
    time_limit: float | None,
    max_iterations: int | None,
    listener: Listener,
) -> Work:
    """The study or search that the store holds. A limit of 0 lifts the study's own, and None keeps it."""
    opened, reached = open_store(store), _reach(broker)
    study = load_study(opened)
    if file := changed_origin(opened, study):
        listener.files_changed(file, bool(study.search))
    limits = {"time_limit": time_limit, "max_iterations": max_iterations}
    changed: dict = {name: limit or None for name, limit in limits.items() if limit is not None}
    if is_unfinished_search(study):
        from ..investing.stored import stored_question

        study, investment, gap = stored_question(opened, study)
        study, model = replace(study, settings=replace(study.settings, **changed)), load_model(opened, study)
        return Work(listener, store, opened, reached, study, model, investment, gap)
    if outdated := is_outdated(opened, study):
        study = with_edits_version(load_model(opened, study), study)
    if study.edits_version > 1:
        ledger = Ledger.read(opened, study)
        for line in reason_lines(ledger.reasons(), len(study.run_ids) - len(ledger.finished)):
            listener.note(line)
    if changed or retry_failed or outdated:
        study = replace(study, settings=replace(study.settings, **changed), retries=study.retries + retry_failed)
        make_current(opened, study)
    reopen(opened)
    return Work(listener, store, opened, reached, study)


def _reach(url: str | None) -> "Broker | None":
    if url is None:
        return None
    from ..execution.cluster import Broker

    return Broker.reach(url)
