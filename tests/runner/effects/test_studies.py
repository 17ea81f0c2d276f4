"""Effects from study file to store, on models whose answers follow from how they are built."""

import re

import numpy as np
import pyarrow.parquet as pq
import pytest
from pytest import approx

from etnam import open_results
from etnam_core.output.schemas import EFFECTS
from tests.support.studies import bridge, dial, etnam, rows, run_here, stored, tons, write_study

pytestmark = pytest.mark.usefixtures("no_solving_processes")

CLOSED = '[factors.closed]\neach = true\nchange = "links.capacity"\nset = 0\n'


def effects_of(folder, text, **files):
    run_here(write_study(folder, text, **files), folder / "store")
    return rows(folder / "store", "effects")


@pytest.mark.parametrize("design", ["grid", "one-at-a-time"])
@pytest.mark.parametrize("seed", range(3))
def test_the_effect_of_a_toll_on_a_lone_road_is_its_range_times_the_tons(tmp_path, design, seed):
    random = np.random.default_rng(seed)
    amounts, tolls = random.uniform(1, 50, 3), random.uniform(1, 9, (3, 3)).round(2)
    found = effects_of(
        tmp_path,
        f'design = "{design}"\n'
        + "".join(dial(f"toll{at}", "links.toll", tolls[at].tolist(), f'{{ id = "r{at}" }}') for at in range(3)),
        links="id,from,to\n" + "".join(f"r{at},a{at},b{at}\n" for at in range(3)),
        demands="origin,destination,amount\n" + "".join(f"a{at},b{at},{amounts[at]}\n" for at in range(3)),
    )
    truth = amounts * np.ptp(tolls, axis=1)
    assert [(row["factor"], row["effect"]) for row in found] == [
        (f"toll{at}", approx(truth[at])) for at in np.argsort(-truth)
    ]
    assert {row["method"] for row in found} == {"swing" if design == "one-at-a-time" else "main effect"}


@pytest.mark.parametrize("seed", range(3))
def test_losses_that_strand_cargo_rank_first_and_then_the_dearest_detours(tmp_path, seed):
    random = np.random.default_rng(seed)
    amounts, detours = random.uniform(1, 50, 6), random.uniform(100, 900, 6)
    links = [f"r{at},a{at},b{at},1" for at in range(6)] + [f"d{at},a{at},b{at},{1 + detours[at]}" for at in range(3)]
    factor, *levels = effects_of(
        tmp_path,
        CLOSED,
        links="\n".join(["id,from,to,toll", *links]),
        demands="origin,destination,amount\n" + "".join(f"a{at},b{at},{amounts[at]}\n" for at in range(6)),
    )
    harm = (amounts * detours)[:3]
    assert [(row["level"], row["effect"], row["shortfall_effect"]) for row in levels] == [
        *((f"r{at + 3}", None, approx(amounts[at + 3])) for at in np.argsort(-amounts[3:])),
        *((f"r{at}", approx(harm[at]), 0) for at in np.argsort(-harm)),
        *((f"d{at}", 0, 0) for at in range(3)),
    ]
    assert [row["rank"] for row in levels] == list(range(1, 10))
    assert (factor["level"], factor["runs"], factor["compared"], factor["infeasible"]) == (None, 10, 7, 3)
    closed = {run["run_id"]: run["closed"] for run in rows(tmp_path / "store")}
    assert all(closed[row["run_id"]] == row["level"] for row in levels)


def test_objectives_are_kept_apart_and_under_max_flow_harm_is_a_fall(tmp_path):
    found = effects_of(tmp_path, '[factors]\nobjective = ["min-cost", "max-flow"]\n' + CLOSED)
    assert [(row["objective"], row["level"], row["effect"]) for row in found if row["level"]] == [
        ("min-cost", "line", None),
        ("min-cost", "bridge", approx(30)),
        ("min-cost", "lane", approx(30)),
        ("max-flow", "line", approx(-20)),
        ("max-flow", "bridge", approx(-10)),
        ("max-flow", "lane", approx(-10)),
    ]


def test_a_study_with_no_factor_has_an_empty_table_of_the_same_columns(tmp_path):
    assert effects_of(tmp_path, "[run]\ntables = ['effects']") == []
    assert pq.read_schema(tmp_path / "store/results/effects.parquet").equals(EFFECTS)
    assert {str(kind) for kind in EFFECTS.types} == {"string", "int64", "double"}


def test_effects_are_repeatable_exported_and_never_those_of_an_earlier_study(tmp_path):
    store, path = tmp_path / "store", tmp_path / "store/results/effects.parquet"
    assert [row["effect"] for row in effects_of(tmp_path, bridge([5, 10]))] == [approx(15)]
    before = path.read_bytes()
    etnam("collect", store, "--out", tmp_path / "copy", "--format", "csv")
    assert path.read_bytes() == before
    assert '"bridge",,"main effect",1,15' in (tmp_path / "copy/effects.csv").read_text()

    stored(write_study(tmp_path, bridge([0, 5, 10])), store)
    assert not path.exists()
    etnam("collect", store)
    assert [(row["effect"], row["unfinished"]) for row in rows(store, "effects")] == [(approx(15), 1)]


def ranking_of(folder, text):
    run_here(write_study(folder, text), folder / "store")
    output = etnam("run", folder / "study.toml", "--store", folder / "store").stdout
    return [" ".join(line.split()) for line in output[output.index("What matters") :].splitlines()]


def test_run_ends_with_the_ranking_and_says_what_it_left_out(tmp_path):
    assert ranking_of(tmp_path, bridge([10, 5]) + tons([15, 20, 40]))[:4] == [
        "What matters most under min-cost (4 optimal runs; left out: 2 infeasible)",
        "factor on objective on shortfall method lowest to highest",
        "tons 25 12.5 main effect 15 to 20",
        "bridge 15 1.667 main effect 10 to 5",
    ]


def test_run_ranks_losses(tmp_path):
    assert ranking_of(tmp_path, CLOSED)[2:4] == ["line - 5 infeasible", "bridge 30 0 worse"]


def test_run_says_when_factors_cannot_be_told_apart(tmp_path):
    lines = ranking_of(tmp_path, 'design = "zip"\n' + bridge([10, 5]) + tons([15, 20]))
    assert lines[1] == "This study cannot tell the effect of bridge and tons from that of other factors."


def test_a_notebook_shows_the_ranking_that_run_prints(tmp_path):
    lines = ranking_of(tmp_path, CLOSED)
    shown = " ".join(re.sub(r"<[^>]*>", " ", open_results(tmp_path / "store")._repr_html_()).split())
    assert " ".join(lines[:4]) in shown
