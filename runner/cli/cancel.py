"""`etnam cancel`."""

import click

from ..store import open_store
from ..store.record import Ledger, cancel, ending, is_searching, load_study
from ._options import store_argument
from ._printing import say, say_counts
from ._quoting import quoted


@click.command("cancel")
@store_argument
def command(store: str) -> None:
    """Stop the study in STORE, wherever it is running. Solves under way save a checkpoint."""
    opened = open_store(store)
    study = load_study(opened)
    # Workers go on until it is combined, also when only that is left and it keeps failing.
    unfinished = ending(opened, study.id) != "combined"
    if unfinished:
        cancel(opened, study.id)
    if is_searching(study):
        say(f"{study.name}: the search for projects is cancelled, and what it has found is kept")
    else:
        say_counts(study.name, Ledger.read(opened, study).counts())
    say(f"To go on: etnam resume {quoted(store)}" if unfinished else "Nothing is left to cancel.")
