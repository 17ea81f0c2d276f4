"""The question, the base case and the changes from it. By the bridge a ton costs 2, and by rail 5."""

import re

import numpy as np
import pytest

from tests.support.pages import report_on, text_of
from tests.support.studies import bridge, column, tons

ODD = "<img src=x onerror=alert(1)>"
ASKED = f'title = "Mend {ODD}"\nquestion = "What if {ODD} narrows?"\n'
UNITS = 'currency = "€"\nweight_unit = "tonnes"\ndistance_unit = "km"\nperiod = "week"\n'
SAMPLED = 'design = "lhs"\nsamples = 21\n[factors.tons]\nchange = "demands.amount"\nset = { from = 11, to = %d }\n'


def words(path, section):
    return text_of(path, section).replace("\N{MINUS SIGN}", "-").replace(" Map", "")


@pytest.fixture(scope="module")
def page(tmp_path_factory):
    """The model has a bridge of 10 and 15 tons, which is the first level of neither."""
    folder = tmp_path_factory.mktemp("lead")
    (folder / "model").mkdir()
    (folder / "model/model.toml").write_text(UNITS, encoding="utf-8")
    return report_on(folder, ASKED + bridge([5, 10, 20]) + tons([20, 15, 35]))


def test_it_leads_with_the_question_and_the_base_case(page):
    text = text_of(page)
    assert text.index(f"What if {ODD} narrows?") < text.index("the cost is €45 per week") < text.index("Findings")
    assert ODD not in page.read_text(encoding="utf-8") and "money units" not in text and "miles" not in text
    assert words(page, "answer").endswith(
        "bridge = 5 +15 +33.3% 60 0 bridge = 20 -15 -33.3% 30 0 tons = 20 +25 +55.6% 70 0 "
        "tons = 35 ✕ infeasible \N{EN DASH} \N{EN DASH} +5"
    )


def test_two_factors_get_a_grid(page):
    assert words(page, "grid").endswith(
        "bridge 15 20 35 5 60 +15 (+33.3%) 85 +40 (+88.9%) ✕ infeasible 10 tonnes short "
        "10 45 base case 70 +25 (+55.6%) ✕ infeasible 5 tonnes short "
        "20 30 -15 (-33.3%) 40 -5 (-11.1%) 115 +70 (+156%)"
    )


def test_an_infeasible_base_case_has_no_changes_in_money(tmp_path):
    text = words(report_on(tmp_path, tons([40, 20])), "answer")
    assert "it is 10 tons short" in text and text.endswith("tons = 20 feasible \N{EN DASH} 70 -10")


def test_under_another_objective_the_change_is_also_in_money(tmp_path):
    text = words(report_on(tmp_path, 'objective = "min-time"\n' + tons([15, 18])), "answer")
    assert "travel time is 15 ton-hours" in text and text.endswith("tons = 18 +3 +20% 18 +15 (+20%)")


def test_objectives_alone_are_compared_by_their_plans(tmp_path):
    text = words(report_on(tmp_path, '[factors]\nobjective = ["min-cost", "min-time"]\n'), "answer")
    assert "spends 45 money units" in text and text.endswith("min-time 75 +30 (+66.7%) 15 -30 (-66.7%)")


def test_with_the_base_case_left_out_the_nearest_run_stands_in(tmp_path):
    study = "exclude = [{ bridge = 10, tons = 15 }]\n" + bridge([10, 5]) + tons([15, 20])
    path = report_on(tmp_path, study)
    assert "is 70 money units. The base case has bridge = 10 and tons = 20." in words(path, "answer")
    assert "not run 70 base case" in words(path, "grid")


def test_levels_taken_side_by_side_are_all_listed_and_get_no_grid(tmp_path):
    path = report_on(tmp_path, 'design = "zip"\n' + bridge([10, 5]) + tons([15, 20]))
    assert words(path, "answer").endswith("bridge = 5, tons = 20 +40 +88.9% 85") and not words(path, "grid")


def test_a_sample_gets_a_histogram_and_percentiles(tmp_path):
    path = report_on(tmp_path, SAMPLED % 29)
    costs = 20 + 5 * (np.array(column(tmp_path / "store", "delivered")) - 10)
    shown = re.findall(r"no higher ([\d.]+)", text_of(path, "answer"))
    assert list(map(float, shown)) == pytest.approx(np.percentile(costs, [5, 10, 25, 50, 75, 90, 95]), rel=1e-3)
    bins = re.findall(r'title="([\d.]+) to ([\d.]+): (\d+) run', path.read_text(encoding="utf-8"))
    assert [int(n) for *_, n in bins] == [((costs >= float(a)) & (costs < float(b))).sum() for a, b, _ in bins]
    assert sum(int(n) for *_, n in bins) == 21


def test_the_largest_shortfall_by_weight_comes_first(tmp_path):
    files = {
        "links": "from,to,capacity\nA,B,0\nA,C,50\nA,D,0\n",
        "demands": "commodity,origin,destination,amount\nsalt,A,B,2\nsalt,A,C,80\noil,A,D,70\n",
        "commodities": "commodity,units_per_ton\nsalt,1\noil,7\n",
    }
    text = text_of(report_on(tmp_path, "", **files), "short")
    assert text.endswith("salt: A → C 30 38% 30 oil: A → D 10 100% 70 salt: A → B 2 100% 2")


def test_priced_links_are_not_called_critical(page):
    text = text_of(page, "critical")
    assert text.startswith("Full links") and "etnam init DIR --example critical-link" in text


@pytest.mark.parametrize(("width", "media"), [(360, "screen"), (718, "print")])
def test_no_figure_is_off_a_phone_or_a_sheet(page, visit, width, media):
    opened = visit(page, viewport={"width": width, "height": 700})
    opened.emulate_media(media=media)
    assert opened.evaluate("document.documentElement.scrollWidth") <= width
    boxes = ".scroll" if media == "print" else ".scroll:has(.bars, .cells)"
    assert opened.eval_on_selector_all(boxes, "all => all.filter(x => x.scrollWidth > x.clientWidth + 1).length") == 0


@pytest.mark.parametrize(("most", "is_extended"), [(29, False), (40, True)])
def test_an_estimate_that_reaches_past_the_optimal_runs_says_so(tmp_path, most, is_extended):
    """The network carries 30 tons at most."""
    text = words(report_on(tmp_path, SAMPLED.replace("21", "6") % most), "findings")
    assert "adds about" in text
    assert ("extends a straight line beyond the optimal runs" in text) == is_extended
