"""Ties, huge penalties and amounts at the edge of feasibility, against exact arithmetic."""

from random import Random

import numpy as np
import pytest

from etnam_core import read_model
from tests.support.audit import Audit
from tests.support.cases import DATA
from tests.support.exact import exact_optimum
from tests.support.generate import round_model
from tests.support.oracle import oracle_of
from tests.support.seeded import SEEDS, Case, cases, for_each, for_seeds
from tests.support.solving import largest_factor, near, rows, scaled, to_model, unexcused_shortfall

ROUND = [seed for seed in range(4 * SEEDS) if seed % 4 != 3]  # the fourth objective is max-flow
SOURCED_ROUND = [seed for seed in range(1000, 1000 + SEEDS) if seed % 4 != 3]
SMALL = [
    case
    for case in cases("optimal", "infeasible")
    if case.plain.objective != "max-flow" and len(case.oracle.routes) <= 80
]


def second_objective(oracle):
    """For each column of the oracle. A shortfall costs no money and travels no distance."""
    by_time = oracle.network.plain.objective == "min-time"
    routes = [route.cost if by_time else route.weight * route.distance for route in oracle.routes]
    return np.array(routes + [0] * len(oracle.amounts), float)


def second_value(solution, oracle):
    by_time = oracle.network.plain.objective == "min-time"
    return Audit(solution, oracle).total(lambda route: route.cost if by_time else route.weight * route.distance)


@pytest.mark.parametrize(("name", "link", "value"), [("tie-in-time", "cheap", 50), ("tie-in-cost", "near", 20)])
def test_a_tie_goes_to_the_cheaper_or_shorter_link(name, link, value, solve):
    solution = solve(read_model(DATA / "answers" / name))
    assert (solution.objective_value, [row["link"] for row in rows(solution, "link_flows")]) == (value, [link])


def test_the_tie_break_can_be_skipped(solve):
    solution = solve(read_model(DATA / "answers/tie-in-time"), tie_break=False)
    assert (solution.objective_value, solution.summary["cost"]) == (50, 9000)


def test_a_huge_penalty_leaves_the_cost_exact(solve):
    assert solve(read_model(DATA / "answers/huge-penalty")).summary["cost"] == pytest.approx(7.296, rel=1e-9)


def test_amounts_a_hair_too_large_are_infeasible(solve):
    solution = solve(read_model(DATA / "answers/barely-infeasible"))
    assert (solution.status, 0 < solution.summary["shortfall"] < 1e-4) == ("infeasible", True)


@for_seeds(ROUND + SOURCED_ROUND)
def test_of_the_optimal_plans_the_best_by_the_second_objective_is_given(seed, solve):
    plain = round_model(seed, seed in SOURCED_ROUND)
    oracle, model = oracle_of(plain), to_model(plain)
    if oracle.answer.status != "optimal":
        assert solve(model).status == "infeasible"
        return
    costs, first = second_objective(oracle), solve(model, tie_break=False)
    other = solve(model.edit(change="links.distance", scale=-1, add=1000), tie_break=False)
    solutions = [solve(model, start) for start in (None, first.basis, other.basis)]
    for solution in solutions:
        assert (solution.objective_value, solution.message) == (near(oracle.answer.value, oracle.size()), first.message)
        assert second_value(solution, oracle) == near(oracle.least_among_optima(costs), 100 * oracle.size(costs))
        Audit(solution, oracle).check_limits()
    prices = [[row["shadow_price"] for row in rows(each, "constraints")] for each in (first, solutions[0])]
    assert prices[0] == prices[1]


def test_round_models_do_have_ties_to_break(solve):
    changed = 0
    for plain in (round_model(seed) for seed in range(60) if seed % 4 != 3):
        oracle, model = oracle_of(plain), to_model(plain)
        kept, broken = (second_value(solve(model, tie_break=choice), oracle) for choice in (False, True))
        changed += broken < kept * (1 - 1e-6)
        if changed == 5:
            return
    pytest.fail(f"only {changed} of the models have a tie")


