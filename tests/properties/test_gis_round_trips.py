"""A model that is written to GIS files, by etnam or by GDAL, comes back with the same digest, lines and CRS."""

import geopandas
import numpy as np
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st
from pyproj import CRS

from etnam_core import Model, read_model
from etnam_core.convert.tables import written_columns
from etnam_core.convert.target import write_model
from etnam_core.model import TABLES, as_text, digest, from_bytes, to_bytes
from tests.support.generate import FLAVOURS, random_model
from tests.support.gis import lines_of, ogrinfo
from tests.support.solving import to_model

OWN_CRS = "+proj=tmerc +lon_0=11.5 +k=0.9999 +x_0=200000 +ellps=GRS80 +units=m"
CORNERS = {"EPSG:4326": (10, 50, 1), "EPSG:32633": (5e5, 6e6, 1e5), OWN_CRS: (2e5, 5e6, 1e5), None: (-2e3, 900, 1e3)}


def drawn(seed, flavour, crs):
    """A random model with random lines, and its links and nodes as GeoDataFrames. A few links have no line."""
    model, random = to_model(random_model(seed, flavour)), np.random.default_rng(seed)
    *corner, size = CORNERS[crs]
    place = dict(zip(model.nodes["node"], corner + size * random.random((len(model.nodes), 2)), strict=True))
    lines = [
        [place[start], *(corner + size * random.random((random.integers(3), 2))), place[end]] if row % 5 < 4 else None
        for row, (start, end) in enumerate(zip(model.links["from"], model.links["to"], strict=True))
    ]
    tables = {table: written_columns(model, table) for table in TABLES}
    nodes = {name: cells for name, cells in tables["nodes"].items() if cells and name not in ("x", "y")}
    shapes = {
        "links": [line and shapely.LineString(line) for line in lines],
        "nodes": shapely.points([*place.values()]),
    }
    for table, columns in {"links": tables["links"], "nodes": nodes | {"node": list(place)}}.items():
        tables[table] = geopandas.GeoDataFrame(columns, geometry=shapes[table], crs=crs)
    model = Model.from_tables(**tables, objective=model.objective, capacity_unit=model.capacity_unit)
    assert lines_of(model) == [np.array(line or []).tolist() for line in lines]
    return model, tables


def check_same(back, model):
    assert (digest(back), lines_of(back)) == (digest(model), lines_of(model))
    assert back._crs == model._crs or CRS(back._crs).equals(model._crs)


@pytest.mark.filterwarnings("ignore::UserWarning:pyogrio", "ignore::UserWarning:geopandas", "ignore:Column names")
@pytest.mark.parametrize(("seed", "flavour"), list(enumerate(FLAVOURS)))
def test_gis_files_give_the_same_model(tmp_path, seed, flavour):
    model, tables = drawn(seed, flavour, list(CORNERS)[seed % len(CORNERS)])
    write_model(model, tmp_path)
    check_same(read_model(tmp_path), model)
    check_same(Model.from_tables(**model.to_tables()), model)
    check_same(from_bytes(to_bytes(model)), model)
    for name in ("links.geojson", "nodes.csv"):
        (tmp_path / name).unlink()
    for table in ("links", "nodes"):
        tables[table].to_file(tmp_path / f"{table}.gpkg")
    check_same(read_model(tmp_path), model)


_NAMES = st.sampled_from(["007", "#1", "=1", "'=1", "Total", "a\nb", "(km)", "1.0", "Nan", '"']) | st.text(
    st.characters(exclude_categories=["Cs"]), max_size=4
).map(as_text)


@settings(max_examples=25, deadline=None, derandomize=True, database=None)
@given(
    st.lists(_NAMES.filter(bool), min_size=2, max_size=2, unique=True), _NAMES, st.floats(0, 1e300), st.floats(-90, 90)
)
def test_any_name_and_number_comes_back_from_geojson(tmp_path_factory, nodes, label, toll, y):
    row = {"id": nodes[0], "from": nodes[0], "to": nodes[1], "toll": toll + 1, "capacity": toll, "my label": label}
    links = geopandas.GeoDataFrame([row], geometry=[shapely.LineString([[-0.0, y], [1, 2]])], crs=4326)
    model = Model.from_tables(links=links, demands=[{"origin": nodes[0], "destination": nodes[1], "amount": 1}])
    write_model(model, folder := tmp_path_factory.mktemp("names"))
    check_same(read_model(folder), model)


@pytest.mark.filterwarnings("ignore:Column names longer", "ignore:Normalized/laundered")
@pytest.mark.parametrize("ending", ["geojson", "shp"])
@pytest.mark.parametrize("crs", ["EPSG:4326", "EPSG:32633"])
def test_files_that_gdal_writes_give_the_same_model(tmp_path, ending, crs):
    """GDAL writes these formats' numbers as text of limited length, so the numbers here are short."""
    model, tables = drawn(3, "plain", crs)
    for table in ("links", "nodes"):
        tables[table] = tables[table].round(4).set_geometry(tables[table].geometry.transform(lambda xy: xy.round(4)))
    model = Model.from_tables(**tables, objective=model.objective, capacity_unit=model.capacity_unit)
    write_model(model, tmp_path)
    for name in ("links.geojson", "nodes.csv"):
        (tmp_path / name).unlink()
    for table in ("links", "nodes"):
        tables[table].to_file(tmp_path / f"{table}.{ending}")
    check_same(read_model(tmp_path), model)


@pytest.mark.parametrize(
    ("crs", "shown"), [("EPSG:4326", 'ID["EPSG",4326]]\n'), ("EPSG:32633", 'ID["EPSG",32633]]\n'), (OWN_CRS, ",11.5,")]
)
def test_gdal_opens_a_saved_model_in_its_crs(tmp_path, crs, shown):
    model = drawn(0, "plain", crs)[0]
    write_model(model, tmp_path)
    about = ogrinfo("-so", tmp_path / "links.geojson")
    assert shown in about and f"Feature Count: {len(model.links)}\n" in about
