"""Factors become the levels and the models that the study file says."""

from math import inf

import pytest

from runner.study.plan import plan_study
from runner.study.study import Study
from runner.study.variants import Variants
from tests.support.studies import LINKS, bridge, dial, levels_of, write_study

EACH = '[factors.closed]\neach = true\nchange = "links.capacity"\nset = 0\n'


@pytest.fixture
def expand(tmp_path):
    """Each run's level and one column of its model, from the study as a store gives it back."""

    def expanded(text, target="links.capacity", **files):
        plan = plan_study(write_study(tmp_path, text, **files))
        study = Study.from_json(plan.study.json)
        table, name = target.split(".")
        models = map(Variants(plan.model, study).model, range(len(study.run_ids)))
        return {
            levels[0] if len(levels) == 1 else levels: getattr(model, table)[name].tolist()
            for levels, model in zip(levels_of(study), models, strict=True)
        }

    return expanded


def test_no_factor_is_one_run(expand):
    assert expand("") == {(): [10, inf, 20]}


def test_a_list_has_a_level_for_each_value_and_none_for_unlimited(expand):
    assert expand(bridge('[0, 2.5, "unlimited"]')) == {0: [0, inf, 20], 2.5: [2.5, inf, 20], None: [inf, inf, 20]}
    assert list(expand(bridge("[inf]"))) == [None]


def test_a_range_has_both_ends_and_the_decimals_one_would_type(expand):
    levels = expand(bridge("{ from = 0.8, to = 1.25, steps = 10 }"))
    assert list(levels) == [0.8, 0.85, 0.9, 0.95, 1, 1.05, 1.1, 1.15, 1.2, 1.25]
    assert list(expand(bridge("{ from = 3, to = 1, steps = 3 }"))) == [3, 2, 1]


def test_the_operation_that_is_not_listed_is_the_same_in_every_level(expand):
    text = dial("size", "links.capacity", "[1, 2]", operation="scale") + "add = 3"
    assert expand(text) == {1: [13, inf, 23], 2: [23, inf, 43]}


def test_text_and_flags_can_be_levels(expand):
    assert expand(dial("one_way", "links.directed", "[false, true]", "{ mode = 'rail' }"), "links.directed") == {
        "false": [False, False, False],
        "true": [False, False, True],
    }
    assert list(expand(dial("by", "links.mode", "['rail', '007']"), "links.mode").values()) == [
        ["rail"] * 3,
        ["007"] * 3,
    ]


def test_cases_can_change_add_and_drop_rows(expand):
    assert expand("""[factors.works.cases]
        none = []
        twin = [{ append = "links", rows = [{ from = "Ash", to = "Birch", capacity = 7 }] }]
        swap = [{ remove = "links", where = { mode = "road" } }, { change = "links.capacity", add = 1 }]
    """) == {"none": [10, inf, 20], "twin": [10, inf, 20, 7], "swap": [21]}


def test_edits_come_first_and_then_the_factors_in_file_order(expand):
    double = dial("double", "links.capacity", "[2]", operation="scale")
    edit = '[[edits]]\nchange = "links.capacity"\nadd = 1\n'
    assert expand(double + bridge("[5]") + edit) == {(2, 5): [5, inf, 42]}
    assert expand(bridge("[5]") + double + edit) == {(5, 2): [10, inf, 42]}


def test_an_edit_may_pick_rows_by_a_label_that_looks_like_a_date(expand):
    links = "from,to,capacity,opens\nAsh,Cove,1,2031-05-01\nAsh,Cove,2,2032-05-01\n"
    assert expand(dial("size", "links.capacity", "[9]", "{ opens = 2031-05-01 }"), links=links) == {9: [9, 2]}


def test_each_changes_one_row_at_a_time_after_none(expand):
    assert list(expand(EACH).items()) == [
        ("none", [10, inf, 20]),
        ("bridge", [0, inf, 20]),
        ("lane", [10, 0, 20]),
        ("line", [10, inf, 0]),
    ]
    assert list(expand(EACH + "where = { mode = 'road' }")) == ["none", "bridge", "lane"]


def test_each_tells_parallel_links_and_names_like_numbers_apart(expand):
    links = "id,from,to,capacity\n7,Ash,Cove,1\n007,Ash,Cove,2\n7.0,Ash,Cove,3\nnone,Ash,Cove,4\n"
    assert expand(EACH, links=links) == {
        "none": [1, 2, 3, 4],
        "7": [0, 2, 3, 4],
        "007": [1, 0, 3, 4],
        "7.0": [1, 2, 0, 4],
        "links:none": [1, 2, 3, 0],
    }


def test_each_can_remove_rows(expand):
    text = '[factors.gone]\neach = true\nremove = "links"\nwhere = { from = "Ash" }'
    assert expand(text) == {"none": [10, inf, 20], "bridge": [inf, 20], "line": [10, inf]}


def test_each_sees_the_rows_that_edits_added(expand):
    text = EACH + '[[edits]]\nappend = "links"\nrows = [{ id = "new", from = "Ash", to = "Cove", capacity = 3 }]'
    assert expand(text)["new"] == [10, inf, 20, 0]


def test_each_keeps_its_row_when_an_earlier_factor_moves_it_out_of_the_where(expand):
    assert expand(bridge("[99]") + EACH + "where = { capacity = { max = 10 } }") == {
        (99, "none"): [99, inf, 20],
        (99, "bridge"): [0, inf, 20],
    }


def test_each_names_a_demand_by_its_pair_and_a_node_by_its_name(expand):
    text = '[factors.more]\neach = true\nchange = "demands.amount"\nscale = 2'
    demands = "commodity,origin,destination,amount\nore,Ash,Cove,1\nore,Cove,Ash,3\n"
    assert expand(text, "demands.amount", demands=demands) == {
        "none": [1, 3],
        "ore:Ash>Cove": [2, 3],
        "ore:Cove>Ash": [1, 6],
    }
    nodes = expand(EACH.replace("links", "nodes"), "nodes.capacity", links=LINKS)
    assert list(nodes) == ["none", "Ash", "Birch", "Cove"]
    assert nodes["Birch"] == [inf, 0, inf]
