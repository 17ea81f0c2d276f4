import re

import geopandas
import pytest
import shapely

from tests.support.gis import folder_of, layer, ogrinfo
from tests.support.studies import bridge, dial, etnam, run_here, stored, write_study

pytestmark = pytest.mark.usefixtures("no_solving_processes")

ASH, BEND, BIRCH, COVE = [500_000, 0], [500_000, 4000], [503_000, 4000], [509_000, 1000]
# 30 barrels, or 15 tons, go from Ash to Cove: 10 tons by the bridge at 1 + 1, and 5 by rail at 5.
LINKS = [
    ({"id": "bridge", "from": "Ash", "to": "Birch", "toll": 1, "capacity": 10}, [ASH, BEND, BIRCH]),
    ({"id": "lane", "from": "Cove", "to": "Birch", "toll": 1}, [COVE, BIRCH]),
    ({"id": "line", "from": "Ash", "to": "Cove", "toll": 5, "capacity": 20}, None),
]
FILES = {
    "links.geojson": layer(LINKS, "EPSG:32633"),
    "demands.csv": "origin,destination,amount\nAsh,Cove,30\n",
    "commodities.csv": "commodity,units_per_ton\ndefault,2\n",
    "nodes.csv": "node,capacity\nBirch,40\n",
}
FORMATS = pytest.mark.parametrize("format", ["geojson", "gpkg"])


@pytest.fixture
def model(tmp_path):
    return folder_of(tmp_path / "model", FILES)


def read(path):
    frame = geopandas.read_file(path).to_crs(32633)
    points = [shapely.get_coordinates(shape).round(3).tolist() for shape in frame.geometry]
    return frame.drop(columns="geometry").astype(object).where(frame.notna(), None).assign(points=points)


@FORMATS
def test_solve_writes_links_nodes_and_routes(model, tmp_path, format):
    for _ in range(2):  # results may replace results
        result = etnam("solve", model, "--out", tmp_path / "out", "--format", format)
        assert result.exit_code == 0 and "warning" not in result.stderr
    links, nodes, routes = (read(tmp_path / f"out/{name}.{format}") for name in ("links", "nodes", "routes"))
    assert links[["link", "load", "utilization", "shadow_price", "points"]].values.tolist() == [
        ["bridge", 10, 1, -3, [ASH, BEND, BIRCH]],
        ["lane", 10, None, None, [COVE, BIRCH]],
        ["line", 5, 0.25, 0, [ASH, COVE]],
    ]
    assert nodes[["node", "sent", "received", "passed", "utilization", "points"]].values.tolist() == [
        ["Birch", 0, 0, 10, 0.25, [BIRCH]],
        ["Ash", 15, 0, 0, None, [ASH]],
        ["Cove", 0, 15, 0, None, [COVE]],
    ]
    assert sorted(routes[["flow", "points"]].values.tolist()) == [[10, [ASH, COVE]], [20, [ASH, BEND, BIRCH, COVE]]]


@pytest.mark.parametrize(("format", "code", "ash"), [("geojson", 4326, [15, 0]), ("gpkg", 32633, ASH)])
def test_gdal_opens_the_layers_in_the_right_crs(model, tmp_path, format, code, ash):
    etnam("solve", model, "--out", tmp_path / "out", "--format", format)
    shown = {name: ogrinfo(tmp_path / f"out/{name}.{format}") for name in ("links", "nodes", "routes", "runs")}
    for name, geometry in {"links": "Line String", "nodes": "Point", "routes": "Line String"}.items():
        assert f'ID["EPSG",{code}]]\n' in shown[name] and f"Geometry: {geometry}\n" in shown[name]
    second = re.findall(r"POINT \((\S+) (\S+)\)", shown["nodes"])[1]
    assert list(map(float, second)) == pytest.approx(ash) and "cost (Real) = 45\n" in shown["runs"]


