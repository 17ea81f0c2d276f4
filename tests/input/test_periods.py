"""Models with periods as people type them."""

import datetime
import re

import pandas as pd
import pyarrow.parquet as pq
import pytest
import xlsxwriter

from etnam_core import InputError, Model, read_model
from etnam_core.model import PeriodNames, digest, from_bytes, scheduled, to_bytes, version_of

FILES = {
    "links": "id,from,to,toll,directed\nroad,Port,Camp,2,true\n",
    "demands": "destination,amount\nCamp,40\n",
    "supplies": "node,amount,price\nPort,100,10\n",
    "stocks": "node,holding_cost\nCamp,1\n",
    "schedule": None,
}
MONTHS = 'periods = ["Jan", "Feb", "Mar", "Apr"]'
FIRSTS = ("2027-01-01", "2027-02-01", "2027-03-01", "2027-04-01")
DAYS = tuple(str(datetime.date(2027, 1, 1) + datetime.timedelta(day)) for day in range(60))
CHANGE = "change,name,period,set,scale,add\n"
DATED = "origin,destination,amount,period,due,ready,late_cost\n"


@pytest.fixture
def read(tmp_path):
    def read(settings="periods = 4", **files):
        (tmp_path / "model.toml").write_text(settings)
        for name, text in (FILES | files).items():
            if text is not None:
                (tmp_path / f"{name}.csv").write_text(text)
        return read_model(tmp_path)

    return read


def rows(table, *columns):
    return list(zip(*(table[name].tolist() for name in columns), strict=True))


@pytest.mark.parametrize(
    ("typed", "names"),
    [
        ("2", ("1", "2")),
        ('"2"', ("1", "2")),
        ("[2027]", ("2027",)),
        ('"Jan, Feb"', ("Jan", "Feb")),
        ("[2027-01-01, 2027-02-01T00:00:00]", FIRSTS[:2]),
    ],
)
def test_the_setting(read, typed, names):
    assert read(f"periods = {typed}").periods == names


@pytest.mark.parametrize(
    ("typed", "message"),
    [
        *((typed, "takes a count") for typed in ("0", "-1", "2.5", "true", "[]", "[[1]]", "{a = 1}", "2027-01-01")),
        ('"week"', "the unit goes under period"),
        ("1_000_000_000_000", "limit of 10,000 periods"),
        ('["Jan", "jan"]', "'jan' is repeated"),
        ('["Jan..Jun"]', "cannot name a period"),
        ('["Jan", ""]', "has no name"),
        ("[2027-02-01, 2027-01-01]", "2027-01-01 is not after 2027-02-01"),
    ],
)
def test_a_wrong_setting_is_the_only_error(read, typed, message):
    with pytest.raises(InputError, match=f"model.toml, periods: [^\n]*{message}[^\n]*$"):
        read(f"periods = {typed}")


@pytest.mark.parametrize(
    ("periods", "cell", "meant"),
    [
        ("1234", "3.0", "3"),
        ("1234", "01 .. 2 | 4", "1..2|4"),
        (("Jan", "Feb", "Sep"), "FEBRUARY…sept", "Feb..Sep"),
        (("Jan.", "Feb."), "Jan...Feb.", "Jan. .. Feb."),
        (("Jan 2027", "Feb 2027"), "2027-02-01 00:00:00", "Feb 2027"),
        *((FIRSTS, cell, FIRSTS[2]) for cell in ("2027-03", "Mar-27", "march", "1.3.2027", "3/1/2027", "01/03/27")),
        *(
            (DAYS, cell, DAYS[33])
            for cell in ("2027/2/3", "20270203", "3-Feb", "Wed, Feb 3rd, 2027", "03.02.2027", "46421")
        ),
        (DAYS, "2027-02-03T00:00:00.000Z", DAYS[33]),
    ],
)
def test_spellings(periods, cell, meant):
    assert PeriodNames(tuple(periods)).span(cell) == meant


