import numpy as np
import pytest
from pytest import approx

import etnam_core
from etnam_core.model.plan import Outcome, Plan
from etnam_core.output.routes import sums_by_cell
from etnam_core.output.schemas import SCHEMAS
from etnam_core.output.tables import ResultTables
from etnam_core.solution import plan_warnings
from tests.output.models import DEPOT, FEW_TRUCKS

POOLED = DEPOT | {
    "commodities": "commodity,units_per_ton,open_amount\nfuel,4,40",
    "demands": "commodity,origin,destination,amount\nfuel,A,C,60\nfuel,A,C,",
}
SOURCED = {
    "links": "id,from,to,toll,hours,distance,capacity\nAB,A,B,9,2,30,\nBC,B,C,1,1,10,",
    "commodities": "commodity,units_per_ton\nfuel,2",
    "demands": "commodity,origin,destination,amount\nfuel,,B,10\nfuel,A,B,4\nfuel,,C,1",
    "supplies": "commodity,node,amount,price\nfuel,C,1,0\nfuel,B,3,1\nfuel,A,,5",
    "tariffs": "link,commodity,toll\nAB,fuel,4",
}


DATED = ("period", "drawn_in", "leaves", "arrives", "delivered_in", "late", "late_cost", "due")


def undated(table):
    """Without the columns that only periods and supply chains need."""
    if "ends_at" in table.column_names:
        assert set(table["ends_at"].to_pylist()) <= {"demand"}
        table = table.drop_columns("ends_at")
    dated = [name for name in (*DATED, "revenue", "unsold") if name in table.column_names]
    assert all(table[name].null_count == len(table) for name in dated)
    return table.drop_columns(dated)


def assert_rows(table, *expected, drop=()):
    """In any order."""
    rows = [tuple(row.values()) for row in undated(table).drop_columns(list(drop)).to_pylist()]
    assert len(rows) == len(expected), rows
    for row in expected:
        assert any(found == approx(row) for found in rows), (row, rows)


def labels(solution):
    return {row["path"]: row["route"] for row in solution.tables["routes"].to_pylist()}


def test_the_run_adds_up_cost_hours_and_tons(solved):
    run = solved(DEPOT).summary
    figures = [run[name] for name in ("objective_value", "cost", "unit_hours", "delivered", "shortfall")]
    assert figures == approx([700, 700, 30 * 11 + 20 * 10, 50, 0])


def test_condition_stretches_hours_and_resources_but_not_distance(solved):
    tables = solved(DEPOT).tables
    routes = ("fuel", "A", "C", 120, 11, 300, 2.5, "A>B>C"), ("fuel", "A", "C", 80, 10, 500, 5, "A>C")
    assert_rows(tables["routes"], *routes, drop=["route", "source"])
    assert_rows(tables["route_resources"], ("truck", 18), ("wagon", 12), ("truck", 40), drop=["route"])
    assert_rows(tables["resources"], ("truck", 86, 58, 580), ("wagon", None, 12, 60))
    assert_rows(tables["mode_flows"], ("road", "fuel", 52000, 13000), ("rail", "fuel", 24000, 6000))


def test_an_undirected_link_travelled_backward_says_so(solved):
    solution = solved(DEPOT)
    via, direct = labels(solution)["A>B>C"], labels(solution)["A>C"]
    assert_rows(
        solution.tables["route_links"],
        (via, 1, "AB", "A", "B", "road", "1"),
        (via, 2, "CB", "B", "C", "rail", "1"),
        (direct, 1, "AC", "A", "C", "road", "1"),
    )
    assert_rows(solution.tables["link_flows"], ("AB", "fuel", 120, 0), ("CB", "fuel", 0, 120), ("AC", "fuel", 80, 0))


def test_loads_are_in_tons_and_neither_unlimited_nor_closed_links_have_a_utilization(solved):
    rows = ("AB", 30, 30, 1), ("CB", None, 30, None), ("AC", None, 20, None), ("CD", 0, 0, None)
    assert_rows(solved(DEPOT).tables["links"], *rows, drop=["from_node", "to_node", "mode"])


