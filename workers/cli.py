"""The `etnam-worker` command."""

import os

import click


@click.command("etnam-worker", context_settings={"help_option_names": ["-h", "--help"]})
@click.option("--broker", metavar="URL", envvar="ETNAM_BROKER", required=True, help="redis://… or rediss://…")
@click.option(
    "-c", "--concurrency", type=click.IntRange(1), metavar="N", help="Processes to solve with.  [default: one a core]"
)
@click.version_option(package_name="etnam")
def main(broker: str, concurrency: int | None) -> None:
    """Solve the studies that are submitted to the broker, until stopped.

    SIGTERM or Ctrl-C saves checkpoints, from which other workers go on. Other users of this machine can read a command
    line, so give a URL with a password as ETNAM_BROKER.
    """
    os.environ["CELERY_BROKER_URL"] = broker
    from workers.celery import app

    app.start(["--quiet", "worker", *([f"--concurrency={concurrency}"] if concurrency else [])])
