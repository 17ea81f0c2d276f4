"""Objectives that are minimised one after another: huge penalties ahead of the costs, and a tie-break after them."""

from collections.abc import Callable

import numpy as np

from etnam_core.errors import SolverError
from etnam_core.racat import tolerances as tol
from etnam_core.racat.master import Face, FaceSimplex, Phase, PhaseOne, PhaseTwo, Simplex, Stage, whole_face
from etnam_core.racat.pricing import Pricer, pricer_of
from etnam_core.racat.problem import Objective

Check = Callable[[], None]


def with_true_penalties(master: Simplex, pricer: Pricer, check: Check) -> tuple[Simplex, Face | None]:
    """The optimum, from that with the huge penalties scaled down; and its face, if that took stages to find."""
    phase, groups = master.phase, master.pool.groups
    if isinstance(phase, PhaseOne) or not (master.basic[:groups] & phase.huge & master.problem.exists).any():
        return master, None  # a column outside the basis stays there when its cost rises
    true = PhaseTwo(phase.objective, phase.usual_price, phase.big_m, true_penalties=True)
    last, face = master, whole_face(master)
    for stage in _stages(phase, master.problem.exists):
        last = FaceSimplex(last, face, stage)
        last.minimise(pricer, check)
        face = face.narrowed(last, stage.costs, last.weight)
    summed = _at_vertex_of(last, true, np.sum([optimum.duals for optimum in face.optima], axis=0))
    if isinstance(last, FaceSimplex) and last.is_vertex_of_face and _is_optimal(summed, pricer, check):
        return summed, face
    # Some trade of cost for shortfall is so poor that the penalty does not pay for it, and then it is not so huge.
    summed.begin(true)
    while (ceilings := summed.solve(check)) is None or not summed.add_routes(
        pricer.cheapest(true.costs, summed.duals, ceilings, check)
    ):
        check()
    return summed, None


def with_ties_broken(master: Simplex, face: Face | None, pricer: Pricer, check: Check) -> Simplex:
    """A master with the same duals, whose plan is the best of the optimal ones by the second objective."""
    objective = master.problem.objective
    if isinstance(master.phase, PhaseOne) or objective.tie_costs is None or not _can_differ(objective):
        return master
    face = face or whole_face(master).narrowed(master, objective.costs)
    last = FaceSimplex(master, face, Stage(objective.tie_costs, np.zeros(master.pool.groups)))
    try:
        # Later solves want the first pricer's memory.
        last.minimise(pricer_of(master.problem, pricer.memory, pricer.threads), check)
    finally:
        master.follow_pool()
    if abs(last.value - master.value) > tol.ACCURACY / 10 * master.gross + master.noise * master.phase.usual_price:
        raise SolverError("the optimal plans could not be told from the nearly optimal ones")
    return _at_vertex_of(last, master.phase, master.duals)


def _can_differ(objective: Objective) -> bool:
    """False if the second objective is 0, or is the first in other units."""
    first, second = objective.costs, objective.tie_costs
    assert second is not None
    if len(first.tariff):
        return True
    terms = second.factor.any(axis=0) @ second.term
    if not (terms.any() or second.price.any()):
        return False
    used = first.factor.any(axis=0)
    if first.price.any() or second.price.any() or used.sum() != 1 or not objective.must.all():
        return True
    own = first.term[used][0]
    return not np.array_equal(own * terms.max(), terms * own.max()) or not own.any()


def _stages(phase: Phase, exists: np.ndarray) -> list[Stage]:
    """The huge penalties from the largest down, split at the widest gaps until each part fits one LP; then the rest."""
    objective = phase.objective
    per_weight = objective.penalty / objective.weight
    parts, tiers = [np.unique(per_weight[phase.huge & exists])], list[np.ndarray]()
    while parts:
        part = parts.pop()
        if part[-1] <= tol.HUGE_PENALTY * part[0]:
            tiers.append((per_weight >= part[0]) & (per_weight <= part[-1]))
        else:
            parts += np.split(part, [np.argmax(part[1:] / part[:-1]) + 1])

    def costs_of(groups: np.ndarray) -> np.ndarray:
        return np.where(objective.must, np.inf, np.where(groups, objective.penalty, 0.0))

    return [
        *(Stage(objective.no_costs, costs_of(tier)) for tier in tiers),
        Stage(objective.costs, costs_of(~phase.huge)),
    ]


def _at_vertex_of(other: Simplex, phase: Phase, duals: np.ndarray) -> Simplex:
    master = Simplex(other.pool, phase, other.iterate.copied()._replace(duals=duals.copy()), False)
    master.go_on_from(other)
    return master


def _is_optimal(master: Simplex, pricer: Pricer, check: Check) -> bool:
    """Whether its duals are feasible, in which case they also give its bound."""
    problem = master.problem
    price, cheapest = master.prices(master.cost())
    ceiling = price[master.key] * (1 - tol.DUAL_FEASIBLE * np.sign(price[master.key]))
    if (master.duals[~master.equations] < 0).any() or (price[cheapest] < ceiling).any():
        return False
    master.prove(price[master.key])
    return not len(pricer.cheapest(master.phase.costs, master.duals, ceiling[problem.group], check).paths.demand)
