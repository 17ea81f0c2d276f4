"""A run's id changes when its result could, and only then."""

import pytest

from runner.study.plan import plan_study
from tests.support.studies import DEMANDS, LINKS, bridge, dial, tons, write_study

BASE = bridge("[5, 10]") + tons("[15, 20]")
FREE = '[[edits]]\nchange = "links.toll"\nwhere = { mode = "rail" }\nset = 0\n'


@pytest.fixture
def ids(tmp_path_factory):
    """Every study is in a folder of its own."""
    return lambda text, **files: plan_study(write_study(tmp_path_factory.mktemp("study"), text, **files)).study.run_ids


def test_ids_stay_the_same_between_versions_so_that_stores_stay_useful(ids):
    assert ids(FREE + bridge("[5]")) == ["2435444a165ada3a"]


@pytest.mark.parametrize(
    "text",
    [
        BASE,
        'name = "other"\n# a remark\n' + BASE,
        BASE + '[run]\ntime_limit = 5\ntables = ["links"]',
        bridge("[10.0, 5e0]") + tons("{ from = 20, to = 15, steps = 2 }"),
        tons("[15, 20]") + bridge("[5, 10]"),
        BASE.replace('"bridge" }', '["bridge"] }'),
        '[factors]\nobjective = ["min-cost"]\n' + BASE,
    ],
)
def test_paths_position_spelling_and_settings_do_not_count(ids, text):
    assert len(set(ids(BASE))) == 4
    assert set(ids(text)) == set(ids(BASE))


def test_the_way_a_model_is_saved_does_not_count(ids):
    assert ids(BASE, links=LINKS.replace(",", ";").replace(";10;", ";10,0;")) == ids(BASE)


def test_a_wider_study_or_another_design_keeps_the_ids(ids, tmp_path):
    assert set(ids(BASE)) < set(ids(bridge("[0, 5, 7, 10]") + tons("[15, 20]")))
    assert set(ids('design = "zip"\n' + BASE)) < set(ids(BASE))
    (tmp_path / "list.csv").write_text("bridge,tons\n10,15\n")
    assert ids(f"design = 'table'\nruns = '{tmp_path / 'list.csv'}'\n" + BASE) == [ids(BASE)[2]]
    each = '[factors.closed]\neach = true\nchange = "links.capacity"\nset = 0\n'
    assert set(ids(each + "where = { mode = 'rail' }")) < set(ids(each))


@pytest.mark.parametrize(
    ("text", "files"),
    [
        (BASE, {"links": LINKS.replace("rail,5,", "rail,5.000000001,")}),
        (BASE, {"demands": DEMANDS.replace("Ash", "Birch")}),
        (BASE + FREE, {}),
        ('objective = "min-time"\n' + BASE, {}),
        (BASE.replace('id = "bridge"', 'id = "line"'), {}),
        (BASE.replace("set = [5", "add = [5"), {}),
    ],
)
def test_whatever_can_change_the_result_counts(ids, text, files):
    assert not set(ids(text, **files)) & set(ids(BASE))


def test_a_case_is_known_by_its_edits_and_not_only_by_its_name(ids):
    text = '[factors.works.cases]\nnone = []\nslow = [{{ change = "links.hours", set = {} }}]'
    before, after = ids(text.format(3)), ids(text.format(4))
    assert before[0] == after[0] and before[1] != after[1]


def test_the_order_of_factors_on_one_table_counts(ids):
    double = dial("double", "links.capacity", "[2]", operation="scale")
    assert ids(double + bridge("[5]")) != ids(bridge("[5]") + double)
