"""Supplies, tariffs and shared limits as people type and edit them."""

import re

import pytest

from etnam_core import InputError, read_model
from etnam_core.checks.review import review as review_model
from etnam_core.convert.target import write_model
from etnam_core.model import LIMITS, digest, row_keys
from etnam_core.model.edits import _SIZES
from runner.study import Variants, plan_study
from tests.support.cases import DATA

FILES = {
    "links": "from,to,toll\nMill,Town,1\nPort,Town,2\n",
    "demands": "destination,amount\nTown,5\n",
    "supplies": "node,amount\nMill,3\nPort,4\n",
}
SHARED = "from,to,toll,shared_limits\nMill,Town,1,gate\nPort,Town,2,gate|quay\n"
NAMED = "origin,destination,amount\nMill,Town,5\n"
OWN = "under labels in model.toml"


@pytest.fixture
def read(tmp_path):
    def read(settings="", **files):
        (tmp_path / "model.toml").write_text(settings)
        for name, text in (FILES | files).items():
            if text is not None:
                (tmp_path / f"{name}.csv").write_text(text)
        return read_model(tmp_path)

    return read


@pytest.mark.parametrize(
    ("files", "message"),
    [
        ({"supplies": None}, "row 1: the required column 'origin' is missing$"),
        ({"supplies": "node,amount\n"}, "supplies.csv: has no rows"),
        ({"supplies": "node,stock\nMill,3\n"}, "'stock' is unknown; did you mean 'amount'"),
        ({"demands": "from,destination,amount\nMill,Town,5\n"}, "is 'from' meant to be it.*add an empty column"),
        ({"demands": "Orign,destination,amount\nMill,Town,5\n"}, "is 'Orign' meant to be it"),
        ({"demands": NAMED + ",Town,1\n", "supplies": None}, "row 3, column origin: is blank.*'default' has no supply"),
        ({"demands": "destination,amount\nTown,\n"}, "row 2, column amount: .*no origin needs an amount[^\n]*$"),
        ({"demands": "origin,Town,Port\n,1,2\nMill,3,4\n"}, "has no origin"),
        ({"supplies": "node\nMill\nMill\n"}, "row 3: commodity 'default', node 'Mill' is repeated"),
        ({"supplies": "node\nMil\n"}, r"row 2, column node: .*did you mean 'Mill'\?$"),
        ({"links": "from,to,vehicle_toll\nMill,Town,1\nPort,Town,0\n"}, "row 2, column vehicle_toll: needs capacity_u"),
        ({"demands": "origin,destination,amount,shortfall_penalty\nMill,Town,,1\n"}, "penalty: a row with a blank am"),
        ({"demands": NAMED, "supplies": "item,shelf\nrope,4\n"}, f"list supplies {OWN}"),
        ({"demands": "destination,amount,shortfall_penalty\nTown,5,high\n"}, f"list demands.shortfall_penalty {OWN}"),
    ],
)
def test_errors(read, files, message):
    with pytest.raises(InputError, match=message):
        read(**files)


def test_the_advice_about_labels_works(read):
    demands = "origin,destination,amount,shortfall_penalty\nMill,Town,5,high\n"
    model = read('labels = ["supplies", "demands.shortfall_penalty"]', demands=demands, supplies="item,shelf\nrope,4\n")
    assert not model.warnings and not len(model.supplies)


@pytest.mark.parametrize(
    ("files", "message"),
    [
        (
            {"supplies": "commodity,node\ndefault,Mill\noil,Port\n", "commodities": "commodity\ndefault\noil\n"},
            "supplies.csv, row 3: no demand can draw on this supply",
        ),
        ({"links": "from,to,toll,directed\nMill,Town,1,1\nTown,Port,1,1\n"}, "supply default:Port: no demand can draw"),
        ({"links": SHARED.replace("quay", " gate"), "shared_limits": "limit\ngate\n"}, "'gate' more than once"),
        ({"links": SHARED, "shared_limits": "limit,capacity\ngate,0\nquay,\n"}, "or shared limit of capacity 0"),
        ({"supplies": "node,amount\nMill,0\n"}, "from any of its supplies to Town without .* a supply of 0"),
        ({"tariffs": "link,commodity,toll\nL2,default,0\n"}, "costs nothing for default on L2:"),
    ],
)
def test_warnings(read, files, message):
    model = read(**files)
    assert re.search(message, "\n".join(map(str, [*model.warnings, *review_model(model)])))


