"""`etnam show`, and a run that is given by its levels."""

import json
import re
import shutil

import pytest

import etnam_core
from etnam_core.checks.review import pathless_demands
from etnam_core.errors import InputError
from etnam_core.output.overview import overview
from etnam_core.output.recovery import recovered_outcome
from etnam_core.output.reports import reports
from etnam_core.output.solved_run import SolvedRun
from etnam_core.solution import solved_run
from etnam_core.words.figures import number
from etnam_core.words.text import as_text
from etnam_core.words.units import Units
from runner.store import open_store
from runner.store.record import Ledger, load_study
from runner.study import find_run, plan_study, run_levels
from tests.support.cases import DATA
from tests.support.seeded import SEEDS, cases, for_each
from tests.support.solving import to_model
from tests.support.studies import SOURCING, bridge, dial, etnam, solve_here, stored, tons, write_study

pytestmark = pytest.mark.usefixtures("no_solving_processes")

CASES = '[factors.works.cases]\nnone = []\n"a=1, b" = [{ change = "links.toll", add = 1 }]\n"Port, east" = []\n'


@pytest.fixture
def store(tmp_path):
    def solved(text, solving=True, **files):
        opened, study = stored(write_study(tmp_path, text, **files), tmp_path / "store")
        if solving:
            solve_here(opened, study)
        return tmp_path / "store"

    return solved


def words(text):
    return " ".join(re.sub(r"\d+\s+iterations?,\s+[\d.]+\s+s|iterations +\d+", "", text).split())


@pytest.fixture
def study(tmp_path):
    return plan_study(write_study(tmp_path, bridge('[0, 0.1, 1500, "unlimited"]') + CASES)).study


def test_every_run_is_found_by_its_levels_as_they_are_printed(study):
    for run in range(len(study.run_ids)):
        levels = {name: level.label for name, level in study.levels(run).items()}
        spellings = run_levels(study, run), study.describe(run), levels
        assert [find_run(study, spelt, "store") for spelt in spellings] == [run] * 3


@pytest.mark.parametrize(
    "typed", ["works=none,bridge=1.5e3", "Bridge=1500.0, works=None,", "objective=min-cost,bridge=1500,works=none"]
)
def test_levels_may_be_in_any_order_and_spelling(study, typed):
    assert study.describe(find_run(study, typed, "store")) == "bridge = 1500, works = none"


@pytest.mark.parametrize(
    ("typed", "message"),
    [
        ("brigde=0", "no factor 'brigde'; did you mean 'bridge'?"),
        ("bridge=7", "no level '7'; its levels are 0, 0.1, 1500, unlimited"),
        ("works=nome", "did you mean 'none'?"),
        ("bridge=0,bridge=0.1", "given twice"),
        ("objective=mixed,bridge=0,works=none", "objective has no level 'mixed'"),
        ("none,bridge=0", "'none' needs its factor's name"),
        ("closed", "as in bridge=0,works=none"),
    ],
)
def test_a_wrong_level_is_named(study, typed, message):
    with pytest.raises(InputError, match=re.escape(message)):
        find_run(study, typed, "store")


def test_a_sample_is_found_by_the_digits_that_are_printed(tmp_path):
    text = 'design = "lhs"\nsamples = 5\n' + dial("tons", "demands.amount", "{ from = 1, to = 2 }")
    study = plan_study(write_study(tmp_path, text)).study
    assert [find_run(study, run_levels(study, run), "store") for run in range(5)] == list(range(5))


def test_every_command_takes_levels_and_lists_the_runs_that_match(store, tmp_path):
    path = store("exclude = [{ bridge = 0, tons = 40 }]\n" + bridge([10, 0]) + tons([15, 40]))
    cut = json.loads(etnam("show", path, "bridge=0", "--json").stdout)
    assert (cut["levels"], cut["objective_value"]) == ({"bridge": 0, "tons": 15}, 75)
    assert "rises by 30 (66.7%), from 45 to 75" in etnam("compare", path, "bridge=10,tons=15", "bridge=0").stdout
    assert cut["run_id"] in etnam("basis", path, "bridge=0", "--out", tmp_path / "basis").stdout
    assert etnam("report", path, "--run", "bridge=0", "--out", tmp_path / "page.html").exit_code == 0
    several = etnam("show", path, "tons=15")
    assert several.exit_code == 2 and "2 runs match" in several.stderr
    assert several.stderr.splitlines()[2] == f"  {cut['run_id']}  bridge=0,tons=15"
    assert "leaves that combination out" in etnam("show", path, "bridge=0,tons=40").stderr


