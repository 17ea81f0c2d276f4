import json
import os
import select
import socket
import sqlite3
import struct
import subprocess
import sys
import warnings
from contextlib import closing
from pathlib import Path

import geopandas
import numpy as np
import pyarrow as pa
import pyogrio
import pytest
import shapely

from etnam_core import InputError, Model, read_model
from etnam_core.convert.target import write_model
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
    with pytest.raises(InputError, match=r"feature 1: its end .* 3 m from the line of feature 2 .* join_within = 4 in"):
        read(links, nodes_geojson=POINTS)
    apart = read(links, settings="join_within = 0", nodes_geojson=POINTS)
    assert (ends(apart), told(apart)) == ([("A", "N1"), ("N2", "C")], "")
    joined = read(links, settings="join_within = 4")
    assert (ends(joined), told(joined)) == ([("A", "N1"), ("N1", "C")], "")


def test_an_end_on_the_middle_of_a_line_is_joined_to_it(read):
    model = read([({"toll": 7}, [A, BEND, B]), ({"toll": 1}, [C, [500_000, 6_001_000]])], nodes_geojson=POINTS)
    assert ends(model) == [("A", "N1"), ("N1", "N2"), ("C", "N1")]
    assert model.links["toll"] == pytest.approx([1, 6, 1])


def test_a_node_beside_an_end_is_reported(read):
    nodes = layer([({"node": "A"}, A), ({"node": "C"}, [C[0], C[1] + 5])], UTM)
    with pytest.raises(InputError, match=r"node 'C' at .* m from the line of feature 1 and is not joined"):
        read([({}, [A, C])], nodes_geojson=nodes)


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
    with pytest.raises(InputError, match='distance_from_lines = "km"'):
        read(modes_csv="mode,speed\ndefault,50\n")
    assert not told(read([(row | {"distance": 0}, line) for row, line in NAMED]))


def test_nodes_in_another_crs_are_brought_into_that_of_the_links(read):
    links = [({"to": "C"}, [[500_000, 0], [501_000, 0]])]
    by_point = read(links, nodes_geojson=layer([({"node": "A"}, [15, 0])]))
    by_columns = read(links, settings='crs = "EPSG:4326"', nodes_csv="node,x,y\nA,15,0\n")
    for model in (by_point, by_columns):
        assert (model._crs, ends(model), places(model)["A"]) == (UTM, [("A", "C")], pytest.approx([500_000, 0]))


def test_a_node_far_from_its_lines_is_reported(read):
    assert "from its node 'A'" in told(read(nodes_csv="node,x,y\nA,15,54\n"))
    with pytest.raises(InputError, match=r"from its node 'A'.* or give its distance"):
        read(settings='distance_from_lines = "km"')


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
    with pytest.raises(InputError, match="feature 1: the parts of its line do not meet"):
        read(line([A, BEND], [B, C]), settings='distance_from_lines = "km"')
    almost = read(line([[B[0] + 0.1, B[1]], C], [A, BEND, B]), settings='distance_from_lines = "km"')
    assert almost.links["distance"] == pytest.approx([13 / 0.9996], rel=1e-4)


def test_properties_are_read_like_cells(read):
    row = {"ID": "#1", "From": "A", "TO": "C", "toll ($/t)": "2.5", "commodities": ["default"], "tags": {"a": [1]}}
    links = read([(row, [[*A, 12.5, 0], [*C, 13, 9]])]).links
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
        ({"links": [({}, [A])]}, "a line has two points or more"),
        ({"links": [({}, [A, [1]])]}, "feature 1: its geometry is damaged"),
        ({"links": [({}, [A, ["1", "2"]])]}, "feature 1: its geometry is damaged"),
        ({"links": [({}, [A, [np.nan, 2]])]}, "feature 1: its geometry is damaged"),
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


def test_a_shapefile_must_be_whole(tmp_path, roads):
    roads.drop(columns="commodities").to_file(folder_of(tmp_path, {"demands.csv": DEMANDS}) / "links.shp")
    for name, message in (("links.dbf", "links.shp"), ("links.shp", "is cut short")):
        (tmp_path / name).write_bytes((tmp_path / name).read_bytes()[:-30])
        with pytest.raises(InputError, match=message):
            read_model(tmp_path)
    (tmp_path / "links.dbf").unlink()
    with pytest.raises(InputError, match=r"copy links\.dbf here too"):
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
    links = [{"from": "A", "to": "C", "geometry": shapely.to_wkb(shape, **options)}]
    model = Model.from_tables(links=links, demands=[{"origin": "A", "destination": "C", "amount": 1}])
    assert lines_of(model) == [[[1, 2], [3, 4], [5, 6], [7, 8]]]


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


