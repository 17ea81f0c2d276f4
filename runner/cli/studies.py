"""What the study commands share: options, and the way they speak of runs."""

import json
import shlex
from collections.abc import Iterable, Mapping
from typing import Any

import click

from runner.study.study import Level
from runner.terminal import printable

MOST_SHOWN = 10

store_option = click.option(
    "--store", metavar="URL", envvar="ETNAM_STORE", help="Where runs and results are kept.  [default: out/NAME]"
)
store_argument = click.argument("store", envvar="ETNAM_STORE")
jobs_option = click.option(
    "-j", "--jobs", type=click.IntRange(1), metavar="N", help="Processes to solve with.  [default: one a core]"
)
broker_option = click.option(
    "--broker",
    metavar="URL",
    envvar="ETNAM_BROKER",
    help="Use the workers that listen at this redis:// or rediss:// URL.",
)
json_option = click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")


def say(*lines: str) -> None:
    for line in lines:
        click.echo(printable(line))


def note(line: str) -> None:
    click.echo(printable(line), err=True)


def warn(problems: Iterable[object]) -> None:
    for problem in problems:
        note(f"warning: {problem}")


def say_json(value: Any) -> None:
    click.echo(json.dumps(value, allow_nan=False))


def tally(counts: Mapping[str, int]) -> str:
    return ", ".join(f"{count:,} {state}" for state, count in counts.items() if count)


def run_name(run: Mapping[str, Any]) -> str:
    levels = ", ".join(f"{name} = {Level(label)}" for name, label in run["levels"].items())
    return f"{run['run_id']} ({levels})" if levels else run["run_id"]


def say_failures(failures: list[dict[str, Any]], store: str) -> None:
    if failures:
        say("", "Failed:", *(f"  {run_name(run)}: {run['message']}" for run in failures[:MOST_SHOWN]))
        if len(failures) > MOST_SHOWN:
            say(f"  and {len(failures) - MOST_SHOWN:,} more")
        say(f"To try them again: etnam resume {shlex.quote(store)} --retry-failed")
