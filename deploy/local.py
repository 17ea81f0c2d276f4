"""Runs a study through Redis, S3 and two workers, all as processes on this machine: `make cluster`."""

import signal
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path

import click

from deploy.processes import BIN, Worker
from deploy.servers import S3, Redis, wait_for
from runner.execution.cluster import Broker


@click.command()
@click.argument("study", type=click.Path(exists=True))
@click.option("--workers", type=click.IntRange(1), default=2, show_default=True)
@click.option("--out", type=click.Path(file_okay=False, path_type=Path), default="out/cluster", show_default=True)
def main(study: str, workers: int, out: Path) -> None:
    """Start the stack, run STUDY on it, copy the results and the workers' logs to --out, and remove the stack."""
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    out.mkdir(parents=True, exist_ok=True)
    with Redis(durable=True) as redis, S3() as s3, ExitStack() as started:
        env = {**s3.environment(), "ETNAM_BROKER": redis.url, "ETNAM_STORE": f"s3://{s3.bucket}/study"}
        for number in range(1, workers + 1):
            started.enter_context(Worker(env, out.absolute() / f"worker-{number}.log"))
        broker = Broker(redis.url)
        wait_for(lambda: len(broker.workers()) == workers, f"the workers, whose logs are in {out}")
        click.echo(f"Broker {broker.address.shown}, S3 at {s3.endpoint}, workers: {workers}", err=True)
        status = subprocess.run([BIN / "etnam", "run", study], env=env).returncode
        if status != 2:
            status = subprocess.run([BIN / "etnam", "collect", "--out", out], env=env).returncode or status
    sys.exit(status)


if __name__ == "__main__":
    main()
