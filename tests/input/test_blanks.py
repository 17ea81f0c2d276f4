"""Blanks and missing columns whose default is probably not what was meant."""

import pytest

from etnam_core import InputError, Model, read_model
from tests.output.models import write_model
from tests.support.building import build_model
from tests.support.files import column, errors_of, refusal, warnings_of, write_folder
from tests.support.forms import FORMS, saved

TRIP = {"demands": "commodity,origin,destination,amount\noil,A,B,5"}
BESIDE = "from,to,mode,distance\nA,B,road,{}\nA,B,rail,100"
BETWEEN = "from,to,mode,distance\nA,P,road,10\nP,Q,{},\nQ,B,rail,100"
RATE = "commodity,mode,method,resource,productivity\n*,{},*,co2,{}"
MILLS = {"links": "from,to,toll\nN,T,1\nS,T,2", "demands": "commodity,destination,amount\nflour,T,5"}


def said(folder, tables):
    try:
        return list(map(str, read_model(write_model(folder / "model", tables)).warnings))
    except InputError as error:
        return list(map(str, error.problems))


@pytest.mark.parametrize(
    ("links", "tables", "expected"),
    [
        (BESIDE.format(""), {"productivities": RATE.format("road", 1)}, "uses no 'co2'"),
        (BESIDE.format(""), {"productivities": RATE.format("*", 1)}, "uses no 'co2'"),
        (BESIDE.format(""), {"modes": "mode,speed\nroad,50\nrail,30"}, "takes no time"),
        (BETWEEN.format("crane"), {"productivities": RATE.format("crane", 1)}, "uses no 'co2'"),
        (BESIDE.format(0), {"productivities": RATE.format("road", 1)}, None),
        (BESIDE.format(""), {"productivities": RATE.format("road", 0)}, None),
        (BESIDE.format(""), {"productivities": RATE.format("rail", 1)}, None),
        (BETWEEN.format("crane"), {"productivities": RATE.format("*", 1)}, None),
        (BESIDE.format("").replace("road", "transfer"), {"productivities": RATE.format("*", 1)}, None),
    ],
)
def test_a_blank_distance_is_questioned_where_it_voids_a_rate(tmp_path, links, tables, expected):
    found = said(tmp_path, {**TRIP, "links": links, **tables})
    assert len(found) == bool(expected)
    assert all(f"column distance: is blank, so this link {expected}" in text for text in found)


@pytest.mark.parametrize(("north", "south", "count"), [(10, "", 1), (10, 0, 0), ("", "", 0), (0, "", 0)])
def test_a_blank_price_is_questioned_beside_a_priced_supply(tmp_path, north, south, count):
    found = said(tmp_path, MILLS | {"supplies": f"commodity,node,price\nflour,N,{north}\nflour,S,{south}"})
    assert len(found) == count and all("row 3, column price: is blank, so this supply is free" in t for t in found)


def test_only_the_prices_of_its_own_commodity_count():
    tables = {
        "links": {"from": ["N", "S"], "to": ["T", "T"]},
        "demands": {"commodity": ["flour", "salt"], "destination": ["T", "T"], "amount": [1, 1]},
        "supplies": {"commodity": ["flour", "flour", "salt"], "node": ["N", "S", "S"], "price": [3, None, None]},
    }
    assert [error.partition(":")[0] for error in errors_of(build_model, tables)] == ["supplies, row 2, column price"]


TRUCKS = {
    "resources": "resource,price\ntruck,90\nwagon,{}",
    "productivities": "commodity,mode,resource,productivity\noil,road,truck,1\noil,rail,wagon,1",
}
TOLLS = "from,to,mode,distance,toll,capacity\nA,B,road,10,{},\nA,B,{},10,{},{}"


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize(
    ("links", "price", "expected"),
    [
        (TOLLS.format(4, "rail", "", ""), None, "column toll"),
        (TOLLS.format(4, "rail", "", ""), 0, "column toll"),
        (TOLLS.format(4, "rail", 0, ""), None, None),
        (TOLLS.format(4, "rail", "", 0), None, None),
        (TOLLS.format(4, "transfer", "", ""), None, None),
        (TOLLS.format(4, "rail", "", ""), 20, None),
        (TOLLS.format("", "rail", "", ""), "", "column price"),
        (TOLLS.format("", "rail", "", ""), 0, None),
        (TOLLS.format("", "rail", 3, ""), "", None),
    ],
)
def test_a_blank_toll_or_price_stops_only_where_it_makes_a_way_free(tmp_path, form, links, price, expected):
    fleet = {} if price is None else {name: text.format(price) for name, text in TRUCKS.items()}
    path = saved(tmp_path, form, links=links, **TRIP, **fleet)
    if expected:
        assert expected in refusal(path) and "is blank" in refusal(path)
    else:
        assert "is blank" not in warnings_of(read_model(path))


