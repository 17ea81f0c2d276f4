"""The example studies run, and their results answer the question each one asks."""

import json
import re
import shlex
import tomllib
from contextlib import chdir

import numpy as np
import pytest
from scipy.stats import binomtest, spearmanr

from tests.support.cases import ROOT
from tests.support.studies import etnam, rows, run_here

pytestmark = pytest.mark.usefixtures("no_solving_processes")

STUDIES = ROOT / "studies"


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    return tmp_path_factory.mktemp("home")


@pytest.fixture(scope="module")
def results(home):
    """Reads a table of an example's results. Each is copied as a user would, and runs once."""

    def read(example, table):
        if not (home / example).exists():
            assert etnam("init", home / example, "--example", example).exit_code == 0
            assert "../" not in (home / example / "study.toml").read_text()
            run_here(home / example, home / "out" / example)
        return rows(home / "out" / example, table)

    return read


class Question:
    """An example's section of the page of questions."""

    def __init__(self, example, runs, home):
        sections = (ROOT / "docs/questions.md").read_text().split("\n## ")
        (self._text,) = [section for section in sections if f"Example `{example}`" in section]
        self.runs, self._home = runs, home

    def says(self, *phrases):
        text = " ".join(self._text.split())
        assert [phrase for phrase in phrases if phrase not in text] == []

    def command_text(self, *options):
        """What the section's command prints."""
        (line,) = re.findall(r"^etnam (.*)$", self._text, re.MULTILINE)
        with chdir(self._home):
            return etnam(*shlex.split(line), *options).stdout

    def command(self):
        return json.loads(self.command_text("--json"))


@pytest.fixture
def question(results, home):
    return lambda example: Question(example, results(example, "runs"), home)


def by_levels(runs, *factors):
    return {tuple(map(run.get, factors)): run for run in runs}


@pytest.mark.parametrize("example", sorted(path.parent.name for path in STUDIES.glob("*/study.toml")))
def test_an_example_asks_a_question_and_answers_every_run(example, results):
    typed = tomllib.loads((STUDIES / example / "study.toml").read_text())
    assert typed["title"] and typed["question"].endswith("?")
    statuses = {run["status"] for run in results(example, "runs")}
    assert "optimal" in statuses and statuses <= {"optimal", "infeasible"}


def test_in_the_sample_worse_trucks_and_a_closed_port_cost_more(results):
    runs = by_levels(results("sample", "runs"), "port", "truck_use")
    cost = {levels: run["objective_value"] for levels, run in runs.items()}
    assert cost["both-open", 0.8] < cost["both-open", 1.0] < cost["both-open", 1.25]
    assert min(cost["01H-closed", 1.0], cost["07H-closed", 1.0]) > cost["both-open", 1.0]


def test_in_the_valley_the_bridge_and_the_wagons_matter_and_time_costs_money(results):
    runs = by_levels(results("multimodal", "runs"), "objective", "bridge", "wagons")
    cost = {levels[1:]: run["objective_value"] for levels, run in runs.items() if levels[0] == "min-cost"}
    assert cost["open", 80] < cost["one-lane", 80] < cost["closed", 80]
    assert cost["closed", 100] < cost["closed", 80] < cost["closed", 60]
    cheap, quick = runs["min-cost", "open", 80], runs["mixed", "open", 80]
    assert cheap["cost"] < quick["cost"] and cheap["unit_hours"] > quick["unit_hours"]


def test_the_valley_uses_every_mode_and_both_kinds_of_truck(results):
    used = {(step["mode"], step["method"]) for step in results("multimodal", "route_links")}
    assert used >= {("road", "heavy"), ("road", "light"), ("rail", "wagon"), ("barge", "barge")}
    binding = {row["kind"] for row in results("multimodal", "constraints") if row["shadow_price"]}
    assert binding >= {"link", "node", "resource"}


def test_the_answer_on_productivity(question):
    page = question("productivity")
    cost = {run["truck_use"]: run["cost"] for run in page.runs}
    page.says(f"from {cost[0.8]:,.0f} to {cost[1.2]:,.0f}, against {cost[1]:,.0f}")


def test_the_answer_on_the_cut_bridge(question):
    page = question("cut-bridge")
    found = page.command()
    assert found["levels"] == [{"factor": "bridge", "before": "open", "after": "cut"}]
    busier = max(found["links"], key=lambda link: link["change"])
    page.says(
        f"rises by {found['after']['cost'] - found['before']['cost']:,.0f}.",
        f"`{busier['link']}`, takes {busier['change']:,.0f} tons more",
        "`{1}` and `{0}` fill up".format(*sorted(row["name"] for row in found["limits"] if row["state"] == "began")),
    )


