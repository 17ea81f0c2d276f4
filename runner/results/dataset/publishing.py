"""From stores to a published data set."""

import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path

from etnam_core.convert.export import write_parquet
from etnam_core.errors import InputError, Problem

from ...release import release
from ...store import open_store
from ...store.record import load_study
from ...study import result_names
from .destination import Destination
from .extracts import TABLE_ORDER, Extract, extract
from .meanings import columns_table
from .stacking import kept_studies, stack
from .studies import distinct_names, studies_table

Address = str | os.PathLike[str]


@dataclass(frozen=True)
class Published:
    """`counts` has each study's number of runs of each status, under its name in the data set."""

    copy: str  # the address of the tables that never change
    tables: tuple[str, ...]
    counts: Mapping[str, Mapping[str, int]]
    pruned: int  # how many old copies were deleted
    warnings: tuple[Problem, ...]


def publish_studies(
    stores: Address | Iterable[Address], to: Address, *, keep: int | None = None, replace: bool = False
) -> Published:
    """Write the stores' current studies as one data set to a folder or a bucket. The stores are only read.

    The data set's other studies stay, unless `replace` is true. With `keep`, only that many copies remain, this one
    included.
    """
    addresses = [stores] if isinstance(stores, str | os.PathLike) else stores
    sources = list({store.url: store for store in (open_store(url, read_only=True) for url in addresses)}.values())
    if not sources:
        raise InputError.at("stores", "give at least one store")
    if keep is not None and keep < 1:
        raise InputError.at("keep", "give 1 or more; the newest copy is always kept")
    for store in sources:
        load_study(store)  # so that a mistyped store is refused before anything is written
    destination = Destination(open_store(to))
    destination.check(TABLE_ORDER)
    # The stores are read only once it is this command's turn, or an older view could replace a newer one.
    with destination.turn(), destination.store.scratch() as scratch:
        extracts = [] if replace else kept_studies(destination, (one.url for one in sources), Path(scratch, "kept"))
        extracts += [extract(store, Path(scratch, str(number))) for number, store in enumerate(sources)]
        names = distinct_names([(one.name, one.store) for one in extracts])
        studies = dict(zip(names, extracts, strict=True))
        now = datetime.now(UTC).replace(microsecond=0)
        files = _write_tables(studies, Path(scratch), now)
        about = {"published_at": now.isoformat(), "etnam_version": release(), "studies": names}
        copy, pruned = destination.replace(files, about, keep)
    warnings = dict.fromkeys(warning for one in extracts for warning in one.warnings)
    return Published(copy, tuple(files), {name: one.counts for name, one in studies.items()}, pruned, tuple(warnings))


def _write_tables(studies: Mapping[str, Extract], folder: Path, now: datetime) -> dict[str, Path]:
    files = {table: folder / table for table in TABLE_ORDER}
    factors = {factor.casefold() for one in studies.values() for factor in one.factors}
    for table in files.keys() - {"studies", "columns"}:
        stack(table, studies, result_names(factors), files[table])
    write_parquet(studies_table(studies, now, release()), files["studies"])
    write_parquet(columns_table(files, factors), files["columns"])
    return files
