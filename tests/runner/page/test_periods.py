"""The page of a model with periods."""

import pytest

import etnam_core
from runner.report.page import of_solution, write_page
from tests.support.pages import data_of, report, text_of
from tests.support.studies import dial, run_here, write_study

# The camp eats 40 a month, and the road is closed in the last two. So it takes 70 and then its limit of 90, and the
# camp holds 30, 80 and 40. That costs 160 x 12 + 150 = 2,070. One more ton on the road saves 1 in February, 2 in March
# and 3 in April, as it replaces one that is held from January.
RAINS = {
    "links": "id,from,to,toll,capacity,directed\nroad,Port,Camp,2,90,true\n",
    "supplies": "node,amount,price\nPort,100,10\n",
    "demands": "destination,amount\nCamp,40\n",
    "stocks": "node,holding_cost\nCamp,1\n",
    "schedule": "change,name,period,set\nlinks.capacity,road,Mar..Apr,0\n",
}
MONTHS = 'period = "month"\nperiods = ["Jan", "Feb", "Mar", "Apr"]\n'
# Two ships of 1,000 tons are away for six days at a time. They leave on days 1, 7 and 13, and land three days later.
SHIPS = {
    "links": "id,from,to,mode,distance,transit,toll,directed\nsea,Port,Camp,sea,900,3,1,true\n",
    "demands": "origin,destination,amount,due\nPort,Camp,5000,12\n",
    "resources": "resource,inventory\nship,2\n",
    "productivities": "commodity,mode,resource,productivity\ndefault,sea,ship,6.666666666666667e-06\n",
}
DAYS = 'objective = "earliest-finish"\nperiod = "day"\nperiods = 20\n'


def written(folder, settings, files, factors=""):
    path = write_study(folder, factors, **files)
    (folder / "model" / "model.toml").write_text(settings)
    return path


def solved(folder, settings, files):
    written(folder, settings, files)
    solution = etnam_core.solve(etnam_core.read_model(folder / "model"))
    row = solution.tables["runs"].to_pylist()[0] | {"run_id": "only"}
    write_page(of_solution(solution, "plan", row), folder / "page.html")
    return folder / "page.html"


def studied(folder, *parts):
    run_here(written(folder, *parts), folder / "store")
    return report(folder)


@pytest.fixture(scope="module")
def rains(tmp_path_factory):
    return solved(tmp_path_factory.mktemp("rains"), MONTHS, RAINS)


@pytest.fixture(scope="module")
def appetites(tmp_path_factory):
    return studied(tmp_path_factory.mktemp("appetites"), MONTHS, RAINS, dial("eaten", "demands.amount", [40, 30, 50]))


def test_totals_are_for_the_horizon_and_a_limit_is_named_once_with_its_span(rains):
    found = text_of(rains, "findings")
    assert "The least cost is 2,070 money units over the 4 months." in found
    assert "link road (Port → Camp), in Feb to Apr. One more ton in every month saves up to 6 money units." in found
    assert text_of(rains, "limits").count("road") == 1 and "3 of 4 90 tons 6 a ton" in text_of(rains, "limits")
    assert "Port 40% 160 400" in text_of(rains, "supplies")
    assert "Port > Camp, leaving in Jan and Feb 160" in text_of(rains, "routes")
    assert "in Feb to Apr 90" in text_of(rains, "critical")


def test_a_limit_that_binds_only_while_it_is_closed_has_its_size_when_open(tmp_path):
    roomy = studied(tmp_path, MONTHS, RAINS, dial("eaten", "demands.amount", [10, 20]))
    assert "2 of 2 90 tons" in text_of(roomy, "limits")


def test_a_finding_says_how_much_to_stock(rains, appetites):
    assert "Stock is highest at the end of Feb, with 80 tons. All of it is at Camp." in text_of(rains, "findings")
    assert "the highest stock ranges from 60 to 80 tons" in text_of(appetites, "findings")


def test_the_charts_follow_deliveries_stock_and_limits(rains):
    assert "Mar: 40 (needed: 40)" in text_of(rains, "deliveries")
    assert "Jan: 30 Feb: 80 Mar: 40 Apr: 0" in text_of(rains, "stock")
    assert "Jan: 70 (limit: 90) Feb: 90 (limit: 90) Mar: 0 (limit: 0)" in text_of(rains, "tightest")


