"""The commands that look after stores, and take results out of them."""

import os
import sys
from datetime import datetime
from pathlib import Path
from typing import Any

import click

from etnam_core.words.figures import counted, number
from etnam_core.words.text import as_text, grid, paragraph

from .. import api
from ._options import (
    Wanted,
    check_names,
    json_option,
    map_format_option,
    outline_option,
    refuse_reports,
    report_options,
    store_argument,
    use_system_allocator,
)
from ._printing import (
    UNFOLDED,
    note,
    quoted,
    run_name,
    say,
    say_counts,
    say_failures,
    say_json,
    say_question,
    say_result,
    show,
    size_text,
    tally,
    warn,
    width,
)


@click.command("status", short_help="Show how far a study has come.")
@store_argument
@json_option
@click.option("--watch", is_flag=True, help="Keep showing it until the results are combined or it is cancelled.")
@click.option("--broker", metavar="URL", envvar="ETNAM_BROKER", help="Also ask which workers are alive there.")
def status(store: str, as_json: bool, watch: bool, broker: str | None) -> None:
    """Show how far the study in STORE has come. It can be asked while the study runs."""
    shown = None
    for study, status in api.stores.statuses(store, broker, (lambda text: warn([text])) if watch else None):
        if status == shown:
            continue
        if as_json:
            say_json(status)
        else:
            if watch and sys.stdout.isatty():
                click.clear()
            elif shown:
                say("")
            if not shown or sys.stdout.isatty():
                say_question(study.title, study.question)
            _show_status(status, store)
            if watch and _is_unattended(status):
                say("Waiting, with no live worker on it.")
        shown = status
        if not watch:
            return


def _show_status(status: dict[str, Any], store: str) -> None:
    if search := status.get("search"):
        from ..report.investment import standing

        reached = (
            "" if search["state"] == "infeasible" else f"; {standing(search['value'], search['bound'], search['gap'])}"
        )
        say(f"{status['study']}: choosing projects, {search['state']}, {counted(search['rounds'], 'round')}{reached}")
        if "message" in search:
            say(f"It could not go on: {search['message']}")
        if search["state"] == "unfinished" and status["submitted"]:
            say("Waiting for a worker")
        elif search["state"] in ("unfinished", "cancelled") or (search["state"] == "stopped" and status["combined"]):
            say(f"Nothing is searching now. To go on: etnam resume {quoted(store)}")
        if search["state"] in ("searching", "unfinished", "cancelled"):  # its runs come once the projects are chosen
            say(*([f"{counted(status['workers'], 'worker')} solving"] if status["workers"] else []))
            warn(status["troubles"])
            return
    say(f"{status['study']}: {counted(status['total'], 'run')}, {tally(status['counts'])}")
    if status["workers"]:
        left = "" if status["seconds_left"] is None else f", about {_duration(status['seconds_left'])} left"
        say(f"{counted(status['workers'], 'worker')} solving{left}")
    elif status["combining"] and not status["combined"]:
        say("Combining the results")
    elif status["submitted"]:
        say("Waiting for a worker")
    elif status["counts"]["pending"] and status["submitted"] is None and "://" in status["store"]:
        say(f"Nothing is solving it now. Unless it is waiting for a worker: etnam resume {quoted(store)}")
    elif status["counts"]["pending"] or status["counts"]["cancelled"]:
        say(f"Nothing is solving it now. To go on: etnam resume {quoted(store)}")
    elif not status["combined"]:
        say(f"The results are not combined yet. To do it here: etnam collect {quoted(store)}")
    if status["live_workers"]:
        say(f"{counted(status['live_workers'], 'live worker')} at the broker")
    if status["running"]:
        say("", "Running:", *(f"  {run_name(run)}: {_progress(run)}" for run in status["running"]))
    say_failures(status["failures"], store)
    warn(status["troubles"])


def _is_unattended(status: dict[str, Any]) -> bool:
    if status.get("search", {}).get("state") == "searching":
        return False
    return status["counts"]["pending"] and not (status["workers"] or status["live_workers"] or status["troubles"])


def _progress(run: dict[str, Any]) -> str:
    if run["iteration"] is None:
        return "starting"
    gap = "no plan within the limits yet" if run["gap"] is None else f"gap {run['gap']:.2%}"
    return f"iteration {run['iteration']}, bound {number(run['bound'])}, {gap}"


def _duration(seconds: float) -> str:
    if seconds < 100:
        return f"{max(seconds, 1):.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 6000 else f"{seconds / 3600:.1f} h"


@click.command("cancel", short_help="Stop a study, keeping its work.")
@store_argument
def cancel(store: str) -> None:
    """Stop the study in STORE, wherever it is running. Solves under way save a checkpoint."""
    name, counts, was_unfinished = api.stores.cancel_study(store)
    if counts is None:
        say(f"{name}: the search for projects is cancelled, and what it has found is kept")
    else:
        say_counts(name, counts)
    say(f"To go on: etnam resume {quoted(store)}" if was_unfinished else "Nothing is left to cancel.")


