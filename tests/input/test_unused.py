"""Every column, file and sheet that holds data and has no effect is named, and stops if it was meant to count."""

import gzip
import json
import random
import string

import openpyxl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from etnam_core import InputError, Model, read_model
from etnam_core.convert.target import write_model
from etnam_core.input.read import read_unsettled
from etnam_core.model.archive import digest, from_bytes, to_bytes
from tests.support.files import errors_of, refusal, warnings_of, write_folder
from tests.support.studies import etnam

STOCK = "node,amount\nA,1000\n"
LABELLED = "from,to,toll,Region,cap.\nA,C,1,north,5\n"
WHOLE = {
    "links": [
        ["id", "from", "to", "mode", "distance", "capacity", "condition", "toll", "hours", "directed", "commodities"],
        ["ab", "A", "B", "road", 10, 8, 1.5, 1, 2, "true", "grain|salt"],
        ["bc", "B", "C", "road", 20, 30, 1, 2, None, "false", None],
        ["ac", "A", "C", "rail", 90, 50, 1, 9, None, "true", None],
    ],
    "demands": [["commodity", "origin", "destination", "amount"], ["grain", "A", "C", 12], ["salt", "A", "C", None]],
    "commodities": [
        ["commodity", "units_per_ton", "open_amount", "time_value", "shortfall_penalty"],
        ["grain", 1, None, 0.5, 900],
        ["salt", 2, 6, 0.25, None],
    ],
    "modes": [["mode", "speed"], ["road", 40], ["rail", 25]],
    "resources": [["resource", "inventory", "price"], ["truck", 4, 30], ["wagon", 90, 20]],
    "productivities": [
        ["commodity", "mode", "method", "resource", "productivity", "payload", "round_trip"],
        ["grain", "road", "light", "truck", 0.01, None, None],
        ["salt", "rail", "bulk", "wagon", None, 2, 100],
    ],
    "nodes": [["node", "capacity", "through", "x", "y"], ["B", 7, "true", 1, 2], ["A", None, "false", 0, 0]],
}


