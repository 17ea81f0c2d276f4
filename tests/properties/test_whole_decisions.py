"""Opening rows and single sourcing, by one MIP and by cuts, against every choice written out as a model of its own."""

from functools import cache
from itertools import product
from random import Random

import numpy as np
import pytest
from pytest import approx

from etnam_core import Model, solve
from runner.investing import searching
from runner.investing.state import State
from runner.investing.worth import appraise
from runner.study import plan_study
from tests.properties.test_invest import evaluator
from tests.support.seeded import SEEDS

LIMIT = {"nodes": "capacity", "links": "capacity", "plants": "capacity", "stocks": "capacity", "supplies": "amount"}
SCALES, WEIGHTS = (1.0, 1.5), (0.75, 0.25)


def chain(draw):
    """Two sources feed two depots, which serve two shops. Three rows are candidates, and have a `lease`."""
    makes, has_periods, earns, two_way = (draw.random() < share for share in (0.5, 0.4, 0.3, 0.3))
    raw, size = "ore" if makes else "goods", lambda: draw.choice((None, None, 14, 30))
    ends = [*product(("P", "Q"), ("D", "E")), *product(("D", "E"), ("S", "T")), *[("S", "T")] * two_way]
    tables = {
        "links": [
            {"id": a + b, "from": a, "to": b, "toll": draw.randint(1, 9), "capacity": size()}
            | {"directed": not (two_way and b in "ST" and (a == "S" or draw.random() < 0.4))}
            for a, b in ends
        ],
        "nodes": [{"node": node, "capacity": size() if node in "DE" else None} for node in "PQDEST"],
        "supplies": [{"commodity": raw, "node": at, "amount": size(), "price": draw.randint(0, 4)} for at in "PQ"],
        "demands": [
            {"commodity": "goods", "destination": shop, "amount": draw.randint(3, 9)}
            | {"price": draw.randint(8, 40) if earns else None, "shortfall_penalty": draw.choice((None, None, 45))}
            for shop in "ST"
        ],
    }
    settings = {"objective": "max-profit" if earns else "min-cost"}
    if makes:
        tables["recipes"] = [
            {"recipe": "smelt", "commodity": "ore", "uses": draw.choice((0.5, 2)), "makes": 0},
            {"recipe": "smelt", "commodity": "goods", "uses": 0, "makes": draw.choice((1, 3))},
        ]
        tables["plants"] = [{"node": node, "recipe": "smelt", "capacity": size(), "cost": 1} for node in "DE"]
    if has_periods:
        settings["periods"] = 2
        tables["stocks"] = [{"node": node, "commodity": "goods", "capacity": size()} for node in "DE"]
        tables["schedule"] = [{"change": "supplies.price", "name": f"{raw}:P", "period": "2", "add": 9}]
    if draw.random() < 0.25:
        settings["budget"] = draw.randint(150, 400) * (1 + has_periods)
    rows = [(table, row) for table in LIMIT for row in tables.get(table, ()) if row.get("node") not in ("S", "T")]
    candidates = sorted(draw.sample(rows, 3), key=rows.index)
    for table, row in candidates:
        row["lease"] = draw.randint(1, 30)
        may_circle = two_way and (table == "nodes" or (table == "links" and row["to"] in "ST"))
        row["minimum"] = None if may_circle else draw.choice((None, 2, 11))
    return tables, settings, candidates


def model_of(tables, settings):
    columns = {
        name: {key: [row.get(key) for row in rows] for key in dict.fromkeys(key for row in rows for key in row)}
        for name, rows in tables.items()
    }
    labels = [f"{name}.lease" for name in columns if "lease" in columns[name]]
    return Model.from_tables(**columns, **settings, labels=labels)


