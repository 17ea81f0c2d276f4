import json
import re
import signal
import subprocess
import sys
from pathlib import Path

import duckdb
import pyarrow.parquet as pq
import pytest
from click.testing import CliRunner
from pytest import approx

import etnam_core
from etnam_core.output.schemas import SCHEMAS
from runner.cli import main
from tests.output.models import AWKWARD, DEPOT, FEW_TRUCKS, words, write_model

DATA = Path(__file__).parents[1] / "data"
THEATER = DATA / "theater/small"


def solve(*arguments):
    return CliRunner().invoke(main, ["solve", *map(str, arguments)], catch_exceptions=False)


def run_row(*arguments):
    return json.loads(solve(*arguments, "--json").stdout)


@pytest.fixture
def depot(tmp_path):
    return write_model(tmp_path / "depot", DEPOT)


@pytest.fixture
def no_solving(monkeypatch):
    monkeypatch.setattr(etnam_core, "solve", lambda *_, **__: pytest.fail("the solve began"))


def test_the_summary_is_all_that_is_printed(depot):
    result = solve(depot)
    assert (result.exit_code, result.stderr) == (0, "")
    assert "Optimal: least cost 700 " in result.stdout


def test_json_is_the_whole_runs_row_and_its_id_follows_the_content(depot, tmp_path):
    row, timed = run_row(depot), run_row(depot, "--objective", "min-time")
    last = ("project_cost", "total_cost", "etnam_version", "weight")
    assert set(row) == {"run_id", "study", "attempts", "resumed_from", *SCHEMAS["runs"].names, *last, "warnings"}
    assert (row["project_cost"], row["total_cost"]) == (0, approx(700))
    assert (row["status"], row["objective_value"], row["resumed_from"]) == ("optimal", approx(700), None)
    assert (timed["objective"], timed["objective_value"]) == ("min-time", approx(510))
    assert timed["run_id"] != row["run_id"] == run_row(write_model(tmp_path / "copy", DEPOT))["run_id"]


@pytest.mark.parametrize("ending", ["parquet", "csv"])
def test_out_writes_every_table_and_they_join_on_run_id(depot, tmp_path, ending):
    out = tmp_path / "out"
    for _ in range(2):
        assert solve(depot, "--out", out, "--format", ending).exit_code == 0
    assert {file.name for file in out.glob("[!.]*")} == {f"{name}.{ending}" for name in SCHEMAS}
    query = f"select sum(flow * unit_cost) from '{out}/runs.{ending}' join '{out}/routes.{ending}' using (run_id)"
    assert duckdb.sql(query).fetchall() == [approx((700,))]


def test_an_infeasible_model_exits_with_3_and_still_writes_its_tables(tmp_path):
    result = solve(write_model(tmp_path / "model", FEW_TRUCKS), "--out", tmp_path / "out")
    assert result.exit_code == 3
    assert pq.read_table(tmp_path / "out/bottlenecks.parquet")["name"].to_pylist() == ["AB", "truck"]


def test_every_pair_with_no_path_is_named_in_a_warning(tmp_path):
    tables = {
        "links": "from,to,directed\n" + "\n".join(f"N{n},A,true" for n in range(12)),
        "demands": "origin,destination,amount\nN0,A,1\n" + "\n".join(f"A,N{n},1" for n in range(12)),
    }
    result = solve(write_model(tmp_path, tables), "--json")
    assert result.exit_code == 3
    assert all(f"from A to N{n}\n" in result.stderr for n in range(12))
    assert "from N0" not in result.stderr


def test_report_all_prints_twelve_reports(depot):
    assert sum(set(line) == {"-"} for line in solve(depot, "--report", "all").stdout.splitlines()) == 12


def test_mode_node_and_range_each_ask_for_their_report_and_narrow_it(depot):
    lines = words(solve(depot, "--mode", "rail", "--node", "B,D", "--range", "resources").stdout)
    assert {"Mode rail", "B fuel 0 0 120", "No flow at: D", "resource truck 3 86 58 0 58 no end"} <= set(lines)
    assert not any("AB" in line or line.startswith("A fuel") for line in lines)


@pytest.mark.usefixtures("no_solving")
@pytest.mark.parametrize(
    ("arguments", "said"),
    [
        (["--report", "route"], "did you mean 'routes'"),
        (["--mode", "RAIL"], "did you mean 'rail'"),
        (["--node", "Bb"], "did you mean 'B'"),
        (["--range", "link"], "did you mean 'links'"),
        (["--objective", "mincost"], "did you mean 'min-cost'"),
        (["--format", "csv"], "--out"),
        (["--json", "--report", "all"], "--json"),
        (["--time-limit", "nan"], "--time-limit"),
        (["--restart", "missing.basis"], "missing.basis"),
        (["--restart", "links.csv"], "links.csv"),
        (["--out", "links.csv/results"], "is a file"),
        (["--out", ".", "--format", "csv"], "holds a model"),
        (["--save-basis", "links.csv"], "so it is kept"),
        (["--save-basis", "."], "is a folder"),
    ],
)
def test_a_mistake_is_refused_before_the_solve(depot, monkeypatch, arguments, said):
    monkeypatch.chdir(depot)
    result = solve(depot, *arguments)
    assert (result.exit_code, result.stdout) == (2, "")
    assert said in result.stderr


