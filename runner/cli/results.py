"""The commands that take results out of a store."""

from pathlib import Path

import click

from etnam_core.words.figures import counted
from etnam_core.words.text import paragraph

from ._options import (
    Choices,
    Wanted,
    json_option,
    map_format_option,
    outline_option,
    report_names,
    report_options,
    store_argument,
)
from ._printing import note, say, say_counts, say_question, say_result, show, warn, width


@click.command("collect", short_help="Combine what is finished so far.")
@store_argument
@click.option("--out", type=click.Path(file_okay=False, path_type=Path), metavar="DIR", help="Also write them here.")
@map_format_option
def collect(store: str, out: Path | None, format_: str | None) -> None:
    """Combine the runs finished so far into STORE/results. The others are listed as pending."""
    from etnam_core.convert.export import GIS_FORMATS

    from ..api.results import collect as collect_results

    choices = Choices()
    choices.format(format_, for_gis=True)
    choices.settle()
    found = collect_results(store, out, format_ or "parquet", warn)
    ledger, counts = found.ledger, found.ledger.counts()
    say_counts(ledger.study.name, counts)
    written = counted(found.files, "layer" if format_ in GIS_FORMATS else "table")
    say(f"Results: {found.folder or store.rstrip('/') + '/results'} ({written})")
    if found.is_searching:
        note("warning: the search for projects has not ended, so these are the runs with nothing built")
    if counts[ledger.unfinished]:
        note(f"warning: the results lack {counted(counts[ledger.unfinished], 'unfinished run')}")
        for reason in ledger.reasons():
            note(f"  {reason}")


@click.command("publish", short_help="Write studies as one data set for BI tools.")
@click.argument("stores", nargs=-1, required=True, metavar="STORE...")
@click.option("--to", required=True, metavar="DEST", help="A folder or s3://bucket/prefix.")
@click.option(
    "--keep", type=click.IntRange(1), metavar="N", help="Delete all but the newest N copies.  [default: keep all]"
)
@click.option("--replace", is_flag=True, help="Drop the other studies that the data set holds.")
def publish(stores: tuple[str, ...], to: str, keep: int | None, replace: bool) -> None:
    """Put the studies in these stores into one data set for BI tools. The stores are only read."""
    from .. import api

    published = api.publish(stores, to, keep=keep, replace=replace)
    warn(published.warnings)
    for name, counts in published.counts.items():
        say_counts(name, counts)
    say(f"Published: {to} ({counted(len(published.tables), 'table')})", f"This copy never changes: {published.copy}")
    if published.pruned:
        say(f"Old copies deleted: {published.pruned:,}")


@click.command("show", short_help="Print the summary or the reports of one run.")
@store_argument
@click.argument("typed", metavar="RUN")
@report_options
@click.option("--json", "as_json", is_flag=True, help="Print the run's levels and figures as one JSON object.")
def show_run(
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
    from ..api.results import StoredRun

    if as_json and (reports or modes or nodes or ranges):
        raise click.UsageError("--json cannot go with --report, --mode, --node or --range: both print to stdout")
    choices = Choices()
    reports = report_names(choices, reports)
    choices.settle()
    run = StoredRun(store, typed)
    warn(run.warnings)
    if as_json:
        say_result(run.row)
        return
    study, model = run.study, run.model()
    wanted = Wanted(reports, modes, nodes, ranges).checked(model)
    solved = run.for_reports(model, note)
    say_question(study.title, study.question)
    show(paragraph(f"Run {study.run_ids[run.index]} of {study.name}: {study.describe(run.index)}", width()))
    show(wanted.lines(solved))


@click.command("compare", short_help="Show what differs between two runs.")
@store_argument
@click.argument("first", metavar="RUN")
@click.argument("second", metavar="RUN")
@click.option("--all", "every_row", is_flag=True, help="Print every row, and not only the largest of a kind.")
@json_option
def compare(store: str, first: str, second: str, every_row: bool, as_json: bool) -> None:
    """Show what changes from the first RUN to the second.

    Each is a run id, the start of one, or levels such as wagons=60,bridge=closed.
    """
    from .. import api
    from ..api.comparing import MOST_ROWS, comparison_lines

    found = api.compare(store, first, second)
    warn(found.warnings)
    if as_json:
        say_result(found)
    else:
        show(comparison_lines(found, width(), None if every_row else MOST_ROWS, "; --all lists them"))


@click.command("report", short_help="Write a study's findings as one HTML page.")
@store_argument
@click.option("--out", type=click.Path(path_type=Path), metavar="F.html", help="The page.  [default: NAME.html]")
@click.option("--run", "runs", metavar="RUN", multiple=True, help="Open the map on this run. May be repeated.")
@outline_option
def report(store: str, out: Path | None, runs: tuple[str, ...], outline: Path | None) -> None:
    """Write the findings of the study in STORE as one HTML page that opens offline. It can be made while it runs."""
    from ..api.reporting import write_report

    out, page, name, counts = write_report(store, out, runs, outline)
    say_counts(name, counts)
    say(f"Report: {out}")
    warn(page.warnings)


@click.command("basis", short_help="Save the final basis of one run of a study.")
@store_argument
@click.argument("run")
@click.option("--out", type=click.Path(path_type=Path), metavar="FILE", help="The file.  [default: RUN_ID.basis]")
def basis(store: str, run: str, out: Path | None) -> None:
    """Save the final basis of RUN, for `etnam solve --restart`.

    RUN is a run id, the start of one, or levels such as wagons=60,bridge=closed.
    """
    from ..api.results import save_basis

    run_id, out = save_basis(store, run, out)
    say(f"Saved the basis of run {run_id} to {out}")
