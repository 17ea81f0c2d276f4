"""The columns and tables that came after the first release, beside the labels that had their names first."""

import json
import shutil
import zlib

import pytest

from etnam_core import InputError, read_model, solve
from etnam_core.convert.target import write_model
from etnam_core.model import digest, from_bytes, to_bytes
from runner.store import open_store
from runner.store.record import load_model, load_study
from runner.study import Variants, plan_study
from tests.support.building import build_model
from tests.support.cases import DATA

RELEASE = DATA / "released" / "0.1.0"
LINKS = {"from": ["1", "2"], "to": ["2", "3"], "toll": [1, 2]}
DEMANDS = {"origin": ["1"], "destination": ["3"], "amount": [5]}
PAYLOADS = {"commodity": ["default"], "mode": ["default"], "payload": [10]}
LIMITS = {"limit": ["river", "pass"], "capacity": [4, None]}


def small(links=None, **tables):
    return build_model(
        {"links": LINKS | (links or {}), "demands": DEMANDS, "payloads": PAYLOADS, **tables}, capacity_unit="vehicles"
    )


def using_all():
    return small(
        {"vehicle_toll": [7, 0], "shared_limits": ["river | pass", ""]},
        shared_limits=LIMITS,
        supplies={"node": ["1.0"], "amount": [9]},
        tariffs={"link": ["L2"], "commodity": ["default"], "toll": [3]},
    )


def stored(folder):
    store = open_store(folder / "store")
    study = load_study(store)
    return study, load_model(store, study)


def labelled():
    return stored(RELEASE / "labels")[1]


@pytest.mark.parametrize("folder", [RELEASE, RELEASE / "labels"])
def test_a_released_archive_keeps_its_digest_and_content(folder):
    study, model = stored(folder)
    assert digest(model) == study.model
    assert len(model.supplies) == 0 and not model.links["vehicle_toll"].any()
    assert set(model.links["shared_limits"]) == {""} and set(model.commodities["flow_value"]) == {1}
    old, new = (folder / "store/record/models" / study.model).read_bytes(), to_bytes(model)
    assert new.startswith(b"etnam-model 1\n")
    assert zlib.decompress(new.partition(b"\n")[2]) == zlib.decompress(old.partition(b"\n")[2])


def test_a_stored_study_whose_edits_use_labels_keeps_its_answers():
    study, model = stored(RELEASE / "labels")
    runs = json.loads((RELEASE / "labels/expected.json").read_text())["tables"]["runs"]
    variants = Variants(model, study)
    found = {run_id: solve(variants.model(run)).objective_value for run, run_id in enumerate(study.run_ids)}
    assert found == {run["run_id"]: pytest.approx(run["objective_value"]) for run in runs}


def test_a_folder_that_lists_its_labels_keeps_its_run_ids(tmp_path):
    folder = shutil.copytree(RELEASE / "labels", tmp_path / "labels")
    assert read_model(RELEASE / "model").links["vehicle_toll"].dtype == float
    with pytest.raises(InputError, match="'river' is not among the shared_limits"):
        read_model(folder / "model")
    (folder / "model/supplies.csv").write_text("item,shelf\nrope,4\n")
    names = ["vehicle_toll", "links.shared_limits", "shortfall_penalty", "flow_value", "supplies.csv"]
    (folder / "model/model.toml").write_text(f"labels = {json.dumps(names)}\n")
    study = plan_study(folder).study
    assert study.run_ids == stored(folder)[0].run_ids
    assert b"model_version" not in study.json


def test_edits_append_to_a_label_and_cannot_change_it():
    row = {"id": "new", "from": "Ash", "to": "Cove", "mode": "road", "vehicle_toll": "high"}
    model = labelled().edit(append="links", rows=[row])
    model = model.edit(change="links.toll", where={"Vehicle Toll": "high"}, set=99)
    assert model.links["toll"][-1] == 99 and not model.links["vehicle_toll"].any()
    with pytest.raises(InputError, match="is a label in this model"):
        model.edit(change="links.vehicle_toll", set=1)


@pytest.mark.parametrize("name", ["folder", "book.xlsx"])
@pytest.mark.parametrize("make", [labelled, using_all])
def test_convert_keeps_labels_and_additions_apart(tmp_path, make, name):
    write_model(make(), tmp_path / name, False)
    assert digest(read_model(tmp_path / name)) == digest(make())


def test_cards_refuse_an_addition(tmp_path):
    with pytest.raises(InputError, match="supplies: cards have no place"):
        write_model(using_all(), tmp_path / "model.deck", False)


def test_an_archive_has_a_newer_version_only_while_it_uses_an_addition():
    model = using_all()
    assert model.supplies["node"].tolist() == ["1"] and model.links["shared_limits"][0] == "river|pass"
    assert to_bytes(model).startswith(b"etnam-model 2\n")
    assert digest(from_bytes(to_bytes(model))) == digest(model) != digest(small())
    undone = model.edit(
        *({"remove": table} for table in ("supplies", "tariffs", "shared_limits")),
        {"change": "links.vehicle_toll", "where": {"vehicle_toll": 7}, "scale": 0},
        {"change": "links.shared_limits", "set": ""},
    )
    assert to_bytes(undone).startswith(b"etnam-model 1\n") and digest(undone) == digest(small())


def test_an_archive_holds_a_label_beside_an_addition():
    model = labelled().edit(append="supplies", rows=[{"commodity": "fuel", "node": "Ash", "amount": 2}])
    again = from_bytes(to_bytes(model.edit(change="supplies.amount", scale=3)))
    assert again.supplies["amount"].tolist() == [6] and not again.links["vehicle_toll"].any()
    assert digest(again.edit(remove="supplies")) == digest(labelled())


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ({"supplies": {"node": ["22"]}}, "no link starts or ends at node '22'; did you mean '2'"),
        ({"supplies": {"node": ["1", "1"]}}, "is repeated"),
        ({"tariffs": {"link": ["l2"], "commodity": ["default"], "toll": [1]}}, "the links; did you mean 'L2'"),
        ({"tariffs": {"link": ["L2"], "commodity": ["default"], "toll": [None]}}, "needs a number"),
        ({"links": {"shared_limits": ["pass|rivr", ""]}, "shared_limits": LIMITS}, "did you mean 'river'"),
    ],
)
def test_an_addition_is_checked(tables, message):
    with pytest.raises(InputError, match=message):
        small(**tables)


def test_a_column_that_is_filled_in_comes_before_the_label_that_had_its_name():
    model = small({"vehicle_toll": [7, 0], "vehicle_toll (label)": ["0", "7"]})
    for name, tolls in (("vehicle_toll", [9, 2]), ("vehicle_toll (label)", [1, 9])):
        assert model.edit(change="links.toll", where={name: 7}, set=9).links["toll"].tolist() == tolls
    assert digest(from_bytes(to_bytes(model))) == digest(model)
