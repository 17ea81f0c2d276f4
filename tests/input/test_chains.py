"""Recipes, minimums, money and shares as people type them."""

import warnings

import numpy as np
import pytest
import xlsxwriter

from etnam_core import InputError, Model, read_model
from etnam_core.model import digest, from_bytes, time_rules, to_bytes, version_of

RECIPE = "recipe,commodity,uses,makes,resource\n"
BAKE = RECIPE + "bake,flour,2,,\nbake,bread,,1,\n"
BAKERY = {
    "links": "id,from,to,toll,directed\nin,Mill,Bakery,1,true\nout,Bakery,Shop,1,true\n",
    "demands": "commodity,destination,amount\nbread,Shop,10\n",
    "supplies": "commodity,node,amount,price\nflour,Mill,100,4\n",
    "recipes": BAKE,
    "plants": "node,recipe,cost\nBakery,bake,3\n",
}
LINK = "id,from,to,directed,minimum,transit,shared_limits\n"
LINE = LINK + "in,Mill,Bakery,true,,,\nout,Bakery,Shop,true,,,far\n"
RING = LINE + "back,Shop,Mill,true,,,\n"
FAR = "limit,capacity\nfar,50\n"
PAYLOADS = "commodity,mode,payload\nflour,default,5\nbread,default,2\n"
VEHICLES = 'capacity_unit = "vehicles"'


@pytest.fixture
def read(tmp_path):
    def read(settings="", **files):
        (folder := tmp_path / "model").mkdir(exist_ok=True)
        (folder / "model.toml").write_text(settings)
        for name, text in (BAKERY | files).items():
            if text is not None:
                (folder / f"{name}.csv").write_text(text)
        with warnings.catch_warnings(action="ignore"):
            return read_model(folder)

    return read


def said(read, **given):
    with pytest.raises(InputError) as caught:
        read(**given)
    return "\n".join(map(str, (*caught.value.warnings, *caught.value.problems)))


