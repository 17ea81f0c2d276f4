"""What each release wrote must work in every later version. Mend the code, never these files."""

import json
import shutil

import pytest
from pytest import approx

import etnam_core
from tests.support.cases import DATA
from tests.support.studies import etnam, rows


@pytest.fixture(params=sorted(folder.name for folder in (DATA / "released").iterdir()))
def release(request, tmp_path):
    return shutil.copytree(DATA / "released" / request.param, tmp_path / "release")


@pytest.fixture
def pinned(release):
    return json.loads((release / "expected.json").read_text())


@pytest.fixture
def standing(pinned):
    """The stored runs as they count today. The glut of 0.1.0 left out an open amount, and must be solved again."""
    outdated = ("9ab19aef473c1f3b", "ad07944ef0563d72")
    return [run | {"status": "pending"} if run["run_id"] in outdated else run for run in pinned["stored"]]


def assert_runs(store, expected):
    for run, wanted in zip(rows(store), expected, strict=True):
        value = wanted["objective_value"]
        assert {name: run[name] for name in wanted} == wanted | {"objective_value": value and approx(value, rel=1e-7)}


def test_the_store_gives_its_status_results_and_report(release, pinned, standing):
    store, statuses = release / "store", [run["status"] for run in standing]
    counts = json.loads(etnam("status", store, "--json").stdout)["counts"]
    assert {state: n for state, n in counts.items() if n} == {state: statuses.count(state) for state in statuses}
    assert etnam("collect", store).exit_code == 0
    assert_runs(store, standing)
    assert len(rows(store, "routes")) == pinned["routes"] - 17 * ("pending" in statuses)  # those of the glut
    reported = etnam("report", store, "--out", release / "page.html")
    lack = "warning: the report lacks 2 unfinished runs\n" if "pending" in statuses else ""
    assert (reported.exit_code, reported.stderr) == (0, lack)
    assert "kestrel-bridge" in (release / "page.html").read_text(encoding="utf-8")


def test_resume_takes_the_stopped_runs_further_and_solves_no_other(release, pinned, standing):
    store, stopped = release / "store", [run["status"] == "stopped" for run in standing]
    missing = sum(run["status"] in ("stopped", "pending") for run in standing)
    resumed = etnam("resume", store, "--max-iterations", 0, "--jobs", 1)
    assert resumed.exit_code == 0 and f"Solved {missing} in" in resumed.stdout
    assert_runs(store, pinned["finished"])
    assert [run["resumed_from"] for run in rows(store)] == [1 if was else None for was in stopped]


def test_the_study_file_gives_the_same_run_ids(release, pinned, standing):
    plan = json.loads(etnam("plan", release / "study.toml", "--store", release / "store", "--json").stdout)
    assert [run["run_id"] for run in plan["runs"]] == [run["run_id"] for run in pinned["stored"]]
    assert plan["done"] == sum(run["status"] not in ("stopped", "pending") for run in standing)


def test_a_basis_starts_a_solve(release, pinned):
    model = etnam_core.read_model(release / "model")
    rounds = []
    warm = etnam_core.solve(model, etnam_core.Basis.load(release / "optimal.basis"))
    resumed = etnam_core.solve(model, etnam_core.Basis.load(release / "stopped.basis"), on_round=rounds.append)
    assert (warm.objective_value, resumed.objective_value) == approx((pinned["objective_value"],) * 2, rel=1e-7)
    assert warm.iterations < etnam_core.solve(model).iterations and rounds[0].iteration == 3
