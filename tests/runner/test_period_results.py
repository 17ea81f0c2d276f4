"""Studies of models with periods, from the store to comparisons, layers and data sets."""

import json
import shutil

import duckdb
import geopandas
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from pytest import approx

from etnam_core import Basis
from runner.execution.block import execute_block
from runner.execution.solving import StudySolver
from runner.results.dataset import publishing
from runner.store.record import Checkpoints
from tests.support.cases import DATA
from tests.support.studies import (
    RAINS,
    column,
    dial,
    etnam,
    rows,
    run_here,
    solve_here,
    stored,
    write_rains,
    write_study,
)

pytestmark = pytest.mark.usefixtures("no_solving_processes")

# 100 tons are ready in period 2 and due in 5. The sea takes two periods and 30 tons, so 60 arrive in time. At a late
# cost of 3 another 30 arrive in period 6, and at 20 they fly.
VOYAGE = {
    "links": "id,from,to,toll,transit,capacity,directed\nsea,Port,Camp,1,2,30,true\nair,Port,Camp,9,0,500,true\n",
    "demands": "origin,destination,amount,ready,due,late_cost\nPort,Camp,100,2,5,3\n",
}
NO_FLIGHTS = (
    'objective = "earliest-finish"\n[[edits]]\nchange = "links.capacity"\nwhere = { id = "air" }\nset = 0\n'
    + dial("sea", "links.capacity", [40, 50, 100, 10], '{ id = "sea" }')
)


def write_voyage(folder, text):
    (folder / "model").mkdir()
    for name, content in VOYAGE.items():
        (folder / "model" / f"{name}.csv").write_text(content)
    (folder / "model" / "model.toml").write_text("periods = 6\n")
    (folder / "study.toml").write_text(f"model = 'model'\n{text}")
    return folder / "study.toml"


def picked(found, *columns):
    return [tuple(round(row[name], 6) if type(row[name]) is float else row[name] for name in columns) for row in found]


def words(text):
    return [line.split() for line in text.splitlines()]


@pytest.fixture
def store(tmp_path):
    return tmp_path / "store"


@pytest.fixture
def rains(tmp_path, store):
    run_here(write_rains(tmp_path), store)
    return store


@pytest.mark.parametrize("format", ["parquet", "csv"])
def test_collect_has_the_stock_of_each_period(rains, tmp_path, format):
    assert column(rains, "cost") == approx([1920, 2060])
    assert etnam("collect", rains, "--out", tmp_path / "out", "--format", format).exit_code == 0
    stocks, periods, runs = (f"'{tmp_path}/out/{name}.{format}'" for name in ("stocks", "periods", "runs"))
    joined = f"{stocks} join {periods} using (run_id, period) join {runs} using (run_id)"
    found = duckdb.sql(f"select period, round(held, 6) from {joined} where rain = 'wet' order by position").fetchall()
    assert found == [("Jan", 20), ("Feb", 80), ("Mar", 40), ("Apr", 0)]


def test_a_study_that_lists_its_tables_keeps_the_periods_too(tmp_path, store):
    run_here(write_rains(tmp_path, RAINS + '[run]\ntables = ["links"]\n'), store)
    assert {file.stem for file in (store / "results").glob("*.parquet")} == {"runs", "effects", "links", "periods"}
    shown = etnam("show", store, "rain=wet")
    assert "solved again" in shown.stderr and "2,060" in shown.stdout
    compared = etnam("compare", store, "rain=dry", "rain=wet")
    assert "did not keep routes, mode_flows, demands, supplies, stocks, constraints;" in compared.stderr
    assert ["road", "default", "Mar", "and", "Apr", "40", "0", "-40"] in words(compared.stdout)


def test_show_prints_what_solve_does(rains, tmp_path):
    edit = 'change = "links.capacity", set = 0, during = "Mar..Apr"'
    reports = ("--report", "routes,constraints,costs,supplies,nodes")
    shown = etnam("show", rains, "rain=wet", *reports)
    assert not shown.stderr and "Feb" in shown.stdout
    solved = etnam("solve", tmp_path / "model", "--edit", edit, *reports)
    assert shown.stdout[shown.stdout.index("4. Movement constraints") :] in solved.stdout


