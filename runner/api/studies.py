"""Studies from Python, and how a notebook shows their progress and results."""

import math
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any, cast

import pyarrow as pa

from etnam_core.errors import InputError, Problem, printable, quietly, raises_warnings
from etnam_core.notebook.progress import progress_line
from etnam_core.words.figures import counted
from etnam_core.words.html import MOST_ROWS, as_html, folded, table, text, view, warning_list
from etnam_core.words.units import units_of

from ..investing.state import State
from ..investing.stored import GAP
from ..report.investment import standing, what_to_build
from ..report.ranking import objective_notes, ranking
from ..report.risk import PERCENTILES, checked_percentiles, risk_table, uncertain_cases
from ..results.combine import is_combined
from ..results.effects import rows_of
from ..results.investment import choice_tables, recommendation_of
from ..results.today import stored_today
from ..store import Store, open_store
from ..store.record import Ledger, load_model, load_study
from ..study import Study
from .arguments import Address, raise_warnings
from .stores import Results, StoredTables, address_of, status
from .work import StudySource, Work, begin_search, begin_study, take_up


class _Caller:
    """The `Listener` of a function, which prints nothing but a notebook's line of progress."""

    def __init__(self) -> None:
        self.warnings: list[Problem] = []

    def planned(self, warnings: Sequence[Problem]) -> None:
        self.warnings += warnings

    def note(self, line: str) -> None:
        pass

    def trouble(self, text: str) -> None:
        """Said at once, since the call may otherwise wait for ever in silence, as it does for a worker."""
        warnings.warn(printable(text), RuntimeWarning, stacklevel=1)

    def outdated(self, reason: str) -> None:
        self.trouble(f"stored runs are solved again, because {reason}")

    def files_changed(self, file: str, is_search: bool) -> None:
        changed = "the study's files have changed since it was stored, and these answers are for the old ones"
        self.warnings.append(Problem(file, changed))

    @contextmanager
    def runs(self, study: Study) -> Iterator[Callable[[Mapping[str, str]], None]]:
        finished: set[str] = set()
        failed: set[str] = set()
        total = len(set(study.run_ids))
        with progress_line(study.name, stays=True) as line:

            def count(statuses: Mapping[str, str]) -> None:
                if line.is_shown:
                    finished.update(statuses)
                    failed.update(run for run, status in statuses.items() if status == "failed")
                    trouble = f", {len(failed):,} failed" if failed else ""
                    line.say(f"{len(finished):,} of {counted(total, 'run')}{trouble}", len(finished), total)

            yield count

    @contextmanager
    def rounds(self, study: Study) -> Iterator[Callable[[State], None]]:
        with progress_line(study.name, stays=True) as line:
            yield lambda state: line.say(
                f"{counted(state.rounds, 'round')}, {standing(state.value, state.bound, state.gap)}"
            )


@dataclass(frozen=True)
class StudyResult:
    """`counts` has the number of runs of each status. `tables` reads a combined table from the store when asked."""

    name: str
    store: str
    counts: Mapping[str, int]
    solved: int  # by this call; the others were in the store already
    tables: Mapping[str, pa.Table]
    warnings: tuple[Problem, ...] = ()

    def risk(self, percentiles: float | Iterable[float] = PERCENTILES) -> pa.Table:
        """The chance of falling short and these percentiles of the objective value, for each objective and case.

        Raises InputError if no factor is sampled or has weights.
        """
        percents, store = checked_percentiles(percentiles, "percentiles"), cast(StoredTables, self.tables).store()
        ledger = Ledger.read(store, load_study(store))
        return risk_table(uncertain_cases(ledger.study, rows_of(ledger), self.store), percents)

    def _repr_html_(self) -> str:
        return _html(self, f"{self.name}, {_tally(self.counts)}")


