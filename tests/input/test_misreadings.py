"""Files that are easy to misread give the right answer or a message, also as a workbook or as Parquet."""

import json

import pytest

from etnam_core import read_model
from etnam_core.convert.target import write_model
from tests.support.building import build_model
from tests.support.cases import DATA, read_lines
from tests.support.files import column, content, refusal, warnings_of, write_folder
from tests.support.forms import saved, workbook_of
from tests.support.studies import etnam

CASES = read_lines(DATA / "inputs" / "expected.csv")
# A comma inside a cell can split it only in text.
FOLDERS = [case for case in CASES if "/" not in case["model"] and case["model"] != "thousands-split-the-cell"]


def assert_as_expected(path, case):
    done = etnam("solve", path, "--json", *(["--objective", case["objective"]] if case["objective"] else []))
    value = json.loads(done.stdout)["objective_value"] if done.exit_code == 0 else None
    right = case["objective_value"] and value == pytest.approx(float(case["objective_value"]))
    if case["accepted"] == "value":
        assert right, done.output
        assert not done.stderr or (value == 0 and "transport costs nothing" in done.stderr)
    else:
        assert case["word"] in done.stderr.replace(str(path), ""), done.output


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["model"])
def test_each_gives_its_value_or_says_why_not(case):
    assert_as_expected(DATA / "inputs" / case["model"], case)


@pytest.mark.parametrize("case", FOLDERS, ids=lambda case: case["model"])
@pytest.mark.parametrize("form", ["workbook", "parquet"])
def test_so_it_does_in_another_form(tmp_path, case, form):
    tables = {path.stem: path.read_text() for path in (DATA / "inputs" / case["model"]).glob("*.csv")}
    if form == "parquet":  # which has no room for a line above its header
        tables = {name: text[text.index("\n") + 1 :] if text[0] == "#" else text for name, text in tables.items()}
    assert_as_expected(saved(tmp_path, form, **tables), case)


def test_a_table_beside_a_folders_one_workbook_or_network_is_named(tmp_path):
    for folder in (tmp_path / "book", tmp_path / "tntp"):
        write_folder(folder, links=None, demands=None, stock="node,amount\nA,5\n")
    workbook_of().save(tmp_path / "book" / "model.xlsx")
    for path in (DATA / "inputs" / "speed-where-toll-stands").iterdir():
        (tmp_path / "tntp" / path.name).write_bytes(path.read_bytes())
    assert "stock.csv" in refusal(tmp_path / "book") and "stock.csv" in warnings_of(read_model(tmp_path / "tntp"))


@pytest.mark.parametrize("copy", ["copy", "copy.xlsx"])
def test_names_that_look_like_comments_and_labels_that_look_like_columns_survive_conversion(tmp_path, copy):
    links = {"id": ["L1", "#L2"], "from": ["A", "B"], "to": ["B", "C"], "distance (km)": ["4", "5"]}
    demands = {"commodity": ["coal", "#coal"], "origin": ["A", "A"], "destination": ["C", "B"], "amount": [1, 2]}
    model = build_model({"links": links, "demands": demands})
    write_model(model, tmp_path / copy)
    again = read_model(tmp_path / copy)
    assert (content(again), again.warnings) == (content(model), ())


def test_a_converted_folder_may_have_a_row_commented_out_or_a_name_with_no_guard(tmp_path):
    links = "id,from,to\nL1,A,C\n{},B,C\n"
    model = read_model(write_folder(tmp_path, model="format = 1\n", links=links.format("#L2")))
    assert column(model, "links.id") == ["L1"]
    assert "is '#spur' a name, or a row put out of use?" in refusal(write_folder(tmp_path, links=links.format("#spur")))
