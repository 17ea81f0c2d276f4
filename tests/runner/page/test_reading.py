"""What a reader does with the page: clicks, searches and prints it, in Chromium and in Firefox."""

import json
import re

import pypdfium2
import pytest

import etnam_core
from runner.report.page.render import write_page
from tests.support.ledgers import dictated, numeric, optimal
from tests.support.pages import data_of, report_on, text_of, with_one_plan
from tests.support.studies import etnam, write_study

LONG = "The distribution centre beyond the old ring road at Zgierz"
SPURS = [f"spur {at}" for at in range(12)]
# The 10 tons of grain fill the bridge and Łódź. The 3 tons of oil may take only the line. No route passes the pier.
FILES = {
    "links": "id,from,to,toll,hours,capacity,commodities\nbridge,Ash,Łódź,1,9,10,grain\nlane,Łódź,Cove,1,9,,grain\n"
    f"line,Ash,Cove,5,1,40,\nslip,Cove,Pier,1,1,,\nfar,Cove,{LONG},1,1,,\n"
    + "".join(f"{name},Ash,Yard {name[5:]},1,1,,\n" for name in SPURS),
    "demands": "commodity,origin,destination,amount\ngrain,Ash,Cove,10\noil,Ash,Cove,3\n",
    "nodes": "node,capacity,latitude,longitude\nAsh,,51.2,19.1\nŁódź,10,51.76,19.46\nCove,50,52.3,19.1\n"
    f"Pier,0,52.3,19.6\n{LONG},,52.4,18.8\n" + "".join(f"Yard {at},,51.01,{18.6 + at / 10:.1f}\n" for at in range(12)),
}
STUDY = """
[factors]
objective = ["min-cost", "min-time"]
[factors.bridge.cases]
open = []
closed = [{ change = "links.capacity", where = { id = "bridge" }, set = 0 }]
[factors.toll]
change = "links.toll"
where = { id = "far" }
set = [1, 10]
"""
WINDOWS = [(1280, 800), (390, 700)]
# Scrolls until Łódź is near the foot of the window, with more of the map below it, and gives its place.
SPOT = """(() => {
    const box = () => document.querySelector("[data-limit=full]").getBoundingClientRect();
    scrollBy(0, box().bottom - innerHeight + 10);
    return [box().x + box().width / 2, box().y + box().height / 2];
})()"""
SEEN = """(() => {
    const picked = document.getElementById("map-picked"), { top, bottom } = picked.getBoundingClientRect();
    const node = document.querySelector("[data-limit=full]").getBoundingClientRect();
    return { text: picked.textContent, inOrder: [0, node.top, node.bottom, top, bottom, innerHeight] };
})()"""


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return report_on(tmp_path_factory.mktemp("reading"), STUDY, **FILES)


@pytest.fixture(scope="module")
def wide(tmp_path_factory):
    """25 runs of 14 factors, whose costs are 7,001 and up."""
    folder = tmp_path_factory.mktemp("wide")
    write_study(folder)
    factors = [numeric(f"a_long_factor_name_{at}", range(1000, 1025)) for at in range(14)]
    runs = [[at] * 14 for at in range(25)]
    ledger = dictated("zip", factors, runs, lambda at, *_: optimal(7001 + at) | {"cost": 7001.0 + at}, ["links"])
    write_page(with_one_plan(ledger, etnam_core.solve(etnam_core.read_model(folder / "model"))), folder / "page.html")
    return folder / "page.html"


def check_click(evaluate, click):
    click(*evaluate(SPOT))
    seen = evaluate(SEEN)
    assert seen["text"].startswith("Node Łódź. Handles 10 tons of 10, full. Its links:")
    assert seen["inOrder"] == sorted(seen["inOrder"])


def check_print(pdf):
    sheets = [" ".join(sheet.get_textpage().get_text_bounded().split()) for sheet in pypdfium2.PdfDocument(pdf)]
    with_runs = [sheet for sheet in sheets if re.search(r"optimal 7,0\d\d", sheet)]
    assert len(with_runs) > 1 and all("shortfall" in sheet and "run id" in sheet for sheet in with_runs)
    assert all(f"optimal {cost:,} {cost:,}" in " ".join(with_runs) for cost in range(7001, 7026))


