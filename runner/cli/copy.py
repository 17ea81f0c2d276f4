"""`etnam copy`."""

import click

from ..results.combine import combine
from ..store import open_store
from ..store.record import copy_store, is_searching, is_unfinished_search
from ._printing import say, say_counts
from ._quoting import quoted


@click.command("copy")
@click.argument("source")
@click.argument("target")
def command(source: str, target: str) -> None:
    """Copy the study in the store SOURCE, with its finished runs and checkpoints, to the store TARGET.

    Either may be a folder or s3://bucket/prefix. Runs that TARGET has already are kept.
    """
    origin, opened = open_store(source), open_store(target)
    study = copy_store(origin, opened)
    counts = combine(opened).counts()
    if is_searching(study):
        say(f"{study.name}: a search for projects that has not ended")
    else:
        say_counts(study.name, counts)
    say(f"Copied to {target}")
    if counts["pending"] or is_unfinished_search(study):
        say(f"To go on: etnam resume {quoted(target)}")
