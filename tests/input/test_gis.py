import json
import sys

import geopandas
import numpy as np
import pytest
import shapely

from etnam_core import InputError, Model, read_model
from etnam_core.convert import write_model
from etnam_core.input.gis_wkb import parse_wkb
from etnam_core.model import digest
from tests.support.gis import folder_of, layer, lines_of

UTM = "EPSG:32633"
A, B, C, BEND = [500_000, 6_000_000], [503_000, 6_004_000], [509_000, 6_004_000], [500_000, 6_004_000]
DEMANDS = "origin,destination,amount\nA,C,10\n"
NAMED = [({"from": "A", "to": "B"}, [A, BEND, B]), ({"from": "B", "to": "C"}, [B, C])]
POINTS = layer([({"node": "A"}, A), ({"node": "C"}, C)], UTM)


@pytest.fixture
def read(tmp_path):
    def read(links=NAMED, crs=UTM, settings="", **others):
        files = {"links.geojson": links if isinstance(links, str) else layer(links, crs), "demands.csv": DEMANDS}
        files |= {"model.toml": settings} | {name.replace("_", "."): text for name, text in others.items()}
        return read_model(folder_of(tmp_path, files))

    return read


def places(model):
    return {name: [x, y] for name, x, y in zip(*(model.nodes[key] for key in ("node", "x", "y")), strict=True)}


def ends(model):
    return list(zip(model.links["from"], model.links["to"], strict=True))


def told(model):
    return "\n".join(map(str, model.warnings))


def test_a_link_keeps_its_line_and_places_its_nodes(read):
    model = read(crs="urn:ogc:def:crs:EPSG::32633")
    assert (model._crs, lines_of(model), told(model)) == (UTM, [[A, BEND, B], [B, C]], "")
    assert places(model) == {"A": A, "B": B, "C": C}
    assert not model.links["distance"].any()


def test_the_course_of_a_line_is_no_part_of_the_digest(read):
    assert digest(read()) == digest(read([(NAMED[0][0], [A, B]), NAMED[1]]))


@pytest.mark.parametrize("backwards", [[0], [1], [0, 1]])
def test_a_line_that_was_drawn_backwards_is_turned_round(read, backwards):
    model = read([(row, line[::-1] if at in backwards else line) for at, (row, line) in enumerate(NAMED)])
    assert (lines_of(model), places(model)) == ([[A, BEND, B], [B, C]], {"A": A, "B": B, "C": C})


def test_ends_that_coincide_are_joined_and_named_by_the_nodes(read):
    model = read([({}, [A, B]), ({}, [C, [B[0] + 0.004, B[1]]])], nodes_geojson=POINTS)
    assert (ends(model), told(model)) == ([("A", "N1"), ("C", "N1")], "")


def test_a_blank_end_takes_the_name_that_another_link_gives_it(read):
    assert ends(read([NAMED[0], ({"to": "C"}, [B, C])])) == [("A", "B"), ("B", "C")]


def test_a_road_that_is_drawn_both_ways_is_asked_about(read):
    with pytest.raises(InputError, match="feature 2: is the way back of link L1"):
        read([({}, [A, C]), ({}, [C, A])], nodes_geojson=POINTS)
    assert not told(read([({"directed": 1}, [A, C]), ({"directed": 1}, [C, A])], nodes_geojson=POINTS))


def test_a_matrix_of_demands_knows_the_joined_names(read):
    model = read([({}, [A, B]), ({}, [B, C])], nodes_geojson=POINTS, demands_csv=",A,C\nA,,4\nC,5,\n")
    assert model.demands["amount"].tolist() == [4, 5]


def test_a_near_miss_is_reported_and_joined_only_on_request(read):
    links = [({}, [A, B]), ({}, [[B[0] + 3, B[1]], C])]
    apart = read(links, nodes_geojson=POINTS)
    assert ends(apart) == [("A", "N1"), ("N2", "C")]
    (warning,) = apart.warnings
    assert "3 m from the" in warning.message and warning.message.endswith("join_within = 4")
    joined = read(links, settings="join_within = 4")
    assert (ends(joined), told(joined)) == ([("A", "N1"), ("N1", "C")], "")


def test_an_end_on_the_middle_of_a_line_is_reported(read):
    model = read([({}, [A, BEND, B]), ({}, [C, [500_000, 6_001_000]])], nodes_geojson=POINTS)
    assert "feature 2: its end at (500000, 6001000) is on the line of feature 1 and is not joined" in told(model)


def test_a_node_beside_an_end_is_reported(read):
    nodes = layer([({"node": "A"}, A), ({"node": "C"}, [C[0], C[1] + 5])], UTM)
    assert "is 5 m from node 'C' and is not joined" in told(read([({}, [A, C])], nodes_geojson=nodes))


def test_two_nodes_at_one_end_are_not_chosen_between(read):
    nodes = layer([({"node": "A"}, A), ({"node": "A rail"}, A), ({"node": "C"}, C)], UTM)
    with pytest.raises(InputError, match="feature 1: 'A' and 'A rail' are both at the start"):
        read([({}, [A, C])], nodes_geojson=nodes)