@pytest.mark.parametrize(
    ("periods", "cell", "message"),
    [
        (DAYS, "01/02/2027", "may be 2027-02-01 or 2027-01-02"),
        (DAYS, "Feb 2027", "may be 2027-02-01 or 2027-02-02"),
        (DAYS, "2027-01-05 14:00", "not one of the periods"),
        (("Jan 2027", "Jan 2028"), "Jan", "may be Jan 2027 or Jan 2028"),
        (("Jan 2027", "Feb 2027"), "2027-02-15", "not one of the periods"),
        (("Jan", "Feb"), "2028-01-01", "not one of the periods"),
        (("Jan", "Feb"), "Fbe", "did you mean 'Feb'"),
        ("1234", "5", "not one of the periods, 1..4$"),
        ("1234", "2-4", r"did you mean 2\.\.4"),
        ("1234", "2,4", r"did you mean 2\|4"),
        ("1234", "3..", "on each side"),
        ("1234", "3..2", "ends before it begins"),
    ],
)
def test_what_is_no_period(periods, cell, message):
    with pytest.raises(ValueError, match=message):
        PeriodNames(tuple(periods)).span(cell)


def test_one_date_settles_the_order_of_the_others():
    assert PeriodNames(DAYS).spelt(["01/02/2027", "13/01/2027"])[0]["01/02/2027"] == "2027-02-01"
    assert PeriodNames(DAYS).spelt(["01/02/2027", "01/13/2027"])[0]["01/02/2027"] == "2027-01-02"


