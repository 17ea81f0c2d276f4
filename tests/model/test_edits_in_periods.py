from math import inf

import pytest

from etnam_core import InputError, Model
from etnam_core.model import parse_edit
from etnam_core.model.periods import scheduled

ROAD, RAIL = {"id": "road"}, {"id": "rail"}
DEAR = {"price": 15}


def model_with(*schedule):
    return Model.from_tables(
        links=[
            {"id": "road", "from": "Port", "to": "Camp", "capacity": 100, "toll": 2, "distance": 7},
            {"id": "rail", "from": "Port", "to": "Camp", "capacity": 50, "toll": 4, "distance": 9},
        ],
        demands=[{"commodity": "food", "destination": "Camp", "amount": 40}],
        supplies=[{"commodity": "food", "node": "Port", "amount": 30, "price": price} for price in (10, 15, 20)],
        tariffs=[{"link": "road", "commodity": "food", "toll": 1}],
        stocks=[{"node": "Camp", "holding_cost": 1}],
        schedule=[
            {"change": "links.capacity", "name": "road", "period": "3", "set": 20},
            {"change": "links.capacity", "name": "road", "period": "3..4", "scale": 0.5},
            {"change": "links.capacity", "name": "road", "period": "2", "add": 8},
            *schedule,
        ],
        periods=4,
    )


def values(model, change):
    return scheduled(model, *change.split(".")).T.tolist()


@pytest.mark.parametrize(
    ("how", "road"),
    [
        ({"set": 7}, [7, 7, 7, 7]),
        ({"scale": 2}, [200, 216, 20, 100]),
        ({"add": 1}, [101, 109, 11, 51]),
        ({"scale": 0.5, "add": -5}, [45, 49, 0, 20]),
        ({"from": "distance", "scale": 2}, [14, 14, 14, 14]),
        ({"set": 7, "during": "2..3"}, [100, 7, 7, 50]),
        ({"set": "inf", "during": 3}, [100, 108, inf, 50]),
        ({"scale": 2, "add": 1, "during": "1|3"}, [201, 108, 21, 50]),
        ({"from": "distance", "during": [1, 4]}, [7, 108, 10, 7]),
    ],
)
def test_an_edit_changes_the_value_of_each_of_its_periods(how, road):
    model = model_with()
    after = model.edit({"change": "links.capacity", "where": ROAD, **how})
    assert values(after, "links.capacity") == [road, [50] * 4]
    assert vars(after).get("_index", after._index) is model._index


def test_from_reads_the_scheduled_values():
    after = model_with().edit(change="links.toll", from_="capacity", scale=0.5)
    assert values(after, "links.toll") == [[50, 54, 5, 25], [25] * 4]


def test_a_tariff_follows_its_toll_in_the_same_periods():
    model = model_with({"change": "tariffs.toll", "name": "road:food", "period": "4", "set": 3})
    assert values(model.edit(change="links.toll", scale=2, during="3..4"), "tariffs.toll") == [[1, 1, 2, 6]]
    assert values(model.edit(change="links.toll", add=-2), "tariffs.toll") == [[0, 0, 0, 1]]
    both = model.edit({"change": "links.toll", "scale": 2}, {"change": "tariffs.toll", "scale": 5, "during": 1})
    assert values(both, "tariffs.toll") == [[5, 2, 2, 6]]


def test_rows_that_share_a_name_are_edited_as_where_picks_them():
    model = model_with({"change": "supplies.amount", "name": "food:Port", "period": "1", "set": 5})
    usual = [5, 30, 30, 30]
    doubled = model.edit(change="supplies.amount", where=DEAR, scale=2)
    assert values(doubled, "supplies.amount") == [usual, [10, 60, 60, 60], usual]
    closed = model.edit(change="supplies.amount", where=DEAR, set=0, during=2)
    assert values(closed, "supplies.amount") == [usual, [5, 0, 30, 30], usual]
    assert values(closed.edit(remove="supplies", where={"price": 10}), "supplies.amount") == [[5, 0, 30, 30], usual]
    assert values(closed.edit(remove="supplies", where=DEAR), "supplies.amount") == [usual, usual]


def test_a_row_that_is_appended_later_is_not_edited():
    row = {"commodity": "food", "node": "Camp", "amount": 9}
    append = {"append": "supplies", "rows": [row]}
    after = model_with().edit(append, {"change": "supplies.amount", "set": 0, "during": 1}, append)
    assert values(after, "supplies.amount")[3:] == [[0, 9, 9, 9], [9] * 4]


def test_an_appended_demand_adds_to_the_scheduled_amounts():
    more = {"append": "demands", "rows": [{"commodity": "food", "destination": "Camp", "amount": 10}]}
    after = model_with().edit({"change": "demands.amount", "scale": 2, "during": 1}, more)
    assert values(after, "demands.amount") == [[90, 50, 50, 50]]


def test_a_removed_row_takes_its_schedule():
    model = model_with({"change": "tariffs.toll", "name": "road:food", "period": "4", "set": 3})
    assert not len(model.edit(remove="links", where=ROAD).schedule)
    assert len(model.edit(remove="links", where=RAIL).schedule) == 4


def test_a_link_is_added_or_removed_for_a_span():
    bridge = {"id": "bridge", "from": "Port", "to": "Camp", "capacity": 9}
    after = model_with().edit(
        {"append": "links", "rows": [bridge], "during": "3..4"}, {"remove": "links", "where": RAIL, "during": 1}
    )
    assert values(after, "links.capacity")[1:] == [[0, 50, 50, 50], [0, 0, 9, 9]]


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        ({"change": "links.capacity", "set": 0, "during": 5}, "during: '5' is not one of the periods"),
        ({"change": "links.capacity", "set": 0, "during": {"min": 2}}, "during takes periods"),
        ({"change": "links.transit", "set": 1, "during": 2}, "links.transit is the same in every period"),
        ({"change": "links.distance", "from": "capacity"}, "links.capacity differs by period"),
        ({"change": "links.capacity", "add": -11}, "cannot be negative, but is -1"),
        ({"change": "links.toll", "set": "inf", "during": 1}, "must be finite"),
        ({"change": "demands.amount", "set": "", "during": 1}, "cannot be blank in some periods"),
        ({"remove": "stocks", "during": 1}, "only for links, supplies and plants"),
    ],
)
def test_mistakes(edit, message):
    with pytest.raises(InputError, match=message):
        model_with().edit(edit)


def test_during_needs_periods():
    model = Model.from_tables(
        links=[{"from": "A", "to": "B"}], demands=[{"origin": "A", "destination": "B", "amount": 1}]
    )
    with pytest.raises(InputError, match="during needs a model with periods"):
        model.edit(change="links.capacity", set=0, during=1)


def test_during_is_in_the_canonical_form_only_when_given():
    edit = {"change": "links.capacity", "where": {}, "set": 0.0}
    assert parse_edit(edit | {"during": ""}).canonical() == edit
    assert parse_edit(edit | {"during": [1, "3 .. 4"]}).canonical() == edit | {"during": "1|3..4"}
