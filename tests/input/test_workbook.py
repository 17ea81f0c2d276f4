"""Workbooks made by another library than the one that the product writes with."""

import datetime
import zipfile

import openpyxl
import pytest
import xlsxwriter

from etnam_core import read_model
from tests.support.files import column, content, refusal, write_folder

LINKS = [["from", "to", "toll", "capacity"], ["A", "B", 1, 10], ["B", "C", 2, None]]
DEMANDS = [["origin", "destination", "amount"], ["A", "C", 3]]


@pytest.fixture
def workbook(tmp_path):
    def write(name="model.xlsx", merge=None, **sheets):
        book = openpyxl.Workbook()
        for title, rows in ({"links": LINKS, "demands": DEMANDS} | sheets).items():
            if rows is not None:
                sheet = book.create_sheet(title)
                for row in rows:
                    sheet.append(row)
        if merge:
            book["links"].merge_cells(merge)
        book.save(tmp_path / name)
        return tmp_path / name

    return write


def with_capacity(cell):
    return [*LINKS[:2], ["B", "C", 2, cell]]


def rewrite(path, old, new):
    with zipfile.ZipFile(path) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    assert any(old in part for part in parts.values())
    with zipfile.ZipFile(path, "w") as archive:
        for name, part in parts.items():
            archive.writestr(name, part.replace(old, new))
    return path


def test_a_workbook_is_the_same_model_as_its_folder(workbook, tmp_path):
    titled = [["Network", datetime.date(2024, 3, 1), "=TODAY()"], [], *([None, *row] for row in LINKS), [], [None] * 9]
    path = workbook(links=None, **{"Links ": titled, "Notes": [["=1/0"]], "nodes": [["node", "capacity"]]})
    assert content(read_model(path)) == content(read_model(write_folder(tmp_path / "folder")))
    assert read_model(path).warnings == ()


@pytest.mark.parametrize(
    "rows",
    [
        [["key", "value"], ["objective", "max-flow"], ["title", 1971], ["capacity_unit", None], ["format", 1]],
        [["Settings"], [None, "Objective", "MAX FLOW", "the largest flow"], [None, "Title", "1971"]],
        [["remark", "value", "key"], ["largest", "max-flow", "objective"], [None, 1971, "title"]],
    ],
)
def test_the_model_sheet_holds_the_settings(workbook, rows):
    model = read_model(workbook(model=rows))
    assert (model.objective, model.title, model.warnings) == ("max-flow", "1971", ())


def test_a_number_matches_its_text_and_text_stays_as_typed(workbook):
    links = [["from", "to", "directed", "toll"], [7, "007", True, "1,5"], ["007", "1E5", 0, 2], ["1E5", 1.5, "ja", "0"]]
    model = read_model(workbook(links=links, demands=[DEMANDS[0], ["7", "1.5", "3"]]))
    assert column(model, "nodes.node") == ["7", "007", "1E5", "1.5"]
    assert column(model, "links.directed") == [True, False, True]
    assert column(model, "links.toll") == [1.5, 2, 0]


@pytest.mark.parametrize(
    ("cell", "message"),
    [
        ("=D2*2", "holds a formula with no stored value"),
        ("#DIV/0!", "holds the error #DIV/0!"),
        (datetime.date(2024, 5, 1), "Excel holds this as a date or time (2024-05-01"),
        (datetime.time(1, 30), "Excel holds this as a date or time (01:30:00)"),
        ("1.200", "is 1.200 meant as 1.2 or 1200?"),
        (True, "'True' is not a number"),
    ],
)
def test_a_cell_with_no_sure_value_is_an_error_that_names_it(workbook, cell, message):
    place = "model.xlsx, sheet links, row 3, column capacity (cell D3)"
    assert refusal(workbook(links=with_capacity(cell))).startswith(f"{place}: {message}")


def test_rows_of_nothing_but_formulas_are_not_taken_for_empty(workbook):
    assert "(cell A3): holds a formula" in refusal(workbook(demands=[*DEMANDS, ["=A2", "=B2", "=C2"]]))
    assert "cell B1: holds a formula" in refusal(workbook(model=[["objective", "=Z1"]]))


