"""A model's units and a study's question: they reach every reader, and bear on no run."""

from dataclasses import replace

import pyarrow.parquet as pq
import pytest

import runner
from etnam_core import InputError, read_model
from etnam_core.convert.target import write_model
from etnam_core.model import digest, from_bytes, named_units, to_bytes
from etnam_core.words.units import NO_UNITS, Units
from tests.support.cases import ROOT
from tests.support.pages import report, text_of
from tests.support.studies import bridge, etnam, run_here, write_study

UNITS = {"currency": "=€", "weight_unit": "tonnes", "distance_unit": "km", "period": "week"}
TYPED = "".join(f'{key} = "{unit}"\n' for key, unit in UNITS.items())


def model_with(folder, settings, **files):
    write_study(folder, **files)
    (folder / "model/model.toml").write_text(settings, encoding="utf-8")
    return read_model(folder / "model")


def test_units_survive_edits_the_archive_and_conversion_and_leave_the_digest(tmp_path):
    model = model_with(tmp_path, TYPED)
    copies = [model.edit(change="links.toll", add=1), from_bytes(to_bytes(model))]
    for name in ("folder", "book.xlsx"):
        write_model(model, tmp_path / name)
        copies.append(read_model(tmp_path / name))
    assert [named_units(copy) for copy in copies] == [UNITS] * 4
    assert digest(model) == digest(replace(model, **dict.fromkeys(UNITS, "")))


def test_a_deck_says_that_it_loses_them(tmp_path):
    model = replace(read_model(ROOT / "studies/sample/sample.deck"), currency="$")
    assert "currency and units" in str(write_model(model, tmp_path / "model.deck"))


@pytest.mark.parametrize("typed", ["period = 7", 'weight_unit = "1000"', 'currency = ["$"]', 'period = "a\\u001b"'])
def test_a_unit_must_be_a_name(tmp_path, typed):
    with pytest.raises(InputError, match=rf"model.toml, {typed.split()[0]}: must be a name"):
        model_with(tmp_path, typed)


def test_a_heading_in_another_unit_is_an_error(tmp_path):
    links = "from,to,toll,distance (km)\nAsh,Cove,1,5\n"
    for unit in ("kilometres", "leagues"):
        assert model_with(tmp_path / unit, f'distance_unit = "{unit}"', links=links).distance_unit == unit
    with pytest.raises(InputError, match="does not agree with distance_unit"):
        model_with(tmp_path / "miles", 'distance_unit = "miles"', links=links)


@pytest.mark.parametrize(
    ("unit", "text"),
    [("$ per day", "-$1,250.5 per day"), ("US$", "-US$1,250.5"), ("k€", "-1,250.5 k€"), ("", "-1,250.5")],
)
def test_only_a_currency_sign_goes_first(unit, text):
    assert NO_UNITS.amount(-1250.5, unit) == text


@pytest.mark.parametrize("digits", [4, 7])
@pytest.mark.parametrize(("value", "text"), [(998.6, "$998.60"), (8.5, "$8.50"), (1000, "$1,000"), (0.125, "$0.125")])
def test_money_has_one_spelling_on_the_page_and_in_the_terminal(value, text, digits):
    assert Units("$", "", "", "", "").amount(value, "$", digits) == text


def test_new_words_reach_the_page_and_the_data_set_with_no_run_solved_again(tmp_path):
    run_here(write_study(tmp_path, bridge([10, 5])), tmp_path / "store")
    model_with(tmp_path, TYPED)
    study = write_study(tmp_path, 'title = "Mending"\nquestion = "How dear?"\n' + bridge([10, 5]))
    assert runner.run_study(study, tmp_path / "store", jobs=1).solved == 0
    text = text_of(report(tmp_path))
    assert "Mending How dear?" in text and "45 =€ per week" in text
    assert etnam("publish", tmp_path / "store", "--to", tmp_path / "set").exit_code == 0
    (row,) = pq.read_table(tmp_path / "set/studies.parquet").to_pylist()
    assert row.items() >= {"title": "Mending", "question": "How dear?", **UNITS}.items()
