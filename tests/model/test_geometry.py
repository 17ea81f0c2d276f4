from dataclasses import replace

import numpy as np

from etnam_core.model import Geometry, Lines, digest, from_bytes, to_bytes
from tests.support.building import build_model

PLAIN = build_model(
    {
        "links": {"from": ["A", "B", "A"], "to": ["B", "C", "C"]},
        "demands": {"origin": ["A"], "destination": ["C"], "amount": [1]},
    }
)
FIRST, LAST = [[0, 0], [0.1, 2], [1, 1]], [[0, 0], [3, 0]]
LINES = Lines.of(np.array(FIRST + LAST), np.array([3, 0, 2]))
DRAWN = replace(PLAIN, _geometry=Geometry.of("EPSG:32633", LINES, PLAIN.links.columns))


def lines(model):
    return [model._lines[row].tolist() for row in range(len(model.links))]


def test_lines_and_crs_are_stored_and_are_no_part_of_the_digest():
    stored = from_bytes(to_bytes(DRAWN))
    assert (stored._crs, lines(stored)) == ("EPSG:32633", [FIRST, [], LAST])
    assert digest(stored) == digest(PLAIN)
    assert (PLAIN._crs, lines(from_bytes(to_bytes(PLAIN)))) == (None, [[], [], []])


def test_a_line_stays_with_its_link_through_edits():
    edited = DRAWN.edit(
        {"remove": "links", "where": {"id": "L2"}}, {"append": "links", "rows": [{"from": "C", "to": "B"}]}
    )
    assert lines(edited) == lines(from_bytes(to_bytes(edited))) == [FIRST, LAST, []]


def test_a_link_that_takes_an_old_id_has_its_line_only_between_the_same_nodes():
    def relaid(start, end):
        row = {"id": "L1", "from": start, "to": end}
        return lines(DRAWN.edit({"remove": "links", "where": {"id": "L1"}}, {"append": "links", "rows": [row]}))[-1]

    assert (relaid("A", "B"), relaid("B", "A"), relaid("A", "C")) == (FIRST, FIRST[::-1], [])
