import math

import pytest

from etnam_core import read_model, solve
from etnam_core.convert.target import write_model
from etnam_core.input.gmns.read import read_gmns
from tests.support.cases import outside
from tests.support.files import GMNS, column, errors_of, refusal, write_folder


@pytest.fixture
def network(tmp_path):
    return lambda **files: write_folder(tmp_path, links=None, demands=None, **GMNS | files)


def test_a_network_with_its_assumptions(network):
    model, assumptions = read_gmns(network(), 8)
    assert column(model, "links.id") == ["a", "b", "c"]
    assert column(model, "links.capacity") == [1000 * 2 * 8, 500 * 8, math.inf]
    assert column(model, "links.distance") == [1.2, 1.5, 2.4]
    assert column(model, "links.hours") == pytest.approx([0.02, 0.05, 0.05])
    assert column(model, "links.directed") == [True, True, False]
    assert column(model, "links.toll") == [0, 40, 0]
    assert column(model, "links.facility_type") == ["freeway", "ramp", "ramp"]
    assert column(model, "nodes.x") == [0, 0.01, 0.02]
    assert (model.title, model.objective, len(model.demands)) == ("Town", "min-time", 0)
    for words in ("x 8 hours", "directed is blank on 1 of 3", "lanes is blank on 1", "capacity is blank on 1", "cents"):
        assert sum(words in line for line in assumptions) == 1


def test_lengths_in_the_short_unit_are_found_out_by_the_coordinates(network):
    links = GMNS["link.csv"].replace("1.2,", "1200,").replace("1.5,", "1500,").replace("2.4,", "2400,")
    model, assumptions = read_gmns(network(**{"link.csv": links}), 8)
    assert column(model, "links.distance") == pytest.approx([1.2, 1.5, 2.4])
    assert "although config.csv has km" in assumptions[0]
    assert column(read_gmns(network(**{"link.csv": links}), 8, "km")[0], "links.distance") == [1200, 1500, 2400]


@pytest.mark.parametrize(
    ("files", "hours", "message"),
    [
        ({}, None, "say how many hours a period has with --hours-per-period"),
        ({"link.csv": GMNS["link.csv"].replace(",30,", ",-30,")}, 8, "row 3, column free_speed: must be finite"),
        ({"link.csv": GMNS["link.csv"].replace("\nb,", "\na,")}, 8, "row 3, column link_id: id 'a' is repeated"),
        ({"link.csv": "link_id,from_node_id\n"}, 8, "the required column 'to_node_id' is missing"),
        ({"config.csv": "long_length\nfurlong\n"}, 8, "'furlong' is not a known unit"),
        ({"config.csv": None, "node.csv": "node_id\n1\n"}, 8, "name it with --length-unit"),
    ],
)
def test_a_faulty_network_says_why(network, files, hours, message):
    (error,) = errors_of(read_gmns, network(**files), hours)
    assert message in error


def test_a_network_is_no_model_until_it_is_converted(network):
    assert "`etnam convert` makes a model of it" in refusal(network())


@pytest.mark.parametrize(
    ("name", "links", "feet", "mph", "capacity"),
    [("freeway", 12, 2193.040865, 55, math.inf), ("lima", 6095, 277, 25, 1800 * 24)],
)
def test_the_specifications_examples_convert_and_solve(name, links, feet, mph, capacity, tmp_path):
    model, _ = read_gmns(outside(f"gmns/{name}"), 24)
    assert (len(model.links), model.links["capacity"][0]) == (links, capacity)
    assert model.links["directed"].all()
    write_model(model, tmp_path)
    ends = model.links["from"][0], model.links["to"][0]
    (tmp_path / "demands.csv").write_text("origin,destination,amount\n{},{},10\n".format(*ends))
    assert solve(read_model(tmp_path)).objective_value == pytest.approx(10 * feet / 5280 / mph)
