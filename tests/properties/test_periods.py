"""Random models with periods, and random supply chains with and without them, against the oracle."""

from collections import Counter
from functools import cache
from itertools import count
from random import Random
from typing import NamedTuple

import highspy
import pytest

import etnam_core
from etnam_core import Basis, InputError, read_model
from etnam_core.convert.target import write_model
from etnam_core.model import digest, from_bytes, to_bytes
from tests.support.chains import chain_change, chain_model
from tests.support.files import content
from tests.support.generate import as_typed
from tests.support.oracle import Oracle
from tests.support.replay import Replay
from tests.support.seeded import SEEDS, cases, for_each, for_seeds
from tests.support.solving import assert_agrees, by_limit, near, to_model
from tests.support.timing import random_change, timed_model


class Seed(NamedTuple):
    kind: str
    number: int

    def __str__(self):
        return f"{self.kind}-{self.number}"


ALL = [Seed("timed", number) for number in sorted({*range(2 * SEEDS), 44, 54})]  # the later ones finish late
# Of the later chains, 23 has minimums on two demands of one pair, and 59 is a max-flow whose flows swing
# between ties. The others reach what the first ones miss.
ALL += [Seed("chain", number) for number in sorted({*range(SEEDS), 11, 13, 17, 23, 26, 42, 59, 115})]


def plain_for(seed):
    return (timed_model if seed.kind == "timed" else chain_model)(seed.number)


@cache
def oracle_for(seed):
    return Oracle(plain_for(seed))