CROSSING = [
    ({"id": "main", "toll": 7, "hours": 14, "distance": 70, "capacity": 5}, [A, BEND, BEND, B]),
    ({"id": "side", "toll": 1, "hours": 1, "distance": 1}, [[499_000, 6_004_000], BEND, [500_000, 6_005_000], C]),
]


def test_lines_join_at_a_shared_vertex_and_share_out_their_figures(read):
    model = read(CROSSING, nodes_geojson=POINTS, tariffs_csv="link,commodity,toll\nmain,default,21\n")
    assert model.links["id"].tolist() == ["main (1/2)", "main (2/2)", "side (1/2)", "side (2/2)"]
    assert ends(model) == [("A", "N1"), ("N1", "N2"), ("N3", "N1"), ("N1", "C")]
    for name, values in {"toll": [4, 3], "hours": [8, 6], "distance": [40, 30], "capacity": [5, 5]}.items():
        assert model.links[name][:2] == pytest.approx(values)
    assert model.tariffs["toll"] == pytest.approx([12, 9])


def test_an_edit_of_a_cut_line_reaches_each_piece_or_is_refused(read):
    model = read(CROSSING, nodes_geojson=POINTS)
    closed = model.edit(change="links.capacity", where={"id": ["main", "side (2/2)"]}, set=0)
    assert closed.links["capacity"].tolist() == [0, 0, np.inf, 0]
    assert model.edit(change="links.toll", where={"id": "main"}, scale=2).links["toll"][:2] == pytest.approx([8, 6])
    assert model.edit(change="links.toll", where={"id": "main (2/2)"}, set=9).links["toll"][1] == 9
    for edit in ({"set": 9, "where": {"id": "main"}}, {"add": 1}):
        with pytest.raises(InputError, match="each piece would get the whole toll"):
            model.edit(change="links.toll", **edit)


def test_a_cut_line_does_not_count_twice_toward_a_shared_limit(read):
    links = [(CROSSING[0][0] | {"shared_limits": "customs"}, CROSSING[0][1]), CROSSING[1]]
    with pytest.raises(InputError, match="feature 1, column shared_limits: other lines join this one"):
        read(links, nodes_geojson=POINTS, shared_limits_csv="limit,capacity\ncustoms,5\n")


def test_lines_that_name_their_nodes_or_merely_cross_are_not_cut(read):
    links = [
        ({"from": "A", "to": "B"}, [A, BEND, B]),
        ({}, CROSSING[1][1]),
        ({}, [[498_000, 6e6 + 9], [505_000, 6e6 + 99]]),
    ]
    assert len(read(links, nodes_geojson=POINTS).links) == 3


def test_a_node_on_a_vertex_and_the_branches_of_a_line_are_junctions(read):
    fork = {
        "type": "MultiLineString",
        "coordinates": [[BEND, B, C], [B, [503_000, 6_009_000]], [BEND, A, [499_000, 6e6]]],
    }
    model = read([({}, fork)], settings='distance_from_lines = "km"', nodes_geojson=POINTS)
    assert ends(model) == [("N1", "N2"), ("N2", "C"), ("N2", "N3"), ("N1", "A"), ("A", "N4")]
    assert model.links["distance"] == pytest.approx(np.array([3, 6, 5, 4, 1]) / 0.9996, rel=1e-5)


def test_an_idle_street_that_almost_meets_the_road_is_no_error(read):
    model = read([({}, [A, BEND, C]), ({}, [[500_003, 6_001_000], [501_000, 6_001_000]])], nodes_geojson=POINTS)
    assert len(model.links) == 2 and "3 m from the line of feature 1" in told(model)


@pytest.mark.parametrize(
    ("nodes", "cause"),
    [("A,15,54.1\nC,15.1,54.2", 'in degrees.* crs = "EPSG:4326"'), ("A,6000000,500000", "north before east")],
)
def test_nodes_that_are_far_from_all_lines_are_explained(read, nodes, cause):
    with pytest.raises(InputError, match=cause):
        read([({}, [A, C])], nodes_csv=f"node,x,y\n{nodes}\n")