@pytest.mark.parametrize(
    "given",
    [
        {},
        {"commodities": "commodity,units_per_ton\nflour,2\nbread,3\n"},
        {"recipes": BAKE + "bake,crumbs,,0.5,\nbake,,1,,carbon\n"},
        {"recipes": BAKE + "bake,,1,,oven\n", "resources": "resource,inventory,price\noven,40,1\n"},
        {"recipes": BAKE + "bake,flour,,0.1,\n"},
        {"recipes": RECIPE + "bake,bread,,1,\n", "supplies": "commodity,node\n"},
        {"settings": 'periods = "4"', "supplies": None, "stocks": "node,commodity,initial\nMill,flour,80\n"},
        {"supplies": "commodity,node,price\nflour,Mill,4\nbread,Shop,20\n"},
        {"links": "from,to,toll,rate,distance,directed\nMill,Bakery,1,,,true\nBakery,Shop,,2,5,true\n"},
        {"settings": "periods = 3", "links": LINK + "in,Mill,Bakery,false,1,1,\nout,Bakery,Shop,true,1,,\n"},
    ],
)
def test_a_sound_model_gets_no_warning(read, given):
    assert read(**given).warnings == ()


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ({"settings": "budget = -1"}, "budget: takes an amount of money"),
        ({"settings": "budget = nan"}, "budget: takes an amount of money"),
        ({"settings": "budget = true"}, "budget: takes an amount of money"),
        ({"settings": 'budget = "1,200"'}, "plain figures"),
        ({"settings": 'fair_shares = "fairly"'}, "neither yes nor no"),
        ({"recipes": BAKE + "bake,salt,1,,oven\n"}, "row 4: names both"),
        ({"recipes": BAKE + "bake,,1,,\n"}, "row 4, column commodity: is blank, and so is resource"),
        ({"recipes": BAKE + "bake,,,1,carbon\n"}, "can only be used"),
        ({"recipes": BAKE + "idle,flour,0,0,\n"}, "'idle' uses and makes nothing"),
        ({"recipes": BAKE + "bake,salt,,,\n"}, "row 4, column uses: is blank, and so is makes"),
        ({"recipes": BAKE + "bake,flour,1,,\n"}, "is repeated"),
        ({"recipes": BAKE + "bake,salt,1,,\n"}, "nothing supplies, holds or makes 'salt'"),
        ({"recipes": BAKE + "bake,Bread,,1,\n"}, "look like one name"),
        ({"recipes": BAKE + "bake,,1,,ovn\n", "resources": "resource,inventory\noven,4\n"}, "did you mean 'oven'"),
        (
            {"recipes": BAKE.replace("bread", "bred"), "supplies": "commodity,node\nflour,Mill\nbread,Shop\n"},
            "did you mean 'bread'? If not, list it",
        ),
        ({"plants": "node,recipe\nBakery,bak\n"}, "'bak' is not among the recipes; did you mean 'bake'?"),
        ({"plants": None}, "no plant runs its recipe 'bake'"),
        ({"plants": None, "supplies": "commodity,node\nflour,Mill\nbread,Shop\n"}, "no plant runs 'bake'"),
        ({"recipes": BAKE.replace("bake,flour", "Bake,flour")}, "no plant runs 'Bake'; did you mean 'bake'?"),
        ({"plants": "node,recipe,cost\nBakery,bake,3\nMill,bake,\n"}, "batches are free here"),
        ({"plants": "node,recipe,capacity,minimum\nBakery,bake,5,6\n"}, "minimum of 6 is above the capacity of 5"),
        ({"plants": "node,recipe,capacity,fixed_cost\nBakery,bake,50,900\n"}, "a project with open"),
        ({"nodes": "node,capacity,fixed_cost\nBakery,50,900\n"}, "would be used for free"),
        ({"nodes": "node,handling\nBakery,2\n"}, "did you mean 'handling_cost'"),
        ({"nodes": "node,handling_cost\nBakry,2\n"}, "did you mean 'Bakery'"),
        ({"supplies": "commodity,node,amount,min_volume\nflour,Mill,50,6\n"}, "did you mean 'minimum'"),
        ({"recipes": None, "bom": BAKE}, "did you mean recipes.csv"),
        ({"demands": "commodity,origin,destination,amount\nbread,Bakery,Shop,10\n"}, "blank origin draws on a plant"),
        ({"demands": "commodity,destination,amount,minimum\nbread,Shop,10,11\n"}, "above the amount of 10"),
        (
            {
                "settings": 'objective = "max-profit"',
                "demands": "commodity,destination,amount,unit price\nbread,Shop,1,9",
            },
            "did you mean 'price'",
        ),
        (
            {"settings": 'objective = "max-profit"', "demands": "commodity,destination,amount,Erlös\nbread,Shop,1,9"},
            "no row has 'price'",
        ),
        ({"links": LINK + "in,Mill,Bakery,false,1,,\nout,Bakery,Shop,true,,,\n"}, "'in' is two-way"),
        ({"links": RING, "nodes": "node,minimum\nBakery,1\n", "shared_limits": FAR}, "Mill > Bakery > Shop > Mill"),
        ({"links": RING, "shared_limits": "limit,minimum\nfar,1\n"}, "link 'out' of 'far' lies on the circuit"),
        (
            {
                "settings": "periods = 2",
                "links": RING,
                "shared_limits": FAR,
                "schedule": "change,name,period,set\nnodes.minimum,Shop,2,1\n",
            },
            "schedule.csv, row 2: link 'out' of 'Shop' lies on",
        ),
        ({"settings": VEHICLES, "payloads": PAYLOADS, "nodes": "node,minimum\nShop,1\n"}, "give the node the mode"),
        (
            {
                "settings": VEHICLES,
                "payloads": "commodity,mode,method,payload\nflour,default,,5\nbread,default,a,2\nbread,default,b,3\n",
                "productivities": "commodity,mode,method,resource,productivity\n"
                "flour,default,a,van,1\nbread,default,a,van,1\nbread,default,b,van,2\n",
                "nodes": "node,mode,minimum\nShop,default,1\n",
            },
            "the methods of 'bread' on mode 'default' have several",
        ),
        (
            {"settings": VEHICLES, "payloads": PAYLOADS, "links": LINE, "shared_limits": "limit,share\nfar,0.5\n"},
            "needs capacities in tons",
        ),
        ({"links": LINE, "shared_limits": "limit,share\nfar,90\n"}, "write 90% or 0.9"),
        ({"links": LINE, "shared_limits": "limit,share (%)\nfar,0.9\n"}, "may be 0.9% or 90%"),
        ({"shared_limits": "limit,share\nfar,0.5\n"}, "no link lists 'far'"),
        ({"links": "from,to,rate\nMill,Bakery,1\nBakery,Shop,1\n"}, "no link has a distance"),
        ({"links": "from,to,rate,distance\nMill,Bakery,1,5\nBakery,Shop,1,\n"}, "pays no rate"),
        ({"links": "from,to,rate,distance\nMill,Bakery,1,5\nBakery,Shop,,5\n"}, "this link is free"),
        ({"links": "from,to,rate ($/t),distance\nMill,Bakery,1,5\nBakery,Shop,1,5\n"}, "call it toll"),
        ({"links": "from,to,toll ($/truck/km),distance\nMill,Bakery,1,5\nBakery,Shop,1,5\n"}, "nothing is converted"),
        ({"links": "from,to,toll ($/km),distance (miles)\nMill,Bakery,1,5\nBakery,Shop,1,5\n"}, "does not agree"),
    ],
)
def test_a_mistake_is_named(read, given, words):
    assert words in said(read, **given)


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ({"settings": 'objective = "max-profit"'}, "no row has a price"),
        ({"settings": "fair_shares = true"}, "has no effect"),
        ({"demands": "commodity,destination,amount,unit price\nbread,Shop,1,9"}, "did you mean 'price'"),
        (
            {
                "settings": "periods = 2",
                "plants": "node,recipe,minimum\nBakery,bake,3\n",
                "schedule": "change,name,period,set\nplants.capacity,bake:Bakery,2,0\n",
            },
            "above the capacity of 0 in period 2",
        ),
    ],
)
def test_what_cannot_make_the_answer_wrong_is_a_warning(read, given, words):
    (warning,) = read(**given).warnings
    assert words in warning.message


