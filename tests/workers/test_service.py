"""Studies on workers when nothing breaks: the commands, stopping and going on, and moving between stores."""

import json
import shutil
import signal
import subprocess
import time
from dataclasses import replace

import pyarrow.parquet as pq
import pytest
from pytest import approx

from deploy.processes import BIN
from deploy.servers import wait_for
from runner.execution.cluster.broker import Job, Order
from runner.store import open_store
from runner.store.record.studies import make_current
from runner.study.plan import plan_study
from runner.study.study import short_hash
from tests.support import studies
from tests.support.clustered import RUNS, await_results, checked_runs, checkpoints, etnam, status_of, write_study

pytestmark = pytest.mark.slow


def test_workers_give_the_local_tables_for_two_studies_at_once_and_then_leave_the_stores_alone(
    fleet, s3_url, reference, tmp_path
):
    study = write_study(tmp_path / "client")
    stores = (s3_url, tmp_path / "shared")
    for url in stores:
        etnam("submit", study, "--store", url)
    shutil.rmtree(study.parent)
    last = etnam("status", s3_url, "--watch", "--json").stdout.splitlines()[-1]
    assert json.loads(last)["counts"]["optimal"] == RUNS
    assert json.loads(last)["live_workers"] >= 2
    etnam("collect", s3_url, "--out", tmp_path / "pulled")
    pulled = {file.stem: pq.read_table(file) for file in (tmp_path / "pulled").glob("*.parquet")}
    for found in (pulled, *map(await_results, stores)):
        assert found.keys() == reference.keys()
        for name, table in reference.items():
            timings = ["seconds"] if name == "runs" else []
            assert found[name].drop_columns(timings).equals(table.drop_columns(timings)), name

    store = open_store(s3_url)
    stored = b"".join(store.get_many(store.keys("")))
    assert fleet.redis.password.encode() not in stored
    assert fleet.s3.keys["AWS_SECRET_ACCESS_KEY"].encode() not in stored
    assert_forgotten(fleet)


def test_workers_solve_a_study_with_supplies_tariffs_and_shared_limits(fleet, s3_url, tmp_path):
    study = studies.write_study(tmp_path, studies.north([10, 20, 0]), **studies.SOURCING)
    etnam("submit", study, "--store", s3_url)
    found = await_results(s3_url)
    assert found["runs"]["objective_value"].to_pylist() == approx([47, 43, 73])
    assert found["supplies"]["used"].to_pylist() == approx([10, 4, 4, 2, 14, 0, 4, 2, 0, 14, 4, 2])
    assert found["demands"]["origin"].to_pylist() == [None, None, "North", None] * 3


def assert_forgotten(fleet):
    wait_for(lambda: not fleet.broker.orders() and not any(w.heard for w in fleet.broker.workers()), "them to forget")

    def is_quiet():
        before = fleet.s3.requests()
        time.sleep(1.5)  # longer than any of the workers' periods
        return fleet.s3.requests() == before

    wait_for(is_quiet, "the requests to end", 30)


def test_a_long_study_does_not_keep_a_later_one_waiting(fleet, submit, s3_url, run_ids):
    held = run_ids[0], run_ids[2]  # one for each worker, so that a slow client gives the long study no head start
    for run_id in held:
        fleet.set(f"run-{run_id}", "hold")
    fleet.set("pace", 0.4)
    submit(f"{s3_url}/long")
    submit(f"{s3_url}/short", runs=1)
    for run_id in held:
        fleet.lift(f"run-{run_id}")
    await_results(f"{s3_url}/short")
    assert status_of(f"{s3_url}/long")["counts"]["pending"]
    etnam("cancel", f"{s3_url}/long")


def test_cancel_stops_a_running_solve_and_resume_picks_it_up(fleet, hold, s3_url, reference, tmp_path):
    command = [BIN / "etnam", "run", write_study(tmp_path, checkpoint_seconds=3600), "--store", s3_url]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True) as client:
        try:
            fleet.await_event("held", hold)
            wait_for(lambda: any(run["iteration"] for run in status_of(s3_url)["running"]), "the solve's progress")
            etnam("cancel", s3_url)
            wait_for(lambda: checkpoints(s3_url, hold), "the solve to stop", 15)
            assert client.wait(60) == 4
            assert "cancelled" in client.stderr.read()
        finally:
            client.kill()
    assert_forgotten(fleet)
    counts = status_of(s3_url)["counts"]
    assert counts["cancelled"] == RUNS - counts["optimal"] > 0
    etnam("collect", s3_url, "--out", tmp_path / "pulled")
    assert pq.read_table(tmp_path / "pulled/runs.parquet")["status"][0].as_py() == "cancelled"

    fleet.lift(f"run-{hold}")
    etnam("resume", s3_url)
    runs = checked_runs(s3_url, reference)
    assert runs[0]["resumed_from"] >= 1
    assert {run["attempts"] for run in runs} == {1}


