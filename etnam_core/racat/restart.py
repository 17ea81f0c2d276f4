"""Turns a master into a basis of names, and fits such a basis to a model."""

from collections.abc import Sequence
from dataclasses import asdict
from typing import Any, NamedTuple

import numpy as np

from etnam_core.model.digest import digest
from etnam_core.model.index import Index, rows_by_name
from etnam_core.model.model import Model
from etnam_core.racat.basis import Basis
from etnam_core.racat.master import RETIRED, Centring, Master, Phase, Row
from etnam_core.racat.routes import Paths, columns_of, travellable

_SPARE, _BASIC, _KEY = range(3)


class _Names(NamedTuple):
    lists: dict[str, Sequence[str]]
    method_code: np.ndarray  # [commodity, mode, method] -> position in lists["methods"]


def _names(model: Model) -> _Names:
    index = model._index
    methods = rows_by_name(dict.fromkeys(name for by_mode in index.methods for offered in by_mode for name in offered))
    code = np.zeros(index.payload_row.shape, np.int32)
    for k, by_mode in enumerate(index.methods):
        for m, offered in enumerate(by_mode):
            code[k, m, : len(offered)] = [methods[name] for name in offered]
    lists: dict[str, Any] = {
        "links": model.links["id"],
        "nodes": model.nodes["node"],
        "resources": model.resources["resource"],
        "commodities": model.commodities["commodity"],
        "modes": model.modes["mode"],
        "methods": list(methods),
    }
    return _Names(lists, code)


def save(master: Master, finished: bool, lean: bool = False, start: Basis | None = None) -> Basis:
    """An unfinished solve keeps all that it knows, so that it can go on where it was.

    A lean basis begins with the basic routes of `start`, like all its siblings, so that they are packed only once.
    """
    problem, groups = master.problem, master.groups
    model, network = problem.model, problem.network
    names = model._index.derive(_names, model)
    role = master.basic.astype(np.int8)
    role[master.key] = _KEY
    keep = _worth_keeping(master, 2 if lean else 30) if finished else np.ones(len(role), bool)
    keep[:groups] &= problem.exists & (master.basic | (master.idle < RETIRED) | (master.kept > 0))[:groups]
    inherited = _inherited(master, start) if lean and finished else np.zeros(0, np.int64)
    keep[groups + inherited] = False
    routes, short = np.concatenate([inherited, np.flatnonzero(keep[groups:])]), np.flatnonzero(keep[:groups])
    chosen = np.concatenate([groups + routes, short])
    paths = master.paths.take(routes)
    pairs = len(problem.group)
    demand = np.concatenate([paths.demand, short])
    commodity = np.concatenate([network.commodity, np.arange(groups - pairs, dtype=np.int32)])[demand]
    pooled = np.full(groups - pairs, -1, np.int32)
    method = np.concatenate([paths.method, np.zeros((len(short), paths.method.shape[1]), np.int32)])
    rows = np.flatnonzero(master.state)
    offsets = np.array([0, len(model.links), len(model.links) + len(model.nodes)])
    kind = np.searchsorted(offsets, rows, side="right") - 1
    arrays = {
        "commodity": commodity,
        "origin": np.concatenate([network.origin, pooled])[demand],
        "destination": np.concatenate([network.destination, pooled])[demand],
        "open": np.concatenate([np.isnan(model.demands["amount"]), pooled < 0])[demand],
        "steps": np.concatenate([np.diff(paths.start), np.zeros(len(short), np.int64)]),
        "role": role[chosen],
        "idle": RETIRED * ~master.basic[chosen] if finished else master.idle[chosen].clip(0, RETIRED),
        "flow": np.maximum(master.flow[chosen], 0.0),
        "kept": np.zeros(len(chosen)) if finished else np.maximum(master.kept[chosen], 0.0),
        "method": names.method_code[commodity[:, None], np.arange(method.shape[1]), method],
        "link": paths.arcs >> 1,
        "backward": (paths.arcs & 1).astype(bool),
        "kind": kind,
        "limit": rows - offsets[kind],
        "state": master.state[rows],
        "dual": master.duals[rows],
        "excess_price": master.excess_price[rows],
    }
    progress = {
        "model": digest(model),
        "phase": master.phase.name.lower(),
        "usual_price": master.usual_price,
        "shortfall_price": master.shortfall_price,
        "bound": master.bound,
        "centring": master.centring and asdict(master.centring),
    } if not finished and master.iteration else None  # fmt: skip
    facts = {"iteration": master.iteration, "objective": model.objective, "progress": progress}
    basis = Basis(facts, names.lists, arrays)
    if start is not None and len(inherited):
        basis._shared = len(inherited), start._packer
    return basis


