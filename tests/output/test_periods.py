import pytest
from pytest import approx

from etnam_core.output.input_reports import input_reports
from etnam_core.output.overview import overview
from etnam_core.output.recovery import recovered_outcome
from etnam_core.output.reports import reports
from etnam_core.output.solved_run import SolvedRun
from etnam_core.solution import plan_warnings, solved_run
from etnam_core.words.limits import assets
from etnam_core.words.text import as_text
from etnam_core.words.units import Units

RAINS = {
    "links": "id,from,to,toll,directed\nroad,Port,Camp,2,true",
    "supplies": "node,amount,price\nPort,100,10",
    "demands": "destination,amount\nCamp,40",
    "stocks": "node,holding_cost\nCamp,1",
    "schedule": "change,name,period,set\nlinks.capacity,road,3..4,0",
}
SPOILING = {
    "links": "id,from,to,toll,directed\nroad,Camp,Shed,1,true",
    "commodities": "commodity,units_per_ton,shelf_life\nmilk,2,1",
    "demands": "commodity,destination,amount,period\nmilk,Camp,10,1",
    "stocks": "node,commodity,initial,holding_cost\nCamp,milk,50,5\nShed,,0,2",
}
SHIPS = {
    "links": "id,from,to,transit,distance,capacity,directed\nsea,Port,Camp,1,1,30,true",
    "demands": "origin,destination,amount,due,late_cost\nPort,Camp,70,3,4",
    "resources": "resource,price\nship,1",
    "productivities": "commodity,mode,resource,productivity\ndefault,default,ship,1",
    "schedule": "change,name,period,set\nresources.price,ship,2,3",
}
IN_SERIES = {
    "links": "id,from,to,toll,capacity\nL1,A,M,1,100\nL2,M,B,1,100\nround,A,B,10,",
    "demands": "origin,destination,amount\nA,B,150",
}
CUT_OFF = {
    "links": "id,from,to,transit,capacity\nroad,A,B,1,5",
    "demands": "origin,destination,amount\nA,B,8",
}


def cells(solution, table, *names):
    return sorted((tuple(row.values()) for row in solution.tables[table].select(list(names)).to_pylist()), key=str)


def text(blocks):
    return " ".join("".join(as_text(blocks, 200)).split())


def summary(solution):
    return text(overview(solved_run(solution)))


def test_the_camp_stocks_up_before_the_rains(solved):
    solution = solved(RAINS, periods=4)
    assert solution.summary["cost"] == approx(2060)
    assert solution.tables["periods"].to_pydict() == {"period": list("1234"), "position": [1, 2, 3, 4]}
    assert solution.tables["stocks"]["held"].to_pylist() == approx([20, 80, 40, 0])
    assert solution.tables["links"]["capacity"].to_pylist() == [None, None, 0, 0]
    assert cells(solution, "link_flows", "period", "forward") == [("1", 60), ("2", 100)]
    assert solution.tables["supplies"]["cost"].to_pylist() == approx([600, 1000, 0, 0])
    prices = cells(solution, "constraints", "kind", "period", "shadow_price")
    assert prices[:6] == [*(("demand", str(at), 11 + at) for at in range(1, 5)), ("link", "3", -2), ("link", "4", -3)]


def test_routes_that_differ_in_time_have_their_own_labels_and_costs(solved):
    routes = solved(RAINS, periods=4).tables["routes"].to_pylist()
    assert len({route["route"] for route in routes}) == len(routes)
    for route in routes:
        assert route["unit_cost"] == approx(12 + int(route["delivered_in"]) - int(route["arrives"]))


def test_opening_stock_that_spoils_is_written_off_and_not_delivered(solved):
    solution = solved(SPOILING, periods=3)
    shed = [row for row in solution.tables["stocks"].to_pylist() if row["node"] == "Shed"]
    assert [(row["held"], row["written_off"], row["cost"]) for row in shed] == [(20, 0, 40), (20, 20, 40), (0, 0, 0)]
    assert (solution.summary["delivered"], solution.summary["cost"]) == approx((5, 100))
    routes = cells(solution, "routes", "path", "flow", "unit_cost", "source", "delivered_in")
    assert routes == [("Camp", 10, 0, "initial milk:Camp", "1"), ("Camp>Shed", 40, 2.5, "initial milk:Camp", None)]
    assert len(solution.tables["demands"]) == 1


