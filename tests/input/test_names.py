"""Words for a missing value, and names that look like one another."""

import pytest

from etnam_core import Model, read_model, solve
from etnam_core.model import from_bytes, to_bytes
from tests.support.files import column, content, errors_of, refusal, write_folder
from tests.support.forms import FORMS, saved

VIA = "from,to,toll\nA,{0},1\n{1},C,1\nA,C,5\n"
USES = "commodity,mode,method,resource,productivity\ndefault,default,{},1\ndefault,default,{},1\n"


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("word", ["nan", "NULL", "None", "NA", "<NA>", "#NV", "#BEZUG!", "\\N"])
def test_a_missing_value_is_no_node(tmp_path, form, word):
    assert f"{word!r} stands for a missing value" in refusal(saved(tmp_path, form, links=VIA.format(word, word)))


@pytest.mark.parametrize(
    "tables",
    [
        {"links": "from,to,mode\nA,C,road\nA,C,null\n"},
        {"links": "from,to,toll\nA,C,5\n#REF!,C,1\n"},
        {"links": VIA.format("nan", "nan"), "nodes": "node\nnan\n"},
        {"demands": "commodity,origin,destination,amount\noil,A,C,1\n#DIV/0!,A,C,2\n"},
        {"productivities": USES.format("heavy,truck", "NaN,driver")},
        {"productivities": USES.format("heavy,truck", "heavy,#N/A")},
    ],
)
def test_nor_is_it_any_other_name(tmp_path, tables):
    assert "stands for a missing value" in refusal(write_folder(tmp_path, **tables))


def test_nor_is_it_one_in_a_frame():
    links = {"from": ["A", "None"], "to": ["None", "C"]}
    (error,) = errors_of(Model.from_tables, links, [{"origin": "A", "destination": "C", "amount": 1}])
    assert error.startswith("links, row 1, column to: 'None' stands for") and "list it in nodes" in error


@pytest.mark.parametrize(
    "tables",
    [
        {"links": VIA.format("Nan", "Nan")},
        {"links": VIA.format("NA", "NA") + "ZA,A,1\n"},
        {"links": VIA.format("NA", "NA"), "demands": "origin,destination,amount\nA,C,3\nA,NA,0\n"},
        {"links": VIA.format("None", "None"), "nodes": "node\nA\nNone\nC\n"},
        {"links": VIA.format("7.0", "7")},
        {"links": VIA.format("B", "B") + "#nan,C,0\n"},
    ],
)
def test_a_name_that_is_evident_or_listed_is_read_and_saved(tmp_path, tables):
    model = read_model(write_folder(tmp_path / "first", **tables))
    assert solve(model).objective_value == 6
    model.save(tmp_path / "second")
    assert content(read_model(tmp_path / "second")) == content(model)


@pytest.mark.parametrize(
    ("one", "other"),
    [("07030", "7030"), ("Köln", "KÖLN"), ("Köln", "Koln"), ("St. Louis", "St Louis"), ("Dock 1", "dock1")],
)
def test_twins_are_an_error_unless_the_nodes_list_both(tmp_path, one, other):
    links = VIA.format(one, other)
    assert "look like one name" in refusal(write_folder(tmp_path, links=links, nodes=f"node\n{one}\n"))
    model = read_model(write_folder(tmp_path, links=links, nodes=f"node\nA\n{one}\n{other}\nC\n"))
    assert (solve(model).objective_value, model.warnings) == (15, ())
    model.save(tmp_path / "copy")
    assert content(read_model(tmp_path / "copy")) == content(model)


@pytest.mark.parametrize(("one", "other"), [("1 11", "11 1"), ("1.05", "1.5"), ("-1", "1"), ("B+", "B-"), ("10", "1")])
def test_other_names_are_no_twins(tmp_path, one, other):
    assert len(read_model(write_folder(tmp_path, links=VIA.format(one, other))).nodes) == 4


@pytest.mark.parametrize(
    "tables",
    [
        {"links": "from,to,mode\nA,C,road\nA,C,Road.\n"},
        {"demands": "commodity,origin,destination,amount\noil,A,C,1\nOil,A,C,2\n"},
        {"productivities": USES.format("heavy,truck", "Heavy,driver")},
        {"productivities": USES.format("heavy,truck", "light,Truck")},
    ],
)
def test_twins_of_other_kinds_are_errors_too(tmp_path, tables):
    assert "look like one name" in refusal(write_folder(tmp_path, **tables))


def test_a_stored_model_opens_whatever_its_names(tmp_path):
    rows = [{"from": "a", "to": "nan"}]
    model = read_model(write_folder(tmp_path)).edit(append="links", rows=rows)
    assert column(from_bytes(to_bytes(model)), "nodes.node") == ["A", "B", "C", "a", "nan"]
