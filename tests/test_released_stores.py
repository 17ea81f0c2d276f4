"""Stores that release 0.1.0 left half done. Mend the code, never these files.

`half-done` has finished runs, one with a checkpoint, one paused at a limit since lifted, and one not begun.
`labels` has labels named vehicle_toll, shared_limits, shortfall_penalty and flow_value. Read as columns with those
meanings, they would change the answers or be refused.
"""

import json
import shutil

import pytest
from pytest import approx

import etnam_core
from runner.store import open_store
from runner.store.record.batches import Batch
from runner.store.record.commits import read_commits
from runner.store.record.studies import load_study, pointer
from tests.support.cases import DATA
from tests.support.pages import report, text_of
from tests.support.studies import column, etnam, rows, run_here, solve_here


@pytest.fixture
def release(tmp_path):
    return shutil.copytree(DATA / "released" / "0.1.0", tmp_path / "release")


def expected(folder):
    return json.loads((folder / "expected.json").read_text())


def list_labels(release):
    """What the user of the `labels` model must do for its folder to be read as before."""
    labels = ["vehicle_toll", "links.shared_limits", "shortfall_penalty", "flow_value"]
    (release / "labels/model/model.toml").write_text(f"labels = {labels}")


def resume_here(url):
    """Finish the study from what the store holds alone. Gives the ids of the runs that were solved."""
    store = open_store(url)
    return solve_here(store, load_study(store, pointer(store)))


def assert_rows(found, wanted):
    """Later versions may add columns."""
    assert len(found) == len(wanted)
    for row, old in zip(found, wanted, strict=True):
        numbers = {name: approx(value, rel=1e-7, abs=1e-9) for name, value in old.items() if isinstance(value, float)}
        assert {name: row[name] for name in old} == old | numbers


def assert_taken_up(folder):
    pinned, runs = expected(folder), {run["run_id"]: run for run in rows(folder / "store")}
    assert_rows(list(runs.values()), pinned["runs"])
    assert {run_id: runs[run_id]["seconds"] for run_id in pinned["finished"]} == pinned["finished"]
    resumed = {run_id: run["resumed_from"] for run_id, run in runs.items() if run["resumed_from"] is not None}
    assert resumed == pinned["paused"] | pinned["checkpoints"]
    assert not list(folder.glob("store/record/checkpoints/*"))


def test_a_half_done_store_is_finished_without_solving_a_finished_run_again(release):
    folder = release / "half-done"
    pinned = expected(folder)
    missing = [run["run_id"] for run in pinned["runs"] if run["run_id"] not in pinned["finished"]]
    assert resume_here(folder / "store") == missing
    assert_taken_up(folder)


def test_a_store_gets_this_format_once_it_is_solved_in_and_not_by_being_read(release):
    store = release / "half-done/store"
    for command, format in (("status", 1), ("resume", 2)):
        etnam(command, store)
        assert json.loads((store / "etnam-store.json").read_text()) == {"format": format}
    assert_taken_up(release / "half-done")


def test_running_the_study_file_again_finishes_a_half_done_store(release):
    folder = release / "half-done"
    done = etnam("run", folder / "study.toml", "--store", folder / "store", "--jobs", 1)
    assert done.exit_code == 0 and "Solved 3 in" in done.stdout
    assert_taken_up(folder)


@pytest.mark.parametrize(("url", "model"), [("store", "."), ("half-done/store", "."), ("labels/store", "labels")])
def test_every_basis_in_a_store_starts_a_solve(release, url, model):
    list_labels(release)
    store, model = open_store(release / url), etnam_core.read_model(release / model / "model")
    saved = [store.get(key) for folder in ("starts", "checkpoints") for key in store.keys(f"record/{folder}/")]
    for commit in read_commits(store):
        saved += map(Batch(store, commit.batch).basis, range(len(commit.rows)))
    bases = [etnam_core.Basis.from_bytes(data) for data in saved if data]
    assert len(bases) >= 4
    optimum = etnam_core.solve(model).objective_value
    assert [etnam_core.solve(model, basis).objective_value for basis in bases] == approx([optimum] * len(bases))


def test_a_stored_label_with_the_name_of_a_later_column_stays_a_label(release):
    store, pinned = release / "labels" / "store", expected(release / "labels")
    runs = pinned["tables"]["runs"]
    assert resume_here(store) == [run["run_id"] for run in runs if run["run_id"] not in pinned["finished"]]
    assert column(store, "objective_value") == approx([run["objective_value"] for run in runs], rel=1e-7)
    # Many plans carry the most flow, so those runs' other numbers may differ.
    unique = {run["run_id"] for run in runs if run["objective"] != "max-flow"}
    for name, table in pinned["tables"].items():
        assert_rows(*([row for row in each if row["run_id"] in unique] for each in (rows(store, name), table)))


def test_the_study_file_finishes_that_store_once_the_model_lists_its_labels(release):
    folder, pinned = release / "labels", expected(release / "labels")
    refused = etnam("run", folder / "study.toml", "--store", folder / "store")
    assert refused.exit_code == 2 and "list links.vehicle_toll under labels in model.toml" in refused.stderr
    list_labels(release)
    runs = pinned["tables"]["runs"]
    missing = [run["run_id"] for run in runs if run["run_id"] not in pinned["finished"]]
    assert run_here(folder / "study.toml", folder / "store") == missing
    assert column(folder / "store", "objective_value") == approx([run["objective_value"] for run in runs], rel=1e-7)
    text = text_of(report(folder))
    assert not any(words in text for words in ("valued tons", "shortfall penalties", "shared limit"))
