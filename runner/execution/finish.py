"""Takes a stored study to its combined results on this machine."""

from collections.abc import Callable, Mapping

from etnam_core.machine import usable_cores

from ..store import Store, StoreError
from ..store.record import Ledger, ReplacedError
from ..study import Study
from .local import LocalProcesses, execute_locally

_MOST_PASSES = 3


def finish(
    store: Store,
    study: Study,
    jobs: int | None,
    on_finished: Callable[[Mapping[str, str]], None] = lambda _: None,
    processes: LocalProcesses | None = None,
) -> tuple[Ledger, int]:
    """Return the final ledger and the number of runs that were missing. `on_finished` may hear of a run twice."""
    from ..results.combine import combine

    ledger = Ledger.read(store, study)
    missing: set[str] = set()
    # Combining can find a batch damaged, which leaves its runs to be solved again.
    for _ in range(_MOST_PASSES):
        on_finished({run_id: entry.row["status"] for run_id, entry in ledger.finished.items()})
        missing.update(run_id for run_id in study.run_ids if run_id not in ledger.finished)
        blocks = ledger.unfinished_blocks()
        del ledger  # a large one is not worth holding while another is read
        if blocks and processes:
            processes.execute(study, blocks, on_finished)
        elif blocks:
            execute_locally(store, study, blocks, jobs or usable_cores(), on_finished)
        ledger = combine(store)
        if ledger.study.id != study.id:
            raise ReplacedError(store)
        if not ledger.unfinished_blocks():
            return ledger, len(missing)
    raise StoreError(f"{store.url}: results keep being lost or damaged after they are written; check the disk")
