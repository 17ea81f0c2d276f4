"""The example studies run, and their results answer the question each one asks."""

import pyarrow.parquet as pq
import pytest

from runner import run_study
from tests.support.cases import ROOT

STUDIES = ROOT / "studies"


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    """Reads a table of an example's results. Each study runs once: a second call finds its runs done."""
    stores = tmp_path_factory.mktemp("stores")

    def read(example, table):
        run_study(STUDIES / example / "study.toml", store=stores / example, jobs=1)
        return pq.read_table(stores / example / "results" / f"{table}.parquet").to_pylist()

    return read


def by_levels(runs, *factors):
    return {tuple(map(run.get, factors)): run for run in runs}


@pytest.mark.parametrize("example", sorted(path.parent.name for path in STUDIES.glob("*/study.toml")))
def test_an_example_asks_a_question_and_answers_every_run(example, results):
    opening = (STUDIES / example / "study.toml").read_text().split("\n#\n")[0]
    assert opening.startswith("#") and opening.endswith("?")
    statuses = {run["status"] for run in results(example, "runs")}
    assert "optimal" in statuses and statuses <= {"optimal", "infeasible"}


def test_in_the_sample_worse_trucks_and_a_closed_port_cost_more(results):
    runs = by_levels(results("sample", "runs"), "port", "truck_use")
    cost = {levels: run["objective_value"] for levels, run in runs.items()}
    assert cost["both-open", 0.8] < cost["both-open", 1.0] < cost["both-open", 1.25]
    assert min(cost["01H-closed", 1.0], cost["07H-closed", 1.0]) > cost["both-open", 1.0]


def test_in_the_valley_the_bridge_and_the_wagons_matter_and_time_costs_money(results):
    runs = by_levels(results("multimodal", "runs"), "objective", "bridge", "wagons")
    cost = {levels[1:]: run["objective_value"] for levels, run in runs.items() if levels[0] == "min-cost"}
    assert cost["open", 80] < cost["one-lane", 80] < cost["closed", 80]
    assert cost["closed", 100] < cost["closed", 80] < cost["closed", 60]
    cheap, quick = runs["min-cost", "open", 80], runs["mixed", "open", 80]
    assert cheap["cost"] < quick["cost"] and cheap["unit_hours"] > quick["unit_hours"]


def test_the_valley_uses_every_mode_and_both_kinds_of_truck(results):
    used = {(step["mode"], step["method"]) for step in results("multimodal", "route_links")}
    assert used >= {("road", "heavy"), ("road", "light"), ("rail", "wagon"), ("barge", "barge")}
    binding = {row["kind"] for row in results("multimodal", "constraints") if row["shadow_price"]}
    assert binding >= {"link", "node", "resource"}
