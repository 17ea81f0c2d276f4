"""Turns a master into a saved basis."""

from collections.abc import Sequence

import numpy as np

from etnam_core.model import digest, ranks
from etnam_core.racat import tolerances as tol
from etnam_core.racat.master import Master, Row
from etnam_core.racat.problem import with_timing
from etnam_core.racat.warm.basis import KEY, NAMES, SPARE, Basis, is_route, limit_lists
from etnam_core.racat.warm.names import ROWS, list_of, names_of, need_keys, sources_of


def saved_basis(
    master: Master, iteration: int, bound: float, finished: bool, lean: bool = False, start: Basis | None = None
) -> Basis:
    """An unfinished solve keeps all that it knows, so that it can go on where it was.

    A lean basis begins with the basic routes of `start`, like all its siblings, so that they are packed only once.
    """
    pool, model, groups = master.pool, master.problem.model, master.pool.groups
    spare = tol.LEAN_SPARE_A_TIGHT_ROW if lean else tol.SPARE_A_TIGHT_ROW
    keep = worth_keeping(master, spare) if finished else np.ones(len(pool), bool)
    keep[:groups] &= master.problem.exists & (master.basic | pool.active | (master.incumbent > 0))[:groups]
    inherited = _inherited(master, start) if lean and finished else np.zeros(0, np.int64)
    keep[groups + inherited] = False
    routes, short = np.concatenate([inherited, np.flatnonzero(keep[groups:])]), np.flatnonzero(keep[:groups])
    chosen = np.concatenate([groups + routes, short])
    role = master.basic.astype(np.int8)
    role[master.key] = KEY
    lists, rows = _rows(master)
    arrays = {
        **_routes(master, routes, short),
        "role": role[chosen],
        "idle": tol.RETIRED * ~master.basic[chosen] if finished else pool.age[chosen].clip(0, tol.RETIRED),
        "flow": np.maximum(master.flow[chosen], 0.0),
        "kept": np.zeros(len(chosen)) if finished else np.maximum(master.incumbent[chosen], 0.0),
        **rows,
    }
    progress = None
    infeasible = finished and master.phase.elastic and master.problem.objective.falls_short(master.flow, 0.0)
    has_begun = iteration or master.problem.finish is not None  # or the earlier trials of a finish would be lost
    if infeasible or (not finished and has_begun):
        progress = {
            "model": None if finished else digest(model),  # of a finished solve, only big M is wanted
            "phase": master.name,
            "usual_price": master.phase.usual_price,
            "shortfall_price": master.phase.big_m,
            "bound": bound,
            "centring": master.convergence and master.convergence._asdict(),
        }
    facts = {"iteration": iteration, "objective": model.objective, "progress": progress}
    if master.problem.finish is not None:
        facts["finish"] = list(master.problem.finish)
    return Basis(facts, lists, arrays, (len(inherited), start) if start is not None and len(inherited) else None)


def _routes(master: Master, routes: np.ndarray, short: np.ndarray) -> dict[str, np.ndarray]:
    """These routes, and then the shortfalls of these groups."""
    model, paths, timing = master.problem.model, master.pool.paths.take(routes), None
    needs, names = model._needs, names_of(model)
    if model._has_timeline:
        paths, timing = with_timing(paths, len(model.links), names.method_code.shape[2])
    # The groups of open amounts follow the needs.
    period, pooled = np.divmod(np.arange(master.problem.groups - len(needs.row)), max(len(model.commodities), 1))
    need, none = np.append(paths.demand, short), np.full(len(short), -1)
    commodity, source = np.append(needs.commodity, pooled)[need], np.append(paths.supply, none)
    method = np.concatenate([paths.method, np.zeros((len(short), paths.method.shape[1]), np.int32)])
    _, source_node, source_rank = sources_of(model)
    arrays = {
        "commodity": commodity,
        "origin": np.append(needs.origin, np.full_like(pooled, -1))[need],
        "destination": np.append(needs.destination, np.full_like(pooled, -1))[need],
        "open": np.append(np.isnan(needs.amount) & (needs.row >= 0), np.ones(len(pooled), bool))[need],
        "steps": np.append(np.diff(paths.start), np.zeros_like(none)),
        "method": names.method_code[commodity[:, None], np.arange(method.shape[1]), method],
        "link": paths.arcs >> 1,
        "backward": (paths.arcs & 1).astype(bool),
    }
    if needs.origin.min(initial=0) < 0 or names.has_ranks:
        arrays["supply"] = np.append(source_node, -1)[source]
    if names.has_ranks:
        arrays["rank"] = np.append(ranks(need_keys(model)), period)[need]
        arrays["supply_rank"] = np.append(source_rank, -1)[source]
    if timing is not None:
        on = np.repeat(commodity, arrays["steps"]), model._index.link_mode[arrays["link"]], timing.method
        arrays |= {"begins": np.append(timing.begins, none), "ends": np.append(timing.ends, none + 1)}
        arrays |= {"entered": timing.entered, "step_method": names.method_code[on]}
    return arrays


