"""The map's controls in headless Chromium."""

import math
import re

import pytest

from tests.support.pages import report_on
from tests.support.studies import bridge, etnam, write_study

# Ash lies west of Cove. 12 tons of grain go east, and 21 barrels of oil, which weigh 3 tons, go west. Oil has to take
# the road, so 7 tons of grain fill the bridge and 5 go by rail. A bridge of 4 sends 6 more by rail.
FILES = {
    "links": "id,from,to,mode,toll,capacity,commodities,name\nbridge,Ash,Bürch,road,1,10,,Mill Street\n"
    "lane,Cove,Bürch,road,1,,,\nline,Ash,Cove,rail,5,20,grain,\nspur,Cove,Dale,rail,1,,,\n",
    "demands": "commodity,origin,destination,amount\ngrain,Ash,Cove,12\noil,Cove,Ash,21\n",
    "commodities": "commodity,units_per_ton\ngrain,1\noil,7\n",
    "nodes": "node,x,y\nAsh,0,0\nBürch,50,20\nCove,100,0\nDale,100,40\n",
}


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return report_on(tmp_path_factory.mktemp("map"), bridge([10, 4]), **FILES)


def links(page, what):
    """Something of each link that is drawn, by its id. `what` is a script's expression of its group `g`."""
    return dict(
        page.eval_on_selector_all("#map [data-state]", f"all => all.map(g => [g.textContent.split(' ')[0], {what}])")
    )


def widths(page):
    found = links(page, "+g.querySelector('.load')?.getAttribute('stroke-width') || 0")
    return {link: width / max(found.values()) for link, width in found.items() if width}


def arrows(page):
    """How many point east, and how many west."""
    turns = page.eval_on_selector_all("#map .arrow", "all => all.map(one => one.getAttribute('transform'))")
    east = [math.cos(math.radians(float(re.search(r"rotate\((.*)\)", turn)[1]))) > 0 for turn in turns]
    return sum(east), len(east) - sum(east)


def test_a_commodity_is_shown_alone_in_its_own_unit_and_direction(visit, path):
    page = visit(path)
    assert widths(page) == pytest.approx({"bridge": 1, "lane": 1, "line": 5 / 10})
    assert arrows(page) == (3, 2)
    page.get_by_label("Commodity").select_option(label="grain")
    assert widths(page) == pytest.approx({"bridge": 1, "lane": 1, "line": 5 / 7})
    assert arrows(page) == (3, 0) and "11 tons of grain" in page.inner_text("#map-legend")
    page.get_by_label("Commodity").select_option(label="oil")
    assert widths(page) == {"bridge": 1, "lane": 1}
    assert arrows(page) == (0, 2) and "21 units of oil" in page.inner_text("#map-legend")
    page.get_by_role("checkbox", name="road").uncheck()
    assert set(links(page, "0")) == {"line", "spur"} and arrows(page) == (0, 0)
    assert page.inner_text("#full-links").strip() == "No link shown is full."


def test_a_run_that_spends_less_and_pays_penalties_is_shown_to_be_worse(visit, tmp_path):
    links = "id,from,to,toll,capacity\nbridge,A,B,2,10\n"
    demands = "origin,destination,amount,shortfall_penalty\nA,B,15,50\n"
    page = visit(report_on(tmp_path, bridge("[10, 4]"), links=links, demands=demands))
    page.select_option("#run-chooser", "1")
    page.get_by_label("Difference from").select_option("0")
    told = page.inner_text("#run-summary").replace(" money units", "")
    assert "cost plus penalties 558 (+288) · money spent 8 (\N{MINUS SIGN}12)" in told
    assert "shortfall 11 tons (+6)" in told


def test_the_difference_is_this_run_less_the_other(visit, path):
    page = visit(path)
    page.select_option("#run-chooser", "1")
    page.get_by_label("Difference from").select_option("0")
    assert links(page, "+g.dataset.change") == {"bridge": -6, "lane": -6, "line": 6, "spur": 0}
    colours = links(page, "g.querySelector('.load')?.getAttribute('stroke')")
    keys = page.locator("#map-changes li")
    assert keys.filter(has_text="more").locator(".load").get_attribute("stroke") == colours["line"] != colours["lane"]
    assert re.search(r"cost 63 [^·]*\(\+18\)", page.inner_text("#run-summary"))
    assert "line (Ash \N{EN DASH} Cove) +6" in page.inner_text("#full-links")
    page.get_by_label("Commodity").select_option(label="oil")
    assert set(links(page, "+g.dataset.change").values()) == {0}
    page.get_by_label("Difference from").select_option(label="no other run")
    assert widths(page) == {"bridge": 1, "lane": 1} and not page.is_visible("#map-changes")


def test_a_node_or_link_is_found_by_name_or_by_a_click(visit, path):
    page = visit(path)
    find, picked = page.get_by_label("Find", exact=True), page.locator("#map-picked")
    page.locator("#map").scroll_into_view_if_needed()
    box = page.locator("#map [data-state]", has_text="line (").bounding_box()
    page.mouse.click(box["x"] + box["width"] / 3, box["y"] + 6)
    assert picked.inner_text().endswith("rail: 5 tons of 20.\nTowards Cove: 5 tons of grain.")

    page.get_by_role("checkbox", name="road").uncheck()
    find.fill("mill st")
    find.press("Enter")
    assert picked.inner_text().splitlines()[1:] == ["Towards Bürch: 7 tons of grain.", "Towards Ash: 21 units of oil."]
    assert page.locator("#map .found").count() == 1

    find.fill("BURCH")
    page.get_by_role("button", name="node Bürch").click()
    ring, sheet = page.locator("#map .found").bounding_box(), page.locator("#map").bounding_box()
    for start, size in (("x", "width"), ("y", "height")):
        assert ring[start] + ring[size] / 2 == pytest.approx(sheet[start] + sheet[size] / 2, abs=1)
    find.fill("Zed")
    assert page.inner_text("#map-matches") == "No node or link has that name."
    find.fill("")
    assert not picked.is_visible() and page.locator("#map .found").count() == 0


def test_names_keep_their_size_on_a_phone_and_paper_names_the_run(visit, path):
    page = visit(path)
    wide = page.locator("#map text").first.bounding_box()["height"]
    page.set_viewport_size({"width": 360, "height": 700})
    page.locator('#map[viewBox^="0 0 3"]').wait_for()
    assert page.locator("#map text").first.bounding_box()["height"] == pytest.approx(wide, abs=1)
    assert page.eval_on_selector("#network", "one => one.scrollWidth <= one.clientWidth")
    page.emulate_media(media="print")
    assert "This run: bridge = 10." in page.inner_text("#network") and not page.is_visible("#map-find")


def test_one_commodity_that_goes_both_ways_and_a_study_without_directions(visit, tmp_path):
    demands = "origin,destination,amount\nAsh,Cove,4\nBirch,Ash,3\n"
    write_study(tmp_path, demands=demands)
    etnam("solve", tmp_path / "model", "--html", tmp_path / "one.html")
    page = visit(tmp_path / "one.html")
    told = links(page, "g.textContent.split('\\n').slice(1)")
    assert told == {
        "bridge": ["Towards Birch: 4 tons.", "Towards Ash: 3 tons"],
        "lane": ["All towards Cove"],
        "line": [],
    }
    assert not page.is_visible("#commodity-chooser") and not page.is_visible("#other-chooser")

    page = visit(report_on(tmp_path / "bare", "[run]\ntables = ['links']\n", **FILES))
    assert arrows(page) == (0, 0) and not page.is_visible("#commodity-chooser")
    assert "need the table link_flows" in page.inner_text("#network")
