from pathlib import Path

import pytest

import etnam_core
from etnam_core.output.input_reports import INPUT_REPORTS, input_reports
from etnam_core.output.overview import overview
from etnam_core.output.reports import REPORTS, reports
from etnam_core.output.solved_run import SolvedRun
from etnam_core.words.text import as_text
from tests.output.models import DEPOT, FEW_TRUCKS, words

DATA = Path(__file__).parents[1] / "data"


def run_of(solution, **chosen):
    return SolvedRun(solution.model, solution._outcome, solution.tables, **chosen)


def test_the_summary_says_what_one_more_unit_is_worth_and_how_far(solved):
    lines = words(overview(run_of(solved(DEPOT))))
    assert lines[0].startswith("Optimal: least cost 700 ")
    assert lines.index("fuel 120 2.5 11 A>B>C") < lines.index("fuel 80 5 10 A>C")
    assert "link AB road A-B 30 10 10 50" in lines
    assert "demand fuel:A>C 200 5 120 256" in lines
    assert not any("truck" in line for line in lines)


def test_under_max_flow_one_more_unit_adds(solved):
    lines = words(overview(run_of(solved(DEPOT, objective="max-flow"))))
    assert lines[0].startswith("Optimal: largest flow 64 ")
    assert "limit size one more adds holds from to" in lines
    assert "resource truck 86 0.5 18 no end" in lines


def test_an_infeasible_summary_says_who_falls_short_and_why(solved):
    lines = words(overview(run_of(solved(FEW_TRUCKS))))
    assert lines[0].startswith("Infeasible: the nearest plan is 17.5 tons short")
    assert {"fuel A C 200 70", "link AB road A-B 30 0.7", "resource truck 23 0.5"} <= set(lines)


def test_the_headline_keeps_what_cannot_be_delivered_apart_from_what_pays_a_penalty(solved):
    demands = "origin,destination,amount,shortfall_penalty\nA,B,10,\nB,C,50,1"
    solution = solved({"links": "from,to,toll,capacity\nA,B,1,4\nB,C,2,", "demands": demands})
    assert solution.summary["shortfall"] == pytest.approx(56)
    assert "plan is 6 tons short, besides 50 left at a penalty" in " ".join(words(overview(run_of(solution))))


def test_a_shortfall_that_is_paid_for_is_not_hidden(solved):
    solution = solved(DEPOT | {"commodities": "commodity,units_per_ton,shortfall_penalty\nfuel,4,4"})
    assert "fuel A C 200 80 penalty 4 a unit" in words(overview(run_of(solution)))


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("parameters", ["objective value 700", "ton-hours 530", "capacities in tons"]),
        ("network", ["AB A B road 30 30 0 fuel 120", "CB C B rail 30 unlimited unlimited fuel 120 back"]),
        ("network", ["Unused: CD", "road 13,000 68.4", "rail 6,000 31.6"]),
        ("mode", ["Mode road", "AC A C 20 unlimited unlimited fuel 80", "Mode rail"]),
        ("constraints", ["link AB road A-B 30 30 -10", "demand fuel:A>C 200 200 5"]),
        ("routes", ["fuel: 200 on 2 routes", "using in all truck 58, wagon 12", "by road: A > B", "by rail: B > C"]),
        ("origins", ["A fuel 200"]),
        ("destinations", ["C fuel 200"]),
        ("nodes", ["B fuel 0 0 120"]),
        ("commodities", ["fuel 200 200 0 50"]),
        ("resources", ["truck 86 58 28 10 580", "Routes that use wagon"]),
        ("rows", ["link 2 1 2 a link's capacity", "demand 1 4 4 a fixed pair's amount"]),
        ("ranges", ["link AB road A-B 1 30 30 -10 10 50", "resource truck 3 86 58 0 58 no end"]),
    ],
)
def test_each_report_shows_the_figures_worked_out_on_paper(solved, name, expected):
    assert set(expected) <= set(words(reports(run_of(solved(DEPOT)), [name])))


def test_the_route_report_names_a_full_node_on_the_routes_through_it(solved):
    solution = solved(DEPOT | {"nodes": "node,capacity\nB,25\nA,999"})
    assert [line for line in words(reports(run_of(solution), ["routes"])) if "full" in line] == ["full nodes B"]


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("parameters", "links 4"),
        ("speeds", "rail 25 2 210"),
        ("commodities", "fuel 4 - 0 -"),
        ("network", "AB A <-> B road 100 30 1.5 2 3"),
        ("nodes", "B 2 rail, road"),
        ("node-limits", "B road 25"),
        ("inventories", "wagon unlimited 5"),
        ("productivities", "fuel rail 1 wagon 0.0005"),
        ("payloads", "fuel road 1 10"),
        ("payloads", "fuel rail barred"),
        ("demands", "fuel A C 200"),
    ],
)
def test_each_input_report_shows_the_model_as_read(model_of, name, expected):
    more = {"nodes": "node,mode,capacity\nB,road,25", "payloads": "commodity,mode,payload\nfuel,road,10\nfuel,rail,50"}
    model = model_of(DEPOT | more, capacity_unit="vehicles").edit(remove="payloads", where={"mode": "rail"})
    assert expected in words(input_reports(model, [name]))


@pytest.mark.parametrize("name", ["decks/sample.deck", "decks/tons.deck", "theater/small"])
def test_the_summary_fits_one_small_screen_and_the_reports_fit_its_width(name):
    model = etnam_core.read_model(DATA / name)
    about = run_of(etnam_core.solve(model))
    summary = list(as_text(overview(about), 80))
    assert len(summary) <= 25
    assert max(map(len, summary)) <= 80
    assert max(map(len, as_text([*reports(about, REPORTS), *input_reports(model, INPUT_REPORTS)], 80))) <= 80


@pytest.mark.parametrize("path", sorted((DATA / "small").iterdir()), ids=lambda path: path.name)
@pytest.mark.parametrize("limit", [None, 0])
def test_every_report_can_be_written_whatever_the_model_and_status(path, limit):
    model = etnam_core.read_model(path)
    about = run_of(etnam_core.solve(model, max_iterations=limit))
    assert sum(set(line) == {"-"} for line in words([*reports(about, ["all"]), *input_reports(model, ["all"])])) == 22
    lines = list(as_text([*overview(about), *reports(about, REPORTS), *input_reports(model, INPUT_REPORTS)], 100))
    assert not {"nan", "inf", "None"} & set(" ".join(lines).split())
