"""What a solve returns."""

from collections.abc import Callable
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from etnam_core.model import Outcome, Sparse, Vertex

if TYPE_CHECKING:
    from etnam_core.racat.optimal_duals import OptimalDuals
    from etnam_core.racat.warm.basis import Basis
    from etnam_core.racat.warm.live import LiveStart


class Result(NamedTuple):
    """All but the outcome takes work, and is made only when asked for."""

    outcome: Outcome
    basis: Callable[..., "Basis"]
    vertex: Callable[[], Vertex]
    duals: Callable[[np.ndarray, Sparse, np.ndarray], "OptimalDuals"]
    sooner: "Callable[[], Result] | None" = None  # under earliest-finish, the infeasible solve of one period less
    live: "LiveStart | None" = None  # of an optimum
