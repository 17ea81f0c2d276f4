"""The page of an investment. One search is real; the other endings are that search's findings, altered."""

from dataclasses import replace

import pytest

from runner.report.page import of_store, write_page
from runner.results.investment import recommendation_of
from runner.store import open_store
from tests.support.pages import data_of, report, text_of
from tests.support.studies import etnam, tons, write_study

pytestmark = pytest.mark.usefixtures("no_solving_processes")

ODD = "<img src=x onerror=alert(1)>"
# By the bridge a ton costs 2, and by rail 5. Widened, the bridge takes 20 tons: 15 cost 30, and 25 cost 65.
# Without the widening they cost 45 and 95. The siding is beyond the budget.
PROJECTS = f"""
[invest]
budget = 10
[invest.projects."{ODD}"]
change = "links.capacity"
where = {{ id = "bridge" }}
add = 5
most = 2
outlay = 3
cost = 1
[invest.projects.siding]
change = "links.capacity"
where = {{ id = "line" }}
add = 10
outlay = 20
"""


@pytest.fixture(scope="module")
def invested(tmp_path_factory):
    folder = tmp_path_factory.mktemp("invested")
    done = etnam("invest", write_study(folder, tons([15, 25]) + PROJECTS), "--store", folder / "store", "--jobs", "1")
    assert done.exit_code == 0, done.output
    return folder


@pytest.fixture
def page_with(invested, tmp_path):
    source = of_store(open_store(invested / "store"))

    def made(search=None, **changes):
        found = replace(recommendation_of(source.study), **changes)
        study = replace(source.study, search=search or {**source.study.search, "findings": found.fields()})
        write_page(replace(source, study=study), tmp_path / "page.html")
        return tmp_path / "page.html"

    made.found = recommendation_of(source.study)
    return made


def test_it_says_what_to_build_and_what_that_costs_and_saves(invested):
    text = text_of(report(invested), "choice")
    assert f"Build 2 units of {ODD}." in text
    assert "The projects take 6 of the budget of 10 and cost 2 a period" in text
    assert "saves 20.5 (29%) against 70 with nothing built" in text
    assert f"{ODD} is worth 20.5" in text
    assert "Not chosen: siding." in text
    assert "link capacity +10: bridge" in text
    worst = text.partition("The worst scenario is ")[2]
    assert "25, at 65 before the cost of the projects (95 with nothing built)" in worst
    assert worst.index("65 95 30") < worst.index("30 45 15")
    assert "stopped" not in text
    assert "a different one" not in text


def test_it_says_so_if_the_projects_change_which_scenario_is_worst(page_with):
    light, heavy = page_with.found.scenarios
    text = text_of(page_with(scenarios=[replace(light, value_without=200.0), heavy]), "choice")
    assert text.count("With nothing built, the worst scenario is a different one: tons = 15.") == 1


def test_projects_with_no_cost_leave_nothing_out_of_the_worst_scenario(page_with):
    free = [replace(each, cost=0.0) for each in page_with.found.projects]
    assert "25, at 65 (95 with nothing built)" in text_of(page_with(projects=free), "choice")


def test_under_max_flow_the_least_flow_is_the_worst(page_with):
    scenarios = [replace(each, value_without=10.0) for each in page_with.found.scenarios]
    text = text_of(page_with(objective="max-flow", value_without=10.0, scenarios=scenarios), "choice")
    assert "Gained tons = 15 30 10 20 Map tons = 25 65 10 55" in text


def test_the_map_marks_what_is_built_and_names_stay_text(invested, visit):
    path = report(invested)
    page = visit(path)
    assert page.text_content("#choice .lead") == f"Build 2 units of {ODD}."
    assert page.locator("img").count() == 0
    assert page.locator("#map [data-built]").count() == len(data_of(path)["map"]["builtLinks"]) == 1
    titles = page.locator("#map title", has_text=", built").all_text_contents()
    assert {title.split()[0] for title in titles} == {"bridge"}
    assert "cost 65 money units" in page.text_content("#run-summary")


