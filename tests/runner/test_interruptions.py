"""However a study is ended, the same command finishes it, repeats no finished run and uses the checkpoints."""

import json
import os
import signal
from collections import Counter

import psutil
import pytest
from pytest import approx

from runner.execution.block import execute_block
from runner.execution.solving import StudySolver
from runner.store import open_store
from runner.store.record.commits import read_commits
from tests.support.studies import (
    THEATER,
    bridge,
    column,
    dial,
    etnam,
    freeze_when,
    is_gone,
    rows,
    run_here,
    solve_here,
    started,
    stored,
    wait_for,
    write_study,
)

SAVING = "[run]\ncheckpoint_seconds = 0\n"
SWEEP = dial("size", "links.capacity", "{ from = 1, to = 0.54, steps = 24 }", operation="scale") + SAVING

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def undisturbed(tmp_path_factory):
    folder = tmp_path_factory.mktemp("undisturbed")
    run_here(write_study(folder, SWEEP, THEATER), folder / "store")
    return folder / "store"


@pytest.fixture
def store(tmp_path):
    return tmp_path / "store"


def committed(store):
    return [row for commit in read_commits(open_store(store)) for row in commit.rows]


def checkpoints(store):
    """The latest iteration saved of each solve that has no result."""
    names = (key.rpartition("/")[2].split("-") for key in open_store(store).keys("record/checkpoints/"))
    latest = dict(sorted((solve, int(iteration)) for solve, iteration, _ in names))
    finished = {row["run_id"] for row in committed(store)} if latest else ()
    return {solve: iteration for solve, iteration in latest.items() if solve not in finished}


MOMENTS = {
    "starting": lambda store: (store / "record" / "current").exists(),
    "solving": lambda store: any(store.glob("record/commits/*/2-0")) and checkpoints(store),
}


@pytest.mark.parametrize(
    ("moment", "blow", "jobs"),
    [
        ("starting", "ctrl-c", 1),
        ("solving", "ctrl-c", 2),
        ("solving", "terminate", 1),
        ("starting", "kill-all", 1),
        ("solving", "kill-all", 2),
        ("solving", "kill-parent", 1),
    ],
)
def test_the_same_command_finishes_the_study(moment, blow, jobs, store, tmp_path, undisturbed):
    command = ("run", write_study(tmp_path, SWEEP, THEATER), "--store", store, "--jobs", jobs)
    with started(*command) as process:
        children = freeze_when(process, lambda: MOMENTS[moment](store))
        parent = psutil.Process(process.pid)
        pipes = parent.num_fds()
        send = os.kill if blow in ("terminate", "kill-parent") else os.killpg
        send(process.pid, {"ctrl-c": signal.SIGINT, "terminate": signal.SIGTERM}.get(blow, signal.SIGKILL))
        if blow != "kill-all":
            if moment == "solving":
                # The children stay halted until the parent has hung up, or quick ones could finish the study first.
                parent.resume()
                wait_for(lambda: is_gone(parent) or parent.num_fds() <= pipes - len(children))
            os.killpg(process.pid, signal.SIGCONT)
        said = process.communicate(timeout=300)[1]
        wait_for(lambda: all(map(is_gone, children)))
    assert process.returncode == (-signal.SIGKILL if blow.startswith("kill") else 130), said
    assert "Traceback" not in said
    before, saved = committed(store), checkpoints(store)
    assert moment != "solving" or len(before) < 24
    assert saved or (moment, blow) != ("solving", "kill-all")

    done = etnam(*command[:-1], 1)
    assert done.exit_code == 0 and f"Solved {24 - len(before)} in" in done.stdout
    assert Counter(row["run_id"] for row in committed(store)) == Counter(column(undisturbed, "run_id"))
    after = {run["run_id"]: run for run in rows(store)}
    assert all(after[row["run_id"]]["seconds"] == row["seconds"] for row in before)
    assert all(after[run_id]["resumed_from"] == iteration for run_id, iteration in saved.items() if run_id in after)
    assert set(column(store, "attempts")) == {1}
    assert column(store, "status") == column(undisturbed, "status")
    for name in ("objective_value", "shortfall"):
        assert column(store, name) == approx(column(undisturbed, name), rel=1e-7)
    assert len(rows(store, "links")) == len(rows(undisturbed, "links"))
    leftovers = [*store.glob("record/checkpoints/*"), *store.glob("record/leases/*"), *store.glob(".drafts/*")]
    assert leftovers == []


