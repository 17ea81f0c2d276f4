"""`etnam run`."""

import click

from ..store import open_store
from ..store.record import as_stored, publish, save_origin
from ..study import plan_study
from ._finishing import finish_and_report, reach_broker
from ._options import broker_option, jobs_option, priority_option, store_option, strict_option
from ._printing import warn
from ._replacing import note_replacement


@click.command("run")
@click.argument("study_file", metavar="STUDY")
@store_option
@jobs_option
@broker_option
@priority_option
@strict_option
def command(
    study_file: str, store: str | None, jobs: int | None, broker: str | None, priority: float | None, strict: bool
) -> None:
    """Solve the runs of STUDY that the store lacks, then combine all results into STORE/results.

    Stop it at any moment: the same command goes on from there.
    """
    plan = plan_study(study_file, invest=False)
    warn(plan.warnings, strict)
    url = plan.default_store if store is None else store
    opened, reached = open_store(url), reach_broker(broker, jobs)
    study = as_stored(opened, plan.study)
    note_replacement(opened, plan, study)
    publish(opened, study, plan.model)
    save_origin(opened, plan, study_file)
    finish_and_report(opened, url, study, jobs, reached, priority, plan.model)
