"""Routes on the same nodes read differently."""

import pytest

from etnam_core.output.overview import overview
from etnam_core.output.reports import reports
from tests.output.models import words
from tests.output.test_reports import run_of

TRIP = {"demands": "commodity,origin,destination,amount\noil,W,E,5"}
CROSSINGS = TRIP | {"links": "id,from,to,toll,capacity,directed\nbridge,W,M,1,3,no\nferry,M,W,2,,no\nlane,M,E,1,,no"}
METHODS = TRIP | {
    "links": "from,to,mode,distance\nW,E,road,1",
    "productivities": "commodity,mode,method,resource,productivity\noil,road,big,lorry,1\noil,road,small,van,1",
    "resources": "resource,inventory,price\nlorry,3,1\nvan,,2",
}


def main_routes(solution):
    return [line.partition("W>")[2] for line in words(overview(run_of(solution))) if line.startswith("oil ")]


@pytest.mark.parametrize(
    ("tables", "expected"),
    [
        (CROSSINGS, ["M>E via bridge", "M>E via ferry"]),
        (TRIP | {"links": "from,to,mode,toll\nW,E,road,2\nW,E,rail,1"}, ["E via L2 rail"]),
        (TRIP | {"links": "from,to,toll,directed\nW,E,1,true\nE,W,1,true"}, ["E"]),
        (METHODS, ["E by road method big", "E by road method small"]),
    ],
)
def test_the_summary_says_what_the_nodes_do_not(solved, tables, expected):
    assert main_routes(solved(tables)) == expected


def test_routes_that_differ_only_in_their_supply_show_their_labels(solved):
    tables = {"links": "from,to,toll\nW,E,1", "supplies": "commodity,node\noil,W"}
    solution = solved(tables | {"demands": TRIP["demands"] + "\noil,,E,2"})
    labels = solution.tables["routes"]["route"].to_pylist()
    assert {f"E, label {label}" for label in labels} <= set(main_routes(solution)) and len(labels) == 2


def test_the_route_report_names_only_the_parallel_links(solved):
    lines = set(words(reports(run_of(solved(CROSSINGS)), ["routes"])))
    assert {"by default: W > M > E via bridge", "by default: W > M > E via ferry"} <= lines
