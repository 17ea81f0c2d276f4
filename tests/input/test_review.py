"""The warnings of `etnam check`, each on the sample problem with one slip made in it."""

import numpy as np
import pytest
from scipy.sparse.csgraph import shortest_path

from etnam_core import read_model
from etnam_core.checks.reach import Reach, usable_links
from etnam_core.checks.review import review
from etnam_core.model import LIMITS, apply_edits, change_of, parse_edit
from etnam_core.model.schema import KEYS
from tests.support.building import build_model
from tests.support.cases import DATA, ROOT
from tests.support.seeded import cases
from tests.support.solving import to_model

SAMPLE = read_model(DATA / "decks/sample.deck")


def warnings(*edits, model=SAMPLE):
    return [str(problem) for problem in review(model.edit(*edits))]


@pytest.mark.parametrize(
    "path", [*(DATA / "decks").glob("*.deck"), DATA / "theater/small", ROOT / "studies/multimodal/model"]
)
def test_a_sound_model_gets_none(path):
    assert review(read_model(path)) == []


def test_a_pair_with_no_path():
    barred = {"change": "links.commodities", "where": {"to": "55D"}, "set": "PAX"}
    assert "demand DRY:50S>55D: no path takes DRY from 50S to 55D" in warnings(barred)
    assert warnings({"change": "links.capacity", "where": {"to": "55D"}, "set": 0}) == [
        "demand DRY:50S>55D: no path takes DRY from 50S to 55D without a link or node of capacity 0"
    ]


def test_a_pair_has_no_path_exactly_when_the_oracle_lists_no_route():
    seen = set()
    opened = [parse_edit({"change": change_of(kind.table, kind.column), "set": ""}) for kind in LIMITS]
    for case in cases(seeds=16):
        model, _ = apply_edits(to_model(case.plain), opened)
        pairs = {(row["commodity"], row.get("origin"), row["destination"]) for row in case.plain.demands}
        stuck = {f"demand {k}:{o or ''}>{d}" for k, o, d in pairs if not case.oracle.network.routes(k, o, d)}
        named = {problem.place for problem in review(model) if problem.place.startswith("demand ")}
        assert named == stuck or (len(stuck) > 4 and named < stuck), case
        seen.add(bool(stuck))
    assert seen == {True, False}


def test_a_part_that_nothing_reaches():
    rows = [{"from": "X", "to": "Y"}, {"from": "Y", "to": "01H", "directed": True}]
    (warning,) = warnings({"append": "links", "rows": [row | {"mode": "HIWY", "distance": 9} for row in rows]})
    assert warning.startswith("nodes X, Y: nothing reaches this part of the network")


def test_a_mode_with_no_transfer_link():
    rail_ends = [node for node in SAMPLE.nodes["node"] if node.endswith("R")]
    found = warnings({"remove": "links", "where": {"mode": "TRAN", "to": rail_ends}})
    assert "mode RAIL: no transfer link or shared node joins it to another mode" in found


def test_an_undirected_link_at_a_port():
    undirected = {"change": "links.directed", "where": {"id": "L48"}, "set": False}
    (warning,) = warnings(undirected)
    assert warning.startswith("node 50S: cargo can pass through this port by an undirected link (L48)")
    assert not warnings(undirected, {"change": "nodes.through", "where": {"node": "50S"}, "set": False})


def test_a_port_is_known_by_its_links_whatever_they_are_called():
    links = {"from": ["ship", "ship", "h", "r"], "to": ["h", "r", "X", "Y"], "mode": ["crane", "crane", "road", "rail"]}
    demands = {"origin": ["ship", "X"], "destination": ["X", "Y"], "amount": [1, 1]}
    (warning,) = warnings(model=build_model({"links": links | {"toll": [1] * 4}, "demands": demands}))
    assert warning.startswith("node ship: cargo can pass")


@pytest.mark.parametrize(("scale", "side"), [(1000, "above"), (1e-4, "below")])
def test_a_productivity_far_out_of_line(scale, side):
    where = {"commodity": "DRY", "mode": "RAIL"}
    (warning,) = warnings({"change": "productivities.productivity", "where": where, "scale": scale})
    assert warning.startswith("productivity of DRY on RAIL, method 1, resource FRTC: ") and side in warning


def test_transport_that_costs_nothing():
    (warning,) = warnings({"change": "resources.price", "where": {"resource": "BUS"}, "set": 0})
    assert warning.startswith("mode HIWY: transport costs nothing for PAX on L1, L2, L3, L4 and 14 more")
    no_length = {"change": "links.distance", "where": {"id": "L20"}, "set": 0}
    assert "for DRY, PAX on L20: 0 hours" in warnings(no_length, model=SAMPLE.edit(objective="min-time"))[0]
    assert not warnings(no_length, model=SAMPLE.edit(objective="max-flow"))


@pytest.mark.parametrize("origins", [2, 90])
@pytest.mark.parametrize("seed", range(6))
def test_paths_are_those_that_scipy_finds(seed, origins):
    """With more kinds of commodity and more origins than one search takes."""
    chance, nodes, goods = np.random.default_rng(seed), 90, [f"c{number}" for number in range(70)]
    tails, heads = np.append(np.arange(nodes), chance.integers(nodes, size=90)), chance.integers(nodes, size=nodes + 90)
    directed, admits = chance.random(len(tails)) < seed / 5, chance.random((len(goods), len(tails))) < 0.8
    links = {"from": tails, "to": heads, "directed": directed}
    links["commodities"] = ["|".join(np.array(goods)[column]) for column in admits.T]
    pairs = {"origin": chance.integers(origins, size=700), "destination": chance.integers(nodes, size=700)}
    model = build_model({"links": links, "demands": pairs | {"commodity": goods * 10, "amount": [1] * 700}})
    expected, reached = [], np.zeros(nodes, bool)
    apart = {}
    for name, usable in zip(goods, admits, strict=True):
        joined = np.zeros((nodes, nodes), bool)
        joined[tails[usable], heads[usable]] = joined[heads[usable & ~directed], tails[usable & ~directed]] = True
        apart[name] = np.isinf(shortest_path(joined, unweighted=True))
    for name, origin, destination in zip(*(model.demands[key] for key in KEYS["demands"]), strict=True):
        expected.append(not apart[name][int(origin), int(destination)])
        reached |= ~apart[name][int(origin)]
    reach = Reach(model, usable_links(model))
    assert reach.demands().tolist() == expected and set(expected) == {True, False}
    assert reach.nodes().tolist() == reached[model.nodes["node"].astype(int)].tolist()