def test_a_stopped_search_claims_neither_proof_nor_what_it_did_not_work_out(page_with):
    found = page_with.found
    path = page_with(
        status="stopped",
        message="the time limit was reached",
        bound=40.0,
        gap=0.19,
        appraised=False,
        value_without=None,
        projects=[replace(each, worth=None) for each in found.projects],
        scenarios=[replace(each, value_without=None) for each in found.scenarios],
    )
    text = text_of(path, "choice")
    assert "The search was stopped before it had finished." in text_of(path)
    assert "The best choice so far" in text
    assert "a gap of 19%" in text
    assert text.count("not worked out") == 3
    assert not any(claim in text for claim in ("needed", "infeasible", "saves", "No choice is better"))


def test_a_project_that_feasibility_needs_has_no_figure(page_with):
    found = page_with.found
    path = page_with(
        value_without=None,
        projects=[replace(each, worth=None) for each in found.projects],
        scenarios=[replace(each, value_without=None) for each in found.scenarios],
    )
    text = text_of(path, "choice")
    assert f"{ODD} is needed" in text
    assert "65 infeasible" in text
    assert "not worked out" not in text


@pytest.mark.parametrize(
    ("status", "headline"),
    [("infeasible", "No choice of projects makes every scenario feasible."), ("stopped", "There may still be one.")],
)
def test_without_a_feasible_choice_nothing_is_recommended(page_with, status, headline):
    projects = [replace(each, units=0, outlay=0, cost=0, worth=None) for each in page_with.found.projects]
    path = page_with(status=status, message=f"run {ODD} falls short", value=None, gap=None, projects=projects)
    text = text_of(path, "choice")
    assert text.endswith(f"{headline} Run {ODD} falls short.")
    assert "the runs with nothing built" in text_of(path, "findings")


def test_a_search_under_way_is_said_to_be_so(page_with):
    path = page_with(search={"key": "abc"})
    assert "The search for what to build has not ended" in text_of(path)
    assert text_of(path, "choice") == ""


def test_a_design_is_compared_with_today_and_nothing_built_and_passed_over_links_are_no_closures(tmp_path, visit):
    assert etnam("init", tmp_path, "--example", "design").exit_code == 0
    assert etnam("invest", tmp_path, "--store", tmp_path / "store", "--jobs", 1).exit_code == 0
    path = report(tmp_path)
    page = visit(path)
    assert page.input_value("#other-chooser") == "" and "opens on how" not in page.inner_text("#network")
    page.select_option("#other-chooser", label="projects = nothing built (infeasible)")
    assert "Brenholt Depot" in page.locator("#full-links", has_text="Largest changes").inner_text()
    page.select_option("#other-chooser", "")
    assert len(data_of(path)["map"]["passedOver"]) == 40 * 4  # each customer has five links
    assert page.locator("#map .cross").count() == page.locator("#map [data-limit=closed]").count() == 4  # depots
    assert page.locator("#map title", has_text="not chosen as the single source").count() > 0
    assert page.locator("main section").first.get_attribute("id") == "today"
    today = text_of(path, "today")
    assert "The plan saves 7,106 EUR per week (4.28%) against today's 165,976 EUR per week." in today
    assert "Fixed costs 13,400 36,300 22,900" in today

    headings = page.locator("h2, h3").all_text_contents()
    assert len(set(headings)) == len(headings) and headings.index("Network map") < headings.index("Findings")
    told = page.inner_text("main")
    assert "The projects cost 22,900 EUR per week.\nThe total cost is 158,870.19 EUR" in told
    assert "With nothing built, no plan is feasible." in told and "default" not in told
    page.set_viewport_size({"width": 390, "height": 800})
    page.locator('#map[viewBox^="0 0 3"]').wait_for()
    assert {"Brenholt Depot", "Elstow Depot", "Harnwick Works"} <= set(page.locator("#map text").all_text_contents())
    page.get_by_label("Find", exact=True).fill("Elstow Depot")
    page.keyboard.press("Enter")
    assert page.inner_text("#map-picked").startswith("Node Elstow Depot. Built. Handles ")


def test_the_map_opens_on_the_difference_from_a_feasible_run_with_nothing_built(tmp_path, visit):
    assert etnam("invest", write_study(tmp_path, PROJECTS), "--store", tmp_path / "store", "--jobs", 1).exit_code == 0
    page = visit(report(tmp_path))
    assert "nothing built" in page.locator("#other-chooser option:checked").inner_text()
    assert "opens on how" in page.inner_text("#network")