def test_compare_matches_rows_by_period(rains):
    found = json.loads(etnam("compare", rains, "rain=dry", "rain=wet", "--json").stdout)
    assert found["periods"] == ["Jan", "Feb", "Mar", "Apr"]
    assert picked(found["links"], "period", "change") == [("Feb", 60), ("Mar", -40), ("Apr", -40), ("Jan", 20)]
    assert picked(found["stocks"], "period", "after") == [("Feb", 80), ("Mar", 40), ("Jan", 20)]
    assert found["demands"] == found["late"] == []
    began = {("link", "Mar", "began"), ("link", "Apr", "began"), ("supply", "Feb", "began")}
    assert set(picked(found["limits"], "kind", "period", "state")) == began

    text = words(etnam("compare", rains, "rain=dry", "rain=wet").stdout)
    assert ["road", "default", "Mar", "and", "Apr", "40", "0", "-40"] in text
    assert [line[2] for line in text if line[:2] == ["link", "road"]] == ["Apr"]
    assert words("Link road began to bind in Mar and Apr.")[0] in text
    assert ["default", "Mar", "and", "Apr", "Mar", "and", "Apr", "40", "Port", ">", "Camp"] in text


def test_the_finish_and_lateness_are_outcomes(tmp_path, store):
    study = write_voyage(tmp_path, dial("fine", "demands.late_cost", [3, 20]))
    run_here(study, store)
    assert picked(rows(store), "objective_value", "finish", "finish_position", "late") == [
        (270, "6", 6, 30),
        (420, "5", 5, 0),
    ]
    assert picked(rows(store, "effects"), "effect", "finish_effect", "late_effect") == [(150, 1, 30)]
    assert ["3", "optimal", "270", "6", "30"] in words(etnam("run", study, "--store", store).stdout)
    text = etnam("compare", store, "fine=3", "fine=20").stdout
    assert "The finish is in period 5, and was in period 6." in text and ["late", "30", "0", "-30"] in words(text)
    assert ["default", "Port", "Camp", "30", "0", "-30"] in words(text.partition("Delivered late")[2])


def test_closures_with_the_same_finish_are_ranked_by_cost(tmp_path, store):
    # All flies in period 2 at 9, or at 12 if the dear flight is the only one left.
    text = 'objective = "earliest-finish"\n[factors.closed]\neach = true\nchange = "links.capacity"\nset = 0\n'
    study = write_voyage(tmp_path, text)
    (tmp_path / "model/links.csv").write_text(VOYAGE["links"] + "jet,Port,Camp,12,0,500,true\n")
    run_here(study, store)
    assert column(store, "objective_value") == [2] * 4
    factor, first, *_ = rows(store, "effects")
    assert first["level"] == "air" and factor["run_id"] == first["run_id"]