def save_workbook(path, sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


def save(folder, tables, form):
    folder.mkdir()
    if form == "xlsx":
        return save_workbook(folder / "model.xlsx", tables)
    for name, (header, *rows) in tables.items():
        if form == "parquet":
            pq.write_table(
                pa.table(dict(zip(header, map(list, zip(*rows, strict=True)), strict=True))), folder / f"{name}.parquet"
            )
        else:
            lines = (",".join("" if cell is None else str(cell) for cell in row) for row in (header, *rows))
            (folder / f"{name}.csv").write_text("\n".join(lines))
    return folder


def renamings(tables, seed):
    chance = random.Random(seed)
    for table, (header, *rows) in tables.items():
        for at in [None, *range(len(header))]:
            word = "".join(chance.choices(chance.choice([string.ascii_lowercase, "абвгдежз", "容量运费"]), k=7))
            if at is None:
                yield word, {word if name == table else name: cells for name, cells in tables.items()}
            else:
                yield word, tables | {table: [[*header[:at], word, *header[at + 1 :]], *rows]}


@pytest.mark.parametrize(("seed", "form"), list(enumerate(["csv", "parquet", "xlsx"])))
def test_a_renamed_heading_or_table_is_on_stderr(tmp_path, seed, form):
    """Every column here holds data, so the word must be there even where the answer happens to stay."""
    clean = etnam("solve", save(tmp_path / "clean", WHOLE, form), "--objective", "mixed", "--strict")
    assert (clean.exit_code, "warning" in clean.stderr) == (0, False)
    statuses, optimum = set(), etnam("solve", tmp_path / "clean", "--objective", "mixed", "--json").stdout
    for number, (word, tables) in enumerate(renamings(WHOLE, seed)):
        done = etnam("solve", save(tmp_path / str(number), tables, form), "--objective", "mixed", "--json")
        assert word in done.stderr, (tables, done.stderr)
        if done.exit_code != 2 and not {"capacity", "toll"} <= set(tables["links"][0]):
            assert json.loads(done.stdout)["objective_value"] == json.loads(optimum)["objective_value"], tables
        statuses.add(done.exit_code)
    assert {0, 2} <= statuses


def told(tmp_path, **files):
    return warnings_of(read_model(write_folder(tmp_path, **files))).replace(f"{tmp_path}/", "")


def named(tmp_path, **files):
    """Whether it stops or only warns."""
    return warnings_of(read_unsettled(write_folder(tmp_path, **files)))


SOURCED = {
    "links": [["from", "to", "distance", "toll", "capacity"], ["A", "C", 5, 1, 60], ["A", "C", 5, 5, None]],
    "demands": [["destination", "amount"], ["C", 100], ["A", 1]],
    "supplies": [["node", "amount", "price"], ["A", 500, 2], ["C", 3, 1]],
    "resources": [["resource", "inventory", "price"], ["truck", 90, 1], ["crew", 80, 2]],
    "productivities": [
        ["commodity", "mode", "resource", "productivity"],
        ["*", "*", "truck", 0.1],
        ["*", "*", "crew", 0.1],
    ],
    "nodes": [["node", "capacity"], ["A", 900], ["C", 800]],
}


def with_column(table, heading, cells=(40, 7), instead_of=None):
    header, *rows = SOURCED[table]
    kept = [at for at, name in enumerate(header) if name != instead_of]
    longer = zip([header, *rows], [heading, *cells], strict=True)
    return SOURCED | {table: [[*(row[at] for at in kept), cell] for row, cell in longer]}


def read_as(form, tables, folder, labels=None):
    if form == "frames":
        frames = {
            name: [dict(zip(header, row, strict=True)) for row in rows] for name, (header, *rows) in tables.items()
        }
        return Model.from_tables(**frames, labels=labels)
    path = save(folder, tables | ({"model": [["labels", *labels]]} if labels and form == "xlsx" else {}), form)
    if labels and form != "xlsx":
        (folder / "model.toml").write_text(f"labels = {labels}", "utf-8")
    return read_model(path)


PASTED = {"csv": 'labels = ["{}"]', "parquet": 'labels = ["{}"]', "xlsx": "labels | {}", "frames": "labels=['{}']"}


@pytest.mark.parametrize("form", PASTED)
@pytest.mark.parametrize(
    ("table", "heading", "instead_of", "words"),
    [
        ("links", "Max Load", "capacity", "did you mean 'capacity'?"),
        ("links", "freightRate", "toll", "did you mean 'toll'?"),
        ("links", "Two-way", None, "did you mean 'directed'? That is its opposite"),
        ("links", "пропускная способность", "capacity", "holds numbers, and no row has 'capacity'"),
        ("links", "Gebühr", "toll", "holds numbers, and no row has 'toll'"),
        ("links", "Minimum shipment", None, "a least flow goes under minimum"),
        ("links", "fuel cost", None, "a cost counts only as a link's toll or rate"),
        ("links", "speed", None, "it counts only in modes"),
        ("demands", "Month", None, "periods, it goes under period in demands"),
        ("supplies", "Vorrat", "amount", "holds numbers, and no row has 'amount'"),
        ("supplies", "Setup cost", None, "a project with open"),
        ("resources", "flotte", "inventory", "holds numbers, and no row has 'inventory'"),
        ("nodes", "daily capacity", "capacity", "did you mean 'capacity'?"),
        ("nodes", "stock", None, "stock goes in the table supplies"),
    ],
)
def test_a_column_that_was_meant_to_count_stops_until_it_is_listed(tmp_path, form, table, heading, instead_of, words):
    tables, label = with_column(table, heading, instead_of=instead_of), f"{table}.{heading}"
    cause, remedy = errors_of(read_as, form, tables, tmp_path / "before")
    assert table in cause and repr(heading) in cause and words in cause
    assert remedy.endswith(PASTED[form].format(label))
    assert read_as(form, tables, tmp_path / "after", [label]).warnings == ()


@pytest.mark.parametrize(
    ("table", "heading", "cells", "instead_of"),
    [
        *(("links", name, (4, 7), "capacity") for name in ("OBJECTID", "Shape_Length", "osmid", "lanes", "maxspeed")),
        *(("links", name, (4, 7), "capacity") for name in ("Lane", "Vendor", "Contract No.")),
        ("links", "currency", ("EUR", "eur"), None),
        ("links", "status", ("paved", "gravel"), None),
        ("demands", "status", ("closed", "closed"), None),
        ("demands", "UOM", ("t", "tonnes"), None),
        ("demands", "unit", ("Retail", "Trade"), None),
        ("links", "length", (4, 7), "toll"),
        ("links", "year_built", (1962, 1990), "toll"),
        ("links", "year", (1962, 1990), None),
        ("links", "Belag", (1, 2), None),
        ("links", "toll_operator", ("State", "County"), "toll"),
        ("links", "surveyed", ("2024-01-05", "2023-11-30"), "capacity"),
        ("links", "min_flow", (0, None), None),
        ("demands", "month", ("May", "May"), None),
        ("nodes", "population", (900, 40), "capacity"),
        ("nodes", "lat", (48, 49), None),
    ],
)
def test_a_harmless_column_gets_a_warning(tmp_path, table, heading, cells, instead_of):
    assert repr(heading) in warnings_of(read_as("csv", with_column(table, heading, cells, instead_of), tmp_path / "m"))


@pytest.mark.parametrize(
    ("table", "heading", "cells", "words"),
    [
        ("links", "Currency", ("EUR", "USD"), "one currency"),
        ("links", "Rate basis", ("per km", "per km"), "each unit of weight"),
        ("links", "Fuel surcharge %", (12, 15), "only as a link's toll"),
        ("links", "Status", ("Closed", "Open"), "every row counts"),
        ("links", "Deletion flag", ("X", ""), "every row counts"),
        ("links", "Valid from", ("2023-01-01", "2024-01-01"), "several versions or dates"),
        ("demands", "Base Unit of Measure", ("KG", "TO"), "one unit"),
        ("demands", "Order status", ("open", "cancelled"), "every row counts"),
        ("links", "In use?", ("N", "Y"), "every row counts"),
        ("demands", "include", (0, 1), "every row counts"),
        ("demands", "Frequency", ("weekly", "monthly"), "one period"),
        ("demands", "Scenario", ("base", "high"), "all scenarios"),
        ("demands", "Version", ("Budget", "Actual"), "several versions or dates"),
    ],
)
def test_a_column_that_changes_what_its_rows_mean_stops(table, heading, cells, words):
    tables = {
        "links": {"from": ["A", "A"], "to": ["B", "B"], "toll": [1, 2], "capacity": [5, None]},
        "demands": {"origin": ["A", "A"], "destination": ["B", "B"], "amount": [3, 4]},
    }
    tables[table][heading] = list(cells)
    assert words in errors_of(lambda: Model.from_tables(**tables))[0]
    assert Model.from_tables(**tables, labels=[heading])


def test_commodities_may_have_their_own_units_if_these_are_converted():
    links = [{"from": "A", "to": "B", "toll": 1}]
    demands = {"commodity": ["salt", "sand"], "origin": ["A", "A"], "destination": ["B", "B"], "amount": [3, 4]}
    demands["unit"] = ["kg", "t"]
    assert "one unit" in errors_of(Model.from_tables, links, demands)[0]
    assert Model.from_tables(links, demands, commodities={"commodity": ["salt", "sand"], "units_per_ton": [1000, 1]})


def test_the_line_to_paste_keeps_the_labels_that_are_listed(tmp_path):
    text = refusal(write_folder(tmp_path, links=LABELLED, model='labels = ["Region"]'))
    assert text.endswith('labels = ["Region", "links.cap."]')


def test_a_column_that_a_command_uses_is_accepted(tmp_path):
    folder = write_folder(tmp_path / "model", links="from,to,toll,Stufe\nA,C,1,5\nA,C,2,9\n")
    (study := tmp_path / "study.toml").write_text(
        'model = "model"\n[factors.f]\nchange = "links.toll"\nscale = [1, 2]\n'
    )
    edit, curve = 'change = "links.toll", set = 3', ["curve", folder, "--change", "links.toll", "--from", 1, "--to", 2]
    assert [etnam(*words).exit_code for words in (["plan", study], ["solve", folder, "--edit", edit], curve)] == [2] * 3
    study.write_text(study.read_text() + "where = { Stufe = 5 }\n")
    using = (
        ["plan", study],
        ["solve", folder, "--edit", edit + ", where = { Stufe = 5 }"],
        [*curve, "--where", "Stufe=5"],
    )
    assert [etnam(*words).exit_code for words in using] == [0] * 3


@pytest.mark.parametrize("content", ["", "node,amount\n"])
@pytest.mark.parametrize("demands", ["destination,amount\nC,3\n", "origin,destination,amount\n,C,3\n"])
def test_empty_supplies_get_the_blame(tmp_path, content, demands):
    text = refusal(write_folder(tmp_path, supplies=content, demands=demands))
    assert text == "supplies.csv: has no rows, and the demands name no origin; add a row for each supply"
    assert not told(tmp_path, supplies=content)


def test_an_empty_frame_of_supplies_gets_the_blame():
    links, demands = [{"from": "A", "to": "C"}], [{"destination": "C", "amount": 3}]
    assert errors_of(Model.from_tables, links, demands, supplies=[])[0].startswith("supplies: has no rows")


def test_a_column_with_nothing_in_it_is_not_named(tmp_path):
    assert not told(tmp_path, links="from,to,toll,cap.,remark\nA,C,1,, \n")


@pytest.mark.parametrize(
    ("files", "label", "words"),
    [
        ({"resources": "resource,inventory\ntruck,3\n"}, "resources.inventory", "there are no productivities"),
        (
            {"productivities": "commodity,mode,resource,productivity\n*,*,truck,3\n"},
            "productivities.productivity",
            "no link has a distance",
        ),
        ({"payloads": "commodity,mode,payload\ndefault,default,9\n"}, "payloads.payload", 'capacity_unit = "vehicles"'),
        ({"commodities": "commodity,open_amount\ndefault,9\n"}, "commodities.open_amount", "has no open pair"),
        ({"supplies": STOCK}, "supplies.amount", "only a demand with a blank origin"),
        ({"shared_limits": "limit,capacity\ncustoms,2\n"}, "shared_limits.capacity", "no link lists 'customs'"),
        ({"stock": STOCK}, "stock.csv", "did you mean supplies.csv?"),
        ({"nodes (1)": "node,capacity\nA,2\n"}, "nodes (1).csv", "did you mean nodes.csv?"),
        ({"nodes.json": '[{"node": "A", "capacity": 1}]'}, "nodes.json", "is not read in this form"),
        ({"settings.toml": 'objective = "max-flow"'}, "settings.toml", "model.toml"),
    ],
)
def test_a_limit_or_table_that_cannot_count_stops_until_it_is_listed(tmp_path, files, label, words):
    text = refusal(write_folder(tmp_path / "model", **files))
    assert words in text and text.endswith(f'labels = ["{label}"]')
    model = read_model(write_folder(tmp_path / "model", model=text.rpartition("model.toml: ")[2]))
    model.save(tmp_path / "saved")
    assert model.warnings == read_model(tmp_path / "saved").warnings == ()


def test_settings_in_another_sheet_stop(tmp_path):
    book = save_workbook(tmp_path / "m.xlsx", SOURCED | {"Options": [["Objective", "max-flow"]]})
    assert "sheet 'Options' would have no effect: settings are read from" in refusal(book)


def test_a_condition_with_no_distance_is_named(tmp_path):
    assert "'condition' (no link has a distance)" in told(tmp_path, links="from,to,toll,condition\nA,C,1,2\n")


def test_many_make_one_short_message_that_hides_no_table(tmp_path):
    links = "from,to,toll,capacity," + ",".join(f"survey_{n}" for n in range(300)) + "\nA,C,1,9" + ",1" * 300
    text = told(tmp_path, links=links, demands="origin,destination,amount,zqx\nA,C,3,1\n", depots=STOCK)
    assert "\n" not in text and len(text) < 700 + len(str(tmp_path))
    assert all(part in text for part in ("'survey_0'", " more in links.csv", "'zqx' in demands.csv", "'depots.csv'"))


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("stock.tsv", STOCK.replace(",", "\t").encode("utf-16")),
        ("links.old.csv", "from,to\nA,C\n"),
        ("links.csv.bak", "from,to\nA,C\n"),
        ("links.txt", "from,to\nA,C\n"),
        ("Bestand.txt", STOCK.replace(",", ";")),
        ("nodes.dat", STOCK.replace(",", "  ")),
        ("stock.csv.gz", gzip.compress(STOCK.encode(), mtime=0)),  # the same test id in every process
        ("stock.json", '[{"node": "A", "amount": 1}]'),
        ("stock.ods", b"PK\3\4\0"),
        ("damaged.xlsx", b"PK\3\4\0"),
        ("settings.toml", 'objective = "max-flow"'),
    ],
)
def test_a_file_that_holds_data_is_named_unless_it_is_listed(tmp_path, name, content):
    assert name in named(tmp_path, **{name: content})
    assert not told(tmp_path, model=f"labels = ['{name}']")


