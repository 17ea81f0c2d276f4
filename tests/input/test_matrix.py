"""Demands as an origin by destination matrix."""

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from etnam_core import Model, read_model, solve
from tests.support.files import column, refusal, warnings_of, write_folder
from tests.support.forms import FORMS, saved

PAIRS = [("A", "B", 1.5), ("A", "C", 3), ("C", "A", 2)]
NUMBERED = "from,to\n1,2\n2,3\n"


def pairs(model):
    return sorted(zip(*(column(model, f"demands.{name}") for name in ("origin", "destination", "amount")), strict=True))


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize(
    "demands",
    [
        "origin,A,B,C\nA,0,1.5,3\nB,0,0,0\nC,2,0,0\n",
        ",A,B,C\nA,,1.5,3\nC,2,,\n",
        "from \\ to,A,B,C,Total\nA,-,1.5,3,4.5\nC,2,-,x,2\nTotal,2,1.5,3,6.5\n\nSource: survey\n",
        "destination,A,C\nA,0,2\nB,1.5,0\nC,3,0\n",
        "destination,A,B,C,All\norigin,,,,\nA,,1.5,3,4.5\n# rough\nC,2,,,2\nAll,2,1.5,3,6.5\n",
        "customer \\ origin,A,C\nA,0,2\nB,1.5,0\nC,3,0\n",
        "To/From (t),A,C\nA,0,2\nB,1.5,0\nC,3,0\n",
        "Customers,A,C\nA,0,2\nB,1.5,0\nC,3,0\n",
        "from →,A,C\nA,0,2\nB,1.5,0\nC,3,0\n",
        "origin → destination ↓,A,C\nA,0,2\nB,1.5,0\nC,3,0\n",
        "origin,A,C\ncustomer,,\nA,0,2\nB,1.5,0\nC,3,0\n",
        "from → to,A,B,C\nA,,1.5,3\nC,2,,\n",
        "Tons to ship,A,B,C\nA,,1.5,3\nC,2,,\n",
        "Shop orders,A,B,C\nA,,1.5,3\nC,2,,\n",
        "tons / origin,A,B,C\nA,,1.5,3\nC,2,,\n",
        "Ship-to \\ Ship-from,A,C\nA,0,2\nB,1.5,0\nC,3,0\n",
        "to →,A,B,C\nA,,1.5,3\nC,2,,\n",
        "plant \\ customer,A,B,C\nA,,1.5,3\nC,2,,\n",
    ],
)
def test_a_matrix_gives_its_pairs(tmp_path, form, demands):
    model = read_model(saved(tmp_path, form, demands=demands))
    assert (pairs(model), model.warnings) == (PAIRS, ())


@pytest.mark.parametrize(
    "demands",
    [
        ";A;B;C\nA;0,0;1,5;3,0\nC;2;0;0\n",
        '"A","B","C"\n"A",0,1.5,3\n"C",2,0,0\n',
        "Tons in May\n,destination,,\n,A,B,C\nA,,1.5,3\nC,2,,\n",
        "Sum of amount,Column Labels\nRow Labels,A,B,C,Grand Total\nA,,1.5,3,4.5\nC,2,,,2\nGrand Total,2,1.5,3,6.5\n",
        ",origin,\n,A,C\nA,0,2\nB,1.5,0\nC,3,0\n",
        ",From the survey,,\n,A,B,C\nA,,1.5,3\nC,2,,\n",
        ",origin,A,B,C\n0,A,,1.5,3\n1,C,2,,\n",
    ],
)
def test_a_matrix_as_programs_save_it(tmp_path, demands):
    model = read_model(write_folder(tmp_path, demands=demands))
    assert (pairs(model), model.warnings) == (PAIRS, ())


@pytest.mark.parametrize("form", FORMS)
def test_a_matrix_of_numbered_nodes_and_commodities(tmp_path, form):
    model = read_model(saved(tmp_path, form, links=NUMBERED, demands="commodity,origin,2,3\noil,1,3,\ngas,1,,2\n"))
    assert pairs(model) == [("1", "2", 3), ("1", "3", 2)]
    assert column(model, "demands.commodity") == ["oil", "gas"]


@pytest.mark.parametrize("index", ["origin", "__index_level_0__"])
def test_pandas_keeps_the_origins_in_its_index(tmp_path, index):
    table = pa.table({"A": [None, 2], "B": [1.5, None], "C": [3, 0], index: ["A", "C"]})
    pq.write_table(table, tmp_path / "demands.parquet")
    assert pairs(read_model(write_folder(tmp_path, demands=None))) == PAIRS


