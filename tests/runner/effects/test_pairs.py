"""`combinations = 2`, from the study file to the ranking and the page."""

import pytest
from pytest import approx

from etnam_core.errors import InputError
from runner.study import designs, plan_study
from tests.support.pages import report, text_of
from tests.support.studies import dial, etnam, rows, run_here, write_study

pytestmark = pytest.mark.usefixtures("no_solving_processes")

CLOSED = '[factors.closed]\neach = true\nchange = "links.capacity"\nset = 0\n'
PAIRS = CLOSED + "combinations = 2\n"
# 10 tons have three roads, and 4 tons have two.
ROADS = {
    "links": "id,from,to,toll\nnorth,a,b,1\nsouth,a,b,2\nferry,a,b,50\neast,c,d,1\nwest,c,d,1\n",
    "demands": "origin,destination,amount\na,b,10\nc,d,4\n",
}


def planned(folder, text, **files):
    return plan_study(write_study(folder, text, **files)).study


def ranked(folder, text, **files):
    run_here(write_study(folder, text, **files), folder / "store")
    found = [row for row in rows(folder / "store", "effects") if row["level"]]
    return [row for row in found if not row["first_level"]], [row for row in found if row["first_level"]]


def test_pairs_follow_the_single_rows_whose_runs_keep_their_ids(tmp_path):
    plain, one, two = (planned(tmp_path, text, **ROADS) for text in (CLOSED, CLOSED + "combinations = 1", PAIRS))
    assert one.id == plain.id
    assert two.run_ids[:6] == plain.run_ids
    assert len(two.run_ids) == 16
    assert [str(level) for level in two.factors[0].levels[5:8]] == ["west", "north+south", "north+ferry"]


def test_names_with_a_plus_stay_apart(tmp_path):
    links = "id,from,to,toll\nA,a,b,1\nB,a,b,2\nA+B,a,b,9\n"
    singles, found = ranked(tmp_path, PAIRS, links=links, demands="origin,destination,amount\na,b,1\n")
    assert [row["level"] for row in singles] == ["A", "B", "A+B"]
    assert [(row["level"], row["first_level"], row["second_level"], row["excess"]) for row in found] == [
        ("(A)+(B)", "A", "B", approx(7)),
        ("A+(A+B)", "A", "A+B", 0),
        ("B+(A+B)", "B", "A+B", 0),
    ]


def test_rows_with_compound_keys_pair_without_crossing(tmp_path):
    text = '[factors.lot]\neach = true\ncombinations = 2\nchange = "demands.amount"\nscale = 2\n'
    demands = "origin,destination,amount\na,b,1\nb,c,10\na,c,100\nb,a,1000\n"
    _, found = ranked(tmp_path, text, links="id,from,to,toll\nx,a,b,1\ny,b,c,1\nz,a,c,1\n", demands=demands)
    assert sorted(row["effect"] for row in found) == approx([11, 101, 110, 1001, 1010, 1100])
    assert {row["excess"] for row in found} == {0}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        *((f"{CLOSED}combinations = {given}", "must be 1, for each row") for given in (0, 3, 2.0, "true", '"2"', [2])),
        (PAIRS.replace("each = true\n", ""), "is read only with each = true"),
    ],
)
def test_other_values_are_refused(tmp_path, text, message):
    with pytest.raises(InputError, match=f"factors.closed.combinations: {message}"):
        planned(tmp_path, text, **ROADS)


def test_runs_are_counted_with_the_other_factors_before_any_pair_is_made(tmp_path, monkeypatch):
    monkeypatch.delattr(designs, "_pair_levels")
    links = "id,from,to\n" + "".join(f"r{at},a,b\n" for at in range(1000))
    with pytest.raises(InputError, match=r"1,001,002 runs.*pairs of closed"):
        planned(
            tmp_path,
            PAIRS + dial("toll", "links.toll", [1, 2]),
            links=links,
            demands="origin,destination,amount\na,b,1\n",
        )


