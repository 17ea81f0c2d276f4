"""Rows that are not data, and rows that may or may not be."""

import openpyxl
import pytest
import xlsxwriter
from openpyxl.cell.rich_text import CellRichText, TextBlock
from openpyxl.cell.text import InlineFont

from etnam_core import read_model
from etnam_core.input.tables.delimited import delimited_grid
from etnam_core.model.draft import Findings
from tests.support.files import DEMANDS, LINKS, column, content, refusal, warnings_of, write_folder
from tests.support.forms import FORMS, saved, workbook_of

CLEAN = {
    "links": "from,to,distance,capacity\nA,B,1,10\nB,C,2,\n",
    "demands": DEMANDS + "A,B,4\n",
    "nodes": "node,capacity\nA,20\nB,30\n",
    "resources": "resource,inventory\ntruck,5\nvan,6\n",
    "productivities": "commodity,mode,resource,productivity\ndefault,default,truck,1\ndefault,default,van,1\n",
}
OWN = 'labels = ["note", "road", "price"]'
IDS = "id,from,to,toll\nL1,A,B,1\nL2,B,C,2\n"


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize(
    ("table", "rows"),
    [
        ("links", "# checked in May\n#todo\n#TODO!\n####"),
        ("links", "# the dear road, as surveyed"),
        ("links", "A Total,,1,10\nGrand Total,,3,10"),
        ("links", "Total capacity,,,10"),
        ("links", ",,3,10"),
        ("links", "\nSource: survey, May, 2024\n* estimated"),
        ("links", "Total,,3,10\nAll tolls are before tax."),
        ("demands", "A,Total,7"),
        ("demands", "Subtotal,,7\n\nNotes\nrough"),
        ("nodes", "Total,50\n# limits of the yards"),
        ("resources", "Total,11\n\nFigures of the fleet office"),
        ("productivities", "Summe,,,2"),
    ],
)
def test_notes_and_totals_leave_the_model_as_it_is(tmp_path, form, table, rows):
    clean = read_model(write_folder(tmp_path / "clean", **CLEAN))
    model = read_model(saved(tmp_path / "noted", form, **CLEAN | {table: f"{CLEAN[table]}{rows}\n"}))
    assert (content(model), len(model.warnings)) == (content(clean), len(clean.warnings))


@pytest.mark.parametrize(
    "links",
    [
        "# columns: from, to, toll, capacity, hours, mode\n" + LINKS,
        LINKS.replace("B,C", '# see, "the old map\nB,C'),
        LINKS.replace("B,C", "# one, two, three, four, five, six\nB,C"),
    ],
)
def test_a_comment_may_hold_anything(tmp_path, links):
    model = read_model(write_folder(tmp_path, links=links))
    assert (column(model, "links.toll"), model.warnings) == ([1, 2], ())


def test_a_large_table_may_hold_them_too(tmp_path):
    links = "from,to,toll\n,,$/t\n" + "A,C,1\n" * 40_000 + "# more,,\n#A,C,5\nTotal,,40000\n"
    model = read_model(write_folder(tmp_path, links=links))
    assert column(model, "links.toll") == [1] * 40_000
    assert "row 40004: the row of data behind '#A' is left out" in warnings_of(model)


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("row", ["A,,5,", "A,,,", "\nD,,,", ",C,,", "Total Depot,,5,", "New Port,,,", ",,7,"])
def test_a_row_with_a_forgotten_cell_is_an_error(tmp_path, form, row):
    assert "is blank, and needs a name" in refusal(saved(tmp_path, form, links=f"{LINKS}{row}\n"))