@pytest.mark.parametrize(
    ("crs", "line", "unit", "length"),
    [
        (None, [[0, 0], [0.5, 0], [1, 0]], "km", 111.319491),  # a degree of the equator
        (None, [[179.5, 0], [-179.5, 0]], "nautical miles", 111_319.491 / 1852),
        (UTM, [A, BEND], "m", 4000 / 0.9996),  # UTM's scale on its middle meridian
        ("EPSG:3857", [[0, 8_399_737.89], [1000, 8_399_737.89]], "m", 501.26),  # at 60 degrees north
        ("EPSG:2263", [[984_250, 200_000], [989_530, 200_000]], "miles", 1),  # in feet
    ],
)
def test_lengths_are_measured_on_the_ground(read, crs, line, unit, length):
    links = [({"from": "A", "to": "C"}, line), ({"from": "A", "to": "C", "distance": 7}, line)]
    model = read(links, crs, f'distance_from_lines = "{unit}"')
    assert model.links["distance"].tolist() == [pytest.approx(length, rel=1e-5), 7]


def test_lengths_are_offered_where_distances_count(read):
    assert 'distance_from_lines = "km"' in told(read(modes_csv="mode,speed\ndefault,50\n"))


def test_nodes_in_another_crs_are_brought_into_that_of_the_links(read):
    links = [({"to": "C"}, [[500_000, 0], [501_000, 0]])]
    by_point = read(links, nodes_geojson=layer([({"node": "A"}, [15, 0])]))
    by_columns = read(links, settings='crs = "EPSG:4326"', nodes_csv="node,x,y\nA,15,0\n")
    for model in (by_point, by_columns):
        assert (model._crs, ends(model), places(model)["A"]) == (UTM, [("A", "C")], pytest.approx([500_000, 0]))


def test_a_node_far_from_its_lines_is_reported(read):
    assert "from its node 'A'" in told(read(nodes_csv="node,x,y\nA,15,54\n"))


def test_a_file_in_metres_that_names_no_crs_is_not_taken_for_degrees(read):
    unknown = read(crs=None)
    assert unknown._crs is None and "not longitude and latitude" in told(unknown)
    assert read(crs=None, settings="crs = 32633")._crs == UTM
    assert "has no effect" in told(read(settings="crs = 3857"))


def test_the_parts_of_a_line_are_put_end_to_end(read):
    def line(*parts):
        return [({"from": "A", "to": "C"}, {"type": "MultiLineString", "coordinates": parts})]

    model = read(line([BEND, B], [C, B], [A, BEND]))
    assert (lines_of(model), told(model)) == ([[A, BEND, B, C]], "")
    assert "do not meet end to end" in told(read(line([A, BEND], [B, C])))


def test_properties_are_read_like_cells(read):
    row = {"ID": "#1", "From": "A", "TO": "C", "toll ($/t)": "2.5", "commodities": ["default"], "tags": {"a": [1]}}
    links = read([(row, [[*A, 12.5], [*C, 13]])]).links
    assert [links[name][0] for name in ("id", "toll", "commodities", "tags")] == ["#1", 2.5, "default", '{"a": [1]}']


@pytest.mark.parametrize(("ids", "expected"), [(["x", "y"], ["x", "y"]), (["0", "1"], ["L1", "L2"])])
def test_a_feature_s_own_id_counts_unless_it_is_a_row_number(read, ids, expected):
    content = json.loads(layer(NAMED, UTM))
    content["features"] = [feature | {"id": name} for feature, name in zip(content["features"], ids, strict=True)]
    assert read(json.dumps(content)).links["id"].tolist() == expected


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"links": layer(NAMED)[:-9]}, r"line 1, character \d+: is not valid JSON"),
        ({"links": "[]"}, "is not a GeoJSON FeatureCollection"),
        ({"links": '{"features": [3]}'}, "feature 1: is not a GeoJSON Feature"),
        ({"links": '{"features": [{"properties": {"toll": 1, "toll": 2}}]}'}, "'toll' is given twice"),
        ({"links": []}, "has no rows"),
        ({"links": [({}, A)]}, "feature 1: is a Point, and a link must be a line"),
        ({"links": [({}, [A])]}, "only one point"),
        ({"links": [({}, [A, [1]])]}, "not the pairs of numbers"),
        ({"links": [({}, [A, ["1", "2"]])]}, "not the pairs of numbers"),
        ({"links": [({}, [A, [np.nan, 2]])]}, "coordinate that is missing"),
        ({"links": [*NAMED, ({}, None)]}, "feature 3, column from"),
        ({"links": [({"from": "A", "to": "C", "toll": "dear"}, [A, C])]}, "feature 1, column toll: 'dear' is not a"),
        ({"links": [({"commodities": []}, [A, C])]}, "column commodities: is an empty list"),
        ({"crs": "EPSG:1"}, "is not a known CRS"),
        ({"crs": "EPSG:4326"}, "is no place in EPSG:4326"),
        ({"crs": None, "settings": 'distance_from_lines = "km"'}, "has no CRS"),
        ({"settings": "distance_from_lines = true"}, "is not a unit of length"),
        ({"settings": 'distance_from_lines = "km"\ndistance_unit = "miles"'}, "distance_unit is miles"),
        ({"links": [({"distance (mi)": 1}, [A, C])], "settings": 'distance_from_lines = "km"'}, "are in miles"),
        ({"settings": 'join_within = "5 km"'}, "takes a number of metres"),
        ({"links_csv": "from,to\nA,C\n", "settings": 'distance_from_lines = "km"'}, "has no lines"),
        ({"nodes_geojson": layer([({"name": "A"}, A)], UTM)}, "'name' meant to be it.*list nodes.geojson under labels"),
        ({"nodes_gpkg": "<OGRVRTDataSource/>"}, "is not a GeoPackage"),
    ],
)
def test_bad_input_is_named(read, given, message):
    with pytest.raises(InputError, match=message):
        read(**given)