def test_a_date_is_an_error_in_a_name_but_not_in_a_label(workbook):
    day = datetime.date(2024, 3, 4)
    assert "column id (cell C2): Excel holds" in refusal(workbook(links=[["from", "to", "id"], ["A", "C", day]]))
    model = read_model(workbook(links=[["from", "to", "surveyed"], ["A", "C", day]]))
    assert column(model, "links.surveyed")[0].startswith("2024-03-04")


@pytest.mark.parametrize(("value", "capacity"), [(20, 20), (None, None)])
def test_a_formula_gives_its_stored_value_but_not_the_zero_that_stands_for_none(tmp_path, value, capacity):
    path = tmp_path / "model.xlsx"
    with xlsxwriter.Workbook(path) as book:
        for name, rows in (("demands", DEMANDS), ("links", LINKS)):
            sheet = book.add_worksheet(name)
            for number, row in enumerate(rows):
                sheet.write_row(number, 0, row)
        sheet.write_formula("D3", "=D2*2", None, *[value] * bool(value))
    if capacity:
        assert column(read_model(path), "links.capacity") == [10, capacity]
    else:
        assert "(cell D3): holds a formula with no stored value" in refusal(path)
        calculated = rewrite(path, b' fullCalcOnLoad="1"', b"")
        assert column(read_model(calculated), "links.capacity") == [10, 0]
        blank = rewrite(path, b'"D3"><f>D2*2</f><v>0</v>', b'"D3" t="str"><f>""</f><v></v>')
        assert column(read_model(blank), "links.capacity") == [10, float("inf")]


def test_a_merged_name_holds_for_each_row_and_a_merged_number_is_questioned(workbook):
    links = [["from", "to", "mode"], ["A", "B", "rail"], ["B", "C"]]
    assert column(read_model(workbook(links=links, merge="C2:C3")), "links.mode") == ["rail", "rail"]
    assert "(cell D3): is merged with D2" in refusal(workbook(merge="D2:D3"))


@pytest.mark.parametrize(
    ("sheets", "message"),
    [
        ({"links": None, "link": LINKS}, "a model needs a sheet called links; is 'link' meant to be it?"),
        ({"Links ": LINKS}, "both give links"),
        ({"demands": DEMANDS[:1]}, "sheet demands: has no rows"),
        ({"model": [["objectiv", "max-flow"]]}, "did you mean 'objective'?"),
        ({"model": [["objective = max-flow"]]}, "a setting and its value go in two cells"),
        ({"model": [["objective", None, "max-flow"]]}, "put 'max-flow' in the cell next to objective"),
        ({"model": [["title", "objective"], ["Draft", "max-flow"]]}, "the settings go down the sheet"),
    ],
)
def test_a_faulty_workbook_says_why(workbook, sheets, message):
    assert message in refusal(workbook(**sheets))


def test_a_misnamed_sheet_is_pointed_out(workbook):
    assert "did you mean nodes?" in refusal(workbook(node=[["node", "capacity"], ["B", 1]]))


def test_a_file_that_is_no_workbook_says_what_it_is(workbook, tmp_path):
    path = workbook()
    path.write_bytes(path.read_bytes()[:-40])
    assert "is damaged, cut short or not an .xlsx workbook" in refusal(path)
    path.write_bytes(b"\xd0\xcf\x11\xe0" + bytes(600))
    assert "has a password or the old .xls format" in refusal(path)
    assert "save it as .xlsx" in refusal(path.rename(tmp_path / "model.ods"))


def test_a_folder_may_hold_the_workbook_or_one_for_a_table(workbook, tmp_path):
    whole = content(read_model(workbook().parent))
    (tmp_path / "model.xlsx").unlink()
    workbook("links.xlsx", links=None, demands=None, Tabelle1=LINKS)
    assert content(read_model(write_folder(tmp_path, links=None))) == whole
