"""Cost is money spent. Where a value also holds penalties, every surface tells the two apart.

15 tons go from A to B over one bridge, at 2 a ton. It takes 10, and a ton left behind pays 50. So the plan spends 20
and pays 250. With a bridge of 4 it spends 8 and pays 550, and with one of 15 it spends 30 and pays nothing.
"""

import json
from dataclasses import replace

import pytest

import etnam as api
from runner.investing.state import State
from runner.report.investment import sentences
from runner.results.investment import recommendation_of
from runner.store import open_store
from runner.store.record import load_study
from tests.support.pages import data_of, report, text_of
from tests.support.studies import bridge, each, etnam, write_study

pytestmark = pytest.mark.usefixtures("no_solving_processes")

FILES = {
    "links.csv": "id,from,to,toll,hours,capacity\nbridge,A,B,2,1,10\n",
    "demands.csv": "origin,destination,amount,shortfall_penalty\nA,B,15,50\n",
    "model.toml": 'currency = "$"\nweight_unit = "tons"\n',
}
WIDEN = '[invest.projects.widen]\nchange = "links.capacity"\nwhere = { id = "bridge" }\nadd = 5\ncost = 7\n'


def said(*arguments):
    done = etnam(*arguments)
    assert done.exit_code == 0, done.output
    return " ".join(done.stdout.split())


@pytest.fixture(scope="module")
def model(tmp_path_factory):
    folder = tmp_path_factory.mktemp("model")
    for name, text in FILES.items():
        (folder / name).write_text(text)
    return folder


@pytest.fixture(scope="module")
def sweep(model, tmp_path_factory):
    folder = tmp_path_factory.mktemp("sweep")
    study = write_study(folder, bridge("[10, 4]"), model)
    return folder, said("run", study, "--store", folder / "store", "--jobs", 1)


def test_the_summary_splits_the_objective(model):
    told = said("solve", model)
    assert "least cost plus penalties $270" in told and "Delivered 10 tons, cost $20," in told
    assert "Of the objective: money spent $20, penalties $250 for 5 tons undelivered" in told
    assert "one more gains" in told and "A-B 10 48" in told.replace(">", "-") and "save" not in told


@pytest.mark.parametrize(
    ("objective", "headline"),
    [
        ("mixed", "cost plus time and penalties $270"),
        ("min-time", "ton-hours plus penalties 260"),
        ("max-flow", "flow 10"),
    ],
)
def test_each_objective_names_its_penalties(model, objective, headline):
    assert f"st {headline} " in said("solve", model, "--objective", objective)


def test_an_edit_that_spends_less_and_delivers_less(model):
    told = said("solve", model, "--edit", 'change = "links.capacity", set = 4')
    assert "The least cost plus penalties rises by $288 (107%), from $270 to $558." in told
    assert "Money spent falls by $12 (60%), from $20 to $8." in told
    assert "What is undelivered rises by 6 tons (120%), from 5 tons to 11 tons." in told


def test_a_curve_gives_cost_and_shortfall_at_each_point(model):
    told = said("curve", model, "--change", "links.capacity", "--from", 4, "--to", 20)
    assert "(min-cost: cost plus penalties, in $)" in told
    assert told.endswith("cost shortfall 4 558 -48 8 11 15 30 0 30 0 20 30 - 30 0")
    # At a toll of 50, carrying ties with the penalty. From there on, nothing moves.
    told = said("curve", model, "--change", "links.toll", "--from", 1, "--to", 60)
    assert "cost shortfall 1 260 10 10 5 50 750 0 0 15 60 750 - 0 15" in told


def test_the_end_of_a_run_and_its_comparison(sweep):
    folder, told = sweep
    assert "objective_value cost shortfall 10 optimal 270 20 5 4 optimal 558 8 11" in told
    assert "the objective is cost plus penalties" in told and "bridge 288 -12 6 main effect" in told
    assert "Money spent falls by $12" in said("compare", folder / "store", "bridge=10", "bridge=4")


def test_the_page_and_its_map_use_the_same_names(sweep):
    page = report(sweep[0])
    text = text_of(page)
    assert "the cost plus penalties is $270. It spends $20 and leaves 5 tons undelivered." in text
    assert "adds $288 (107%). Money spent falls by $12, and what is undelivered rises by 6 tons." in text
    assert "in 2 of 2 optimal runs: up to 11 tons. Money spent ranges from $8 to $20." in text
    assert "gains up to $48 in cost plus penalties" in text and "save" not in text
    columns = {column["name"]: column for column in data_of(page)["table"]["columns"]}
    assert columns["cost plus penalties"]["cells"] == [270, 558] and columns["cost plus penalties"]["onMap"]
    assert columns["money spent"]["cells"] == [20, 8]


def test_a_lost_link_that_lowers_spending(model, tmp_path):
    study = write_study(tmp_path, each("lost", "links.capacity"), model)
    assert "cost change shortfall change outcome bridge 480 -20 10 worse" in said(
        "run", study, "--store", tmp_path / "store", "--jobs", 1
    )
    told = "raises cost plus penalties by $480 (178%). Money spent falls by $20, and what is undelivered rises by 10"
    assert told in text_of(report(tmp_path))


def test_a_project_that_avoids_penalties_saves_no_money(model, tmp_path):
    study, store = write_study(tmp_path, WIDEN, model), tmp_path / "store"
    told = said("invest", study, "--store", store, "--jobs", 1)
    for text in (told, text_of(report(tmp_path), "choice")):
        assert "That is $233 (86%) less than the $270 with nothing built." in text
        assert "Money spent rises by $17 (85%), from $20 to $37." in text
        assert "What is undelivered falls by 5 tons (100%), from 5 tons to 0 tons." in text
        assert "With it, $17 more is spent and 5 tons less is undelivered." in text and "saves" not in text
    found = json.loads(said("invest", study, "--store", store, "--jobs", 1, "--json"))
    assert [found[key] for key in ("spent", "shortfall", "spent_without", "shortfall_without")] == [37, 0, 20, 5]
    result = api.invest(study, store, jobs=1)
    assert result.spent == 37 and "Money spent rises by $17" in result._repr_html_()

    stored = load_study(open_store(str(store)))
    older = {key: value for key, value in stored.search["findings"].items() if not key.startswith("spending")}
    assert not any("spent" in one for one in sentences(recommendation_of(replace(stored, search={"findings": older}))))


def test_a_mean_over_scenarios(model, tmp_path):
    floods = '[factors.flood]\nchange = "links.capacity"\nscale = [1, 0.4]\n'
    told = said("invest", write_study(tmp_path, floods + WIDEN, model), "--store", tmp_path / "store", "--jobs", 1)
    assert "On average, money spent rises by $14 (100%), from $14 to $28." in told
    assert "On average, what is undelivered falls by 3.5 tons (43.8%), from 8 tons to 4.5 tons." in told


def test_a_search_stored_without_spending_is_read():
    state = State.from_fields({"cuts": [], "trials": [{"units": [0], "value": 270.0, "values": [270.0]}]})
    assert state.trial([0]).costs is None
