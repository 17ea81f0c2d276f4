"""The choice between simplex and central duals, and what a user can ask of either."""

import gc
import weakref
from itertools import groupby, product

import numpy as np
import pytest
from threadpoolctl import threadpool_info, threadpool_limits

import etnam_core
from etnam_core import Basis, read_model
from tests.support.building import build_model
from tests.support.cases import DATA


def grid(side, pairs, capacity, seed=0):
    """Whole-number tolls, so that many routes tie."""
    draw, cells = np.random.default_rng(seed), list(product(range(side), repeat=2))
    ends = [(a, b) for a in cells for b in ((a[0] + 1, a[1]), (a[0], a[1] + 1)) if max(b) < side]
    trips = {tuple(draw.choice(len(cells), 2, replace=False)) for _ in range(pairs)}
    links = {"from": [str(a) for a, _ in ends], "to": [str(b) for _, b in ends]}
    links |= {"toll": draw.integers(1, 5, len(ends)).tolist(), "capacity": [capacity] * len(ends)}
    links["distance"] = links["toll"]
    demands = {
        name: [str(cells[trip[end]]) for trip in sorted(trips)] for end, name in enumerate(("origin", "destination"))
    }
    return build_model({"links": links, "demands": demands | {"amount": draw.integers(1, 9, len(trips)).tolist()}})


def logged(model, start=None, **options):
    rounds = []
    return etnam_core.solve(model, start, on_round=rounds.append, **options), rounds


def phases(rounds):
    return list(dict.fromkeys(progress.phase for progress in rounds))


@pytest.fixture(scope="module")
def congested():
    model = grid(12, 500, 110)
    return model, etnam_core.solve(model, algorithm="simplex")


def test_a_small_model_is_left_to_simplex():
    assert "central" not in phases(logged(read_model(DATA / "theater/small"))[1])


def test_a_congested_model_goes_by_central_duals_to_the_same_exact_answer(congested):
    model, by_simplex = congested
    solution, rounds = logged(model)
    assert phases(rounds)[:2] == ["central", "routing"]
    assert solution.objective_value == pytest.approx(by_simplex.objective_value, rel=1e-10)
    limits = solution.tables["constraints"].to_pylist()
    assert sum(row["rhs"] * row["shadow_price"] for row in limits) == pytest.approx(solution.objective_value, rel=1e-9)
    assert solution.tables["routes"].num_rows <= len(model.demands) + sum(row["used"] > 109.99 for row in limits)


def test_a_slight_change_stays_with_simplex_and_a_great_one_turns_to_central_duals(congested):
    model, solution = congested
    slight = model.edit(change="links.capacity", where={"id": "L100"}, scale=0.9)
    assert "central" not in phases(logged(slight, solution.basis)[1])

    wide = grid(16, 1500, 1e4)
    narrow = wide.edit(change="links.capacity", set=240)
    warm, rounds = logged(narrow, etnam_core.solve(wide).basis)
    assert "central" in phases(rounds)
    assert warm.objective_value == pytest.approx(etnam_core.solve(narrow).objective_value, rel=1e-10)


def test_a_checkpoint_of_the_central_phase_goes_on_in_it(congested):
    model, whole = congested
    stopped = etnam_core.solve(model, max_iterations=6)
    solution, rounds = logged(model, Basis.from_bytes(stopped.basis.to_bytes()))
    assert (rounds[0].iteration, rounds[0].phase) == (7, "central")
    assert rounds[0].bound >= stopped.bound > 0
    assert solution.objective_value == pytest.approx(whole.objective_value, rel=1e-10)


@pytest.mark.parametrize("objective", ["min-cost", "max-flow"])
def test_a_gap_stops_at_a_whole_plan_that_is_that_near_the_optimum(congested, objective, solve):
    model = congested[0].edit(objective=objective)
    exact, near = solve(model), solve(model, gap=0.02)
    assert (near.status, near.objective_value) == ("stopped", None)
    assert near.message.startswith("stopped at a proven gap of ")
    assert near.iterations < exact.iterations
    value = near.summary["delivered" if objective == "max-flow" else "cost"]
    low, high = sorted([value, near.bound])
    assert low * (1 - 1e-9) <= exact.objective_value <= high * (1 + 1e-9)
    assert high - low <= 0.02 * high
    assert near.summary["shortfall"] == 0
    assert all(row["load"] <= row["capacity"] * (1 + 1e-9) for row in near.tables["links"].to_pylist())
    assert solve(model, near.basis).objective_value == pytest.approx(exact.objective_value, rel=1e-10)


def test_a_gap_spares_a_congested_model_the_simplex_finish(congested):
    solution, rounds = logged(congested[0], gap=1e-3)
    assert (solution.status, phases(rounds)) == ("stopped", ["central"])
    assert congested[1].objective_value <= solution.summary["cost"] <= solution.bound / (1 - 1e-3)


def test_central_rounds_hold_linear_algebra_to_one_thread_and_then_let_go(congested, monkeypatch):
    def threads():
        return {library["num_threads"] for library in threadpool_info() if library["user_api"] == "blas"}

    etnam_core.solve(grid(2, 1, 10), algorithm="lagrangian")  # loads every library
    seen = []
    monkeypatch.setattr("etnam_core.racat.tolerances.ARCS_A_CALL", 20_000)  # so that `stop` is asked within a round
    with threadpool_limits(2):
        etnam_core.solve(congested[0], max_iterations=2, stop=lambda: bool(seen.append(threads())))
        assert threads() == {2}
    assert {1} in seen


