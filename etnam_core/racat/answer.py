"""Checks a master's last state against the model and hands it over."""

import numpy as np

from etnam_core.errors import SolverError
from etnam_core.kernel import kernel
from etnam_core.model.plan import Outcome, Plan
from etnam_core.model.vertex import Vertex
from etnam_core.racat.control import Control
from etnam_core.racat.master import Master, Phase, Row
from etnam_core.racat.pricing import cheapest_routes
from etnam_core.racat.problem import Network, Usage
from etnam_core.racat.routes import fitted, loads
from etnam_core.racat.unbounded import pair_names

_ACCURACY = 1e-7


def falls_short(master: Master, flow: np.ndarray, noise: float) -> bool:
    problem = master.problem
    rounding = np.minimum(noise / problem.weight, _ACCURACY * problem.amount)
    return not problem.max_flow and bool(((flow[: master.groups] > rounding) & problem.must).any())


def proven(master: Master, dual_value: float, noise: float, control: Control) -> Outcome:
    """`dual_value` is the bound from a pricing pass at the last duals that found nothing."""
    problem, groups = master.problem, master.groups
    by_proof = master.phase == Phase.PROOF
    infeasible = by_proof and not problem.max_flow
    flow = (master.kept if by_proof else master.flow).copy()
    flow[:groups][flow[:groups] <= np.minimum(noise / problem.weight, _ACCURACY * problem.amount)] = 0.0
    value = master.shortfall(flow) if by_proof else master.objective(flow)
    flow = _within_limits(master, flow, noise)
    plan, used = _plan(master, flow)

    priced = master.duals > 0
    worth = float(master.duals[priced] @ problem.limit[priced])
    delivered = np.bincount(problem.group[plan.demand], plan.flow, groups) + flow[:groups]
    if not problem.max_flow and (np.abs(delivered - problem.amount) > _ACCURACY * problem.amount).any():
        raise _unproven("the flows do not add up to the amounts")
    if (used > problem.limit * (1 + _ACCURACY)).any():
        raise _unproven("the flows break a limit")
    floor = noise * (1.0 if by_proof else master.usual_price)
    if abs(value - dual_value) > _ACCURACY * abs(value) + 1e-11 * worth + floor:
        raise _unproven(f"the plan's value, {value:.10g}, is not the bound, {dual_value:.10g}")

    shadow = None
    if not infeasible:
        price = master.prices(master.cost())[0][master.key]
        price[np.isinf(price)] = np.nan
        shadow = np.concatenate([master.duals if problem.max_flow else 0.0 - master.duals, price])
    no_path = _no_path(master, flow)
    besides = ", besides what has a penalty" if flow[:groups][~problem.must].any() else ""
    notes = [f"no plan meets the demand: the least shortfall is {value:.10g}{besides}"] if infeasible else []
    if len(no_path):
        notes.append(f"no path for {pair_names(problem.model, no_path)}")
    objective = None if infeasible else master.objective(flow)
    return Outcome(
        status="infeasible" if infeasible else "optimal",
        plan=plan,
        objective_value=objective,
        bound=objective,
        shortfall=flow[:groups],
        used=used,
        prices=shadow,
        relief=np.where(master.duals * master.row_size > 1e-9, master.duals, 0.0) if infeasible else None,
        no_path=no_path,
        iterations=master.iteration,
        seconds=control.seconds,
        message="; ".join(notes),
    )


def _unproven(why: str) -> SolverError:
    return SolverError(f"the answer failed its check: {why}; the model's numbers may be too far apart in size")


def _within_limits(master: Master, flow: np.ndarray, noise: float) -> np.ndarray:
    """Clear the rounding that is left on limits near 0, so that a closed link carries nothing at all."""
    limit = master.problem.limit
    load = loads(master.columns, flow, len(limit))
    over = (load > limit * (1 + 1e-9)) & (load - limit <= 10 * noise * master.row_size)
    if not over.any():
        return flow
    return fitted(master.columns, flow, np.divide(limit, load, out=np.ones(len(limit)), where=over))


