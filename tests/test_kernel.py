"""Compiled code is made once, kept wherever there is room, and announced by the commands alone."""

import os
import shutil
import subprocess
import sys

import pytest

from etnam_core.compiling import NOTICE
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


@pytest.mark.skipif(os.name != "posix", reason="needs file locks")
def test_of_processes_that_start_together_one_compiles(tmp_path):
    (tmp_path / "toy.py").write_text(TOY)
    assert run_toys(tmp_path, 3, homeless(tmp_path)) == ["11 False", "11 False", "11 True"]


def test_a_kernel_is_compiled_anew_when_one_that_it_imports_changes(tmp_path):
    head, inner, outer = TOY.split("@kernel")
    (tmp_path / "toy.py").write_text(f"{head}from part import inner\n@kernel{outer}")
    answers = []
    for text in (inner, inner, inner.replace("sum", "argmax")):
        (tmp_path / "part.py").write_text(f"{head}@kernel{text}")
        answers += run_toys(tmp_path, 1, os.environ)
    assert answers == ["11 True", "11 False", "5 True"]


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


@pytest.mark.skipif(os.name != "posix", reason="needs a private temporary folder")
def test_a_read_only_install_says_once_that_it_compiles_and_then_keeps_the_code(tmp_path):
    env, copy = homeless(tmp_path), tmp_path / "installed"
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
    assert any((tmp_path / "temporary").rglob("*.nbc"))
    assert sorted(copy.rglob("*")) == before
