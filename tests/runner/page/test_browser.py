"""The page in headless Chromium. `visit` also fails a test on any console message, error or request."""

from itertools import product

import pytest

import etnam_core
from runner.report.page.render import write_page
from tests.support.cases import ROOT
from tests.support.ledgers import dictated, infeasible, numeric, optimal
from tests.support.pages import report, report_on, with_one_plan
from tests.support.studies import bridge, etnam, run_here, stored, tons, write_study


@pytest.fixture(scope="module")
def grid(tmp_path_factory):
    text = '[factors]\nobjective = ["min-cost", "max-flow"]\n' + bridge([10, 0, 5]) + tons([4, 15, 28])
    return report_on(tmp_path_factory.mktemp("grid"), text)


def cells(page, heading):
    at = page.locator("#runs-table th").all_text_contents().index(heading) + 2
    return page.locator(f"#runs-table tbody td:nth-child({at})").all_text_contents()


def link_states(page):
    links = page.eval_on_selector_all("#map [data-state]", "all => all.map(g => [g.textContent, g.dataset.state])")
    return {title.split()[0]: state for title, state in links}


def test_the_table_sorts_by_value_and_filters(visit, grid):
    page, value = visit(grid), "objective valueby objective"
    page.get_by_label("Filter by objective", exact=True).select_option(label="min-cost")
    page.get_by_role("button", name="objective value").click()
    assert cells(page, value) == ["8", "8", "20", "45", "60", "75", "110", "\N{EN DASH}", "\N{EN DASH}"]
    page.get_by_role("button", name="objective value").click()
    assert cells(page, value)[:3] == ["110", "75", "60"]
    page.get_by_label("Filter by objective value").fill(">=60")
    assert cells(page, value) == ["110", "75", "60"]
    page.get_by_label("Filter by bridge").fill("0")
    assert cells(page, value) == ["75"]
    page.get_by_label("Filter by objective value").fill("")
    page.get_by_label("Search").fill("INFEAS")
    assert (cells(page, "tons"), cells(page, "shortfalltons")) == (["28"], ["8"])
    page.get_by_label("Search").fill("nothing")
    assert page.text_content("#shown") == "No run matches"


def test_the_map_follows_the_chosen_run_and_the_charts_the_objective(visit, grid):
    page = visit(grid)
    assert link_states(page) == {"bridge": "full", "lane": "used", "line": "used"}
    widths = page.eval_on_selector_all("#map .load", "all => all.map(path => +path.getAttribute('stroke-width'))")
    assert widths == [2 * widths[2], 2 * widths[2], widths[2]]
    assert page.locator("#map .full").count() == 1

    page.select_option("#run-chooser", label="objective = min-cost, bridge = 0, tons = 15")
    assert link_states(page) == {"bridge": "closed", "lane": "idle", "line": "used"}
    assert "cost 75 money units" in page.text_content("#run-summary")
    page.locator("#runs-table tbody button").first.click()
    assert link_states(page) == {"bridge": "used", "lane": "used", "line": "idle"}
    page.get_by_role("checkbox", name="rail").uncheck()
    assert "line" not in link_states(page)

    def drawn():
        return page.get_attribute("#map .load", "d")

    whole = drawn()
    page.click("#zoom-in")
    zoomed = drawn()
    page.drag_and_drop("#map", "#map", source_position={"x": 20, "y": 20}, target_position={"x": 90, "y": 60})
    assert len({whole, zoomed, drawn()}) == 3
    page.click("#zoom-reset")
    assert drawn() == whole

    assert "Change in cost" in page.inner_text("main") and "Change in flow" not in page.inner_text("main")
    page.get_by_role("button", name="Largest flow").click()
    assert "Change in flow (tons)" in page.inner_text("main") and "Change in cost" not in page.inner_text("main")


