"""What the search needs to know of one solved run."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np

from etnam_core.model import KINDS, LIMITS, MINIMUMS, Model, Role, layout_of, period_count, shortfall_rates
from etnam_core.model.limits import Kind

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
    carrying: list[str] = field(default_factory=list)  # the links that projects change, and that its plan uses

    @property
    def is_answer(self) -> bool:
        return self.status in ("optimal", "infeasible")

    def gain(self, limit: Limit) -> float:
        """The most by which each further unit of the limit, or each unit less of a minimum, can improve `value`."""
        return self.gains.get(limit[0], {}).get(limit[1], 0.0)


# Solves every run of the study, in order, with these units of each project. They need not be whole.
Evaluate = Callable[[Sequence[float]], Sequence[Evaluation]]


def evaluation_of(solution: "Solution", limits: Iterable[Limit]) -> Evaluation:
    """`limits` are those that some project changes."""
    model, outcome = solution.model, solution._outcome
    duals = outcome.relief if outcome.prices is None else outcome.prices
    if duals is None:
        return Evaluation(solution.status, message=solution.message)
    wanted = set(limits)
    gains: dict[str, dict[str, float]] = {}
    for kind, own in _prices(model, np.abs(duals)):
        names, (period, row) = kind.names(model), kind.members(model)
        for at in np.flatnonzero(own).tolist():
            if (kind.name.removesuffix("_minimum"), name := str(names[row[at]])) in wanted:
                gains.setdefault(kind.name, {})[in_period(name, period[at])] = float(own[at])
    if solution.status == "optimal":
        run = solution.summary
        used = model.links["id"][np.unique(outcome.plan.arcs // 2)].tolist()
        carrying = [link for link in used if ("link", link) in wanted]
        return Evaluation("optimal", solution.objective_value, gains, "", run["cost"], run["shortfall"], carrying)
    weight, penalty = shortfall_rates(model)
    short = np.where(np.isnan(penalty) & ~_may_go_unsold(model), outcome.shortfall, 0.0)
    weights = short * weight
    largest = np.argsort(-weights, kind="stable")[: np.count_nonzero(weights)].tolist()
    named = [f"{_amount_name(model, row)} by {short[row]:.6g}" for row in largest[:_MOST_NAMED]]
    more = f" and {len(largest) - len(named)} more" if len(largest) > len(named) else ""
    return Evaluation("infeasible", float(weights.sum()), gains, ", ".join(named) + more)


def _prices(model: Model, duals: np.ndarray) -> Iterator[tuple[Kind, np.ndarray]]:
    """One set of duals proves the optimum, so together they bound any change. One-sided prices would not."""
    layout = layout_of(model)
    for kind in LIMITS:
        yield kind, duals[layout.rows(kind.name)] * np.isfinite(kind.sizes(model))
    for least in MINIMUMS:
        yield least, duals[layout.rows(f"{least.name}_load")]


def _may_go_unsold(model: Model) -> np.ndarray:
    """[amount] as in an outcome's `shortfall`."""
    needs, is_priced = model._needs, ~np.isnan(model.demands["price"]) & model._objective.earns
    pools = np.zeros(len(model.commodities), bool)
    pools[model._index.demand_commodity[is_priced & np.isnan(model.demands["amount"])]] = True
    return np.append((needs.row >= 0) & is_priced[needs.row], np.tile(pools, period_count(model)))


def _amount_name(model: Model, amount: int) -> str:
    """Of a need or, after those, of an open amount."""
    needs, layout = model._needs, layout_of(model)
    kind = KINDS[layout.kind[layout.limits + amount]]
    at = layout.limits + amount - layout.rows(kind.name).start
    period, row = (int(each[at]) for each in kind.members(model))
    if row < 0 and needs.role[at] == Role.OPENING:
        return f"room for the opening stock at {model.stocks['node'][needs.stock[at]]}"
    name = kind.names(model)[row].removeprefix(":")
    if kind in MINIMUMS:
        name = f"the minimum of {kind.name.removesuffix('_minimum')} {name}"
    return name + (f" in period {model.periods[period]}" if period >= 0 else "")
