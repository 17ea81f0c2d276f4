"""With no option given, a file as people save it gives the right number, or status 2 and the cause."""

import json

import pytest

from tests.support.cases import DATA, read_lines
from tests.support.studies import etnam


@pytest.mark.parametrize("case", read_lines(DATA / "defaults" / "expected.csv"), ids=lambda case: case["model"])
def test_a_case_gives_its_value_or_stops_at_the_cause(case):
    folder = DATA / "defaults" / case["model"]
    done = etnam("solve", folder, "--json", *case["options"].split())
    if done.exit_code == 0:
        assert case["accepted"] != "refused", done.output
        assert json.loads(done.stdout)["objective_value"] == pytest.approx(float(case["objective_value"]), rel=0.01)
    else:
        assert (done.exit_code, case["accepted"] != "value") == (2, True), done.output
        errors = done.stderr[done.stderr.index("error: ") :].replace(str(folder), "")
        assert case["word"] in errors
