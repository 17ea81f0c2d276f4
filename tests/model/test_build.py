import dataclasses
import math

import pytest

from tests.support.building import build_model
from tests.support.files import column, errors_of, warnings_of

LINKS = {"from": ["A", "B"], "to": ["B", "C"], "mode": ["road", "rail"]}
DEMANDS = {"commodity": ["fuel"], "origin": ["A"], "destination": ["C"], "amount": [5]}
USE = {"commodity": ["fuel"], "mode": ["road"], "resource": ["truck"]}
PAYLOAD = {"commodity": ["fuel"], "mode": ["road"], "payload": [10]}
VEHICLES = {"capacity_unit": "vehicles", "payloads": PAYLOAD}


def build(objective="min-cost", capacity_unit="tons", links=(), demands=(), **tables):
    tables |= {"links": LINKS | dict(links), "demands": DEMANDS | dict(demands)}
    return build_model(tables, objective=objective, capacity_unit=capacity_unit)


def test_every_name_in_use_gets_a_row():
    model = build(productivities=USE | {"productivity": [0.1]}, nodes={"node": ["C"], "capacity": [4]})
    assert column(model, "nodes.node") == ["C", "A", "B"]
    assert column(model, "nodes.capacity") == [4, math.inf, math.inf]
    assert column(model, "modes.mode") == ["road", "rail"]
    assert column(model, "resources.inventory") == [math.inf]


def test_a_link_without_an_id_never_takes_anothers():
    assert column(build(links={"id": [None, "L1"]}), "links.id") == ["L2", "L1"]


def test_a_model_cannot_be_changed_in_place():
    model = build()
    with pytest.raises(ValueError, match="read-only"):
        model.links["toll"][0] = 1
    with pytest.raises(dataclasses.FrozenInstanceError):
        model.objective = "max-flow"


def test_repeated_pairs_add_up_and_a_pair_that_goes_nowhere_is_dropped():
    pairs = {"origin": list("AAAAB"), "destination": list("CCACB"), "amount": [5, 2, 9, None, 1]}
    model = build(demands=pairs | {"commodity": ["fuel"] * 5}, commodities={"commodity": ["fuel"], "open_amount": [3]})
    assert column(model, "demands.amount") == [7, None]
    assert "demands, row 2: repeats the pair of demands, row 1" in warnings_of(model)
    assert "demands, row 3: the origin is also the destination" in warnings_of(model)


def test_a_dropped_pair_needs_no_open_amount():
    pairs = {"commodity": ["fuel"] * 2, "origin": ["A", "A"], "destination": ["C", "A"], "amount": [5, None]}
    assert column(build(demands=pairs), "demands.amount") == [5]


def test_max_flow_needs_no_open_amount():
    assert column(build("max-flow", demands={"amount": [None]}), "demands.amount") == [None]


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"links": {"distance": [1, -1]}}, "links, row 2, column distance: cannot be negative"),
        ({"links": {"toll": [math.inf, 0]}}, "links, row 1, column toll: must be finite"),
        ({"links": {"capacity": ["nan", 0]}}, "links, row 1, column capacity: 'nan' is not a number"),
        ({"links": {"capacity": ["1e999", 0]}}, "1e999 is too large a number"),
        ({"links": {"id": ["x", "x"]}}, "links, row 2, column id: id 'x' is repeated"),
        ({"links": {"from": ["A", " "]}}, "links, row 2, column from: is blank"),
        ({"links": {"commodities": ["fual", ""]}}, "no demand has commodity 'fual'; did you mean 'fuel'?"),
        ({"links": {"commodities": ["fuel,food", ""]}}, "join names with |"),
        ({"demands": {"amount": [None]}}, "commodity 'fuel' has no open_amount"),
        ({"modes": {"mode": ["road", "rail"], "speed": [0, 1]}}, "modes, row 1, column speed: must be above 0"),
        ({"modes": {"mode": ["raod", "rail"]}}, "mode 'road' has no row in modes; did you mean 'raod'?"),
        ({"commodities": {"commodity": ["fuel"], "units_per_ton": [0]}}, "units_per_ton: must be above 0"),
        ({"nodes": {"node": ["Bb"], "capacity": [1]}}, "no link starts or ends at node 'Bb'; did you mean 'B'?"),
        ({"objective": "mincost"}, "did you mean 'min-cost'?"),
        ({"objective": "mixed", "links": {"hours": [1, None]}}, "links, row 2, column hours: mixed needs the hours"),
        ({"productivities": USE}, "give a productivity, or a payload and a round_trip"),
        ({"productivities": USE | {"payload": [1]}}, "round_trip: is blank, but a payload needs one"),
        ({"productivities": USE | {"payload": [1], "round_trip": [2], "productivity": [1]}}, "but not both"),
        ({"productivities": USE | {"productivity": [1]}, "resources": {"resource": ["trucks"]}}, "mean 'trucks'?"),
        ({"capacity_unit": "vehicles"}, "capacities in vehicles need payloads"),
        (VEHICLES | {"payloads": PAYLOAD | {"payload": [0]}}, "payload: must be above 0"),
        (VEHICLES | {"nodes": {"node": ["B"], "capacity": [1]}}, "a capacity in vehicles needs the mode"),
        ({"link": {}}, "did you mean 'links'?"),
    ],
)
def test_one_mistake_gives_one_error_with_its_place(given, message):
    (error,) = errors_of(build, **given)
    assert message in error


def test_a_method_left_without_a_payload_is_an_error():
    uses = {name: values * 2 for name, values in USE.items()} | {"method": ["big", "small"], "productivity": [1, 2]}
    assert errors_of(build, capacity_unit="vehicles", productivities=uses, payloads=PAYLOAD | {"method": ["big"]}) == [
        "productivities, row 2, column method: method 'small' of commodity 'fuel' on mode 'road' has no payload"
    ]


def test_a_slip_in_every_row_is_counted_not_listed():
    errors = errors_of(build, links={"from": ["A"] * 80, "to": ["C"] * 80, "mode": [""] * 80, "toll": [-1] * 80})
    assert errors[50:] == ["links: and 30 more like the last"]
