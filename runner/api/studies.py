"""Studies from Python."""

import os
import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, cast

import pyarrow as pa

from etnam_core.errors import Problem, raises_warnings
from etnam_core.notebook.markup import text, view, warning_list
from etnam_core.output.layout import printable

from ..execution.finish import finish as finish_study
from ..investing.solvers import Solvers
from ..investing.stored import GAP, StoredSearch, investment_of
from ..results.combine import is_combined
from ..results.investment import findings_of
from ..store import Store, open_store
from ..store.record import Ledger, as_stored, load_model, load_study, publish, save_origin
from ..study import IN_MEMORY, Study, plan_study
from .arguments import Address
from .stored_tables import StoredTables
from .views import search_progress, stored_html, study_progress, tally

if TYPE_CHECKING:
    from ..execution.cluster import Broker


@dataclass(frozen=True)
class StudyResult:
    """`counts` has the number of runs of each status. `tables` reads a combined table from the store when asked."""

    name: str
    store: str
    counts: Mapping[str, int]
    solved: int  # by this call; the others were in the store already
    tables: Mapping[str, pa.Table]
    warnings: tuple[Problem, ...] = ()

    def _repr_html_(self) -> str:
        return _html(self, f"{self.name}, {tally(self.counts)}")


@raises_warnings
def run_study(
    path: Address | Mapping[str, Any],
    store: Address | None = None,
    *,
    jobs: int | None = None,
    broker: str | None = None,
    priority: float | None = None,
) -> StudyResult:
    """Solve the runs that `store` lacks on `jobs` local processes, one a core by default, and combine the results.

    `path` is a study file, or a dict with the same keys, whose `model` may be a Model. With a `broker`, the workers
    that listen at that redis:// URL solve the runs, and `priority` is the study's weight among theirs.

    The store is out/NAME by default. A mistake in the study or its model raises InputError before any run starts, and
    trouble with the store raises OSError. A run that fails raises nothing: it is a row of `runs`.
    """
    _check_solvers(jobs, broker, priority)
    plan = plan_study(path, invest=False)
    opened, reached = open_store(plan.default_store if store is None else store), _reach(broker)
    study = as_stored(opened, plan.study)
    if study.edits_version > 1 and (before := Ledger.read(opened, study)).outdated:
        for reason in before.reasons():
            _warn(f"stored runs are solved again, because {reason}")
    publish(opened, study, plan.model)
    if not isinstance(path, Mapping):
        save_origin(opened, plan, path)
    with study_progress(study) as on_finished:
        if reached is None:
            ledger, solved = finish_study(opened, study, jobs, on_finished)
        else:
            from ..execution.cluster import finish_on_workers

            ledger, solved = finish_on_workers(reached, opened, study, on_finished, _warn, priority)
        on_finished({run_id: entry.row["status"] for run_id, entry in ledger.finished.items()})
    return StudyResult(study.name, opened.url, ledger.counts(), solved, _tables(opened, study), tuple(plan.warnings))


@raises_warnings
def open_results(store: Address) -> StudyResult:
    """The results of the study in `store`, which is only read. If the study is unfinished, they are those so far."""
    opened = open_store(store, read_only=True)
    study = load_study(opened)
    tables = _tables(opened, study)
    ledger = Ledger.read(opened, study) if is_combined(opened, study) else tables.combine()
    return StudyResult(study.name, opened.url, ledger.counts(), 0, tables, load_model(opened, study).warnings)


@dataclass(frozen=True)
class InvestResult:
    """The keys of `etnam invest --json`. `tables` is empty if the search stopped before it had a choice."""

    status: str  # optimal, stopped or infeasible
    value: float | None
    bound: float | None
    gap: float | None
    chosen: Mapping[str, int]
    outlay: float
    value_without: float | None
    spent: float | None
    shortfall: float | None
    spent_without: float | None
    shortfall_without: float | None
    rounds: int  # by this call, as are solves and seconds
    solves: int
    seconds: float
    message: str | None
    store: str
    tables: Mapping[str, pa.Table]
    warnings: tuple[Problem, ...] = ()

    def _repr_html_(self) -> str:
        return _html(self, ": ".join(filter(None, [self.status.capitalize(), self.message])))


@raises_warnings
def invest(
    study: Address | Mapping[str, Any],
    store: Address | None = None,
    *,
    jobs: int | None = None,
    gap: float = GAP,
    time_limit: float | None = None,
    broker: str | None = None,
    priority: float | None = None,
) -> InvestResult:
    """Choose which projects of the study's [invest] section to build, going on from what `store` holds.

    The study, store, solvers and errors are as for `run_study`, but a run that fails in the search raises SolverError.
    """
    _check_solvers(jobs, broker, priority)
    if not 0 <= gap < 1:
        raise ValueError(f"gap must be at least 0 and below 1, not {gap}")
    if time_limit is not None and not time_limit >= 0:
        raise ValueError(f"time_limit must be 0 or more seconds, not {time_limit}")
    plan = plan_study(study)
    investment = investment_of(plan, IN_MEMORY if isinstance(study, Mapping) else os.fspath(study))
    opened, reached = open_store(plan.default_store if store is None else store), _reach(broker)
    if not isinstance(study, Mapping):
        save_origin(opened, plan, study)
    with search_progress(plan.study) as on_progress:
        search = StoredSearch(opened, plan.model, plan.study, investment, gap, time_limit, on_progress)
        found, ledger = search.run(Solvers(opened, jobs, reached, _warn, priority))
    tables = _tables(opened, ledger.study) if ledger else StoredTables(opened.url, None, [])
    return InvestResult(
        **search.own_work(found).summary(), store=opened.url, tables=tables, warnings=tuple(plan.warnings)
    )


def _html(result: StudyResult | InvestResult, headline: str) -> str:
    stored = stored_html(cast(StoredTables, result.tables))
    return view(text(headline, bold=True), warning_list(result.warnings), stored, text(f"Store: {result.store}"))


def _tables(store: Store, study: Study) -> StoredTables:
    projects = ["projects"] if findings_of(study) else []
    return StoredTables(store.url, study.id, ["runs", *study.settings.tables, "effects", *projects])


def _check_solvers(jobs: int | None, broker: str | None, priority: float | None) -> None:
    if jobs is not None and jobs < 1:
        raise ValueError(f"jobs must be 1 or more, not {jobs}")
    if jobs is not None and broker is not None:
        raise ValueError("jobs is for local processes; with a broker, each worker has its own --concurrency")
    if priority is not None and broker is None:
        raise ValueError("priority is for a study that shares workers with others; give a broker too")
    if priority is not None and not 0.01 <= priority <= 100:
        raise ValueError(f"priority must be from 0.01 to 100, not {priority}")


def _reach(url: str | None) -> "Broker | None":
    if url is None:
        return None
    from ..execution.cluster import Broker

    return Broker.reach(url)


def _warn(trouble: str) -> None:
    """Said at once, since the call may otherwise wait for ever in silence, as it does for a worker."""
    warnings.warn(printable(trouble), RuntimeWarning, stacklevel=1)