def test_the_answer_on_the_most_critical_link(question):
    page = question("critical-link")
    (vital,) = [run for run in page.runs if run["status"] == "infeasible"]
    dearest = max(page.runs, key=lambda run: run["objective_value"] or 0)
    page.says(
        f"each of {len(page.runs) - 1} links",
        f"Without `{vital['closed']}` no plan meets the demand, and {vital['shortfall']:,.0f} tons",
        f"`{dearest['closed']}` is the dearest to lose, at {dearest['cost'] - page.runs[0]['cost']:,.0f} more",
    )


def test_the_answer_on_how_many_trucks_are_enough(question):
    page = question("trucks")
    least = page.runs[-1]["cost"]
    enough = min(run["heavy_trucks"] for run in page.runs if run["cost"] == pytest.approx(least))
    exactly = next(point["at"] for point in page.command() if point["slope_above"] == 0)
    page.says(f"From {enough:.0f} on, the cost stays at {least:,.0f}", f"number, {exactly:.1f},")


def test_the_answer_on_cost_against_time(question):
    page = question("cost-time")
    hours, plans = {run["objective"]: run["unit_hours"] for run in page.runs}, page.command()
    saved = [hours["min-cost"] - plan["unit_hours"] for plan in plans]
    assert (plans[0]["unit_hours"], plans[-1]["unit_hours"]) == pytest.approx((hours["min-cost"], hours["min-time"]))
    page.says(
        f"takes {hours['min-cost']:,.0f} ton-hours and the quickest {hours['min-time']:,.0f}",
        f"costs at least {plans[-1]['cost']:,.0f}",
        f"saved cost {np.interp(10_000, saved, [plan['cost'] - plans[0]['cost'] for plan in plans]):,.0f}",
    )


def test_the_answer_on_uncertain_demand(question):
    page = question("uncertain-demand")
    solved = [run for run in page.runs if run["status"] == "optimal"]
    costs, short = [run["cost"] for run in solved], sum(run["status"] == "infeasible" for run in page.runs)
    pull = {name: spearmanr([run[name] for run in solved], costs).statistic for name in ("fruit", "fuel", "grain")}
    median, high = np.percentile(costs + [1e9] * short, [50, 90]).round(-3)
    page.says(
        f"cannot be met in {short} of them",
        "from {:.0%} to {:.0%}".format(*binomtest(short, 64).proportion_ci()),
        f"median cost is about {median:,.0f}, and the 90th percentile {high:,.0f}",
        "`{}` most closely, then `{}`, then `{}`".format(*sorted(pull, key=pull.get, reverse=True)),
    )


def test_the_answer_on_which_depot_serves_whom(question, results):
    page = question("depots")
    base, dearest = by_levels(page.runs, "closed")[("none",)], max(page.runs, key=lambda run: run["cost"])
    assert page.command_text().count("Tarn Wharf 270, Kilnside 140") == 1
    routes, limits = (
        [row for row in results("depots", table) if row["run_id"] == base["run_id"]]
        for table in ("routes", "constraints")
    )
    drawn = {route["origin"]: route["flow"] for route in routes if route["destination"] == "Crowhithe"}
    price = {row["name"]: row["price_above"] for row in limits}
    page.says(
        f"costs {base['cost']:,.0f} dollars",
        f"gets {drawn['Tarn Wharf']:.0f} tons from Tarn Wharf and {drawn['Kilnside']:.0f} from Kilnside",
        f"there would cost {price['cement:>Crowhithe']:.2f}.",
        f"stock would save {-price['cement:Redquarry']:.2f}.",
        f"{dearest['closed'].partition(':')[2]} is the dearest to lose, at {dearest['cost'] - base['cost']:,.0f} more",
    )


def test_the_answer_on_where_to_make_what(question, results):
    page = question("make-where")
    runs = by_levels(page.runs, "contract", "press_hours")
    base, cost = runs[300, 120]["run_id"], {levels: run["cost"] for levels, run in runs.items()}
    made = {row["recipe"]: row["batches"] for row in results("make-where", "plants") if row["run_id"] == base}
    limits = {(row["kind"], row["name"]): row for row in results("make-where", "constraints") if row["run_id"] == base}
    assert "ferment cider" in page.command_text()
    page.says(
        f"costs {cost[300, 120]:,.0f} dollars",
        f"{made['press juice']:.0f} of the {made['press juice'] + made['spin juice']:.0f} tons of juice",
        f"{made['press cider']:.0f} of the {made['press cider'] + made['ferment cider']:.0f} tons of cider",
        f"hour would save {-limits['resource', 'press hours']['price_above']:.2f}.",
        f"contract would save {limits['supply_minimum', 'apples:Highcombe']['price_below']:.2f}.",
        f"contract saves {cost[300, 120] - cost[0, 120]:,.0f},",
        f"night saves {cost[300, 120] - cost[300, 168]:,.0f}.",
    )


