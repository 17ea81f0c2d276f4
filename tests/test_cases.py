"""Models whose answers were found by other programs."""

import json
import subprocess
import sys

import pytest

import etnam_core
from etnam_core import read_model
from tests.support.cases import DATA, outside, read_lines
from tests.support.oracle import Oracle
from tests.support.plain import read_folder
from tests.support.solving import unexcused_shortfall


def assert_matches(solution, line, shortfall=lambda solution: solution.summary["shortfall"]):
    assert solution.status == line["status"], line
    found = solution.objective_value if line["objective_value"] else shortfall(solution)
    assert found == pytest.approx(float(line["objective_value"] or line["shortfall"]), rel=1e-7), line


@pytest.mark.parametrize("line", read_lines(DATA / "expected.csv"), ids="{0[model]}-{0[objective]}".format)
def test_a_case_has_its_known_answer(line, solve):
    assert_matches(solve(read_model(DATA / line["model"]).edit(objective=line["objective"])), line)


@pytest.mark.parametrize("line", read_lines(DATA / "sourcing/expected.csv"), ids="{0[model]}".format)
def test_a_sourcing_case_has_its_known_answer(line, solve):
    folder = DATA / "sourcing" / line["model"]

    def unexcused(solution):
        """The known figure leaves out what a penalty excuses, which the run's `shortfall` includes."""
        return unexcused_shortfall(solution, Oracle(read_folder(folder, line["objective"])))

    assert_matches(solve(read_model(folder).edit(objective=line["objective"])), line, unexcused)


PERIODS_AND_CHAINS = [
    line | {"model": f"{folder}/{line['model']}"}
    for folder in ("periods", "chains")
    for line in read_lines(DATA / folder / "expected.csv")
]


@pytest.mark.parametrize("line", PERIODS_AND_CHAINS, ids="{0[model]}".format)
def test_a_case_with_periods_or_a_supply_chain_has_its_known_answer(line, solve):
    solution = solve(read_model(DATA / line["model"]).edit(objective=line["objective"]))
    assert (solution.status, solution.objective_value) == known(line)


@pytest.mark.parametrize(
    "line",
    [line for line in PERIODS_AND_CHAINS if (DATA / line["model"] / "links.csv").exists()],
    ids="{0[model]}".format,
)
def test_the_oracle_has_the_known_answers_with_periods_and_chains(line):
    oracle = Oracle(read_folder(DATA / line["model"], line["objective"]))
    status, value = oracle.answer.status, oracle.finish or oracle.answer.value
    assert (status, value if status == "optimal" else None) == known(line)


def known(line):
    return line["status"], pytest.approx(float(line["objective_value"]), rel=1e-7) if line["objective_value"] else None


@pytest.mark.slow
@pytest.mark.parametrize("name", ["relief-medium", "deployment-medium", "manufacturer-medium"])
def test_a_larger_case_with_periods_or_plants_has_its_known_answer(name):
    (line,) = (line for line in read_lines(outside("large/expected.csv")) if line["model"] == name)
    assert_matches(etnam_core.solve(read_model(outside(f"large/{name}"))), line)


@pytest.mark.slow
def test_every_case_outside_the_project_has_its_known_answer(solve):
    inside = read_lines(DATA / "expected.csv")
    lines = [line for line in read_lines(outside("expected.csv")) if line not in inside]
    assert lines
    for line in lines:
        assert_matches(solve(read_model(outside(line["model"])).edit(objective=line["objective"])), line)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["planar100", "planar300", "grid7", "ChicagoSketch"])
def test_a_public_network_reaches_its_published_optimum(name, solve):
    published = {line["model"]: float(line["objective_value"]) for line in read_lines(outside("public/optima.csv"))}
    solution = solve(read_model(outside(f"public/{name}")))
    # The published figures come from a solver that stops at a gap.
    assert solution.objective_value == pytest.approx(published[name], rel=2e-5)
    assert solution.bound == pytest.approx(solution.objective_value, rel=1e-7)

    limits = solution.tables["constraints"].to_pylist()
    assert all(row["used"] <= row["rhs"] * (1 + 1e-7) for row in limits)
    assert sum(row["rhs"] * row["shadow_price"] for row in limits) == pytest.approx(solution.objective_value, rel=1e-7)


# VmHWM, because getrusage's peak is inherited from the process that started this one.
_MEASURE = """
import json, pathlib, sys
import etnam_core
solution = etnam_core.solve(etnam_core.read_model(sys.argv[1]))
tables = dict(solution.tables)
peak = pathlib.Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0]
print(json.dumps([solution.objective_value, int(peak) * 1024]))
"""


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="reads the peak memory from /proc")
def test_the_large_theater_solves_with_all_tables_in_under_a_gibibyte():
    command = [sys.executable, "-c", _MEASURE, outside("theater/large")]
    objective_value, peak = json.loads(subprocess.run(command, stdout=subprocess.PIPE, check=True).stdout)
    assert objective_value == pytest.approx(2405880.858, rel=1e-7)
    assert peak < 2**30
