"""A worker's parts, in this process, meeting what could leave a study waiting for ever with no client alive."""

import tempfile
import threading
import time
from types import SimpleNamespace

import psutil
import pytest
from celery import Celery

from deploy.servers import Redis, wait_for
from runner.execution.cluster.broker import Broker, Job, Order
from runner.store import open_store
from runner.store.record.endings import ending
from runner.store.record.studies import ENDING, make_current
from runner.study.plan import plan_study
from tests.support.clustered import etnam, write_study
from workers import coordinator
from workers.log import Troubles
from workers.queue import QUEUE, JobQueue
from workers.service import Service
from workers.tasks import Tasks

DAYS = 2 * 86_400


@pytest.fixture
def job(tmp_path):
    plan, store = plan_study(write_study(tmp_path, runs=1)), open_store(tmp_path / "store")
    make_current(store, plan.study, plan.model)
    return Job(store.url, plan.study.id)


@pytest.fixture
def worker(job):
    """One with no solver, at a broker of its own, so that a study is dispatched for as long as a test likes."""
    with Redis() as redis, Celery(broker=redis.url, set_as_current=False) as app:
        app.conf.task_default_queue = QUEUE
        service, broker = Service(), Broker(redis.url)
        service.start(app, 0)
        wait_for(broker.workers, "the worker")
        yield SimpleNamespace(broker=broker, url=redis.url, queue=JobQueue(app, broker, job))
        service.stop()


def dispatched(worker, job):
    order = Order.new(job)
    worker.broker.announce([order])
    wait_for(worker.queue.waiting, "a task")
    return order


def test_only_a_whole_day_of_failing_makes_a_worker_give_up_a_long_study(worker, job, tmp_path, monkeypatch, caplog):
    passed = []
    monkeypatch.setattr(coordinator, "time", SimpleNamespace(monotonic=lambda: time.monotonic() + sum(passed)))
    order, unreadable = dispatched(worker, job), tmp_path / "store" / ENDING
    for _ in range(2):
        passed.append(DAYS)
        unreadable.mkdir()
        wait_for(lambda: worker.broker.workers()[0].troubles or not worker.broker.has(order), "the store to fail")
        assert worker.broker.has(order)
        unreadable.rmdir()
        with worker.broker.session() as client:
            client.delete(QUEUE)
        wait_for(worker.queue.waiting, "the task to be sent again", 30)
        wait_for(lambda: not worker.broker.workers()[0].troubles, "the trouble to be over")
    assert "giving up" not in caplog.text

    unreadable.mkdir()
    wait_for(lambda: passed.append(DAYS) or not worker.broker.has(order), "the worker to give up")


def test_the_dispatcher_lists_a_study_again_that_another_worker_gave_up(worker, job):
    order = dispatched(worker, job)
    worker.broker.withdraw([order])
    wait_for(lambda: worker.broker.has(order), "the study to be listed", 30)


def test_a_worker_that_once_had_no_room_for_a_thread_still_hears_of_studies(worker, job, caplog):
    usual = threading.stack_size(1 << 60)
    try:
        worker.broker.announce([Order.new(job)])
        wait_for(lambda: "can't start new thread" in caplog.text, "the thread to fail", 30)
    finally:
        threading.stack_size(usual)
    wait_for(worker.queue.waiting, "a task", 30)


def test_a_solver_that_cannot_be_replaced_at_once_is_replaced_later(job, tmp_path, monkeypatch):
    troubles = Troubles()
    tasks = Tasks(troubles)
    before = set(psutil.Process().children())
    tasks.start(1)
    try:
        (child,) = set(psutil.Process().children()) - before
        child.kill()
        wait_for(lambda: not child.is_running(), "its end")
        with monkeypatch.context() as broken:
            broken.setattr(tempfile, "tempdir", str(tmp_path / "missing"))
            assert tasks.run(job, 0, "") == "trouble"
        assert "cannot start a solving process" in troubles.by_key[job.key]
        assert tasks.run(job, 0, "") == "done"
    finally:
        tasks.supervisor.close()

    # Nor may a study that only lacks combining be beyond stopping, since that too can fail for ever.
    assert "etnam resume" in etnam("cancel", job.store).stdout
    assert ending(open_store(job.store), job.study) == "cancelled"


def test_status_asks_for_resume_only_when_the_workers_do_not_have_the_study(worker, job):
    assert "etnam resume" in etnam("status", job.store, "--broker", worker.url).stdout
    dispatched(worker, job)
    said = etnam("status", job.store, "--broker", worker.url).stdout
    assert ("Waiting for a worker" in said, "etnam resume" in said) == (True, False)
