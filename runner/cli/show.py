"""`etnam show`."""

import click

from etnam_core.output.layout import paragraph

from ..results.status import about
from ..results.stored_run import finished_entry, stored_subject
from ..store import open_store
from ..store.record import Ledger, load_model, load_study
from ..study import Variants, find_run
from ._options import Choices, store_argument
from ._printing import note, say_result, show, warn, width
from ._reports import Wanted, report_names, report_options
from ._study_words import say_question


@click.command("show")
@store_argument
@click.argument("typed", metavar="RUN")
@report_options
@click.option("--json", "as_json", is_flag=True, help="Print the run's levels and figures as one JSON object.")
def command(
    store: str,
    typed: str,
    reports: tuple[str, ...],
    modes: tuple[str, ...],
    nodes: tuple[str, ...],
    ranges: tuple[str, ...],
    as_json: bool,
) -> None:
    """Print the summary or the reports of a stored RUN, as `etnam solve` would. It changes nothing.

    RUN is a run id, the start of one, or levels such as wagons=60,bridge=closed.
    """
    if as_json and (reports or modes or nodes or ranges):
        raise click.UsageError("--json cannot go with --report, --mode, --node or --range: both print to stdout")
    choices = Choices()
    reports = report_names(choices, reports)
    choices.settle()
    opened = open_store(store, read_only=True)
    study = load_study(opened)
    run = find_run(study, typed, store)
    ledger = Ledger.read(opened, study)
    entry = finished_entry(ledger, run, store, "show")
    stored = load_model(opened, study)
    warn(stored.warnings)
    if as_json:
        say_result({**about(ledger, run), **entry.row})
        return
    model = Variants(stored, study).model(run)
    wanted = Wanted(reports, modes, nodes, ranges).checked(model)
    subject = stored_subject(opened, entry, model, study.settings, note)
    say_question(study.title, study.question)
    show(paragraph(f"Run {study.run_ids[run]} of {study.name}: {study.describe(run)}", width()))
    show(wanted.lines(subject))
