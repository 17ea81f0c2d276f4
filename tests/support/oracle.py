"""The model as one linear program with a column for every route, or leg of one. It shares no code with the product."""

from dataclasses import dataclass
from functools import cached_property

import highspy
import numpy as np

from tests.support.horizon import Horizon

_OPTIONS = {
    "output_flag": False,
    "presolve": "off",
    "primal_feasibility_tolerance": 1e-9,
    "dual_feasibility_tolerance": 1e-10,
}


@dataclass(frozen=True)
class Answer:
    status: str  # optimal, infeasible or unlimited
    value: float | None = None  # the optimum, or the least shortfall


class Oracle:
    """Rows are named as in the `constraints` table: by kind, name and, if they have one, period.

    After them come the fair shares, and the balances at plants and between legs. Columns are the legs, then a shortfall
    for each equation and minimum, and then the further tenths of each shortfall under fair shares.
    """

    def __init__(self, plain):
        self.horizon = horizon = Horizon(plain)
        self.network = network = horizon.networks[0]
        self.sign, self.limits, self.amounts = horizon.sign, horizon.limits, horizon.amounts
        self.owner, self.penalties, self.minimums = horizon.owner, horizon.penalties, horizon.minimums
        self.legs = horizon.legs()
        self.routes = [leg.route for leg in self.legs]
        self._solved = {}

        self.rhs = self.limits | self.amounts | self.minimums
        self._tenths = [(key, tenth) for key in horizon.stepped for tenth in range(1, 11)]
        inputs, outputs = (
            [horizon.key(kind, item, period) for item in items for period in range(horizon.count)]
            for kind, items in (("input", horizon.inputs), ("output", horizon.outputs))
        )
        passed_on = dict.fromkeys([*inputs, *(leg.end for leg in self.legs if leg.end)], 0)
        self._balances = dict.fromkeys(outputs, 0) | passed_on
        opening = {key: network.stocks[key[1]]["commodity"] for key in self.limits if key[0] == "initial"}
        equations = self.owner | opening  # with the commodity of each
        row = {key: number for number, key in enumerate([*self.rhs, *self._tenths, *self._balances])}
        self._at_least = np.array([key in equations or key in passed_on or key in self.minimums for key in row], bool)
        self._at_most = np.array([key not in self.minimums for key in row], bool)

        short = [(key, 1) for key in equations | self.minimums] + [each for each in self._tenths if each[1] > 1]
        columns = [leg.entries | {leg.start: -1, leg.end: 1} for leg in self.legs]
        columns += [{key: 1, (key, tenth): 1} for key, tenth in short]
        self.matrix = np.zeros((len(row), len(columns)))
        for column, entries in enumerate(columns):
            for key, taken in entries.items():
                if key in row:
                    self.matrix[row[key], column] = taken

        penalties = [self.sign * tenth * (self.penalties.get(key) or 0) for key, tenth in short]
        self.values = np.array([*(leg.value for leg in self.legs), *penalties], float)
        # The weight of each shortfall that no penalty excuses. A minimum's counts in its own unit.
        self.forbidden = np.zeros(len(self.values))
        self.forbidden[len(self.legs) :] = [
            (network.weight(equations[key]) if key in equations else 1) * (self.penalties.get(key) is None)
            for key, _ in short
        ]
        self._closes = np.array([leg.closes for leg in self.legs] + [0] * len(short))
        owners = [route.commodity for route in self.routes] + [equations.get(key) for key, _ in short]
        self.typical = {commodity: self._typical_flow(commodity) for commodity in set(owners) - {None}}
        self.unit = np.array([self.typical.get(commodity, 0) for commodity in owners], float)
        row_sizes = np.abs(self.matrix * self.unit).max(axis=1, initial=0)
        for column in np.flatnonzero(self.unit == 0):  # a batch or a minimum's shortfall is as large as its rows
            own = (self.matrix[:, column] != 0) & (row_sizes > 0)
            self.unit[column] = min(row_sizes[own] / np.abs(self.matrix[own, column]), default=1)

    @cached_property
    def answer(self):
        """Under earliest-finish its value is the least cost with that finish, to which the prices belong."""
        return self.solve()

    @cached_property
    def finish(self):
        """Under earliest-finish, the first period from 1 that allows a plan. Else None."""
        for finish in range(1, self.horizon.count + 1) if self.network.plain.objective == "earliest-finish" else ():
            if self._minimise(self.values, self._sizes(), (self.forbidden == 0) & (self._closes <= finish)) is not None:
                return finish
        return None

    @cached_property
    def unlimited(self):
        """Whether a flow that counts for something meets no limit."""
        if self.network.plain.objective != "max-flow":
            return False
        rhs = np.append(np.zeros(len(self.matrix)), self.size())
        return self._minimise(-self.values, rhs, extra_row=self.values) < -self.size() / 2

    def solve(self, changed=None):
        """The answer with the right-hand sides in `changed` in place of the model's."""
        if self.unlimited:
            return Answer("unlimited")
        usable = (self.forbidden == 0) & (self._closes <= (self.finish or np.inf))
        best = self._minimise(self.sign * self.values, self._sizes(changed), usable)
        if best is not None:
            return Answer("optimal", self.sign * best)
        return Answer("infeasible", self.least_shortfall(changed))

    def least_shortfall(self, changed=None, finish=np.inf):
        return self._minimise(self.forbidden, self._sizes(changed), self._closes <= finish)

    def _sizes(self, changed=None):
        rhs = self.rhs | (changed or {})
        return np.array([*rhs.values(), *(rhs[key] / 10 for key, _ in self._tenths), *self._balances.values()], float)

    def least_work(self):
        """The least weighted work among the largest flows."""
        work = np.array([route.weight * route.work for route in self.routes], float)
        rhs = np.array([*self._sizes(), -self.answer.value * (1 - 1e-11)])
        return self._minimise(work, rhs, extra_row=-self.values)

    def least_among_optima(self, costs):
        """The least of other `costs` over the optimal plans."""
        rhs = np.array([*self._sizes(), self.answer.value * (1 + 1e-12)])
        return self._minimise(costs, rhs, self.forbidden == 0, extra_row=self.values)

    def size(self, costs=None):
        """A typical term of the objective, to tell rounding from error in any units."""
        terms = np.abs((self.values if costs is None else costs) * self.unit)
        return float(np.median(terms[terms > 0])) if terms.any() else 1.0

    def row_size(self, key):
        """The like for one row."""
        return max(self._row_sizes.get(key, 0), self.rhs.get(key, 0)) or 1.0

    @cached_property
    def _row_sizes(self):
        return dict(zip(self.rhs, np.abs(self.matrix * self.unit).max(axis=1, initial=0), strict=False))

    def _typical_flow(self, commodity):
        rows = [row for row in self.network.plain.demands if row["commodity"] == commodity]
        open_amount = self.network.commodities[commodity].get("open_amount", 0)
        rows = rows or [row for row in self.network.plain.supplies if row["commodity"] == commodity]
        return max([open_amount, *(row.get("amount", 0) for row in rows)]) or 1 / self.network.weight(commodity)

    def _minimise(self, costs, rhs, usable=None, extra_row=None):
        """Remembered, as the tests of each algorithm ask the same."""
        key = tuple(None if each is None else each.tobytes() for each in (costs, rhs, usable, extra_row))
        if key not in self._solved:
            self._solved[key] = self._scaled_minimum(costs, rhs, usable, extra_row)
        return self._solved[key]

    def _scaled_minimum(self, costs, rhs, usable, extra_row):
        """The least cost, or None if there is no plan. Scaled first, as the LP solver's tolerances are absolute."""
        usable = np.ones(len(costs), bool) if usable is None else usable
        at_least, at_most = np.append(self._at_least, False)[: len(rhs)], np.append(self._at_most, True)[: len(rhs)]
        if not usable.any():
            return None if rhs[at_least].any() else 0.0
        matrix = self.matrix if extra_row is None else np.vstack([self.matrix, extra_row])
        matrix = (matrix * self.unit)[:, usable]
        rows = np.abs(matrix).max(axis=1)
        rows = np.where(rows > 0, rows, np.where(rhs != 0, np.abs(rhs), 1))
        matrix, rhs, size = matrix / rows[:, None], rhs / rows, self.size(costs)
        costs = (costs * self.unit)[usable] / size
        least = _least_cost(costs, matrix, np.where(at_least, rhs, -np.inf), np.where(at_most, rhs, np.inf))
        return None if least is None else least * size


