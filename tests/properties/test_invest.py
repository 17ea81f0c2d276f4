"""The search for projects, against the oracle's value of every choice."""

import json
from functools import cache
from itertools import product
from random import Random
from typing import NamedTuple

import numpy as np
import psutil
import pytest
from pytest import approx

from etnam_core import solve
from etnam_core.model import digest
from runner.execution.evaluation import Evaluation, evaluation_of
from runner.investing.direct import direct_mip
from runner.investing.mip import Mip, solve_stoppably
from runner.investing.rounds import Question
from runner.investing.searching import search
from runner.investing.state import State
from runner.investing.worth import appraise
from runner.study import Factor, Investment, Level, Project, Rule, Settings, Study, Variants, built, plan_study
from runner.study import projects as all_projects
from tests.support.cases import outside, read_lines
from tests.support.generate import random_model
from tests.support.oracle import Oracle
from tests.support.plain import OBJECTIVES
from tests.support.seeded import DEFAULT_SEEDS, SEEDS
from tests.support.solving import to_model
from tests.support.studies import write_study

FLAVOURS = ("congested", "sourced", "knotty")
CASES = [(flavour, seed) for flavour in FLAVOURS for seed in range(SEEDS)]
CASES += [case for case in (("congested", 7), ("knotty", 8)) if case not in CASES]  # these reach what the first miss
KEYS = {"link": ["id"], "node": ["node"], "resource": ["resource"], "supply": ["commodity", "node"]}
KEYS["shared"] = ["limit"]
KINDS = {change: kind for change, kind in all_projects.KINDS.items() if kind.name in KEYS}  # those with no periods


def evaluator(model, study, investment):
    """Solves each run here, from its own last basis."""
    limits, bases = {limit for project in investment.projects for limit in project.limits}, {}

    def evaluate(units):
        variants, evaluations = Variants(model, built(study, investment, units)), []
        for run in range(len(study.run_ids)):
            solution = solve(variants.model(run), bases.get(run), tie_break=False)
            bases[run] = solution.basis
            evaluations.append(evaluation_of(solution, limits))
        return evaluations

    return evaluate


class Drawn(NamedTuple):
    asked: tuple  # the model, the study and the investment
    sign: int
    values: dict  # of each allowed choice; None if it leaves a run infeasible

    @property
    def optimum(self):
        feasible = [value for value in self.values.values() if value is not None]
        return min(feasible, key=lambda value: self.sign * value, default=None)

    def near(self, value):
        return approx(value, rel=2e-6, abs=1e-9 * max(abs(each or 0) for each in self.values.values()))


@cache
def drawn(flavour, seed):
    """Projects give back, and more, what was taken from the limits that matter most. None if the flow is unlimited."""
    plain, draw = random_model(seed, flavour), Random(f"invest {flavour} {seed}")
    if draw.random() < 0.8:
        for row in plain.demands + plain.commodities:
            row.update({key: row[key] / 8 for key in ("amount", "open_amount") if key in row})
    oracle = Oracle(plain)
    if oracle.unlimited:
        return None
    outcome = solve(to_model(plain), tie_break=False)
    used = {(row["kind"], row["name"]): row["used"] for row in outcome.tables["constraints"].to_pylist()}
    limited = [
        (change, row, key)
        for change, kind in KINDS.items()
        for row in getattr(plain, kind.table)
        if kind.column in row and (key := tuple(row[name] for name in KEYS[kind.name]))
    ]
    draw.shuffle(limited)
    limited.sort(key=lambda each: not used.get((KINDS[each[0]].name, ":".join(each[2]))))
    closing, money = draw.choice((0.2, 0.9)), (outcome.objective_value or 0) * (plain.objective in OBJECTIVES[::2])
    projects = []
    for change, row, key in limited[:4]:
        kind, most = KINDS[change], draw.choice((1, 1, 2, 3)) if len(projects) < 2 else 1
        size = used.get((kind.name, ":".join(key))) or row[kind.column] or 1.0
        row[kind.column] = size * draw.uniform(0.2, 0.9) * (draw.random() > closing)
        rows = [key] + [other.rows[0] for other in projects if other.change == change and draw.random() < 0.2]
        add, cost = size * draw.uniform(1, 3) / most, money * draw.choice((0, 0.01, 0.1))
        projects.append(Project(f"p{len(projects)}", change, rows, add, draw.randint(0, 5), cost, most))
    rules = [Rule(draw.sample(range(len(projects)), min(3, len(projects))), 2)] * draw.randint(0, 1)
    investment = Investment(projects, rules, draw.choice((None, 5, 9)), draw.choice(("mean", "worst")))

    floods = [(draw.choice(plain.links)["id"], draw.choice((0.5, 0.8))) for _ in range(draw.randint(1, 3))]
    levels = [
        Level(str(n), [{"change": "links.capacity", "where": {"id": link}, "scale": scale}])
        for n, (link, scale) in enumerate(floods)
    ]
    model, runs = to_model(plain), range(len(floods))
    factors, choices = [Factor("flood", "cases", levels)], [[run] for run in runs]
    study = Study(
        "s", "grid", digest(model), plain.objective, [], factors, list(map(str, runs)), choices, Settings([]), 1
    )
    return Drawn((model, study, investment), oracle.sign, _enumerated(Oracle(plain), investment, floods))


