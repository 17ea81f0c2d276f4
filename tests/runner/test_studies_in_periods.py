import pytest

from etnam_core import InputError, Model, solve
from etnam_core.model import model_changes, scheduled
from runner.report.levels import meaning
from runner.study import plan_study, slopes
from runner.study.projects import built
from runner.study.variants import Variants

CLOSE = {"change": "links.capacity", "set": 0}


def relief(periods=4, supplies=({"node": "Port", "amount": 200, "price": 10},)):
    return Model.from_tables(
        links=[{"id": "road", "from": "Port", "to": "Camp", "toll": 2, "capacity": 500, "directed": True}],
        supplies=list(supplies),
        demands=[{"destination": "Camp", "amount": 40}],
        stocks=[{"node": "Camp", "holding_cost": 1, "capacity": 300}],
        periods=periods,
    )


def planned(model=None, **keys):
    return plan_study({"model": model or relief(), **keys})


def optima(plan):
    variants = Variants(plan.model, plan.study)
    return [solve(variants.model(run)).objective_value for run in range(len(plan.study.run_ids))]


@pytest.mark.parametrize("closing", [CLOSE, {"remove": "links"}])
def test_the_spans_of_a_list_are_levels(closing):
    plan = planned(factors={"rains": {**closing, "during": [4, "3 .. 4", "2..4"]}})
    (factor,) = plan.study.factors
    assert [level.label for level in factor.levels] == ["4", "3..4", "2..4"]
    assert optima(plan) == pytest.approx([1920 + 40, 1920 + 120, 1920 + 240])
    assert meaning(factor).startswith("the periods in which links")


def test_a_table_of_runs_gives_the_spans():
    plan = planned(design="table", runs={"rains": ["4", "2..4"]}, factors={"rains": {**CLOSE, "during": []}})
    assert optima(plan) == pytest.approx([1960, 2160])


def test_each_and_numbers_take_one_span():
    each = planned(factors={"cut": {**CLOSE, "each": True, "during": "3..4"}})
    assert optima(each) == pytest.approx([1920, 2040])
    assert meaning(each.study.factors[0]).endswith("set to 0 during 3..4")
    assert optima(planned(factors={"need": {"change": "demands.amount", "scale": [1, 2], "during": 1}})) == [1920, 2400]


def test_the_span_is_part_of_a_run_s_id():
    factors = [{"need": {"change": "demands.amount", "scale": [1, 2], "during": span}} for span in (1, "1", 2)]
    one, same, other = (planned(factors=each).study.run_ids for each in factors)
    assert one == same and set(one).isdisjoint(other)


@pytest.mark.parametrize(
    ("factor", "message"),
    [
        ({**CLOSE, "during": ["3..4", "4..5", "2..3"]}, "'5' is not one of the periods"),
        ({**CLOSE, "set": [0, 1], "during": [1, 2]}, "both during and set list levels"),
        ({**CLOSE, "each": True, "during": [1, 2]}, "give one value and not a list"),
        ({**CLOSE, "during": {"from": 1, "to": 3}}, "no range"),
        ({"change": "links.transit", "set": [0, 0.5, 1]}, "whole"),
    ],
)
def test_mistakes(factor, message):
    with pytest.raises(InputError, match=message):
        planned(factors={"rains": factor})


def test_a_project_adds_in_its_own_periods():
    projects = {
        "widen": {"change": "links.capacity", "add": 10, "during": "3..4"},
        "shed": {"change": "stocks.capacity", "add": 5, "during": 1},
    }
    plan = planned(
        invest={"projects": projects}, factors={"wet": {"change": "links.capacity", "scale": [0.5], "during": 4}}
    )
    assert slopes(plan.model, plan.study, plan.investment) == [
        [{("link", "road@2"): 10, ("link", "road@3"): 5}, {("stock", "Camp@0"): 5}]
    ]
    model = Variants(plan.model, built(plan.study, plan.investment, [2, 0])).model(0)
    assert scheduled(model, "links", "capacity").ravel().tolist() == [500, 500, 520, 260]


def test_a_project_without_a_span_is_stored_without_one():
    plan = planned(invest={"projects": {"widen": {"change": "links.capacity", "add": 10}}})
    assert "during" not in plan.investment.as_dict()["projects"][0]


def test_a_project_picks_one_of_two_supplies_of_a_name():
    model = relief(supplies=[{"node": "Port", "amount": 30, "price": price} for price in (10, 15)])
    projects = {"more": {"change": "supplies.amount", "where": {"price": 15}, "add": 1}}
    plan = planned(model, invest={"projects": projects})
    bought = Variants(plan.model, built(plan.study, plan.investment, [2])).model(0)
    assert bought.supplies["amount"].tolist() == [30, 32]


def test_a_change_of_periods_is_named():
    assert model_changes(relief(), relief(6)) == ["the model's periods changed from 4 to 6"]