@click.command("copy", short_help="Copy a study from one store to another.")
@click.argument("source")
@click.argument("target")
def copy(source: str, target: str) -> None:
    """Copy the study in the store SOURCE, with its finished runs and checkpoints, to the store TARGET.

    Either may be a folder, or an s3://, az:// or gs:// address. Runs that TARGET has already are kept.
    """
    name, counts, is_unfinished = api.stores.copy_study(source, target)
    if counts is None:
        say(f"{name}: a search for projects that has not ended")
    else:
        say_counts(name, counts)
    say(f"Copied to {target}")
    if is_unfinished:
        say(f"To go on: etnam resume {quoted(target)}")


@click.command("ls", short_help="List the stores in a folder or in a bucket.")
@click.argument("root")
@click.option("--json", "as_json", is_flag=True, help="Print a JSON list with one object for each store.")
def ls(root: str, as_json: bool) -> None:
    """List the stores in ROOT, a folder or an s3://, az:// or gs:// address, at any depth. It changes nothing."""
    stores, troubles = api.stores.find_stores(root)
    warn(troubles)
    if as_json:
        say_json(stores)
    elif stores:
        rows = list(map(_row, stores))
        say(*grid({title: [row[title] for row in rows] for title in rows[0]}, UNFOLDED))
    else:
        say(f"No store in {root}")


def _row(store: dict[str, Any]) -> dict[str, str]:
    when, problem = store["last_activity"], store["problem"]
    return {
        "store": store["path"],
        "study": store["study"] or "-",
        "state": store["state"],
        "size": "-" if store["bytes"] is None else size_text(store["bytes"]),
        "last activity": f"{datetime.fromisoformat(when).astimezone():%Y-%m-%d %H:%M}" if when else "-",
        "runs": problem.removeprefix(f"{store['store']}: ") if problem else tally(store["counts"] or {}),
    }


@click.command("prune", short_help="Free the space that a store's current study does not need.")
@store_argument
@click.option("--yes", is_flag=True, help="Delete it. Without this, nothing is changed.")
def prune(store: str, yes: bool) -> None:
    """Show what the current study in STORE does not need, such as the runs of earlier studies.

    It is safe while workers solve the study, and you can stop it at any moment.
    """
    surplus = api.prune(store, yes=yes)
    name, kept, kinds = surplus["study"], size_text(surplus["kept_bytes"]), surplus["kinds"]
    if not kinds:
        say(f"{name}: nothing to prune; the store holds {kept}")
        return
    amount = f"{counted(surplus['objects'], 'object')} ({size_text(surplus['bytes'])})"
    say(f"{name}: deleted {amount}; {kept} is left" if yes else f"{name} does not need {amount}; {kept} would be left")
    columns: dict[str, list] = {
        "kind": list(kinds),
        "objects": [kind["objects"] for kind in kinds.values()],
        "size": [size_text(kind["bytes"]) for kind in kinds.values()],
    }
    say("", *grid(columns, width()))
    if not yes:
        say("", "Once they are deleted, going back to an earlier study solves its runs again.")
        say(f"To delete them: etnam prune {quoted(store)} --yes")


@click.command("collect", short_help="Combine what is finished so far.")
@store_argument
@click.option("--out", type=click.Path(file_okay=False, path_type=Path), metavar="DIR", help="Also write them here.")
@map_format_option
def collect(store: str, out: Path | None, format_: str | None) -> None:
    """Combine the runs finished so far into STORE/results. The others are listed as pending."""
    use_system_allocator()
    check_names(format_=format_, for_gis=True)
    found = api.results.collect(store, out, format_ or "parquet", warn)
    ledger, counts = found.ledger, found.ledger.counts()
    say_counts(ledger.study.name, counts)
    written = counted(found.files, "layer" if format_ in api.results.GIS_FORMATS else "table")
    say(f"Results: {found.folder or store.rstrip('/') + '/results'} ({written})")
    if found.is_searching:
        note("warning: the search for projects has not ended, so these are the runs with nothing built")
    if counts[ledger.unfinished]:
        note(f"warning: the results lack {counted(counts[ledger.unfinished], 'unfinished run')}")
        for reason in ledger.reasons():
            note(f"  {reason}")


@click.command("publish", short_help="Write studies as one data set for BI tools.")
@click.argument("stores", nargs=-1, required=True, metavar="STORE...")
@click.option("--to", required=True, metavar="DEST", help="A folder, or an s3://, az:// or gs:// address.")
@click.option(
    "--keep", type=click.IntRange(1), metavar="N", help="Delete all but the newest N copies.  [default: keep all]"
)
@click.option("--replace", is_flag=True, help="Drop the other studies that the data set holds.")
def publish(stores: tuple[str, ...], to: str, keep: int | None, replace: bool) -> None:
    """Put the studies in these stores into one data set for BI tools. The stores are only read."""
    published = api.publish(stores, to, keep=keep, replace=replace)
    warn(published.warnings)
    for name, counts in published.counts.items():
        say_counts(name, counts)
    say(f"Published: {to} ({counted(len(published.tables), 'table')})", f"This copy never changes: {published.copy}")
    if published.pruned:
        say(f"Old copies deleted: {published.pruned:,}")


