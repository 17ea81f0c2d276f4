"""`etnam compare`."""

import json

import pytest

from runner import api
from runner.results.compare import compare_runs, side_of
from runner.store.folder import FolderStore
from tests.support.studies import LINKS, bridge, dial, etnam, solve_here, stored, tons, write_study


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

    found = compare_runs(*(side_of(Watched(tmp_path / "store"), ids[run]) for run in (2, 7)))
    assert picked(found["links"], "link", "change") == [("bridge", 5), ("lane", 5), ("line", -5)]
    assert len([key for key in read if key.startswith(("record/batches/", "results/"))]) == 2


@pytest.mark.parametrize(("kept", "word"), [("", "via"), ('[run]\ntables = ["routes"]', "label")])
def test_routes_over_parallel_links_read_differently(runs, compare, kept, word):
    links = "id,from,to,toll,capacity\nbridge,Ash,Cove,1,10\nline,Ash,Cove,5,20\n"
    text = compare(*runs(bridge("[10, 0]") + kept, links=links)).stdout
    names = [line.partition("Ash > Cove ")[2] for line in text.splitlines() if "Ash > Cove" in line]
    assert len(set(names)) == 2 and all(name.startswith(word) for name in names)
    assert kept or names == ["via bridge", "via line"]


def test_a_model_is_compared_before_and_after_an_edit(runs, compare, tmp_path):
    store = tmp_path / "store"
    (old,), (new,) = runs(""), runs("", links=LINKS.replace("road,1,10", "road,1,12"))
    now, then = json.loads(etnam("show", store, "--json").stdout)
    assert (now["current"], then["current"], now["changes"]) == (True, False, ["links: 1 capacity changed"])
    assert then["study_id"] in etnam("show", store).stdout
    for words in (
        (store, old, new),
        (f"{store}@previous", store),
        (f"{store}@{then['study_id'][:6]}", old, store, new),
    ):
        said = etnam("compare", *words).stdout
        assert "Changed: links: 1 capacity changed" in said and "from 45 to 39" in said
    assert "least cost 45" in etnam("show", store, old).stdout
    assert "no study ids begin with" in etnam("compare", f"{store}@0000", store).stderr


def test_runs_of_two_stores_are_compared(runs, tmp_path):
    runs(bridge([20, 0]))
    links = "id,from,to,toll\nbridge,Ash,Cove,3\n"
    solve_here(*stored(write_study(tmp_path / "other", links=links), other := tmp_path / "other/store"))
    with pytest.warns(UserWarning, match="bridge join other nodes"):
        found = api.compare(tmp_path / "store", {"bridge": 0}, other=other)
    assert (found["before"]["cost"], found["after"]["cost"]) == (75, 45)
    assert "name one, such as bridge=20" in etnam("compare", tmp_path / "store", other).stderr


def test_routes_that_differ_in_when_goods_were_drawn_say_so(runs, compare, tmp_path):
    (tmp_path / "model").mkdir()
    (tmp_path / "model/model.toml").write_text('periods = ["Jan", "Feb", "Mar"]')
    files = {
        "links": "from,to,toll\nAsh,Cove,1\n",
        "demands": "destination,amount,period\nCove,10,Mar\n",
        "supplies": "node,amount,price,period\nAsh,10,1,Jan..Feb\n",
        "stocks": "node,holding_cost\nAsh,1\n",
    }
    ids = runs(dial("offer", "supplies.amount", [10, 5]), **files)
    found = json.loads(compare(*ids, "--json").stdout)
    assert picked(found["routes"], "note", "change") == [("drawn in Feb", -5), ("drawn in Jan", 5)]
