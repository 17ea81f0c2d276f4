"""The baseline: a model as the node-arc LP that an analyst would give to HiGHS, with flows summed by origin.

Each link may take its own method. That is a relaxation, but half the size of the exact program on the theater models,
so it favours the baseline. The benchmark compares the optima. A model with periods or plants is given as the exact
program, which `etnam convert` writes.
"""

import json
import sys
import tempfile
import time
from pathlib import Path
from typing import Any, NamedTuple

import highspy
import numpy as np
from scipy import sparse

from benchmarks.sides import CHECKOUT
from etnam_core import Model, read_model
from etnam_core.convert.lp_files import write_mps
from etnam_core.program.node_arc import Program


class Baseline(NamedTuple):
    method: str
    value: float | None  # None if the time was not enough
    seconds: float
    mebibytes: float


def baseline(model: Path, cap: float, edits: Any = (), objective: str | None = None) -> Baseline:
    """The better of HiGHS's two methods, each in a process of its own. The second gets only the first one's time."""

    def by(method: str, seconds: float) -> Baseline:
        job = json.dumps([str(model), edits, objective, method, seconds])
        said, _, mebibytes = CHECKOUT.python(["-m", __name__], job)
        return Baseline(method, *json.loads(said), mebibytes)

    first = by("ipm", cap)
    finished = [each for each in (first, by("simplex", min(cap, first.seconds))) if each.value is not None]
    return min(finished, key=lambda each: each.seconds, default=first._replace(method="neither", seconds=cap))


def solve_node_arc(model: Model, solver: str, cap: float) -> tuple[float | None, float]:
    """The optimum, or None if `cap` seconds were not enough, and the time of the solve alone."""
    highs = highspy.Highs()
    for option, value in {"output_flag": False, "threads": 1, "solver": solver, "time_limit": float(cap)}.items():
        highs.setOptionValue(option, value)
    (load_exported if model.periods or len(model.plants) else load_node_arc)(highs, model)
    began = time.perf_counter()
    highs.run()
    seconds, status = time.perf_counter() - began, highs.getModelStatus()
    if status == highspy.HighsModelStatus.kTimeLimit:
        return None, seconds
    if status != highspy.HighsModelStatus.kOptimal:
        raise RuntimeError(f"the baseline ended as {highs.modelStatusToString(status)}")
    return highs.getInfo().objective_function_value, seconds


def load_exported(highs: Any, model: Model) -> None:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "model.mps")
        with path.open("wb") as file:
            write_mps(Program(model), file)
        highs.readModel(str(path))


def load_node_arc(highs: Any, model: Model) -> None:
    index, amount = model._index, model.demands["amount"]
    penalised = ~np.isnan(model.commodities["shortfall_penalty"])
    if model.objective == "max-flow" or np.isnan(amount).any() or penalised.any() or not model.nodes["through"].all():
        raise ValueError("the baseline takes fixed amounts only, with no penalty and no node that bars passing")
    limit = np.concatenate([model.links["capacity"], model.nodes["capacity"], model.resources["inventory"]])
    nodes, finite = len(model.nodes), np.flatnonzero(np.isfinite(limit))
    costs, shared, balances = [], [], []
    for k in np.unique(index.demand_commodity):
        cost, takes, balance, visit = _network(model, k)
        takes = sparse.vstack([takes[finite], sparse.csr_array((len(amount), len(cost)))], "csc")
        for origin in np.unique(index.demand_origin[index.demand_commodity == k]):
            pairs = np.flatnonzero((index.demand_commodity == k) & (index.demand_origin == origin))
            # A delivery takes flow out at its destination and puts it in at the origin, which it also loads.
            ends = _incidence(index.demand_destination[pairs], np.full(len(pairs), origin), nodes)
            leaving = _ones(np.full(len(pairs), len(model.links) + origin), len(limit))[finite] * visit[origin]
            costs += [cost, np.zeros(len(pairs))]
            shared += [takes, sparse.vstack([leaving, _ones(pairs, len(amount))], "csc")]
            balances.append(sparse.hstack([balance, ends], "csc"))
    matrix = sparse.vstack([sparse.hstack(shared, "csc"), sparse.block_diag(balances, "csc")], "csc")
    matrix.eliminate_zeros()
    cost, upper = np.concatenate(costs), np.concatenate([limit[finite], amount, np.zeros(nodes * len(balances))])
    lower = np.concatenate([np.full(len(finite), -np.inf), upper[len(finite) :]])
    sizes = len(cost), len(upper), matrix.nnz, 1, 1, 0.0
    bounds = np.zeros(len(cost)), np.full(len(cost), np.inf), lower, upper
    highs.passModel(*sizes, cost, *bounds, matrix.indptr, matrix.indices, matrix.data, np.zeros(len(cost), np.int32))


def _network(model: Model, k: int) -> tuple[np.ndarray, Any, Any, np.ndarray]:
    """Each arc's cost, what it takes of the limits, its ends, and what a visit takes of each node."""
    index, rates, links = model._index, model._rates, model.links
    offered = np.arange(rates.load.shape[2]) < rates.method_count[k, :, None]
    usable = index.allowed[k, index.link_rule, None] & offered[index.link_mode]
    backward, link, method = np.nonzero([usable, usable & ~links["directed"][:, None]])
    ends = np.array([index.link_from, index.link_to])
    tail, head, mode = ends[backward, link], ends[1 - backward, link], index.link_mode[link]
    load, used = rates.load[k, mode, method], rates.use[k, mode, method] * rates.work[link, None]
    lightest = np.where(offered.any(axis=1), np.where(offered, rates.load[k], np.inf).min(axis=1), 0.0)
    visit = lightest[np.maximum(index.node_mode, 0)]
    cost = links["toll"][link] * rates.weight[k] + used @ model.resources["price"]
    if model.objective == "min-time":
        cost = rates.weight[k] * rates.hours[link]
    elif model.objective == "mixed":
        cost = cost + model.commodities["time_value"][k] * rates.hours[link]
    parts = _ones(link, len(links)) * load, _ones(head, len(visit)) * visit[head], sparse.csr_array(used.T)
    return cost, sparse.vstack(parts, "csr"), _incidence(tail, head, len(visit)), visit


def _ones(rows: np.ndarray, height: int) -> Any:
    return sparse.csr_array((np.ones(len(rows)), (rows, np.arange(len(rows)))), (height, len(rows)))


def _incidence(tail: np.ndarray, head: np.ndarray, nodes: int) -> Any:
    return (_ones(head, nodes) - _ones(tail, nodes)).tocsc()


if __name__ == "__main__":
    path, edits, objective, method, cap = json.load(sys.stdin)
    print(json.dumps(solve_node_arc(read_model(path).edit(*edits, objective=objective), method, cap)))