def test_a_long_finish_is_cut_into_rounds_that_can_each_be_saved(congested, monkeypatch):
    model, whole = congested
    usual = etnam_core.solve(model).iterations
    monkeypatch.setattr("etnam_core.racat.tolerances.LONG_ITERATION", 0)
    saved = []
    assert etnam_core.solve(model, on_round=lambda progress: saved.append(progress.basis())).iterations > usual
    resumed = etnam_core.solve(model, Basis.from_bytes(saved[-2].to_bytes()))
    assert resumed.objective_value == pytest.approx(whole.objective_value, rel=1e-10)


def test_a_master_too_large_for_a_dense_factor_gets_the_same_answer(congested, monkeypatch):
    monkeypatch.setattr("etnam_core.racat.tolerances.MOST_DENSE_ROWS", 0)
    assert etnam_core.solve(congested[0]).objective_value == pytest.approx(congested[1].objective_value, rel=1e-10)


def test_central_rounds_return_when_dearer_shortfall_changes_the_plan_much(monkeypatch):
    monkeypatch.setattr("etnam_core.racat.tolerances.TRIAL_PIVOTS", 1)
    monkeypatch.setattr("etnam_core.racat.tolerances.PIVOTS_A_ROW", 0)
    monkeypatch.setattr("etnam_core.racat.tolerances.BIG_M", 20)
    monkeypatch.setattr("etnam_core.racat.tolerances.CHEAP_RISE_ROWS", 0)
    model = grid(10, 300, 40)
    solution, rounds = logged(model)
    assert [phase for phase, _ in groupby(progress.phase for progress in rounds)].count("central") > 1
    by_simplex = etnam_core.solve(model, algorithm="simplex").summary
    for figure in ("shortfall", "cost"):
        assert solution.summary[figure] == pytest.approx(by_simplex[figure], rel=1e-7)


def test_a_checkpoint_keeps_the_rows_whose_routes_it_no_longer_has(congested, monkeypatch):
    monkeypatch.setattr("etnam_core.racat.tolerances.FEW_COLUMNS", 0)
    model = congested[0].edit(change="links.capacity", where={"id": list(congested[0].links["id"][::13])}, set=0)
    saved = []
    etnam_core.solve(model, on_round=lambda progress: saved.append((progress, progress.basis())))
    before, basis = [(progress, basis) for progress, basis in saved if progress.phase == "central"][-1]
    assert len(etnam_core.solve(model, basis, max_iterations=0).basis._arrays["limit"]) == before.rows


def test_a_dropped_solution_frees_its_memory_at_once(congested, solve):
    gc.disable()
    try:
        solution = solve(congested[0].edit(change="links.capacity", scale=2))
        dict(solution.tables)
        held = [weakref.ref(part) for part in (solution.tables, solution.basis, solution.model)]
        del solution
        assert [part() for part in held] == [None] * 3
    finally:
        gc.enable()


def test_no_gap_stops_an_infeasible_model_short_of_its_proof(solve):
    assert solve(grid(6, 120, 10), gap=0.5).status == "infeasible"


@pytest.mark.parametrize("change", [{"change": "links.capacity", "set": 45}, {"objective": "max-flow"}])
def test_both_paths_agree_on_a_congested_infeasible_or_max_flow_model(congested, change):
    model = congested[0].edit(**change)
    one, other = (etnam_core.solve(model, algorithm=name).summary for name in ("simplex", "lagrangian"))
    assert one["status"] == other["status"] == ("optimal" if "objective" in change else "infeasible")
    for figure in ("delivered", "cost"):
        assert one[figure] == pytest.approx(other[figure], rel=1e-7)


def test_what_a_start_remembers_of_its_search_changes_no_optimum_and_is_not_used_up(congested):
    model, solution = congested
    forgetful = Basis.from_bytes(solution.basis.to_bytes())
    changes = [
        {"change": "links.capacity", "set": 0},
        {"change": "links.toll", "set": 0},
        {"change": "links.toll", "add": 3},
    ]
    variants = [model.edit(**change, where={"id": link}) for link in model.links["id"][::53] for change in changes]
    first = [etnam_core.solve(variant, solution.basis) for variant in variants]
    for variant, warm in reversed(list(zip(variants, first, strict=True))):
        assert warm.objective_value == pytest.approx(etnam_core.solve(variant, forgetful).objective_value, rel=1e-10)
        assert etnam_core.solve(variant, solution.basis).tables["routes"] == warm.tables["routes"]


def test_ties_are_broken_alike_whatever_other_networks_were_solved_between(congested):
    model, solution = congested

    def cheaper():
        return etnam_core.solve(model.edit(change="links.toll", where={"toll": 4}, set=2), solution.basis)

    before = cheaper()
    for link in model.links["id"][:6]:
        etnam_core.solve(model.edit(remove="links", where={"id": link}), solution.basis, max_iterations=0)
    assert cheaper().tables["routes"] == before.tables["routes"]


def test_a_start_that_misleads_the_solver_costs_only_time():
    model = read_model(DATA / "decks/substitution.deck")
    start = etnam_core.solve(model, max_iterations=1).basis
    start._facts["progress"]["phase"] = "exact"
    assert etnam_core.solve(model, start).objective_value == pytest.approx(etnam_core.solve(model).objective_value)


@pytest.mark.parametrize("options", [{"gap": -0.1}, {"gap": float("nan")}, {"algorithm": "barrier"}])
def test_an_impossible_option_is_refused(options):
    with pytest.raises(ValueError, match=next(iter(options))):
        etnam_core.solve(grid(2, 1, 10), **options)
