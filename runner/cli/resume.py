"""`etnam resume`."""

import math
from dataclasses import replace

import click

from ..store import open_store
from ..store.record import (
    Ledger,
    changed_origin,
    is_outdated,
    is_unfinished_search,
    load_model,
    load_study,
    publish,
    reopen,
)
from ..study import with_edits_version
from ._finishing import finish_and_report, reach_broker
from ._options import broker_option, jobs_option, priority_option, store_argument
from ._printing import note, reason_lines
from ._quoting import quoted


@click.command("resume")
@store_argument
@jobs_option
@broker_option
@priority_option
@click.option("--retry-failed", is_flag=True, help="Give the failed runs a new set of attempts.")
@click.option("--time-limit", type=click.FloatRange(0), metavar="S", help="A new limit for each run; 0 for none.")
@click.option("--max-iterations", type=click.IntRange(0), metavar="N", help="A new limit for each run; 0 for none.")
def command(
    store: str,
    jobs: int | None,
    broker: str | None,
    priority: float | None,
    retry_failed: bool,
    time_limit: float | None,
    max_iterations: int | None,
) -> None:
    """Go on with the study or the search for projects in STORE. It needs no study file or model.

    A run that stopped at a limit goes on from where it was once that limit is raised.
    """
    if time_limit is not None and not math.isfinite(time_limit):
        raise click.BadParameter("give a number of seconds, or 0 for no limit", param_hint="--time-limit")
    opened, reached = open_store(store), reach_broker(broker, jobs)
    study = load_study(opened)
    if file := changed_origin(opened, study):
        again = f"etnam {'invest' if study.search else 'run'} {quoted(file)} --store {quoted(store)}"
        note("warning: the study's files have changed since it was stored, and these answers are for the old ones")
        note(f"To use the files as they are: {again}")
    limits = {"time_limit": time_limit, "max_iterations": max_iterations}
    changed: dict = {name: limit or None for name, limit in limits.items() if limit is not None}
    if is_unfinished_search(study):
        from ..investing.stored import stored_question
        from ._investing import search_and_report

        study, investment, gap = stored_question(opened, study)
        study, model = replace(study, settings=replace(study.settings, **changed)), load_model(opened, study)
        search_and_report(opened, store, model, study, investment, gap, None, jobs, reached, priority)
        return
    if outdated := is_outdated(opened, study):
        study = with_edits_version(load_model(opened, study), study)
    if study.edits_version > 1:
        ledger = Ledger.read(opened, study)
        for line in reason_lines(ledger.reasons(), len(study.run_ids) - len(ledger.finished)):
            note(line)
    if changed or retry_failed or outdated:
        study = replace(study, settings=replace(study.settings, **changed), retries=study.retries + retry_failed)
        publish(opened, study)
    reopen(opened)
    finish_and_report(opened, store, study, jobs, reached, priority)