@FORMATS
def test_collect_gives_each_run_its_own_network(model, tmp_path, format, monkeypatch):
    monkeypatch.setattr("runner.results.gis._BYTES_AT_ONCE", 1000)
    monkeypatch.setattr("runner.results.gis._ROUTES_AT_ONCE", 1)
    ferry = '[factors.fid.cases]\nnone = []\nferry = [{ append = "links", rows = [{ from = "Cove", to = "Ash" }] }]\n'
    text = ferry + dial("capacity", "links.capacity", [0, 10], '{ id = "bridge" }')
    run_here(write_study(tmp_path, text, model), tmp_path / "store")
    assert etnam("collect", tmp_path / "store", "--format", format).exit_code == 0
    links, routes = (read(tmp_path / f"store/results/{name}.{format}") for name in ("links", "routes"))
    assert links[links["link"] == "bridge"][["factor_fid", "factor_capacity", "load"]].values.tolist() == [
        ["none", 0, 0],
        ["none", 10, 10],
        ["ferry", 0, 0],
        ["ferry", 10, 0],
    ]
    assert links[links["link"] == "L4"]["points"].tolist() == [[COVE, ASH]] * 2
    drawn = {"Ash>Cove": [ASH, COVE], "Ash>Birch>Cove": [ASH, BEND, BIRCH, COVE]}
    assert len(routes) == 5 and routes["points"].tolist() == [drawn[path] for path in routes["path"]]


@FORMATS
def test_a_study_with_no_finished_run_has_empty_layers(model, tmp_path, format):
    stored(write_study(tmp_path, bridge([0, 10]), model), tmp_path / "store")
    assert etnam("collect", tmp_path / "store", "--out", tmp_path / "out", "--format", format).exit_code == 0
    assert geopandas.read_file(tmp_path / f"out/links.{format}").empty
    assert geopandas.read_file(tmp_path / f"out/runs.{format}")["status"].tolist() == ["pending"] * 2


def test_a_new_course_reaches_the_layers_with_no_run_solved_again(model, tmp_path):
    study, store = write_study(tmp_path, bridge([10]) + '[run]\ntables = ["links"]\n', model), tmp_path / "store"
    run_here(study, store)
    batches = sorted(store.glob("record/batches/**/*"))
    (model / "links.geojson").write_text(layer([(LINKS[0][0], [ASH, BIRCH]), *LINKS[1:]], "EPSG:32633"))
    etnam("run", study, "--store", store)
    result = etnam("collect", store, "--out", tmp_path / "out", "--format", "geojson")
    assert read(tmp_path / "out/links.geojson")["points"][0] == [ASH, BIRCH]
    assert batches and sorted(store.glob("record/batches/**/*")) == batches
    assert "routes.geojson: is not written, as the study keeps no routes table" in result.stderr


@FORMATS
def test_what_cannot_be_placed_is_said(tmp_path, format):
    files = {"links.csv": "from,to\nA,B\nB,C\n", "demands.csv": "origin,destination,amount\nA,C,1\n"}
    command = "solve", folder_of(tmp_path / "model", files), "--out", tmp_path / "out", "--format", format
    refused = etnam(*command)
    assert refused.exit_code == 2 and "has no coordinates" in refused.stderr
    (tmp_path / "model/nodes.csv").write_text("node,x,y\nA,1,2\nB,3,4\n")
    told = " ".join(etnam(*command).stderr.split())
    assert "has no CRS" in told and f"1 in links.{format}, 1 in nodes.{format}, 1 in routes.{format}" in told


@FORMATS
def test_a_user_s_own_layer_is_not_replaced(model, tmp_path, format):
    own = folder_of(tmp_path / "out", {}) / f"nodes.{format}"
    geopandas.GeoDataFrame({"node": ["A"]}, geometry=shapely.points([ASH]), crs=32633).to_file(own)
    before = own.read_bytes()
    assert etnam("solve", model, "--out", own.parent, "--format", format).exit_code == 2
    assert own.read_bytes() == before


@FORMATS
def test_a_line_across_180_degrees_is_not_drawn_round_the_globe(tmp_path, format):
    links = layer([({"from": "A", "to": "B", "toll": 1}, [[179, 10], [-178, 10]])])
    model = folder_of(tmp_path / "model", {"links.geojson": links, "demands.csv": "origin,destination,amount\nA,B,1\n"})
    etnam("solve", model, "--out", tmp_path / "out", "--format", format)
    for name in ("links", "routes"):
        assert geopandas.read_file(tmp_path / f"out/{name}.{format}").geometry[0].length == 3
