"""One table, saved as people, Windows and spreadsheets save it."""

import codecs
import gzip
import math
from random import Random

import pytest

from etnam_core import InputError, read_model
from etnam_core.input.tables import delimited
from etnam_core.input.text import decode
from etnam_core.model.archive import digest
from tests.support.files import column, content, refusal, warnings_of, write_folder
from tests.support.mutate import ROUNDS, mutated

LINKS = "from,to,toll,capacity,directed\nKöln,Zürich,1.5,1200,true\nKöln,007,4.25,,false\n"
DEMANDS = "origin,destination,amount\nKöln,Zürich,30\n"
HEADER, FIRST, SECOND = LINKS.splitlines()
GERMAN = LINKS.replace(",", ";").replace(".", ",")

SAME = {
    **{name: LINKS.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-be", "utf-16-le", "utf-32", "cp1252")},
    "two byte-order marks": codecs.BOM_UTF8 + LINKS.encode("utf-8-sig"),
    "accents as separate characters": LINKS.replace("ö", "o\u0308"),
    "gzip": gzip.compress(LINKS.encode()),
    **{f"line end {end!r}": LINKS.replace("\n", end) for end in ("\r\n", "\r", "\r\r\n", "\n\n")},
    "no last line end": LINKS.rstrip(),
    "a DOS end of file": LINKS + "\x1a",
    **{f"separator {mark!r}": LINKS.replace(",", mark) for mark in (";", "\t", "|", " , ", ",\u00a0")},
    "a declared separator": "sep=;\n" + GERMAN,
    "all quoted and padded": "".join('"' + line.replace(",", '" , "') + '" \n' for line in LINKS.splitlines()),
    "capitals": LINKS.replace(HEADER, HEADER.upper()),
    "titles": "Network, March\n\n,,,,\n" + LINKS,
    "a title with stray quotation marks": '"Draft" network\n"open\n' + LINKS,
    "a title of two lines": '"Network\nMarch",,\n' + LINKS,
    "empty rows and columns": "".join(f",{line},,\n,,,,,,,\n" for line in LINKS.splitlines()),
    "the index that pandas writes": f",{HEADER}\n0,{FIRST}\n1,{SECOND}\n",
    "a note beside the table": f"{HEADER},,\n{FIRST},,ask Operations\n{SECOND},,\n",
    "the header again": f"{HEADER}\n{FIRST}\n{HEADER}\n{SECOND}\n",
    "a row of totals": LINKS + "Total,,5.75,1200,\n",
    "decimal commas": GERMAN,
    "quoted decimal commas": LINKS.replace("1.5", '"1,5"').replace("4.25", '"4,25"'),
    **{f"thousands {text!r}": GERMAN.replace("1200", text) for text in ("1.200", "1 200", "1\u202f200,0", "1,2E+03")},
    **{f"thousands {text!r}": LINKS.replace("1200", text) for text in ('"1,200"', "1'200", "+1200.")},
    **{word: LINKS.replace(",,", f",{word},") for word in ("inf", "Unlimited", "∞")},
    **{
        pair: LINKS.replace("true", pair.split("/")[0]).replace("false", pair.split("/")[1])
        for pair in ("TRUE/FALSE", "1/0", "Yes/no", "WAHR/FALSCH", "VRAI/FAUX", "sí/no", "ИСТИНА/ЛОЖЬ", "x/")
    },
    "a name kept as text for Excel": LINKS.replace("007", '="007"'),
}


def read(folder, links, **files):
    return read_model(write_folder(folder, links=links, **{"demands": DEMANDS} | files))


@pytest.mark.parametrize("way", SAME)
def test_it_is_the_same_model(tmp_path, way):
    assert content(read(tmp_path / "saved", SAME[way])) == content(read(tmp_path / "clean", LINKS))


@pytest.mark.parametrize("name", ["Links.CSV", " links .tsv", "links.txt", "links.csv.gz", "links.csv.txt"])
def test_the_files_name_may_vary(tmp_path, name):
    assert column(read(tmp_path, None, **{name: LINKS, "~$links.csv": "", "links.old.csv": ""}), "links.toll") == [
        1.5,
        4.25,
    ]


@pytest.mark.parametrize(
    ("links", "message"),
    [
        ("from\tto\tcapacity\nKöln\tZürich\t1,200\n", "row 2, column capacity: is 1,200 meant as 1.2 or 1200?"),
        (GERMAN.replace("4,25", "4.25").replace("1200", "9,5"), "'4.25' does not fit the decimal comma"),
        (LINKS.replace("4.25", "4,25"), "row 3: the cell 'false' is under no column"),
        ("from,to,toll,\nKöln,Zürich,4,25\n", "row 2: the cell '25' is under no column"),
        (LINKS.replace("1200", "NA"), "'NA' is not a number; leave the cell empty if it has no value"),
        (LINKS.replace("1200", "1_200"), "'1_200' is not a number"),
        (LINKS.replace("1200", "12 00"), "'12 00' is not a number"),
        (LINKS.replace("1.5", "$1.5"), "'$1.5' is not a number"),
        ("Title\n\n" + LINKS.replace("4.25", "x"), "row 5, column toll"),
        (LINKS.encode().replace("ü".encode(), b"\xfc"), "links.csv: is only partly UTF-8"),
        (LINKS.encode("cp1252") + b"\x81", "links.csv: is neither UTF-8 nor Windows-1252"),
        ("\n" * 200 + LINKS, "has no header in its first 100 rows"),
    ],
)
def test_what_is_unclear_is_refused_with_the_cause(tmp_path, links, message):
    assert message in refusal(write_folder(tmp_path, links=links, demands=DEMANDS))


@pytest.mark.parametrize(
    ("files", "message"),
    [
        ({"links": LINKS.encode("cp1252")}, "was read as Windows-1252"),
        ({"links": LINKS[:-10]}, "row 3: has fewer cells than the header"),
        (
            {"resources": "resource,inventory\ntruck,5\nTotal,5\n", "model.toml": 'labels = "inventory"'},
            "row 3: looks like a row of totals",
        ),
        ({"links.xlsx": ""}, "links.xlsx: is left out, as links.csv gives links"),
    ],
)
def test_a_guess_is_never_silent(tmp_path, files, message):
    assert message in warnings_of(read(tmp_path, **{"links": LINKS} | files))


@pytest.mark.parametrize(
    ("files", "meant"),
    [
        ({"links": "from,to,Cost ($)\nKöln,Zürich,3\n"}, "'toll'"),
        ({"links": "from,to,cap\nKöln,Zürich,3\n"}, "'capacity'"),
        ({"resources": "resource,capacity\ntruck,5\n"}, "'inventory'"),
        ({"node limits.csv": "node,capacity\nKöln,1\n"}, "nodes.csv"),
    ],
)
def test_another_word_for_a_column_or_table_stops(tmp_path, files, meant):
    with pytest.raises(InputError, match=f"did you mean {meant}"):
        read(tmp_path, **{"links": LINKS} | files)


def test_quoted_thousands_are_evident_where_commas_part_the_cells(tmp_path):
    model = read(tmp_path, 'from,to,capacity\nKöln,Zürich,"1,200"\n')
    assert (column(model, "links.capacity"), model.warnings) == ([1200], ())


@pytest.mark.parametrize(
    ("links", "message"),
    [
        (f"{SECOND}\n{HEADER}\n{FIRST}\n", "row 1: looks like data, but stands above the header"),
        (LINKS + "Köln,Zürich,900,true\n", "row 4: has fewer cells than the header and the other rows"),
        ("from,to,,toll\nKöln,Zürich,20,1\n", "column C holds numbers but has no heading"),
        ("from;to;toll;\nKöln;Zürich;1;20\n", "column D holds numbers but has no heading"),
    ],
)
def test_a_guess_that_could_change_the_answer_is_not_made(tmp_path, links, message):
    assert message in refusal(write_folder(tmp_path, links=links, demands=DEMANDS))


@pytest.mark.parametrize(("encoding", "name"), [("cp1251", "Москва"), ("shift_jis", "ポート表")])
def test_another_code_page_can_be_named(tmp_path, encoding, name):
    links, demands = (text.replace("Köln", name).replace("ü", "u") for text in (LINKS, DEMANDS))
    model = read(tmp_path, links.encode(encoding), demands=demands, model=f'encoding = "{encoding}"')
    assert (column(model, "links.from"), model.warnings) == ([name, name], ())


@pytest.mark.parametrize("encoding", ["utf-8", "cp1252", "utf-16", "utf-16-le", "utf-16-be"])
@pytest.mark.parametrize("text", ["from|to|toll\n€/t|A|#N/A\n", "from|to|toll\nÑ|Ñ|\n", "from;to\nÅÄÖ;É\n"])
def test_a_short_table_that_is_nothing_like_prose_keeps_its_letters(text, encoding):
    assert decode(text.encode(encoding)) == text


def test_settings_from_a_windows_editor(tmp_path):
    assert read(tmp_path, LINKS, model='Objective = "Max Flow"\r\n'.encode("utf-16")).objective == "max-flow"
    assert "curly" in refusal(write_folder(tmp_path, model="objective = “max-flow”"))


def test_a_lone_column_keeps_its_commas(tmp_path):
    links = 'from,to,capacity\nKöln,Zürich,\nKöln,"Paris, Nord",\n'
    model = read(tmp_path, links, nodes="node\nParis, Nord\n")
    assert (column(model, "nodes.node")[0], column(model, "links.capacity")) == ("Paris, Nord", [math.inf] * 2)


def test_the_quick_ways_for_regular_files_give_what_the_careful_way_gives(tmp_path, monkeypatch):
    def outcome():
        try:
            model = read_model(tmp_path)
        except InputError as error:
            return error.problems
        return digest(model), model.warnings

    texts = [text if isinstance(text, bytes) else text.encode() for text in SAME.values()]
    for seed in range(ROUNDS):
        text = mutated(Random(seed).choice(texts) if seed % 2 else (LINKS + FIRST).encode(), seed)
        write_folder(tmp_path, links=text, demands=DEMANDS)
        quick = outcome()
        with monkeypatch.context() as patch:
            patch.setattr(delimited, "_WORTH_ARROW", 0)
            assert outcome() == quick, text
            patch.setattr(delimited, "_regular_grid", lambda *_: None)
            assert outcome() == quick, text


@pytest.mark.parametrize(
    ("typed", "methods"), [(["1.0", "1", "2.0"], ["1", "1", "2"]), (["1.0", "1.5", "007"], ["1.0", "1.5", "007"])]
)
def test_numbered_methods_written_as_floats(tmp_path, typed, methods):
    rows = "".join(f"default,default,{method},r{at},1\n" for at, method in enumerate(typed))
    model = read(
        tmp_path,
        "from,to,distance\nKöln,Zürich,3\n",
        productivities="commodity,mode,method,resource,productivity\n" + rows,
    )
    assert column(model, "productivities.method") == methods
