"""What the search needs to know of one solved run."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np

from etnam_core.model import AMOUNTS, LIMITS, Model, layout_of, shortfall_rates

from ..study import in_period

if TYPE_CHECKING:  # it brings the solver, which the process that searches need not wait for
    from etnam_core import Solution

Limit = tuple[str, str]  # its kind and name, as in the `constraints` table
_MOST_NAMED = 3


@dataclass(frozen=True)
class Evaluation:
    """Plain values: `Evaluation(**fields)` reads what `vars(evaluation)` gave to JSON."""

    status: str  # optimal or infeasible; any other is no answer
    value: float | None = None  # the objective value or, if infeasible, the weight of shortfall that has no penalty
    gains: dict[str, dict[str, float]] = field(default_factory=dict)  # by kind and `in_period` name, unless 0
    message: str = ""  # what falls short, or why there is no answer
    cost: float | None = None  # of an optimal plan, as in `runs`
    shortfall: float | None = None  # likewise

    @property
    def is_answer(self) -> bool:
        return self.status in ("optimal", "infeasible")

    def gain(self, limit: Limit) -> float:
        """The most by which each further unit of the limit can improve `value`."""
        return self.gains.get(limit[0], {}).get(limit[1], 0.0)


# Solves every run of the study, in order, with these units of each project. They need not be whole.
Evaluate = Callable[[Sequence[float]], Sequence[Evaluation]]


def evaluation_of(solution: "Solution", limits: Iterable[Limit]) -> Evaluation:
    """`limits` are those that some project adds to."""
    model, outcome = solution.model, solution._outcome
    duals = outcome.relief if outcome.prices is None else outcome.prices
    if duals is None:
        return Evaluation(solution.status, message=solution.message)
    wanted, layout = set(limits), layout_of(model)
    gains: dict[str, dict[str, float]] = {}
    for kind in LIMITS:
        # One set of duals proves the optimum, so together they bound any change. One-sided prices would not.
        own = np.abs(duals[layout.rows(kind.name)]) * np.isfinite(kind.sizes(model))
        names, (period, row) = kind.names(model), kind.members(model)
        for at in np.flatnonzero(own).tolist():
            if (kind.name, name := str(names[row[at]])) in wanted:
                gains.setdefault(kind.name, {})[in_period(name, period[at])] = float(own[at])
    if solution.status == "optimal":
        run = solution.summary
        return Evaluation("optimal", solution.objective_value, gains, cost=run["cost"], shortfall=run["shortfall"])
    weight, penalty = shortfall_rates(model)
    short = np.where(np.isnan(penalty), outcome.shortfall, 0.0)
    weights = short * weight
    largest = np.argsort(-weights, kind="stable")[: np.count_nonzero(weights)].tolist()
    named = [f"{_amount_name(model, row)} by {short[row]:.6g}" for row in largest[:_MOST_NAMED]]
    more = f" and {len(largest) - len(named)} more" if len(largest) > len(named) else ""
    return Evaluation("infeasible", float(weights.sum()), gains, ", ".join(named) + more)


def _amount_name(model: Model, amount: int) -> str:
    """Of a need or, after those, of an open amount."""
    needs, (fixed, *_, pooled) = model._needs, AMOUNTS
    kind, at = (fixed, amount) if amount < len(needs.row) else (pooled, amount - len(needs.row))
    period, row = (int(each[at]) for each in kind.members(model))
    if row < 0:
        return f"room for the opening stock at {model.stocks['node'][needs.stock[at]]}"
    return kind.names(model)[row].removeprefix(":") + (f" in period {model.periods[period]}" if period >= 0 else "")
