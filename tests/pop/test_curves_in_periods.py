import numpy as np
import pytest

import etnam
from etnam_core import InputError, Model, solve
from etnam_core.curves import curve, frontier, plan_interval
from etnam_core.pop import parameter
from etnam_core.pop.parameters import COLUMNS
from tests.support.bakery import CHAIN_COLUMNS


def rains(**changes):
    """It sends 60 and then 100, holds 20, 80 and 40, and costs 2,060."""
    tables = {
        "links": [{"id": "road", "from": "Port", "to": "Camp", "toll": 2, "directed": True}],
        "supplies": [{"node": "Port", "amount": 100, "price": 10}],
        "demands": [{"destination": "Camp", "amount": 40}],
        "stocks": [{"node": "Camp", "holding_cost": 1}],
        "schedule": [{"change": "links.capacity", "name": "road", "period": "3..4", "set": 0}],
    }
    return Model.from_tables(**tables | changes, periods=4)


def corners(model, change, low, high, **how):
    points = curve(parameter(model, change, {}, **how), low, high)
    return np.array([(point.at, point.objective_value) for point in points]).round(6).tolist()


def test_a_limit_moves_in_its_span_alone():
    assert corners(rains(), "links.capacity", 0, 100, during=4) == [[0, 2060], [20, 2000], [40, 1960], [100, 1960]]
    assert corners(rains(), "supplies.amount", 0, 150) == [[80, 2080], [120, 2040], [150, 2040]]


def test_a_holding_cost_moves_in_its_span_alone():
    assert corners(rains(), "stocks.holding_cost", 0, 3, during=2) == [[0, 1980], [3, 2220]]


def test_an_opening_stock_may_be_too_small_and_too_large():
    model = rains(stocks=[{"node": "Camp", "capacity": 130}], supplies=[{"node": "Port", "amount": 50, "price": 10}])
    assert corners(model, "stocks.initial", 0, 500) == [[60, 1200], [160, 0], [170, 0]]
    assert corners(model, "stocks.initial", 0, 50) == corners(model, "stocks.initial", 200, 300) == []
    text = str(etnam.curve(model, "stocks.initial", from_=0, to=500))
    assert "Infeasible below 60." in text and "Infeasible above 170." in text


def test_a_demand_may_be_what_makes_room():
    model = rains(stocks=[{"node": "Camp", "capacity": 90, "initial": 100}])
    assert corners(model, "demands.amount", 0, 100) == [[10, 0], [25, 0], [45, 960]]


def test_the_span_is_named():
    assert "links.capacity during 4" in str(etnam.curve(rains(), "links.capacity", during=4, from_=0, to=50))


@pytest.mark.parametrize(
    ("asked", "message"),
    [
        ({"change": "links.toll", "objective": "earliest-finish"}, "no curve under earliest-finish"),
        ({"change": "supplies.total", "during": 1}, "one figure for all periods"),
        ({"change": "links.toll", "during": 9}, "'9' is not one of the periods"),
    ],
)
def test_refusals(asked, message):
    with pytest.raises(InputError, match=message):
        etnam.curve(rains(demands=[{"destination": "Camp", "amount": 40, "due": "3"}]), from_=0, to=9, **asked)


def busy(objective, unit):
    """Every limit, amount and price is in play."""
    links = [
        {"id": "sea", "from": "A", "to": "B", "mode": "sea", "transit": 1, "toll": 1, "hours": 30, "capacity": 30},
        {"id": "air", "from": "A", "to": "C", "mode": "air", "transit": 0, "toll": 9, "hours": 2, "capacity": 12},
        {"id": "road", "from": "B", "to": "C", "mode": "road", "transit": 0, "toll": 2, "hours": 5, "capacity": 25},
    ]
    in_vehicles = unit == "vehicles"
    loads = [{"commodity": k, "mode": link["mode"], "payload": 1.25} for k in ("food", "kit") for link in links]
    return Model.from_tables(
        links=[link | {"distance": 1, "vehicle_toll": in_vehicles * 0.5, "shared_limits": "fuel"} for link in links],
        shared_limits=[{"limit": "fuel", "capacity": 60}],
        nodes=[{"node": "B", "capacity": 28, "mode": "sea"}],
        commodities=[
            {"commodity": "food", "time_value": 0.1, "shortfall_penalty": 45, "shelf_life": 2},
            {"commodity": "kit", "time_value": 0.2, "open_amount": 3, "shortfall_penalty": 50},
        ],
        demands=[
            {"commodity": "food", "destination": "C", "amount": 14, "late_cost": 3},
            {"commodity": "kit", "origin": "A", "destination": "C", "amount": 30, "due": "2", "shortfall_penalty": 40},
            {"commodity": "kit", "origin": "A", "destination": "B"},
        ],
        supplies=[{"commodity": "food", "node": "A", "amount": 12, "price": price, "total": 30} for price in (3, 5)],
        stocks=[{"node": "C", "commodity": "food", "capacity": 10, "holding_cost": 0.5, "initial": 8}],
        resources=[{"resource": "ship", "inventory": 16, "price": 1, "total": 50}],
        productivities=[{"commodity": "*", "mode": "sea", "resource": "ship", "productivity": 1}],
        tariffs=[{"link": "air", "commodity": "kit", "toll": 6}],
        schedule=[{"change": "links.toll", "name": "road", "period": "3", "scale": 4}],
        **({"payloads": loads} if in_vehicles else {}),
        periods=4,
        objective=objective,
        capacity_unit=unit,
    )


@pytest.mark.parametrize(("objective", "unit"), [("mixed", "vehicles"), ("min-time", "tons"), ("max-flow", "tons")])
@pytest.mark.parametrize("change", [change for change in COLUMNS if change not in CHAIN_COLUMNS])
def test_a_curve_is_what_the_edits_give(change, objective, unit):
    model, during = busy(objective, unit), "2..3" if change.endswith(("capacity", "toll", "amount")) else ""
    if change == "links.vehicle_toll" and unit == "tons":
        model = busy(objective, "vehicles")
    where = {"node": "B"} if change == "nodes.capacity" else {}  # an edit's scale of 0 would close the unlimited ones
    moved = parameter(model, change, where, scale=True, during=during)
    points = curve(moved, 0, 3)
    ats, values = [point.at for point in points], [point.objective_value for point in points]
    for at in np.linspace(0, 3, 8):
        optimum = solve(model.edit(change=change, where=where, scale=at, during=during)).objective_value
        assert optimum == (pytest.approx(np.interp(at, ats, values)) if ats[0] <= at <= ats[-1] else None)


@pytest.mark.parametrize("change", ["stocks.holding_cost", "demands.late_cost", "resources.price"])
def test_a_plan_stays_optimal_over_its_interval(change):
    model = busy("min-cost", "tons")
    found = plan_interval(parameter(model, change, {}, scale=True))
    for at in (found.low, found.high or 100):
        line = found.objective_value + found.slope * (at - 1)
        assert solve(model.edit(change=change, scale=at)).objective_value == pytest.approx(line)


def test_the_frontier_counts_lateness_among_the_penalties():
    model = busy("min-cost", "tons")
    cheapest = frontier(model)[0]
    assert cheapest.cost + cheapest.penalties == pytest.approx(solve(model).objective_value)
