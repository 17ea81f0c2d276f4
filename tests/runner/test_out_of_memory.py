"""Running out of memory is told as that, and never leaves a process spinning."""

import subprocess
import sys

import highspy
import numpy as np
import pytest

import etnam
import etnam_core
from etnam_core.output.tables import ResultTables
from runner.investing.mip import Mip, solve_stoppably
from tests.support.cases import DATA

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="other systems have no such limit")

# The limit is set once the libraries are loaded, and leaves too little for 90,000 routes of up to 900 links.
LIMITED = """
import resource, sys, psutil, etnam_core
from runner.cli import main
dict(etnam_core.solve(etnam_core.read_model("studies/multimodal/model")).tables)
etnam_core.read_model(sys.argv[1])
most = psutil.Process().memory_info().data + 100 * 2**20
resource.setrlimit(resource.RLIMIT_DATA, (most, most))
main(["solve", sys.argv[1], "--threads", "1", "--out", sys.argv[1] + "-out"])
"""
# Each child has so many MiB to spare as it loads the linear algebra, and none when it first uses it.
LINEAR_ALGEBRA = """
from runner.processes import one_thread
one_thread()
import os, resource, numpy, psutil, threadpoolctl
from etnam_core.machine import is_out_of_memory
from etnam_core.racat.master import load_blas
def spare(mib):
    resource.setrlimit(resource.RLIMIT_AS, (psutil.Process().memory_info().vms + (mib << 20), -1))
for mib in (10, 50, 70, 112, 130, 150, 400):
    if not os.fork():
        resource.setrlimit(resource.RLIMIT_CPU, (5, 5))
        spare(mib)
        try:
            load_blas()
            import scipy.linalg
            spare(8)
            scipy.linalg.cho_factor(numpy.eye(300) @ numpy.eye(300))
        except Exception as error:
            os._exit(10 if is_out_of_memory(error) else 11)
        os._exit(0)
    print(os.waitstatus_to_exitcode(os.wait()[1]), flush=True)
"""
STUCK = """
import etnam._runner.execution.freezes, etnam._runner.execution.solving
etnam._runner.execution.freezes.OVERRUN_SECONDS = 0.1
etnam._runner.execution.solving.solve = lambda *_, **__: sum(range(10**15))  # which keeps the interpreter's lock
"""


def test_a_solve_that_is_refused_memory_says_so_in_one_line_with_the_size_of_the_model(tmp_path):
    links = "".join(f"N{at},N{at + 1},1,1e6\n" for at in range(899))
    demands = "".join(f"N{one},N{other},1\n" for one in range(300) for other in range(600, 900))
    (tmp_path / "links.csv").write_text("from,to,toll,capacity\n" + links)
    (tmp_path / "demands.csv").write_text("origin,destination,amount\n" + demands)
    done = subprocess.run([sys.executable, "-c", LIMITED, tmp_path], capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (
        1,
        "error: out of memory on a model of 900 nodes, 899 links and 90,000 demands; "
        "it needs a machine with more free memory\n",
    )


def test_linear_algebra_works_or_raises_under_any_cap():
    done = subprocess.run([sys.executable, "-c", LINEAR_ALGEBRA], capture_output=True, text=True)
    assert set(done.stdout.split()) == {"0", "10"}, done.stderr


def test_a_solve_that_spins_past_its_time_limit_is_ended_and_fails(tmp_path, monkeypatch):
    (tmp_path / "sitecustomize.py").write_text(STUCK)
    (tmp_path / "study.toml").write_text(f"model = '{DATA}/small/no-path'\n[run]\ntime_limit = 0.1\nmax_attempts = 1\n")
    monkeypatch.setenv("PYTHONPATH", str(tmp_path), prepend=":")
    (run,) = etnam.run_study(tmp_path / "study.toml", tmp_path / "store", jobs=1).tables["runs"].to_pylist()
    assert run["status"] == "failed"
    assert "stuck far past the time limit" in run["message"]


def test_a_mip_that_runs_out_of_memory_says_so(monkeypatch):
    mip = Mip()
    mip.column(1, whole=True)
    monkeypatch.setattr(highspy.Highs, "getModelStatus", lambda _: highspy.HighsModelStatus.kMemoryLimit)
    with pytest.raises(MemoryError, match="out of memory while choosing the projects"):
        mip.solve(0, lambda _: True)


@pytest.mark.parametrize("fault", ["bytearray(2**60)", "os._exit(127)"])
def test_so_does_one_in_a_process_of_its_own(tmp_path, monkeypatch, fault):
    (tmp_path / "sitecustomize.py").write_text(f"import highspy, os\nhighspy.Highs.run = lambda _: {fault}\n")
    monkeypatch.syspath_prepend(tmp_path)
    mip = Mip()
    mip.row([(mip.column(1), 1) for _ in range(4000)], least=1)
    with pytest.raises((MemoryError, etnam_core.SolverError), match=r"(out|lack) of memory"):
        solve_stoppably(mip, 0, lambda _: True, 1)


def test_a_table_that_does_not_fit_names_the_size_of_the_model_too():
    model = etnam_core.read_model("studies/multimodal/model")
    tables = ResultTables(model, etnam_core.solve(model)._outcome, ranges=lambda: np.empty(2**58))
    for build in (tables.__getitem__, tables.coded):
        with pytest.raises(MemoryError, match=f"on a model of {len(model.nodes)} nodes"):
            build("constraints")