def test_a_table_with_no_suffix_or_in_parts_is_named(tmp_path):
    (tmp_path / "stock").write_text(STOCK)
    (tmp_path / "nodes.parquet").mkdir()
    assert "stock: is not a table of the model and is left out; did you mean supplies?" in refusal(
        write_folder(tmp_path)
    )
    assert "nodes.parquet: is not read in this form" in refusal(tmp_path)


def test_what_holds_no_data_or_came_from_etnam_is_not_named(tmp_path):
    files = {
        "README.txt": STOCK,
        "notes.txt": "Ask about the bridge, which may be closed in May.\nThe tolls are old, so check them.\n",
        "map.png": b"\x89PNG\r\n\x1a\n\0\0\0\r",
        "stock.csv": "node,amount\n,\n",
        "study.toml": 'model = "."\nobjective = "max-flow"\ndesign = "table"\nruns = "trials.csv"\n',
        "trials.csv": "tons\n1\n2\n",
    }
    folder, out = write_folder(tmp_path / "model", **files), tmp_path / "out"
    kept = ["--save-basis", folder / "saved", "--html", folder / "page.html"]
    (folder / "summary.txt").write_text(etnam("solve", folder, *kept).stdout)
    (folder / "run.json").write_text(etnam("solve", folder, "--json").stdout)
    etnam("convert", folder, folder / "check.mps")
    for form in ("csv", "parquet", "xlsx"):
        etnam("solve", folder, "--out", out, "--format", form)
        (out / f"routes.{form}").rename(folder / f"routes.{form}")
        etnam("curve", folder, "--change", "links.toll", "--from", 1, "--to", 2, "--out", folder, "--format", form)
    assert (folder / "curve.xlsx").exists() and read_model(folder).warnings == ()


