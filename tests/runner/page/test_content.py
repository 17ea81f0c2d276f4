"""What the page says, on a model small enough to work out by hand."""

import re

import numpy as np
import pytest

from runner.execution.block import execute_block
from runner.execution.solving import StudySolver
from runner.store.record.leases import Lease
from tests.support.cases import DATA, ROOT
from tests.support.pages import data_of, report, report_on, text_of
from tests.support.studies import bridge, column, etnam, run_here, stored, tons, write_study

# As in tests.support.studies, with distances, and a truck for every ten ton-miles by road.
FILES = {
    "links": "id,from,to,mode,toll,capacity,hours,distance\n"
    "bridge,Ash,Birch,road,1,10,2,10\nlane,Birch,Cove,road,1,,2,20\nline,Ash,Cove,rail,5,20,1,10\n",
    "resources": "resource,inventory\ntruck,60\n",
    "productivities": "commodity,mode,resource,productivity\ndefault,road,truck,0.1\n",
}


@pytest.fixture(scope="module")
def page(tmp_path_factory):
    """Costs: 45 and 70 with the bridge at 10, 60 and 85 at 5. Forty tons never fit."""
    return report_on(tmp_path_factory.mktemp("study"), bridge([10, 5]) + tons([15, 20, 40]), **FILES)


@pytest.mark.parametrize(
    ("section", "words"),
    [
        ("findings", "Cost depends most on tons. Going from 15 to 20 adds 25 money units (48%) on average."),
        (
            "findings",
            "2 of 6 runs cannot deliver everything. The worst is 15 tons short. No run succeeds with tons = 40.",
        ),
        ("findings", "Cost ranges from 45 to 85 money units over the 4 optimal runs."),
        ("findings", "It binds in 4 of 4 optimal runs, where one more ton saves up to 3 money units"),
        ("tornadoes", "left out: 2 infeasible"),
        ("tornadoes", "tons from 15 +25 at 20 ✕ infeasible at 40 bridge from 10 +15 at 5"),
        ("tornadoes", "Change in shortfall (tons not delivered)"),
        ("responses", "Cost (money units)"),
        ("critical", "Birch 30"),
        ("limits", "4 of 4 5 to 10 tons 3 a ton"),
        ("bottlenecks", "Cove 2 of 2 1 a ton"),
        ("short", "Cove with bridge = 5, tons = 40 15 38% Map Ash → Cove with tons = 40 10 25%"),
        ("modes", "road 86% 300 rail 14% 50"),
        ("fleets", "truck 50% 30 60"),
        ("network", "the layout is computed"),
    ],
)
def test_the_page_gives_the_right_figures(page, section, words):
    assert words in text_of(page, section)


def test_infeasible_runs_are_marked_at_their_levels(page):
    plots = re.findall(r'<figure class="response">.*?</figure>', page.read_text(), flags=re.DOTALL)
    assert [plot.count('class="cross"') for plot in plots] == [1, 2]


def test_losses_lead_and_under_max_flow_a_fall_is_the_harm(tmp_path):
    closed = '[factors.closed]\neach = true\nchange = "links.capacity"\nset = 0\n'
    text = text_of(report_on(tmp_path, '[factors]\nobjective = ["min-cost", "max-flow"]\n' + closed), "findings")
    assert "1 link cannot be lost without cargo left behind: line." in text and "adds 5 tons of shortfall" in text
    assert "Losing it raises cost by 30 money units (67%)" in text
    assert re.search(r"The most critical link is line \(.*?\)\. Losing it lowers flow by 20 tons \(67%\)", text)


def test_a_report_on_a_running_study_reads_new_runs_and_writes_nothing(tmp_path):
    store, study = stored(write_study(tmp_path, bridge([10, 5, 0]) + tons([15, 20])), tmp_path / "store")
    for block in range(4):
        execute_block(StudySolver(store, study.id), block)

    def files():
        return {path: path.stat().st_mtime_ns for path in (tmp_path / "store").rglob("*")}

    assert Lease.take(store, "combine") is not None
    before = files()
    text = text_of(report(tmp_path))
    assert files() == before
    assert "There is no answer for 2 of its 6 runs" in text and "left out: 2 pending" in text
    assert "from 45 to 85" in text


def test_a_damaged_batch_is_named_and_left_out_of_the_averages(tmp_path):
    run_here(write_study(tmp_path, bridge([10, 5]), **FILES), tmp_path / "store")
    max((tmp_path / "store/record/batches").rglob("*.zip")).write_bytes(b"cut")
    path = report(tmp_path)
    assert "The stored tables of 1 run are damaged" in text_of(path)
    assert "road 86% 300 rail 14% 50" in text_of(path, "modes")


