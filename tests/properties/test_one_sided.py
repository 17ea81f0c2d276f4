"""One-sided prices, relief alone and limits that help only together, against re-solves of the oracle."""

from functools import cache

import pytest

from etnam_core import read_model
from etnam_core.pop import one_sided
from etnam_core.racat import tolerances
from etnam_core.racat.control import Control
from etnam_core.racat.finish import optimise
from etnam_core.racat.known import KnownOptimum
from etnam_core.racat.warm.basis import Basis
from etnam_core.solution import Solution
from etnam_core.solution import solve as solve_once
from tests.support.building import build_model
from tests.support.cases import DATA
from tests.support.generate import round_model
from tests.support.oracle import Oracle
from tests.support.seeded import SEEDS, cases, for_each
from tests.support.solving import rows, to_model

NEW = ("price_above", "price_below", "worked_out", "together_with", "price_together")


def table(solution, name, columns):
    return {row["name"]: tuple(row[column] for column in columns) for row in rows(solution, name)}


def test_limits_in_series_save_only_together(solve):
    found = table(solve(read_model(DATA / "answers/limits-in-series")), "constraints", NEW)
    assert list(found.values()) == [
        (0, -8, True, "link L2", -8),
        (0, -8, True, "link L1", -8),
        (10, 10, True, None, None),
    ]


def test_bottlenecks_in_series_are_both_listed(solve):
    columns = ("relief_alone", "worked_out", "together_with", "relief_together")
    found = table(solve(read_model(DATA / "answers/bottlenecks-in-series")), "bottlenecks", columns)
    assert found == {"L1": (0, True, "link L2", 1), "L2": (0, True, "link L1", 1)}


def test_one_more_ton_on_an_exactly_full_link_goes_the_dear_way(solve):
    found = table(solve(read_model(DATA / "answers/exactly-full")), "constraints", NEW)
    assert list(found.values()) == [(0, -9, True, None, None), (10, 1, True, None, None)]


@pytest.mark.parametrize("dear", [0, tolerances.DEAR_SEARCH])
def test_a_long_chain_must_be_widened_from_end_to_end(dear, monkeypatch):
    monkeypatch.setattr(tolerances, "DEAR_SEARCH", dear)
    names = [f"L{number}" for number in range(6)]
    links = {"id": [*names, "round"], "from": list("ABCDEFA"), "to": list("BCDEFGG")}
    links |= {"toll": [1.0] * 6 + [10.0], "capacity": [100.0] * 6 + [None]}
    model = build_model({"links": links, "demands": {"origin": ["A"], "destination": ["G"], "amount": [150.0]}})
    found = table(solve_once(model), "constraints", NEW)
    for name in names:
        assert found[name] == (0, -4, True, " | ".join(f"link {other}" for other in names if other != name), -4)


def test_a_known_optimum_has_the_slopes_of_its_own_limits():
    full = read_model(DATA / "answers/exactly-full")
    roomy = full.edit(change="links.capacity", where={"id": "L1"}, set=200)
    model = roomy.edit(change="links.capacity", where={"id": "L1"}, set=100)
    known = KnownOptimum(roomy, optimise(roomy, None, Control())).result_for(model)
    assert table(Solution(model, known), "constraints", NEW) == table(solve_once(full), "constraints", NEW)


def slope(oracle, keys, sign):
    """Of the optimum or the least shortfall, as all of `keys` move by a small step. None if that is infeasible."""
    if sign < 0 and oracle.rhs[keys[0]] == 0:
        return None
    value = oracle.least_shortfall if oracle.answer.status == "infeasible" else lambda rhs: optimum(oracle, rhs)
    step = 1e-4 * min(oracle.row_size(key) for key in keys)
    moved = value({key: oracle.rhs[key] + sign * step for key in keys})
    return None if moved is None else sign * (moved - oracle.answer.value) / step


def optimum(oracle, rhs):
    answer = oracle.solve(rhs)
    return answer.value if answer.status == "optimal" else None


def check(solution, oracle):
    infeasible = solution.status == "infeasible"
    size = oracle.size(oracle.forbidden if infeasible else None)

    def expected(keys, sign):
        found = slope(oracle, keys, sign)
        rounding = 1e-6 * size / min(oracle.row_size(key) for key in keys)
        return None if found is None else pytest.approx(-found if infeasible else found, rel=1e-5, abs=rounding)

    listed = {(row["kind"], row["name"]): row for row in rows(solution, "bottlenecks" if infeasible else "constraints")}
    above, joint = ("relief_alone", "relief_together") if infeasible else ("price_above", "price_together")
    for key, row in listed.items():
        assert row["worked_out"] and row[above] == expected([key], 1), row
        if not infeasible:
            assert row["price_below"] == expected([key], -1), row
        if row["together_with"]:
            others = [tuple(other.split(" ", 1)) for other in row["together_with"].split(" | ")]
            assert key not in others and row[joint] == expected([key, *others], 1), row
            assert abs(row[joint]) > abs(row[above]) + abs(slope(oracle, others, 1)), row
    for key in oracle.limits if infeasible else ():
        if oracle.limits[key] > 0:
            assert (key in listed) == (expected([key], -1) != 0), key