@pytest.mark.parametrize(
    ("files", "message"),
    [
        ({"demands": DATED + ",Camp,1,2,3,,\n"}, "row 2, column due: give period .* not both"),
        ({"demands": DATED + ",Camp,1,,,2,\n"}, "column ready: needs an origin"),
        ({"demands": DATED + "Port,Camp,1,,2,3,\n"}, "column ready: is 3, which is after its due, 2"),
        ({"demands": DATED + ",Camp,1,,2..3,,\n"}, "column due: takes one period"),
        ({"demands": DATED + ",Camp,1,9,,,\n"}, "column period: '9' is not one of the periods"),
        ({"demands": DATED + "Port,Camp,,,,,1\n"}, "column late_cost: an open pair cannot"),
        ({"settings": 'periods = 4\nobjective = "earliest-finish"'}, "needs a one-off demand"),
        ({"links": "from,to,transit\nPort,Camp,1.5\n"}, "column transit: must be a whole number"),
        ({"commodities": "commodity,shelf_life\ndefault,0.5\n"}, "column shelf_life: must be a whole number"),
        ({"stocks": "node,initial\nCamp,5\n", "commodities": "commodity\ndefault\nfuel\n"}, "needs a commodity"),
        ({"stocks": "node\nCmp\n"}, "did you mean 'Camp'"),
        ({"stocks": "node\nCamp\nCamp\n"}, "row 3: node 'Camp' is repeated"),
        ({"supplies": None}, "has no supply; name the origin, or add a supply or an opening stock"),
        ({"supplies": "node,price,period\nPort,1,2\nPort,1,2.0\n"}, "row 3: .* repeated with the same figures"),
        ({"schedule": CHANGE + "link.capacity,road,,0,,\n"}, "column change: .*did you mean 'links.capacity'"),
        ({"schedule": CHANGE + "toll,road,,0,,\n"}, "write links.toll or tariffs.toll"),
        ({"schedule": CHANGE + "links.transit,road,,0,,\n"}, "links.transit is the same in every period"),
        ({"schedule": CHANGE + "links.toll,raod,,0,,\n"}, "column name: 'raod' .*did you mean 'road'"),
        ({"schedule": CHANGE + "links.toll,road,,,,\n"}, "column set: is blank"),
        ({"schedule": CHANGE + "links.toll,road,,1,2,\n"}, "not both"),
        ({"schedule": CHANGE + "links.toll,road,,-1,,\n"}, "column set: cannot be negative"),
        ({"schedule": CHANGE + "links.toll,road,2,,,-3\n"}, "row 2: links.toll cannot be negative"),
        ({"schedule": CHANGE + "links.toll,road,2,unlimited,,\n"}, "row 2: links.toll must be finite"),
        ({"schedule": CHANGE + "links.vehicle_toll,road,2,1,,\n"}, "needs capacity_unit"),
        ({"schedule": CHANGE + "commodities.open_amount,default,2,1,,\n"}, "nothing to change"),
        (
            {
                "links": "from,to,capacity,hours\nPort,Camp,0,inf\n",
                "schedule": CHANGE + "links.capacity,L1,2,5,,\n",
            },
            "opens a link that has no hours",
        ),
        ({"links": "from,to,toll,lead_time\nPort,Camp,1,2\n"}, "did you mean 'transit'"),
        ({"demands": "destination,amount,Month\nCamp,1,2\n"}, "did you mean 'period'"),
        ({"stocks": "node,inventory\nCamp,2\n"}, "did you mean 'initial'"),
        ({"nodes": "node,inventory\nCamp,2\n"}, "under initial in stocks"),
        ({"stocks": None, "stock": "node,initial\nCamp,2\n"}, "did you mean stocks.csv"),
        ({"resources": "resource,total\nCO2,5\n"}, "'total' would have no effect"),
        ({"settings": MONTHS, "links": "from,to,transit_days\nPort,Camp,2\n"}, "would be read in months"),
        ({"settings": 'periods = 4\nperiod = "week"', "links": "from,to,transit (days)\nPort,Camp,2\n"}, "not agree"),
        ({"settings": "period = 4", "stocks": None}, "go under periods"),
        ({"settings": MONTHS, "demands": "destination,Jan,Jul\nCamp,1,2\n"}, "'Jul' is not one of the periods"),
        ({"settings": MONTHS, "demands": "destination,Jan,January\nCamp,1,2\n"}, "both give period Jan"),
        ({"settings": MONTHS, "demands": "destination,amount,Jan\nCamp,1,2\n"}, "has a column amount and also"),
        ({"settings": MONTHS, "demands": "destination,Jan,Feb\nCamp,1,-2\n"}, "row 2, column Feb: cannot be negative"),
        (
            {"settings": MONTHS, "supplies": "node,Jan,Feb,total\nPort,5,5,8\n"},
            "column total: is not the sum of its row",
        ),
        ({"demands": "camp,1,2,Total\nCamp,1,2,3\n"}, "'destination' is missing; is 'camp' meant to be it"),
        ({"demands": "destination,1,2,3\nCamp,1,2,3\nPort,1,3\nCamp,4,5,6\n"}, "row 3: has fewer cells"),
        ({"demands": "destination,Jan,Feb\nCamp,1,2\n"}, "'Jan' is not one of the periods, 1..4"),
    ],
)
def test_errors(read, files, message):
    with pytest.raises(InputError, match=message):
        read(**files)


@pytest.mark.parametrize(
    ("files", "message"),
    [
        ({"stocks": FILES["stocks"]}, "stocks.csv: this table needs the setting periods.*list stocks under labels"),
        ({"schedule": "day,driver\nMonday,A\n"}, "schedule.csv: this table needs the setting periods"),
        ({"demands": "destination,amount,due\nCamp,1,May\n"}, "needs the setting periods.*list demands.due under"),
        ({"settings": 'objective = "earliest-finish"'}, "earliest-finish needs the setting periods"),
        ({"demands": "destination,Jan,Feb\nCamp,1,2\n"}, "list them in order in the setting periods"),
        ({"links": "from,to,toll,lead_time\nPort,Camp,1,2\n"}, "did you mean 'hours'.*periods, it may be 'transit'"),
    ],
)
def test_time_needs_periods(read, files, message):
    with pytest.raises(InputError, match=message):
        read(**{"settings": "", "stocks": None} | files)


