"""Reads single runs of a stored study, without the combined results or the other runs' batches."""

from collections.abc import Iterable

import pyarrow as pa

from .. import Store
from .batches import Batch
from .ledger import Entry


def read_tables(store: Store, entry: Entry, names: Iterable[str]) -> dict[str, pa.Table]:
    """Those of the named tables that were kept of this run."""
    kept = [name for name in names if entry.commit.has(name)]
    if not kept:
        return {}
    batch = Batch(store, entry.commit.batch)
    return {name: batch.table(name).slice(*batch.span(name, entry.place, entry.place + 1)) for name in kept}
