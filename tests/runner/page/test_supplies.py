"""The page of a model with supplies and shared limits."""

import pytest

from tests.support.pages import data_of, report_on, text_of
from tests.support.studies import SOURCING, dial, each, etnam, north, write_study


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    return report_on(tmp_path_factory.mktemp("sourcing"), north([10, 20]), **SOURCING)


def solved(folder, **files):
    write_study(folder, **SOURCING | files)
    etnam("solve", folder / "model", "--html", folder / "one.html")
    return folder / "one.html"


def test_one_solve_says_who_serves_whom_and_what_stock_is_worth(tmp_path):
    page = solved(tmp_path)
    # The 5 tons of the pair from North to Town are not the supply's.
    assert "North → Town 67% 8 South → City 67% 4" in text_of(page, "served")
    assert "Town → Town on the spot 33% 4" in text_of(page, "served")
    assert "North 100% 10 10 1 Town 100% 4 4 2.5" in text_of(page, "supplies")
    assert "Town supply 0.1 4 units 2.5 a unit" in text_of(page, "limits")
    assert "Isle → Isle on the spot 2" in text_of(page, "routes")
    assert "The plan draws on 4 of 4 supplies. Used up: North and Town." in text_of(page)


def test_who_serves_whom_is_the_base_case_and_no_blend(study):
    served = text_of(study, "served")
    assert "in the base case" in served and "South → City 67% 4" in served
    assert "North → City 33% 2" in served
    assert "North 100% 10 10 1" in text_of(study, "supplies")


def test_the_map_marks_the_supplies_in_use_also_where_no_link_leads(visit, study):
    assert sorted(data_of(study)["map"]["nodes"]) == ["City", "Isle", "North", "South", "Town"]
    page = visit(study)
    page.select_option("#run-chooser", "1")
    used = ["Isle supplies 2", "North supplies 14", "Town supplies 4"]
    assert sorted(page.locator("#map .drawn-on").all_text_contents()) == used
    assert page.locator("#map .supply:not(.drawn-on)").all_text_contents() == ["South supplies nothing in this run"]


def test_a_shortfall_names_the_demand_with_no_origin_and_the_shared_limit(tmp_path):
    links = SOURCING["links"].replace("nc,North,City,2,\n", "")
    page = solved(tmp_path, links=links, shared_limits="limit,capacity\nborder,3\n")
    assert "any supply → City 3 50%" in text_of(page, "short")
    assert "The shortfall is caused by shared limit border (st and sc)." in text_of(page)
    assert "border shared limit: st and sc 1 a ton" in text_of(page, "bottlenecks")


def test_emptying_each_supply_ranks_their_loss(tmp_path):
    page = report_on(tmp_path, each("lost", "supplies.amount"), **SOURCING)
    assert "2 supplies cannot be lost without cargo left behind: default:South and default:Isle." in text_of(page)
    assert "Most critical supplies" in text_of(page, "critical")


def test_the_unit_says_when_flow_is_valued_and_when_a_demand_has_a_penalty(tmp_path):
    factors = dial("worth", "commodities.flow_value", [1, 2]) + dial("late", "demands.shortfall_penalty", [1, 9])
    text = text_of(report_on(tmp_path, '[factors]\nobjective = ["min-cost", "max-flow"]\n' + factors))
    assert "Flow ranges from 30 to 60 valued tons" in text and "cost plus penalties (money units)" in text
    assert "suppl" not in text


def test_the_page_says_which_tables_it_lacks_for_supplies(tmp_path):
    text = text_of(report_on(tmp_path, '[run]\ntables = ["links", "demands"]', **SOURCING))
    assert "use of supplies ( supplies ), who serves whom ( routes )." in text
