"""Max-flow counts only the total, so a commodity that it leaves with nothing is named."""

import json

import pytest

from etnam_core import read_model
from tests.support.building import build_model
from tests.support.cases import DATA
from tests.support.studies import column, dial, etnam, run_here, write_study

STARVED = DATA / "answers/starved-in-max-flow"
NO_FUEL = "max-flow delivers no fuel: it has a path, but no capacity is left for it"


def beside_grain(*demands):
    """Grain fills both links of A>B>C, and moves twice what a commodity from A to C would."""
    links = {"from": ["A", "B"], "to": ["B", "C"], "capacity": [10, 10], "directed": [True, True]}
    rows = zip(("grain", "A", "B"), ("grain", "B", "C"), *demands, strict=True)
    pairs = dict(zip(("commodity", "origin", "destination"), rows, strict=True))
    return build_model(
        {"links": links, "demands": pairs | {"amount": [5] * len(pairs["origin"])}}, objective="max-flow"
    )


def test_the_solution_names_the_commodity(solve):
    solution = solve(read_model(STARVED))
    assert solution.objective_value == pytest.approx(20)
    assert solution.message == solution.summary["message"] == NO_FUEL


def test_the_command_warns_once():
    done = etnam("solve", STARVED, "--json")
    assert done.exit_code == 0 and done.stderr.count(f"warning: objective: {NO_FUEL}\n") == 1
    assert json.loads(done.stdout)["message"] == NO_FUEL
    assert NO_FUEL in etnam("solve", STARVED).stdout


def test_a_study_names_it_in_the_runs_that_starve_it(tmp_path):
    bypass = (
        '[[edits]]\nappend = "links"\nrows = [{ id = "AC", from = "A", to = "C", directed = true, capacity = 0 }]\n'
    )
    study = write_study(tmp_path, bypass + dial("bypass", "links.capacity", [0, 1], '{ id = "AC" }'), STARVED)
    run_here(study, str(tmp_path / "store"))
    assert column(tmp_path / "store", "message") == [NO_FUEL, None]


def test_a_commodity_is_starved_only_if_one_of_its_pairs_has_a_path(solve):
    pathless = ("fuel", "C", "A")
    assert solve(beside_grain(pathless)).message == "no path for fuel:C>A"
    assert solve(beside_grain(pathless, ("fuel", "A", "C"))).message == f"no path for fuel:C>A; {NO_FUEL}"


def test_a_pair_with_nothing_is_no_starved_commodity(solve):
    assert solve(beside_grain(("grain", "A", "C"))).message == ""


def test_nothing_is_said_of_another_objective_or_an_unfinished_plan(solve):
    nothing = {"change": "demands.amount", "where": {"commodity": "fuel"}, "set": 0}
    assert solve(read_model(STARVED).edit(nothing, objective="min-cost")).message == ""
    done = etnam("solve", STARVED, "--time-limit", "1e-9")
    assert done.stdout.startswith("Stopped") and "delivers no" not in done.stderr


@pytest.mark.parametrize(("count", "names"), [(2, "k0 or k1"), (40, "k0, k1, k2, k3, k4 or 35 other commodities")])
def test_many_make_one_short_message(count, names, solve):
    solution = solve(beside_grain(*((f"k{number}", "A", "C") for number in range(count))))
    assert solution.message == f"max-flow delivers no {names}: each has a path, but no capacity is left for it"
