"""The warm start, a cache: what this process knows about a basis beyond what the basis itself holds."""

from collections.abc import Sequence
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from etnam_core.racat.master import ColumnPool
from etnam_core.racat.pricing import Memory
from etnam_core.racat.problem import Columns, Paths, columns_of, timed_travellable, travellable
from etnam_core.racat.warm.basis import Basis
from etnam_core.racat.warm.fit import Fit, fit


class _Routes(NamedTuple):
    """The saved routes that a model still has, as its columns."""

    fit: Fit
    depends_on: tuple[np.ndarray, ...]
    saved: np.ndarray  # their positions in the basis
    paths: Paths
    columns: Columns
    row_size: np.ndarray


_searches: WeakKeyDictionary[Basis, Memory] = WeakKeyDictionary()
_routes: WeakKeyDictionary[Basis, _Routes] = WeakKeyDictionary()


def remember_search(basis: Basis, memory: Memory | None) -> None:
    if memory is not None:
        _searches[basis] = memory


def search_memory(basis: Basis | None) -> Memory | None:
    """Of the solve that gave the basis, if that was in this process."""
    return None if basis is None else _searches.get(basis)


def prepare_for_variants(basis: Basis) -> None:
    """Get ready to start many solves of models that differ little from the basis's own."""
    if basis in _searches:
        _searches[basis] = _searches[basis].surveyed()


def load_routes(basis: Basis, pool: ColumnPool) -> tuple[Fit, np.ndarray]:
    """Put the saved routes that still exist into an empty pool, and return which they are.

    Variants that differ only in limits or amounts share the columns, unless the pool is large.
    """
    problem, last = pool.problem, _routes.get(basis)
    fitted = last.fit if last is not None and last.fit.serves(problem.model) else fit(basis, problem.model)
    wanted, finite, time = problem.objective.wanted, np.isfinite(problem.limit), problem.timeline
    depends_on = (*problem.rates(problem.objective.costs), problem.weight, problem.group, wanted, finite)
    if time is not None:
        depends_on += *time, *problem.objective.money
    if last is None or last.fit is not fitted or not are_same(depends_on, last.depends_on):
        if time is None:
            saved = np.flatnonzero(travellable(problem.network, problem.usage.method_count, fitted.paths))
        else:
            saved = np.flatnonzero(timed_travellable(problem.network, time, problem.usage, fitted.paths))
        saved = saved[wanted[fitted.paths.demand[saved]]]
        paths, row_size = fitted.paths.take(saved), np.zeros(len(problem.limit))
        if pool.are_many(paths):
            pool.add(paths)
            return fitted, saved
        columns = pool.columns.extended(columns_of(problem, paths, row_size))
        last = _routes[basis] = _Routes(fitted, depends_on, saved, paths, columns, row_size)
    pool.adopt(last.paths, last.columns, last.row_size)
    return fitted, last.saved


def are_same(these: Sequence[np.ndarray], those: Sequence[np.ndarray]) -> bool:
    return all(one is other or np.array_equal(one, other) for one, other in zip(these, those, strict=False))
