"""A study file's [invest] section: what it means, and what each mistake in it is told."""

import json

import pytest

from etnam_core import solve
from etnam_core.errors import InputError
from runner.study.plan import plan_study
from runner.study.projects import built, slopes
from runner.study.variants import Variants
from tests.support.studies import SOURCING, dial, etnam, write_study

LINKS = """id,from,to,toll,capacity,lot,upkeep,units,gappy,note,directed,hours
bridge,Ash,Birch,1,10,2,30,3,1,old,false,1
lane,Birch,Cove,1,,,,,,,,1
line,Ash,Cove,5,20,4,50,1.5,,new,,1
"""
BRIDGE = '{ id = "bridge" }'
BOTH = '{ id = ["bridge", "line"] }'


def project(name="widen", **fields):
    fields = {"change": '"links.capacity"', "where": BRIDGE, "add": 4, **fields}
    return f"[invest.projects.{name}]\n" + "".join(f"{k} = {v}\n" for k, v in fields.items() if v is not None)


def group(**fields):
    return project(**{"each": "true", "where": BOTH, **fields})


def rule(text):
    return f"{project()}[[invest.rules]]\n{text}\n"


def case(edit):
    return f"[factors.f.cases]\nusual = []\nodd = [{{ {edit} }}]\n"


def models(plan, units):
    variants = Variants(plan.model, built(plan.study, plan.investment, units))
    return [variants.model(run) for run in range(len(plan.study.run_ids))]


@pytest.mark.parametrize(
    ("change", "where", "limit"),
    [
        ("links.capacity", '{ id = "nt" }', ("link", "nt")),
        ("nodes.capacity", '{ node = "Town" }', ("node", "Town")),
        ("resources.inventory", "{}", ("resource", "truck")),
        ("supplies.amount", '{ node = "North" }', ("supply", "default:North")),
        ("shared_limits.capacity", "{}", ("shared", "border")),
    ],
)
def test_a_project_adds_to_any_kind_of_limit(tmp_path, change, where, limit):
    text = project(change=f'"{change}"', where=where, most=2)
    text += '[[edits]]\nchange = "links.capacity"\nset = 50\n[[edits]]\nchange = "nodes.capacity"\nset = 60\n'
    study = write_study(tmp_path, text, **SOURCING, resources="resource,inventory\ntruck,7\n")
    (tmp_path / "model" / "model.toml").write_text('labels = "inventory"')
    plan = plan_study(study)
    table, column = change.split(".")
    before, after = (getattr(models(plan, [units])[0], table)[column] for units in (0, 2))
    assert list(after[after != before] - before[after != before]) == [8]
    assert slopes(plan.model, plan.study, plan.investment) == [[{limit: 4}]]


def test_projects_come_after_the_edits_and_before_the_factors(tmp_path):
    text = f'[[edits]]\nchange = "links.capacity"\nwhere = {BRIDGE}\nscale = 0.8\n'
    plan = plan_study(write_study(tmp_path, text + dial("f", "links.capacity", [1, 0.5], BRIDGE, "scale") + project()))
    assert [model.links["capacity"][0] for model in models(plan, [1])] == [12, 6]
    assert [solve(model).objective_value for model in models(plan, [1])] == pytest.approx([39, 57])
    assert slopes(plan.model, plan.study, plan.investment) == [[{("link", "bridge"): 4}], [{("link", "bridge"): 2}]]


@pytest.mark.parametrize(
    "edit",
    [
        f'change = "links.capacity", where = {BRIDGE}, set = 3',
        f'change = "links.capacity", where = {BRIDGE}, set = inf',
        f'change = "links.capacity", where = {BRIDGE}, scale = 0',
        f'change = "links.capacity", where = {BRIDGE}, from = "lot", scale = 2',
        f'remove = "links", where = {BRIDGE}',
    ],
)
def test_a_run_that_sets_or_removes_a_row_gains_nothing_there(tmp_path, edit):
    plan = plan_study(write_study(tmp_path, case(edit) + project(where=BOTH), links=LINKS))
    line = {("link", "line"): 4}
    assert slopes(plan.model, plan.study, plan.investment) == [[{("link", "bridge"): 4, **line}], [line]]


