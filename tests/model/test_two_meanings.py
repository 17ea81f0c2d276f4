"""Whole numbers that pandas saved as decimals, and blanks whose default is probably not what was meant."""

import pandas as pd
import pytest

from etnam_core import read_model, solve
from etnam_core.convert.target import write_model
from etnam_core.model.archive import digest
from tests.support.files import column, refusal, warnings_of, write_folder

NUMBERED = {
    "links": "from,to,mode,distance,commodities\n1,2,5,10,8\n2,3,5,10,\n",
    "demands": "commodity,origin,destination,amount\n8,1,3,4\n",
    "nodes": "node,mode,capacity\n1,,\n2,5,9\n3,,\n",
    "modes": "mode,speed\n5,20\n",
    "commodities": "commodity,time_value\n8,2\n",
    "resources": "resource,price\n6,2\n",
    "productivities": "commodity,mode,resource,productivity\n8,5,6,0.5\n",
}
NAMES = ("from", "to", "mode", "commodities", "commodity", "origin", "destination", "node", "resource")


@pytest.mark.parametrize("table", NUMBERED)
@pytest.mark.parametrize("separator", [",", ";"])
def test_a_table_whose_names_pandas_saved_as_decimals_is_the_same_model(tmp_path, table, separator):
    clean = read_model(write_folder(tmp_path, **NUMBERED))
    frame = pd.read_csv(tmp_path / f"{table}.csv")
    frame = frame.astype({name: float for name in NAMES if name in frame})
    frame.to_csv(tmp_path / f"{table}.csv", index=False, sep=separator, decimal="," if separator == ";" else ".")
    model = read_model(tmp_path)
    assert (digest(model), model.warnings) == (digest(clean), ())


def test_decimals_that_every_table_agrees_on_stay_as_they_are(tmp_path):
    model = read_model(
        write_folder(tmp_path, links="from,to\n1.0,2.0\n", demands="origin,destination,amount\n1.0,2.0,3\n")
    )
    assert column(model, "nodes.node") == ["1.0", "2.0"]


def test_names_that_the_nodes_tell_apart_stay_apart(tmp_path):
    links = "from,to,toll\n1,7,1\n1,7.0,2\n1,007,3\n"
    demands = "origin,destination,amount\n1.0,7.0,10\n"
    model = read_model(write_folder(tmp_path, links=links, demands=demands, nodes="node\n1\n7\n7.0\n007\n"))
    assert column(model, "nodes.node") == ["1", "7", "7.0", "007"]
    assert solve(model).objective_value == 20


def test_a_leading_zero_is_part_of_a_name(tmp_path):
    write_folder(tmp_path, links="from,to\n1,007\n", demands="origin,destination,amount\n1,7.0,10\n")
    assert "no link starts or ends at node '7.0'" in refusal(tmp_path)


EACH_WAY = "from,to,capacity{}\nA,B,5{}\nB,A,6{}\nB,C,5{}\nC,B,5{}\nC,D,5{}\n"


@pytest.mark.parametrize("cells", [[""] * 6, [",directed", *[","] * 5]])
def test_a_row_for_each_direction_is_questioned(tmp_path, cells):
    said = refusal(write_folder(tmp_path, links=EACH_WAY.format(*cells)))
    assert "row 3: is the way back of link L1, and 2 links in all" in said
    assert "directed = true" in said


@pytest.mark.parametrize("answer", [",true", ",false"])
@pytest.mark.parametrize("copy", ["copy", "copy.xlsx"])
def test_saying_which_way_is_meant_settles_it_also_in_a_copy(tmp_path, answer, copy):
    model = read_model(write_folder(tmp_path / "model", links=EACH_WAY.format(",directed", *[answer] * 5)))
    write_model(model, tmp_path / copy)
    assert model.warnings == read_model(tmp_path / copy).warnings == ()


@pytest.mark.parametrize(("back", "questioned"), [("B,A,road,5", True), ("B,A,road,9", False), ("B,A,rail,5", False)])
def test_among_many_links_only_an_exact_mirror_is_questioned(tmp_path, back, questioned):
    links = f"from,to,mode,capacity\nA,B,road,5\n{back}\nB,C,road,5\nC,D,road,5\nD,E,road,5\n"
    folder = write_folder(tmp_path, links=links)
    assert ("way back" in (refusal(folder) if questioned else warnings_of(read_model(folder)))) is questioned


@pytest.mark.parametrize(
    ("methods", "questioned"), [(("heavy", ""), True), (("2", ""), True), (("1", ""), False), (("heavy", "1"), False)]
)
def test_a_blank_method_beside_a_named_one_is_questioned(tmp_path, methods, questioned):
    uses = "commodity,mode,method,resource,productivity\ndefault,default,{},truck,1\ndefault,default,{},driver,1\n"
    folder = write_folder(tmp_path, links="from,to,distance\nA,C,1\n", productivities=uses.format(*methods))
    said = refusal(folder) if questioned else warnings_of(read_model(folder))
    assert ("row 3, column method: is blank" in said) is questioned