@pytest.mark.parametrize(
    "files",
    [
        {"demands": "destination,amount\n# the spring forecast\nTown,5\nTotal,5\n\nSource: survey of 2024\n"},
        {"demands": "origin,destination,amount\n# the spring forecast\n,Town,5\nTotal,,5\nFigures are for May\n"},
        {"demands": "origin (site),destination,amount\n,Town,5\n,Town Total,5\n"},
        {"supplies": FILES["supplies"] + "Total,7\n"},
    ],
)
def test_notes_are_passed_over(read, files):
    plain, model = read(), read(**files)
    assert digest(model) == digest(plain) and not model.warnings and not review_model(model)


def test_a_supply_on_the_spot_has_a_path_though_it_cannot_be_passed(read):
    model = read(supplies="node\nTown\n", nodes="node,through\nTown,false\n")
    assert not review_model(model)


def test_a_blank_amount_needs_max_flow_after_an_edit_too(read):
    model = read('objective = "max-flow"', demands="destination,amount\nTown,\n")
    with pytest.raises(InputError, match="no origin needs an amount under min-cost"):
        model.edit(objective="min-cost")


def test_edits(read):
    model = read(links=SHARED, shared_limits="limit\ngate\nquay\n", tariffs="link,commodity,toll\nL2,default,7\n")
    assert not len(model.edit(remove="links", where={"id": "L2"}).tariffs)
    rebuilt = {"append": "links", "rows": [{"id": "L2", "from": "Port", "to": "Town"}]}
    assert len(model.edit({"remove": "links", "where": {"id": "L2"}}, rebuilt).tariffs) == 1
    assert model.edit(remove="shared_limits", where={"limit": "gate"}).links["shared_limits"].tolist() == ["", "quay"]
    more = model.edit(append="demands", rows=[{"destination": "Port", "amount": 1}])
    assert row_keys(more, "demands") == ["default:>Town", "default:>Port"]
    with pytest.raises(InputError, match="lacks the required column 'origin'"):
        model.edit(append="demands", rows=[{"from": "Mill", "destination": "Port", "amount": 1}])
    with pytest.raises(InputError, match="has no supply; to close a supply, set its amount to 0"):
        model.edit(remove="supplies")
    rates = model._rates
    assert model.edit(change="supplies.amount", scale=2)._rates is rates
    assert {(kind.table, kind.column) for kind in LIMITS} - _SIZES == {
        ("nodes", "capacity"),
        ("resources", "total"),
        ("supplies", "total"),
        ("shared_limits", "share"),
        ("settings", "budget"),
        ("stocks", "initial"),
    }


def test_each_names_its_levels_by_key(read, tmp_path):
    model = read()
    study = tmp_path / "study.toml"
    factors = '[factors.lost]\nremove = "supplies"\neach = true\n'
    study.write_text(f'model = "."\n{factors}[factors.more]\nchange = "demands.amount"\nadd = 1\neach = true\n')
    planned = plan_study(study).study
    labels = [[level.label for level in factor.levels] for factor in planned.factors]
    assert labels == [["none", "default:Mill", "default:Port"], ["none", "default:>Town"]]
    last = Variants(model, planned).build([2, 1])[0]
    assert (last.supplies["node"].tolist(), last.demands["amount"].tolist()) == (["Mill"], [6])


@pytest.mark.parametrize("name", ["folder", "book.xlsx"])
def test_conversion_keeps_every_model(tmp_path, name):
    for folder in sorted(path for path in (DATA / "sourcing").iterdir() if path.is_dir()):
        model = read_model(folder)
        write_model(model, tmp_path / name, True)
        assert digest(read_model(tmp_path / name)) == digest(model), folder.name
        with pytest.raises(InputError, match="cards have no place for this"):
            write_model(model, tmp_path / "model.deck")
