"""The search for projects in models with periods, against the value of every choice."""

import json
from itertools import product
from random import Random
from statistics import fmean

import numpy as np
import pytest
from pytest import approx

from etnam_core import read_model, solve
from etnam_core.model import KEYS
from runner.investing import searching
from runner.investing.direct import direct_mip
from runner.investing.rounds import Question
from runner.study import plan_study
from runner.study.projects import KINDS
from tests.properties.test_invest import evaluator
from tests.support.cases import DATA, read_lines
from tests.support.seeded import SEEDS
from tests.support.studies import write_study

CASES = [line for line in read_lines(DATA / "periods/expected.csv") if line["objective"] != "earliest-finish"]
RANDOM = [line for line in CASES if line["model"].startswith("random")]
CASES = [line for line in CASES if line not in RANDOM[2 * SEEDS :]]


def inline(value):
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{key} = {inline(cell)}" for key, cell in value.items()) + " }"
    return f"[{', '.join(map(inline, value))}]" if isinstance(value, list) else json.dumps(value)


def drawn(model, draw):
    """Edits that narrow three limits, projects that widen them, and the edits of two scenarios."""

    def some_span():
        return "..".join(model.periods[at] for at in sorted(draw.choices(range(len(model.periods)), k=2)))

    rows = [(change, row) for change, kind in KINDS.items() for row in range(len(getattr(model, kind.table)))]
    if model.capacity_unit == "vehicles":  # where only a node with a mode can have a capacity
        rows = [(change, row) for change, row in rows if change != "nodes.capacity" or model.nodes["mode"][row]]
    draw.shuffle(rows)
    scale = float(np.nanmax(model.demands["amount"], initial=10))
    edits, projects, floods = [], [], [[], []]
    for change, row in list(dict(rows).items())[:3]:
        table, column = change.split(".")
        where = {key: getattr(model, table)[key][row] for key in KEYS[table]}
        picked, is_total = {"change": change, "where": where}, column == "total"
        edits.append(picked | {"set": 0 if draw.random() < 0.7 else scale * draw.random()})
        cost = scale * draw.choice((0, 0.1, 1)) * model._objective.in_money
        add = scale * draw.uniform(0.3, 3) * (len(model.periods) if is_total else 1)
        during = [{} if is_total or draw.random() < 0.5 else {"during": some_span()} for _ in range(2)]
        projects.append(picked | during[0] | {"add": add, "cost": cost, "outlay": 1, "most": 1 + (not projects)})
        floods[1].append(picked | during[1] | {"scale": draw.choice((0.5, 0.8))})
    if draw.random() < 0.7 and not model._objective.maximises:
        edits.append({"change": "commodities.shortfall_penalty", "set": 1000})
    return edits, projects, floods


def enumerated(model, edits, projects, floods):
    """By the edits as a user would write them."""
    for units in product(*(range(project["most"] + 1) for project in projects)):
        bought = [
            {key: project[key] for key in ("change", "where", "during") if key in project} | {"add": n * project["add"]}
            for project, n in zip(projects, units, strict=True)
        ]
        yield units, [solve(model.edit(edits, bought, flood), tie_break=False).objective_value for flood in floods]


@pytest.mark.parametrize("line", CASES, ids=lambda line: line["model"])
def test_each_method_finds_the_best_of_all_choices(line, tmp_path, monkeypatch):
    folder, draw = DATA / "periods" / line["model"], Random(f"{line['model']} 2")
    model = read_model(folder)
    edits, projects, floods = drawn(model, draw)
    judge, sign = draw.choice(("mean", "worst")), -1 if model._objective.maximises else 1
    invest = {"budget": 3, "judge": judge, "projects": {f"p{at}": one for at, one in enumerate(projects)}}
    text = {"edits": edits, "factors": {"flood": {"cases": dict(zip("ab", floods, strict=True))}}, "invest": invest}
    plan = plan_study(write_study(tmp_path, "".join(f"{k} = {inline(v)}\n" for k, v in text.items()), folder))
    asked = plan.model, plan.study, plan.investment
    runs = dict(enumerated(model, edits, projects, floods))
    losses = [
        np.dot(units, [one["cost"] for one in projects]) + (fmean, max)[judge == "worst"]([sign * v for v in values])
        for units, values in runs.items()
        if sum(units) <= 3 and None not in values
    ]

    if mip := direct_mip(Question(*asked)):
        found = mip.solve(0.0, lambda so_far: True)
        assert found.bound == approx(min(losses), rel=1e-6, abs=1e-6) if losses else found.status == "infeasible"

    monkeypatch.setattr(searching, "direct_mip", lambda question: None)
    state = searching.search(*asked, evaluator(*asked), gap=0)
    assert state.status == ("optimal" if losses else "infeasible")
    assert not losses or sign * state.value == approx(min(losses), rel=1e-6, abs=1e-6)
    for cut, (units, values) in product(state.cuts, runs.items()):
        if None not in values:
            loss = 0 if cut.run is None else sign * values[cut.run]
            assert cut.constant - np.dot(cut.gains, units) <= loss + 1e-6 * (1 + abs(cut.constant))
