"""Injects random faults into a study on real servers and workers, and checks its results: python -m benchmarks.soak"""

import os
import random
import signal
import subprocess
import tempfile
import time
from collections import Counter
from contextlib import suppress
from itertools import accumulate
from pathlib import Path
from threading import Timer

import click
import pyarrow as pa

from deploy.processes import BIN, Worker
from deploy.servers import S3, Redis, wait_for
from runner.status import Follower
from runner.store import StoreAwayError, open_store
from tests.support.clustered import checked_runs, etnam, results, write_study
from tests.support.fleet import Fleet
from workers.queue import QUEUE

WORKERS = 3
LEASE_SECONDS = 4


class Faults:
    """Each public method is one kind of fault. The seed fixes their order and lengths, but not what they interrupt."""

    def __init__(self, fleet: Fleet, study: Path, store: str, seed: int) -> None:
        self._fleet, self._random = fleet, random.Random(seed)
        self._submit = [BIN / "etnam", "submit", study, "--store", store]
        self._wait = [BIN / "etnam", "run", study, "--store", store]

    def kill_solver(self) -> None:
        solvers = wait_for(lambda: [pid for worker in self._fleet.workers for pid in worker.solvers()], "a solver")
        with suppress(ProcessLookupError):
            os.kill(solvers[int(self._random.random() * len(solvers))], signal.SIGKILL)

    def kill_worker(self) -> None:
        self._victim().kill()

    def stop_worker(self) -> None:
        worker = self._victim()
        worker.signal_all(signal.SIGCONT)
        worker.process.terminate()
        worker.process.wait(60)

    def freeze_worker(self) -> None:
        worker = self._victim()
        worker.signal_all(signal.SIGSTOP)
        Timer(LEASE_SECONDS * self._random.uniform(1, 3), worker.signal_all, [signal.SIGCONT]).start()

    def empty_redis(self) -> None:
        self._victim()
        self._fleet.redis.kill()
        time.sleep(self._random.uniform(0, 2))
        self._fleet.redis.start()

    def kill_s3(self) -> None:
        self._fleet.s3.kill()
        time.sleep(self._random.uniform(0, 4))
        self._fleet.s3.start()

    def double_tasks(self) -> None:
        with self._fleet.broker.session() as client:
            for message in wait_for(lambda: client.lrange(QUEUE, 0, -1), "a queued task"):
                client.rpush(QUEUE, message.replace(b'"delivery_tag": "', b'"delivery_tag": "copy-'))

    def lose_tasks(self) -> None:
        with self._fleet.broker.session() as client:
            wait_for(lambda: client.delete(QUEUE), "a queued task")

    def submit_again(self) -> None:
        subprocess.run(self._submit, env=self._fleet.env, check=True, capture_output=True)

    def kill_client(self) -> None:
        with subprocess.Popen(self._wait, env=self._fleet.env, stderr=subprocess.DEVNULL) as client:
            time.sleep(self._random.uniform(0.5, 3))
            client.kill()

    def _victim(self) -> Worker:
        """Someone must outlive the fault who knows of the study: if Redis and all workers forget, it takes `resume`."""
        fleet = self._fleet

        def informed() -> bool:
            names = fleet.replace_ended(WORKERS)
            return sum(pulse.name in names and bool(pulse.heard) for pulse in fleet.broker.workers()) >= 2

        wait_for(informed, "two workers that know of the study")
        return fleet.workers[int(self._random.random() * len(fleet.workers))]


