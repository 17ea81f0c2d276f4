"""`etnam invest --broker`: the workers solve every round."""

import pytest

from runner.store import open_store
from tests.support.clustered import results
from tests.support.investing import CASES, DESIGN_VALUES, DESIGNS, VALUES, invested


@pytest.mark.parametrize("name", VALUES)
def test_a_case_has_its_known_value(name, fleet, s3_url, tmp_path):
    url = s3_url if name == "depots" else str(tmp_path / "store")  # a folder is quicker for many rounds
    found = invested(CASES / name, url)
    assert (found["status"], found["value"]) == ("optimal", VALUES[name])
    tables = results(url)
    assert {row["project"]: row["units"] for row in tables["projects"].to_pylist() if row["units"]} == found["chosen"]
    assert all(fleet.events("answered", run_id) for run_id in tables["runs"]["run_id"].to_pylist())
    assert not list(open_store(url).keys("record/rounds/"))


def test_workers_close_what_was_not_chosen(fleet, tmp_path):
    found = invested(DESIGNS / "one-source", url := str(tmp_path / "store"))
    assert (found["status"], found["value"]) == ("optimal", DESIGN_VALUES["one-source"])
    tables = results(url)
    assert {row["destination"]: row["source"] for row in tables["sources"].to_pylist()} == found["sources"]
    assert all(fleet.events("answered", run_id) for run_id in tables["runs"]["run_id"].to_pylist())
