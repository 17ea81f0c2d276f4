"""`etnam invest` on local processes, and what the other commands make of its store."""

import json
import os
import shutil
import signal

import pyarrow.parquet as pq
import pytest
from pytest import approx

import runner
from etnam_core import SolverError
from runner.execution.block import execute_block
from runner.execution.solving import RoundSolver, StudySolver
from runner.investing.solvers import Solvers
from runner.investing.stored import StoredSearch
from runner.results.combine import combine
from runner.store import open_store
from runner.store.record import Lease, Ledger, commits_for, is_round, load_search
from tests.support.investing import CASES, VALUES, WIDEN, invested, search_of
from tests.support.studies import column, etnam, freeze_when, rows, run_here, started, write_study


@pytest.fixture
def store(tmp_path):
    return tmp_path / "store"


@pytest.fixture
def here(monkeypatch):
    """Solves in this process, without the second that others take to start. A function in the list runs each round."""
    before_round = []

    def solve(solvers, study, stop=None):
        store = solvers._store
        solver = (RoundSolver if is_round(study) else StudySolver)(store, study.id)
        for act in before_round if is_round(study) else ():
            act(study)
        for block in Ledger(study, commits_for(store, study)).unfinished_blocks():
            assert execute_block(solver, block) == "done"
        return Ledger(study, commits_for(store, study)) if is_round(study) else combine(store)

    monkeypatch.setattr(Solvers, "prepare", lambda *_: None)
    monkeypatch.setattr(Solvers, "solve_round", solve)
    monkeypatch.setattr(Solvers, "finish", solve)
    return before_round


def state_of(store):
    return json.loads(etnam("ls", store, "--json").stdout)[0]["state"]


@pytest.mark.parametrize("name", ["depots", "small-worst"])
def test_a_case_has_its_known_value(name, store, here):
    found = invested(CASES / name, store)
    assert (found["status"], found["value"]) == ("optimal", VALUES[name])
    assert found["bound"] <= found["value"] and found["gap"] <= 1e-4


def test_after_kill_9_the_same_command_goes_on_from_the_cuts(store):
    def saved():
        keys = [path.name for path in store.glob("record/invest/*")]
        return load_search(open_store(store), keys[0])["state"] if keys else {"rounds": 0}

    with started("invest", CASES / "small-mean", "--store", store) as process:
        freeze_when(process, lambda: saved()["rounds"] >= 3)
        assert search_of(store)["state"] == "searching" and state_of(store) == "running"
        os.killpg(process.pid, signal.SIGKILL)
    before = saved()
    assert before["status"] == "stopped" and search_of(store)["state"] == "unfinished"
    found = invested(CASES / "small-mean", store)
    assert (found["status"], found["value"]) == ("optimal", VALUES["small-mean"])
    after = saved()
    assert found["earlier_rounds"] == before["rounds"] == after["rounds"] - found["rounds"]
    assert after["cuts"][: len(before["cuts"])] == before["cuts"]
    assert after["cuts"][len(before["cuts"])] != before["cuts"][0]
    assert not list(store.glob("record/rounds/*"))


def test_the_results_are_those_of_the_choice_and_a_repeat_solves_nothing(tmp_path, store, here):
    study = write_study(tmp_path, WIDEN)
    found = invested(study, store)
    assert found["chosen"] == {"widen": 3} and found["solves"] == 2 * found["rounds"] > 0
    assert [found[key] for key in ("value", "value_without", "outlay")] == approx([58, 70, 3])
    assert column(store, "objective_value") == approx([30, 50])
    assert rows(store, "projects") == [{"project": "widen", "units": 3, "outlay": 3, "cost": 18, "worth": approx(12)}]
    record = sorted(store.glob("record/*/**/*"))
    again = runner.invest(study, store=store)
    assert (again.status, again.value, again.chosen, again.solves) == ("optimal", approx(58), {"widen": 3}, 0)
    assert again.tables["projects"].to_pylist() == rows(store, "projects")
    assert sorted(store.glob("record/*/**/*")) == record
    text = etnam("invest", study, "--store", store).stdout
    for words in (
        "Build 3 units of widen.",
        "cost 18",
        "saves 12",
        "widen is worth 12",
        "worst scenario is tons = 25",
    ):
        assert words in text


def test_the_other_commands_keep_the_projects_until_another_study_is_run(tmp_path, store, here):
    study, copy = write_study(tmp_path, WIDEN), tmp_path / "copy"
    invested(study, store)
    for words in (
        ("prune", store, "--yes"),
        ("copy", store, copy),
        ("resume", copy),
        ("collect", copy, "--out", tmp_path / "csv", "--format", "csv"),
        ("publish", copy, "--to", tmp_path / "set"),
    ):
        assert etnam(*words).exit_code == 0
    assert "widen" in (tmp_path / "csv" / "projects.csv").read_text()
    assert pq.read_table(next((tmp_path / "set").rglob("projects.parquet")))["units"].to_pylist() == [3]
    assert invested(study, copy)["solves"] == 0 and state_of(copy) == "finished"
    assert "results are those of `etnam invest`" in etnam("plan", study, "--store", store).output
    run_here(study, store)
    assert column(store, "objective_value") == approx([45, 95]) and not list(store.glob("results/projects.*"))
    assert invested(study, store)["solves"] == 0 and column(store, "objective_value") == approx([30, 50])


