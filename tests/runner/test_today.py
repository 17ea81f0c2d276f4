"""The table `actuals`, and the plan beside it."""

import pyarrow.parquet as pq
import pytest
from pytest import approx

from etnam_core import InputError, Model, read_model, solve
from etnam_core.model import digest, from_bytes, to_bytes
from etnam_core.output.today import beside_today
from etnam_core.solution import solved_run
from tests.support.building import build_model
from tests.support.chains import chain_model
from tests.support.pages import report, text_of
from tests.support.solving import to_model
from tests.support.studies import bridge, etnam, write_rains, write_study

pytestmark = pytest.mark.usefixtures("no_solving_processes")

BY_RAIL = "link,flow\nline,15\n"  # which costs 75, where the best plan costs 45


def model_with(folder, actuals, **files):
    return read_model(write_study(folder, actuals=actuals, **files).parent / "model")


def compared(model):
    return beside_today(solved_run(solve(model)))


def test_the_summary_gives_the_saving_and_the_flows_that_change(tmp_path):
    write_study(tmp_path, actuals=BY_RAIL)
    said = " ".join(etnam("solve", tmp_path / "model").stdout.split())
    assert "The plan saves 30 (40%) against today's 75." in said
    assert "line Ash Cove default 15 5 -10" in said and "keep to every limit and balance" in said


@pytest.mark.parametrize("name", ["copy", "copy.xlsx"])
def test_actuals_are_kept_in_every_form_and_change_no_digest(tmp_path, name):
    model = model_with(tmp_path, "from,to,flow\nCove,Ash,15\n")
    model.save(tmp_path / name)
    for copy in (read_model(tmp_path / name), from_bytes(to_bytes(model)), Model.from_tables(**model.to_tables())):
        assert [copy.actuals[column].tolist() for column in ("link", "from", "flow")] == [["line"], ["Cove"], [15]]
    assert digest(model) == digest(read_model(write_study(tmp_path / "bare").parent / "model"))


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ("link,flow\nlime,1", "row 2, column link: 'lime' is not among the links; did you mean 'line'"),
        ("link,flow\nline,-1", "cannot be negative"),
        ("link,flow\nline,1\nline,2", "is repeated"),
        ("link,tons\nline,1", "the required column 'flow' is missing"),
        ("link,flow,period\nline,1,Jan", "needs the setting periods"),
        ("link,from,flow\nline,Birch,1", "joins 'Ash' and 'Cove'"),
        ("from,flow\nAsh,1", "needs a link"),
        ("link,flow,method\nline,1,fast", "'fast' is not one of its methods"),
    ],
)
def test_a_mistake_is_named(tmp_path, table, message):
    with pytest.raises(InputError, match=message):
        model_with(tmp_path, table)


@pytest.mark.parametrize(
    ("table", "broken", "caveat"),
    [
        ("bridge,15\nlane,15", [("link", "bridge", 10, 15)], ""),
        ("line,12", [("demand", "default:Ash>Cove", 15, 12)], "deliver 12 tons, and the plan 15"),
        ("bridge,10\nlane,10\nline,6", [("balance", "default:Cove", 0, -1)], "do not balance"),
        ("line,18", [("balance", "default:Cove", 0, -3)], "do not balance"),
    ],
)
def test_what_today_breaks_is_told_and_an_unlike_today_is_no_saving(tmp_path, table, broken, caveat):
    today = compared(model_with(tmp_path, f"link,flow\n{table}"))
    assert [(one.kind, one.name, one.limit, approx(one.used)) for one in today.breaches] == broken
    assert caveat in today.headline() and ("not like for like" in today.headline()) == bool(caveat)
    assert "saves" not in today.headline()


def test_a_two_way_link_takes_the_direction_that_balances(tmp_path):
    demands = "origin,destination,amount\nCove,Ash,15\n"
    today = compared(model_with(tmp_path, BY_RAIL, demands=demands))
    assert today.total == (75, 45) and not today.breaches and "On line, a flow is taken to go" in today.assumptions[0]
    assert compared(model_with(tmp_path, "link,from,flow\nline,Ash,15", demands=demands)).caveats


def test_opposite_demands_do_not_cancel(tmp_path):
    demands = "origin,destination,amount\nCove,Ash,5\nAsh,Cove,5\n"
    today = compared(model_with(tmp_path, "link,from,flow\nline,Ash,5", demands=demands))
    assert [one.name for one in today.breaches] == ["default:Cove>Ash"]