def test_an_edit_is_checked_for_circuits_and_may_close_a_link_with_a_minimum(read):
    line = read(links=LINE, shared_limits=FAR).edit(change="links.minimum", where={"id": "in"}, set=2)
    assert from_bytes(to_bytes(line.edit(change="links.capacity", set=0))).links["minimum"].tolist() == [2, 0]
    with pytest.raises(InputError, match="two-way"):
        line.edit(change="links.directed", set=False)
    with pytest.raises(InputError, match="driving in circles"):
        read(links=RING, shared_limits=FAR).edit(change="nodes.minimum", where={"node": "Shop"}, set=2)


@pytest.mark.parametrize("header", ["toll ($/km)", "Toll [EUR/t/km]", "rate ($/t/km)", "toll\n,,,,$/km"])
def test_a_toll_by_distance_is_a_rate(read, header):
    links = read(links=f"from,to,directed,distance,{header}\nMill,Bakery,true,5,2\nBakery,Shop,true,5,3\n").links
    assert (links["rate"].tolist(), links["toll"].tolist()) == ([2, 3], [0, 0])


@pytest.mark.parametrize(
    ("text", "share"),
    [
        ("limit,share\nfar,90%\n", 0.9),
        ("limit;share\nfar;12,3 %\n", 0.123),
        ("limit,share (%)\nfar,90\n", 0.9),
        ("limit,share\nfar,250%\n", 2.5),
    ],
)
def test_a_share_may_be_a_percentage(read, text, share):
    assert read(links=LINE, shared_limits=text).shared_limits["share"].tolist() == [share]


