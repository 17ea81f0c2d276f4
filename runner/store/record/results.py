"""Which files in a store's `results/` are etnam's. Users keep their own work there too."""

from collections.abc import Collection, Mapping
from contextlib import nullcontext
from pathlib import Path

from etnam_core.files import STORE_RECORD, is_own, record_line, refuse_to_replace

from .. import Store


def result_key(table: str) -> str:
    return f"results/{table}.parquet"


def own_results(store: Store, tables: Collection[str], to_write: Collection[str] = ()) -> list[str]:
    """The keys of etnam's files of these tables, in any format, which may be deleted.

    Raises InputError if a file of the user's has the key of one of the tables `to_write`.
    """
    needed = set(map(result_key, to_write))
    stems = {f"results/{table}" for table in tables}
    found = [key for key in store.keys("results/") if key in needed or key.rpartition(".")[0] in stems]
    if not found:
        return []
    from etnam_core.convert.export import is_earlier_table

    record, own, others = store.get(STORE_RECORD) or b"", [], []
    with store.scratch() if store.distant else nullcontext(store.url) as folder:
        for key in found:
            path = Path(folder, Path(key).name if store.distant else key)
            if store.distant:
                store.get_file(key, path)
            # An earlier release may still work on the store, and leaves the record as it is.
            if is_own(path, record) or (not path.is_symlink() and is_earlier_table(path)):
                own.append(key)
            elif key in needed and path.exists():
                others.append(f"{store.url}/{key}")
    refuse_to_replace(others)
    return [key for key in own if key.rpartition(".")[0] in stems]


def record_with(store: Store, files: Mapping[str, Path]) -> bytes:
    """What the record must be before these files, by key, are put in `results/`."""
    record = store.get(STORE_RECORD) or b""
    lines = (record_line(key.removeprefix("results/"), path) for key, path in files.items())
    return record + b"".join(line for line in lines if line not in record)
