"""`plan` and `run` say why runs are solved again."""

import json
from dataclasses import replace

import pytest

import etnam_core
from etnam_core.model import digest, model_changes
from runner.store.record import make_current
from tests.support.studies import LINKS, bridge, etnam, run_here, solve_here, stored, tons, write_study

pytestmark = pytest.mark.usefixtures("no_solving_processes")

HEAD, *ROWS = LINKS.splitlines(keepends=True)
TONS = tons([10, 15])
EDIT = '[[edits]]\nchange = "links.toll"\nscale = {}\n'


def reasons(folder, text=TONS, **files):
    result = etnam("plan", write_study(folder, text, **files), "--store", folder / "store", "--json")
    return json.loads(result.stdout)["reasons"]


@pytest.fixture(scope="module")
def solved(tmp_path_factory):
    folder = tmp_path_factory.mktemp("solved")
    run_here(write_study(folder, TONS), folder / "store")
    return folder


@pytest.mark.parametrize(
    ("links", "expected"),
    [
        (LINKS, []),
        (LINKS.replace(",10,", ",9,").replace(",,", ",7,").replace(",20,", ",,"), ["links: 3 capacities changed"]),
        (LINKS.replace("5,20,1", "6,20,3"), ["links: 1 toll changed, 1 value of hours changed"]),
        (HEAD + "".join(reversed(ROWS)), ["the links were reordered"]),
        (HEAD + "new,Cove,Ash,road,1,,2\n" + "".join(ROWS), ["links: 1 row added"]),
        (HEAD + ROWS[1] + ROWS[2].replace("20", "30"), ["links: 1 row removed, 1 capacity changed"]),
        (LINKS.replace("lane", "path"), ["links: 1 row added, 1 row removed"]),
    ],
)
def test_a_changed_model(solved, links, expected):
    assert reasons(solved, links=links) == expected


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (tons([10]), []),
        (tons([10, 15, 20]), ["factor tons: 1 level added"]),
        (TONS.replace("set", "add"), ["factor tons: the edits of 2 levels changed"]),
        (bridge([5]), ["factor tons was removed", "factor bridge was added"]),
        (EDIT.format(2) + TONS, ["edits: 1 added"]),
        ('objective = "min-time"\n' + TONS, ["the objective changed from min-cost to min-time"]),
        (TONS + "[run]\nexact_prices = true\n", ["exact prices are asked for (2 runs)"]),
        (TONS + "[run]\ntime_limit = 50\n", []),
    ],
)
def test_a_changed_study(solved, text, expected):
    assert reasons(solved, text) == expected


@pytest.mark.parametrize(
    ("before", "after", "expected"),
    [
        ('tables = ["links"]', 'tables = ["links", "demands"]', "tables are asked for that were not kept: demands"),
        ("tie_break = false", "", "tie_break was turned on"),
    ],
)
def test_more_is_asked_of_the_same_runs(tmp_path, before, after, expected):
    run_here(write_study(tmp_path, f"{TONS}[run]\n{before}\n"), tmp_path / "store")
    assert reasons(tmp_path, f"{TONS}[run]\n{after}\n") == [f"{expected} (2 runs)"]


def test_a_raised_limit(tmp_path):
    store, study = stored(write_study(tmp_path), tmp_path / "store")
    study = replace(study, settings=replace(study.settings, max_iterations=0))
    make_current(store, study)
    solve_here(store, study)
    assert reasons(tmp_path, "") == ["max_iterations was raised, so stopped runs go on (1 run)"]


def test_an_edit_is_compared_by_its_meaning(tmp_path):
    run_here(write_study(tmp_path, EDIT.format(2) + TONS), tmp_path / "store")
    assert reasons(tmp_path, EDIT.format(2.0) + tons([10, 20])) == ["factor tons: 1 level added"]
    assert reasons(tmp_path, EDIT.format(3) + TONS) == ["edits: 1 changed"]


def test_links_without_ids_are_known_by_their_ends(tmp_path):
    def model(rows):
        write_study(tmp_path, links="".join(row.partition(",")[2] for row in (HEAD, *rows)))
        return etnam_core.read_model(tmp_path / "model")

    old = model(ROWS)
    assert model_changes(old, model(ROWS[::-1])) == ["the links were reordered"]
    assert model_changes(old, model(["x,Ash,Cove,road,9,,1\n", *ROWS])) == ["links: 1 row added"]
    quick = old.edit(objective="min-time")
    assert digest(quick) != digest(old)
    assert model_changes(old, quick) == ["the model's objective changed from min-cost to min-time"]


def test_a_store_with_no_runs_has_nothing_to_solve_again(tmp_path):
    stored(write_study(tmp_path, TONS), tmp_path / "store")
    assert reasons(tmp_path, bridge([5])) == []


def test_a_lost_model_costs_only_the_detail(tmp_path):
    run_here(write_study(tmp_path, TONS), tmp_path / "store")
    next((tmp_path / "store/record/models").iterdir()).write_text("lost")
    assert reasons(tmp_path, links=LINKS.replace("20", "21")) == ["the model changed"]


def test_plan_and_run_print_the_reasons(tmp_path):
    run_here(write_study(tmp_path, TONS), tmp_path / "store")
    path = write_study(tmp_path, TONS, links=LINKS.replace("20", "21"))
    expected = "2 runs to solve, because:\n  links: 1 capacity changed\n"
    assert expected in etnam("plan", path, "--store", tmp_path / "store").stdout
    said = etnam("run", path, "--store", tmp_path / "store", "-j", 1).stderr
    assert expected in said
    assert "replaces" not in said
