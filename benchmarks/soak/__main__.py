"""The soak test's command."""

import os
import tempfile
import time
from collections import Counter
from pathlib import Path

import click

from benchmarks.soak.checks import changed_runs, check_data_set, check_store
from benchmarks.soak.faults import LEASE_SECONDS, WORKERS, Machines, Tasks, Users
from benchmarks.soak.schedule import draw, inject
from deploy.servers import S3, Redis
from runner.store import open_store
from tests.support import studies as small
from tests.support.clustered import checked_runs, etnam, results, write_study
from tests.support.fleet import Fleet


def write_studies(folder: Path, count: int, runs: int) -> list[Path]:
    """They have one name and different answers. Attempts are many, since chance may kill one run again and again."""
    files = [
        write_study(folder / str(number), runs, checkpoint_seconds=0.2, max_attempts=10) for number in range(count)
    ]
    for number, file in enumerate(files):
        file.write_text(f'{file.read_text()}[[edits]]\nchange = "demands.amount"\nscale = {1 - number / 100}\n')
        etnam("run", file, "--store", file.with_name("undisturbed"))
    return files


@click.command()
@click.option("--studies", "count", type=click.IntRange(1, 20), default=3, show_default=True)
@click.option("--runs", type=click.IntRange(100), default=600, show_default=True, help="Of each study.")
@click.option("--faults", type=click.IntRange(30), default=1000, show_default=True)
@click.option("--seed", type=int, default=1, show_default=True)
def main(count: int, runs: int, faults: int, seed: int) -> None:
    """Exits with 0 only if every run has its undisturbed value, and the stores and the data set are whole."""
    with Redis() as redis, S3() as s3, tempfile.TemporaryDirectory() as scratch:
        s3.adopt()
        folder, data_set = Path(scratch), f"s3://{s3.bucket}/data-set"
        studies = {f"s3://{s3.bucket}/soak-{file.parent.name}": file for file in write_studies(folder, count, runs)}
        references = {store: results(file.with_name("undisturbed")) for store, file in studies.items()}
        small.run_here(small.write_study(folder / "small", small.bridge("[1, 2, 3, 4]")), folder / "earlier")
        os.environ.update(ETNAM_BROKER=redis.url, ETNAM_LEASE_SECONDS=str(LEASE_SECONDS))
        began = time.monotonic()
        with Fleet(redis, s3, folder, LEASE_SECONDS) as fleet:
            fleet.set("pace", 0.3)
            fleet.top_up(WORKERS)
            for store, file in studies.items():
                etnam("submit", file, "--store", store)
            machines = Machines(fleet, seed)
            users = Users(studies, data_set, open_store(folder / "earlier"), machines, seed)
            plan = draw([machines, Tasks(fleet, seed), users], faults - 1, seed)
            try:
                seconds = inject(fleet, studies, count * runs, plan)
                rows = [row for store in studies for row in checked_runs(store, references[store])]
            except BaseException:
                click.echo(fleet.logs(), err=True)
                raise
            solves = sum(len(fleet.events("answered", row["run_id"])) for row in rows)
        click.echo(
            f"seed {seed}: {faults:,} faults in {time.monotonic() - began:.0f} s, the last for a combining worker"
        )
        for kind, times in sorted(Counter(kind for kinds in plan.values() for kind in kinds).items()):
            click.echo(f"  {kind}: {times} in {seconds[kind]:.0f} s")
        click.echo(f"killed midway: {users.killed['prune']} of prune, {users.killed['publish']} of publish")
        click.echo(f"collects that another study overtook: {users.overtaken}")
        found = {store: results(store) for store in studies}
        if users.published:
            click.echo(
                f"runs in the data set that the faults left, as in the stores: {check_data_set(data_set, found):,}"
            )
        for store in studies:
            check_store(open_store(store))
            etnam("prune", store, "--yes")
        # From the batches, so it also shows that pruning has left them all.
        etnam("publish", *studies, "--to", data_set, "--keep", 1)
        if check_data_set(data_set, found) != len(rows):
            raise click.ClickException("the last data set lacks runs")
    # A solve that goes on from a checkpoint, or makes a last attempt from nothing, takes another path to the optimum.
    excused = {row["run_id"] for row in rows if row["resumed_from"] is not None or row["attempts"] > 2}
    changed = set().union(*(changed_runs(found[store], references[store]) for store in studies))
    click.echo(f"{len(rows):,} runs, each once and with its undisturbed objective value, from {solves:,} solves")
    click.echo(f"resumed from a checkpoint: {sum(row['resumed_from'] is not None for row in rows)}")
    click.echo(f"charged an attempt: {sum(row['attempts'] > 1 for row in rows)}")
    click.echo(f"equal in every other table, row for row: {len(rows) - len(changed):,}")
    if changed - excused:
        raise click.ClickException(f"{len(changed - excused)} runs differ that were solved in one go")


if __name__ == "__main__":
    main()
