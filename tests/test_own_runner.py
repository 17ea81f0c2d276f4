"""`import etnam` beside a user's own runner.py, in new processes, since what counts is what was imported first."""

import os
import subprocess
import sys

import pytest

from tests.support.cases import ROOT
from tests.support.studies import bridge, run_here, write_study

THEIRS = "assert runner.OWNER == 'user'\n"


def python(folder, script):
    (folder / "script.py").write_text(script)
    # As an IDE does it, so that child processes meet the user's file too.
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(map(str, (folder, ROOT)))}
    done = subprocess.run([sys.executable, "script.py"], cwd=folder, env=environment, capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")
    return done.stdout


@pytest.fixture
def folder(tmp_path):
    write_study(tmp_path, bridge([0, 10]))
    return tmp_path


def test_a_study_runs_when_the_users_runner_was_imported_first(folder):
    (folder / "runner.py").write_text("OWNER = 'user'\n")
    script = (
        "import runner, etnam\n"
        "result = etnam.run_study('study.toml', jobs=1)\n"
        "assert 'What matters most' in etnam.report(result).html\n"
        "print(result.tables['runs']['objective_value'].to_pylist())\n"
        f"import runner\n{THEIRS}"
    )
    assert python(folder, script) == "[75.0, 45.0]\n"


def test_a_runner_that_is_written_after_etnam_was_used_is_the_users(folder):
    script = (
        "import etnam, importlib, pathlib, sys\n"
        "assert all(getattr(etnam, name).__name__ == name for name in etnam.__all__)\n"
        "assert not [name for name in sys.modules if name.partition('.')[0] == 'runner']\n"
        "pathlib.Path('runner').mkdir()\n"
        "for name in ('__init__', 'api'): pathlib.Path('runner', name + '.py').write_text('OWNER = \"user\"')\n"
        "importlib.invalidate_caches()\n"
        f"import runner.api\n{THEIRS}assert runner.api.OWNER == 'user'\n"
    )
    python(folder, script)


def test_a_result_reaches_a_process_that_the_user_starts(folder):
    run_here(folder / "study.toml", folder / "store")
    (folder / "runner.py").write_text("def cost(result): return result.tables['runs']['cost'].to_pylist()\n")
    script = (
        "import etnam, multiprocessing, runner\n"
        "if __name__ == '__main__':\n"
        "    with multiprocessing.get_context('spawn').Pool(1) as pool:\n"
        "        print(pool.apply_async(runner.cost, [etnam.open_results('store')]).get(60))\n"
    )
    assert python(folder, script) == "[75.0, 45.0]\n"


@pytest.mark.parametrize("first", ["import etnam; etnam.run_study", "import runner"])
def test_with_no_such_file_both_names_give_the_same_objects(folder, first):
    script = (
        f"{first}\n"
        "import etnam, runner\n"
        "assert all(getattr(etnam, name) is getattr(runner, name) for name in runner.__all__)\n"
    )
    python(folder, script)


def test_the_command_and_the_process_of_a_large_search_find_the_package(folder):
    (folder / "runner.py").write_text("raise SystemExit('the wrong runner')\n")
    script = (
        "import subprocess, sys\n"
        "from etnam._runner.investing import mip as solving\n"
        "solving._MOST_COLUMNS_HERE, mip = -1, solving.Mip()\n"
        "mip.row([(mip.column(cost=1, whole=True), 1)], least=1.5)\n"
        "print(solving.solve_stoppably(mip, 0, lambda found: True, 1).x, flush=True)\n"
        "subprocess.run([sys.executable, '-m', 'etnam', '--help'], check=True)\n"
    )
    answer, usage, *_ = python(folder, script).splitlines()
    assert answer == "[2.]" and usage.startswith("Usage: ")


def test_importing_etnam_loads_no_library(folder):
    script = "import etnam, sys; print({'numpy', 'pyarrow', 'runner', 'etnam._runner'} & set(sys.modules))"
    assert python(folder, script) == "set()\n"
