"""The model as one linear program with a column for every route. It shares no code with the product."""

from dataclasses import dataclass
from functools import cached_property

import highspy
import numpy as np

from tests.support.routes import Network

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
    """Rows are named as in the `constraints` table. Columns are the routes, then a shortfall for each amount."""

    def __init__(self, plain):
        self.network = network = Network(plain)
        self.sign = -1 if plain.objective == "max-flow" else 1
        self.limits = network.limits()
        self.amounts, self.owner, self.penalties, self.routes, serves = {}, {}, {}, [], []
        self._solved = {}
        for demand in plain.demands:
            commodity, origin, destination = demand["commodity"], demand.get("origin"), demand["destination"]
            key, amount, penalty = network.amount(demand)
            if self.sign > 0:
                self.owner[key], self.amounts[key], self.penalties[key] = commodity, amount, penalty
            found = network.routes(commodity, origin, destination)
            self.routes += found
            serves += [key] * len(found)

        self.rhs = self.limits | self.amounts
        row = {key: number for number, key in enumerate(self.rhs)}
        self.matrix = np.zeros((len(row), len(self.routes) + len(self.amounts)))
        for column, route in enumerate(self.routes):
            for key, taken in [*route.takes.items(), (serves[column], 1)]:
                if key in row:
                    self.matrix[row[key], column] = taken
        self.matrix[len(self.limits) :, len(self.routes) :] = np.eye(len(self.amounts))

        penalties = list(self.penalties.values())
        self.values = np.array([*map(network.value, self.routes), *(penalty or 0 for penalty in penalties)], float)
        # The weight of each shortfall that no penalty excuses.
        self.forbidden = np.zeros(len(self.values))
        self.forbidden[len(self.routes) :] = [
            network.weight(self.owner[key]) * (penalty is None)
            for key, penalty in zip(self.amounts, penalties, strict=True)
        ]
        owners = [route.commodity for route in self.routes] + list(self.owner.values())
        self.typical = {commodity: self._typical_flow(commodity) for commodity in set(owners)}
        self.unit = np.array([self.typical[commodity] for commodity in owners], float)

    @cached_property
    def answer(self):
        return self.solve()

    @property
    def unlimited(self):
        """Whether a flow that counts for something meets no limit."""
        return self.sign < 0 and bool(self.values[~self.matrix.any(axis=0)].any())

    def solve(self, changed=None):
        """The answer with the right-hand sides in `changed` in place of the model's."""
        rhs = np.array(list((self.rhs | (changed or {})).values()), float)
        if self.unlimited:
            return Answer("unlimited")
        best = self._minimise(self.sign * self.values, rhs, self.forbidden == 0)
        if best is not None:
            return Answer("optimal", self.sign * best)
        return Answer("infeasible", self.least_shortfall(changed))

    def least_shortfall(self, changed=None):
        rhs = np.array(list((self.rhs | (changed or {})).values()), float)
        return self._minimise(self.forbidden, rhs)

    def least_work(self):
        """The least weighted work among the largest flows."""
        work = np.array([route.weight * route.work for route in self.routes], float)
        rhs = np.array([*self.rhs.values(), -self.answer.value * (1 - 1e-11)])
        return self._minimise(work, rhs, extra_row=-self.values)

    def least_among_optima(self, costs):
        """The least of other `costs` over the optimal plans."""
        rhs = np.array([*self.rhs.values(), self.answer.value * (1 + 1e-12)])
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
        return dict(zip(self.rhs, (self.matrix * self.unit).max(axis=1, initial=0), strict=True))

    def _typical_flow(self, commodity):
        rows = [row for row in self.network.plain.demands if row["commodity"] == commodity]
        open_amount = self.network.commodities[commodity].get("open_amount", 0)
        return max(open_amount, *(row.get("amount", 0) for row in rows)) or 1 / self.network.weight(commodity)

    def _minimise(self, costs, rhs, usable=None, extra_row=None):
        """Remembered, as the tests of each algorithm ask the same."""
        key = tuple(None if each is None else each.tobytes() for each in (costs, rhs, usable, extra_row))
        if key not in self._solved:
            self._solved[key] = self._scaled_minimum(costs, rhs, usable, extra_row)
        return self._solved[key]

    def _scaled_minimum(self, costs, rhs, usable, extra_row):
        """The least cost, or None if there is no plan. Scaled first, as the LP solver's tolerances are absolute."""
        usable = np.ones(len(costs), bool) if usable is None else usable
        equal = np.array([key in self.amounts for key in self.rhs] + [False] * (extra_row is not None), bool)
        if not usable.any():
            return None if rhs[equal].any() else 0.0
        matrix = self.matrix if extra_row is None else np.vstack([self.matrix, extra_row])
        matrix = (matrix * self.unit)[:, usable]
        rows = np.abs(matrix).max(axis=1)
        rows = np.where(rows > 0, rows, np.where(rhs != 0, np.abs(rhs), 1))
        matrix, rhs, size = matrix / rows[:, None], rhs / rows, self.size(costs)
        costs = (costs * self.unit)[usable] / size
        least = _least_cost(costs, matrix, np.where(equal, rhs, -np.inf), rhs)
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