def run_value(tables, settings, closed, sources, scale):
    """With each direction of a link as a link of its own."""
    tables = {
        name: [
            {key: cell for key, cell in row.items() if key != "lease"}
            | ({LIMIT[name]: 0, "minimum": None} if any(row is other for other in closed) else {})
            for row in rows
        ]
        for name, rows in tables.items()
    }
    links = []
    for row in tables["links"]:
        ways = [(row["from"], row["to"]), (row["to"], row["from"])][: 2 - row["directed"]]
        allowed = [way for way in ways if sources.get(way[1], row["id"]) == row["id"]]
        if not allowed and row.get("minimum"):
            return None
        start, end = (allowed or ways)[0]
        links.append(
            row | {"from": start, "to": end, "directed": len(allowed) < 2} | ({} if allowed else {"capacity": 0})
        )
    demands = [row | {"amount": row["amount"] * scale} for row in tables["demands"]]
    return solve(model_of(tables | {"links": links, "demands": demands}, settings), tie_break=False).objective_value


@cache
def drawn(seed):
    """The question, its sign, the best value with each choice of the user's projects, and the allowed choices."""
    draw = Random(f"whole {seed}")
    tables, settings, candidates = chain(draw)
    sign, judge = -1 if settings["objective"] == "max-profit" else 1, draw.choice(("mean", "mean", "worst"))
    shops, least, most = draw.choice(("", "S", "S", "ST")), draw.choice((0, 0, 2)), draw.choice((2, 3))
    groups = list(dict.fromkeys(table for table, _ in candidates))
    projects = {table: {"open": table, "cost": "lease"} for table in groups}
    if needs := len(groups) > 1 and draw.random() < 0.3:
        projects[groups[0]]["needs"] = groups[1]
    invest = {"judge": judge, "projects": projects, "rules": [{"of": groups, "least": least, "most": most}]}
    invest["single_source"] = bool(shops) and {"node": list(shops)}
    factors = {"demand": {"change": "demands.amount", "scale": list(SCALES), "weights": [3, 1]}}
    plan = plan_study({"model": model_of(tables, settings), "factors": factors, "invest": invest})

    into = [[row["id"] for row in tables["links"] if shop in row["id"][row["directed"] :]] for shop in shops]
    values, allowed = {}, []
    for units in product((0, 1), repeat=3):
        closed = [row for (_, row), count in zip(candidates, units, strict=True) if not count]
        cost, found = np.dot(units, [row["lease"] for _, row in candidates]), []
        for links in product(*into):
            runs = [run_value(tables, settings, closed, dict(zip(shops, links, strict=True)), by) for by in SCALES]
            if None not in runs:
                losses = sign * np.array(runs)
                found.append(cost + (losses.max() if judge == "worst" else losses @ WEIGHTS))
        values[units] = min(found, default=None)
        first, second = ([n for (t, _), n in zip(candidates, units, strict=True) if t == g] for g in (groups * 2)[:2])
        if least <= sum(units) <= most and not (needs and any(first) and not all(second)):
            allowed.append(units)
    return (plan.model, plan.study, plan.investment), sign, values, allowed


@pytest.mark.parametrize("by_cuts", [False, True])
@pytest.mark.parametrize("seed", range(SEEDS))
def test_each_method_finds_the_best_of_all_choices(seed, by_cuts, monkeypatch):
    asked, sign, losses, allowed = drawn(seed)
    best = min((losses[units] for units in allowed if losses[units] is not None), default=None)
    if by_cuts:
        monkeypatch.setattr(searching, "direct_mip", lambda question: None)

    def check(state):
        assert best is None or state.bound is None or sign * state.bound <= best + 1e-5

    evaluate = evaluator(*asked)
    state = searching.search(*asked, evaluate, State(), gap=0, on_round=check)
    if best is None:
        assert (state.status, state.best) == ("infeasible", None)
        return
    assert (state.status, sign * state.value) == ("optimal", approx(best, abs=1e-5))
    assert by_cuts or state.stage == "direct"
    assert tuple(state.best[:3]) in allowed

    found, without = appraise(*asked, evaluate, state), losses[0, 0, 0]
    assert found.value_without == (None if without is None else approx(sign * without, rel=2e-4, abs=1e-5))
    for project in np.flatnonzero(state.best[:3]).tolist():
        if not any(project in other.needs for other in asked[2].projects):
            dropped = losses[tuple(count * (at != project) for at, count in enumerate(state.best[:3]))]
            assert found.worth[project] == (None if dropped is None else approx(dropped - best, abs=0.1))
