"""The part of `run` and `resume` that follows once a study is in its store."""

import signal
import sys
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import TYPE_CHECKING

import click
from click.core import ParameterSource

from etnam_core.model import Model
from etnam_core.output.layout import counted, grid

from ..execution.finish import finish as finish_study
from ..results.status import with_status
from ..results.study_units import study_units
from ..store import Store
from ..store.record import CancelledError, Ledger
from ..study import Study
from ._printing import note, say, say_counts, say_failures, warn, width
from ._quoting import quoted
from ._ranking import ranking
from ._study_words import objective_units, say_question

if TYPE_CHECKING:
    from ..execution.cluster import Broker

_LOG_SECONDS = 5.0
_MOST_ROWS = 20


def reach_broker(url: str | None, jobs: int | None) -> "Broker | None":
    """None says to solve here. `--jobs` asks for that, whatever ETNAM_BROKER says."""
    if not url:
        return None
    if jobs is not None:
        if click.get_current_context().get_parameter_source("broker") is ParameterSource.ENVIRONMENT:
            return None
        raise click.UsageError("--jobs is for local processes; with --broker, each worker has its own --concurrency")
    from ..execution.cluster import Broker

    return Broker.reach(url)


def finish_and_report(
    store: Store,
    shown: str,
    study: Study,
    jobs: int | None,
    broker: "Broker | None" = None,
    priority: float | None = None,
    model: Model | None = None,
) -> None:
    """`shown` is the store as the user named it. `model` is read from the store unless it is at hand."""
    if priority is not None and broker is None:
        note("warning: --priority has no effect without workers; this study is solved here")
    began, total = time.monotonic(), len(study.run_ids)
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        with _progress(total) as on_finished:
            if broker is None:
                ledger, solved = finish_study(store, study, jobs, on_finished)
            else:
                from ..execution.cluster import finish_on_workers

                ledger, solved = finish_on_workers(
                    broker, store, study, on_finished, lambda text: warn([text]), priority
                )
    except CancelledError:
        say_counts(study.name, Ledger.read(store, study).counts())
        note(f"The study was cancelled. To go on: etnam resume {quoted(shown)}")
        raise click.exceptions.Exit(4) from None
    except KeyboardInterrupt:
        if broker is None:
            note(f"Finished runs and checkpoints are kept. To go on: etnam resume {quoted(shown)}")
        else:
            note(f"The workers go on. To stop them: etnam cancel {quoted(shown)}")
        raise
    counts = ledger.counts()
    say_question(study.title, study.question)
    say_counts(study.name, counts)
    say(f"Solved {solved:,} in {time.monotonic() - began:.1f} s; {total - solved:,} already in the store.", "")
    units = study_units(store, study, model)
    say(*_first_rows(ledger, units.is_penalised))
    objectives = dict.fromkeys(map(study.objective_of, range(len(study.run_ids))))
    say(*objective_units(units, objectives))
    say(*ranking(ledger, width()))
    say_failures(with_status(ledger, "failed"), shown)
    if counts["stopped"]:
        say("", f"To take stopped runs further: etnam resume {quoted(shown)} --time-limit S --max-iterations N")
    tables = len(study.settings.tables) + (2 if study.search is None else 3)
    say("", f"Results: {shown.rstrip('/')}/results ({counted(tables, 'Parquet table')})")
    if counts["failed"] or counts["stopped"]:
        raise click.exceptions.Exit(1 if counts["failed"] else 4)


def _first_rows(ledger: Ledger, is_penalised: bool) -> Iterator[str]:
    study = ledger.study
    runs = range(min(len(study.run_ids), _MOST_ROWS))
    rows = [ledger.finished[study.run_ids[run]].row for run in runs]
    columns: dict[str, list] = {
        factor.name: [str(study.levels(run)[factor.name]) for run in runs] for factor in study.factors
    }
    columns["status"] = [row["status"] for row in rows]
    columns["objective_value"] = [row.get("objective_value") for row in rows]
    if is_penalised:
        columns |= {name: [row.get(name) for row in rows] for name in ("cost", "shortfall")}
    elif any(row["status"] == "infeasible" or (row["status"] == "optimal" and row["shortfall"]) for row in rows):
        columns["shortfall"] = [row.get("shortfall") or None for row in rows]
    yield from grid(columns, width())
    if len(study.run_ids) > len(rows):
        yield f"  and {len(study.run_ids) - len(rows):,} more in runs.parquet"


@contextmanager
def _progress(total: int) -> Iterator[Callable[[Mapping[str, str]], None]]:
    """A bar on a terminal, else a line now and then. It counts only runs that are safely in the store."""
    finished: dict[str, str] = {}
    if not sys.stderr.isatty():
        logged = -_LOG_SECONDS

        def log(statuses: Mapping[str, str]) -> None:
            nonlocal logged
            before = len(finished)
            finished.update(statuses)
            if time.monotonic() - logged >= _LOG_SECONDS or before < len(finished) == total:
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
