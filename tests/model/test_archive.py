import pytest

from etnam_core import read_model
from etnam_core.model.archive import digest, from_bytes, to_bytes
from tests.support.cases import DATA
from tests.support.files import content, errors_of


@pytest.mark.parametrize("name", ["decks/substitution.deck", "theater/small", "messy/german-excel", "small/random-03"])
def test_a_stored_model_comes_back_exactly(name):
    model = read_model(DATA / name)
    back = from_bytes(to_bytes(model))
    assert content(back) == content(model)
    assert digest(back) == digest(model)
    assert (back.title, back.notes, back.warnings) == (model.title, model.notes, model.warnings)


def test_a_damaged_or_newer_archive_is_refused():
    data = to_bytes(read_model(DATA / "small/no-path"))
    assert errors_of(from_bytes, data[:-3]) == ["stored model: is damaged or cut short"]
    assert errors_of(from_bytes, data[:60] + bytes([data[60] ^ 1]) + data[61:]) == [
        "stored model: is damaged or cut short"
    ]
    assert errors_of(from_bytes, b"from,to\n") == ["stored model: is not a stored etnam model"]
    assert "upgrade etnam" in errors_of(from_bytes, data.replace(b"model 1", b"model 99", 1))[0]
