"""Links made from coordinates. On the equator a degree is 6378.137 x pi / 180 km."""

import math
import tracemalloc

import numpy as np
import openpyxl
import pandas as pd
import pytest
from pyproj import Geod

from etnam import InputError, Model, read_model
from etnam_core.input.gis.degrees import placed
from etnam_core.model import digest

DEGREE = 6378.137 * math.pi / 180
NODES = "node,group,latitude,longitude\nW,depot,0,0\nE,depot,0,4\na,shop,0,1\nb,shop,0,2\nc,shop,0,7\n"
FILES = {
    "nodes.csv": NODES,
    "lanes.csv": "from,to,rate\ndepot,shop,2\n",
    "supplies.csv": "node\nW\nE\n",
    "demands.csv": "destination,amount\na,1\n",
    "model.toml": 'distance_unit = "km"\n',
}


@pytest.fixture
def read(tmp_path):
    def read(**changed):
        given = {f"{name}.{'toml' if name == 'model' else 'csv'}": text for name, text in changed.items()}
        for name, text in (FILES | given).items():
            (tmp_path / name).write_text(text)
        return read_model(tmp_path)

    return read


def degrees(model, unit=DEGREE):
    return dict(zip(model.links["id"], (model.links["distance"] / unit).round(6), strict=True))


def test_a_row_links_each_node_of_one_group_to_each_of_another(read):
    model = read(lanes="from,to,rate,circuity,capacity\ndepot,shop,2,1.5,9\n")
    assert degrees(model) == {"W to a": 1.5, "W to b": 3, "W to c": 10.5, "E to a": 4.5, "E to b": 3, "E to c": 4.5}
    given = {name: set(model.links[name]) for name in ("rate", "capacity", "directed", "lane")}
    assert given == {"rate": {2}, "capacity": {9}, "directed": {True}, "lane": {"depot to shop"}}
    assert (list(model.nodes["x"]), model._crs, model.warnings) == ([0, 4, 1, 2, 7], "EPSG:4326", ())


@pytest.mark.parametrize(
    ("lanes", "links"),
    [
        ("from,to,nearest\ndepot,shop,1", ["W to a", "W to b", "E to c"]),  # b is as near to both
        ("from,to,max_distance,circuity\ndepot,shop,400,2", ["W to a"]),
        ("from,to,min_distance,nearest\ndepot,shop,250,1", ["E to a", "E to c"]),
        ("from,to\ndepot,depot\nW,a", ["W to E", "E to W", "W to a"]),
        ("from,to,directed\ndepot,depot,false\nW,a,", ["W to E", "W to a"]),
        ("from,to,mode,commodities\nW,a,rail,\nW,a,,default", ["W to a by rail", "W to a for default"]),
    ],
)
def test_which_links_are_made(read, lanes, links):
    assert list(read(lanes=lanes).links["id"]) == links


def test_a_distance_on_the_edge_of_two_bands_is_in_the_lower(read):
    edge = read().links["distance"][1]
    model = read(lanes=f"from,to,min_distance,max_distance,rate\nW,shop,,{edge},1\nW,shop,{edge},,2")
    assert list(model.links["rate"]) == [1, 1, 2]


def test_lanes_join_the_links_in_miles_and_can_be_edited(read):
    model = read(links="from,to,distance\nW,E,5\n", model='distance_unit = "miles"\ndirected = false')
    assert list(model.links["id"][:2]) == ["L1", "W to a"]
    assert model.links["distance"][1] == pytest.approx(DEGREE / 1.609344)
    assert list(model.links["directed"][:2]) == [False, True]
    edited = model.edit({"change": "links.rate", "where": {"lane": "depot to shop"}, "scale": 2})
    assert list(edited.links["rate"]) == [0, *[4] * 6]


def test_frames_a_template_and_a_copy_give_the_same_model(read, tmp_path):
    model = read()
    frames = {path.stem: pd.read_csv(path) for path in tmp_path.glob("*.csv")}
    assert digest(Model.from_tables(**frames, distance_unit="km")) == digest(model)

    path = tmp_path / "book.xlsx"
    Model.from_tables([{"from": "W", "to": "a"}], [{"origin": "W", "destination": "a", "amount": 1}]).save(path)
    book = openpyxl.load_workbook(path)
    for name in ("links", *frames):
        book[name].delete_rows(2, 9)
        header = [cell.value for cell in book[name][1]]
        for row in frames[name].to_dict("records") if name in frames else ():
            book[name].append([row.get(column) for column in header])
    next(row for row in book["model"] if row[0].value == "distance_unit")[1].value = "km"
    book.save(path)
    assert digest(read_model(path)) == digest(model)

    for copy in (path, tmp_path):  # the folder's lanes must not stay beside the links that they made
        model.save(copy, force=True)
        assert digest(read_model(copy)) == digest(model)


def test_without_lanes_degrees_stay_labels(read):
    model = read(links="from,to\nW,a\nE,a\n", model='labels = ["lanes.csv"]\ndirected = true')
    assert len(model.links) == 2
    assert np.isnan(model.nodes["x"]).all()
    assert model.nodes["longitude"][1] == "4"
    assert "longitude" not in str(model.warnings)
    assert placed(model).nodes["x"].tolist() == [0, 4, 1, 2, 7] and placed(model)._crs == "EPSG:4326"