def test_a_route_does_not_pass_its_own_ends(solved):
    rows = ("A", "fuel", 200, 0, 0), ("B", "fuel", 0, 0, 120), ("C", "fuel", 0, 200, 0)
    assert_rows(solved(DEPOT).tables["node_flows"], *rows)


def test_every_finite_limit_has_a_row_with_its_price_and_range(solved):
    rows = {row["name"]: tuple(row.values()) for row in undated(solved(DEPOT).tables["constraints"]).to_pylist()}
    assert list(rows) == ["AB", "CD", "truck", "fuel:A>C"]
    assert rows["AB"] == approx(("link", "AB", 30, 30, -10, 10, 50, -10, -10, 1, None, None))
    assert rows["truck"] == approx(("resource", "truck", 86, 58, 0, 58, None, 0, 0, 1, None, None))
    assert rows["fuel:A>C"] == approx(("demand", "fuel:A>C", 200, 200, 5, 120, 256, 5, 5, 1, None, None))


def test_an_infeasible_run_has_bottlenecks_and_no_prices(solved):
    solution = solved(FEW_TRUCKS)
    assert (solution.summary["objective_value"], solution.summary["shortfall"]) == (None, approx(17.5))
    alone = (1, None, None)
    assert_rows(
        solution.tables["bottlenecks"], ("link", "AB", 0.7, 0.7, *alone), ("resource", "truck", 0.5, 0.5, *alone)
    )
    assert_rows(solution.tables["demands"], ("fuel", "A", "C", 200, 130))
    for column in solution.tables["constraints"].column_names[4:]:
        assert set(solution.tables["constraints"][column].to_pylist()) == {None}


def test_cost_leaves_out_penalties_and_time_value(solved):
    commodities = "commodity,units_per_ton,time_value,shortfall_penalty\nfuel,4,0.1,4"
    run = solved(DEPOT | {"commodities": commodities}, objective="mixed").summary
    assert (run["cost"], run["shortfall"]) == approx((300, 20))
    assert run["objective_value"] == approx(300 + 120 * 11 * 0.1 + 80 * 4)


def test_amounts_are_no_limits_under_max_flow_and_cost_is_still_told(solved):
    solution = solved(DEPOT, objective="max-flow")
    assert_rows(solution.tables["demands"], ("fuel", "A", "C", None, 256))
    assert set(solution.tables["constraints"]["kind"].to_pylist()) == {"link", "resource"}
    assert solution.summary["cost"] == approx(120 * 2.5 + 136 * 5)


def test_with_vehicles_a_unit_weighs_one_and_there_are_no_ton_miles(solved):
    payloads = "commodity,mode,payload\nfuel,road,10\nfuel,rail,50"
    solution = solved(DEPOT | {"payloads": payloads}, capacity_unit="vehicles")
    assert (solution.summary["delivered"], solution.summary["cost"]) == approx((200, 200 * (2 + 1.5 + 0.5)))
    assert solution.tables["links"]["load"].to_pylist() == approx([20, 4, 0, 0])
    assert_rows(solution.tables["mode_flows"], ("road", "fuel", 20000, None), ("rail", "fuel", 40000, None))


def test_unknown_hours_are_null_only_where_they_are_travelled(solved):
    solution = solved(DEPOT | {"modes": "mode,speed\nroad,50\nrail,"})
    assert {row["path"]: row["hours"] for row in solution.tables["routes"].to_pylist()} == {"A>B>C": None, "A>C": 10}
    assert solution.summary["unit_hours"] is None


