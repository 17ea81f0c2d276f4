import pytest

from etnam_core import InputError, Model, solve
from etnam_core.checks.review import review

ROAD = {"id": "road", "from": "Port", "to": "Camp", "toll": 2, "directed": True}
CLOSED = [{"change": "links.capacity", "name": "road", "period": "3..4", "set": 0}]
CAMP = [{"node": "Camp", "holding_cost": 1}]


def relief(road=(), need=(), **others):
    tables = {
        "links": [ROAD | dict(road)],
        "supplies": [{"node": "Port", "price": 10}],
        "demands": [{"destination": "Camp", "amount": 40} | dict(need)],
    }
    return Model.from_tables(**{name: rows for name, rows in (tables | others).items() if rows}, periods=4)


@pytest.mark.parametrize(
    "model",
    [
        {"schedule": CLOSED, "stocks": CAMP},
        {"road": {"transit": 2}, "need": {"late_cost": 1}},
        {"road": {"transit": 2}, "need": {"due": "3"}},
        {"road": {"transit": 2}, "stocks": [{"node": "Camp", "initial": 80}]},
        {"supplies": [], "stocks": [{"node": "Port", "initial": 200}]},
        {"road": {"capacity": 0}, "schedule": [CLOSED[0] | {"period": "1", "set": 500}], "stocks": CAMP},
        {"road": {"toll": 0}, "schedule": [{"change": "links.toll", "name": "road", "set": 1}]},
    ],
)
def test_no_false_alarm(model):
    model = relief(**model)
    solution = solve(model)
    assert (solution.status, review(model), solution.warnings) == ("optimal", [], ())


@pytest.mark.parametrize(
    ("model", "message"),
    [
        ({"road": {"transit": 2}}, "in period 1 (and 1 more): the earliest that it can arrive is period 3"),
        ({"road": {"transit": 2}, "need": {"due": "2"}}, "by period 2: the earliest that it can arrive is period 3"),
        ({"road": {"transit": 4}, "need": {"due": "4"}}, "by period 4: the transits take too long"),
        ({"schedule": CLOSED}, "in period 3 (and 1 more): a limit of 0 shuts every way"),
        ({"supplies": [{"node": "Port", "period": "1..3"}]}, "in period 4: it can come earlier, but no stock keeps"),
        (
            {"schedule": CLOSED, "stocks": CAMP, "commodities": [{"commodity": "default", "shelf_life": 1}]},
            "in period 4: a limit of 0",
        ),
    ],
)
def test_a_demand_that_cannot_arrive_in_time_is_said_so(model, message):
    model = relief(**model)
    (warning,) = review(model)
    assert warning.place == "demand default:>Camp" and message in warning.message
    solution = solve(model)
    assert (solution.status, solution.warnings) == ("infeasible", (*model.warnings, warning))


def test_a_price_that_the_schedule_gives_is_not_missing():
    supplies = [{"node": "Port", "price": 10}, {"node": "Camp"}]
    relief(supplies=supplies, schedule=[{"change": "supplies.price", "name": "default:Camp", "set": 20}])
    with pytest.raises(InputError, match="this supply is free"):
        relief(supplies=supplies)


def test_an_opening_stock_at_hand_makes_a_low_penalty_enough_in_hours():
    slow = {"road": {"hours": 100}, "need": {"shortfall_penalty": 50}}
    relief(**slow, stocks=[{"node": "Camp", "initial": 10}]).edit(objective="min-time")
    with pytest.raises(InputError, match="reads 50 as hours"):
        relief(**slow).edit(objective="min-time")
