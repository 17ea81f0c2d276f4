"""What a study's start spares a run must not show in the run's answer."""

from pathlib import Path

import numpy as np
import pytest

from etnam_core import Basis, read_model, solve
from runner.execution.solving import Start
from tests.support.generate import random_region
from tests.support.solving import near, rows, to_model

DATA = Path(__file__).parents[1] / "data"
LIMITS = {
    "link": ("links.capacity", "id"),
    "node": ("nodes.capacity", "node"),
    "resource": ("resources.inventory", "resource"),
}


def start_of(model):
    return Start(model, Basis.from_bytes(solve(model).basis.to_bytes()), lambda: False)


def with_limit(model, row, value):
    column, key = LIMITS[row["kind"]]
    return model.edit(change=column, where={key: row["name"]}, set=value)


def assert_same(found, wanted, *tables):
    assert found.status == wanted.status
    assert found.objective_value == near(wanted.objective_value, 1)
    for table in tables:
        for ours, theirs in zip(rows(found, table), rows(wanted, table), strict=True):
            assert ours == {name: near(cell, 10) if type(cell) is float else cell for name, cell in theirs.items()}


@pytest.mark.parametrize("objective", ["min-cost", "max-flow"])
@pytest.mark.parametrize("seed", range(3))
def test_a_changed_limit_gives_the_answer_of_a_cold_solve(seed, objective):
    draw = np.random.default_rng(seed)
    model = to_model(random_region(seed)).edit(
        {"change": "commodities.shortfall_penalty", "set": 400},
        {"change": "links.capacity", "where": {"capacity": {"min": 1000}}, "set": 1000},
        objective=objective,
    )
    start, stood = start_of(model), []
    limits = [row for row in rows(solve(model), "constraints") if row["kind"] in LIMITS]
    for row in draw.choice(limits, 12):
        changed = with_limit(model, row, draw.choice([0, 0, row["used"] * 0.99, row["used"] * 1.01, row["rhs"] * 2]))
        known, warm, cold = start.answer_for(changed), solve(changed, start.basis), solve(changed)
        assert_same(warm, cold)
        stood.append(known is not None)
        if known is not None:
            assert_same(known[0], cold)
            assert all(row["used"] <= row["rhs"] + 1e-7 for row in rows(known[0], "constraints"))
    assert any(stood) and not all(stood)


def test_an_answer_that_stands_has_the_prices_and_ranges_of_the_changed_model():
    model = read_model(DATA / "theater/small")
    start = start_of(model)
    loose = [row for row in rows(solve(model), "constraints") if row["kind"] == "link" and not row["shadow_price"]]
    for row in [*sorted(loose, key=lambda row: row["used"])[:: len(loose) // 4]]:
        changed = with_limit(model, row, row["used"] * 1.0001)
        solution, saved = start.answer_for(changed)
        assert_same(solution, solve(changed, Basis.from_bytes(saved)), "constraints", "links")
        assert_same(solution, solve(changed))


@pytest.mark.parametrize(
    "edit",
    [
        {"change": "links.toll", "add": 1},
        {"change": "demands.amount", "scale": 0.9},
        {"change": "links.capacity", "set": "inf"},
        {"change": "resources.inventory", "scale": 2},
    ],
)
def test_no_answer_stands_once_a_cost_an_amount_or_a_binding_limit_changes(edit):
    model = read_model(DATA / "theater/small")
    assert start_of(model).answer_for(model.edit(edit)) is None


def test_bases_that_were_packed_together_are_each_whole_and_alike_in_any_order():
    model = read_model(DATA / "theater/small")
    busy = sorted(rows(solve(model), "links"), key=lambda row: -row["load"])[:40:8]
    closed = [model.edit(change="links.capacity", where={"id": row["link"]}, set=0) for row in busy]
    first, second = start_of(model), start_of(model)
    solutions = [solve(changed, first.basis) for changed in closed]
    assert all(solution._lean_basis()._shared for solution in solutions)
    packed = [solution._lean_basis().to_bytes() for solution in solutions]
    assert [solve(changed, second.basis)._lean_basis().to_bytes() for changed in closed[::-1]] == packed[::-1]
    for solution, data in zip(solutions, packed, strict=True):
        read = Basis.from_bytes(data)
        assert list(read._names["links"]) == list(model.links["id"]), "all names are kept only when they are shared"
        assert all(np.array_equal(read._arrays[name], kept) for name, kept in solution._lean_basis()._arrays.items())
        assert_same(solve(solution.model, read), solve(solution.model))
