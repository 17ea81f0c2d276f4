import math

import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from etnam_core import read_model, solve
from etnam_core.convert.deck import card_number
from etnam_core.convert.target import write_model
from etnam_core.model.archive import digest
from etnam_core.model.cells import as_text
from etnam_core.model.schema import TABLES
from tests.support.building import build_model
from tests.support.cases import DATA
from tests.support.files import column, content, errors_of
from tests.support.generate import FLAVOURS, as_typed, random_model
from tests.support.seeded import SEEDS
from tests.support.solving import to_model

SAMPLE = read_model(DATA / "decks/sample.deck")


def through(model, path):
    write_model(model, path, replace=True)
    return read_model(path)


@pytest.mark.parametrize("name", ["folder", "model.xlsx"])
def test_a_folder_and_a_workbook_keep_every_value(name, tmp_path):
    models = [to_model(as_typed(random_model(seed, flavour))) for flavour in FLAVOURS for seed in range(SEEDS // 2)]
    models += [read_model(DATA / path) for path in ("decks/substitution.deck", "messy/tntp-loose", "theater/small")]
    for model in models:
        back = through(model, tmp_path / name)
        assert (digest(back), back.title) == (digest(model), model.title)


_AWKWARD = ["007", "7", "1E5", "NA", "TRUE", "=1+1", "'=1", "-5", "@a", '="7"', 'a" ,b', "a;b", "a\nb", "1,200", "from"]
_AWKWARD += ["<r><t>x</t></r>", "_x0041_", "a\x01b", "Total", "3-4", "é", "sep=;", "to"]
_NAMES = st.sampled_from(_AWKWARD) | st.text(st.characters(exclude_categories=["Cs", "Cc"]), max_size=5).map(as_text)
_NUMBERS = st.floats(0, 1e300) | st.sampled_from([0.1 + 0.2, 1.2, 1.234, 1200, 1e-320])


@settings(max_examples=3 * SEEDS, deadline=None, derandomize=True, database=None)
@given(st.lists(_NAMES.filter(bool), min_size=3, max_size=3, unique=True), _NAMES, _NUMBERS, _NUMBERS)
def test_any_name_and_number_comes_back_as_it_was(tmp_path_factory, nodes, label, toll, x):
    tables = {
        "links": {
            "from": nodes[:2],
            "to": nodes[1:],
            "mode": [nodes[0]] * 2,
            "toll": [toll, 1],
            "my label": [label, "x"],
        },
        "demands": {"origin": nodes[:1], "destination": nodes[2:], "amount": [toll]},
        "nodes": {"node": nodes, "x": [None, -x, None]},
    }
    model, folder = build_model(tables, title=label), tmp_path_factory.mktemp("names")
    for name in ("folder", "model.xlsx"):
        back = through(model, folder / name)
        assert (content(back), back.title) == (content(model), label), name


@pytest.mark.parametrize("seed", range(2 * SEEDS))
def test_what_a_file_could_not_leave_unsaid_is_written_out_and_keeps_the_answer(seed, tmp_path):
    model = to_model(random_model(seed))
    before, after = (solve(each).summary for each in (model, through(model, tmp_path / "folder")))
    assert (after["status"], after["objective_value"]) == (before["status"], pytest.approx(before["objective_value"]))


def test_no_name_is_written_as_a_formula(tmp_path):
    model = SAMPLE.edit(change="links.id", where={"id": "L1"}, set="=1+1")
    write_model(model, tmp_path / "folder")
    write_model(model, tmp_path / "model.xlsx")
    assert "\n'=1+1," in (tmp_path / "folder/links.csv").read_text()
    cell = openpyxl.load_workbook(tmp_path / "model.xlsx")["links"]["A2"]
    assert (cell.value, cell.data_type, cell.number_format) == ("=1+1", "s", "@")


def test_the_schema_explains_every_table_and_column():
    assert all(table.help for table in TABLES.values())
    assert all(one.help and (one.required or one.blank_help) for table in TABLES.values() for one in table.values())


@pytest.mark.parametrize("name", ["sample", "tons", "substitution", "arcc"])
def test_a_deck_comes_back_from_a_workbook_and_a_folder(name, tmp_path):
    model = back = read_model(DATA / f"decks/{name}.deck")
    for step in ("model.xlsx", "folder", "again.deck"):
        back = through(back, tmp_path / step)
    assert (content(back), back.title, back.warnings) == (content(model), model.title, ())
    of_folder = through(read_model(DATA / "decks" / name), tmp_path / "other.deck")
    assert of_folder._rates.use == pytest.approx(model._rates.use, rel=1e-14)


def for_cards(seed):
    """A random model without what cards cannot hold."""
    plain = random_model(seed)
    short = {"water": "sea", "people": "pax"}
    for row in [row for table in TABLES for row in getattr(plain, table)]:
        row.update({key: short[value] for key, value in row.items() if value in short})
        for key in ("hours", "through", "shortfall_penalty"):
            row.pop(key, None)
    tolls = {}
    for row in plain.links:
        row["commodities"] = row.get("commodities", "").replace("people", "pax")
        row["toll"] = tolls.setdefault((row["mode"], row["from"], row["to"]), row.get("toll", 0))
        row.setdefault("capacity", 500)
    for row in plain.resources:
        row.setdefault("inventory", 500)
    return to_model(plain)


@pytest.mark.parametrize("seed", [seed for seed in range(3 * SEEDS) if seed % 4 != 2])
def test_cards_keep_the_answer(seed, tmp_path):
    model = for_cards(seed)
    back = through(model, tmp_path / "model.deck")
    figures = [solve(each).summary for each in (model, back)]
    assert figures[0]["status"] == figures[1]["status"]
    name = "objective_value" if figures[0]["status"] == "optimal" else "shortfall"
    assert figures[1][name] == pytest.approx(figures[0][name], rel=1e-7, abs=1e-7)
    assert content(through(back, tmp_path / "again.deck")) == content(back)


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        ({"objective": "mixed"}, "but not mixed"),
        (
            {"change": "links.capacity", "set": ""},
            "links 'L1', 'L2', 'L3' and 49 more: cards have no unlimited capacity",
        ),
        ({"change": "resources.inventory", "set": ""}, "no unlimited inventory"),
        ({"change": "links.hours", "set": 1}, "no hours for a link"),
        ({"change": "nodes.through", "set": False}, "cannot bar routes"),
        ({"change": "commodities.shortfall_penalty", "set": 1}, "no shortfall penalty"),
        (
            {"change": "links.to", "where": {"id": "L1"}, "set": "Kestrel"},
            "nodes 'Kestrel': a name on a card has at most 6",
        ),
        ({"change": "links.condition", "where": {"id": "L2"}, "set": 1 / 3}, "condition of 'L2': does not fit the 6"),
        (
            {"append": "links", "rows": [{"from": "01H", "to": "05H", "mode": "HIWY", "toll": 1, "capacity": 1}]},
            "links 'L1', 'L53': cards cannot give parallel links of one mode different tolls",
        ),
    ],
)
def test_what_cards_cannot_hold_is_refused_and_nothing_is_written(edit, message, tmp_path):
    (error,) = errors_of(write_model, SAMPLE.edit(**edit), tmp_path / "model.deck")
    assert message in error
    assert not list(tmp_path.iterdir())


def test_what_cards_leave_out_is_named(tmp_path):
    links = {"id": ["bridge"], "from": ["A"], "to": ["B"], "capacity": [5], "toll": [2], "region": ["north"]}
    model = build_model({"links": links, "demands": {"origin": ["A"], "destination": ["B"], "amount": [0]}})
    notes = " ".join(map(str, write_model(model, tmp_path / "model.deck")))
    assert "link ids" in notes and "labels" in notes and "DFLT" in notes
    assert column(read_model(tmp_path / "model.deck"), "demands.amount") == [0]


@given(st.floats(0, allow_infinity=False) | st.decimals(0, 10**7, places=2).map(float), st.integers(5, 10))
@settings(deadline=None, derandomize=True, database=None)
def test_a_number_on_a_card_fits_and_is_not_rounded(value, width):
    text = card_number(value, width)
    if text is None:
        assert len(repr(value)) > width
    else:
        assert len(text) <= width and math.isclose(float(text), value, rel_tol=1e-14)
