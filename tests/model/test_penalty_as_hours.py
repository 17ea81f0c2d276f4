"""A change to min-time must not turn a penalty in money into a reason to deliver nothing."""

from dataclasses import replace

import numpy as np
import pytest

from etnam_core import Model, solve
from etnam_core.errors import InputError
from runner.study import plan_study
from runner.study.variants import Variants
from tests.support.files import errors_of, write_folder
from tests.support.studies import etnam

LINKS = {"from": ["A", "A", "B", "A"], "to": ["B", "B", "C", "C"], "hours": [30, 20, 40, 90], "toll": [1, 2, 3, 4]}
PAIR = {"origin": ["A"], "destination": ["C"], "amount": [10]}
CUT = {"change": "links.capacity", "where": {"id": "L3"}, "set": 0}


def model_of(penalty, demands=PAIR, goods=None, **others):
    commodities = {"commodity": ["default"], "shortfall_penalty": [penalty], **(goods or {})}
    return Model.from_tables(LINKS | {"directed": [True] * 4}, demands, commodities=commodities, **others)


@pytest.mark.parametrize(
    ("others", "least"),
    [
        ({}, 60),
        ({"goods": {"units_per_ton": [4]}}, 15),
        ({"nodes": {"node": ["B"], "through": [False]}}, 90),
        ({"demands": PAIR | {"origin": [""]}, "supplies": {"node": ["A", "B"], "amount": [50, 50]}}, 40),
        (
            {
                "demands": {"origin": ["A", "A"], "destination": ["B", "C"], "amount": [None, None]},
                "goods": {"open_amount": [10]},
            },
            20,
        ),
    ],
)
def test_the_penalty_must_reach_the_quickest_trip(others, least):
    (message,) = errors_of(model_of(least - 1, **others).edit, objective="min-time")
    assert "commodities 'default', column shortfall_penalty" in message
    assert f"Raise the penalty above {least} " in message
    assert solve(model_of(least + 1, **others).edit(objective="min-time")).objective_value == 10 * least


def test_a_penalty_of_0_or_one_written_for_min_time_stands():
    assert solve(model_of(0).edit(objective="min-time")).objective_value == 0
    assert solve(model_of(7, objective="min-time").edit(CUT, objective="min-time")).objective_value == 70


def test_the_command_stops(tmp_path):
    demands = "origin,destination,amount,shortfall_penalty\nA,B,10,8\n"
    write_folder(tmp_path, links="from,to,toll,hours\nA,B,2,9\n", demands=demands)
    done = etnam("solve", tmp_path, "--objective", "min-time")
    assert done.exit_code == 2
    assert "demands 'default:A>B', column shortfall_penalty: min-time reads 8 as hours" in done.stderr


@pytest.mark.parametrize(
    ("penalty", "study"),
    [
        (50, {"objective": "min-time"}),
        (50, {"factors": {"objective": ["min-cost", "min-time"]}}),
        (70, {"objective": "min-time", "factors": {"lost": CUT | {"set": [5, 0]}}}),
    ],
)
def test_a_study_stops(penalty, study):
    assert "min-time reads" in errors_of(plan_study, {"model": model_of(penalty), **study})[0]
    assert plan_study({"model": model_of(100), **study}).study.run_ids


def test_the_runs_of_a_stored_study_are_still_built():
    stored = replace(plan_study({"model": model_of(50)}).study, objective="min-time")
    assert solve(Variants(model_of(50), stored).model(0)).objective_value == 500


@pytest.mark.parametrize("seed", range(20))
def test_it_refuses_just_the_models_in_which_a_pair_would_get_nothing(seed):
    random = np.random.default_rng(seed)
    ring = np.arange(12)
    ends = np.concatenate([[ring, np.roll(ring, 1)], random.integers(12, size=(2, 15))], axis=1)
    tails, heads = ends[:, ends[0] != ends[1]].astype(str).tolist()
    links = {"from": tails, "to": heads, "hours": random.integers(9, size=len(tails)).tolist()}
    links["directed"] = (random.random(len(tails)) < 0.6).tolist()
    demands = {"origin": list("0123"), "destination": list("5678"), "amount": [1] * 4}
    demands["shortfall_penalty"] = (random.integers(5, 25, size=4) + 0.5).tolist()
    model = Model.from_tables(links, demands)
    if solve(replace(model, objective="min-time")).summary["shortfall"]:
        with pytest.raises(InputError, match="min-time reads"):
            model.edit(objective="min-time")
    else:
        assert model.edit(objective="min-time").objective == "min-time"
