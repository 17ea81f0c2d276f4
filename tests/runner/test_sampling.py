"""The lhs and sobol designs."""

import numpy as np
import pytest

from etnam_core import InputError
from runner.study.plan import plan_study
from tests.support.studies import rows, run_here

DEMAND = '[factors.demand]\nchange = "demands.amount"\nset = { from = 10, to = 50 }\n'
TOLL = '[factors.toll]\nchange = "links.toll"\nset = { from = 1, to = 2 }\n'
ROOM = '[factors.room]\nchange = "links.capacity"\nset = { from = 100, to = 200, steps = 3 }\n'


@pytest.fixture
def write(tmp_path):
    (tmp_path / "links.csv").write_text("from,to,toll\nA,B,1\n")
    (tmp_path / "demands.csv").write_text("origin,destination,amount\nA,B,10\n")

    def study_file(design, top, factors=DEMAND + TOLL):
        (tmp_path / "study.toml").write_text(f'model = "."\ndesign = "{design}"\n{top}\n{factors}')
        return tmp_path / "study.toml"

    return study_file


def values(study, name):
    return np.array([study.levels(run)[name].label for run in range(len(study.run_ids))])


@pytest.mark.parametrize("design", ["lhs", "sobol"])
def test_each_slice_of_each_interval_gets_one_sample(design, write):
    study = plan_study(write(design, "samples = 16")).study
    assert study.design == design
    assert [(factor.kind, len(factor.levels)) for factor in study.factors] == [("numbers", 16)] * 2
    assert sorted((values(study, "demand") - 10) // 2.5) == list(range(16))
    assert sorted((values(study, "toll") - 1) // (1 / 16)) == list(range(16))


@pytest.mark.parametrize("design", ["lhs", "sobol"])
def test_the_seed_decides_the_runs_and_the_order_of_factors_does_not(design, write):
    def ids(top, factors=DEMAND + TOLL):
        return set(plan_study(write(design, f"samples = 8\n{top}", factors)).study.run_ids)

    assert ids("") == ids("seed = 0") == ids("", TOLL + DEMAND)
    assert ids("seed = 1").isdisjoint(ids("seed = 0"))


def test_more_sobol_samples_keep_the_earlier_runs_and_an_uneven_count_warns(write):
    few, more = (plan_study(write("sobol", f"samples = {samples}")) for samples in (8, 20))
    assert more.study.run_ids[:8] == few.study.run_ids and len(more.study.run_ids) == 20
    assert not few.warnings and "16 or 32" in more.warnings[0].message


def test_a_sample_typed_into_a_grid_is_the_same_run(write):
    sampled = plan_study(write("lhs", "samples = 5")).study
    demand, toll = sampled.levels(3).values()
    typed = DEMAND.replace("{ from = 10, to = 50 }", f"[{demand}]") + TOLL.replace("{ from = 1, to = 2 }", f"[{toll}]")
    assert plan_study(write("grid", "", typed)).study.run_ids == [sampled.run_ids[3]]


def test_listed_factors_cross_with_the_same_samples(write, tmp_path):
    run_here(write("lhs", "samples = 4\nexclude = [{ room = 150 }]", DEMAND + ROOM + TOLL), tmp_path / "s")
    runs = rows(tmp_path / "s")
    small, large = ({(run["demand"], run["toll"]) for run in runs if run["room"] == room} for room in (100, 200))
    assert len(runs) == 8 and len(small) == 4 and small == large
    assert [run["objective_value"] for run in runs] == pytest.approx([run["demand"] * run["toll"] for run in runs])


@pytest.mark.parametrize(
    ("design", "top", "factors", "message"),
    [
        ("lhs", "", DEMAND, "needs the number of samples"),
        ("lhs", "samples = 0", DEMAND, "more than 0"),
        ("sobol", "samples = 4\nseed = -1", DEMAND, "0 or more"),
        ("sobol", "samples = 4", ROOM, "needs a factor with an interval"),
        ("lhs", "samples = 400_000", DEMAND + ROOM, "1,200,000 runs"),
        ("grid", "seed = 1", ROOM, 'only with design = "lhs" or "sobol"'),
        ("grid", "", DEMAND, "steps counts the levels, and is missing"),
        ("lhs", "samples = 4", DEMAND.replace("demands.amount", "links.mode"), "takes no interval"),
        ("lhs", "samples = 50", DEMAND.replace("10", "-10"), "negative"),
        (
            "lhs",
            "samples = 50",
            "".join(TOLL.replace("s.toll]", f"s.t{n}]") for n in range(13)) + DEMAND.replace("10", "-10"),
            "negative",
        ),
    ],
)
def test_a_mistake_is_named_before_anything_is_solved(design, top, factors, message, write):
    with pytest.raises(InputError, match=message):
        plan_study(write(design, top, factors))