def test_the_answer_on_a_carbon_cap(question):
    page = question("carbon-cap")
    cost, points = {run["cap"]: run["cost"] for run in page.runs}, page.command()
    free = next(point for point in points if point["slope_above"] == 0)
    page.says(
        f"costs {cost[70]:,.0f} dollars a week and emits {free['at']:.1f} tons",
        f"A cap of 40 tons costs {cost[40] - cost[70]:,.0f} more",
        f"cost {-free['slope_below']:.0f} each, and the last {-points[0]['slope_above']:.0f}.",
        f"less than {points[0]['at']:.1f} tons",
    )


def test_the_answer_on_stocking_before_the_rains(question, results):
    page = question("rains")
    runs = {run["rains_begin"]: run for run in page.runs}

    def of_run(month, table):
        return [row for row in results("rains", table) if row["run_id"] == runs[month]["run_id"]]

    def in_towns(month, period, column="held"):
        return sum(row[column] for row in of_run(month, "stocks") if row["period"] == period and row["node"] != "Kessa")

    def flown(month):
        return sum(row["forward"] for row in of_run(month, "link_flows") if row["link"].startswith("air"))

    assert flown("July") == 0 and in_towns("July", "Jan") > 0
    assert in_towns("June", "May") == pytest.approx(in_towns("June", "May", "capacity"))
    assert "Nyalo" in page.command_text()
    usual = runs["July"]["cost"]
    page.says(
        f"hold {in_towns('July', 'Jun'):,.0f} tons at the end of June",
        f"costs {usual:,.0f} dollars",
        f"with {in_towns('June', 'May'):,.0f} tons. Another {flown('June'):,.0f} tons",
        f"costs {runs['June']['cost'] - usual:,.0f} more",
        f"Rains in April cost {runs['April']['cost'] - usual:,.0f} more",
    )


def test_the_answer_on_when_a_deployment_closes(question, results):
    page = question("deployment")
    ships = {run["run_id"]: run["ships"] for run in page.runs}
    late = [(ships[row["run_id"]], row) for row in results("deployment", "demands") if row["late"] > 1e-6]
    count, last = max(late, key=lambda each: each[0])
    assert count == 5
    page.says(
        f"closes on day {page.command()['objective_value']:.0f}, and {last['late']:.0f} tons of {last['commodity']}",
        "| ships | " + " | ".join(f"{run['ships']:.0f}" for run in page.runs),
        "| closes on day | " + " | ".join(run["finish"] for run in page.runs),
    )


def test_the_answer_on_which_depots_to_open(question):
    page = question("open-depots")
    found = json.loads(page.command_text("--json", "--jobs", 1))
    page.says(
        "It opens {}, {} and {}.".format(*(name.removeprefix("depot:") for name in found["chosen"])),
        f"is {found['value']:,.0f} dollars a week, against {found['value_without']:,.0f}",
    )


def test_the_answer_on_a_network_from_a_list_of_customers(question):
    page = question("design")
    found = json.loads(page.command_text("--json", "--jobs", 1))
    sources = list(found["sources"].values())
    page.says(
        "It opens {}, {}, {} and {},".format(*(name.removeprefix("depot:") for name in found["chosen"])),
        f"and {len(sources)} customers",
        f"{sources.count('Harnwick Works')} are served straight from Harnwick Works",
        f"costs {found['value']:,.0f} euros",
    )


def test_an_example_that_is_a_workbook_keeps_its_lanes(tmp_path):
    assert etnam("init", tmp_path, "--example", "design", "--format", "xlsx").exit_code == 0
    assert (tmp_path / "model.xlsx").read_bytes() == (STUDIES / "design/model.xlsx").read_bytes()


def test_the_answer_on_what_to_strengthen(question, results):
    page = question("flood")
    found = json.loads(page.command_text("--json", "--jobs", 1))
    assert found["chosen"] == {"high-bridge": 1, "trucks": 3}
    worst = max(results("flood", "runs"), key=lambda run: run["objective_value"])
    page.says(
        f"for {found['outlay']:.0f} million",
        f"from {found['value_without']:,.0f} to {found['value']:,.0f} dollars",
        f"spends {found['spent_without']:,.0f} dollars and leaves {found['shortfall_without']:,.0f} tons",
        f"spends {found['spent']:,.0f}",
        f"now the one {worst['flood']}.",
    )
    told = page.command_text("--jobs", 1)
    assert f"at ${worst['objective_value']:,.2f} per day before the cost of the projects" in told
    assert "money spent rises by $28,945.14 per day" in told and "from 525 tons to 0 tons" in told
    assert "sav" not in told
    assert "With nothing built, the worst scenario is a different one: flood = upstream." in told


@pytest.mark.parametrize(("example", "command"), [("flood", "invest"), ("trucks", "run")])
def test_init_names_the_command_that_answers_the_question(tmp_path, example, command):
    assert f"Next: etnam {command} " in etnam("init", tmp_path, "--example", example).stdout
