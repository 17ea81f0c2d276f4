"""The combined tables: the same however they were scheduled, and readable with no options."""

import math
import re

import duckdb
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from pytest import approx

from runner import run_study
from runner.execution.block import execute_block
from runner.execution.solving import StudySolver
from runner.results.combine import combine
from tests.support.cases import DATA
from tests.support.studies import bridge, rows, run_here, stored, write_study

CORRIDOR = DATA / "studies" / "corridor.toml"

UNUSED = ["supplies", "stocks", "plants", "plant_flows", "periods"]  # the tables that this model has no rows for


@pytest.fixture(scope="module")
def result(tmp_path_factory):
    return run_study(CORRIDOR, store=tmp_path_factory.mktemp("one-job"), jobs=1)


def assert_same(result, folder):
    assert len(result.tables) == 18
    assert [name for name, table in result.tables.items() if not table.num_rows] == UNUSED
    for name, table in result.tables.items():
        timings = ["seconds"] if name == "runs" else []
        other = pq.read_table(folder / "results" / f"{name}.parquet")
        assert table.drop_columns(timings).equals(other.drop_columns(timings)), name


def test_two_jobs_give_the_tables_of_one(result, tmp_path):
    run_study(CORRIDOR, store=tmp_path, jobs=2)
    assert_same(result, tmp_path)


def test_the_order_of_solving_and_of_combining_in_small_pieces_changes_nothing(result, tmp_path, monkeypatch):
    store, study = stored(CORRIDOR, tmp_path)
    for block in reversed(range(len(study.run_ids))):
        execute_block(StudySolver(store, study.id), block)
    monkeypatch.setattr("runner.results.combine.WINDOW_RUNS", 5)
    combine(store)
    assert pq.read_metadata(tmp_path / "results" / "links.parquet").num_row_groups > 1
    assert_same(result, tmp_path)


def test_copying_the_batches_pages_gives_the_tables_of_encoding_them_again(result, tmp_path, monkeypatch):
    store, study = stored(CORRIDOR, tmp_path)
    solver = StudySolver(store, study.id)
    for block in range(len(study.run_ids)):
        execute_block(solver, block)
    # Some runs have fewer routes than this and some have more.
    routes = result.tables["routes"].group_by("run_id").aggregate([([], "count_all")])["count_all"].to_pylist()
    monkeypatch.setattr("runner.results.combine.FEWEST_COPIED_ROWS", sorted(routes)[len(routes) // 2])
    combine(store)
    assert pq.read_metadata(tmp_path / "results" / "links.parquet").num_row_groups == len(study.run_ids)
    assert_same(result, tmp_path)


def test_the_result_counts_the_runs(result):
    statuses = result.tables["runs"]["status"].to_pylist()
    assert (result.name, result.solved) == ("corridor", 36)
    assert {status: count for status, count in result.counts.items() if count} == {
        status: statuses.count(status) for status in ("optimal", "infeasible")
    }


def test_duckdb_joins_the_tables(result):
    found = duckdb.sql(f"""
        select any_value(cost), sum(flow * unit_cost)
        from '{result.store}/results/runs.parquet' join '{result.store}/results/routes.parquet' using (run_id)
        group by run_id
    """).fetchall()
    assert len(found) == 36
    assert [cost for cost, _ in found] == approx([summed for _, summed in found])


def test_pandas_joins_the_tables(result):
    runs, routes, steps = (
        pd.read_parquet(f"{result.store}/results/{name}.parquet") for name in ("runs", "routes", "route_links")
    )
    joined = steps.merge(routes, on=["run_id", "route"], validate="m:1").merge(runs, on="run_id", validate="m:1")
    assert len(joined) == len(steps) and set(joined["wagon_use"]) == {0.8, 1, 2.5}
    assert (joined[joined["step"] == 1].eval("from_node == origin")).all()


def test_the_tables_keep_to_what_bi_tools_read(result):
    for name, table in result.tables.items():
        assert table.column_names[0] == "run_id"
        file = pq.read_metadata(f"{result.store}/results/{name}.parquet")
        codecs = {file.row_group(at).column(0).compression for at in range(file.num_row_groups)}
        assert codecs == (set() if name in UNUSED else {"SNAPPY"})
        for field in table.schema:
            assert re.fullmatch("[a-z][a-z0-9_]*", field.name)
            assert field.type in (pa.string(), pa.int64(), pa.float64())
            if field.type == pa.float64():
                assert all(map(math.isfinite, table[field.name].drop_null().to_pylist()))


def test_whole_numbers_are_a_float_factor_and_an_empty_table_keeps_its_schema(result, tmp_path):
    run_here(write_study(tmp_path, bridge("[5, inf]")), tmp_path / "store")
    assert [repr(run["bridge"]) for run in rows(tmp_path / "store")] == ["5.0", "None"]
    empty = pq.read_table(tmp_path / "store" / "results" / "bottlenecks.parquet")
    assert (empty.num_rows, empty.schema) == (0, result.tables["bottlenecks"].schema)
