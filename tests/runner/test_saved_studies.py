"""Study files and lists of runs as editors and spreadsheets save them."""

import datetime

import openpyxl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from etnam_core.errors import InputError
from runner.study.plan import plan_study
from tests.support.files import errors_of, write_folder

STUDY = """name = "Süd"
model = "model"
design = "table"
runs = "runs.csv"
[factors.top_toll]
change = "links.toll"
set = []
[factors.one_way]
change = "links.directed"
set = []
[factors.works.cases]
7 = []
"Brücke" = [{ change = "links.capacity", set = 0 }]
"""
RUNS = "top_toll,one_way,works\n1200.5,true,7\n2,false,Brücke\n"
CELLS = [["top_toll", "one_way", "works"], [1200.5, True, 7], [2, False, "Brücke"]]


@pytest.fixture
def plan(tmp_path):
    def planned(study=STUDY, runs=RUNS, name="runs.csv"):
        write_folder(tmp_path / "model")
        study = study.replace("runs.csv", name) if isinstance(study, str) else study
        write_folder(tmp_path, links=None, demands=None, **{"study.toml": study, name: runs})
        return plan_study(tmp_path)

    return planned


def save(path, rows):
    book = openpyxl.Workbook()
    book.active.append(["Notes"])
    sheet = book.create_sheet("Plan B")
    for row in rows:
        sheet.append(row)
    book.save(path)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_study_file_from_a_windows_editor(plan, encoding):
    saved = plan(STUDY.replace("\n", "\r\n").encode(encoding))
    assert saved.study.json == plan().study.json
    assert len(saved.warnings) == (encoding == "cp1252")


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("name = “Süd”", "curly"),
        ('name\u00a0= "x"', "no-break space"),
        ("x = 0,8", "decimal point"),
        (r'x = "C:\Users"', "Windows path"),
    ],
)
def test_what_an_editor_or_keyboard_spoilt_is_named(plan, line, cause):
    assert cause in errors_of(plan, STUDY.replace('name = "Süd"', line))[0]


@pytest.mark.parametrize(
    "runs",
    [
        "Runs for March;;\r\n;;\r\n Top Toll ;ONE_WAY;Works\r\n1.200,5;WAHR;7\r\n2;FALSCH;BRÜCKE\r\n;;\r\n".encode(
            "cp1252"
        ),
        RUNS.replace(",", "\t").encode("utf-16"),
        ",top_toll,one_way,works,remark\n0,1200.50,yes,7,base\n1,2.0,0,Brücke,\n",
    ],
)
def test_a_list_of_runs_from_a_spreadsheet(plan, runs):
    assert plan(runs=runs).study.json == plan().study.json


def test_a_list_of_runs_in_a_workbook_or_parquet(plan, tmp_path):
    save(tmp_path / "list.xlsx", [["Runs"], [], *CELLS])
    pq.write_table(
        pa.table({"top_toll": [1200.5, 2], "one_way": [True, False], "works": ["7", "Brücke"]}),
        tmp_path / "list.parquet",
    )
    for name in ("list.xlsx", "list.parquet"):
        assert plan(runs=None, name=name).study.json == plan().study.json


def test_a_column_of_numbers_that_is_no_factor_is_refused(plan):
    with pytest.raises(InputError, match=r"'fleet' is not a factor.*Add \[factors.fleet\]"):
        plan(runs="top_toll,one_way,works,fleet\n1,true,7,2\n")
    for name, cell in {"note fleet": 2, "Run": 17, "why": "the usual"}.items():
        (warning,) = plan(runs=f"top_toll,one_way,works,{name}\n1,true,7,{cell}\n").warnings
        assert f"{name!r} is not a factor" in warning.message


@pytest.mark.parametrize(("cell", "cause"), [("=1+1", "formula"), (datetime.date(2024, 5, 1), "date")])
def test_a_level_that_excel_spoilt_is_named_by_its_cell(plan, tmp_path, cell, cause):
    save(tmp_path / "list.xlsx", [*CELLS, [cell, True, 7]])
    (error,) = errors_of(plan, runs=None, name="list.xlsx")
    assert "sheet Plan B, row 4, column top_toll (cell A4)" in error and cause in error
