"""The part of `invest` and `resume` that follows once the question is read."""

import math
import signal
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

import click

from etnam_core.model import Model
from etnam_core.output.layout import counted
from etnam_core.output.units import Units

from ..investing.solvers import Solvers
from ..investing.state import State
from ..investing.stored import StoredSearch
from ..report.investment import sentences, standing, worth_sentences
from ..results.investment import Findings
from ..results.status import with_status
from ..results.study_units import study_units
from ..store import Store
from ..store.record import CancelledError
from ..study import Investment, Study
from ._printing import note, say, say_failures, say_result, warn
from ._quoting import quoted
from ._study_words import say_question

if TYPE_CHECKING:
    from ..execution.cluster import Broker

_EXIT = {"optimal": 0, "infeasible": 3, "stopped": 4}
_LOG_SECONDS = 5.0


def search_and_report(
    store: Store,
    shown: str,
    model: Model,
    study: Study,
    investment: Investment,
    gap: float,
    time_limit: float | None,
    jobs: int | None,
    broker: "Broker | None",
    priority: float | None,
    as_json: bool = False,
) -> None:
    """`shown` is the store as the user named it."""
    if priority is not None and broker is None:
        note("warning: --priority has no effect without workers; this study is solved here")
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    solvers = Solvers(store, jobs, broker, lambda text: warn([text]), priority)
    ledger = None
    with _progress() as on_progress:
        search = StoredSearch(store, model, study, investment, gap, time_limit, on_progress)
        try:
            found, ledger = search.run(solvers, lambda: note("Another process is at this search; waiting for it."))
            status = _EXIT[found.status]
        except CancelledError:
            found, status = search.so_far("the search was cancelled"), 4
        except KeyboardInterrupt:
            found, status = search.so_far("the search was interrupted"), 130
    found = search.own_work(found)
    counts = ledger.counts() if ledger else {}
    if as_json:
        say_result(
            {**found.summary(), "earlier_rounds": search.earlier_rounds, "earlier_solves": search.earlier_solves}
        )
    else:
        say_question(study.title, study.question)
        _show(study.name, found, study_units(store, study, model), search.earlier_rounds)
        if ledger:
            say_failures(with_status(ledger, "failed"), shown)
            tables = counted(len(study.settings.tables) + 3, "Parquet table")
            say("", f"Results: {shown.rstrip('/')}/results ({tables})")
    if found.status == "stopped" or (found.status == "optimal" and not found.appraised):
        note(f"The search so far is kept. To go on, repeat the command, or: etnam resume {quoted(shown)}")
    for state, own in (("stopped", 4), ("failed", 1)):
        if counts.get(state):
            note(
                f"warning: the results lack {counted(counts[state], f'{state} run')}; see etnam status {quoted(shown)}"
            )
            status = own
    raise click.exceptions.Exit(status)


def _show(name: str, found: Findings, units: Units, earlier_rounds: int) -> None:
    before = f"; {counted(earlier_rounds, 'round')} already in the store" if earlier_rounds else ""
    work = f"{counted(found.rounds, 'round')} and {counted(found.solves, 'solve')} in {found.seconds:.1f} s"
    say(f"{name}: {found.status}, {work}{before}", "", *sentences(found, units))
    if worths := worth_sentences(found, units):
        say("", "A project's worth is how much worse the value would be without it:", *(f"  {one}" for one in worths))


@contextmanager
def _progress() -> Iterator[Callable[[State], None]]:
    """One line that changes on a terminal, else a line now and then."""

    def line(state: State) -> str:
        return f"{counted(state.rounds, 'round')}: {standing(state.value, state.bound, state.gap)}"

    if sys.stderr.isatty():
        from rich.console import Console

        with Console(stderr=True).status("Searching", refresh_per_second=4) as shown:
            yield lambda state: shown.update(line(state))
        return
    logged, said, latest = -math.inf, "", ""

    def log(state: State) -> None:
        nonlocal logged, said, latest
        latest = line(state) if state.rounds else ""
        if time.monotonic() - logged >= _LOG_SECONDS and latest != said:
            logged, said = time.monotonic(), latest
            note(said)

    yield log
    if latest != said:
        note(latest)
