"""The searches that only large networks get, forced on small ones; and several threads against one."""

import threading

import numpy as np
import pytest

from etnam_core import solve
from etnam_core.racat import tolerances
from etnam_core.racat.pricing import Pricer, cheapest_routes
from etnam_core.racat.pricing.threads import Threads
from etnam_core.racat.problem import Problem, columns_of, route_costs, travellable
from tests.support.audit import Audit
from tests.support.generate import random_region
from tests.support.seeded import cases, for_each, for_seeds
from tests.support.solving import assert_agrees, rows, to_model

ANSWERED = cases("optimal", "infeasible")


def from_both_ends(monkeypatch, destinations=10**6):
    forced = {"TWO_ENDED_NODES": 0, "FEW_DESTINATIONS": destinations, "PAIRS_A_PART": 2}
    forced |= {"CORRIDOR_SEARCHES": (1, 2, 3, 5), "CORRIDOR_SHARE": 1, "TWO_ENDED_SHARE": 0}
    for name, value in forced.items():
        monkeypatch.setattr(tolerances, name, value)


@for_each(ANSWERED[::2])
def test_searching_from_both_ends_gives_the_oracles_answer(case, monkeypatch):
    from_both_ends(monkeypatch)
    solution = solve(to_model(case.plain))
    assert_agrees(solution, case.oracle)
    audit = Audit(solution, case.oracle)
    audit.check_limits()
    audit.check_tables()


@for_seeds(range(8))
def test_both_ends_and_floors_find_what_a_tree_does(seed, monkeypatch):
    plain = random_region(seed, 7, sourced=seed % 2 == 1)
    closed = {row["node"] for row in [*plain.supplies[::3], *plain.nodes[::9]]}
    for row in plain.nodes:
        row.update({"through": False} if row["node"] in closed else {})
    problem, draw = Problem(to_model(plain)), np.random.default_rng(seed)
    limited, unlimited = np.isfinite(problem.limit), np.full(len(problem.group), np.inf)
    passes, duals = [], np.zeros(len(limited))
    for turn in range(20):
        costs = problem.objective.no_costs if turn % 7 == 6 else problem.objective.costs
        passes.append((costs, duals, cheapest_routes(problem, costs, duals, unlimited).price))
        moved = limited & (draw.random(len(duals)) < draw.choice([0.03, 0.5]))
        duals = duals * draw.choice([0, 0.9, 1]) + moved * draw.choice([1e-13, 1, 100, 1e100], p=[0.2, 0.5, 0.2, 0.1])

    from_both_ends(monkeypatch)
    pricer = Pricer(problem, None)
    for costs, duals, exact in passes:
        ceiling = np.where(np.isfinite(exact), exact, 1) * draw.choice([0, 0.99, 1.001, 1.001, 3], len(exact))
        ceiling[draw.random(len(exact)) < 0.2] = np.inf
        offers = pricer.cheapest(costs, duals, ceiling, lambda: None)
        assert offers.price == pytest.approx(np.minimum(exact, ceiling), rel=1e-10)
        assert sorted(offers.paths.demand) == np.flatnonzero(exact < ceiling).tolist()
        assert travellable(problem.network, problem.usage.method_count, offers.paths).all()
        columns, count = columns_of(problem, offers.paths, np.zeros(len(duals))), len(offers.paths.demand)
        paid = np.bincount(
            np.repeat(np.arange(count), np.diff(columns.start)), columns.value * duals[columns.row], count
        )
        assert route_costs(problem, costs, offers.paths) + paid == pytest.approx(exact[offers.paths.demand], rel=1e-9)
    assert pricer.memory.unloaded.corridors.width.any()


@for_seeds(range(8))
def test_threads_give_the_tables_of_one_thread(seed, monkeypatch):
    from_both_ends(monkeypatch, destinations=(0, 3, 10**6)[seed % 3])
    monkeypatch.setattr(tolerances, "ARCS_A_CALL", 1)
    plain = random_region(seed, sourced=seed >= 6)
    for row in plain.links:
        row.setdefault("capacity", 100)
    model, used, mapped = to_model(plain), set(), Threads.map

    def watched(threads, work, parts):
        return mapped(threads, lambda part: used.add(threading.current_thread()) or work(part), parts)

    monkeypatch.setattr(Threads, "map", watched)
    one = solve(model, threads=1)
    assert used == {threading.current_thread()}
    several = solve(model, threads=3)
    assert len(used) > 1
    for table in set(one.tables) - {"runs"}:
        assert rows(several, table) == rows(one, table)


def test_a_stop_ends_a_long_first_search_and_the_next_solve_starts_afresh(monkeypatch):
    from_both_ends(monkeypatch)
    monkeypatch.setattr(tolerances, "FIRST_ROUTES_SECONDS", 0)
    model = to_model(random_region(0))
    stopped = solve(model, stop=lambda: True)
    assert (stopped.status, rows(stopped, "routes")) == ("stopped", [])
    assert rows(solve(model, stopped.basis), "routes") == rows(solve(model), "routes") != []


def test_a_stop_drops_the_parts_that_have_not_begun_and_leaves_no_thread():
    begun, stopped, before = [], threading.Event(), set(threading.enumerate())

    def work(part):
        begun.append(part)
        if part:
            stopped.wait()
            threading.Event().wait(0.01)

    def check():
        stopped.set()
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        Threads(2, check).map(work, range(1000))
    assert len(begun) < 1000
    assert set(threading.enumerate()) <= before