@for_seeds((ROUND + SOURCED_ROUND)[::2])
def test_ties_are_broken_also_beside_huge_penalties(seed, solve):
    plain = round_model(seed, seed in SOURCED_ROUND)
    for number, row in enumerate(plain.commodities):
        row["shortfall_penalty"] = (1e9, 1e15, 4)[number]
    if len((oracle := oracle_of(plain := scaled(plain, 2))).routes) <= 150:
        costs, found = second_objective(oracle), second_value(solve(to_model(plain)), oracle)
        assert found <= exact_optimum(oracle, costs)[1] + 1e-6 * oracle.size(costs)


@for_each(SMALL)
def test_penalties_of_any_size_leave_the_cost_and_the_prices_exact(case, solve, solved):
    plain, draw = case.plain.copy(), Random(f"penalties {case}")
    for row in plain.commodities:
        row["shortfall_penalty"] = draw.choice((1e9, 1e9, 1e7, 1e5, 1e3))
        if case.base != "scaled" and plain.capacity_unit == "tons":
            _count_in_smaller_units(plain, row, draw.choice((1, 1e3, 1e5)) / row.get("units_per_ton", 1))
    for row in plain.demands:
        row.update({"shortfall_penalty": draw.choice((1e9, 1e5, 10))} if "shortfall_penalty" in row else {})
    oracle = oracle_of(plain := scaled(plain, 3))
    paid = np.concatenate([oracle.values[: len(oracle.routes)], np.zeros(len(oracle.amounts))])
    value, least_paid, most_paid = exact_optimum(oracle, paid)
    # In exact fractions, the last binary digit of an amount can fall short.
    last_digit = 1e-15 * oracle.values[len(oracle.routes) :] @ list(oracle.amounts.values())
    for start in (None, solved(case).basis):
        solution = solve(to_model(plain), start)
        assert (solution.objective_value, solution.message.count("ties")) == (
            pytest.approx(value, rel=1e-7, abs=last_digit),
            0,
        )
        spent = Audit(solution, oracle).total(oracle.network.value)
        assert least_paid * (1 - 1e-7) - 1e-12 <= spent <= most_paid * (1 + 1e-7) + 1e-12
        terms = [row["rhs"] * row["shadow_price"] for row in rows(solution, "constraints") if row["rhs"]]
        assert sum(terms) == near(solution.objective_value, sum(map(abs, terms)))


def _count_in_smaller_units(plain, commodity, times):
    name = commodity["commodity"]
    commodity["units_per_ton"] = commodity.get("units_per_ton", 1) * times
    others = plain.demands + plain.productivities + plain.supplies
    for row in (commodity, *(row for row in others if row["commodity"] == name)):
        row.update({column: row[column] * times for column in ("amount", "open_amount", "payload") if column in row})
        row.update({column: row[column] / times for column in ("productivity", "time_value", "price") if column in row})


@for_each([*SMALL, Case("congested", 110), Case("scaled", 56)])
def test_amounts_at_the_edge_of_feasibility_get_a_status(case, solve):
    strict = case.plain.copy()
    for row in strict.commodities + strict.demands:
        row.pop("shortfall_penalty", None)
    edge, start = largest_factor(oracle_of(strict)), solve(to_model(strict)).basis
    for off in (0, 3e-10, 1e-9, 1e-8, 1e-7, 1e-6, -1e-9) if edge else ():
        plain = scaled(strict, edge * (1 + off))
        model = to_model(plain)
        for solution in (solve(model), solve(model, start)):
            # An answer is promised to 1e-7, so just over the edge either status is true.
            assert solution.status in {
                "optimal" if off < 1e-6 else "infeasible",
                "optimal" if off <= 0 else "infeasible",
            }
            if solution.status == "infeasible":
                assert solution.summary["shortfall"] > 0
                assert unexcused_shortfall(solution, oracle_of(plain)) <= 1e-4 * solution.summary["delivered"]
