"""What `run`, `invest` and `resume` print while they work, and once they end."""

import math
import os
import signal
import sys
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass
from typing import TYPE_CHECKING

import click

from etnam_core.errors import Problem
from etnam_core.words.figures import counted
from etnam_core.words.text import as_text, grid

from ..api.work import Work
from ._printing import (
    EXIT_STATUS,
    UNFOLDED,
    note,
    quoted,
    say,
    say_counts,
    say_failures,
    say_question,
    say_result,
    warn,
    width,
)

if TYPE_CHECKING:
    from ..investing.state import State
    from ..store.record import Ledger
    from ..study import Study
_LOG_SECONDS = 5.0
_MOST_ROWS = 20


@dataclass(frozen=True)
class Terminal:
    """The `Listener` of a command."""

    strict: bool = False
    store: str = ""  # that is resumed

    def planned(self, warnings: Sequence[Problem]) -> None:
        warn(warnings, self.strict)

    def note(self, line: str) -> None:
        note(line)

    def trouble(self, text: str) -> None:
        warn([text])

    def outdated(self, reason: str) -> None:
        """The notes on why runs are solved have said it."""

    def files_changed(self, file: str, is_search: bool) -> None:
        again = f"etnam {'invest' if is_search else 'run'} {quoted(file)} --store {quoted(self.store)}"
        note("warning: the study's files have changed since it was stored, and these answers are for the old ones")
        note(f"To use the files as they are: {again}")

    def runs(self, study: "Study") -> AbstractContextManager[Callable[[Mapping[str, str]], None]]:
        return _run_progress(len(study.run_ids))

    def rounds(self, study: "Study") -> AbstractContextManager[Callable[["State"], None]]:
        return _search_progress()


def _begin(work: Work, priority: float | None) -> str:
    """Gives the store as the user named it."""
    if priority is not None and work.broker is None:
        note("warning: --priority has no effect without workers; this study is solved here")
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    return os.fspath(work.address)


def finish(work: Work, jobs: int | None, priority: float | None) -> None:
    from ..report.ranking import objective_notes, ranking

    study, shown = work.study, _begin(work, priority)
    began, total = time.monotonic(), len(study.run_ids)
    try:
        ledger, solved = work.finish(jobs, priority)
    except InterruptedError:
        say_counts(study.name, work.counts())
        note(f"The study was cancelled. To go on: etnam resume {quoted(shown)}")
        raise click.exceptions.Exit(4) from None
    except KeyboardInterrupt:
        if work.broker is None:
            note(f"Finished runs and checkpoints are kept. To go on: etnam resume {quoted(shown)}")
        else:
            note(f"The workers go on. To stop them: etnam cancel {quoted(shown)}")
        raise
    counts = ledger.counts()
    say_question(study.title, study.question)
    say_counts(study.name, counts)
    say(f"Solved {solved:,} in {time.monotonic() - began:.1f} s; {total - solved:,} already in the store.", "")
    units = work.units()
    say(*_first_rows(ledger, units.is_penalised))
    objectives = map(study.objective_of, range(total))
    say(*as_text([*objective_notes(units, objectives), *ranking(ledger), *work.against_today()], width()))
    say_failures(work.failures(), shown)
    if counts["stopped"]:
        say("", f"To take stopped runs further: etnam resume {quoted(shown)} --time-limit S --max-iterations N")
    tables = len(study.settings.tables) + (2 if study.search is None else 3)
    say("", f"Results: {shown.rstrip('/')}/results ({counted(tables, 'Parquet table')})")
    if counts["failed"] or counts["stopped"]:
        raise click.exceptions.Exit(1 if counts["failed"] else 4)


def _first_rows(ledger: "Ledger", is_penalised: bool) -> Iterator[str]:
    from etnam_core.model import objective_kind

    from ..study import result_names

    study = ledger.study
    runs = range(min(len(study.run_ids), _MOST_ROWS))
    rows = [ledger.finished[study.run_ids[run]].row for run in runs]
    headings = result_names(factor.name for factor in study.factors)
    columns: dict[str, list] = {
        factor.name: [str(study.levels(run)[factor.name]) for run in runs] for factor in study.factors
    }
    columns["status"] = [row["status"] for row in rows]
    columns["objective_value"] = [row.get("objective_value") for row in rows]
    kinds = [objective_kind(study.objective_of(run)) for run in runs]
    if any(kind.earns for kind in kinds):
        columns[headings["revenue"]] = [row.get("revenue") for row in rows]
    if is_penalised or any(kind.finishes or kind.earns for kind in kinds):
        columns["cost"] = [row.get("cost") for row in rows]
    if is_penalised:
        columns["shortfall"] = [row.get("shortfall") for row in rows]
    elif any(row["status"] == "infeasible" or (row["status"] == "optimal" and row["shortfall"]) for row in rows):
        columns["shortfall"] = [row.get("shortfall") or None for row in rows]
    for name in ("finish", "late", "unsold"):
        if any(figures := [row.get(name) for row in rows]):
            columns[headings[name]] = figures
    if study.is_weighted:
        columns[headings["weight"]] = study.weights[runs].tolist()
    yield from grid(columns, width())
    if len(study.run_ids) > len(rows):
        yield f"  and {len(study.run_ids) - len(rows):,} more in runs.parquet"


