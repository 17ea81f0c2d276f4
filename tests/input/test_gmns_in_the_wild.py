"""GMNS networks as other programs write them."""

import pytest
from click.testing import CliRunner

from etnam_core import read_model, solve
from etnam_core.input.gmns.read import read_gmns
from runner.cli import main
from tests.support.cases import DATA
from tests.support.files import column, errors_of, warnings_of

HEADER = "from_node_id,to_node_id,length,free_speed"
TRIANGLE = f"{HEADER}\n1,3,1,10\n3,2,1,10\n1,2,4,10\n"
DEMAND = "o_zone_id,d_zone_id,volume\n11,12,20\n"


@pytest.fixture
def network(tmp_path):
    def write(**tables):
        usual = {"link": TRIANGLE, "node": "node_id\n1\n2\n3\n", "config": "long_length,speed\nkm,kph\n"}
        for name, text in (usual | tables).items():
            (tmp_path / f"{name}.csv").write_text(text)
        return tmp_path

    return write


def converted(name, folder):
    done = CliRunner().invoke(main, ["convert", str(DATA / "gmns" / name), str(folder)], catch_exceptions=False)
    assert (done.exit_code, done.stderr) == (0, "")
    return folder


def ways(model):
    return list(zip(*(column(model, f"links.{name}") for name in ("from", "to", "directed")), strict=True))


@pytest.mark.parametrize(
    ("name", "pair", "distance"),
    [
        ("gmns-cut-headings", "1,2", 3),
        ("gmns-repeated-column", "1,2", 3),
        ("gmns-dir-flag", "2,1", 3),
        ("gmns-metres", "1,2", 1.864),
    ],
)
def test_one_link_converts_and_carries_its_demand(name, pair, distance, tmp_path):
    (converted(name, tmp_path) / "demands.csv").write_text(f"origin,destination,amount\n{pair},60\n")
    model = read_model(tmp_path)
    assert column(model, "links.distance") == pytest.approx([distance], abs=5e-4)
    assert solve(model).objective_value == pytest.approx(distance, abs=5e-4)


def test_routes_do_not_pass_a_centroid(tmp_path):
    assert solve(read_model(converted("gmns-zones", tmp_path))).objective_value == pytest.approx(8)


@pytest.mark.parametrize(
    ("columns", "rows", "expected", "assumed"),
    [
        ("dir_flag", "1,2,-1\n2,3,1", [("2", "1", True), ("2", "3", True)], "from to_node_id to from_node_id"),
        ("dir_flag", "1,2,1\n2,1,-1", [("1", "2", True), ("2", "1", True)], "the way that the shape is drawn"),
        ("dir_flag,geometry_id", "1,2,-1,7", [("1", "2", True)], "the way that the shape is drawn"),
        ("dir_flag,directed", "1,2,-1,true", [("1", "2", True)], "the way that the shape is drawn"),
        ("dir_flag,directed", "1,2,0,true\n2,3,0.0,", [("1", "2", True), ("2", "3", False)], "directed decides"),
    ],
)
def test_dir_flag(network, columns, rows, expected, assumed):
    model, assumptions = read_gmns(network(link=f"from_node_id,to_node_id,{columns}\n{rows}\n"), None)
    assert ways(model) == expected
    assert assumed in "\n".join(assumptions)


def test_cut_and_repeated_headings(network):
    link = "FROM_NODE_,TO_NODE_ID,LENGTH,FACILITY_T,length,toll,toll,GEOMETRY_I,PARENT_LIN\n1,2,3,ramp,3,,5,8,9\n"
    model, _ = read_gmns(network(link=link, config="dataset_na,long_lengt\nTown,mile\n"), None)
    assert [column(model, f"links.{name}") for name in ("distance", "toll", "facility_type")] == [[3], [5], ["ramp"]]
    assert (model.title, model.warnings) == ("Town", ())


@pytest.mark.parametrize(
    ("node", "demand", "hours"),
    [
        ("node_id,zone_id,node_type\n1,11.0,Centroid\n2,12.0,centroid\n3,,\n", DEMAND + "11,99,0\n", 4),
        ("node_id,zone_id,is_centroid\n1.0,11,1\n2.0,12,1\n3.0,13,1\n", DEMAND, 8),
        ("node_id,zone_id,node_type\n1,11,centroid\n2,12,centroid\n3,12,\n", DEMAND, 4),
        ("node_id,zone_id\n1,11\n2,12\n3,13\n", DEMAND, 4),
        ("node_id,zone_id\n1,11\n2,12\n3,12\n", DEMAND, 2),
        ("node_id,zone_id\n1,1\n2,2\n3,2\n", DEMAND.replace("11,12", "1,2"), 4),
        ("node_id\n1\n2\n3\n", "o_node_id,d_node_id,volume\n1,2,20\n", 4),
    ],
)
def test_demand_between_zones(network, node, demand, hours):
    model, _ = read_gmns(network(node=node, demand=demand), None)
    assert model.warnings == ()
    assert solve(model).objective_value == pytest.approx(hours)