@pytest.mark.parametrize(
    ("row", "admitted", "stops"),
    [
        ("", "", True),
        ("*,road,co2,1", "", True),
        ("grain,road,truck,0", "", False),
        ("*,road,driver,1", "", False),
        ("", "oil", False),
    ],
)
def test_a_commodity_with_no_fleet_stops_if_it_can_go_where_others_need_one(tmp_path, row, admitted, stops):
    tables = {
        "links": f"from,to,mode,distance,commodities\nA,B,road,10,{admitted}\nA,B,belt,10,grain",
        "demands": TRIP["demands"] + "\ngrain,A,B,5",
        "productivities": f"commodity,mode,resource,productivity\noil,road,truck,1\n{row}",
    }
    found = said(tmp_path, tables)
    assert len(found) == stops and all("add a row for grain, road, truck" in text for text in found)


def test_a_commodity_that_an_edit_adds_is_saved_with_a_rate_of_zero(tmp_path):
    fleet = {name: text.format(20) for name, text in TRUCKS.items()}
    model = read_model(saved(tmp_path, "csv", links=BESIDE.format(10), **TRIP, **fleet))
    model = model.edit(append="demands", rows=[{"commodity": "salt", "origin": "A", "destination": "B", "amount": 1}])
    assert column(Model.from_tables(**model.to_tables()), "productivities.productivity") == [1, 1, 0]


def test_an_open_pair_that_goes_nowhere_is_an_error(tmp_path):
    tables = {"demands": "origin,destination,amount\nA,C,\nC,C,", "commodities": "commodity,open_amount\ndefault,5"}
    assert "row 3: is an open pair that ends where it starts" in refusal(write_folder(tmp_path, **tables))


def test_a_commodity_is_not_left_out_where_each_of_the_others_has_its_weight(tmp_path):
    demands = TRIP["demands"] + "\npetrol,A,B,5\nwater,A,B,5"
    folder = write_folder(tmp_path, demands=demands, commodities="commodity,units_per_ton\noil,7\npetrol,8.5")
    assert "commodity 'water' has no row in commodities" in refusal(folder)


def test_a_rate_with_no_payload_is_an_error(tmp_path):
    tables = {"payloads": "commodity,mode,payload\noil,road,20", "productivities": TRUCKS["productivities"]}
    folder = write_folder(tmp_path, links=BESIDE.format(10), model='capacity_unit = "vehicles"', **TRIP, **tables)
    assert "row 3: has no effect: with no payload" in refusal(folder)


@pytest.mark.parametrize(
    ("tables", "expected"),
    [
        ({"supplies": "node\nN\nS"}, "supplies.csv: names no commodity, but the demands name theirs, such as 'flour'"),
        ({"supplies": "commodity,node\nflour,N\n,S"}, "row 3, column commodity: names no commodity"),
        (
            {"supplies": "commodity,node\nflour,N", "demands": "destination,amount\nT,5"},
            "add a commodity column to demands.csv",
        ),
        (
            {"supplies": "commodity,node\nflour,N", "demands": MILLS["demands"] + "\nsalt,T,1"},
            "is blank, but commodity 'salt' has no supply; name the origin, or add a supply",
        ),
        ({"supplies": "commodity,node\nflour,N", "productivities": RATE.format("road", 1)}, "add a mode column"),
    ],
)
def test_a_name_left_out_is_one_error_that_says_what_to_add(tmp_path, tables, expected):
    (error,) = said(tmp_path, MILLS | tables)
    assert expected in error
