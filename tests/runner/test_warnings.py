"""Every command that reads a model tells of unused data and of slips, and --strict stops at them."""

import pytest

from runner.study.examples import copy_example, examples
from runner.study.plan import plan_study
from tests.support.studies import dial, etnam, run_here, tons, write_study

LINKS = "id,from,to,toll,capacity,<b>zone</b>,winter\nbridge,Ash,Cove,1,90,north,4\nline,Ash,Cove,5,90,south,20\n"
SLIP = {
    "links": "from,to,mode,distance\nAsh,Cove,road,100\n",
    "demands": "commodity,origin,destination,amount\ngrain,Ash,Cove,15\nsalt,Ash,Cove,1\ncoal,Ash,Cove,1\n",
    "productivities": "commodity,mode,resource,productivity\ngrain,road,truck,1e-4\nsalt,road,truck,1e-4\n"
    "coal,road,truck,0.1\n",
    "resources": "resource,price\ntruck,90\n",
}
CURVE = ["--change", "demands.amount", "--from", 1, "--to", 2]


def told(path):
    return "\n".join(map(str, plan_study(path).warnings))


@pytest.mark.parametrize(("files", "word"), [({"links": LINKS}, "'winter'"), (SLIP, "far out of line")])
@pytest.mark.parametrize("command", ["check", "solve", "curve", "plan", "run", "submit"])
def test_each_command_warns_once_and_strict_stops_it(tmp_path, command, files, word):
    study, model, out = write_study(tmp_path, tons([1, 2, 3]), **files), tmp_path / "model", tmp_path / "out"
    arguments = {
        "check": [model],
        "solve": [model, "--out", out],
        "curve": [model, *CURVE, "--out", out],
        "submit": [study, "--store", out, "--broker", "never reached"],
    }.get(command, [study, "--store", out])
    done = etnam(command, *arguments, "--strict")
    assert (done.exit_code, done.stderr.count(word), out.exists()) == (2, 1, False)
    assert done.stderr.endswith("error: --strict: stopped by 1 warning\n")
    if command not in ("run", "submit"):  # which take seconds, and differ from plan only after the warnings
        done = etnam(command, *arguments)
        assert (done.exit_code, done.stderr.count(word)) == (0, 1)


def test_a_pair_with_no_path_is_named_once(tmp_path):
    write_study(tmp_path, links="from,to,toll,directed\nCove,Ash,1,true\n")
    assert etnam("solve", tmp_path / "model").stderr.count("no path takes") == 1
    write_study(tmp_path, links="from,to,toll,capacity\nAsh,Cove,1,0\n")
    for flags, status in (([], 3), (["--strict"], 2)):
        done = etnam("solve", tmp_path / "model", *flags)
        assert (done.exit_code, done.stderr.count("without a link or node of capacity 0")) == (status, 1)


@pytest.mark.parametrize(
    "text",
    [
        '[[edits]]\nchange = "links.capacity"\nfrom = "links.Winter"\n',
        '[factors.f]\nchange = "links.capacity"\nfrom = "winter"\nscale = [1, 2]\n',
        '[factors.f]\nremove = "links"\nwhere = { winter = { max = 5 } }\neach = true\n',
        '[factors.f.cases]\nnone = []\ncut = [{ remove = "links", where = { winter = 4 } }]\n',
        'design = "table"\nruns = "model/trials.csv"\n' + dial("f", "links.toll", [], "{ winter = 4 }"),
    ],
)
def test_what_a_study_uses_is_not_unused(tmp_path, text):
    files = {"trials": "f\n1\n2\n"} if "trials" in text else {}
    warnings = told(write_study(tmp_path, text, links=LINKS, **files))
    assert "column '<b>zone</b>' is not used" in warnings and "winter" not in warnings and "trials" not in warnings


def test_a_curve_uses_the_label_that_picks_its_rows(tmp_path):
    write_study(tmp_path, links=LINKS)
    picked = ["--where", "winter=4", "--where", "<b>zone</b>=north"]
    assert etnam("curve", tmp_path / "model", "--change", "links.toll", *picked, *CURVE[2:], "--strict").exit_code == 0


def test_a_slip_that_the_question_mends_is_none(tmp_path):
    study = write_study(tmp_path, dial("f", "links.toll", [1, 2]), links="from,to\nAsh,Cove\n")
    assert "costs nothing" in etnam("check", tmp_path / "model").stderr and not told(study)
    assert etnam("curve", tmp_path / "model", "--change", "links.toll", *CURVE[2:], "--strict").exit_code == 0


def test_the_slips_of_each_objective_are_found(tmp_path):
    text = '[factors]\nobjective = ["min-cost", "min-time"]\n'
    assert "0 hours" in told(write_study(tmp_path, text, links="from,to,toll,hours\nAsh,Cove,1,0\n"))


def test_a_study_that_fails_names_the_unused_column(tmp_path):
    study = write_study(tmp_path, dial("f", "links.toll", [1], '{ id = "x" }'), links="zqx,from,to\nx,Ash,Cove\n")
    done = etnam("plan", study)
    assert done.exit_code == 2 and "'zqx'" in done.stderr


def test_the_page_shows_the_warnings_as_text(tmp_path):
    links = "from,to,mode,distance,<b>zone</b>\nAsh,Cove,road,100,north\n"
    run_here(write_study(tmp_path, tons([1, 2]), **SLIP | {"links": links}), tmp_path / "store")
    etnam("report", tmp_path / "store", "--out", tmp_path / "study.html")
    etnam("solve", tmp_path / "model", "--html", tmp_path / "solve.html")
    for name in ("study.html", "solve.html"):
        page = (tmp_path / name).read_text()
        assert "&lt;b&gt;zone&lt;/b&gt;" in page and "<b>zone" not in page and page.count("far out of line") == 1


@pytest.mark.parametrize("as_workbook", [False, True])
@pytest.mark.parametrize("name", examples())
def test_no_example_gets_a_warning(tmp_path, name, as_workbook):
    copy_example(name, tmp_path, as_workbook)
    assert not told(tmp_path)
