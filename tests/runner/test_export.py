import codecs
import csv
import random

import duckdb
import openpyxl
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from etnam_core.convert import sheets
from etnam_core.convert.export import write_tables
from etnam_core.output.schemas import SCHEMAS

TABLE = pa.table({"node": ["007", 'a,"b"', "Köln", None], "load": [0.1 + 0.2, -1.5, None, 1e-12]})


def test_parquet_keeps_every_value_in_the_form_that_bi_tools_read(tmp_path):
    (path,) = write_tables({"links": TABLE}, tmp_path / "new" / "out", "parquet")
    assert pq.read_table(path) == TABLE
    assert pq.read_metadata(path).row_group(0).column(0).compression == "SNAPPY"
    assert [file.name for file in path.parent.glob("[!.]*")] == ["links.parquet"]


def test_csv_keeps_every_digit_and_letter_for_pandas_and_duckdb(tmp_path):
    (path,) = write_tables({"links": TABLE}, tmp_path, "csv")
    assert duckdb.read_csv(str(path)).fetchall() == list(zip(*TABLE.to_pydict().values(), strict=True))
    assert list(pd.read_csv(path).columns) == ["node", "load"]


def test_csv_tells_excel_its_encoding_only_when_that_matters(tmp_path):
    accented, plain = write_tables({"a": TABLE, "b": TABLE.slice(0, 2)}, tmp_path, "csv")
    assert accented.read_bytes().startswith(b"\xef\xbb\xbf")
    assert plain.read_bytes().startswith(b'"node"')


def test_no_name_becomes_a_formula_and_other_names_stay_as_they_are(tmp_path):
    formulas, names = ["=1+1", "+A1", "-2+3", "@SUM(A1)", " =1", "\tx"], ["-5", "a=b", "007"]
    (path,) = write_tables({"t": pa.table({"name": formulas + names})}, tmp_path, "csv")
    with path.open(newline="") as file:
        assert [row["name"] for row in csv.DictReader(file)] == [f"'{name}" for name in formulas] + names


def test_an_empty_table_keeps_its_columns(tmp_path):
    empty = {"bottlenecks": SCHEMAS["bottlenecks"].empty_table()}
    assert pq.read_schema(*write_tables(empty, tmp_path, "parquet")) == SCHEMAS["bottlenecks"]
    header = '"kind","name","relief","relief_alone","worked_out","together_with","relief_together","period"\n'
    assert write_tables(empty, tmp_path, "csv")[0].read_text() == header


def test_a_failed_write_leaves_all_the_old_files_and_nothing_else(tmp_path):
    write_tables({"a": TABLE, "b": TABLE}, tmp_path, "csv")
    before = {file: file.read_bytes() for file in tmp_path.iterdir()}
    with pytest.raises(pa.ArrowException):
        write_tables({"a": TABLE.slice(1), "b": pa.table({"nested": [[1]]})}, tmp_path, "csv")
    assert {file: file.read_bytes() for file in tmp_path.iterdir()} == before


@pytest.mark.parametrize("rows", [0, 4])
def test_a_table_copied_in_pieces_is_the_table_written_whole(rows, tmp_path):
    table = TABLE.set_column(0, "node", pa.array(["a", None, "=1+1", "Köln"])).slice(0, rows)
    pq.write_table(table, tmp_path / "source", row_group_size=1)
    (copied,) = write_tables({"t": tmp_path / "source"}, tmp_path / "copy", "csv")
    assert copied.read_bytes() == write_tables({"t": table}, tmp_path, "csv")[0].read_bytes()
    assert pq.read_table(*write_tables({"t": tmp_path / "source"}, tmp_path / "copy", "parquet")) == table


def test_xlsx_keeps_every_digit_and_makes_no_formula_or_link(tmp_path):
    names = ["=1+1", "{=A1}", "http://localhost/", "<r><t>x</t></r>", "007"]
    table = pa.concat_tables([TABLE, pa.table({"node": names, "load": [1e300] * 5})])
    sheet = openpyxl.load_workbook(*write_tables({"links": table}, tmp_path, "xlsx"))["links"]
    assert list(sheet.values) == [("node", "load"), *zip(*table.to_pydict().values(), strict=True)]
    assert {(cell.data_type, cell.hyperlink) for cell in sheet["A"] if cell.value} == {("s", None)}


@pytest.mark.parametrize(("rows", "sizes"), [(0, [0]), (6, [3, 3]), (7, [3, 3, 1])])
def test_rows_past_a_sheets_limit_go_on_in_further_sheets(tmp_path, monkeypatch, rows, sizes):
    assert sheets.SHEET_ROWS == openpyxl.xml.constants.MAX_ROW
    monkeypatch.setattr(sheets, "SHEET_ROWS", 4)
    pq.write_table(pa.table({"step": pa.array(range(rows), pa.int64())}), tmp_path / "steps", row_group_size=2)
    book = openpyxl.load_workbook(*write_tables({"steps": tmp_path / "steps"}, tmp_path, "xlsx"))
    assert book.sheetnames == ["steps", "steps_2", "steps_3"][: len(sizes)]
    assert [(sheet["A1"].value, sheet.max_row - 1) for sheet in book] == [("step", size) for size in sizes]
    assert [step for sheet in book for (step,) in list(sheet.values)[1:]] == list(range(rows))


@pytest.mark.parametrize("format", ["parquet", "csv", "xlsx"])
def test_a_table_in_parts_is_written_as_the_whole(tmp_path, format):
    def parts():
        return (TABLE.slice(row, 1) for row in range(len(TABLE)))

    def cells(path):
        return list(openpyxl.load_workbook(path).active.values)

    read = {"parquet": pq.read_table, "csv": lambda path: path.read_bytes(), "xlsx": cells}[format]
    whole, parted = write_tables({"whole": TABLE, "parted": parts}, tmp_path, format)
    assert read(parted) == read(whole)


@pytest.mark.parametrize("seed", range(20))
def test_csv_guards_every_formula_and_marks_any_letter_outside_ascii_however_the_table_is_cut(tmp_path, seed):
    draw = random.Random(seed)
    cells = [None, "", "a", "b-1", "=a", "-5", "+a", "@a", " a", " =a", "\f-a", "\ta", *["Köln"] * (seed % 2)]
    names = draw.choices(cells, k=30)
    whole = pa.table({"name": ["=ö", *names, "=ö"], "row": range(32)})
    (path,) = write_tables({"t": lambda: (whole.slice(at, 3) for at in range(1, 31, 3))}, tmp_path, "csv")
    assert path.read_bytes().startswith(codecs.BOM_UTF8) == ("Köln" in names)
    guarded = {"=a", "+a", "@a", " =a", "\f-a", "\ta"}
    with path.open(newline="", encoding="utf-8-sig") as file:
        assert [row["name"] for row in csv.DictReader(file)] == [
            f"'{name}" if name in guarded else name or "" for name in names
        ]


def test_a_copy_that_fails_beside_others_leaves_no_file(tmp_path):
    pq.write_table(pa.concat_tables([TABLE] * 100), tmp_path / "good", row_group_size=1)
    (tmp_path / "bad").write_text("not Parquet")
    with pytest.raises(pa.ArrowException):
        write_tables({"a": tmp_path / "good", "b": tmp_path / "bad", "c": tmp_path / "good"}, tmp_path / "out", "csv")
    assert not list((tmp_path / "out").iterdir())