def test_degrees_are_not_taken_for_metres_nor_latitude_for_longitude(read):
    links = [({"from": "A", "to": "C"}, [[0, 0], [1, 0]])]
    with pytest.raises(InputError, match=r'look like degrees.* crs = "EPSG:4326"'):
        read(links, UTM)
    assert read(links, UTM, 'crs = 4326\ndistance_from_lines = "km"').links["distance"] == pytest.approx([111.319491])
    with pytest.raises(InputError, match=r"feature 1: .* latitude before longitude"):
        read([({"from": "A", "to": "C"}, [[-33.9, 151.2], [-37.8, 145]])], None)


def test_a_line_across_180_degrees_is_read_and_written_in_two_parts(read, tmp_path):
    parts = [[[-180, 0], [-179, 0]], [[179, 0], [180, 0]]]
    for geometry in ({"type": "MultiLineString", "coordinates": parts}, [[179, 0], [-179, 0]]):
        model = read([({"from": "A", "to": "C"}, geometry)], None, 'distance_from_lines = "km"')
        assert model.links["distance"] == pytest.approx([2 * 111.319491])
        write_model(model, tmp_path / "copy", replace=True)
        assert geopandas.read_file(tmp_path / "copy/links.geojson").geometry[0].equals(shapely.MultiLineString(parts))
        assert digest(read_model(tmp_path / "copy")) == digest(model)
    model = read([({}, parts[1]), ({}, parts[0])], None, nodes_csv="node,x,y\nA,179,0\nC,-179,0\n")
    assert ends(model) == [("A", "N1"), ("N1", "C")]


def test_geoparquet_is_a_layer(tmp_path, roads):
    roads["ways"] = [["a", "b"], ["c"]]
    roads.to_parquet(folder_of(tmp_path, {"demands.csv": DEMANDS}) / "links.parquet", write_covering_bbox=True)
    model = read_model(tmp_path)
    assert (model._crs, lines_of(model), ends(model)[0]) == (UTM, [line for _, line in NAMED], ("A", "Tromsø"))


@pytest.mark.parametrize("as_file", [False, True])
@pytest.mark.parametrize("is_directed", [False, True])
def test_osmnx_s_graphs_keep_their_one_way_streets(tmp_path, as_file, is_directed):
    place = {1: A, 2: B, 3: C}
    rows = [(1, 2, False), (3, 2, True), *[(2, 1, False)] * is_directed]
    edges = geopandas.GeoDataFrame(
        [{"u": u, "v": v, "key": 0, "osmid": 9, "oneway": oneway, "toll": 1} for u, v, oneway in rows],
        geometry=[shapely.LineString([place[u], place[v]]) for u, v, _ in rows],
        crs=UTM,
    )
    if not is_directed:  # `u` and `v` are then in any order
        edges = edges.assign(**{"from": edges["u"], "to": edges["v"], "u": edges["v"], "v": edges["u"]})
    edges = edges.set_index(["u", "v", "key"])
    nodes = geopandas.GeoDataFrame({"osmid": list(place), "capacity": 4}, geometry=shapely.points([A, B, C]), crs=UTM)
    if as_file:
        folder_of(tmp_path, {"demands.csv": "origin,destination,amount\n3,1,1\n"})
        for name, frame in {"nodes": nodes.set_index("osmid"), "edges": edges}.items():
            frame.to_file(tmp_path / "links.gpkg", layer=name, index=True)
        model = read_model(tmp_path)
    else:
        demands = [{"origin": 3, "destination": 1, "amount": 1}]
        model = Model.from_tables(links=edges, nodes=nodes.set_index("osmid"), demands=demands)
    assert ends(model) == [(str(u), str(v)) for u, v, _ in rows] and model.nodes["capacity"].tolist() == [4] * 3
    assert model.links["directed"].tolist() == [oneway or is_directed for *_, oneway in rows]


def test_a_one_way_street_that_is_drawn_against_the_traffic_is_turned(read):
    model = read([({"oneway": "-1"}, [B, A]), ({"oneway": None}, [B, C])], nodes_geojson=POINTS)
    assert (ends(model), model.links["directed"].tolist()) == ([("A", "N1"), ("N1", "C")], [True, False])