def test_a_stopped_solve_exits_with_4_and_goes_on_from_its_basis(tmp_path):
    basis = tmp_path / "new" / "basis"
    stopped = solve(THEATER, "--max-iterations", 2, "--save-basis", basis, "--json")
    row = json.loads(stopped.stdout)
    assert (stopped.exit_code, row["status"], row["objective_value"], row["iterations"]) == (4, "stopped", None, 2)
    assert f"--restart {basis}" in stopped.stderr
    finished = run_row(THEATER, "--restart", basis)
    assert finished["resumed_from"] == 2
    assert finished["objective_value"] == approx(run_row(THEATER)["objective_value"], rel=1e-7)


def test_a_time_limit_stops_the_solve():
    result = solve(THEATER, "--time-limit", 0)
    assert result.exit_code == 4
    assert "Stopped: " in result.stdout and "time limit" in result.stderr


def test_ctrl_c_stops_the_solve_and_still_saves_the_basis(tmp_path, monkeypatch):
    real, handler = etnam_core.solve, signal.getsignal(signal.SIGINT)

    def interrupted(*arguments, on_round, **options):
        def press(progress):
            on_round(progress)
            if progress.iteration == 1:
                signal.raise_signal(signal.SIGINT)

        return real(*arguments, on_round=press, **options)

    with monkeypatch.context() as patch:
        patch.setattr(etnam_core, "solve", interrupted)
        result = solve(THEATER, "--save-basis", tmp_path / "basis", "--json")
    assert (result.exit_code, json.loads(result.stdout)["status"]) == (130, "stopped")
    assert signal.getsignal(signal.SIGINT) is handler
    assert run_row(THEATER, "--restart", tmp_path / "basis")["resumed_from"] == 1


def test_the_log_has_a_line_an_iteration_and_ends_with_the_bound_at_the_objective():
    result = solve(THEATER, "-v", "--json")
    row = json.loads(result.stdout)
    header, *log = (line.split() for line in result.stderr.splitlines())
    assert header[:4] == ["iteration", "phase", "objective", "bound"]
    assert [int(line[0]) for line in log] == list(range(1, row["iterations"] + 1))
    assert [float(figure.replace(",", "")) for figure in log[-1][-6:-4]] == approx([row["objective_value"]] * 2)


@pytest.mark.parametrize("arguments", [[], ["--report", "all"]])
def test_names_stay_text(tmp_path, arguments):
    result = solve(write_model(tmp_path, AWKWARD, title="\\u001b[2J"), *arguments)
    assert "[red]A" in result.stdout and "\\u202eB" in result.stdout
    assert result.output.replace("\n", "").isprintable()


def test_solving_does_not_wait_for_pandas_to_load(depot, tmp_path):
    arguments = ["solve", str(depot), "--report", "all", "--out", str(tmp_path / "out")]
    code = (
        f"import sys, runner.cli; runner.cli.main({arguments}, standalone_mode=False); print('pandas' in sys.modules)"
    )
    result = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    assert result.stdout.splitlines()[-1] == "False"


@pytest.mark.parametrize("objective", ["min-cost", "min-time", "mixed", "max-flow"])
def test_a_solve_stopped_at_a_gap_gives_the_value_of_its_plan_and_a_gap_that_holds(objective):
    model = etnam_core.read_model(THEATER).edit(objective=objective)
    rounds = []
    best = etnam_core.solve(model, on_round=rounds.append).objective_value
    last = next(state for state in rounds if state.gap is not None and state.gap <= 0.5)
    result = solve(THEATER, "--objective", objective, "--gap", 0.5)
    found = re.search(r"Stopped: \D+ (\S+), proven within (\S+)% of the optimum", " ".join(result.stdout.split()))
    value, gap = float(found[1].replace(",", "")), float(found[2]) / 100
    assert result.exit_code == 4 and abs(value - best) / max(value, best) <= gap <= 0.5
    assert objective == "max-flow" or value == approx(last.objective, rel=1e-8)


def test_a_stopped_plan_that_leaves_demand_behind_is_given_no_value():
    result = solve(THEATER, "--objective", "min-cost", "--max-iterations", 0)
    assert "Not delivered yet" in result.stdout and "not proven best" in result.stdout


def test_the_bound_beside_a_plan_that_falls_short_says_what_it_holds_for():
    result = solve(THEATER, "--objective", "min-cost", "--max-iterations", 1)
    assert "if any plan can deliver everything" in " ".join(result.stdout.split())
