"""`etnam status`."""

import shlex
from typing import Any

import click

from etnam_core.output.layout import number
from runner.cli.studies import json_option, run_name, say, say_failures, say_json, store_argument, tally
from runner.status import study_status
from runner.store import open_store
from runner.terminal import counted


@click.command("status")
@store_argument
@json_option
def command(store: str, as_json: bool) -> None:
    """Show how far the study in STORE has come. It can be asked while the study runs."""
    status = study_status(open_store(store))
    if as_json:
        say_json(status)
        return
    say(f"{status['study']}: {counted(status['total'], 'run')}, {tally(status['counts'])}")
    if status["workers"]:
        left = "" if status["seconds_left"] is None else f", about {_duration(status['seconds_left'])} left"
        say(f"{counted(status['workers'], 'worker')} solving{left}")
    elif status["counts"]["pending"]:
        say(f"Nothing is solving it now. To go on: etnam resume {shlex.quote(store)}")
    if status["running"]:
        say("", "Running:", *(f"  {run_name(run)}: {_progress(run)}" for run in status["running"]))
    say_failures(status["failures"], store)


def _progress(run: dict[str, Any]) -> str:
    if run["iteration"] is None:
        return "starting"
    gap = "no plan within the limits yet" if run["gap"] is None else f"gap {run['gap']:.2%}"
    return f"iteration {run['iteration']}, bound {number(run['bound'])}, {gap}"


def _duration(seconds: float) -> str:
    if seconds < 100:
        return f"{max(seconds, 1):.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 6000 else f"{seconds / 3600:.1f} h"