def test_a_fleet_is_paid_for_when_it_sets_out_and_lateness_is_no_cost(solved):
    solution = solved(SHIPS, periods=4)
    assert solution.tables["resources"]["used"].to_pylist() == approx([15, 30, 20, 5])
    assert solution.tables["resources"]["cost"].to_pylist() == approx([30, 90, 10, 0])
    assert (solution.summary["cost"], solution.objective_value, solution.summary["finish"]) == (130, 170, "4")
    assert cells(solution, "demands", "delivered", "late", "late_cost", "due", "period") == [(70, 10, 40, "3", None)]
    assert cells(solution, "routes", "leaves", "arrives", "unit_cost") == [("1", "2", 1), ("2", "3", 3), ("3", "4", 1)]
    assert ("Camp", "4", 10) in cells(solution, "node_flows", "node", "period", "received")
    assert "Late: 10 tons, due in period 3" in summary(solution)


def test_a_finish_is_told_with_what_rules_out_an_earlier_one(solved):
    solution = solved(SHIPS, periods=6, objective="earliest-finish", period="day")
    assert cells(solution, "bottlenecks", "name", "period", "relief") == [("sea", "1", 1), ("sea", "2", 1)]
    assert "earliest finish on day 4 " in summary(solution)
    assert (
        "one day sooner limit when each unit delivers (tons) at first link sea Port>Camp on days 1 and 2 2 "
        in summary(solution)
    )


def test_the_summary_names_a_limit_once_and_totals_are_for_all_periods(solved):
    told = summary(solved(RAINS, periods=4, period="day", currency="$"))
    assert "least cost $2,060 (" in told and "per day" not in told
    assert "link road Port>Camp on days 3 and 4 5 " in told


def test_prices_that_may_not_add_up_are_given_as_bounds(solved):
    limits = [row for row in solved(IN_SERIES, periods=2).tables["constraints"].to_pylist() if row["kind"] == "link"]
    found = assets(limits)
    assert [asset.least for asset in found] == [0, 0]
    assert sum(asset.most for asset in found) == approx(16)
    assert found[0].worth(str).startswith("at most")


def test_periods_that_only_help_together_are_worth_their_joint_price(solved):
    tables = RAINS | {
        "links": "id,from,to,toll,directed\nroad,Port,Camp,0,true",
        "supplies": "node,price,period\nPort,1,1\nPort,9,3",
        "demands": "destination,amount,period\nCamp,40,3",
        "stocks": "node,capacity\nCamp,10",
        "schedule": "change,name,period,set\nlinks.toll,road,2,0",
    }
    rows = [row for row in solved(tables, periods=3).tables["constraints"].to_pylist() if row["kind"] == "stock"]
    assert (rows[0]["price_above"], rows[0]["together_with"]) == (0, "stock Camp in period 2")
    (store,) = assets(rows)
    assert (store.periods, store.least, store.is_exact) == (["1", "2"], approx(8), True)


def test_a_demand_falls_short_on_one_line_and_is_warned_of_once(solved):
    solution = solved(CUT_OFF, periods=3)
    assert "default A B 24 14 in every period" in summary(solution)
    assert [warning.place for warning in plan_warnings(solution)] == ["demand default:A>B"]


@pytest.mark.parametrize(("transit", "warnings"), [(0, 1), (4, 0)])
def test_hours_that_the_transits_do_not_allow_for_are_pointed_out(solved, transit, warnings):
    tables = {"links": f"from,to,hours,transit\nA,B,100,{transit}", "demands": "origin,destination,amount,due\nA,B,1,5"}
    found = plan_warnings(solved(tables, periods=5, period="day"))
    assert sum("takes 100 hours" in warning.message for warning in found) == warnings


@pytest.mark.parametrize("tables", [RAINS, SPOILING, SHIPS, IN_SERIES, CUT_OFF])
def test_the_tables_are_enough_for_every_report(solved, tables):
    solution = solved(tables, periods=4)
    live, stored = solved_run(solution), dict(solution.tables)
    outcome = recovered_outcome(
        solution.model, solution.summary, stored, solution.model._needs.row[live.outcome.no_path]
    )
    again = SolvedRun(solution.model, outcome, stored)
    assert text(reports(again, ["all"])) == text(reports(live, ["all"]))
    assert text(overview(again)) == text(overview(live))


def test_check_shows_the_stocks_and_the_schedule(model_of):
    told = text(input_reports(model_of(RAINS, periods=4), ["all"]))
    assert "Camp (all) unlimited 1 0" in told and "links.capacity road 3..4 0" in told


@pytest.mark.parametrize(
    ("names", "noun", "chosen", "told"),
    [
        ("1 2 3 4 5 6", "day", "1 3 4 5", "on days 1 and 3 to 5"),
        ("1 2 3", "week", "2", "in week 2"),
        ("1 2 3", "week", "1 2 3", "in every week"),
        ("Mar Apr May", "month", "Apr May", "in Apr and May"),
    ],
)
def test_periods_are_told_as_spans(names, noun, chosen, told):
    assert Units("", "", "", "", "", periods=tuple(names.split()), period_noun=noun).when(chosen.split()) == told
