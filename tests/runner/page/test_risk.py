"""The chance of falling short, percentiles, and who falls short. The network carries 30 tons, 10 by the bridge."""

import numpy as np
import pytest
from scipy.stats import binomtest, qmc

import etnam as api
from runner.results.effects import Cases, by_objective, rows_of
from runner.study import Factor, Level
from tests.support.ledgers import dictated
from tests.support.pages import data_of, report_on, text_of
from tests.support.studies import bridge, column, dial, each, etnam

SAMPLED = 'design = "lhs"\nsamples = 10\n[factors.tons]\nchange = "demands.amount"\nset = { from = 12, to = 32 }\n'
CUT = '[factors.bridge.cases]\nopen = []\ncut = [{ change = "links.capacity", where = { id = "bridge" }, set = 0 }]\n'


def cases_of(values, weights=(1,)):
    """`values` is [level][sample], with NaN for an infeasible run and None for one that is pending."""
    samples = len(values[0])
    weather = Factor("weather", "cases", [Level(str(at), (), weight) for at, weight in enumerate(weights)])
    drawn = Factor("drawn", "numbers", [Level(float(at)) for at in range(samples)])

    def result(level, sample):
        if (value := values[level][sample]) is None:
            return None
        is_short = np.isnan(value)
        return {"status": "infeasible" if is_short else "optimal", "objective_value": value, "shortfall": 1 * is_short}

    ledger = dictated("lhs", [weather, drawn], list(np.ndindex(len(weights), samples)), result)
    return Cases(by_objective(ledger.study, rows_of(ledger))[0], "lhs"), np.arange(len(weights) * samples)


def test_infeasible_runs_count_as_the_worst_of_a_sample():
    cases, runs = cases_of([[30, 10, np.nan, 20, 40]])
    assert cases.percentiles(runs, [5, 25, 50, 75, 90]) == {5: 12, 25: 20, 50: 30, 75: 40, 90: np.inf}


def test_a_run_counts_in_the_percentiles_by_its_weight():
    cases, runs = cases_of([[10, 11], [20, 30]], (1, 1 / 3))
    assert list(cases.percentiles(runs, [25, 90]).values()) == pytest.approx(
        np.percentile([10, 11] * 3 + [20, 30], [25, 90])
    )


@pytest.mark.parametrize("short", [0, 3, 20])
def test_the_interval_is_the_exact_one_of_the_answered_runs(short):
    cases, runs = cases_of([[np.nan] * short + [1] * (20 - short) + [None]])
    assert cases.chance(runs) == pytest.approx((short / 20, *binomtest(short, 20).proportion_ci(), short, 20))


def test_levels_that_share_their_samples_are_no_more_evidence():
    values = [np.nan] * 3 + [1] * 17
    cases, runs = cases_of([values] * 4, (1, 0.5, 0.5, 0.1))
    assert cases.chance(runs)[:3] == pytest.approx((0.15, *binomtest(3, 20).proportion_ci()))


@pytest.mark.parametrize("engine", [qmc.LatinHypercube, qmc.Sobol])
def test_the_interval_holds_the_true_chance(engine):
    """Two uniform figures add up to over 1.6 with chance 0.08, and in a flood to over 1 with chance 0.5."""
    held = 0
    for seed in range(60):
        sums = engine(2, rng=seed).random(32).sum(axis=1)
        cases, runs = cases_of([np.where(sums > most, np.nan, 1) for most in (1.6, 1)], (1, 0.25))
        chance = cases.chance(runs)
        held += chance.low <= 0.8 * 0.08 + 0.2 * 0.5 <= chance.high
        assert chance.high - chance.low < 0.36
    assert held >= 57


@pytest.fixture(scope="module")
def sampled(tmp_path_factory):
    """One sample lies in each step of 2 tons, so one is over 30, and six are over the 20 that rail can take."""
    return report_on(tmp_path_factory.mktemp("sampled"), SAMPLED + CUT)


