"""Curves, a plan's interval and the frontier, against an independent solve at every value that they speak of."""

from functools import partial
from itertools import pairwise
from random import Random

import numpy as np
import pytest
from pytest import approx

from etnam_core import Model
from etnam_core.curves import any_optimum, curve, frontier, plan_interval
from etnam_core.pop.costs import COSTS
from etnam_core.pop.parameters import AMOUNTS, COLUMNS, parameter
from tests.conftest import SOLVER_PATHS
from tests.support.bakery import CHAIN_COLUMNS
from tests.support.oracle import oracle_of
from tests.support.plain import OBJECTIVES
from tests.support.seeded import SEEDS, cases, for_each
from tests.support.solving import near, to_model

_PICKED_BY = {
    "links": ("id", "id", "mode"),
    "nodes": ("node",),
    "resources": ("resource",),
    "demands": ("commodity", "origin"),
    "commodities": ("commodity",),
    "supplies": ("commodity", "node"),
    "tariffs": ("link", "commodity"),
    "shared_limits": ("limit",),
}

# These cases have no periods. tests/pop/test_curves_in_periods.py has the other columns,
# and tests/pop/test_curves_of_chains.py those of supply chains.
_TIMELESS = [
    change
    for change in COLUMNS
    if change not in CHAIN_COLUMNS and not change.startswith("stocks.") and not change.endswith(("total", "late_cost"))
]


@pytest.fixture(params=SOLVER_PATHS)
def solve(request):
    return partial(any_optimum, **SOLVER_PATHS[request.param])


class Sweep:
    """Some rows of a case's column, moved in the product and, with none of its code, for the oracle."""

    def __init__(self, case, change, solve):
        self.case, self.plain, (self.table, self.column) = case, case.plain, change.split(".")
        self.solves, self._solve, draw = 0, solve, Random(f"{case} {change}")
        rows = getattr(self.plain, self.table)
        given = [row for row in rows if row.get(self.column)]
        self.exists = bool(given)
        if not given:
            return
        key = draw.choice(_PICKED_BY[self.table])
        names = sorted({row.get(key, "") for row in draw.sample(given, min(len(given), draw.choice((1, 1, 3))))})
        self.rows = [at for at, row in enumerate(rows) if row.get(key, "") in names]
        # Setting an open pair's amount is another matter, which has a test of its own.
        self.scale = draw.random() < 0.3 or (
            self.table == "demands" and any("amount" not in rows[at] for at in self.rows)
        )
        usual = 1.0 if self.scale else max(rows[at].get(self.column, 0) for at in self.rows)
        self.low, self.high = usual * draw.choice((0, 0, 0.2)), usual * draw.choice((2, 8, 50))
        where = {key: names}
        if change == "demands.amount":
            picked, left = (
                {row["commodity"] for at, row in enumerate(rows) if "amount" not in row and (at in self.rows) == side}
                for side in (True, False)
            )
            if picked & left:  # part of an open amount cannot be scaled
                where["amount"], self.rows = {"min": 0}, [at for at in self.rows if "amount" in rows[at]]
        self.moved = parameter(to_model(self.plain), change, where, self.scale)

    def solve(self, model, start, **settings):
        assert (start is None) == (self.solves == 0), "only the first solve is cold"
        self.solves += 1
        return self._solve(model, start, **settings)

    def oracle(self, at):
        plain, followers = self.plain.copy(), {}
        for row in map(getattr(plain, self.table).__getitem__, self.rows):
            if not self.scale:
                row[self.column] = at
            elif self.column in row:
                row[self.column] *= at
            if self.scale:
                followers |= {id(other): (other, column) for other, column in self._followers(plain, row)}
        for other, column in followers.values():
            if column in other:
                other[column] *= at
        return oracle_of(plain)

    def _followers(self, plain, row):
        match self.table, self.column:
            case "demands", "amount" if "amount" not in row:
                return [(one, "open_amount") for one in plain.commodities if one["commodity"] == row["commodity"]]
            case "links", "toll":
                return [(one, "toll") for one in plain.tariffs if one["link"] == row["id"]]
            case "commodities", "shortfall_penalty":
                return [(one, self.column) for one in plain.demands if one["commodity"] == row["commodity"]]
        return []

    def assert_optimum(self, at, value):
        oracle = self.oracle(at)
        assert (oracle.answer.status, value) == ("optimal", near(oracle.answer.value, oracle.size())), at


