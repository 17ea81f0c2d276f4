"""`etnam collect`."""

from pathlib import Path

import click

from runner.cli._targets import check_out
from runner.cli.studies import note, say, store_argument, tally
from runner.combine import combined
from runner.export import FORMATS, copy_tables
from runner.store import open_store
from runner.terminal import counted


@click.command("collect")
@store_argument
@click.option("--out", type=click.Path(file_okay=False, path_type=Path), metavar="DIR", help="Also write them here.")
@click.option("--format", type=click.Choice(FORMATS), default="parquet", show_default=True, help="Of the files in DIR.")
def command(store: str, out: Path | None, format: str) -> None:
    """Combine the runs finished so far into STORE/results. The others are listed as pending."""
    opened = open_store(store)
    if out is not None:
        check_out(out, format)
    if out is None and format != "parquet":
        if opened.distant:
            raise click.UsageError(f"--format {format} needs --out DIR, since this store is not a folder")
        out = Path(opened.url, "results")
    with combined(opened) as (ledger, files):
        if out is not None:
            copy_tables(files, out, format)
    counts = ledger.counts()
    say(f"{ledger.study.name}: {counted(len(ledger.study.run_ids), 'run')}, {tally(counts)}")
    say(f"Results: {out or store.rstrip('/') + '/results'} ({counted(len(files), 'table')})")
    if counts[ledger.unfinished]:
        note(f"warning: the results lack {counted(counts[ledger.unfinished], 'unfinished run')}")