def test_the_page_opens_with_the_chance_in_the_base_case(sampled):
    told = text_of(sampled, "answer")
    assert told.startswith("With bridge = open, the median cost is")
    assert "The chance of falling short is about 10% (0.3% to 45%, with 95% confidence)." in told
    assert "90th percentile" in told and "60% (26% to 88%)" in told


def test_any_percentile_is_the_same_on_the_page_in_the_terminal_and_in_python(sampled, visit):
    store = sampled.parent / "store"
    wanted = np.percentile(2 * 10 + 5 * (np.array(column(store, "tons")[:10]) - 10), 62.5)
    results = api.open_results(store)
    found = results.risk(62.5).to_pydict()
    assert found["case"] == ["bridge = open", "bridge = cut"] and found["chance"] == pytest.approx([0.1, 0.6])
    assert found["p62.5"] == pytest.approx([wanted, np.inf])
    assert "26% to 88%" in results._repr_html_()
    done = etnam("report", store, "--out", sampled.with_name("more.html"), "--percentile", 62.5)
    assert "62.5th percentile" in done.stdout and f"{wanted:.4g}" in done.stdout and "26% to 88%" in done.stdout
    assert "62.5th percentile" in text_of(sampled.with_name("more.html"), "answer")
    page = visit(sampled)
    page.fill(".any-percentile input", "62.5")
    shown = page.locator(".any-percentile li").all_inner_texts()
    assert shown == [f"bridge = open: {wanted:.4g} money units", "bridge = cut: infeasible"]
    page.fill(".any-percentile input", "101")
    assert "from 0 to 100" in page.inner_text(".any-percentile ul")


@pytest.fixture(scope="module")
def closures(tmp_path_factory):
    """Nine factors, of which only the last one varies much."""
    idle = "".join(dial(f"f{at}", "links.hours", [1, 2], operation="scale") for at in range(8))
    text = 'design = "one-at-a-time"\n' + idle + each("closed", "links.capacity")
    return report_on(tmp_path_factory.mktemp("closures"), text)


def test_a_percentile_needs_chances_and_a_range(sampled, closures):
    for page, percent, told in ((closures, 90, "how likely"), (sampled, 101, "from 0 to 100")):
        done = etnam("report", page.parent / "store", "--out", page.with_name("no.html"), "--percentile", percent)
        assert done.exit_code == 2 and told in " ".join(done.stderr.split())


def test_who_falls_short_is_told_and_marked_for_each_closure(closures, visit):
    assert "Ash → Cove with closed = line 5 33% Map" in text_of(closures, "short")
    page = visit(closures)
    assert not page.locator("#map .short").count()
    page.locator("section.short tr", has_text="closed = line").get_by_role("button").click()
    assert page.locator("#map .short").all_text_contents() == ["Cove is short by 5 tons. "]
    assert "falls short" in page.inner_text("#map-legend") and "Cove: 5 tons" in page.inner_text("#short-nodes")
    assert page.inner_text("#run-named") == "This run: closed = line."
    names = [text.split(": ")[-1] for text in page.locator("#run-chooser option").all_text_contents()]
    assert len(set(names)) == len(data_of(closures)["map"]["plans"]) == 12


def test_a_run_in_which_a_link_is_closed_does_not_halve_its_worth(tmp_path):
    assert "Birch 30 solved, as bridge = cut" in text_of(report_on(tmp_path / "cases", CUT), "critical")
    weighted = report_on(tmp_path / "weights", bridge([10, 0]) + "weights = [9, 1]\n")
    assert text_of(weighted, "critical").endswith("Birch 30")


def test_weights_alone_give_an_exact_chance(tmp_path):
    page = report_on(tmp_path, dial("tons", "demands.amount", [15, 40]) + "weights = [7, 1]\n")
    assert "The chance of falling short is 12%." in text_of(page, "findings")
    assert api.open_results(tmp_path / "store").risk().to_pylist()[0]["chance_high"] == pytest.approx(1 / 8)
