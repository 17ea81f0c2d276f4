"""The first master of a solve, from a saved basis or from nothing."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from etnam_core.racat import tolerances as tol
from etnam_core.racat.master import BigM, ColumnPool, Iterate, Row, Simplex, empty_plan
from etnam_core.racat.pricing import Pricer
from etnam_core.racat.problem import Problem
from etnam_core.racat.warm.basis import Basis
from etnam_core.racat.warm.live import LiveStart
from etnam_core.racat.warm.restore import checkpoint_in, is_unfinished, last_phase, restore
from etnam_core.racat.warm.save import nearest_spare


class Start:
    """`iteration` and `bound` are those of the checkpoint, if the basis is one of this model."""

    def __init__(self, problem: Problem, basis: Basis | None, live: LiveStart | None = None) -> None:
        self._problem, self._basis, self._live = problem, basis, live
        self._checkpoint = None if basis is None else checkpoint_in(basis, problem)
        # The trials of a finish count on from each other, or an older checkpoint would pass for the latest.
        goes_on = self._checkpoint or (basis and problem.finish and is_unfinished(basis, problem.model))
        self.iteration = basis.iteration if basis and goes_on else 0
        self.bound = self._checkpoint.bound if self._checkpoint else None

    def master(
        self, simplex: type[Simplex], pricer: Pricer, algorithm: str, check: Callable[[], None] = lambda: None
    ) -> tuple[Simplex, bool]:
        """And whether the augmented Lagrangian is to take it over at once."""
        pool, checkpoint, may_hand_over = ColumnPool(self._problem), self._checkpoint, algorithm != "simplex"
        if self._live is not None:
            at = self._live.restore(pool)
        else:
            at = empty_plan(self._problem) if self._basis is None else restore(self._basis, pool, checkpoint)
        if checkpoint:
            asked = algorithm == "lagrangian" and checkpoint.phase.elastic and checkpoint.convergence is None
            return simplex(pool, checkpoint.phase, at, may_hand_over), checkpoint.in_lagrangian or asked

        added, routed = _first_routes(pool, pricer, at, check)
        phase = _big_m_phase(pool, routed)
        if self._basis is not None and (last := last_phase(self._basis, self._problem)) is not None:
            least = phase.big_m / tol.LOWER_BIG_M / tol.BIG_M_STEP
            if last.big_m >= least and _still_falls_short(pool, last, at.duals):
                # This model's own routes bound big M, as their costs may be quite unlike the start's.
                big_m = min(last.big_m, tol.LARGEST_BIG_M / tol.BIG_M_RISE * phase.usual_price)
                phase = replace(phase, big_m=big_m, cold_big_m=phase.big_m)
            else:
                at.duals[:] = 0.0
        master = simplex(pool, phase, at.extended(len(pool)), may_hand_over)
        master.start_on(routed[np.isin(pool.group[routed], np.setdiff1d(pool.group[added], phase.objective.unbounded))])
        master.add_violated_rows()
        if self._basis is not None or self._live is not None:
            _look_for_detours(master, pricer)
        if algorithm == "lagrangian" or (may_hand_over and len(added) >= tol.MANY_PAIRS and master.is_congested()):
            return master, True
        if len(added):
            master.admit(added)
        return master, False


def unrouted(problem: Problem) -> Simplex:
    """The master of a solve that was stopped before it had its first routes."""
    pool = ColumnPool(problem)
    return Simplex(pool, _big_m_phase(pool, np.zeros(0, np.int64)), empty_plan(problem), True)


def _first_routes(
    pool: ColumnPool, pricer: Pricer, at: Iterate, check: Callable[[], None]
) -> tuple[np.ndarray, np.ndarray]:
    """Give each group that has no route the cheapest in an empty network. Return those, and each group's cheapest."""
    problem = pool.problem
    lacking = np.ones(pool.groups, bool)
    lacking[pool.group[pool.groups :]] = False
    ceiling, added = np.where(lacking[problem.group] & problem.objective.wanted, np.inf, 0.0), np.zeros(0, np.int64)
    if ceiling.any():
        added = pool.add(pricer.cheapest(problem.objective.costs, np.zeros_like(at.duals), ceiling, check).paths, check)
    cost = pool.columns.cost.copy()
    cost[: pool.groups] = np.inf
    cheapest = pool.prices(cost, at.duals)[1]
    return added, cheapest[cheapest >= pool.groups]


def _big_m_phase(pool: ColumnPool, routed: np.ndarray) -> BigM:
    problem, objective = pool.problem, pool.problem.objective
    cost = pool.columns.cost[routed] / problem.weight[pool.group[routed]]
    if cost.any():
        usual = float(cost[cost > 0].mean())
    else:
        terms = (objective.costs.factor.max(axis=0, initial=0) @ objective.costs.term).ravel()
        resources = problem.layout.first_place["resources"] + np.arange(len(problem.model.resources))
        rate = (problem.usage.use @ objective.costs.price[resources]).max(initial=0)
        terms += np.resize(problem.usage.work, len(terms)) * rate
        terms = np.concatenate([terms, np.delete(objective.costs.price, resources)])
        usual = float(np.median(terms[terms > 0])) if terms.any() else 1.0
    penalty = (BigM(objective, usual, np.inf).penalty / problem.weight)[~objective.must & problem.exists]
    return BigM(objective, usual, float(tol.BIG_M * max(usual, cost.max(initial=0), penalty.max(initial=0))))


def _still_falls_short(pool: ColumnPool, last: BigM, duals: np.ndarray) -> bool:
    """A guess: whether the start's duals still prove a shortfall, if there are no routes but those in the pool."""
    problem = pool.problem
    cost = np.zeros(len(pool))
    cost[: pool.groups] = last.big_m * problem.weight * problem.objective.must
    price, cheapest = pool.prices(cost, duals)
    return float(price[cheapest] @ problem.amount) > problem.worth(duals)


def _look_for_detours(master: Simplex, pricer: Pricer) -> None:
    """With a few limits newly exceeded, the first iteration would only learn that they are dear, and the next few
    that the spare routes are wanted. So the search is made at once, and the spare routes begin in the LP.
    """
    pool, over = master.pool, np.flatnonzero(master.status == Row.OVER)
    if not master.problem.objective.has_amounts or not 0 < len(over) <= tol.FEW_VIOLATED:
        return
    duals = master.duals.copy()
    duals[over] = master.penalty[over] / pool.row_size[over]
    price, cheapest = pool.prices(master.cost(), duals)
    pool.activate(nearest_spare(master, price, tol.MOST_SPARE))
    ceiling = price[cheapest][master.problem.group]
    ceiling *= 1 - tol.DETOUR_GAIN * np.sign(ceiling)
    master.add_detours(pricer.cheapest(master.phase.costs, duals, ceiling, lambda: None).paths)
