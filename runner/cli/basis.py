"""`etnam basis`."""

from pathlib import Path

import click

from etnam_core.errors import InputError
from runner.cli.studies import say
from runner.record.batches import Batch
from runner.record.ledger import Ledger
from runner.record.studies import load_study
from runner.store import open_store


@click.command("basis")
@click.argument("store")
@click.argument("run")
@click.option("--out", type=click.Path(dir_okay=False, path_type=Path), metavar="F", help="[default: RUN_ID.basis]")
def command(store: str, run: str, out: Path | None) -> None:
    """Save the final basis of RUN, for `etnam solve --restart`. RUN is a run id or the start of one."""
    opened = open_store(store)
    ledger = Ledger.read(opened, load_study(opened))
    found = [run_id for run_id in ledger.study.run_ids if run_id.startswith(run)]
    if len(found) != 1:
        raise InputError.at(store, f"{len(found) or 'no'} run ids begin with {run!r}; the runs table lists them")
    entry = ledger.finished.get(found[0]) or ledger.paused.get(found[0])
    basis = Batch(opened, entry.commit.batch).basis(entry.place) if entry else None
    if basis is None:
        raise InputError.at(store, f"run {found[0]} has no basis, since it is {ledger.status(found[0])}")
    out = out or Path(f"{found[0]}.basis")
    out.write_bytes(basis)
    say(f"Saved the basis of run {found[0]} to {out}")
