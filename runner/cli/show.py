"""`etnam show`."""

import click

from etnam_core.output import paragraph
from runner.cli._options import Choices, store_argument
from runner.cli._printing import note, say_result, show, warn, width
from runner.cli._reports import Wanted, report_names, report_options
from runner.cli._study_words import say_question
from runner.record import Ledger, load_model, load_study
from runner.status import about
from runner.store import open_store
from runner.stored_run import finished_entry, stored_subject
from runner.study import Variants, find_run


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
