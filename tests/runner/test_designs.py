"""Which levels go together."""

import pytest

from etnam_core import InputError
from runner.study.plan import plan_study
from tests.support.studies import bridge, levels_of, tons, write_study

TWO = bridge("[10, 5, 0]") + tons("[15, 20]")
WORKS = '[factors.works.cases]\nnone = []\nunused = []\nfree = [{ change = "links.toll", set = 0 }]\n'


@pytest.fixture
def plan(tmp_path):
    return lambda text: plan_study(write_study(tmp_path, text))


@pytest.fixture
def table(tmp_path, plan):
    def study(text, factors=None):
        (tmp_path / "list.csv").write_text(text, encoding="utf-8")
        return plan('design = "table"\nruns = "list.csv"\n' + (factors or bridge("[]") + WORKS)).study

    return study


def test_a_grid_has_every_combination_with_the_last_factor_fastest(plan):
    assert levels_of(plan(TWO).study) == [(10, 15), (10, 20), (5, 15), (5, 20), (0, 15), (0, 20)]


def test_zip_pairs_the_levels(plan):
    assert levels_of(plan('design = "zip"\n' + bridge("[10, 5]") + tons("[15, 20]")).study) == [(10, 15), (5, 20)]


def test_one_at_a_time_moves_one_factor_from_the_first_levels(plan):
    assert levels_of(plan('design = "one-at-a-time"\n' + TWO).study) == [(10, 15), (5, 15), (0, 15), (10, 20)]


def test_exclude_drops_the_runs_that_have_all_the_levels_of_an_entry(plan):
    text = "exclude = [{ bridge = [5, 0.0], tons = 20 }, { bridge = 10 }]\n" + TWO
    assert levels_of(plan(text).study) == [(5, 15), (0, 15)]


def test_exclude_finds_ranged_unlimited_and_named_levels(plan):
    text = "exclude = [{ tons = 0.3 }, { bridge = inf }, { works = ['unused', 'free'] }]\n"
    text += bridge("[1, inf]") + tons("{ from = 0.1, to = 0.4, steps = 4 }") + WORKS
    assert levels_of(plan(text).study) == [(1, 0.1, "none"), (1, 0.2, "none"), (1, 0.4, "none")]


def test_a_repeated_run_is_kept_once_with_a_warning(plan):
    planned = plan(bridge("[1, 2, 1.0]"))
    assert levels_of(planned.study) == [(1,), (2,)]
    assert "left out 1 run" in str(planned.warnings[0])


def test_a_table_gives_its_rows_in_order_whatever_the_order_of_its_columns(table):
    study = table("Works, bridge,\nfree,7\n\nnone, unlimited,\nnone,1e3\n")
    assert levels_of(study) == [(7, "free"), (None, "none"), (1000, "none")]


def test_a_table_leaves_no_unused_or_doubled_level(table):
    study = table("bridge,works\n7,free\n2.0,none\n2,free\n", bridge("[1, 2]") + WORKS)
    assert [[level.label for level in factor.levels] for factor in study.factors] == [[2, 7], ["none", "free"]]
    assert levels_of(study) == [(7, "free"), (2, "none"), (2, "free")]


@pytest.mark.parametrize(
    ("text", "levels"),
    [
        ("bridge;works\n1,5;none\n1.200;none\n", [1.5, 1200]),
        ("bridge;works\n1.5;none\n1.200;none\n", [1.5, 1.2]),
        ("bridge,works\n1.125,none\n", [1.125]),
        ("\ufeffsep=|\r\nbridge|works\r\n0,25|none\r\n", [0.25]),
    ],
)
def test_a_table_has_one_decimal_mark(table, text, levels):
    assert [run[0] for run in levels_of(table(text))] == levels


def test_in_a_single_column_a_comma_is_a_decimal_comma(table):
    assert levels_of(table("bridge\n1,5\n", bridge("[]"))) == [(1.5,)]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("bridge;works\n1.200;none\n", "row 2, column bridge: is 1.200 meant as 1.2 or 1200?"),
        ('bridge,works\n"1,200",none\n', "row 2, column bridge: is 1,200 meant as 1.2 or 1200?"),
        ("bridge;works\n1,5;none\n2,5;none\n0.5;none\n", "row 4, column bridge: '0.5' does not fit"),
        ("\nbridge,works\n1,none\n\n,none\n", "row 5, column bridge: is blank"),
        ("bridge,works\n1\n", "row 2, column works: is blank"),
        ("works,bridge\nnone,1,5\n", "row 2: the cell '5' is under no column"),
        ("works,,bridge\nnone,1,5\n", "row 2: the cell '1' is under no column"),
        ("bridge,works\n1,fre\n", "row 2, column works: 'fre' is not a level of works; did you mean 'free'?"),
        ("bridge,works\nten,none\n", "row 2, column bridge: the level 'ten' is not a number"),
        ("brige,works\n1,none\n", "row 1: 'brige' is not a factor; did you mean 'bridge'?"),
        ("bridge,works,works\n1,none,none\n", "row 1: needs one column 'works'"),
        ("bridge,works\n", "lists no run"),
        ("", "lists no run"),
    ],
)
def test_a_mistake_in_a_table_is_named_by_the_row_that_a_spreadsheet_shows(table, text, message):
    with pytest.raises(InputError, match=r"list\.csv") as error:
        table(text)
    assert message in str(error.value)