def test_a_project_that_every_run_undoes_is_refused(tmp_path):
    with pytest.raises(InputError, match="buying 'widen' changes no run"):
        plan_study(write_study(tmp_path, dial("f", "links.capacity", [5, 10], BRIDGE) + project()))


def test_names_that_look_like_numbers_pick_their_own_rows(tmp_path):
    links = "id,from,to,capacity\n1,Ash,Cove,20\n01,Ash,Cove,20\n1.0,Ash,Cove,20\n"
    plan = plan_study(write_study(tmp_path, group(where="{}"), links=links))
    assert list(models(plan, [0, 1, 0])[0].links["capacity"]) == [20, 24, 20]


def test_plan_lists_groups_their_columns_and_rules(tmp_path):
    text = "[invest]\nbudget = 90\njudge = 'worst'\n" + group(name="buy", add='"lot"', outlay='"upkeep"', cost='"lot"')
    text += project(where=BOTH, most=2) + group(name="one", where=BRIDGE, most='"units"')
    text += '[[invest.rules]]\nof = ["buy", "buy:line", "widen", "widen"]\nmost = 2\n'
    path = write_study(tmp_path, text, links=LINKS)
    found = json.loads(etnam("plan", path, "--store", tmp_path / "out", "--json").stdout)
    assert [[one[key] for key in ("name", "rows", "add", "outlay", "cost", "most")] for one in found["projects"]] == [
        ["buy:bridge", ["bridge"], 2, 30, 2, 1],
        ["buy:line", ["line"], 4, 50, 4, 1],
        ["widen", ["bridge", "line"], 4, 0, 0, 2],
        ["one:bridge", ["bridge"], 4, 0, 0, 3],
    ]
    assert found["rules"] == [{"of": ["buy:bridge", "buy:line", "widen"], "most": 2}]
    shown = etnam("plan", path, "--store", tmp_path / "out")
    assert "4 projects for etnam invest, with a budget of 90, judged by the worst run" in shown.stdout
    assert "'gappy'" in shown.stderr and "'lot'" not in shown.stderr


@pytest.mark.parametrize("section", [project(), project(add=-1, colour=2), "[invest]\nprojects = 3\n"])
def test_running_a_study_ignores_the_section(tmp_path, section):
    factor = dial("f", "links.capacity", [5, 10], "{ capacity = 10 }")
    plain = plan_study(write_study(tmp_path, factor)).study
    assert plan_study(write_study(tmp_path, factor + section), invest=False).study == plain


def test_the_section_is_no_part_of_a_run_id(tmp_path):
    plain = plan_study(write_study(tmp_path)).study.run_ids
    assert plan_study(write_study(tmp_path, project())).study.run_ids == plain