@pytest.mark.parametrize("row", ["d,shop,151,-33", "d,shop,4N,3"])
def test_without_lanes_what_are_no_degrees_place_nothing_and_get_a_warning(read, row):
    model = read(links="from,to\nW,a\nE,a\n", nodes=f"{NODES}{row}\n", model='labels = ["lanes.csv"]\ndirected = true')
    assert placed(model) is model and "latitude" in str(model.warnings)


@pytest.mark.parametrize(
    ("files", "message"),
    [
        ({"nodes": NODES + "d,shop,151,-33\n"}, "row 7, column latitude: 151 is not .* swapped"),
        ({"nodes": NODES + "d,shop,4,\n"}, "row 7, column longitude: is blank, but a lane starts or ends at 'd'"),
        ({"nodes": NODES + "d,shop,4N,3\n"}, "row 7, column latitude: '4N' is not a number"),
        ({"nodes": "node,latitude\nW,3\n"}, "has 'latitude', but no longitude"),
        ({"nodes": "node,group\nW,depot\nE,depot\na,shop\n"}, "has no coordinates"),
        ({"nodes": NODES.replace("latitude,longitude", "y,x")}, "where on earth"),
        ({"nodes": NODES + "shop,,1,1\n"}, "column to: 'shop' is both a node and a group"),
        ({"nodes": NODES + "N,Depots,1,1\n"}, "row 7, column group: no lane names the group 'Depots'; write 'depot'"),
        ({"nodes": NODES + "c,shop,1,1\n"}, "node 'c' is repeated"),
        ({"lanes": "from,to\ndepots,shop\n"}, "no node or group 'depots' in nodes; did you mean 'depot'"),
        ({"lanes": "from,to,max_distance\ndepot,shop,50\n"}, "row 2: makes no link, as the shortest would be 111.3 km"),
        ({"lanes": "from,to,min_distance\ndepot,shop,900\n"}, "none is longer than 900 km"),
        ({"lanes": "from,to\nW,W\n"}, "from a node to itself"),
        ({"lanes": "from,to\ndepot,shop\nE,b\n"}, "row 3: makes a link from 'E' to 'b', as does row 2"),
        ({"lanes": "from,to,circuity\ndepot,shop,0.2\n"}, "write 1.2"),
        ({"lanes": "from,to,nearest\ndepot,shop,1.5\n"}, "whole number"),
        ({"lanes": "from,to,distance\nW,a,5\n"}, "belong in links"),
        ({"lanes": "from,to,rate\nW,a,5\nE,a,\n"}, "row 3, column rate: is blank, though other lanes"),
        ({"lanes": "from,to,rate,closest\ndepot,shop,1,1\n"}, "did you mean 'nearest'"),
        ({"lanes": "from,to,max_distance (miles)\ndepot,shop,500\n"}, "does not agree with distance_unit"),
        ({"lanes": "from,to\n"}, "lanes.csv: has no rows"),
        ({"model": ""}, "there is no distance_unit"),
    ],
)
def test_a_mistake_is_named_once(read, files, message):
    with pytest.raises(InputError, match=message) as raised:
        read(**files)
    assert len([problem for problem in raised.value.problems if problem.place]) == 1


def scattered(count, **lane):
    random = np.random.default_rng(1)
    nodes = {"node": [f"n{number}" for number in range(count)], "group": ["site"] * count}
    nodes |= {"latitude": random.uniform(-89, 89, count), "longitude": random.uniform(-180, 180, count)}
    demands = [{"origin": "n0", "destination": "n1", "amount": 1}]
    lanes = [{"from": "site", "to": "site", **lane}]
    return Model.from_tables(demands=demands, nodes=nodes, lanes=lanes, distance_unit="km")


@pytest.mark.parametrize(("above", "up_to", "nearest"), [(0, 1e9, 3), (4000, 9000, 7), (15000, 1e9, 2), (0, 2500, 999)])
def test_the_links_are_those_that_measuring_every_pair_gives(above, up_to, nearest):
    model = scattered(150, min_distance=above, max_distance=up_to, nearest=nearest)
    x, y, expected = model.nodes["x"], model.nodes["y"], set()
    for end in range(150):
        km = Geod(ellps="WGS84").inv(x, y, np.full(150, x[end]), np.full(150, y[end]))[2] / 1000
        within = [start for start in np.argsort(km) if above < km[start] <= up_to]
        expected |= {f"n{start} to n{end}" for start in within[:nearest]}
    assert set(model.links["id"]) == expected


def test_thousands_of_sites_take_little_memory_and_too_many_links_are_refused():
    scattered(3)  # so that imports do not count
    tracemalloc.start()
    try:
        assert len(scattered(6000, nearest=2).links) == 12_000
        with pytest.raises(InputError, match="more than the limit of 10,000,000"):
            scattered(6000)
        assert tracemalloc.get_traced_memory()[1] < 6000**2
    finally:
        tracemalloc.stop()
