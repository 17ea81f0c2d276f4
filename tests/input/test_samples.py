"""The messy and the broken models among the test data."""

import pytest

from etnam_core import read_model, solve
from tests.support.cases import DATA
from tests.support.files import content, refusal

BROKEN = {
    "three-errors": [
        "links.csv, row 3, column toll: '1O' is not a number",
        "links.csv, row 2, column capacity: cannot be negative, but is -5",
        "demands.csv, row 2, column destination: no link starts or ends at node 'Cc'; did you mean 'C'?",
    ],
    "ambiguous-number": [
        "links.csv, row 2, column capacity: is 1.200 meant as 1.2 or 1200? "
        'Put decimal = "." or decimal = "," in model.toml'
    ],
    "cut-short.deck": ["cut-short.deck: the END card is missing, so the deck may have been cut short"],
    "no-blank-card.deck": [
        "no-blank-card.deck, line 59: the links must end with a blank card, which is missing before this line"
    ],
}


@pytest.mark.parametrize("name", ["german-excel", "title-and-bom", "tntp-loose/x_net.tntp"])
def test_a_messy_model_gives_the_clean_answer(name):
    assert solve(read_model(DATA / "messy" / name)).objective_value == pytest.approx(3075.75, rel=1e-9)


def test_a_deck_from_a_windows_editor_is_the_same_deck():
    assert content(read_model(DATA / "messy/padded-crlf.deck")) == content(read_model(DATA / "decks/sample.deck"))


@pytest.mark.parametrize("path", sorted((DATA / "broken").iterdir()), ids=lambda path: path.name)
def test_a_broken_model_is_refused_with_all_its_faults(path):
    assert refusal(path).splitlines() == BROKEN[path.name]