def test_the_search_for_the_finish_goes_on_from_its_checkpoints(tmp_path, store):
    # A tie-break has no checkpoints, so it could never end between two of these stops.
    settings = "[run]\ncheckpoint_seconds = 1e-9\ntie_break = false\n"
    opened, study = stored(write_voyage(tmp_path, NO_FLIGHTS + settings), store)

    def saved():
        return set(opened.keys("record/checkpoints/"))

    stops = 0
    for block in range(-(-len(study.run_ids) // study.block_size)):
        while True:
            before, is_stopped = saved(), []

            def stop(before=before, is_stopped=is_stopped):
                is_stopped += saved() - before
                return bool(is_stopped)

            if execute_block(StudySolver(opened, study.id), block, stop) == "done":
                break
            stops += 1
            assert stops < 200, "it makes no progress"
    assert stops and solve_here(opened, study) == []
    assert picked(rows(store), "status", "objective_value", "cost") == [
        ("optimal", 6, 100),
        ("optimal", 5, 100),
        ("optimal", 4, 100),
        ("infeasible", None, 30),
    ]
    assert any(column(store, "resumed_from")) and not any(map(Checkpoints(opened).latest, study.run_ids))


def test_runs_that_a_limit_stopped_are_taken_further(tmp_path, store):
    run_here(write_voyage(tmp_path, NO_FLIGHTS + "[run]\nmax_iterations = 1\n"), store)
    assert "stopped" in column(store, "status")
    assert etnam("resume", store, "--max-iterations", 500).exit_code == 0
    assert column(store, "objective_value") == column(store, "finish_position") == [6, 5, 4, None]


def test_a_stored_basis_has_the_models_own_names_and_restarts_a_solve(rains, tmp_path):
    file = tmp_path / "wet.basis"
    assert etnam("basis", rains, "rain=wet", "--out", file).exit_code == 0
    assert file.read_bytes().startswith(b"ETNAM BASIS\n3\n")
    names = {name for listed in Basis.load(file)._names.values() for name in listed}
    assert names <= {"road", "Port", "Camp", "default", "1", "default:Port"}
    for periods, cost in (('["Jan", "Feb", "Mar", "Apr"]', 1920), (2, 960), (6, 2880)):
        (tmp_path / "model/model.toml").write_text(f"periods = {periods}\n")
        solved = etnam("solve", tmp_path / "model", "--restart", file, "--json")
        assert json.loads(solved.stdout)["cost"] == approx(cost)


@pytest.mark.parametrize("format", ["geojson", "gpkg"])
def test_layers_have_totals_and_each_period(rains, tmp_path, format):
    assert not etnam("collect", rains, "--out", tmp_path / "out", "--format", format).exit_code

    def wet(name, *columns):
        frame = geopandas.read_file(tmp_path / f"out/{name}.{format}").query("rain == 'wet'")
        assert not frame.geometry.isna().any()
        return picked(frame.astype(object).where(frame.notna(), None).to_dict("records"), *columns)

    totals = wet("links", "link", "capacity", "load", "utilization", "peak_utilization", "periods_full")
    assert totals == [("road", 400, 160, 0.4, 0.5, 0)]
    # A ton in March saves two months of holding, since it replaces one of January's, and a ton in April three.
    assert wet("links", "shadow_price") == [(-5,)]
    assert wet("links_by_period", "period", "period_number", "load", "price_above") == [
        ("Jan", 1, 60, 0),
        ("Feb", 2, 100, 0),
        ("Mar", 3, 0, -2),
        ("Apr", 4, 0, -3),
    ]
    assert wet("nodes", "node", "sent", "received", "capacity") == [("Port", 160, 0, 600), ("Camp", 0, 160, None)]
    by_period = wet("nodes_by_period", "node", "period", "received", "load")
    assert by_period[2:4] == [("Port", "Feb", 0, 100), ("Camp", "Feb", 100, None)]
    assert wet("stocks", "node", "period_number", "held")[:2] == [("Camp", 1, 20), ("Camp", 2, 80)]
    assert sum(flow for (flow,) in wet("routes", "flow")) == approx(160)


def test_layers_of_a_study_with_no_finished_run_have_their_columns(tmp_path, store):
    stored(write_rains(tmp_path), store)
    assert not etnam("collect", store, "--out", tmp_path / "out", "--format", "gpkg").exit_code
    assert "peak_utilization" in geopandas.read_file(tmp_path / "out/links.gpkg")


def test_a_published_factor_or_label_stays_apart_from_a_later_column(rains, tmp_path, monkeypatch):
    study = write_study(tmp_path / "old", dial("fine", "links.toll", [7]), links="from,to,toll,make\nAsh,Cove,1,tar\n")
    run_here(study, tmp_path / "earlier")
    write_tables, taken = publishing._write_tables, {"fine": "late", "make": "transit"}

    def as_before_those_columns(*arguments):
        files = write_tables(*arguments)
        for name, later in (("runs", "late"), ("model_links", "transit")):
            table = pq.read_table(files[name]).drop_columns(later)
            pq.write_table(table.rename_columns([taken.get(one, one) for one in table.column_names]), files[name])
        levels = pq.read_table(files["levels"])
        pq.write_table(levels.set_column(2, "factor", [["late"]]), files["levels"])
        listed = pq.read_table(files["columns"]).to_pylist()
        listed = [row | {"column": taken.get(row["column"], row["column"])} for row in listed]
        pq.write_table(pa.Table.from_pylist(listed), files["columns"])
        return files

    with monkeypatch.context() as patch:
        patch.setattr(publishing, "_write_tables", as_before_those_columns)
        publishing.publish_studies(tmp_path / "earlier", tmp_path / "bi")
    publishing.publish_studies(rains, tmp_path / "bi")
    links = pq.read_table(tmp_path / "bi/model_links.parquet").to_pylist()
    assert picked(links, "label_transit", "transit") == [("tar", None), (None, 0)]
    runs = pq.read_table(tmp_path / "bi/runs.parquet").to_pylist()
    assert picked(runs, "late", "run_late") == [(7, None), (None, 0), (None, 0)]


def test_a_released_data_set_takes_a_study_with_periods(rains, tmp_path):
    to = shutil.copytree(DATA / "released/0.2.0/data-set", tmp_path / "bi")
    old = pq.read_table(to / "links.parquet")
    assert etnam("publish", rains, "--to", to).exit_code == 0
    links = pq.read_table(to / "links.parquet")
    assert links.select(old.column_names)[: len(old)] == old
    assert links["period"].to_pylist() == [None] * len(old) + ["Jan", "Feb", "Mar", "Apr"] * 2
    assert pq.read_table(to / "studies.parquet")["periods"].to_pylist()[-2:] == [None, 4]
    assert pq.read_table(to / "model_stocks.parquet")["holding_cost"].to_pylist() == [1]
    meanings = {
        (row["table"], row["column"]): row["description"] for row in pq.read_table(to / "columns.parquet").to_pylist()
    }
    assert all(meanings.values()) and meanings["stocks", "period"].endswith("it joins to periods.")