def solve_either(seed, model, start=None, **options):
    return etnam_core.solve(model, start, algorithm=("simplex", "lagrangian")[seed.number // 5 % 2], **options)


@cache
def solved(seed):
    return solve_either(seed, to_model(plain_for(seed)), exact_prices=True)


def seeds(*statuses):
    return [seed for seed in ALL if oracle_for(seed).answer.status in statuses]


ANSWERED = seeds("optimal", "infeasible")


def saved(basis):
    return Basis.from_bytes(basis.to_bytes())


def assert_sound(solution, oracle):
    replay = Replay(solution, oracle)
    assert_agrees(solution, oracle, replay.unmet_minimums())
    replay.check_limits()
    replay.check_tables()
    if solution.status == "optimal":
        assert replay.objective_value() == near(oracle.answer.value, oracle.size())


@for_seeds(ANSWERED)
def test_the_answer_is_the_oracles_and_the_plan_adds_up_to_it_in_every_table(seed, solve):
    assert_sound(solve(to_model(plain_for(seed))), oracle_for(seed))


@for_seeds(seeds("unlimited"))
def test_an_unlimited_max_flow_is_an_input_error(seed):
    with pytest.raises(InputError, match="limit"):
        etnam_core.solve(to_model(plain_for(seed)))


def test_the_models_reach_every_rule():
    seen = Counter()
    for seed in seeds("optimal"):
        solution, plain = solved(seed), plain_for(seed)
        seen.update([plain.objective, plain.capacity_unit, f"finish {min(oracle_for(seed).finish or 0, 2)}"])
        seen.update(key[0] for key, row in by_limit(solution, "constraints").items() if row["shadow_price"])
        for table, column in (("stocks", "written_off"), ("demands", "late"), ("plants", "surplus")):
            seen[column] += any(solution.tables[table][column].to_pylist())
    wanted = "min-cost min-time mixed max-flow earliest-finish tons vehicles written_off late link node resource supply"
    wanted += " shared stock resource_total supply_total initial demand pool max-profit plant budget share surplus"
    wanted += " link_minimum node_minimum shared_minimum supply_minimum stock_minimum plant_minimum demand_minimum"
    assert [name for name in [*wanted.split(), "finish 2"] if not seen[name]] == []
    assert seeds("infeasible") and seeds("unlimited")


def telling_rows(seed, table):
    """A priced row of each kind, and two of any."""
    listed, draw = list(by_limit(solved(seed), table).items()), Random(seed.number)
    draw.shuffle(listed)
    priced = {key[0]: (key, row) for key, row in listed if row.get("shadow_price") or row.get("relief")}
    return dict([*priced.values(), *listed[:2]]).items()


def slope(value, oracle, key, sign, unit=1):
    """Of `value`, for `unit` more of a limit or amount, from a small step. None where there is no plan."""
    step = sign * 1e-5 * oracle.row_size(key)
    moved = value({key: oracle.rhs[key] + step}) if oracle.rhs[key] + step >= 0 or key[0] == "share" else None
    if moved is None:
        return None
    rounding = 1e-12 * (oracle.size() + abs(value({})))
    return pytest.approx(unit * (moved - value({})) / step, rel=1e-5, abs=abs(unit * rounding / step))


@for_seeds(seeds("optimal"))
def test_prices_and_ranges_agree_with_resolves(seed):
    oracle = oracle_for(seed)

    def optimum(changed):
        answer = oracle.solve(changed)
        return answer.value if answer.status == "optimal" else None

    base = Replay(solved(seed), oracle).base  # the oracle's row of a share is in tons
    terms = [oracle.rhs[key] * (row["shadow_price"] or 0) for key, row in by_limit(solved(seed), "constraints").items()]
    assert sum(terms) == near(oracle.answer.value, oracle.size() + sum(map(abs, terms)))
    for key, row in telling_rows(seed, "constraints"):
        assert row["worked_out"], row
        assert row["price_above"] == slope(optimum, oracle, key, 1, base.get(key, 1)), row
        assert row["price_below"] == slope(optimum, oracle, key, -1, base.get(key, 1)), row
        if row["shadow_price"] is not None and key[0] != "share":
            far = row["rhs"] + 50 * oracle.row_size(key)
            low, high = max(row["range_low"] or 0, 0), far if row["range_high"] is None else row["range_high"]
            assert low <= row["rhs"] <= high, row
            for end in {low, high} - {row["rhs"]}:
                end += 1e-9 * (row["rhs"] - end)  # as the model may turn infeasible at the end itself
                change = row["shadow_price"] * (end - row["rhs"])
                assert optimum({key: end}) == near(oracle.answer.value + change, oracle.size() + 10 * abs(change)), row


@for_seeds([seed for seed in ANSWERED if oracle_for(seed).answer.status == "infeasible" or oracle_for(seed).finish])
def test_bottlenecks_relieve_the_shortfall_or_what_one_period_sooner_would_lack(seed):
    oracle = oracle_for(seed)
    finish = oracle.finish - 1 if oracle.finish else oracle.horizon.count

    def lack(changed):
        return oracle.least_shortfall(changed, finish)

    wide = {key: size + oracle.row_size(key) for key, size in oracle.limits.items() if key[0] != "initial"}
    if finish and lack(wide) < lack({}) - 1e-6:
        assert telling_rows(seed, "bottlenecks")
    for key, row in telling_rows(seed, "bottlenecks"):
        if key in oracle.minimums:
            assert row["relief_alone"] == slope(lack, oracle, key, -1), row
        elif key[0] != "share":
            assert -row["relief_alone"] == slope(lack, oracle, key, 1), row


@for_seeds(ANSWERED)
def test_a_warm_start_finds_the_optimum_after_each_of_a_chain_of_changes(seed):
    plain, solution = plain_for(seed), solved(seed)
    change = random_change if seed.kind == "timed" else chain_change
    for turn in range(2):
        oracle = Oracle(plain := change(plain, f"{seed.number} {turn}"))
        if not oracle.unlimited:
            solution = solve_either(seed, to_model(plain), saved(solution.basis) if turn else solution.basis)
            assert_sound(solution, oracle)


@for_seeds(ANSWERED[::3])
def test_the_basis_of_another_model_with_the_same_names_does_no_harm(seed):
    other = ANSWERED[ANSWERED.index(seed) - 1]
    assert_sound(solve_either(seed, solved(seed).model, saved(solved(other).basis)), oracle_for(seed))


@for_seeds(ANSWERED)
def test_a_stopped_solve_has_a_sound_plan_and_can_go_on(seed):
    model, oracle, asked = solved(seed).model, oracle_for(seed), count()
    solution = solve_either(seed, model, stop=lambda: next(asked) >= seed.number % 7)
    replay = Replay(solution, oracle)
    replay.check_tables()
    replay.check_limits()
    for _ in range(200):
        if solution.bound is not None and oracle.answer.status == "optimal":
            best = oracle.finish or oracle.answer.value
            assert oracle.sign * (solution.bound - best) <= 1e-7 * (abs(best) + oracle.size())
        if solution.status == "stopped":
            solution = solve_either(seed, model, saved(solution.basis), max_iterations=1)
    assert_sound(solution, oracle)


@for_each(cases("optimal", "infeasible")[::5])
def test_one_period_is_the_same_as_none(case):
    plain = case.plain.copy(periods=("1",))
    none, one = (solve_either(Seed("", case.seed), to_model(each), exact_prices=True) for each in (case.plain, plain))
    assert_agrees(one, Oracle(plain))
    assert (one.status, one.objective_value is None) == (none.status, none.objective_value is None)
    if one.status == "optimal":
        assert one.objective_value == near(none.objective_value, case.oracle.size())
        listed = by_limit(none, "constraints")
        for key, row in by_limit(one, "constraints").items():
            rounding = 1e-6 * case.oracle.size() / case.oracle.row_size(key[:2])
            for column in ("rhs", "price_above", "price_below"):
                known = listed[key[:2]][column]
                assert row[column] == (known if known is None else pytest.approx(known, rel=1e-6, abs=rounding)), row


@for_seeds(ALL[::3])
def test_a_model_comes_back_from_every_form(seed, tmp_path):
    model = to_model(as_typed(plain_for(seed)))
    assert digest(from_bytes(to_bytes(model))) == digest(model)
    for path in (tmp_path / "folder", tmp_path / "book.xlsx"):
        write_model(model, path)
        back = read_model(path)
        assert (back.periods, content(back)) == (model.periods, content(model))
        assert (back.budget, back.fair_shares) == (model.budget, model.fair_shares)


@for_seeds(ANSWERED)
def test_an_exported_program_has_the_same_optimum(seed, tmp_path):
    path, highs, oracle = tmp_path / f"model.{('lp', 'mps')[seed.number % 2]}", highspy.Highs(), oracle_for(seed)
    write_model(solved(seed).model, path)
    highs.setOptionValue("output_flag", False)
    highs.readModel(str(path))
    highs.run()
    assert (highs.getModelStatus().name == "kOptimal") == (oracle.answer.status == "optimal")
    if oracle.answer.status == "optimal":
        assert highs.getObjectiveValue() == near(oracle.finish or oracle.answer.value, oracle.size())