def _rows(master: Master) -> tuple[dict[str, Sequence[str]], dict[str, np.ndarray]]:
    """The lists of names that the basis needs, and the limits that have a row."""
    model, layout, rows = master.problem.model, master.problem.layout, np.flatnonzero(master.status)
    kind = layout.kind[rows]
    in_use = [list_of(ROWS[number].name) for number in np.unique(kind)]
    lists = {table: names_of(master.problem.model).lists[table] for table in (*NAMES, *in_use)}
    code = {table: number for number, table in enumerate(limit_lists(lists))}
    period, row = np.zeros((2, len(rows)), np.int64)
    for number in np.unique(kind):
        at = rows[kind == number] - layout.rows(ROWS[number].name).start
        period[kind == number], row[kind == number] = (part[at] for part in ROWS[number].members(model))
    return lists, {
        **({"period": period.clip(0)} if model._has_timeline else {}),
        "kind": np.array([code.get(list_of(each.name), -1) for each in ROWS])[kind],
        "limit": row,
        "state": master.status[rows],
        "dual": master.duals[rows],
        "excess_price": master.penalty[rows],
    }


def _inherited(master: Master, start: Basis | None) -> np.ndarray:
    """The master's routes that were basic in `start`, if that is of the same network and all its routes are there."""
    if start is None or start._has_timeline or start._names["links"] is not master.problem.model.links["id"]:
        return np.zeros(0, np.int64)
    saved = start._arrays
    routes = np.flatnonzero(saved["role"][is_route(saved)] != SPARE)
    if len(routes) and routes[-1] >= len(master.pool.paths.demand):
        return routes[:0]
    return routes if np.array_equal(np.diff(master.pool.paths.start)[routes], saved["steps"][routes]) else routes[:0]


def worth_keeping(master: Master, for_each_tight: int) -> np.ndarray:
    """The basis, and the routes nearest to entering it: a changed model will want those first."""
    count = tol.SPARE_ROUTES + for_each_tight * int(np.count_nonzero(master.status == Row.TIGHT))
    keep = master.basic.copy()
    keep[nearest_spare(master, master.prices(master.cost())[0], count)] = True
    return keep


def nearest_spare(master: Master, price: np.ndarray, count: int) -> np.ndarray:
    """The columns of up to `count` routes outside the basis whose `price` is lowest against their keys'."""
    spare = np.flatnonzero(~master.basic[master.pool.groups :]) + master.pool.groups
    if len(spare) <= count:
        return spare
    key_price = price[master.key[master.pool.group[spare]]]
    margin = np.divide(price[spare], key_price, out=np.ones(len(spare)), where=key_price > 0)
    tied = np.abs(margin - 1) < tol.TIED
    ties, others = spare[tied], spare[~tied][np.argsort(margin[~tied], kind="stable")]
    others = others[: count - min(len(ties), count // tol.TIED_SPARE_PART)]
    left = count - len(others)
    return np.concatenate([others, ties[np.arange(left) * len(ties) // max(left, 1)]])
