"""What RACAT found, in row numbers of the model, for Output to put into tables."""

from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np


class Timing(NamedTuple):
    """When the routes of a model with periods move. Between its links, a route waits in stock."""

    begins: np.ndarray  # [route] the period in which it leaves its origin or is drawn
    ends: np.ndarray  # [route] in which it is delivered; for what is left of an opening stock, the last that holds it
    entered: np.ndarray  # [step]
    method: np.ndarray  # [step] in place of the plan's `method`


@dataclass(frozen=True, eq=False)
class Plan:
    """The routes that carry flow, in the order of the model's needs.

    A fixed and an open row of the same pair can each have the same route.
    """

    demand: np.ndarray  # [route] int32, the need; with no periods, the row of demands
    flow: np.ndarray  # [route] positive, in the commodity's own unit
    start: np.ndarray  # [route + 1] int64; route r is arcs[start[r]:start[r + 1]], from origin to destination
    arcs: np.ndarray  # int32: 2 * link, plus 1 when it is travelled from `to` to `from`
    method: np.ndarray  # [route, mode] int32, position in Index.methods[commodity][mode]
    # [route] int32, its source or -1: a row of supplies; after those a row of stocks, for its opening stock; and after
    # those an item of the plants' outputs. A source at the destination has a route of no arcs.
    supply: np.ndarray
    timing: Timing | None = None  # if the model has periods


@dataclass(frozen=True, eq=False)
class Outcome:
    """Limits and rows are numbered by the model's layout.

    Entries of rows that the model does not have (unlimited, open, or amounts under max-flow) mean nothing.
    """

    status: Literal["optimal", "infeasible", "stopped"]
    plan: Plan  # within every capacity and inventory, whatever the status
    objective_value: float | None  # optimal only
    bound: float | None  # the best proven; None when infeasible
    shortfall: np.ndarray  # [row of amounts] in its own unit; under max-profit, it includes what is not sold
    used: np.ndarray  # [limit] load or use, also where unlimited (but 0 at nodes if none is limited)
    prices: np.ndarray | None  # [row] optimal only; NaN for an amount of 0 that has no path
    relief: np.ndarray | None  # [limit] infeasible only
    no_path: np.ndarray  # needs that no route can serve
    iterations: int
    seconds: float
    message: str
    # Just after an infeasible solve: the least shortfall that no penalty excuses, and [row] its shadow prices.
    least_shortfall: tuple[float, np.ndarray] | None = None
