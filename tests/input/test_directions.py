"""Links that state no direction are asked about when they look one-way, and only then."""

import itertools
import random

import pytest

from etnam_core import Model, read_model, solve
from etnam_core.model.archive import digest, from_bytes, to_bytes
from tests.support.files import column, errors_of, refusal, write_folder


def rows(header, text):
    return "\n".join([header, *text.split()])


def tables(links, demands, supplies=None, header="from,to,toll"):
    files = {"links": rows(header, links), "demands": rows("origin,destination,amount", demands)}
    return files | {"supplies": supplies and rows("node,amount", supplies)}


# Each with its cost if the rows are one-way, and if they are two-way.
ONE_WAY = {
    "through a customer": (tables("P,D1,1 P,D2,50 D1,A,1 D2,A,1 D2,B,1", "P,A,10 P,B,10"), 530, 60),
    "through a plant": (tables("P,A,1 P,B,9 Q,A,1 Q,B,1", ",A,50 ,B,50", "P,100 Q,10"), 420, 180),
    "to one town": (tables("P,D,20 P,E,1 Q,E,1 Q,D,1 D,T,1 E,T,30", ",T,2", "P,2 Q,0"), 42, 8),
    "up a tier": (tables("P,V,1 P,W,50 V,D,1 W,D,1 W,E,1 D,A,1 E,B,1", "P,A,1 P,B,1"), 55, 8),
    "through an idle customer": (tables("P,D1,1 P,D2,50 D1,A,1 D2,A,1 D2,B,1 D1,C,1", "P,B,10 P,C,1"), 512, 42),
    "one backhaul rate": (tables("A,B,10 B,A,2 B,C,5 C,D,5 D,A,20", "A,B,10"), 100, 20),
    "a row each way": (tables("A,B,1,6 B,A,1,6 A,B,5,", "A,B,10", header="from,to,toll,capacity"), 26, 10),
}


@pytest.mark.parametrize("name", ONE_WAY)
def test_one_line_answers_the_question(tmp_path, name):
    files, *costs = ONE_WAY[name]
    text = refusal(write_folder(tmp_path / "model", **files))
    assert text.startswith("links.csv, row ") and "directed = true in model.toml" in text and "labels" not in text
    for answer, cost in zip(("true", "false"), costs, strict=True):
        model = read_model(write_folder(tmp_path / "model", **files, model=f"directed = {answer}"))
        assert solve(model).objective_value == pytest.approx(cost)
        for target in (f"{answer}", f"{answer}.xlsx"):
            model.save(tmp_path / target)
            assert digest(read_model(tmp_path / target)) == digest(from_bytes(to_bytes(model))) == digest(model)


@pytest.mark.parametrize(
    "files",
    [
        tables("A,B,1 A,C,1 B,C,1 B,D,1 C,D,1", "A,D,1"),  # a bridge across a diamond
        tables("P,A,1 P,B,1 P,H,1 H,A,1", "P,A,1 P,B,1"),  # nothing lies behind A
        tables("P,A,1 Q,A,1 Q,B,1", "P,A,1 Q,A,1 Q,B,1"),  # a tree
        tables("F,T,4 T,P,3 F,Y,2 Y,P,3 T,M,1", "F,P,1 T,P,1"),  # two roads to a port, and an idle side road
        tables("P,A,1 Q,A,1 Q,B,1", "P,B,1"),  # only two-way links can serve it
        tables("P,A,1 A,B,1 B,C,1 P,C,1", "P,A,1 P,B,1 P,C,1"),  # a ring through the towns
        ONE_WAY["through a customer"][0] | {"nodes": "node,through\nA,false\nB,false\n"},
    ],
)
def test_a_network_that_cannot_be_mistaken_is_not_asked_about(tmp_path, files):
    assert not any(column(read_model(write_folder(tmp_path, **files)), "links.directed"))


def test_a_grid_of_roads_is_not_asked_about():
    chance, places = random.Random(1), list(itertools.product(range(4), repeat=2))
    ends = [
        (one, other)
        for one, other in itertools.combinations(places, 2)
        if other in ((one[0] + 1, one[1]), (one[0], one[1] + 1))
    ]
    links = [{"from": str(one), "to": str(other), "toll": 1} for one, other in ends]
    for count in (1, 2, 3) * 10:
        towns = [places[-1], *chance.sample(places[1:-1], count - 1)]
        demands = [{"origin": str(places[0]), "destination": str(town), "amount": 1} for town in towns]
        assert Model.from_tables(links, demands).warnings == ()


def test_a_cell_comes_before_the_setting(tmp_path):
    files = tables("A,B,1,false B,C,1, A,C,9,true", "A,C,1", header="from,to,toll,directed")
    assert column(read_model(write_folder(tmp_path, **files, model="directed = true")), "links.directed") == [0, 1, 1]
    assert column(read_model(write_folder(tmp_path, **files, model="")), "links.directed") == [0, 0, 1]


@pytest.mark.parametrize("links", ["A,B,1, B,A,1, B,C,1,true", "A,B,1, B,A,1, B,C,1,false"])
def test_blanks_beside_typed_directions_are_asked_about(tmp_path, links):
    assert "is the way back" in refusal(
        write_folder(tmp_path, **tables(links, "A,C,1", header="from,to,toll,directed"))
    )


def test_frames_are_asked_in_their_own_words():
    links, demands = {"from": ["A", "B"], "to": ["B", "A"]}, [{"origin": "A", "destination": "B", "amount": 1}]
    assert "directed=True in the call of from_tables" in errors_of(Model.from_tables, links, demands)[0]
    assert Model.from_tables(links, demands, directed=True).links["directed"].all()
    assert "neither yes nor no" in errors_of(Model.from_tables, links, demands, directed="both")[0]
