"""`open`, `single_source`, `least`, `per` and `needs`, with values worked out by hand."""

import pyarrow.parquet as pq
import pytest
from pytest import approx

from tests.support.investing import DESIGN_VALUES, DESIGNS, invested
from tests.support.studies import etnam, write_study

# With Near alone the cost is 29 + 10 x 1 + 10 x 4 = 79, with Far alone 21 + 50 + 20 = 91, and with both 50 + 30 = 80.
MODEL = {
    "links": "from,to,toll,directed\nNear,A,1,true\nNear,B,4,true\nFar,A,5,true\nFar,B,2,true\n",
    "demands": "destination,amount\nA,10\nB,10\n",
    "supplies": "node,amount,fixed_cost,region\nNear,,29,west\nFar,,21,east\n",
}
DEPOT = '[invest.projects.depot]\nopen = "supplies"\ncost = "fixed_cost"\n'
RULE = DEPOT + '[[invest.rules]]\nof = "depot"\n'
ONE = "[invest]\nsingle_source = true\n"


def study(folder, text, **files):
    return write_study(folder, text, **MODEL | files)


def answer(folder, text, **files):
    return invested(study(folder, text, **files), folder / "out", "--jobs", 1)


def said(folder):
    return etnam("invest", folder, "--store", folder / "out", "--jobs", 1).stdout


@pytest.mark.parametrize("name", DESIGN_VALUES)
def test_a_known_design_has_its_value_after_a_stop(name, tmp_path):
    assert invested(DESIGNS / name, tmp_path, "--jobs", 1, "--time-limit", 1e-9, status=4)["status"] == "stopped"
    found = invested(DESIGNS / name, tmp_path, "--jobs", 1)
    assert (found["status"], found["value"]) == ("optimal", DESIGN_VALUES[name])


def test_no_factor_reopens_a_closed_row(tmp_path):
    found = answer(tmp_path, '[factors.size]\nchange = "supplies.amount"\nset = [20, 30]\n' + DEPOT)
    assert (found["chosen"], found["value"]) == ({"depot:default:Near": 1}, approx(79))
    assert pq.read_table(tmp_path / "out/results/runs.parquet")["cost"].to_pylist() == approx([50, 50])
    assert "Open Near." in said(tmp_path)


def test_a_rule_for_each_region_calls_for_a_depot_that_does_not_pay(tmp_path):
    found = answer(tmp_path, RULE + 'least = 1\nper = "region"')
    assert (list(found["chosen"]), found["value"]) == (["depot:default:Near", "depot:default:Far"], approx(80))
    assert "Opening Far is worth -1, after its own cost. It is chosen to keep to the rules." in said(tmp_path)


def test_an_extension_gives_nothing_to_a_closed_depot(tmp_path):
    extend = '[invest.projects.extend]\nchange = "supplies.amount"\nwhere = { node = "Near" }\nadd = 20\ncost = 1\n'
    found = answer(tmp_path, DEPOT + extend, supplies="node,amount,fixed_cost\nNear,5,29\nFar,,22\n")
    assert (found["chosen"], found["value"]) == ({"depot:default:Near": 1, "extend": 1}, approx(80))


def test_a_contract_at_a_lower_price_is_one_of_two_supplies_at_a_node(tmp_path):
    """The goods cost 20 x 5, or 20 x 1 with a contract for 7, and twice that when prices double. Tolls are 50."""
    prices = '[factors.prices]\nchange = "supplies.price"\nscale = [1, 2]\n'
    found = answer(tmp_path, prices + DEPOT, supplies="node,price,fixed_cost\nNear,5,\nNear,1,7\n")
    assert (found["value"], found["value_without"]) == (approx(50 + 7 + 30), approx(50 + 150))


def test_a_project_is_not_built_without_what_it_needs(tmp_path):
    near = DEPOT + 'where = { node = "Near" }\nneeds = "far"\n'
    found = answer(tmp_path, near + DEPOT.replace("depot", "far") + 'where = { node = "Far" }')
    assert (len(found["chosen"]), found["value"]) == (2, approx(80))