def test_pairs_have_a_ranking_of_their_own(tmp_path):
    done = etnam("run", write_study(tmp_path, PAIRS, **ROADS), "--store", tmp_path / "store", "--jobs", "1")
    lines = [" ".join(line.split()) for line in done.output.splitlines()]
    assert "north 10 worse" in lines
    assert "Pairs that do more harm than the sum of their parts (2 of 10 pairs compared)" in lines
    assert "north+south 490 480 0 worse together" in lines
    assert any(line.startswith("east+west") and line.endswith("4 infeasible only together") for line in lines)
    page = report(tmp_path)
    findings = text_of(page, "findings")
    assert "The most critical link is north (" in findings
    assert "losing both makes a run infeasible where losing either one does not: east+west." in findings
    assert "raises cost by 490 money units. The changes from each alone add up to +10." in findings
    assert "+480 +490 +10" in text_of(page, "pairs")
    assert "north+" not in text_of(page, "critical")


def test_beside_another_factor_the_excess_is_an_average_of_like_with_like(tmp_path):
    text = dial("fare", "links.toll", [50, 70], '{ id = "ferry" }') + PAIRS
    singles, found = ranked(tmp_path, text, **ROADS)
    assert [row["rank"] for row in singles] == [1, 2, 3, 4, 5]
    assert [(row["rank"], row["level"], row["excess"], row["shortfall_excess"]) for row in found[:2]] == [
        (1, "east+west", None, approx(4)),
        (2, "north+south", approx(580), 0),
    ]


def test_a_pair_whose_single_row_is_excluded_is_not_ranked(tmp_path):
    ranked(tmp_path, 'exclude = [{ closed = "north" }]\n' + PAIRS, **ROADS)
    found = {row["level"]: row for row in rows(tmp_path / "store", "effects")}
    assert [found["north+south"][name] for name in ("rank", "excess", "effect")] == [None, None, approx(490)]
    assert "north+south" not in text_of(report(tmp_path), "pairs")


def test_a_pair_may_fall_short_at_a_penalty_only_together(tmp_path):
    demands = "origin,destination,amount,shortfall_penalty\na,b,10,\nc,d,4,1000\n"
    _, found = ranked(tmp_path, PAIRS, links=ROADS["links"], demands=demands)
    assert (found[0]["level"], found[0]["excess"], found[0]["shortfall_excess"]) == ("east+west", approx(3996), 4)
    findings = text_of(report(tmp_path), "findings")
    assert "losing both leaves cargo behind where losing either one does not: east+west." in findings


def test_a_pair_may_fall_further_short_than_its_rows_do_alone(tmp_path):
    links = "id,from,to,capacity\nmid,a,b,5\nwide,a,b,8\nslim,a,b,1\n"
    _, found = ranked(tmp_path, PAIRS, links=links, demands="origin,destination,amount\na,b,7\n")
    excess = [(row["level"], row["shortfall_excess"]) for row in found]
    assert excess == [("mid+wide", approx(5)), ("wide+slim", approx(1)), ("mid+slim", 0)]
    assert "The worst pair is mid+wide." in text_of(report(tmp_path), "findings")


def test_under_max_flow_a_fall_is_the_harm(tmp_path):
    links = "id,from,to,capacity\nnorth,a,b,10\nsouth,a,b,10\nneck,b,c,10\n"
    text = 'objective = "max-flow"\n' + PAIRS
    _, found = ranked(tmp_path, text, links=links, demands="origin,destination,amount\na,c,0\n")
    assert [(row["level"], row["excess"]) for row in found] == [
        ("north+south", approx(-10)),
        ("north+neck", 0),
        ("south+neck", 0),
    ]
    assert "Losing both lowers flow by 10 tons." in text_of(report(tmp_path), "findings")


@pytest.mark.parametrize("where", ['"north"', '["north", "east"]'])
def test_a_link_that_another_factor_has_closed_is_judged_where_it_was_open(tmp_path, where):
    edit = f'change = "links.capacity", where = {{ id = {where} }}, set = 0'
    cut = f"[factors.storm.cases]\nno = []\nyes = [{{ {edit} }}]\n"
    singles, _ = ranked(tmp_path, cut + CLOSED, **ROADS)
    found = {row["level"]: (row["effect"], row["compared"]) for row in singles}
    assert (found["north"], found["south"]) == ((approx(10), 1), (approx(480 / 2), 2))
