"""Model.from_tables, to_tables and save."""

import datetime
import subprocess
import sys
from decimal import Decimal

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import etnam
from etnam_core import InputError, Model, read_model, solve
from etnam_core.model import TABLES, as_text, digest
from etnam_core.public_model import public
from tests.support.building import build_model
from tests.support.cases import DATA
from tests.support.files import column, errors_of, warnings_of, write_folder
from tests.support.generate import FLAVOURS, as_typed, random_model
from tests.support.solving import to_model

LINKS = {"from": ["A", "A"], "to": ["B", "B"], "toll": [1.5, 4.25], "capacity": [1200, None]}
DEMANDS = [{"origin": "A", "destination": "B", "amount": 1500}]
KINDS = {
    "arrow": lambda table: table,
    "pandas": pa.Table.to_pandas,
    "pandas with NA": lambda table: table.to_pandas(types_mapper=pd.ArrowDtype),
    "pandas of objects": lambda table: table.to_pandas().astype(object),
    "polars": pl.from_arrow,
    "rows": pa.Table.to_pylist,
    "columns": pa.Table.to_pydict,
}


def through(model, kind):
    tables = {name: KINDS[kind](table) for name, table in public(model).to_tables().items()}
    carries = kind == "arrow" or "pandas" in kind
    stated = {} if carries else {"objective": model.objective, "capacity_unit": model.capacity_unit}
    return Model.from_tables(**tables, **stated)


def with_links(**columns):
    return Model.from_tables(LINKS | columns, DEMANDS)


@pytest.mark.parametrize("kind", KINDS)
def test_every_kind_of_table_gives_the_same_digest(kind):
    models = [to_model(as_typed(random_model(seed, flavour))) for flavour in FLAVOURS for seed in range(2)]
    models += [read_model(DATA / path) for path in ("decks/substitution.deck", "sourcing/co2-cap", "theater/small")]
    for model in models:
        assert digest(through(model, kind)) == digest(model)


_AWKWARD = ["007", "7", "1E5", "NA", "None", "TRUE", "=1", "'=1", "#7", "# a b c", "1,200", "from", "Total", "Note: x"]
_NAMES = st.sampled_from(_AWKWARD) | st.text(st.characters(exclude_categories=["Cs", "Cc"]), max_size=5).map(as_text)
_NUMBERS = st.floats(0, 1e300) | st.sampled_from([0.1 + 0.2, 1.2, 1200, 1e-320])


@settings(max_examples=40, deadline=None, derandomize=True, database=None)
@given(st.lists(_NAMES.filter(bool), min_size=3, max_size=3, unique=True), _NAMES, _NUMBERS, st.sampled_from([*KINDS]))
def test_any_name_and_number_comes_back_as_it_was(names, label, number, kind):
    links = {"id": names[1:], "from": names[:2], "to": names[1:], "mode": names[:2], "toll": [number, 1]}
    demands = {"commodity": names[1:], "origin": names[:2], "destination": names[1:], "amount": [number, 1]}
    nodes = {"node": names, "x": [-number, None, None]}
    listed = {"modes": {"mode": names[:2]}, "commodities": {"commodity": names[1:]}}
    model = build_model({**listed, "links": links | {"my label": [label, "x"]}, "demands": demands, "nodes": nodes})
    assert digest(through(model, kind)) == digest(model)


@pytest.mark.parametrize("read", [pd.read_csv, pl.read_csv, pl.scan_csv])
@pytest.mark.parametrize("name", ["a-row-each-way", "heading-cap"])
def test_a_frame_stops_where_its_file_does(name, read):
    folder = DATA / "inputs" / name
    framed = errors_of(Model.from_tables, **{path.stem: read(path) for path in folder.glob("*.csv")})
    assert framed[0].partition(": ")[2][:50] == errors_of(read_model, folder)[0].partition(": ")[2][:50]


@pytest.mark.parametrize("read", [pd.read_csv, pl.read_csv, pl.scan_csv])
@pytest.mark.parametrize("name", ["unit-in-heading", "demand-matrix"])
def test_a_frame_gives_the_model_and_the_warnings_of_its_file(name, read):
    folder = DATA / "inputs" / name
    filed, framed = read_model(folder), Model.from_tables(**{path.stem: read(path) for path in folder.glob("*.csv")})
    assert digest(framed) == digest(filed)
    assert [one.message[-40:] for one in framed.warnings if "labels" not in one.message] == [
        one.message[-40:] for one in filed.warnings if "labels" not in one.message
    ]
    assert len(framed.warnings) == len(filed.warnings)


