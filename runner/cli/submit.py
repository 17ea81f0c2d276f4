"""`etnam submit`."""

import click

from etnam_core.output.layout import counted

from ..execution.cluster import Broker, hand_over
from ..store import open_store
from ..store.record import as_stored, publish, save_origin
from ..study import plan_study
from ._options import priority_option, strict_option
from ._printing import note, say, warn
from ._quoting import quoted
from ._replacing import note_replacement


@click.command("submit")
@click.argument("study_file", metavar="STUDY")
@click.option("--store", metavar="URL", envvar="ETNAM_STORE", required=True, help="One that every worker can reach.")
@click.option("--broker", metavar="URL", envvar="ETNAM_BROKER", required=True, help="redis://… or rediss://…")
@priority_option
@strict_option
def command(study_file: str, store: str, broker: str, priority: float | None, strict: bool) -> None:
    """Hand STUDY to the workers and return. They solve it and combine the results with no client alive."""
    plan = plan_study(study_file, invest=False)
    warn(plan.warnings, strict)
    opened, reached = open_store(store), Broker.reach(broker)
    study = as_stored(opened, plan.study)
    note_replacement(opened, plan, study)
    publish(opened, study, plan.model)
    save_origin(opened, plan, study_file)
    hand_over(reached, opened, study, lambda trouble: note(f"warning: {trouble}"), priority)
    say(f"Submitted {study.name}: {counted(len(study.run_ids), 'run')}")
    say(f"To follow it: etnam status {quoted(store)} --watch")
