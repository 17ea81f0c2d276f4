"""The best proven bound on the optimum."""

import numpy as np

from etnam_core.errors import InputError
from etnam_core.model import Model, Role, limit_sizes, scheduled
from etnam_core.racat import tolerances as tol
from etnam_core.racat.pricing.pricer import cheapest_routes
from etnam_core.racat.problem import FlowWithAmounts, Problem


class Bound:
    """The Lagrangian bound on a least cost, which every pricing pass gives for free."""

    def __init__(self, problem: Problem, known: float | None = None, threads: int = 1) -> None:
        self._problem, self._threads = problem, threads
        self.value = self._first() if known is None else known

    def _first(self) -> float:
        objective = self._problem.objective
        return np.inf if isinstance(objective, FlowWithAmounts) else objective.shown(0.0)

    def note(self, dual_value: float) -> None:
        """It proves nothing while some group's amount only stands for plenty."""
        objective = self._problem.objective
        if not len(objective.unbounded):
            self.value = (max if objective.sign > 0 else min)(self.value, objective.shown(dual_value))

    def search(self, duals: np.ndarray) -> None:
        """Improve the bound at the cost of a search, if that is what it takes."""


class FlowBound(Bound):
    """No plan moves more weight than the limits are worth, divided by the least price of moving a unit of it."""

    def _first(self) -> float:
        """From a dual on every finite limit. A route that is free even then can carry any amount."""
        duals = np.where(np.isfinite(self._problem.limit) & ~self._problem.layout.is_balance, 1.0, 0.0)
        price = self._prices(duals)
        if len(free := np.flatnonzero(price == 0)):
            pairs = pair_names(self._problem.model, free)
            or_supply = ", or its supply an amount" if len(self._problem.model.supplies) else ""
            raise InputError.at(
                "demands",
                f"max-flow is unlimited: no link, node or resource limits a route of {pairs}; "
                f"give a link on it a capacity{or_supply}",
            )
        return self._bound(duals, price)

    def note(self, dual_value: float) -> None:
        """The master's dual value says nothing of the flow while some route would still pay."""

    def search(self, duals: np.ndarray) -> None:
        self.value = min(self.value, self._bound(duals, self._prices(duals)))

    def _prices(self, duals: np.ndarray) -> np.ndarray:
        problem = self._problem
        wanted = problem.objective.wanted
        ceiling = np.where(wanted, np.inf, 0.0)
        offers = cheapest_routes(problem, problem.objective.no_costs, duals, ceiling, self._threads)
        return np.where(wanted, offers.price, np.inf)

    def _bound(self, duals: np.ndarray, price: np.ndarray) -> float:
        least = float((price / self._problem.weight[: len(price)]).min(initial=np.inf))
        return self._problem.worth(duals) / least if least > 0 else np.inf


def first_plenty(model: Model) -> float:
    """A weight that no batch, input or left stock is likely to come near, nor a flow under max-flow; or 0.

    Raises InputError if it is plain that there is no largest flow.
    """
    if not model._has_timeline:
        return 0.0
    needs, is_flow = model._needs, model._objective.is_flow
    asked = np.nan_to_num(needs.amount) * model._rates.weight[needs.commodity]
    asked[needs.role >= Role.MINIMUM] = needs.amount[needs.role >= Role.MINIMUM]
    total = asked[needs.row < 0 if is_flow else ...].sum() + model.stocks["initial"].sum() * model._rates.weight.max()
    if not is_flow:
        total += np.nansum(scheduled(model, "commodities", "open_amount") * model._rates.weight)
    elif not _is_bound_plain(model):
        sizes = limit_sizes(model)
        total += np.median(sizes[usable]) if (usable := np.isfinite(sizes) & (sizes > 0)).any() else 0.0
    elif (needs.row < 0).any() or model.budget < np.inf:
        total += 4 * FlowBound(Problem(model)).value / _least_value(model) / tol.PLENTY
    else:
        return 0.0
    return tol.PLENTY * float(total or 1.0)


def _is_bound_plain(model: Model) -> bool:
    """Whether limits on the routes alone bound the largest flow."""
    return not len(model.plants) and not np.isfinite(model.shared_limits["share"]).any()


def _least_value(model: Model) -> float:
    value = model.commodities["flow_value"]
    return float(value[value > 0].min(initial=1.0))


def check_bounded(model: Model) -> None:
    """Raise InputError if the model asks for the largest flow and it is plain that there is none."""
    if model._objective.is_flow and _is_bound_plain(model):
        FlowBound(Problem(model))


def pair_names(model: Model, needs: np.ndarray, most: int = 3) -> str:
    demands, rows = model.demands, np.unique(model._needs.row[needs])
    names = [f"{demands['commodity'][d]}:{demands['origin'][d]}>{demands['destination'][d]}" for d in rows[:most]]
    return ", ".join(names) + (f" and {len(rows) - most} more" if len(rows) > most else "")
