"""What a shell and an editor are given to complete with."""

import json
import re
import tomllib

import pytest
from click.testing import CliRunner
from jsonschema import Draft7Validator

from etnam_core.model import edit_syntax
from runner.cli import main
from tests.support.cases import ROOT
from tests.support.studies import bridge, etnam, stored, tons, write_study


def offered(line, shell="bash"):
    """Bash hands over a line cut at each =."""
    words = re.sub("=", " = ", line).replace("=  ", "= ").split() if shell == "bash" else line.split()
    last = len(words) - (not line.endswith(" "))
    asking = {"_ETNAM_COMPLETE": f"{shell}_complete", "COMP_WORDS": "\n".join(words), "COMP_CWORD": str(last)}
    lines = CliRunner().invoke(main, env=asking, catch_exceptions=False).stdout.split()
    return [line.removeprefix("plain,") for line in lines] if shell == "bash" else lines[1::3]


@pytest.mark.parametrize(
    ("line", "expected"),
    [
        ("etnam s", ["solve", "submit", "status", "show", "schema"]),
        ("etnam solve m --ed", ["--edit"]),
        ("etnam solve m --objective min", ["min-cost", "min-time"]),
        ("etnam solve m --report=ro", ["routes", "rows"]),
        ("etnam check m --report sp", ["speeds"]),
        ("etnam collect s --format cs", ["csv"]),
        ("etnam init d --example fl", ["flood"]),
        *((f"etnam {name} va", ["file,va"]) for name in ("solve", "run", "convert", "show", "publish", "copy", "ls")),
    ],
)
def test_a_shell_is_offered_commands_options_values_and_files(line, expected):
    assert offered(line) == expected


def test_a_shell_is_offered_the_runs_of_a_store(tmp_path, monkeypatch):
    _, study = stored(write_study(tmp_path, bridge([10, 0]) + tons([15, 40])), tmp_path / "store")
    monkeypatch.chdir(tmp_path)
    assert len(offered("etnam show store ")) == 4
    assert offered("etnam show store bridge=0,tons=") == ["15", "40"]
    assert offered("etnam compare store bridge=0,tons=15 bridge=1") == ["10,tons=15", "10,tons=40"]
    assert offered("etnam report store --run bridge=0,tons=4", "zsh") == ["bridge=0,tons=40"]
    assert offered(f"etnam basis store {study.run_ids[0][:9]}") == [study.run_ids[0]]


def test_a_level_that_a_shell_would_act_on_is_offered_as_an_id(tmp_path):
    _, study = stored(write_study(tmp_path, '[factors.case.cases]\n"a; b" = []\nc = []\n'), tmp_path / "store")
    assert offered(f"etnam show {tmp_path / 'store'} ") == [study.run_ids[0], "case=c"]


@pytest.mark.parametrize("shell", ["bash", "zsh", "fish"])
def test_each_shell_has_a_script(shell):
    assert f"_ETNAM_COMPLETE={shell}_complete" in etnam("completion", shell).stdout


@pytest.fixture(scope="module")
def schema():
    return json.loads(etnam("schema").stdout)


def test_the_schema_has_the_keys_that_the_reader_has(schema):
    Draft7Validator.check_schema(schema)
    assert set(schema["$defs"]["EditSection"]["properties"]) == set(edit_syntax._KEYS).union(
        *edit_syntax._KEYS.values()
    )
    assert "null" not in json.dumps(schema)  # which TOML lacks


def test_the_examples_and_the_manual_meet_the_schema(schema):
    texts = [path.read_text(encoding="utf-8") for path in ROOT.glob("studies/*/study.toml")]
    for page in ("studies", "invest", "questions"):
        texts += re.findall(r"(?s)```toml\n(.*?)```", (ROOT / f"docs/{page}.md").read_text(encoding="utf-8"))
    validator = Draft7Validator(schema)
    files = [{"model": "m"} | tomllib.loads(text) for text in texts]
    for file in files:
        file.get("invest", {}).setdefault("projects", {})  # the manual shows a rule on its own
    errors = [error.message for file in files for error in validator.iter_errors(file)]
    assert len(texts) > 15 and errors == []


@pytest.mark.parametrize(
    "text",
    [
        'desing = "grid"',
        '[factors]\nobjective = ["cheap"]',
        '[factors.a]\nchange = "links.capacty"\nset = [1]',
        '[factors.a]\nchange = "links.toll"\nscale = { from = 1, until = 2 }',
        "[factors.a.cases]\nb = [{ set = 0 }]",
        '[factors.Big]\nchange = "links.toll"\nset = [1]',
        '[invest]\njudge = "max"\nprojects = {}',
        '[invest.projects.a]\nchange = "links.capacity"\nadd = -1',
        '[invest]\nprojects = {}\nrules = [{ of = "a" }]',
        '[run]\ntables = ["link"]',
        '[invest.projects.a]\nchange = "links.toll"\nadd = 1',
    ],
)
def test_the_schema_finds_a_slip(schema, text):
    assert not Draft7Validator(schema).is_valid({"model": "m"} | tomllib.loads(text))


def test_the_schema_replaces_only_itself(schema, tmp_path):
    out, study = tmp_path / "study.schema.json", write_study(tmp_path)
    assert [etnam("schema", "--out", path).exit_code for path in (out, out, study)] == [0, 0, 2]
    assert json.loads(out.read_text()) == schema and study.read_text().startswith("model")
