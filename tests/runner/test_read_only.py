"""The commands that an analyst with no right to write can use."""

import shutil

import pyarrow.parquet as pq
import pytest

from runner.store import StoreError, open_store
from runner.store.record import load_study
from tests.support.cases import DATA
from tests.support.datasets import contents, read_data_set
from tests.support.studies import bridge, etnam, run_here, solve_here, stored, write_study


def test_read_only_keys_are_enough(s3, s3_url, tmp_path, monkeypatch):
    study = write_study(tmp_path / "mine", bridge("[0, 10]"))
    run_ids = run_here(study, s3_url)
    stored(study, f"{s3_url}/begun")
    for name, value in s3.reader_keys.items():
        monkeypatch.setenv(name, value)
    with pytest.raises(StoreError):
        open_store(s3_url).put("mine", b"")
    monkeypatch.chdir(tmp_path)
    for command, *rest in (
        ["collect", "--out", "tables"],
        ["publish", "--to", "bi"],
        ["report", "--out", "page.html"],
        ["compare", *run_ids],
        ["status"],
    ):
        done = etnam(command, s3_url, *rest)
        assert (done.exit_code, done.stderr) == (0, ""), command
    assert pq.read_table("tables/runs.parquet")["cost"].to_pylist() == [75, 45]
    assert read_data_set("bi")["runs"]["cost"].to_pylist() == [75, 45]
    done = etnam("collect", f"{s3_url}/begun", "--out", "tables")
    assert done.exit_code == 0 and "left as they are" in done.stderr and "lack 2 unfinished runs" in done.stderr


def test_results_of_the_first_release_come_out_as_if_combined_anew_and_the_store_is_untouched(tmp_path):
    store, out = shutil.copytree(DATA / "released/0.1.0/store", tmp_path / "store"), tmp_path / "out"
    solve_here(open_store(store), load_study(open_store(store)))  # two of its runs are outdated
    anew = {file.name: file.read_bytes() for file in store.glob("results/*")}
    limits = store / "results/constraints.parquet"
    pq.write_table(pq.read_table(limits).select(range(8)), limits)  # as that release wrote it
    before = contents(store)
    assert etnam("collect", store, "--out", out).exit_code == 0
    assert {file.name: file.read_bytes() for file in out.glob("*.parquet")} == anew and contents(store) == before
    assert "price_above" in pq.read_schema(out / "constraints.parquet").names