def test_labels_with_the_names_of_time_still_read(read):
    model = read(
        'labels = ["period", "stocks.csv"]',
        demands="destination,amount,period,total\nCamp,1,May,7\n",
        links="from,to,toll,capacity,transit_days\nPort,Camp,1,9,2\n",
    )
    assert (model.periods, len(model.stocks), version_of(model)) == ((), 0, 2)
    assert model.demands["period (label)"].tolist() == ["May"]


@pytest.mark.parametrize(
    "files",
    [
        {"supplies": "node,price\nPort,1\nPort,2\n"},
        {"demands": "destination,amount,shortfall_penalty\nCamp,1,\nCamp,2,9\n"},
    ],
)
def test_several_rows_at_one_node_need_no_periods_but_a_newer_archive(read, files):
    model = read("", stocks=None, **files)
    assert (len(model.supplies) + len(model.demands), version_of(model)) == (3, 3)
    assert digest(from_bytes(to_bytes(model))) == digest(model)


def test_opening_stock_is_a_source(read):
    model = read(supplies="node,amount\n", stocks="node,initial\nPort,160\nTotal,160\n")
    assert (model.stocks["initial"].tolist(), model.warnings) == ([160], ())


def test_rows_at_one_node_stay_apart_unless_they_repeat(read):
    model = read(
        demands="destination,amount,period,shortfall_penalty\nCamp,1,1,\nCamp,2,1.0,\nCamp,4,2,\nCamp,8,2,9\n",
        supplies="node,amount,price\nPort,5,1\nPort,5,2\n",
        schedule=CHANGE + "Supplies.Price,default:Port#2,3,7,,\nsupplies.amount,Port,1,,2,1\n",
    )
    assert rows(model.demands, "period", "amount") == [("1", 3), ("2", 4), ("2", 8)]
    assert scheduled(model, "supplies", "price").tolist() == [[1, 2], [1, 2], [1, 7], [1, 2]]
    assert scheduled(model, "supplies", "amount")[0].tolist() == [11, 11]


@pytest.mark.parametrize(
    "demands",
    [
        "destination,Jan,Feb,Mar\nCamp,1500,,2.5\n",
        "Needs by month\nDestination;JANUARY (t);feb (t);Mar (t);Total\nCamp;1.500;-;2,5;1.502,5\nTotal;1.500;;2,5;\n",
        "origin,destination,amount,period,Jan,Mar\n,Camp,,,1500,2.5\n",
    ],
)
def test_a_column_for_each_period(read, demands):
    model = read(MONTHS, demands=demands, supplies="node,price,Jan,Feb..Apr,Total\nPort,3,5,0,5\n")
    assert rows(model.demands, "destination", "period", "amount") == [("Camp", "Jan", 1500), ("Camp", "Mar", 2.5)]
    assert rows(model.supplies, "period", "amount", "price") == [("Jan", 5, 3), ("Feb..Apr", 0, 3)]
    assert model.warnings == ()


def test_numbered_nodes_as_headings_are_still_a_matrix(read):
    model = read(links="from,to\n1,2\n", demands="origin,1,2\n1,,5\n", supplies=None, stocks=None)
    assert rows(model.demands, "origin", "destination", "period", "amount") == [("1", "2", "", 5)]


