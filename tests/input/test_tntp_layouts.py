"""TNTP columns by their names, and TNTP files by their content."""

import gzip

import pytest

from etnam_core import read_model
from tests.support.files import column, refusal, warnings_of

ROW = "1 2 900 6 5 0.15 4 60 7 1"
NET = f"<NUMBER OF ZONES> 2\n<END OF METADATA>\n{ROW} ;\n"
TRIPS = "<NUMBER OF ZONES> 2\n<END OF METADATA>\nOrigin 1\n 2 : 10;\n"
FLOWS = "<NUMBER OF LINKS> 1\n<END OF METADATA>\n~ Tail Head : Volume Cost ;\n1 2 : 10 5 ;\n"


def written(folder, files):
    for name, text in files.items():
        (folder / name).write_bytes(gzip.compress(text.encode()) if name.endswith(".gz") else text.encode())
    return folder


def network(folder, header, rows=ROW):
    return written(folder, {"x_net.tntp": f"<END OF METADATA>\n{header}\n{rows}\t;\n", "x_trips.tntp": TRIPS})


def link(model):
    return [column(model, f"links.{name}")[0] for name in ("from", "to", "capacity", "distance", "hours", "toll")]


@pytest.mark.parametrize("gap", ["\t", " \t", " ", "   "])
@pytest.mark.parametrize(
    "names",
    [
        "init_node|term_node|capacity|length|free_flow_time|b|power|speed|toll|link_type",
        "Init node|Term node|Capacity|Length|Free Flow Time|B|Power|Speed limit|Toll|Type",
        "Tail|Head|Capacity (veh/h)|Length (ft)|Free Flow Time (min)|B|Power|Speed (ft/min)|Toll|Type",
        "tail node|head node|capacity (veh/h)|length (miles)|fftt(min)|B|Power|speed limit (mph)|toll (ct)|link type",
        "A|B|cap|length_km|ftime [min]|alpha|beta|speed|toll|LinkType",
    ],
)
def test_columns_are_found_in_any_order(names, gap, tmp_path):
    for order in (range(10), (0, 1, 8, 4, 9, 3, 7, 2, 5, 6)):
        header, row = (gap.join(cells[at] for at in order) for cells in (names.split("|"), ROW.split()))
        model = read_model(network(tmp_path, f"~{gap}{header}{gap};", row))
        assert (link(model), model.warnings) == (["1", "2", 900, 6, 5, 7], ())


@pytest.mark.parametrize(
    ("header", "row", "toll"),
    [
        ("", ROW, 7),
        ("~ from to", ROW, 7),
        ("~ from to Kapazität length time b power speed toll type", ROW, 7),
        ("~ from to capacity length time b power speed label type", ROW, 0),
        ("~ these links were taken from a survey and sent to us", ROW, 7),
        ("~ from to capacity length time b power speed critical speed lanes\n~ length (km), time (min)", ROW, 0),
        ("<ORIGINAL HEADER>~ From To Capacity Length FFT B Power Speed Critical_speed Lanes", ROW, 0),
        ("from to capacity length time toll", "1 2 900 6 5 3", 3),
        ("~ link_id from to time length capacity", "77 1 2 5 6 900", 0),
        ("~ from to capacity length time b power speed toll type", "1\t2\t900\t6\t5\t\t\t\t3\t1", 3),
    ],
)
def test_other_headers_need_no_warning(header, row, toll, tmp_path):
    model = read_model(network(tmp_path, header, row))
    assert (link(model), model.warnings) == (["1", "2", 900, 6, 5, toll], ())


@pytest.mark.parametrize(
    ("header", "rows", "toll", "warning"),
    [
        ("~ from to capacity length time b power speed slope type", ROW, 0, "line 2: column 'slope' is not known"),
        ("", ROW + " 3", 7, "column number 11 is not known and is left out"),
    ],
)
def test_what_is_left_out_is_named(header, rows, toll, warning, tmp_path):
    model = read_model(network(tmp_path, header, rows))
    assert link(model) == ["1", "2", 900, 6, 5, toll]
    assert warning in warnings_of(model)


@pytest.mark.parametrize(
    ("header", "row", "message"),
    [
        ("~\tfrom\tto\tcapacity\tlength\ttime\tb\tpower\tspeed\ttruck toll\ttype", ROW, "call it toll to read it"),
        ("~ from to capacity length time b power speed Maut type", ROW, "line 2: column 'Maut' is not known"),
        ("~ from to volume length time b power speed toll type", ROW, "stands where capacity usually does"),
        ("~ from to time length kapasite", "1 2 5 6 900", "'kapasite' is not known, and none is capacity"),
        ("", f"{ROW}\n2 1 900 6 5 4 60 7 1", "line 4: has 9 fields where most links have 10"),
        ("~ from to capacity length speed", "1 2 9 6 5", "line 2: no column is called free_flow_time"),
        ("~ from to capacity cap time", "1 2 9 6 5", "'capacity' and 'cap' both mean capacity"),
        ("~ from to road class capacity length time", "1 2 3 9 6 5", "put a tab between one name and the next"),
    ],
)
def test_names_that_will_not_do(header, row, message, tmp_path):
    assert message in refusal(network(tmp_path, header, row))


