"""Open amounts, tariffs and the penalties of demands follow the numbers that they stand in for."""

from dataclasses import replace
from itertools import pairwise

import pytest
from pytest import approx

from etnam_core import InputError, Model, solve
from etnam_core.curves import curve, plan_interval
from etnam_core.pop import parameter
from runner.study import Variants, plan_study

DEMAND, TOLL = {"change": "demands.amount", "scale": 2}, {"change": "links.toll", "scale": 2}
TARIFF = {"change": "tariffs.toll", "scale": 2}


@pytest.fixture(scope="module")
def model():
    return Model.from_tables(
        links={
            "id": ["bridge", "ferry", "road"],
            "from": ["Port", "Port", "Mill"],
            "to": ["Town"] * 3,
            "toll": [2, 9, 12],
            "capacity": [150, 1000, 1000],
            "directed": [True] * 3,
        },
        demands={
            "commodity": ["grain", "grain", "fuel"],
            "origin": ["Port", "Mill", "Port"],
            "destination": ["Town"] * 3,
            "amount": [None, None, 10],
            "shortfall_penalty": [None, None, 40],
        },
        commodities={"commodity": ["grain", "fuel"], "open_amount": [100, None], "shortfall_penalty": [50, 60]},
        tariffs={"link": ["bridge", "ferry"], "commodity": ["fuel", "fuel"], "toll": [1, 20]},
    )


@pytest.mark.parametrize(
    ("edits", "total"),
    [
        ([DEMAND], 200),
        ([DEMAND | {"where": {"commodity": "grain"}}], 200),
        ([DEMAND | {"where": {"commodity": "fuel"}}], 100),
        ([DEMAND | {"where": {"origin": "Port", "amount": {"min": 0}}}], 100),
        ([DEMAND | {"add": 5}], 200),
        ([{"change": "demands.amount", "add": 5}], 100),
        ([DEMAND, {"change": "commodities.open_amount", "scale": 2}], 200),
        ([{"change": "commodities.open_amount", "scale": 3}, DEMAND | {"where": {"origin": "Port"}}], 300),
    ],
)
def test_the_open_amount_follows_a_scale_of_all_its_pairs(model, edits, total):
    assert model.edit(*edits).commodities["open_amount"][0] == total


def test_scaling_some_of_the_open_pairs_is_refused_unless_the_study_is_stored(model):
    edit = DEMAND | {"where": {"origin": "Port"}}
    for attempt in (lambda: model.edit(edit), lambda: plan_study({"model": model, "edits": [edit]})):
        with pytest.raises(InputError, match="only some of the open pairs of 'grain'"):
            attempt()
    study = plan_study({"model": model}).study
    stored = Variants(model, replace(study, edits=[edit]))
    assert (stored.model(0).commodities["open_amount"][0], stored.model(0).demands["amount"][2]) == (100, 20)


@pytest.mark.parametrize(
    ("edits", "tariffs"),
    [
        ([TOLL], [2, 40]),
        ([TOLL | {"where": {"id": "ferry"}}], [1, 40]),
        ([{"change": "links.toll", "add": -2}], [0, 18]),
        ([{"change": "links.toll", "set": 5}], [1, 20]),
        ([TOLL | {"from": "capacity"}], [1, 20]),
        ([TOLL, TARIFF | {"where": {"link": "ferry"}}], [2, 40]),
        ([TARIFF | {"scale": 1}, TOLL], [1, 20]),
    ],
)
def test_tariffs_follow_the_toll(model, edits, tariffs):
    assert model.edit(*edits).tariffs["toll"].tolist() == tariffs


def test_the_penalty_of_a_demand_follows_its_commodity(model):
    assert model.edit({"change": "commodities.shortfall_penalty", "scale": 2}).demands["shortfall_penalty"][2] == 80


@pytest.mark.parametrize(
    ("study", "tariffs"),
    [
        ({"factors": {"both": {"cases": {"up": [TOLL, TARIFF]}}}}, [2]),
        ({"factors": {"toll": TOLL | {"scale": [1, 2]}, "tariff": TARIFF | {"scale": [1, 3]}}}, [1, 3, 1, 3]),
        ({"factors": {"toll": TOLL | {"scale": [1, 3]}, "fuel": {"cases": {"no": [], "up": [TARIFF]}}}}, [1, 2, 3, 6]),
        ({"edits": [TARIFF], "factors": {"toll": TOLL | {"scale": [1, 3]}}}, [2, 6]),
    ],
)
def test_a_study_that_scales_the_tariffs_too(model, study, tariffs):
    variants = Variants(model, plan_study({"model": model, **study}).study)
    assert [variants.model(run).tariffs["toll"][0] for run in range(len(tariffs))] == tariffs


@pytest.mark.parametrize(
    ("change", "where"),
    [
        ("demands.amount", {}),
        ("demands.amount", {"commodity": "grain"}),
        ("links.toll", {"id": "bridge"}),
        ("commodities.shortfall_penalty", {}),
    ],
)
def test_a_curve_moves_what_an_edit_does(model, change, where):
    points = curve(parameter(model, change, where, scale=True), 0, 30)
    middles = [((a.at + b.at) / 2, (a.objective_value + b.objective_value) / 2) for a, b in pairwise(points)]
    assert len(points) > 2
    for at, value in [*middles, *(point[:2] for point in points)]:
        assert solve(model.edit({"change": change, "where": where, "scale": at})).objective_value == approx(value)


def test_the_interval_of_a_plan_counts_the_tariffs(model):
    interval = plan_interval(parameter(model, "links.toll", {"id": "bridge"}, scale=True))
    assert (interval.slope, interval.high) == approx((210, 4.5))