@pytest.mark.parametrize("demands", ["origin,dest,qty\n1,2,3\n", "1,2,3\n2,3,1\n", "o,d,2024\n1,2,3\n"])
def test_a_list_with_wrong_headings_is_no_matrix(tmp_path, demands):
    assert "the required column 'amount' is missing" in refusal(write_folder(tmp_path, links=NUMBERED, demands=demands))


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize(
    ("demands", "message"),
    [
        ("origin,B,Cc\nA,1,2\n", "'Cc'"),
        ("origin,B,C\nA,1,2\nD,1,\n", "'D'"),
        ("origin,B,C\nA,1,lots\n", "'lots' is not a number"),
        ("origin,B,C\nA,1,2\n,5,\n", "is blank, but commodity 'default' has no supply"),
    ],
)
def test_a_slip_in_a_matrix_is_an_error(tmp_path, form, demands, message):
    assert message in refusal(saved(tmp_path, form, demands=demands))


@pytest.mark.parametrize("index", ["destination", "customer", None])
def test_a_pivot_is_read_by_the_names_of_its_axes(tmp_path, index):
    rows = pd.DataFrame(PAIRS, columns=["origin", "destination", "amount"])
    matrix = rows.pivot(index="destination", columns="origin", values="amount").rename_axis(index=index)
    assert pairs(Model.from_tables({"from": ["A", "B"], "to": ["B", "C"]}, matrix)) == PAIRS
    matrix.to_parquet(tmp_path / "demands.parquet")
    assert pairs(read_model(write_folder(tmp_path, demands=None))) == PAIRS


def links_of(model, figure):
    return sorted(zip(*(column(model, f"links.{name}") for name in ("from", "to", figure, "directed")), strict=True))


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize(
    ("links", "figure"),
    [
        ("from,B,C\nA,1.5,9\nB,,0\n", "toll"),
        (",A,B,C\nA,0,1.5,9\nB,-,0,0\n#C,1,1,0\n", "toll"),
        ("to \\ from,A,B\nB,1.5,x\nC,9,0\n", "toll"),
        ("Cost ($/t),B,C,Total\nA,1.5,9,10.5\nB,,0,0\n\nSource: tender\n", "toll"),
        ("from,B,C,Notes\nA,1.5,9,firm\nB,,0,\n", "toll"),
        ("distance (km),B,C\nA,1.5,9\nB,,0\n", "distance"),
        ("from / to (h),B,C\nA,1.5,9\nB,,0\n", "hours"),
    ],
)
def test_a_matrix_of_links_gives_one_way_links(tmp_path, form, links, figure):
    model = read_model(saved(tmp_path, form, links=links))
    assert links_of(model, figure) == [("A", "B", 1.5, True), ("A", "C", 9, True), ("B", "C", 0, True)]


def test_goods_do_not_pass_through_a_customer_of_a_cost_matrix():
    costs = pd.DataFrame({"Shop": [1, 1], "Kiosk": [50, 1]}, index=["North", "South"])
    demands = [{"origin": "North", "destination": "Kiosk", "amount": 2}]
    assert solve(Model.from_tables(costs, demands)).objective_value == 100


@pytest.mark.parametrize(
    ("links", "message"),
    [
        ("from,B,C,Supply\nA,1,2,60\n", "'Supply' is no node"),
        ("from,B,C\nA,1,2\nDemand,5,5\n", "'Demand' is no node"),
        ("from,B,C\nA,1,2\nB,1,dear\n", "row 3, column C: 'dear' is not a number"),
        ("from,B,C\nA,$1,$2\n", "'$1' is not a number"),
        ("cost ($/km),B,C\nA,1,2\n", "whole link"),
        ("from,dest,cost\n1,2,3\n", "the required column 'to' is missing"),
        ("from,towards,rate\nA,C,3\n", "the required column 'to' is missing"),
        ("source,target,weight\n1,2,3\n", "the required column 'to' is missing"),
        ("i,j,w\n1,2,3\n2,3,1\n", "the required column 'to' is missing"),
        ("1,2,3\n2,3,1\n", "the required column 'to' is missing"),
    ],
)
def test_what_is_no_plain_matrix_of_links_is_an_error(tmp_path, links, message):
    assert message in refusal(write_folder(tmp_path, links=links))


def test_what_a_matrix_leaves_out_is_named(tmp_path):
    model = read_model(write_folder(tmp_path, demands="origin,A,C,remark\nA,7,3,firm\n#B,1,1,\n"))
    assert pairs(model) == [("A", "C", 3)]
    assert all(text in warnings_of(model) for text in ("'remark'", "'#B'", "the origin is also the destination"))
