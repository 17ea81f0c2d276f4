"""How workers scale, what Celery and S3 cost, and how a very large study behaves: python -m benchmarks.cluster"""

import os
import subprocess
import tempfile
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import count
from pathlib import Path
from typing import NamedTuple

import click

from benchmarks.figures import Rows, cases_option, print_table
from benchmarks.relay import Relay
from benchmarks.sides import SAMPLE
from deploy.processes import BIN, Worker
from deploy.servers import S3, Redis, wait_for
from runner.execution.cluster import Broker, hand_over
from runner.store import open_store
from runner.store.record import cancel, make_current, read_commits
from runner.study import StudyPlan, plan_study

_RUNS, _REPEATS = 100_000, 2
PARTS = ("sweep", "scale", "sharing", "latency")


class Cost(NamedTuple):
    seconds: float
    mebibytes: float  # the command's own peak
    requests: int
    solving: float = 0.0  # from the first run's start to the last one's commit


class Stack:
    def __init__(self, redis: Redis, s3: S3, folder: Path) -> None:
        self._redis, self._s3, self.folder = redis, s3, folder
        self._numbers = count()
        self._endpoint: str | None = None

    def new_store(self, local: bool = False) -> str:
        return f"{self.folder if local else 's3://' + self._s3.bucket}/store-{next(self._numbers)}"

    def etnam(self, *words: object, on_workers: bool = False) -> Cost:
        env = {**self._s3.environment(self._endpoint), "ETNAM_BROKER": self._redis.url if on_workers else ""}
        requests, began = self._s3.requests(), time.perf_counter()
        with tempfile.TemporaryFile() as log:
            process = subprocess.Popen([BIN / "etnam", *map(str, words)], env=env, stdout=log, stderr=log)
            _, status, usage = os.wait4(process.pid, 0)
            process.returncode = os.waitstatus_to_exitcode(status)
            seconds = time.perf_counter() - began
            if process.returncode:
                log.seek(0)
                raise click.ClickException(f"etnam {words[0]} failed:\n{log.read().decode()}")
        return Cost(seconds, usage.ru_maxrss / 1024, self._s3.requests() - requests)

    @contextmanager
    def worker(self, processes: int) -> Iterator[None]:
        """A worker whose processes have started, as a service's have."""
        env = {**self._s3.environment(self._endpoint), "ETNAM_BROKER": self._redis.url}
        with Worker(env, self.folder / "worker.log", processes) as worker:
            wait_for(Broker(self._redis.url).workers, "the worker")
            self.etnam("run", deck_study(self.folder, 200), "--store", self.new_store(), on_workers=True)
            yield
            worker.process.terminate()
            worker.process.wait()

    @contextmanager
    def relay(self) -> Iterator[Relay]:
        """Commands and workers that start meanwhile reach S3 through it."""
        with Relay(self._s3.port) as relay:
            self._endpoint = relay.endpoint
            yield relay
            self._endpoint = None

    @contextmanager
    def busy_with(self, plan: StudyPlan, copies: int) -> Iterator[list[str]]:
        """The stores of so many studies, which are cancelled at the end."""
        broker, stores = Broker(self._redis.url), [open_store(self.new_store()) for _ in range(copies)]
        for store in stores:
            make_current(store, plan.study, plan.model)
        for store in stores:
            hand_over(broker, store, plan.study, click.echo)
        yield [store.url for store in stores]
        for store in stores:
            cancel(store, plan.study.id)
        wait_for(lambda: not any(list(store.keys("record/leases/")) for store in stores), "the studies to stop", 30)

    def requests_a_second(self, seconds: float) -> float:
        before = self._s3.requests()
        time.sleep(seconds)
        return (self._s3.requests() - before) / seconds

    def best_run(self, study: Path, repeats: int, *options: object) -> Cost:
        """On local processes and a folder when there are `options`, else on the workers and S3."""
        stores = [self.new_store(local=bool(options)) for _ in range(repeats)]
        cost, url = min(
            (self.etnam("run", study, "--store", url, *options, on_workers=not options), url) for url in stores
        )
        commits = list(read_commits(open_store(url)))
        return cost._replace(solving=max(each.at for each in commits) - min(each.at - each.elapsed for each in commits))


