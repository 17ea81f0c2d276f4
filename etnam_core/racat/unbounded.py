"""What limits a max-flow run."""

import numpy as np

from etnam_core.errors import InputError
from etnam_core.model.model import Model
from etnam_core.racat.pricing import cheapest_routes
from etnam_core.racat.problem import Problem


def check_bounded(model: Model) -> None:
    """Raise InputError if the model asks for the largest flow and there is none."""
    if model.objective == "max-flow":
        first_flow_bound(Problem(model))


def first_flow_bound(problem: Problem) -> float:
    """A bound from a price on every finite limit. A route that is free even then can carry any amount."""
    duals = np.where(np.isfinite(problem.limit), 1.0, 0.0)
    price = cheapest_routes(problem, problem.no_costs, duals, np.full(len(problem.group), np.inf)).price
    free = np.flatnonzero(price == 0)
    if len(free):
        raise InputError.at(
            "demands",
            f"max-flow is unlimited: no link, node or resource limits a route of {pair_names(problem.model, free)}; "
            "give a link on it a capacity",
        )
    return _bound(problem, duals, price)


def flow_bound(problem: Problem, duals: np.ndarray) -> float:
    """No plan moves more weight than the limits are worth, divided by the least price of moving a unit of it."""
    return _bound(
        problem, duals, cheapest_routes(problem, problem.no_costs, duals, np.full(len(problem.group), np.inf)).price
    )


def _bound(problem: Problem, duals: np.ndarray, price: np.ndarray) -> float:
    least = float((price / problem.weight[: len(price)]).min(initial=np.inf))
    return float(duals[duals > 0] @ problem.limit[duals > 0]) / least if least > 0 else np.inf


def pair_names(model: Model, rows: np.ndarray, most: int = 3) -> str:
    demands = model.demands
    names = [f"{demands['commodity'][d]}:{demands['origin'][d]}>{demands['destination'][d]}" for d in rows[:most]]
    return ", ".join(names) + (f" and {len(rows) - most} more" if len(rows) > most else "")
