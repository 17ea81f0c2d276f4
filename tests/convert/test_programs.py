"""HiGHS, CBC and GLPK on the exported program, against answers that owe nothing to the export."""

import numpy as np
import pytest

from etnam_core import read_model
from etnam_core.convert import lp_files
from etnam_core.convert.target import write_model
from etnam_core.model.limits import Counted, LinkCapacity
from tests.convert.solvers import cbc, glpk, highs
from tests.support import seeded
from tests.support.building import build_model
from tests.support.cases import DATA, read_lines
from tests.support.files import errors_of
from tests.support.solving import near, to_model

ONE_PAIR = {"origin": ["A"], "destination": ["B"], "amount": [2]}


@pytest.fixture(params=["model.lp", "model.mps"])
def path(request, tmp_path):
    return tmp_path / request.param


@pytest.fixture(params=[highs, cbc, glpk])
def solver(request):
    return request.param


@pytest.fixture
def answer(solver, path):
    def solved(model):
        write_model(model, path, replace=True)
        if solver is highs or path.suffix == ".lp" or model.objective != "max-flow":
            return solver(path)
        # As the warning advises.
        path.write_text(path.read_text().replace("OBJSENSE\n    MAX\n", ""))
        return solver(path, "-max" if solver is cbc else "--max")

    return solved


def test_a_random_model_has_the_optimum_of_its_listed_routes(answer, solver):
    seeds = seeded.SEEDS if solver is highs else max(4, seeded.SEEDS // 2)  # the others start a process for each
    # A solver's own tolerances blur the scaled ones.
    cases = [case for case in seeded.cases(seeds=seeds) if case.base != "scaled"]
    for case in cases:
        status, value = answer(to_model(case.plain))
        assert status == case.status, case
        assert status != "optimal" or value == near(case.oracle.answer.value, case.oracle.size()), case
    assert {case.status for case in cases} >= {"optimal", "infeasible"}
    assert len({case.plain.objective for case in cases if case.status == "optimal"}) == 4


@pytest.mark.parametrize("solver", [highs])
def test_the_known_cases(answer):
    # A solver's own tolerances blur costs of 1e-9, and the theater takes it many seconds.
    lines = [
        line for line in read_lines(DATA / "expected.csv") if not line["model"].startswith(("theater", "small/tiny"))
    ]
    lines += [
        line | {"model": f"sourcing/{line['model']}"}
        for line in read_lines(DATA / "sourcing/expected.csv")
        if line["model"] != "theater"
    ]
    for line in lines:
        status, value = answer(read_model(DATA / line["model"]).edit(objective=line["objective"]))
        assert status == line["status"], line
        assert status != "optimal" or value == pytest.approx(float(line["objective_value"]), rel=1e-7), line


def test_the_known_cases_with_periods(answer, solver):
    lines = read_lines(DATA / "periods/expected.csv")
    for line in lines if solver is highs else lines[:12]:  # the others start a process for each
        status, value = answer(read_model(DATA / "periods" / line["model"]).edit(objective=line["objective"]))
        assert status == line["status"], line
        assert status != "optimal" or value == pytest.approx(float(line["objective_value"]), rel=1e-7), line


@pytest.mark.parametrize(
    "names",
    [("a b", "a@b"), ("$ü", "*"), ("End", "free"), ("1e5", "-inf"), ("\\ x: <= 1", "東京"), ("x" * 300, "x" * 301)],
)
def test_names_that_the_format_cannot_hold_stay_apart(names, answer):
    links = {"id": names, "from": [names[0]] * 2, "to": [names[1]] * 2, "capacity": [1, 5], "toll": [1, 3]}
    demands = {"commodity": names, "origin": [names[0]] * 2, "destination": [names[1]] * 2, "amount": [1, 1]}
    tables = {"links": links, "demands": demands, "nodes": {"node": names, "capacity": [9, 9]}}
    assert answer(build_model(tables, title="x\nEnd")) == ("optimal", 4)


def test_rows_without_entries(answer):
    # No arc enters the origin or leaves a node that cannot be passed, which leaves two limits and C's balance empty.
    links = {
        "from": ["A", "C", "C"],
        "to": ["B", "A", "B"],
        "capacity": [5, 0, 7],
        "toll": [3] * 3,
        "directed": [True] * 3,
    }
    tables = {"links": links, "demands": ONE_PAIR, "nodes": {"node": ["C"], "through": [False]}}
    assert answer(build_model(tables)) == ("optimal", 6)


@pytest.mark.parametrize(("capacity", "status"), [(None, "optimal"), (1, "infeasible")])
def test_an_objective_without_entries(capacity, status, answer):
    links = {"from": ["A"], "to": ["B"], "capacity": [capacity]}
    found, value = answer(build_model({"links": links, "demands": ONE_PAIR}))
    assert found == status and (status != "optimal" or value == 0)


def test_a_program_whose_right_hand_sides_are_all_0(answer):
    links = {"from": ["A"], "to": ["B"], "toll": [1]}
    assert answer(build_model({"links": links, "demands": ONE_PAIR | {"amount": [0]}})) == ("optimal", 0)


def test_entries_for_the_same_row_are_added_up(answer, monkeypatch):
    def twice(self, model):
        return Counted("links", np.array([0, 0, 1]), np.array([0, 0, 1]))

    monkeypatch.setattr(LinkCapacity, "counted", twice)
    links = {"from": ["A", "A"], "to": ["B", "B"], "capacity": [1, 5], "toll": [1, 3]}
    assert answer(build_model({"links": links, "demands": ONE_PAIR})) == ("optimal", 0.5 * 1 + 1.5 * 3)


def test_a_maximum_in_mps_is_misread_as_the_warning_says(tmp_path):
    links, path = {"from": ["A"], "to": ["B"], "capacity": [5]}, tmp_path / "model.mps"
    write_model(build_model({"links": links, "demands": ONE_PAIR}, objective="max-flow"), path)
    assert highs(path) == ("optimal", 5)
    # A later version of either may learn the section.
    assert cbc(path) in {("optimal", 0), ("optimal", 5)}
    assert glpk(path)[0] == "refused" or glpk(path) == ("optimal", 5)


def test_rows_that_wait_on_disk_are_written_the_same(tmp_path, monkeypatch):
    model = read_model(DATA / "theater/small")
    write_model(model, tmp_path / "held.lp")
    monkeypatch.setattr(lp_files, "MOST_HELD", 50_000)
    write_model(model, tmp_path / "filed.lp")
    held = (tmp_path / "held.lp").read_bytes()
    assert len(held) > 10 * lp_files.MOST_HELD and held == (tmp_path / "filed.lp").read_bytes()
    assert len(list(tmp_path.iterdir())) == 2


def test_a_program_too_large_to_solve_is_refused_unwritten(path):
    modes = [f"m{number}" for number in range(30)]
    uses = {"commodity": ["default"] * 60, "mode": modes * 2, "method": [1] * 30 + [2] * 30, "resource": ["r"] * 60}
    tables = {
        "links": {"from": ["A"] * 30, "to": ["B"] * 30, "mode": modes},
        "demands": {"origin": ["A"], "destination": ["B"], "amount": [1]},
        "productivities": uses | {"productivity": [1] * 60},
    }
    assert "the limit is 50,000,000" in errors_of(write_model, build_model(tables), path)[0]
    assert not list(path.parent.iterdir())
