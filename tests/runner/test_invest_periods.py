"""Projects in a model with periods: what they add and when, with values worked out by hand."""

import json

import pytest

from etnam_core.errors import InputError
from runner.investing.rounds import Question
from runner.study import Investment, plan_study, slopes
from tests.properties.test_invest import evaluator
from tests.support.studies import etnam, write_study

# The camp needs 40 a period, at 10 + 2 or else a penalty of 100. Rain closes the road in the last two periods.
RAINS = {
    "links": "id,from,to,toll,directed\nroad,Port,Camp,2,true\n",
    "supplies": "node,amount,price\nPort,100,10\n",
    "demands": "destination,amount,shortfall_penalty\nCamp,40,100\n",
    "stocks": "node,holding_cost,capacity\nCamp,1,0\n",
    "schedule": "change,name,period,set\nlinks.capacity,road,3..4,0\n",
}
TIERS = "node,amount,price,period\nPort,10,10,\nPort,0,20,1..2\n"


def project(name, change, add, more=""):
    return f'[invest.projects.{name}]\nchange = "{change}"\nadd = {add}\n{more}\n'


def study(folder, text, **files):
    path = write_study(folder, text, **RAINS | files)
    (folder / "model/model.toml").write_text('periods = 4\nperiod = "month"\n')
    return path


def slopes_of(path):
    plan = plan_study(path)
    assert Investment.from_dict(json.loads(json.dumps(plan.investment.as_dict()))) == plan.investment
    return slopes(plan.model, plan.study, plan.investment)


def test_a_cost_counts_once_and_a_project_only_during_its_span(tmp_path):
    # The store serves period 3 for 40 more than the road, and the causeway serves period 4: 160 * 12 + 40 + 150.
    # A second store would cost 100 + 80 in place of the causeway's 50.
    text = project("store", "stocks.capacity", 40, "cost = 100\nmost = 2")
    text += project("causeway", "links.capacity", 40, "cost = 50\nduring = 4")
    said = etnam("invest", study(tmp_path, text)).output
    assert "Build store and causeway." in said and "The projects cost 150 in all" in said and " 2,110" in said


def test_a_factor_scales_what_is_added_in_its_own_periods(tmp_path):
    text = '[factors.flood.cases]\nnone = []\nlate = [{ change = "links.capacity", during = 4, scale = 0.5 }]\n'
    found = slopes_of(study(tmp_path, text + project("causeway", "links.capacity", 8)))
    assert found == [[{("link", "road@2"): 8, ("link", "road@3"): last}] for last in (8, 4)]


def test_a_project_adds_to_one_tier_while_that_is_on_offer(tmp_path):
    path = study(tmp_path, project("overtime", "supplies.amount", 30, "where = { price = 20 }"), supplies=TIERS)
    assert slopes_of(path) == [[{("supply", f"default:Port#2@{period}"): 30 for period in (0, 1)}]]
    # Two periods get 10 at 12 and 30 at 22, and two get nothing.
    assert " 9,560" in etnam("invest", path).output


def test_an_opening_stock_that_finds_no_room_is_named(tmp_path):
    stocks = "node,capacity,initial\nCamp,0,100\n"
    said = etnam("invest", study(tmp_path, project("store", "stocks.capacity", 50), stocks=stocks)).output
    assert "room for the opening stock at Camp by 10" in said


@pytest.mark.parametrize("flow_value", [0, 0.2, 5])
def test_the_cut_of_a_stock_without_room_is_in_one_unit_under_max_flow(tmp_path, flow_value):
    files = {
        "links": RAINS["links"] + "spur,Port,Depot,1,true\n",
        "stocks": "node,capacity,initial\nDepot,0,100\n",
        "commodities": f"commodity,flow_value\ndefault,{flow_value}\n",
    }
    plan = plan_study(study(tmp_path, 'objective = "max-flow"\n' + project("store", "stocks.capacity", 50), **files))
    asked = plan.model, plan.study, plan.investment
    cut = Question(*asked).cut(0, [0], evaluator(*asked)([0])[0])
    assert cut.run is None and cut.constant / cut.gains[0] == pytest.approx(2)


WIDEN, BUY = project("p", "links.capacity", 1), project("p", "supplies.amount", 1, "where = { price = 20 }")


@pytest.mark.parametrize(
    ("text", "files", "told"),
    [
        (
            'objective = "earliest-finish"\n' + WIDEN,
            {"demands": "destination,amount,due\nCamp,40,2\n"},
            "projects cannot be judged by earliest-finish",
        ),
        (WIDEN + "during = 1", {}, "links.capacity is unlimited for 'road'"),
        (WIDEN + "during = 5", {}, "'5' is not one of the periods"),
        (project("p", "stocks.initial", 1), {}, "append a supply"),
        (project("p", "supplies.total", 1, "during = 1"), {}, "leave out during"),
        (BUY + "during = 3", {"supplies": TIERS}, "not on offer during 3"),
        (BUY, {"supplies": "node,amount,price\nPort,1,20\nPort,2,20\n"}, "cannot be told from another"),
        (
            BUY + '[factors.f.cases]\na = []\nb = [{ remove = "supplies", where = { price = 10 } }]',
            {"supplies": TIERS},
            "scale their amount by 0",
        ),
        (WIDEN + '[factors.f]\nchange = "schedule.period"\nset = ["3..4", "2..4"]', {}, "with during instead"),
    ],
)
def test_what_cannot_be_judged_is_refused(tmp_path, text, files, told):
    with pytest.raises(InputError, match=told):
        plan_study(study(tmp_path, text, **files))
