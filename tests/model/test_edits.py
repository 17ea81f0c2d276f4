import json
import math

import pytest

from etnam_core.model import apply_edits, parse_edit, row_keys
from tests.support.building import build_model
from tests.support.files import column, content, errors_of

MODEL = build_model(
    {
        "links": {
            "from": ["A", "B", "A"],
            "to": ["B", "C", "C"],
            "mode": ["road", "rail", "road"],
            "distance": [10, 20, 30],
            "capacity": [5, 8, None],
            "Region": ["north", "north", "south"],
            "lanes": [2, 1, 4],
        },
        "demands": {"origin": ["A", "B"], "destination": ["C", "C"], "amount": [4, None]},
        "commodities": {"commodity": ["default"], "open_amount": [1]},
        "modes": {"mode": ["road", "rail"], "speed": [10, 5]},
        "productivities": {"commodity": ["default"], "mode": ["road"], "resource": ["truck"]}
        | {"payload": [10], "round_trip": [20]},
    }
)


@pytest.mark.parametrize(
    ("where", "tolls"),
    [
        ({}, [1, 1, 1]),
        ({"mode": "road"}, [1, 0, 1]),
        ({"id": ["L2", "L3"]}, [0, 1, 1]),
        ({"distance": {"min": 10, "max": 20}}, [1, 1, 0]),
        ({"mode": "road", "distance": {"min": 11}}, [0, 0, 1]),
        ({"capacity": "unlimited"}, [0, 0, 1]),
        ({"region": "north"}, [1, 1, 0]),
        ({"lanes": 4}, [0, 0, 1]),
        ({"lanes": {"max": 2}}, [1, 1, 0]),
        ({"hours": {"min": 3.5}}, [0, 1, 0]),
    ],
)
def test_where_picks_the_rows_that_match_every_key(where, tolls):
    assert column(MODEL.edit(change="links.toll", where=where, set=1), "links.toll") == tolls


@pytest.mark.parametrize(
    ("keys", "capacities"),
    [
        ({"scale": 2, "add": 1}, [11, 17, math.inf]),
        ({"scale": 0}, [0, 0, 0]),
        ({"from_": "distance", "scale": 0.5}, [5, 10, 15]),
        ({"from_": "lanes", "scale": 100}, [200, 100, 400]),
        ({"set": ""}, [math.inf] * 3),
    ],
)
def test_a_change_computes_a_column(keys, capacities):
    assert column(MODEL.edit(change="links.capacity", **keys), "links.capacity") == capacities


def test_an_open_pair_stays_open_when_amounts_are_scaled():
    assert column(MODEL.edit(change="demands.amount", scale=2), "demands.amount") == [8, None]


def test_edits_apply_in_order_and_one_may_mend_another():
    edits = [{"change": "links.distance", "add": -15}, {"change": "links.distance", "where": {"id": "L1"}, "set": 1}]
    assert column(MODEL.edit(edits), "links.distance") == [1, 5, 15]


def test_scaled_hours_follow_a_later_change_of_speed():
    model = MODEL.edit({"change": "links.hours", "scale": 3}, {"change": "modes.speed", "scale": 2})
    assert model._rates.hours.tolist() == [1.5, 6, 4.5]


def test_a_productivity_given_by_its_trip_can_be_scaled_either_way():
    doubled, loaded = {"change": "productivities.productivity", "scale": 2}, {"change": "productivities.payload"}
    assert MODEL.edit(doubled)._rates.use.max() == pytest.approx(0.02)
    assert MODEL.edit(doubled, loaded | {"scale": 4})._rates.use.max() == pytest.approx(0.005)


def test_the_original_is_untouched_and_shares_what_did_not_change():
    before = content(MODEL)
    variant = MODEL.edit(change="links.capacity", scale=2)
    assert content(MODEL) == before
    assert variant.links["toll"] is MODEL.links["toll"]
    assert variant._index is MODEL._index


