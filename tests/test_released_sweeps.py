"""Stores, searches and a data set of release 0.2.0. Mend the code, never these files.

In `sweep` and the searches named after it, that release scaled demands without the open amount, and tolls without the
tariff. `refused` is half done. Its model has a blank toll beside paid ones, a heading `cap.`, lanes with no `directed`
and a penalty in money under min-time, and one of its factors is called total_cost.
"""

import json
import shutil
from importlib.metadata import version

import pyarrow.parquet as pq
import pytest
from pytest import approx

import etnam as api
from runner.store import open_store
from runner.store.record import load_model, load_study
from tests.support.cases import DATA
from tests.support.studies import column, etnam, rows

# 100 of grain at 2 and 10 of fuel at 1 cross a bridge that takes 150. The rest goes by ferry at 9.
SWEPT = [210, 630, 130 * 2 + 20 + 70 * 9, 130 * 6 + 20 * 3 + 70 * 9]
STORES = ["store", *(f"{name}/store" for name in ("sweep", "refused", "search", "search-unfinished", "search-sweep"))]


@pytest.fixture
def release(tmp_path):
    return shutil.copytree(DATA / "released" / "0.2.0", tmp_path / "release")


def expected(folder):
    return json.loads((folder / "expected.json").read_text())


def test_every_store_is_collected_reported_and_published(release):
    stores = [release / name for name in STORES]
    for store in stores:
        assert etnam("status", store).exit_code == etnam("collect", store).exit_code == 0
        assert {"project_cost", "etnam_version", "weight"} <= rows(store)[0].keys()
        assert set(column(store, "etnam_version")) == {None}
        if "unfinished" not in str(store):
            assert etnam("report", store, "--out", release / "page.html").exit_code == 0
    assert etnam("publish", *stores, "--to", release / "new").exit_code == 0
    assert pq.read_table(release / "new/runs.parquet").num_rows == sum(len(rows(store)) for store in stores)
    assert all(pq.read_table(release / "new/columns.parquet")["description"].to_pylist())


def test_the_stored_model_is_whole(release):
    store = open_store(release / "store")
    model = load_model(store, load_study(store))
    assert (len(model.supplies), len(model.tariffs)) == (2, 1) and "*" in model.productivities["commodity"]
    assert len(model._lines.points) and not model.links["vehicle_toll"].any()
    assert api.solve(model).objective_value == approx(expected(release)["objective_value"])


def test_a_study_resumes_though_its_model_would_be_refused(release):
    store, finished = release / "refused/store", expected(release / "refused")["finished"]
    resumed = etnam("resume", store, "--jobs", 1)
    assert resumed.exit_code == 0 and "Solved 2 in" in resumed.stdout
    assert column(store, "run_id") == [run["run_id"] for run in finished]
    assert column(store, "objective_value") == approx([run["objective_value"] for run in finished])
    assert column(store, "total_cost") == [run["total_cost"] for run in finished]
    assert column(store, "etnam_version") == [None, None, version("etnam"), version("etnam")]
    assert etnam("report", store, "--out", release / "page.html").exit_code == 0


def test_no_outdated_number_is_read(release):
    store, standing = release / "sweep/store", [210, None, None, None]
    assert column(store, "cost") == [run["objective_value"] for run in expected(release / "sweep")["stored"]]
    assert api.open_results(store).tables["runs"]["cost"].to_pylist() == standing
    assert not json.loads(etnam("status", store, "--json").stdout)["combined"]
    collected = etnam("collect", store, "--out", release / "copy")
    assert "tariffs.toll follows links.toll, which it did not when the run was solved (2 runs)" in collected.stderr
    assert etnam("collect", store).exit_code == 0
    assert column(store, "cost") == pq.read_table(release / "copy/runs.parquet")["cost"].to_pylist() == standing
    assert "open_amount follows demands.amount" in column(store, "message")[2]
    assert len({row["run_id"] for row in rows(store, "demands")}) == 1


@pytest.mark.parametrize("command", ["run", "resume"])
def test_only_the_outdated_runs_are_solved_again(release, command):
    store = release / "sweep/store"
    arguments = [release / "sweep/study.toml", "--store", store] if command == "run" else [store]
    done = etnam(command, *arguments, "--jobs", 1)
    assert "Solved 3 in" in done.stdout and "open_amount follows demands.amount" in done.stderr
    assert column(store, "run_id") == [run["run_id"] for run in expected(release / "sweep")["stored"]]
    assert column(store, "total_cost") == approx(SWEPT)
    assert column(store, "etnam_version") == [None, *[version("etnam")] * 3]
    assert load_study(open_store(store)).edits_version == 2
    assert etnam("prune", store, "--yes").exit_code == 0
    assert "Solved 0 in" in etnam(command, *arguments, "--jobs", 1).stdout


@pytest.mark.parametrize("name", ["search", "search-unfinished"])
def test_a_search_goes_on_and_its_runs_have_the_cost_of_its_projects(release, name):
    store, pinned = release / name / "store", expected(release / "search")
    resumed = etnam("resume", store, "--jobs", 1)
    assert resumed.exit_code == 0 and "starts again" not in resumed.stderr
    assert rows(store, "projects") == [approx(project) for project in pinned["projects"]]
    assert column(store, "run_id") == [run["run_id"] for run in pinned["runs"]]
    assert (column(store, "project_cost"), column(store, "total_cost")) == ([300, 300], approx([510, 910]))


@pytest.mark.parametrize("name", ["search-sweep", "search-sweep-unfinished"])
def test_an_outdated_search_starts_again(release, name):
    store = release / name / "store"
    assert json.loads(etnam("status", store, "--json").stdout)["search"]["value"] is None
    etnam("collect", store)
    assert not (store / "results/projects.parquet").exists()
    resumed = etnam("resume", store, "--jobs", 1)
    assert resumed.exit_code == 0 and "starts again, because commodities.open_amount follows" in resumed.stderr
    assert [project["units"] for project in rows(store, "projects")] == [2]
    assert column(store, "total_cost") == approx([510, 930])
    again = api.invest(release / name / "study.toml", store, jobs=1)
    assert (again.value, again.rounds) == (approx(720), 0)


def test_a_data_set_is_published_over(release):
    to = release / "data-set"
    old, copies = pq.read_table(to / "runs.parquet"), {path: path.read_bytes() for path in to.glob("*/*/*.parquet")}
    assert etnam("publish", release / "sweep/store", release / "search/store", "--to", to, "--replace").exit_code == 0
    new = pq.read_table(to / "runs.parquet")
    assert new.column_names[: old.num_columns] == old.column_names
    assert new["total_cost"].to_pylist() == [210, None, None, None, 510, 910]
    assert copies and all(path.read_bytes() == data for path, data in copies.items())