@click.command("show", short_help="Print the summary or the reports of one run.")
@click.argument("words", nargs=-1, metavar="STORE [RUN]")
@report_options
@click.option("--json", "as_json", is_flag=True, help="Print the run's levels and figures as one JSON object.")
def show_run(
    words: tuple[str, ...],
    reports: tuple[str, ...],
    modes: tuple[str, ...],
    nodes: tuple[str, ...],
    ranges: tuple[str, ...],
    as_json: bool,
) -> None:
    """Print the summary or the reports of a stored RUN, as `etnam solve` would. It changes nothing.

    RUN is a run id, the start of one, or levels such as wagons=60,bridge=closed. With no RUN, it lists the studies
    that STORE has held. STORE@STUDY is an earlier one, by its id or as STORE@previous.
    """
    refuse_reports(as_json, reports, modes, nodes, ranges)
    store, *named = _with_store(words, 1)
    if len(named) > 1 or (not named and (reports or modes or nodes or ranges)):
        raise click.UsageError("give a STORE and one RUN")
    if not named:
        _list_studies(store, as_json)
        return
    typed = named[0]
    reports = check_names(reports=reports)
    run = api.results.StoredRun(store, typed)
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


def _with_store(words: tuple[str, ...], runs: int) -> tuple[str, ...]:
    """ETNAM_STORE stands in for the store, unless the first word names one."""
    usual = os.environ.get("ETNAM_STORE")
    if usual and len(words) <= runs and not (words and api.stores.looks_like_store(words[0])):
        return usual, *words
    if not words:
        raise click.UsageError("too few arguments; STORE may be left out if ETNAM_STORE is set")
    return words


def _list_studies(store: str, as_json: bool) -> None:
    studies = api.ls(store, studies=True)
    if as_json:
        say_json(studies)
        return
    columns = {
        "study id": [one["study_id"] + " (current)" * one["current"] for one in studies],
        "study": [one["study"] for one in studies],
        "stored": [f"{datetime.fromisoformat(one['stored_at']).astimezone():%Y-%m-%d %H:%M}" for one in studies],
        "runs": [tally(one["counts"]) for one in studies],
        "changed from the one below": ["; ".join(one["changes"]) for one in studies],
    }
    say(*grid({title: cells for title, cells in columns.items() if any(cells)}, UNFOLDED))
    say("", f"To show a run: etnam show {quoted(store)} RUN")
    if len(studies) > 1:
        earlier, run = (
            quoted(f"{store}@{studies[1]['study_id'][:8]}"),
            " RUN" * any(one["total"] > 1 for one in studies[:2]),
        )
        say(f"To compare two studies: etnam compare {earlier}{run} {quoted(store)}{run}")


@click.command("compare", short_help="Show what differs between two runs.")
@click.argument("words", nargs=-1, metavar="STORE RUN [STORE] RUN")
@click.option("--all", "every_row", is_flag=True, help="Print every row, and not only the largest of a kind.")
@json_option
def compare(words: tuple[str, ...], every_row: bool, as_json: bool) -> None:
    """Show what changes from the first RUN to the second, which may be in another STORE.

    Each is a run id, the start of one, or levels such as wagons=60,bridge=closed. Two stores of one run each need no
    RUN. STORE@STUDY is an earlier study of a store, by the id that `etnam show STORE` lists, or as STORE@previous.
    """
    match _with_store(words, 2):
        case (store, other) if api.stores.looks_like_store(other):
            found = api.compare(store, other=other)
        case (store, first, second):
            found = api.compare(store, first, second)
        case (store, first, other, second):
            found = api.compare(store, first, second, other=other)
        case _:
            raise click.UsageError(
                "give STORE RUN RUN, STORE RUN STORE RUN, or two stores of one run each; "
                "the first STORE may be left out if ETNAM_STORE is set"
            )
    warn(found.warnings)
    if as_json:
        say_result(found)
    else:
        show(as_text(api.results.comparison(found, every_row, "; --all lists them"), width()))


@click.command("report", short_help="Write a study's findings as one HTML page.")
@store_argument
@click.option("--out", type=click.Path(path_type=Path), metavar="F.html", help="The page.  [default: NAME.html]")
@click.option("--run", "runs", metavar="RUN", multiple=True, help="Open the map on this run. May be repeated.")
@outline_option
@click.option(
    "--percentile",
    "percents",
    type=float,
    metavar="P",
    multiple=True,
    help="Give this percentile too. May be repeated.",
)
def report(
    store: str, out: Path | None, runs: tuple[str, ...], outline: Path | None, percents: tuple[float, ...]
) -> None:
    """Write the findings of the study in STORE as one HTML page that opens offline. It can be made while it runs."""
    out, page, name, counts, risk = api.reporting.write_report(store, out, runs, outline, percents)
    say_counts(name, counts)
    if risk:
        say(*as_text(risk, width()), "")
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
    run_id, out = api.results.save_basis(store, run, out)
    say(f"Saved the basis of run {run_id} to {out}")
