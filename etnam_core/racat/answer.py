"""Checks a master's last state against the model and hands it over."""

import numpy as np

from etnam_core.errors import SolverError
from etnam_core.model import MINIMUMS, OpeningStock, Outcome, Plan, Vertex
from etnam_core.racat import tolerances as tol
from etnam_core.racat.control import Control
from etnam_core.racat.master import Master, PhaseOne, Row, Simplex
from etnam_core.racat.pricing import cheapest_routes, pair_names
from etnam_core.racat.problem import Paths, Problem, fitted, plan_loads, with_timing
from etnam_core.starved import starved_note


def proven(master: Simplex, shown: Simplex, note: str, iterations: int, control: Control) -> Outcome:
    """For a master whose last pricing pass found nothing. The plan is that of `shown`, which must be as good."""
    problem, objective, groups = master.problem, master.problem.objective, master.pool.groups
    by_phase_one = isinstance(master.phase, PhaseOne)
    infeasible = by_phase_one and objective.has_amounts
    flow = (master.incumbent if by_phase_one else shown.flow).copy()
    if not infeasible or objective.falls_short(flow, master.noise):  # or else so little is all that it lacks
        flow[:groups][flow[:groups] <= objective.rounding(master.noise)] = 0.0
    value = (objective.shortfall if by_phase_one else objective.value)(master.pool.columns, flow)
    flow = _within_limits(master, flow)
    plan, used = _plan(master, flow)

    delivered = np.bincount(master.pool.group, flow, groups)
    leeway = tol.ACCURACY * master.pool.turnover(flow) + master.noise * master.pool.row_size * problem.layout.is_balance
    if objective.has_amounts and (np.abs(delivered - problem.amount) > tol.ACCURACY * problem.amount).any():
        raise _unproven("the flows do not add up to the amounts")
    if (used > problem.limit * (1 + tol.ACCURACY) + leeway).any():
        raise _unproven("the flows break a limit")
    rounding = tol.DUAL_ROUNDING * problem.worth(master.duals)
    rounding += master.noise * (1.0 if by_phase_one else master.phase.usual_price)
    bound = master.dual_value if by_phase_one else objective.shown(master.dual_value)
    if abs(value - bound) > tol.ACCURACY * (abs(value) if by_phase_one else master.gross) + rounding:
        raise _unproven(f"the plan's value, {value:.10g}, is not the bound, {bound:.10g}")
    lost = problem.limit - used
    lost[problem.openings] -= flow[problem.kept]
    if (lost > tol.ACCURACY * problem.limit + leeway)[problem.equations].any():
        raise _unproven("some goods are lost")

    no_path, shortfall = _no_path(master, flow), _shortfall(problem, flow[:groups])
    besides = ", besides what has a penalty" if shortfall[~objective.must].any() else ""
    notes = [f"no plan meets the demand: the least shortfall is {value:.10g}{besides}"] if infeasible else []
    if len(stuck := problem.kept[flow[problem.kept] > 0]):
        stocks = OpeningStock().names(problem.model)[problem.model._needs.stock[stuck]]
        notes.append(f"no stock has room for what is left of the opening stock {', '.join(stocks[:3])}")
    notes += _unmet_minimums(problem, shortfall)[:3]
    if len(no_path):
        notes.append(f"no path for {pair_names(problem.model, no_path)}")
    notes += filter(None, [starved_note(problem.model, plan, no_path), note])
    optimum = None if infeasible else objective.value(master.pool.columns, flow)
    relieving = np.abs(master.duals) * master.pool.row_size > tol.LEAST_RELIEF
    return Outcome(
        status="infeasible" if infeasible else "optimal",
        plan=plan,
        objective_value=optimum,
        bound=optimum,
        shortfall=shortfall,
        used=used,
        prices=None if infeasible else _shadow_prices(master),
        relief=np.where(relieving, master.duals, 0.0) if infeasible else None,
        no_path=no_path,
        iterations=iterations,
        seconds=control.seconds,
        message="; ".join(notes),
        least_shortfall=(value, np.append(-master.duals, _group_prices(master))) if infeasible else None,
    )


