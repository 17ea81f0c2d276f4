"""Run by test_later_schema.py, with the entries of tests/support/later_schema.py in the schema."""

import os
from pathlib import Path

import pytest

from etnam_core import InputError, read_model
from etnam_core.convert.target import write_model
from etnam_core.model import digest, from_bytes, to_bytes
from tests.support.building import build_model
from tests.support.cases import DATA

STORED = Path(os.environ["STORED_MODEL"])  # named by its digest, with labels called as the new columns are
LINKS = {"from": ["1", "2"], "to": ["2", "3"], "toll": [1, 2]}
DEMANDS = {"origin": ["1"], "destination": ["3"], "amount": [5]}
DISTRICTS = {"district": ["north", "south"]}


def small(links=None, **tables):
    return build_model({"links": LINKS | (links or {}), "demands": DEMANDS, **tables})


def using_all():
    permits = {"link": ["L2"], "node": ["1.0"], "fee": [3]}
    return small({"clearance": [7, 0], "districts": ["north | south", ""]}, districts=DISTRICTS, permits=permits)


def labelled():
    return from_bytes(STORED.read_bytes())


def test_an_earlier_archive_keeps_its_digest_and_content():
    assert digest(labelled()) == STORED.name and to_bytes(labelled()) == STORED.read_bytes()
    assert len(labelled().permits) == 0 and not labelled().links["clearance"].any()
    for path in (DATA / "released").glob("**/record/models/*"):
        assert digest(from_bytes(path.read_bytes())) == path.name


def test_edits_use_a_label_and_cannot_change_it():
    model = labelled().edit(append="links", rows=[{"from": "2", "to": "3", "clearance": "high"}])
    assert model.edit(change="links.toll", where={"Clearance": "high"}, set=9).links["toll"].tolist() == [0, 9]
    with pytest.raises(InputError, match="is a label in this model"):
        model.edit(change="links.clearance", set=1)


@pytest.mark.parametrize("name", ["folder", "book.xlsx"])
@pytest.mark.parametrize("make", [labelled, using_all])
def test_convert_keeps_labels_and_additions_apart(tmp_path, make, name):
    write_model(make(), tmp_path / name, False)
    assert digest(read_model(tmp_path / name)) == digest(make())


def test_cards_refuse_an_addition(tmp_path):
    with pytest.raises(InputError, match="permits: cards have no place"):
        write_model(using_all(), tmp_path / "model.deck", False)


def test_an_archive_has_a_newer_version_only_while_it_uses_an_addition():
    model = using_all()
    assert model.permits["node"].tolist() == ["1"] and model.links["districts"][0] == "north|south"
    assert to_bytes(model).startswith(b"etnam-model 3\n")
    assert digest(from_bytes(to_bytes(model))) == digest(model) != digest(small())
    undone = model.edit(
        *({"remove": table} for table in ("permits", "districts")),
        {"change": "links.clearance", "where": {"clearance": 7}, "scale": 0},
        {"change": "links.districts", "set": ""},
    )
    assert to_bytes(undone).startswith(b"etnam-model 1\n") and digest(undone) == digest(small())


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ({"permits": {"link": ["L1"], "node": ["22"], "fee": [1]}}, "at node '22'; did you mean '2'"),
        ({"permits": {"link": ["l2"], "node": ["1"], "fee": [1]}}, "the links; did you mean 'L2'"),
        ({"permits": {"link": ["L2"], "node": ["1"], "fee": [None]}}, "needs a number"),
        ({"districts": {"district": ["north", "north"]}}, "is repeated"),
        ({"links": {"districts": ["south|nrth", ""]}, "districts": DISTRICTS}, "did you mean 'north'"),
    ],
)
def test_an_addition_is_checked(tables, message):
    with pytest.raises(InputError, match=message):
        small(**tables)


def test_demands_that_differ_in_an_addition_stay_apart():
    model = small(demands={name: cells * 3 for name, cells in DEMANDS.items()} | {"bonus": [1, 2, 1]})
    assert model.demands["amount"].tolist() == [10, 5]
