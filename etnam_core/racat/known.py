"""An optimum that needs no new solve after a change: the changed limits did not bind it, and it keeps within them."""

from dataclasses import replace
from time import perf_counter

import numpy as np

from etnam_core.model import LIMITS, TABLES, Model, limit_sizes
from etnam_core.racat import tolerances as tol
from etnam_core.racat.result import Result

_LIMITS = {(kind.table, kind.column) for kind in LIMITS if not kind.is_balance}


class KnownOptimum:
    """The optimal `result` of `model`. Where it holds, its plan is feasible and its duals prove the same bound."""

    def __init__(self, model: Model, result: Result) -> None:
        self._model, self._result, self._vertex = model, result, result.vertex()
        self._load = np.maximum(self._vertex.load, result.outcome.used)
        self._binds = np.zeros(len(self._load), bool)
        self._binds[self._vertex.tight] = True
        # More of a full limit that has no price may still allow a plan that is better by the second objective.
        self._binds |= result.outcome.used >= self._vertex.limit * (1 - tol.OVERLOAD)
        if result.outcome.prices is not None:
            self._binds |= result.outcome.prices[: len(self._load)] != 0

    def result_for(self, model: Model) -> Result | None:
        """None if it takes a solve to know."""
        began = perf_counter()
        if model._objective.finishes or not _differ_in_limits_alone(model, self._model):
            return None
        limit = limit_sizes(model)
        changed = np.flatnonzero(limit != self._vertex.limit)
        new, old = limit[changed], self._vertex.limit[changed]
        # Loads are not kept for all that is unlimited.
        if (self._binds[changed] | (new < self._load[changed]) | np.isinf(new) | np.isinf(old)).any():
            return None
        outcome = replace(self._result.outcome, iterations=1, seconds=perf_counter() - began)
        return self._result._replace(outcome=outcome, vertex=lambda: replace(self._vertex, limit=limit))


def _differ_in_limits_alone(one: Model, other: Model) -> bool:
    """Edits share the columns that they leave alone, so no values need be compared."""
    settings = "objective", "capacity_unit", "periods", "budget", "fair_shares"
    return all(getattr(one, name) == getattr(other, name) for name in settings) and all(
        getattr(one, table)[column] is getattr(other, table)[column] or (table, column) in _LIMITS
        for table, columns in TABLES.items()
        if getattr(one, table) is not getattr(other, table)
        for column in columns
    )
