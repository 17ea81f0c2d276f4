"""`etnam curve`, on models whose curves can be worked out by hand."""

import json
from itertools import pairwise
from xml.etree import ElementTree

import pyarrow.parquet as pq
import pytest
from pytest import approx

from etnam_core import read_model, solve
from tests.support.files import write_folder
from tests.support.studies import DEMANDS, LINKS, THEATER, etnam

BRIDGE = ("--where", "id=bridge")


@pytest.fixture
def valley(tmp_path):
    """15 tons: up to 10 by the bridge at 2 and in 4 hours, and up to 20 by rail at 5 and in 1 hour."""
    return write_folder(tmp_path / "valley", links=LINKS, demands=DEMANDS)


def curve(model, change, low, high, *more):
    return etnam("curve", model, "--change", change, "--from", low, "--to", high, *more)


def points(*arguments):
    return [(point["at"], point["objective_value"]) for point in json.loads(curve(*arguments, "--json").stdout)]


@pytest.mark.parametrize(
    ("arguments", "expected"),
    [
        (("links.capacity", 0, 40, *BRIDGE), [(0, 75), (15, 30), (40, 30)]),
        (("links.capacity", 40, 0, *BRIDGE), [(0, 75), (15, 30), (40, 30)]),
        (("links.capacity", 0, 15, *BRIDGE), [(0, 75), (15, 30)]),
        (("links.capacity", 15, 40, *BRIDGE), [(15, 30), (40, 30)]),
        (("links.capacity", 5, 5, *BRIDGE), [(5, 60)]),
        (("links.capacity", 0, 1e12, "--where", "id=line"), [(5, 45), (1e12, 45)]),
        (("links.capacity", 0, 5, "--where", "id=line"), [(5, 45)]),
        (("links.capacity", 0, 40, *BRIDGE, "--where", "id=line"), [(7.5, 52.5), (15, 30), (40, 30)]),
        (("links.capacity", 0, 2, "--scale"), [(0.5, 60), (1.5, 30), (2, 30)]),
        (("links.capacity", 0, 40, "--where", "id=lane", "--objective", "max-flow"), [(0, 20), (10, 30), (40, 30)]),
        (("nodes.capacity", 0, 40, "--where", "node=Birch"), [(0, 75), (10, 45), (40, 45)]),
        (("demands.amount", 0, 1e15), [(0, 0), (10, 20), (30, 120)]),
        (("links.toll", 0, 9, *BRIDGE), [(0, 35), (4, 75), (9, 75)]),
        (("links.toll", 0, 9, "--where", "mode=road"), [(0, 25), (2.5, 75), (9, 75)]),
        (("commodities.time_value", 0, 2, "--objective", "mixed"), [(0, 45), (1, 90), (2, 105)]),
        (("commodities.shortfall_penalty", 0, 9), [(0, 0), (2, 30), (5, 45), (9, 45)]),
    ],
)
def test_the_ends_and_the_true_breaks_are_listed(valley, arguments, expected):
    assert points(valley, *arguments) == [approx(point, rel=1e-12) for point in expected]


def test_the_table_has_the_slopes_and_says_where_it_turns_infeasible(valley):
    assert curve(valley, "demands.amount", 0, 50).stdout.split()[5:] == [
        *("amount", "objective_value", "slope", "from", "here"),
        *("0", "0", "2", "10", "20", "5", "30", "120", "-"),
        *("Infeasible", "above", "30."),
    ]


def test_nothing_feasible_is_an_empty_list_and_status_3(valley):
    done = curve(valley, "demands.amount", 31, 50, "--json")
    assert (done.exit_code, done.stdout) == (3, "[]\n") and "infeasible" in done.stderr


def test_an_amount_with_no_path_is_feasible_at_0_alone(tmp_path):
    model = write_folder(tmp_path, links=LINKS + "far,Dell,Elm,road,1,,1\n", demands=DEMANDS + "Ash,Elm,0\n")
    (point,) = json.loads(curve(model, "demands.amount", 0, 9, "--where", "destination=Elm", "--json").stdout)
    assert (point["at"], point["objective_value"], point["infeasible_above"]) == (0, 45, True)


