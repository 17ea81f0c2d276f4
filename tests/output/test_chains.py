import pytest
from pytest import approx

from etnam_core.output.input_reports import input_reports
from etnam_core.output.overview import overview
from etnam_core.output.recovery import recovered_outcome
from etnam_core.output.reports import reports
from etnam_core.output.solved_run import SolvedRun
from etnam_core.output.totals import cost_parts
from etnam_core.solution import solved_run
from tests.output.test_periods import RAINS, SHIPS, cells, summary, text

# 8 of crumbs take 16 batches, and so 32 of flour and 4 hours. 6 of bread are left over.
BAKERY = {
    "links": "id,from,to,toll,rate,distance,directed\nin,Mill,Bakery,1,,,true\nout,Bakery,Shop,0,0.1,10,true",
    "nodes": "node,handling_cost\nBakery,0.5",
    "supplies": "commodity,node,price\nflour,Mill,4",
    "demands": "commodity,destination,amount\nbread,Shop,10\ncrumbs,Shop,8",
    "resources": "resource,price\noven,8",
    "recipes": "recipe,commodity,resource,uses,makes\nbake,flour,,2,\nbake,bread,,,1\nbake,crumbs,,,0.5\n"
    "bake,,oven,0.25,",
    "plants": "node,recipe,capacity,cost\nBakery,bake,20,3",
}
TWO_ROADS = {
    "supplies": "node,amount,price\nPort,100,10",
    "demands": "destination,amount\nCamp,40",
}
CONTRACT = TWO_ROADS | {"links": "id,from,to,toll,minimum,directed\nnear,Port,Camp,2,,true\nfar,Port,Camp,5,15,true"}
UNMET = CONTRACT | {"links": CONTRACT["links"].replace("15", "50")}
NEARBY = TWO_ROADS | {
    "links": "id,from,to,toll,shared_limits,directed\nnear,Port,Camp,5,,true\nfar,Port,Camp,2,beyond,true",
    "shared_limits": "limit,share\nbeyond,0.1",
}
TWO_TOWNS = {
    "links": "id,from,to,toll,directed\nL1,Port,Near,1,true\nL2,Port,Far,2,true",
    "supplies": "node,amount,price\nPort,150,10",
}
MARKET = TWO_TOWNS | {"demands": "destination,amount,price,minimum\nNear,100,15,\nFar,100,11,20"}
HUNGRY = TWO_TOWNS | {"demands": "destination,amount,shortfall_penalty\nNear,100,50\nFar,100,50"}
RESERVE = TWO_ROADS | {
    "links": "id,from,to,toll,directed\nroad,Camp,Port,2,false",
    "stocks": "node,holding_cost,minimum\nPort,1,30",
}
MONTHLY = {
    "links": "id,from,to,directed\nroad,Port,Camp,true",
    "supplies": "node,amount,price,period\nPort,10,1,1\nPort,20,2,2\nPort,,5,",
    "demands": "destination,amount\nCamp,40",
}


def limit(solution, kind, *names):
    (row,) = (row for row in solution.tables["constraints"].to_pylist() if row["kind"] == kind)
    return [row[name] for name in names]


@pytest.mark.parametrize("periods", [1, 2])
def test_a_plant_s_batches_cost_and_surplus(solved, periods):
    solution = solved(BAKERY, **({"periods": 2} if periods > 1 else {}))
    assert cells(solution, "plants", "capacity", "batches", "cost", "surplus") == [approx((20, 16, 48, 6))] * periods
    flows = [("bread", None, 0, 16, 6), ("crumbs", None, 0, 8, 0), ("flour", None, 32, 0, 0), (None, "oven", 4, 0, 0)]
    found = cells(solution, "plant_flows", "commodity", "resource", "used", "made", "surplus")
    assert found[::periods] == list(map(approx, flows))
    assert cells(solution, "resources", "used", "cost") == [approx((4, 32))] * periods
    assert cells(solution, "routes", "commodity", "source", "ends_at", "unit_cost")[::periods] == [
        ("bread", "plant bread:Bakery", "demand", 1.5),
        ("crumbs", "plant crumbs:Bakery", "demand", 1.5),
        ("flour", "supply flour:Mill", "plant", 5.5),
    ]
    parts = {"purchase": 128, "making": 80, "transport": 50, "handling": 25, "holding": 0}
    assert cost_parts(solution.model, solution._outcome) == approx({name: periods * parts[name] for name in parts})
    run = solution.summary
    assert (run["cost"], run["objective_value"], run["delivered"]) == approx(
        [periods * each for each in (283, 283, 18)]
    )


def test_a_demand_s_price_is_its_cost_through_every_tier(solved):
    prices = dict(cells(solved(BAKERY), "constraints", "name", "shadow_price"))
    assert prices == approx({"bake:Bakery": 0, "bread:>Shop": 1.5, "crumbs:>Shop": 2 * (11 + 3 + 2) + 1.5})


def test_one_path_to_a_plant_and_to_a_demand_is_two_routes(solved):
    solution = solved(BAKERY | {"demands": BAKERY["demands"] + "\nflour,Bakery,7"})
    assert cells(solution, "routes", "commodity", "ends_at", "flow")[2:] == [
        approx(("flour", "demand", 7)),
        approx(("flour", "plant", 32)),
    ]