def test_markup_in_any_name_stays_text(visit, tmp_path):
    end, image, comment = "</script><script>alert(1)</script>", "<img src=x onerror=alert(2)>", "<!--<script>"
    study = write_study(
        tmp_path,
        f"name = '</title>{end}'\n[factors.harm.cases]\n'{comment}' = []\n"
        f"'</script>' = [{{ change = 'demands.amount', scale = 9 }}]\n"
        "[factors.closed]\neach = true\nchange = 'links.capacity'\nset = 0\n",
        links=f"id,from,to,mode,distance,capacity,toll\n{image},<script>,{end},<u>,5,4,1\nb,<script>,{end},<s>,5,9,2\n",
        demands=f"commodity,origin,destination,amount\n<u>,<script>,{end},6\n",
        resources="resource,inventory\n{{ 7 * 7 }}<u>,5\n",
        productivities="commodity,mode,resource,productivity\n<u>,<s>,{{ 7 * 7 }}<u>,0\n<u>,<u>,{{ 7 * 7 }}<u>,0\n",
    )
    (tmp_path / "model/model.toml").write_text(f"title = '{image}'")
    run_here(study, tmp_path / "store")
    etnam("solve", tmp_path / "model", "--html", tmp_path / "one.html")
    many, one = visit(report(tmp_path)), visit(tmp_path / "one.html")
    assert (many.title(), many.text_content("h1")) == (f"</title>{end}",) * 2
    assert one.title() == many.text_content(".subtitle") == image
    assert set(cells(many, "harm")) == {comment, "</script>"}
    assert "harm = </script>" in many.text_content("#run-chooser")
    for page in (many, one):
        assert set(page.locator("#map text").all_text_contents()) == {"<script>", end}
        assert image in page.text_content(".critical") and "{{ 7 * 7 }}<u>" in page.text_content(".fleets")
        assert page.locator("script").count() == 2 and page.locator("img, u, s").count() == 0


def test_pages_with_little_to_show_still_work(visit, tmp_path):
    stored(write_study(tmp_path / "new", bridge([5, 10])), tmp_path / "new/store")
    page = visit(report(tmp_path / "new"))
    assert cells(page, "status") == ["pending", "pending"] and len(link_states(page)) == 3

    page = visit(report_on(tmp_path / "bare", bridge([5, 10]) + "[run]\ntables = []\n"))
    assert cells(page, "costmoney units") == ["60", "45"] and not page.is_visible("#run-chooser")


def test_a_link_that_only_some_runs_have_is_drawn_as_such(visit, tmp_path):
    links = "{ id = 'ferry', from = 'Ash', to = 'Isle' }, { id = 'pier', from = 'Isle', to = 'Cove', toll = 9 }"
    ferry = f"{{ append = 'links', rows = [{links}] }}"
    page = visit(
        report_on(
            tmp_path,
            f"[factors.works.cases]\nnone = []\nnew = [{ferry}, {{ remove = 'links', where = {{ id = 'lane' }} }}]",
        )
    )
    assert link_states(page) == {"bridge": "full", "lane": "used", "line": "used", "ferry": "absent", "pier": "absent"}
    page.select_option("#run-chooser", "1")
    assert link_states(page) == {"bridge": "idle", "lane": "absent", "line": "used", "ferry": "idle", "pier": "idle"}


def test_the_findings_and_charts_need_no_script(visit, grid):
    text = visit(grid, java_script_enabled=False).inner_text("main")
    assert "Cost depends most on tons" in text and "Change in cost" in text and "Change in flow" in text


def test_ten_thousand_runs_fit_and_only_a_page_of_them_is_laid_out(visit, tmp_path):
    solution = etnam_core.solve(etnam_core.read_model(ROOT / "studies/sample/sample.deck"))
    factors = [numeric(name, range(1, 101)) for name in "ab"]
    runs = product(range(100), repeat=2)
    ledger = dictated("grid", factors, runs, lambda a, b: optimal(100 * a + b) if b else infeasible(a + 1), ["links"])
    write_page(with_one_plan(ledger, solution, 250), tmp_path / "page.html")
    assert (tmp_path / "page.html").stat().st_size < 10_000_000
    page = visit(tmp_path / "page.html")
    page.get_by_role("button", name="objective value").dblclick()
    page.click("#next")
    assert page.text_content("#shown") == "26\N{EN DASH}50 of 10,000"
    assert cells(page, "objective valuemoney units") == [f"{value:,}" for value in range(9974, 9949, -1)]
