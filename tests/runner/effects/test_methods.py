"""Each method recovers effects that were built into the results."""

from itertools import product

import numpy as np
import pytest
from pytest import approx
from scipy.stats import qmc, spearmanr

from runner.results.effects.outcomes import by_objective, rows_of
from runner.results.effects.ranking import effects
from runner.results.effects.table import effects_table
from tests.support.ledgers import cases, dictated, each, infeasible, numeric, optimal


def factor_rows(ledger):
    return {row["factor"]: row for row in effects_table(ledger).to_pylist() if row["level"] is None}


def random_grid(random):
    sizes = random.integers(2, 6, random.integers(1, 5))
    factors = [
        numeric(f"f{at}", random.permutation(size) + 2) if random.random() < 0.5 else cases(f"f{at}", "abcde"[:size])
        for at, size in enumerate(sizes)
    ]
    return factors, list(product(*map(range, sizes))), tuple(sizes)


@pytest.mark.parametrize("seed", range(25))
def test_on_a_whole_grid_an_effect_is_the_range_of_the_level_means(seed):
    random = np.random.default_rng(seed)
    factors, grid, shape = random_grid(random)
    values = random.uniform(10, 100, shape)
    found = factor_rows(dictated("grid", factors, grid, lambda *at: optimal(values[at])))
    for axis, factor in enumerate(factors):
        means = np.moveaxis(values, axis, 0).reshape(shape[axis], -1).mean(axis=1)
        row = found[factor.name]
        assert row["effect"] == approx(np.ptp(means))
        assert (row["low_level"], row["high_level"]) == tuple(
            str(factor.levels[at]) for at in (means.argmin(), means.argmax())
        )
        assert (row["method"], row["compared"]) == ("main effect", len(grid))
    assert [row["rank"] for row in found.values()] == list(range(1, len(factors) + 1))
    assert sorted((row["effect"] for row in found.values()), reverse=True) == [row["effect"] for row in found.values()]


@pytest.mark.parametrize("seed", range(40))
def test_holes_in_a_grid_do_not_bias_effects_that_add_up(seed):
    """The dearest runs are infeasible, which is what misleads a plain mean; others are excluded, failed or pending."""
    random = np.random.default_rng(seed)
    factors, grid, shape = random_grid(random)
    parts = [random.uniform(0, 50, size) * (at != 1) for at, size in enumerate(shape)]
    value = {at: 100 + sum(part[level] for part, level in zip(parts, at, strict=True)) for at in grid}
    dearest = np.quantile(list(value.values()), 0.7)
    fates = {at: random.choice(["solved", "excluded", "failed", "pending"], p=[0.85, 0.05, 0.05, 0.05]) for at in grid}
    fates[grid[0]] = "solved"

    def result(*at):
        solved = optimal(value[at]) if value[at] <= dearest else infeasible(1)
        return {"solved": solved, "failed": {"status": "failed"}, "pending": None}[fates[at]]

    runs = [at for at in grid if fates[at] != "excluded"]
    ledger = dictated("grid", factors, runs, result)
    (outcomes,) = by_objective(ledger.study, rows_of(ledger))
    for effect in effects(outcomes, "grid"):
        at = int(effect.factor.name[1])
        truth = np.array([parts[at][factors[at].levels.index(level)] for level in effect.factor.levels])
        if effect.value.known:
            known = ~np.isnan(effect.value.change)
            assert effect.value.change[known] == approx((truth - truth[effect.value.reference])[known])
            assert at != 1 or effect.value.size == 0
    states = [(result(*at) or {"status": "pending"})["status"] for at in runs]
    for row in factor_rows(ledger).values():
        left_out = row["infeasible"], row["failed"], row["unfinished"]
        assert left_out == tuple(map(states.count, ("infeasible", "failed", "pending")))


def test_a_harsh_level_that_survives_only_in_mild_runs_still_looks_harsh():
    factors = [numeric("harsh", [1, 2, 3]), numeric("size", [1, 100])]

    def result(harsh, size):
        return infeasible(7) if (harsh, size) == (2, 1) else optimal((harsh + 1) * (1, 100)[size])

    row = factor_rows(dictated("grid", factors, product(range(3), range(2)), result))["harsh"]
    # The steps are (1 + 100) / 2 and 1. Plain means would be 50.5, 101 and 3.
    assert (row["effect"], row["low_level"], row["high_level"]) == (approx(51.5), "1", "3")
    assert (row["shortfall_effect"], row["compared"], row["infeasible"]) == (approx(3.5), 5, 1)


def test_cases_are_still_compared_when_the_first_is_never_feasible():
    ledger = dictated(
        "grid", [cases("plan", "abc")], [[0], [1], [2]], lambda at: optimal(at * 5) if at else infeasible(2)
    )
    row = factor_rows(ledger)["plan"]
    assert (row["effect"], row["shortfall_effect"], row["compared"]) == (5, 2, 2)


def samples(count, dimensions, seed):
    points = qmc.LatinHypercube(dimensions, seed=seed).random(count)
    return points, [numeric(f"x{at}", points[:, at]) for at in range(dimensions)]