def test_all_errors_come_at_once_with_their_places(tmp_path):
    links, demands = "from,to,toll\nA,B,-1\nB,,dear\n", "origin,destination,amount\nA,Bb,1\n"
    folder = write_folder(tmp_path, links=links, demands=demands)
    framed = errors_of(Model.from_tables, pd.read_csv(folder / "links.csv"), pd.read_csv(folder / "demands.csv"))
    assert [one.partition(": ")[2] for one in framed] == [
        one.partition(": ")[2] for one in errors_of(read_model, folder)
    ]
    assert "links, row 2, column toll: 'dear' is not a number" in framed


def test_cells_of_any_type_mean_what_they_say():
    assert solve(with_links()).objective_value == 3075
    for toll in (np.float32([0.1, 2]), [np.float32(0.1), np.int8(2)], [Decimal("0.1"), "2"], pl.Series([0.1, 2])):
        assert column(with_links(toll=toll), "links.toll") == [0.1, 2]
    for blank in (pd.NA, pd.NaT, np.nan, np.inf, "unlimited"):
        assert column(with_links(capacity=pd.Series([5, blank], dtype=object)), "links.capacity") == [5, np.inf]
    for hours in (pd.to_timedelta(["90min", "26h"]), [datetime.timedelta(hours=1.5), "26:00"]):
        assert column(with_links(hours=hours), "links.hours") == [1.5, 26]
    for ids in (pd.Series([2**60 + 1, None], dtype="Int64"), [2**60 + 1, None], pd.Categorical([str(2**60 + 1), None])):
        assert column(with_links(id=ids), "links.id") == [str(2**60 + 1), "L2"]
    assert column(with_links(commodities=pa.array([["default"], None])), "links.commodities") == ["default", ""]
    for ids in ([b"1", b"2"], pl.Series([1, 2], dtype=pl.Int128)):
        assert column(with_links(id=ids), "links.id") == ["1", "2"]
    assert column(with_links(osmid=[[1, 2], 3]), "links.osmid") == ["[1, 2]", "3"]


def test_a_named_index_is_a_column_and_empty_rows_are_left_out():
    links = pd.DataFrame(LINKS, index=pd.Index(["cheap", "dear"], name="id"))
    demands = pd.DataFrame(DEMANDS * 2).groupby(["origin", "destination"]).sum()
    model = Model.from_tables(links, demands)
    assert (column(model, "links.id"), column(model, "demands.amount")) == (["cheap", "dear"], [3000])
    shuffled = Model.from_tables(pd.DataFrame(LINKS).reindex([1, 7, 0]), DEMANDS)
    assert (column(shuffled, "links.toll"), shuffled.warnings) == ([4.25, 1.5], ())
    assert "an index or a column has no name" in warnings_of(Model.from_tables(links.rename_axis(None), DEMANDS))


@pytest.mark.parametrize("nodes", [["A", "B"], [1, 2], range(2)])
def test_a_matrix_has_its_origins_in_the_index(nodes):
    model = Model.from_tables([{"from": nodes[0], "to": nodes[1]}], pd.DataFrame([[0, 5], [7, 0]], nodes, nodes))
    assert (column(model, "demands.origin"), column(model, "demands.amount")) == (list(map(str, nodes)), [5, 7])
    assert model.warnings == ()


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ({"links": "links.csv"}, "links: is a path or text"),
        ({"links": None}, "links: has no rows"),
        ({"links": pd.DataFrame(LINKS)[:0]}, "links: has no rows"),
        ({"links": pd.Series([1])}, "links: is of type Series"),
        ({"links": pl.Series([1])}, "links: is of type Series"),
        ({"links": [("A", "B")]}, "links, row 1: must be a dict, not tuple"),
        ({"links": {"from": "A", "to": "B"}}, "links, column from: is not a list of values"),
        ({"links": LINKS | {"toll": [1]}}, "differ in length"),
        ({"links": LINKS | {"toll": pd.Series([1, 2]), "hours": pd.Series([1, 2], [1, 0])}}, "different indexes"),
        ({"links": LINKS | {"Toll": [1, 2]}}, "2 columns are called 'toll'"),
        ({"links": LINKS | {"toll": [1, [2]]}}, "links, row 2, column toll: holds a list"),
        ({"links": LINKS | {"toll": [1, True]}}, "links, row 2, column toll: 'True' is not a number"),
        ({"links": LINKS | {"toll": [1, 10**400]}}, "too large a number"),
        ({"links": LINKS | {"toll": pd.to_datetime(["2020-01-01"] * 2)}}, "is not a number"),
        ({"links": LINKS | {"commodities": [[], None]}}, "links, row 1, column commodities: is an empty list"),
        ({"links": LINKS | {"id": ["a", "\udc80"]}}, "links, row 2, column id: '\\udc80' is not Unicode text"),
        ({"links": LINKS | {"toll": np.array(1)}}, "links, column toll: is not a list of values"),
        ({"node": []}, "there is no table or setting 'node'; did you mean 'nodes'?"),
        ({"objective": "cheap"}, "objective"),
    ],
)
def test_a_mistake_is_named(given, words):
    assert words in "\n".join(errors_of(Model.from_tables, **({"links": LINKS, "demands": DEMANDS} | given)))


