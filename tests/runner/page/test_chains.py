"""The page of a model that makes and sells goods, and of a study whose runs have weights."""

import pytest

from tests.support.pages import report_on, text_of
from tests.support.studies import dial, etnam, write_study

# A loaf from Mill costs 2 x (1 + 0.5) + 3 + 1 to bring to Town, and 9 more to Far. Each leaves half a unit of crumbs.
BAKERY = {
    "links": "id,from,to,toll,directed\nin,Farm,Mill,0.5,true\nnear,Mill,Town,1,true\nfar,Town,Far,9,true\n",
    "supplies": "commodity,node,amount,price\nflour,Farm,,1\n",
    "recipes": "recipe,commodity,uses,makes\nbake,flour,2,\nbake,bread,,1\nbake,crumbs,,0.5\n",
    "plants": "node,recipe,capacity,cost\nMill,bake,100,3\nFar,bake,100,1000\n",
    "demands": "commodity,destination,amount,price,minimum\nbread,Town,40,10,\nbread,Far,20,12,5\n",
}


def solved(folder, *options, **files):
    write_study(folder, **BAKERY | files)
    etnam("solve", folder / "model", "--html", folder / "one.html", *options)
    return folder / "one.html"


@pytest.fixture(scope="module")
def selling(tmp_path_factory):
    return solved(tmp_path_factory.mktemp("selling"), "--objective", "max-profit")


def test_the_page_says_what_is_made_where_and_what_it_costs(selling):
    found = text_of(selling, "findings")
    assert "The plan makes 45 tons of bread at Mill." in found and "not taken: 22.5 tons of crumbs." in found
    assert "Making 38% 135 Transport 38% 135 Purchase 25% 90" in text_of(selling, "spending")
    assert "Mill bake 45% 45 100 135 Far bake 0% 0 100 0" in text_of(selling, "plants")


def test_what_does_not_pay_is_unsold_and_not_short(selling):
    found = text_of(selling, "findings")
    assert "The largest profit is 100 money units." in found
    assert "Revenue is 460 money units, and 360 money units is spent. Demand for 15 tons is left unsold" in found
    assert "Far 25% 5 15 60" in text_of(selling, "sales")
    assert text_of(selling, "short") == ""


def test_a_minimum_that_binds_has_what_one_less_gains(selling):
    assert "demand minimum 4 a unit 5 units" in text_of(selling, "minimums")


def test_goods_for_a_plant_are_no_delivery(selling):
    assert "Mill → Town bread 100% 40" in text_of(selling, "served") and "flour" not in text_of(selling, "served")
    assert "Farm > Mill, to a plant 90" in text_of(selling, "routes")


def test_only_what_a_demand_lacks_of_its_minimum_is_short(tmp_path):
    page = solved(tmp_path, "--objective", "max-profit", plants="node,recipe,capacity\nMill,bake,3\n")
    short = text_of(page, "short")
    assert short.endswith("→ Far 2 10%") and "Town" not in short
    assert "Not every demand and minimum can be met: the nearest plan is 2 tons short." in text_of(page, "findings")


def test_a_share_is_in_percent(tmp_path):
    # Half of the 10 tons may take the cheap link, and each further point saves 3 on a tenth of a ton.
    files = {
        "links": "id,from,to,toll,shared_limits\ncheap,A,B,1,road\ndear,A,B,4,\n",
        "shared_limits": "limit,share\nroad,0.5\n",
        "demands": "origin,destination,amount\nA,B,10\n",
    }
    assert "50% 0.3 per percentage point" in text_of(report_on(tmp_path, "", **files), "limits")


def test_the_map_marks_the_plants_at_work(visit, selling):
    page = visit(selling)
    assert page.locator("#map .working").all_text_contents() == ["Mill makes 45 batches of bake"]
    assert page.locator("#map .plant:not(.working)").all_text_contents() == ["Far makes nothing in this run"]
    assert "plant at work" in page.locator("#map-legend").text_content()


def test_averages_use_the_weights_and_counts_do_not(tmp_path):
    factor = dial("sales", "demands.amount", [10, 50]) + "weights = [3, 1]\n"
    page = report_on(tmp_path, factor, **BAKERY)
    # 20 loaves three times in four, and else 100.
    assert "the plans make 40 tons of bread at Mill." in text_of(page, "findings")
    assert "Mill bake 40% 40 100 120 1 of 2" in text_of(page, "plants")
    assert "Mill → Town bread 100% 20 2 of 2" in text_of(page, "served")
    assert "Purchase 17% 80" in text_of(page, "spending")
