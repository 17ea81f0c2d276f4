"""`etnam invest`."""

import click

from ..investing.stored import GAP, investment_of
from ..store import open_store
from ..store.record import save_origin
from ..study import plan_study
from ._finishing import reach_broker
from ._investing import search_and_report
from ._options import broker_option, jobs_option, json_option, priority_option, store_option, strict_option
from ._printing import warn
from ._replacing import note_replacement_by_search


@click.command("invest")
@click.argument("study_file", metavar="STUDY")
@store_option
@jobs_option
@broker_option
@priority_option
@click.option(
    "--gap",
    type=click.FloatRange(0, 1, max_open=True),
    default=GAP,
    show_default=True,
    metavar="G",
    help="Stop once no choice can be better by more than this share.",
)
@click.option("--time-limit", type=click.FloatRange(0), metavar="S", help="Stop searching after S seconds.")
@json_option
@strict_option
def command(
    study_file: str,
    store: str | None,
    jobs: int | None,
    broker: str | None,
    priority: float | None,
    gap: float,
    time_limit: float | None,
    as_json: bool,
    strict: bool,
) -> None:
    """Choose which projects of STUDY's [invest] section to build, judged over all its runs.

    Stop it at any moment: the same command goes on from there.

    Exits with 0 if optimal, 2 on bad input, 3 if infeasible, 4 if stopped or cancelled and 130 on Ctrl-C.
    """
    if time_limit != time_limit:
        raise click.UsageError("--time-limit needs a number of seconds")
    if gap != gap:
        raise click.UsageError("--gap needs a number, such as 0.001")
    plan = plan_study(study_file)
    investment = investment_of(plan, study_file)
    warn(plan.warnings, strict)
    url = plan.default_store if store is None else store
    opened, reached = open_store(url), reach_broker(broker, jobs)
    note_replacement_by_search(opened)
    save_origin(opened, plan, study_file)
    search_and_report(
        opened, url, plan.model, plan.study, investment, gap, time_limit, jobs, reached, priority, as_json
    )
