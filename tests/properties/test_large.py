"""What only a model of millions of steps would do, forced on small ones."""

import pytest

import etnam_core
from etnam_core.pop import ranging
from etnam_core.racat import solve as loop
from etnam_core.racat import tolerances as tol
from etnam_core.racat.problem import Problem
from etnam_core.racat.sample import from_sample, has_many_pairs
from tests.support.audit import Audit
from tests.support.seeded import cases, for_each
from tests.support.solving import assert_agrees, rows, to_model

ANSWERED = cases("optimal", "infeasible")[::3]


def near(cell, within=1e-12):
    return pytest.approx(cell, rel=within, abs=within) if isinstance(cell, float) else cell


@pytest.fixture
def large_pool(monkeypatch):
    monkeypatch.setattr(tol, "MANY_STEPS", 0)
    monkeypatch.setattr(tol, "COLUMN_ENTRIES", 4)
    monkeypatch.setattr(tol, "STEPS_A_CALL", 10)
    monkeypatch.setattr(tol, "FEW_COLUMNS", 1)
    monkeypatch.setattr(tol, "ENTERING", 3)


@for_each(ANSWERED)
def test_a_large_pool_gives_the_oracles_answer_from_any_start(case, solve, large_pool):
    model = to_model(case.plain)
    for start in (None, solve(model, max_iterations=2).basis):
        solution = solve(model, start)
        assert_agrees(solution, case.oracle)
        Audit(solution, case.oracle).check_limits()


@pytest.fixture
def sampled(monkeypatch, large_pool):
    """The masters that samples have led to."""
    for name, value in {"SAMPLED_PAIRS": 1, "SAMPLE_SHARE": 0.6, "MANY_PAIRS": 0, "MANY_VIOLATED": 0}.items():
        monkeypatch.setattr(tol, name, value)
    masters = []
    monkeypatch.setattr(loop, "from_sample", lambda *given: masters.append(from_sample(*given)) or masters[-1])
    return masters


@for_each(ANSWERED)
def test_a_start_from_a_sample_gives_the_oracles_answer(case, sampled):
    model = to_model(case.plain)
    solution = etnam_core.solve(model)
    assert_agrees(solution, case.oracle)
    Audit(solution, case.oracle).check_limits()
    assert any(sampled) == has_many_pairs(Problem(model))


@for_each(ANSWERED[::4])
def test_a_solve_that_is_stopped_in_its_sample_can_go_on(case, sampled):
    model = to_model(case.plain)
    stopped = etnam_core.solve(model, time_limit=0)
    assert stopped.status == "stopped"
    assert_agrees(etnam_core.solve(model, etnam_core.Basis.from_bytes(stopped.basis.to_bytes())), case.oracle)


@for_each(ANSWERED)
def test_tables_in_parts_are_those_in_one_piece(case, monkeypatch):
    whole, parted = (etnam_core.solve(to_model(case.plain)) for _ in range(2))
    expected = {name: rows(whole, name) for name in whole.tables if name.startswith("route") or "flows" in name}
    monkeypatch.setattr("etnam_core.output.routes._STEPS_A_PART", 3)
    for name, lines in expected.items():
        assert rows(parted, name) == [{key: near(cell) for key, cell in line.items()} for line in lines]
        assert [line for part in parted.tables.in_parts(name) for line in part.to_pylist()] == rows(parted, name)


@for_each(cases("optimal")[::3])
def test_ranges_in_parts_are_those_in_one_piece(case, solve, monkeypatch):
    model = to_model(case.plain)
    expected = rows(solve(model), "constraints")
    monkeypatch.setattr(ranging, "_KEYS_A_PART", 2)
    monkeypatch.setattr(ranging, "_BLOCK", 2)
    monkeypatch.setattr(ranging, "_RESPONSES_A_KEY", 0)
    assert rows(solve(model), "constraints") == expected


@for_each(cases("optimal")[::3])
def test_a_large_pool_gives_ranges_that_hold_and_the_same_slopes(case, solve, solved, request, monkeypatch):
    expected = rows(solved(case), "constraints")
    request.getfixturevalue("large_pool")
    monkeypatch.setattr(ranging, "_KEYS_A_PART", 2)
    solution, oracle = solve(to_model(case.plain)), case.oracle
    for row, other in zip(rows(solution, "constraints"), expected, strict=True):
        for side in ("price_above", "price_below"):
            assert row[side] == near(other[side], 1e-6)
        if row["shadow_price"] and (row["range_high"] or 0) > row["rhs"]:
            more = 0.999 * (row["range_high"] - row["rhs"])
            value = oracle.solve({(row["kind"], row["name"]): row["rhs"] + more}).value
            assert value == pytest.approx(solution.objective_value + row["shadow_price"] * more, rel=1e-6, abs=1e-6)