def test_the_settings_go_with_the_tables_unless_the_call_has_its_own():
    stated = {"title": "Port", "objective": "max-flow", "currency": "EUR"}
    model = Model.from_tables(LINKS | {"capacity": [1, 2], "owner": ["x", "y"]}, DEMANDS, labels=["owner"], **stated)
    for kind in ("arrow", "pandas"):
        back = through(model, kind)
        assert ({name: getattr(back, name) for name in stated}, back.warnings) == (stated, ())
    mixed = model.to_tables() | {"demands": with_links().to_tables()["demands"]}
    assert "give objective=" in errors_of(Model.from_tables, **mixed)[0]
    assert Model.from_tables(**mixed, objective="min-cost").objective == "min-cost"


def test_a_label_with_the_name_of_a_later_column_stays_a_label():
    model = Model.from_tables(LINKS | {"vehicle_toll": ["high", "low"]}, DEMANDS, labels="links.vehicle_toll")
    assert digest(through(model, "arrow")) == digest(model)


def test_the_tables_have_every_column_and_share_nothing_with_the_model():
    tolls = np.array([1.0, 2.0])
    model = with_links(toll=tolls)
    tolls[0] = 9
    links = model.to_tables()["links"]
    assert links.column_names == list(TABLES["links"])
    assert (links["toll"].to_pylist(), links["capacity"].to_pylist()) == ([1, 2], [1200, None])


@pytest.mark.parametrize("name", ["folder", "port.xlsx"])
def test_save_replaces_a_model_only_by_force(name, tmp_path):
    model, other, path = with_links(), with_links(toll=[3, 4]), tmp_path / name
    model.save(str(path))
    assert "add force=True" in errors_of(other.save, path)[0]
    assert digest(read_model(path)) == digest(model)
    other.save(path, force=True)
    assert digest(read_model(path)) == digest(other)


def test_save_warns_of_what_a_format_loses(tmp_path):
    with pytest.warns(UserWarning) as caught:
        with_links(id=["cheap", "dear"], toll=[1, 1], capacity=[5, 6]).save(tmp_path / "port.deck")
    assert any("link ids" in str(one.message) for one in caught)


def test_pandas_and_polars_are_not_needed():
    code = (
        "import sys\n"
        "class Absent:\n"
        "    def find_spec(name, *_):\n"
        "        if name in ('pandas', 'polars', 'geopandas', 'IPython'): raise ModuleNotFoundError(name)\n"
        "sys.meta_path.insert(0, Absent)\n"
        "from etnam_core import Model\n"
        f"print(Model.from_tables(**Model.from_tables({LINKS}, {DEMANDS}).to_tables()))"
    )
    assert (
        "2 links" in subprocess.run([sys.executable, "-c", code], stdout=subprocess.PIPE, text=True, check=True).stdout
    )


def test_the_sums_of_a_groupby_are_a_table():
    orders = pd.DataFrame({"origin": "A", "destination": "B", "amount": [1000, 500]})
    model = Model.from_tables(LINKS, orders.groupby(["origin", "destination"])["amount"].sum())
    assert digest(model) == digest(Model.from_tables(LINKS, DEMANDS))


@pytest.mark.parametrize("kind", [pd.Series, pd.Index, pd.array, pl.Series, pa.array, np.array])
def test_an_edit_picks_rows_by_a_frames_column_but_sets_one_value(kind):
    model = Model.from_tables(LINKS | {"id": ["low", "high"]}, DEMANDS)
    assert column(model.edit(change="links.toll", where={"id": kind(["high"])}, set=9), "links.toll") == [1.5, 9]
    with pytest.raises(InputError, match="set takes one value"):
        model.edit(change="links.mode", set=kind(["road", "rail"]))


def test_slips_in_a_call_are_named():
    model = Model.from_tables(LINKS, DEMANDS)
    solution = solve(model)
    with pytest.raises(TypeError, match=r"from read_model or Model\.from_tables, not a str"):
        solve("farm.xlsx")
    with pytest.raises(TypeError, match="a solution's basis, not a Solution"):
        solve(model, solution)
    with pytest.raises(KeyError, match="route"):
        solution.tables["route"]


def test_a_table_or_a_model_in_the_wrong_place_is_told_where_it_goes():
    links = pd.DataFrame({"from": ["A"], "to": ["B"]})
    with pytest.raises(TypeError, match=r"not a DataFrame; Model\.from_tables"):
        etnam.check(links)
    with pytest.raises(TypeError, match=r"a path or a dict.*not a Model"):
        etnam.run_study(Model.from_tables(links, [{"origin": "A", "destination": "B", "amount": 1}]))
