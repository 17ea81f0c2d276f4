"""Whatever dies, every run ends up in the results once, with its undisturbed value and no command from the user."""

import os
import signal
import subprocess
import time

import pytest

from deploy.processes import BIN
from deploy.servers import Redis, wait_for
from runner.store import open_store
from tests.support.clustered import RUNS, checked_runs, checkpoints, etnam, status_of, write_study
from tests.support.fleet import Fleet
from workers.queue import QUEUE

pytestmark = pytest.mark.slow


def test_a_killed_pool_child_costs_its_run_one_attempt_and_a_killed_client_nothing(
    fleet, hold, s3_url, reference, tmp_path
):
    command = [BIN / "etnam", "run", write_study(tmp_path, checkpoint_seconds=0.5), "--store", s3_url]
    with subprocess.Popen(command, stderr=subprocess.DEVNULL) as client:
        try:
            solver = fleet.await_event("held", hold)
        finally:
            client.kill()
    wait_for(lambda: checkpoints(s3_url, hold), "a checkpoint")
    os.kill(solver, signal.SIGKILL)
    fleet.lift(f"run-{hold}")
    runs = checked_runs(s3_url, reference)
    assert [run["attempts"] for run in runs] == [2] + [1] * (RUNS - 1)
    assert runs[0]["resumed_from"] >= 1


def test_another_worker_resumes_a_killed_ones_solve_soon_after_its_lease_ends(s3, s3_url, reference, run_ids, tmp_path):
    with Redis() as redis, Fleet(redis, s3, tmp_path, lease_seconds=6) as fleet:
        fleet.set(f"run-{run_ids[0]}", "hold")
        victim = fleet.add()  # alone at first, so it is the dispatcher too
        etnam("submit", write_study(tmp_path, checkpoint_seconds=0.5), "--store", s3_url, "--broker", redis.url)
        fleet.await_event("held", run_ids[0])
        fleet.add()
        fleet.await_event("began", run_ids[2])  # so the minute does not count how long it takes to start
        wait_for(lambda: checkpoints(s3_url, run_ids[0]), "a checkpoint")
        victim.kill()
        killed = time.monotonic()
        fleet.lift(f"run-{run_ids[0]}")
        fleet.await_event("began", run_ids[0], times=2)
        assert 3 < time.monotonic() - killed < 6 + 30  # so within a minute with the default lease
        runs = checked_runs(s3_url, reference)
    assert runs[0]["resumed_from"] >= 1
    assert {run["attempts"] for run in runs} == {1}


def test_another_worker_combines_when_the_combining_one_is_killed(fleet, submit, s3_url, reference):
    fleet.set("combine")
    submit()
    fleet.owner(fleet.await_event("held", "combine")).kill()
    assert len(list(open_store(s3_url).keys("results/"))) < len(reference)
    fleet.lift("combine")
    checked_runs(s3_url, reference)


def test_a_worker_frozen_past_its_lease_does_no_harm_when_it_wakes(fleet, submit, hold, s3_url, reference):
    submit(checkpoint_seconds=0.5)
    sleeper = fleet.await_event("held", hold)
    wait_for(lambda: checkpoints(s3_url, hold), "a checkpoint")
    worker = fleet.owner(sleeper)
    worker.signal_all(signal.SIGSTOP)
    try:
        fleet.lift(f"run-{hold}")
        before = checked_runs(s3_url, reference)
    finally:
        worker.signal_all(signal.SIGCONT)
    store = open_store(s3_url)
    wait_for(lambda: f"{s3_url}: the study is combined" in worker.log(), "the worker to catch up")
    wait_for(lambda: sleeper in fleet.events("answered", hold) or sleeper not in worker.solvers(), "its solve to end")
    wait_for(lambda: not list(store.keys("record/leases/")), "its lease to go")
    etnam("collect", s3_url)
    assert checked_runs(s3_url, reference) == before
    assert {run["attempts"] for run in before} == {1}


