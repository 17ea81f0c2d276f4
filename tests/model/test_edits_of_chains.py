import pytest

import etnam
from etnam_core import InputError, solve
from etnam_core.checks.review import pathless_demands, review
from etnam_core.convert.target import write_model
from etnam_core.model import model_changes, parse_edit
from tests.convert.solvers import highs
from tests.support.bakery import LINKS, bakery

FLOUR = [{"commodity": "flour", "node": "Mill", "price": 2}]
NEEDED = [{"commodity": "bread", "destination": "Shop", "amount": 10, "shortfall_penalty": 15}]


def cost(model):
    return solve(model).objective_value


def test_the_budget_is_edited_like_a_limit():
    model = bakery(demands=NEEDED).edit({"change": "budget", "set": 60}, {"change": "budget", "scale": 0.5})
    assert cost(model) == pytest.approx(30 + 7 * 15)
    assert model_changes(model, model.edit(change="budget", add=10)) == ["the model's budget changed from 30.0 to 40.0"]
    assert cost(model.edit(change="budget", set="unlimited")) == pytest.approx(120)
    edit = parse_edit({"change": "budget", "scale": 2})
    assert parse_edit(edit.canonical()) == edit


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        ({"change": "budget", "add": -200}, "cannot be negative"),
        ({"change": "budget", "set": 1, "during": 2}, "takes no during"),
        ({"change": "budget", "set": 1, "where": {"id": "in"}}, "takes no where"),
        ({"change": "settings.budget", "set": 1}, 'write change = "budget"'),
    ],
)
def test_mistakes_about_the_budget(edit, message):
    with pytest.raises(InputError, match=message):
        bakery(budget=150, periods=2).edit(edit)


def test_a_study_sweeps_the_budget(tmp_path):
    write_model(bakery(demands=NEEDED), tmp_path / "model")
    study = tmp_path / "study.toml"
    study.write_text('model = "model"\n[factors.money]\nchange = "budget"\nset = [0, 30, "unlimited"]\n')
    runs = etnam.run_study(study, store=tmp_path / "store").tables["runs"]
    assert sorted(runs["objective_value"].to_pylist()) == pytest.approx([120, 135, 150])


def test_new_columns_change_in_a_span():
    model = bakery(periods=2)
    assert cost(model.edit(change="plants.cost", add=1, during=2)) == pytest.approx(286)
    assert cost(model.edit(change="links.rate", set=1, during=1)) == pytest.approx(310)
    assert cost(model.edit(change="supplies.minimum", where={"node": "Shop"}, set=5, during=2)) == pytest.approx(290)


@pytest.mark.parametrize("table", ["plants", "links"])
def test_a_closed_row_has_no_minimum(table):
    model = bakery(periods=2).edit(change=f"{table}.minimum", set=2)
    assert cost(model.edit(remove=table, during=2)) == pytest.approx(340)


@pytest.mark.parametrize(
    "edits",
    [
        [{"remove": "recipes"}, {"remove": "supplies", "where": {"commodity": "flour"}}],
        [{"remove": table, "where": {"commodity": "flour"}} for table in ("commodities", "supplies")],
        [
            {"append": "links", "rows": [{"from": "Mill", "to": "Shop"}]},
            {"remove": "links", "where": {"id": ["in", "out"]}},
            {"remove": "nodes", "where": {"node": "Bakery"}},
        ],
    ],
)
def test_plants_go_with_what_they_need(edits):
    model = bakery().edit(edits)
    assert len(model.plants) == 0 and cost(model) == pytest.approx(200)


def test_losing_the_only_plant_is_infeasible_and_no_mistake():
    assert solve(bakery(supplies=FLOUR).edit(remove="plants")).status == "infeasible"


def test_tolls_that_are_all_rates_are_not_scaled_in_silence():
    with pytest.raises(InputError, match=r"links\.rate"):
        bakery(links=[link | {"toll": 0, "rate": 1, "distance": 5} for link in LINKS]).edit(
            change="links.toll", scale=2
        )


@pytest.mark.parametrize("time", [{}, {"periods": 2}])
def test_the_review_reaches_through_recipes(time):
    model = bakery(supplies=FLOUR, **time)
    assert review(model) == [] and not len(pathless_demands(model))
    assert review(model.edit(change="budget", set=0)) == []
    assert [one.place for one in review(model.edit(change="plants.capacity", set=0))] == ["demand bread:>Shop"]
    turned = bakery(supplies=FLOUR, links=[LINKS[0] | {"from": "Bakery", "to": "Mill"}, LINKS[1]], **time)
    assert [one.place for one in review(turned)] == ["supply flour:Mill", "plant bake:Bakery"]


@pytest.mark.parametrize("name", ["model.lp", "model.mps"])
def test_the_node_arc_program_has_the_rules(name, tmp_path):
    for model, value in [
        (bakery(), 140),
        (
            bakery().edit({"change": "links.rate", "set": 1}, {"change": "nodes.handling_cost", "set": 0.5}),
            6 * 18 + 4 * 20.5,
        ),
        (bakery().edit(change="supplies.minimum", where={"node": "Shop"}, set=5), 150),
        (bakery(demands=NEEDED, budget=30), 135),
        (bakery(demands=NEEDED, fair_shares=True), 135),
        (bakery(demands=[NEEDED[0] | {"price": 2, "minimum": 7}], objective="max-profit"), 14 - 80 - 45),
    ]:
        write_model(model, tmp_path / name, replace=True)
        assert highs(tmp_path / name) == ("optimal", pytest.approx(value))