def part_correlation(points, values, at):
    """The textbook formula, from the matrix of Spearman's correlations."""
    matrix = spearmanr(points, values).statistic
    inverse = np.linalg.inv(matrix[:-1, :-1])
    return (inverse @ matrix[:-1, -1])[at] / np.sqrt(inverse[at, at])


def test_infeasible_samples_do_not_hide_a_factor_or_lend_another_its_effect():
    points, factors = samples(400, 3, 0)
    demand, bridge, idle = points.T
    values, fits = 9 + 3 * demand - bridge, demand < (bridge + idle) / 2

    def result(sample, *_):
        return optimal(values[sample]) if fits[sample] else infeasible(1)

    found = factor_rows(dictated("lhs", factors, [[sample] * 3 for sample in range(400)], result))
    plain = spearmanr(points[fits], values[fits]).statistic[-1]
    assert plain[2] > -plain[1]  # Spearman's own would rank the idle factor above the bridge
    assert found["x1"]["correlation"] < -0.3 and abs(found["x2"]["correlation"]) < 0.03


@pytest.mark.parametrize("design", ["lhs", "sobol", "table"])
@pytest.mark.parametrize("seed", range(4))
def test_samples_get_a_rank_correlation_and_the_rise_of_a_plane(design, seed):
    points, factors = samples(120, 3, seed)
    values, short = 50 + points @ [-30, 8, 0], np.maximum(points[:, 2] - 0.8, 0)

    def result(sample, *_):
        return infeasible(short[sample]) if short[sample] else optimal(values[sample])

    found = factor_rows(dictated(design, factors, [[sample] * 3 for sample in range(120)], result))
    assert list(found) == ["x0", "x1", "x2"]
    for at, (row, slope) in enumerate(zip(found.values(), (30, 8, 0), strict=True)):
        assert row["method"] == "rank correlation"
        assert row["correlation"] == approx(part_correlation(points[short == 0], values[short == 0], at))
        assert row["shortfall_correlation"] == approx(part_correlation(points, short, at))
        assert row["effect"] == approx(slope * np.ptp(points[:, at]))
        assert (row["compared"], row["infeasible"]) == (96, 24)


@pytest.mark.parametrize("dimensions", [1, 2])
def test_a_listed_factor_neither_dilutes_a_correlation_nor_gets_one(dimensions):
    points, factors = samples(30, dimensions, 1)
    runs = [[sample] * dimensions + [level] for level in range(2) for sample in range(30)]
    ledger = dictated(
        "lhs", [*factors, numeric("z", [1, 2])], runs, lambda *at: optimal(points[at[0], 0] + 99 * at[-1])
    )
    found = factor_rows(ledger)
    assert (found["z"]["method"], found["z"]["effect"], found["z"]["rank"]) == ("main effect", approx(99), 1)
    alone = part_correlation(points, points[:, 0], 0) if dimensions > 1 else 1
    assert (found["x0"]["correlation"], found["x0"]["rank"]) == (approx(alone), 2)


@pytest.mark.parametrize("design", ["zip", "table"])
def test_factors_that_move_in_step_are_not_ranked(design):
    factors = [numeric("real", range(12)), numeric("idle", range(12))]
    found = factor_rows(dictated(design, factors, [[at, at] for at in range(12)], lambda real, _: optimal(real)))
    assert [(row["method"], row["rank"], row["effect"], row["correlation"]) for row in found.values()] == [
        ("confounded", None, None, None)
    ] * 2


def test_a_table_is_compared_like_with_like_where_its_runs_allow():
    factors = [numeric("a", [1, 2, 1]), cases("b", "xyz")]  # a file may spell one level in two ways
    runs = [[0, 0], [1, 0], [2, 1], [2, 2]]
    found = factor_rows(dictated("table", factors, runs, lambda a, b: optimal(10 * (a == 1) + b)))
    assert [(row["method"], row["effect"]) for row in found.values()] == [("main effect", 10), ("main effect", 2)]


def test_too_few_runs_give_null_and_not_zero():
    _, factors = samples(20, 3, 0)
    ledger = dictated("lhs", factors, [[at] * 3 for at in range(20)], lambda at, *_: optimal(at) if at < 4 else None)
    assert {(row["rank"], row["effect"], row["unfinished"]) for row in factor_rows(ledger).values()} == {
        (None, None, 16)
    }


def test_losses_are_ranked_by_added_shortfall_when_the_base_is_infeasible_too():
    short = [10, 10, 30, 15, None]
    ledger = dictated(
        "grid", [each("cut", "abcd")], [[at] for at in range(5)], lambda at: short[at] and infeasible(short[at])
    )
    found = [(row["level"], row["rank"], row["shortfall_effect"]) for row in effects_table(ledger).to_pylist()[1:]]
    assert found == [("b", 1, 20), ("c", 2, 5), ("a", 3, 0), ("d", None, None)]


def test_a_hundred_thousand_runs_give_a_row_a_factor():
    factors = [numeric(f"f{at}", range(10)) for at in range(5)]
    ledger = dictated("grid", factors, product(range(10), repeat=5), lambda *at: optimal(at[0] + 2 * at[3]))
    assert effects_table(ledger)["effect"].to_pylist() == approx([18, 9, 0, 0, 0])