@pytest.mark.parametrize("count", [1, 9])
def test_curves_are_read_whatever_count_of_features_is_stored(tmp_path, count):
    arc = struct.pack("<BII6d", 1, 8, 3, 500_000, 0, 501_000, 1000, 502_000, 0)
    table = pa.table({"from": ["A"] * 3, "to": ["C"] * 3, "geom": [arc] * 3})
    path = folder_of(tmp_path, {"demands.csv": DEMANDS, "model.toml": 'distance_from_lines = "km"'}) / "links.gpkg"
    with warnings.catch_warnings(action="ignore"):
        pyogrio.write_arrow(table, path, geometry_name="geom", geometry_type="Unknown", crs=UTM)
    with closing(sqlite3.connect(path)) as database, database:
        database.execute("update gpkg_ogr_contents set feature_count = ?", [count])
    assert read_model(tmp_path).links["distance"] == pytest.approx([np.pi] * 3, rel=1e-3)


@pytest.mark.parametrize(("written", "mark"), [("cp1252", "UTF-8"), ("cp1252", "1251"), ("utf-8", "UTF-8")])
def test_the_encoding_comes_before_a_wrong_cpg(tmp_path, roads, written, mark):
    roads.drop(columns="commodities").to_file(tmp_path / "links.shp", encoding=written)
    folder_of(tmp_path, {"demands.csv": DEMANDS, "links.cpg": mark, "model.toml": 'encoding = "cp1252"'})
    assert ends(read_model(tmp_path))[0] == ("A", "Tromsø")


def test_a_zero_in_a_shapefile_with_no_blanks_is_asked_about(tmp_path, roads):
    roads = roads.drop(columns="commodities")
    roads.assign(capacity=[0, np.nan]).to_file(folder_of(tmp_path, {"demands.csv": DEMANDS}) / "links.shp")
    assert read_model(tmp_path).links["capacity"].tolist() == [0, np.inf]
    roads.assign(capacity=[5, 0]).to_file(tmp_path / "links.shp")
    with pytest.raises(InputError, match=r"feature 2, column capacity: .* shapefile_zeros"):
        read_model(tmp_path)
    for meaning, capacity in {"blank": np.inf, "zero": 0}.items():
        folder_of(tmp_path, {"model.toml": f'shapefile_zeros = "{meaning}"'})
        assert read_model(tmp_path).links["capacity"].tolist() == [5, capacity]


def test_nothing_is_fetched_whatever_proj_network_says(tmp_path):
    links = layer([({"from": "A", "to": "C"}, [[530_000, 180_000], [533_000, 184_000]])], "EPSG:27700")
    folder_of(tmp_path, {"links.geojson": links, "demands.csv": DEMANDS, "model.toml": 'distance_from_lines = "km"'})
    script = """if True:
        from tests.support import studies
        import etnam, os
        def solve(model, format):
            assert studies.etnam("solve", model, "--out", format, "--format", format).exit_code == 0
        solve(".", "gpkg")
        import geopandas
        geopandas.read_file("links.geojson").to_file("links.gpkg")
        os.remove("links.geojson")
        solve(".", "geojson")
        print(etnam.read_model(".").links["distance"][0])
    """
    with socket.create_server(("127.0.0.1", 0)) as server:
        settings = {"PROJ_NETWORK": "ON", "PROJ_NETWORK_ENDPOINT": f"http://127.0.0.1:{server.getsockname()[1]}"}
        settings |= {"PROJ_USER_WRITABLE_DIRECTORY": str(tmp_path / "proj"), "no_proxy": "127.0.0.1"}
        settings["PYTHONPATH"] = str(Path(__file__).parents[2])
        command = [sys.executable, "-c", script]
        done = subprocess.run(command, cwd=tmp_path, env=os.environ | settings, capture_output=True, timeout=120)
        assert not done.stderr and not select.select([server], [], [], 0)[0]
    assert float(done.stdout) == pytest.approx(5, rel=1e-3)


def test_a_gap_stops_the_command_only_if_it_could_change_the_answer(read):
    def links(toll, **more):
        return [({"toll": toll}, [A, B]), ({"toll": 1}, [[B[0] + 3, B[1]], C]), ({"toll": 5, **more}, [A, C])]

    assert "3 m from the line" in told(read(links(9), nodes_geojson=POINTS))
    for given in (links(1), links(9, capacity=4)):
        with pytest.raises(InputError, match="3 m from the line"):
            read(given, nodes_geojson=POINTS)