def test_an_amount_on_an_open_pair_fixes_it_as_an_edit_would_and_warns(tmp_path):
    files = {"demands": DEMANDS + "Ash,Cove,\nAsh,Birch,\n", "commodities": "commodity,open_amount\ndefault,2\n"}
    model, where = write_folder(tmp_path, links=LINKS, **files), ("--where", "destination=Cove")
    assert "makes 1 open pair fixed" in curve(model, "demands.amount", 0, 9, *where).stderr
    for at, value in points(model, "demands.amount", 0, 9, *where):
        edited = read_model(model).edit(change="demands.amount", where={"destination": "Cove"}, set=at)
        assert value == approx(solve(edited).objective_value)


def test_a_column_that_the_objective_ignores_is_flat_with_a_warning(valley):
    assert points(valley, "commodities.time_value", 0, 9) == [(0, 45), (9, 45)]
    assert "try --objective mixed" in curve(valley, "commodities.time_value", 0, 9).stderr


def test_the_present_plans_interval_reaches_beyond_the_curve(valley):
    assert "at a toll of 1, stays optimal from 0 to 4." in curve(valley, "links.toll", 2, 3, *BRIDGE).stdout
    done = etnam("curve", valley, "--change", "links.toll", "--where", "id=line", "--interval", "--json")
    assert json.loads(done.stdout) == [{"present": 5, "low": 2, "high": None, "objective_value": 45, "slope": 5}]


def test_the_frontier_runs_from_the_cheapest_plan_to_the_quickest(valley):
    assert json.loads(etnam("curve", valley, "--frontier", "--json").stdout) == [
        {"cost": 45, "penalties": 0, "unit_hours": 45, "hour_value_low": 0, "hour_value_high": 1},
        {"cost": 75, "penalties": 0, "unit_hours": 15, "hour_value_low": 1, "hour_value_high": None},
    ]
    assert etnam("curve", valley, "--frontier").stdout.split()[-4:] == ["75", "15", "1", "unlimited"]


def test_the_frontier_asks_for_missing_hours(tmp_path):
    done = etnam("curve", write_folder(tmp_path), "--frontier")
    assert done.exit_code == 2 and "the frontier needs the hours" in done.stderr


def test_the_files_hold_the_same_curve_and_a_name_stays_text(tmp_path):
    name = "<b>$x^$橋"
    model = write_folder(tmp_path / "model", links=LINKS.replace("line", name), demands=DEMANDS)
    files = ("--out", tmp_path / "out", "--plot", tmp_path / "new/curve.svg")
    done = curve(model, "links.capacity", 0, 9, "--where", f"id={name}", "--json", *files)
    assert pq.read_table(tmp_path / "out/curve.parquet").to_pylist() == json.loads(done.stdout) != []
    texts = [text.strip() for text in ElementTree.parse(tmp_path / "new/curve.svg").getroot().itertext()]
    assert {f"links.capacity where id is {name}, in tons", "least cost", "infeasible"} <= set(texts)


def test_a_real_network_has_many_breaks_and_cold_solves_agree_between_them():
    model, found = read_model(THEATER), points(THEATER, "resources.inventory", 0, 2, "--scale")
    assert len(found) > 10
    for left, right in list(pairwise(found))[::4]:
        middle = model.edit(change="resources.inventory", scale=(left[0] + right[0]) / 2)
        assert solve(middle).objective_value == approx((left[1] + right[1]) / 2, rel=1e-8)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("--change productivities.productivity --from 0 --to 1", "sweep it in a study"),
        ("--change links.capcity --from 0 --to 1", "did you mean 'capacity'"),
        ("--change links.toll --where id=brige --from 0 --to 1", "did you mean 'bridge'"),
        ("--change links.toll --where id=brige --from 0 --to 1 --scale", "did you mean 'bridge'"),
        ("--change links.toll --where id=lane --where id=brige --from 0 --to 1", "did you mean 'bridge'"),
        ("--change links.toll --where bridge --from 0 --to 1", "as in id=L7"),
        ("--change links.capacity --where id=lane --from 0 --to 1 --scale", "nothing moves"),
        ("--change links.toll --from -1 --to 1", "0 or more"),
        ("--change links.toll --from 0 --to inf", "finite"),
        ("--change links.toll --from 0", "--to is missing"),
        ("--change links.toll --from 0 --to 1 --plot curve.doc", ".png"),
        ("--change links.toll --interval", "use --scale"),
        ("--change links.capacity --interval", "--report ranges"),
        ("--frontier --from 0", "does not go with --from"),
        ("", "give --change"),
    ],
)
def test_a_mistake_is_named(valley, arguments, message):
    done = etnam("curve", valley, *arguments.split())
    assert (done.exit_code, done.stdout) == (2, "") and message in done.stderr
