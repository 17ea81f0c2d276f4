"""Studies that share workers, and what workers do about a store that is deleted or a combine that keeps failing."""

import shutil
from contextlib import suppress
from types import SimpleNamespace

import pytest
from celery import Celery

from deploy.servers import Redis, wait_for
from runner.execution import block
from runner.execution.block import execute_block
from runner.execution.cluster.broker import Broker, Job, Order, priorities
from runner.execution.solving import StudySolver
from runner.store import open_store
from runner.store.record import DeletedError, GuardedStore, Ledger, make_current
from runner.study.plan import plan_study
from tests.support.clustered import await_results, checkpoints, etnam, write_study
from workers import coordinator, sharing
from workers.queue import QUEUE, JobQueue, queued


def stored(tmp_path, url=None, **settings):
    plan, store = plan_study(write_study(tmp_path, **settings)), open_store(url or tmp_path / "store")
    make_current(store, plan.study, plan.model)
    return store, plan.study


def rows(store, study):
    return {run_id: entry.row for run_id, entry in Ledger.read(store, study).finished.items()}


def test_a_block_yields_after_a_run_and_repeats_none(tmp_path):
    store, study = stored(tmp_path)
    solver, begun = StudySolver(store, study.id), []
    outcomes = [execute_block(solver, 0, supervisor=begun.append, wanted=lambda: True) for _ in range(2)]
    assert outcomes == ["yielded", "done"]
    assert begun == list(rows(store, study)) == list(study.run_ids[:2])


def test_a_solve_that_must_always_yield_gets_further_each_turn_and_to_the_optimum(tmp_path, monkeypatch, reference):
    monkeypatch.setattr(block, "SHORTEST_TURN_SECONDS", 0)
    store, study = stored(tmp_path, runs=1)
    solver, reached = StudySolver(store, study.id), []
    while execute_block(solver, 0, wanted=lambda: True) == "yielded":
        reached.append(max(int(key.split("-")[1]) for key in checkpoints(store.url)))
        assert reached == sorted(set(reached))
    (row,) = rows(store, study).values()
    assert (row["status"], row["attempts"], row["resumed_from"]) == ("optimal", 1, reached[-1])
    assert row["objective_value"] == pytest.approx(reference["runs"]["objective_value"][0].as_py(), rel=1e-7)


@pytest.fixture(scope="module")
def own_redis():
    with Redis() as server:
        yield server


@pytest.fixture
def idle(own_redis, monkeypatch):
    """A broker with no workers, and a clock that the test moves."""
    broker, clock = Broker(own_redis.url), SimpleNamespace(now=0.0)
    with broker.session() as client:
        client.flushall()
    monkeypatch.setattr(sharing, "time", SimpleNamespace(monotonic=lambda: clock.now))
    with Celery(broker=own_redis.url, set_as_current=False) as app:
        app.conf.task_default_queue = QUEUE
        yield SimpleNamespace(broker=broker, clock=clock, queue=lambda job: JobQueue(app, broker, job))


def test_time_is_shared_by_priority_however_long_the_blocks_are(idle):
    quick, slow, urgent = jobs = [Job(name, "study") for name in ("quick", "slow", "urgent")]
    orders = [Order.new(quick), Order.new(slow), Order.new(urgent, 2)]
    shares, had = sharing.Sharing(idle.broker, 1, ()), dict.fromkeys(jobs, 0.0)
    for job in jobs:
        idle.queue(job).send(0, "")
    while idle.clock.now < 200:
        shares.hear(orders)
        job = next(job for job in jobs if job.key == queued(idle.broker)[0].key)
        with idle.broker.session() as client:
            client.rpop(QUEUE)
        with shares.turn(job, 0):
            seconds = 3.0 if job == slow else 0.5
            idle.clock.now += seconds
            had[job] += seconds
            idle.queue(job).send(0, "")
    assert list(had.values()) == pytest.approx([50, 50, 100], rel=0.15)