def test_an_appended_link_brings_its_node_and_never_takes_a_removed_id():
    model = MODEL.edit(
        {"remove": "links", "where": {"id": "L3"}},
        {"append": "links", "rows": [{"from": "C", "to": "D", "mode": "road"}]},
        {"append": "nodes", "rows": [{"node": "D", "capacity": 2}]},
    )
    assert row_keys(model, "links") == ["L1", "L2", "L4"]
    assert column(model, "links.Region") == ["north", "north", ""]
    assert column(model, "nodes.capacity") == [math.inf] * 3 + [2]


def test_an_appended_pair_adds_to_the_one_that_is_there():
    model = MODEL.edit(append="demands", rows=[{"origin": "A", "destination": "C", "amount": 3}])
    assert row_keys(model, "demands") == ["default:A>C", "default:B>C"]
    assert column(model, "demands.amount") == [7, None]


def test_a_study_learns_how_many_rows_each_edit_touched():
    edits = [parse_edit({"change": "links.toll", "where": {"mode": mode}, "set": 1}) for mode in ("road", "air")]
    assert apply_edits(MODEL, edits)[1] == [2, 0]


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        ({"change": "links.toll", "sett": 1}, "an edit has no key 'sett'; did you mean 'set'?"),
        ({"change": "link.toll", "set": 1}, "did you mean 'links'?"),
        ({"change": "links.tol", "set": 1}, "did you mean 'toll'?"),
        ({"change": "links.toll", "set": 1, "add": 1}, "set does not go with add"),
        ({"change": "links.toll"}, "a change needs set"),
        ({"change": "links.toll", "scale": math.inf}, "scale must be a finite number"),
        ({"change": "links.mode", "scale": 2}, "links.mode is not a number"),
        ({"change": "links.toll", "set": 1, "where": {"mod": "road"}}, "did you mean 'mode'?"),
        ({"change": "links.toll", "set": 1, "where": {"mode": "raod"}}, "has mode 'raod'; did you mean 'road'?"),
        ({"change": "links.toll", "set": 1, "where": {"mode": "rail", "id": "L1"}}, "this id and mode together"),
        ({"change": "links.toll", "set": 1, "where": {"toll": {"min": 2, "max": 1}}}, "above its max"),
        ({"change": "links.toll", "from": "Region"}, "is used as a number, but it holds 'north'"),
        ({"change": "links.capacity", "add": -6}, "links 'L1', column capacity after edit 1: cannot be negative"),
        ({"change": "demands.origin", "where": {"origin": "A"}, "set": "Aa"}, "did you mean 'A'?"),
        ({"append": "links", "rows": [{"from": "A"}]}, "row 1 lacks the required column 'to'"),
        ({"append": "links", "rows": [{"id": "L1", "from": "A", "to": "B", "mode": "road"}]}, "'L1' is repeated"),
        ({"remove": "nodes", "where": {"node": "B"}}, "would change nothing, as its links remain"),
    ],
)
def test_a_faulty_edit_says_what_is_wrong(edit, message):
    (error,) = errors_of(MODEL.edit, edit)
    assert message in error
    assert "edit 1" in error


def test_a_new_objective_is_checked_against_the_model():
    untimed = MODEL.edit(change="modes.speed", where={"mode": "rail"}, set="")
    assert "min-time needs the hours of this link" in errors_of(untimed.edit, objective="min-time")[0]


@pytest.mark.parametrize(
    "edit",
    [
        {"change": "links.capacity", "where": {"id": ["L2", "L1"], "distance": {"max": 20}}, "set": "unlimited"},
        {"change": "links.toll", "where": {"distance": {"min": 20}, "directed": "no"}, "from": "lanes", "add": 1},
        {"append": "demands", "rows": [{"origin": "A", "destination": "B", "amount": ""}]},
        {"remove": "links", "where": {"Region": "south"}},
    ],
)
def test_an_edits_canonical_form_is_strict_json_that_means_the_same(edit):
    stored = json.loads(json.dumps(parse_edit(edit).canonical(), allow_nan=False))
    assert parse_edit(stored).canonical() == stored
    assert content(MODEL.edit(stored)) == content(MODEL.edit(edit)) != content(MODEL)
