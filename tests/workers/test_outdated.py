"""Workers and the runs that release 0.2.0 solved for another model than their edits mean."""

from pytest import approx

from tests.support.cases import DATA
from tests.support.clustered import results
from tests.support.studies import etnam


def test_the_workers_solve_only_the_outdated_runs_again(fleet, s3_url):
    assert etnam("copy", DATA / "released/0.2.0/sweep/store", s3_url).exit_code == 0
    resumed = etnam("resume", s3_url)
    assert resumed.exit_code == 0 and "tariffs.toll follows links.toll" in resumed.stderr
    runs = results(s3_url)["runs"]
    assert runs["cost"].to_pylist() == approx([210, 630, 910, 1470])
    assert [bool(fleet.events("answered", run_id)) for run_id in runs["run_id"].to_pylist()] == [
        False,
        True,
        True,
        True,
    ]
