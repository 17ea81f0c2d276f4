import shutil

import openpyxl
import pytest
from click.testing import CliRunner

from etnam_core import read_model
from runner.cli import main
from runner.study.plan import plan_study
from tests.support.cases import DATA
from tests.support.files import GMNS, content, write_folder

DECK = DATA / "decks/sample.deck"


@pytest.fixture(autouse=True)
def _in_a_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def etnam(*arguments):
    return CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False)


def files(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.mark.parametrize("target", ["new/folder", "v1.2", "model.XLSX", "model.deck", "model.lp", "model.mps"])
def test_nothing_is_replaced_without_force(target, tmp_path):
    assert etnam("convert", DECK, target).stdout == f"Wrote {target}: 52 links, 2 demands\n"
    before = files(tmp_path)
    again = etnam("convert", DECK, target, "--objective", "max-flow")
    assert again.exit_code == 2 and "already exists; choose another place, or add --force" in again.stderr
    assert files(tmp_path) == before
    assert etnam("convert", DECK, target, "--objective", "max-flow", "--force").exit_code == 0
    assert files(tmp_path).keys() == before.keys() and files(tmp_path) != before


@pytest.mark.parametrize("objective", ["min-cost", "max-flow"])
@pytest.mark.parametrize("target", ["new/model.lp", "new/model.mps"])
def test_only_a_maximum_in_mps_gets_a_warning_that_says_what_to_do(target, objective):
    done = etnam("convert", DECK, target, "--objective", objective)
    warned = "OBJSENSE" in done.stderr and "ends in .lp" in done.stderr
    assert done.exit_code == 0 and warned == ((target, objective) == ("new/model.mps", "max-flow"))


def test_force_leaves_no_table_of_the_old_model_and_all_other_files(tmp_path):
    write_folder(tmp_path / "model", **{"Nodes.tsv": "node\tcapacity\nA\t0\n", "notes.txt": "mine"})
    assert etnam("convert", DATA / "small/no-path", "model", "--force").exit_code == 0
    assert content(read_model("model")) == content(read_model(DATA / "small/no-path"))
    assert (tmp_path / "model/notes.txt").read_text() == "mine"


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["mine", "mine", "--force"], "is the source itself"),
        (["mine", "model.xls"], "give a folder, .xlsx, .deck, .lp or .mps"),
        (["mine", "model.deck"], "cards have no unlimited capacity"),
        (["mine", "out", "--hours-per-period", "8"], "are for a GMNS folder"),
        (["town", "out"], "--hours-per-period"),
        (["town", "out", "--hours-per-period", "nan"], "must be a number above 0"),
        (["town", "out.mps", "--hours-per-period", "8"], "the model has no demands"),
        (["town", "out.lp", "--hours-per-period", "8"], "the model has no demands"),
    ],
)
def test_a_refusal_exits_with_2_and_writes_nothing(arguments, message, tmp_path):
    write_folder(tmp_path / "mine")
    write_folder(tmp_path / "town", links=None, demands=None, **GMNS)
    before = files(tmp_path)
    done = etnam("convert", *arguments)
    assert done.exit_code == 2 and message in done.stderr
    assert files(tmp_path) == before


def test_gmns_prints_its_assumptions_and_keeps_the_demands_added_since(tmp_path):
    write_folder(tmp_path / "town", links=None, demands=None, **GMNS)
    assert "Assumed: directed is blank on 1 of 3" in etnam("convert", "town", "out", "--hours-per-period", 8).stdout
    (tmp_path / "out/demands.csv").write_text("origin,destination,amount\n1,3,5\n")
    assert etnam("convert", "town", "out", "--hours-per-period", 24, "--force").exit_code == 0
    model = read_model("out")
    assert (model.links["capacity"][0], model.demands["amount"][0]) == (48_000, 5)


@pytest.mark.parametrize("example", ["sample", "multimodal", "trucks"])  # the last shares its model
def test_init_gives_the_same_study_as_a_workbook_that_explains_itself(example, tmp_path):
    assert etnam("init", "plain", "--example", example).exit_code == 0
    assert etnam("init", "book", "--example", example, "--format", "xlsx").exit_code == 0
    outline = {"valley.geojson"} if example == "multimodal" else set()
    assert {path.name for path in (tmp_path / "book").iterdir()} == {"model.xlsx", "study.toml", *outline}
    assert plan_study("book").study.run_ids == plan_study("plain").study.run_ids
    book = openpyxl.load_workbook("book/model.xlsx")
    assert "Blank: unlimited" in book["links"]["F1"].comment.text
    assert any(row[1] == "round_trip" for row in book["help"].values)
    book.save("book/model.xlsx")
    assert plan_study("book").study.run_ids == plan_study("plain").study.run_ids
    assert etnam("init", "book", "--example", example, "--format", "xlsx").exit_code == 2


def test_check_warns_of_a_slip_and_exits_with_0():
    done = etnam("check", DATA / "small/no-path")
    assert done.exit_code == 0 and "warning: demand default:A>C: no path takes" in done.stderr


@pytest.mark.parametrize("path", sorted((DATA / "broken").iterdir()), ids=lambda path: path.name)
def test_a_broken_model_exits_with_2(path):
    assert [etnam(*command).exit_code for command in (["check", path], ["convert", path, "out"])] == [2, 2]


def test_results_as_workbooks_replace_results_but_not_the_users_own_files(tmp_path):
    for _ in range(2):
        assert etnam("solve", DECK, "--out", "out", "--format", "xlsx").exit_code == 0
    assert len(list((tmp_path / "out").glob("*.xlsx"))) == 17
    header, row = openpyxl.load_workbook("out/runs.xlsx")["runs"].values
    assert dict(zip(header, row, strict=True))["status"] == "optimal"
    shutil.copy(DATA / "expected.csv", "runs.csv")
    done = etnam("solve", DECK, "--out", ".", "--format", "csv")
    assert done.exit_code == 2 and "runs.csv is not as etnam wrote it" in done.stderr
