"""What must be true of the stores and the data set, whatever went wrong."""

import json
from collections import Counter
from collections.abc import Mapping
from itertools import accumulate

import click
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from runner.store import Store
from runner.store.record import Batch, load_model, load_study, read_commits
from tests.support.datasets import read_data_set

Tables = Mapping[str, pa.Table]


def check_manifest(data_set: Store) -> None:
    manifest = json.loads(data_set.get("manifest.json") or b"")
    found = {(key, size) for key, size, _ in data_set.objects(f"{manifest['copy']}/")}
    if found != {(table["path"], table["bytes"]) for table in manifest["tables"].values()}:
        raise click.ClickException(f"{manifest['copy']} is not as the manifest says")


def check_store(store: Store) -> None:
    """Each of these raises an error for an object that is missing or damaged."""
    load_model(store, load_study(store))
    for commit in read_commits(store):
        Batch(store, commit.batch)


def check_results(store: Store) -> None:
    """`results/` has no run that the current study lacks."""
    own = set(load_study(store).run_ids)
    for key in store.keys("results/"):
        table = pq.read_table(pa.BufferReader(store.get(key) or b""))
        if "run_id" in table.column_names and not set(table["run_id"].to_pylist()) <= own:
            raise click.ClickException(f"{store.url}/{key} is of a study that was replaced")


def check_data_set(url: str, results: Mapping[str, Tables]) -> int:
    """Every run that it calls optimal has just the rows of its store's final `results`. Return how many there are."""
    tables, total = read_data_set(url), 0
    for study in tables["studies"].to_pylist():
        own = {
            name: table.filter(pc.field("study") == study["study"])
            for name, table in tables.items()
            if name != "columns"
        }
        finished = pc.field("run_id").isin(own["runs"].filter(pc.field("status") == "optimal")["run_id"])
        own["runs"] = own["runs"].filter(finished)
        for name, final in results[study["store"]].items():
            columns = [column for column in final.column_names if column != "study"]
            if name != "effects" and own[name].select(columns) != final.filter(finished).select(columns):
                raise click.ClickException(f"the published {name} of {study['study']} differ from the store's")
        total += len(own["runs"])
    return total


def changed_runs(found: Tables, reference: Tables) -> set[str]:
    """The runs whose rows are not the same in both."""
    changed: set[str] = set()
    for name in reference.keys() - {"runs", "effects"}:
        mine, theirs = _by_run(found[name]), _by_run(reference[name])
        changed |= mine.keys() ^ theirs.keys()
        changed |= {run for run in mine.keys() & theirs.keys() if mine[run] != theirs[run]}
    return changed


def _by_run(table: pa.Table) -> dict[str, pa.Table]:
    sizes = Counter(table["run_id"].to_pylist())
    starts = accumulate(sizes.values(), initial=0)
    return {run_id: table.slice(start, size) for (run_id, size), start in zip(sizes.items(), starts, strict=False)}
