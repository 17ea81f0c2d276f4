"""The `etnam-worker` command."""

import os

import click


@click.command("etnam-worker", context_settings={"help_option_names": ["-h", "--help"]})
@click.option("--broker", metavar="URL", envvar="ETNAM_BROKER", required=True, help="redis://… or rediss://…")
@click.option(
    "-c", "--concurrency", type=click.IntRange(1), metavar="N", help="Processes to solve with.  [default: one a core]"
)
@click.option("--metrics-port", type=click.IntRange(1, 65535), metavar="N", help="Serve Prometheus metrics there.")
@click.option("--metrics-host", metavar="ADDRESS", help="The address to serve them on.  [default: 127.0.0.1]")
@click.option(
    "--log-format", type=click.Choice(["text", "json"]), default="text", help="json gives a line for each event."
)
@click.version_option(package_name="etnam")
def main(
    broker: str, concurrency: int | None, metrics_port: int | None, metrics_host: str | None, log_format: str
) -> None:
    """Solve the studies that are submitted to the broker, until stopped.

    SIGTERM or Ctrl-C saves checkpoints, from which other workers go on. Other users of this machine can read a command
    line, so give a URL with a password as ETNAM_BROKER.
    """
    if metrics_host and not metrics_port:
        raise click.UsageError("--metrics-host needs --metrics-port")
    os.environ["CELERY_BROKER_URL"] = broker
    from workers import metrics
    from workers.celery import app
    from workers.log import log_as_json, refuse_to_start

    if log_format == "json":
        log_as_json(broker)
    if metrics_port:
        try:
            metrics.serve(metrics_host or "127.0.0.1", metrics_port)
        except OSError as error:
            refuse_to_start(error)
    app.start(["--quiet", "worker", *([f"--concurrency={concurrency}"] if concurrency else [])])