def test_one_route_on_a_fixed_and_an_open_row_is_one_row(solved):
    tables = solved(POOLED).tables
    assert tables["routes"]["flow"].to_pylist() == approx([100])
    assert tables["route_links"]["link"].to_pylist() == ["AB", "CB"]
    assert_rows(tables["demands"], ("fuel", "A", "C", 60, 60), ("fuel", "A", "C", None, 40))
    amounts = [tuple(row.values())[:4] for row in tables["constraints"].to_pylist()[-2:]]
    assert amounts == [approx(("demand", "fuel:A>C", 60, 60)), approx(("pool", "fuel", 40, 40))]


def test_a_route_starts_at_its_supply_and_pays_its_price_and_the_tariff(solved):
    solution = solved(SOURCED)
    on_the_spot = ("B", "B", 3, 0, 0, 1, "B"), ("C", "C", 1, 0, 0, 0, "C")
    moved = ("A", "B", 7, 2, 30, 7, "A>B"), ("A", "B", 4, 2, 30, 2, "A>B")
    assert_rows(solution.tables["routes"], *on_the_spot, *moved, drop=["route", "commodity", "source"])
    sources = {"supply fuel:A", "supply fuel:B", "supply fuel:C", None}
    assert set(solution.tables["routes"]["source"].to_pylist()) == sources
    assert (solution.summary["cost"], solution.summary["unit_hours"]) == approx((60, 11))
    rows = ("A", 11, 0, 0), ("B", 3, 14, 0), ("C", 1, 1, 0)
    assert_rows(solution.tables["node_flows"], *rows, drop=["commodity"])


def test_supplies_keep_their_order_and_the_demands_that_they_serve_have_no_origin(solved):
    tables = solved(SOURCED).tables
    assert undated(tables["supplies"]).to_pydict() == {
        "commodity": ["fuel"] * 3,
        "node": ["C", "B", "A"],
        "amount": [1, 3, None],
        "used": approx([1, 3, 7]),
        "cost": approx([0, 3, 35]),
    }
    assert tables["demands"]["origin"].to_pylist() == [None, "A", None]
    assert tables.coded("demands").to_pylist() == tables["demands"].to_pylist()
    prices = {(row["kind"], row["name"]): row["shadow_price"] for row in tables["constraints"].to_pylist()}
    assert (prices["supply", "fuel:B"], prices["demand", "fuel:>B"]) == approx((-6, 7))


@pytest.mark.parametrize("objective", ["min-cost", "min-time"])
def test_a_vehicle_toll_is_shared_by_the_payload(solved, objective):
    tables = SOURCED | {
        "links": "id,from,to,mode,hours,vehicle_toll\nAB,A,B,road,2,30",
        "demands": "commodity,destination,amount\nfuel,B,13",
        "payloads": "commodity,mode,payload\nfuel,road,10",
        "supplies": "commodity,node,price\nfuel,A,5",
    }
    solution = solved(tables, capacity_unit="vehicles", objective=objective)
    assert solution.tables["routes"]["unit_cost"].to_pylist() == approx([5 + 4 + 3])
    assert solution.summary["cost"] == approx(13 * 12)


def test_labels_tell_apart_supplies_and_a_pair_that_brings_its_own_goods(solved):
    """Stored studies are joined on these too."""
    routes = solved(SOURCED).tables["routes"]
    by_cost = dict(zip(routes["unit_cost"].to_pylist(), routes["route"].to_pylist(), strict=True))
    assert by_cost == {0: "RZWBPM1KHQ4YV", 1: "RRQNS108K9TDH", 2: "RR43QRWDD6E9B", 7: "RG7J5XR1DYNWN"}


def test_a_label_survives_other_numbers_another_order_and_more_links(solved):
    header, *links = DEPOT["links"].replace(",30,", ",31,").splitlines()
    changed = DEPOT | {"links": "\n".join([header, "EF,E,F,rail,1,,,", *reversed(links)])}
    assert labels(solved(changed)) == labels(solved(DEPOT))


def test_labels_are_the_same_in_every_version(solved):
    """Stored studies are joined on them."""
    assert labels(solved(DEPOT)) == {"A>B>C": "R6PGKJ8HBCXAE", "A>C": "R5F3P03FRGNVN"}