WIDEN = "invest.projects.widen"
MISTAKES = [
    *[
        (project(**{key: value}), f"{WIDEN}.{key}", words)
        for key in ("add", "outlay", "cost", "most")
        for value, words in [("nan", "finite"), ("inf", "finite"), (-1, "0 or more"), ('"lot"', "each = true")]
    ],
    *[(f"[invest]\nbudget = {x}\n{project()}", "invest.budget", "leave it out") for x in ("nan", "inf", -1, '"9"')],
    *[(rule(f'of = ["widen"]\nmost = {x}'), "invest.rules 1", "most must") for x in ("nan", -1, 1.5, "true")],
    (project(most=1.5), f"{WIDEN}.most", "whole number"),
    (project(add="[1, 2]"), f"{WIDEN}.add", "finite number"),
    (project(add=10**30), f"{WIDEN}.add", "less than"),
    (project(add=None), WIDEN, "as in add = 120"),
    (project(change=None), WIDEN, "'change' is missing"),
    (project(change="[1]"), WIDEN, "cannot change"),
    (project(change='"links.toll"'), WIDEN, "append a second one"),
    (project(change='"links.capacty"'), WIDEN, "did you mean 'links.capacity'"),
    (project(scale=2), WIDEN, "takes add and not scale"),
    (project(outly=2), WIDEN, "did you mean 'outlay'"),
    (project(budget=2), WIDEN, "directly under [invest]"),
    (project(each='"yes"'), WIDEN, "true or false"),
    (project(where='"bridge"'), WIDEN, "where"),
    (project(where='{ id = "brige" }'), WIDEN, "did you mean 'bridge'"),
    (project(where='{ id = ["line", "brige"] }'), WIDEN, "did you mean 'bridge'"),
    (project(where='{ idd = "bridge" }'), WIDEN, "'id'"),
    (project(where="{}"), WIDEN, "unlimited for 'lane'"),
    (project(change='"supplies.amount"', where="{}"), WIDEN, "no supplies"),
    (group(add='"gappy"'), f"{WIDEN}.add", "blank for 'line'"),
    (group(add='"lots"'), f"{WIDEN}.add", "'lot'"),
    (group(outlay='"note"'), f"{WIDEN}.outlay", "note"),
    (group(most='"units"'), f"{WIDEN}.most", "'line' must be a whole number"),
    (group() + project(name='"widen:line"'), "widen:line", "another project is named"),
    *[(f'objective = "{x}"\n{project(cost=1)}', f"{WIDEN}.cost", "an outlay") for x in ("min-time", "max-flow")],
    ("invest = 3\n", "invest", "[invest]"),
    ("[invest]\nbudget = 3\n", "invest.projects", "one or more projects"),
    ("[[invest.projects]]\nadd = 3\n", "invest.projects", "its own name"),
    (f"[invest]\nbugdet = 3\n{project()}", "invest", "did you mean 'budget'"),
    (f'[invest]\njudge = "max"\n{project()}', "invest.judge", "worst"),
    (f"[invest]\njudge = [1]\n{project()}", "invest.judge", "worst"),
    (f'{project()}[invest.rules]\nof = ["widen"]\n', "invest.rules", "double brackets"),
    (rule('of = ["widn"]\nmost = 1'), "invest.rules 1", "did you mean 'widen'"),
    (rule("of = []\nmost = 1"), "invest.rules 1", "one or more"),
    (rule('of = ["widen"]'), "invest.rules 1", "'most' is missing"),
    (rule('of = ["widen"]\nleast = 2'), "invest.rules 1", "offer only 1"),
    (dial("f", "links.toll", [1, 2], "{ capacity = 10 }") + project(), "factors.f", "where tests links.capacity"),
    ('[factors.f]\neach = true\nremove = "links"\nwhere = { capacity = 10 }\n' + project(), "factors.f", "where tests"),
    (case('remove = "links", where = { Capacity = { max = 10 } }') + project(), "cases.odd, edit 1", "where tests"),
    (case(f'change = "links.toll", where = {BRIDGE}, from = "capacity", scale = 1') + project(), "odd", "from reads"),
    (case(f'change = "links.capacity", where = {BRIDGE}, scale = -1, add = 50') + project(), "odd", "below 0"),
    ('[factors]\nobjective = ["min-cost", "min-time"]\n' + project(), "factors.objective", "one objective"),
]


@pytest.mark.parametrize(("text", "place", "words"), MISTAKES, ids=[f"{one[1]} {one[2]}" for one in MISTAKES])
def test_a_mistake_is_told_with_its_place(tmp_path, text, place, words):
    result = etnam("plan", write_study(tmp_path, text, links=LINKS), "--store", tmp_path / "out")
    assert result.exit_code == 2
    assert [line for line in result.stderr.splitlines() if place in line and words in line], result.stderr
    assert not (tmp_path / "out").exists()
