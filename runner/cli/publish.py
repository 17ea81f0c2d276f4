"""`etnam publish`."""

import click

from etnam_core.output.layout import counted

from ..results.dataset import publish_studies
from ._printing import say, say_counts, warn


@click.command("publish")
@click.argument("stores", nargs=-1, required=True, metavar="STORE...")
@click.option("--to", required=True, metavar="DEST", help="A folder or s3://bucket/prefix.")
@click.option(
    "--keep", type=click.IntRange(1), metavar="N", help="Delete all but the newest N copies.  [default: keep all]"
)
@click.option("--replace", is_flag=True, help="Drop the other studies that the data set holds.")
def command(stores: tuple[str, ...], to: str, keep: int | None, replace: bool) -> None:
    """Put the studies in these stores into one data set for BI tools. The stores are only read."""
    published = publish_studies(stores, to, keep=keep, replace=replace)
    warn(published.warnings)
    for name, counts in published.counts.items():
        say_counts(name, counts)
    say(f"Published: {to} ({counted(len(published.tables), 'table')})", f"This copy never changes: {published.copy}")
    if published.pruned:
        say(f"Old copies deleted: {published.pruned:,}")