def test_the_answer_says_who_serves_whom(tmp_path):
    """Near could send A 10 and B 5, but B must then take all its 10 from Far. C is cheaper left short."""
    found = answer(
        tmp_path,
        ONE,
        links="from,to,toll\nNear,A,1\nNear,B,2\nFar,A,9\nFar,B,6\nFar,C,5\n",
        demands="destination,amount,shortfall_penalty\nA,10,\nB,10,\nC,1,3\n",
        supplies="node,amount\nNear,15\nFar,\n",
        nodes="node,through\nA,false\nB,false\n",
    )
    assert (found["value"], found["chosen"]) == (approx(73), {})
    assert found["sources"] == {"A": "Near", "B": "Far", "C": None}
    assert pq.read_table(tmp_path / "out/results/sources.parquet")["link"].to_pylist() == ["L1", "L4", None]
    assert "Near serves A." in said(tmp_path)
    assert etnam("report", tmp_path / "out", "--out", tmp_path / "page.html").exit_code == 0
    assert "single source</h3>" in (tmp_path / "page.html").read_text(encoding="utf-8")


def test_rules_that_contradict_each_other_are_told(tmp_path):
    path = study(tmp_path, RULE + 'least = 2\n[[invest.rules]]\nof = "depot"\nmost = 1')
    assert "no choice keeps to the budget, the rules" in invested(path, tmp_path / "out", status=3)["message"]


MISTAKES = [
    (DEPOT.replace("supplies", "supply"), "open takes one of"),
    (DEPOT + "add = 3", "add does not go with open"),
    (DEPOT + 'needs = "road"', "there is no project 'road'"),
    (DEPOT + DEPOT.replace("depot", "again"), "opens one of these rows too"),
    (DEPOT + '[[edits]]\nchange = "supplies.amount"\nset = 0', "opening one gives nothing"),
    (RULE + "least = 2\nmost = 1", "above its most of 1"),
    (RULE + 'least = 2\nper = "region"', "with region 'west' offer only 1"),
    (RULE + 'most = 1\nper = "regoin"', "has no column 'regoin'"),
    ('[invest]\nsingle_source = "yes"\n' + DEPOT, "must be true, or pick nodes"),
    ('[invest]\nsingle_source = { node = "Near" }\n' + DEPOT, "picks no node that is a demand's destination"),
    ('[factors.x.cases]\nnew = { append = "links", rows = [{ from = "A", to = "B" }] }\n' + ONE + DEPOT, "a new way"),
]


@pytest.mark.parametrize(("text", "words"), MISTAKES, ids=[words for _, words in MISTAKES])
def test_a_mistake_is_told(tmp_path, text, words):
    done = etnam("plan", study(tmp_path, text), "--store", tmp_path / "out")
    assert done.exit_code == 2 and words in done.stderr, done.output


def test_a_comparison_adds_the_cost_of_the_projects(tmp_path):
    answer(tmp_path, DEPOT)
    assert etnam("run", tmp_path, "--store", tmp_path / "free", "--jobs", 1).exit_code == 0
    (free,), (chosen,) = (
        pq.read_table(tmp_path / store / "results/runs.parquet")["run_id"].to_pylist() for store in ("free", "out")
    )
    told = etnam("compare", tmp_path / "free", free, tmp_path / "out", chosen).stdout
    assert "With the cost of the projects, money spent goes from 30 to 79." in told


def test_a_run_says_that_its_candidates_are_free(tmp_path):
    path = study(tmp_path, DEPOT, actuals="from,to,flow\nNear,A,10\nNear,B,10\n")
    done = etnam("run", path, "--store", tmp_path / "out", "--jobs", 1)
    assert done.exit_code == 0 and "every candidate is open" in " ".join(done.stderr.split())
    assert "not like for like. Every candidate is open" in " ".join(done.stdout.split())
    told = etnam("invest", path, "--store", tmp_path / "out", "--jobs", 1).output
    assert "The plan costs the same as today" in told and "candidate" not in told


@pytest.mark.parametrize(
    ("column", "amount", "status"), [("fixed_cost", 5, 2), ("fixed_cost", 0, 0), ("project_cost", 5, 0)]
)
def test_a_fixed_cost_is_not_the_price_of_adding_to_an_open_row(tmp_path, column, amount, status):
    text = f'[invest.projects.depot]\nchange = "supplies.amount"\neach = true\nadd = 20\ncost = "{column}"\n'
    done = etnam("plan", study(tmp_path, text, supplies=f"node,amount,{column}\nNear,{amount},29\nFar,0,21\n"))
    assert (done.exit_code, 'Write open = "supplies"' in " ".join(done.stderr.split())) == (status, bool(status))