@pytest.mark.parametrize("form", FORMS)
def test_names_may_look_like_remarks(tmp_path, form):
    links = "id,from,to\n#1,A,Total\n#b,Total,#5\n# 3,#5,Source: mine\n#4,Source: mine,C\n"
    demands = "origin,destination,amount\nA,C,3\n#5,C,1\nSource: mine,C,2\nTotal,C,6\n"
    model = read_model(saved(tmp_path, form, links=links, demands=demands, nodes="node,capacity\n#5,9\nTotal,9\n"))
    assert column(model, "links.id") == ["#1", "#b", "# 3", "#4"]
    assert (column(model, "demands.amount"), model.warnings) == ([3, 1, 2, 6], ())
    assert column(model, "nodes.capacity").count(9) == 2


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize(
    ("table", "text", "name"),
    [
        ("links", IDS + "#L3,A,C,0\n", "#L3"),
        ("links", IDS + "# L3,A,C,0\n", "# L3"),
        ("links", LINKS + "#A,C,0,\n", "#A"),
        ("demands", DEMANDS + "#B,C,5\n", "#B"),
        ("nodes", "node,capacity\n#B,1\n", "#B"),
    ],
)
def test_data_behind_a_hash_is_left_out_with_a_warning(tmp_path, form, table, text, name):
    model = read_model(saved(tmp_path, form, **{table: text}))
    assert (column(model, "links.toll"), column(model, "demands.amount")) == ([1, 2], [3])
    assert 1 not in column(model, "nodes.capacity")
    assert f"behind {name!r} is left out" in warnings_of(model)


def test_an_apostrophe_keeps_the_hash_in_a_name(tmp_path):
    book = workbook_of(links=IDS + "#L3,A,C,0\n")
    book["links"]["A4"].quotePrefix = True
    book.save(tmp_path / "model.xlsx")
    for path in (tmp_path / "model.xlsx", write_folder(tmp_path / "text", links=IDS + "'#L3,A,C,0\n")):
        assert (column(read_model(path), "links.id"), read_model(path).warnings) == (["L1", "L2", "#L3"], ())


def test_a_numbered_name_is_read(tmp_path):
    model = read_model(write_folder(tmp_path, demands="commodity,origin,destination,amount\noil,A,C,1\n#2 oil,A,C,2\n"))
    assert column(model, "demands.amount") == [1, 2]
    assert not model.warnings
    assert "row 4: is '#7' a name" in refusal(write_folder(tmp_path, links=IDS + "#7,A,C,0\n"))


def test_a_struck_row_is_left_out_and_one_struck_in_part_is_an_error(tmp_path):
    book = workbook_of(links=LINKS + "A,C,9\n")
    book["links"]["A2"].font = openpyxl.styles.Font(strike=False, bold=True)
    book["links"]["C4"].font = openpyxl.styles.Font(strike=True)
    book.save(tmp_path / "model.xlsx")
    assert "row 4: is struck through only in part (toll)" in refusal(tmp_path)
    book["links"]["A4"].font = book["links"]["B4"].font = openpyxl.styles.Font(strike=True)
    book.save(tmp_path / "model.xlsx")
    model = read_model(tmp_path)
    assert (column(model, "links.toll"), len(model.warnings)) == ([1, 2], 1)
    assert "row 4: is struck through and is left" in warnings_of(model)


def test_struck_runs_of_text_are_seen_inline_and_shared(tmp_path):
    book = workbook_of()
    book["links"].append([CellRichText(TextBlock(InlineFont(strike=True), name)) for name in "AC"])
    book.save(tmp_path / "inline.xlsx")
    assert "row 4: is struck through and is left out" in warnings_of(read_model(tmp_path / "inline.xlsx"))
    with xlsxwriter.Workbook(tmp_path / "shared.xlsx") as other:
        for name, text in (("demands", DEMANDS), ("links", LINKS)):
            sheet = other.add_worksheet(name)
            for number, line in enumerate(text.splitlines()):
                sheet.write_row(number, 0, line.split(","))
        sheet.write_rich_string("D2", other.add_format({"font_strikeout": True}), "10", "20")
    assert "row 2: is struck through only in part (capacity)" in refusal(tmp_path / "shared.xlsx")


@pytest.mark.parametrize(
    ("links", "number"),
    [
        ("from,to,capacity,note\nA,C,1,200\n", "1,200"),
        ("from,to,capacity,toll\nA,C,12,000\nA,C,5,1\n", "12,000"),
        ("from,to,capacity,toll\nA,C,1,200,\nA,C,5,1\n", "1,200"),
        ("from,to,capacity,toll,owner\nA,C,2,500,1.5\nA,C,5,1,state\n", "2,500"),
        ("from,to,toll,remark\nA,C,4,25\nA,C,5,new\n", "4,25"),
        ("from,to,capacity,ref\nA,C,3,400\nA,C,5,\n", "3,400"),
    ],
)
def test_a_split_number_is_an_error(tmp_path, links, number):
    assert f"row 2: {number} is read as two cells" in refusal(write_folder(tmp_path, links=links))


