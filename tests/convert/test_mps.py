"""HiGHS on the exported program, against answers that owe nothing to the export."""

import highspy
import pytest

from etnam_core import read_model
from etnam_core.convert.target import write_model
from etnam_core.model.build import build_model
from tests.support.cases import DATA, read_lines
from tests.support.files import errors_of
from tests.support.seeded import SEEDS, Case
from tests.support.solving import near, to_model

_STATUS = {"kOptimal": "optimal", "kInfeasible": "infeasible", "kUnbounded": "unlimited"}


def answer(model, folder):
    write_model(model, folder / "model.mps", replace=True)
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("presolve", "off")  # which cannot always tell infeasible from unbounded
    assert highs.readModel(str(folder / "model.mps")) == highspy.HighsStatus.kOk
    highs.run()
    return _STATUS[highs.getModelStatus().name], highs.getInfo().objective_function_value


@pytest.mark.parametrize("flavour", ["plain", "congested", "degenerate"])
def test_a_random_model_has_the_optimum_of_its_listed_routes(flavour, tmp_path):
    cases = [Case(flavour, seed) for seed in range(SEEDS)]
    for case in cases:
        status, value = answer(to_model(case.plain), tmp_path)
        assert status == case.status, case
        assert status != "optimal" or value == near(case.oracle.answer.value, case.oracle.size()), case
    assert {case.status for case in cases} >= {"optimal", "infeasible"}


def test_the_known_cases(tmp_path):
    # A solver's own tolerances blur costs of 1e-9, and the theater takes it many seconds.
    lines = [
        line for line in read_lines(DATA / "expected.csv") if not line["model"].startswith(("theater", "small/tiny"))
    ]
    for line in lines:
        status, value = answer(read_model(DATA / line["model"]).edit(objective=line["objective"]), tmp_path)
        assert status == line["status"], line
        assert status != "optimal" or value == pytest.approx(float(line["objective_value"]), rel=1e-7), line


def test_names_that_mps_cannot_hold_stay_apart(tmp_path):
    links = {"id": ["a b", "a@b"], "from": ["$ü"] * 2, "to": ["*"] * 2, "capacity": [1, 5], "toll": [1, 3]}
    demands = {"origin": ["$ü"], "destination": ["*"], "amount": [2]}
    assert answer(build_model({"links": links, "demands": demands}, title="x\ny"), tmp_path) == ("optimal", 4)


def test_a_program_too_large_to_solve_is_refused_unwritten(tmp_path):
    modes = [f"m{number}" for number in range(30)]
    uses = {"commodity": ["default"] * 60, "mode": modes * 2, "method": [1] * 30 + [2] * 30, "resource": ["r"] * 60}
    tables = {
        "links": {"from": ["A"] * 30, "to": ["B"] * 30, "mode": modes},
        "demands": {"origin": ["A"], "destination": ["B"], "amount": [1]},
        "productivities": uses | {"productivity": [1] * 60},
    }
    assert "the limit is 50,000,000" in errors_of(write_model, build_model(tables), tmp_path / "model.mps")[0]
    assert not list(tmp_path.iterdir())