def _enumerated(oracle, investment, floods):
    projects, values = investment.projects, {}
    for units in product(*(range(project.most + 1) for project in projects)):
        outlay = np.dot(units, [project.outlay for project in projects])
        if investment.budget is not None and outlay > investment.budget:
            continue
        if any(sum(units[at] for at in rule.projects) > rule.most for rule in investment.rules):
            continue
        sizes = dict(oracle.limits)
        for project, count in zip(projects, units, strict=True):
            for limit in project.limits:
                sizes[limit] += count * project.add
        answers = [
            oracle.solve({limit: size * (scale if limit == ("link", link) else 1) for limit, size in sizes.items()})
            for link, scale in floods
        ]
        values[units] = None
        if all(answer.status == "optimal" for answer in answers):
            judge = np.mean if investment.judge == "mean" else max if oracle.sign > 0 else min
            values[units] = np.dot(units, [each.cost for each in projects]) + judge([each.value for each in answers])
    return values


def check(case, state):
    """What must hold whenever the state is kept."""
    if state.bound is not None and case.optimum is not None:
        assert case.sign * state.bound <= case.sign * case.optimum or state.bound == case.near(case.optimum)
    if state.best is not None:
        assert state.value == case.near(case.values[tuple(state.best)])


def goes_direct(case):
    return direct_mip(Question(*case.asked)) is not None


@pytest.mark.parametrize(("flavour", "seed"), CASES)
def test_each_method_finds_the_best_of_all_choices_and_its_worth(flavour, seed, monkeypatch):
    if (case := drawn(flavour, seed)) is None:
        return
    evaluate = evaluator(*case.asked)
    for by_cuts in (False, True) if goes_direct(case) else (True,):
        if by_cuts:
            monkeypatch.setitem(search.__globals__, "direct_mip", lambda question: None)
        state = search(*case.asked, evaluate, gap=0, on_round=lambda state: check(case, state))
        if case.optimum is None:
            assert (state.status, state.best) == ("infeasible", None)
            assert "the run with flood = " in state.message and "shortfall_penalty" in state.message
            continue
        assert (state.status, state.value, state.gap) == ("optimal", case.near(case.optimum), 0)
        assert by_cuts or state.stage == "direct"

        found = appraise(*case.asked, evaluate, state)
        without = case.values[(0,) * len(state.best)]
        assert found.complete and found.value_without == (None if without is None else case.near(without))
        for project, worth in enumerate(found.worth):
            dropped = case.values[(*state.best[:project], 0, *state.best[project + 1 :])]
            if dropped is None or not state.best[project]:
                assert worth is None
            else:
                assert worth > 0 and state.value + case.sign * worth == case.near(dropped)


@pytest.mark.skipif(SEEDS < DEFAULT_SEEDS, reason="too few seeds")
def test_the_seeds_reach_every_sort_of_investment():
    seen = set()
    for case in filter(None, (drawn(*each) for each in CASES)):
        _, study, investment = case.asked
        direct = goes_direct(case)
        if case.optimum is None:
            seen.add((direct, "infeasible"))
            continue
        best = next(units for units, value in case.values.items() if value == case.optimum)
        if any(best):
            marks = [study.objective, investment.judge, *(each.change for each in investment.projects)]
            marks += ["rule"] * len(investment.rules) + ["several"] * (max(best) > 1)
            seen |= {(direct, mark) for mark in marks + ["needed"] * (None in case.values.values())}
    wanted = [*OBJECTIVES, "mean", "worst", "rule", "several", "needed", "infeasible"]
    assert set(product((False, True), wanted)) - seen == set()
    assert set(KINDS) <= {mark for _, mark in seen}