def stopped(master: Master, why: str, control: Control) -> Outcome:
    """The plan so far, cut back to where it keeps every limit."""
    problem = master.problem
    load = master.loads()
    over = load > problem.limit * (1 + 1e-9)
    flow = fitted(master.columns, master.flow, np.divide(problem.limit, load, out=np.ones(len(load)), where=over))
    plan, used = _plan(master, flow)
    short = problem.amount - np.bincount(problem.group[plan.demand], plan.flow, master.groups)
    return Outcome(
        status="stopped",
        plan=plan,
        objective_value=None,
        bound=master.bound,
        shortfall=np.where(short > 1e-9 * problem.amount, short, 0.0),
        used=used,
        prices=None,
        relief=None,
        no_path=np.zeros(0, np.int64),
        iterations=master.iteration,
        seconds=control.seconds,
        message=why,
    )


def _plan(master: Master, flow: np.ndarray) -> tuple[Plan, np.ndarray]:
    routes = np.flatnonzero(flow[master.groups :] > 0)
    routes = routes[np.argsort(master.paths.demand[routes], kind="stable")]
    paths = master.paths.take(routes)
    carried = flow[master.groups + routes]
    used = _used(master.problem.network, master.problem.usage, paths.demand, carried, *paths[1:])
    return Plan(paths.demand, carried, paths.start, paths.arcs, paths.method), used


def _no_path(master: Master, flow: np.ndarray) -> np.ndarray:
    problem = master.problem
    suspect = (flow[: master.groups] > 0)[problem.group] | problem.max_flow
    suspect[master.paths.demand] = False
    if not suspect.any():
        return np.flatnonzero(suspect)
    offers = cheapest_routes(problem, problem.no_costs, np.zeros_like(master.duals), np.where(suspect, np.inf, 0.0))
    return np.flatnonzero(np.isinf(offers.price))


def vertex(master: Master, outcome: Outcome) -> Vertex:
    problem = master.problem
    is_key = np.zeros(len(master.flow), bool)
    is_key[master.key] = True
    basic = np.concatenate([master.key, np.flatnonzero(master.basic & ~is_key)])
    columns = master.columns.take(basic)
    return Vertex(
        group=columns.group,
        flow=master.flow[basic],
        start=columns.start,
        row=columns.row,
        value=columns.value,
        tight=np.flatnonzero(master.state == Row.TIGHT),
        limit=problem.limit,
        load=master.loads(),
        reported_load=outcome.used,
        row_size=np.where(master.row_size > 0, master.row_size, 1.0),
        amount=problem.amount,
        weight=problem.weight,
        has_amounts=not problem.max_flow,
    )


@kernel
def _used(
    network: Network,
    usage: Usage,
    demand: np.ndarray,
    flow: np.ndarray,
    start: np.ndarray,
    arcs: np.ndarray,
    method: np.ndarray,
) -> np.ndarray:
    """Loads from the paths themselves rather than from the master's columns, which makes it a check."""
    limit, link_work, _, load, use = usage
    link_mode, node_mode, arc_head = network.link_mode, network.node_mode, network.arc_head
    links, nodes = len(link_mode), len(node_mode)
    used = np.zeros(len(limit))
    modes, any_node = method.shape[1], (limit[links : links + nodes] < np.inf).any()
    work, carried = np.zeros(modes), np.zeros(modes)
    for route in range(len(flow)):
        k, steps = network.commodity[demand[route]], arcs[start[route] : start[route + 1]]
        for m in range(modes):
            work[m], carried[m] = 0.0, flow[route] * load[k, m, method[route, m]]
        # Unsigned positions spare the compiled code its test for negative ones.
        for step in range(len(steps)):
            link = np.uint32(steps[step] >> 1)
            mode = np.uint32(link_mode[link])
            used[link] += carried[mode]
            work[mode] += link_work[link]
        for step in range(len(steps) + 1 if any_node else 0):
            node = arc_head[np.uint32(steps[step - 1])] if step else network.origin[demand[route]]
            if limit[np.uint32(links + node)] < np.inf:
                used[links + node] += carried[max(node_mode[node], 0)]
        for m in range(modes):
            if work[m]:
                rates = use[k, m, method[route, m]]
                for r in range(len(rates)):
                    used[np.uint32(links + nodes + r)] += flow[route] * work[m] * rates[r]
    return used