SHEETS = {"links": [["from", "to", "toll", "Region", "owner"], ["A", "C", 1, "north", "us"]]}
SHEETS |= {"demands": [["origin", "destination", "amount"], ["A", "C", 3]]}
OTHERS = {"Stock": [["node", "amount"], ["A", 5]], "Read me": [["Version", 3]], "Cover": [["A study"], ["Draft"]]}


@pytest.mark.parametrize("rows", [1, 2000])
def test_a_sheet_that_holds_data_is_named(tmp_path, rows):
    sheets = SHEETS | OTHERS | {"Stock": [["node", "amount"], *[["A", 5]] * rows]}
    text = refusal(book := save_workbook(tmp_path / "model.xlsx", sheets))
    assert text.startswith(
        "model.xlsx, sheet Stock: is not a table of the model and is left out; did you mean supplies?"
    )
    (warning,) = read_model(save_workbook(book, sheets | {"model": [["labels", "Stock"]]})).warnings
    assert warning.message.startswith("columns 'Region', 'owner' are not used") and "the model sheet" in warning.message


def test_the_other_sheets_of_a_table_s_file_are_named(tmp_path):
    save_workbook(tmp_path / "demands.xlsx", {"demands": SHEETS["demands"], "Peak": SHEETS["demands"]})
    assert told(tmp_path, demands=None).startswith("demands.xlsx: sheet 'Peak' is not used")
    assert not told(tmp_path, demands=None, model='labels = ["peak"]')


