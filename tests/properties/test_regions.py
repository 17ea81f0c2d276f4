"""Models large enough for the master to leave rows out, retire routes and swap key routes, against a node-arc LP."""

from random import Random

import pytest

from etnam_core import Basis, InputError
from tests.support.arcs import ArcOracle
from tests.support.edits import random_edits
from tests.support.generate import random_region
from tests.support.oracle import oracle_of
from tests.support.seeded import SEEDS, cases, for_each, for_seeds
from tests.support.solving import near, rows, to_model, unexcused_shortfall

SOURCED = range(1002, 1002 + max(SEEDS // 8, 1))
REGIONS = for_seeds([*range(SEEDS // 5), *SOURCED])


def assert_solves(solve, model, start, plain):
    oracle = oracle_of(plain, ArcOracle)
    answer = oracle.solve()
    if answer.status == "unlimited":
        with pytest.raises(InputError):
            solve(model, start)
        return None
    solution = solve(model, start)
    assert solution.status == answer.status
    found = solution.objective_value if answer.status == "optimal" else unexcused_shortfall(solution, oracle)
    assert found == near(answer.value, 1)
    assert all(row["used"] <= row["rhs"] + 1e-7 for row in rows(solution, "constraints"))
    return solution


@for_each([case for case in cases() if case.base == "plain"][::3])
def test_the_two_oracles_agree(case):
    answer = ArcOracle(case.plain).solve()
    assert answer.status == case.status
    assert case.status == "unlimited" or answer.value == pytest.approx(case.oracle.answer.value, rel=1e-9)


@REGIONS
def test_cold_and_warm_starts_find_the_optimum(seed, solve):
    plain = random_region(seed, sourced=seed in SOURCED)
    model, basis = to_model(plain), None
    for turn in range(3):
        if solution := assert_solves(solve, model, basis, plain):
            basis = Basis.from_bytes(solution.basis.to_bytes())
        plain, edits = random_edits(plain, f"region {seed} {turn}", seed in SOURCED)
        model = model.edit(*edits)


def always_optimal(seed):
    plain = random_region(seed, sourced=seed in SOURCED)
    for row in plain.commodities:
        row.setdefault("shortfall_penalty", 400)
    for row in plain.links:
        row.setdefault("capacity", 100)
    return plain


@REGIONS
def test_going_on_after_every_round_reaches_the_optimum(seed, solve):
    plain = always_optimal(seed)
    model, oracle = to_model(plain), oracle_of(plain, ArcOracle)
    optimum, solution, stops = oracle.solve().value, solve(model, max_iterations=1), 0
    while solution.status == "stopped" and stops < 300:
        assert solution.bound is None or oracle.sign * (solution.bound - optimum) <= 1e-7 * optimum
        solution, stops = solve(model, Basis.from_bytes(solution.basis.to_bytes()), max_iterations=1), stops + 1
    assert stops > 1
    assert solution.objective_value == near(optimum, 1)


@REGIONS
def test_prices_hold_at_the_ends_of_their_ranges(seed, solve):
    plain = always_optimal(seed)
    solution, oracle = solve(to_model(plain)), oracle_of(plain, ArcOracle)
    priced = [row for row in rows(solution, "constraints") if row["shadow_price"]]
    assert sum(row["rhs"] * row["shadow_price"] for row in priced) == near(solution.objective_value, 1)
    for row in Random(seed).sample(priced, min(4, len(priced))):
        for end in (
            max(row["range_low"] or 0, 0),
            row["rhs"] + 1000 if row["range_high"] is None else row["range_high"],
        ):
            predicted = solution.objective_value + row["shadow_price"] * (end - row["rhs"])
            assert oracle.solve({(row["kind"], row["name"]): end}).value == near(predicted, 1), (row, end)
