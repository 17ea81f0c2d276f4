"""What holds for the `etnam` command as a whole."""

import subprocess
import sys

import pytest

from runner.cli import main
from tests.support.studies import bridge, column, etnam, run_here, write_study

PROMISED = {
    "init": "--example",
    "check": "",
    "solve": "--objective --out --format --json --report --mode --node --range --save-basis --restart "
    "--max-iterations --time-limit --html",
    "plan": "--store --json",
    "run": "--store --jobs --broker",
    "submit": "--store --broker",
    "status": "--json --watch",
    "resume": "--broker --retry-failed",
    "cancel": "",
    "collect": "--out --format",
    "report": "--out",
    "compare": "",
    "curve": "--change --where --from --to --json",
    "convert": "",
}


@pytest.mark.parametrize("name", PROMISED)
def test_a_command_keeps_its_options_and_their_variables(name):
    options = {flag: option for option in main.get_command(None, name).params for flag in option.opts}
    assert set(PROMISED[name].split()) <= options.keys()
    for flag in options.keys() & {"--store", "--broker"}:
        assert options[flag].envvar == f"ETNAM_{flag[2:].upper()}"


def test_help_imports_no_package_but_click():
    script = """
import sys
before = set(sys.modules)
from runner.cli import main
main(["--help"], standalone_mode=False)
print(*sorted({name.partition(".")[0] for name in sys.modules.keys() - before} - sys.stdlib_module_names))
"""
    printed = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout
    assert "Solve one model." in printed and printed.splitlines()[-1] == "click etnam_core lazy_loader runner"


def test_the_variable_stands_in_for_the_store_of_every_command(tmp_path, monkeypatch):
    store = tmp_path / "my store"
    run_here(write_study(tmp_path, bridge([5, 10])), store)
    first, second = column(store, "run_id")
    commands = [
        ["status"],
        ["resume"],
        ["cancel"],
        ["collect"],
        ["report"],
        ["basis", first],
        ["compare", first, second],
    ]
    monkeypatch.chdir(tmp_path)
    for command in commands:
        refused = etnam(*command)
        assert refused.exit_code == 2 and "ETNAM_STORE" in refused.stderr
    monkeypatch.setenv("ETNAM_STORE", str(store))
    assert [etnam(*command).exit_code for command in commands] == [0] * len(commands)
    assert "elsewhere: no study is stored here" in etnam("compare", "elsewhere", first, second).stderr
    assert "too many arguments" in etnam("status", store, store).stderr


def test_basis_does_not_write_over_a_table(tmp_path):
    run_here(write_study(tmp_path), tmp_path / "store")
    (run,), links = column(tmp_path / "store", "run_id"), tmp_path / "model" / "links.csv"
    before = links.read_bytes()
    assert etnam("basis", tmp_path / "store", run, "--out", links).exit_code == 2 and links.read_bytes() == before
