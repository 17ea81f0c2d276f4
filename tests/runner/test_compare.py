"""`etnam compare`."""

import json

import pytest

from runner.results.compare import compare_runs
from runner.store.folder import FolderStore
from tests.support.studies import bridge, etnam, solve_here, stored, tons, write_study


@pytest.fixture
def runs(tmp_path):
    """Solves a study in tmp_path/store, and gives the run ids."""

    def solved(text, solving=True, **files):
        store, study = stored(write_study(tmp_path, text, **files), tmp_path / "store")
        if solving:
            solve_here(store, study)
        return study.run_ids

    return solved


@pytest.fixture
def compare(tmp_path):
    return lambda *arguments: etnam("compare", tmp_path / "store", *arguments)


def picked(rows, *columns):
    return sorted(tuple(map(row.get, columns)) for row in rows)


def test_a_cut_bridge_loses_a_route_and_shifts_its_load(runs, compare):
    wide, cut = runs(bridge([20, 0]) + tons([15]))
    found = json.loads(compare(wide[:6], cut.upper(), "--json").stdout)
    assert found["levels"] == [{"factor": "bridge", "before": 20, "after": 0}]
    assert (found["before"]["objective_value"], found["after"]["objective_value"]) == (30, 75)
    assert picked(found["routes"], "state", "path", "change") == [
        ("gained", "Ash>Cove", 15),
        ("lost", "Ash>Birch>Cove", -15),
    ]
    assert picked(found["links"], "link", "before", "after") == [("bridge", 15, 0), ("lane", 15, 0), ("line", 0, 15)]
    assert picked(found["limits"], "name", "state", "rhs_after") == [("bridge", "began", 0)]
    assert found["demands"] == []


def test_a_lifted_limit_ceases_to_bind_and_the_modes_shift(runs, compare):
    links = "id,from,to,mode,toll,capacity,distance\nbridge,Ash,Cove,road,1,10,3\nline,Ash,Cove,rail,5,20,4\n"
    ids = runs(bridge('[10, "unlimited"]'), links=links)
    found = json.loads(compare(*ids, "--json").stdout)
    assert picked(found["modes"], "mode", "before", "after") == [("rail", 20, 0), ("road", 30, 45)]
    assert picked(found["routes"], "state", "methods") == [("lost", "rail"), ("shifted", "road")]
    text = " ".join(compare(*ids).stdout.split())
    assert "Changed: bridge from 10 to unlimited" in text and "objective_value 35 15 -20" in text
    assert "link bridge 10 unlimited 10 - -4" in text.partition("ceased to bind")[2]


def test_an_infeasible_run_is_compared_with_a_warning(runs, compare):
    done = compare(*runs(tons([15, 40])), "--json")
    found = json.loads(done.stdout)
    assert "is infeasible" in done.stderr and found["after"]["shortfall"] == 10
    assert picked(found["demands"], "before", "after") == [(15, 30)]
    assert picked(found["limits"], "name", "state") == [("line", "began")]


def test_a_stopped_run_is_compared_with_a_warning(runs, compare):
    done = compare(*runs(tons([20, 40]) + "[run]\nmax_iterations = 1"))
    assert done.exit_code == 0 and "was stopped at a limit" in done.stderr and "(stopped)" in done.stdout


def test_the_values_of_two_objectives_are_not_subtracted(runs, compare):
    text = compare(*runs('[factors]\nobjective = ["min-cost", "min-time"]')).stdout
    assert "objective from min-cost to min-time" in text and "objective_value" not in text


def test_a_run_does_not_differ_from_itself(runs, compare):
    (run,) = runs("")
    found = json.loads(compare(run, run, "--json").stdout)
    assert [found[part] for part in ("levels", "routes", "links", "modes", "demands", "limits")] == [[]] * 6


def test_a_table_that_was_not_kept_is_named_and_is_not_taken_for_no_change(runs, compare):
    ids = runs(bridge([20, 0]) + '[run]\ntables = ["links"]')
    done, found = compare(*ids), json.loads(compare(*ids, "--json").stdout)
    assert "did not keep routes, mode_flows, demands, constraints" in done.stderr
    assert "Load by link" in done.stdout and "Routes" not in done.stdout
    assert (found["routes"], found["limits"], len(found["links"])) == (None, None, 3)


def test_an_unfinished_unknown_or_ambiguous_run_is_refused(runs, compare):
    ids = runs(bridge(list(range(17))), solving=False)
    shared = next(run[0] for run in ids if sum(other[0] == run[0] for other in ids) > 1)
    for first, message in (
        (ids[0], "(bridge = 0) is not finished"),
        ("xyz", "no run ids"),
        (shared, "run ids begin with"),
    ):
        done = compare(first, ids[1])
        assert done.exit_code == 2 and message in done.stderr


def test_only_the_two_runs_tables_are_read(runs, tmp_path):
    ids, read = runs(bridge(list(range(8)))), []

    class Watched(FolderStore):
        def get(self, key):
            read.append(key)
            return super().get(key)

    found = compare_runs(Watched(tmp_path / "store"), ids[2], ids[7])
    assert picked(found["links"], "link", "change") == [("bridge", 5), ("lane", 5), ("line", -5)]
    assert len([key for key in read if key.startswith(("record/batches/", "results/"))]) == 2


@pytest.mark.parametrize(("kept", "word"), [("", "via"), ('[run]\ntables = ["routes"]', "label")])
def test_routes_over_parallel_links_read_differently(runs, compare, kept, word):
    links = "id,from,to,toll,capacity\nbridge,Ash,Cove,1,10\nline,Ash,Cove,5,20\n"
    text = compare(*runs(bridge("[10, 0]") + kept, links=links)).stdout
    names = [line.partition("Ash > Cove ")[2] for line in text.splitlines() if "Ash > Cove" in line]
    assert len(set(names)) == 2 and all(name.startswith(word) for name in names)
    assert kept or names == ["via bridge", "via line"]