@cache
def round_case(seed):
    plain = round_model(seed, sourced=seed >= 1000)
    return to_model(plain), Oracle(plain)


@pytest.mark.parametrize("seed", [*range(2 * SEEDS), *range(1000, 1000 + SEEDS)])
def test_round_models_have_the_slopes_of_a_resolve(seed, monkeypatch):
    if seed % 3 == 0:
        monkeypatch.setattr(tolerances, "DEAR_SEARCH", 0)  # as in a large model
    model, oracle = round_case(seed)
    if oracle.answer.status != "unlimited":
        check(solve_once(model, algorithm=("simplex", "lagrangian")[seed // 4 % 2]), oracle)


@pytest.mark.parametrize("seed", range(SEEDS))
def test_models_with_closed_links_have_the_slopes_of_a_resolve(seed):
    plain = round_model(seed)
    for link in plain.links[seed % 3 :: 3]:
        link["capacity"] = 0
    oracle = Oracle(plain)
    if oracle.answer.status != "unlimited":
        check(solve_once(to_model(plain)), oracle)


@for_each(cases("optimal", "infeasible", seeds=SEEDS // 4))
def test_other_models_have_the_slopes_of_a_resolve(case):
    check(solve_once(to_model(case.plain)), case.oracle)


def with_penalty(seed, penalty):
    plain = round_model(seed, sourced=seed >= 1000)
    for row in plain.commodities:
        row["shortfall_penalty"] = penalty
    return plain


@pytest.mark.parametrize("seed", [seed for seed in (*range(SEEDS), *range(1000, 1000 + SEEDS // 4)) if seed % 4 != 3])
def test_slopes_beside_a_huge_penalty(seed):
    """Once a penalty outweighs every cost, each slope is linear in it. So two modest ones tell the slope at 1e9."""
    low, high = Oracle(with_penalty(seed, 1e4)), Oracle(with_penalty(seed, 2e4))
    for row in rows(solve_once(to_model(with_penalty(seed, 1e9))), "constraints"):
        key = row["kind"], row["name"]
        assert row["worked_out"]
        for column, sign in (("price_above", 1), ("price_below", -1)):
            if row["used"] < 0.99 * row["rhs"] and key in low.limits:
                assert row[column] == 0
            elif (first := slope(low, [key], sign)) is None:
                assert row[column] is None
            else:
                rise = slope(high, [key], sign) - first
                expected = first + (1e5 - 1) * rise if abs(rise) > 0.01 else first
                assert row[column] == pytest.approx(expected, rel=1e-5, abs=1e-3), (row, column)


@pytest.fixture
def tight_budget(monkeypatch):
    for name, value in {"_SMALL_LINKS": 0, "_LIMIT_LINES": 1, "_PAGE_LINES": 2, "_AMOUNT_LINES": 0}.items():
        monkeypatch.setattr(one_sided, name, value)
    monkeypatch.setattr(tolerances, "DEAR_SEARCH", 0)


def test_the_budget_flags_what_it_leaves_and_does_not_depend_on_caches(tight_budget):
    left = 0
    for seed in range(40):
        model, oracle = round_case(seed)
        if oracle.answer.status == "unlimited":
            continue
        name = "constraints" if oracle.answer.status == "optimal" else "bottlenecks"
        start = solve_once(model).basis
        warm, again, stored = (solve_once(model, each) for each in (start, start, Basis.from_bytes(start.to_bytes())))
        assert rows(warm, name) == rows(again, name) == rows(stored, name)
        exact = {(row["kind"], row["name"]): row for row in rows(solve_once(model, start, exact_prices=True), name)}
        assert all(row["worked_out"] for row in exact.values())
        budgeted = {(row["kind"], row["name"]): row for row in rows(warm, name)}
        assert exact.keys() <= budgeted.keys()
        for key, row in budgeted.items():
            left += not row["worked_out"]
            for column in {"price_above", "price_below", "relief_alone"} & row.keys():
                if key in exact and (row["worked_out"] or row[column] is not None):
                    assert row[column] == pytest.approx(exact[key][column])
    assert left > 10