def test_runs_of_an_earlier_study_in_the_same_batch_do_not_count(tmp_path):
    run_here(write_study(tmp_path, bridge(list(range(64))), **FILES), tmp_path / "store")
    path = report_on(tmp_path, bridge([10, 5]), **FILES)
    assert "road 86% 300 rail 14% 50" in text_of(path, "modes") and "2 of 2 5 to 10 tons" in text_of(path, "limits")
    assert [plan["load"] for plan in data_of(path)["map"]["plans"]] == [[10, 10, 5], [5, 5, 10]]


def test_a_study_that_kept_only_runs_says_what_is_missing(tmp_path):
    text = text_of(report_on(tmp_path, bridge([10, 5]) + "[run]\ntables = []\n"))
    assert "Cost depends on bridge" in text and "did not keep their tables: flows on the map" in text
    assert "Limits that bind" not in text


@pytest.mark.parametrize(
    ("options", "status", "words"),
    [
        ((), 0, "The least cost is 45 money units."),
        (("--objective", "min-time"), 0, "The least travel time is 15 ton-hours."),
        (("--objective", "mixed"), 0, "The least cost with time is 45 money units."),
        (("--objective", "max-flow"), 0, "The largest flow is 30 tons."),
        (("--max-iterations", "0"), 4, "The solve was stopped"),
    ],
)
def test_solve_writes_a_page(tmp_path, options, status, words):
    write_study(tmp_path, **FILES)
    assert etnam("solve", tmp_path / "model", "--html", tmp_path / "new/page.html", *options).exit_code == status
    assert words in text_of(tmp_path / "new/page.html", "findings")


def test_the_page_of_an_infeasible_solve_names_the_cause(tmp_path):
    write_study(tmp_path, demands="origin,destination,amount\nAsh,Cove,40\n")
    assert etnam("solve", tmp_path / "model", "--html", tmp_path / "page.html").exit_code == 3
    text = text_of(tmp_path / "page.html", "findings")
    assert "the nearest plan is 10 tons short" in text and "caused by link bridge" in text


def test_with_vehicles_the_width_is_the_flow_and_so_is_kept_at_every_change_of_mode(tmp_path):
    etnam("solve", ROOT / "studies/sample/sample.deck", "--html", tmp_path / "page.html")
    network = data_of(tmp_path / "page.html")["map"]
    leaving = np.isin(network["from"], [network["nodes"].index(name) for name in ("50S", "60S")])
    assert np.array(network["plans"][0]["flow"])[leaving].sum() == pytest.approx(22555, abs=2)


@pytest.mark.parametrize(
    "model", ["names-are-text", "no-path", "parallel-links", "tiny-costs", "random-03", "random-08"]
)
def test_odd_models_give_a_page_with_no_hole_in_it(tmp_path, model):
    etnam("solve", DATA / "small" / model, "--html", tmp_path / "page.html")
    assert not re.search(r"\b(nan|None|inf)\b(?!:)", text_of(tmp_path / "page.html"))


def test_the_page_is_named_after_the_study_and_opens_on_the_run_asked_for(tmp_path, monkeypatch):
    run_here(write_study(tmp_path, "name = '../a b'\n" + bridge([10, 5, 0])), tmp_path / "store")
    monkeypatch.chdir(tmp_path)
    assert etnam("report", "store", "--run", column(tmp_path / "store", "run_id")[1][:8]).exit_code == 0
    assert data_of(tmp_path / "a-b.html")["map"]["plans"][0]["run"] == 1


@pytest.mark.parametrize(
    ("words", "told"),
    [
        ("report nowhere", "no study is stored here"),
        ("report store --run xyz", "no run ids begin with 'xyz'"),
        ("report store --out model", "is a folder"),
        ("report store --out study.toml", "so it is kept"),
        ("solve model --html model/links.csv", "so it is kept"),
        ("solve model --html study.toml/page.html", "is a file, not a folder"),
    ],
)
def test_bad_input_is_refused(tmp_path, monkeypatch, words, told):
    stored(write_study(tmp_path), tmp_path / "store")
    monkeypatch.chdir(tmp_path)
    done = etnam(*words.split())
    assert done.exit_code == 2 and told in done.stderr


def test_routes_over_parallel_links_name_them(tmp_path):
    links = "id,from,to,toll,capacity\nbridge,Ash,Cove,1,1\nferry,Ash,Cove,2,\n"
    text = text_of(report_on(tmp_path, "", links=links, demands="origin,destination,amount\nAsh,Cove,3\n"), "routes")
    assert "Ash > Cove via bridge" in text and "Ash > Cove via ferry" in text


def test_a_path_keeps_the_signs_in_its_names(tmp_path):
    links, demands = "from,to,toll\na>b,Cove,1\n", "origin,destination,amount\na>b,Cove,1\n"
    assert " a>b>Cove " in text_of(report_on(tmp_path, "", links=links, demands=demands), "routes")
