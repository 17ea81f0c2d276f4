"""init, plan, run, status, resume, collect and basis, as a user meets them."""

import json
import os
import shutil
import subprocess
import sys
from contextlib import suppress

import pandas as pd
import pyarrow.parquet as pq
import pytest
from pytest import approx

import etnam_core
from runner import run_study
from runner.execution.block import execute_block
from runner.execution.solving import StudySolver
from runner.study.plan import plan_study
from tests.support.studies import (
    ETNAM,
    LINKS,
    THEATER,
    bridge,
    column,
    etnam,
    rows,
    run_here,
    stored,
    tons,
    write_study,
)


@pytest.fixture(autouse=True)
def in_a_folder_of_its_own(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("ETNAM_STORE", raising=False)


@pytest.fixture
def half_done(tmp_path):
    store, study = stored(write_study(tmp_path / "mine", bridge("[0, 10]")), "store")
    execute_block(StudySolver(store, study.id), 0)
    return tmp_path / "store"


def test_init_copies_a_valid_study_and_never_replaces_a_file(tmp_path):
    assert etnam("init", "mine").exit_code == etnam("init", "mine").exit_code == 0
    assert len(plan_study("mine").study.run_ids) == 9
    (tmp_path / "mine" / "study.toml").write_text("my own")
    assert etnam("init", "mine", "--example", "multimodal").exit_code == 2
    assert (tmp_path / "mine" / "study.toml").read_text() == "my own" and not (tmp_path / "mine" / "model").exists()
    assert "did you mean 'multimodal'?" in etnam("init", "other", "--example", "multi").stderr


def test_plan_counts_the_rows_of_each_edit_and_writes_nothing(tmp_path):
    study = write_study(tmp_path / "mine", '[[edits]]\nchange = "links.toll"\nscale = 2\n' + bridge("[0, 10]"))
    lines = [line.split() for line in etnam("plan", study).stdout.splitlines()]
    assert ["edits", "1", "change", "links.toll", "3"] in lines
    assert ["factors.bridge", "change", "links.capacity", "1"] in lines
    assert [path.name for path in tmp_path.iterdir()] == ["mine"]


def test_plan_and_status_know_what_is_done(half_done, monkeypatch):
    monkeypatch.setenv("ETNAM_STORE", str(half_done))
    plan, status = (json.loads(etnam(*words, "--json").stdout) for words in (("plan", "mine"), ("status",)))
    assert [(run["levels"], run["status"]) for run in plan["runs"]] == [
        ({"bridge": 0}, "optimal"),
        ({"bridge": 10}, "pending"),
    ]
    assert (status["counts"]["optimal"], status["counts"]["pending"], status["workers"]) == (1, 1, 0)
    assert "etnam resume" in etnam("status").stdout


def test_collect_lists_unfinished_runs_as_pending(half_done, tmp_path):
    done = etnam("collect", half_done, "--out", "copy")
    assert done.exit_code == 0 and "lack 1 unfinished run" in done.stderr
    assert column(half_done, "status") == ["optimal", "pending"]
    assert pq.read_table("copy/links.parquet").to_pylist() == rows(half_done, "links")
    for _ in range(2):
        assert etnam("collect", half_done, "--out", "sheets", "--format", "csv").exit_code == 0
    assert len(list(tmp_path.glob("sheets/*.csv"))) == 18
    assert pd.read_csv("sheets/links.csv")["load"].tolist() == [0, 0, 15]


def test_collect_does_not_write_over_a_model(half_done, tmp_path):
    (tmp_path / "mine/model/runs.csv").write_text("bridge\n1\n")
    done = etnam("collect", half_done, "--out", "mine/model", "--format", "csv")
    assert done.exit_code == 2 and "holds a model" in done.stderr
    assert (tmp_path / "mine/model/links.csv").read_text() == LINKS


def test_resume_needs_only_the_store(half_done, tmp_path):
    shutil.rmtree(tmp_path / "mine")
    done = etnam("resume", half_done)
    assert done.exit_code == 0 and "1 already in the store" in done.stdout
    assert column(half_done, "objective_value") == approx([75, 45])


def test_basis_saves_a_start_for_solve(half_done):
    finished, pending = plan_study("mine").study.run_ids
    assert etnam("basis", half_done, finished[:8], "--out", "run.basis").exit_code == 0
    start = etnam_core.Basis.load("run.basis")
    assert etnam_core.solve(etnam_core.read_model("mine/model"), start).objective_value == approx(45)
    assert etnam("basis", half_done, pending).exit_code == 2


def test_an_infeasible_run_is_an_answer_and_the_store_is_named_after_the_study(tmp_path):
    study = write_study(tmp_path / "mine", tons("[15, 40]"))
    run_here(study, "out/mine")
    done = etnam("run", study)
    assert done.exit_code == 0 and "1 optimal, 1 infeasible" in done.stdout and "2 already" in done.stdout
    assert ["40", "infeasible", "-", "10"] in [line.split() for line in done.stdout.splitlines()]


def test_a_study_is_named_after_its_folder_from_anywhere_and_its_name_stays_inside_out(tmp_path, monkeypatch):
    write_study(tmp_path / "mine")
    monkeypatch.chdir(tmp_path / "mine" / "model")
    assert plan_study("../study.toml").default_store == "out/mine"
    assert plan_study(write_study(tmp_path, 'name = "../a/b"')).default_store == "out/-a-b"


def test_a_stopped_run_exits_with_4_until_resume_lifts_the_limit(tmp_path):
    study = write_study(tmp_path, "[run]\nmax_iterations = 1", THEATER)
    run_here(study, "store")
    assert etnam("run", study, "--store", "store").exit_code == 4
    assert etnam("resume", "store", "--max-iterations", 0).exit_code == 0
    assert column("store", "resumed_from") == [1]


@pytest.mark.parametrize("command", ["status", "resume", "collect"])
def test_a_folder_that_is_no_store_exits_with_2_and_is_left_alone(command, tmp_path):
    done = etnam(command, "nowhere")
    assert done.exit_code == 2 and "no study is stored here" in done.stderr
    assert list(tmp_path.iterdir()) == []


def test_run_refuses_a_store_in_which_it_could_destroy_something(tmp_path):
    study = write_study(tmp_path)
    for name, text in (("theirs/results/runs.parquet", "mine"), ("newer/etnam-store.json", '{"format": 99}')):
        (tmp_path / name).parent.mkdir(parents=True)
        (tmp_path / name).write_text(text)
        assert etnam("run", study, "--store", name.split("/")[0]).exit_code == 2
        assert (tmp_path / name).read_text() == text
    assert etnam("run", study, "--store", study).exit_code == 2


def test_a_store_that_cannot_be_written_exits_with_1(tmp_path):
    study = write_study(tmp_path)
    done = etnam("run", study, "--store", study / "store")
    assert done.exit_code == 1 and "cannot" in done.stderr


def test_run_study_raises_for_a_mistake(tmp_path):
    with pytest.raises(etnam_core.InputError, match="did you mean 'design'"):
        run_study(write_study(tmp_path, "desing = 'zip'"))
    with pytest.raises(ValueError, match="jobs"):
        run_study(write_study(tmp_path), jobs=0)


def test_a_script_needs_no_main_guard_and_may_work_in_a_folder_with_its_own_runner(tmp_path):
    work, script = tmp_path / "work", tmp_path / "script.py"
    write_study(work, bridge("[0, 10]"))
    for module in ("runner", "workers", "json"):
        (work / f"{module}.py").write_text("raise SystemExit('the wrong module was imported')")
    script.write_text(
        "from runner import run_study\nprint('once')\n"
        "print(run_study('study.toml', jobs=2).tables['runs']['status'].to_pylist())"
    )
    done = subprocess.run([sys.executable, script], cwd=work, capture_output=True, text=True)
    assert (done.stdout, done.stderr) == ("once\n['optimal', 'optimal']\n", "")
    assert column(work / "out" / "work", "objective_value") == approx([75, 45])


def test_a_terminal_shows_a_progress_bar_and_stdout_stays_plain(half_done):
    ours, theirs = os.openpty()
    command, environment = [*ETNAM, "resume", half_done], {**os.environ, "TERM": "xterm"}
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=theirs, env=environment) as process:
        os.close(theirs)
        shown = b""
        with os.fdopen(ours, "rb", buffering=0) as terminal, suppress(OSError):  # Linux ends it with an error
            while piece := terminal.read(4096):
                shown += piece
        said = process.stdout.read()
    assert process.returncode == 0 and b"\x1b" not in said
    assert b"1/2" in shown and b"2/2" in shown