@raises_warnings
def run_study(
    path: StudySource,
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
    caller = _Caller()
    return _finished(begin_study(path, store, broker, caller), jobs, priority, caller)


def submit(
    study: StudySource,
    store: Address,
    *,
    broker: str,
    priority: float | None = None,
    invest: bool = False,
    gap: float | None = None,
) -> dict[str, Any]:
    """Hand a study to the workers at `broker`, and give its status. They finish it with no client alive.

    With `invest` they choose its projects, to within `gap`, as the function `invest` does.
    """
    if gap is not None and not (invest and 0 <= gap < 1):
        raise ValueError(f"gap is for invest=True, and must be at least 0 and below 1, not {gap}")
    if not store or not broker:
        raise ValueError("give a store that every worker can reach, and the redis:// URL of their broker")
    _check_solvers(None, broker, priority)
    caller = _Caller()
    with quietly():
        work = begin_search(study, store, broker, gap, caller) if invest else begin_study(study, store, broker, caller)
        work.hand_over(priority)
    raise_warnings(caller.warnings)
    return status(store, broker=broker)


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
    sources: Mapping[str, str | None] = field(default_factory=dict)  # who serves each single-sourced destination

    def _repr_html_(self) -> str:
        return _html(self, ": ".join(filter(None, [self.status.capitalize(), self.message])))


@raises_warnings
def invest(
    study: StudySource,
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
    caller = _Caller()
    return _searched(begin_search(study, store, broker, gap, caller), jobs, priority, time_limit, caller)


@raises_warnings
def resume(
    store: Results,
    *,
    jobs: int | None = None,
    broker: str | None = None,
    priority: float | None = None,
    retry_failed: bool = False,
    time_limit: float | None = None,
    max_iterations: int | None = None,
) -> StudyResult | InvestResult:
    """Go on with the study in `store`, or with its unfinished search for projects. It needs no study file or model.

    `time_limit` and `max_iterations` are new limits for each run, and 0 is for none.
    """
    _check_solvers(jobs, broker, priority)
    if time_limit is not None and not 0 <= time_limit < math.inf:
        raise ValueError(f"time_limit must be a number of seconds, or 0 for no limit, not {time_limit}")
    if max_iterations is not None and not (max_iterations >= 0 and float(max_iterations).is_integer()):
        raise ValueError(f"max_iterations must be a whole number, or 0 for no limit, not {max_iterations}")
    # They are stored as JSON, which takes no NumPy number.
    seconds, iterations = time_limit and float(time_limit), max_iterations and int(max_iterations)
    caller = _Caller()
    work = take_up(address_of(store), broker, bool(retry_failed), seconds, iterations, caller)
    return _searched(work, jobs, priority, None, caller) if work.investment else _finished(work, jobs, priority, caller)


def _finished(work: Work, jobs: int | None, priority: float | None, caller: _Caller) -> StudyResult:
    ledger, solved = work.finish(jobs, priority)
    tables = _tables(work.store, work.study)
    return StudyResult(work.study.name, work.store.url, ledger.counts(), solved, tables, tuple(caller.warnings))


def _searched(
    work: Work, jobs: int | None, priority: float | None, time_limit: float | None, caller: _Caller
) -> InvestResult:
    found = work.search(jobs, priority, time_limit)
    tables = _tables(work.store, work.ledger.study) if work.ledger else StoredTables(work.store.url, None, [])
    problems = (*caller.warnings, *(Problem("", lack) for lack in work.lacking().values()))
    return InvestResult(**found.summary(), store=work.store.url, tables=tables, warnings=problems)


def _html(result: StudyResult | InvestResult, headline: str) -> str:
    stored = _stored_html(cast(StoredTables, result.tables))
    return view(text(headline, bold=True), warning_list(result.warnings), stored, text(f"Store: {result.store}"))


def _tables(store: Store, study: Study) -> StoredTables:
    projects = choice_tables(study)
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


def _tally(counts: Mapping[str, int]) -> str:
    each = ", ".join(f"{count:,} {status}" for status, count in counts.items() if count)
    return f"{counted(sum(counts.values()), 'run')}: {each}"


def _stored_html(tables: StoredTables) -> str:
    """What the store has to show. A store that is gone must not turn looking at a result into a traceback."""
    try:
        return "".join(_parts(tables)) if tables else ""
    except (OSError, InputError) as error:
        return text(f"The tables cannot be shown: {error}")


def _parts(tables: StoredTables) -> Iterator[str]:
    store = tables.store()
    study = load_study(store)
    model, ledger = load_model(store, study), Ledger.read(store, study)
    units = units_of(model, study.targets)
    yield text(study.title, bold=True) + text(study.question)
    if found := recommendation_of(study):
        yield as_html(what_to_build(found, units))
    if compared := stored_today(store, ledger, model):
        yield as_html(compared[1].blocks())
    runs = tables["runs"]
    objectives = dict.fromkeys(runs["objective"].to_pylist())
    yield as_html([*objective_notes(units, objectives), *ranking(ledger)])
    several = ["objective"] * (len(objectives) > 1)
    levels = [factor.name for factor in study.factors if factor.kind != "objective"]
    figures = ["objective_value", *["cost"] * units.is_penalised, "shortfall"]
    names = ["run_id", *several, *levels, "status", *figures, "message"]
    yield folded("Runs", _first_rows(runs, names), is_open=True)
    yield text(f"In .tables: {', '.join(tables)}")


def _first_rows(whole: pa.Table, names: list[str]) -> str:
    columns: dict[str, list[Any]] = whole.select(names).slice(0, MOST_ROWS).to_pydict()
    for name in names:
        if pa.types.is_string(whole[name].type):
            columns[name] = [cell or "" for cell in columns[name]]
    idle = [name for name in ("shortfall", "message") if not any(columns.get(name, ()))]
    return table({name: cells for name, cells in columns.items() if name not in idle}, len(whole))