def test_a_minimum_says_what_relaxing_it_saves(solved):
    solution = solved(CONTRACT)
    assert limit(solution, "link_minimum", "name", "rhs", "used", "shadow_price") == approx(["far", 15, 15, 3])
    assert "each unit less saves for at least link minimum far Port>Camp 3 15" in summary(solution)
    loose = solved(CONTRACT | {"links": CONTRACT["links"].replace("far,Port,Camp,5", "far,Port,Camp,1")})
    assert limit(loose, "link_minimum", "used", "shadow_price") == approx([40, 0])
    assert "Minimums" not in summary(loose)


def test_a_minimum_that_cannot_be_met_is_named(solved):
    solution = solved(UNMET)
    assert cells(solution, "bottlenecks", "kind", "name", "relief_alone") == [("link_minimum", "far", 1)]
    assert "the nearest plan misses 1 minimum" in summary(solution)
    assert "link minimum far Port>Camp 50 40" in summary(solution)


def test_a_share_is_given_as_it_was_typed(solved):
    solution = solved(NEARBY)
    figures = limit(solution, "share", "rhs", "used", "shadow_price", "range_low", "range_high")
    assert figures == approx([0.1, 0.1, -3 * 40, 0, 1])
    assert "share beyond (%) 10 1.2 0 100" in summary(solution)


def test_a_share_of_a_weight_that_may_change_has_no_range(solved):
    solution = solved(NEARBY | {"demands": "destination,amount,shortfall_penalty\nCamp,40,99"})
    assert limit(solution, "share", "shadow_price", "range_low", "range_high") == approx([-120, 0.1, 0.1])


def test_what_is_unsold_is_not_short(solved):
    solution = solved(MARKET, objective="max-profit")
    figures = [solution.summary[name] for name in ("objective_value", "revenue", "cost", "unsold", "shortfall")]
    assert figures == approx([380, 1720, 1340, 80, 0])
    assert cells(solution, "demands", "destination", "revenue", "unsold") == [("Far", 220, 80), ("Near", 1500, 0)]
    assert "largest profit 380" in summary(solution)
    assert "short" not in summary(solution)
    assert solved_run(solution).plan_value == approx(380)


def test_a_sale_is_short_only_of_its_minimum(solved):
    solution = solved(MARKET | {"supplies": "node,amount\nPort,5"}, objective="max-profit")
    assert (solution.summary["shortfall"], solution.summary["unsold"]) == approx((15, 180))


def test_fair_shares_pay_a_rising_penalty(solved):
    # Each town lacks two and a half tenths.
    solution = solved(HUNGRY, fair_shares=True)
    short = sorted(100 - each for each in solution.tables["demands"]["delivered"].to_pylist())
    assert short == approx([20, 30])
    assert solved_run(solution).penalties == approx(50 * (10 + 20) + 50 * (10 + 20 + 30))
    assert solved_run(solution).plan_value == approx(solution.objective_value)


def test_the_budget_says_what_more_money_buys(solved):
    solution = solved(HUNGRY, budget=550)
    assert limit(solution, "budget", "rhs", "used", "shadow_price") == approx([550, 550, 1 - 50 / 11])


def test_goods_that_stay_for_a_minimum_are_not_delivered(solved):
    solution = solved(RESERVE, periods=1)
    assert cells(solution, "routes", "ends_at", "destination", "flow", "unit_cost") == [
        approx(("demand", "Camp", 40, 12)),
        approx(("stock", "Port", 30, 11)),
    ]
    assert solution.summary["delivered"] == approx(40)


def test_offers_in_different_periods_are_one_supply(solved):
    solution = solved(MONTHLY, periods=2)
    assert "supply default:Port in every period 7 " in summary(solution)
    assert {source for (source,) in cells(solution, "routes", "source")} == {
        "supply default:Port",
        "supply default:Port#3",
    }


def test_a_rate_over_periods_says_how_far_it_is_sure_to_hold(solved):
    assert "for at least supply default:Port in period 2 1 20 link road Port>Camp in periods 3 and 4 5 10 " in summary(
        solved(RAINS, periods=4)
    )


def test_a_finish_lists_neither_what_saves_nothing_nor_what_cannot_grow(solved):
    tables = {"links": SHIPS["links"], "demands": "origin,destination,amount,due\nPort,Camp,60,4"}
    told = summary(solved(tables, periods=4, objective="earliest-finish"))
    assert told.endswith("cost of that finish Nothing: more capacity or inventory would not change the cost.")


def test_check_lists_recipes_and_plants(model_of):
    told = text(input_reports(model_of(BAKERY), ["all"]))
    assert "bake 1 2 flour, 0.25 oven (resource) 1 bread, 0.5 crumbs" in told
    assert "Bakery bake 20 3" in told


@pytest.mark.parametrize(
    ("tables", "settings"),
    [
        (BAKERY, {}),
        (BAKERY, {"periods": 2}),
        (UNMET, {}),
        (NEARBY, {}),
        (MARKET, {"objective": "max-profit"}),
        (HUNGRY, {"fair_shares": True, "budget": 550}),
        (RESERVE, {"periods": 2}),
        (MONTHLY, {"periods": 2}),
    ],
)
def test_a_stored_run_reads_as_the_solve_did(solved, tables, settings):
    fresh = solved_run(solved(tables, **settings))
    stored = dict(fresh.tables)
    again = SolvedRun(fresh.model, recovered_outcome(fresh.model, fresh.summary, stored, []), stored)
    first, second = (text([*overview(each), *reports(each, ["all"])]) for each in (fresh, again))
    assert second == first
