"""Compiled code is made once, kept wherever there is room, and announced by the commands alone."""

import os
import shutil
import signal
import subprocess
import sys

import pytest

from etnam_core.compiling import NOTICE
from runner.execution.freezes import OVERRUN_SECONDS, allow_for_compiling, ended_if_stuck
from tests.support.cases import DATA, ROOT

TOY = """
import numpy as np
from numba.core import event

from etnam_core.kernel import kernel

@kernel
def inner(count):
    return np.arange(count).sum()

@kernel
def outer(count):
    return inner(count) + 1

def main():
    print("ready", flush=True)
    input()
    with event.install_recorder("numba:compile") as compiled:
        print(outer(5), bool(compiled.buffer))
"""


def homeless(tmp_path):
    """Root ignores permissions, so a file stands where each folder that cannot be written would be."""
    (tmp_path / "home").touch()
    (tmp_path / "temporary").mkdir()
    kept = {name: value for name, value in os.environ.items() if not name.startswith(("NUMBA", "XDG"))}
    return {**kept, "HOME": str(tmp_path / "home"), "TMPDIR": str(tmp_path / "temporary")}


def run_toys(folder, count, env):
    """What each of several processes answers, and whether it compiled, when all begin at the same moment."""
    command = [sys.executable, "-c", "import toy; toy.main()"]
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    processes = [subprocess.Popen(command, cwd=folder, env=env, text=True, **pipes) for _ in range(count)]
    for process in processes:
        assert process.stdout.readline() == "ready\n"
    for process in processes:
        print(file=process.stdin, flush=True)
    said = [process.communicate() for process in processes]
    assert not any(stderr for _, stderr in said)
    return sorted(stdout.strip() for stdout, _ in said)


def test_of_processes_that_start_together_one_compiles(tmp_path):
    (tmp_path / "toy.py").write_text(TOY)
    assert run_toys(tmp_path, 3, homeless(tmp_path)) == ["11 False", "11 False", "11 True"]


PROJECT = {
    "limits.py": "STEP = 1\nUNUSED = 7\n",
    "shapes.py": "from collections import namedtuple\nPair = namedtuple('Pair', 'low high')\n",
    "parts/__init__.py": "from parts.part import inner\n",
    "parts/part.py": "import limits as tol\nfrom etnam_core.kernel import kernel\n"
    "@kernel\ndef inner(count):\n    return count + tol.STEP\n",
    "toy.py": """
import parts
from etnam_core.compiling import on_compiling
from etnam_core.kernel import kernel

@kernel
def outer(pairs):
    return later(pairs[0].high)

@kernel
def later(count):
    return parts.inner(count)

def main():
    import shapes

    print("ready", flush=True)
    input()
    announced = []
    on_compiling(lambda: announced.append(True))
    print(outer((shapes.Pair(low=10, high=20),)), bool(announced))
""",
}


def write_project(folder):
    (folder / "parts").mkdir()
    for name, text in PROJECT.items():
        (folder / name).write_text(text)


def test_a_kernel_is_compiled_anew_just_when_something_that_it_uses_changes(tmp_path):
    write_project(tmp_path)
    env = {**os.environ, "PYTHONDONTWRITEBYTECODE": "1"}  # Python's own cache misses two edits in one second
    assert run_toys(tmp_path, 1, env) == ["21 True"]
    for file, old, new, answer in [
        ("limits.py", "7", "8", "21 False"),
        ("limits.py", "1", "2", "22 True"),
        ("parts/part.py", "+", "*", "40 True"),
        ("shapes.py", "low high", "high low", "40 True"),
    ]:
        (tmp_path / file).write_text((tmp_path / file).read_text().replace(old, new))
        assert run_toys(tmp_path, 1, env) == [answer], new


def test_processes_that_save_other_signatures_at_once_each_find_their_own_later(tmp_path):
    (tmp_path / "toy.py").write_text(SIGNATURES)
    assert run_toys(tmp_path, 3, os.environ) == ["[3, 3, 3.5]"] * 3
    assert len(list(tmp_path.rglob("*.nbc"))) == 3
    assert run_toys(tmp_path, 1, os.environ) == ["[3, 3, 3.5]"]


