"""The reports on a model with supplies, tariffs, shared limits and priorities.

In MILLS, the town needs 100 tons. It has 10 of its own at 9. North's 60 come at 10 + 1, and 30 from South at 12 + 2,
where a tariff of 2 replaces the toll. That is 1,170: 1,050 for the flour and 120 in tolls.
"""

import pytest

import etnam_core
from etnam_core.output.input_reports import INPUT_REPORTS, input_reports
from etnam_core.output.overview import overview
from etnam_core.output.reports import REPORTS, reports
from etnam_core.output.solved_run import no_path_warnings
from etnam_core.words.limits import group_name
from etnam_core.words.text import as_text
from tests.output.models import words
from tests.output.test_reports import run_of

MILLS = {
    "links": "id,from,to,toll,shared_limits\nN,North,Town,1,gate\nS,South,Town,7,gate",
    "supplies": "commodity,node,amount,price\nflour,North,60,10\nflour,South,,12\nflour,Town,10,9",
    "demands": "commodity,destination,amount\nflour,Town,100",
    "tariffs": "link,commodity,toll\nS,flour,2",
    "shared_limits": "limit,capacity\ngate,95",
}
NARROW = MILLS | {"shared_limits": "limit,capacity\ngate,80"}
VALUED = {
    "links": "from,to,capacity\nA,B,10\nB,C,4",
    "commodities": "commodity,units_per_ton,flow_value\ndry,1,1\npax,5,3",
    "demands": "commodity,origin,destination,amount\ndry,A,B,\npax,A,C,",
}


def report(solution, name, **chosen):
    return set(words(reports(run_of(solution, **chosen), [name])))


def test_the_summary_splits_the_cost_and_lists_the_supplies(solved):
    assert {
        "Of the cost: supplies 1,050, tolls and tariffs 120",
        "flour 10 9 0 Town (on the spot)",
        "flour South unlimited 30 unlimited 12",
        "supply flour:North 60 3 0 90",
        "demand flour:>Town 100 14 70 105",
    } <= set(words(overview(run_of(solved(MILLS)))))


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("supplies", ["flour North 60 60 0 10 600 3", "flour South unlimited 30 unlimited 12 360 0"]),
        ("supplies", ["flour Town 10 10 0 9 90 5", "flour Town 100 100 14 North 60, South 30, Town 10"]),
        ("shared-limits", ["gate 90 95 5 N, S"]),
        ("costs", ["supplies 1,050 89.7", "tolls and tariffs 120 10.3", "cost 1,170 100"]),
        ("origins", ["North flour 60", "South flour 30", "Town flour 10"]),
        ("routes", ["from the supply at Town, on the spot, price 9", "by default: South > Town"]),
        ("rows", ["supply 2 1 2 a supply's amount", "shared 1 3 3 a capacity that links share"]),
        ("all", ["11. Supplies", "12. Shared limits", "13. Parts of the cost"]),
    ],
)
def test_each_report_shows_the_figures_worked_out_on_paper(solved, name, expected):
    assert set(expected) <= report(solved(MILLS), name)


def test_ranges_can_be_narrowed_to_the_shared_limits(solved):
    lines = report(solved(MILLS), "ranges", ranges=("shared_limits",))
    assert "shared limit gate 3 95 90 0 90 no end" in lines
    assert not any(line.startswith("supply") for line in lines)


def test_when_infeasible_only_a_supply_behind_the_gate_helps(solved):
    solution = solved(NARROW)
    assert {"flour (supplies) Town 100 10", "shared limit gate 80 1"} <= set(words(overview(run_of(solution))))
    relief = {line.split()[1]: line.split()[-1] for line in report(solution, "supplies") if len(line.split()) == 8}
    assert (relief["North"], relief["Town"]) == ("0", "1")


def test_a_demands_own_penalty_is_shown_and_makes_up_the_objective(solved):
    solution = solved(NARROW | {"demands": "commodity,destination,amount,shortfall_penalty\nflour,Town,100,50"})
    assert "flour (supplies) Town 100 10 penalty 50 a unit" in words(overview(run_of(solution)))
    assert {"cost 1,030 100", "shortfall penalties 500", "objective 1,530"} <= report(solution, "costs")


def test_a_vehicle_toll_is_a_part_of_its_own(solved):
    tables = {
        "links": "from,to,toll,vehicle_toll\nA,B,1,60",
        "demands": "origin,destination,amount\nA,B,100",
        "payloads": "commodity,mode,payload\ndefault,default,20",
    }
    assert {"tolls 100 25", "vehicle tolls 300 75"} <= report(solved(tables, capacity_unit="vehicles"), "costs")


def test_valued_flow_is_kept_apart_from_what_is_delivered(solved):
    solution = solved(VALUED, objective="max-flow")
    headline, totals, *_ = words(overview(about := run_of(solution)))
    assert headline.startswith("Optimal: largest valued flow 18 ") and totals.startswith("Delivered 10 tons")
    assert about.plan_value == pytest.approx(18)
    assert "pax 20 4 3 12" in report(solution, "commodities")


def test_a_demand_that_no_supply_reaches_is_named(solved):
    solution = solved(
        MILLS | {"links": MILLS["links"] + "\nX,Isle,Far,1,", "demands": "commodity,destination,amount\nflour,Far,5"}
    )
    (warning,) = no_path_warnings(solution.model, solution._outcome)
    assert str(warning) == "demand flour:>Far: no path takes flour from any of its supplies to Far"


def test_groups_of_the_new_limits_are_named_in_english():
    assert group_name((("supply", "a:A"), ("supply", "a:B"))) == "supplies a:A and a:B"
    assert group_name((("link", "L1"), ("shared", "gate"))) == "link L1 and shared limit gate"


def test_the_input_reports_show_what_the_model_adds(model_of):
    more = {
        "demands": "commodity,destination,amount,shortfall_penalty\nflour,Town,100,50",
        "productivities": "commodity,mode,method,resource,productivity\n*,*,*,co2,0.5",
    }
    assert {
        "supplies 3",
        "* * * co2 0.5 1",
        "flour (supplies) Town 100 50",
        "flour South unlimited 12",
        "S South Town flour 2 7",
        "gate 95 N, S",
    } <= set(words(input_reports(model_of(MILLS | more, labels="productivity"), ["all"])))


@pytest.mark.parametrize("objective", ["min-cost", "max-flow"])
@pytest.mark.parametrize("limit", [None, 0])
@pytest.mark.parametrize("tables", [MILLS, NARROW], ids=["mills", "narrow"])
def test_every_report_can_be_written_whatever_the_status(model_of, tables, limit, objective):
    model = model_of(tables, objective=objective)
    about = run_of(etnam_core.solve(model, max_iterations=limit))
    lines = list(as_text([*overview(about), *reports(about, REPORTS), *input_reports(model, INPUT_REPORTS)], 80))
    assert not {"nan", "inf", "None"} & set(" ".join(lines).split())
    assert max(map(len, lines)) <= 80
