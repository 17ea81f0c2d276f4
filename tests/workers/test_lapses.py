"""A run that takes its whole worker down leaves nobody to charge it, so lapsed leases must."""

import json

from pytest import approx

from runner.execution.block import execute_block
from runner.execution.solving import StudySolver
from runner.store import open_store
from runner.store.record.leases import Lease
from runner.store.record.ledger import Ledger
from runner.store.record.studies import make_current
from runner.study.plan import plan_study
from tests.support.clustered import write_study


class Vanished(BaseException):
    pass


def deaths_and_rows(tmp_path, deaths):
    """Solve the first block, whose second run kills the worker up to `deaths` times."""
    plan, store = plan_study(write_study(tmp_path, max_attempts=2)), open_store(tmp_path / "store")
    make_current(store, plan.study, plan.model)
    solver, left = StudySolver(store, plan.study.id), []

    def supervise(run_id):
        if run_id == plan.study.run_ids[1] and len(left) < deaths:
            (key,) = store.keys("record/leases/")
            left.append((key, json.dumps({**json.loads(store.get(key)), "expires": 0}).encode()))
            raise Vanished

    for _ in range(20):
        try:
            assert execute_block(solver, 0, supervisor=supervise, lapses_excused=2) == "done"
            break
        except Vanished:
            store.put(*left[-1])  # the lease, as a dead worker leaves it
    finished = Ledger.read(store, plan.study).finished
    return len(left), [finished[run_id].row for run_id in plan.study.run_ids[:2]]


def test_a_lease_lasts_half_a_minute_by_default(tmp_path, monkeypatch):
    monkeypatch.delenv("ETNAM_LEASE_SECONDS", raising=False)
    store = open_store(tmp_path)
    Lease.take(store, "block")
    (key,) = store.keys("record/leases/")
    assert json.loads(store.get(key))["expires"] - store.now() == approx(30, abs=5)


def test_a_few_dead_workers_cost_no_attempt(tmp_path):
    _, rows = deaths_and_rows(tmp_path, 2)
    assert [(row["status"], row["attempts"]) for row in rows] == [("optimal", 1), ("optimal", 1)]


def test_a_run_that_kills_every_worker_fails_alone(tmp_path):
    deaths, rows = deaths_and_rows(tmp_path, 100)
    assert deaths == 4
    assert [(row["status"], row["attempts"]) for row in rows] == [("optimal", 1), ("failed", 2)]
    assert "died or stopped answering" in rows[1]["message"]