@pytest.mark.parametrize(
    "labels",
    [
        'labels = ["region", "cap.", "stock.csv"]',
        'labels = ["links.Region", "links.cap.", "stock"]',
        'labels = "Region, cap., stock.csv"',
        'labels = ["links.*", "*.csv"]',
        '[labels]\nlinks = ["Region", "cap."]\nfiles = ["stock.csv"]',
    ],
)
def test_labels_quiet_it_and_leave_the_digest(tmp_path, labels):
    before = read_unsettled(write_folder(tmp_path, links=LABELLED, stock=STOCK))
    after = read_model(write_folder(tmp_path, links=LABELLED, model=labels))
    assert (len(before.warnings), after.warnings, digest(after)) == (1, (), digest(before))


def test_labels_quiet_only_what_they_name(tmp_path):
    text = told(tmp_path, links=LABELLED, model='labels = ["demands.region", "cap."]')
    assert "'Region'" in text and "cap." not in text


@pytest.mark.parametrize(
    ("labels", "message"), [("labels = true", "takes names"), ("labels.link = ['a']", "did you mean 'links'?")]
)
def test_faulty_labels_are_refused(tmp_path, labels, message):
    assert message in refusal(write_folder(tmp_path, model=labels))


@pytest.mark.parametrize(
    "rows",
    [
        [["labels", "region, owner; Stock"]],
        [["labels", '["region", "owner", "Stock"]']],
        [["labels", "region", "owner", "Stock"]],
        [["key", "value"], ["Labels", "region"], [None, "owner"], ["labels", "Stock"]],
        [["labels"], [None, "region"], [None, "owner"], [None, "Stock"]],
    ],
)
def test_the_model_sheet_takes_labels(tmp_path, rows):
    model = read_model(
        save_workbook(tmp_path / "m.xlsx", SHEETS | OTHERS | {"model": [*rows, ["objective", "max-flow"]]})
    )
    assert (model.warnings, model.objective) == ((), "max-flow")