def deck_study(folder: Path, runs: int) -> Path:
    """Small changes, so that the solves are short and hide little of what the runner and the store cost."""
    path = folder / f"deck-{runs}.toml"
    path.write_text(
        f"model = '{SAMPLE}'\n"
        '[factors.stock]\nchange = "resources.inventory"\n'
        f"scale = {{ from = 1.0, to = 1.25, steps = {runs // 10} }}\n"
        '[factors.room]\nchange = "links.capacity"\nscale = { from = 1.0, to = 1.05, steps = 10 }\n'
    )
    return path


def long_study(folder: Path, model: Path) -> StudyPlan:
    """Far more than there is time for, in blocks of 32 runs that all take about as long."""
    path = folder / "long.toml"
    path.write_text(
        f"model = '{model}'\n[run]\ntables = []\n"
        '[factors.room]\nchange = "links.capacity"\nscale = { from = 0.8, to = 0.801, steps = 8192 }\n'
    )
    return plan_study(path)


def runs_a_second(stores: list[str]) -> float:
    commits = [commit for url in stores for commit in read_commits(open_store(url))]
    seconds = max(each.at for each in commits) - min(each.at - each.elapsed for each in commits)
    return sum(len(each.rows) for each in commits) / seconds


def row(what: str, figure: str, target: str = "", met: bool = True) -> tuple[str, str, str]:
    return what, figure, target + ("" if met else ": **missed**")


def sweep(stack: Stack, study: Path, repeats: int) -> Rows:
    with stack.worker(1):
        one = stack.best_run(study, repeats)
    with stack.worker(2):
        two = stack.best_run(study, repeats)
    local = stack.best_run(study, repeats, "--jobs", 2)
    yield row(f"{study.stem}: 1 worker process, S3", f"{one.seconds:.1f} s")
    yield row(f"{study.stem}: 2 worker processes, S3", f"{two.seconds:.1f} s")
    yield row(f"{study.stem}: 2 local processes, folder", f"{local.seconds:.1f} s")
    speedup, overhead = one.seconds / two.seconds, two.seconds / local.seconds
    yield row("speed of two worker processes over one", f"{speedup:.2f}", "1.7 or more", speedup >= 1.7)
    yield row("the same without planning and combining", f"{one.solving / two.solving:.2f}")
    yield row("time of Celery and S3 over local", f"{overhead:.2f}", "1.25 or less", overhead <= 1.25)


