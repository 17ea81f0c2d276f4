"""`etnam status`."""

import sys
import time
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import click

from etnam_core.output.layout import counted, number

from ..results.status import Follower
from ..store import StoreAwayError, open_store
from ._options import json_option, store_argument
from ._printing import run_name, say, say_failures, say_json, tally, warn
from ._quoting import quoted
from ._study_words import say_question

if TYPE_CHECKING:
    from ..execution.cluster import Broker

_WATCH_SECONDS = 1.0


@click.command("status")
@store_argument
@json_option
@click.option("--watch", is_flag=True, help="Keep showing it until the results are combined or it is cancelled.")
@click.option("--broker", metavar="URL", envvar="ETNAM_BROKER", help="Also ask which workers are alive there.")
def command(store: str, as_json: bool, watch: bool, broker: str | None) -> None:
    """Show how far the study in STORE has come. It can be asked while the study runs."""
    shown, follower = None, Follower(open_store(store))
    for status in _statuses(follower, _broker(broker), watch):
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
                say_question(follower.ledger.study.title, follower.ledger.study.question)
            _show(status, store)
            if watch and _is_unattended(status):
                say("Waiting, with no live worker on it.")
        shown = status


def _broker(url: str | None) -> "Broker | None":
    if not url:
        return None
    from ..execution.cluster import Broker

    return Broker(url)


def _statuses(follower: Follower, broker: "Broker | None", watch: bool) -> Iterator[dict[str, Any]]:
    away = False
    while True:
        try:
            status = follower.status()
        except StoreAwayError as error:
            if not watch:
                raise
            warn([] if away else [f"{error}; waiting for it"])
            away = True
        else:
            away = False
            ended = status["combined"] or (follower.ledger.unfinished == "cancelled" and not status["workers"])
            yield {**status, **_fleet(broker, status["store"], follower.ledger.study.id, ended)}
            if ended or not watch:
                return
        time.sleep(_WATCH_SECONDS)


def _fleet(broker: "Broker | None", store: str, study_id: str, ended: bool) -> dict[str, Any]:
    """The store has the truth, so a broker that fails costs only this part of the answer."""
    unknown: dict[str, Any] = {"live_workers": None, "submitted": None, "troubles": []}
    if broker is None:
        return unknown
    from ..execution.cluster import BrokerError, Job, troubles

    job = Job(store, study_id)
    try:
        workers, submitted = broker.workers(), not ended and any(order.job == job for order in broker.orders())
    except BrokerError as error:
        return {**unknown, "troubles": [str(error)]}
    found = troubles(broker, workers, job) if submitted else []
    return {"live_workers": len(workers), "submitted": submitted, "troubles": found}


def _show(status: dict[str, Any], store: str) -> None:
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
