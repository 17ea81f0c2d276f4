"""The search by a contraction hierarchy must give what Dijkstra's method does."""

import numpy as np
import pytest

import etnam_core
from etnam_core.racat import tolerances as tol
from etnam_core.racat.master import ColumnPool
from etnam_core.racat.pricing import cheapest_routes, pricer
from etnam_core.racat.pricing.hierarchy import hierarchy_of
from etnam_core.racat.problem import Problem, columns_of, travellable
from tests.support.audit import Audit
from tests.support.generate import Draw
from tests.support.oracle import Oracle
from tests.support.plain import Plain
from tests.support.solving import assert_agrees, rows, to_model


def town(seed, side=7, free=0.0):
    """A grid with one-way, parallel and barred streets, nodes that cannot be passed, and a share of `free` streets."""
    draw, nodes = Draw(f"town {seed}"), [f"N{number}" for number in range(side * side)]
    ends = [(nodes[at], nodes[at + 1]) for at in range(len(nodes)) if (at + 1) % side]
    ends += [*zip(nodes, nodes[side:], strict=False)]
    ends += [*draw.sample(ends, side), *(draw.sample(nodes, 2) for _ in range(side))]
    links = [
        {"id": f"L{number}", "from": tail, "to": head, "mode": "road", "directed": draw.chance(0.2)}
        | {"toll": 0.0 if draw.chance(free) else draw.uniform(1, 9)}
        | draw.cell(0.6, "capacity", draw.uniform(10, 40))
        | draw.cell(0.1, "commodities", "food")
        for number, (tail, head) in enumerate(ends)
    ]
    demands = [
        {"commodity": name, "origin": origin, "destination": destination, "amount": draw.uniform(1, 4)}
        for name in ("food", "fuel")
        for origin in nodes
        for destination in draw.sample(nodes, 2)
        if origin != destination
    ]
    return Plain(
        links,
        demands,
        commodities=[{"commodity": name, "shortfall_penalty": draw.uniform(90, 200)} for name in ("food", "fuel")],
        nodes=[
            {"node": node, "through": draw.chance(0.85)} | draw.cell(0.3, "capacity", draw.uniform(30, 80))
            for node in nodes
        ],
    )


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize("free", [0.0, 0.6, 1.0])
def test_routes_are_as_cheap_as_those_of_a_tree_and_visit_no_node_twice(seed, free, monkeypatch):
    problem, draw = Problem(to_model(town(seed, free=free))), np.random.default_rng(seed)
    costs, limits, pairs = problem.objective.costs, len(problem.limit), len(problem.group)
    assert hierarchy_of(problem.model) is not None
    monkeypatch.setattr(tol, "EDGES_A_PART", seed % 2 * tol.EDGES_A_PART)
    for share in (0.0, 0.1, 0.9):
        duals = np.isfinite(problem.limit) * (draw.random(limits) < share) * draw.choice([1e-9, 1, 2, 1e4], limits)
        with monkeypatch.context() as by_trees:
            by_trees.setattr(pricer, "hierarchy_of", lambda model: None)
            exact = cheapest_routes(problem, costs, duals, np.full(pairs, np.inf)).price
        ceiling = np.where(np.isfinite(exact), exact + 1e-30 * (exact == 0), 1) * draw.choice([0, 0.9, 1.1, 3], pairs)
        price, paths, _ = cheapest_routes(problem, costs, duals, ceiling, threads=2)
        assert price == pytest.approx(np.minimum(exact, ceiling), rel=1e-12)
        assert sorted(paths.demand) == np.flatnonzero(exact < ceiling).tolist()
        assert travellable(problem.network, problem.usage.method_count, paths).all()
        columns = columns_of(problem, paths, np.zeros(limits))
        route = np.repeat(np.arange(len(paths.demand)), np.diff(columns.start))
        paid = columns.cost + np.bincount(route, columns.value * duals[columns.row], len(paths.demand))
        assert paid == pytest.approx(exact[paths.demand], rel=1e-12)


def near(cell):
    return pytest.approx(cell, rel=1e-6, abs=1e-6) if isinstance(cell, float) else cell


@pytest.mark.parametrize("seed", range(4))
def test_a_solve_gives_the_loads_and_prices_of_one_by_trees(seed, monkeypatch):
    """Two pairs that cross twice can swap their ways between, so the routes, and hence the ranges, may differ."""

    def figures():
        solution = etnam_core.solve(to_model(town(seed)), exact_prices=True)
        limits = [(row["used"], row["price_above"], row["price_below"]) for row in rows(solution, "constraints")]
        return [solution.objective_value, *(cell for limit in limits for cell in limit)]

    ours = figures()
    monkeypatch.setattr(pricer, "hierarchy_of", lambda model: None)
    assert ours == [near(cell) for cell in figures()]


@pytest.mark.parametrize("seed", range(12))
def test_every_table_adds_up_to_the_oracles_answer(seed, monkeypatch):
    monkeypatch.setattr(tol, "HIERARCHY_ORIGINS", 0)
    plain = town(seed, side=3, free=seed % 2 / 2).copy(objective="min-cost" if seed % 4 else "max-flow")
    for row in plain.links:
        row.setdefault("capacity", 50.0)
    model, oracle = to_model(plain), Oracle(plain)
    assert hierarchy_of(model) is not None
    solution = etnam_core.solve(model)
    assert_agrees(solution, oracle)
    audit = Audit(solution, oracle)
    audit.check_limits()
    audit.check_tables()


def test_a_network_with_no_small_cuts_gets_no_hierarchy():
    draw, nodes = Draw("tangle"), [f"N{number}" for number in range(600)]
    links = [
        {"from": tail, "to": head, "toll": 1.0} for tail in nodes for head in draw.sample(nodes, 3) if tail != head
    ]
    demands = [{"origin": origin, "destination": nodes[-1], "amount": 1.0} for origin in nodes[:50]]
    assert hierarchy_of(to_model(Plain(links, demands))) is None


def test_a_pool_of_routes_over_idle_limits_leaves_them_out_sooner(monkeypatch):
    monkeypatch.setattr(tol, "MANY_IDLE_STEPS", 0)
    for factor in (0.01, 100):
        plain = town(0, side=3)
        for row in plain.links:
            row["capacity"] = 10 * factor
        problem = Problem(to_model(plain))
        pool, everything = ColumnPool(problem), np.full(len(problem.group), np.inf)
        pool.add(cheapest_routes(problem, problem.objective.costs, np.zeros(len(problem.limit)), everything).paths)
        assert pool.is_large == (factor > 1)
