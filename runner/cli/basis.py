"""`etnam basis`."""

from pathlib import Path

import click

from etnam_core.errors import InputError
from etnam_core.racat.warm.basis import is_basis, write_basis

from ..results.targets import check_file
from ..store import open_store
from ..store.record import Batch, Ledger, load_study
from ..study import find_run
from ._options import store_argument
from ._printing import say


@click.command("basis")
@store_argument
@click.argument("run")
@click.option("--out", type=click.Path(path_type=Path), metavar="FILE", help="The file.  [default: RUN_ID.basis]")
def command(store: str, run: str, out: Path | None) -> None:
    """Save the final basis of RUN, for `etnam solve --restart`.

    RUN is a run id, the start of one, or levels such as wagons=60,bridge=closed.
    """
    opened = open_store(store)
    ledger = Ledger.read(opened, load_study(opened))
    run_id = ledger.study.run_ids[find_run(ledger.study, run, store)]
    entry = ledger.finished.get(run_id) or ledger.paused.get(run_id)
    basis = Batch(opened, entry.commit.batch).basis(entry.place) if entry else None
    if basis is None:
        raise InputError.at(store, f"run {run_id} has no basis, since it is {ledger.status(run_id)}")
    out = out or Path(f"{run_id}.basis")
    check_file("--out", out, is_basis)
    write_basis(out, basis)
    say(f"Saved the basis of run {run_id} to {out}")