SIGNATURES = """
import os
import numpy as np
from etnam_core.kernel import kernel

@kernel
def total(values, start=0):
    return values[start] + values[start + 1]

def main():
    print("ready", flush=True)
    input()
    arrays = [np.array([1, 2], np.int32), np.array([1, 2]), np.array([1, 2.5])]
    total(arrays[os.getpid() % 3])
    print([total(each) for each in arrays])
"""
BESIDE = """
import sys
import time

from etnam_core.compiling import clock, on_compiling
from etnam_core.kernel import kernel

@kernel
def inner(count):
    return count + 1

@kernel
def outer(count):
    return inner(count)

def main():
    import etnam_core.pop.ranging, etnam_core.racat.solve
    assert "numba" not in sys.modules
    print("ready", flush=True)
    input()
    began, counted = time.perf_counter(), clock()
    assert outer(1) == 2
    assert clock() - counted < (time.perf_counter() - began) / 10
    import numba
    on_compiling(lambda: print("announced"))
    began, counted = time.perf_counter(), clock()
    assert numba.njit(lambda: 1)() == 1
    assert clock() - counted > (time.perf_counter() - began) / 2
    print(repr(numba.config.CACHE_DIR))
"""


def test_compiling_stops_the_clock_and_leaves_a_programs_own_numba_alone(tmp_path):
    (tmp_path / "toy.py").write_text(BESIDE)
    (tmp_path / "__pycache__").touch()
    assert run_toys(tmp_path, 1, homeless(tmp_path)) == ["''"]


def test_damaged_code_is_replaced(tmp_path):
    (tmp_path / "toy.py").write_text(TOY)
    run_toys(tmp_path, 1, os.environ)
    (file,) = tmp_path.rglob("*.nbc")
    file.write_bytes(file.read_bytes()[:-100])
    assert [run_toys(tmp_path, 1, os.environ) for _ in range(3)] == [["11 True"], ["11 True"], ["11 False"]]


def test_files_that_can_be_neither_read_nor_written_do_not_stop_a_kernel(tmp_path):
    env = homeless(tmp_path)
    (tmp_path / "toy.py").write_text(TOY)
    run_toys(tmp_path, 1, env)
    for file in list(tmp_path.rglob("*.nbi")):
        file.unlink()
        file.mkdir()
    assert run_toys(tmp_path, 1, env) == ["11 True"]


@pytest.mark.skipif(os.name != "posix", reason="needs file modes")
def test_a_temporary_folder_that_others_can_write_to_is_not_used(tmp_path):
    env = homeless(tmp_path)
    (tmp_path / "toy.py").write_text(TOY)
    (tmp_path / "__pycache__").touch()
    shared = tmp_path / "temporary" / f"etnam-kernels-{os.getuid()}"
    shared.mkdir()
    shared.chmod(0o777)
    assert run_toys(tmp_path, 1, env) == ["11 True"]
    assert not any(shared.iterdir())


@pytest.mark.slow
@pytest.mark.skipif(os.name != "posix", reason="needs a private temporary folder")
def test_a_read_only_install_says_once_that_it_compiles_and_then_keeps_the_code(tmp_path):
    env, copy = homeless(tmp_path), tmp_path / "installed"
    env["NUMBA_OPT"] = "0"  # the code need not be fast here, and this saves a quarter of the compiling
    for package in ("etnam_core", "runner"):
        shutil.copytree(ROOT / package, copy / package, ignore=shutil.ignore_patterns("__pycache__"))
    for module in list(copy.rglob("__init__.py")):
        (module.parent / "__pycache__").touch()
    before = sorted(copy.rglob("*"))

    def etnam(*words):
        command = [sys.executable, "-c", "from runner.cli import main; main()", *words]
        done = subprocess.run(command, cwd=copy, env=env, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        return done.stderr

    study = DATA / "studies" / "corridor.toml"
    assert etnam("run", study, "--store", tmp_path / "first", "--jobs", "2").count(NOTICE) == 1
    assert NOTICE not in etnam("run", study, "--store", tmp_path / "second", "--jobs", "1")
    for more in (["--objective", "max-flow"], ["--algorithm", "lagrangian", "--report", "all"]):
        assert NOTICE not in etnam("solve", ROOT / "studies/sample/sample.deck", *more)
    assert any((tmp_path / "temporary").rglob("*.nbc"))
    assert sorted(copy.rglob("*")) == before


@pytest.mark.skipif(sys.platform == "win32", reason="has no such timer")
def test_a_process_that_compiles_is_given_longer_before_it_counts_as_stuck():
    with ended_if_stuck(1):
        allow_for_compiling()
        assert signal.getitimer(signal.ITIMER_PROF)[0] > 5 * OVERRUN_SECONDS
    allow_for_compiling()
    assert signal.getitimer(signal.ITIMER_PROF)[0] == 0
