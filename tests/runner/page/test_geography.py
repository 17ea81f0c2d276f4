"""Where the map puts nodes, lines and an outline."""

import json
import math
from dataclasses import replace

import numpy as np
import pytest
from pyproj import Geod, Transformer

import etnam
from etnam_core.errors import InputError
from etnam_core.model import Geometry, Lines
from runner.report.page.packing import STEPS, as_json, as_steps, thinned_to_fit
from tests.support import studies
from tests.support.pages import data_of, text_of

# Three corners of a square of about 11 km at 60 degrees north, where a degree of longitude is half as long.
CORNERS = [[10.1, 60.0], [10.3, 60.0], [10.3, 60.1]]
RING = [*CORNERS, [10.1, 60.1], CORNERS[0]]
HOLE = [[10.2, 60.02], [10.25, 60.02], [10.25, 60.04], [10.2, 60.02]]


def in_utm(points):
    return np.column_stack(Transformer.from_crs(4326, 32632, always_xy=True).transform(*np.array(points).T))


def model_at(places, crs=None, line=()):
    """A to B to C. `line` is that of the first link."""
    x, y = np.array(places).T.tolist()
    model = etnam.Model.from_tables(
        links={"from": ["A", "B"], "to": ["B", "C"], "toll": [1, 1]},
        demands=[{"origin": "A", "destination": "C", "amount": 1}],
        nodes={"node": ["A", "B", "C"], "x": x, "y": y},
    )
    lines = Lines.of(np.array(line, float).reshape(-1, 2), np.array([len(line), 0]))
    return replace(model, _geometry=Geometry.of(crs, lines, model.links.columns)) if crs else model


def map_of(model, folder, **options):
    etnam.report(etnam.solve(model), folder / "page.html", **options)
    found = data_of(folder / "page.html")["map"]
    return found | {"places": np.column_stack([found["x"], found["y"]])}


def points_of(steps):
    return np.reshape(steps, (-1, 2)).cumsum(axis=0) / STEPS


def geojson(folder, *geometries):
    features = [{"type": "Feature", "properties": {"name": "</script>"}, "geometry": one} for one in geometries]
    (path := folder / "outline.geojson").write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    return path


def polygon(*rings):
    return {"type": "Polygon", "coordinates": rings}


@pytest.mark.parametrize(
    ("places", "crs", "shape"),
    [
        (CORNERS, "EPSG:4326", [1, 1]),
        (CORNERS, None, [1, 1]),
        ([[179.9, 60], [-179.9, 60], [-179.9, 60.1]], "EPSG:4326", [1, 1]),
        (CORNERS, "EPSG:32632", [1, 0.5]),
        ([[10, 60], [30, 60], [30, 70]], None, [1, 0.5]),
        ([[0.3, 0.1], [80.3, 0.1], [80.3, 40.1]], None, [1, 0.5]),
    ],
)
def test_degrees_are_projected_and_other_coordinates_are_not(tmp_path, places, crs, shape):
    found = map_of(model_at(places, crs), tmp_path)
    assert found["places"] == pytest.approx(np.array([[0, 0], [shape[0], 0], shape]), abs=0.003)
    assert ("taken for longitude" in text_of(tmp_path / "page.html")) == (crs is None and shape == [1, 1])


def test_a_link_follows_its_line_over_the_outline_and_the_scale_bar_is_true(tmp_path, visit):
    line = [CORNERS[0], [10.15, 60.0], [10.2, 60.0], [10.2, 59.95], CORNERS[1]]
    found = map_of(model_at(CORNERS, "EPSG:4326", line), tmp_path, outline=geojson(tmp_path, polygon(RING, HOLE)))
    assert list(found["bends"]) == ["0"]
    assert points_of(found["bends"]["0"]) == pytest.approx(np.array([[0.5, 0], [0.5, -0.5]]), abs=0.003)

    page = visit(tmp_path / "page.html")
    bent, straight = (page.locator("#map [data-state]", has_text=name).locator(".load") for name in ("L1", "L2"))
    length = straight.evaluate("path => path.getTotalLength()")
    assert bent.evaluate("path => path.getTotalLength()") / length == pytest.approx(1 + math.sqrt(0.5), rel=0.01)
    assert page.locator("#map > g > :first-child").get_attribute("class") == "outline area"
    assert page.locator("#map .outline").evaluate("path => path.getBBox().height") == pytest.approx(length, abs=1)
    km_a_pixel = (
        float(page.inner_text("#map-scale").removesuffix(" km")) / page.locator("#map-scale").bounding_box()["width"]
    )
    assert length * km_a_pixel == pytest.approx(Geod(ellps="WGS84").inv(*CORNERS[1], *CORNERS[2])[2] / 1000, rel=0.01)


