"""A start for a model of very many pairs, from a rough solve of a sample of them.

The first duals swing, and each swing gives most pairs another route. The sample goes through that in their place.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from etnam_core.model import Table
from etnam_core.racat import tolerances as tol
from etnam_core.racat.master import ColumnPool, Convergence, HandOver, Lagrangian, Simplex, empty_plan
from etnam_core.racat.pricing import Pricer
from etnam_core.racat.problem import Problem
from etnam_core.racat.warm.start import Start


def has_many_pairs(problem: Problem) -> bool:
    may_be_lumped = problem.objective.has_amounts and problem.timeline is None
    return may_be_lumped and int(np.count_nonzero(problem.amount)) >= tol.SAMPLED_PAIRS


def from_sample(problem: Problem, pricer: Pricer, check: Callable[[], None]) -> Lagrangian | None:
    """None if the sample is not congested, or its numbers overflow."""
    rows, sample = _sample(problem)
    if (rough := _roughly(sample, Pricer(sample, None, pricer.threads), check)) is None:
        return None
    # The pairs of the sample keep their shares of its routes, and the others take their cheapest at its duals.
    groups = np.concatenate([rows, np.arange(len(problem.group), problem.groups)])
    kept = np.flatnonzero((rough.flow > 0)[sample.groups :] | rough.pool.active[sample.groups :])
    paths, group = rough.pool.paths.take(kept), rough.pool.group[sample.groups + kept]
    share = np.divide(
        rough.flow[sample.groups + kept], sample.amount[group], out=np.zeros(len(kept)), where=sample.amount[group] > 0
    )
    paths, group = paths._replace(demand=rows[paths.demand].astype(np.int32)), groups[group]
    ceiling = np.full(problem.groups, np.inf)
    ceiling[group] = 0.0
    others = pricer.cheapest(problem.objective.costs, rough.duals, ceiling[problem.group], check).paths

    pool = ColumnPool(problem)
    pool.expect(others, rough.loads(), rough.duals)
    for part in (paths, others):
        pool.add(part, check)
    phase = replace(rough.phase, objective=problem.objective)
    at = empty_plan(problem).extended(len(pool))
    at.flow[problem.groups :][: len(kept)] = share * problem.amount[group]
    at.flow[groups] *= np.divide(
        rough.flow[: sample.groups], sample.amount, out=np.ones(len(groups)), where=sample.amount > 0
    )
    at.key[:] = cheapest = pool.prices(phase.column_costs(pool.columns), rough.duals)[1]
    unsampled = np.flatnonzero(ceiling)
    at.flow[unsampled] = 0.0
    at.flow[cheapest[unsampled]] = problem.amount[unsampled]
    at.basic[:] = False
    at.basic[at.key] = True
    # Few passes and small steps at first: with so few routes to turn to, more would throw the duals far off.
    convergence = Convergence(rough.convergence.gap, 1.0)
    at = at._replace(
        status=rough.status, duals=rough.duals, penalty=np.zeros(len(rough.duals)), convergence=convergence
    )
    return Lagrangian(pool, phase, at)


def _sample(problem: Problem) -> tuple[np.ndarray, Problem]:
    """Its rows of demands, and its problem. Small pairs are lumped, in the order of their origins, onto one of them."""
    demands, order = problem.model.demands, problem.network.order
    weight = (problem.amount * problem.weight)[order]
    wanted, lump = tol.SAMPLE_SHARE * np.count_nonzero(weight), weight.sum()
    for _ in range(tol.LUMP_STEPS):
        lump *= np.minimum(weight / lump, 1.0).sum() / wanted
    small = np.where(weight < lump, weight, 0.0)
    stands_in = np.diff(np.floor(small.cumsum() / lump + 0.5), prepend=0) > 0
    amount = demands["amount"].copy()
    amount[order[stands_in]] = lump / problem.weight[order[stands_in]]
    rows = np.sort(order[stands_in | (weight >= lump) | np.isnan(amount[order])])
    table = Table("demands", {name: cells[rows] for name, cells in {**demands.columns, "amount": amount}.items()})
    return rows, Problem(replace(problem.model, demands=table))


def _roughly(problem: Problem, pricer: Pricer, check: Callable[[], None]) -> Lagrangian | None:
    first, congested = Start(problem, None).master(Simplex, pricer, "auto", check)
    if not congested:
        return None
    master = Lagrangian(first.pool, first.phase, first.iterate)
    try:
        with master.arithmetic():
            for _ in range(tol.SAMPLE_ITERATIONS):
                check()
                ceiling = master.solve(check)
                if master.convergence.gap < tol.SAMPLE_GAP:
                    break
                master.add_routes(pricer.cheapest(master.phase.costs, master.duals, ceiling, check))
                if master.convergence.done:
                    break
    except HandOver:
        return None
    return master