@pytest.mark.parametrize(("blow", "status"), [(signal.SIGINT, 130), (signal.SIGKILL, -signal.SIGKILL)])
def test_a_blow_while_combining_leaves_the_earlier_results_whole(blow, status, store, tmp_path):
    path = write_study(tmp_path, bridge("[0, 10]"))
    run_here(path, store)
    before = {file: file.read_bytes() for file in store.glob("results/*")}
    # Reading a pipe holds the command in the middle of its writing.
    (batch,) = store.glob("record/batches/*/1-*")
    batch.rename(tmp_path / "batch")
    os.mkfifo(batch)
    with started("run", path, "--store", store) as process:
        wait_for(lambda: any(store.glob(".drafts/*/bottlenecks")) or process.poll() is not None)
        os.killpg(process.pid, blow)
        said = process.communicate(timeout=300)[1]
    (tmp_path / "batch").replace(batch)
    assert process.returncode == status and "Traceback" not in said
    assert {file: file.read_bytes() for file in store.glob("results/*")} == before

    assert "Solved 0 in" in etnam("run", path, "--store", store).stdout
    assert {file: file.read_bytes() for file in store.glob("results/*")} == before
    assert [*store.glob("record/leases/*"), *store.glob(".drafts/*")] == []


@pytest.mark.parametrize(
    "factor", ["", dial("size", "links.capacity", "[0.9]", operation="scale")], ids=["its own", "its start's"]
)
@pytest.mark.parametrize("damaged", [False, True])
def test_a_long_run_goes_on_from_its_last_sound_checkpoint(factor, damaged, store, tmp_path):
    path = write_study(tmp_path, factor + SAVING, THEATER)
    opened, study = stored(path, store)
    assert execute_block(StudySolver(opened, study.id), 0, stop=lambda: 2 in checkpoints(store).values()) == "stopped"
    assert committed(store) == []
    if damaged:
        (solve,) = checkpoints(store)
        opened.put(f"record/checkpoints/{solve}-3-9", b"cut short")
    solve_here(opened, study)
    run_here(path, tmp_path / "other")
    ((resumed,), (straight,)) = rows(store), rows(tmp_path / "other")
    assert (resumed["resumed_from"], straight["resumed_from"]) == (2, None)
    assert resumed["objective_value"] == approx(straight["objective_value"], rel=1e-7)


def test_a_run_whose_process_dies_fails_alone_and_can_be_tried_again(store, tmp_path, undisturbed):
    path = write_study(tmp_path, SWEEP + "max_attempts = 1", THEATER)
    with started("run", path, "--store", store, "--jobs", 1) as process:
        (child,) = freeze_when(process, lambda: MOMENTS["solving"](store))
        (victim,) = checkpoints(store)
        status = json.loads(etnam("status", store, "--json").stdout)
        assert (status["workers"], status["counts"]["failed"]) == (1, 0) and status["seconds_left"] > 0
        child.kill()
        os.killpg(process.pid, signal.SIGCONT)
        said = process.communicate(timeout=300)[0]
    assert process.returncode == 1 and "SIGKILL" in said and "--retry-failed" in said
    assert [run["run_id"] for run in rows(store) if run["status"] not in ("optimal", "infeasible")] == [victim]

    assert etnam("resume", store).exit_code == 1
    done = etnam("resume", store, "--retry-failed")
    assert done.exit_code == 0 and "Solved 1 in" in done.stdout
    assert column(store, "objective_value") == approx(column(undisturbed, "objective_value"), rel=1e-7)
    assert etnam("run", path, "--store", store).exit_code == 0


def test_two_commands_on_one_store_share_the_work(store, tmp_path, undisturbed):
    command = ("run", write_study(tmp_path, SWEEP, THEATER), "--store", store, "--jobs", 1)
    with started(*command) as one, started(*command) as other:
        said = [process.communicate(timeout=300) for process in (one, other)]
    assert (one.returncode, other.returncode) == (0, 0), said
    assert len(committed(store)) == 24
    assert rows(store, "routes") == rows(undisturbed, "routes")


def test_a_stop_in_the_middle_of_a_block_keeps_its_finished_runs(store, tmp_path):
    opened, study = stored(write_study(tmp_path, bridge("{ from = 0, to = 12.7, steps = 128 }")), store)
    assert study.block_size > 3
    begun = []
    assert (
        execute_block(StudySolver(opened, study.id), 0, lambda: len(begun) == 3, supervisor=begun.append) == "stopped"
    )
    kept = [row["run_id"] for row in committed(store)]
    assert kept[:2] == list(study.run_ids[:2])
    assert solve_here(opened, study) == list(study.run_ids[len(kept) :])
    assert column(store, "objective_value") == approx([75 - 3 * size for size in column(store, "bridge")])