def _unproven(why: str) -> SolverError:
    return SolverError(f"the answer failed its check: {why}; the model's numbers may be too far apart in size")


def _shortfall(problem: Problem, by_group: np.ndarray) -> np.ndarray:
    """Of the amounts that a user gave."""
    shortfall = np.bincount(_whole(problem), by_group, problem.groups)
    shortfall[problem.objective.unbounded] = 0.0
    return shortfall


def _unmet_minimums(problem: Problem, shortfall: np.ndarray) -> list[str]:
    model, layout, notes = problem.model, problem.layout, []
    for kind in MINIMUMS:
        if len(short := np.flatnonzero(shortfall[np.r_[layout.rows(kind.name)] - layout.limits])):
            names = dict.fromkeys(kind.names(model)[kind.members(model)[1][short]])
            notes += [f"the minimum of {kind.most.name} {name} cannot be met" for name in names]
    return notes


def _whole(problem: Problem) -> np.ndarray:
    """[group] itself; or for a fair share, its demand."""
    return np.append(problem.model._needs.whole(), np.arange(len(problem.group), problem.groups))


def _group_prices(master: Master) -> np.ndarray:
    """One unit more of a demand is an equal part more of each of its fair shares."""
    price, whole = master.prices(master.cost())[0][master.key], _whole(master.problem)
    price[np.isinf(price)] = np.nan
    return (np.bincount(whole, price) / np.bincount(whole).clip(1))[whole]


def _shadow_prices(master: Simplex) -> np.ndarray:
    objective = master.problem.objective
    return np.append(0.0 - objective.sign * master.duals, objective.revenue + objective.sign * _group_prices(master))


def _within_limits(master: Simplex, flow: np.ndarray) -> np.ndarray:
    """Clear the rounding that is left on limits near 0, so that a closed link carries nothing at all."""
    limit, load = master.problem.limit, master.pool.loads(flow)
    over = (load > limit * (1 + tol.OVERLOAD)) & (
        load - limit <= tol.NOISE_CLEARED * master.noise * master.pool.row_size
    )
    over &= ~master.problem.layout.is_balance
    if not over.any():
        return flow
    return fitted(master.pool.columns, flow, np.divide(limit, load, out=np.ones(len(limit)), where=over))


def stopped(master: Master, bound: float, why: str, iterations: int, seconds: float) -> Outcome:
    """The plan so far, cut back to where it keeps every limit."""
    problem = master.problem
    flow, groups = master.flows_within_limits(tol.OVERLOAD), problem.groups
    plan, used = _plan(master, flow)
    short = problem.amount - np.bincount(master.pool.group[groups:], flow[groups:], groups)
    short[problem.kept] = problem.limit[problem.openings] - used[problem.openings]
    return Outcome(
        status="stopped",
        plan=plan,
        objective_value=None,
        bound=bound,
        shortfall=_shortfall(problem, np.where(short > tol.OVERLOAD * problem.amount, short, 0.0)),
        used=used,
        prices=None,
        relief=None,
        no_path=np.zeros(0, np.int64),
        iterations=iterations,
        seconds=seconds,
        message=why,
    )


def _plan(master: Master, flow: np.ndarray) -> tuple[Plan, np.ndarray]:
    pool, problem = master.pool, master.problem
    routes = np.flatnonzero(flow[pool.groups :] > 0)
    routes = routes[np.argsort(pool.paths.demand[routes], kind="stable")]
    paths, carried = pool.paths.take(routes), flow[pool.groups + routes]
    used, timing = plan_loads(problem, paths, carried), None
    if problem.timeline is not None:
        real = np.flatnonzero(~problem.timeline.rests[paths.demand] | (paths.supply >= 0))
        paths, carried = _with_shares_joined(problem, paths.take(real), carried[real])
        paths, timing = with_timing(paths, len(problem.model.links), problem.usage.load.shape[2])
        if not problem.model.periods:
            paths, timing = paths._replace(method=_methods_by_mode(problem, paths, timing.method)), None
    return Plan(paths.demand, carried, paths.start, paths.arcs, paths.method, paths.supply, timing), used