def test_a_label_follows_the_methods_of_the_modes_that_the_route_uses(solved):
    uses = "commodity,mode,method,resource,productivity\nfuel,road,1,truck,0.001\nfuel,rail,tanker,wagon,0.0005"
    before, after = labels(solved(DEPOT)), labels(solved(DEPOT | {"productivities": uses}))
    assert after["A>C"] == before["A>C"]
    assert after["A>B>C"] != before["A>B>C"]


def test_labels_tell_apart_commodities_directions_and_parallel_links(solved):
    tables = {
        "links": "id,from,to,toll,capacity\n12,A,B,1,1\n21,A,B,2,",
        "demands": "commodity,origin,destination,amount\nx,A,B,2\ny,A,B,2\nx,B,A,2",
    }
    routes = solved(tables).tables["routes"]["route"].to_pylist()
    assert len(set(routes)) == len(routes) == 4


@pytest.mark.parametrize(
    "tables",
    [DEPOT, FEW_TRUCKS, POOLED, SOURCED, DEPOT | {"resources": "resource,inventory,price\ntruck,0,1\nwagon,,1"}],
)
def test_tables_are_valid_and_keep_their_schema_even_when_nothing_moves(solved, tables):
    result = solved(tables).tables
    assert len(result) == 17
    for name, table in result.items():
        table.validate(full=True)
        assert table.schema == SCHEMAS[name]
        cells = [cell for row in table.to_pylist() for cell in row.values() if isinstance(cell, float)]
        assert np.isfinite(cells).all()


def test_ranging_is_paid_for_once_and_only_by_constraints(model_of):
    model = model_of(DEPOT)
    outcome, calls = etnam_core.solve(model)._outcome, []

    def ranges():
        calls.append(1)
        return np.full(len(outcome.prices), -np.inf), np.full(len(outcome.prices), np.inf)

    tables = ResultTables(model, outcome, ranges)
    assert "constraints" in tables and "nonsense" not in tables
    for name in set(tables) - {"constraints"}:
        tables[name]
    assert not calls
    assert tables["constraints"]["range_low"].null_count == len(tables["constraints"])
    assert calls == [1]


def test_merging_keeps_the_routes_around_the_merged_one_whole(model_of):
    via, direct = [0, 3], [4]
    arcs = np.array(via + direct + via + direct, np.int32)
    demand, method = np.array([0, 0, 1, 1], np.int32), np.zeros((4, 2), np.int32)
    plan = Plan(demand, np.array([50.0, 10, 32, 8]), np.array([0, 2, 3, 5, 6]), arcs, method, np.full(4, -1, np.int32))
    outcome = Outcome("stopped", plan, None, None, np.zeros(3), np.zeros(10), None, None, demand[:0], 1, 0.0, "")
    routes = ResultTables(model_of(POOLED), outcome, None)["routes"]
    assert routes.select(["path", "flow"]).to_pydict() == {"path": ["A>B>C", "A>C"], "flow": [82, 18]}


@pytest.mark.parametrize("cells", [10, 10**12])
def test_totals_need_no_memory_for_cells_that_do_not_occur(cells):
    present, (sums,) = sums_by_cell(np.array([7, 2, 7, 3]), cells, np.array([1.0, 2.0, 4.0, 0.0]))
    assert (present.tolist(), sums.tolist()) == ([2, 3, 7], [2, 0, 5])


def test_a_commodity_of_no_value_is_not_called_starved(solved):
    tables = {
        "links": "from,to,capacity\nA,B,10",
        "commodities": "commodity,flow_value\ngrain,2\nfuel,1\nsand,0",
        "demands": "commodity,origin,destination,amount\ngrain,A,B,\nfuel,A,B,\nsand,A,B,",
    }
    doubts = plan_warnings(solved(tables, objective="max-flow"))
    assert [doubt.message for doubt in doubts] == [
        "max-flow delivers no fuel: it has a path, but no capacity is left for it"
    ]