def test_a_share_may_be_a_spreadsheets_percentage(read, tmp_path):
    (tmp_path / "model").mkdir()
    with xlsxwriter.Workbook(tmp_path / "model" / "shared_limits.xlsx") as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, ["limit", "share"])
        sheet.write_row(1, 0, ["far", 0.9], book.add_format({"num_format": "0%"}))
    assert read(links=LINE).shared_limits["share"].tolist() == [0.9]


def test_month_columns_share_their_rows_price_and_minimum(read):
    wide = "commodity,destination,price,minimum,Jan,Feb\nbread,Shop,20,{},10,3\n"
    demands = read('periods = ["Jan", "Feb"]', demands=wide.format(5)).demands
    assert [demands[name].tolist() for name in ("amount", "price", "minimum")] == [[10, 3], [20, 20], [5, 3]]
    assert "above the amount" in said(read, settings='periods = ["Jan", "Feb"]', demands=wide.format(11))


@pytest.mark.parametrize("demands", [BAKERY["demands"], "commodity,destination,Jan,Feb\nbread,Shop,1,2\n"])
def test_month_columns_with_no_periods_point_to_the_setting(read, demands):
    message = said(read, supplies="commodity,node,Jan,Feb\nflour,Mill,5,6\n", demands=demands)
    assert "needs the setting periods" in message
    assert "is it that" not in message


def test_repeated_demands_keep_both_minimums(read):
    assert (
        read(demands="commodity,destination,amount,minimum\n" + "bread,Shop,10,4\n" * 2).demands["minimum"].sum() == 8
    )


def test_a_label_with_a_new_columns_name_stays_a_label(read):
    links = "from,to,directed,rate,minimum\nMill,Bakery,true,7,high\nBakery,Shop,true,8,low\n"
    model = read('labels = ["rate", "minimum"]', links=links)
    assert (model.links["rate"].tolist(), model.links["rate (label)"].tolist()) == ([0, 0], ["7", "8"])


def test_every_form_keeps_the_whole_model(read, tmp_path):
    demands = "commodity,destination,amount,shortfall_penalty\nbread,Shop,10,50\n"
    limits = "limit,share,capacity\nfar,250%,\nnone,,\n"
    model = read("budget = 80.5\nfair_shares = true", links=LINE, shared_limits=limits, demands=demands)
    model.save(tmp_path / "folder")
    model.save(tmp_path / "book.xlsx")
    copies = [read_model(tmp_path / "folder"), read_model(tmp_path / "book.xlsx"), from_bytes(to_bytes(model))]
    copies += [Model.from_tables(**model.to_tables()), model.edit(change="links.mode", set="default")]
    assert {(one.budget, one.fair_shares, digest(one)) for one in copies} == {(80.5, True, digest(model))}
    assert Model.from_tables(**model.to_tables(), budget=np.inf).budget == np.inf


@pytest.mark.parametrize("setting", [{"budget": 0}, {"objective": "max-profit"}, {"fair_shares": True}])
def test_a_setting_alone_needs_the_later_archive_and_no_deck_holds_it(tmp_path, setting):
    links, demands = [{"from": "A", "to": "B", "capacity": 9}], [{"origin": "A", "destination": "B", "amount": 1}]
    with warnings.catch_warnings(action="ignore"):
        model = Model.from_tables(links, demands, **setting)
    assert version_of(model) == 3
    with pytest.raises(InputError, match="cards have no place"):
        model.save(tmp_path / "model.deck")


def test_the_size_counts_plants_and_fair_shares(read, monkeypatch):
    # 2 links, 3 nodes, 2 commodities, a supply, a plant with its recipe's 2 rows, and a demand
    monkeypatch.setattr(time_rules, "MOST_IN_ALL_PERIODS", 12)
    read()
    assert "11 links, nodes and other rows, plus 10 demands" in said(read, settings="fair_shares = true")