def inject(fleet: Fleet, study: Path, store: str, runs: int, kinds: list[str], seed: int) -> None:
    """Spread the faults over the study, slowing its solves so that it lasts for all of them."""
    faults, follower = Faults(fleet, study, store, seed), Follower(open_store(store))
    share = 0.9 * runs / len(kinds)

    def finished(at_least: float) -> int:
        fleet.replace_ended(WORKERS)
        time.sleep(0.2)
        with suppress(StoreAwayError):
            follower.status()
        done = len(follower.ledger.finished)
        fleet.set("pace", 0.05 if done < at_least else 0.3 if done < at_least + share else 3)
        return done if done >= at_least else 0

    for number, kind in enumerate(kinds, 1):
        done = wait_for(lambda: finished(number * share), "the study to go on", 300)  # noqa: B023
        click.echo(f"fault {number}, after {done} runs: {kind}", err=True)
        getattr(faults, kind)()
    fleet.lift("pace")
    fleet.top_up(WORKERS)
    fleet.owner(fleet.await_event("held", "combine")).kill()
    fleet.lift("combine")


def differing(table: pa.Table, other: pa.Table) -> set[str]:
    """The runs whose rows are not the same in both."""

    def by_run(whole: pa.Table) -> dict[str, pa.Table]:
        sizes = Counter(whole["run_id"].to_pylist())
        starts = accumulate(sizes.values(), initial=0)
        return {run_id: whole.slice(start, size) for (run_id, size), start in zip(sizes.items(), starts, strict=False)}

    mine, theirs = by_run(table), by_run(other)
    return (mine.keys() ^ theirs.keys()) | {run for run in mine.keys() & theirs.keys() if mine[run] != theirs[run]}


@click.command()
@click.option("--runs", type=click.IntRange(200), default=2000, show_default=True)
@click.option("--faults", type=click.IntRange(2), default=100, show_default=True)
@click.option("--seed", type=int, default=1, show_default=True)
def main(runs: int, faults: int, seed: int) -> None:
    """Exits with 0 only if every run is in the results once, with its undisturbed value."""
    names = sorted(name for name in vars(Faults) if not name.startswith("_"))
    kinds = random.Random(seed).choices(names, k=faults - 1)  # the last is always for the worker that combines
    with Redis() as redis, S3() as s3, tempfile.TemporaryDirectory() as scratch:
        s3.adopt()
        folder, store = Path(scratch), f"s3://{s3.bucket}/soak"
        study = write_study(folder, runs, checkpoint_seconds=0.2)
        etnam("run", study, "--store", folder / "undisturbed")
        reference, began = results(folder / "undisturbed"), time.monotonic()
        with Fleet(redis, s3, folder, LEASE_SECONDS) as fleet:
            fleet.set("pace", 0.3)
            fleet.set("combine")
            fleet.top_up(WORKERS)
            etnam("submit", study, "--store", store, "--broker", redis.url)
            try:
                inject(fleet, study, store, runs, kinds, seed)
                rows = checked_runs(store, reference)
            except BaseException:
                click.echo(fleet.logs(), err=True)
                raise
            solves = sum(len(fleet.events("answered", row["run_id"])) for row in rows)
        found = results(store)
    # A solve that goes on from a checkpoint, or makes a last attempt from nothing, takes another path to the optimum.
    excused = {row["run_id"] for row in rows if row["resumed_from"] is not None or row["attempts"] > 2}
    changed = set().union(*(differing(found[name], reference[name]) for name in reference if name != "runs"))
    tally = ", ".join(f"{kind} {times}" for kind, times in sorted(Counter([*kinds, "kill_combiner"]).items()))
    click.echo(f"seed {seed}: {faults} faults in {time.monotonic() - began:.0f} s ({tally})")
    click.echo(f"{len(rows):,} runs, each once and with its undisturbed objective value, from {solves:,} solves")
    click.echo(f"resumed from a checkpoint: {sum(row['resumed_from'] is not None for row in rows)}")
    click.echo(f"charged an attempt: {sum(row['attempts'] > 1 for row in rows)}")
    click.echo(f"equal in every other table, row for row: {len(rows) - len(changed):,}")
    if changed - excused:
        raise click.ClickException(f"{len(changed - excused)} runs differ that were solved in one go")


if __name__ == "__main__":
    main()
