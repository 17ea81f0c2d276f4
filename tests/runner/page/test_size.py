"""Large studies and networks stay within what can be mailed, and the page says what it left out."""

import numpy as np
import pytest
from scipy.spatial.distance import pdist

import etnam_core
from runner.report.page.geography import place
from runner.report.page.render import write_page
from tests.support.ledgers import dictated, each, numeric, optimal
from tests.support.pages import data_of, text_of, with_one_plan
from tests.support.studies import write_study


def chain(folder, links, name="n"):
    """Every link is loaded, which is the most that a map can have to hold."""
    rows = "".join(f"{name}{at},{name}{at + 1},1,1234.5\n" for at in range(links))
    demands = f"origin,destination,amount\n{name}0,{name}{links},123.45\n"
    write_study(folder, links="from,to,toll,capacity\n" + rows, demands=demands)
    return etnam_core.solve(etnam_core.read_model(folder / "model"))


def test_closing_each_of_5509_links_gives_a_small_page_that_maps_the_most_critical(tmp_path):
    factor = each("closed", [f"L{at + 1}" for at in range(5509)])
    ledger = dictated("grid", [factor], [[at] for at in range(5510)], lambda at: optimal(1 + at), ["links"])
    write_page(with_one_plan(ledger, chain(tmp_path, 5509)), path := tmp_path / "page.html")
    assert path.stat().st_size < 10_000_000
    mapped = {plan["run"] for plan in data_of(path)["map"]["plans"]}
    assert mapped >= {0, *range(5498, 5510)}
    assert f"the map holds {len(mapped)} of the 5,510 plans" in text_of(path, "network")
    assert "The first 12 of 5,509" in text_of(path, "critical")


def test_too_many_links_and_runs_are_cut_and_the_page_says_so(tmp_path, monkeypatch):
    monkeypatch.setattr("runner.report.page.render._TABLE_BYTES", 30_000)
    values = np.random.default_rng(0).random((14, 400))
    factors = [numeric(f"x{at}", row) for at, row in enumerate(values)]
    ledger = dictated(
        "lhs", factors, [[at] * 14 for at in range(400)], lambda at, *_: optimal(values[0, at]), ["links"]
    )
    write_page(with_one_plan(ledger, chain(tmp_path, 8000, "<" * 30)), path := tmp_path / "page.html")
    assert path.stat().st_size < 10_000_000
    data, text = data_of(path), text_of(path)
    assert f"Only the {len(data['map']['links']):,} busiest of 8,000 links" in text
    assert f"the table holds {len(data['table']['runs']):,} of the 400 runs" in text
    assert "leave out the 2 factors of least effect" in text
    assert {values[0].argmin(), values[0].argmax()} <= {plan["run"] for plan in data["map"]["plans"]}


@pytest.mark.parametrize("side", [6, 30])
def test_a_computed_layout_unfolds_a_lattice(side):
    at = np.arange(side * side).reshape(side, side)
    ends = np.vstack([np.column_stack([a.ravel(), b.ravel()]) for a, b in ((at[1:], at[:-1]), (at[:, 1:], at[:, :-1]))])
    points, is_real = place(np.full((side * side, 2), np.nan), ends, np.ones(len(ends)))
    assert not is_real
    assert np.corrcoef(pdist(points), pdist(np.column_stack(np.divmod(at.ravel(), side))))[0, 1] > 0.9


def test_twin_nodes_and_separate_parts_do_not_fall_on_one_spot():
    ends = np.array([[0, 1], [0, 2], [0, 3], [4, 5], [6, 7]])
    assert pdist(place(np.full((8, 2), np.nan), ends, np.zeros(5))[0]).min() > 0.05


def test_given_coordinates_keep_their_shape_and_a_node_without_goes_between_its_neighbours():
    given = np.array([[10, 5], [30, 5], [30, 15], [np.nan, np.nan]])
    points, is_real = place(given, np.array([[0, 1], [1, 2], [0, 3], [3, 2]]), np.ones(4))
    assert is_real and points[:3].tolist() == [[0, 0], [1, 0], [1, 0.5]]
    assert points[3] == pytest.approx([0.5, 0.25], abs=0.03)