def _with_shares_joined(problem: Problem, paths: Paths, flow: np.ndarray) -> tuple[Paths, np.ndarray]:
    """The fair shares of a demand often take one route."""
    need = problem.model._needs.whole()[paths.demand]
    if np.array_equal(need, paths.demand):
        return paths, flow
    first: dict[tuple[int, int, bytes], int] = {}
    steps = (each.tobytes() for each in np.split(paths.arcs, paths.start[1:-1]))
    same = [first.setdefault(key, route) for route, key in enumerate(zip(need, paths.supply, steps, strict=True))]
    kept = np.array([route for _, route in sorted(first.items(), key=lambda item: item[0][0])])
    return paths._replace(demand=need).take(kept), np.bincount(same, flow)[kept]


def _methods_by_mode(problem: Problem, paths: Paths, by_step: np.ndarray) -> np.ndarray:
    """[route, mode] for a mode that it does not travel, that of the largest vehicle, which a node counts."""
    network, usage = problem.network, problem.usage
    load = np.where(np.arange(usage.load.shape[2]) < usage.method_count[..., None], usage.load, np.inf)
    method = load.argmin(axis=2).astype(np.int32)[network.commodity[paths.demand]]
    method[np.repeat(np.arange(len(method)), np.diff(paths.start)), network.link_mode[paths.arcs >> 1]] = by_step
    return method


def _no_path(master: Master, flow: np.ndarray) -> np.ndarray:
    problem = master.problem
    suspect = (flow[: problem.groups] > 0)[problem.group] | (not problem.objective.has_amounts)
    suspect[master.pool.paths.demand] = False
    suspect &= problem.model._needs.row >= 0
    if not suspect.any():
        return np.flatnonzero(suspect)
    ceiling = np.where(suspect, np.inf, 0.0)
    if problem.finish is not None:  # a route that would only arrive after the finish is a path all the same
        problem = Problem(problem.model)
    offers = cheapest_routes(problem, problem.objective.no_costs, np.zeros_like(master.duals), ceiling)
    return np.flatnonzero(np.isinf(offers.price))


def vertex(master: Master, outcome: Outcome) -> Vertex:
    problem, pool = master.problem, master.pool
    is_key = np.zeros(len(master.flow), bool)
    is_key[master.key] = True
    basic = np.concatenate([master.key, np.flatnonzero(master.basic & ~is_key)])
    load, row_size = master.loads(), pool.row_size.copy()
    split = basic[pool.groups :]
    # The limits that a change of flows can touch need their sizes, which a large pool may not have.
    group, _, start, row, value = pool.whole(np.concatenate([split, master.key[pool.group[split]]]))
    np.maximum.at(row_size, row, np.abs(value) / np.repeat(problem.weight[group], np.diff(start)))
    return Vertex(
        group=pool.group[basic],
        flow=master.flow[basic],
        entries=lambda columns: pool.whole(basic[columns])[2:],
        full_entries=lambda columns: pool.columns.take(basic[columns])[2:],
        tight=np.flatnonzero(master.status == Row.TIGHT),
        limit=problem.limit,
        load=load,
        reported_load=outcome.used,
        row_size=np.where(row_size > 0, row_size, 1.0),
        amount=problem.amount,
        weight=problem.weight,
        has_amounts=problem.objective.has_amounts,
        sign=problem.objective.sign,
        equations=problem.equations,
        boundless=np.append(problem.kept, problem.objective.unbounded),
        turnover=np.where(problem.layout.is_balance, pool.turnover(master.flow), np.nan),
        unseen=np.arange(problem.layout.rows("inputs").start, problem.layout.limits),
        whole=_whole(problem),
        prices=None if outcome.prices is None else np.append(master.duals, _group_prices(master)),
        revenue=problem.objective.revenue,
    )