def test_redis_restarted_empty_loses_neither_a_running_study_nor_one_queued_behind_it(
    fleet, submit, s3_url, reference, run_ids
):
    held = run_ids[0], run_ids[2]  # one for each worker
    for run_id in held:
        fleet.set(f"run-{run_id}", "hold")
    submit(f"{s3_url}/running")
    for run_id in held:
        fleet.await_event("held", run_id)
    submit(f"{s3_url}/queued")
    fleet.redis.kill()
    assert not list(open_store(f"{s3_url}/queued").keys("record/leases/"))
    fleet.redis.start()
    for run_id in held:
        fleet.lift(f"run-{run_id}")
    for name in ("running", "queued"):
        assert {run["attempts"] for run in checked_runs(f"{s3_url}/{name}", reference)} == {1}


def test_an_answer_found_while_s3_is_away_is_kept_and_no_attempt_is_charged(fleet, submit, hold, s3_url, reference):
    submit()
    solver = fleet.await_event("held", hold)
    fleet.s3.kill()
    try:
        fleet.lift(f"run-{hold}")
        fleet.await_event("solved", hold)
        fleet.set(f"run-{hold}", "hold")  # so it cannot be solved again
        wait_for(lambda: solver in fleet.events("missed", "store"), "a request to run out of retries")
        wait_for(lambda: f"{fleet.s3.port} is unreachable" in fleet.owner(solver).log(), "the worker to say so")
    finally:
        fleet.s3.start()
    assert {run["attempts"] for run in checked_runs(s3_url, reference)} == {1}


def test_a_full_shared_disk_is_named_and_loses_no_answer(fleet, submit, hold, reference, tmp_path):
    store = tmp_path / "shared"
    submit(store)
    fleet.await_event("held", hold)
    fleet.set("full")
    fleet.lift(f"run-{hold}")
    fleet.await_event("solved", hold)
    fleet.set(f"run-{hold}", "hold")
    wait_for(lambda: "No space left on device" in etnam("status", store).stderr, "a word of the full disk")
    fleet.lift("full")
    assert {run["attempts"] for run in checked_runs(store, reference)} == {1}


def test_a_study_submitted_twice_at_once_with_tasks_delivered_twice_solves_each_run_once(
    fleet, s3_url, reference, run_ids, tmp_path
):
    held = run_ids[0], run_ids[2]
    for run_id in held:
        fleet.set(f"run-{run_id}", "hold")
    command = [BIN / "etnam", "submit", write_study(tmp_path), "--store", s3_url]
    clients = [subprocess.Popen(command, stdout=subprocess.DEVNULL) for _ in range(2)]
    assert [client.wait() for client in clients] == [0, 0]
    for run_id in held:
        fleet.await_event("held", run_id)
    with fleet.broker.session() as client:
        # Side by side in the queue, so that the two workers get the two copies together.
        queued = wait_for(lambda: client.lrange(QUEUE, 0, -1), "queued tasks")
        for message in queued:
            client.linsert(QUEUE, "before", message, message.replace(b'"delivery_tag": "', b'"delivery_tag": "copy-'))
        assert client.llen(QUEUE) >= 2 * len(queued)
    for run_id in held:
        fleet.lift(f"run-{run_id}")
    checked_runs(s3_url, reference)
    store = open_store(s3_url)
    commits = b"".join(store.get_many(store.keys("record/commits/")))
    assert [commits.count(run_id.encode()) for run_id in run_ids] == [1] * RUNS


def test_runs_that_always_crash_or_exhaust_memory_fail_with_the_reason_and_alone(
    fleet, submit, s3_url, reference, run_ids
):
    # First and second in their blocks, whose other runs must not be blamed.
    reasons = {11: ("crash", "Segmentation fault"), 20: ("kill", "memory runs out"), 41: ("memory", "out of memory")}
    for run, (kind, _) in reasons.items():
        fleet.set(f"run-{run_ids[run]}", kind)
    submit(max_attempts=2)
    runs = checked_runs(s3_url, reference, failed={run_ids[run] for run in reasons})
    assert [run["attempts"] for run in runs] == [2 if run in reasons else 1 for run in range(RUNS)]
    for run, (_, reason) in reasons.items():
        assert reason in runs[run]["message"]
        assert len(fleet.events("began", run_ids[run])) == 2
    assert len(status_of(s3_url)["failures"]) == 3

    fleet.reset()
    etnam("resume", s3_url, "--retry-failed")
    checked_runs(s3_url, reference)
