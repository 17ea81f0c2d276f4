"""A factor's weights, and factors that are named like a column of `runs`."""

import numpy as np
import pyarrow.parquet as pq
import pytest
from pytest import approx

from etnam_core.errors import InputError
from runner.results.combine import is_combined
from runner.results.dataset import publish_studies
from runner.results.effects import percentile
from runner.store import open_store
from runner.store.record import load_study
from runner.study import plan_study
from tests.support.studies import bridge, column, dial, each, rows, run_here, tons, write_study

CASES = "[factors.day]\nweights = {}\n[factors.day.cases]\nplain = []\nbusy = [{{ change = 'links.toll', add = 1 }}]\n"


def weights_of(folder, text):
    return list(plan_study(write_study(folder, text)).study.weights)


def effect_of(store, factor):
    return next(row["effect"] for row in rows(store, "effects") if row["factor"] == factor)


def test_new_weights_change_the_tables_and_solve_nothing(tmp_path):
    store = tmp_path / "store"
    # With no bridge 5 and 15 tons cost 25 and 75. With it they cost 10 and 45.
    assert len(run_here(write_study(tmp_path, bridge([0, 10]) + tons([5, 15])), store)) == 4
    assert (column(store, "weight"), effect_of(store, "bridge")) == ([0.25] * 4, approx(22.5))
    weighted = bridge([0, 10]) + "weights = [1, 4]\n" + tons([5, 15]) + "weights = [0.75, 0.25]\n"
    assert run_here(write_study(tmp_path, weighted), store) == []
    assert column(store, "weight") == approx([0.15, 0.05, 0.6, 0.2])
    assert effect_of(store, "bridge") == approx(0.75 * 15 + 0.25 * 30)
    assert effect_of(store, "tons") == approx(0.2 * 50 + 0.8 * 35)


@pytest.mark.parametrize(
    ("text", "weights"),
    [
        (CASES.format("{ busy = 1, plain = 3 }"), [0.75, 0.25]),
        (each("closed", "links.capacity") + "weights = [7, 1, 1, 1]", [0.7, 0.1, 0.1, 0.1]),
        ("exclude = [{ tons = 6 }]\n" + tons([5, 6, 7]) + "weights = [1, 9, 3]", [0.25, 0.75]),
        ('design = "zip"\n' + bridge([1, 2, 3]) + tons([5, 5, 6]) + "weights = [5, 3, 2]", [0.5, 0.3, 0.2]),
    ],
)
def test_every_kind_of_listed_level_takes_weights(tmp_path, text, weights):
    assert weights_of(tmp_path, text) == approx(weights)


def test_a_table_of_runs_takes_the_weights_of_the_listed_levels(tmp_path):
    text = 'design = "table"\nruns = "runs.csv"\n' + tons([5, 6]) + "weights = [3, 1]"
    (tmp_path / "runs.csv").write_text("tons\n6\n5.0\n")
    assert weights_of(tmp_path, text) == approx([0.25, 0.75])
    (tmp_path / "runs.csv").write_text("tons\n6\n7\n")
    with pytest.raises(InputError, match="the level 7 has no weight"):
        weights_of(tmp_path, text)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (tons([5, 6]) + "weights = [1]", "has 1 weight for 2 levels"),
        (tons([5, 6]) + "weights = 2", "must list a number for each level"),
        (tons([5, 6]) + "weights = [1, -1]", "the weight of '6' must be a number above 0, not -1"),
        (tons([5, 6]) + "weights = [1, 0]", "leave out a level that is not to count"),
        (tons([5, 6]) + "weights = [true, nan]", "not True"),
        (tons([5, 6]) + "weights = [1, 1e-300]", "too small to count"),
        (tons([5, 5]) + "weights = [1, 2]", "their weight would be lost"),
        (tons([5, 6]) + "weight = [1, 2]", "did you mean 'weights'"),
        (CASES.format("{ plain = 3 }"), "has no weight for 'busy'"),
        (CASES.format("{ plain = 3, bussy = 1 }"), "did you mean 'busy'"),
        (each("closed", "links.capacity") + "combinations = 2\nweights = [1]", "list the levels as cases"),
        ('design = "lhs"\nsamples = 4\n' + tons("{ from = 1, to = 2 }") + "weights = [1]", "needs listed levels"),
    ],
)
def test_mistakes_in_weights(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        weights_of(tmp_path, text)


@pytest.mark.parametrize("percent", [0, 5, 50, 70, 95, 100])
def test_a_percentile_is_that_of_values_repeated_by_their_weights(percent):
    values, counts = np.array([30.0, 10, 70, 20]), np.array([3, 1, 2, 5])
    assert percentile(values, counts / 11, percent) == approx(np.percentile(np.repeat(values, counts), percent))


def test_a_percentile_that_rests_on_an_infeasible_run_is_infinite():
    assert [percentile(np.array([1, 2, np.inf]), np.ones(3), percent) for percent in (50, 51)] == [2, np.inf]
    assert [percentile(np.array([1, 2, -np.inf]), np.ones(3), percent) for percent in (49, 50)] == [-np.inf, 1]


def test_a_factor_keeps_a_name_that_a_result_has_since_taken(tmp_path):
    study = write_study(tmp_path / "a", dial("weight", "demands.amount", [5, 15]))
    assert "its own 'weight' under 'run_weight'" in plan_study(study).warnings[0].message
    run_here(study, tmp_path / "own")
    assert is_combined(open_store(tmp_path / "own"), load_study(open_store(tmp_path / "own")))
    assert (column(tmp_path / "own", "weight"), column(tmp_path / "own", "run_weight")) == ([5, 15], [0.5, 0.5])
    run_here(write_study(tmp_path / "b"), tmp_path / "plain")
    for store in ("plain", "own", "plain"):
        publish_studies(tmp_path / store, tmp_path / "bi")
    runs = pq.read_table(tmp_path / "bi/runs.parquet").to_pydict()
    assert (runs["weight"], runs["run_weight"]) == ([5, 15, None], [0.5, 0.5, 1])
    assert all(pq.read_table(tmp_path / "bi/columns.parquet")["description"].to_pylist())
