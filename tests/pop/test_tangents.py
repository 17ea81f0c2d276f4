"""Tracing a function that is known exactly, whatever tangent is given at a break."""

from random import Random

import numpy as np
import pytest
from pytest import approx

from etnam_core import SolverError
from etnam_core.pop.tangents import Tangent, trace


@pytest.mark.parametrize("sign", [1, -1])
def test_any_tangent_at_a_break_serves(sign):
    for seed in range(200):
        draw = Random(seed)
        ats = [0, *sorted(draw.sample(range(1, 12), draw.randint(0, 8))), 12]
        slopes = [-1e6, *sorted(draw.sample(range(-9, 9), len(ats) - 1)), 1e6]
        values = 500 + np.cumsum([0, *np.diff(ats) * slopes[1:-1]])

        def probe(at, *crossing, draw=draw, ats=ats, slopes=slopes, values=values):
            below, above = (slopes[np.searchsorted(ats, at, side)] for side in ("left", "right"))
            slope = draw.choice((below, above, (below + above) / 2))
            return Tangent(at, sign * np.interp(at, ats, values), sign * slope)

        pieces = trace(probe, probe(0.0), probe(12.0), convex=sign > 0)
        assert [piece.right.at for piece in pieces] == approx(ats[1:], rel=1e-9), seed
        assert [sign * piece.along.slope for piece in pieces] == slopes[1:-1], seed


def test_solves_that_contradict_each_other_give_no_curve():
    with pytest.raises(SolverError, match="contradict"):
        trace(pytest.fail, Tangent(0, 10, 0), Tangent(1, 5, 0), convex=True)