def test_a_click_shows_its_figures_in_the_window_and_clear_of_what_was_clicked(visit, path):
    for width, height in WINDOWS:
        page = visit(path, viewport={"width": width, "height": height})
        check_click(page.evaluate, page.mouse.click)
    page.get_by_role("button", name="Close", exact=True).click()
    assert not page.is_visible("#map-picked")


def test_paper_repeats_the_headings_and_keeps_the_figures_of_a_wide_table(visit, wide):
    check_print(visit(wide).pdf())


def test_firefox_draws_clicks_and_prints_alike(firefox, path, wide):
    for width, height in WINDOWS:
        firefox.open(path, width, height)
        assert firefox.evaluate("document.querySelectorAll('#map [data-state]').length") == 17
        assert firefox.evaluate("document.documentElement.scrollWidth") <= width
        check_click(firefox.evaluate, firefox.click)
    firefox.open(wide, *WINDOWS[0])
    check_print(firefox.pdf())
    assert firefox.logged == []


def test_marks_stay_under_the_commodity_filter_and_the_map_follows_the_aim(visit, path):
    page = visit(path)
    marks = {"Łódź. Handles 10 tons of 10, full.", "Pier. Closed in this run."}
    for commodity in ("all", "oil"):
        page.get_by_label("Commodity").select_option(label=commodity)
        assert set(page.locator("#map [data-limit]").all_text_contents()) == marks
        assert page.locator("#map .full").count() == 1
        assert page.locator("#full-links button").all_text_contents() == ["bridge (Ash \N{EN DASH} Łódź)", "Łódź"]

    page.get_by_label("Search").fill("min-cost bridge = closed, toll = 10")
    page.locator("#runs-table tbody button").click()
    page.locator("#objectives [data-objective=min-time]").click()
    assert page.text_content("#run-named") == "This run: objective = min-time, bridge = closed, toll = 10."


def test_search_finds_long_names_accents_and_levels_and_opens_the_rest(visit, path):
    page = visit(path)
    matches = page.locator("#map-matches button")
    for typed, found in (("lodz", "node Łódź"), ("at zgierz", f"node {LONG}")):
        page.get_by_label("Find", exact=True).fill(typed)
        assert matches.all_text_contents() == [found]
    page.get_by_label("Find", exact=True).fill("spur")
    page.get_by_role("button", name="and 4 more").click()
    assert [text[5:].partition(" (")[0] for text in matches.all_text_contents()] == SPURS

    counts = {"bridge = closed": 4, "Bridge=clo": 4, "toll = 1": 4, "toll = 1 and bridge = open": 2, "toll = open": 0}
    for typed, count in counts.items():
        page.get_by_label("Search").fill(typed)
        assert page.locator("#runs-table tbody tr").count() == count, typed


def test_latitude_and_longitude_place_the_nodes_on_the_map_and_in_layers(path, tmp_path):
    assert data_of(path)["map"]["globe"]["assumed"] is False and "warning" not in text_of(path)
    done = etnam("solve", path.parent / "model", "--out", tmp_path, "--format", "geojson")
    assert done.exit_code == 0 and "CRS" not in done.output, done.output
    features = json.loads((tmp_path / "nodes.geojson").read_text(encoding="utf-8"))["features"]
    assert {one["properties"]["node"]: one["geometry"]["coordinates"] for one in features}["Łódź"] == [19.46, 51.76]


def test_a_supply_of_nothing_is_closed_and_an_unnamed_commodity_has_no_name(visit, tmp_path):
    supplies, demands = "node,amount\nAsh,12\nBirch,0\nCove,3\n", "destination,amount\nCove,15\n"
    write_study(tmp_path, supplies=supplies, demands=demands)
    etnam("solve", tmp_path / "model", "--html", tmp_path / "one.html")
    page = visit(tmp_path / "one.html")
    assert page.locator("#map [data-limit=closed]").all_text_contents() == ["Birch. On offer: 0."]
    assert "Use of supplies" in page.text_content("main") and "default" not in page.inner_text("main")
