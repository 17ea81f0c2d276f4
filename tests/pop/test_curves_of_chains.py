import numpy as np
import pytest

import etnam
from etnam_core import InputError, solve
from etnam_core.curves import curve, frontier, plan_interval
from etnam_core.model import SCHEDULED
from etnam_core.pop import parameter
from tests.support.bakery import CHAIN_COLUMNS, LINKS, bakery

SOLD = [{"commodity": "bread", "destination": "Shop", "amount": 10, "price": 15}]
NEEDED = [{"commodity": "bread", "destination": "Shop", "amount": 10, "shortfall_penalty": 15}]


def corners(model, change, low, high, **where):
    points = curve(parameter(model, change, where), low, high)
    return np.array([(point.at, point.objective_value) for point in points]).round(6).tolist()


@pytest.mark.parametrize(
    ("change", "where", "expected"),
    [
        ("plants.capacity", {}, [[0, 200], [10, 100], [20, 100]]),
        ("plants.cost", {}, [[0, 122], [13, 200], [20, 200]]),
        ("plants.minimum", {}, [[0, 140], [6, 140]]),
        ("supplies.minimum", {"commodity": "bread"}, [[0, 140], [4, 140], [10, 200]]),
        ("links.minimum", {"id": "out"}, [[0, 140], [6, 140]]),
        ("links.rate", {"id": "out"}, [[0, 140], [2, 200], [20, 200]]),
        ("nodes.handling_cost", {"node": "Bakery"}, [[0, 140], [3.333333, 200], [20, 200]]),
    ],
)
def test_each_new_column(change, where, expected):
    assert corners(bakery(), change, 0, 20, **where) == expected


@pytest.mark.parametrize("change", [*CHAIN_COLUMNS, "resources.price", "demands.amount"])
def test_a_curve_in_a_span_is_what_the_edits_give(change):
    least = {"minimum": 1}
    model = bakery(
        links=[LINKS[0] | {"transit": 0, "shared_limits": "roads"}, LINKS[1] | least | {"rate": 0.2}],
        nodes=[least | {"node": "Bakery", "handling_cost": 0.5}],
        shared_limits=[least | {"limit": "roads", "capacity": 11}],
        supplies=[least | {"commodity": "flour", "node": "Mill", "price": 2}],
        recipes=[
            {"recipe": "bake", "commodity": "flour", "uses": 2},
            {"recipe": "bake", "resource": "oven", "uses": 1},
            {"recipe": "bake", "commodity": "bread", "makes": 1},
        ],
        resources=[{"resource": "oven", "price": 1}],
        plants=[least | {"node": "Bakery", "recipe": "bake", "capacity": 6, "cost": 3}],
        stocks=[least | {"node": "Shop", "commodity": "bread", "holding_cost": 1}],
        demands=[SOLD[0] | {"amount": 8, "minimum": 2, "shortfall_penalty": 1}],
        periods=3,
        fair_shares=True,
        objective="max-profit",
        **({"budget": 150} if change == "budget" else {}),
    )
    during = "2..3" if change in SCHEDULED else ""
    points = curve(parameter(model, change, {}, scale=True, during=during), 0.25, 4)
    ats, values = [point.at for point in points], [point.objective_value for point in points]
    for at in np.linspace(0.25, 4, 6):
        optimum = solve(model.edit(change=change, scale=at, during=during)).objective_value
        assert optimum == (pytest.approx(np.interp(at, ats, values)) if ats[0] <= at <= ats[-1] else None)


def test_the_budget():
    assert corners(bakery(), "budget", 0, 500) == [[140, 140], [500, 140]]
    assert corners(bakery(demands=NEEDED), "budget", 0, 100) == [[0, 150], [60, 120], [100, 120]]
    assert "Infeasible below 140." in str(etnam.curve(bakery(), "budget", from_=0, to=500))


def test_a_demand_may_be_what_meets_a_minimum():
    model = bakery().edit(change="links.minimum", where={"id": "out"}, set=5)
    assert corners(model, "demands.amount", 0, 10) == [[5, 50], [6, 60], [10, 140]]


def test_profit():
    model = bakery(demands=SOLD, objective="max-profit")
    assert corners(model, "demands.price", 0, 30) == [[0, 0], [10, 0], [20, 60], [30, 160]]
    assert corners(model, "demands.amount", 0, 10) == [[0, 0], [6, 30], [10, 30]]
    assert corners(model, "plants.cost", 0, 10) == [[0, 48], [8, 0], [10, 0]]
    assert plan_interval(parameter(model, "demands.price", {})) == pytest.approx((15, 10, 20, 30, 6))
    assert plan_interval(parameter(model, "plants.cost", {})) == pytest.approx((3, 0, 8, 30, -6))


def test_fair_shares():
    # Only the first tenth that falls short costs less than bread that is bought.
    model = bakery(demands=NEEDED, fair_shares=True)
    assert corners(model, "demands.amount", 0, 10) == [[0, 0], [6, 60], [6.666667, 70], [10, 135]]
    assert corners(model, "demands.shortfall_penalty", 10, 30) == [[10, 130], [20, 140], [30, 140]]


def test_a_budget_ends_the_frontier():
    links = [link | {"hours": 1} for link in LINKS]
    plans = frontier(bakery(links=links, budget=170))
    assert [(plan.cost, plan.unit_hours) for plan in plans] == [pytest.approx((140, 18)), pytest.approx((170, 9))]


def test_what_has_no_straight_pieces_is_refused():
    with pytest.raises(InputError, match="in a model with a budget"):
        parameter(bakery(budget=500), "plants.cost", {})
    with pytest.raises(InputError, match=r"no exact curve for shared_limits\.share"):
        parameter(bakery(), "shared_limits.share", {})
    model = bakery(demands=[NEEDED[0] | {"minimum": 4}])
    with pytest.raises(InputError, match="below 4 a demand's amount"):
        corners(model, "demands.amount", 0, 10)
    with pytest.raises(InputError, match="above 10 a demand's minimum"):
        corners(model, "demands.minimum", 0, 20)
    assert corners(model, "demands.minimum", 0, 10) == [[0, 120], [6, 120], [10, 140]]