@pytest.mark.parametrize("model_in_utm", [False, True])
@pytest.mark.parametrize("ending", ["geojson", "gpkg", "shp"])
def test_an_outline_in_any_crs_lies_under_the_nodes(tmp_path, ending, model_in_utm):
    far = [[-120, -40], [-110, -40], [-110, -30], [-120, -40]]
    path = geojson(tmp_path, {"type": "MultiPolygon", "coordinates": [[RING, HOLE], [far]]})
    if ending != "geojson":
        import geopandas

        geopandas.read_file(path).to_crs(3857).to_file(path := tmp_path / f"outline.{ending}")
    model = model_at(in_utm(CORNERS), "EPSG:32632") if model_in_utm else model_at(CORNERS)
    found = map_of(model, tmp_path, outline=path)
    ((ring, hole),) = found["outline"]["areas"]
    assert (len(ring), len(hole)) == (8, 6)
    for place in found["places"]:
        assert np.abs(points_of(ring) - place).max(axis=1).min() < 1e-4


def test_an_outline_is_cut_to_what_is_near_also_in_a_models_own_coordinates(tmp_path):
    land = polygon([[-9000, 50], [9000, 50], [9000, 9000], [-9000, 9000], [-9000, 50]])
    river, well = (
        {"type": "LineString", "coordinates": [[0, 0, 7], [9000, 0, 7]]},
        {"type": "Point", "coordinates": [1, 1]},
    )
    path = geojson(tmp_path, land, None, {"type": "GeometryCollection", "geometries": [river, well]})
    outline = map_of(model_at([[0, 0], [100, 0], [100, 100]]), tmp_path, outline=path)["outline"]
    assert sorted(points_of(outline["areas"][0][0]).tolist()) == [[-1.5, 0.5], [-1.5, 2.5], [2.5, 0.5], [2.5, 2.5]]
    assert points_of(outline["lines"][0]).tolist() == [[0, 0], [2.5, 0]]
    assert "The outline's points are not drawn" in text_of(tmp_path / "page.html")


def test_an_outline_on_both_sides_of_the_date_line_stays_together(tmp_path):
    sides = [{"type": "LineString", "coordinates": [[x * 179.9, 60], [x * 180, 60]]} for x in (1, -1)]
    model = model_at([[179.9, 60], [-179.9, 60], [-179.9, 60.05]], "EPSG:4326")
    lines = map_of(model, tmp_path, outline=geojson(tmp_path, *sides))["outline"]["lines"]
    assert [points_of(line)[:, 0].tolist() for line in lines] == [[0, 0.5], [1, 0.5]]


@pytest.mark.parametrize(
    ("geometry", "told"),
    [
        (polygon([[x - 100, y] for x, y in RING]), r"nowhere near the network: it has x from -89.9 to -89.7 and y"),
        ({"type": "Point", "coordinates": CORNERS[0]}, "no area or line to draw, only points"),
        ({"type": "Polygon", "coordinates": RING}, "feature 1: its geometry is damaged"),
        (polygon([[None, 60], *RING]), "feature 1: its geometry is damaged"),
        ("Polygon", "feature 1: its geometry is damaged"),
    ],
)
def test_an_outline_that_cannot_be_drawn_is_refused(tmp_path, geometry, told):
    with pytest.raises(InputError, match=told):
        map_of(model_at(CORNERS), tmp_path, outline=geojson(tmp_path, geometry))
    assert not (tmp_path / "page.html").exists()


def test_the_commands_take_an_outline_and_refuse_a_bad_one_before_solving(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "outline.geojson").write_text(json.dumps(polygon(RING)))
    studies.write_study(tmp_path)
    for words, told in [
        ("--html one.html --outline outline.geojson", "give at least half the nodes their x and y"),
        ("--html one.html --outline nowhere.geojson", "no such file"),
        ("--html one.html --outline study.toml", "must be a .geojson"),
        ("--outline outline.geojson", "--outline needs --html"),
    ]:
        done = studies.etnam("solve", "model", "--out", "tables", *words.split())
        assert done.exit_code == 2 and told in done.stderr and not (tmp_path / "tables").exists()
    study = studies.write_study(tmp_path, nodes="node,x,y\nAsh,10.1,60\nBirch,10.3,60\nCove,10.3,60.1\n")
    studies.run_here(study, tmp_path / "store")
    for words in ("solve model --html one.html", "report store --out all.html"):
        assert studies.etnam(*words.split(), "--outline", "outline.geojson").exit_code == 0
        assert len(data_of(tmp_path / words.split()[-1])["map"]["outline"]["areas"]) == 1


@pytest.mark.parametrize(("room", "error"), [(1_000_000, 5e-5), (1000, 3e-3)])
def test_a_line_of_many_points_is_thinned_to_fit_and_keeps_its_shape(room, error):
    angle = np.linspace(0, 2 * np.pi, 100_000)
    circle = Lines.of(np.column_stack([np.cos(angle), np.sin(angle)]) / 2, np.array([len(angle)]))
    steps = thinned_to_fit(circle, lambda thin: as_steps(thin[0]), room)
    points = points_of(steps)
    assert len(as_json(steps)) <= room and len(points) < 1000 and points[[0, -1]].tolist() == [[0.5, 0], [0.5, 0]]
    assert np.hypot(*((points[1:] + points[:-1]) / 2).T) == pytest.approx(0.5, abs=error)