@pytest.mark.parametrize("down", [False, True])
def test_a_workbook_with_dates(tmp_path, down):
    dates = [datetime.date.fromisoformat(text) for text in FIRSTS]
    settings = [["periods", dates[0]], *([None, one] for one in dates[1:])] if down else [["periods", *dates]]
    sheets = {
        "model": settings,
        "links": [["from", "to"], ["Port", "Camp"]],
        "demands": [["destination", *dates[:2]], ["Camp", 1, 2]],
        "supplies": [["node", "period"], ["Port", dates[1]]],
    }
    with xlsxwriter.Workbook(tmp_path / "m.xlsx", {"default_date_format": "mmm-yy"}) as book:
        for name, lines in sheets.items():
            sheet = book.add_worksheet(name)
            for row, cells in enumerate(lines):
                sheet.write_row(row, 0, cells)
    model = read_model(tmp_path / "m.xlsx")
    assert model.periods == FIRSTS
    assert rows(model.demands, "period", "amount") == [(FIRSTS[0], 1), (FIRSTS[1], 2)]
    assert model.supplies["period"].tolist() == [FIRSTS[1]]


@pytest.mark.parametrize(
    "periods",
    [pd.date_range("2027-01", periods=2, freq="MS"), pd.period_range("2027-01", periods=2, freq="M"), range(2)],
)
def test_data_frames(periods):
    links = {"from": ["Port"], "to": ["Camp"]}
    long = pd.DataFrame({"origin": "Port", "destination": "Camp", "period": periods, "amount": [1, 2]})
    wide = long.pivot(index=["origin", "destination"], columns="period", values="amount")
    for demands in (long, wide):
        model = Model.from_tables(links, demands, periods=periods)
        assert rows(model.demands, "period", "amount") == list(zip(model.periods, [1, 2], strict=True))


def test_a_model_too_large_for_its_periods():
    links = {"from": list(range(1000)), "to": list(range(1, 1001))}
    with pytest.raises(InputError, match=re.escape("10,000 periods x 2,002 links, nodes and other rows, plus 10,000")):
        Model.from_tables(links, [{"origin": 0, "destination": 1, "amount": 1}], periods=10_000)


def test_too_many_methods(read):
    uses = "".join(f"default,default,m{number},truck,1\n" for number in range(64))
    with pytest.raises(InputError, match="64 methods on one mode, and with periods the limit is 63"):
        read(
            links="from,to,distance\nPort,Camp,1\n",
            productivities=f"commodity,mode,method,resource,productivity\n{uses}",
        )


@pytest.mark.parametrize("periods", ["2", "[2027]", '["4 Jan, 2027", "=x"]', "[2027, 2028]"])
def test_round_trips(read, tmp_path_factory, periods):
    model = read(f"periods = {periods}", schedule=CHANGE + "supplies.amount,Port,,unlimited,,\n")
    out = tmp_path_factory.mktemp("out")
    copies = [from_bytes(to_bytes(model)), Model.from_tables(**model.to_tables())]
    for name in ("folder", "book.xlsx"):
        model.save(out / name)
        copies.append(read_model(out / name))
    for name, table in model.to_tables().items():
        pq.write_table(table, out / "folder" / f"{name}.parquet")
        (out / "folder" / f"{name}.csv").unlink(missing_ok=True)
    copies.append(read_model(out / "folder"))
    assert {(digest(copy), copy.periods, version_of(copy)) for copy in copies} == {(digest(model), model.periods, 3)}
    with pytest.raises(InputError, match="cards hold one period"):
        model.save(out / "cards.deck")


def test_lines_round_trip_with_their_transits(tmp_path):
    from shapely import LineString

    links = [{"from": "A", "to": "B", "distance": 1, "transit": 1, "geometry": LineString([(0, 0), (1, 1)])}]
    demands = [{"origin": "A", "destination": "B", "amount": 1, "due": 2}]
    model = Model.from_tables(links, demands, periods=2, crs="EPSG:4326")
    model.save(tmp_path / "m")
    assert (tmp_path / "m/links.geojson").exists()
    assert digest(read_model(tmp_path / "m")) == digest(model)


def test_an_edit_may_spell_its_periods_in_any_way(read):
    model = read(MONTHS).edit(change="links.toll", during="march..APR", set=5)
    assert scheduled(model, "links", "toll").ravel().tolist() == [2, 2, 5, 5]
