"""Studies with recipes, minimums, a budget and profit, from the store to comparisons, layers and data sets."""

import json

import geopandas
import pyarrow.parquet as pq
import pytest
from pytest import approx

from tests.support.studies import BAKERY, column, dial, each, etnam, ovens, rows, run_here, write_study

pytestmark = pytest.mark.usefixtures("no_solving_processes")

PROFIT = 'objective = "max-profit"\n'
BOUGHT = dial("bought", "supplies.minimum", [0, 7], '{ commodity = "bread" }')


def solved(folder, text, settings="", **files):
    study = write_study(folder, text, **BAKERY | files)
    (folder / "model" / "model.toml").write_text(settings)
    run_here(study, folder / "store")
    return folder / "store"


def picked(found, *columns):
    return [tuple(round(row[name], 6) if type(row[name]) is float else row[name] for name in columns) for row in found]


def words(text):
    return [line.split() for line in text.splitlines()]


def compared(store, *runs):
    return json.loads(etnam("compare", store, *runs, "--json").stdout), etnam("compare", store, *runs).stdout


def test_profit_is_collected_and_compared(tmp_path):
    store = solved(tmp_path, PROFIT + ovens([2, 6]))
    figures = ("objective_value", "revenue", "cost", "unsold", "shortfall")
    assert picked(rows(store), *figures) == [(8, 36, 28, 8, 0), (24, 108, 84, 4, 0)]
    assert picked(rows(store, "plants"), "batches", "surplus") == [(2, 1), (6, 3)]
    printed = etnam("run", tmp_path / "study.toml", "--store", store).stdout
    assert ["6", "optimal", "24", "108", "84", "4"] in words(printed)
    found, text = compared(store, "ovens=2", "ovens=6")
    assert picked(found["plants"], "node", "recipe", "change") == [("Bakery", "bake", 4)]
    assert picked(found["surplus"], "commodity", "change") == [("crumbs", 2)]
    assert picked(found["routes"], "commodity", "ends_at") == [("flour", "plant"), ("bread", "demand")]
    assert "profit rises by 16" in text and "Mill > Bakery to a plant" in text
    assert ["revenue", "36", "108", "72"] in words(text) and ["Bakery", "bake", "2", "6", "4"] in words(text)


def test_the_loss_that_takes_the_most_profit_ranks_first(tmp_path):
    plants = "node,recipe,cost,capacity\nBakery,bake,3,2\nMill,bake,3,6\n"  # a loaf earns 4 and 5
    store = solved(tmp_path, PROFIT + each("closed", "plants.capacity"), plants=plants)
    factor, *levels = rows(store, "effects")
    assert [row["effect"] for row in levels] == approx([-30, -8])
    assert factor["run_id"] == levels[0]["run_id"] and "Mill" in factor["low_level"]


def test_a_minimum_binds_when_the_plan_does_no_more(tmp_path):
    store = solved(tmp_path, dial("bought", "supplies.minimum", [0, 2, 7], '{ commodity = "bread" }'))
    assert column(store, "cost") == approx([164, 164, 182])
    assert compared(store, "bought=0", "bought=2")[0]["limits"] == []
    found, text = compared(store, "bought=0", "bought=7")
    assert set(picked(found["limits"], "kind", "state")) == {("supply_minimum", "began"), ("plant", "ceased")}
    assert any(line[-6:] == ["0", "7", "-", "7", "6", "6"] for line in words(text)), text


@pytest.mark.parametrize("settings", ["budget = 200\n", "budget = 400\nperiods = 2\n"])
def test_show_and_a_saved_basis_give_what_solve_does(tmp_path, settings):
    store = solved(tmp_path, PROFIT + BOUGHT, settings)
    edit = 'change = "supplies.minimum", where = { commodity = "bread" }, set = 7'
    solve, reports = ("solve", tmp_path / "model", "--objective", "max-profit", "--edit", edit), ("--report", "all")
    shown = etnam("show", store, "bought=7", *reports)
    assert "solved again" not in shown.stderr and "bake" in shown.stdout
    printed = etnam(*solve, *reports).stdout
    assert shown.stdout[shown.stdout.index("4. Movement constraints") :] in printed and "Batches made" in printed
    assert etnam("basis", store, "bought=7", "--out", tmp_path / "b.basis").exit_code == 0
    row = json.loads(etnam(*solve, "--restart", tmp_path / "b.basis", "--json").stdout)
    assert row["objective_value"] == approx(-2 * (2 if "periods" in settings else 1))
    assert row["revenue"] == approx(rows(store)[1]["revenue"])


def test_a_stopped_run_goes_on(tmp_path):
    store = solved(tmp_path, ovens([2, 6]) + BOUGHT + "[run]\nmax_iterations = 1\n")
    assert "stopped" in column(store, "status")
    run_here(write_study(tmp_path, ovens([2, 6]) + BOUGHT, "model"), store)
    assert column(store, "cost") == approx([188, 188, 164, 182]) and any(column(store, "resumed_from"))


@pytest.mark.parametrize(("settings", "periods"), [("", 1), ("periods = 2\n", 2)])
def test_plants_are_a_layer(tmp_path, settings, periods):
    store = solved(tmp_path, ovens([20]), settings)
    assert etnam("collect", store, "--out", tmp_path / "out", "--format", "gpkg").exit_code == 0
    plants = geopandas.read_file(tmp_path / "out/plants.gpkg")
    found = zip(plants["batches"], plants["utilization"], plants["ovens"], plants.geometry.x, strict=True)
    assert list(found) == [approx((10, 0.5, 20, 1))] * periods


def test_a_data_set_explains_plants_and_recipes(tmp_path):
    store = solved(tmp_path, ovens([2, 6]))
    assert etnam("publish", store, "--to", tmp_path / "bi").exit_code == 0
    read = {name: pq.read_table(tmp_path / f"bi/{name}.parquet") for name in ("plants", "model_recipes", "columns")}
    assert read["plants"]["batches"].to_pylist() == approx([2, 6])
    assert read["model_recipes"]["commodity"].to_pylist() == ["flour", "bread", "crumbs"]
    assert all(read["columns"]["description"].to_pylist())


def test_a_case_may_add_a_plant_at_a_new_node(tmp_path):
    link = '{ append = "links", rows = [{ from = "Farm", to = "Shop", toll = 1, directed = true }] }'
    recipe = '{ append = "recipes", rows = [{ recipe = "grow", commodity = "bread", makes = 1 }] }'
    plant = '{ append = "plants", rows = [{ node = "Farm", recipe = "grow", cost = 2 }] }'
    store = solved(tmp_path, f"[factors.farm.cases]\nno = []\nyes = [{link}, {recipe}, {plant}]\n")
    assert column(store, "cost") == approx([164, 30])