def scale(stack: Stack, runs: int) -> Rows:
    costs = {}
    with stack.worker(2):
        for size in (runs // 10, runs):
            study, store = deck_study(stack.folder, size), stack.new_store()
            cost = costs[size] = stack.etnam("run", study, "--store", store, on_workers=True)
            yield row(f"{size:,} runs: 2 worker processes, S3", f"{cost.seconds:.1f} s")
            yield row(f"{size:,} runs: store requests a run", f"{cost.requests / size:.3f}")
    plan = stack.etnam("plan", study, "--store", stack.new_store())
    status, combine = stack.etnam("status", store), stack.etnam("collect", store)
    growth, requests = cost.seconds / costs[runs // 10].seconds, cost.requests / costs[runs // 10].requests / 10
    yield row(f"{runs:,} runs: plan", f"{plan.seconds:.1f} s", "under 10 s", plan.seconds < 10)
    yield row(f"{runs:,} runs: status", f"{status.seconds:.1f} s", "under 5 s", status.seconds < 5)
    memory = f"{combine.seconds:.1f} s, {combine.mebibytes:.0f} MiB"
    yield row(f"{runs:,} runs: combine", memory, "under 1 GiB", combine.mebibytes < 1024)
    yield row("time of the larger study over the smaller", f"{growth:.1f}", "12 or less", growth <= 12)
    yield row("requests a run, larger over smaller", f"{requests:.2f}", "1.1 or less", requests <= 1.1)


def sharing(stack: Stack, long: StudyPlan, seconds: float = 10) -> Rows:
    """Three long studies get `seconds` each in turn, then as long together. What the small one takes is their loss."""
    small = stack.folder / "small.toml"
    small.write_text(
        f"model = '{SAMPLE}'\n"
        '[factors.room]\nchange = "links.capacity"\nscale = { from = 1.0, to = 1.05, steps = 6 }\n'
    )
    with stack.worker(2):
        alone = stack.best_run(small, 1).seconds
        rates = []
        for _ in range(3):
            with stack.busy_with(long, 1) as one:
                time.sleep(seconds)
            rates.append(runs_a_second(one))
        with stack.busy_with(long, 3) as three:
            time.sleep(seconds)
            behind = stack.best_run(small, 1).seconds
            time.sleep(max(2 * seconds - behind, 0))
    in_turn, at_once = sum(rates) / 3, runs_a_second(three)
    limit, loss = 2 * alone + 15, 1 - at_once / in_turn
    yield row("six runs alone", f"{alone:.1f} s")
    yield row("six runs behind three long studies", f"{behind:.1f} s", f"{limit:.1f} s or less", behind <= limit)
    yield row("runs a second: long ones in turn, at once", f"{in_turn:.2f}, {at_once:.2f}")
    yield row("throughput that the long ones lose", f"{loss:.1%}", "under 10%", loss < 0.1)


def latency(stack: Stack, study: Path, long: StudyPlan, repeats: int) -> Rows:
    with stack.relay() as relay, stack.worker(2):
        near = stack.best_run(study, repeats)
        relay.delay = 0.04
        far = stack.best_run(study, repeats)
        with stack.busy_with(long, 1):
            time.sleep(3)
            rate = stack.requests_a_second(15)
    for name, cost in (("no delay", near), ("40 ms a request", far)):
        yield row(f"{study.stem}: {name}", f"{cost.seconds:.1f} s, {cost.requests} requests")
    ratio = far.seconds / near.seconds
    yield row("time with the delay over without", f"{ratio:.2f}", "1.3 or less", ratio <= 1.3)
    yield row("the same without planning and combining", f"{far.solving / near.solving:.2f}")
    yield row("requests a second: long study, 2 processes", f"{rate:.1f}")


def measure(parts: Sequence[str], cases: Path, runs: int = _RUNS, repeats: int = _REPEATS) -> Rows:
    yield "what", "figure", "target"
    study, model = cases / "studies/sweep-1000.toml", cases / "theater/large"
    with Redis() as redis, S3() as s3, tempfile.TemporaryDirectory() as folder:
        s3.adopt()
        stack = Stack(redis, s3, Path(folder))
        if "sweep" in parts:
            yield from sweep(stack, study, repeats)
        if "scale" in parts:
            yield from scale(stack, runs // 100 * 100)
        if "sharing" in parts:
            yield from sharing(stack, long_study(stack.folder, model))
        if "latency" in parts:
            yield from latency(stack, study, long_study(stack.folder, model), repeats)


@click.command()
@cases_option
@click.option("--runs", type=click.IntRange(200), default=_RUNS, show_default=True, help="Of the larger deck study.")
@click.option("--repeats", type=click.IntRange(1), default=_REPEATS, show_default=True, help="The fastest counts.")
@click.option("--only", type=click.Choice(PARTS))
def main(cases: Path, runs: int, repeats: int, only: str | None) -> None:
    """Times whole commands, from the study file to combined results. Redis and S3 run here and share the cores."""
    print_table("workers", measure([only] if only else PARTS, cases, runs, repeats))


if __name__ == "__main__":
    main()