def test_an_unnamed_method_is_the_cheapest_within_the_limits(tmp_path):
    files = {
        "links": "id,from,to,distance\nroad,Ash,Cove,1\n",
        "productivities": "commodity,mode,method,resource,productivity\n"
        "default,default,own,truck,1\ndefault,default,hired,van,1\n",
        "resources": "resource,inventory,price\ntruck,10,1\nvan,,3\n",
    }
    today = compared(model_with(tmp_path, "link,flow\nroad,15", **files))
    assert today.total == approx((25, 25)) and "names no method" in today.assumptions[0]
    today = compared(model_with(tmp_path, "link,flow,method\nroad,15,hired", **files))
    assert today.total == approx((45, 25)) and not today.assumptions


def test_stock_is_worked_out_from_the_periods_of_the_flows(tmp_path):
    write_rains(tmp_path)
    (tmp_path / "model/actuals.csv").write_text("link,period,flow\nroad,Jan|Mar,80\n")
    today = compared(read_model(tmp_path / "model"))
    assert today.costs == {"supplies": (1600, 1600), "tolls": (320, 320), "holding": (80, 0)}


def test_a_removed_link_is_not_priced_in_silence(tmp_path):
    model = model_with(tmp_path, "link,flow\nbridge,10\nlane,10\nline,5").edit(remove="links", where={"id": "lane"})
    assert "leaves out the flows of link lane" in compared(model).headline()


def beside_itself(plain):
    solved = solved_run(solve(to_model(plain)))
    routes, flows = {row["route"]: row for row in solved.rows("routes")}, {}
    for step in solved.rows("route_links"):
        route = routes[step["route"]]
        key = step["link"], route["commodity"], step["from_node"], step["period"], step["method"]
        flows[key] = flows.get(key, 0) + route["flow"]
    actuals = dict(zip(("link", "commodity", "from", "period", "method"), zip(*flows, strict=True), strict=True))
    settings = {name: getattr(plain, name) for name in ("objective", "capacity_unit", "periods", "budget")}
    tables = plain.columns() | {"actuals": actuals | {"flow": list(flows.values())}}
    return beside_today(solved, build_model(tables, **settings))


@pytest.mark.parametrize("seed", [1, 2, 3, 4, 5, 6, 8])  # those that have a plan
def test_a_plan_as_its_own_actuals_saves_nothing(seed):
    plain = chain_model(seed)
    plain.objective = "min-cost"  # or the plan need not be the cheapest way to its flows
    for row in plain.commodities:
        row.pop("shelf_life", None)  # which is not followed
    today = beside_itself(plain)
    assert today.costs and all(sides.today == approx(sides.plan) for sides in today.costs.values())
    assert not today.changes and {one.kind for one in today.breaches} <= {"demand", "pool"}


@pytest.mark.parametrize("seed", [11, 67])
def test_a_today_that_is_cheaper_for_outlasting_a_shelf_life_is_not_alike(seed):
    today = beside_itself(chain_model(seed))
    assert today.total.saving < 0 and "not like for like. Today's goods are not held to their shelf" in today.headline()


def test_very_small_prices_count():
    total = beside_itself(chain_model(116)).total
    assert total.today == approx(total.plan) and total.plan < 1e-3
    assert "budget" not in {one.kind for one in beside_itself(chain_model(50)).breaches}


def test_new_actuals_solve_nothing_and_are_reported_everywhere(tmp_path):
    store = tmp_path / "store"
    assert "saves 30" in etnam("run", write_study(tmp_path, bridge([0, 10]), actuals=BY_RAIL), "--store", store).stdout
    study = write_study(tmp_path, bridge([0, 10]), actuals="link,flow\nline,10\nbridge,5\nlane,5")
    said = etnam("run", study, "--store", store).stdout
    assert "Solved 0 " in said and "saves 15 (25%)" in said and "bridge = 10" in said
    assert "saves 15 (25%)" in text_of(report(tmp_path), "today")
    assert etnam("publish", store, "--to", tmp_path / "bi").exit_code == 0
    (row,) = pq.read_table(tmp_path / "bi/today_costs.parquet").to_pylist()
    assert (row["part"], row["today"], row["plan"], row["saving"], row["caveat"]) == ("tolls", 60, 45, 15, None)
    assert sorted(pq.read_table(tmp_path / "bi/today_flows.parquet")["change"].to_pylist()) == [-5, 5, 5]
