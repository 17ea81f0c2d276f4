"""The commands that look after stores."""

import sys
from datetime import datetime
from typing import Any

import click

from etnam_core.words.figures import counted, number
from etnam_core.words.text import grid

from ._options import json_option, store_argument
from ._printing import (
    UNFOLDED,
    quoted,
    run_name,
    say,
    say_counts,
    say_failures,
    say_json,
    say_question,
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
    from ..api.stores import statuses

    shown = None
    for study, status in statuses(store, broker, (lambda text: warn([text])) if watch else None):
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
        if search["state"] in ("unfinished", "cancelled") or (search["state"] == "stopped" and status["combined"]):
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
    elif status["counts"]["pending"] and status["submitted"] is None and status["store"].startswith("s3://"):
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
    from ..api.stores import cancel_study

    name, counts, was_unfinished = cancel_study(store)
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

    Either may be a folder or s3://bucket/prefix. Runs that TARGET has already are kept.
    """
    from ..api.stores import copy_study

    name, counts, is_unfinished = copy_study(source, target)
    if counts is None:
        say(f"{name}: a search for projects that has not ended")
    else:
        say_counts(name, counts)
    say(f"Copied to {target}")
    if is_unfinished:
        say(f"To go on: etnam resume {quoted(target)}")


@click.command("ls", short_help="List the stores in a folder or under an S3 prefix.")
@click.argument("root")
@click.option("--json", "as_json", is_flag=True, help="Print a JSON list with one object for each store.")
def ls(root: str, as_json: bool) -> None:
    """List the stores in ROOT, a folder or s3://bucket/prefix, at any depth. It changes nothing."""
    from ..api.stores import find_stores

    stores, troubles = find_stores(root)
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
    from .. import api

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
