"""The real code of release 0.1.0, taken from git, beside this one's on one broker and store."""

import subprocess
import sys

import duckdb
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from deploy.servers import Redis, wait_for
from runner.results import combine
from runner.store import open_store
from tests.support.cases import ROOT
from tests.support.clustered import await_results, etnam, results, status_of, write_study
from tests.support.fleet import Fleet

COMMIT = "a5741ff"
# Small parts too are joined without being decoded, which is where a column too many would corrupt a table.
CLIENT = "import runner.combine as c; c.FEWEST_COPIED_ROWS = 1; from runner.cli import main; main()"


@pytest.fixture
def release(tmp_path):
    archive = subprocess.run(
        ["git", "archive", COMMIT, "etnam_core", "runner", "workers"], cwd=ROOT, capture_output=True
    )
    if archive.returncode:
        pytest.skip(f"git lacks the commit {COMMIT}")
    (tmp_path / "release").mkdir()
    subprocess.run(["tar", "x"], cwd=tmp_path / "release", input=archive.stdout, check=True)
    return tmp_path / "release"


def test_old_and_new_workers_share_an_old_clients_study_and_either_release_combines_it(
    release, s3, reference, run_ids, tmp_path, monkeypatch
):
    study, store = write_study(tmp_path, runs=8), tmp_path / "store"
    with Redis() as redis, Fleet(redis, s3, tmp_path) as fleet:
        # The model is solved sooner than the old solver is compiled.
        old = {"PYTHONPATH": str(release), "NUMBA_DISABLE_JIT": "1"}

        def old_etnam(*words):
            subprocess.run([sys.executable, "-P", "-c", CLIENT, *words], env=fleet.env | old, check=True)

        fleet.set(f"run-{run_ids[0]}", "hold")
        fleet.add()
        old_etnam("submit", study, "--store", store)
        fleet.await_event("held", run_ids[0])
        old_worker = fleet.add(command=[sys.executable, "-P", "-c", "from workers.cli import main; main()"], **old)
        wait_for(lambda: status_of(store)["counts"]["optimal"] >= 2, "the old worker to solve a block")
        fleet.lift(f"run-{run_ids[0]}")
        by_workers = await_results(store)

        etnam("submit", study, "--store", tmp_path / "newer", "--broker", redis.url)
        said = "newer: the study was written by another version of etnam; upgrade etnam"
        wait_for(lambda: said in old_worker.log(), "the old worker to say why it leaves the study alone")
        await_results(tmp_path / "newer")

        old_etnam("collect", store)
        by_old_client = results(store)
        footer = pq.read_metadata(store / "results/constraints.parquet")
        assert {footer.row_group(group).num_columns for group in range(footer.num_row_groups)} == {footer.num_columns}
        assert "a fault in etnam" not in fleet.logs()
    monkeypatch.setattr(combine, "FEWEST_COPIED_ROWS", 1)
    combine.combine(open_store(store))
    by_new = results(store)

    limits = by_new["constraints"]
    assert 0 < limits["worked_out"].null_count < len(limits)  # each release solved some
    assert pa.table(duckdb.read_parquet(str(store / "results/constraints.parquet"))).equals(limits)
    assert by_old_client["constraints"].num_columns < limits.num_columns
    for found in (by_workers, by_old_client):
        assert found["runs"]["objective_value"].to_pylist() == pytest.approx(
            reference["runs"]["objective_value"].to_pylist()[:8]
        )
        for name in found.keys() - {"runs", "effects"}:
            assert found[name].equals(by_new[name].select(found[name].column_names)), name