@pytest.mark.parametrize("name", ["small-mean", "small-worst", "depots"])
def test_a_known_study_has_its_value_even_if_stopped_after_every_few_rounds(name):
    folder = outside("invest")
    expected = next(float(line["value"]) for line in read_lines(folder / "expected.csv") if line["study"] == name)
    plan, state = plan_study(folder / name), State()
    asked = plan.model, plan.study, plan.investment
    evaluate = evaluator(*asked)
    while state.status == "stopped":
        state = State.from_fields(json.loads(json.dumps(state.fields())))
        search(*asked, evaluate, state, stop=lambda state=state, last=state.rounds + 5: state.rounds >= last)
        assert state.bound is None or state.bound <= expected * (1 + 1e-7)
    assert (state.status, state.value) == ("optimal", approx(expected, rel=1e-4))


def two_links(folder, invest, links="a,A,B,1,4\nb,A,B,3,4\n", **files):
    text = f"{invest}\n[invest.projects.widen]\neach = true\nchange = 'links.capacity'\nadd = 2\noutlay = 1\nmost = 9"
    files |= {"links": f"id,from,to,toll,capacity\n{links}", "demands": "origin,destination,amount\nA,B,10\n"}
    plan = plan_study(write_study(folder, text, **files))
    asked = plan.model, plan.study, plan.investment
    return *asked, evaluator(*asked)


@pytest.mark.parametrize(("links", "best"), [("a,A,B,1,4\nb,A,B,3,4\n", [3, 0]), ("a,A,B,0,0\nb,A,B,3,0\n", [5, 0])])
def test_no_unit_is_bought_that_gains_nothing(tmp_path, links, best):
    state = search(*two_links(tmp_path, "", links))
    assert (state.status, state.best, state.gap) == ("optimal", best, 0)


@pytest.mark.parametrize("links", ["a,A,B,1,4\nb,A,B,3,1\n", "a,A,B,1,0\nb,A,B,3,0\n"])
def test_too_small_a_budget_names_what_falls_short(tmp_path, links):
    state = search(*two_links(tmp_path, "[invest]\nbudget = 2", links))
    assert state.status == "infeasible"
    assert "within the budget" in state.message and "the only run falls short of " in state.message
    assert "A>B by " in state.message


@pytest.mark.parametrize("status", ["stopped", "failed"])
def test_a_run_without_an_answer_gives_no_cut_and_no_choice(tmp_path, status):
    *asked, evaluate = two_links(tmp_path, "")
    state = search(*asked, lambda units: [Evaluation(status, message="out of time")])
    assert (state.status, state.message) == ("stopped", "the only run has no answer: out of time")
    assert (state.cuts, state.best, state.bound) == ([], None, None)
    assert search(*asked, evaluate, state).value == approx(10)


def test_a_large_mip_has_a_process_that_answers_or_is_stopped_and_is_gone_after():
    mip, before = Mip(), set(psutil.Process().children())
    mip.row([(mip.column(2.0 + at, most=1, whole=True), 2.0) for at in range(3)], least=3)
    for _ in range(4000):
        mip.column(1.0)
    found = solve_stoppably(mip, 0, lambda so_far: True, 3)
    assert (found.status, found.x.tolist(), found.bound) == ("optimal", approx([1, 1, 0]), approx(5))
    assert solve_stoppably(mip, 0, lambda so_far: False, 3).status in ("stopped", "optimal")
    assert set(psutil.Process().children()) <= before


def test_a_huge_addition_that_means_no_limit_still_suits_one_mip(tmp_path):
    invest = "[invest.projects.open]\neach = true\nchange = 'links.capacity'\nadd = 1e12\ncost = 'charge'"
    links = "id,from,to,toll,capacity,charge\na,A,B,1,0,30\nb,A,B,3,0,5\n"
    plan = plan_study(write_study(tmp_path, invest, links=links, demands="origin,destination,amount\nA,B,10\n"))
    asked = plan.model, plan.study, plan.investment
    state = search(*asked, evaluator(*asked))
    assert (state.status, state.stage, state.best, state.value) == ("optimal", "direct", [0, 1], approx(35))