def test_a_folder_that_was_read_without_its_gis_files_still_is(read):
    model = read(links_csv="from,to\nA,C\n", nodes_geojson="[]", settings='labels = ["nodes.geojson"]')
    assert (ends(model), model._crs) == ([("A", "C")], None)
    assert "is left out, as links.csv gives links" in told(model)


@pytest.fixture
def roads():
    rows = {"id": [7, 30], "from": ["A", "Tromsø"], "to": ["Tromsø", "C"], "commodities": ["default", None]}
    return geopandas.GeoDataFrame(rows, geometry=[shapely.LineString(line) for _, line in NAMED], crs=UTM)


@pytest.mark.filterwarnings("ignore:Column names longer", "ignore:Normalized/laundered")
@pytest.mark.parametrize(("name", "options"), [("links.shp", {}), ("links.gpkg", {"FID": "id"})])
def test_what_gdal_does_to_columns_is_undone(tmp_path, roads, name, options):
    roads.to_file(folder_of(tmp_path, {"demands.csv": DEMANDS}) / name, **options)
    model = read_model(tmp_path)
    assert (model._crs, told(model), ends(model)[0]) == (UTM, "", ("A", "Tromsø"))
    assert (model.links["id"].tolist(), model.links["commodities"].tolist()) == (["7", "30"], ["default", ""])


def test_a_shapefile_must_be_whole_and_needs_pyogrio(tmp_path, roads, monkeypatch):
    roads.drop(columns="commodities").to_file(folder_of(tmp_path, {"demands.csv": DEMANDS}) / "links.shp")
    for name, message in (("links.dbf", "links.shp"), ("links.shp", "is cut short")):
        (tmp_path / name).write_bytes((tmp_path / name).read_bytes()[:-30])
        with pytest.raises(InputError, match=message):
            read_model(tmp_path)
    (tmp_path / "links.dbf").unlink()
    with pytest.raises(InputError, match=r"copy links\.dbf here too"):
        read_model(tmp_path)
    monkeypatch.setitem(sys.modules, "pyogrio", None)
    with pytest.raises(InputError, match="pip install pyogrio"):
        read_model(tmp_path)


def test_a_data_frame_of_nothing_but_lines_is_a_network(roads):
    nodes = geopandas.GeoDataFrame({"node": ["A", "C"]}, geometry=shapely.points([A, C]), crs=UTM).to_crs(4326)
    demands = [{"origin": "A", "destination": "C", "amount": 1}]
    model = Model.from_tables(links=roads[["geometry"]], nodes=nodes, demands=demands, distance_from_lines="km")
    assert (ends(model), model._crs, told(model)) == ([("A", "N1"), ("N1", "C")], UTM, "")
    assert model.links["distance"] == pytest.approx([7 / 0.9996, 6 / 0.9996])


@pytest.mark.parametrize("options", [{"byte_order": 0}, {"flavor": "iso"}, {"include_srid": True}])
def test_every_form_of_wkb_is_read(options):
    shape = shapely.set_srid(shapely.MultiLineString([[[1, 2, 9], [3, 4, 9]], [[5, 6, 9], [7, 8, 9]]]), 4326)
    kind, parts = parse_wkb(shapely.to_wkb(shape, **options))
    assert (kind, np.array(parts).tolist()) == ("MultiLineString", [[[1, 2], [3, 4]], [[5, 6], [7, 8]]])


def test_a_format_with_no_place_for_lines_says_so(read, tmp_path):
    model = read().edit(change="links.capacity", set=50)
    for name in ("copy/model.xlsx", "copy/model.deck"):
        assert "lines" in " ".join(map(str, write_model(model, tmp_path / name)))
    assert read_model(tmp_path / "copy/model.xlsx")._crs == UTM


def test_a_replaced_model_leaves_no_layer_that_would_be_read(read, tmp_path):
    read(nodes_geojson=POINTS)
    plain = Model.from_tables(
        links=[{"from": "A", "to": "C"}], demands=[{"origin": "A", "destination": "C", "amount": 1}]
    )
    with pytest.raises(InputError, match=r"nodes\.geojson: already exists"):
        write_model(plain, tmp_path)
    write_model(plain, tmp_path, replace=True)
    assert digest(again := read_model(tmp_path)) == digest(plain) and not again.warnings