def test_node_ids_that_pandas_saved_with_a_point(network):
    model, _ = read_gmns(network(link=f"{HEADER}\n1.0,2,3,60\n2.0,3.0,3,60\n"), None)
    assert ways(model) == [("1", "2", True), ("2", "3", True)]


def measured(network, crs, start, end, length, config="foot,mile"):
    return network(
        link=f"{HEADER}\n1,2,{length},60\n",
        node=f"node_id,x_coord,y_coord\n1,{start}\n2,{end}\n",
        config=f"short_length,long_length,crs\n{config},{crs}\n",
    )


@pytest.mark.parametrize(
    ("crs", "start", "end", "length", "config", "distance"),
    [
        ("3735", "1523373,1003235", "1528653,1003235", 5280, "meter,km", 1.609344),  # a map in feet
        ("EPSG:32612", "500000,4000000", "503000,4000000", 10560, "foot,mile", 2),
        ("EPSG:32612", "500000,4000000", "503000,4000000", 2, "foot,mile", 2),
        ("EPSG:32612", "500000,4000000", "503000,4000000", 3.1, ",", 3.1),
        ("epsg:3857", "1000000,8400000", "1006000,8400000", 3000, "foot,km", 3),  # stretched twofold at 60 degrees
        ("EPSG:4269", "-100,0", "-100.01,0", 1200, ",km", 1.2),
        ("", "-100,0", "-100.01,0", 1200, ",km", 1.2),
    ],
)
def test_the_unit_of_length_follows_from_the_crs(network, crs, start, end, length, config, distance):
    model, _ = read_gmns(measured(network, crs, start, end, length, config), None)
    assert column(model, "links.distance") == pytest.approx([distance])


@pytest.mark.parametrize(("crs", "length"), [("", 3000), ("local grid", 3000), ("4326", 3000), ("EPSG:32612", 100)])
def test_a_unit_that_cannot_be_told_is_asked_for(network, crs, length):
    folder = measured(network, crs, "500000,4000000", "503000,4000000", length)
    (error,) = errors_of(read_gmns, folder, None)
    assert "--length-unit" in error
    assert column(read_gmns(folder, None, "metre")[0], "links.distance") == pytest.approx([length / 1609.344])


def test_kilometres_under_a_config_in_miles_are_asked_about(network):
    folder = measured(network, "32617", "500000,4000000", "503000,4000000", 3.1)
    assert "give --length-unit km, which fits better" in errors_of(read_gmns, folder, None)[0]


@pytest.mark.parametrize(
    ("tables", "warning"),
    [
        ({"link": f"{HEADER},vdf_toll,osm,empty,grade\n1,2,3,60,0,8,,1\n"}, "are left out: 'vdf_toll', 'osm'"),
        ({"movement": "mvmt_id\n1\n", "demand_am": DEMAND}, "left out: 'demand_am.csv', 'movement.csv'"),
        ({"link": f"{HEADER},name,name\n1,2,3,60,a,b\n"}, "the second is left out"),
    ],
)
def test_what_is_left_out_is_named(network, tables, warning):
    warnings = warnings_of(read_gmns(network(**tables), None)[0])
    assert warning in warnings and "'empty'" not in warnings and "'grade'" not in warnings


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ({"link": f"{HEADER},vdf_toll\n1,2,3,60,5\n"}, "'vdf_toll' is not known, and no link has 'toll'"),
        ({"link": f"{HEADER},capacity,cap\n1,2,3,60,,900\n"}, "'cap' is not known, and no link has 'capacity'"),
        ({"link": f"{HEADER},two_way\n1,2,3,60,1\n"}, "no link has 'directed'"),
        ({"demand": "o,d,trips\n1,2,3\n"}, "demand.csv: needs o_zone_id, d_zone_id and volume"),
        ({"link": f"{HEADER},length\n1,2,3,60,4\n"}, "two columns are called 'length' and differ"),
        ({"link": f"{HEADER},dir_flag\n1,2,3,60,2\n"}, "row 2, column dir_flag: must be 1"),
        ({"demand": DEMAND, "node": "node_id,zone_id\n1,11\n"}, "row 2, column d_zone_id: no node on a link has"),
        ({"demand": DEMAND + "12,11,\n", "node": "node_id,zone_id\n1,11\n2,12\n"}, "row 3, column volume: is blank"),
        ({"demand": DEMAND, "node": "node_id,zone_id,is_centroid\n1,11,1\n2,12,1\n3,12,1\n"}, "can have only one"),
    ],
)
def test_a_faulty_network_says_why(network, tables, message):
    (error,) = errors_of(read_gmns, network(**tables), None)
    assert message in error