def test_one_block_yields_to_a_newcomer_and_none_to_an_equal(idle):
    long, equal, new = jobs = [Job(name, "study") for name in ("long", "equal", "new")]
    orders, shares = [Order.new(job) for job in jobs], sharing.Sharing(idle.broker, 2, ())
    with shares.turn(long, 0) as first, shares.turn(equal, 0) as second:
        for waiting, yielding in ((long, 0), (equal, 0), (new, 1), (long, 1)):
            idle.queue(waiting).send(1, "")
            idle.clock.now += 5
            shares.hear(orders)
            assert first.is_over + second.is_over == yielding
    assert queued(idle.broker)[0].key == new.key


def test_the_last_priority_given_counts_and_a_bad_one_is_refused(idle, own_redis, tmp_path):
    words = "submit", write_study(tmp_path, runs=1), "--store", tmp_path / "store", "--broker", own_redis.url
    for options, expected in (((), 1), (("--priority", 3), 3), ((), 3), (("--priority", 0.5), 0.5)):
        etnam(*words, *options)
        assert list(priorities(idle.broker.orders()).values()) == [expected]
    for bad in ("0", "-1", "nan", "1e9"):
        assert "from 0.01 to 100" in etnam(*words, "--priority", bad, status=2).stderr


def test_combining_that_keeps_failing_is_tried_ever_more_seldom(idle, tmp_path, monkeypatch):
    store, study = stored(tmp_path, runs=1)
    execute_block(StudySolver(store, study.id), 0)
    monkeypatch.setattr(coordinator, "time", SimpleNamespace(monotonic=lambda: idle.clock.now))
    tried, failures = [], []

    def send(part, _):
        tried.append(idle.clock.now)
        failures.append((part, "trouble"))

    def next_report(seconds):
        idle.clock.now += seconds
        return failures.pop() if failures else None

    queue = SimpleNamespace(send=send, next_report=next_report, waiting=set)
    over = SimpleNamespace(is_set=lambda: idle.clock.now > 60)
    coordinator.Dispatch(store, study, Job(store.url, study.id), idle.broker, queue).run(over, lambda: True)
    assert tried == [0, 2.5, 7, 15.5, 32]


def test_what_was_written_just_as_a_bucket_was_emptied_is_taken_back(s3_url, tmp_path):
    store, _ = stored(tmp_path, s3_url, runs=1)
    guarded = GuardedStore(store)
    guarded.confirm()
    store.delete_many(list(store.keys("")))
    with suppress(DeletedError):  # if the machine is so slow that it looks again
        guarded.put("record/checkpoints/late", b"")
    guarded.settle()
    assert not list(store.keys(""))


@pytest.mark.parametrize("kind", ["folder", "s3"])
def test_a_deleted_store_is_dropped_and_not_made_again(kind, fleet, submit, hold, run_ids, s3_url, tmp_path):
    url = s3_url if kind == "s3" else tmp_path / "shared"
    fleet.set(f"run-{run_ids[2]}", "hold")
    submit(url, checkpoint_seconds=3600)
    for run_id in (hold, run_ids[2]):
        fleet.await_event("held", run_id)
    store = open_store(url)
    if kind == "s3":
        store.delete_many(list(store.keys("")))
    else:
        shutil.rmtree(url.rename(tmp_path / "bin"), ignore_errors=True)
    wait_for(lambda: f"{url}: the store was deleted" in fleet.logs() and not fleet.broker.orders(), "it to be dropped")
    fleet.reset()
    submit(f"{s3_url}-next", runs=1)
    await_results(f"{s3_url}-next")
    wait_for(lambda: not list(store.keys("")), "late writes to be taken back", 15)
    assert kind == "s3" or not url.exists()


def test_long_blocks_make_way_for_a_newcomer_in_the_same_processes(fleet, submit, s3_url):
    fleet.set("pace", 2)
    submit(f"{s3_url}/long", runs=2048)  # 64 runs to a block
    wait_for(lambda: len(list(open_store(f"{s3_url}/long").keys("record/leases/"))) == 2, "both workers to be busy")
    before = [worker.solvers() for worker in fleet.workers]
    submit(f"{s3_url}/short", runs=1)
    await_results(f"{s3_url}/short", 40)
    assert [worker.solvers() for worker in fleet.workers] == before
    etnam("cancel", f"{s3_url}/long")
    wait_for(lambda: not fleet.broker.orders(), "the cancellation")
