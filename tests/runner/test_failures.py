"""A run that fails keeps its row and its reason, and stops nothing else."""

import json
from dataclasses import replace

import pytest
from pytest import approx

from runner.execution.block import execute_block
from runner.execution.solving import StudySolver
from runner.store.record import commits
from runner.store.record.leases import Lease, block_name
from runner.store.record.studies import make_current
from runner.study.study import Level
from tests.support.studies import THEATER, bridge, column, dial, etnam, rows, run_here, solve_here, stored, write_study


@pytest.fixture(params=[1, 3], ids=["alone in its block", "among others"])
def spoilt(request, tmp_path):
    """A solved store whose middle run raises an error: its edit is put in after the study was checked."""
    store, study = stored(write_study(tmp_path, bridge("[0, 5, 10]")), tmp_path / "store")
    (factor,) = study.factors
    levels = [factor.levels[0], Level(5.0, [{"change": "links.capacity", "set": -5}]), factor.levels[2]]
    study = replace(study, factors=[replace(factor, levels=levels)], block_size=request.param)
    make_current(store, study)
    solve_here(store, study)
    return tmp_path / "store"


def test_the_other_runs_finish(spoilt):
    assert column(spoilt, "status") == ["optimal", "failed", "optimal"]
    assert column(spoilt, "objective_value") == approx([75, None, 45])
    assert column(spoilt, "attempts") == [1, 3, 1]
    assert "cannot be negative" in column(spoilt, "message")[1]
    assert {row["run_id"] for row in rows(spoilt, "links")} == set(column(spoilt, "run_id")[::2])


def test_status_gives_the_reason_and_resume_exits_with_1(spoilt):
    (failure,) = json.loads(etnam("status", spoilt, "--json").stdout)["failures"]
    assert failure["levels"] == {"bridge": 5} and "cannot be negative" in failure["message"]
    for command, status in (("status", 0), ("resume", 1)):
        done = etnam(command, spoilt)
        assert done.exit_code == status and "(bridge = 5)" in done.stdout


def test_the_last_attempt_does_without_the_shared_start(tmp_path):
    # Prices that are scaled by a hair leave the base's plan optimal, so a warm start is quick.
    path = write_study(tmp_path, dial("price", "resources.price", "[1.000001]", operation="scale"), THEATER)
    run_here(path, tmp_path / "warm")
    store, study = stored(path, tmp_path / "cold")
    for _ in range(2):
        commits.charge(store, study.id, 0, study.run_ids[0], "crashed")
    solve_here(store, study)
    ((warm,), (cold,)) = rows(tmp_path / "warm"), rows(tmp_path / "cold")
    assert (cold["attempts"], cold["objective_value"]) == (3, approx(warm["objective_value"]))
    assert cold["iterations"] > warm["iterations"]


def test_a_block_is_left_to_the_process_that_holds_it(tmp_path):
    store, study = stored(write_study(tmp_path), tmp_path / "store")
    note = {"run": study.run_ids[0], "iteration": 4, "bound": 40.0, "gap": 0.125}
    with Lease.take(store, block_name(study.id, 0), **note).kept():
        assert execute_block(StudySolver(store, study.id), 0) == "busy"
        assert "iteration 4, bound 40, gap 12.50%" in etnam("status", store.url).stdout
    assert execute_block(StudySolver(store, study.id), 0) == "done"
