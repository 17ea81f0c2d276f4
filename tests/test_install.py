"""The package works when installed away from this checkout. Its dependencies are borrowed, so nothing is fetched."""

import os
import shutil
import subprocess
import sys
import sysconfig
import venv
from pathlib import Path

import pyarrow.parquet as pq
import pytest

from tests.support.cases import ROOT
from tests.support.notebooks import Shown, run_example

pytestmark = pytest.mark.install


def run(*command, cwd, **settings):
    environment = {name: value for name, value in os.environ.items() if not name.startswith(("PYTHON", "ETNAM", "GIT"))}
    done = subprocess.run(command, cwd=cwd, env=environment | settings, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def wheel(source):
    """Built through the source distribution, as a release is."""
    run(sys.executable, "-m", "build", "--no-isolation", cwd=source)
    (built,) = (source / "dist").glob("*.whl")
    return built


def git_url(source):
    if not shutil.which("git"):
        pytest.skip("git is not installed")
    git = ("git", "-c", "user.name=test", "-c", "user.email=test@example.invalid", "-c", "commit.gpgsign=false")
    for words in (("init",), ("add", "."), ("commit", "--message", "A copy")):
        run(*git, *words, cwd=source)
    return f"git+{source.as_uri()}"


def install(requirement, folder):
    venv.create(folder, symlinks=True)
    python = folder / "bin" / "python"
    packages = Path(run(python, "-c", "import site; print(site.getsitepackages()[0])", cwd=folder).strip())
    # Python does not follow the .pth files of a folder named in one, so the editable checkout stays out of sight.
    (packages / "borrowed.pth").write_text("\n".join(sysconfig.get_path(kind) for kind in ("purelib", "platlib")))
    options = ("--no-deps", "--no-index", "--no-build-isolation", "--ignore-installed", "--disable-pip-version-check")
    run(python, "-m", "pip", "install", *options, requirement, cwd=folder)
    homes = run(python, "-c", "import etnam, etnam_core, runner; print(etnam, etnam_core, runner)", cwd=folder)
    assert homes.count(str(packages)) == 3
    assert {marker.parent.name for marker in packages.glob("*/py.typed")} == {"etnam", "etnam_core", "runner"}
    # test_kernel.py has a copy compile from nothing, which takes too long to do again here.
    for code in ROOT.glob("etnam_core/**/*.nb[ic]"):
        (place := packages / code.relative_to(ROOT)).parent.mkdir(exist_ok=True)
        shutil.copy(code, place)
    return folder / "bin" / "etnam"


@pytest.mark.parametrize("package", [wheel, pytest.param(git_url, marks=pytest.mark.slow)])
def test_an_installed_copy_runs_an_example_beside_the_users_own_modules(package, tmp_path):
    source, work = tmp_path / "source", tmp_path / "work"
    shutil.copytree(
        ROOT,
        source,
        ignore=shutil.ignore_patterns(".git", ".venv", ".servers", ".*_cache", "__pycache__", "dist", "out"),
    )
    etnam = install(package(source), tmp_path / "environment")
    shutil.rmtree(source)

    work.mkdir()
    run(etnam, "init", "mine", cwd=work)
    for folder in (work, work / "mine"):
        for module in ("runner", "workers"):
            (folder / f"{module}.py").write_text("raise SystemExit('the user\\'s own module was imported')\n")
    run(etnam, "init", "deck", "--example", "sample", cwd=work)
    assert (work / "deck" / "sample.deck").read_bytes() == (ROOT / "studies/sample/sample.deck").read_bytes()

    run(etnam, "run", "study.toml", "--jobs", "2", cwd=work / "mine")
    (runs,) = (work / "mine").glob("out/*/results/runs.parquet")
    assert set(pq.read_table(runs)["status"].to_pylist()) == {"optimal"}

    run(etnam, "report", runs.parent.parent, "--out", "page.html", cwd=work, PYTHONPATH=str(work))
    assert "What matters most" in (work / "page.html").read_text(encoding="utf-8")

    (work / "runner.py").write_text("OWNER = 'the user'\n")
    more = {"whose": "import runner\nprint(runner.OWNER, etnam.__file__)"}
    outputs = run_example(work, etnam.with_name("python"), more, path=work)
    assert outputs["whose"][0]["text"].startswith(f"the user {tmp_path / 'environment'}")
    assert "6 optimal" in Shown(outputs["study"][-1]["data"]["text/html"]).text
    assert "svg" in Shown(Shown(outputs["map"][-1]["data"]["text/html"]).tags["iframe"]["srcdoc"]).tags