@pytest.mark.parametrize(
    ("net", "trips", "nodes"),
    [
        ("Town_network_2016.tntp", "Town_trips_2016.tntp", "Town_nodes_2016.tntp"),
        ("town.net.tntp.gz", "town.od.tntp", "town.node.tntp"),
        ("town_net.txt", "town_trips.txt", "node.tntp"),
        ("roads.tntp", "demand.tntp", "nodes.tntp"),
        ("town_net.tntp", "town_trips_am.tntp", "town_node.tntp"),
    ],
)
def test_files_under_other_names(net, trips, nodes, tmp_path):
    others = {"flows.tntp": FLOWS, "readme.txt": "Origin of the data\n"}
    written(tmp_path, {net: NET, trips: TRIPS, nodes: "node lat lon\n1 43 -96\n"} | others)
    for path in (tmp_path, tmp_path / net, tmp_path / trips):
        model = read_model(path)
        assert (link(model), column(model, "demands.amount"), model.warnings) == (["1", "2", 900, 6, 5, 7], [10], ())
        assert column(model, "nodes.x")[0] == -96


def test_names_choose_among_several_partners(tmp_path):
    files = {f"town_network_{year}.tntp": NET for year in (2016, 2030, 2040)}
    files |= {"town_trips_2016.tntp": TRIPS, "town_trips_2030.tntp": TRIPS.replace("10", "30")}
    written(tmp_path, files)
    assert column(read_model(tmp_path / "town_network_2030.tntp"), "demands.amount") == [30]
    assert "a TNTP file with its trips must lie beside it" in refusal(tmp_path / "town_network_2040.tntp")
    assert "holds several models" in refusal(tmp_path)


def test_of_two_trip_files_the_user_must_choose(tmp_path):
    written(tmp_path, {"net.tntp": NET, "am.tntp": TRIPS, "pm.tntp": TRIPS.replace("10", "30"), "flow.tntp": FLOWS})
    assert "its trips could be in any of am.tntp, pm.tntp" in refusal(tmp_path)
    assert column(read_model(tmp_path / "pm.tntp"), "demands.amount") == [30]
    assert "holds neither links nor trips" in refusal(tmp_path / "flow.tntp")


def test_a_partner_of_another_name_is_named_and_must_have_the_same_zones(tmp_path):
    written(tmp_path, {"north_net.tntp": NET, "south_trips.tntp": TRIPS})
    assert "taken from south_trips.tntp, though the names differ" in warnings_of(read_model(tmp_path))
    written(tmp_path, {"south_trips.tntp": TRIPS.replace("ZONES> 2", "ZONES> 5")})
    assert "they are not of one network" in refusal(tmp_path)


@pytest.mark.parametrize(
    ("net", "trips", "place"),
    [
        (f"{NET}~\t{ROW}\t;\n", TRIPS, "x_net.tntp, line 4"),
        (NET, f"{TRIPS}~ 1 : 4.5; 2 : 3;\n", "x_trips.tntp, line 5"),
        (NET, f"{TRIPS}~Origin 2\n", "x_trips.tntp, line 5"),
    ],
)
def test_data_behind_a_tilde_is_left_out_with_a_warning(tmp_path, net, trips, place):
    model = read_model(written(tmp_path, {"x_net.tntp": net, "x_trips.tntp": trips}))
    assert (column(model, "links.toll"), column(model, "demands.amount")) == ([7], [10])
    assert f"{place}: the line of data behind ~ is left out" in warnings_of(model)


def test_words_behind_a_tilde_get_no_warning(tmp_path):
    files = {"x_net.tntp": f"{NET}~ 2 lanes since 2019\n", "x_trips.tntp": f"{TRIPS}~ Origin 2 has no trips\n"}
    assert read_model(written(tmp_path, files)).warnings == ()


def test_a_link_behind_a_tilde_explains_a_short_count(tmp_path):
    files = {"x_net.tntp": f"<NUMBER OF LINKS> 2\n{NET}~ {ROW} ;\n", "x_trips.tntp": TRIPS}
    assert "is 2, but there are 1" in warnings_of(read_model(written(tmp_path, files)))