def test_sigterm_saves_a_checkpoint_from_which_another_worker_goes_on(fleet, submit, hold, s3_url, reference):
    submit(checkpoint_seconds=3600)
    worker = fleet.owner(fleet.await_event("held", hold))
    worker.process.send_signal(signal.SIGTERM)
    assert worker.process.wait(60) == 0
    assert checkpoints(s3_url, hold)
    fleet.lift(f"run-{hold}")
    runs = checked_runs(s3_url, reference)
    assert runs[0]["resumed_from"] >= 1
    assert {run["attempts"] for run in runs} == {1}


def test_a_study_moves_from_a_folder_to_workers_and_back_without_repeating_a_run(
    fleet, hold, s3_url, reference, run_ids, tmp_path
):
    folder, study = tmp_path / "store", write_study(tmp_path, checkpoint_seconds=3600)
    command = [BIN / "etnam", "run", study, "--store", folder, "--jobs", "1"]
    with subprocess.Popen(command, env=fleet.env, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as client:
        try:
            fleet.await_event("held", hold)
            etnam("cancel", folder)
            assert client.wait(60) == 4
        finally:
            client.kill()
    (sound,) = checkpoints(folder, hold)
    open_store(folder).put(f"record/checkpoints/{hold}-99-99", open_store(folder).get(sound)[:-9])

    fleet.lift(f"run-{hold}")
    fleet.set(f"run-{run_ids[-1]}", "hold")
    etnam("copy", folder, s3_url)
    with subprocess.Popen([BIN / "etnam", "resume", s3_url], stderr=subprocess.DEVNULL) as client:
        try:
            wait_for(lambda: status_of(s3_url)["counts"]["optimal"] == RUNS - 1, "all runs but the last")
            etnam("cancel", s3_url)
        finally:
            client.kill()
    wait_for(lambda: not status_of(s3_url)["workers"], "the workers to stop")

    finished = status_of(s3_url)["counts"]["optimal"]
    for _ in range(2):
        etnam("copy", s3_url, folder)
    assert f"{finished} already in the store" in etnam("resume", folder, "--jobs", 1).stdout
    runs = checked_runs(folder, reference)
    assert runs[0]["resumed_from"] == int(sound.split("-")[1])  # the one before the damaged checkpoint


def test_a_stopped_run_goes_on_with_a_higher_limit_and_its_basis_can_be_fetched(fleet, s3_url, reference, tmp_path):
    etnam("run", write_study(tmp_path, runs=1, max_iterations=1), "--store", s3_url, status=4)
    etnam("resume", s3_url, "--max-iterations", 1000)
    (run,) = await_results(s3_url)["runs"].to_pylist()
    assert (run["status"], run["resumed_from"]) == ("optimal", 1)
    etnam("basis", s3_url, run["run_id"], "--out", tmp_path / "final.basis")
    again = json.loads(etnam("solve", tmp_path / "model", "--restart", tmp_path / "final.basis", "--json").stdout)
    assert again["iterations"] < reference["runs"]["iterations"][0].as_py()


def test_a_worker_with_the_wrong_keys_is_named_and_holds_nothing_up(fleet, submit, hold, s3_url, reference):
    with fleet.add(AWS_SECRET_ACCESS_KEY="hush") as worker:
        fleet.top_up(3)
        submit()
        line = f"worker {worker.name}: {s3_url}: cannot read"
        wait_for(lambda: line in etnam("status", s3_url).stderr, "a word of the wrong keys")
        fleet.lift(f"run-{hold}")
        assert {run["attempts"] for run in checked_runs(s3_url, reference)} == {1}
        assert worker.log().count("refuses the credentials") == 1
        assert "hush" not in worker.log()


def test_a_worker_says_that_it_cannot_read_a_study_and_leaves_it_alone(fleet, s3_url, tmp_path):
    plan = plan_study(write_study(tmp_path))
    newer_format, newer_study = open_store(f"{s3_url}/format"), open_store(f"{s3_url}/study")
    make_current(newer_format, plan.study, plan.model)
    newer_format.put("etnam-store.json", b'{"format": 3}')
    study = replace(plan.study)
    vars(study)["json"] = json.dumps({**json.loads(plan.study.json), "new_setting": 1}).encode()
    make_current(newer_study, study, plan.model)
    before = sorted(open_store(s3_url).keys(""))

    orders = {Order.new(Job(newer_format.url, plan.study.id)), Order.new(Job(newer_study.url, short_hash(study.json)))}
    fleet.broker.announce(orders)
    try:
        for worker in fleet.workers:
            for words in ("format: the store has format 3", "study: the study was written by another version"):
                wait_for(lambda: f"{s3_url}/{words}" in worker.log(), "the worker to say so")  # noqa: B023
            assert "leaves the study alone" in worker.log()
        # A worker that opens a store tries conditional writes on a probe, which it removes a moment later.
        wait_for(lambda: sorted(open_store(s3_url).keys("")) == before, "the stores to be as they were")
        assert orders <= fleet.broker.orders()  # for a newer worker to find
    finally:
        fleet.broker.withdraw(orders)
