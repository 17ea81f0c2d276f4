"""`tie_break` and `exact_prices`, on the command line and in a study whose store has results already."""

import json

import pytest

from runner.execution import solving
from tests.support.studies import column, dial, etnam, run_here, write_study

TIED = "id,from,to,toll,hours,distance\ndear,Ash,Cove,900,2,1\ncheap,Ash,Cove,1,2,1\nalso,Ash,Cove,900,2,1\n"


@pytest.fixture
def run(tmp_path):
    return lambda text, **files: run_here(write_study(tmp_path, text, **files), tmp_path / "store")


def test_a_solve_breaks_ties_unless_told_not_to(tmp_path):
    write_study(tmp_path, links=TIED)
    command = "solve", tmp_path / "model", "--objective", "min-time", "--json"
    broken, left = (json.loads(etnam(*command, *more).stdout) for more in ([], ["--no-tie-break", "--exact-prices"]))
    assert (broken["cost"], left["cost"]) == (15, 13500) and broken["objective_value"] == left["objective_value"]


def test_runs_without_a_tie_break_are_solved_again_once_it_is_wanted(run, tmp_path):
    study = 'objective = "min-time"\n[factors.tons]\nchange = "demands.amount"\nset = [10, 20]\n'
    first = run(f"{study}[run]\ntie_break = false", links=TIED)
    assert column(tmp_path / "store", "cost") == [9000, 18000]
    assert run(study, links=TIED) == first
    assert column(tmp_path / "store", "cost") == [10, 20]
    assert run(f"{study}[run]\ntie_break = false\nmax_attempts = 2", links=TIED) == []


def test_exact_prices_solves_again_the_runs_that_lack_them_and_reaches_every_solution(run, monkeypatch):
    study = dial("line", "links.capacity", "[0, 5, 30]", '{ id = "line" }')
    first, asked = run(study), []
    assert run(f"{study}[run]\nexact_prices = true\ntables = ['links']") == []
    solve, solution = solving.solve, solving.Solution
    monkeypatch.setattr(solving, "solve", lambda *a, **k: asked.append(k["exact_prices"]) or solve(*a, **k))
    monkeypatch.setattr(solving, "Solution", lambda *a: asked.append(a[2]) or solution(*a))
    assert run(f"{study}[run]\nexact_prices = true") == first and asked == [True] * 3
    assert run(f"{study}[run]\nexact_prices = true\nmax_attempts = 2") == run(study) == []


def test_a_setting_that_is_not_true_or_false_is_refused(tmp_path):
    done = etnam("plan", write_study(tmp_path, '[run]\ntie_break = "no"'))
    assert done.exit_code == 2 and "run.tie_break: must be true or false" in done.stderr


def test_the_present_plan_of_a_curve_is_the_one_that_solve_shows(tmp_path):
    write_study(tmp_path, links="id,from,to,toll,distance\nfar,Ash,Cove,1,1000\nnear,Ash,Cove,1,10\n")
    done = etnam("curve", tmp_path / "model", "--change", "links.toll", "--where", "id=near", "--interval", "--json")
    assert json.loads(done.stdout) == [{"present": 1, "low": 0, "high": 1, "objective_value": 15, "slope": 15}]


def test_no_threads_is_a_mistake(tmp_path):
    write_study(tmp_path)
    done = etnam("solve", tmp_path / "model", "--threads", "0")
    assert done.exit_code == 2 and "--threads" in done.stderr
