"""Running again solves only what the store lacks, and the results are always of the study as it now stands."""

import shutil

import pytest
from pytest import approx

from runner.store.record.ledger import Ledger
from tests.support.studies import LINKS, THEATER, bridge, column, etnam, rows, run_here, stored, tons, write_study


@pytest.fixture
def store(tmp_path):
    return tmp_path / "store"


@pytest.fixture
def run(tmp_path, store):
    """Gives the ids of the runs that had to be solved."""
    return lambda text, **options: run_here(write_study(tmp_path, text, **options), store)


def tables(store):
    return {file.stem: rows(store, file.stem) for file in store.glob("results/*.parquet")}


def test_the_same_study_solves_nothing_and_changes_nothing(run, store):
    assert len(run(bridge("[0, 10]"))) == 2
    before = tables(store)
    assert run(bridge("[0, 10]")) == []
    assert tables(store) == before


def test_widening_solves_only_the_new_runs_and_gives_what_a_fresh_store_would(run, store, tmp_path):
    # Enough runs for several to share a batch.
    assert len(run(bridge("{ from = 0, to = 15, steps = 16 }") + tons("[12, 14, 15, 16]"))) == 64
    solved = run(bridge("{ from = 0, to = 15, steps = 16 }") + tons("[12, 13, 14, 15, 16]"))
    assert solved == [row["run_id"] for row in rows(store) if row["tons"] == 13]
    for row in rows(store):
        assert row["objective_value"] == approx(5 * row["tons"] - 3 * min(row["bridge"], row["tons"]))

    run_here(tmp_path / "study.toml", tmp_path / "fresh")
    widened, fresh = tables(store), tables(tmp_path / "fresh")
    for row in widened["runs"] + fresh["runs"]:
        del row["seconds"]
    assert widened == fresh


def test_narrowing_solves_nothing_and_drops_the_rows(run, store):
    run(bridge("[0, 5, 10]"))
    assert run(bridge("[10, 0]")) == []
    assert column(store, "objective_value") == approx([45, 75])
    assert [row["capacity"] for row in rows(store, "links") if row["link"] == "bridge"] == [10, 0]


def test_a_changed_model_solves_all_and_leaves_no_stale_row(run, store):
    old = run(bridge("[0, 10]"))
    new = run(bridge("[0, 10]"), links=LINKS.replace("rail,5", "rail,6"))
    assert len(new) == 2 and not set(old) & set(new)
    assert column(store, "objective_value") == approx([90, 50])
    assert {row["run_id"] for table in tables(store).values() for row in table} == set(new)
    assert run(bridge("[0, 10]")) == []
    assert column(store, "objective_value") == approx([75, 45])


def test_old_results_go_before_the_changed_model_is_solved(run, store, tmp_path):
    run(bridge("[0, 10]"))
    assert etnam("collect", store, "--format", "csv").exit_code == 0
    (store / "results" / "notes.csv").write_text("mine")
    stored(write_study(tmp_path, bridge("[0, 10]"), links=LINKS.replace("rail,5", "rail,6")), store)
    assert [file.name for file in (store / "results").iterdir()] == ["notes.csv"]


def test_only_the_tables_asked_for_are_kept_and_asking_for_more_solves_again(run, store):
    run("[run]\ntables = ['runs']")
    assert set(tables(store)) == {"runs", "effects"}
    assert len(run("[run]\ntables = ['links', 'routes']")) == 1
    assert run("[run]\ntables = ['links']") == []
    assert {name: len(table) for name, table in tables(store).items()} == {"runs": 1, "links": 3, "effects": 0}


def test_a_stopped_run_goes_on_once_its_limit_is_raised(run, store):
    run("[run]\nmax_iterations = 1", model=THEATER)
    assert [(row["status"], row["iterations"], row["objective_value"]) for row in rows(store)] == [("stopped", 1, None)]
    assert run("[run]\nmax_iterations = 1", model=THEATER) == []
    run("[run]\nmax_iterations = 2", model=THEATER)
    assert [(row["status"], row["iterations"], row["resumed_from"]) for row in rows(store)] == [("stopped", 2, 1)]
    run("", model=THEATER)
    assert [(row["status"], row["resumed_from"]) for row in rows(store)] == [("optimal", 2)]
    assert run("[run]\nmax_iterations = 1", model=THEATER) == []
    assert column(store, "status") == ["optimal"]


def test_a_moved_store_keeps_its_runs(run, store, tmp_path):
    run(bridge("[0, 10]"))
    shutil.move(store, tmp_path / "moved")
    assert run_here(tmp_path / "study.toml", tmp_path / "moved") == []


@pytest.mark.parametrize("kind", ["commits", "batches"])
@pytest.mark.parametrize("damage", [lambda data: data[:-9], lambda data: data[:70] + b"\xff\0" + data[72:]])
def test_a_damaged_object_costs_only_its_own_runs(run, store, tmp_path, kind, damage):
    run_ids = run(bridge("[0, 5, 10]"))
    (file,) = store.glob(f"record/{kind}/*/1-0*")
    file.write_bytes(damage(file.read_bytes()))
    assert etnam("collect", store).exit_code == 0
    assert Ledger.read(*stored(tmp_path / "study.toml", store)).counts()["pending"] == 1
    assert run_ids[1] not in {row["run_id"] for row in rows(store, "links")}
    assert run(bridge("[0, 5, 10]")) == [run_ids[1]]
    assert column(store, "objective_value") == approx([75, 60, 45])