@pytest.mark.parametrize(
    "links",
    [
        "from,to,toll,capacity,note\nA,C,1,200,new\nA,C,2,300,\n",
        "from,to,capacity,note\nA,C,1.0,200\n",
        "from,to,toll,capacity,road\nA,C,2,300,66\nA,C,1,200,Ring\n",
        "from,to,toll,road\nA,C,1,101\nA,C,2,A1\n",
        "from,to,toll,capacity,\nA,C,1,200,\nA,C,2,300,\n",
    ],
)
def test_two_numbers_side_by_side_get_none(tmp_path, links):
    assert "two cells" not in warnings_of(read_model(write_folder(tmp_path, links=links, model=OWN)))


def test_a_number_beside_a_note_in_figures_is_saved_so_that_it_reads_back(tmp_path):
    model = read_model(
        write_folder(tmp_path / "first", links="from,to,capacity,note\nA,C,1.0,200\nA,C,4.0,25\n", model=OWN)
    )
    model.save(tmp_path / "second")
    assert content(read_model(tmp_path / "second")) == content(model)


def test_a_list_of_runs_may_hold_comments():
    findings = Findings(strict=True)
    grid = delimited_grid("fuel,fleet\n1,2\n# dear fuel,\n#3,4\n", "runs.csv", ["fuel", "fleet"], findings)
    assert (list(grid["fuel"]), findings.errors, findings.warnings) == (["1", "#3"], [], [])


USES = "commodity,mode,resource,productivity\ndefault,default,truck,1\ndefault,default,van,1\n"


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("name", ["Total", "Sum", "Van total", "#7", "Note: spare"])
def test_a_resource_in_use_may_look_like_a_remark(tmp_path, form, name):
    tables = {"resources": f"{CLEAN['resources']}{name},11\n", "productivities": f"{USES}default,default,{name},3\n"}
    model = read_model(saved(tmp_path, form, links="from,to,distance\nA,C,1\n", **tables))
    assert (column(model, "resources.inventory"), model.warnings) == ([5, 6, 11], ())


@pytest.mark.parametrize(
    ("table", "text", "field"),
    [
        ("modes", "mode,speed\ndefault,1\nrail,2\nTotal,3\nsea,4\n", "speed"),
        ("commodities", "commodity,units_per_ton\ndefault,1\noil,2\nSum,3\nore,4\n", "units_per_ton"),
        ("resources", "resource,price\ntruck,1\nvan,2\nTotal,3\ncrew,4\n", "price"),
    ],
)
def test_a_rate_that_equals_a_sum_is_read_with_a_warning(tmp_path, table, text, field):
    model = read_model(write_folder(tmp_path, **{table: text}, model=OWN))
    assert sorted(column(model, f"{table}.{field}")) == [1, 2, 3, 4]
    assert "row 4: looks like a row of totals; nothing uses it" in warnings_of(model)


def test_a_productivity_that_sums_those_above_is_an_error(tmp_path):
    folder = write_folder(tmp_path, productivities=f"{USES}default,default,Total,2\n")
    assert "productivities.csv, row 4: looks like a row of totals" in refusal(folder)


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize(
    ("table", "text"),
    [
        ("resources", "resource,inventory\ntruck,5\nvan,6\nTotal,8\n"),
        ("resources", "resource,inventory\nTotal,8\ntruck,5\nvan,6\n"),
        ("commodities", "commodity,open_amount\ndefault,\nTotal,8\n"),
        ("nodes", "node,capacity\nA,20\nB,30\nTotal,40\n"),
    ],
)
def test_a_total_that_is_no_sum_may_be_meant_as_a_limit(tmp_path, form, table, text):
    assert "is not the sum of the other rows" in refusal(saved(tmp_path, form, **CLEAN | {table: text}))


@pytest.mark.parametrize("amount", ["3", ""])
def test_an_unknown_place_with_total_in_its_name_is_an_error(tmp_path, amount):
    assert "node 'Total Garage'" in refusal(write_folder(tmp_path, demands=f"{DEMANDS}A,Total Garage,{amount}\n"))


@pytest.mark.parametrize("cell", ["3 t", "$3"])
def test_a_matrix_row_with_two_slips_is_no_footnote(tmp_path, cell):
    assert "row 3" in refusal(write_folder(tmp_path, demands=f"origin,B,C\nA,1,5\nBee,,{cell}\n"))