def _inherited(master: Master, start: Basis | None) -> np.ndarray:
    """The master's routes that were basic in `start`, if that is of the same network and all its routes are there."""
    if start is None or start._names["links"] is not master.problem.model.links["id"]:
        return np.zeros(0, np.int64)
    saved = start._arrays
    routes = np.flatnonzero(saved["role"][saved["steps"] > 0] != _SPARE)
    if len(routes) and routes[-1] >= len(master.paths.demand):
        return routes[:0]
    return routes if np.array_equal(np.diff(master.paths.start)[routes], saved["steps"][routes]) else routes[:0]


def _worth_keeping(master: Master, for_each_tight: int) -> np.ndarray:
    """The basis, and the routes nearest to entering it: a changed model will want those first."""
    count = 20 + for_each_tight * int(np.count_nonzero(master.state == Row.TIGHT))
    keep = master.basic.copy()
    keep[nearest_spare(master, master.prices(master.cost())[0], count)] = True
    return keep


def nearest_spare(master: Master, price: np.ndarray, count: int) -> np.ndarray:
    """The columns of up to `count` routes outside the basis whose `price` is lowest against their keys'."""
    spare = np.flatnonzero(~master.basic[master.groups :]) + master.groups
    if len(spare) <= count:
        return spare
    key_price = price[master.key[master.columns.group[spare]]]
    margin = np.divide(price[spare], key_price, out=np.ones(len(spare)), where=key_price > 0)
    # Hundreds of routes may tie in the same way, and it takes the others to keep the duals from swinging.
    tied = np.abs(margin - 1) < 1e-9
    ties, others = spare[tied], spare[~tied][np.argsort(margin[~tied], kind="stable")]
    others = others[: count - min(len(ties), count // 3)]
    left = count - len(others)
    return np.concatenate([others, ties[np.arange(left) * len(ties) // max(left, 1)]])


class _Fit(NamedTuple):
    """A basis in one network's numbers, with -1 for whatever is not there."""

    of: Index
    is_open: np.ndarray
    paths: Paths  # with no arcs for a shortfall
    commodity: np.ndarray
    limit: np.ndarray
    evaluated: dict[str, Any]  # its routes as columns of the last model that it was used with


def _fit(basis: Basis, model: Model) -> _Fit:
    index, is_open = model._index, np.isnan(model.demands["amount"])
    known = basis._fitted
    if known is not None and known.of is index and np.array_equal(known.is_open, is_open):
        return known
    ours, saved = index.derive(_names, model), basis._arrays
    code = {}
    for table, names in ours.lists.items():
        if basis._names[table] is names:
            code[table] = np.append(np.arange(len(names)), -1)
        else:
            rows = rows_by_name(names)
            code[table] = np.array([rows.get(name, -1) for name in basis._names[table]] + [-1])

    commodity = code["commodities"][saved["commodity"]]
    ends = code["nodes"][saved["origin"]], code["nodes"][saved["destination"]]
    size = len(model.nodes) + 1
    pair = ((commodity * size + ends[0] + 1) * size + ends[1] + 1) * 2
    listed = (
        (index.demand_commodity.astype(np.int64) * size + index.demand_origin + 1) * size + index.demand_destination + 1
    ) * 2 + is_open
    demand = np.full(len(pair), -1, np.int32)
    if len(listed):
        order = np.argsort(listed)
        # A pair that has turned from fixed to open, or back, still gets its routes.
        for wanted in (pair + ~saved["open"], pair + saved["open"]):
            row = order[np.minimum(np.searchsorted(listed[order], wanted), len(order) - 1)]
            demand = np.where(listed[row] == wanted, row, demand).astype(np.int32)

    method = np.zeros((len(demand), len(model.modes)), np.int32)
    for old, mode in enumerate(code["modes"][:-1]):
        if mode >= 0 and len(model.commodities):
            offered = ours.method_code[commodity, mode]
            counts = np.array([len(by_mode[mode]) for by_mode in index.methods])[commodity]
            same = offered == code["methods"][saved["method"][:, old]][:, None]
            method[:, mode] = np.argmax(same & (np.arange(same.shape[1]) < counts[:, None]), axis=1)

    link = code["links"][saved["link"]]
    arcs = np.where(link >= 0, 2 * link + saved["backward"], -1).astype(np.int32)
    start = np.concatenate([[0], np.cumsum(saved["steps"], dtype=np.int64)])
    limit, offset = np.full(len(saved["kind"]), -1), 0
    for kind, table in enumerate(("links", "nodes", "resources")):
        row = code[table][saved["limit"][saved["kind"] == kind]]
        limit[saved["kind"] == kind] = np.where(row >= 0, row + offset, -1)
        offset += len(ours.lists[table])
    basis._fitted = fit = _Fit(index, is_open, Paths(demand, start, arcs, method), commodity, limit, {})
    return fit


def _add_routes(master: Master, fit: _Fit) -> np.ndarray:
    """Return which of the saved routes still exist. Variants that differ in limits or amounts share their columns."""
    problem = master.problem
    depends = (*problem.rates(problem.costs), problem.weight, problem.group, np.isfinite(problem.limit))
    last = fit.evaluated.get("last")
    if last is None or not all(a is b or np.array_equal(a, b) for a, b in zip(depends, last[0], strict=True)):
        routes = np.flatnonzero(travellable(problem.network, problem.usage.method_count, fit.paths))
        paths, row_size = fit.paths.take(routes), np.zeros(len(problem.limit))
        last = fit.evaluated["last"] = (
            depends,
            routes,
            paths,
            master.columns.extended(columns_of(problem, paths, row_size)),
            row_size,
        )
    _, routes, paths, columns, row_size = last
    master.row_size[:] = row_size
    master.hold(paths, columns)
    return routes


def restore(master: Master, basis: Basis) -> bool:
    """Load what still fits into a new master. Return whether it is an unfinished solve of this very model."""
    problem, saved = master.problem, basis._arrays
    fit = _fit(basis, problem.model)
    routes = _add_routes(master, fit)
    column = np.full(len(fit.commodity), -1)
    column[routes] = master.groups + np.arange(len(routes))

    resumed = _resume(master, basis._facts)
    short = (saved["steps"] == 0) & (fit.paths.demand >= 0)
    column[short] = problem.group[fit.paths.demand[short]]
    pooled = (saved["steps"] == 0) & (saved["origin"] < 0) & (fit.commodity >= 0)
    column[pooled] = len(problem.group) + fit.commodity[pooled]

    there = column >= 0
    column, role = column[there], saved["role"][there]
    master.basic[:] = False
    master.flow[:] = 0.0
    master.basic[column] = role != _SPARE
    master.flow[column] = saved["flow"][there]
    master.kept[column] = saved["kept"][there]
    master.idle[column] = saved["idle"][there]
    if not problem.max_flow:
        for best in (_SPARE, _BASIC, _KEY):
            candidates = column[(role == best) & ((column >= master.groups) | (role != _SPARE))]
            master.key[master.columns.group[candidates]] = candidates
    master.basic[master.key] = True

    rows = fit.limit
    if resumed and master.row_size.any():
        # A row outlasts its routes, as a closed link's does, and without it the next LP would go far astray.
        bare = rows[(rows >= 0) & (master.row_size[rows] == 0)]
        links = master.row_size[: len(problem.model.links)]
        master.row_size[bare] = np.median(links[links > 0]) if links.any() else master.row_size.max()
    there = (rows >= 0) & np.isfinite(problem.limit[rows]) & (master.row_size[rows] > 0)
    master.state[rows[there]] = saved["state"][there]
    if basis._facts["objective"] == problem.model.objective:
        master.duals[rows[there]] = saved["dual"][there]
    if resumed:
        master.excess_price[rows[there]] = saved["excess_price"][there].clip(master.usual_price / 2, 1e100)
    return resumed


def _centring(gap: Any, least_gap: Any, stalls: Any, rounds: Any, done: Any) -> Centring:
    if not 0 < float(gap) < np.inf:
        raise ValueError(gap)
    return Centring(float(gap), float(least_gap), max(int(stalls), 0), max(int(rounds), 0), bool(done))


def _resume(master: Master, facts: Any) -> bool:
    progress = facts["progress"]
    if not progress or progress.get("model") != digest(master.problem.model):
        return False
    try:
        phase = Phase[progress["phase"].upper()]
        usual, large = float(progress["usual_price"]), float(progress["shortfall_price"])
        bound = None if progress["bound"] is None else float(progress["bound"])
        centring = None if progress["centring"] is None else _centring(**progress["centring"])
    except (KeyError, TypeError, ValueError, AttributeError, OverflowError):
        return False
    if not 0 < usual <= large < np.inf:
        return False
    master.phase, master.usual_price, master.shortfall_price, master.bound = phase, usual, large, bound
    master.centring = centring
    master.iteration = facts["iteration"]
    return True
