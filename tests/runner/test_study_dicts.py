"""A study as a dict plans the very runs that its file would."""

import copy
import tomllib
from datetime import date
from decimal import Decimal

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

from etnam import InputError, read_model
from etnam_core.input.read import read_unsettled
from runner.study import plan_study
from tests.support.cases import ROOT
from tests.support.studies import bridge, tons, write_study

BRIDGE = {"change": "links.capacity", "where": {"id": "bridge"}}
TONS = {"change": "demands.amount", "where": {}}


@pytest.fixture
def model(tmp_path):
    write_study(tmp_path)
    return read_model(tmp_path / "model")


def ids(study):
    return plan_study(study).study.run_ids


@pytest.mark.parametrize("path", sorted(ROOT.glob("studies/*/study.toml")), ids=lambda path: path.parent.name)
def test_an_example_is_the_same_study_as_a_dict(path, monkeypatch):
    monkeypatch.chdir(path.parent)
    keys, planned = tomllib.loads(path.read_text(encoding="utf-8")), plan_study("study.toml")
    keys |= {"name": planned.study.name, "model": read_unsettled(keys["model"])}
    given = copy.deepcopy({**keys, "model": None})
    found = plan_study(keys)
    assert (found.study.json, found.investment) == (planned.study.json, planned.investment)
    assert [one.message for one in found.warnings] == [one.message for one in planned.warnings]
    assert {**keys, "model": None} == given


@pytest.mark.parametrize(
    ("levels", "typed"),
    [
        ((0, 5), "[0, 5]"),
        (range(0, 11, 5), "[0, 5, 10]"),
        (np.arange(2), "[0, 1]"),
        (np.array([0.1, np.inf], np.float32), "[0.1, inf]"),
        (pd.Series([0.1, 2], dtype="float32"), "[0.1, 2]"),
        (pa.array([0.1, 2], pa.float32()), "[0.1, 2]"),
        ([Decimal("0.1"), np.int8(3)], "[0.1, 3]"),
    ],
)
def test_levels_may_be_any_sequence_of_numbers(levels, typed, model, tmp_path):
    assert ids({"model": model, "factors": {"bridge": {**BRIDGE, "set": levels}}}) == ids(
        write_study(tmp_path, bridge(typed))
    )


def test_a_case_may_be_named_by_a_number_or_a_date_and_the_model_by_a_path(tmp_path):
    path = write_study(tmp_path, "[factors.year.cases]\n2030 = []\n2031-01-02 = []\n")
    cases = {2030: [], date(2031, 1, 2): ()}
    assert ids({"model": tmp_path / "model", "objective": None, "factors": {"year": {"cases": cases}}}) == ids(path)


def test_runs_and_new_rows_may_be_data_frames(model, tmp_path):
    (tmp_path / "runs.csv").write_text("bridge,tons\n0,12\n2.5,15\n")
    rows = '[{ from = "Ash", to = "Cove", capacity = 1 }, { from = "Cove", to = "Ash" }]'
    text = f'design = "table"\nruns = "runs.csv"\n[[edits]]\nappend = "links"\nrows = {rows}\n'
    path = write_study(tmp_path, text + bridge([0]) + tons([12]))
    new = pd.DataFrame({"from": ["Ash", "Cove"], "to": ["Cove", "Ash"], "capacity": [1, None]})
    study = {
        "model": model,
        "design": "table",
        "runs": pd.DataFrame({"bridge": [0, 2.5], "tons": [12, 15]}),
        "edits": [{"append": "links", "rows": new}],
        "factors": {"bridge": {**BRIDGE, "set": [0]}, "tons": {**TONS, "set": [12]}},
    }
    assert ids(study) == ids(path)
    with pytest.raises(InputError, match=r"study, runs, row 2, column bridge: .*'wide'"):
        ids(study | {"runs": [{"bridge": 1, "tons": 1}, {"bridge": "wide", "tons": 1}]})


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"model": None}, "study: 'model' is missing; give a Model"),
        ({"model": pd.DataFrame()}, "study: 'model' cannot be a DataFrame"),
        ({"model": "absent"}, "study, model: absent does not exist"),
        ({"desing": "zip"}, "study: unknown key 'desing'; did you mean 'design'"),
        ({"factors": {"bridge": {**BRIDGE, "set": {0, 5}}}}, "study, factors.bridge.set: a set has no order"),
        ({"factors": {"bridge": {**BRIDGE, "set": [0, None]}}}, "study, factors.bridge.set: None is no value"),
        ({"factors": {"bridge": {**BRIDGE, "set": len}}}, "study, factors.bridge.set: cannot be a builtin"),
        ({"factors": {"year": {"cases": {1: [], "1": []}}}}, "study, factors.year.cases: two of its keys"),
        ({"edits": [{**BRIDGE, "where": {"id": "brigde"}, "set": 0}]}, "study, edits 1: .*did you mean 'bridge'"),
    ],
)
def test_a_mistake_is_named_by_its_keys(keys, message, model):
    with pytest.raises(InputError, match=message):
        plan_study({"model": model} | keys)
