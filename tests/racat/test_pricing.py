"""A search that mends old trees, or is skipped, must find what a fresh one does."""

import numpy as np
import pytest

from etnam_core.racat.pricing import Pricer, cheapest_routes
from etnam_core.racat.problem import Problem
from tests.support.generate import random_region
from tests.support.solving import to_model


@pytest.mark.parametrize("seed", range(12))
def test_prices_equal_those_of_a_fresh_search_as_duals_and_ceilings_move(seed):
    problem, draw = Problem(to_model(random_region(seed))), np.random.default_rng(seed)
    pricer, duals = Pricer(problem, None), np.zeros(len(problem.limit))
    for turn in range(60):
        moved = np.isfinite(problem.limit) & (draw.random(len(duals)) < draw.choice([0, 0.03, 0.5]))
        duals = np.where(
            moved, draw.integers(0, 4, len(duals)) * draw.choice([1e-13, 1, 100]) + duals * (turn % 2), duals
        )
        costs = problem.no_costs if turn % 7 == 6 else problem.costs
        exact = cheapest_routes(problem, costs, duals, np.full(len(problem.group), np.inf)).price
        ceiling = np.where(np.isfinite(exact), exact, 1) * draw.choice([0, 0.5, 0.99, 1.01, 3], len(exact))
        offers = pricer.cheapest(costs, duals, ceiling, lambda: None)
        assert offers.price == pytest.approx(np.minimum(exact, ceiling), rel=1e-10)
        assert sorted(offers.paths.demand) == np.flatnonzero(exact < ceiling).tolist()
