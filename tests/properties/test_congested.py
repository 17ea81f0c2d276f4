"""What the augmented Lagrangian does only on large congested models, forced on small ones."""

import numpy as np
import pytest

from etnam_core import Basis, solve
from etnam_core.racat import tolerances
from etnam_core.racat.master import lagrangian
from etnam_core.racat.master.blocks import blocks_of
from etnam_core.racat.master.newton import Newton
from etnam_core.racat.master.vertex import PathToVertex
from etnam_core.racat.problem import Columns
from tests.racat.test_paths import grid
from tests.support.audit import Audit
from tests.support.seeded import cases, for_each, for_seeds
from tests.support.solving import assert_agrees, to_model

ANSWERED = cases("optimal", "infeasible")
CROWDED = {"CROWDED_PAIRS": 0, "CROWDED_ROUTES": 0, "ENTRIES_A_CALL": 20}
TIED = {"VERTEX_ROWS": 1, "SHORT_VERTEX_ROWS": 1, "MANY_SPLIT": 0, "ROWS_AN_OVERRUN": 8}


def force(monkeypatch, thresholds):
    for name, value in thresholds.items():
        monkeypatch.setattr(tolerances, name, value)


@pytest.fixture(scope="module")
def congested():
    model = grid(12, 500, 110)
    return model, solve(model, algorithm="simplex").objective_value


@for_each(ANSWERED[::2])
def test_taking_turns_and_newtons_steps_give_the_oracles_answer(case, monkeypatch):
    force(monkeypatch, [CROWDED, TIED, CROWDED | TIED][case.seed % 3])
    solution = solve(to_model(case.plain), algorithm="lagrangian")
    assert_agrees(solution, case.oracle)
    audit = Audit(solution, case.oracle)
    audit.check_limits()
    audit.check_tables()


def test_newtons_steps_end_near_the_optimum_with_about_the_flows_of_a_vertex(congested, monkeypatch):
    # A solve stops sooner, and leaves the last few ties to simplex.
    force(monkeypatch, TIED | {"VERTEX_GAPS": (*tolerances.VERTEX_GAPS, 1e-15)})
    model, optimum = congested
    seen, cross_over = [], lagrangian.cross_over

    def watched(pool, at, *rest):
        seen.append((at.flow @ pool.columns.cost, np.count_nonzero(at.flow), np.count_nonzero(at.duals)))
        return cross_over(pool, at, *rest)

    monkeypatch.setattr(lagrangian, "cross_over", watched)
    monkeypatch.setattr(PathToVertex, "vertex", lambda path, vertex=PathToVertex.vertex: seen.append(0) or vertex(path))
    assert solve(model).objective_value == pytest.approx(optimum, rel=1e-10)
    _, (cost, flows, priced) = seen
    assert cost == pytest.approx(optimum, rel=1e-4)
    assert flows - len(model.demands) == pytest.approx(priced, rel=0.05)


def test_the_passes_go_on_if_a_factor_fails(congested, monkeypatch):
    def fail(_):
        failures.append(1)
        raise FloatingPointError

    failures = []
    force(monkeypatch, TIED)
    monkeypatch.setattr(Newton, "_factor", fail)
    assert solve(congested[0]).objective_value == pytest.approx(congested[1], rel=1e-10)
    assert failures == [1]


def test_every_bound_holds_and_late_checkpoints_resume(congested, monkeypatch):
    force(monkeypatch, CROWDED | TIED)
    model, optimum = congested
    saved = []
    solve(model, on_round=lambda progress: saved.append((progress.phase, progress.bound, progress.basis())))
    assert max(bound for _, bound, _ in saved) <= optimum * (1 + 1e-10)
    for basis in [basis for phase, _, basis in saved if phase == "central"][-3::2]:
        assert solve(model, Basis.from_bytes(basis.to_bytes())).objective_value == pytest.approx(optimum, rel=1e-10)


def test_a_gap_is_reached_while_origins_take_turns(congested, monkeypatch):
    force(monkeypatch, CROWDED)
    solution = solve(congested[0], gap=1e-3)
    assert solution.status == "stopped"
    assert solution.bound <= congested[1] <= solution.summary["cost"] <= solution.bound / (1 - 1e-3)


@for_seeds(range(5))
def test_blocks_hold_each_columns_difference_from_its_key(seed, monkeypatch):
    monkeypatch.setattr(tolerances, "ENTRIES_A_CALL", 50)
    draw, groups, limits = np.random.default_rng(seed), 8, 12
    dense = draw.choice([0.0, 0.0, 1.0, 1.0, 2.5], (40, limits)) * (draw.random((40, 1)) < 0.8)
    group = np.append(np.arange(groups), draw.integers(0, groups, 32)).astype(np.int32)
    start = np.append(0, np.count_nonzero(dense, axis=1).cumsum())
    columns = Columns(group, draw.random(40), start, dense.nonzero()[1].astype(np.int32), dense[dense != 0])
    rows, chosen = np.flatnonzero(draw.random(limits) < 0.7), groups + np.flatnonzero(draw.random(32) < 0.6)
    blocks, member = blocks_of(columns, np.arange(groups), chosen, columns.cost, rows, limits)
    assert sorted(member[member >= groups]) == chosen.tolist()
    for b in range(len(blocks.first) - 1):
        key, *others = member[blocks.first[b] : blocks.first[b + 1]]
        own = blocks.row[blocks.row_start[b] : blocks.row_start[b + 1]]
        found = np.zeros((len(others), len(rows)))
        found[:, own] = blocks.value[blocks.value_start[b] : blocks.value_start[b + 1]].reshape(len(others), len(own))
        assert (found == (dense[others] - dense[key])[:, rows]).all()
        assert found[:, own].any(axis=0).all()


def test_an_overloaded_network_is_solved_by_steps_that_shrink_from_big_m(congested, monkeypatch):
    force(monkeypatch, TIED)
    model, scales = congested[0].edit(change="demands.amount", scale=4), []
    rescaled = lagrangian.Lagrangian._rescaled
    monkeypatch.setattr(
        lagrangian.Lagrangian, "_rescaled", lambda *given: scales.append(given[1].scale) or rescaled(*given)
    )
    found, known = (solve(model, algorithm=algorithm) for algorithm in ("lagrangian", "simplex"))
    assert max(scales) > 100 and scales[-1] == 1
    assert found.status == known.status == "infeasible"
    for figure in ("shortfall", "cost"):
        assert found.summary[figure] == pytest.approx(known.summary[figure], rel=1e-7)


def test_sparse_factors_give_the_ranges_and_prices_of_the_inverse(congested, monkeypatch):
    dense = solve(congested[0]).tables["constraints"]
    monkeypatch.setattr("etnam_core.pop.ranging._DENSE_SIZE", 0)
    monkeypatch.setattr("etnam_core.pop.ranging._SPARSE_SHARE", np.inf)
    sparse = solve(congested[0]).tables["constraints"]
    for column in ("range_low", "range_high", "price_above", "price_below"):
        ours, known = (np.array(table[column].to_pylist(), float) for table in (sparse, dense))
        np.testing.assert_allclose(ours, known, rtol=1e-7, atol=1e-9)
