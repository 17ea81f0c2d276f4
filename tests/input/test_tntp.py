import gzip

import pytest

from etnam_core import read_model
from tests.support.files import column, content, refusal, warnings_of

NET = """\
<NUMBER OF LINKS> 3
<FIRST THRU NODE> 3
<END OF METADATA>
~ init term capacity length time b power speed toll type ;
1 3 100 6 0.5 0.15 4 0 2 1 ;
3 2 200 7 1.5 0.15 4 0 0 1 ;
1 2 300 8 inf 0.15 4 0 0 1 ;
"""
TRIPS = "<TOTAL OD FLOW> 40\n<END OF METADATA>\nOrigin 1\n 1 : 0.0; 2 : 30.0;\n 03 : 10;\nOrigin 2\n 1 : 0;\n"


@pytest.fixture
def network(tmp_path):
    def write(**files):
        for kind, text in ({"net": NET, "trips": TRIPS} | files).items():
            if text is not None:
                (tmp_path / f"town_{kind}.tntp").write_text(text)
        return tmp_path / "town_net.tntp"

    return write


def test_a_network_becomes_directed_links_under_min_time(network):
    model = read_model(network(node="node X Y ;\n1 -96.5 43.5 ;\n"))
    assert (model.title, model.objective, model.warnings) == ("town", "min-time", ())
    assert column(model, "links.directed") == [True] * 3
    assert column(model, "links.distance") == [6, 7, 8]
    assert column(model, "links.toll") == [2, 0, 0]
    assert column(model, "links.hours")[:2] == [0.5, 1.5]
    assert column(model, "links.capacity") == [100, 200, 0]
    assert column(model, "demands.destination") == ["2", "3"]
    assert column(model, "demands.amount") == [30, 10]
    nodes = [(row["through"], row["x"]) for row in content(model)["nodes"]]
    assert nodes == [(False, -96.5), (False, None), (True, None)]


def test_every_node_may_be_passed_when_none_is_named_first(network):
    assert all(column(read_model(network(net=NET.replace("<FIRST THRU NODE> 3\n", ""))), "nodes.through"))


def test_gzipped_files_and_their_folder_read_the_same(network, tmp_path):
    plain = content(read_model(network()))
    for path in list(tmp_path.iterdir()):
        path.with_suffix(".tntp.gz").write_bytes(gzip.compress(path.read_bytes()))
        path.unlink()
    assert content(read_model(tmp_path / "town_trips.tntp.gz")) == content(read_model(tmp_path)) == plain


@pytest.mark.parametrize(
    ("files", "message"),
    [
        ({"net": TRIPS, "trips": NET}, "holds trips, not links; it and town_trips.tntp seem to have been swapped"),
        ({"trips": None}, "town_trips.tntp must lie beside it"),
        ({"net": NET.replace("LINKS> 3", "LINKS> 4")}, "the file may have been cut short"),
        ({"net": NET.replace("200", "2OO")}, "town_net.tntp, line 6 (capacity): '2OO' is not a number"),
        ({"trips": TRIPS.replace("03 :", "33 :")}, "line 5 (destination): no link starts or ends at node '33'"),
        ({"trips": TRIPS.replace("03 :", "03")}, "line 5: '03 10' is not of the form"),
    ],
)
def test_a_faulty_network_says_where(network, files, message):
    assert message in refusal(network(**files))


def test_trips_that_miss_their_total_are_refused_if_some_may_be_lost(network):
    short = TRIPS.replace("FLOW> 40", "FLOW> 50")
    assert "cut short. If it is whole, write <TOTAL OD FLOW> 40" in refusal(network(trips=short))
    every_pair = "<NUMBER OF ZONES> 2\n<TOTAL OD FLOW> 50\nOrigin 1\n1 : 0; 2 : 40;\nOrigin 2\n1 : 0; 2 : 0;\n"
    for trips in (TRIPS.replace("FLOW> 40", "FLOW> 30"), f"{short}~ 2 : 10;\n", every_pair):
        assert "but the trips add up to 40" in warnings_of(read_model(network(trips=trips)))