@pytest.mark.parametrize("target", ["folder", "book.xlsx"])
def test_what_is_converted_lists_only_the_labels_that_were_accepted(tmp_path, target):
    links = 'from,to,toll,capacity,condition,"a, ""b""",title,Größe [m],owner,min_flow\nA,C,1,9,2,x,y,3,us,\n'
    listed = """labels = ["condition", 'a, "b"', "title", "Größe*"]"""
    model = read_model(write_folder(tmp_path / "model", links=links, model=listed))
    write_model(model, tmp_path / target)
    for back in (read_model(tmp_path / target), Model.from_tables(**model.to_tables())):
        (warning,) = back.warnings
        assert warning.message.startswith("column 'owner' is not used") and digest(back) == digest(model)
    assert "min_flow" not in str(model.to_tables()["links"].schema.pandas_metadata)


def test_an_edit_uses_a_label_and_a_stored_model_keeps_its_warnings(tmp_path):
    model = read_unsettled(write_folder(tmp_path, links=LABELLED))
    assert from_bytes(to_bytes(model)).warnings == model.warnings
    assert model.edit(change="links.capacity", from_="cap.", where={"region": "north"}).warnings == ()


def test_an_error_comes_with_the_unused_column_that_may_be_its_cause(tmp_path):
    with pytest.raises(InputError) as caught:
        read_model(write_folder(tmp_path, links="from,to,Dauer\nA,C,1\n", model='objective = "min-time"'))
    assert "'Dauer'" in str(caught.value.warnings[0])
