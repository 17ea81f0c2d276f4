"""A start changes how long a solve takes, never its answer."""

from itertools import count

import pytest

from etnam_core import Basis, InputError
from tests.support.audit import Audit
from tests.support.edits import random_edits
from tests.support.generate import random_model
from tests.support.oracle import oracle_of
from tests.support.plain import OBJECTIVES
from tests.support.seeded import cases, for_each
from tests.support.solving import assert_agrees, to_model

ANSWERED = cases("optimal", "infeasible")


def saved(basis):
    return Basis.from_bytes(basis.to_bytes())


def assert_solves(solve, model, start, plain):
    """Return the solution, or None when the model rightly has none."""
    oracle = oracle_of(plain)
    if oracle.answer.status == "unlimited":
        with pytest.raises(InputError):
            solve(model, start)
        return None
    solution = solve(model, start)
    assert_agrees(solution, oracle)
    Audit(solution, oracle).check_limits()
    return solution


def assert_bounds(bound, oracle):
    if bound is not None and oracle.answer.status == "optimal":
        assert oracle.sign * (bound - oracle.answer.value) <= 1e-7 * (oracle.answer.value + oracle.size())


@for_each(ANSWERED)
def test_a_warm_start_finds_the_optimum_after_each_of_a_chain_of_edits(case, solve, solved):
    plain, solution = case.plain, solved(case)
    model = solution.model
    for turn in range(3):
        plain, edits = random_edits(plain, f"{case} {turn}", case.sourced)
        print(edits)
        model = model.edit(*edits)
        start = saved(solution.basis) if turn % 2 else solution.basis
        solution = assert_solves(solve, model, start, plain) or solution


@for_each(ANSWERED[::2])
def test_a_basis_serves_every_other_objective(case, solve, solved):
    basis = saved(solved(case).basis)
    for objective in OBJECTIVES:
        plain = case.plain.copy(objective=objective)
        assert_solves(solve, to_model(plain), basis, plain)


@for_each(ANSWERED[::2])
def test_the_basis_of_another_model_with_the_same_names_does_no_harm(case, solve):
    other = random_model(case.seed + 5, "sourced" if case.sourced or case.seed % 5 == 0 else "congested").copy(
        objective="min-cost"
    )
    assert_solves(solve, to_model(case.plain), solve(to_model(other)).basis, case.plain)


@for_each(ANSWERED)
def test_going_on_after_every_round_reaches_the_answer_with_valid_bounds(case, solve):
    model, oracle = to_model(case.plain), case.oracle
    solution = solve(model, max_iterations=1)
    for _ in range(200):
        assert_bounds(solution.bound, oracle)
        if solution.status != "stopped":
            break
        assert solution.objective_value is None
        Audit(solution, oracle).check_limits()
        solution = solve(model, saved(solution.basis), max_iterations=1)
    assert_agrees(solution, oracle)


@for_each(ANSWERED)
def test_each_round_brackets_the_optimum_and_offers_a_checkpoint(case, solve):
    model, oracle, rounds = to_model(case.plain), case.oracle, []
    solution = solve(model, on_round=lambda progress: rounds.append((progress, progress.basis().to_bytes())))
    assert_agrees(solution, oracle)
    assert [progress.iteration for progress, _ in rounds] == list(range(1, solution.iterations + 1))
    for progress, _ in rounds:
        assert_bounds(progress.bound, oracle)
        if progress.objective is not None:
            assert oracle.answer.status == "optimal", "an infeasible model has no plan to value"
            excess = oracle.sign * (progress.objective - oracle.answer.value)
            assert excess >= -1e-7 * (oracle.answer.value + oracle.size())
    for _, checkpoint in rounds[len(rounds) // 2 :][:1]:
        assert_agrees(solve(model, Basis.from_bytes(checkpoint)), oracle)


@for_each(ANSWERED[::2])
def test_a_solve_stopped_at_any_moment_has_a_sound_plan_and_can_go_on(case, solve):
    model, oracle = to_model(case.plain), case.oracle
    for moment in (0, 1 + case.seed % 7):
        asked = count()
        solution = solve(model, stop=lambda asked=asked, moment=moment: next(asked) >= moment)
        audit = Audit(solution, oracle)
        audit.check_limits()
        audit.check_tables()
        assert_bounds(solution.bound, oracle)
        assert_agrees(solve(model, saved(solution.basis)), oracle)
