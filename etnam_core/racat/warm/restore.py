"""Loads what still fits of a saved basis into a column pool and an iterate."""

from typing import Any, NamedTuple

import numpy as np

from etnam_core.model import Model, digest
from etnam_core.racat import tolerances as tol
from etnam_core.racat.master import (
    BigM,
    ColumnPool,
    Convergence,
    Iterate,
    Lagrangian,
    Phase,
    PhaseOne,
    PhaseTwo,
    empty_plan,
)
from etnam_core.racat.problem import Finish, Problem
from etnam_core.racat.warm.basis import BASIC, KEY, SPARE, Basis, is_route
from etnam_core.racat.warm.cache import load_routes

_PHASES: dict[str, type[Phase]] = {
    Lagrangian.name: BigM,
    BigM.name: BigM,
    PhaseOne.name: PhaseOne,
    PhaseTwo.name: PhaseTwo,
}


class Checkpoint(NamedTuple):
    """Where an unfinished solve was."""

    phase: Phase
    in_lagrangian: bool
    convergence: Convergence | None
    bound: float | None


def is_unfinished(basis: Basis, model: Model) -> bool:
    """Whether it is from an unfinished solve of this very model."""
    saved = (basis._facts["progress"] or {}).get("model")
    return bool(saved) and saved == digest(model)


def checkpoint_in(basis: Basis, problem: Problem) -> Checkpoint | None:
    """None unless the basis is an unfinished solve of this very model."""
    progress = basis._facts["progress"]
    if not is_unfinished(basis, problem.model):
        return None
    if problem.finish is not None and basis._facts.get("finish") != list(problem.finish):
        return None
    try:
        usual, big_m = float(progress["usual_price"]), float(progress["shortfall_price"])
        phase = _PHASES[progress["phase"]](problem.objective, usual, big_m)
        bound = None if progress["bound"] is None else float(progress["bound"])
        convergence = None if progress["centring"] is None else _convergence(**progress["centring"])
    except (KeyError, TypeError, ValueError, AttributeError, OverflowError):
        return None
    in_lagrangian = progress["phase"] == Lagrangian.name
    return Checkpoint(phase, in_lagrangian, convergence, bound) if 0 < usual <= big_m < np.inf else None


def saved_finish(basis: Basis | None, model: Model) -> Finish | None:
    """Of another model, or of a finished solve, it is only a guess."""
    saved, periods = None if basis is None else basis._facts.get("finish"), len(model.periods)
    if basis is None or type(saved) is not list or list(map(type, saved)) != [int] * 3:
        return None
    low, tried, high = saved
    is_ours = is_unfinished(basis, model) and 0 <= low <= tried <= high <= periods
    return Finish(low, tried, high) if is_ours else Finish(0, tried, periods)


def last_phase(basis: Basis, problem: Problem) -> BigM | None:
    """The one that gave the plan, if the basis is that of an infeasible model with this objective."""
    progress = basis._facts["progress"]
    if not progress or progress.get("model") is not None or basis._facts["objective"] != problem.model.objective:
        return None
    try:
        usual, big_m = float(progress["usual_price"]), float(progress["shortfall_price"])
    except (KeyError, TypeError, ValueError, OverflowError):
        return None
    return BigM(problem.objective, usual, big_m) if 0 < usual <= big_m < np.inf else None


def _convergence(gap: Any, least_gap: Any, stalls: Any, rounds: Any, done: Any, scale: Any = 0.0) -> Convergence:
    if not (0 < float(gap) < np.inf and 0 <= float(scale) < np.inf):
        raise ValueError(gap)
    return Convergence(float(gap), float(least_gap), max(int(stalls), 0), max(int(rounds), 0), bool(done), float(scale))


def restore(basis: Basis, pool: ColumnPool, checkpoint: Checkpoint | None) -> Iterate:
    """`pool` must be empty."""
    problem, saved = pool.problem, basis._arrays
    fit, routes = load_routes(basis, pool)
    column = np.full(len(fit.pool), -1)
    column[routes] = pool.groups + np.arange(len(routes))
    short = ~is_route(saved) & (fit.paths.demand >= 0)
    column[short] = problem.group[fit.paths.demand[short]]
    column[fit.pool >= 0] = len(problem.group) + fit.pool[fit.pool >= 0]

    there = column >= 0
    column, role = column[there], saved["role"][there]
    at = empty_plan(problem).extended(len(pool))
    at.basic[:], at.flow[:] = False, 0.0
    at.basic[column], at.flow[column], at.incumbent[column] = role != SPARE, saved["flow"][there], saved["kept"][there]
    pool.set_ages(column, saved["idle"][there])
    for best in (SPARE, BASIC, KEY) if problem.objective.has_amounts else ():
        candidates = column[(role == best) & ((column >= pool.groups) | (role != SPARE))]
        at.key[pool.group[candidates]] = candidates
    at.basic[at.key] = True
    return _with_rows(basis, fit.limit, pool, at, checkpoint)


def _with_rows(basis: Basis, rows: np.ndarray, pool: ColumnPool, at: Iterate, checkpoint: Checkpoint | None) -> Iterate:
    problem, saved = pool.problem, basis._arrays
    if checkpoint:
        # A row outlasts its routes, as a closed link's does, and without it the next LP would go far astray.
        pool.size_bare_rows(rows[rows >= 0])
    pool.watch(rows[rows >= 0])
    there = (rows >= 0) & np.isfinite(problem.limit[rows]) & (pool.row_size[rows] > 0)
    at.status[rows[there]] = saved["state"][there]
    if basis._facts["objective"] == problem.model.objective:
        at.duals[rows[there]] = saved["dual"][there]
        is_limit = np.ones(len(at.duals), bool)
        is_limit[problem.equations] = False
        at.duals[is_limit & (at.duals < 0)] = 0.0
    if not checkpoint:
        return at
    penalty = np.zeros(len(at.duals))
    penalty[rows[there]] = saved["excess_price"][there].clip(checkpoint.phase.usual_price / 2, tol.LARGEST_PENALTY)
    return at._replace(penalty=penalty, convergence=checkpoint.convergence)