def test_a_study_counts_runs_and_not_periods(appetites):
    # At 30 a month the road is just full in February; at 50 it brings 180 of the 200.
    assert "2 of 2" in text_of(appetites, "limits")
    assert "Port 40% 160 400" in text_of(appetites, "supplies")
    assert "1 of 1 4 a ton" in text_of(appetites, "bottlenecks")
    assert "This is the run with eaten = 40." in text_of(appetites, "stock")


def test_a_shortfall_adds_up_its_periods(tmp_path):
    page = solved(tmp_path, MONTHS, {name: text for name, text in RAINS.items() if name != "stocks"})
    assert "any supply → Camp in Mar and Apr 80 100%" in text_of(page, "short")
    assert "caused by link road (Port → Camp), in Mar and Apr." in text_of(page, "findings")


def test_a_finish_is_a_day_and_a_fleet_is_told_by_its_fullest_one(tmp_path):
    page = solved(tmp_path, DAYS, SHIPS)
    found = text_of(page, "findings")
    assert "the plan closes on day 16." in found and "after it is due: 1,000 tons." in found
    assert "An earlier finish is ruled out by resource ship" in found and "shortfall" not in found
    assert "ship 100% 2 2" in text_of(page, "fleets") and text_of(page, "fleets").endswith(" 30")
    assert "Day 12: 4,000 (needed: 5,000)" in text_of(page, "deliveries")


def test_a_study_of_finishes_speaks_of_days(tmp_path):
    page = studied(tmp_path, DAYS, SHIPS, dial("ships", "resources.inventory", [2, 3]))
    assert "In the base case, the plan closes on day 16." in text_of(page, "answer")
    assert "Finish ranges from day 10 to day 16" in text_of(page, "findings")


def test_price_tiers_at_one_node_are_one_supply(tmp_path):
    files = {
        "links": RAINS["links"],
        "demands": RAINS["demands"],
        "supplies": "node,amount,price\nPort,30,1\nPort,50,4\n",
    }
    assert "Port 50% 40 80 3" in text_of(solved(tmp_path, "", files), "supplies")


def test_steps_join_periods_where_single_ones_would_not_fit(tmp_path, rains, monkeypatch):
    plan = data_of(rains)["map"]["plans"][0]
    assert (plan["load"], [step["load"] for step in plan["periods"]]) == ([160], [[70], [90], [0], [0]])
    monkeypatch.setattr("runner.report.page.network._PERIOD_BYTES", 420)
    page = solved(tmp_path, MONTHS, RAINS)
    drawing = data_of(page)["map"]
    assert drawing["periods"]["names"] == ["Jan and Feb", "Mar and Apr"]
    assert [step["load"] for step in drawing["plans"][0]["periods"]] == [[160], [0]]
    assert "each step adds up several periods" in text_of(page, "network")


def road(page):
    return page.locator("#map [data-state] > title").text_content()


def test_the_keyboard_steps_the_map_through_the_periods(visit, rains):
    page = visit(rains, viewport={"width": 390, "height": 844})
    assert "160 tons of 180 over all periods, full in 1 of 4 periods" in road(page)
    page.get_by_role("slider", name="Period").focus()
    page.keyboard.press("ArrowRight")
    assert "90 tons of 90 in Feb, full" in road(page) and page.inner_text("#period-named") == "Feb"
    page.keyboard.press("End")
    assert "closed in Apr" in road(page)
    page.keyboard.press("Home")
    assert road(page).endswith("70 tons of 90 in Jan")
    page.get_by_label("All periods").press("Space")
    assert "160 tons" in road(page)
    assert page.evaluate("document.documentElement.scrollWidth") == 390


def test_two_runs_compare_in_one_period_and_a_run_without_periods_shows_its_totals(visit, appetites, monkeypatch):
    page = visit(appetites)
    page.select_option("#other-chooser", "1")
    page.get_by_label("Next period").click()
    assert "In the other run: 30 tons (+40 here)" in road(page)
    monkeypatch.setattr("runner.report.page.network._MOST_PERIOD_LOADS", 1)
    page = visit(report(appetites.parent))
    page.get_by_label("Next period").click()
    whole = next(plan for plan in data_of(appetites)["map"]["plans"] if "periods" not in plan)
    page.select_option("#run-chooser", str(whole["run"]))
    assert f"{whole['load'][0]} tons of 180 over all periods" in road(page)
    assert page.get_by_role("slider", name="Period").is_disabled()