@pytest.mark.parametrize(
    ("text", "value"),
    [
        (WIDEN.replace("cost = 6", "cost = 10"), 65),
        (WIDEN.replace("25]", "20]"), 47),
        (WIDEN + "[invest]\nbudget = 2\n", 59.5),
        (WIDEN + '[invest]\njudge = "worst"\n', 68),
        (WIDEN + '[[edits]]\nchange = "links.toll"\nwhere = { id = "line" }\nset = 3\n', 50),
    ],
    ids=["cost", "factor", "budget", "judge", "edit"],
)
def test_a_changed_question_is_searched_afresh(text, value, tmp_path, store, here):
    invested(write_study(tmp_path, WIDEN), store)
    found = invested(write_study(tmp_path, text), store)
    assert (found["value"], found["earlier_rounds"]) == (approx(value), 0)


@pytest.mark.parametrize("how", ["cancel", "Ctrl-C", "time limit"])
def test_a_stopped_search_is_resumed_with_no_study_file(how, tmp_path, store, here, monkeypatch):
    def stop(study):
        if study.search["number"] == 1 and how == "Ctrl-C":
            raise KeyboardInterrupt
        if study.search["number"] == 0 and how == "cancel":
            etnam("cancel", store)

    here.append(stop)
    monkeypatch.setattr("runner.investing.stored._LOOK_SECONDS", 0)
    study, options = write_study(tmp_path / "study", WIDEN), ("--time-limit", 0) if how == "time limit" else ()
    found = invested(study, store, *options, status=130 if how == "Ctrl-C" else 4)
    assert found["status"] == "stopped" and found["rounds"] == search_of(store)["rounds"] == (0 if options else 1)
    assert state_of(store) == ("cancelled" if how == "cancel" else "unfinished")
    here.clear()
    shutil.rmtree(tmp_path / "study")
    assert etnam("prune", store, "--yes").exit_code == 0
    done = etnam("resume", store)
    assert done.exit_code == 0 and ("1 round already in the store" in done.stdout) == (not options)
    assert search_of(store)["value"] == approx(58) and column(store, "objective_value") == approx([30, 50])


def test_a_failed_run_is_an_error_and_is_tried_again_by_the_same_command(tmp_path, store, here, monkeypatch):
    def fail(*_):
        raise SolverError("no luck")

    study = write_study(tmp_path, WIDEN)
    with monkeypatch.context() as patch:
        patch.setattr(RoundSolver, "answer", fail)
        done = etnam("invest", study, "--store", store)
    assert done.exit_code == 1 and "the run with tons = 15 failed: no luck" in done.stderr
    assert search_of(store)["rounds"] == 0
    assert invested(study, store)["value"] == approx(58)


def test_if_no_choice_is_feasible_it_names_the_run_and_what_falls_short(tmp_path, store, here):
    found = invested(write_study(tmp_path, WIDEN.replace("25]", "60]")), store, status=3)
    assert (found["status"], found["value"], found["chosen"]) == ("infeasible", None, {})
    assert all(words in found["message"] for words in ("tons = 60", "Cove by 10", "shortfall_penalty"))


def test_a_study_with_no_projects_is_refused_and_nothing_is_stored(tmp_path, store):
    done = etnam("invest", write_study(tmp_path), "--store", store)
    assert done.exit_code == 2 and "no [invest] section" in done.stderr and not store.exists()


@pytest.mark.parametrize("event", ["time limit", "cancel", "another study"])
def test_a_second_search_stops_waiting(event, tmp_path, store, here, monkeypatch):
    study = write_study(tmp_path, WIDEN)
    invested(study, store, "--time-limit", 0, status=4)
    lease = Lease.take(open_store(store), f"search-{next(store.glob('record/invest/*')).name}")

    def while_it_waits(text):
        if "waiting for it" in text and event != "time limit":
            etnam("cancel", store) if event == "cancel" else run_here(write_study(tmp_path / "other"), store)
            lease.release()

    monkeypatch.setattr("runner.cli._working.note", while_it_waits)
    done = etnam("invest", study, "--store", store, "--time-limit", 0.3 if event == "time limit" else 60)
    status, words, state = {
        "time limit": (4, "time limit", "running"),
        "cancel": (4, "cancelled", "cancelled"),
        "another study": (1, "another study took over", "finished"),
    }[event]
    assert (done.exit_code, words in done.output, state_of(store)) == (status, True, state)


def test_a_proven_choice_is_optimal_before_its_worths_are_known(tmp_path, store, here, monkeypatch):
    study = write_study(tmp_path, WIDEN)
    with monkeypatch.context() as patch:
        patch.setattr(StoredSearch, "_stop", lambda search: search.state.gap is not None and search.state.gap <= 1e-4)
        patch.setattr("runner.investing.searching.trim", lambda rounds: rounds.solve([1]))
        found = invested(study, store)
    assert (found["status"], found["value"]) == ("optimal", approx(58)) and "worth" in found["message"]
    write_study(tmp_path, WIDEN.replace("cost = 6", "cost = 7"))
    done = etnam("resume", store)
    assert "widen is worth 12" in done.stdout and "not each" not in done.stdout
    assert "files have changed" in done.stderr
