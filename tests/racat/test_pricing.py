"""A search that mends old trees, or is skipped, must find what a fresh one does."""

import numpy as np
import pytest

from etnam_core.racat.pricing import Pricer, cheapest_routes
from etnam_core.racat.problem import Problem, travellable
from tests.support.generate import random_region
from tests.support.plain import Plain
from tests.support.solving import to_model


def region(seed, side, sourced):
    plain = random_region(seed, side, sourced)
    closed = {row["node"] for row in plain.supplies[::3]}
    for row in plain.nodes:
        row.update({"through": False} if row["node"] in closed else {})
    return to_model(plain)


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.parametrize("sourced", [False, True])
def test_prices_equal_those_of_a_fresh_search_as_duals_and_ceilings_move(seed, sourced):
    problem, draw = Problem(region(seed, 5, sourced)), np.random.default_rng(seed)
    pricer, duals = Pricer(problem, None), np.zeros(len(problem.limit))
    for turn in range(60):
        moved = np.isfinite(problem.limit) & (draw.random(len(duals)) < draw.choice([0, 0.03, 0.5]))
        duals = np.where(
            moved, draw.integers(0, 4, len(duals)) * draw.choice([1e-13, 1, 100]) + duals * (turn % 2), duals
        )
        costs = problem.objective.no_costs if turn % 7 == 6 else problem.objective.costs
        exact = cheapest_routes(problem, costs, duals, np.full(len(problem.group), np.inf)).price
        ceiling = np.where(np.isfinite(exact), exact, 1) * draw.choice([0, 0.5, 0.99, 1.01, 3], len(exact))
        offers = pricer.cheapest(costs, duals, ceiling, lambda: None)
        assert offers.price == pytest.approx(np.minimum(exact, ceiling), rel=1e-10)
        assert sorted(offers.paths.demand) == np.flatnonzero(exact < ceiling).tolist()
        assert travellable(problem.network, problem.usage.method_count, offers.paths).all()


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.parametrize("sourced", [False, True])
def test_corridors_hold_every_cheaper_route_as_lengths_rise_and_fall(seed, sourced):
    model, draw = region(seed, 9, sourced), np.random.default_rng(seed)
    problem = Problem(model)
    limits, pairs = len(problem.limit), len(problem.group)

    def some_duals(share):
        return np.isfinite(problem.limit) * (draw.random(limits) < share) * draw.random(limits) * 5

    surveyed_duals, pricer = some_duals(0.05), Pricer(problem, None)
    pricer.cheapest(problem.objective.costs, surveyed_duals, np.full(pairs, np.inf), lambda: None)
    memory = pricer.memory.surveyed()
    assert np.isfinite(memory.corridors.width).any(), "some corridor leaves arcs out"
    # With no trees to begin with, one that is still bare afterwards shows a search that kept to its corridor.
    memory = memory._replace(forest=memory.forest._replace(size=0 * memory.forest.size))
    spared = 0
    for _ in range(30):
        step = draw.choice([1e-3, 0.1, 1])
        duals = surveyed_duals * (1 + step * draw.uniform(-1, 1, limits)) + some_duals(0.02 * step)
        term = problem.objective.costs.term * (1 - min(step, 0.09) * draw.random())
        term[:, draw.integers(len(model.links), size=draw.integers(3))] = 0.0
        costs = problem.objective.costs._replace(term=term)
        if sourced:
            price, tariff = (
                each * (1 + min(step, 0.5) * draw.uniform(-1, 1, len(each))) for each in (costs.price, costs.tariff)
            )
            costs = costs._replace(price=price, tariff=tariff)
        exact = cheapest_routes(problem, costs, duals, np.full(pairs, np.inf)).price
        ceiling = np.where(np.isfinite(exact), exact, 0) * draw.choice([0, 0.99, 1 + 1e-7], pairs)
        pricer = Pricer(problem, memory)
        offers = pricer.cheapest(costs, duals, ceiling, lambda: None)
        assert offers.price == pytest.approx(np.minimum(exact, ceiling), rel=1e-10)
        assert sorted(offers.paths.demand) == np.flatnonzero(exact < ceiling).tolist()
        assert travellable(problem.network, problem.usage.method_count, offers.paths).all()
        spared += np.count_nonzero(pricer.memory.forest.size[problem.network.search[offers.paths.demand]] == 0)
    assert spared


def test_a_supply_that_cannot_be_passed_serves_its_own_node_without_going_out_and_back():
    """The tree first reaches Zone from Far. When Zone's own supply gets cheaper, the way round by Gate is as short."""
    plain = Plain(
        links=[{"from": "Zone", "to": "Gate"}, {"from": "Far", "to": "Zone"}, {"from": "Gate", "to": "End", "toll": 1}],
        demands=[{"destination": "Zone", "amount": 1}, {"destination": "End", "amount": 1}],
        nodes=[{"node": "Zone", "through": False}],
        supplies=[{"node": "Zone", "amount": 5, "price": 1}, {"node": "Far", "price": 2}],
    )
    problem = Problem(to_model(plain))
    pricer = Pricer(problem, None)
    for dual, supply, steps in ((5.0, 1, 1), (0.0, 0, 0)):
        duals = np.where(np.isfinite(problem.limit), dual, 0.0)
        paths = pricer.cheapest(problem.objective.costs, duals, np.full(2, np.inf), lambda: None).paths
        assert (paths.demand[0], paths.supply[0], paths.start[1]) == (0, supply, steps)