def sweeps(change, solve, found, *statuses):
    """Some cases in which the column counts, more while the list `found` is empty, and one in which it does not."""
    # Few cases have a vehicle toll, say, so they are picked from many.
    every = sorted(cases(*statuses, seeds=max(SEEDS, 16)), key=lambda case: case.seed)
    for counts, many in ((True, SEEDS // 2), (False, 1)):
        chosen = (case for case in every if (case.plain.objective in counted_under(change)) == counts)
        made = (Sweep(case, change, solve) for case in chosen)
        for done, sweep in enumerate(sweep for sweep in made if sweep.exists):
            if done >= many and (found or not counts):
                break
            print(sweep.case)  # shown on a failure
            yield sweep


def counted_under(change):
    return COSTS.get(change) or [name for name in OBJECTIVES if name != "max-flow" or change not in AMOUNTS]


def assert_exact(sweep, points):
    if not points:
        assert {sweep.oracle(at).answer.status for at in (sweep.low, sweep.high)} == {"infeasible"}
        return
    first, last = points[0], points[-1]
    assert (first.infeasible_below, last.infeasible_above) == (first.at != sweep.low, last.at != sweep.high)
    if first.infeasible_below:
        assert sweep.oracle(first.at * (1 - 1e-5)).answer.status == "infeasible"
    if last.infeasible_above:
        assert sweep.oracle(last.at * (1 + 1e-5) or 1e-5 * sweep.high).answer.status == "infeasible"
    for point in points:
        # A hair inside an edge, which the oracle might put on the other side of its rounding.
        hair = 1e-11 * (point.infeasible_below - point.infeasible_above)
        sweep.assert_optimum(point.at * (1 + hair), point.objective_value)
    for left, right in pairwise(points):
        assert left.at < right.at and left.slope_above == right.slope_below
        # Convex or concave, a function that meets a chord in its middle is that chord.
        sweep.assert_optimum((left.at + right.at) / 2, (left.objective_value + right.objective_value) / 2)
        reached = left.objective_value + left.slope_above * (right.at - left.at)
        assert reached == near(right.objective_value, left.objective_value)
    for point in points[1:-1]:
        assert point.slope_below != approx(point.slope_above, rel=1e-8, abs=0), "not a true break"


@pytest.mark.parametrize("change", _TIMELESS)
def test_a_curve_equals_independent_solves_and_takes_two_solves_a_break(change, solve):
    breaks = []
    for sweep in sweeps(change, solve, breaks, "optimal", "infeasible"):
        points = curve(sweep.moved, sweep.low, sweep.high, sweep.solve)
        assert_exact(sweep, points)
        breaks += points[1:-1]
        has_edge = points and (points[0].infeasible_below or points[-1].infeasible_above)
        assert sweep.solves <= 2 * len(points[1:-1]) + (10 if has_edge else 3)
    assert breaks, "these cases prove nothing"


@pytest.mark.parametrize("change", [change for change in COSTS if change in _TIMELESS])
def test_the_present_plan_is_optimal_to_the_ends_of_its_interval_and_no_further(change, solve):
    ends = []
    for sweep in sweeps(change, solve, ends, "optimal"):
        if sweep.moved.present is None:
            continue
        now, low, high, value, slope = plan_interval(sweep.moved, solve)
        assert low <= now <= (now if high is None else high)
        for at in (low, now, 1e4 * now if high is None else high):
            sweep.assert_optimum(at, value + slope * (at - now))
        for at in [low * 0.99] * (low > 0) + ([] if high is None else [high * 1.01]):
            kept = value + slope * (at - now)
            assert sweep.case.oracle.sign * (kept - sweep.oracle(at).answer.value) > 1e-11 * kept
            ends.append(at)
    assert ends, "these cases prove nothing"


@for_each([case for case in cases("optimal", seeds=SEEDS // 2) if case.plain.objective == "mixed"])
def test_the_frontier_holds_the_best_plan_for_every_value_of_time(case, solve):
    def best(hour_value):
        plain = case.plain.copy()
        for row in plain.commodities:
            row["time_value"] = hour_value * case.oracle.network.weight(row["commodity"])
        oracle = oracle_of(plain)
        return near(oracle.answer.value, oracle.size())

    plans = frontier(to_model(case.plain), solve)
    assert (plans[0].hour_value_low, plans[-1].hour_value_high) == (0, None)
    for plan in plans:
        for hour_value in (plan.hour_value_low, plan.hour_value_high or 100 * (plan.hour_value_low or 1)):
            assert plan.cost + plan.penalties + hour_value * plan.unit_hours == best(hour_value)
    assert all(one.hour_value_high == other.hour_value_low for one, other in pairwise(plans))
    assert (np.diff([plan.unit_hours for plan in plans]) < 0).all()
    assert (np.diff([plan.cost + plan.penalties for plan in plans]) > 0).all()


@pytest.mark.parametrize("change", ["links.capacity", "demands.amount", "supplies.amount"])
@pytest.mark.parametrize(("seed", "periods"), [(0, {}), (1, {}), (2, {"periods": 2})])
def test_pivots_find_many_breaks_with_few_solves_and_cold_solves_agree(change, seed, periods):
    draw, towns = Random(seed), [f"T{number}" for number in range(12)]
    roads = [*pairwise(towns), *(draw.sample(towns, 2) for _ in range(20))]
    model = Model.from_tables(
        links=[
            {"id": f"L{at}", "from": one, "to": other, "toll": draw.uniform(1, 9), "capacity": draw.uniform(5, 20)}
            for at, (one, other) in enumerate(roads)
        ],
        supplies=[{"node": town, "amount": draw.uniform(20, 40), "price": draw.uniform(0, 5)} for town in towns[:3]],
        demands=[
            {"destination": town, "amount": draw.uniform(5, 15), "shortfall_penalty": draw.uniform(30, 60)}
            for town in towns[3:]
        ],
        **({"stocks": [{"node": towns[5], "holding_cost": 1, "initial": 25}]} if periods else {}),
        **periods,
    )
    solves = []

    def counted(model, start, **settings):
        solves.append(model)
        return any_optimum(model, start, **settings)

    points = curve(parameter(model, change, {}, scale=True), 0.1, 3, counted)
    assert len(solves) < len(points)
    for left, right in pairwise(points):
        for at in ((left.at + right.at) / 2, right.at):
            cold = any_optimum(model.edit(change=change, scale=at), None).objective_value
            assert left.objective_value + left.slope_above * (at - left.at) == approx(cold, rel=1e-9)