def _least_cost(costs, matrix, low, high):
    """Of x >= 0 with low <= matrix @ x <= high, or None. SciPy's linprog takes several times as long to ask HiGHS."""
    highs, count = highspy.Highs(), len(costs)
    for name, value in _OPTIONS.items():
        highs.setOptionValue(name, value)
    columns, rows = matrix.T.nonzero()
    starts = np.searchsorted(columns, np.arange(count))
    highs.addRows(len(low), low, high, 0, [], [], [])
    highs.addCols(count, costs, np.zeros(count), np.full(count, np.inf), len(rows), starts, rows, matrix[rows, columns])
    assert (highs.getNumRow(), highs.getNumCol()) == matrix.shape, "HiGHS refused the oracle's LP"
    highs.run()
    status = highs.getModelStatus().name
    assert status in ("kOptimal", "kInfeasible"), f"the oracle's own LP failed: {status}"
    return highs.getObjectiveValue() if status == "kOptimal" else None


_recent = {}


def oracle_of(plain, kind=Oracle):
    """The same object for an equal model, so that the test of the second algorithm finds its answers ready."""
    key = kind, repr(plain)
    if key not in _recent:
        _recent[key] = kind(plain.copy())
        if len(_recent) > 300:
            del _recent[next(iter(_recent))]
    return _recent[key]
