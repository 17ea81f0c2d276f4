"""A store in which release 0.1.0 solved some runs and this release the others."""

import csv
import json
import shutil

import duckdb
import pyarrow as pa
import pytest

from etnam_core.output.schemas import SCHEMAS
from runner.results import combine
from runner.store import open_store
from runner.store.record.ledger import Ledger
from runner.store.record.studies import load_study
from tests.support.cases import DATA
from tests.support.pages import report, text_of
from tests.support.studies import etnam, rows, run_here, solve_here, stored


@pytest.fixture
def folder(tmp_path):
    return shutil.copytree(DATA / "released" / "0.1.0", tmp_path / "release") / "half-done"


@pytest.fixture
def old(folder):
    return set(json.loads((folder / "expected.json").read_text())["finished"])


@pytest.mark.parametrize("fewest_copied", [1, 2000])
def test_old_runs_have_null_in_the_new_columns(folder, old, fewest_copied, monkeypatch):
    monkeypatch.setattr(combine, "FEWEST_COPIED_ROWS", fewest_copied)
    new = run_here(folder / "study.toml", folder / "store")
    limits = rows(folder / "store", "constraints")
    assert {row["run_id"] for row in limits if row["worked_out"] is None and row["price_above"] is None} == old
    assert {row["run_id"] for row in limits if row["worked_out"]} == set(new) and not old & set(new)
    assert pa.table(duckdb.read_parquet(str(folder / "store/results/constraints.parquet"))).to_pylist() == limits


def test_every_command_reads_both(folder, old):
    store = folder / "store"
    new = run_here(folder / "study.toml", store)
    for format in ("parquet", "csv", "xlsx"):
        assert etnam("collect", store, "--out", folder / format, "--format", format).exit_code == 0
    with (folder / "csv" / "constraints.csv").open(encoding="utf-8-sig") as file:
        assert {row["run_id"] for row in csv.DictReader(file) if not row["worked_out"]} == old
    assert "Limits that bind most often" in text_of(report(folder))
    texts = [etnam("compare", store, one, other).stdout for one in sorted(old) for other in new]
    assert all("Routes gained" in text for text in texts) and any("exact_prices = true" in text for text in texts)


def test_exact_prices_solves_the_old_runs_again(folder, old):
    study = folder / "study.toml"
    text = study.read_text()
    study.write_text((text if "[run]" in text else f"{text}\n[run]").replace("[run]", "[run]\nexact_prices = true"))
    assert old <= set(run_here(study, folder / "store"))
    assert all(row["worked_out"] for row in rows(folder / "store", "constraints"))


def test_the_supplies_table_is_there_and_empty_for_old_runs_wherever_the_store_goes(folder, old):
    run_here(folder / "study.toml", folder / "store")
    assert etnam("copy", folder / "store", folder / "copy").exit_code == 0
    assert etnam("collect", folder / "copy", "--out", folder / "csv", "--format", "csv").exit_code == 0
    assert rows(folder / "store", "supplies") == rows(folder / "copy", "supplies") == []
    assert (folder / "csv/supplies.csv").read_text() == '"run_id","commodity","node","amount","used","cost","period"\n'
    assert "suppl" not in text_of(report(folder))


def test_runs_that_resume_solved_without_the_supplies_table_are_not_solved_again(folder, old):
    store = open_store(folder / "store")
    new = solve_here(store, load_study(store))
    done = etnam("compare", folder / "store", min(old), new[0])
    assert done.exit_code == 0 and "supplies" not in done.output
    assert run_here(folder / "study.toml", folder / "store") == []


def test_a_table_that_came_later_is_empty_and_has_no_run_solved_again(folder, old, monkeypatch):
    monkeypatch.setitem(SCHEMAS, "later", pa.schema({"node": pa.string(), "sent": pa.float64()}))
    store, study = stored(folder / "study.toml", folder / "store")
    assert "later" in study.settings.tables and set(Ledger.read(store, study).finished) == old
    combine.combine(store)
    assert rows(folder / "store", "later") == []
    assert etnam("compare", folder / "store", *sorted(old)[:2]).exit_code == 0
