"""`run_study` and `invest` with a broker, on studies that exist only in the client's memory."""

import tomllib

from pytest import approx

import etnam
from tests.support.clustered import await_results
from tests.support.investing import WIDEN
from tests.support.studies import BAKERY, bridge, ovens, write_rains, write_study


def test_the_workers_solve_a_dict_whose_model_has_no_files(fleet, s3_url, tmp_path):
    write_study(tmp_path)
    model = etnam.read_model(tmp_path / "model").edit(change="demands.amount", set=20)
    factors = {"bridge": {"change": "links.capacity", "where": {"id": "bridge"}, "set": [0, 10]}}
    result = etnam.run_study({"model": model, "factors": factors}, s3_url, broker=fleet.redis.limited_url, priority=2)
    runs = result.tables["runs"]
    assert (result.solved, runs["cost"].to_pylist()) == (2, [100, 70])
    assert all(fleet.events("answered", run_id) for run_id in runs["run_id"].to_pylist())

    found = etnam.invest({"model": model, **tomllib.loads(WIDEN)}, s3_url, broker=fleet.redis.limited_url)
    assert (found.status, found.value, found.chosen) == ("optimal", approx(58), {"widen": 3})
    assert all(fleet.events("answered", run_id) for run_id in found.tables["runs"]["run_id"].to_pylist())
    assert result.tables["runs"] == runs


def test_the_workers_solve_a_model_with_periods(fleet, s3_url, tmp_path):
    etnam.submit(write_rains(tmp_path), s3_url, broker=fleet.redis.limited_url)
    tables = await_results(s3_url)
    assert tables["runs"]["cost"].to_pylist() == approx([1920, 2060])
    assert tables["stocks"]["held"].to_pylist() == approx([0, 0, 0, 0, 20, 80, 40, 0])


def test_the_workers_solve_a_model_with_recipes(fleet, s3_url, tmp_path):
    study = write_study(tmp_path, 'objective = "max-profit"\n' + ovens([2, 6]), **BAKERY)
    etnam.submit(study, s3_url, broker=fleet.redis.limited_url)
    tables = await_results(s3_url)
    assert tables["runs"]["objective_value"].to_pylist() == approx([8, 24])
    assert tables["plants"]["batches"].to_pylist() == approx([2, 6])


def test_a_submitted_study_is_finished_by_the_workers_alone(fleet, s3_url, tmp_path):
    study = write_study(tmp_path, bridge([0, 10]))
    found = etnam.submit(study, s3_url, broker=fleet.redis.limited_url)
    assert (found["total"], found["live_workers"]) == (2, 2)
    assert await_results(s3_url)["runs"]["cost"].to_pylist() == [75, 45]
    assert etnam.status(s3_url)["combined"]
