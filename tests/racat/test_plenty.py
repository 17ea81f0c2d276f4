"""Batches have no amount, so the solver guesses one. The guess must never show in an answer."""

import pytest

from etnam_core import InputError
from tests.support.plain import Plain
from tests.support.solving import by_limit, to_model


def mine(ore_for_gold, **settings):
    """Ore costs 2 and its road 1. Gold's road is free."""
    road = {"mode": "road", "directed": True, "distance": 1}
    return Plain(
        links=[
            road | {"id": "in", "from": "Pit", "to": "Mill", "toll": 1},
            road | {"id": "out", "from": "Mill", "to": "Bank"},
        ],
        demands=[{"commodity": "gold", "destination": "Bank", "amount": 3}],
        supplies=[{"commodity": "ore", "node": "Pit", "price": 2}],
        recipes=[
            {"recipe": "leach", "commodity": "ore", "uses": ore_for_gold},
            {"recipe": "leach", "commodity": "gold", "makes": 1},
        ],
        plants=[{"node": "Mill", "recipe": "leach"}],
        **settings,
    )


@pytest.mark.parametrize("ratio", [1e-6, 50, 100, 2e5, 1e7])
def test_an_input_may_far_outweigh_what_is_asked_for(ratio, solve):
    solution = solve(to_model(mine(ratio)))
    assert solution.objective_value == pytest.approx(9 * ratio, rel=1e-7)
    row = by_limit(solution, "constraints")["demand", "gold:>Bank"]
    assert (row["shadow_price"], row["range_high"]) == (pytest.approx(3 * ratio, rel=1e-7), None)


def test_a_budget_bounds_a_flow_through_plants(solve):
    assert solve(to_model(mine(5, objective="max-flow", budget=3e6))).objective_value == pytest.approx(2e5, rel=1e-7)


def test_a_flow_through_plants_with_no_limit_is_refused(solve):
    with pytest.raises(InputError, match="max-flow is unlimited"):
        solve(to_model(mine(5, objective="max-flow")))