def search(
    work: Work, jobs: int | None, priority: float | None, time_limit: float | None = None, as_json: bool = False
) -> None:
    from ..report.investment import what_to_build

    study, shown = work.study, _begin(work, priority)
    try:
        found = work.search(jobs, priority, time_limit)
        status = EXIT_STATUS[found.status]
    except InterruptedError:
        found, status = work.found_so_far("the search was cancelled"), 4
    except KeyboardInterrupt:
        found, status = work.found_so_far("the search was interrupted"), 130
    if as_json:
        say_result({**found.summary(), **work.earlier_work()})
    else:
        units, earlier = work.units(), work.earlier_work()["earlier_rounds"]
        before = f"; {counted(earlier, 'round')} already in the store" if earlier else ""
        effort = f"{counted(found.rounds, 'round')} and {counted(found.solves, 'solve')} in {found.seconds:.1f} s"
        say_question(study.title, study.question)
        say(f"{study.name}: {found.status}, {effort}{before}", "")
        say(*as_text(what_to_build(found, units), UNFOLDED))
        say(*as_text(work.against_today(), width()))
        if work.ledger:
            say_failures(work.failures(), shown)
            tables = counted(len(study.settings.tables) + 3 + bool(found.sources), "Parquet table")
            say("", f"Results: {shown.rstrip('/')}/results ({tables})")
    if status == 130 and work.broker is not None and time_limit is None:
        note(f"The workers go on. To stop them: etnam cancel {quoted(shown)}")
    elif found.status == "stopped" or (found.status == "optimal" and not found.appraised):
        note(f"The search so far is kept. To go on, repeat the command, or: etnam resume {quoted(shown)}")
    for state, lack in work.lacking().items():
        note(f"warning: {lack}; see etnam status {quoted(shown)}")
        status = 1 if state == "failed" else 4
    raise click.exceptions.Exit(status)


@contextmanager
def _run_progress(total: int) -> Iterator[Callable[[Mapping[str, str]], None]]:
    """A bar on a terminal, else a line now and then. It counts only runs that are safely in the store."""
    finished: dict[str, str] = {}
    if not sys.stderr.isatty():
        logged = -_LOG_SECONDS

        def log(statuses: Mapping[str, str]) -> None:
            nonlocal logged
            before = len(finished)
            finished.update(statuses)
            if before < total and (time.monotonic() - logged >= _LOG_SECONDS or len(finished) == total):
                logged = time.monotonic()
                note(f"{len(finished):,} of {counted(total, 'run')} finished")

        yield log
        return

    from rich.console import Console
    from rich.progress import (
        BarColumn,
        MofNCompleteColumn,
        Progress,
        TaskID,
        TextColumn,
        TimeElapsedColumn,
        TimeRemainingColumn,
    )

    columns = (BarColumn(), MofNCompleteColumn(), TimeElapsedColumn(), TextColumn("left"), TimeRemainingColumn())
    with Progress(
        "{task.description}", *columns, console=Console(stderr=True), transient=True, refresh_per_second=4
    ) as bar:
        tasks: list[TaskID] = []

        def advance(statuses: Mapping[str, str]) -> None:
            finished.update(statuses)
            if not tasks:  # only now, or runs found in the store would count towards the speed
                tasks.append(bar.add_task("", total=total, completed=len(finished)))
            bar.update(
                tasks[0], completed=len(finished), description="Solving" if len(finished) < total else "Combining"
            )

        yield advance


@contextmanager
def _search_progress() -> Iterator[Callable[["State"], None]]:
    """One line that changes on a terminal, else a line now and then."""
    from ..report.investment import standing

    def line(state: "State") -> str:
        return f"{counted(state.rounds, 'round')}: {standing(state.value, state.bound, state.gap)}"

    if sys.stderr.isatty():
        from rich.console import Console

        with Console(stderr=True).status("Searching", refresh_per_second=4) as shown:
            yield lambda state: shown.update(line(state))
        return
    logged, said, latest = -math.inf, "", ""

    def log(state: "State") -> None:
        nonlocal logged, said, latest
        latest = line(state) if state.rounds else ""
        if time.monotonic() - logged >= _LOG_SECONDS and latest != said:
            logged, said = time.monotonic(), latest
            note(said)

    yield log
    if latest != said:
        note(latest)
