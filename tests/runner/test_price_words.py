"""What the summary, reports, page and comparison say of one more unit, where the shadow price alone would mislead."""

import json

import pyarrow as pa
import pytest

import etnam_core
from etnam_core.output.overview import overview
from etnam_core.output.reports import reports
from etnam_core.output.solved_run import SolvedRun
from tests.output.models import words
from tests.support.cases import DATA
from tests.support.pages import report, text_of
from tests.support.studies import column, dial, etnam, run_here, write_study

ANSWERS = DATA / "answers"
SAVE = "Per extra unit of each, links L1 and L2 together save 8"
DELIVER = "Per extra unit of each, links L1 and L2 together deliver 1 more ton"


def said(*arguments):
    return words(etnam(*arguments).stdout)


@pytest.mark.parametrize(
    ("case", "summary", "constraints", "page"),
    [
        (
            "limits-in-series",
            ["limit size one more saves one less costs", "link L1 A>M 100 0 8", "link L2 M>B 100 0 8", f"{SAVE}."],
            ["link L1 A>M 100 100 0 -8", "link L2 M>B 100 100 0 -8", f"{SAVE}."],
            f"The limits that hold the plan back most are links L1 and L2. {SAVE} money units.",
        ),
        (
            "bottlenecks-in-series",
            ["link L1 A>M 100 0", "link L2 M>B 100 0", f"{DELIVER}."],
            ["link L1 A>M 100 100 0", "link L2 M>B 100 100 0", f"{DELIVER}."],
            f"{DELIVER}.",
        ),
        (
            "exactly-full",
            ["link L1 A-B 100 0 9"],
            ["link L1 A-B 100 100 0 -9"],
            "is exactly full. More of it alone would not help, but less would do harm.",
        ),
    ],
)
def test_the_words_give_the_exact_figures(case, summary, constraints, page, tmp_path):
    assert set(summary) <= set(said("solve", ANSWERS / case, "--html", tmp_path / "page.html"))
    assert set(constraints) <= set(said("solve", ANSWERS / case, "--report", "constraints"))
    assert page in text_of(tmp_path / "page.html", "findings")


def test_one_more_ton_has_its_own_price_and_not_the_range_of_another():
    (line,) = (line.split() for line in said("solve", ANSWERS / "exactly-full") if line.startswith("demand"))
    assert line[2:4] == ["100", "10"] and line[4:] in ([], ["100", "no", "end"])


def test_an_amount_that_cannot_grow_is_called_infeasible(tmp_path):
    write_study(tmp_path, links="id,from,to,toll,capacity\nL1,Ash,Cove,1,15\n")
    lines = said("solve", tmp_path / "model", "--html", tmp_path / "page.html")
    assert any(line.startswith("link L1 Ash-Cove 15 0 infeasible") for line in lines)
    assert any(line.startswith("demand") and line.endswith("15 infeasible") for line in lines)
    assert "infeasible" in text_of(tmp_path / "page.html", "critical")


@pytest.mark.parametrize("case", ["limits-in-series", "bottlenecks-in-series"])
def test_no_sentence_rests_on_a_figure_that_was_not_worked_out(case):
    solution = etnam_core.solve(etnam_core.read_model(ANSWERS / case))
    tables = dict(solution.tables)
    unknown = ("price_above", "price_below", "price_together", "relief_alone", "relief_together", "together_with")
    for name in ("constraints", "bottlenecks"):
        rows = [row | dict.fromkeys(unknown) | {"worked_out": 0} for row in tables[name].to_pylist()]
        tables[name] = pa.Table.from_pylist(rows, tables[name].schema)
    subject = SolvedRun(solution.model, solution._outcome, tables)
    summary, detail = (" ".join(words(lines)) for lines in (overview(subject), reports(subject, ["constraints"])))
    assert "--exact-prices" in summary and "link L" not in summary and "would not" not in summary
    assert "link L1 A>M 100 100 ?" in detail and "--exact-prices" in detail


def test_a_study_and_a_comparison_name_the_limits_that_only_help_together(tmp_path):
    store = tmp_path / "store"
    run_here(write_study(tmp_path, dial("tons", "demands.amount", "[50, 150]"), ANSWERS / "limits-in-series"), store)
    runs = column(store, "run_id")
    assert {"link L1 100 100 50 100 0 -8", f"{SAVE}."} <= set(said("compare", store, *runs))
    limits = json.loads(etnam("compare", store, *runs, "--json").stdout)["limits"]
    figures = {(row["price_above_after"], row["price_below_after"], row["price_together_after"]) for row in limits}
    assert figures == {(0, -8, -8)}
    assert f"{SAVE} money units in 1 run." in text_of(report(tmp_path), "findings")