@pytest.mark.parametrize("kept", ["", "[run]\ntables = ['links']\n"])
def test_a_stored_run_reads_as_its_solve_does(store, tmp_path, kept):
    path = store(dial("price", "supplies.price", [1.25], '{ node = "North" }') + kept, **SOURCING)
    edit = 'change = "supplies.price", where = { node = "North" }, set = 1.25'
    for options in ([], ["--report", "all"], ["--range", "border", "--node", "Town"]):
        shown = etnam("show", path, "price=1.25", *options)
        solved = etnam("solve", tmp_path / "model", "--edit", edit, *options).stdout.partition("What the edit")[0]
        assert "least cost 49.5 " in solved and words(shown.stdout.partition("\n")[2]) == words(solved)
        assert ("solved again" in shown.stderr) == bool(kept)


def test_a_run_with_no_plan_is_refused(store):
    refused = etnam("show", store(bridge([10, 0]), solving=False), "bridge=0")
    assert refused.exit_code == 2 and "(bridge = 0) is not finished" in refused.stderr


def test_the_question_and_the_units_reach_the_terminal(store, tmp_path):
    head = 'title = "The bridge"\nquestion = "What if\\u001b it fails?"\n'
    text = head + bridge([10, 0]) + dial("dear", "links.toll", [100], operation="scale")
    write_study(tmp_path, text)
    (tmp_path / "model" / "model.toml").write_text('currency = "$"\nweight_unit = "tonnes"\nperiod = "day"\n')
    path = store(text)
    study = [tmp_path, "--store", path]
    for command in (["run", *study], ["plan", *study], ["resume", path], ["status", path], ["show", path, "bridge=0"]):
        assert etnam(*command).stdout.startswith("The bridge\nWhat if\\x1b it fails?\n\n")
    assert "optimal 7,500 The objective is in $ per day." in words(etnam("resume", path).stdout)
    shown = etnam("show", path, "bridge=0").stdout
    assert "least cost $7,500 per day" in shown and "Delivered 15 tonnes, cost $7,500, tonne-hours 15" in shown
    assert "rises by $3,000 per day (66.7%)" in etnam("compare", path, "bridge=10", "bridge=0").stdout
    assert '"objective_value": 7500.0' in etnam("show", path, "bridge=0", "--json").stdout


@pytest.mark.parametrize(
    ("value", "unit", "text"),
    [
        (1234.5, "$", "$1,234.50"),
        (1234.001, "$ per day", "$1,234 per day"),
        (0.004, "$", "$0.004"),
        (1234.5, "t", "1,234.5 t"),
    ],
)
def test_a_large_sum_of_money_is_given_to_the_cent(value, unit, text):
    assert Units("$", "t", "", "day", "t").amount(value, unit) == text


def test_the_runs_that_the_first_release_stored_are_shown_with_no_solve(tmp_path):
    path = shutil.copytree(DATA / "released" / "0.1.0" / "store", tmp_path / "store")
    opened = open_store(path)
    finished = Ledger.read(opened, load_study(opened)).finished
    assert finished
    for run_id, entry in finished.items():
        shown = etnam("show", path, run_id, "--report", "all")
        assert (shown.exit_code, shown.stderr) == (0, "") and f"status {entry.row['status']}" in words(shown.stdout)
        assert f" cost {number(entry.row['cost'], 10)} " in words(shown.stdout)
        assert etnam("show", path, run_id).exit_code == 0


@for_each(cases("optimal", "infeasible", seeds=SEEDS // 2))
def test_the_result_tables_hold_all_that_the_reports_say(case):
    model = to_model(case.plain)
    for solution in (etnam_core.solve(model), etnam_core.solve(model, max_iterations=1)):
        tables = dict(solution.tables)
        no_path = pathless_demands(model)[: 0 if solution.status == "stopped" else None]
        recovered = SolvedRun(model, recovered_outcome(model, solution.summary, tables, no_path), tables)
        for report in (overview, lambda solved: reports(solved, ["all"])):
            assert list(as_text(report(recovered), 100)) == list(as_text(report(solved_run(solution)), 100))
